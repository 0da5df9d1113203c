"""The table that compares a batch's districts."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ocpgeo.core.words import Summary
from ocpgeo.export.result.schedule import Table, csv_of

_FIGURES = (
    *("plan", "model", "status", "sites", "cameras", "cost", "total_cost", "bound", "gap"),
    *("street_m", "seen_m", "seen_fraction", "unreachable_m"),
)


def write_comparison(
    districts: Mapping[str, Sequence[Summary]], failures: Mapping[str, str], path: Path
) -> None:
    table: Table = [["district", *_FIGURES, "error", "unitless_prices"]]
    for name, summaries in districts.items():
        for summary in summaries:
            unpriced = " ".join(summary["unitless_prices"])
            table.append([name, *(summary[figure] for figure in _FIGURES), "", unpriced])
    for name, why in failures.items():
        table.append(
            [name, *("failed" if figure == "status" else "" for figure in _FIGURES), why, ""]
        )
    path.write_bytes(csv_of(table))

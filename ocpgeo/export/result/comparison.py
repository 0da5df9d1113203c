"""Plans' figures side by side: a batch's districts, or any set of plans in Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ocpgeo.core.model.travel import MODES
from ocpgeo.core.words import Summary
from ocpgeo.export.result.schedule import Table, csv_of

_FIGURES = (
    *("plan", "model", "status", "sites", "cameras", "cost", "total_cost", "bound", "gap"),
    *("street_m", "seen_m", "seen_fraction", "unreachable_m"),
)
_TRAVEL = {
    f"{mode}_{figure}": (mode, figure)
    for mode in MODES
    for figure in ("longest_unseen_m", "unseen_entries", "journeys_seen")
}

_MORE = ("objective", "value", "width_seen_fraction", "sure_fraction", "homes_in_view")


def figures_of(summary: Summary) -> dict[str, Any]:
    """Gather a plan's main figures. Those that it lacks are None."""
    modes = summary.get("travel", {})
    return (
        {figure: summary.get(figure) for figure in (*_FIGURES[1:], *_MORE)}
        | {"life_cost": (summary.get("running") or {}).get("life_cost")}
        | {"incidents_in_view": (summary.get("incidents") or {}).get("in_view")}
        | {name: modes.get(mode, {}).get(figure) for name, (mode, figure) in _TRAVEL.items()}
    )


def write_comparison(
    districts: Mapping[str, Sequence[Summary]], failures: Mapping[str, str], path: Path
) -> None:
    table: Table = [["district", *_FIGURES, "error", "unitless_prices", *_TRAVEL]]
    for name, summaries in districts.items():
        for summary in summaries:
            unpriced = " ".join(summary["unitless_prices"])
            figures, modes = [summary[figure] for figure in _FIGURES], summary.get("travel", {})
            travel = [modes.get(mode, {}).get(figure) for mode, figure in _TRAVEL.values()]
            table.append([name, *figures, "", unpriced, *travel])
    for name, why in failures.items():
        figures = ["failed" if figure == "status" else "" for figure in _FIGURES]
        table.append([name, *figures, why, "", *[""] * len(_TRAVEL)])
    path.write_bytes(csv_of(table))

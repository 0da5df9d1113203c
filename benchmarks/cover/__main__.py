"""Print the covering engine's benchmarks as Markdown tables.

The OR-Library files are read from $OCPGEO_TEST_DATA/cover, and skipped without it.
"""

import argparse
import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

from benchmarks.cover import measures
from benchmarks.cover.instances import (
    FRONTIERS,
    STREETS,
    available,
    best_library_values,
    data_folder,
)

PEER_LIMIT_S = 20
PEER_INSTANCES = ["AC_10", "scpnrg1", "sts135", "uplb", "uplb-sites"]


class Table(NamedTuple):
    header: str
    measure: Callable[..., measures.Row | None]
    cases: list[tuple[Any, ...]]
    quick: tuple[str, ...]


def tables() -> dict[str, Table]:
    to_target = "instance | best published | stops at | cost | bound | seconds"
    margins = {**dict.fromkeys(range(11, 16), 0.03), **dict.fromkeys(range(16, 19), 0.05)}
    return {
        "reduce": Table(
            "room | non-zeros | reduced to | seconds | peak MB",
            measures.reduction,
            [("AC_06",), ("AC_32",)],
            ("AC_06",),
        ),
        "rooms": Table(
            to_target,
            measures.to_target,
            [(f"AC_{number:02}", 0, 60) for number in (1, 2, 3, 4, 5, 6, 7, 10)]
            + [(f"AC_{number}", margin, 120) for number, margin in margins.items()],
            ("AC_01", "AC_04", "AC_10", "AC_11"),
        ),
        "library": Table(
            to_target,
            measures.to_target,
            [(name, 0, 60) for name in best_library_values()],
            ("scp41", "scpnrg1", "rail516"),
        ),
        "frontiers": Table(
            "room | form | uncovered by 1, 2, 3... cameras | proven | seconds",
            measures.published_frontier,
            [(name, form) for name in FRONTIERS for form in ("budget", "share")],
            ("AC_02",),
        ),
        "towns": Table(
            "instance | rows x columns | goal | result | bound | gap | seconds | peak MB",
            measures.default_effort,
            [
                *((name, "cover", 0) for name in ("junctions-300", "junctions-50000")),
                *((name, "cover", 0) for name in ("sightlines", "sightlines-sites")),
                ("sightlines-sites", "budget", 200),
                ("sightlines-sites", "share", 0.9),
                *((name, "cover", 0) for name in STREETS),
            ],
            ("junctions-300", "junctions-50000"),
        ),
        "relaxation": Table(
            "instance | method | bound | processor seconds",
            measures.relaxation,
            [("sightlines", method) for method in ("engine", *measures.LP_METHODS)],
            (),
        ),
        "peers": Table(
            "instance | peer | its cost | its seconds | our cost | our seconds",
            measures.against_peer,
            [
                (name, peer, PEER_LIMIT_S)
                for name in PEER_INSTANCES
                for peer in ("HiGHS", "CP-SAT", "spopt", "pycft")
            ],
            (),
        ),
    }


def main() -> None:
    every = tables()
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cover", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a subset, in under two minutes")
    parser.add_argument("--table", choices=every, action="append", help="only this table")
    parser.add_argument("--only", metavar="INSTANCE", action="append", help="only this instance")
    arguments = parser.parse_args()
    if data_folder() is None:
        print("OCPGEO_TEST_DATA is not set, so the OR-Library files are skipped", file=sys.stderr)
    for title in arguments.table or every:
        table = every[title]
        wanted = arguments.only or (table.quick if arguments.quick else None)
        cases = [c for c in table.cases if available(c[0]) and (wanted is None or c[0] in wanted)]
        if cases:
            print(f"\n### {title}\n\n| {table.header} |\n{'|---' * (table.header.count('|') + 1)}|")
        for case in cases:
            # A process per row, so that its peak memory is its own.
            context = multiprocessing.get_context("spawn")
            with ProcessPoolExecutor(1, context, initializer=measures.warm_up) as pool:
                row = pool.submit(table.measure, *case).result()
            if row is not None:
                print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main()

"""Print the tables of docs/benchmarks.md, then those of the covering engine."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import cities, claims, districts, places, problems, rounds, routes, streets, systems
from benchmarks.earlier_release import earlier_release
from benchmarks.flows import flows
from benchmarks.footprints import footprints
from benchmarks.routes_flood import flood
from benchmarks.running import data_folder
from benchmarks.steiner import steiner
from benchmarks.viewshed import viewshed

TABLES = {
    table.__name__: table
    for table in (
        *(
            districts.start_up,
            streets.as_built,
            streets.kerbs,
            claims.claimed_against_true,
            footprints,
            claims.lamp_posts,
            districts.sightlines,
            districts.effort,
            rounds.rounds,
            districts.bearings,
            districts.against_highs,
            problems.solve,
            problems.spopt,
            viewshed,
            steiner,
            systems.zoom,
            systems.cable,
            routes.guarantees,
            routes.pockets,
            routes.travel_audit,
            routes.journeys,
            flows,
            flood,
            places.places,
            places.junction_weight,
            places.snapped,
        ),
        *(districts.risk, districts.prediction, districts.venues),
        *(
            cities.graph,
            cities.large_file,
            cities.junctions,
            cities.seams,
            cities.city,
            cities.budgets,
            earlier_release,
        ),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a subset, in under five minutes")
    parser.add_argument("--table", choices=TABLES, action="append", help="only this table")
    arguments = parser.parse_args()
    data_folder()
    for name in arguments.table or TABLES:
        with tempfile.TemporaryDirectory() as scratch:
            rows = TABLES[name](Path(scratch), arguments.quick)
            header = next(rows)
            for number, row in enumerate(rows):
                if number == 0:
                    print(f"\n### {name}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
                print(f"| {' | '.join(map(str, row))} |", flush=True)
    if not arguments.table:
        subprocess.run(
            [sys.executable, "-m", "benchmarks.cover", *["--quick"] * arguments.quick], check=True
        )


if __name__ == "__main__":
    main()

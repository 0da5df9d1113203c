"""District plans: start-up, sightlines, risk and venues."""

import json
import time
from calendar import month_abbr
from collections.abc import Iterator
from pathlib import Path

import shapely

from benchmarks.running import IDEALISED, THEFTS, Row, data_folder, plan, python, reachable_seen
from tests.support.floors import random_floor

_HIGHS_ALONE = """
import sys, highspy
solver = highspy.Highs()
solver.silent()
solver.readModel(sys.argv[1])
solver.setOptionValue("time_limit", float(sys.argv[2]))
solver.run()
print(solver.getObjectiveValue(), solver.getInfo().mip_dual_bound)
"""


def start_up(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "measure", "seconds"
    plan("uplb", "junctions", scratch)
    yield "`ocpgeo --help`", f"{python('-m', 'ocpgeo', '--help').seconds:.1f}"
    again = plan("uplb", "junctions", scratch)
    yield "UPLB's junction plan again, unchanged", f"{again.seconds:.1f}"


def effort(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "effort", "cost", "bound", "gap", "seconds"
    for level in (1,) if quick else (1, 2, 4):
        run = plan("uplb", "sightlines", scratch / str(level), solver_effort=level)
        costs = (f"{run.summary[key]:,g}" for key in ("cost", "bound"))
        yield level, *costs, f"{run.summary['gap']:.1%}", f"{run.seconds:.0f}"


def sightlines(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        "area",
        "site cost",
        "sites",
        "cameras",
        "cost",
        "bound",
        "gap",
        "reachable street seen",
        "checked every 25 cm",
        "seconds",
        "MB",
    )
    cases = [("uplb", 2), ("uplb", 0), ("helsinki", 2), ("monaco", 2)]
    plan("uplb", "sightlines", scratch / "warm", solver_effort=0.1)  # compiles the kernels
    for area, site_cost in cases[: 1 if quick else None]:
        data = scratch / f"{area}-{site_cost}"
        run = plan(area, "sightlines", data, f"site_cost={site_cost}", recipe=IDEALISED)
        summary = run.summary
        yield (
            area,
            site_cost,
            summary["sites"],
            summary["cameras"],
            f"{summary['cost']:g}",
            f"{summary['bound']:g}",
            f"{summary['gap']:.1%}",
            f"{reachable_seen(summary):.2%}",
            f"{_seen_on_finer_points(data / 'cache' / area):.2%}",
            f"{run.seconds:.0f}",
            run.peak_mb,
        )


def _seen_on_finer_points(cache: Path) -> float:
    """The last solve uses the audit's points, so here is the share of points that none used."""
    from ocpgeo.pipeline.codec import load_if_whole
    from ocpgeo.sight.audit.measures import Sightings
    from ocpgeo.sight.rays.viewer import Viewer
    from ocpgeo.sight.targets.points import audit_targets

    network, scene, (layout, audit) = (
        load_if_whole(next((cache / stage).iterdir()))[0]
        for stage in ("network", "scene", "plans/sightlines")
    )
    points = audit_targets(network.streets, scene, spacing_m=0.25)
    seen_m = points.street_m[Sightings.of(Viewer(scene), layout.cameras, points).seen].sum()
    return float(seen_m / (points.street_m.sum() - audit.unreachable_m))


def bearings(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "area", "cameras with eight bearings", "with any bearing", "fewer"
    for area in () if quick else ("uplb", "helsinki"):
        eight, free = (
            plan(
                area,
                "sightlines",
                scratch,
                "site_cost=0",
                f"bearing_step_deg={step}",
                recipe=IDEALISED,
            ).summary["cameras"]
            for step in (45, 1)
        )
        yield area, eight, free, f"{1 - free / eight:.1%}"


def against_highs(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "plan", "cost", "seconds", "HiGHS alone", "its bound", "its seconds"
    if not quick:
        run = plan("uplb", "sightlines", scratch, "write_model=true", recipe=IDEALISED)
        seconds = run.summary["seconds"]["plan"]
        peer = python(
            "-c", _HIGHS_ALONE, scratch / "processed/uplb/sightlines/model.mps", 10 * seconds
        )
        cost, bound = map(float, peer.out.split())
        own = run.summary["cost"]
        yield (
            "uplb",
            f"{own:g}",
            f"{seconds:.0f}",
            f"{cost:g}",
            f"{bound:.0f}",
            f"{peer.seconds:.0f}",
        )


# A district, its cameras, the first month planned on and the first checked on, and the last day.
_PREDICTIONS = (
    ("downtown", 250, "01", "07", "12-31"),
    ("downtown", 50, "07", "10", "12-31"),
    ("kitsilano", 50, "01", "07", "12-31"),
    ("kitsilano", 150, "04", "09", "12-31"),
    ("mount-pleasant", 50, "01", "04", "06-30"),
    ("mount-pleasant", 150, "01", "10", "12-31"),
    ("grandview", 25, "03", "06", "08-31"),
    ("grandview", 100, "01", "07", "12-31"),
    ("west-end", 40, "02", "08", "12-31"),
    ("kensington", 60, "01", "06", "10-31"),
    ("collingwood", 80, "01", "08", "12-31"),
)


def risk(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "goal", "in view", "index", "gap", "seconds", "MB"
    for goal in () if quick else ("in_view", "index"):
        run = plan("downtown", "risk", scratch / goal, *_thefts(), "count=250", f"goal={goal}")
        yield (
            *(f"`{goal}`", f"{run.summary['in_view']:.1%}", f"{run.summary['index']:.4f}"),
            *(f"{run.summary['gap']:.1%}", f"{run.seconds:.0f}", run.peak_mb),
        )
    if not quick:
        theirs = run.summary["goals"]["published_greedy"]
        yield "published method", f"{theirs['in_view']:.1%}", f"{theirs['index']:.4f}", *[""] * 3


def prediction(scratch: Path, quick: bool) -> Iterator[Row]:
    names = ("most_in_view", "best_index", "published_greedy", "ignoring_incidents")
    yield (
        *("district", "cameras", "planned on", "later thefts"),
        *(
            "for the most in view (default)",
            "for the index",
            "published method",
            "ignoring incidents",
        ),
    )
    for area, count, first, split, last in () if quick else _PREDICTIONS:
        keys = [f"count={count}", f"date_from=2020-{first}-01", f"check_from=2020-{split}-01"]
        check = plan(area, "risk", scratch, *_thefts(), *keys, f"date_to=2020-{last}").summary[
            "check"
        ]
        months = f"{month_abbr[int(first)]} to {month_abbr[int(split) - 1]}"
        shares = (f"{check['in_view'][name]:.1%}" for name in names)
        yield area, count, months, check["incidents"], *shares


def _thefts() -> tuple[str, str]:
    """Take the records where they are, as the published method does."""
    return f"incidents={data_folder() / THEFTS}", "snapped=false"


def venues(scratch: Path, quick: bool) -> Iterator[Row]:
    from ocpgeo.core.recipe import SolverSettings, VenueKeys
    from ocpgeo.planners.allowance import Allowance
    from ocpgeo.planners.venue.model import plan_venue

    yield (
        "corners",
        "cameras",
        "status",
        "greedy",
        "art gallery",
        "seconds to solve",
        "whole command",
    )
    plan_venue(
        random_floor(1, 200), VenueKeys(), Allowance.starting_now(SolverSettings())
    )  # loads the compiled kernels
    for corners in (85, 1000):
        (path := scratch / "floor.geojson").write_text(
            shapely.to_geojson(floor := random_floor(0, corners))
        )
        started = time.perf_counter()
        plan_venue(floor, VenueKeys(), Allowance.starting_now(SolverSettings()))
        seconds = time.perf_counter() - started
        run = python("-m", "ocpgeo", "venue", path, "--planar", "--json")
        answer = json.loads(run.out)
        yield (
            corners,
            answer["cameras"],
            answer["status"],
            answer["greedy"]["cameras"],
            answer["art_gallery"]["cameras"],
            f"{seconds:.1f}",
            f"{run.seconds:.1f}",
        )

"""The Python interface: how soon `solve` answers, and its matrix given to spopt."""

import importlib.util
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pulp

import ocpgeo
from benchmarks.running import AREAS, Row, data_folder

_BLOCK = (121.2405, 14.1640, 121.2415, 14.1650)
_CAMERAS = 3


def _problem(scratch: Path, plan: str, bbox: Any = None, **keys: Any) -> ocpgeo.Problem:
    box, osm, dem = AREAS["uplb"]
    return ocpgeo.problem(
        "campus",
        plan,
        bbox=bbox or box,
        osm=data_folder() / osm,
        dem=data_folder() / "dem" / str(dem),
        offline=True,
        data=scratch,
        set={f"plans.{plan}.{key}": value for key, value in keys.items()},
    )


def solve(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "call", "cameras", "street seen", "gap", "seconds"
    started = time.perf_counter()
    problem = _problem(scratch, "sightlines")
    problem.solve(budget=10)
    yield "`problem`, and a first `solve`", "", "", "", f"{time.perf_counter() - started:.1f}"
    for budget in (60,) if quick else (30, 60, 120, 400):
        started = time.perf_counter()
        plan = problem.solve(budget=budget)
        seconds, seen = time.perf_counter() - started, plan.summary["seen_fraction"]
        shares = f"{seen:.1%}", f"{plan.gap:.1%}"
        yield f"`solve(budget={budget})`", len(plan.cameras), *shares, f"{seconds:.1f}"


def _optimum(model: pulp.LpProblem) -> str:
    model.solve(pulp.HiGHS(msg=False, gapRel=0))
    return f"{pulp.value(model.objective):,.1f}"


def spopt(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "problem", "spopt's model", "targets", "candidates", "spopt", "`to_pulp`", "`solve`"
    if importlib.util.find_spec("spopt") is None:
        return
    from spopt.locate import LSCP, MCLP

    # spopt's models count facilities, so every candidate costs 1 here and no site costs anything.
    alike = {"plans.case-1.junction_cost": 1}
    cases = {
        "the survey's junctions": ocpgeo.problem("uplb", "case-1", data=scratch, set=alike),
        "the map's junctions": _problem(scratch, "junctions", junction_cost=1),
        "sightlines of a block": _problem(scratch, "sightlines", _BLOCK, site_cost=0),
        f"the same, {_CAMERAS} cameras": _problem(
            scratch, "sightlines", _BLOCK, site_cost=0, budget=_CAMERAS
        ),
    }
    for name, problem in cases.items():
        sees = problem.matrix.toarray().astype(bool)
        is_coverable = sees.any(axis=1)
        distance = np.where(sees[is_coverable], 0, 2)  # spopt covers what is within a radius
        plan = problem.solve()
        if "cameras" in name:
            weight = problem.targets.weight.to_numpy()[is_coverable]
            theirs = MCLP.from_cost_matrix(distance, weight, 1, _CAMERAS)
        else:
            theirs = LSCP.from_cost_matrix(distance, 1)
        optima = _optimum(theirs.problem), _optimum(problem.to_pulp()[0])
        sizes = (f"{size:,}" for size in sees.shape)
        yield name, type(theirs).__name__, *sizes, *optima, f"{plan.summary['value']:,.1f}"

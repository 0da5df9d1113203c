"""One table row per function. Times run from a matrix in memory, with the kernels compiled."""

import math
import resource
import signal
import time
from typing import Literal

import highspy
import numpy as np

from benchmarks.cover import peers, towns
from benchmarks.cover.instances import BEST_ROOM_COVERS, FRONTIERS, best_library_values, load
from ocpgeo import cover
from ocpgeo.cover import SolveOptions

Row = list[object]

# HiGHS's methods for a linear program, each asked for no more than a bound needs.
LP_METHODS: dict[str, dict[str, object]] = {
    "simplex": {},
    "ipm": {"run_crossover": "off"},
    "pdlp": {"kkt_tolerance": 1e-3},
    "hipdlp": {"kkt_tolerance": 1e-3},
}


def warm_up() -> None:
    """Compile or load every kernel."""
    for problem in (load("AC_10"), load("AC_03"), towns.sightlines(12, site_cost=2)):
        cover.cheapest_cover(problem, SolveOptions(effort=1e-3))


def _peak_mb() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def _number(value: float) -> str:
    return f"{value:,.6g}" if math.isfinite(value) else "none"


def reduction(name: str) -> Row:
    problem = load(name)
    started = time.monotonic()
    rows, columns = cover.reduced_shape(problem, SolveOptions(), full=True)
    seconds = time.monotonic() - started
    sizes = f"{problem.matrix.nnz:,}", f"{rows:,} x {columns:,}"
    return [
        name,
        *sizes,
        f"{seconds:.1f}",
        _peak_mb(),
    ]


def to_target(name: str, margin: float, limit_s: float) -> Row:
    """Search until within `margin` of the best published value. The engine is not told it."""
    problem, published = load(name), (BEST_ROOM_COVERS | best_library_values())[name]
    target, reached_s = math.floor(published * (1 + margin)), []

    def watch(cost: float, _: float) -> None:
        if cost <= target and not reached_s:
            reached_s.append(time.monotonic() - started)
            signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    started = time.monotonic()
    options = SolveOptions(effort=math.inf, time_limit_s=limit_s, on_progress=watch)
    answer = cover.cheapest_cover(problem, options)
    seconds = reached_s[0] if reached_s else time.monotonic() - started
    values = map(_number, (published, target, answer.cost, answer.bound))
    return [name, *values, f"{seconds:.1f}"]


def published_frontier(name: str, form: Literal["budget", "share"]) -> Row:
    problem = load(name)
    started = time.monotonic()
    points = cover.frontier(problem, SolveOptions(), form=form)
    seconds = time.monotonic() - started
    missed = [problem.rows - round(point.covered_weight) for point in points]
    proven = f"{sum(point.status == 'optimal' for point in points)} of {len(points)}"
    if missed != FRONTIERS[name]:
        proven += f"; **published: {FRONTIERS[name]}**"
    return [name, form, ", ".join(map(str, missed)), proven, f"{seconds:.1f}"]


def default_effort(name: str, goal: str, amount: float) -> Row:
    problem, options = load(name), SolveOptions()
    started = time.monotonic()
    if goal == "budget":
        answer = cover.best_within_budget(problem, amount, options)
    elif goal == "share":
        answer = cover.cheapest_share(problem, amount, options)
    else:
        answer = cover.cheapest_cover(problem, options)
    seconds = time.monotonic() - started
    value = answer.covered_weight if goal == "budget" else answer.cost
    gap = abs(value - answer.bound) / max(value, answer.bound)
    label, shape = (
        f"{goal} {amount:g}" if amount else goal,
        f"{problem.rows:,} x {problem.columns:,}",
    )
    values = _number(value), _number(answer.bound)
    return [name, shape, label, *values, f"{gap:.1%}", f"{seconds:.2f}", _peak_mb()]


def relaxation(name: str, method: str) -> Row:
    """Bound a problem without sites by its linear relaxation, in seconds of processor time."""
    problem = load(name)
    started = time.process_time()
    if method == "engine":
        bound = cover.least_cost(problem, SolveOptions())[0]
    else:
        bound = cover.round_up(_highs_bound(problem, method), cover.common_unit(problem.cost))
    return [name, method, _number(bound), f"{time.process_time() - started:.1f}"]


def _highs_bound(problem: cover.CoverProblem, method: str) -> float:
    """The Lagrangian value of the prices that one of HiGHS's LP methods ends with."""
    matrix, (rows, columns), highs = problem.matrix, problem.matrix.shape, highspy.Highs()
    for option, value in {"output_flag": False, "solver": method, **LP_METHODS[method]}.items():
        highs.setOptionValue(option, value)
    highs.addRows(rows, np.ones(rows), np.full(rows, np.inf), 0, np.zeros(rows, np.int32), [], [])
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, np.ones(matrix.nnz)
    highs.addCols(columns, problem.cost, np.zeros(columns), np.ones(columns), *entries)
    highs.run()
    prices = np.maximum(highs.getSolution().row_dual, 0)
    return float(prices.sum() + np.minimum(problem.cost - matrix.T @ prices, 0).sum())


def against_peer(name: str, peer: str, limit_s: float) -> Row | None:
    problem = load(name)
    if not peers.supports(peer, problem):
        return None
    cost, proven, peer_s = peers.run(peer, problem, limit_s)
    started = time.monotonic()
    answer = cover.cheapest_cover(problem, SolveOptions(effort=math.inf, time_limit_s=peer_s / 10))
    seconds = time.monotonic() - started
    theirs = _number(cost) + (", proven" if proven else ""), f"{peer_s:.1f}"
    return [
        name,
        peer,
        *theirs,
        _number(answer.cost),
        f"{seconds:.1f}",
    ]

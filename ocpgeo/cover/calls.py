"""The calls to the engine: its three goals, and bounds without a search."""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from ocpgeo.core.arrays import Ints
from ocpgeo.cover.base.control import controlled
from ocpgeo.cover.base.rounding import round_up
from ocpgeo.cover.base.subproblem import NONE, Goal
from ocpgeo.cover.bounds.column_generation import Relaxation
from ocpgeo.cover.bounds.core import FractionalCover, core_of
from ocpgeo.cover.bounds.tangents import Tangent, tangent_lines
from ocpgeo.cover.driver.core_search import search_core
from ocpgeo.cover.driver.goals import checked_cover, is_bounded_apart, search_then_bound, solve
from ocpgeo.cover.driver.optimise import Outcome, bound_only
from ocpgeo.cover.driver.params import EFFORT
from ocpgeo.cover.heuristics.greedy import greedy
from ocpgeo.cover.mip.solver import check_solver
from ocpgeo.cover.presolve.prepared import PreparedProblem
from ocpgeo.cover.presolve.reductions import reduce
from ocpgeo.cover.problem import Cover, CoverProblem, SolveOptions, Stopped


def cheapest_cover(
    problem: CoverProblem, options: SolveOptions, *, start: ArrayLike | None = None
) -> Cover:
    """Cover every coverable row at least cost. The columns `start` need not be a cover."""
    apart = options.wants_bound and is_bounded_apart(problem)
    with controlled(replace(options, wants_bound=False) if apart else options) as control:
        prepared = PreparedProblem.of(problem, partial=False)
        if apart:
            return search_then_bound(prepared, control, start)
        return solve(prepared, Goal(), control, start)


def cheapest_of_few(
    problem: CoverProblem, options: SolveOptions, *, start: ArrayLike | None = None
) -> Cover:
    """Do as `cheapest_cover` where each row has only a few columns, and find no bound."""
    check_solver(options.solver)
    with controlled(replace(options, wants_bound=False)) as control:
        prepared = PreparedProblem.of(problem, partial=False)
        found = search_core(prepared.subproblem, control, prepared.local(start))
        if found is None:
            return solve(prepared, Goal(), control, start)
        return checked_cover(prepared, Goal(), Outcome(found, 0.0), control)


def best_within_budget(
    problem: CoverProblem, budget: float, options: SolveOptions, *, start: ArrayLike | None = None
) -> Cover:
    """Cover the most weight for at most `budget`, the cost of forced columns included."""
    with controlled(options) as control:
        prepared = PreparedProblem.of(problem, partial=True)
        return solve(prepared, prepared.budget_goal(budget), control, start)


def cheapest_share(
    problem: CoverProblem, share: float, options: SolveOptions, *, start: ArrayLike | None = None
) -> Cover:
    """Cover at least `share` of the weight of the coverable rows at least cost."""
    with controlled(options) as control:
        prepared = PreparedProblem.of(problem, partial=True)
        return solve(prepared, prepared.share_goal(share), control, start)


def cheapest_as_good(problem: CoverProblem, cover: Cover, options: SolveOptions) -> Cover:
    """Cover as much weight as `cover` does at least cost. The bound is then one on that cost."""
    with controlled(options) as control:
        prepared = PreparedProblem.of(problem, partial=True)
        share = min(cover.covered_weight / (prepared.coverable_weight or 1), 1.0)
        return solve(prepared, prepared.share_goal(share), control, cover.selected)


def least_cost(problem: CoverProblem, options: SolveOptions) -> tuple[float, Stopped | None]:
    """Bound the cost of a full cover with no search, and say why the work stopped early."""
    with controlled(options) as control:
        prepared = PreparedProblem.of(problem, partial=False)
        bound = bound_only(prepared.subproblem, control, _work(prepared, options))
        return prepared.forced_cost + bound, control.stopped


def greedy_cover(problem: CoverProblem) -> Ints:
    """Pick columns that cover every coverable row, at once. Under caps they may fall short."""
    prepared = PreparedProblem.of(problem, partial=False)
    subproblem = prepared.subproblem
    return prepared.original(greedy(subproblem, Goal(), NONE) if all(subproblem.shape) else NONE)


def fractional_cover(
    problem: CoverProblem,
    options: SolveOptions,
    least_rounds: int,
    cutting_rounds: float = math.inf,
) -> FractionalCover:
    """Solve the relaxation of a full cover. With no `cutting_rounds` it is only sketched."""
    with controlled(options) as control:
        prepared = PreparedProblem.of(problem, partial=False)
        subproblem, core = prepared.subproblem, problem.forced.copy()
        values = core.astype(float)
        if not all(subproblem.shape):
            return FractionalCover(prepared.forced_cost, values, core)
        first = greedy(subproblem, Goal(), NONE, hasty=True)
        relaxation = Relaxation(subproblem, Goal(), first)
        if not cutting_rounds:
            relaxation.sketch(control, least_rounds)
        else:
            relaxation.prove(control, _work(prepared, options), least_rounds, cutting_rounds)
        values[subproblem.columns] = relaxation.column_values()
        core[subproblem.columns] = core_of(subproblem, values[subproblem.columns], first)
        bound = prepared.forced_cost + round_up(relaxation.bound, subproblem.cost_unit)
        return FractionalCover(bound, values, core)


def tangents(problem: CoverProblem, options: SolveOptions) -> tuple[list[Tangent], Stopped | None]:
    """Find lines above the curve of weight against cost, and say why the work stopped early.

    The lines come by rising rate, and the first is level.
    """
    with controlled(options) as control:
        prepared = PreparedProblem.of(problem, partial=True)
        if not all(prepared.subproblem.shape):
            return [Tangent(prepared.reachable_weight, 0.0, NONE)], None
        return tangent_lines(prepared, control, _work(prepared, options)), control.stopped


def reduced_shape(problem: CoverProblem, options: SolveOptions, *, full: bool) -> tuple[int, int]:
    """Count the rows and columns that the reductions leave, for a `full` cover or otherwise."""
    with controlled(options) as control:
        subproblem = PreparedProblem.of(problem, partial=not full).subproblem
        return reduce(subproblem, control, full=full).subproblem.shape


def _work(prepared: PreparedProblem, options: SolveOptions) -> float:
    subproblem = prepared.subproblem
    usual = EFFORT.work(subproblem.shape[0], subproblem.matrix.nnz)
    return (options.work or usual) * options.effort

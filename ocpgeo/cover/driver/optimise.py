"""Solve a subproblem: reduce it, split it into components, and share the work among them.

    if it is tiny: try the solver, and stop if that gives a proof
    reduce it; for a full cover, split it into components (a budget or a share is one component)
    until all are proven or the work is spent:
        give a round to the unproven component that has had the least work for its size

The components' values and bounds add up to the subproblem's. A valid start is never made worse.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.rounding import round_up, slack
from ocpgeo.cover.base.subproblem import NONE, Goal, Subproblem
from ocpgeo.cover.bounds.column_generation import Relaxation
from ocpgeo.cover.driver.component import Component, relaxation_of
from ocpgeo.cover.driver.params import EFFORT
from ocpgeo.cover.heuristics.greedy import greedy
from ocpgeo.cover.mip.formulation import formulate
from ocpgeo.cover.mip.solver import solve_mip
from ocpgeo.cover.presolve.components import split
from ocpgeo.cover.presolve.reductions import Reduction, reduce


@dataclass(frozen=True)
class Outcome:
    """The best columns, if any are valid, and a bound that is infinite if none can be."""

    selected: Ints | None
    bound: float
    reduced_shape: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class Progress:
    """Restates a subproblem's values in the caller's terms: `offset + sign * value`."""

    control: Control
    offset: float
    sign: int = 1
    silent: bool = False

    def report(self, value: float, bound: float) -> bool:
        """Pass a value and its bound on to the caller, and return whether they have met."""
        if self.silent:
            return False
        value, bound = self.offset + self.sign * value, self.offset + self.sign * bound
        if on_progress := self.control.options.on_progress:
            on_progress(value, bound)
        return math.isfinite(value) and value == bound


def optimise(
    subproblem: Subproblem,
    goal: Goal,
    control: Control,
    start: Ints,
    progress: Progress,
    *,
    effort: float | None = None,
    reduction: Reduction | None = None,
) -> Outcome:
    """Find a good solution to a subproblem, and a bound.

    `effort` overrides that of the options. `reduction` is the subproblem's, if already known.
    """
    if subproblem.shape[1] == 0 or goal.weight == 0:
        value = subproblem.value(goal, NONE)
        return Outcome(NONE if value < math.inf else None, value)
    bound = 0.0
    if subproblem.matrix.nnz <= EFFORT.tiny_nonzeros:
        first = start if subproblem.value(goal, start) < math.inf else None
        result = solve_mip(formulate(subproblem, goal), control, work=EFFORT.tiny_work, start=first)
        bound = max(round_up(result.bound, subproblem.unit(goal)), 0.0)
        if result.selected is not None and subproblem.value(goal, result.selected) < math.inf:
            start = result.selected
            if progress.report(subproblem.value(goal, start), bound) or result.finished:
                return Outcome(start, bound, subproblem.shape)
        elif bound == math.inf:
            return Outcome(None, bound)
    if reduction is None:
        with control.reserving(EFFORT.wind_up_s_per_nonzero * subproblem.matrix.nnz):
            is_searched = not _wants_proofs(subproblem, control)
            least_gain = EFFORT.least_reduction * is_searched
            reduction = reduce(subproblem, control, full=goal.full, least_gain=least_gain)
    effort = effort or control.options.effort
    outcome = _optimise_reduced(subproblem, reduction, goal, control, start, progress, effort)
    return replace(outcome, bound=max(outcome.bound, bound))


def bound_only(subproblem: Subproblem, control: Control, work: float) -> float:
    """Bound the cost of a full cover, with all the work given to the relaxation."""
    if not all(subproblem.shape):
        return 0.0
    relaxation = relaxation_of(subproblem, Goal(), greedy(subproblem, Goal(), NONE, hasty=True))
    if isinstance(relaxation, Relaxation):
        scale = control.options.effort**0.25
        least_work = EFFORT.least_bound_work_per_row * subproblem.shape[0] * scale
        relaxation.prove(control, max(work, least_work), EFFORT.least_bound_rounds * scale)
    else:
        relaxation.improve(control, work, math.inf)
    return round_up(relaxation.bound, subproblem.cost_unit)


def _wants_proofs(subproblem: Subproblem, control: Control) -> bool:
    return control.options.wants_bound or subproblem.matrix.nnz <= EFFORT.searched_whole_nonzeros


def _optimise_reduced(
    subproblem: Subproblem,
    reduction: Reduction,
    goal: Goal,
    control: Control,
    start: Ints,
    progress: Progress,
    effort: float,
) -> Outcome:
    """Run the rounds on what the reduction left, and restate the result for the subproblem."""
    reduced, rest = reduction.subproblem, goal
    offset = reduction.paid
    if goal.budget is not None:
        offset = reduction.lost_weight
    elif goal.weight is not None:
        left = goal.weight - reduction.covered_weight
        rest = Goal(weight=left if left > slack(goal.weight) else 0.0)
    if reduction.impossible or (rest.weight or 0) > reduced.weight.sum() + slack(goal.weight or 0):
        return Outcome(None, math.inf)

    parts = [] if rest.weight == 0 else [reduced.renumbered()]
    if goal.full and _wants_proofs(reduced, control) and not control.expired():
        parts = split(reduced)
    local_start = reduced.local(start)
    components = [Component(p, rest, control, p.local(local_start)) for p in parts if all(p.shape)]
    nonzeros = sum(component.subproblem.matrix.nnz for component in components)
    work = (control.options.work or EFFORT.work(reduced.shape[0], nonzeros)) * effort
    share = {component: component.subproblem.matrix.nnz / nonzeros for component in components}
    known = subproblem.value(goal, start)
    while True:
        value = offset + math.fsum(component.value for component in components)
        bound = offset + math.fsum(component.bound for component in components)
        unproven = [component for component in components if not component.proven]
        spent = sum(component.spent for component in components)
        if progress.report(min(value, known), bound) or bound == math.inf:
            break
        if not unproven or spent >= work or control.expired():
            break
        component = min(unproven, key=lambda component: component.spent / share[component])
        component.advance(work * share[component] / sum(share[other] for other in unproven))

    if known < value - slack(value) or value == math.inf:
        return Outcome(start if known < math.inf else None, bound, reduced.shape)
    chosen = [component.subproblem.columns[component.best] for component in components]
    return Outcome(reduction.expand(np.concatenate([NONE, *chosen])), bound, reduced.shape)

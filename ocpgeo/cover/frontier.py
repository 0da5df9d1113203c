"""The trade-off between cost and coverage, by the epsilon-constraint method.

The budget form steps through costs and covers the most weight for each. The share form steps
through weights and covers each at least cost. Every point starts from the one before it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.errors import InputError
from ocpgeo.cover.base.control import Control, controlled
from ocpgeo.cover.base.rounding import round_up, slack
from ocpgeo.cover.base.subproblem import NONE, Goal
from ocpgeo.cover.driver.goals import checked_cover, progress_of, solve
from ocpgeo.cover.driver.optimise import Outcome, optimise
from ocpgeo.cover.driver.params import EFFORT
from ocpgeo.cover.mip.solver import check_solver
from ocpgeo.cover.presolve.prepared import PreparedProblem
from ocpgeo.cover.presolve.reductions import Reduction, reduce
from ocpgeo.cover.problem import Cover, CoverProblem, SolveOptions


@dataclass(frozen=True)
class FrontierParams:
    """How many points a frontier has, and how they share the work.

    Attributes
    ----------
    whole_steps, default_points
        Unless the caller says otherwise, a frontier of up to this many steps in cost is traced
        whole, and a longer one is sampled at that many points.
    total_effort
        The earlier points together get this many times the work of a single goal.
    full_cover_time_share
        The last point is found first, with this share of a time limit, as it sets the range.
    cheapest_share, fullest_share
        The shares of a point's effort, in the share form, for finding the least cost of its weight
        and then the most weight for that cost.
    """

    whole_steps: int = 40
    default_points: int = 10
    total_effort: float = 3.0
    full_cover_time_share: float = 0.3
    cheapest_share: float = 0.6
    fullest_share: float = 0.4


FRONTIER = FrontierParams()


def frontier(
    problem: CoverProblem,
    options: SolveOptions,
    *,
    points: int | None = None,
    form: Literal["budget", "share"] = "budget",
) -> list[Cover]:
    """Return covers of rising cost and rising covered weight. The last covers all it can.

    `points` samples the frontier evenly, in cost or in weight by `form`, at no more than that many
    points. The options' time limit is for the whole.

    A point's `bound` and `status` are those of its own goal: in the budget form, the most weight
    that its budget can buy, and in the share form, the least cost of its weight. The last point's
    bound is on cost in both forms.
    """
    if form not in ("budget", "share"):
        raise InputError(f"the frontier's form is 'budget' or 'share', not {form!r}")
    if points is not None and points < 1:
        raise InputError(f"a frontier needs at least 1 point, not {points}")
    check_solver(options.solver)
    with controlled(options) as control:
        tracer = _Tracer(PreparedProblem.of(problem, partial=True), control)
        with control.portion(FRONTIER.full_cover_time_share):
            last = tracer.last_point()
        covers = _efficient([last, *tracer.earlier_points(last, points, form)])
        if covers[-1] is not last and covers[-1].covered_weight >= last.covered_weight:
            # An earlier point covers as much for less, so it inherits the bound on cost.
            covers[-1] = tracer.restated(covers[-1], last)
        if control.stopped:
            covers[-1] = replace(covers[-1], stopped=control.stopped)
        return covers


class _Tracer:
    """Finds the points of one frontier, which share a reduction."""

    def __init__(self, prepared: PreparedProblem, control: Control) -> None:
        self.prepared, self.control = prepared, control
        self.reduction: Reduction | None = None
        self.effort = control.options.effort

    def last_point(self) -> Cover:
        """Find the cheapest cover of the greatest weight."""
        prepared, control = self.prepared, self.control
        goal = Goal()
        outcome = self.optimise(goal, NONE, self.effort)
        if outcome.selected is not None:
            return checked_cover(prepared, goal, outcome, control)
        # The caps allow no full cover, so first find how much they do allow.
        everything = prepared.subproblem.cost_of(np.arange(prepared.subproblem.shape[1]))
        most = solve(prepared, Goal(budget=everything), control, None)
        goal = Goal(weight=most.covered_weight - prepared.forced_weight)
        return solve(prepared, goal, control, most.selected)

    def restated(self, cover: Cover, last: Cover) -> Cover:
        """Give `cover` the bound on cost of `last`, whose weight it matches."""
        outcome = Outcome(
            self.prepared.local(cover.selected),
            last.bound - self.prepared.forced_cost,
            last.reduced_shape,
        )
        goal = Goal(weight=last.covered_weight - self.prepared.forced_weight)
        return checked_cover(self.prepared, goal, outcome, self.control)

    def earlier_points(self, last: Cover, points: int | None, form: str) -> Iterator[Cover]:
        """Yield the points that cost less than `last`, from the cheapest up."""
        prepared, control, subproblem = self.prepared, self.control, self.prepared.subproblem
        cost = last.cost - prepared.forced_cost
        weight = last.covered_weight - prepared.forced_weight
        steps = round(cost / subproblem.cost_unit) if subproblem.cost_unit else math.inf
        whole = steps <= (points or FRONTIER.whole_steps) and not (
            form == "share" and not subproblem.weight_unit
        )
        count = int(steps) if whole else points or FRONTIER.default_points
        if points == 1 or cost == 0 or control.expired():
            return
        if subproblem.matrix.nnz > EFFORT.tiny_nonzeros:
            self.reduction = reduce(subproblem, control, full=False)
        self.effort *= min(FRONTIER.total_effort / count, 1.0)
        start, reached = NONE, 0.0
        # What costs nothing is a point of the whole frontier, unless it sees nothing.
        for index in range(0 if whole and points is None else 1, count):
            wanted = weight * index / count
            if whole and index:
                wanted = reached + subproblem.weight_unit
            if control.expired() or (form == "share" and wanted >= weight - slack(weight)):
                return
            with control.portion(1 / (count - index)):
                cover = (
                    self.budget_point(cost * index / count, start)
                    if form == "budget"
                    else self.share_point(round_up(wanted, subproblem.weight_unit), start)
                )
            if cover is not None and cover.covered_weight > 0:
                start = prepared.local(cover.selected)
                reached = cover.covered_weight - prepared.forced_weight
                yield cover

    def optimise(self, goal: Goal, start: Ints, effort: float) -> Outcome:
        prepared, control = self.prepared, self.control
        progress = progress_of(prepared, goal, control)
        subproblem, reduction = prepared.subproblem, self.reduction
        return optimise(
            subproblem, goal, control, start, progress, effort=effort, reduction=reduction
        )

    def budget_point(self, budget: float, start: Ints) -> Cover:
        """Find the most weight that `budget` can buy."""
        goal = Goal(budget=budget)
        outcome = self.optimise(goal, start, self.effort)
        return checked_cover(self.prepared, goal, outcome, self.control)

    def share_point(self, weight: float, start: Ints) -> Cover | None:
        """Find the cheapest cover of `weight`, then the most that its cost can buy."""
        subproblem = self.prepared.subproblem
        with self.control.portion(FRONTIER.cheapest_share):
            cheapest = self.optimise(
                Goal(weight=weight), start, FRONTIER.cheapest_share * self.effort
            )
        if cheapest.selected is None:
            return None
        goal = Goal(budget=subproblem.cost_of(cheapest.selected))
        effort = FRONTIER.fullest_share * self.effort
        selected = self.optimise(goal, cheapest.selected, effort).selected
        assert selected is not None
        goal = Goal(weight=float(subproblem.weight[subproblem.covered(selected)].sum()))
        return checked_cover(
            self.prepared, goal, replace(cheapest, selected=selected), self.control
        )


def _efficient(covers: list[Cover]) -> list[Cover]:
    """Keep the covers that no other matches in both cost and weight. Earlier ones win ties."""
    kept: list[Cover] = []
    for cover in sorted(covers, key=lambda c: (round(c.cost, 9), -c.covered_weight)):
        if not kept or cover.covered_weight > kept[-1].covered_weight + slack(cover.covered_weight):
            kept.append(cover)
    return kept

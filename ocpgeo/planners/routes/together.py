"""The guarantees and the journeys in one covering problem.

Each listed route weighs more than all the journeys, so no answer gives one up for them. That bounds
the whole plan, and may find guarantees that cost the same and meet more journeys.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import CoverProblem, cheapest_share
from ocpgeo.planners.routes.city import is_city
from ocpgeo.planners.routes.guarantees import Sealed
from ocpgeo.planners.routes.journeys import JourneyRows
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.routes.prices import NONE, Prices
from ocpgeo.planners.routes.spending import Spending
from ocpgeo.planners.search.counted import best_within_limits
from ocpgeo.planners.search.placement import Solution

_ROUTE_WEIGHT = 2.0  # the journeys weigh 1 in all
_ROUNDS, _ROUNDS_IF_SMALL = 3, 40
_FEW_NONZEROS = 200_000
_WORK = 3e8


@dataclass(frozen=True)
class Together:
    spending: Spending
    prices: Prices

    @cached_property
    def unmet(self) -> JourneyRows:
        """The journeys that no given camera meets, and that another could."""
        rows, hardware = self.spending.planned, self.spending.brief.hardware
        is_met = rows.seen_by(hardware, hardware.given.cameras).seen
        return rows.only(~is_met & rows.reachable(hardware))

    @cached_property
    def _given_share(self) -> float:
        return self.spending.share(self.spending.planned, NO_POSES)

    def problem(self, routes: list[PoseSets], start: Ints = NONE) -> tuple[Ints, CoverProblem]:
        poses, problem = self.prices.problem(PoseSets.joined([*routes, self.unmet.meeting]), start)
        weight = np.append(np.full(sum(map(len, routes)), _ROUTE_WEIGHT), self.unmet.weight)
        return poses, problem.changed(weight=weight)

    def share_for(self, problem: CoverProblem, journeys: float) -> float:
        """Find the share of a problem's weight that is all routes and this share of journeys."""
        spare = max(self._given_share + self.unmet.weight.sum() - journeys, 0)
        return float(max(1 - spare / (problem.weight.sum() or 1), 0))

    def improved(self, sealed: Sealed, found: Solution) -> Solution:
        """Choose again from a plan that holds. An answer is taken only if it holds too."""
        spending, search, offer = self.spending, sealed.search, self.spending.planned.offer
        most = self._given_share + float(self.unmet.weight.sum())
        best, bound = found.poses, sealed.bound if spending.budget is None else most
        cameras_left = spending.brief.hardware.cameras_left
        progress("Choosing for the guarantees and the journeys together")
        for turn in range(0 if is_city(search.board) else _ROUNDS_IF_SMALL):
            poses, problem = self.problem([search.routes], held := offer.numbers_of(best))
            is_small, start = problem.matrix.nnz <= _FEW_NONZEROS, np.searchsorted(poses, held)
            if search.allowance.is_spent() or (turn >= _ROUNDS and not is_small):
                break
            options = search.allowance.options(wants_bound=is_small or not turn, quiet=True)
            options = replace(options, work=_WORK)
            if spending.budget is None:
                share = self.share_for(problem, self._wanted(best))
                cover = cheapest_share(problem, share, options, start=start)
                bound = max(bound, cover.bound)
            else:
                cover = best_within_limits(problem, spending.budget, cameras_left, options, start)
                bound = min(bound, most - (problem.weight.sum() - cover.bound))
            if spending.wiring or found.is_revised:  # for these, only the bound is wanted
                break
            if not len(search.list_missed(choice := poses[cover.selected])):
                best = self._better(best, offer.poses.only(choice))
                break
        return self._bounded(replace(found, poses=best, cost_bound=None), float(bound))

    def _wanted(self, poses: Poses) -> float:
        """Find the share of the planned journeys at which the measured ones give the coverage."""
        spending, coverage = self.spending, self.spending.brief.plan.coverage or 1
        planned, measured = (
            spending.share(rows, poses) for rows in (spending.planned, spending.measured)
        )
        return min(coverage + max(planned - measured, 0), planned)

    def _better(self, first: Poses, other: Poses) -> Poses:
        spending, share = self.spending, self.spending.share
        if spending.budget is not None:
            gain = share(spending.planned, other) - share(spending.planned, first)
            return other if gain > ROUNDING else first
        wanted = min(spending.brief.plan.coverage or 1, share(spending.measured, first))
        is_met = share(spending.measured, other) >= wanted - ROUNDING
        is_cheaper = spending.cost(other) < spending.cost(first)
        return other if is_met and is_cheaper and spending.fits(other) else first

    def _bounded(self, found: Solution, bound: float) -> Solution:
        spending = self.spending
        if spending.budget is None:
            cost = spending.brief.hardware.cost(found.poses)
            return replace(found, bound=min(bound, cost), proven=cost <= bound + ROUNDING)
        seen = spending.share(spending.planned, found.poses)
        return replace(found, bound=max(bound, seen), proven=seen >= bound - ROUNDING)

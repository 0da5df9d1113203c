"""Picking the method for a plan: fresh or a revision, with cable or without."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ocpgeo.core.geometry.grid import Density
from ocpgeo.core.model.plans import FrontierPoint, price_of
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.planners.cabling import cables_for
from ocpgeo.planners.search.effort import CABLE, EFFORT
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.full_cover import shifted_cover
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.revision import Revision
from ocpgeo.planners.search.wiring import Wiring
from ocpgeo.planners.search.with_cable import Budget, Wired, cheapest_with_cable
from ocpgeo.planners.sightlines.weights import audited_targets
from ocpgeo.sight.targets.points import Targets


@dataclass(frozen=True)
class Search:
    """The plan's budget is what its kept cameras leave."""

    placement: PlacementProblem
    plan: SightlinePlan
    density: Density | None
    workers: Workers

    def _goals(self, placement: PlacementProblem, name: str = "") -> FreshSearch:
        return FreshSearch.of(placement, self.plan.tile_m, self.workers, name)

    @cached_property
    def goals(self) -> FreshSearch:
        return self._goals(self.placement)

    @property
    def is_full(self) -> bool:
        return self.plan.budget is None and self.plan.coverage in (None, 1)

    @cached_property
    def _audited(self) -> list[Targets]:
        return audited_targets(self.placement, self.plan, self.density)

    def _put_to(self, method: FreshSearch | Revision) -> Any:
        """Put the goal to a fresh search, or to a revision, which may answer with None."""
        if self.plan.budget is not None:
            return method.within_budget(self.plan.budget)
        if self.is_full:
            return method.full_cover()
        wanted = (self.plan.coverage or 1) * self.placement.targets.weight.sum()
        return method.for_weight(wanted, self._audited)

    def solved(self, start: Poses | None) -> tuple[Solution, bool]:
        """Meet the goal with no thought of cable. Also says whether `start` was gone on from."""
        if start is not None and len(start):
            progress("Going on from the earlier plan")
            if revised := self._put_to(Revision(self.goals, start, self.plan.tile_m, self.workers)):
                return revised, True
        is_revised = start is not None and not len(start)
        if not self.is_full or not any(c.kept for c in self.placement.hardware.installed.cameras):
            return self._put_to(self.goals), is_revised
        # Where the kept cameras are most of a plan, what they leave is quick to cover.
        rest = self.placement.beside(NO_POSES)
        if not rest.reachable.any():
            return Solution(NO_POSES, 0.0, True, None), is_revised
        return self._goals(rest, "rest ").full_cover(), is_revised

    def wired(self, start: Poses | None) -> tuple[Wired, bool]:
        """Meet the goal with the cable counted in."""
        wiring = Wiring(self.placement.hardware)
        if self.plan.budget is not None:
            quick = self._goals(self.placement.at_effort(EFFORT.quick), "quick ")
            return Budget(wiring, self.goals, quick, self.plan.budget).solved(
                start
            ), start is not None
        first, is_revised = self.solved(start)
        replan = None if is_revised or not len(first.poses) else self._replan
        return cheapest_with_cable(wiring, self.goals, first, replan, self.is_full), is_revised

    def _replan(self, placement: PlacementProblem, poses: Poses, name: str) -> Solution:
        goals = self._goals(placement.at_effort(CABLE.replan), name)
        if not self.is_full:
            found: Solution = self._put_to(goals)
            return found
        return goals.unbounded_cover() if goals.city else shifted_cover(placement, poses)

    def frontier(self) -> list[FrontierPoint]:
        """Trace the plans for other costs. Cable is routed for each, and changes none."""
        progress("Tracing the cost and coverage frontier")
        hardware, points = self.placement.hardware, list[FrontierPoint]()
        for poses, proven in self.goals.frontier(self.plan.frontier):
            sites, cameras = hardware.build(poses)
            cost = price_of(sites, cameras)
            if hardware.district.cable_map is not None:
                cost, proven = (
                    cost + cables_for(hardware.district, sites, cameras).total_cost,
                    False,
                )
                points = [point for point in points if point.cost < cost]
            points.append(FrontierPoint(sites, cameras, round(cost, 6), proven))
        return points

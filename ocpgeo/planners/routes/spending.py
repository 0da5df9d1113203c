"""What a routes plan buys beyond its guarantees: journeys, and then street."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.copies import changed
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import afresh
from ocpgeo.planners.brief import Brief
from ocpgeo.planners.places.rows import PointsAndLanes, with_lanes
from ocpgeo.planners.routes.journeys import JourneyRows
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.rows import Rows
from ocpgeo.planners.search.solving import Goal, solve
from ocpgeo.planners.search.wiring import Wiring
from ocpgeo.planners.sightlines.points import StreetPoints
from ocpgeo.planners.sightlines.weights import at_junctions

_JOURNEYS_EFFORT = 0.2  # the journeys are a sample, so their last hundredth is not worth finding
_STREET_EFFORT = 0.2
_JUNCTION_WEIGHT = 100.0


@dataclass(frozen=True)
class Spending:
    brief: Brief[RoutesPlan]
    planned: JourneyRows
    measured: JourneyRows
    budget: float | None  # what the kept cameras leave
    wiring: Wiring | None

    def _search(
        self, rows: Rows, sample: Rows, held: Poses, effort: float, spacing_m: int = 1
    ) -> FreshSearch:
        brief = self.brief
        # The rows of journeys hold the whole offer, which is stored already.
        hardware = replace(brief.hardware, district=changed(brief.district, stored=afresh))
        allowance, spacings_m = brief.allowance.at_effort(effort), (spacing_m, spacing_m)
        placement = PlacementProblem(
            hardware, rows, sample, allowance, spacings_m, brief.plan.cameras_per_site
        )
        return FreshSearch(placement.holding(held), brief.plan.tile_m, brief.workers)

    def of_journeys(self, held: Poses) -> FreshSearch:
        return self._search(self.planned, self.planned, held, _JOURNEYS_EFFORT)

    def cost(self, poses: Poses) -> float:
        return self.wiring.total(poses) if self.wiring else self.brief.hardware.cost(poses)

    def share(self, rows: JourneyRows, poses: Poses) -> float:
        hardware = self.brief.hardware
        cameras = hardware.cameras(poses) + hardware.given.cameras
        return float(rows.weight[rows.seen_by(hardware, cameras).seen].sum())

    def _beside(self, search: FreshSearch, held: Poses, start: Poses | None) -> Solution:
        """Meet the plan's goal on a search's rows, and return the held cameras with the new."""
        goal = Goal(None, self.brief.plan.coverage, [self.measured])
        if self.budget is not None:
            # To the search the held cameras are free, but not their cable.
            cable = Wiring(search.placement.hardware).total(NO_POSES) if self.wiring else 0.0
            goal = Goal(max(self.budget - self.cost(held), 0) + cable)
        found = solve(search, goal, start)[0]
        return replace(found, poses=Poses.joined([held, found.poses]))

    def on_journeys(self, held: Poses, start: Poses | None) -> Solution:
        progress("Choosing cameras for the journeys")
        found = self._beside(self.of_journeys(held), held, start)
        return found if self.fits(found.poses) else replace(found, poses=held)

    def fits(self, poses: Poses) -> bool:
        is_paid_for = self.budget is None or self.cost(poses) <= self.budget + ROUNDING
        return is_paid_for and len(poses) <= self.brief.hardware.cameras_left

    @cached_property
    def street(self) -> StreetPoints:
        brief, rules = self.brief, self.brief.hardware.rules
        targets = brief.district.street_targets(rules.lenses, brief.plan.quality, brief.plan.night)
        weight = at_junctions(targets.weight, targets, brief.district, _JUNCTION_WEIGHT)
        points = StreetPoints.of(replace(targets, weight=weight)).only(weight > 0)
        points = with_lanes(points, brief.district, required=False)
        if isinstance(points, PointsAndLanes):  # a passage ranks with the junctions
            points = replace(
                points, weight=points.weight * np.where(points.lane < 0, 1, _JUNCTION_WEIGHT)
            )
        return points

    def on_street(self, held: Poses, start: Poses | None) -> Poses:
        """Spend what the journeys leave of a budget, at the junctions first."""
        brief, rules = self.brief, self.brief.hardware.rules
        left = -1.0 if self.budget is None else self.budget - self.cost(held)
        if left < brief.hardware.cheapest_camera - ROUNDING or brief.allowance.is_spent():
            return held
        if len(held) >= brief.hardware.cameras_left:
            return held
        progress("Spending the rest on the streets")
        points = self.street
        if not len(points):
            return held
        sample = points.thinned(points.usual_sample_m(rules.range_m, is_full=False))
        spacing_m = points.finest_sample_m(rules.range_m)
        search = self._search(points, sample, held, _STREET_EFFORT, spacing_m)
        more = self._beside(search, held, start).poses
        return more if self.fits(more) else held

"""What a routes plan buys beyond its guarantees: journeys, and then street."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.copies import changed
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import afresh
from ocpgeo.cover import best_within_budget, cheapest_share
from ocpgeo.planners.brief import Brief
from ocpgeo.planners.district import District
from ocpgeo.planners.routes.city import is_city
from ocpgeo.planners.routes.guarantees import Sealed
from ocpgeo.planners.routes.journeys import JourneyRows
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.rows import Rows
from ocpgeo.planners.search.solving import Goal, solve
from ocpgeo.planners.search.wiring import Wiring
from ocpgeo.planners.sightlines.points import StreetPoints

_JOURNEYS_EFFORT = 0.2  # the journeys are a sample, so their last hundredth is not worth finding
_STREET_EFFORT = 0.2
_JOINT_ROUNDS, _SMALL_JOINT_ROUNDS = 3, 40
_JOINT_WORK = 3e8
_FEW_NONZEROS = 200_000
_JUNCTION_M, _JUNCTION_WEIGHT = 12.0, 100.0


@dataclass(frozen=True)
class Spending:
    brief: Brief[RoutesPlan]
    planned: JourneyRows
    measured: JourneyRows
    budget: float | None  # what the kept cameras leave
    wiring: Wiring | None

    def search(
        self, rows: Rows, sample: Rows, held: Poses, effort: float, spacing_m: int = 1
    ) -> FreshSearch:
        brief = self.brief
        # The rows of journeys hold the whole offer, which is stored already.
        hardware = replace(brief.hardware, district=_unstored(brief.district))
        allowance, spacings_m = brief.allowance.at_effort(effort), (spacing_m, spacing_m)
        placement = PlacementProblem(
            hardware, rows, sample, allowance, spacings_m, brief.plan.cameras_per_site
        )
        return FreshSearch(placement.holding(held), brief.plan.tile_m, brief.workers)

    def of_journeys(self, held: Poses) -> FreshSearch:
        return self.search(self.planned, self.planned, held, _JOURNEYS_EFFORT)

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
            left = self.budget - self.cost(held)
            goal = Goal(
                max(left, 0)
                + (Wiring(search.placement.hardware).total(NO_POSES) if self.wiring else 0)
            )
        found = solve(search, goal, start)[0]
        return replace(found, poses=Poses.joined([held, found.poses]))

    def on_journeys(self, held: Poses, start: Poses | None) -> Solution:
        progress("Choosing cameras for the journeys")
        found = self._beside(self.of_journeys(held), held, start)
        return found if self._fits(found.poses) else replace(found, poses=held)

    def _fits(self, poses: Poses) -> bool:
        return self.budget is None or self.cost(poses) <= self.budget + ROUNDING

    def on_street(self, held: Poses, start: Poses | None) -> Poses:
        """Spend what the journeys leave of a budget, at the junctions first."""
        brief, hardware = self.brief, self.brief.hardware
        if (
            self.budget is None
            or self.budget - self.cost(held) < hardware.cheapest_camera - ROUNDING
            or brief.allowance.is_spent()
        ):
            return held
        progress("Spending the rest on the streets")
        network, rules = brief.district.network, hardware.rules
        targets = brief.district.street_targets(rules.lenses, brief.plan.quality, brief.plan.night)
        corners_xy = network.junctions.xy[
            np.bincount(network.streets.ends.ravel(), minlength=len(network.junctions.xy)) > 2
        ]
        is_near = KDTree(corners_xy).query(targets.xyz[:, :2])[0] <= _JUNCTION_M
        points = StreetPoints.of(
            replace(targets, weight=targets.weight * np.where(is_near, _JUNCTION_WEIGHT, 1))
        )
        points = points.only(points.weight > 0)
        sample = points.thinned(points.usual_sample_m(rules.range_m, is_full=False))
        search = self.search(
            points, sample, held, _STREET_EFFORT, points.finest_sample_m(rules.range_m)
        )
        more = self._beside(search, held, start).poses
        return more if self._fits(more) else held

    def together(self, sealed: Sealed, found: Solution) -> Solution:
        """Choose the guarantees' cameras and the journeys' at once, and bound the two together.

        Each listed route counts for more than all the journeys. An answer is taken if it holds.
        """
        search, hardware, offer = sealed.search, self.brief.hardware, self.planned.offer
        is_open = ~self.planned.seen_by(hardware, hardware.given.cameras).seen
        rows, given = self.planned.only(is_open), float(self.planned.weight[~is_open].sum())
        reachable = given + float(rows.weight[rows.meeting.blocks > 0].sum())
        found = replace(
            found,
            bound=reachable if self.budget is not None else sealed.bound,
            proven=False,
            cost_bound=None,
        )
        if is_city(search.board):
            return found
        best, bound = offer.numbers_of(found.poses), found.bound
        seen = self.share(self.planned, found.poses)
        wanted = min(
            seen, seen + (self.brief.plan.coverage or 0) - self.share(self.measured, found.poses)
        )
        wanted = min(max(wanted, self.brief.plan.coverage or 0), seen) - given
        progress("Choosing for the guarantees and the journeys together")
        for turn in range(_SMALL_JOINT_ROUNDS):
            routes = search.routes
            poses, problem = search.prices.problem(PoseSets.joined([routes, rows.meeting]), best)
            is_small, due = problem.matrix.nnz <= _FEW_NONZEROS, 2.0 * len(routes)
            if search.allowance.is_spent() or (turn >= _JOINT_ROUNDS and not is_small):
                break
            problem = problem.changed(weight=np.append(np.full(len(routes), 2.0), rows.weight))
            options = replace(
                search.allowance.options(wants_bound=is_small or not turn, quiet=True),
                work=_JOINT_WORK,
            )
            start = np.searchsorted(poses, best)
            if self.budget is None:
                share = min((due + wanted) / (due + reachable - given), 1.0)
                cover = cheapest_share(problem, share, options, start=start)
                bound = max(bound, cover.bound)
            else:
                cover = best_within_budget(problem, self.budget, options, start=start)
                bound = min(bound, cover.bound - due + given)
            if self.wiring or found.is_revised:  # for these, only the bound is wanted
                break
            if not len(search.list_missed(choice := poses[cover.selected])):
                best = choice if self._is_better(offer.poses.only(choice), found.poses) else best
                break
        chosen = offer.poses.only(best)
        if self.budget is None:
            cost = hardware.cost(chosen)
            return replace(
                found, poses=chosen, bound=min(bound, cost), proven=cost <= bound + ROUNDING
            )
        seen = self.share(self.planned, chosen)
        return replace(found, poses=chosen, bound=max(bound, seen), proven=seen >= bound - ROUNDING)

    def _is_better(self, poses: Poses, other: Poses) -> bool:
        if self.budget is not None:
            return self.share(self.planned, poses) > self.share(self.planned, other) + ROUNDING
        wanted = min(self.brief.plan.coverage or 1, self.share(self.measured, other))
        return (
            self.cost(poses) < self.cost(other)
            and self.share(self.measured, poses) >= wanted - ROUNDING
        )


def _unstored(district: District) -> District:
    """Copy a district that stores nothing, and keep what it has worked out."""
    return changed(district, stored=afresh)

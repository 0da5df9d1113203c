"""A plan that goes on from an earlier one, and changes no more of it than it must.

A fresh search would find a plan as good that shares few poles with the one that was walked. So:

    full cover: plan the surroundings of each new gap again, and hold the other cameras still
    budget, share: drop the earlier cameras that do least, and add to the rest what the goal needs

The bound is that of the whole problem, so it shows what staying close has cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.cover import CoverProblem, NoCoverFound, best_within_budget, cheapest_cover, least_cost
from ocpgeo.planners.search.effort import EFFORT
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.full_cover import bound_options, solution_of
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.sight.targets.points import Targets

_FREED_M = 30.0  # an earlier camera this near to a gap may turn, or give way to a better one
_STAYING_WORTH = 0.02  # of its cost: what a change must save to be worth making
_WORST_LOSS = 0.05  # against a quick fresh plan, beyond which that one is taken


@dataclass(frozen=True)
class Revision:
    """Each goal gives None where the earlier cameras are no good start."""

    goals: FreshSearch
    earlier: Poses
    tile_m: float | None
    workers: Workers

    def _goals(self, placement: PlacementProblem, name: str) -> FreshSearch:
        return FreshSearch.of(placement, self.tile_m, self.workers, name)

    def full_cover(self) -> Solution | None:
        placement = self.goals.placement
        try:
            poses, stopped = self._mended()
        except NoCoverFound:  # under a cap, the cameras that are held may be in the way
            return None
        progress("Bounding the best possible")
        whole = self._goals(placement.beside(NO_POSES), "bound ")
        if not len(whole.placement.samples):
            bound = 0.0
        elif whole.city:
            bound = whole.city.least_cost()[0]
        else:
            is_small = len(whole.placement.samples) <= EFFORT.unsampled_rest
            options = bound_options(placement, 1.0 if is_small else EFFORT.bound_of_revision)
            problem = whole.placement.sampled.cover_problem
            bound = (
                cheapest_cover(problem, options).bound
                if is_small
                else least_cost(problem, options)[0]
            )
        return replace(solution_of(placement, poses, bound, stopped), rows=whole.placement.samples)

    def _mended(self) -> tuple[Poses, str | None]:
        placement, earlier = self.goals.placement.at_effort(EFFORT.revision), self.earlier
        patch = placement.beside(earlier)
        if not len(gaps := patch.targets.only(patch.reachable)):
            return placement.without_idle_cameras(earlier), None
        added = self._goals(patch, "patch ").unbounded_cover()
        poses = Poses.joined([earlier, added.poses])
        away_m = KDTree(gaps.xyz[:, :2]).query(placement.hardware.mounts.xy[earlier.site])[0]
        freed, held = earlier.only(away_m <= _FREED_M), earlier.only(away_m > _FREED_M)
        if len(freed) and not added.stopped:
            rest = placement.beside(held)
            again = self._goals(rest, "again ").unbounded_cover().poses
            poses = Poses.joined([held, _fewest_changes(rest, freed, added.poses, again)])
        return placement.without_idle_cameras(poses), added.stopped

    def within_budget(self, budget: float) -> Solution | None:
        placement = self.goals.placement
        cost, poses = placement.hardware.cost, placement.without_idle_cameras(self.earlier)
        if cost(poses) > budget + ROUNDING:
            problem, options = placement.among(poses), placement.allowance.options(EFFORT.repair)
            poses = problem.poses(best_within_budget(problem.cover_problem, budget, options))
        cheapest = min(lens.cost for lens in placement.hardware.rules.lenses)
        if (left := budget - cost(poses)) >= cheapest - ROUNDING:
            rest = self._with(poses)
            poses = Poses.joined([poses, rest.within_budget(left).poses])
        fresh = self._quick().within_budget(budget)
        seen, rival = placement.seen_weight(poses), placement.seen_weight(fresh.poses)
        if seen < (1 - _WORST_LOSS) * rival:
            return None
        is_as_good = seen >= rival - ROUNDING
        return Solution(
            poses,
            max(fresh.bound, seen),
            fresh.proven and is_as_good and cost(poses) <= cost(fresh.poses) + ROUNDING,
            fresh.stopped,
            min(fresh.cost_bound, cost(poses)) if fresh.cost_bound and is_as_good else None,
        )

    def for_weight(self, wanted: float, audited: Sequence[Targets]) -> Solution | None:
        goals, poses, cost = self.goals, self.earlier, self.goals.placement.hardware.cost
        if goals.shortfall(poses, wanted, audited) > ROUNDING:
            try:
                poses = Poses.joined([poses, self._with(poses).for_weight(wanted, audited).poses])
            except NoCoverFound:
                return None
        if goals.shortfall(poses, wanted, audited) > ROUNDING:  # it is more than can be seen
            return self.full_cover()
        fresh = self._quick().for_weight(wanted, audited)
        found = goals.trimmed(poses, wanted, audited, fresh.bound, fresh.stopped)
        return found if (1 - _WORST_LOSS) * cost(found.poses) <= cost(fresh.poses) else None

    def _with(self, held: Poses) -> FreshSearch:
        placement = self.goals.placement.at_effort(EFFORT.revision)
        return self._goals(replace(placement, hardware=placement.hardware.holding(held)), "rest ")

    def _quick(self) -> FreshSearch:
        placement = self.goals.placement
        is_small = len(placement.samples) <= EFFORT.unsampled_rest
        return self.goals if is_small else self._goals(placement.at_effort(EFFORT.quick), "quick ")


def _fewest_changes(
    placement: PlacementProblem, earlier: Poses, added: Poses, again: Poses
) -> Poses:
    """Choose between the earlier cameras with a patch and their fresh rivals, piece by piece."""
    poses = Poses.joined([earlier, added, again])
    problem = placement.among(poses)
    whole, pole = problem.cover_problem, placement.hardware.mounts.pole
    is_earlier = np.arange(whole.columns) < len(earlier)
    had_a_camera = np.isin(np.arange(len(whole.site_cost)), pole[earlier.site])
    favouring = CoverProblem(
        whole.matrix,
        cost=whole.cost * (1 - _STAYING_WORTH * is_earlier),
        demand=whole.demand,
        site=whole.site,
        site_cost=whole.site_cost * (1 - _STAYING_WORTH * had_a_camera),
        site_cap=whole.site_cap,
        forced=whole.forced,
    )
    start = np.arange(len(earlier) + len(added))
    return problem.poses(
        cheapest_cover(favouring, placement.allowance.options(quiet=True), start=start)
    )

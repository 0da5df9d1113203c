"""A cover that goes on from an earlier one, and changes no more of it than it must.

A fresh search would find a plan as good that shares few poles with the one that was walked. So:

    full cover: plan the surroundings of each new gap again, and hold the other cameras still
    share: add to the earlier cameras what the goal needs, and drop those that do least

The bound is that of the whole problem, so it shows what staying close has cost.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import cheapest_cover, least_cost
from ocpgeo.planners.search.effort import EFFORT
from ocpgeo.planners.search.fresh import FreshSearch, Share
from ocpgeo.planners.search.full_cover import bound_options, solution_of
from ocpgeo.planners.search.placement import PlacementProblem, Solution

_FREED_M = 30.0  # an earlier camera this near to a gap may turn, or give way to a better one
_STAYING_WORTH = 0.02  # of its cost: what a change must save to be worth making


def revised(search: FreshSearch, earlier: Poses, share: Share | None) -> Solution | None:
    """See a share, or with None all. Gives None where the earlier cameras are no good start."""
    return _to_share(search, earlier, share) if share else _to_full_cover(search, earlier)


def _to_share(search: FreshSearch, earlier: Poses, share: Share) -> Solution | None:
    poses, cost = earlier, search.placement.hardware.cost
    if share.shortfall(poses) > ROUNDING:
        rest = Share(share.weight, lambda more: share.shortfall(Poses.joined([earlier, more])))
        poses = Poses.joined([poses, search.holding(poses).for_share(rest).poses])
    if share.shortfall(poses) > ROUNDING:  # it is more than can be seen
        return _to_full_cover(search, earlier)
    rival = search.rival.for_share(share)
    found = search.trimmed(poses, share, rival.bound)
    return found if (1 - EFFORT.worst_loss) * cost(found.poses) <= cost(rival.poses) else None


def _to_full_cover(search: FreshSearch, earlier: Poses) -> Solution:
    placement, poses = search.placement, _mended(search, earlier)
    progress("Bounding the best possible")
    whole = search.on(rest := placement.residual(NO_POSES), "bound")
    if not len(rest.sample):
        bound = 0.0
    elif whole.city:
        bound = whole.city.least_cost()
    elif len(rest.sample) <= EFFORT.unsampled_rest:
        bound = cheapest_cover(rest.sampled.problem, bound_options(placement)).bound
    else:
        options = bound_options(placement, EFFORT.bound_of_revision)
        bound, _ = least_cost(rest.sampled.problem, options)
    return replace(solution_of(placement, poses, bound), bounded_on=rest.sample)


def _mended(search: FreshSearch, earlier: Poses) -> Poses:
    placement = search.placement.at_effort(EFFORT.revision)
    patch = placement.residual(earlier)
    if not len(gaps := patch.rows.only(patch.reachable)):
        return placement.without_idle_cameras(earlier)
    added = search.on(patch, "patch").full_cover().poses
    poses = Poses.joined([earlier, added])
    away_m = KDTree(gaps.xy).query(placement.hardware.mounts.xy[earlier.site])[0]
    freed, held = earlier.only(away_m <= _FREED_M), earlier.only(away_m > _FREED_M)
    if len(freed) and not placement.allowance.stopped:
        rest = placement.residual(held)
        again = search.on(rest, "again").full_cover().poses
        poses = Poses.joined([held, _fewest_changes(rest, freed, added, again)])
    return placement.without_idle_cameras(poses)


def _fewest_changes(
    placement: PlacementProblem, earlier: Poses, added: Poses, again: Poses
) -> Poses:
    """Choose between the earlier cameras with a patch and their fresh rivals, piece by piece."""
    poses = Poses.joined([earlier, added, again])
    matrix = placement.among(poses)
    whole, pole = matrix.problem, placement.hardware.mounts.pole
    is_earlier = np.arange(whole.columns) < len(earlier)
    had_a_camera = np.isin(np.arange(len(whole.site_cost)), pole[earlier.site])
    favouring = whole.changed(
        cost=whole.cost * (1 - _STAYING_WORTH * is_earlier),
        site_cost=whole.site_cost * (1 - _STAYING_WORTH * had_a_camera),
    )
    start = np.arange(len(earlier) + len(added))
    return matrix.poses(
        cheapest_cover(favouring, placement.allowance.options(quiet=True), start=start)
    )

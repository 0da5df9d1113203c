"""The best plan with its cable, found by trying every set of mounts where they are few."""

from itertools import compress, product

import numpy as np

from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import NoCoverFound, cheapest_as_good, cheapest_cover
from ocpgeo.planners.search.budget import Budget
from ocpgeo.planners.search.placement import PlacementProblem
from ocpgeo.planners.search.wiring import Wiring

_MOST_SITES = 10


def has_few_sites(placement: PlacementProblem) -> bool:
    mounts = placement.hardware.mounts
    return int((~mounts.is_lower & mounts.is_new).sum()) <= _MOST_SITES


def best_of_all_subsets(
    wiring: Wiring, placement: PlacementProblem, best: Poses, budget: Budget | None
) -> tuple[Poses, bool]:
    """Improve on a full cover, or on a plan within a budget. Also says if the result is proven."""
    mounts, matrix = placement.hardware.mounts, placement.matrix(placement.rows)
    whole, is_new = matrix.problem, mounts.is_new
    poles = np.flatnonzero(is_new & ~mounts.is_lower)
    sees = by_site(whole.matrix, whole.site, len(whole.site_cost)).astype(np.int32)
    viewers = sees.sum(axis=1)
    own, needed = sees[:, poles], np.minimum(whole.demand, viewers)
    given, cheapest = viewers - own.sum(axis=1), placement.hardware.cheapest_camera

    def rank(poses: Poses) -> tuple[float, float]:
        """Lower is better."""
        seen = round(placement.seen_weight(poses), 6) if budget else 0.0
        return -seen, wiring.total(poses)

    bounds = []
    for is_used in product((False, True), repeat=len(poles)):
        used = list(compress(poles, is_used))
        is_met = given + own @ np.array(is_used, dtype=int) >= needed
        farthest = 0.0 if wiring.router.has_radio else wiring.alone[used].max(initial=0)
        least = mounts.cost[used].sum() + cheapest * len(used)
        least += farthest if np.isfinite(farthest) else 0
        if budget is None and is_met.all():
            bounds.append(((0.0, least), used))
        elif budget is not None and least <= budget.amount + ROUNDING:
            bounds.append(((-round(whole.weight[is_met & (viewers > 0)].sum(), 6), least), used))

    # A pole that only passes a radio link on, or that has no way to a hub, is not priced truly.
    proven = not wiring.router.has_radio and bool(np.isfinite(wiring.alone).all())
    incumbent, options = rank(best), placement.allowance.options(quiet=True)
    for bound, used in sorted(bounds):
        if bound >= incumbent:
            break
        is_open = np.isin(mounts.pole, used)
        cable = wiring.route_to(np.flatnonzero(is_open)).cables
        proven &= cable.bound >= cable.cable_cost - ROUNDING
        least = mounts.cost[used].sum() + cheapest * len(used) + cable.total_cost
        if (bound[0], least) >= incumbent or len(cable.unjoined) > wiring.unjoined(best):
            continue
        posed = matrix.with_sites(np.zeros(len(mounts)), is_new & ~is_open)
        try:
            if budget is None:
                covers = [cheapest_cover(posed, options)]
            elif least > budget.amount + ROUNDING:
                continue
            else:
                covers = [budget.spent_on(posed, options, cable.total_cost)]
                if -round(covers[0].covered_weight, 6) <= incumbent[0]:
                    covers.append(cheapest_as_good(posed, covers[0], options))
        except NoCoverFound:  # under a cap, these sites are too few
            continue
        proven &= all(cover.status == "optimal" for cover in covers)
        poses = matrix.poses(covers[-1])
        if rank(poses) < incumbent and (budget is None or budget.fits(poses)):
            best, incumbent = poses, rank(poses)
        if placement.allowance.stopped:
            return best, False
    return best, proven

"""With few mounts, every set of them is tried, so that the plan is the best with its cable."""

from itertools import compress, product

import numpy as np

from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import NoCoverFound, best_within_budget, cheapest_as_good, cheapest_cover
from ocpgeo.planners.search.placement import PlacementProblem
from ocpgeo.planners.search.wiring import Wiring, with_sites

_MOST_SITES = 10


def has_few_sites(placement: PlacementProblem) -> bool:
    mounts = placement.hardware.mounts
    return int((~mounts.is_lower & (mounts.kind != "existing")).sum()) <= _MOST_SITES


def best_of_all_subsets(
    wiring: Wiring, placement: PlacementProblem, best: Poses, budget: float | None
) -> tuple[Poses, bool]:
    """Improve on a full cover, or on a plan within a budget. Also says if the result is proven."""
    mounts, problem = placement.hardware.mounts, placement.problem(placement.targets)
    whole, is_new = problem.cover_problem, mounts.kind[mounts.pole] != "existing"
    poles = np.flatnonzero(is_new & ~mounts.is_lower)
    sees = by_site(whole.matrix, whole.site, len(whole.site_cost)).astype(np.int32)
    viewers = sees.sum(axis=1)
    own, needed = sees[:, poles], np.minimum(whole.demand, viewers)
    given, cheapest = (
        viewers - own.sum(axis=1),
        min(lens.cost for lens in placement.hardware.rules.lenses),
    )

    def rank(poses: Poses) -> tuple[float, float]:
        """Lower is better."""
        return (
            -round(placement.seen_weight(poses), 6) if budget is not None else 0.0
        ), wiring.total(poses)

    bounds = []
    for is_used in product((False, True), repeat=len(poles)):
        used, is_met = (
            list(compress(poles, is_used)),
            given + own @ np.array(is_used, dtype=int) >= needed,
        )
        farthest = 0.0 if wiring.router.has_radio else wiring.alone[used].max(initial=0)
        least = (
            mounts.cost[used].sum()
            + cheapest * len(used)
            + (farthest if np.isfinite(farthest) else 0)
        )
        if budget is None and is_met.all():
            bounds.append(((0.0, least), used))
        elif budget is not None and least <= budget + ROUNDING:
            bounds.append(((-round(whole.weight[is_met & (viewers > 0)].sum(), 6), least), used))

    # A pole that only passes a radio link on, or that has no way to a hub, is not priced truly.
    proven = not wiring.router.has_radio and bool(np.isfinite(wiring.alone).all())
    incumbent, options = rank(best), placement.allowance.options(quiet=True)
    for hope, used in sorted(bounds):
        if hope >= incumbent:
            break
        is_open = np.isin(mounts.pole, used)
        cable = wiring.route_to(np.flatnonzero(is_open)).cables
        proven &= cable.bound >= cable.total_cost - ROUNDING
        least = mounts.cost[used].sum() + cheapest * len(used) + cable.total_cost
        if (hope[0], least) >= incumbent or len(cable.unjoined) > wiring.unjoined(best):
            continue
        posed = with_sites(whole, np.zeros(len(mounts)), is_new & ~is_open)
        try:
            if budget is None:
                covers = [cheapest_cover(posed, options)]
            elif least > budget + ROUNDING:
                continue
            else:
                covers = [best_within_budget(posed, budget - cable.total_cost, options)]
                if -round(covers[0].covered_weight, 6) <= incumbent[0]:
                    covers.append(cheapest_as_good(posed, covers[0], options))
        except NoCoverFound:  # under a cap, these sites are too few
            continue
        proven &= all(cover.status == "optimal" for cover in covers)
        poses = problem.poses(covers[-1])
        if rank(poses) < incumbent and (budget is None or wiring.total(poses) <= budget + 1e-9):
            best, incumbent = poses, rank(poses)
        if covers[-1].stopped:
            return best, False
    return best, proven

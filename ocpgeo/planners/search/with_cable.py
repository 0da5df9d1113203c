"""Plans in which cable is part of the choice. The covering engine never hears of it.

    plan with no thought of cable, and route afterwards
    repeat: add to each mount's cost what its cable would be, plan again, and route again

A new plan is taken only if it is better when truly routed, so the result is never worse than the
first. A budget is also grown outward from the hubs, since its best plans lie close together.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.bounds import HALF_A_CENT, ROUNDING
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import NoCoverFound, cheapest_cover, cheapest_share
from ocpgeo.planners.search.budget import Budget
from ocpgeo.planners.search.effort import CABLE, EFFORT
from ocpgeo.planners.search.few_sites import best_of_all_subsets, has_few_sites
from ocpgeo.planners.search.fresh import FreshSearch, Share
from ocpgeo.planners.search.full_cover import shifted_cover
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import Solution
from ocpgeo.planners.search.wiring import Wiring, priced

_ROUNDED_SHARE = 0.001


def cheapest_with_cable(
    wiring: Wiring, search: FreshSearch, first: Solution, share: Share | None
) -> Solution:
    """Meet the goal that `first` meets, for less in all. A revision is only routed."""
    placement, cost = search.placement, wiring.hardware.cost
    progress("Routing the cable")
    cables = wiring.cables(first.poses)
    first = replace(first, proven=first.proven and not cables.total_cost, cables=cables)
    if first.is_revised or not len(first.poses):
        return first
    best, proven, apart_cost = first.poses, False, cost(first.poses) + cables.total_cost
    if not share and has_few_sites(placement) and not placement.allowance.stopped:
        best, proven = best_of_all_subsets(wiring, placement, best, None)
    turns = CABLE.city_pricings if search.city else CABLE.pricings
    for turn, trunk_sites in enumerate(turns, 1):
        if proven or placement.allowance.stopped:
            break
        progress(f"Planning again with the cost of cable, {turn} of {len(turns)}")
        dearer = priced(placement, wiring.finite_prices(best, trunk_sites))
        replan = search.on(dearer.at_effort(CABLE.replan), f"cable{turn}")
        try:
            if share:
                again = replan.for_share(share).poses
            else:
                again = replan.full_cover().poses if replan.city else shifted_cover(dearer, best)
        except NoCoverFound:
            continue
        best = again if wiring.is_cheaper(again, best) else best
    if not proven and not search.city:
        best = _undercut(wiring, search, best, share)
    if (
        best is not first.poses
        and cost(best) + (own := wiring.cables(best)).total_cost < apart_cost
    ):
        cables = own
    else:
        best = first.poses
    bound = cost(best) if proven else min(first.bound, cost(best))
    found = replace(first, poses=best, bound=bound, proven=proven or first.proven)
    return replace(found, cables=cables, apart=(first.poses, apart_cost))


def _undercut(wiring: Wiring, search: FreshSearch, best: Poses, share: Share | None) -> Poses:
    """Lower the total of a small plan, by choosing again with one site's cable taken up at a time.

    Prices from a plan's own tree make each of its sites look cheap, so they seldom move one.
    """
    placement = search.placement
    affordable = CABLE.undercut_nonzeros / max(placement.rows.nonzeros(placement.hardware), 1)
    if (tries := min(affordable, CABLE.most_undercuts)) <= len(CABLE.trunks):
        return best
    matrix, pole = placement.matrix(placement.rows), placement.hardware.mounts.pole
    options = placement.allowance.options(CABLE.step, wants_bound=False, quiet=True)

    def chosen_beside(held: Poses, trunk_sites: int) -> Poses:
        price = wiring.finite_prices(held, trunk_sites)
        problem = matrix.with_sites(price, np.zeros(len(price), dtype=bool))
        start = matrix.columns_like(best)
        if not share:
            return matrix.poses(cheapest_cover(problem, options, start=start))
        # The rows may flatter a plan by as much as they do the best so far.
        wanted = placement.seen_weight(best) + share.shortfall(best)
        part = min(wanted / matrix.coverable_weight, 1.0)
        return matrix.poses(cheapest_share(problem, part, options, start=start))

    tried: set[tuple[bytes, int]] = set()
    while len(tried) < tries and not placement.allowance.is_spent():
        poles = pole[best.site]
        turns = [(NO_POSES, 1), *((best, n) for n in CABLE.trunks)]
        turns += [(best.only(poles != one), 1) for one in np.unique(poles)]
        fresh = {(np.unique(pole[held.site]).tobytes(), n): (held, n) for held, n in turns}
        if (key := next((key for key in fresh if key not in tried), None)) is None:
            break
        tried.add(key)
        with suppress(NoCoverFound):
            found = chosen_beside(*fresh[key])
            is_met = not share or share.shortfall(found) <= ROUNDING
            best = found if is_met and wiring.is_cheaper(found, best) else best
    return best


@dataclass(frozen=True)
class CabledBudget(Budget):
    """An amount that must pay for the cable too."""

    wiring: Wiring

    def __post_init__(self) -> None:
        if self.cost(NO_POSES) <= self.amount:
            return
        # Saving a plan rounds its positions, which lengthens or shortens its cable a little.
        kept_cost = self.wiring.cables(NO_POSES).total_cost
        if kept_cost * (1 - _ROUNDED_SHARE) > self.amount + HALF_A_CENT:
            raise InputError(
                f"The cable to the kept sites costs {kept_cost:,.2f}, and the budget "
                f"leaves {self.amount:,.2f} for it. Raise the budget, keep fewer, or add a hub."
            )

    def cost(self, poses: Poses) -> float:
        return self.wiring.total(poses)

    def fits(self, poses: Poses) -> bool:
        """Test the cost, and that each site has a way to a hub. One without would look cheap."""
        is_joined = self.wiring.unjoined(poses) <= self.wiring.unjoined(NO_POSES)
        return not len(poses) or (is_joined and super().fits(poses))

    def _rank(self, poses: Poses) -> tuple[float, float]:
        return round(self.search.placement.seen_weight(poses), 6), -self.cost(poses)

    def _without_cable(self, search: FreshSearch) -> Solution:
        """Spend all on cameras, but for the kept sites' cable. No plan with cable sees more."""
        left = self.amount - self.wiring.route_to(NO_POSES.site).cables.bound
        return Budget(search, max(left, 0.0)).fresh()

    def fresh(self, effort: float = 1.0) -> Solution:
        wiring, placement = self.wiring, self.search.placement
        first, proven = self._without_cable(self.search), False
        progress("Routing the cable")
        best = apart = self._planned_apart(first.poses)
        if has_few_sites(placement):
            best, proven = best_of_all_subsets(wiring, placement, best, self)
        if not proven and not placement.allowance.stopped:
            best = max(best, self._improved(NO_POSES), self._improved(best), key=self._rank)
        seen = placement.seen_weight(best)
        apart_cost = wiring.hardware.cost(apart) + wiring.cables(apart).total_cost
        bound = seen if proven else max(first.bound, seen)
        return Solution(best, bound, proven, apart=(apart, apart_cost))

    def _planned_apart(self, poses: Poses) -> Poses:
        """Search for the largest budget for cameras whose plan can then still be cabled."""
        wiring, best = self.wiring, NO_POSES
        low = (0.0, wiring.total(NO_POSES))
        high = (wiring.hardware.cost(poses), wiring.total(poses))
        for turn in range(CABLE.budget_tries):
            if self.fits(poses):
                best = max(best, poses, key=self._rank)
                if not turn or wiring.total(poses) > 0.98 * self.amount:
                    break
                low = (wiring.hardware.cost(poses), wiring.total(poses))
            else:
                high = (wiring.hardware.cost(poses), wiring.total(poses))
            share = min((self.amount - low[1]) / max(high[1] - low[1], ROUNDING), 0.9)
            # Cable grows more slowly than the plan, so a straight line says too much.
            share *= 0.95 if turn else 0.85
            poses = (
                Budget(self.search.quick, max(low[0] + share * (high[0] - low[0]), 0)).fresh().poses
            )
        return max(best, poses, key=self._rank) if self.fits(poses) else best

    def _step(self, matrix: CandidateMatrix, poses: Poses, trunk_sites: int) -> Poses | None:
        """Choose again, with the trunk of this plan's cable as laid. None if that is too dear."""
        price, paid = self.wiring.prices(poses, trunk_sites)
        options = self.search.placement.allowance.options(CABLE.step, wants_bound=False, quiet=True)
        posed, start = matrix.with_sites(price, price > self.amount), matrix.columns_like(poses)
        for _ in range(2):  # prices are rounded, and a radio link may rest on a pole that goes
            if paid > self.amount:
                break
            found = matrix.poses(
                self.spent_on(posed, options, paid, start[~posed.forbidden[start]])
            )
            if self.fits(found):
                return found
            paid += max(self.cost(found) - self.amount, 0.0)
        return None

    def _improved(self, poses: Poses) -> Poses:
        placement, rank, idle = self.search.placement, self._rank(poses), 0
        for turn, trunk_sites in enumerate(islice(cycle(CABLE.trunks), CABLE.most_steps), 1):
            if idle >= len(CABLE.trunks) or placement.allowance.is_spent():
                break
            progress(f"Planning again with the cost of cable, turn {turn}", passing=True)
            found = self._step(self._near(poses), poses, trunk_sites)
            idle += 1
            if found is not None and (own := self._rank(found)) > rank:
                idle = 0 if own[0] > CABLE.worth_going_on * rank[0] else idle
                poses, rank = found, own
        better = self.search.turned(poses) if len(poses) else poses
        return better if self.fits(better) else poses

    def _near(self, poses: Poses) -> CandidateMatrix:
        """List the candidates. A city's would not fit, so it gets those beside the plan's cable."""
        placement = self.search.placement
        if not self.search.city:
            return placement.sampled
        nearest = np.argsort(self.wiring.prices(poses, 1)[0], kind="stable")[: CABLE.city_mounts]
        return placement.matrix(placement.sample, np.union1d(nearest, poses.site).tolist())

    def _cut(self, poses: Poses) -> Poses:
        matrix, trunk_sites = self.search.placement.among(poses), 2
        while not self.fits(poses):
            found = self._step(matrix, poses, trunk_sites)
            is_hopeless = trunk_sites > len(poses)
            poses = found if found is not None else NO_POSES if is_hopeless else poses
            trunk_sites *= 2
        return poses

    def _topped_up(self, poses: Poses) -> Poses:
        """Spend what is left beside these cameras' cable, and grow outward from there."""
        poses, placement = self._with_more_beside(poses), self.search.placement
        if (placement.satisfied(poses) | ~placement.reachable).all():
            return poses
        left = self.amount - self.cost(poses)
        if left < placement.hardware.cheapest_camera + CABLE.worth_growing * self.amount:
            return poses
        search = self.search.holding(poses)
        wiring = Wiring(search.placement.hardware)
        more = CabledBudget(search, left + wiring.total(NO_POSES), wiring)._improved(NO_POSES)
        return max(poses, self._cut(Poses.joined([poses, more])), key=self._rank)

    def _with_more_beside(self, poses: Poses) -> Poses:
        paid, price = self.cost(poses), self.wiring.prices(poses, 1)[0]
        rest, is_dear = self.search.placement.residual(poses), price > self.amount - paid
        matrix = rest.matrix(rest.sample, np.flatnonzero(~is_dear)[: CABLE.city_mounts].tolist())
        options = rest.allowance.options(EFFORT.repair, wants_bound=False)
        beside = Budget(self.search.on(rest, "beside"), self.amount)
        cover = beside.spent_on(matrix.with_sites(price, is_dear), options, min(paid, self.amount))
        more = Poses.joined([poses, matrix.poses(cover)])
        return more if self.fits(more) else poses

    def _rival(self, seen: float) -> Solution:
        """Make a fresh plan with cable, unless not even one without could be much better."""
        bound = self._without_cable(self.search.quick).bound
        if seen >= (1 - EFFORT.worst_loss) * bound:
            return Solution(NO_POSES, bound, False)
        return super()._rival(seen)

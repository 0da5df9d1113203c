"""Plans in which cable is part of the choice. The covering engine never hears of it.

    plan with no thought of cable, and route afterwards
    repeat: add to each mount's cost what its cable would be, plan again, and route again

A new plan is taken only if it is better when truly routed, so the result is never worse than the
first. A budget is also grown outward from the hubs, since its best plans lie close together.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.cables import Cables
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import NoCoverFound, best_within_budget
from ocpgeo.planners.search.effort import CABLE, EFFORT
from ocpgeo.planners.search.few_sites import best_of_all_subsets, has_few_sites
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.turning import turned
from ocpgeo.planners.search.wiring import Wiring, priced, with_sites

# Meets the plan's goal again, under other prices and from these cameras. The text names the turn.
Replan = Callable[[PlacementProblem, Poses, str], Solution]


@dataclass(frozen=True)
class Wired:
    """`solution.proven` is true only if no plan is better with its cable."""

    solution: Solution
    cables: Cables
    apart: Poses | None = None  # the plan that was made first, and routed afterwards
    apart_cost: float = 0.0


def cheapest_with_cable(
    wiring: Wiring, goals: FreshSearch, first: Solution, replan: Replan | None, is_full: bool
) -> Wired:
    """Meet the goal that `first` meets, for less in all. With no `replan` it is only routed."""
    placement, cost = goals.placement, wiring.hardware.cost
    progress("Routing the cable")
    cables = wiring.cables(first.poses)
    first = replace(first, proven=first.proven and not cables.total_cost)
    if replan is None:
        return Wired(first, cables)
    apart = Wired(first, cables, first.poses, cost(first.poses) + cables.total_cost)
    best, proven, stopped = first.poses, False, first.stopped
    if is_full and has_few_sites(placement) and not stopped:
        best, proven = best_of_all_subsets(wiring, placement, best, None)
    turns = CABLE.city_pricings if goals.city else CABLE.pricings
    for turn, trunk_sites in enumerate(() if proven or stopped else turns, 1):
        progress(f"Planning again with the cost of cable, {turn} of {len(turns)}")
        price = wiring.prices(best, trunk_sites)[0]
        is_cut_off = np.isinf(price)
        price[is_cut_off] = price[~is_cut_off].max(initial=0)
        try:
            again = replan(priced(placement, price), best, f"cable{turn} ")
        except NoCoverFound:
            continue
        if wiring.total(again.poses) < wiring.total(best) - ROUNDING and (
            wiring.unjoined(again.poses) <= wiring.unjoined(best)
        ):
            best = again.poses
        if stopped := again.stopped:
            break
    if (
        best is not first.poses
        and cost(best) + (own := wiring.cables(best)).total_cost < apart.apart_cost
    ):
        cables = own
    else:
        best = first.poses
    bound = cost(best) if proven else min(first.bound, cost(best))
    solution = replace(
        first, poses=best, bound=bound, proven=proven or first.proven, stopped=stopped
    )
    return replace(apart, solution=solution, cables=cables)


@dataclass(frozen=True)
class Budget:
    """The most that can be seen for an amount that must pay for the cable too."""

    wiring: Wiring
    goals: FreshSearch
    quick: FreshSearch  # the same, at little effort
    amount: float

    def _fits(self, poses: Poses) -> bool:
        """A site with no way to a hub would look cheap, so it is never chosen."""
        wiring = self.wiring
        is_joined = wiring.unjoined(poses) <= wiring.unjoined(NO_POSES)
        return is_joined and wiring.total(poses) <= self.amount + 1e-9

    def _rank(self, poses: Poses) -> tuple[float, float]:
        return round(self.goals.placement.seen_weight(poses), 6), -self.wiring.total(poses)

    def solved(self, earlier: Poses | None) -> Wired:
        wiring, placement = self.wiring, self.goals.placement
        if not self._fits(NO_POSES):
            raise InputError(
                f"The cable to the kept sites costs {wiring.total(NO_POSES):,.2f}, and the budget "
                f"leaves {self.amount:,.2f} for it. Raise the budget, keep fewer, or add a hub."
            )
        # No plan with cable sees more than the best one that spends it all on cameras.
        for_cameras = self.amount - wiring.route_to(NO_POSES.site).cables.bound
        first = (self.goals if earlier is None else self.quick).within_budget(for_cameras)
        proven, apart = False, None
        if earlier is not None:
            best = self._revised(earlier)
        else:
            progress("Routing the cable")
            best = apart = self._planned_apart(first.poses)
            if has_few_sites(placement):
                best, proven = best_of_all_subsets(wiring, placement, best, self.amount)
            if not proven and not first.stopped:
                best = max(best, self._improved(NO_POSES), self._improved(best), key=self._rank)
        seen = placement.seen_weight(best)
        solution = Solution(best, seen if proven else max(first.bound, seen), proven, first.stopped)
        cables = wiring.cables(best)
        if apart is None:
            return Wired(solution, cables)
        return Wired(
            solution, cables, apart, wiring.hardware.cost(apart) + wiring.cables(apart).total_cost
        )

    def _planned_apart(self, poses: Poses) -> Poses:
        """Search for the largest budget for cameras whose plan can then still be cabled."""
        wiring, best = self.wiring, NO_POSES
        low, high = (
            (0.0, wiring.total(NO_POSES)),
            (wiring.hardware.cost(poses), wiring.total(poses)),
        )
        for turn in range(CABLE.budget_tries):
            if self._fits(poses):
                best = max(best, poses, key=self._rank)
                if not turn or wiring.total(poses) > 0.98 * self.amount:
                    break
                low = (wiring.hardware.cost(poses), wiring.total(poses))
            else:
                high = (wiring.hardware.cost(poses), wiring.total(poses))
            share = min((self.amount - low[1]) / max(high[1] - low[1], ROUNDING), 0.9)
            # Cable grows more slowly than the plan, so a straight line says too much.
            share *= 0.95 if turn else 0.85
            poses = self.quick.within_budget(low[0] + share * (high[0] - low[0])).poses
        return max(best, poses, key=self._rank) if self._fits(poses) else best

    def _step(self, problem: CandidateMatrix, poses: Poses, trunk_sites: int) -> Poses | None:
        """Choose again, with the trunk of this plan's cable as laid. None if that is too dear."""
        price, paid = self.wiring.prices(poses, trunk_sites)
        options = self.goals.placement.allowance.options(CABLE.step, wants_bound=False, quiet=True)
        posed, left = (
            with_sites(problem.cover_problem, price, price > self.amount),
            self.amount - paid,
        )
        start = problem.columns_like(poses)
        for _ in range(2):  # prices are rounded, and a radio link may rest on a pole that goes
            if left < 0:
                break
            found = problem.poses(
                best_within_budget(posed, left, options, start=start[~posed.forbidden[start]])
            )
            if self._fits(found):
                return found
            left -= max(self.wiring.total(found) - self.amount, 0.0)
        return None

    def _improved(self, poses: Poses) -> Poses:
        placement, rank, idle = self.goals.placement, self._rank(poses), 0
        problem = None if self.goals.city else placement.sampled
        for turn, trunk_sites in enumerate(islice(cycle(CABLE.trunks), CABLE.most_steps), 1):
            progress(f"Planning again with the cost of cable, turn {turn}", passing=True)
            found = self._step(problem or self._near(poses), poses, trunk_sites)
            idle += 1
            if found is not None and (own := self._rank(found)) > rank:
                idle = 0 if own[0] > CABLE.worth_going_on * rank[0] else idle
                poses, rank = found, own
            if idle >= len(CABLE.trunks) or placement.allowance.deadline.seconds_left <= 0:
                break
        if self.goals.is_exact or placement.targets.backup.any() or not len(poses):
            return poses
        better = turned(placement, poses)
        return better if self._fits(better) else poses

    def _near(self, poses: Poses) -> CandidateMatrix:
        """List a city's candidates beside this plan's cable. All of them would not fit."""
        placement = self.goals.placement
        nearest = np.argsort(self.wiring.prices(poses, 1)[0], kind="stable")[: CABLE.city_mounts]
        return placement.problem(placement.samples, np.union1d(nearest, poses.site).tolist())

    def _revised(self, earlier: Poses) -> Poses:
        """Drop what must go of the earlier cameras, and spend what is left beside their cable."""
        placement = self.goals.placement
        poses, trunk_sites = placement.without_idle_cameras(earlier), 2
        problem = placement.among(earlier)
        while not self._fits(poses):
            found = self._step(problem, poses, trunk_sites)
            is_hopeless = trunk_sites > len(poses)
            poses = found if found is not None else NO_POSES if is_hopeless else poses
            trunk_sites *= 2
        left, price = self.amount - self.wiring.total(poses), self.wiring.prices(poses, 1)[0]
        if left < min(lens.cost for lens in placement.hardware.rules.lenses):
            return poses
        rest = placement.beside(poses)
        problem = rest.problem(
            rest.samples, np.flatnonzero(price <= left)[: CABLE.city_mounts].tolist()
        )
        options = placement.allowance.options(EFFORT.repair, wants_bound=False)
        cover = best_within_budget(
            with_sites(problem.cover_problem, price, price > left), left, options
        )
        more = Poses.joined([poses, problem.poses(cover)])
        return more if self._fits(more) else poses

"""Goals short of full cover: a budget, a share, and the frontier between them.

The engine solves each on the sample, and the cameras are then turned to suit every target. A
sample only estimates the weight that a plan sees. So the bound of these goals is an estimate too,
and proves nothing, unless the sample is all of the targets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ocpgeo.core.model.bounds import ROUNDING, checked_lower_bound, checked_upper_bound
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.cover import (
    Cover,
    NoCoverFound,
    best_within_budget,
    cheapest_as_good,
    cheapest_share,
    frontier,
)
from ocpgeo.planners.search.city import City
from ocpgeo.planners.search.effort import EFFORT, TILES
from ocpgeo.planners.search.full_cover import full_cover
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.tiles import Tiling
from ocpgeo.planners.search.turning import turned
from ocpgeo.sight.targets.points import Targets

_NEARLY_ALL = 0.95  # from this share of the weight on, a city's full plan has the better cameras
_TRIMMING_TRIES = 4  # a trim by the targets' weight can fall short by the audit's
_SHORTLIST_SURPLUS = 1.1  # a share costs more than its bound


@dataclass(frozen=True)
class FreshSearch:
    """A city has too many candidates to list, so it chooses among a shortlist from its tiles."""

    placement: PlacementProblem
    city: City | None

    @classmethod
    def of(
        cls, placement: PlacementProblem, tile_m: float | None, workers: Workers, name: str = ""
    ) -> "FreshSearch":
        """Work in tiles if `tile_m` asks for them, or if the sample is too large without."""
        is_city = len(placement.samples) > TILES.untiled_samples if tile_m is None else tile_m > 0
        if not is_city:
            return cls(placement, None)
        return cls(placement, City(Tiling.of(placement, tile_m, name), workers, tile_m is None))

    def full_cover(self) -> Solution:
        """Cover every reachable target, with a bound on the cost."""
        found = self.unbounded_cover()
        return self.city.full_cover() if self.city else found

    def unbounded_cover(self) -> Solution:
        """Cover every reachable target. A city's bound is not worked out."""
        if isinstance(self._attempt, NoCoverFound):
            raise self._attempt
        return self._attempt

    @cached_property
    def _attempt(self) -> Solution | NoCoverFound:
        """The full cover, of a city without its bound; or why a cap on cameras leaves none."""
        try:
            return self.city.unbounded_cover if self.city else full_cover(self.placement)
        except NoCoverFound as error:
            return error

    @property
    def _full(self) -> Solution | None:
        return self._attempt if isinstance(self._attempt, Solution) else None

    @property
    def is_exact(self) -> bool:
        """Whether the sample is every target, which makes its bounds strict."""
        return not self.city and len(self.placement.samples) == len(self.placement.targets)

    def _problem(self, budget: float) -> CandidateMatrix:
        if not self.city:
            return self.placement.sampled
        envelope, poses = self.city.curves.envelope, self.city.curves.shortlist(budget)
        if envelope.most_weight(budget) >= _NEARLY_ALL * envelope.all_weight and self._full:
            poses = Poses.joined([poses, self._full.poses])
        return self.placement.among(poses.distinct())

    def _stopped(self, cover: Cover) -> str | None:
        return cover.stopped or (self.city.curves.stopped if self.city else None)

    def _poses(self, problem: CandidateMatrix, cover: Cover) -> Poses:
        poses = problem.poses(cover)
        if self.is_exact or self.placement.targets.backup.any():
            return poses
        return turned(self.placement, poses)

    def within_budget(self, budget: float, effort: float = 1.0) -> Solution:
        """See the most weight for this cost. It is proven only if no cheaper plan sees as much."""
        placement, city, problem = self.placement, self.city, self._problem(budget)
        hardware, options = (
            placement.hardware,
            placement.allowance.options(effort, wants_bound=not city),
        )
        cover = best_within_budget(problem.cover_problem, budget, options)
        if city:
            bound = city.curves.envelope.most_weight(budget)
            may_see_all = bound >= city.curves.envelope.all_weight - ROUNDING
        else:
            bound = min(cover.bound, float(placement.targets.weight[placement.reachable].sum()))
            may_see_all = cover.covered_weight >= problem.coverable_weight - ROUNDING
        full = self._full if may_see_all and not cover.stopped else None
        if full and hardware.cost(full.poses) <= budget:
            full = self.full_cover()  # which gives a city's its bound
            return replace(full, bound=placement.seen_weight(full.poses), cost_bound=full.bound)
        poses = self._poses(problem, cover)
        if budget < hardware.mounts.cost.min() + min(lens.cost for lens in hardware.rules.lenses):
            return Solution(poses, placement.seen_weight(poses), True, None, cost_bound=0.0)
        sees_the_most, cost_bound = self.is_exact and cover.status == "optimal", None
        if city:
            cost_bound = city.curves.envelope.least_cost(placement.seen_weight(poses))
        elif not cover.stopped and (sees_the_most or cover.cost < budget - ROUNDING):
            poses, cost_bound = self._as_cheap_as_can_be(problem, cover, poses)
        seen, cost = placement.seen_weight(poses), hardware.cost(poses)
        # A plan can beat an estimate, and is then the better estimate itself.
        bound = checked_upper_bound(bound, seen) if self.is_exact else max(bound, seen)
        if cost_bound is not None:
            cost_bound = (checked_lower_bound if self.is_exact else min)(cost_bound, cost)
        proven = sees_the_most and cost_bound is not None and cost <= cost_bound + ROUNDING
        return Solution(poses, bound, proven, self._stopped(cover), cost_bound)

    def _as_cheap_as_can_be(
        self, problem: CandidateMatrix, cover: Cover, poses: Poses
    ) -> tuple[Poses, float]:
        """Look for cheaper cameras that see as much as `poses`, and bound what they can cost."""
        options = self.placement.allowance.options(1.0 if self.is_exact else EFFORT.cost_of_budget)
        least = cheapest_as_good(problem.cover_problem, cover, options)
        if least.cost < cover.cost - ROUNDING:
            cheaper, weight = self._poses(problem, least), self.placement.seen_weight
            poses = cheaper if weight(cheaper) >= weight(poses) - ROUNDING else poses
        return poses, least.bound

    def for_weight(self, wanted: float, audited: Sequence[Targets] = ()) -> Solution:
        """See this weight at least cost; or if no plan sees that much, all that can be seen.

        The sample flatters a plan a little, so more is asked of it until the targets agree, and
        until the same share is seen of each set of `audited` points.
        """
        placement, city = self.placement, self.city
        bound = city.curves.envelope.least_cost(wanted) if city else None
        problem = self._problem(_SHORTLIST_SURPLUS * (bound or 0.0))
        asked, coverable, start = wanted, problem.coverable_weight, None
        while asked < coverable:
            effort = 1.0 if start is None else 2 * EFFORT.repair
            options = placement.allowance.options(effort, wants_bound=bound is None)
            cover = cheapest_share(problem.cover_problem, asked / coverable, options, start=start)
            bound = cover.bound if bound is None else bound
            poses, start = self._poses(problem, cover), cover.selected
            if (short := self.shortfall(poses, wanted, audited)) <= ROUNDING:
                return self.trimmed(poses, wanted, audited, bound, self._stopped(cover))
            asked = max(asked, cover.covered_weight) + max(short, 1e-3 * coverable)
        full = self._full
        if full is None or self.shortfall(full.poses, wanted, audited) >= -ROUNDING:
            return self.full_cover()
        return self.trimmed(full.poses, wanted, audited, bound or 0.0, full.stopped)

    def shortfall(self, poses: Poses, wanted: float, audited: Sequence[Targets]) -> float:
        """Work out the weight still lacking, by the worst measure. Negative if some is to spare."""
        placement, total = self.placement, self.placement.targets.weight.sum()
        seen = [placement.seen_weight(poses)]
        for points in (each for each in audited if each.weight.any()):
            is_seen = replace(placement, targets=points).satisfied(poses)
            seen.append(total * float(np.average(is_seen, weights=points.weight)))
        return wanted - min(seen)

    def trimmed(
        self,
        poses: Poses,
        wanted: float,
        audited: Sequence[Targets],
        bound: float,
        stopped: str | None,
    ) -> Solution:
        """Drop the cameras that are not needed for this weight, judged on every target."""
        problem, start = self.placement.among(poses), np.arange(len(poses))
        seen, kept = self.placement.seen_weight(poses), wanted
        if audited:
            kept = seen + self.shortfall(poses, wanted, audited)
        for _ in range(_TRIMMING_TRIES):
            options = self.placement.allowance.options(EFFORT.repair, wants_bound=False)
            share = min(kept / problem.coverable_weight, 1.0)
            fewer = problem.poses(
                cheapest_share(problem.cover_problem, share, options, start=start)
            )
            if (short := self.shortfall(fewer, wanted, audited)) <= ROUNDING:
                poses = fewer
                break
            kept = min(self.placement.seen_weight(fewer) + short, seen)
        cost = self.placement.hardware.cost(poses)
        bound = checked_lower_bound(bound, cost) if self.is_exact else min(bound, cost)
        return Solution(poses, bound, self.is_exact and cost <= bound + ROUNDING, stopped)

    def frontier(self, points: int) -> list[tuple[Poses, bool]]:
        """List plans of rising cost and weight, and whether each is proven, up to full cover."""
        placement, points, full = self.placement, max(points, 2), self._full
        cost = placement.hardware.cost
        if self.city:
            envelope = self.city.curves.envelope
            top = cost(full.poses) if full else envelope.least_cost(envelope.all_weight)
            budgets = (top * k / points for k in range(1, points + (full is None)))
            plans = [(self.within_budget(budget, 1 / points).poses, False) for budget in budgets]
        else:
            problem = placement.sampled
            covers = frontier(problem.cover_problem, placement.allowance.options(), points=points)
            plans = [
                (self._poses(problem, cover), cover.status == "optimal" and self.is_exact)
                for cover in (covers[:-1] if full else covers)
            ]
        if full:
            cheaper = (one for one in plans if cost(one[0]) < cost(full.poses))
            plans = [*cheaper, (full.poses, full.proven)]
        seen = np.array([-1.0, *(placement.seen_weight(poses) for poses, _ in plans)])
        return list(compress(plans, seen[1:] > np.maximum.accumulate(seen)[:-1]))

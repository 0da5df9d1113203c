"""Goals short of full cover: a budget, a share, and the frontier between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.cover import Cover, best_within_budget, cheapest_share, frontier
from ocpgeo.planners.sightlines.city import City
from ocpgeo.planners.sightlines.problem import SightProblem
from ocpgeo.planners.sightlines.search import REPAIR_EFFORT, Found, Search
from ocpgeo.planners.sightlines.turning import turned

_SHORTLIST_SURPLUS = 1.1  # a share costs more than its bound


@dataclass(frozen=True)
class PartialSearch:
    """A city has too many candidates to list, so it chooses among a shortlist from its tiles."""

    search: Search
    city: City | None

    @cached_property
    def full_cover(self) -> Found:
        return self.city.full_cover() if self.city else self.search.full_cover()

    @property
    def _full(self) -> Found:
        """As `full_cover`, but a city is spared its bound."""
        return self.city.unbounded_cover if self.city else self.full_cover

    @property
    def is_exact(self) -> bool:
        """Sample points only estimate the weight seen, so they prove nothing."""
        return not self.city and len(self.search.samples.xyz) == len(self.search.checks.xyz)

    def _problem(self, budget: float) -> SightProblem:
        return self.search.among(self.city.shortlist(budget)) if self.city else self.search.sampled

    def _poses(self, problem: SightProblem, cover: Cover) -> Floats:
        poses = problem.poses(cover)
        if self.is_exact or self.search.checks.backup.any():
            return poses
        return turned(self.search, poses)

    def within_budget(self, budget: float, effort: float = 1.0) -> Found:
        search, city, problem = self.search, self.city, self._problem(budget)
        cover = best_within_budget(problem.cover_problem, budget, search.options(effort, not city))
        if city:
            bound = city.envelope.most_weight(budget)
            may_see_all = bound >= city.envelope.all_weight - 1e-6
        else:
            bound = min(cover.bound, float(search.checks.weight[search.reachable].sum()))
            may_see_all = cover.covered_weight >= problem.coverable_weight - 1e-6
        if may_see_all and not cover.stopped and search.cost(self._full.poses) <= budget:
            return replace(self._full, bound=search.seen_weight(self._full.poses), proven=True)
        poses = self._poses(problem, cover)
        proven = self.is_exact and cover.status == "optimal"
        return Found(poses, max(bound, search.seen_weight(poses)), proven, cover.stopped)

    def for_weight(self, wanted: float) -> Found:
        """The sample flatters a plan a little, so ask for more until the audit is satisfied."""
        search, city = self.search, self.city
        bound = city.envelope.least_cost(wanted) if city else None
        problem = self._problem(_SHORTLIST_SURPLUS * (bound or 0.0))
        asked, coverable, start = wanted, problem.coverable_weight, None
        while asked < coverable:
            options = search.options(1.0 if start is None else 2 * REPAIR_EFFORT, bound is None)
            cover = cheapest_share(problem.cover_problem, asked / coverable, options, start=start)
            bound = cover.bound if bound is None else bound
            poses, start = self._poses(problem, cover), cover.selected
            if (short := wanted - search.seen_weight(poses)) <= 1e-6:
                poses = poses if self.is_exact else _trimmed(search, poses, wanted)
                cost = search.cost(poses)
                return Found(
                    poses, min(bound, cost), self.is_exact and cost <= bound + 1e-6, cover.stopped
                )
            asked = max(asked, cover.covered_weight) + max(short, 1e-3 * coverable)
        cost = search.cost(self._full.poses)
        return replace(
            self._full, bound=min(bound or 0.0, cost), proven=self.is_exact and bound == cost
        )

    def frontier(self, points: int) -> list[tuple[Floats, bool]]:
        search, points = self.search, max(points, 2)
        if not self.city:
            covers = frontier(search.sampled.cover_problem, search.options(1.0), points=points)
            return [
                (self._poses(search.sampled, cover), cover.status == "optimal" and self.is_exact)
                for cover in covers
            ]
        budgets = np.arange(1, points) / points * search.cost(self._full.poses)
        plans = [self.within_budget(budget, 1 / points).poses for budget in budgets.tolist()]
        plans.append(self._full.poses)
        seen = np.array([0.0, *map(search.seen_weight, plans)])
        rises = seen[1:] > np.maximum.accumulate(seen)[:-1]
        return [(poses, False) for poses in compress(plans, rises)]


def _trimmed(search: Search, poses: Floats, wanted: float) -> Floats:
    """Without the cameras that are not needed for this weight at the audit's points."""
    problem, options = search.among(poses), search.options(REPAIR_EFFORT, wants_bound=False)
    share = min(wanted / problem.coverable_weight, 1.0)
    start = np.arange(len(poses))
    fewer = problem.poses(cheapest_share(problem.cover_problem, share, options, start=start))
    # The engine counts a point that wants backup as seen if only one of these sites can see it.
    return fewer if search.seen_weight(fewer) >= wanted - 1e-6 else poses

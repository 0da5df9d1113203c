"""Goals short of full cover: a budget, a share, and the frontier between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.cover import Cover, NoCoverFound, best_within_budget, cheapest_share, frontier
from ocpgeo.planners.sightlines.city import City
from ocpgeo.planners.sightlines.problem import SightProblem
from ocpgeo.planners.sightlines.search import REPAIR_EFFORT, Found, Search
from ocpgeo.planners.sightlines.turning import turned

_NEARLY_ALL = 0.95  # from this share of the weight on, a city's full plan has the better cameras
_SHORTLIST_SURPLUS = 1.1  # a share costs more than its bound


@dataclass(frozen=True)
class PartialSearch:
    """A city has too many candidates to list, so it chooses among a shortlist from its tiles."""

    search: Search
    city: City | None

    @cached_property
    def full_cover(self) -> Found:
        return self.city.full_cover() if self.city else self.search.full_cover()

    @cached_property
    def _full(self) -> Found | None:
        """As `full_cover`, but a city is spared its bound. A cap on cameras may leave none."""
        try:
            return self.city.unbounded_cover if self.city else self.full_cover
        except NoCoverFound:
            return None

    @property
    def is_exact(self) -> bool:
        """Sample points only estimate the weight seen, so they prove nothing."""
        return not self.city and len(self.search.samples.xyz) == len(self.search.checks.xyz)

    def _problem(self, budget: float) -> SightProblem:
        if not self.city:
            return self.search.sampled
        envelope, poses = self.city.survey.envelope, self.city.survey.shortlist(budget)
        if envelope.most_weight(budget) >= _NEARLY_ALL * envelope.all_weight and self._full:
            poses = np.vstack([poses, self._full.poses])
        return self.search.among(np.unique(poses, axis=0))

    def _stopped(self, cover: Cover) -> str | None:
        return cover.stopped or (self.city.survey.stopped if self.city else None)

    def _poses(self, problem: SightProblem, cover: Cover) -> Floats:
        poses = problem.poses(cover)
        if self.is_exact or self.search.checks.backup.any():
            return poses
        return turned(self.search, poses)

    def within_budget(self, budget: float, effort: float = 1.0) -> Found:
        search, city, problem = self.search, self.city, self._problem(budget)
        cover = best_within_budget(problem.cover_problem, budget, search.options(effort, not city))
        if city:
            bound = city.survey.envelope.most_weight(budget)
            may_see_all = bound >= city.survey.envelope.all_weight - 1e-6
        else:
            bound = min(cover.bound, float(search.checks.weight[search.reachable].sum()))
            may_see_all = cover.covered_weight >= problem.coverable_weight - 1e-6
        full = self._full if may_see_all and not cover.stopped else None
        if full and search.cost(full.poses) <= budget:
            return replace(full, bound=search.seen_weight(full.poses), proven=True)
        seen = search.seen_weight(poses := self._poses(problem, cover))
        cheapest = search.choices.mounts.cost.min() + min(
            lens.cost for lens in search.choices.allowed.lenses
        )
        if budget < cheapest:
            return Found(poses, seen, True, None)
        proven = self.is_exact and cover.status == "optimal"
        return Found(poses, bound if bound > seen + 1e-6 else seen, proven, self._stopped(cover))

    def for_weight(self, wanted: float) -> Found:
        """The sample flatters a plan a little, so ask for more until the audit is satisfied.

        If no plan sees that much, this is the full cover.
        """
        search, city = self.search, self.city
        bound = city.survey.envelope.least_cost(wanted) if city else None
        problem = self._problem(_SHORTLIST_SURPLUS * (bound or 0.0))
        asked, coverable, start = wanted, problem.coverable_weight, None
        while asked < coverable:
            options = search.options(1.0 if start is None else 2 * REPAIR_EFFORT, bound is None)
            cover = cheapest_share(problem.cover_problem, asked / coverable, options, start=start)
            bound = cover.bound if bound is None else bound
            poses, start = self._poses(problem, cover), cover.selected
            if (short := wanted - search.seen_weight(poses)) <= 1e-6:
                return self._trimmed(poses, wanted, bound, self._stopped(cover))
            asked = max(asked, cover.covered_weight) + max(short, 1e-3 * coverable)
        full = self._full
        if full is None or search.seen_weight(full.poses) <= wanted + 1e-6:
            return self.full_cover
        return self._trimmed(full.poses, wanted, bound or 0.0, full.stopped)

    def _trimmed(self, poses: Floats, wanted: float, bound: float, stopped: str | None) -> Found:
        """Without the cameras that are not needed for this weight at the audit's points."""
        problem, options = self.search.among(poses), self.search.options(REPAIR_EFFORT, False)
        share, start = min(wanted / problem.coverable_weight, 1.0), np.arange(len(poses))
        poses = problem.poses(cheapest_share(problem.cover_problem, share, options, start=start))
        cost = self.search.cost(poses)
        return Found(poses, min(bound, cost), self.is_exact and cost <= bound + 1e-6, stopped)

    def frontier(self, points: int) -> list[tuple[Floats, bool]]:
        """Plans of rising cost and weight, and whether each is proven. The last is the full one."""
        search, points, full = self.search, max(points, 2), self._full
        if self.city:
            envelope = self.city.survey.envelope
            top = search.cost(full.poses) if full else envelope.least_cost(envelope.all_weight)
            budgets = (top * k / points for k in range(1, points + (full is None)))
            plans = [(self.within_budget(budget, 1 / points).poses, False) for budget in budgets]
        else:
            covers = frontier(search.sampled.cover_problem, search.options(1.0), points=points)
            plans = [
                (self._poses(search.sampled, cover), cover.status == "optimal" and self.is_exact)
                for cover in (covers[:-1] if full else covers)
            ]
        if full:
            cheaper = (one for one in plans if search.cost(one[0]) < search.cost(full.poses))
            plans = [*cheaper, (full.poses, full.proven)]
        seen = np.array([-1.0, *(search.seen_weight(poses) for poses, _ in plans)])
        return list(compress(plans, seen[1:] > np.maximum.accumulate(seen)[:-1]))

"""The most weight for a budget, afresh or from an earlier plan."""

from dataclasses import dataclass, field, replace

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.bounds import ROUNDING, checked_lower_bound, checked_upper_bound
from ocpgeo.core.model.poses import Poses
from ocpgeo.cover import Cover, CoverProblem, SolveOptions, cheapest_as_good
from ocpgeo.planners.search.counted import best_within_limits
from ocpgeo.planners.search.effort import EFFORT
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.full_cover import with_neighbours
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import Solution

_FEW_SITES, _NEIGHBOURS = 100, 10


@dataclass(frozen=True)
class Budget:
    """An amount to spend on cameras and their sites."""

    search: FreshSearch
    amount: float
    # If not, this is one step of a longer search, whose share of the effort is already small.
    is_whole_search: bool = field(default=False, kw_only=True)

    def cost(self, poses: Poses) -> float:
        return self.search.placement.hardware.cost(poses)

    def fits(self, poses: Poses) -> bool:
        return len(poses) <= self._cameras_left and self.cost(poses) <= self.amount + ROUNDING

    @property
    def _cameras_left(self) -> float:
        return self.search.placement.hardware.cameras_left

    def spent_on(
        self,
        problem: CoverProblem,
        options: SolveOptions,
        paid: float = 0.0,
        start: Ints | None = None,
    ) -> Cover:
        """Choose the columns that see the most, for what is left once this much is paid."""
        return best_within_limits(problem, self.amount - paid, self._cameras_left, options, start)

    def fresh(self, effort: float = 1.0) -> Solution:
        """See the most weight. That is proven only if no cheaper plan sees as much."""
        search, placement, city = self.search, self.search.placement, self.search.city
        hardware, allowance = placement.hardware, placement.allowance
        matrix = search.matrix_for(self.amount)
        options = allowance.options(effort, wants_bound=not city)
        # An exact search may end in a proof, which takes longer. The idealised scene's figures are
        # compared with published ones, and stay as they are from release to release.
        if self.is_whole_search and not (city or search.is_exact or hardware.district.idealised):
            options = replace(options, work=EFFORT.work_of_budget(matrix.problem.matrix.nnz))
        cover = self.spent_on(matrix.problem, options)
        if city:
            bound = city.curves.envelope.most_weight(self.amount)
            may_see_all = bound >= city.curves.envelope.all_weight - ROUNDING
        else:
            bound = min(cover.bound, float(placement.rows.weight[placement.reachable].sum()))
            may_see_all = cover.covered_weight >= matrix.coverable_weight - ROUNDING
        if may_see_all and not allowance.stopped and search.full and self.fits(search.full.poses):
            full = search.full
            return replace(full, bound=placement.seen_weight(full.poses), cost_bound=full.bound)
        poses = search.turned(matrix.poses(cover))
        if city:
            poses = self._shifted(poses, effort)
        if self.amount < hardware.mounts.cost.min() + hardware.cheapest_camera:
            return Solution(poses, placement.seen_weight(poses), True, cost_bound=0.0)
        sees_the_most, cost_bound = search.is_exact and cover.status == "optimal", None
        if city:
            cost_bound = city.curves.envelope.least_cost(placement.seen_weight(poses))
        elif not allowance.stopped and (sees_the_most or cover.cost < self.amount - ROUNDING):
            poses, cost_bound = self._as_cheap_as_can_be(matrix, cover, poses)
        seen, cost = placement.seen_weight(poses), hardware.cost(poses)
        # A plan can beat an estimate, and is then the better estimate itself.
        bound = checked_upper_bound(bound, seen) if search.is_exact else max(bound, seen)
        if cost_bound is not None:
            cost_bound = (checked_lower_bound if search.is_exact else min)(cost_bound, cost)
        proven = sees_the_most and cost_bound is not None and cost <= cost_bound + ROUNDING
        return Solution(poses, bound, proven, cost_bound)

    def _shifted(self, poses: Poses, effort: float) -> Poses:
        """Choose a city's small plan again, among its own sites and their neighbours.

        The tiles' shortlist has few sites, and misses the best where the weight is uneven.
        """
        placement = self.search.placement
        if not 0 < len(poses.sites) <= _FEW_SITES or placement.allowance.is_spent():
            return poses
        sites = sorted(with_neighbours(placement, poses, _NEIGHBOURS))
        matrix = placement.matrix(placement.sample, sites)
        options = placement.allowance.options(effort, wants_bound=False)
        cover = self.spent_on(matrix.problem, options, start=matrix.columns_like(poses))
        return max(poses, self.search.turned(matrix.poses(cover)), key=placement.seen_weight)

    def _as_cheap_as_can_be(
        self, matrix: CandidateMatrix, cover: Cover, poses: Poses
    ) -> tuple[Poses, float]:
        """Look for cheaper cameras that see as much as `poses`, and bound what they can cost."""
        search, weight = self.search, self.search.placement.seen_weight
        effort = 1.0 if search.is_exact else EFFORT.cost_of_budget
        least = cheapest_as_good(matrix.problem, cover, search.placement.allowance.options(effort))
        if least.cost < cover.cost - ROUNDING:
            cheaper = search.turned(matrix.poses(least))
            is_as_good = weight(cheaper) >= weight(poses) - ROUNDING
            poses = cheaper if is_as_good and len(cheaper) <= self._cameras_left else poses
        return poses, least.bound

    def revised(self, earlier: Poses) -> Solution | None:
        """Drop the earlier cameras that do least, and spend what is left beside the others.

        Gives None if a fresh plan sees far more.
        """
        placement = self.search.placement
        poses = self._cut(placement.without_idle_cameras(earlier))
        has_money = self.amount - self.cost(poses) >= placement.hardware.cheapest_camera - ROUNDING
        if has_money and len(poses) < self._cameras_left:
            poses = self._topped_up(poses)
        rival = self._rival(seen := placement.seen_weight(poses))
        rivals = placement.seen_weight(rival.poses)
        if seen < (1 - EFFORT.worst_loss) * rivals:
            return None
        is_as_good, cost = seen >= rivals - ROUNDING, self.cost(poses)
        return Solution(
            poses,
            max(rival.bound, seen),
            rival.proven and is_as_good and cost <= self.cost(rival.poses) + ROUNDING,
            min(rival.cost_bound, cost) if rival.cost_bound and is_as_good else None,
        )

    def _cut(self, poses: Poses) -> Poses:
        if self.fits(poses):
            return poses
        placement = self.search.placement
        matrix = placement.among(poses)
        return matrix.poses(
            self.spent_on(matrix.problem, placement.allowance.options(EFFORT.repair))
        )

    def _topped_up(self, poses: Poses) -> Poses:
        rest = Budget(self.search.holding(poses), self.amount - self.cost(poses))
        return Poses.joined([poses, rest.fresh().poses])

    def _rival(self, seen: float) -> Solution:
        """Make the fresh plan against which a revision that sees this much is measured."""
        return replace(self, search=self.search.rival, is_whole_search=False).fresh()

"""A full cover, or a share at least cost, with no earlier plan and no cable.

A goal short of full cover is solved on the sample, and the cameras are then turned to suit every
row. A sample only estimates the weight that a plan sees. So the bound of such a goal is an
estimate too, and proves nothing, unless the sample is all of the rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocpgeo.core.model.bounds import ROUNDING, checked_lower_bound
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.cover import NoCoverFound, cheapest_share
from ocpgeo.planners.search.city import City
from ocpgeo.planners.search.effort import EFFORT, TILES
from ocpgeo.planners.search.full_cover import full_cover
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.tiles import Tiling
from ocpgeo.planners.search.turning import turned

_NEARLY_ALL = 0.95  # from this share of the weight on, a city's full plan has the better cameras
_TRIMMING_TRIES = 4  # a trim by the rows' weight can fall short by the audit's
_SHORTLIST_SURPLUS = 1.1  # a share costs more than its bound


@dataclass(frozen=True)
class Share:
    """A weight to be seen."""

    weight: float
    shortfall: Callable[[Poses], float]  # by the worst measure; negative if some is to spare


@dataclass(frozen=True)
class FreshSearch:
    """A placement problem and the means to solve it, whole or in tiles."""

    placement: PlacementProblem
    tile_m: float | None  # None: tiles if the sample is too large without. 0: never
    workers: Workers
    name: str = ""  # tells its stored tiles from those of another search in the same plan

    def on(self, placement: PlacementProblem, name: str) -> "FreshSearch":
        return FreshSearch(placement, self.tile_m, self.workers, f"{self.name}{name} ")

    @cached_property
    def quick(self) -> "FreshSearch":
        return self.on(self.placement.at_effort(EFFORT.quick), "quick")

    @property
    def rival(self) -> "FreshSearch":
        """The search whose plan a revision is measured against."""
        return self if len(self.placement.sample) <= EFFORT.unsampled_rest else self.quick

    def holding(self, held: Poses) -> "FreshSearch":
        """Make the search for what a revision adds to these cameras."""
        return self.on(self.placement.at_effort(EFFORT.revision).holding(held), "rest")

    @cached_property
    def city(self) -> City | None:
        placement, tile_m = self.placement, self.tile_m
        is_city = len(placement.sample) > TILES.untiled_samples if tile_m is None else tile_m > 0
        if not (is_city and placement.rows.is_local):
            return None
        return City(Tiling.of(placement, tile_m, self.name), self.workers, tile_m is None)

    @property
    def is_exact(self) -> bool:
        """Whether the sample is every row, which makes its bounds strict."""
        return not self.city and len(self.placement.sample) == len(self.placement.rows)

    def meet(self, share: Share | None) -> Solution:
        """See a share, or with None all that can be seen."""
        if share:
            return self.for_share(share)
        if not any(camera.kept for camera in self.placement.hardware.given.cameras):
            return self.full_cover()
        # Where the kept cameras are most of a plan, what they leave is quick to cover.
        rest = self.placement.residual(NO_POSES)
        if not rest.reachable.any():
            return Solution(NO_POSES, 0.0, True)
        return self.on(rest, "rest").full_cover()

    def full_cover(self) -> Solution:
        """Cover every reachable row, with a bound on the cost."""
        if isinstance(self._attempt, NoCoverFound):
            raise self._attempt
        return self._attempt

    @cached_property
    def _attempt(self) -> Solution | NoCoverFound:
        try:
            return self.city.full_cover() if self.city else full_cover(self.placement)
        except NoCoverFound as error:
            return error

    @property
    def full(self) -> Solution | None:
        """The full cover, or None if a cap on cameras leaves none."""
        return self._attempt if isinstance(self._attempt, Solution) else None

    def matrix_for(self, budget: float) -> CandidateMatrix:
        """List the candidates for a plan of this cost. A city's are a shortlist from its tiles."""
        if not self.city:
            return self.placement.sampled
        envelope, poses = self.city.curves.envelope, self.city.curves.shortlist(budget)
        if envelope.most_weight(budget) >= _NEARLY_ALL * envelope.all_weight and self.full:
            poses = Poses.joined([poses, self.full.poses])
        return self.placement.among(poses.distinct())

    def turned(self, poses: Poses) -> Poses:
        """Turn cameras that were chosen on the sample to suit every row."""
        is_settled = self.is_exact or self.placement.rows.backup.any()
        return poses if is_settled else turned(self.placement, poses)

    def for_share(self, share: Share) -> Solution:
        """See a share at least cost; or if no plan sees that much, all that can be seen.

        The sample flatters a plan a little, so more is asked of it until no measure falls short.
        """
        bound = self.city.curves.envelope.least_cost(share.weight) if self.city else None
        matrix = self.matrix_for(_SHORTLIST_SURPLUS * (bound or 0.0))
        asked, coverable, start = share.weight, matrix.coverable_weight, None
        while asked < coverable:
            effort = 1.0 if start is None else 2 * EFFORT.repair
            options = self.placement.allowance.options(effort, wants_bound=bound is None)
            cover = cheapest_share(matrix.problem, asked / coverable, options, start=start)
            bound = cover.bound if bound is None else bound
            poses, start = self.turned(matrix.poses(cover)), cover.selected
            if (short := share.shortfall(poses)) <= ROUNDING:
                return self.trimmed(poses, share, bound)
            asked = max(asked, cover.covered_weight) + max(short, 1e-3 * coverable)
        if self.full is None or share.shortfall(self.full.poses) >= -ROUNDING:
            return self.full_cover()
        return self.trimmed(self.full.poses, share, bound or 0.0)

    def trimmed(self, poses: Poses, share: Share, bound: float) -> Solution:
        """Drop the cameras that are not needed for a share, judged on every row."""
        placement = self.placement
        matrix, start = placement.among(poses), np.arange(len(poses))
        seen = placement.seen_weight(poses)
        kept = seen + share.shortfall(poses)
        for _ in range(_TRIMMING_TRIES):
            options = placement.allowance.options(EFFORT.repair, wants_bound=False)
            part = min(kept / matrix.coverable_weight, 1.0)
            fewer = matrix.poses(cheapest_share(matrix.problem, part, options, start=start))
            if (short := share.shortfall(fewer)) <= ROUNDING:
                poses = fewer
                break
            kept = min(placement.seen_weight(fewer) + short, seen)
        cost = placement.hardware.cost(poses)
        bound = checked_lower_bound(bound, cost) if self.is_exact else min(bound, cost)
        return Solution(poses, bound, self.is_exact and cost <= bound + ROUNDING)

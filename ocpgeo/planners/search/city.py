"""A city's plans and bounds, put together from those of its tiles."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.model.poses import Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.cover import (
    CapError,
    Envelope,
    NoCoverFound,
    Tangent,
    common_unit,
    round_up,
)
from ocpgeo.cover.calls import cheapest_of_few
from ocpgeo.planners.search.effort import SAMPLES, TILES
from ocpgeo.planners.search.full_cover import full_cover, solution_of
from ocpgeo.planners.search.placement import Solution
from ocpgeo.planners.search.tile_work import bound_tile, plan_tile, trace_tile
from ocpgeo.planners.search.tiles import Tiling


@dataclass(frozen=True)
class TileCurves:
    """Each tile's curve of weight against cost, as the tangents that lie above it."""

    envelope: Envelope
    poses: list[Poses]  # by tile, in the numbering of its tangents' columns

    def shortlist(self, budget: float) -> Poses:
        """List the poses that the tiles' relaxations favour at their shares of this budget."""
        favoured = zip(self.poses, self.envelope.favoured(budget), strict=True)
        return Poses.joined([poses.only(columns) for poses, columns in favoured])


@dataclass(frozen=True)
class City:
    """A placement problem that is too large for one matrix, and the workers for its tiles."""

    tiling: Tiling
    workers: Workers
    may_widen: bool  # the user has not set the tiles' size

    @cached_property
    def _of_full_cover(self) -> Tiling:
        """The tiles of a full cover and its bound, which must all have the same sample."""
        whole = self.tiling.whole
        fine = whole.fine_sample(math.inf)
        rows = fine.rows
        # Where each row has very many viewers, a city can afford only some of the rows.
        if fine.nonzeros > max(SAMPLES.per_bounded_point * len(rows), SAMPLES.whole_nonzeros):
            rows = rows.thinned(2 * fine.spacing_m)
        return replace(self.tiling, whole=replace(whole, sample=rows), is_by_work=self.may_widen)

    def full_cover(self) -> Solution:
        """Cover each tile, and then choose again at the seams."""
        planned = self._of_full_cover.solved(self.workers, plan_tile, "Planned")
        bounds, *kinds = zip(*planned, strict=True)
        inner, outer, rivals = map(Poses.joined, kinds)
        progress("Joining the tiles")
        try:
            poses = self._joined(Poses.joined([inner, outer]).distinct(), rivals.distinct())
        except NoCoverFound:  # two tiles may each have filled a pole between them
            poses = Poses.joined([inner, self._rest_beside(inner)])
        return solution_of(self.tiling.whole, poses, self._added(bounds))

    def _joined(self, chosen: Poses, rivals: Poses) -> Poses:
        whole = self.tiling.whole
        matrix = whole.among(Poses.joined([chosen, rivals]))
        options = whole.allowance.options(TILES.share(whole.rows.extent_m), wants_bound=False)
        return matrix.poses(cheapest_of_few(matrix.problem, options, start=np.arange(len(chosen))))

    def _rest_beside(self, held: Poses) -> Poses:
        try:
            return full_cover(self.tiling.whole.residual(held)).poses
        except CapError as error:  # which proves nothing, since other cameras could have been held
            raise NoCoverFound(str(error)) from None

    def least_cost(self) -> float:
        """Bound the cost of a full cover, with no search."""
        return self._added(self._of_full_cover.solved(self.workers, bound_tile, "Bounded"))

    def _added(self, bounds: Iterable[float]) -> float:
        hardware = self.tiling.whole.hardware
        costs = np.append(hardware.mounts.cost, hardware.lens_costs)
        return round_up(math.fsum(bounds), common_unit(costs))

    @cached_property
    def curves(self) -> TileCurves:
        results = self.tiling.solved(self.workers, trace_tile, "Traced")
        envelope = Envelope([[Tangent(*line) for line in lines] for lines, _ in results])
        return TileCurves(envelope, [poses for _, poses in results])

"""A city's plans and bounds, put together from those of its tiles.

For a bound, each camera and pole is charged to a tile by the share of its rows that lie there.
The shares add up to one, so the tiles' bounds may be added.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.cover import (
    CoverProblem,
    Envelope,
    Tangent,
    common_unit,
    least_cost,
    round_up,
    tangents,
)
from ocpgeo.planners.search.effort import SAMPLES, TILES
from ocpgeo.planners.search.full_cover import bound_options, solution_of
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import FineSample, Solution
from ocpgeo.planners.search.rows import Rows, within
from ocpgeo.planners.search.tiles import Tile, Tiling
from ocpgeo.planners.search.waves import cover_in_waves

T = TypeVar("T")
Line = tuple[float, float, Ints]  # the fields of a Tangent, which the cache can store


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
    def _fine_sample(self) -> FineSample:
        return self.tiling.whole.fine_sample(math.inf)

    @cached_property
    def unbounded_cover(self) -> Solution:
        tiling = self.tiling
        if self.may_widen:
            tiling = tiling.widened(self._fine_sample.nonzeros, TILES.least_tiles)
        return cover_in_waves(tiling, self.workers)

    def full_cover(self) -> Solution:
        found = self.unbounded_cover
        return solution_of(self.tiling.whole, found.poses, self.least_cost(found.missed))

    def least_cost(self, missed: Rows | None = None) -> float:
        """Bound the cost of a full cover. Rows that a cover of the sample `missed` raise it."""
        whole, fine = self.tiling.whole, self._fine_sample
        # Where each row has very many viewers, a city can afford only some of the rows.
        step = 1
        if fine.nonzeros > max(SAMPLES.per_bounded_point * len(fine.rows), SAMPLES.few_nonzeros):
            step = 4 if fine.nonzeros >= SAMPLES.city_nonzeros else 2
        rows = fine.rows.thinned(step * fine.spacing_m) if step > 1 else fine.rows
        rows = rows if missed is None else rows.joined([rows, missed])
        tiling = replace(self.tiling, whole=replace(whole, sample=rows, rows=rows))
        # The shares depend on the rows, so stored tiles of other rows must not be mixed in.
        tiling = replace(tiling, name=f"{tiling.name}{len(rows)} rows ")
        if self.may_widen:
            tiling = tiling.widened(fine.nonzeros / step**2, TILES.least_bounded_tiles)
        bounds = self._of_each_tile(tiling, bound_tile, "Bounded")
        costs = np.append(whole.hardware.mounts.cost, whole.hardware.lens_costs)
        return round_up(math.fsum(bounds), common_unit(costs))

    @cached_property
    def curves(self) -> TileCurves:
        results = self._of_each_tile(self.tiling, trace_tile, "Traced")
        envelope = Envelope([[Tangent(*line) for line in lines] for lines, _ in results])
        return TileCurves(envelope, [poses for _, poses in results])

    def _of_each_tile(self, tiling: Tiling, function: Callable[[Tile], T], done: str) -> list[T]:
        results = []
        for result in tiling.solved(
            self.workers, function, tiling.jobs(done.lower(), tiling.cells)
        ):
            results.append(result)
            progress(f"{done} {len(results)} of {len(tiling.cells)} tiles", passing=True)
        return results


def bound_tile(tile: Tile) -> float:
    placement = tile.within(tile.placement.hardware.rules.range_m)
    problem = _own_share(tile, placement.matrix(placement.sample))
    return least_cost(problem, bound_options(placement))[0]


def trace_tile(tile: Tile) -> tuple[list[Line], Poses]:
    """Find the tile's tangents, and the poses that their columns are numbers of."""
    placement = tile.within(tile.placement.hardware.rules.range_m)
    options = placement.allowance.options(TILES.tangents)
    lines = tangents(_own_share(tile, placement.sampled), options)[0]
    used = np.unique(np.concatenate([line.columns for line in lines]))
    fields: list[Line] = [
        (line.free, line.rate, np.searchsorted(used, line.columns)) for line in lines
    ]
    return fields, tile.in_whole_plan(placement.sampled.candidates.poses.only(used))


def _own_share(tile: Tile, posed: CandidateMatrix) -> CoverProblem:
    """Pose the problem of the tile's own rows, with its share of each cost."""
    problem, inside = posed.problem, within(posed.rows.xy, tile.box, 0)

    def share_inside(seen: sparse.csc_array) -> Floats:
        return np.asarray((seen.T @ inside.astype(np.int32)) / np.maximum(np.diff(seen.indptr), 1))

    site_sees = by_site(problem.matrix, problem.site, len(problem.site_cost))
    # The engine would copy the whole matrix to drop the rows that nothing sees.
    own = inside & (np.bincount(site_sees.indices, minlength=len(inside)) > 0)
    return CoverProblem(
        problem.matrix[own],
        cost=problem.cost * share_inside(problem.matrix),
        weight=problem.weight[own],
        demand=problem.demand[own],
        site=problem.site,
        site_cost=problem.site_cost * share_inside(site_sees),
        site_cap=problem.site_cap,
        forced=problem.forced,
    )

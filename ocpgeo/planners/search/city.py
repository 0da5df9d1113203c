"""A city's plans and bounds, put together from those of its tiles.

For a bound, each camera and pole is charged to a tile by the share of its points that lie there.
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
from ocpgeo.planners.search.effort import TILES
from ocpgeo.planners.search.full_cover import bound_options, solution_of
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.tiles import Tile, Tiling, within
from ocpgeo.planners.search.waves import cover_in_waves
from ocpgeo.planners.sightlines.sampling import FineSample
from ocpgeo.sight.targets.points import Targets

T = TypeVar("T")
Line = tuple[float, float, Ints]  # the fields of a Tangent, which the cache can store


@dataclass(frozen=True)
class TileCurves:
    """Each tile's curve of weight against cost, as the tangents that lie above it."""

    envelope: Envelope
    poses: list[Poses]  # by tile, in the numbering of its tangents' columns
    stopped: str | None

    def shortlist(self, budget: float) -> Poses:
        """List the poses that the tiles' relaxations favour at their shares of this budget."""
        favoured = zip(self.poses, self.envelope.favoured(budget), strict=True)
        return Poses.joined([poses.only(columns) for poses, columns in favoured])


@dataclass(frozen=True)
class City:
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
        bound, stopped = self.least_cost(found.missed)
        return solution_of(self.tiling.whole, found.poses, bound, found.stopped or stopped)

    def least_cost(self, missed: Targets | None = None) -> tuple[float, str | None]:
        """Bound the cost of a full cover, and say why the work stopped early.

        The targets that a cover of the sample `missed` are hard to see, and raise the bound.
        """
        whole, sample = self.tiling.whole, self._fine_sample.for_a_bound()
        rows = sample.points if missed is None else Targets.joined([sample.points, missed])
        tiling = replace(self.tiling, whole=replace(whole, samples=rows, targets=rows))
        # The shares depend on the rows, so stored tiles of other rows must not be mixed in.
        tiling = replace(tiling, name=f"{tiling.name}{len(rows)} rows ")
        if self.may_widen:
            tiling = tiling.widened(sample.nonzeros, TILES.least_bounded_tiles)
        bounds, stopped = self._of_each_tile(tiling, bound_tile, "Bounded")
        costs = np.append(
            whole.hardware.mounts.cost, [lens.cost for lens in whole.hardware.rules.lenses]
        )
        return round_up(math.fsum(bounds), common_unit(costs)), stopped

    @cached_property
    def curves(self) -> TileCurves:
        results, stopped = self._of_each_tile(self.tiling, trace_tile, "Traced")
        envelope = Envelope([[Tangent(*line) for line in lines] for lines, _ in results])
        return TileCurves(envelope, [poses for _, poses in results], stopped)

    def _of_each_tile(
        self, tiling: Tiling, function: Callable[[Tile], tuple[T, str | None]], done: str
    ) -> tuple[list[T], str | None]:
        cells, results, stopped = tiling.cells, [], None
        for result, cut_short in self.workers(function, tiling.jobs(done.lower(), cells)):
            results.append(result)
            stopped = stopped or cut_short
            progress(f"{done} {len(results)} of {len(cells)} tiles", passing=True)
        return results, stopped


def bound_tile(tile: Tile) -> tuple[float, str | None]:
    placement = _started(tile)
    problem = _own_share(tile, placement.problem(placement.samples))
    return least_cost(problem, bound_options(placement))


def trace_tile(tile: Tile) -> tuple[tuple[list[Line], Poses], str | None]:
    """Find the tile's tangents, and the poses that their columns are numbers of."""
    placement = _started(tile)
    problem = _own_share(tile, placement.sampled)
    lines, stopped = tangents(problem, placement.allowance.options(TILES.tangents))
    used = np.unique(np.concatenate([line.columns for line in lines]))
    fields: list[Line] = [
        (line.free, line.rate, np.searchsorted(used, line.columns)) for line in lines
    ]
    return (fields, tile.in_whole_plan(placement.sampled.candidates.poses.only(used))), stopped


def _started(tile: Tile) -> PlacementProblem:
    return tile.started(tile.placement.hardware.rules.range_m)


def _own_share(tile: Tile, posed: CandidateMatrix) -> CoverProblem:
    """Pose the problem of the tile's own points, with its share of each cost."""
    problem, inside = posed.cover_problem, within(posed.targets.xyz, tile.box, 0)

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

"""A city's plans and bounds, put together from those of its tiles.

For a bound, each camera and pole is charged to a tile by the share of its points that lie there.
The shares add up to one, so the tiles' bounds may be added.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.notices import progress
from ocpgeo.core.patterns import by_site
from ocpgeo.core.workers import Workers
from ocpgeo.cover import CoverProblem, Envelope, Tangent, least_cost, tangents
from ocpgeo.planners.sightlines.search import Found, Search
from ocpgeo.planners.sightlines.tiles import Tile, Tiling, within
from ocpgeo.planners.sightlines.waves import cover_in_waves

_BOUND_EFFORT = 2.0
_NEARLY_ALL = 0.95  # from this share of the weight on, the full plan's cameras are the better ones


@dataclass(frozen=True)
class City:
    tiling: Tiling
    workers: Workers

    @cached_property
    def unbounded_cover(self) -> Found:
        poses, stopped = cover_in_waves(self.tiling, self.workers)
        return Found(poses, 0.0, False, stopped)

    def full_cover(self) -> Found:
        found = self.unbounded_cover
        bound = math.fsum(self._of_each_tile(bound_tile, "Bounded"))
        cost = self.tiling.whole.cost(found.poses)
        return replace(found, bound=min(bound, cost), proven=bound >= cost - 1e-6)

    @cached_property
    def _surveys(self) -> list[Any]:
        return list(self._of_each_tile(survey_tile, "Surveyed"))

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope([[Tangent(*line) for line in lines] for lines, _ in self._surveys])

    def shortlist(self, budget: float) -> Floats:
        """The poses that are worth choosing among for this budget."""
        favoured = zip(self._surveys, self.envelope.favoured(budget), strict=True)
        poses = [own[columns] for (_, own), columns in favoured]
        if self.envelope.most_weight(budget) >= _NEARLY_ALL * self.envelope.all_weight:
            poses.append(self.unbounded_cover.poses)
        return np.unique(np.vstack(poses), axis=0)

    def _of_each_tile(self, function: Callable[[Tile], Any], done: str) -> Iterator[Any]:
        cells = self.tiling.cells
        for count, result in enumerate(
            self.workers(function, self.tiling.jobs(done.lower(), cells)), 1
        ):
            progress(f"{done} {count} of {len(cells)} tiles", passing=True)
            yield result


def bound_tile(tile: Tile) -> float:
    search, problem = _own_share(tile)
    return least_cost(problem, search.options(_BOUND_EFFORT))


def survey_tile(tile: Tile) -> tuple[list[tuple[float, float, Ints]], Floats]:
    """The fields of the tile's tangents, and the poses that their columns are numbers of."""
    search, problem = _own_share(tile)
    lines = tangents(problem, search.options(_BOUND_EFFORT))
    used = np.unique(np.concatenate([line.columns for line in lines]))
    return (
        [(line.free, line.rate, np.searchsorted(used, line.columns)) for line in lines],
        tile.in_whole_plan(search.sampled.candidates.poses[used]),
    )


def _own_share(tile: Tile) -> tuple[Search, CoverProblem]:
    """The tile's own points, with its share of each cost."""
    search = replace(tile.search, sites=tile.mounts_within(tile.search.choices.allowed.range_m))
    problem, inside = search.sampled.cover_problem, within(search.samples.xyz, tile.box, 0)

    def share_inside(seen: Any) -> Floats:
        return np.asarray((seen.T @ inside.astype(float)) / np.maximum(np.diff(seen.indptr), 1))

    site_sees = by_site(problem.matrix, problem.site, len(problem.site_cost))
    return search, CoverProblem(
        problem.matrix[inside],
        cost=problem.cost * share_inside(problem.matrix),
        weight=problem.weight[inside],
        demand=problem.demand[inside],
        site=problem.site,
        site_cost=problem.site_cost * share_inside(site_sees),
        site_cap=problem.site_cap,
        forced=problem.forced,
    )

"""The most area for a number of cameras."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ocpgeo.core.arrays import Shapes
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.model.bounds import checked_upper_bound
from ocpgeo.cover import CoverProblem, SolveOptions, best_within_budget
from ocpgeo.planners.venue.bearings import sightings, window_guards
from ocpgeo.planners.venue.floor import Floor, Guard
from ocpgeo.sight.targets.points import grid_within

_MOST_CROSSINGS = 60_000  # of view edges; beyond it the exact cells are too many
_SAMPLE_POINTS = 6000
_WINDOWS_PER_SITE = 24


@dataclass(frozen=True)
class Partial:
    guards: list[Guard]
    seen_fraction: float
    bound: float

    @property
    def proven(self) -> bool:
        return self.seen_fraction >= self.bound - 1e-6


@dataclass(frozen=True)
class AreaProblem:
    """A floor as weighted rows: the exact cells between its views if few enough, else a grid."""

    floor: Floor
    fanned: list[Guard]

    @cached_property
    def _cells(self) -> Shapes | None:
        floor = self.floor
        if (
            floor.keys.fov_deg < 360
            or shapely.get_num_coordinates(floor.all_round).sum() > _MOST_CROSSINGS
        ):
            return None
        rings = shapely.get_rings(shapely.get_parts(floor.all_round))
        edges = shapely.linestrings(edges_of(rings)[0].reshape(-1, 2, 2))
        stride = len(edges) // 500 + 1
        if (
            stride * len(shapely.STRtree(edges).query(edges[::stride], "crosses")[0])
            > 2 * _MOST_CROSSINGS
        ):
            return None
        return shapely.get_parts(shapely.polygonize(shapely.get_parts(floor.noded(edges))))

    @cached_property
    def _problem(self) -> tuple[list[Guard], CoverProblem]:
        floor = self.floor
        if self._cells is not None:
            xy = shapely.get_coordinates(shapely.point_on_surface(self._cells))
            weight = shapely.area(self._cells) / floor.shape.area
            return self.fanned, CoverProblem(sightings(floor, self.fanned, xy), weight=weight)
        xy = grid_within(floor.shape, np.sqrt(floor.shape.area / _SAMPLE_POINTS))
        guards, matrix = window_guards(floor, xy, _WINDOWS_PER_SITE)
        return guards, CoverProblem(matrix, weight=np.full(len(xy), 1 / len(xy)))

    def best(self, count: int, rivals: list[list[Guard]], options: SolveOptions) -> Partial:
        floor = self.floor
        pool, problem = self._problem
        cover = best_within_budget(problem, count, options)
        guards = max([[pool[c] for c in cover.selected], *rivals], key=floor.seen_fraction)
        seen = floor.seen_fraction(guards)
        if floor.keys.mounts != "corners":  # a place between the candidate sites may be better
            return Partial(guards, seen, min(count * floor.widest_view_m2 / floor.shape.area, 1.0))
        bound = cover.bound if self._cells is not None else self._loose_bound(count, guards, seen)
        most = min(floor.reachable.area / floor.shape.area + 1e-9, 1.0)
        return Partial(guards, seen, min(checked_upper_bound(bound, seen), most))

    def _loose_bound(self, count: int, guards: list[Guard], seen: float) -> float:
        """Bound the share seen by that of this plan, plus `count` times the best addition."""
        floor = self.floor
        left = floor.unseen(floor.shape, guards)
        widest_m2 = floor.widest_view_m2
        bounds = []
        for have, region in ((0.0, floor.shape), (seen, left)):
            adds_m2 = np.sort(
                np.minimum(shapely.area(shapely.intersection(floor.all_round, region)), widest_m2)
            )
            # Narrow cameras may all stand at the one best site.
            most_m2 = adds_m2[-count:].sum() if floor.keys.fov_deg >= 360 else count * adds_m2[-1]
            bounds.append(have + float(most_m2) / floor.shape.area)
        return min(bounds)

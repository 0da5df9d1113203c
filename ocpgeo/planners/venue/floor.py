"""A floor, the sites on it, and what a camera sees of it."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes, shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.polygons import mitred
from ocpgeo.core.recipe import VenueKeys
from ocpgeo.core.runtime.notices import counted, progress, warn
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.rays.isovist import isovist, sector, walls_of
from ocpgeo.sight.targets.points import grid_within

MAX_SITES = 30_000
_DEFAULT_WALL_SITES = 200
_DEFAULT_GRID_SITES = 400
_MOST_CROSSINGS = 2000
_PRECISION = 1e-9  # of the floor's width
_SLIVER = 1e-7  # of the floor's width: anything thinner is rounding
_STANDOFF_M = 0.1


class Guard(NamedTuple):
    site: int
    bearing_deg: float


class Floor:
    """A venue's floor and candidate sites, centred on itself, as map coordinates cost digits."""

    def __init__(self, polygon: shapely.Geometry, keys: VenueKeys) -> None:
        west, south, east, north = polygon.bounds
        self.origin = np.round([(west + east) / 2, (south + north) / 2])
        self.shape = shapely.transform(polygon, lambda xy: xy - self.origin)
        self.width_m = float(np.hypot(east - west, north - south))
        self.keys = keys
        self.walls = walls_of(self.shape)
        self._views: dict[Guard, shapely.Geometry] = {}

    @cached_property
    def sites(self) -> Floats:
        keys, found = self.keys, [self.walls[:, :2]]
        if keys.mounts != "corners":
            step_m = self._spacing_m(self.shape.length / _DEFAULT_WALL_SITES)
            self._check_count(self.shape.length / step_m)
            found += [shapely.get_coordinates(shapely.segmentize(self.shape, step_m))]
            found += [shapely.get_coordinates(self._wall_extensions)]
        if keys.mounts == "anywhere":
            step_m = self._spacing_m(np.sqrt(self.shape.area / _DEFAULT_GRID_SITES))
            self._check_count(self.shape.area / step_m**2)
            found += [grid_within(self.shape, step_m), self._crossings(), self._middles()]
        xy = np.vstack(found)
        snapped = (xy / (_SLIVER * self.width_m)).round() + 0.0
        first = np.unique(snapped, axis=0, return_index=True)[1]
        return np.asarray(xy[np.sort(first)])

    @cached_property
    def corner_count(self) -> int:
        """The corners are the first sites."""
        return len(np.unique(self.walls[:, :2], axis=0))

    @cached_property
    def wall_bearings_deg(self) -> list[list[float]]:
        """For each site, the directions of the walls that meet there."""
        lines = shapely.STRtree(shapely.linestrings(self.walls.reshape(-1, 2, 2)))
        site, wall = lines.query(shapely.points(self.sites), "dwithin", _PRECISION * self.width_m)
        found: list[list[float]] = [[] for _ in self.sites]
        for at, offsets in zip(
            site, self.walls[wall].reshape(-1, 2, 2) - self.sites[site, None], strict=True
        ):
            offsets = offsets[np.hypot(*offsets.T) > _SLIVER * self.width_m]
            found[at] += np.degrees(np.arctan2(*offsets.T)).tolist()
        return found

    def _spacing_m(self, usual_m: float) -> float:
        return self.keys.site_spacing_m or min(usual_m, (self.keys.range_m or np.inf) / 2)

    def _check_count(self, sites: float) -> None:
        if sites > MAX_SITES:
            raise InputError(
                f"That makes about {sites:,.0f} sites, and the limit is {MAX_SITES:,}. "
                "Raise site_spacing_m."
            )

    @cached_property
    def _wall_extensions(self) -> Shapes:
        """Each wall carried on across the floor. What is seen changes most along these lines."""
        start = np.vstack([self.walls[:, :2], self.walls[:, 2:]])
        end = np.vstack([self.walls[:, 2:], self.walls[:, :2]])
        along = (end - start) / np.hypot(*(end - start).T)[:, None]
        just_on = end + 10 * _SLIVER * self.width_m * along
        inner = shapely.contains_xy(self.shape.buffer(-_PRECISION * self.width_m), *just_on.T)
        rays = shapely.linestrings(np.stack([just_on, end + self.width_m * along], axis=1)[inner])
        stops = shapely.shortest_line(
            shapely.points(end[inner]), shapely.intersection(rays, self.shape.boundary)
        )
        return stops[~shapely.is_missing(stops)]

    def _middles(self) -> Floats:
        circles = shapely.minimum_bounding_circle(shapely.get_parts(self.shape))
        xy = shapely.get_coordinates(shapely.centroid(circles))
        return np.asarray(xy[shapely.contains_xy(self.shape, *xy.T)])

    def _crossings(self) -> Floats:
        lines = self._wall_extensions
        one, other = shapely.STRtree(lines).query(lines, predicate="crosses")
        xy = shapely.get_coordinates(
            shapely.intersection(lines[one[one < other]], lines[other[one < other]])
        )
        return np.asarray(xy[:: len(xy) // _MOST_CROSSINGS + 1])

    @cached_property
    def all_round(self) -> Shapes:
        """What each site sees, within the range."""
        progress(f"Working out the view from {counted(len(self.sites), 'site')}")

        def view(xy: Floats) -> shapely.Geometry:
            seen = isovist(self.walls, xy, _PRECISION * self.width_m)
            limited = self.keys.range_m is not None and self.keys.range_m < self.width_m
            return (
                _areal(seen.intersection(sector(xy, 0, 360, self.keys.range_m or 0)))
                if limited
                else seen
            )

        return shapes(parallel_map(view, list(self.sites)))

    @cached_property
    def reachable(self) -> shapely.Geometry:
        """Corners alone see every part of a polygon, unless the range is too short."""
        return self.shape if self.keys.range_m is None else self.union(self.all_round)

    @property
    def widest_view_m2(self) -> float:
        return float(np.radians(self.keys.fov_deg) * (self.keys.range_m or self.width_m) ** 2 / 2)

    def seers_of(self, xy: Floats) -> shapely.Geometry:
        """A region that holds every place from which a point is seen."""
        region = isovist(self.walls, xy, _PRECISION * self.width_m)
        if self.keys.range_m is None:
            return region
        return region.intersection(sector(xy, 0, 360, 1.001 * self.keys.range_m))

    def view(self, guard: Guard) -> shapely.Geometry:
        if self.keys.fov_deg >= 360:
            return self.all_round[guard.site]
        if guard not in self._views:
            wedge = sector(
                self.sites[guard.site], guard.bearing_deg, self.keys.fov_deg, 2 * self.width_m, 8
            )
            self._views[guard] = _areal(self.all_round[guard.site].intersection(wedge))
        return self._views[guard]

    def views(self, guards: Iterable[Guard]) -> Shapes:
        return shapes(map(self.view, guards))

    def union(self, views: Shapes) -> shapely.Geometry:
        """Merge views on a fine grid, where overlay cannot fail on nearly equal lines."""
        return _areal(shapely.union_all(views, grid_size=self._grid_m))

    def noded(self, lines: Shapes) -> shapely.Geometry:
        return shapely.unary_union(shapely.multilinestrings(lines), grid_size=self._grid_m)

    def minus(self, region: shapely.Geometry, seen: shapely.Geometry) -> shapely.Geometry:
        return _areal(shapely.difference(region, seen, grid_size=self._grid_m))

    @cached_property
    def _grid_m(self) -> float:
        return float(2.0 ** np.floor(np.log2(_PRECISION * self.width_m)))

    def unseen(self, region: shapely.Geometry, guards: Iterable[Guard]) -> shapely.Geometry:
        return self.minus(region, self.union(self.views(guards)))

    def gaps(self, guards: Iterable[Guard]) -> Shapes:
        """The parts that could be seen, and are not."""
        return self.solid_parts(self.unseen(self.reachable, guards))

    def solid_parts(self, region: shapely.Geometry) -> Shapes:
        parts = shapely.get_parts(region.buffer(-_SLIVER * self.width_m, join_style="mitre"))
        return parts[~shapely.is_empty(parts)]

    def seen_fraction(self, guards: Iterable[Guard]) -> float:
        left = self.unseen(self.shape, guards)
        return float(1 - left.area / self.shape.area) if len(self.solid_parts(left)) else 1.0


def _areal(geometry: shapely.Geometry) -> shapely.Geometry:
    """Drop the lines and points that an overlay leaves where two shapes only touch."""
    if isinstance(geometry, shapely.Polygon | shapely.MultiPolygon):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(parts[shapely.area(parts) > 0].tolist())


def without_buildings(outline: shapely.Geometry, footprints: Shapes) -> shapely.Geometry:
    """Cut buildings out of a venue, unless it is a hall inside one."""
    inside = footprints[shapely.area(shapely.intersection(footprints, outline)) > 0]
    if outline.intersection(shapely.union_all(inside)).area > 0.9 * outline.area:
        warn(
            "The venue lies inside a mapped building, "
            "so it is taken as a hall and no building is cut out."
        )
        return outline
    grown = mitred(inside, _STANDOFF_M, 2)
    parts = shapely.get_parts(outline.difference(shapely.union_all(grown).simplify(0.01)))
    return shapely.union_all(parts[shapely.area(parts) >= min(1.0, outline.area / 100)])

"""Points that no camera may have in view."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.optics import DORI_PX_PER_M
from ocpgeo.core.model.scene import BLOCKS, Scene, Zone
from ocpgeo.sight.rays.viewer import Points
from ocpgeo.sight.targets.points import grid_within, points_on_lines

GUARD_M = 1.0  # around each zone, so that no view slips in between two points
_EDGE_SPACING_M = 0.5
_INNER_SPACING_M = 2.0
_UPWARD_SPACING_M = 1.0
_ANKLE_M = 0.1
_OFF_WALL_M = 0.05  # so that a wall does not hide its own points
_CLOSE_M = 300.0  # from the area. At each doubling of it, the points lie twice as far apart
_HORIZON_M = 20_000.0
_MOST_POINTS = 20_000_000


def private_points(
    zones: Sequence[Zone],
    scene: Scene,
    targets_xyz: Floats,
    around: shapely.Geometry,
    reach_m: float,
) -> Points:
    """List the points of each privacy zone that a camera in or `around` the area could reach.

    They are its edge, guard line and inside, at ground and at target height, and its buildings.
    The targets in it are private too, or a plan would seek out views that slip between the others.
    """
    found, inside = [np.empty((0, 3))], np.zeros(len(targets_xyz), dtype=bool)
    for zone in (zone for zone in zones if zone.privacy):
        polygons = shapely.get_parts(zone.shape)
        guards = shapely.buffer(polygons, GUARD_M, quad_segs=16)
        rings = shapely.get_parts(shapely.boundary(np.append(polygons, guards)))
        inside |= shapely.intersects_xy(zone.shape, *targets_xyz[:, :2].T)
        for band, coarseness in _bands(around, reach_m + _CLOSE_M):
            spacing_m, parts = coarseness * _INNER_SPACING_M, _clipped(polygons, band, 2)
            if (count := 2 * shapely.area(parts).sum() / spacing_m**2) > _MOST_POINTS:
                raise InputError(
                    f"The privacy zone '{zone.name}' needs {count:,.0f} sample points, and the "
                    f"limit is {_MOST_POINTS:,}. Draw it smaller, or plan the area in parts."
                )
            edge_xy = points_on_lines(_clipped(rings, band, 1), coarseness * _EDGE_SPACING_M)[0]
            xy = np.vstack([edge_xy, *(grid_within(part, spacing_m) for part in parts)])
            floor_m = scene.floor_m(xy)
            found += [
                np.column_stack([xy, floor_m + up]) for up in (_ANKLE_M, scene.target_height_m)
            ]
        found += [building_points(zone, scene), building_points(zone, scene, GUARD_M, 3)]
    xyz = np.vstack([*found, targets_xyz[inside]])
    return Points(xyz, np.zeros(len(xyz)))


def _bands(around: shapely.Geometry, reach_m: float) -> Iterator[tuple[shapely.Geometry, int]]:
    """Cut the ground within reach into bands, each with how many times coarser it is sampled."""
    box, inner, coarseness = shapely.envelope(around), shapely.Polygon(), 1
    while coarseness * _CLOSE_M / 2 < min(reach_m, _HORIZON_M):
        outer = box.buffer(coarseness * _CLOSE_M, join_style="mitre")
        yield outer - inner, coarseness
        inner, coarseness = outer, 2 * coarseness


def _clipped(geometry: Shapes, band: shapely.Geometry, dimensions: int) -> Shapes:
    cut = np.where(shapely.contains(band, geometry), geometry, shapely.intersection(geometry, band))
    parts = shapely.get_parts(cut)
    return parts[(shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)]


def building_points(
    zone: Zone, scene: Scene, away_m: float = _OFF_WALL_M, coarseness: float = 1
) -> Floats:
    """List points just off the walls, on every floor, and over the roofs of a zone's buildings.

    A building that lies mostly in the zone counts whole, since footprints are drawn roughly. Of
    any other, the part in the zone counts, unless that is a mere sliver.
    """
    solids = scene.solids.of_kind(*BLOCKS)
    solids = solids.only(shapely.intersects(zone.shape, solids.geometry) & ~solids.is_thin)
    found = [np.empty((0, 3))]
    for outline, bottom_m, top_m in zip(
        solids.geometry, solids.bottom_m, solids.top_m, strict=True
    ):
        own, shell = outline & zone.shape, outline.buffer(away_m, join_style="mitre")
        if own.area < outline.area / 2 and own.buffer(-GUARD_M / 2).is_empty:
            continue
        part = (
            shell.buffer(GUARD_M) if own.area >= outline.area / 2 else own.buffer(GUARD_M + away_m)
        )
        walls = _clipped(shapely.get_parts(shell.boundary), part, 1)
        xy = points_on_lines(walls, coarseness * _EDGE_SPACING_M)[0]
        low_m, high_m = np.maximum(scene.floor_m(xy) + _ANKLE_M, bottom_m), top_m + away_m
        levels = math.ceil((high_m - low_m.min(initial=high_m)) / (coarseness * _UPWARD_SPACING_M))
        found += [np.column_stack([xy, up]) for up in np.linspace(low_m, high_m, levels + 1)]
        roof_xy = grid_within(outline & part, coarseness * _INNER_SPACING_M)
        found.append(np.column_stack([roof_xy, np.full(len(roof_xy), high_m)]))
    return np.vstack(found)


def intruding_range_m(range_m: float, px_per_m: float) -> float:
    """Work out how far off a camera can intrude.

    A camera intrudes as far as it can detect a person, even where its plan asks for more.
    """
    return range_m * max(px_per_m / DORI_PX_PER_M["detect"], 1.0)

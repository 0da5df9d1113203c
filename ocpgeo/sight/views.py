"""The ground on which a camera sees a target, as a polygon."""

import math
from collections.abc import Sequence
from functools import lru_cache

import contourpy
import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, batches, starts_of
from ocpgeo.core.geometry.optics import PANORAMIC_DEG
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.targets import zone_px_per_m
from ocpgeo.sight.viewer import Eye, Viewer

# Grid steps to a camera's range. The finest is about a metre for the standard camera; a city's
# views are drawn more coarsely. No figure of the audit depends on them.
_FINEST_STEPS, _COARSEST_STEPS = 90, 24
_FINELY_DRAWN_CAMERAS = 1500


def view_polygons(
    viewer: Viewer, eyes: Sequence[Eye], zones: Sequence[Zone], leafless: bool = False
) -> Shapes:
    """Trace the ground that each eye sees, as one shape. `leafless` ignores foliage."""
    crowding = math.sqrt(max(len(eyes) / _FINELY_DRAWN_CAMERAS, 1))
    steps = max(round(_FINEST_STEPS / crowding), _COARSEST_STEPS)
    traced = parallel_map(lambda eye: _trace(viewer, eye, zones, steps, leafless), eyes)
    outlines = [outline for own in traced for outline in own]
    views = np.full(len(eyes), shapely.MultiPolygon(), dtype=object)
    if not outlines:
        return views
    ring_starts = starts_of(np.concatenate([np.diff(starts) for _, starts in outlines]))
    polygon_starts = starts_of([len(starts) - 1 for _, starts in outlines])
    corners = np.vstack([corners for corners, _ in outlines])
    parts = shapely.from_ragged_array(
        shapely.GeometryType.POLYGON, corners, (ring_starts, polygon_starts)
    )

    owner = np.repeat(np.arange(len(eyes)), [len(own) for own in traced])
    step_m = np.array([eye.camera.range_m for eye in eyes])[owner] / steps
    # A coarse grid still places the smooth edges of a view well, so it is not simplified more.
    parts = shapely.simplify(parts, 0.4 * step_m * steps / _FINEST_STEPS, preserve_topology=False)
    parts, part_of = shapely.get_parts(parts, return_index=True)
    large = shapely.area(parts) > step_m[part_of] ** 2
    if large.any():
        shapely.multipolygons(parts[large], indices=owner[part_of[large]], out=views)
    broken = ~shapely.is_valid(views)
    views[broken] = shapely.make_valid(views[broken], method="structure", keep_collapsed=False)
    return _outside_buildings(views, viewer, np.array([eye.camera.on_bridge for eye in eyes]))


def _outside_buildings(views: Shapes, viewer: Viewer, on_bridge: Flags) -> Shapes:
    """Cut each view at the walls, which the grid places no better than to one of its steps."""
    footprints = viewer.footprints

    def cut(some: slice) -> Shapes:
        own = views[some].copy()
        found = footprints.query(own, "intersects")
        view, solid = found[:, ~on_bridge[some][found[0]]]
        rank = np.arange(len(view)) - np.searchsorted(view, view)
        for turn in range(rank.max(initial=-1) + 1):
            which = view[rank == turn]
            own[which] = shapely.difference(own[which], footprints.geometries[solid[rank == turn]])
        return own

    return np.concatenate(parallel_map(cut, batches(len(views), 200), batch=1))


def _trace(
    viewer: Viewer, eye: Eye, zones: Sequence[Zone], steps: int, leafless: bool
) -> list[tuple[Floats, Ints]]:
    """The zero line of a margin that is positive wherever the rule for being seen holds."""
    camera = eye.camera
    step_m = camera.range_m / steps
    unit = _footprint_grid(camera.hfov_deg, abs(camera.tilt_deg) + camera.vfov_deg / 2 > 90, steps)
    sin, cos = (step_m * turn(math.radians(eye.grid_bearing_deg)) for turn in (math.sin, math.cos))
    xy = unit.reshape(-1, 2) @ np.array([[sin, cos], [cos, -sin]]) + eye.xyz[:2]
    here = shapely.Point(camera.xy)
    near = [z for z in zones if z.px_per_m and z.shape.distance(here) <= camera.range_m]
    needs_px_per_m = zone_px_per_m(xy, near) if near else np.empty(0)
    margin_m = viewer.margins_m(eye, xy, needs_px_per_m, 2 * step_m, leafless)
    x, y, z = (values.reshape(unit.shape[:2]) for values in (xy[:, 0], xy[:, 1], margin_m))
    contours = contourpy.contour_generator(x, y, z, fill_type="OuterOffset")
    return list(zip(*contours.filled(0, 3 * step_m), strict=True))


@lru_cache(maxsize=32)
def _footprint_grid(hfov_deg: float, sees_behind: bool, steps: int) -> Floats:
    """Steps ahead of and beside a camera, over all the ground that it could see."""
    behind = beside = reach = steps + 1
    if hfov_deg < PANORAMIC_DEG:
        beside = math.ceil(reach * math.sin(math.radians(hfov_deg) / 2)) + 1
        behind = reach if sees_behind else 1
    return np.ascontiguousarray(
        np.moveaxis(np.mgrid[-behind : reach + 1, -beside : beside + 1], 0, -1), dtype=float
    )

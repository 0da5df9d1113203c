"""The ground on which a camera sees a target, as a polygon."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, cast

import contourpy
import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Ints, Shapes, batches, shapes
from ocpgeo.core.geometry.optics import PANORAMIC_DEG
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.rays.viewer import Eye, Viewer
from ocpgeo.sight.targets.points import zone_px_per_m

# Grid steps to a camera's range. The finest is about a metre for the standard camera; a city's
# views are drawn more coarsely. No figure of the audit depends on them.
_FINEST_STEPS, _COARSEST_STEPS = 90, 24
_FINELY_DRAWN_CAMERAS = 1500
_PLACES_AT_ONCE = 250_000


def view_polygons(
    viewer: Viewer, eyes: Sequence[Eye], zones: Sequence[Zone], for_privacy: bool = False
) -> Shapes:
    """Trace the ground that each eye sees, as one shape. For privacy, only sure screens count."""
    crowding = math.sqrt(max(len(eyes) / _FINELY_DRAWN_CAMERAS, 1))
    steps = max(round(_FINEST_STEPS / crowding), _COARSEST_STEPS)
    views, groups = np.full(len(eyes), shapely.MultiPolygon(), dtype=object), defaultdict(list)
    for number, eye in enumerate(eyes):
        camera = eye.camera
        sees_behind = abs(camera.tilt_deg) + camera.vfov_deg / 2 > 90
        groups[camera.hfov_deg, sees_behind, camera.on_bridge].append(number)
    jobs = []
    for (hfov_deg, sees_behind, _), numbers in groups.items():
        grid = _footprint_grid(hfov_deg, sees_behind, steps)
        at_once = max(_PLACES_AT_ONCE // grid[..., 0].size, 1)
        jobs += [(np.array(numbers[some]), grid) for some in batches(len(numbers), at_once)]

    def trace(job: tuple[Ints, Floats]) -> None:
        some = [eyes[number] for number in job[0]]
        parts, owner = _trace(viewer, some, job[1], zones, steps, for_privacy)
        own = _joined(parts, owner, some, steps)
        views[job[0]] = own if some[0].camera.on_bridge else _outside_buildings(own, viewer)

    _ = viewer.footprints  # made once, before the threads ask
    parallel_map(trace, jobs, batch=1)
    return views


def _joined(parts: Shapes, owner: Ints, eyes: Sequence[Eye], steps: int) -> Shapes:
    """Simplify the traced parts, and make one valid shape of each eye's."""
    views = np.full(len(eyes), shapely.MultiPolygon(), dtype=object)
    step_m = np.array([eye.camera.range_m for eye in eyes])[owner] / steps
    # A coarse grid still places the smooth edges of a view well, so it is not simplified more.
    parts = shapely.simplify(parts, 0.4 * step_m * steps / _FINEST_STEPS, preserve_topology=False)
    parts, part_of = shapely.get_parts(parts, return_index=True)
    large = shapely.area(parts) > step_m[part_of] ** 2
    if large.any():
        shapely.multipolygons(parts[large], indices=owner[part_of[large]], out=views)
    broken = ~shapely.is_valid(views)
    views[broken] = shapely.make_valid(views[broken], method="structure", keep_collapsed=False)
    return views


def _outside_buildings(views: Shapes, viewer: Viewer) -> Shapes:
    """Cut each view at the walls, which the grid places no better than to one of its steps."""
    footprints = viewer.footprints
    view, solid = footprints.query(views, "intersects")
    rank = np.arange(len(view)) - np.searchsorted(view, view)
    for turn in range(rank.max(initial=-1) + 1):
        which = view[rank == turn]
        views[which] = shapely.difference(views[which], footprints.geometries[solid[rank == turn]])
    return views


def _trace(
    viewer: Viewer,
    eyes: Sequence[Eye],
    grid: Floats,
    zones: Sequence[Zone],
    steps: int,
    for_privacy: bool,
) -> tuple[Shapes, Ints]:
    """Trace the zero line of a margin that is positive wherever the rule for being seen holds.

    The eyes' grids are stacked, with an unseen row after each, and traced as one. Returns the
    polygons, and the eye of each.
    """
    step_m = np.array([eye.camera.range_m for eye in eyes]) / steps
    bearing = np.radians([eye.grid_bearing_deg for eye in eyes])
    sin, cos = step_m * np.sin(bearing), step_m * np.cos(bearing)
    turns = np.stack([sin, cos, cos, -sin], axis=1).reshape(-1, 2, 2)
    origin = np.array([eye.camera.xy for eye in eyes])
    xy = (grid.reshape(-1, 2) @ turns + origin[:, None]).reshape(-1, 2)
    around = shapely.multipoints(origin)
    near = [z for z in zones if z.px_per_m and z.shape.dwithin(around, steps * step_m.max())]
    needs_px_per_m = zone_px_per_m(xy, near) if near else np.empty(0)
    margin_m = viewer.margins_m(eyes, xy, needs_px_per_m, 2 * step_m, for_privacy)
    rows, columns = grid.shape[:2]
    stacked = np.full((len(eyes), rows + 1, columns), -1e6)
    stacked[:, :rows] = margin_m.reshape(-1, rows, columns)
    contours = contourpy.contour_generator(
        z=stacked.reshape(-1, columns), fill_type="ChunkCombinedOffsetOffset"
    )
    (corners,), (ring_starts,), (polygon_starts,) = cast(Any, contours.filled(0, np.inf))
    if corners is None:
        return shapes([]), np.empty(0, dtype=int)
    owner = ((corners[:, 1] + 0.5) // (rows + 1)).astype(int)
    in_steps = np.column_stack([corners[:, 1] - owner * (rows + 1), corners[:, 0]]) + grid[0, 0]
    corners = (in_steps[:, None] @ turns[owner])[:, 0] + origin[owner]
    starts = (ring_starts.astype(np.int64), polygon_starts.astype(np.int64))
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, corners, starts)
    owner = owner[ring_starts[polygon_starts[:-1]]]
    order = np.argsort(owner, kind="stable")
    return polygons[order], owner[order]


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

"""Finding the points near a camera, and those of them that it sees."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ocpgeo.core.arrays import Flags, Floats, Ints, starts_of
from ocpgeo.sight.box_kernels import boxes_around
from ocpgeo.sight.land_kernels import EDGE_REACH_M, cast_over_land
from ocpgeo.sight.ray_kernels import (
    CLEAR,
    CLOSED_LAND,
    FOLIAGE,
    Ground,
    Prisms,
    Verdicts,
    cast_over_ground,
    find_blockers,
    ground_m,
)
from ocpgeo.sight.view_kernels import view_margin_m

_BUCKET_M = 32.0


class Buckets(NamedTuple):
    """Points sorted into squares. A k-d tree answers in Python lists, which costs far more."""

    order: Ints
    first: Ints  # per square, with the total last
    west_m: float
    south_m: float
    columns: int


class Frustum(NamedTuple):
    """A camera as the kernels take it: where it is, where it looks, and how far it sees."""

    x: float
    y: float
    z: float
    grid_bearing_deg: float
    tilt_deg: float
    hfov_deg: float
    vfov_deg: float
    range_m: float
    px_per_m: float
    tolerance_deg: float
    minds_land: bool


def bucketed(xyz: Floats) -> Buckets:
    west_m, south_m = (float(xyz[:, axis].min()) if len(xyz) else 0.0 for axis in (0, 1))
    column = ((xyz[:, 0] - west_m) / _BUCKET_M).astype(np.int32)
    row = ((xyz[:, 1] - south_m) / _BUCKET_M).astype(np.int32)
    columns, rows = int(column.max(initial=0)) + 1, int(row.max(initial=0)) + 1
    square = row * columns + column
    first = starts_of(np.bincount(square, minlength=rows * columns))
    return Buckets(
        np.argsort(square, kind="stable").astype(np.int32), first, west_m, south_m, columns
    )


@njit(cache=True, nogil=True)
def points_near(buckets: Buckets, xyz: Floats, x: float, y: float, range_m: float) -> Ints:
    """List the points within `range_m` on the level, in no particular order."""
    rows = (len(buckets.first) - 1) // buckets.columns
    left = min(max(int((x - range_m - buckets.west_m) // _BUCKET_M), 0), buckets.columns)
    right = min(max(int((x + range_m - buckets.west_m) // _BUCKET_M) + 1, 0), buckets.columns)
    low = max(int((y - range_m - buckets.south_m) // _BUCKET_M), 0)
    high = min(int((y + range_m - buckets.south_m) // _BUCKET_M) + 1, rows)
    most = 0
    for row in range(low, high):
        most += (
            buckets.first[row * buckets.columns + right]
            - buckets.first[row * buckets.columns + left]
        )
    found, count = np.empty(most, np.int32), 0
    for row in range(low, high):
        for k in range(
            buckets.first[row * buckets.columns + left],
            buckets.first[row * buckets.columns + right],
        ):
            point = buckets.order[k]
            if (xyz[point, 0] - x) ** 2 + (xyz[point, 1] - y) ** 2 <= range_m**2:
                found[count] = point
                count += 1
    return found[:count]


@njit(cache=True, nogil=True)
def _giving(prisms: Prisms, nearby: Ints, least: int, most: int) -> Ints:
    """Pick the solids whose verdict lies in this range."""
    found, count = np.empty(len(nearby), np.int64), 0
    for k in nearby:
        found[count] = k
        count += least <= prisms.verdict[k] <= most
    return found[:count]


@njit(cache=True, nogil=True)
def cast(prisms: Prisms, ground: Ground, eye: Floats, points: Floats, minded: Flags) -> Verdicts:
    """Find what hides each point. Closed land counts only for the `minded` ones.

    Foliage is named only where nothing else is in the way, and closed land only where nothing is.
    """
    verdict = np.zeros(len(points), np.int8)
    nearby = boxes_around(prisms.grid, prisms.boxes, eye, points, EDGE_REACH_M)
    find_blockers(prisms, _giving(prisms, nearby, CLEAR, FOLIAGE - 1), eye, points, verdict)
    if not ground.is_flat:
        cast_over_ground(ground, eye, points, verdict)
    find_blockers(prisms, _giving(prisms, nearby, FOLIAGE, FOLIAGE), eye, points, verdict)
    land = _giving(prisms, nearby, CLOSED_LAND, CLOSED_LAND)
    if len(land) and minded.any():
        cast_over_land(prisms, land, eye, points, minded, verdict)
    return verdict


@njit(cache=True, nogil=True)
def points_seen(
    prisms: Prisms,
    ground: Ground,
    buckets: Buckets,
    xyz: Floats,
    needs_px_per_m: Floats,
    minded: Flags,
    camera: Frustum,
) -> Ints:
    """List the points that are in view, in range and not hidden: the rule for being seen."""
    eye = np.array([camera.x, camera.y, camera.z])
    range_m, px_per_m = camera.range_m, camera.px_per_m
    which = points_near(buckets, xyz, eye[0], eye[1], range_m)
    places = np.empty((len(which), 3))
    for k in range(len(which)):
        for axis in range(3):
            places[k, axis] = xyz[which[k], axis] - eye[axis]
    margin_m = view_margin_m(
        places,
        camera.grid_bearing_deg,
        camera.tilt_deg,
        camera.hfov_deg,
        camera.vfov_deg,
        camera.tolerance_deg,
    )
    count = 0
    for k in range(len(which)):
        away_m = np.sqrt(places[k, 0] ** 2 + places[k, 1] ** 2 + places[k, 2] ** 2)
        if margin_m[k] >= 0 and away_m <= range_m * (
            px_per_m / max(needs_px_per_m[which[k]], px_per_m)
        ):
            which[count] = which[k]
            for axis in range(3):
                places[count, axis] = xyz[which[k], axis]
            count += 1
    own_minded = np.empty(count, np.bool_)
    for k in range(count):
        own_minded[k] = camera.minds_land and minded[which[k]]
    verdict = cast(prisms, ground, eye, places[:count], own_minded)
    seen = 0
    for k in range(count):
        if verdict[k] == CLEAR:
            which[seen] = which[k]
            seen += 1
    return which[:seen]


@njit(cache=True, nogil=True)
def view_margins_m(
    prisms: Prisms,
    ground: Ground,
    camera: Frustum,
    xy: Floats,
    floor_m: Floats,
    needs_px_per_m: Floats,
    target_height_m: float,
    most_m: float,
    leafless: bool,
) -> Floats:
    """Measure how far inside a camera's view each place is, up to `most_m`; -`most_m` if hidden.

    With no `floor_m` the places are on the ground, and with no `needs_px_per_m` in no zone.
    """
    eye, places = np.array([camera.x, camera.y, camera.z]), np.empty((len(xy), 3))
    for k in range(len(xy)):
        level_m = floor_m[k] if len(floor_m) else ground_m(ground, xy[k, 0], xy[k, 1])
        places[k, 0], places[k, 1] = xy[k, 0] - eye[0], xy[k, 1] - eye[1]
        places[k, 2] = level_m + target_height_m - eye[2]
    margin_m = view_margin_m(
        places, camera.grid_bearing_deg, camera.tilt_deg, camera.hfov_deg, camera.vfov_deg, 0.0
    )
    aimed, count = np.empty(len(xy), np.int64), 0
    for k in range(len(xy)):
        needs = max(needs_px_per_m[k], camera.px_per_m) if len(needs_px_per_m) else camera.px_per_m
        away_m = np.sqrt(places[k, 0] ** 2 + places[k, 1] ** 2 + places[k, 2] ** 2)
        margin_m[k] = min(margin_m[k], camera.range_m * camera.px_per_m / needs - away_m, most_m)
        if margin_m[k] > 0:
            aimed[count] = k
            for axis in range(3):
                places[count, axis] = places[k, axis] + eye[axis]
            count += 1
    verdict = cast(prisms, ground, eye, places[:count], np.zeros(count, np.bool_))
    for k in range(count):
        if verdict[k] != CLEAR and not (leafless and verdict[k] == FOLIAGE):
            margin_m[aimed[k]] = -most_m
    return np.asarray(margin_m)


@njit(cache=True, nogil=True)
def are_all_clear(prisms: Prisms, ground: Ground, starts: Floats, ends: Floats) -> bool:
    """Whether nothing stands between any start and its end."""
    minded = np.zeros(1, np.bool_)
    for k in range(len(starts)):
        if cast(prisms, ground, starts[k], ends[k : k + 1], minded)[0] != CLEAR:
            return False
    return True

"""Finding the points near a camera, and those of them that it sees."""

import math
from typing import NamedTuple

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints, starts_of
from ocpgeo.core.model.audit import Reason
from ocpgeo.sight.compiled import inline, inner, kernel
from ocpgeo.sight.rays.box_kernels import boxes_around
from ocpgeo.sight.rays.land_kernels import EDGE_REACH_M, cast_over_land, viewpoint
from ocpgeo.sight.rays.ray_kernels import (
    CLEAR,
    CLOSED_LAND,
    FOLIAGE,
    GROUND,
    NO_SCREEN,
    TRACED,
    Ground,
    Prisms,
    Verdicts,
    cast_over_ground,
    find_blockers,
    ground_m,
)
from ocpgeo.sight.rays.view_kernels import view_margin_m

_BUCKET_M = 32.0


class Buckets(NamedTuple):
    """Points sorted into squares. A k-d tree answers in Python lists, which costs far more."""

    order: Ints
    first: Ints  # per square, with the total last
    west_m: float
    south_m: float
    columns: int


# A camera as the kernels take it: where it is, where it looks, and how far it sees.
_POSE = ("x", "y", "z", "grid_bearing_deg", "tilt_deg", "hfov_deg", "vfov_deg")
_REACH = ("range_m", "px_per_m", "tolerance_deg", "avoids_closed_land")
FRUSTUM = np.dtype([(name, float) for name in (*_POSE, *_REACH)])
# Why a point that is in view is not seen, by its verdict. A clear one faces the wrong way.
_BEHIND = (
    Reason.BEHIND_BUILDING,
    Reason.BEHIND_WALL,
    Reason.BEHIND_GROUND,
    Reason.BEHIND_BUILDING,
    Reason.BEHIND_FOLIAGE,
)
_REASONS = tuple(map(int, (Reason.BAD_ANGLE, *_BEHIND, Reason.NOT_IN_VIEW)))
_NOT_IN_VIEW, _DEAD_ZONE = int(Reason.NOT_IN_VIEW), int(Reason.DEAD_ZONE)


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


@kernel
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


@inner
def _with_verdicts(prisms: Prisms, nearby: Ints, least: int, most: int) -> Ints:
    """Pick the solids whose verdict lies in this range."""
    found, count = np.empty(len(nearby), np.int64), 0
    for k in nearby:
        found[count] = k
        count += least <= prisms.verdict[k] <= most
    return found[:count]


@kernel
def cast(prisms: Prisms, ground: Ground, eye: Floats, points: Floats, minded: Flags) -> Verdicts:
    """Find what hides each point. Closed land counts only for the `minded` ones.

    A traced building, foliage and closed land are each named only where nothing before it hides.
    """
    verdict = np.zeros(len(points), np.int8)
    nearby = boxes_around(prisms.grid, prisms.boxes, eye, points, EDGE_REACH_M)
    find_blockers(prisms, _with_verdicts(prisms, nearby, CLEAR, GROUND), eye, points, verdict)
    if not ground.is_flat:
        cast_over_ground(ground, eye, points, verdict)
    for kind in range(TRACED, FOLIAGE + 1):
        find_blockers(prisms, _with_verdicts(prisms, nearby, kind, kind), eye, points, verdict)
    land = _with_verdicts(prisms, nearby, CLOSED_LAND, CLOSED_LAND)
    if len(land) and minded.any():
        cast_over_land(prisms, land, nearby, eye, points, minded, verdict)
    return verdict


@kernel
def cast_around(
    prisms: Prisms,
    ground: Ground,
    buckets: Buckets,
    xyz: Floats,
    wanted: Flags,
    minded: Flags,
    eyes: Floats,
    range_m: float,
) -> Ints:
    """Cast from each eye to the `wanted` points within range on the level.

    Returns a row for each line: its eye, its point and its verdict.
    """
    lines, filled = np.empty((1024, 3), np.int32), 0
    for number in range(len(eyes)):
        which, count = points_near(buckets, xyz, eyes[number, 0], eyes[number, 1], range_m), 0
        places, own_minded = np.empty((len(which), 3)), np.empty(len(which), np.bool_)
        for point in which:
            if wanted[point]:
                which[count], own_minded[count] = point, minded[point]
                for axis in range(3):
                    places[count, axis] = xyz[point, axis]
                count += 1
        if not count:
            continue
        verdict = cast(prisms, ground, eyes[number], places[:count], own_minded[:count])
        if filled + count > len(lines):
            larger = np.empty((2 * (filled + count), 3), np.int32)
            for k in range(filled):
                larger[k, 0], larger[k, 1], larger[k, 2] = lines[k, 0], lines[k, 1], lines[k, 2]
            lines = larger
        for k in range(count):
            lines[filled, 0], lines[filled, 1], lines[filled, 2] = number, which[k], verdict[k]
            filled += 1
    return lines[:filled]


@inline
def _margins_m(offsets: Floats, camera: np.void) -> Floats:
    return view_margin_m(
        offsets,
        camera["grid_bearing_deg"],
        camera["tilt_deg"],
        camera["hfov_deg"],
        camera["vfov_deg"],
        camera["tolerance_deg"],
    )


@kernel
def points_seen(
    prisms: Prisms,
    ground: Ground,
    buckets: Buckets,
    xyz: Floats,
    needs_px_per_m: Floats,
    minded: Flags,
    cameras: np.ndarray,
    reason: Verdicts,
) -> tuple[Ints, Ints]:
    """List the points that are in view, in range and not hidden: the rule for being seen.

    Returns them camera by camera, and how many each has. Unless `reason` is empty, it is raised to
    what would keep each point in range from each camera. With no `needs_px_per_m`, no point is in
    a zone.
    """
    found, counts, filled = np.empty(1024, np.int32), np.empty(len(cameras), np.int64), 0
    eye = np.empty(3)
    for number in range(len(cameras)):
        camera = cameras[number]
        eye[0], eye[1], eye[2] = camera["x"], camera["y"], camera["z"]
        range_m, px_per_m = camera["range_m"], camera["px_per_m"]
        which = points_near(buckets, xyz, eye[0], eye[1], range_m)
        places, own_minded = np.empty((len(which), 3)), np.empty(len(which), np.bool_)
        for k in range(len(which)):
            for axis in range(3):
                places[k, axis] = xyz[which[k], axis] - eye[axis]
        margin_m, count = _margins_m(places, camera), 0
        lowest = math.radians(camera["tilt_deg"] + camera["vfov_deg"] / 2)
        sin_lowest = math.sin(min(max(lowest, -math.pi / 2), math.pi / 2))
        for k in range(len(which)):
            point = which[k]
            away_m = math.sqrt(places[k, 0] ** 2 + places[k, 1] ** 2 + places[k, 2] ** 2)
            needed = max(needs_px_per_m[point], px_per_m) if len(needs_px_per_m) else px_per_m
            if away_m > range_m * (px_per_m / needed):
                continue
            if margin_m[k] >= 0:
                which[count] = point
                own_minded[count] = camera["avoids_closed_land"] > 0 and minded[point]
                for axis in range(3):
                    places[count, axis] = xyz[point, axis]
                count += 1
            elif len(reason):
                is_below = -places[k, 2] > sin_lowest * away_m
                reason[point] = max(reason[point], _DEAD_ZONE if is_below else _NOT_IN_VIEW)
        verdict = cast(prisms, ground, eye, places[:count], own_minded[:count])
        if filled + count > len(found):
            larger = np.empty(2 * (filled + count), np.int32)
            for k in range(filled):
                larger[k] = found[k]
            found = larger
        counts[number] = -filled
        for k in range(count):
            found[filled] = which[k]
            filled += verdict[k] == CLEAR
            if len(reason):
                reason[which[k]] = max(reason[which[k]], _REASONS[verdict[k]])
        counts[number] += filled
    return found[:filled], counts


@kernel
def view_margins_m(
    prisms: Prisms,
    ground: Ground,
    cameras: np.ndarray,
    xy: Floats,
    floor_m: Floats,
    needs_px_per_m: Floats,
    target_height_m: float,
    most_m: Floats,
    for_privacy: bool,
) -> Floats:
    """Measure how far inside its camera's view each place is, up to `most_m`; -`most_m` if hidden.

    Each camera has an equal run of the places. With no `floor_m` they are on the ground, and with
    no `needs_px_per_m` in no zone.
    """
    each, eye, result = len(xy) // len(cameras), np.empty(3), np.empty(len(xy))
    places, aimed, minded = np.empty((each, 3)), np.empty(each, np.int64), np.zeros(each, np.bool_)
    for number in range(len(cameras)):
        camera, first, count = cameras[number], number * each, 0
        eye[0], eye[1], eye[2] = camera["x"], camera["y"], camera["z"]
        for k in range(each):
            x, y = xy[first + k, 0], xy[first + k, 1]
            level_m = floor_m[first + k] if len(floor_m) else ground_m(ground, x, y)
            places[k, 0], places[k, 1] = x - eye[0], y - eye[1]
            places[k, 2] = level_m + target_height_m - eye[2]
        margin_m = _margins_m(places, camera)
        for k in range(each):
            range_m = camera["range_m"]
            if len(needs_px_per_m):
                range_m *= camera["px_per_m"] / max(needs_px_per_m[first + k], camera["px_per_m"])
            away_m = math.sqrt(places[k, 0] ** 2 + places[k, 1] ** 2 + places[k, 2] ** 2)
            result[first + k] = min(margin_m[k], range_m - away_m, most_m[number])
            if result[first + k] > 0:
                aimed[count] = first + k
                for axis in range(3):
                    places[count, axis] = places[k, axis] + eye[axis]
                count += 1
        verdict = cast(prisms, ground, eye, places[:count], minded[:count])
        for k in range(count):
            if verdict[k] != CLEAR and not (for_privacy and verdict[k] in NO_SCREEN):
                result[aimed[k]] = -most_m[number]
    return result


@kernel
def are_all_clear(prisms: Prisms, ground: Ground, starts: Floats, ends: Floats) -> bool:
    """Whether nothing stands between any start and its end."""
    minded = np.zeros(1, np.bool_)
    for k in range(len(starts)):
        if cast(prisms, ground, starts[k], ends[k : k + 1], minded)[0] != CLEAR:
            return False
    return True


@kernel
def solids_around(prisms: Prisms, eye: Floats, points: Floats) -> Ints:
    """List the solids that may stand between an eye and these points."""
    return boxes_around(prisms.grid, prisms.boxes, eye, points, EDGE_REACH_M)


@kernel
def first_blockers(prisms: Prisms, among: Ints, eye: Floats, points: Floats) -> Ints:
    """Find, for each point, one of these solids that hides it, or -1."""
    return find_blockers(prisms, among, eye, points, np.zeros(len(points), np.int8))


@kernel
def is_deep_in_land(prisms: Prisms, nearby: Ints, x: float, y: float) -> bool:
    return math.isnan(viewpoint(prisms, nearby, x, y)[0])

"""Painting what lies in each direction from a camera, one bearing at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.sight.compiled import inner, kernel
from ocpgeo.sight.rays.box_kernels import boxes_around
from ocpgeo.sight.rays.ray_kernels import (
    BUILDING,
    CLOSED_LAND,
    FOLIAGE,
    WALL,
    Ground,
    Prisms,
    ground_m,
)

SKY, LAND, PAVEMENT, ROAD, PRIVATE, FENCE, LEAVES, ROOF, FACADE = range(9)
FACADE_SHADES = 3
_MOST_CROSSINGS = 16
_GROUND_STEP = 1.06  # each step along the ground is this much further out than the last


class Fan(NamedTuple):
    """Evenly spaced grid bearings in radians, and rising slopes."""

    first: float
    step: float
    east: Floats
    north: Floats
    slopes: Floats
    far_m: float


@inner
def _cross(edges: Floats, eye: Floats, fan: Fan, count: Ints, at_m: Floats, edge_of: Ints) -> None:
    """List where each bearing crosses these edges, nearest first."""
    count[:] = 0
    for e in range(len(edges)):
        x1, y1 = edges[e, 0] - eye[0], edges[e, 1] - eye[1]
        x2, y2 = edges[e, 2] - eye[0], edges[e, 3] - eye[1]
        one = (math.atan2(x1, y1) - fan.first) % math.tau
        other = (math.atan2(x2, y2) - fan.first) % math.tau
        low, high = math.ceil(min(one, other) / fan.step), math.ceil(max(one, other) / fan.step)
        is_wrapped = abs(one - other) > math.pi
        for b in range(
            0 if is_wrapped else low, len(count) if is_wrapped else min(high, len(count))
        ):
            if is_wrapped and low <= b < high:
                continue
            slant = fan.east[b] * (y2 - y1) - fan.north[b] * (x2 - x1)
            away_m = abs((x1 * y2 - y1 * x2) / slant) if slant else math.hypot(x1, y1)
            k = min(count[b], _MOST_CROSSINGS)
            while k and at_m[b, k - 1] > away_m:
                at_m[b, k], edge_of[b, k] = at_m[b, k - 1], edge_of[b, k - 1]
                k -= 1
            at_m[b, k], edge_of[b, k] = away_m, e
            count[b] += 1


@inner
def _paint_ground(
    ground: Ground, eye: Floats, fan: Fan, paint: NDArray[np.uint8], depth_m: Floats
) -> None:
    for b in range(len(fan.east)):
        row, last_m, last_drop_m, away_m = 0, 0.0, ground_m(ground, eye[0], eye[1]) - eye[2], 1.0
        while row < len(fan.slopes) and last_m < fan.far_m:
            x, y = eye[0] + away_m * fan.east[b], eye[1] + away_m * fan.north[b]
            drop_m = ground_m(ground, x, y) - eye[2]
            rise = (drop_m - last_drop_m) / (away_m - last_m)
            while row < len(fan.slopes) and fan.slopes[row] * away_m <= drop_m:
                closing = min(fan.slopes[row] - rise, -1e-9)
                paint[b, row], depth_m[b, row] = LAND, (last_drop_m - rise * last_m) / closing
                row += 1
            last_m, last_drop_m, away_m = away_m, drop_m, away_m * _GROUND_STEP + 0.5


@kernel
def panorama(
    solids: Prisms, is_private: Flags, paving: Prisms, ground: Ground, eye: Floats, fan: Fan
) -> tuple[NDArray[np.uint8], Floats]:
    """Find what is seen at each bearing and slope, and how far off it is on the level.

    The `paving` lies on the ground, and its verdicts are its paints. The walls of the solids that
    are marked `is_private` take that paint.
    """
    shape, slopes = (len(fan.east), len(fan.slopes)), fan.slopes
    paint, depth_m = np.zeros(shape, np.uint8), np.full(shape, np.inf)
    _paint_ground(ground, eye, fan, paint, depth_m)
    rim = np.empty((shape[0], 3))
    for b in range(shape[0]):
        rim[b, 0], rim[b, 1] = eye[0] + fan.far_m * fan.east[b], eye[1] + fan.far_m * fan.north[b]
    count, at_m = np.zeros(shape[0], np.int64), np.empty((shape[0], _MOST_CROSSINGS + 1))
    edge_of = np.zeros((shape[0], _MOST_CROSSINGS + 1), np.int64)
    for is_flat in (True, False):
        prisms = paving if is_flat else solids
        for k in boxes_around(prisms.grid, prisms.boxes, eye, rim, 0.0):
            verdict, is_area = prisms.verdict[k], prisms.is_area[k]
            if verdict == CLOSED_LAND and not is_flat:
                continue
            edges = prisms.edges[prisms.first_edge[k] : prisms.first_edge[k + 1]]
            _cross(edges, eye, fan, count, at_m, edge_of)
            bottom_m, top_m = prisms.boxes[k, 4] - eye[2], prisms.boxes[k, 5] - eye[2]
            for b in range(shape[0]):
                # An odd number of crossings means that the eye is over or under the shape.
                first = -(count[b] % 2) if is_area else 0
                for n in range(first, min(count[b], _MOST_CROSSINGS) - is_area, 1 + is_area):
                    near_m = max(at_m[b, n], 1e-3) if n >= 0 else 1e-3
                    far_m = max(at_m[b, n + 1], 1e-3) if is_area else near_m
                    if is_flat:
                        row = np.searchsorted(depth_m[b], near_m)
                        while row < shape[1] and depth_m[b, row] < far_m:
                            paint[b, row] = max(paint[b, row], verdict)
                            row += 1
                        continue
                    e = edge_of[b, max(n, 0)]
                    turn = (
                        math.atan2(edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]) % math.pi
                    )
                    side = FACADE + min(int(turn / math.pi * FACADE_SHADES), FACADE_SHADES - 1)
                    side = FENCE if verdict == WALL else LEAVES if verdict == FOLIAGE else side
                    side = PRIVATE if is_private[k] else side
                    row = np.searchsorted(slopes, min(bottom_m / near_m, bottom_m / far_m))
                    while row < shape[1] and slopes[row] <= max(top_m / near_m, top_m / far_m):
                        level_m = min(max(slopes[row] * near_m, bottom_m), top_m)
                        is_side = level_m == slopes[row] * near_m
                        away_m = near_m if is_side or not slopes[row] else level_m / slopes[row]
                        if away_m < depth_m[b, row]:
                            depth_m[b, row] = away_m
                            paint[b, row] = side if is_side or verdict != BUILDING else ROOF
                        row += 1
    return paint, depth_m

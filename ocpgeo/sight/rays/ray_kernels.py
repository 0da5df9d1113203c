"""Exact line of sight past prisms, walls and bilinear ground."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.sight.compiled import inline, inner
from ocpgeo.sight.rays.box_kernels import BoxGrid
from ocpgeo.sight.rays.sector_kernels import boxes_by_sector, sector_of

CLEAR, BUILDING, WALL, GROUND, TRACED, FOLIAGE, CLOSED_LAND = range(7)
# A private place behind these counts as in view: leaves fall, and a traced outline may be wrong.
NO_SCREEN = (CLEAR, TRACED, FOLIAGE)
Verdicts = NDArray[np.int8]


class Prisms(NamedTuple):
    edges: Floats  # (n, 4): x1, y1, x2, y2
    first_edge: Ints  # per solid, with the total last
    boxes: Floats  # (solids, 6): west, south, east, north, bottom, top
    is_area: Flags  # False for a wall or a hedge
    verdict: Verdicts  # on a point that it hides
    grid: BoxGrid


class Ground(NamedTuple):
    heights_m: Floats
    west_m: float
    south_m: float
    cell_m: float
    is_flat: bool


@inner
def hits(edges: Floats, is_area: bool, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether the segment from (x, y) along (dx, dy) crosses an edge, or lies inside them."""
    inside = False
    for e in range(len(edges)):
        x1, y1, x2, y2 = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
        # Half-open sides: a line through a corner crosses exactly one of its two edges.
        if (dx * y1 - dy * x1 > 0) != (dx * y2 - dy * x2 > 0):
            at_start = x1 * y2 - y1 * x2
            at_end = at_start + (x2 - x1) * dy - (y2 - y1) * dx
            if at_start * at_end <= 0:
                return True
        if (y1 > 0) != (y2 > 0) and x1 - y1 * (x2 - x1) / (y2 - y1) > 0:
            inside = not inside
    return inside and is_area


@inline
def _clip(
    t0: float, t1: float, start: float, step: float, low: float, high: float
) -> tuple[float, float]:
    if abs(step) < 1e-12:
        return (t0, t1) if low <= start <= high else (1.0, 0.0)
    enter, leave = (low - start) / step, (high - start) / step
    return max(t0, min(enter, leave)), min(t1, max(enter, leave))


@inline
def _level_with(boxes: Floats, k: int, line: tuple[float, ...]) -> tuple[float, float]:
    """Find the part of a sight line that lies in a solid's box, as shares of its length."""
    x, y, z, dx, dy, dz = line
    t0, t1 = _clip(0.0, 1.0, z, dz, boxes[k, 4], boxes[k, 5])
    if t0 < t1:
        t0, t1 = _clip(t0, t1, x, dx, boxes[k, 0] - 1e-6, boxes[k, 2] + 1e-6)
        t0, t1 = _clip(t0, t1, y, dy, boxes[k, 1] - 1e-6, boxes[k, 3] + 1e-6)
    return t0, t1


@inner
def find_blockers(
    prisms: Prisms, nearby: Ints, eye: Floats, points: Floats, verdict: Verdicts
) -> Ints:
    """Mark each clear point that a `nearby` solid hides. Returns one such solid for each, or -1."""
    blocker = np.full(len(points), -1, np.int64)
    if not len(nearby):
        return blocker
    edges = prisms.edges
    first_edge = prisms.first_edge
    is_area = prisms.is_area
    boxes = prisms.boxes
    x, y, z = eye[0], eye[1], eye[2]
    first, listed = boxes_by_sector(boxes[nearby], x, y)
    for p in range(len(points)):
        if verdict[p] != CLEAR:
            continue
        dx, dy, dz = points[p, 0] - x, points[p, 1] - y, points[p, 2] - z
        west, east, south, north = min(x, x + dx), max(x, x + dx), min(y, y + dy), max(y, y + dy)
        sector = sector_of(dx, dy)
        for turn in range(first[sector], first[sector + 1]):
            k = nearby[listed[turn]]
            if (
                boxes[k, 0] > east
                or boxes[k, 2] < west
                or boxes[k, 1] > north
                or boxes[k, 3] < south
            ):
                continue
            t0, t1 = _level_with(boxes, k, (x, y, z, dx, dy, dz))
            # Between t0 and t1 the line is level with the solid, so the rest is plane geometry.
            if t0 < t1 and hits(
                edges[first_edge[k] : first_edge[k + 1]],
                is_area[k],
                x + t0 * dx,
                y + t0 * dy,
                (t1 - t0) * dx,
                (t1 - t0) * dy,
            ):
                verdict[p], blocker[p] = prisms.verdict[k], k
                # The same solid mostly hides the next point in this direction, so it goes first.
                listed[turn], listed[first[sector]] = listed[first[sector]], listed[turn]
                break
    return blocker


@inline
def _height(heights: Floats, u: float, v: float) -> float:
    rows, columns = heights.shape
    u, v = min(max(u, 0.0), columns - 1.0), min(max(v, 0.0), rows - 1.0)
    i, j = min(int(v), rows - 2), min(int(u), columns - 2)
    south = heights[i, j] + (u - j) * (heights[i, j + 1] - heights[i, j])
    north = heights[i + 1, j] + (u - j) * (heights[i + 1, j + 1] - heights[i + 1, j])
    return float(south + (v - i) * (north - south))


@inner
def ground_m(ground: Ground, x: float, y: float) -> float:
    u, v = (x - ground.west_m) / ground.cell_m, (y - ground.south_m) / ground.cell_m
    return _height(ground.heights_m, u, v)


@inline
def _first_crossing(start: float, step: float) -> tuple[float, float]:
    """When a line first meets a grid line, and how long it takes from one to the next."""
    if abs(step) < 1e-12:
        return 2.0, 2.0
    line = math.floor(start) + 1 if step > 0 else math.ceil(start) - 1
    return (line - start) / step, 1 / abs(step)


@inner
def cast_over_ground(ground: Ground, eye: Floats, points: Floats, verdict: Verdicts) -> None:
    """Mark each clear point that the ground hides. Over one cell, clearance is a parabola."""
    heights, cell_m = ground.heights_m, ground.cell_m
    u, v, z = (eye[0] - ground.west_m) / cell_m, (eye[1] - ground.south_m) / cell_m, eye[2]
    at_eye = z - _height(heights, u, v)
    for p in range(len(points)):
        if verdict[p] != CLEAR:
            continue
        du, dv = (points[p, 0] - eye[0]) / cell_m, (points[p, 1] - eye[1]) / cell_m
        dz = points[p, 2] - z
        next_u, each_u = _first_crossing(u, du)
        next_v, each_v = _first_crossing(v, dv)
        t0, before = 0.0, at_eye
        while t0 < 1:
            t1 = min(next_u, next_v, 1.0)
            half = (t0 + t1) / 2
            middle = z + half * dz - _height(heights, u + half * du, v + half * dv)
            after = z + t1 * dz - _height(heights, u + t1 * du, v + t1 * dv)
            bend, slope = 2 * (before + after - 2 * middle), 4 * middle - 3 * before - after
            dips = 0 < -slope < 2 * bend and 4 * bend * before < slope * slope
            if dips or min(before, after) < 0:
                verdict[p] = GROUND
                break
            if next_u <= t1:
                next_u += each_u
            if next_v <= t1:
                next_v += each_v
            t0, before = t1, after

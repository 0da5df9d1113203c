"""Whether a sight line crosses closed land, which is a question in the plane."""

import math

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.sight.compiled import inner
from ocpgeo.sight.rays.ray_kernels import (
    BUILDING,
    CLEAR,
    CLOSED_LAND,
    TRACED,
    Prisms,
    Verdicts,
    hits,
)
from ocpgeo.sight.rays.sector_kernels import boxes_by_sector, sector_of

# An eye this near to open land is judged as if it stood at its edge. No house fits in between.
EDGE_REACH_M = 6.0
_PROBE_STEP_M, _PROBE_DIRECTIONS = 0.25, 16


@inner
def _is_closed(prisms: Prisms, nearby: Ints, x: float, y: float, with_buildings: bool) -> bool:
    for k in nearby:
        verdict = prisms.verdict[k]
        if verdict != CLOSED_LAND and not (with_buildings and verdict in (BUILDING, TRACED)):
            continue
        box = prisms.boxes[k]
        if box[0] <= x <= box[2] and box[1] <= y <= box[3]:
            outline = prisms.edges[prisms.first_edge[k] : prisms.first_edge[k + 1]]
            if hits(outline, True, x, y, 0.0, 0.0):
                return True
    return False


@inner
def viewpoint(prisms: Prisms, nearby: Ints, x: float, y: float) -> tuple[float, float]:
    """Find the open place from which an eye's sight lines are judged; NaN if none is near.

    A lamp post often stands just beyond the verge, whose own place is a guess. A building is not
    closed land, but it is no place to be judged from.
    """
    for step in range(round(EDGE_REACH_M / _PROBE_STEP_M) + 1):
        for turn in range(_PROBE_DIRECTIONS if step else 1):
            angle, away_m = math.tau * turn / _PROBE_DIRECTIONS, step * _PROBE_STEP_M
            probe_x, probe_y = x + away_m * math.cos(angle), y + away_m * math.sin(angle)
            if not _is_closed(prisms, nearby, probe_x, probe_y, step > 0):
                return probe_x, probe_y
    return np.nan, np.nan


@inner
def _edges_within(prisms: Prisms, land: Ints, x: float, y: float, reach_m: float) -> Floats:
    """List the land's edges near a place: the box and the two ends of each, from there."""
    most = 0
    for k in land:
        most += prisms.first_edge[k + 1] - prisms.first_edge[k]
    edges, found, count = prisms.edges, np.empty((most, 8)), 0
    for k in land:
        for e in range(prisms.first_edge[k], prisms.first_edge[k + 1]):
            x1, y1, x2, y2 = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
            west, south, east, north = min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)
            if max(west, south, -east, -north) <= reach_m:
                for column, value in enumerate((west, south, east, north, x1, y1, x2, y2)):
                    found[count, column] = value
                count += 1
    return found[:count]


@inner
def cast_over_land(
    prisms: Prisms,
    land: Ints,
    nearby: Ints,
    eye: Floats,
    points: Floats,
    minded: Flags,
    verdict: Verdicts,
) -> None:
    """Mark each clear and `minded` point whose sight line crosses a polygon of `land`."""
    x, y = viewpoint(prisms, nearby, eye[0], eye[1])
    if math.isnan(x):
        for p in range(len(points)):
            if minded[p] and verdict[p] == CLEAR:
                verdict[p] = CLOSED_LAND
        return
    reach_m = 0.0
    for p in range(len(points)):
        reach_m = max(reach_m, abs(points[p, 0] - x), abs(points[p, 1] - y))
    edges = _edges_within(prisms, land, x, y, reach_m)
    first, listed = boxes_by_sector(edges, 0.0, 0.0)
    for p in range(len(points)):
        if not minded[p] or verdict[p] != CLEAR:
            continue
        dx, dy = points[p, 0] - x, points[p, 1] - y
        sector = sector_of(dx, dy)
        for turn in range(first[sector], first[sector + 1]):
            e = listed[turn]
            x1, y1, x2, y2 = edges[e, 4], edges[e, 5], edges[e, 6], edges[e, 7]
            if (dx * y1 - dy * x1 > 0) != (dx * y2 - dy * x2 > 0):
                at_start = x1 * y2 - y1 * x2
                if at_start * (at_start + (x2 - x1) * dy - (y2 - y1) * dx) <= 0:
                    verdict[p] = CLOSED_LAND
                    break

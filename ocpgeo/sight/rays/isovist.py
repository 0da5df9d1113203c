"""Exact visibility polygons on a floor plan.

Rays answer for points. Proving that a whole area is seen needs the region itself.
"""

import math

import numpy as np
import shapely
from numba import njit

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.lines import edges_of

ARC_STEPS = 256  # a range circle is this polygon inside it, short by at most 0.008% of the range


def walls_of(floor: shapely.Geometry) -> Floats:
    """(n, 4) edges, each with the floor on its left."""
    rings = shapely.get_rings(
        shapely.get_parts(shapely.orient_polygons(shapely.remove_repeated_points(floor)))
    )
    return edges_of(rings)[0]


@njit(cache=True, nogil=True)
def _visible_outline(walls: Floats, x: float, y: float, touch_m: float) -> Floats:
    """Trace the outline of what a point sees, by an angular sweep.

    Between two neighbouring corner directions one wall is nearest, and a ray down the middle finds
    it without ever grazing a corner. A wall hit from behind means that the ray left the floor at
    the viewpoint, which may itself stand on a wall.
    """
    x1, y1, x2, y2 = walls[:, 0] - x, walls[:, 1] - y, walls[:, 2] - x, walls[:, 3] - y
    from_angle, to_angle = np.arctan2(y1, x1), np.arctan2(y2, x2)
    edges = np.concatenate((np.array([-math.pi]), np.sort(from_angle), np.array([math.pi])))
    middle = (edges[:-1] + edges[1:]) / 2
    cos_mid, sin_mid = np.cos(middle), np.sin(middle)
    nearest_m, nearest = np.full(len(middle), np.inf), np.full(len(middle), -1)
    cross = x1 * y2 - y1 * x2
    for w in range(len(walls)):
        dx, dy = x2[w] - x1[w], y2[w] - y1[w]
        if abs(cross[w]) <= touch_m * math.hypot(dx, dy):
            continue
        low, high = (from_angle[w], to_angle[w]) if cross[w] > 0 else (to_angle[w], from_angle[w])
        first, stop = np.searchsorted(middle, low), np.searchsorted(middle, high)
        for step in range(first, stop + (len(middle) if high < 0 < low else 0)):
            i = step % len(middle)
            slant = cos_mid[i] * dy - sin_mid[i] * dx
            if slant * cross[w] > 0 and cross[w] / slant < nearest_m[i]:
                nearest_m[i], nearest[i] = cross[w] / slant, w

    outline = np.empty((2 * len(middle), 2))
    count, last = 0, -2
    for i in range(len(middle)):
        if edges[i + 1] - edges[i] < 1e-11:
            continue
        w = nearest[i] if nearest[i] >= 0 and cross[nearest[i]] > 0 else -1
        if w == last:
            count -= 1  # the same wall goes on
        for side in range(1 if w == last else 0, 2):
            angle = edges[i + side]
            if w < 0:
                outline[count, 0], outline[count, 1] = x, y
            elif abs(angle - from_angle[w]) < 1e-11:
                outline[count, 0], outline[count, 1] = walls[w, 0], walls[w, 1]
            elif abs(angle - to_angle[w]) < 1e-11:
                outline[count, 0], outline[count, 1] = walls[w, 2], walls[w, 3]
            else:
                dx, dy = math.cos(angle), math.sin(angle)
                away_m = cross[w] / (dx * (y2[w] - y1[w]) - dy * (x2[w] - x1[w]))
                outline[count, 0], outline[count, 1] = x + away_m * dx, y + away_m * dy
            count += 1
        last = w
    return outline[:count]


def isovist(walls: Floats, xy: Floats, touch_m: float) -> shapely.Geometry:
    """All that is seen from a point on the floor, or within `touch_m` of one of its walls."""
    outline = _visible_outline(walls, float(xy[0]), float(xy[1]), touch_m)
    if len(outline) < 3:
        return shapely.Polygon()
    return shapely.make_valid(shapely.Polygon(outline), method="structure", keep_collapsed=False)


def sector(
    xy: Floats, bearing_deg: float, fov_deg: float, range_m: float, steps: int = ARC_STEPS
) -> shapely.Geometry:
    """Draw a camera's field of view as a polygon.

    Every sector of one site lies on the same polygon, so sectors that meet leave no gap.
    """
    turns = np.arange(steps) * math.tau / steps
    if fov_deg >= 360:
        return shapely.Polygon(xy + range_m * np.column_stack([np.sin(turns), np.cos(turns)]))
    start = math.radians(bearing_deg - fov_deg / 2)
    width = math.radians(fov_deg)
    step = math.tau / steps
    between = np.sort((turns - start) % math.tau)
    angles = start + np.concatenate(
        [[0], between[(between > 1e-9) & (between < width - 1e-9)], [width]]
    )
    reach_m = range_m * math.cos(step / 2) / np.cos(angles % step - step / 2)
    return shapely.Polygon(
        [xy, *(xy + reach_m[:, None] * np.column_stack([np.sin(angles), np.cos(angles)]))]
    )

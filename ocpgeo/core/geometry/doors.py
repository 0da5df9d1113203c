"""Doors: points on the outer walls of buildings."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes
from ocpgeo.core.geometry.rays import to_left, unit

DOORSTEP_M = 0.5
_HALF_WIDTH_M = 0.5  # of the wall whose direction a door takes
_AROUND_M = 3.0


def doorsteps(xy: Floats, buildings: Shapes, within_m: float) -> tuple[Floats, Floats]:
    """Find the place just outside each point that is on an outer wall, and the bearing outward.

    Both are NaN for a point that is further than `within_m` from one.
    """
    step_xy, out_deg = np.full((len(xy), 2), np.nan), np.full(len(xy), np.nan)
    index = shapely.STRtree(buildings)
    for k, point in enumerate(shapely.points(xy)):
        # A wall between two buildings has no outside.
        block = shapely.union_all(buildings[index.query(point, "dwithin", _AROUND_M)])
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(block)))
        away_m = shapely.distance(point, rings)
        if away_m.min(initial=np.inf) > within_m:
            continue
        ring = rings[away_m.argmin()]
        along_m = ring.project(point) + np.array([-1, 0, 1]) * _HALF_WIDTH_M
        on_wall = shapely.line_interpolate_point(ring, along_m % ring.length)
        before, middle, after = shapely.get_coordinates(on_wall)
        (outward,) = -to_left(unit((after - before)[None]))
        step_xy[k], out_deg[k] = middle + DOORSTEP_M * outward, np.degrees(np.arctan2(*outward))
    return step_xy, out_deg % 360

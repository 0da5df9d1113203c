"""Points that no camera may have in view."""

from collections.abc import Sequence

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.optics import DORI_PX_PER_M
from ocpgeo.core.model.scene import Scene, Zone
from ocpgeo.sight.rays.viewer import Points
from ocpgeo.sight.targets.points import grid_within, points_on_lines

GUARD_M = 1.0  # around each zone, so that no view slips in between two points
_EDGE_SPACING_M = 0.5
_INNER_SPACING_M = 2.0
_ANKLE_M = 0.1


def private_points(zones: Sequence[Zone], scene: Scene, targets_xyz: Floats) -> Points:
    """Each privacy zone's edge, guard line and inside, at ground and at target height.

    The targets in it are private too, or a plan would seek out views that slip between the others.
    """
    found, inside = [np.empty((0, 2))], np.zeros(len(targets_xyz), dtype=bool)
    for zone in zones:
        for polygon in shapely.get_parts(zone.shape) if zone.privacy else ():
            rings = shapely.get_parts([polygon.boundary, polygon.buffer(GUARD_M).boundary])
            found.append(points_on_lines(rings, _EDGE_SPACING_M)[0])
            found.append(grid_within(polygon, _INNER_SPACING_M))
            inside |= shapely.intersects_xy(polygon, *targets_xyz[:, :2].T)
    xy = np.vstack(found)
    floor_m = scene.floor_m(xy)
    levels = [np.column_stack([xy, floor_m + up]) for up in (_ANKLE_M, scene.target_height_m)]
    xyz = np.vstack([*levels, targets_xyz[inside]])
    return Points(xyz, np.zeros(len(xyz)))


def intruding_range_m(range_m: float, px_per_m: float) -> float:
    """Work out how far off a camera can intrude.

    A camera intrudes as far as it can detect a person, even where its plan asks for more.
    """
    return range_m * max(px_per_m / DORI_PX_PER_M["detect"], 1.0)

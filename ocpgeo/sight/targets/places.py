"""The targets that decide whether a place is covered."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.scene import Zone
from ocpgeo.sight.targets.points import Targets


def targets_by_place(number: int, zone: Zone, targets: Targets) -> list[Ints]:
    """List each place's watched targets, or else its street's. One of passages has none."""
    near = np.flatnonzero(shapely.intersects_xy(zone.shape, *targets.xyz[:, :2].T))
    index, found = shapely.STRtree(shapely.points(targets.xyz[near, :2])), []
    for shape, is_passed in zip(zone.places.shape, zone.places.is_passed, strict=True):
        own = near[:0] if is_passed else near[np.sort(index.query(shape, "intersects"))]
        is_watched = targets.zone[own] == number
        found.append(own[is_watched if is_watched.any() else targets.zone[own] < 0])
    return found

"""Short level rays, and the first outline that each one meets."""

from typing import NamedTuple

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Ints, Shapes
from ocpgeo.core.geometry.lines import edges_of

_RAYS_AT_ONCE = 100_000


class Hits(NamedTuple):
    distance_m: Floats  # infinite where the ray meets nothing
    shape: Ints  # or -1
    normal: Floats  # of the edge that was met, towards the ray's origin


class Outlines:
    """The edges of some lines and polygons, indexed for casting rays at them."""

    def __init__(self, geometry: Shapes) -> None:
        is_area = shapely.get_dimensions(geometry) == 2
        lines, shape_of = shapely.get_parts(
            np.where(is_area, shapely.boundary(geometry), geometry), return_index=True
        )
        self._edges, line_of = edges_of(lines)
        self._shape = shape_of[line_of]
        self._index = shapely.STRtree(shapely.linestrings(self._edges.reshape(-1, 2, 2)))

    def first_hits(self, origin: Floats, direction: Floats, reach_m: Floats | float) -> Hits:
        """Cast a ray from each origin, along a direction of unit length, as far as `reach_m`."""
        count = len(origin)
        hits = Hits(np.full(count, np.inf), np.full(count, -1), np.zeros((count, 2)))
        reach_m = np.broadcast_to(reach_m, count)
        for first in range(0, count if len(self._edges) else 0, _RAYS_AT_ONCE):
            some = slice(first, first + _RAYS_AT_ONCE)
            ends = origin[some] + direction[some] * reach_m[some, None]
            ray, edge = self._index.query(
                shapely.linestrings(np.stack([origin[some], ends], axis=1))
            )
            ray = ray + first
            start = self._edges[edge, :2] - origin[ray]
            along = self._edges[edge, 2:] - self._edges[edge, :2]
            with np.errstate(divide="ignore", invalid="ignore"):
                slant = cross(direction[ray], along)
                distance_m = cross(start, along) / slant
                share = cross(start, direction[ray]) / slant
            met = np.flatnonzero(
                (share >= 0) & (share <= 1) & (distance_m >= 0) & (distance_m <= reach_m[ray])
            )
            met = met[np.lexsort((distance_m[met], ray[met]))]
            met = met[np.unique(ray[met], return_index=True)[1]]
            hits.distance_m[ray[met]], hits.shape[ray[met]] = (
                distance_m[met],
                self._shape[edge[met]],
            )
            hits.normal[ray[met]] = to_left(unit(along[met])) * np.sign(slant[met])[:, None]
        return hits


def cross(one: Floats, other: Floats) -> Floats:
    """Positive where `other` points to the left of `one`."""
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None])


def to_left(vectors: Floats) -> Floats:
    """Turn each vector a right angle anticlockwise."""
    return np.column_stack([-vectors[:, 1], vectors[:, 0]])


def heading(angle: Floats) -> Floats:
    """Make unit vectors from angles in radians, anticlockwise from east."""
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)

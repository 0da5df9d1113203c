"""The pieces of road that vehicles cannot reach."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Roads

_MOUTH_M = 15.0  # a bollard this near to a junction closes the street from the junction on


def car_free_pieces(roads: Roads, area: Area) -> Floats:
    """List the pieces that are not driven, as x, y, x, y."""
    xy = area.frame.to_metres(roads.lonlat)
    is_driven = np.array([road.is_driven for road in roads.roads], dtype=bool)[roads.road_of]
    if roads.stops_traffic.any() and is_driven.any():
        is_outside = ~shapely.contains_xy(area.outline, *xy.T)
        is_driven[is_driven] = _reached(roads.ends[is_driven], xy, roads.stops_traffic, is_outside)
    # A path may be drawn on the nodes of a road.
    pair = np.sort(roads.ends, axis=1) @ (len(xy), 1)
    is_car_free = ~np.isin(pair, pair[is_driven])
    return np.asarray(xy[roads.ends[is_car_free]].reshape(-1, 4))


def _reached(ends: Ints, xy: Floats, stops_traffic: Flags, is_outside: Flags) -> Flags:
    """Mark the segments that barriers do not cut off from the world beyond the area.

    The longest part of each network counts as reached too, since a map may end short of the edge.
    """
    length_m = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    whole, part = _joined(ends, np.zeros_like(stops_traffic)), _joined(ends, stops_traffic)
    part_m = np.bincount(part, length_m)[part]
    longest_m = np.zeros(whole.max() + 1)
    np.maximum.at(longest_m, whole, part_m)
    leads_out = np.bincount(part, is_outside[ends].any(axis=1))[part] > 0

    is_junction = np.bincount(ends.ravel(), minlength=len(xy)) > 2
    stretch = _joined(ends, stops_traffic | is_junction)
    is_stopped = np.bincount(stretch, (stops_traffic & ~is_junction)[ends].any(axis=1)) > 0
    is_mouth = is_stopped & (np.bincount(stretch, length_m) <= _MOUTH_M)
    return np.asarray((leads_out | (part_m == longest_m[whole])) & ~is_mouth[stretch])


def _joined(ends: Ints, is_cut: Flags) -> Ints:
    """Number the groups of segments that hang together, if none join at the cut nodes."""
    segment, end = np.nonzero(~is_cut[ends])
    size = len(ends) + len(is_cut)
    links = (segment, len(ends) + ends[segment, end])
    graph = sparse.coo_array((np.ones(len(segment)), links), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1][: len(ends)])

"""Where the warning signs stand: just before each place at which a way enters the watched area."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Shapes, shapes
from ocpgeo.core.geometry.lines import normals_along, points_along, stations
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.planners.district import District
from ocpgeo.planners.naming import site_labels
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.rays.viewer import Points
from ocpgeo.travel.graphs import components

_STEP_M = 5.0
_GAP_M = 50.0  # less unseen way than this between views is part of the watched area
_APART_M = 20.0  # one sign serves a road and its pavements
_USUAL_SIDE_M = 3.0


def place_signs(district: District, cameras: Sequence[Camera]) -> Features:
    """Place a sign on each way into view, and at each camera that no such sign announces."""
    xy, on_bridge, sides = _along_ways(district)
    sightings = [
        Sightings.of(district.viewer, cameras, _standing(district, xy + side, on_bridge))
        for side in (0 * sides, sides, -sides)
    ]
    is_watched = np.any([each.seen for each in sightings], axis=0)
    at_edge = _at_the_edge(district, xy)
    pairs = KDTree(xy).query_pairs(1.1 * _STEP_M, output_type="ndarray")
    gap = components(len(xy), pairs[~is_watched[pairs].any(axis=1)])
    is_outside = (np.bincount(gap) * _STEP_M >= _GAP_M) | (np.bincount(gap, at_edge) > 0)
    is_outside = is_outside[gap] & ~is_watched
    entering = pairs[is_outside[pairs].sum(axis=1) == 1].ravel()
    before = np.union1d(entering[is_outside[entering]], np.flatnonzero(at_edge & is_watched))
    on_ways = (xy + sides)[before[_apart(xy[before])]]

    # A camera whose view meets no way, or only ways that lead in from nowhere, has no sign yet.
    area = components(len(xy), pairs[~is_outside[pairs].all(axis=1)])
    is_signed = np.isin(area, area[before]).astype(float)
    is_announced = sum(each.matrix.T @ is_signed for each in sightings) > 0
    left = np.reshape([camera.xy for camera in cameras], (-1, 2))[~is_announced]
    at_poles = left[_apart(left)]
    every = np.vstack([on_ways, at_poles])
    fields = {
        "sign_id": [f"W{number}" for number in range(1, len(every) + 1)],
        "label": site_labels(district.network, every),
        "kind": ["way in"] * len(on_ways) + ["at a camera"] * len(at_poles),
    }
    return Features(shapes(shapely.points(every)), fields)


def _along_ways(district: District) -> tuple[Floats, Flags, Floats]:
    """Sample the ways in the open. Also gives the offset from each point to its way's side."""
    ways = district.travel.ways if district.travel else district.ways
    lines: Shapes = np.concatenate([district.network.streets.lines, district.network.links])
    side_m, on_bridge = np.full(len(lines), _USUAL_SIDE_M), np.zeros(len(lines), dtype=bool)
    if ways is not None:
        is_open = np.isin(ways.segments.level, ["ground", "bridge"]) & (ways.length_m > 0)
        own = ways.segments.only(is_open)
        lines, side_m, on_bridge = ways.lines[is_open], own.edge_m, own.level == "bridge"
    if not len(lines):
        return np.empty((0, 2)), on_bridge, np.empty((0, 2))
    line, along_m, _ = stations(shapely.length(lines), _STEP_M)
    sides = normals_along(lines, line, along_m) * side_m[line, None]
    return points_along(lines, line, along_m), on_bridge[line], sides


def _standing(district: District, xy: Floats, on_bridge: Flags) -> Points:
    return Points(district.scene.targets_xyz(xy, on_bridge), np.zeros(len(xy)))


def _at_the_edge(district: District, xy: Floats) -> Flags:
    """Mark the points at which a way leaves the area."""
    junctions, ways = district.network.junctions, district.travel and district.travel.ways
    ends_xy = ways.xy[ways.is_entry] if ways else junctions.xy[junctions.gate]
    is_near = np.zeros(len(xy), dtype=bool)
    if len(xy) and len(ends_xy):
        away_m, nearest = KDTree(xy).query(ends_xy)
        is_near[nearest[away_m <= _STEP_M]] = True
    return is_near


def _apart(xy: Floats) -> Flags:
    """Keep each place that is not near one that is kept before it."""
    is_kept = np.ones(len(xy), dtype=bool)
    pairs = KDTree(xy).query_pairs(_APART_M, output_type="ndarray")
    for first, later in pairs[np.argsort(pairs[:, 0], kind="stable")].tolist():
        is_kept[later] &= not is_kept[first]
    return is_kept

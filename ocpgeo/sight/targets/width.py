"""Targets across the whole width of the streets.

A plan's targets lie on tracks: the centre line, the back of each pavement, and on a wide street
lines between them. A view is convex, so one that holds both edges holds what lies between; the
inner tracks catch what is left between two views.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, ranks_within
from ocpgeo.core.geometry.lines import normals_along, points_along, stations
from ocpgeo.core.geometry.rays import Outlines
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import SIDE_SIGNS, Roadway
from ocpgeo.core.model.scene import Scene, Zone
from ocpgeo.sight.rays.viewer import Viewer
from ocpgeo.sight.targets.points import (
    OFF_TRACK,
    Targets,
    on_bridges,
    standing_targets,
    with_zone_rules,
)
from ocpgeo.sight.targets.squares import square_targets

# These suit a camera of the usual range. Gaps between views are as many as the views, so a shorter
# range needs closer points in proportion, as far as the size of the district allows.
SPACING_M = 3.0  # along every track but the centre line
WIDEST_GAP_M = 5.0  # between two tracks
USUAL_RANGE_M = 88.0
_FINEST, _COARSEST = 1 / 5, 4 / 3
CITY_STREET_M = 400_000  # from this length on, no range gets closer points than the usual
EDGE_INSET_M = 0.3  # a person's middle is no nearer to the back of a pavement, or to a wall
_NARROWEST_SIDE_M = 0.5  # nearer than this, the centre line stands for the edge
_CORNER_WEIGHT = 0.5


def coarseness(range_m: Floats | float, street_m: float) -> Floats:
    """Work out the spacing of targets for cameras of this range, as a multiple of the usual."""
    by_range = np.clip(np.divide(range_m, USUAL_RANGE_M), _FINEST, 1)
    return np.asarray(np.maximum(by_range, min(street_m / CITY_STREET_M, _COARSEST)))


def street_targets(
    centre: Targets,
    network: Network,
    roadway: Roadway,
    viewer: Viewer,
    zones: Sequence[Zone],
    outline: shapely.Geometry,
    range_m: float,
    px_per_m: float,
) -> Targets:
    """Add the edges, inner tracks, junctions and squares to the centre lines' and zones' targets.

    A metre of street still weighs 1, which its tracks share by the width that each stands for.
    `range_m` is the shortest of the plan's cameras, at its density `px_per_m`.
    """
    scene, streets = viewer.scene, network.streets
    lines = np.concatenate([streets.lines, network.links])

    def scale_of(shapes: Shapes) -> Floats:
        needs_px_per_m = np.full(len(shapes), px_per_m)
        for zone in zones:
            is_sharper = zone.px_per_m > px_per_m
            touched = shapely.intersects(zone.throughout, shapes) if is_sharper else []
            needs_px_per_m[touched] = np.maximum(needs_px_per_m[touched], zone.px_per_m)
        return coarseness(range_m * px_per_m / needs_px_per_m, streets.length_m.sum())

    scale = scale_of(lines)
    line, along_m, piece_m = stations(shapely.length(lines), SPACING_M * scale)
    middle, normal = points_along(lines, line, along_m), normals_along(lines, line, along_m)
    bridged = on_bridges(streets, line, along_m)
    barriers = Outlines(scene.barriers.geometry)
    edge_m = roadway.profile.at(line, along_m).edge_m
    for side, sign in enumerate(SIDE_SIGNS):
        wall_m = barriers.first_hits(middle, sign * normal, edge_m[:, side]).distance_m
        edge_m[:, side] = np.where(bridged, edge_m[:, side], np.minimum(edge_m[:, side], wall_m))
    edge_m = np.where(edge_m >= EDGE_INSET_M + _NARROWEST_SIDE_M, edge_m - EDGE_INSET_M, 0.0)
    width_m = np.maximum(edge_m.sum(axis=1), 1e-9)

    parts, centre_share = [], np.ones(len(line))
    for side, sign in enumerate(SIDE_SIGNS):
        tracks = np.ceil(edge_m[:, side] / (WIDEST_GAP_M * scale[line])).astype(np.int64)
        station, rank = ranks_within(tracks)  # rank 0 is the edge, so that it is always one track
        gap_m = edge_m[station, side] / tracks[station]
        across_m = sign * (edge_m[station, side] - rank * gap_m)
        share = gap_m / width_m[station] * np.where(rank == 0, 0.5, 1)
        xy = middle[station] + across_m[:, None] * normal[station]
        part = replace(
            standing_targets(scene, xy, share * piece_m[station], bridged[station]),
            street=line[station].astype(np.int32),
            track=(sign * (rank + 1)).astype(np.int8),
            along_m=along_m[station],
            is_inner=rank > 0,
            piece_m=piece_m[station],
        )
        is_open = shapely.contains_xy(outline, *xy.T) & ~viewer.in_solid(part.xyz)
        centre_share -= np.bincount(station[is_open], share[is_open], len(line))
        parts.append(part.only(is_open))

    is_link = line >= len(streets.ids)
    on_links = standing_targets(scene, middle[is_link], (centre_share * piece_m)[is_link])
    squares = roadway.squares.geometry
    on_squares = square_targets(squares, SPACING_M * scale_of(squares), EDGE_INSET_M, scene)
    inside = Targets.joined([on_links, _corner_targets(roadway, scene, outline), on_squares])
    inside = inside.only(~viewer.in_solid(inside.xyz))
    added = _given_to_streets(Targets.joined([*parts, inside]), middle[~is_link], line[~is_link])
    between_edges = edge_m.min(axis=1) > 0
    own = _with_shares(centre, line, piece_m, centre_share, between_edges)
    return Targets.joined([own, with_zone_rules(added, zones)])


def _corner_targets(roadway: Roadway, scene: Scene, outline: shapely.Geometry) -> Targets:
    """Put a target at each rounded corner that no building or wall cuts off."""
    xy = roadway.corners_xy[shapely.contains_xy(outline, *roadway.corners_xy.T)]
    paved = shapely.STRtree(roadway.surface.geometry).query(shapely.points(xy), "within")[0]
    return standing_targets(scene, xy[np.unique(paved)], _CORNER_WEIGHT)


def _given_to_streets(targets: Targets, stations_xy: Floats, street: Ints) -> Targets:
    """Give each target inside a junction or on a square to the nearest street."""
    loose = (targets.street < 0) | (targets.street > street.max())
    owner, track = targets.street.copy(), targets.track.copy()
    owner[loose] = street[KDTree(stations_xy).query(targets.xyz[loose, :2])[1]]
    track[loose] = OFF_TRACK
    return replace(targets, street=owner, track=track)


def _with_shares(
    centre: Targets, line: Ints, piece_m: Floats, share: Floats, between_edges: Flags
) -> Targets:
    """Leave each point of a centre line the share of its weight that no other track has taken."""
    on_street = np.flatnonzero(centre.street >= 0)
    first = np.searchsorted(line, centre.street[on_street])
    station = first + (centre.along_m[on_street] / piece_m[first]).astype(np.int64)
    weight, is_inner = centre.weight.copy(), centre.is_inner.copy()
    weight[on_street] *= share[station]
    is_inner[on_street] = (np.bincount(line, between_edges) > 0.9 * np.bincount(line))[line[first]]
    return replace(centre, weight=weight, is_inner=is_inner)

"""Targets that are faces or number plates, and so must be seen from ahead and from low enough."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.lines import normals_along, points_along
from ocpgeo.core.geometry.optics import PLATE_HEIGHT_M
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import Zone
from ocpgeo.sight.targets.points import Targets

_OF_A_STREET_M = 15.0  # further from every street, nothing tells which way people go
_ON_A_LINE_M = 0.5


def with_readings(
    targets: Targets,
    zones: Sequence[Zone],
    network: Network,
    roadway: Roadway | None,
    target_height_m: float,
) -> Targets:
    """Turn the targets of each zone with a purpose the way that traffic goes.

    Where it goes both ways, a second target at the same place faces the other way, and the two
    share the weight. The second ones come last, and belong to no street.
    """
    if not any(zone.purpose for zone in zones):
        return targets
    xyz, heading_deg = targets.xyz.copy(), targets.heading_deg.copy()
    is_read, is_two_way = np.zeros((2, len(targets)), dtype=bool)
    # Plates lie lower than faces, so where both are asked for, faces keep their height.
    for zone in sorted((z for z in zones if z.purpose), key=lambda z: z.purpose != "plates"):
        which = np.flatnonzero(shapely.intersects_xy(zone.shape, *xyz[:, :2].T))
        along_deg, flow_deg, is_driven = _traffic(xyz[which, :2], zone, network, roadway)
        drop_m = 0.0
        if zone.purpose == "plates":
            is_driven |= targets.zone[which] >= 0  # the user drew it as a place to read them
            which, along_deg, flow_deg = which[is_driven], along_deg[is_driven], flow_deg[is_driven]
            drop_m = target_height_m - PLATE_HEIGHT_M
        xyz[which, 2], is_read[which] = targets.xyz[which, 2] - drop_m, True
        heading_deg[which] = np.where(np.isnan(flow_deg), along_deg, flow_deg) % 360
        is_two_way[which] = np.isnan(flow_deg) & ~np.isnan(along_deg)
    weight = targets.weight / (1 + is_two_way)
    first = replace(targets, xyz=xyz, is_read=is_read, heading_deg=heading_deg, weight=weight)
    second = first.only(is_two_way)
    back = replace(
        second,
        heading_deg=(second.heading_deg + 180) % 360,
        street=np.full_like(second.street, -1),
        track=np.zeros_like(second.track),
        piece_m=np.zeros(len(second)),
    )
    return Targets.joined([first, back])


def _traffic(
    xy: Floats, zone: Zone, network: Network, roadway: Roadway | None
) -> tuple[Floats, Floats, np.ndarray]:
    """Find the bearing of each place's street, that of one-way traffic, and if it is driven on."""
    along_deg, flow_deg = np.full((2, len(xy)), np.nan)
    lines = np.concatenate([network.streets.lines, network.links])
    if not len(xy) or not len(lines):
        return along_deg, flow_deg, np.zeros(len(xy), dtype=bool)
    points = shapely.points(xy)
    line = shapely.STRtree(lines).nearest(points)
    at_m = shapely.line_locate_point(lines[line], points)
    foot, left = points_along(lines, line, at_m), normals_along(lines, line, at_m)
    away_m = np.hypot(*(xy - foot).T)
    is_near = away_m <= _OF_A_STREET_M
    along_deg[is_near] = np.degrees(np.arctan2(*left[is_near].T)) + 90
    index = shapely.STRtree(shapely.linestrings(zone.one_way.reshape(-1, 2, 2)))
    place, piece = index.query_nearest(shapely.points(foot), _ON_A_LINE_M, all_matches=False)
    flow_deg[place] = np.degrees(np.arctan2(*(zone.one_way[piece, 2:] - zone.one_way[piece, :2]).T))
    is_driven = away_m <= _ON_A_LINE_M
    if roadway is not None:
        is_driven[shapely.STRtree(roadway.carriageways.geometry).query(points, "within")[0]] = True
    return along_deg, np.where(is_near, flow_deg, np.nan), is_driven

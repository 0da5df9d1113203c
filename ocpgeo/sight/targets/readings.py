"""Targets that are faces or number plates, and so must be seen from ahead and from low enough."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.geometry.lines import normals_along, points_along
from ocpgeo.core.geometry.optics import PLATE_HEIGHT_M
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.runtime.notices import warn
from ocpgeo.sight.targets.points import Targets, points_on_lines

_OF_A_STREET_M = 15.0  # further from every street, nothing tells which way people go
_ON_A_LINE_M = 0.5
_ON_A_PIECE_M = 0.05  # streets are drawn through the map's own nodes


def with_traffic(zone: Zone, car_free: Floats, network: Network) -> Zone:
    """Give a zone the pieces of road near it that no vehicle uses, and warn of its own."""
    car_free = car_free[shapely.dwithin(zone.shape, _lines_of(car_free), 2 * _OF_A_STREET_M)]
    lines = network.streets.lines
    xy, piece_m = points_on_lines(lines[shapely.intersects(zone.shape, lines)], 1.0)
    inside = shapely.intersects_xy(zone.shape, *xy.T)
    unread_m = piece_m[inside][_pieces_under(xy[inside], car_free)[0]].sum()
    if unread_m and not len(zone.watched):
        warn(
            f"No plates are read on {unread_m:,.0f} m of street in zone '{zone.name}', which the "
            "map closes to vehicles. If they do go there, draw the place as a zone with "
            "watch = true."
        )
    return replace(zone, car_free=car_free)


def with_readings(
    targets: Targets,
    zones: Sequence[Zone],
    network: Network,
    roadway: Roadway | None,
    target_height_m: float,
) -> Targets:
    """Turn the targets of each watched zone with a purpose the way that traffic goes.

    A face gets a second target at the same place that looks the other way, and the two share the
    weight. The second ones come last, and belong to no street.
    """
    zones = [zone for zone in zones if zone.purpose and not zone.throughout.is_empty]
    if not zones:
        return targets
    xyz, heading_deg = targets.xyz.copy(), targets.heading_deg.copy()
    is_read, from_behind = np.zeros((2, len(targets)), dtype=bool)
    # Plates lie lower than faces, so where both are asked for, faces keep their height.
    for zone in sorted(zones, key=lambda zone: zone.purpose != "plates"):
        which = np.flatnonzero(shapely.intersects_xy(zone.throughout, *xyz[:, :2].T))
        along_deg, is_driven = _traffic(xyz[which, :2], zone, network, roadway)
        drop_m = 0.0
        if zone.purpose == "plates":
            is_driven |= targets.zone[which] >= 0  # the user drew it as a place to read them
            which, along_deg = which[is_driven], along_deg[is_driven]
            drop_m = target_height_m - PLATE_HEIGHT_M
        xyz[which, 2], is_read[which] = targets.xyz[which, 2] - drop_m, True
        heading_deg[which], from_behind[which] = along_deg % 360, zone.purpose == "plates"
    is_two_way = ~np.isnan(heading_deg) & ~from_behind
    turned = {"is_read": is_read, "heading_deg": heading_deg, "from_behind": from_behind}
    first = replace(targets, xyz=xyz, weight=targets.weight / (1 + is_two_way), **turned)
    second = first.only(is_two_way)
    back = replace(
        second,
        heading_deg=(second.heading_deg + 180) % 360,
        street=np.full_like(second.street, -1),
        track=np.zeros_like(second.track),
        piece_m=np.zeros(len(second)),
    )
    return Targets.joined([first, back])


def streets_of(targets: Targets) -> Ints:
    """Find each target's street, or -1. One that faces the other way has that of its twin."""
    if not targets.has_readings:
        return targets.street
    read, street = np.flatnonzero(targets.is_read & (targets.zone < 0)), targets.street.copy()
    place = np.unique(targets.xyz[read], axis=0, return_inverse=True)[1].ravel()
    at_place = np.full(len(read), -1)
    np.maximum.at(at_place, place, street[read])
    street[read] = np.where(street[read] < 0, at_place[place], street[read])
    return street


def _lines_of(pieces: Floats) -> np.ndarray:
    return np.asarray(shapely.linestrings(pieces.reshape(-1, 2, 2)))


def _pieces_under(xy: Floats, pieces: Floats) -> Ints:
    """Pair the places that lie on a piece of road with that piece."""
    index = shapely.STRtree(_lines_of(pieces))
    return np.asarray(index.query_nearest(shapely.points(xy), _ON_A_PIECE_M, all_matches=False))


def is_car_free(xy: Floats, zone: Zone) -> Flags:
    """Mark those of these places on the ways' lines that no vehicle reaches."""
    return np.isin(np.arange(len(xy)), _pieces_under(xy, zone.car_free)[0])


def _traffic(
    xy: Floats, zone: Zone, network: Network, roadway: Roadway | None
) -> tuple[Floats, Flags]:
    """Find the bearing of each place's street, and whether it is driven on."""
    along_deg = np.full(len(xy), np.nan)
    lines = np.concatenate([network.streets.lines, network.links])
    if not len(xy) or not len(lines):
        return along_deg, np.zeros(len(xy), dtype=bool)
    points = shapely.points(xy)
    line = shapely.STRtree(lines).nearest(points)
    at_m = shapely.line_locate_point(lines[line], points)
    foot, left = points_along(lines, line, at_m), normals_along(lines, line, at_m)
    away_m = np.hypot(*(xy - foot).T)
    is_near = away_m <= _OF_A_STREET_M
    along_deg[is_near] = np.degrees(np.arctan2(*left[is_near].T)) + 90
    is_driven = away_m <= _ON_A_LINE_M
    if roadway is not None:
        is_driven[shapely.STRtree(roadway.carriageways.geometry).query(points, "within")[0]] = True
    return along_deg, is_driven & ~is_car_free(foot, zone)

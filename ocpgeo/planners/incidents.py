"""Incidents as a plan meets them: spread where they were snapped, and counted where in view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.geometry.grid import Incidents
from ocpgeo.core.geometry.lines import points_along, stations
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Camera
from ocpgeo.planners.district import District
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.rays.viewer import Points
from ocpgeo.sight.targets.points import grid_within, zone_px_per_m

HEAP = 10  # so many records at one very point did not happen there
_SHARED_POINTS = 10  # from so many on, a file in which most records share a point is snapped
_BLOCK_M, _STEP_M = 150.0, 5.0  # a record may lie at the very end of its block
_OF_A_STREET_M, _AT_A_JUNCTION_M = 50.0, 10.0


def are_snapped(xy: Floats) -> Flags:
    """Mark the records that seem to have been moved to a common point, as police files are."""
    _, point, count = np.unique(xy.round(1), axis=0, return_inverse=True, return_counts=True)
    is_shared = count > 1
    is_usual = is_shared.sum() >= _SHARED_POINTS and 2 * count[is_shared].sum() >= len(xy)
    return np.asarray((count[point.ravel()] >= HEAP) | is_usual)


def along_blocks(incidents: Incidents, network: Network, outline: shapely.Geometry) -> Incidents:
    """Spread each record evenly along its block, or a junction's arms, or else around its point.

    The streets beyond the area are not known, so a record there, which has no part, takes none.
    """
    places, place_of = np.unique(incidents.xy.round(1), axis=0, return_inverse=True)
    weight, part = (np.bincount(place_of.ravel(), v) for v in (incidents.weight, incidents.part))
    lines, parts = network.streets.lines, [incidents.only([])]
    index = shapely.STRtree(lines)
    around_xy = grid_within(shapely.Point(0, 0).buffer(_OF_A_STREET_M), 2 * _STEP_M)
    for k, point in enumerate(shapely.points(places)):
        xy = places[k] + around_xy
        if part[k] and len(own := index.query_nearest(point, _OF_A_STREET_M, all_matches=False)):
            ends = network.streets.ends[own[0]]
            away_m = np.hypot(*(network.junctions.xy[ends] - places[k]).T)
            if away_m.min() <= _AT_A_JUNCTION_M:
                own = np.array(network.streets_at[ends[away_m.argmin()]])
            line, along_m, _ = stations(shapely.length(lines[own]), _STEP_M)
            xy = points_along(lines[own], line, along_m)
            xy = xy[np.hypot(*(xy - places[k]).T) <= _BLOCK_M]
        if part[k] and (is_inside := shapely.contains_xy(outline, *xy.T)).any():
            xy = xy[is_inside]
        shares = np.full(len(xy), 1 / len(xy))
        parts.append(Incidents(xy, weight[k] * shares, part[k] * shares))
    return Incidents.joined(parts)


def within(incidents: Incidents, district: District) -> Incidents:
    is_inside = shapely.contains_xy(district.area.outline, *incidents.xy.T)
    return incidents.only(is_inside & (incidents.part > 0))


def share_in_view(district: District, cameras: Sequence[Camera], incidents: Incidents) -> float:
    xyz = district.scene.targets_xyz(incidents.xy)
    is_seen = Sightings.of(
        district.viewer, cameras, Points(xyz, zone_px_per_m(xyz, district.zones))
    ).seen
    return round(float(np.average(is_seen, weights=incidents.weight)), 4)


def incidents_in_view(
    district: District, cameras: Sequence[Camera], incidents: Incidents, snapped: int
) -> dict[str, Any] | None:
    """Measure the share of the area's records that these cameras see. None if it has none."""
    own = within(incidents, district)
    if not own.weight.any():
        return None
    share = share_in_view(district, cameras, own)
    return {"records": round(incidents.part.sum()), "in_view": share, "snapped": snapped}

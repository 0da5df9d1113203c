"""Where the ways cross the tripwires, and what that tells of each."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags
from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.geometry.rays import cross, to_left, unit
from ocpgeo.core.model.mesh import Crossings, Tripwires
from ocpgeo.core.model.travel import Ways
from ocpgeo.travel.graphs import components

_TOUCHING_M = 1e-6
_LEAST_SINE = 0.3  # a way at a flatter angle runs along a tripwire
_KERB_DOUBT_M = 2.0  # by which a road may be wider than its tags say
_BOLLARD_REACH_M = 20.0
_SAME_HEADING_DEG = 20.0


def crossings_of(ways: Ways, mode: str, tripwires: Tripwires) -> Crossings:
    """List the visible tripwires that span a way's whole width, in order along each segment."""
    segments, lines = ways.segments, shapely.linestrings(tripwires.ends_xy)
    is_point = tripwires.length_m == 0
    lines[is_point] = shapely.points(tripwires.middle_xy[is_point])
    used = np.flatnonzero(ways.open_to(mode) & np.isin(segments.level, ["ground", "bridge"]))
    segment, wire = shapely.STRtree(lines).query(ways.lines[used], "dwithin", _TOUCHING_M)
    segment, own = used[segment], tripwires.only(wire)
    ahead, offset = (
        unit(ways.offsets[segment]),
        own.ends_xy[:, 0] - ways.xy[segments.ends[segment, 0]],
    )
    heading = np.radians(own.heading_deg)
    cosine = ahead[:, 0] * np.sin(heading) + ahead[:, 1] * np.cos(heading)
    is_met = (np.abs(cosine) > _LEAST_SINE) & ~own.is_hidden
    is_met &= own.on_bridge == (segments.level[segment] == "bridge")

    across = np.where(
        is_point[wire, None], to_left(ahead), unit(own.ends_xy[:, 1] - own.ends_xy[:, 0])
    )
    sine = np.where(is_met, cross(ahead, across), 1.0)
    along_m, at_m = cross(offset, across) / sine, cross(offset, ahead) / sine
    half_m = (segments.kerb_m if mode == "drive" else segments.edge_m)[segment]
    half_m = (half_m + _KERB_DOUBT_M * segments.fits_vehicles[segment]) / np.abs(sine)
    across_m = np.column_stack([at_m - half_m, at_m + half_m])
    inside_m = np.clip(across_m, 0, own.length_m[:, None])
    is_met &= (own.at_side | (inside_m == across_m)).all(axis=1)
    found = Crossings(segment, wire, along_m, inside_m, cosine > 0).only(is_met)
    return found.only(np.lexsort((found.along_m, found.segment)))


def with_headings(tripwires: Tripwires, crossings: Crossings, ways: Ways, mode: str) -> Tripwires:
    """Turn each tripwire's heading to that of the ways across it, or else of those that it lies on.

    Where they differ, as in a junction, it has none. One on no way keeps its own.
    """
    segments, heading_deg = ways.segments, tripwires.heading_deg % 360
    loose = np.setdiff1d(np.flatnonzero(~tripwires.is_hidden), crossings.tripwire)
    used = np.flatnonzero(ways.open_to(mode) & np.isin(segments.level, ["ground", "bridge"]))
    half_m = (segments.kerb_m if mode == "drive" else segments.edge_m)[used]
    index = shapely.STRtree(shapely.linestrings(tripwires.ends_xy[loose]))
    under, lying = index.query(
        ways.lines[used], "dwithin", half_m + _KERB_DOUBT_M * segments.fits_vehicles[used]
    )
    under, lying = used[under], loose[lying]
    is_level = tripwires.on_bridge[lying] == (segments.level[under] == "bridge")
    wire = np.append(crossings.tripwire, lying[is_level])
    own_deg = np.degrees(np.arctan2(*ways.offsets[np.append(crossings.segment, under[is_level])].T))
    cosine = np.cos(np.radians(own_deg - heading_deg[wire]))
    own_deg = (own_deg + 180 * (cosine < 0)) % 360
    heading_deg[wire] = own_deg
    differs = np.abs(wrap_deg(own_deg - heading_deg[wire])) > _SAME_HEADING_DEG
    heading_deg[wire[differs | (np.abs(cosine) <= _LEAST_SINE)]] = np.nan
    return replace(tripwires, heading_deg=heading_deg)


def at_bollards(ways: Ways, mode: str, links: Tripwires) -> Flags:
    """Mark, for each bollard, the nearest link that spans its own road and no other.

    One at a junction closes nothing, since the map does not say which arm it is on.
    """
    is_cut, is_open = np.zeros(len(links), dtype=bool), ways.open_to(mode)
    degree = np.bincount(ways.segments.ends[is_open].ravel(), minlength=len(ways.xy))
    bollards = np.flatnonzero(ways.stops_traffic & (degree == 2))
    if mode != "drive" or not len(bollards):
        return is_cut
    away_m = KDTree(ways.xy[bollards]).query(
        links.middle_xy, distance_upper_bound=_BOLLARD_REACH_M
    )[0]
    near = np.flatnonzero(np.isfinite(away_m) & links.at_side.all(axis=1))
    met = crossings_of(ways, mode, links.only(near))
    segment, end = np.nonzero((degree == 2)[ways.segments.ends] & is_open[:, None])
    pairs = np.column_stack([len(ways.xy) + segment, ways.segments.ends[segment, end]])
    stretch = components(len(ways.xy) + len(is_open), pairs)
    crossed_by = stretch[len(ways.xy) + met.segment]
    for bollard in bollards:
        is_own = crossed_by == stretch[bollard]
        spanning = near[np.setdiff1d(met.tripwire[is_own], met.tripwire[~is_own])]
        if len(spanning):
            apart_m = np.hypot(*(links.middle_xy[spanning] - ways.xy[bollard]).T)
            is_cut[spanning[apart_m.argmin()]] |= apart_m.min() <= _BOLLARD_REACH_M
    return is_cut

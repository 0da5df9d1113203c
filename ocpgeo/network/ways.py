"""The ways on which people travel: all that are mapped, whether or not they are planned for."""

from dataclasses import fields, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, ranks_within
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.geometry.rays import cross, unit
from ocpgeo.core.model.mapdata import Road, Roads
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.speeds import usual_speed_kph
from ocpgeo.core.model.travel import Ways, WaySegments
from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.core.recipe.area import VEHICLE_CLASSES
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.network.section.tagged import class_of, tagged_section
from ocpgeo.network.segments import Segments, cut_at_boundary

LONGEST_SEGMENT_M = 20.0  # so that a journey can start or end in the middle of a block
_NOT_BUILT = ("proposed", "planned", "abandoned", "razed", "demolished", "removed", "no")
_NOT_WAYS = ("bus_stop", "services", "rest_area", "street_lamp")
_OPENING_REACH_M = 3.0
_ACROSS_SINE = 0.5  # a wall at a flatter angle runs along the way, and was only drawn carelessly
_GAP_M = 0.5  # on each side of a wall
_SHORTEST_M = 0.01


def mapped_ways(roads: Roads, area: Area, walls: Shapes, settings: NetworkSettings) -> Ways:
    """List the map's ways inside the area, cut wherever a wall with no opening crosses one."""
    no_gates = np.zeros(len(roads.node_ids), dtype=bool)
    every = Segments(roads.node_ids, roads.lonlat, no_gates, roads.ends, roads.road_of, roads.roads)
    is_way = np.array([road.highway not in _NOT_BUILT + _NOT_WAYS for road in roads.roads], bool)
    every = every.only(is_way[every.road_of])
    # Where ways overlap, the one that vehicles use prevails, whatever their order in the file.
    kinds = _kinds(roads.roads, settings)
    rest = [getattr(kinds, field.name) for field in fields(kinds)[1:]]
    rank = np.lexsort((*rest, -kinds.edge_m, ~kinds.is_driven, ~kinds.fits_vehicles)).argsort()
    pair = np.sort(every.ends, axis=1) @ (len(no_gates), 1)
    order = np.lexsort((*every.lonlat[every.ends[:, 0]].T, rank[every.road_of], pair))
    inside = cut_at_boundary(
        every.only(order[np.unique(pair[order], return_index=True)[1]]), area.boundary
    )
    xy, added = area.frame.to_metres(inside.lonlat), (0, len(inside.gate) - len(no_gates))
    segments = replace(kinds.only(inside.road_of), ends=inside.ends)
    ways = Ways(xy, inside.gate, np.pad(roads.stops_traffic, added), segments)
    return _tidied(_cut_at_walls(ways, walls, xy[np.pad(roads.is_opening, added)], area))


def surveyed_ways(network: Network) -> Ways:
    """Take a survey's straight streets as two-way roads, and its gates as the ways in."""
    streets, junctions = network.streets, network.junctions
    road = _kinds([Road("road")], NetworkSettings()).only(np.zeros(len(streets.ids), dtype=int))
    segments = replace(road, ends=streets.ends, name=np.array(streets.names, dtype=str))
    return _tidied(Ways(junctions.xy, junctions.gate, np.zeros_like(junctions.gate), segments))


def _kinds(roads: list[Road], settings: NetworkSettings) -> WaySegments:
    """Make one segment, as yet with no ends, of each kind of road."""
    sections = [tagged_section(road, settings) for road in roads]
    kerb_m = np.reshape([section.kerb_m for section in sections], (-1, 2))
    beyond_m = np.reshape([np.add(s.track_m, s.pavement_m) for s in sections], (-1, 2))
    is_driven = np.array([road.is_driven for road in roads], dtype=bool)
    levels = ["passage" if road.highway == "corridor" else road.level for road in roads]
    return WaySegments(
        ends=np.zeros((len(roads), 2), dtype=int),
        road_class=np.array(list(map(class_of, roads)), dtype=str),
        name=np.array([road.name for road in roads], dtype=str),
        level=np.array(levels, dtype=str),
        kerb_m=kerb_m.max(axis=1),
        edge_m=(kerb_m + beyond_m).max(axis=1),
        fits_vehicles=is_driven | np.isin([road.highway for road in roads], VEHICLE_CLASSES),
        is_driven=is_driven,
        flow=np.array([road.flow for road in roads], dtype=np.int8),
        is_walked=np.array([road.is_walked for road in roads], dtype=bool),
        limits_driving=np.array([road.limits_driving for road in roads], dtype=bool),
        limits_walking=np.array([road.limits_walking for road in roads], dtype=bool),
        speed_kph=np.array(
            [road.speed_limit_kph or usual_speed_kph(class_of(road)) for road in roads], dtype=float
        ),
    )


def _cut_at_walls(ways: Ways, walls: Shapes, openings_xy: Floats, area: Area) -> Ways:
    edges = edges_of(walls)[0]
    pieces = shapely.linestrings(edges.reshape(-1, 2, 2))
    segment, wall = shapely.STRtree(pieces).query(ways.lines, "dwithin", _SHORTEST_M)
    along, across = unit(ways.offsets[segment]), unit(edges[wall, 2:] - edges[wall, :2])
    closes = (np.abs(cross(along, across)) > _ACROSS_SINE) & (
        ways.segments.level[segment] == "ground"
    )
    segment, wall, along, across = (each[closes] for each in (segment, wall, along, across))
    start_xy = ways.xy[ways.segments.ends[segment, 0]]
    at_m = cross(edges[wall, :2] - start_xy, across) / cross(along, across)
    xy = start_xy + at_m[:, None] * along
    # Walls are mostly drawn up to a gap and not beyond it, so the end of one closes nothing.
    corners, uses = np.unique(edges.reshape(-1, 2).round(2), axis=0, return_counts=True)
    is_shut = KDTree(openings_xy).query(xy)[0] > _OPENING_REACH_M
    is_shut &= KDTree(corners[uses == 1]).query(xy)[0] > _GAP_M
    # One over the mouth of a tunnel or a passage is its parapet.
    mouths = ways.segments.ends[ways.segments.level != "ground"].ravel()
    is_shut &= KDTree(ways.xy[mouths]).query(xy)[0] > _OPENING_REACH_M
    # A way that only leads up to a wall needs no gap.
    degree = np.bincount(ways.segments.ends.ravel(), minlength=len(ways.xy))
    is_shut &= KDTree(ways.xy[degree == 1]).query(xy)[0] > _GAP_M
    if not is_shut.any():
        return ways
    places = np.unique(area.frame.to_degrees(xy[is_shut]).round(5), axis=0).tolist()
    warn(
        f"A mapped wall with no gate crosses a way in {counted(len(places), 'place')}, where "
        "nobody is taken to get through. If they can, add the gate to the map: "
        f"{listed([f'({lon}, {lat})' for lon, lat in places], 4)}."
    )
    return _with_gaps(ways, segment[is_shut], at_m[is_shut])


def _with_gaps(ways: Ways, segment: Ints, at_m: Floats) -> Ways:
    every = np.arange(len(ways.segments))
    owner, zero = np.append(every, segment), np.zeros(len(every))
    start_m, stop_m = np.append(zero, at_m + _GAP_M), np.append(ways.length_m, at_m - _GAP_M)
    rising, also = np.lexsort((start_m, owner)), np.lexsort((np.append(zero + np.inf, at_m), owner))
    owner, start_m, stop_m = owner[rising], start_m[rising], stop_m[also]
    is_first, is_last = rising < len(every), also < len(every)
    kept = (stop_m > start_m) | (is_first & is_last)
    parts = ways.segments.only(owner)
    origin, along = ways.xy[parts.ends[:, 0]], unit(ways.offsets[owner])
    xy = np.stack([origin + along * each[:, None] for each in (start_m, stop_m)], axis=1)
    return _with_nodes(
        ways, parts.only(kept), xy[kept], ~np.column_stack([is_first, is_last])[kept]
    )


def _with_nodes(ways: Ways, parts: WaySegments, ends_xy: Floats, is_new: Flags) -> Ways:
    """Replace the segments, and give a node of its own to each of their ends that is new."""
    ends, added = parts.ends.copy(), (0, int(is_new.sum()))
    ends[is_new] = len(ways.xy) + np.arange(added[1])
    is_entry, stops_traffic = np.pad(ways.is_entry, added), np.pad(ways.stops_traffic, added)
    xy = np.vstack([ways.xy, ends_xy[is_new]])
    return Ways(xy, is_entry, stops_traffic, replace(parts, ends=ends))


def in_pieces(ways: Ways, longest_m: float) -> Ways:
    """Cut each segment into equal pieces, which stay joined."""
    counts = np.ceil(ways.length_m / longest_m).astype(np.int64).clip(1)
    owner, rank = ranks_within(counts)
    parts = ways.segments.only(owner)
    start_xy = ways.xy[parts.ends[:, 0]] + ways.offsets[owner] * (rank / counts[owner])[:, None]
    is_new = np.column_stack([rank > 0, np.zeros(len(rank), dtype=bool)])
    cut = _with_nodes(ways, parts, np.stack([start_xy, start_xy], axis=1), is_new)
    later = np.flatnonzero(rank > 0)
    cut.segments.ends[later - 1, 1] = cut.segments.ends[later, 0]
    return cut


def _tidied(ways: Ways) -> Ways:
    """Drop the unused nodes, order all by position, and shorten the segments."""
    used = np.unique(ways.segments.ends)
    used = used[np.lexsort(ways.xy[used].T)]
    number = np.zeros(len(ways.xy), dtype=np.int64)
    number[used] = np.arange(len(used))
    segments = replace(ways.segments, ends=number[ways.segments.ends])
    segments = segments.only(np.lexsort(segments.ends.T))
    own = Ways(ways.xy[used], ways.is_entry[used], ways.stops_traffic[used], segments)
    return in_pieces(own, LONGEST_SEGMENT_M)

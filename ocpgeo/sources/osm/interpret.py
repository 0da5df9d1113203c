"""From raw elements to roads, buildings, walls, trees, kerbs, poles and cameras."""

from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import MapData, Road, Roads
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.osm.access import is_walked, limits_driving, limits_walking, speed_limit_kph
from ocpgeo.sources.osm.elements import (
    BLOCKING_BARRIERS,
    GATE_BARRIERS,
    OPENINGS,
    POLE_TAGS,
    Elements,
    Node,
    has_any,
)
from ocpgeo.sources.osm.land_cover import open_ground_of, trees_of
from ocpgeo.sources.osm.lanes import keeps_left
from ocpgeo.sources.osm.roadside import roadside_of
from ocpgeo.sources.osm.section_tags import section_of
from ocpgeo.sources.osm.squares import squares_of
from ocpgeo.sources.osm.stops import stops_of
from ocpgeo.sources.osm.structures import buildings_of, walls_of
from ocpgeo.sources.osm.tags import TagReader, road_of, stands_on_a_pole
from ocpgeo.sources.osm.traffic import directions_of, stops_traffic


def interpret(elements: Elements, area: Area) -> MapData:
    reader = TagReader()
    nodes = [elements.nodes[node_id] for node_id in sorted(elements.nodes)]
    lonlat = np.array([(node.lon, node.lat) for node in nodes]).reshape(-1, 2)
    placed = list(zip(nodes, map(tuple, area.frame.to_metres(lonlat).tolist()), strict=True))
    roads = _roads(elements, area, reader)
    buildings, unwalled, premises = buildings_of(elements, area, reader)
    data = MapData(
        roads=roads,
        buildings=buildings,
        unwalled=unwalled,
        walls=walls_of(elements, area, reader),
        poles=_poles(placed, reader),
        cameras=[camera for node, xy in placed for camera in reader.cameras(node, xy)],
        roadside=roadside_of(elements, area),
        trees=trees_of(elements, area, reader),
        hedges=walls_of(elements, area, reader, ["hedge"]),
        open_ground=open_ground_of(elements, area),
        squares=squares_of(elements, area),
        date=elements.date,
        keeps_left=keeps_left(elements),
        stops=stops_of(elements, area),
        premises=premises,
    )
    if reader.unreadable:
        warn(
            f"Could not read {counted(len(reader.unreadable), 'tag value')} of the map, and used "
            f"defaults: {listed(sorted(set(reader.unreadable)), 4)}."
        )
    if reader.doubted:
        warn(
            f"Doubted {counted(len(reader.doubted), 'size')} in the map, and estimated each "
            f"instead: {listed(sorted(set(reader.doubted)), 4)}. Check them on site, and correct "
            "the map."
        )
    return data


def _poles(placed: list[tuple[Node, tuple[float, ...]]], reader: TagReader) -> Floats:
    poles = [
        (*xy, reader.height_m(node.tags) or np.nan)
        for node, xy in placed
        if has_any(node.tags, POLE_TAGS) and stands_on_a_pole(node.tags)
    ]
    return np.array(poles, dtype=float).reshape(-1, 3)


def _roads(elements: Elements, area: Area, reader: TagReader) -> Roads:
    kinds: dict[Road, int] = {}
    ways, kind_of_way = [], []
    for way in elements.ways.values():
        if road := road_of(way.tags):
            directions = directions_of(way.tags)
            road = replace(
                road,
                section=section_of(way.tags, reader),
                flow=sum(directions),
                is_driven=bool(directions),
                is_walked=is_walked(way.tags),
                limits_driving=limits_driving(way.tags),
                limits_walking=limits_walking(way.tags),
                speed_limit_kph=speed_limit_kph(way.tags),
            )
            ways.append(way)
            kind_of_way.append(kinds.setdefault(road, len(kinds)))
    way_of = np.repeat(np.arange(len(ways)), [len(way.node_ids) for way in ways])
    ids = np.concatenate([np.empty(0, np.int64), *(way.node_ids for way in ways)])
    lonlat = area.frame.unwrap(np.concatenate([np.empty((0, 2)), *(way.lonlat for way in ways)]))

    known = np.isfinite(lonlat[:, 0])
    broken = np.isin(way_of, way_of[~known]) & known
    broken[broken] = shapely.contains_xy(area.boundary, *lonlat[broken].T)
    if broken.any():
        warn(
            f"The map lacks nodes of {counted(len(np.unique(way_of[broken])), 'road')} in the "
            "area. Each is split at the gap; a larger extract may complete them."
        )
    starts = np.flatnonzero(
        (way_of[:-1] == way_of[1:]) & known[:-1] & known[1:] & (ids[:-1] != ids[1:])
    )
    corners = np.column_stack([starts, starts + 1])
    node_ids, first, ends = np.unique(ids[corners], return_index=True, return_inverse=True)
    gates = [n.id for n in elements.nodes.values() if n.tags.get("barrier") in GATE_BARRIERS]
    stops = [node.id for node in elements.nodes.values() if stops_traffic(node.tags)]
    passable = (*OPENINGS, *BLOCKING_BARRIERS)  # on foot
    openings = [
        n.id
        for n in elements.nodes.values()
        if n.tags.get("barrier") in passable or "entrance" in n.tags
    ]
    return Roads(
        node_ids=node_ids,
        lonlat=lonlat[corners.ravel()[first]],
        is_gate=np.isin(node_ids, gates),
        is_opening=np.isin(node_ids, openings),
        stops_traffic=np.isin(node_ids, stops),
        ends=ends.reshape(-1, 2),
        road_of=np.array(kind_of_way, dtype=np.int64)[way_of[starts]],
        roads=list(kinds),
        way_of=np.array([way.id for way in ways], dtype=np.int64)[way_of[starts]],
    )

"""Raw nodes, ways and relations: what every OpenStreetMap reader produces."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.geometry.area import Area, Bounds
from ocpgeo.core.geometry.projection import DEGREE_DECIMALS

Tags = Mapping[str, str]
Keys = frozenset[str]  # an object with any of these is read, beside those that planning needs

GATE_BARRIERS = ("gate", "lift_gate", "swing_gate", "sliding_gate")
# With those, the ways through a wall.
OPENINGS = (
    *(*GATE_BARRIERS, "entrance", "kissing_gate", "wicket_gate", "hampshire_gate", "sally_port"),
    *("stile", "turnstile", "full-height_turnstile", "toll_booth", "cattle_grid", "chain"),
)
BLOCKING_BARRIERS = ("bollard", "block", "jersey_barrier", "planter", "cycle_barrier")
WALL_BARRIERS = ("wall", "city_wall")
BUILDING_KEYS = ("building", "building:part")
POLE_TAGS = (("highway", "street_lamp"), ("power", "pole"), ("man_made", "utility_pole"))
LAMP_TAG = POLE_TAGS[0]
TURNING_TAGS = tuple(("highway", v) for v in ("turning_circle", "turning_loop", "mini_roundabout"))
TREE_TAG = ("natural", "tree")
SQUARE_TAG = ("place", "square")
_BARRIER_TAGS = [("barrier", barrier) for barrier in OPENINGS + BLOCKING_BARRIERS]
_ENTRANCE_TAGS = [("entrance", value) for value in ("yes", "main", "service", "secondary")]
CAR_PARK_TAG = ("amenity", "parking")
# Where people get into or out of a vehicle, and the word for each.
STOP_TAGS = {
    **dict.fromkeys((("railway", "station"), ("amenity", "bus_station")), "station"),
    **dict.fromkeys((("railway", "halt"), ("amenity", "ferry_terminal")), "station_entrance"),
    ("railway", "subway_entrance"): "station_entrance",
    **dict.fromkeys((("highway", "bus_stop"), ("railway", "tram_stop")), "stop"),
    **dict.fromkeys((CAR_PARK_TAG, ("amenity", "parking_entrance")), "car_park"),
}
NODE_TAGS = (
    *(TREE_TAG, SQUARE_TAG, ("man_made", "surveillance")),
    *(*POLE_TAGS, *TURNING_TAGS, *_BARRIER_TAGS, *_ENTRANCE_TAGS, *STOP_TAGS),
)
ROAD_AREA_KEY = "area:highway"
KERB_TAG = ("barrier", "kerb")
BAY_TAGS = (("parking", "street_side"), ("parking", "lane"), ("parking", "layby"))
COAST_TAG = ("natural", "coastline")
WATER_TAGS = (("natural", "water"), ("waterway", "riverbank"), ("waterway", "dock"))
# Lines that no pole may stand on, and half the width of each in metres.
LINE_HALF_WIDTHS_M = {
    **{("railway", value): 2.0 for value in ("rail", "light_rail", "narrow_gauge", "subway")},
    **{("railway", value): 1.3 for value in ("tram", "funicular")},
    **{("waterway", value): 3.0 for value in ("river", "canal")},
    **{("waterway", value): 0.5 for value in ("stream", "ditch", "drain")},
}
ROW_TAG, HEDGE_TAG = ("natural", "tree_row"), ("barrier", "hedge")
# Areas of trees, and the word for each.
WOODED_TAGS = {
    ("natural", "wood"): "wood",
    ("landuse", "forest"): "wood",
    ("landuse", "orchard"): "orchard",
}
# Ground that is open by its nature. A park or a garden is not, as it holds trees and pavilions.
OPEN_TAGS = (
    *(SQUARE_TAG, CAR_PARK_TAG),
    *(("highway", value) for value in ("pedestrian", "footway", "living_street", "service")),
    *(("leisure", "pitch"), ("leisure", "track"), ("natural", "beach"), ("natural", "sand")),
    *(("landuse", "grass"), ("landuse", "village_green"), ("landuse", "flowerbed")),
)
LAND_TAGS = (*WOODED_TAGS, *OPEN_TAGS)  # of ways and relations
WAY_TAGS = (
    *(ROW_TAG, HEDGE_TAG, *LAND_TAGS),
    *[("barrier", value) for value in WALL_BARRIERS],
    *(KERB_TAG, COAST_TAG, *BAY_TAGS, *WATER_TAGS, *LINE_HALF_WIDTHS_M),
)
AREA_KEYS = (*BUILDING_KEYS, ROAD_AREA_KEY)  # of ways and relations, with any value
_WAY_TAG_SET, _NODE_TAG_SET = frozenset(WAY_TAGS), frozenset(NODE_TAGS)


class Node(NamedTuple):
    id: int
    lon: float
    lat: float
    tags: Tags


class Way(NamedTuple):
    id: int
    node_ids: Ints
    lonlat: Floats  # NaN for a node that the file lacks
    tags: Tags


class Relation(NamedTuple):
    id: int
    way_ids: list[int]
    tags: Tags


def has_any(tags: Tags, pairs: Sequence[tuple[str, str]]) -> bool:
    return any(tags.get(key) == value for key, value in pairs)


def is_building(tags: Tags) -> bool:
    return any(key in tags for key in BUILDING_KEYS)


def is_area(tags: Tags) -> bool:
    """Whether a closed line stands for the ground within it, where its kind leaves that open."""
    return tags.get("area") == "yes" or tags.get("type") == "multipolygon"


def is_wanted_way(tags: Tags, also: Keys) -> bool:
    return (
        "highway" in tags
        or not also.isdisjoint(tags)
        or any(key in tags for key in AREA_KEYS)
        or not _WAY_TAG_SET.isdisjoint(tags.items())
    )


def is_wanted_relation(tags: Tags, also: Keys) -> bool:
    return any(key in tags for key in (*AREA_KEYS, *also)) or has_any(tags, WATER_TAGS + LAND_TAGS)


@dataclass
class Elements:
    """Keeps what it is given if that comes near the area, and notes where the roads lie."""

    area: Area | None
    also: Keys = frozenset()
    nodes: dict[int, Node] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    date: str = ""
    road_bounds: Bounds = (math.inf, math.inf, -math.inf, -math.inf)

    def is_near(self, box: Sequence[float], slack_deg: float = 0) -> bool:
        if self.area is None:
            return True
        west, south, east, north = self.area.reach
        turns = (0, 360, -360)
        meets = any(
            box[0] + t - slack_deg <= east and box[2] + t + slack_deg >= west for t in turns
        )
        return box[1] - slack_deg <= north and box[3] + slack_deg >= south and meets

    def around(self, area: Area) -> "Elements":
        """What reading the same file for a smaller area would have kept."""
        smaller = Elements(area, self.also, relations=self.relations, date=self.date)
        members = {way for relation in self.relations.values() for way in relation.way_ids}
        for node in self.nodes.values():
            smaller.add_node(*node)
        for way in self.ways.values():
            smaller.add_way(way, way.id in members)
        return smaller

    def add_missing(self, other: "Elements") -> None:
        """Take the objects of another reading that this one lacks, or holds without their tags."""
        self.nodes = other.nodes | self.nodes
        self.ways = self.ways | other.ways | {n: way for n, way in self.ways.items() if way.tags}
        self.relations = other.relations | self.relations

    def add_node(self, node_id: int, lon: float, lat: float, tags: Tags) -> None:
        is_wanted = not (_NODE_TAG_SET.isdisjoint(tags.items()) and self.also.isdisjoint(tags))
        if is_wanted and self.is_near((lon, lat, lon, lat)):
            place = round(lon, DEGREE_DECIMALS), round(lat, DEGREE_DECIMALS)
            self.nodes[node_id] = Node(node_id, *place, tags)

    def add_way(self, way: Way, is_member: bool = False) -> None:
        if self.comes_near(way.lonlat, "highway" in way.tags, is_member):
            self.ways[way.id] = way

    def comes_near(self, lonlat: Floats, is_road: bool, is_member: bool) -> bool:
        lons, lats = lonlat.T.tolist()
        if math.isnan(sum(lons)):
            lons, lats = lonlat[np.isfinite(lonlat[:, 0])].T.tolist()
        if not lons:
            return False
        box = (min(lons), min(lats), max(lons), max(lats))
        if is_road:
            west, south, east, north = self.road_bounds
            self.road_bounds = (
                min(west, box[0]),
                min(south, box[1]),
                max(east, box[2]),
                max(north, box[3]),
            )
        # The far side of a large building may be a way of its own.
        return self.is_near(box, slack_deg=0.02 if is_member else 0)


class UnorderedElements:
    """Gathers objects that come in any order, and joins ways to their nodes at the end."""

    def __init__(self, area: Area | None, also: Keys) -> None:
        self.elements = Elements(area, also)
        self._node_ids = array("q")
        self._lonlat = array("d")
        self._ways: dict[int, tuple[array[int], Tags]] = {}

    def node(self, node_id: int, lon: float, lat: float, tags: Tags) -> None:
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            raise ValueError("a position off the globe")
        self._node_ids.append(node_id)
        self._lonlat.extend((lon, lat))
        if tags:
            self.elements.add_node(node_id, lon, lat, tags)

    def way(self, way_id: int, node_ids: Sequence[int], tags: Tags) -> None:
        # Overpass may repeat a way without its tags, as the member of a relation.
        if (is_wanted := is_wanted_way(tags, self.elements.also)) or way_id not in self._ways:
            self._ways[way_id] = (array("q", node_ids), tags if is_wanted else {})

    def relation(self, relation_id: int, way_ids: list[int], tags: Tags) -> None:
        if is_wanted_relation(tags, self.elements.also):
            self.elements.relations[relation_id] = Relation(relation_id, way_ids, tags)

    def finish(self) -> Elements:
        self._node_ids.append(np.iinfo(np.int64).max)  # where every search past the end lands
        self._lonlat.extend((math.nan, math.nan))
        ids, first = np.unique(np.asarray(self._node_ids), return_index=True)
        lonlat = np.asarray(self._lonlat).reshape(-1, 2)[first].round(DEGREE_DECIMALS)
        members = {way for r in self.elements.relations.values() for way in r.way_ids}
        for way_id, (refs, tags) in self._ways.items():
            if tags or way_id in members:
                node_ids = np.asarray(refs)
                at = np.searchsorted(ids, node_ids)
                places = lonlat[np.where(ids[at] == node_ids, at, -1)]
                self.elements.add_way(Way(way_id, node_ids, places, tags), way_id in members)
        return self.elements

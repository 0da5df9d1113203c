"""Where motor vehicles may go, and which way: any kind of vehicle, at any hour."""

import re

from ocpgeo.core.recipe.area import VEHICLE_CLASSES
from ocpgeo.sources.osm.elements import BLOCKING_BARRIERS, Tags
from ocpgeo.sources.osm.lanes import ROUNDABOUTS

_ANY = ("motor_vehicle", "vehicle", "access")
# For each kind of vehicle that has a plate, the keys that rule it. The most particular comes first.
_VEHICLES = (
    *((kind, "psv", *_ANY) for kind in ("bus", "taxi", "minibus", "share_taxi")),
    *((kind, *_ANY) for kind in ("motorcar", "motorcycle", "moped", "mofa", "goods", "hgv")),
    *((kind, *_ANY) for kind in ("coach", "tourist_bus", "agricultural", "emergency", "delivery")),
)
_KINDS = frozenset(key for keys in _VEHICLES for key in keys)
_BARRED = ("no", "use_sidepath")
_ONE_WAY_BY_NATURE = ("motorway", "motorway_link")
_FORWARD, _BACKWARD = 1, -1
_DIRECTION_WORDS = {_FORWARD: "forward", _BACKWARD: "backward"}
_BOTH_WAYS = ("no", "false", "0", "reversible", "alternating")
_MOVABLE_BOLLARDS = ("rising", "removable", "foldable", "flexible")


def usual_oneway(tags: Tags) -> str:
    """Read `oneway`, or what the kind of road implies."""
    implied = tags["highway"] in _ONE_WAY_BY_NATURE or tags.get("junction") in ROUNDABOUTS
    return tags.get("oneway", "yes" if implied else "no")


def directions_of(tags: Tags) -> set[int]:
    """Find the directions in which a way is driven: 1 along it, and -1 against it."""
    highway, oneway = tags["highway"], usual_oneway(tags)
    is_road = highway in VEHICLE_CLASSES
    if not any(_may_rule_traffic(key) for key in tags):
        return _directions(oneway) if is_road else set()
    # `access` speaks of those whom a way is for, so it opens no path to vehicles.
    lets_some_in = highway == "pedestrian" and tags.get("access") not in ("yes", "permissive")
    driven = set()
    for keys in _VEHICLES:
        ruling = keys if is_road or lets_some_in else keys[:-1]
        oneways = _at_any_hour(tags, [*(f"oneway:{key}" for key in keys), "oneway"], oneway)
        for direction, word in _DIRECTION_WORDS.items():
            by_direction = [f"{key}:{word}" for key in ruling]
            both = [key for pair in zip(by_direction, ruling, strict=True) for key in pair]
            has_a_way = (
                any(direction in _directions(value) for value in oneways)
                or _allows(tags, by_direction, usual=False)
                or _has_a_lane(tags, word)
            )
            if has_a_way and _allows(tags, both, usual=is_road):
                driven.add(direction)
    return driven


def stops_traffic(tags: Tags) -> bool:
    """Whether a node is a barrier that no motor vehicle ever passes."""
    if tags.get("barrier") not in BLOCKING_BARRIERS:
        return False
    moves = tags.get("bollard") in _MOVABLE_BOLLARDS
    return not any(_allows(tags, list(keys[:-1]), usual=moves) for keys in _VEHICLES)


def _may_rule_traffic(key: str) -> bool:
    first = key.partition(":")[0]
    return (
        first in _KINDS or first in ("busway", "cycleway") or key.startswith(("oneway:", "lanes:"))
    )


def _directions(oneway: str) -> set[int]:
    if oneway in _BOTH_WAYS:
        return {_FORWARD, _BACKWARD}
    return {_BACKWARD if oneway in ("-1", "reverse") else _FORWARD}


def _at_any_hour(tags: Tags, keys: list[str], usual: str) -> list[str]:
    """List the values that hold at some time: the first key's, and the exceptions up to it."""
    values = []
    for key in keys:
        without_hours = re.sub(r"\([^)]*\)", "", tags.get(f"{key}:conditional", ""))
        values += re.findall(r"([^;@\s]+)\s*@", without_hours)
        if key in tags:
            return [*values, tags[key]]
    return [*values, usual]


def _allows(tags: Tags, keys: list[str], usual: bool) -> bool:
    return any(value not in _BARRED for value in _at_any_hour(tags, keys, "yes" if usual else "no"))


def _has_a_lane(tags: Tags, word: str) -> bool:
    """Whether a lane is tagged in one direction, as a bus lane against a one-way street is."""
    against = "forward" if usual_oneway(tags) in ("-1", "reverse") else "backward"
    for key, value in tags.items():
        parts = set(key.split(":"))
        if {"lanes", word} <= parts <= {"lanes", word, "conditional", *_KINDS}:
            if set(value.split("|")) - {"0", "", *_BARRED}:
                return True
        elif word == against and (
            ("busway" in parts and value.startswith("opposite")) or value == "opposite_share_busway"
        ):
            return True
    return False

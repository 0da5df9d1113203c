"""The objects that zones ask for by their tags, and the doors of buildings."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import NamedShapes, Tagged
from ocpgeo.core.recipe.scene import TagFilter, ZoneSettings
from ocpgeo.sources.osm.elements import Elements, Keys, Tags, is_area
from ocpgeo.sources.osm.structures import areas_of, lines_of, near_in_metres
from ocpgeo.sources.osm.tags import blocks_sight

_DOOR_KEYS = ("entrance", "door")
_LINE_KEYS = ("highway", "barrier", "railway", "waterway")  # a ring of these is no area


def keys_for(zones: Mapping[str, ZoneSettings]) -> Keys:
    """List the keys of all objects that these zones may need."""
    return frozenset([*_DOOR_KEYS, *(key for zone in zones.values() for key in zone.tags or ())])


def matches(wanted: TagFilter, tags: Tags) -> bool:
    return all(
        tags.get(key, "no") != "no" if value is True else tags.get(key) in values_of(value)
        for key, value in wanted.items()
    )


def values_of(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value


def tagged_for(zones: Mapping[str, ZoneSettings], elements: Elements, area: Area) -> Tagged:
    of_zones = {
        name: _objects(elements, area, partial(matches, zone.tags))
        for name, zone in zones.items()
        if zone.tags
    }
    if all(zone.around != "entrances" for zone in zones.values()):
        return Tagged(of_zones, *[NamedShapes.of(shapes([]))] * 2)
    buildings = _objects(elements, area, lambda tags: "building" in tags and blocks_sight(tags))
    doors = [node for _, node in sorted(elements.nodes.items()) if _is_door(node.tags)]
    xy = area.frame.to_metres(np.reshape([(node.lon, node.lat) for node in doors], (-1, 2)))
    return Tagged(
        of_zones,
        buildings.only(shapely.area(buildings.geometry) > 0),
        NamedShapes.of(shapely.points(xy), [_door_name(node.tags) for node in doors]),
    )


def _objects(elements: Elements, area: Area, is_wanted: Callable[[Tags], bool]) -> NamedShapes:
    """Draw the wanted objects that touch the area. One with no name goes by its id."""
    found: list[tuple[str, Tags, shapely.Geometry]] = [
        (f"node/{node.id}", node.tags, shapely.Point(node.lon, node.lat))
        for _, node in sorted(elements.nodes.items())
        if is_wanted(node.tags)
    ]
    for osm_id, tags, polygon, ways in areas_of(elements, is_wanted):
        if polygon is None or (not tags.keys().isdisjoint(_LINE_KEYS) and not is_area(tags)):
            polygon = shapely.MultiLineString([line for way in ways for line in lines_of(way)])
        found.append((osm_id, tags, polygon))
    names = [tags.get("name") or tags.get("ref") or osm_id for osm_id, tags, _ in found]
    parts, owner = shapely.get_parts(
        near_in_metres([shape for *_, shape in found], area), return_index=True
    )
    named = NamedShapes.of(parts, np.array(names, dtype=str)[owner])
    return named.only(shapely.intersects(area.outline, parts))


def _is_door(tags: Tags) -> bool:
    return tags.get("entrance", tags.get("door", "no")) != "no"


def _door_name(tags: Tags) -> str:
    kind = tags.get("entrance", "yes")
    words = ["" if kind == "yes" else kind, "door", tags.get("ref", "")]
    return tags.get("name") or " ".join(filter(None, words))

"""Squares: streets that are mapped as areas, and not as lines."""

import numpy as np
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.polygons import polygons_of, without
from ocpgeo.core.model.mapdata import BROKEN_OUTLINE, Squares
from ocpgeo.core.recipe.area import STREET_CLASSES
from ocpgeo.sources.osm.elements import (
    ROAD_AREA_KEY,
    SQUARE_TAG,
    WATER_TAGS,
    Elements,
    Tags,
    has_any,
    is_area,
)
from ocpgeo.sources.osm.structures import areas_of, lines_of, near_in_metres
from ocpgeo.sources.osm.tags import is_underground, use_of

_OUTLINE_HALF_WIDTH_M = 1.0  # of the mark that stands for a square whose extent is not known


def squares_of(elements: Elements, area: Area) -> Squares:
    """Gather the squares in the area, without their ponds, and say why any cannot be planned."""
    found: list[tuple[str, Tags, shapely.Geometry, str]] = []
    for name, tags, polygon, ways in areas_of(elements, lambda tags: bool(_class_of(tags))):
        if polygon is None:
            outline = shapely.MultiLineString([line for way in ways for line in lines_of(way)])
            found.append((name, tags, outline, _out_of_sight(tags) or BROKEN_OUTLINE))
        else:
            found.append((name, tags, polygon, _out_of_sight(tags)))
    for _, node in sorted(elements.nodes.items()):
        if has_any(node.tags, [SQUARE_TAG]):
            point = shapely.Point(node.lon, node.lat)
            found.append((f"node/{node.id}", node.tags, point, "mapped only as a point"))

    geometry = near_in_metres([shape for _, _, shape, _ in found], area)
    is_mark = shapely.area(geometry) == 0
    geometry[is_mark] = shapely.buffer(geometry[is_mark], _OUTLINE_HALF_WIDTH_M, quad_segs=1)
    parts, owner = polygons_of(geometry)
    if len(parts):
        ponds = [polygon for _, _, polygon, _ in areas_of(elements, _is_water) if polygon]
        water = polygons_of(near_in_metres(ponds, area))[0]
        parts, part = polygons_of(shapely.intersection(without(parts, water, 0), area.outline))
        owner = owner[part]
    own = [found[number] for number in owner.tolist()]
    return Squares(
        geometry=shapes(parts),
        label=np.array([tags.get("name", name) for name, tags, _, _ in own], dtype=str),
        road_class=np.array([_class_of(tags) for _, tags, _, _ in own], dtype=str),
        left_out=np.array([why for *_, why in own], dtype=str),
    )


def _class_of(tags: Tags) -> str:
    """Name the road class of a square. Anything that is no square gives an empty string."""
    if has_any(tags, [SQUARE_TAG, (ROAD_AREA_KEY, "pedestrian")]):
        return "pedestrian"
    # Without `area`, a closed way is a street that goes round.
    if tags.get("highway") not in (*STREET_CLASSES, "footway", "path") or not is_area(tags):
        return ""
    return use_of(tags) or tags["highway"]


def _out_of_sight(tags: Tags) -> str:
    """Say where a square lies, if that is not on the ground out of doors."""
    is_passage = tags.get("tunnel") == "building_passage"
    is_sunk = tags.get("level", "").startswith("-") and tags.get("layer", "").startswith("-")
    if (is_underground(tags) and not is_passage) or is_sunk or tags.get("indoor", "no") != "no":
        return "underground or indoors"
    is_raised = tags.get("bridge", "no") != "no" or tags.get("location", "").startswith("roof")
    return "on a bridge or a roof" if is_raised else ""


def _is_water(tags: Tags) -> bool:
    return has_any(tags, WATER_TAGS) and not is_underground(tags)

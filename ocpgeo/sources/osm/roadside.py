"""Mapped carriageways and kerbs, and the places beside a street where no pole can stand."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.polygons import polygons_of
from ocpgeo.core.model.mapdata import Roadside
from ocpgeo.core.recipe.area import VEHICLE_CLASSES
from ocpgeo.sources.osm.elements import (
    BAY_TAGS,
    COAST_TAG,
    KERB_TAG,
    LAMP_TAG,
    LINE_HALF_WIDTHS_M,
    ROAD_AREA_KEY,
    TURNING_TAGS,
    WATER_TAGS,
    Elements,
    Tags,
    has_any,
)
from ocpgeo.sources.osm.structures import areas_of, lines_of, near_in_metres
from ocpgeo.sources.osm.tags import is_underground, stands_on_a_pole

TURNING_RADIUS_M = 7.0
# Hatching and parking are part of the carriageway; footways and traffic islands are not.
_ROAD_SURFACES = ("yes", "parking", "prohibited", "emergency", "bus", "shoulder")
_CARRIAGEWAY_AREAS = (*VEHICLE_CLASSES, *_ROAD_SURFACES)


def roadside_of(elements: Elements, area: Area) -> Roadside:
    """Gather what bounds the streets at ground level, in metres."""
    ways = [way for _, way in sorted(elements.ways.items()) if _is_at_ground(way.tags)]
    areas, wet_or_parked = [], []
    coast = [line for way in ways if has_any(way.tags, [COAST_TAG]) for line in lines_of(way)]
    shores = list(coast)
    for _, tags, polygon, members in areas_of(elements, _is_road_water_or_bay):
        if tags.get(ROAD_AREA_KEY) in _CARRIAGEWAY_AREAS:
            areas.append(polygon)
        elif has_any(tags, WATER_TAGS + BAY_TAGS) and polygon is not None:
            wet_or_parked.append(polygon)
        elif has_any(tags, WATER_TAGS):  # a lake that goes on beyond the map is known by its shore
            shores += [line for way in members for line in lines_of(way)]
    banded = [
        (line, LINE_HALF_WIDTHS_M[tag])
        for way in ways
        for tag in way.tags.items()
        if tag in LINE_HALF_WIDTHS_M
        for line in lines_of(way)
    ]
    bands = shapely.buffer(
        near_in_metres([line for line, _ in banded], area),
        [half_m for _, half_m in banded],
        quad_segs=2,
        cap_style="flat",
    )
    kerbs = [line for way in ways if has_any(way.tags, [KERB_TAG]) for line in lines_of(way)]
    turning_xy = _nodes_xy(elements, area, TURNING_TAGS)
    return Roadside(
        areas=polygons_of(near_in_metres(areas, area))[0],
        shores=shapes(area.frame.project(shapes(shores))),
        coast=shapes(area.frame.project(shapes(coast))),
        kerbs=shapes(area.frame.project(shapes(kerbs))),
        lamps_xy=_nodes_xy(elements, area, (LAMP_TAG,)),
        turning_places=shapely.buffer(shapely.points(turning_xy), TURNING_RADIUS_M, quad_segs=4),
        keep_clear=polygons_of(np.concatenate([near_in_metres(wet_or_parked, area), bands]))[0],
    )


def _is_at_ground(tags: Tags) -> bool:
    # Rivers often have a negative layer for a bridge's sake, so only roads are judged by it.
    is_sunk = ROAD_AREA_KEY in tags and tags.get("layer", "").startswith("-")
    return not (is_underground(tags) or is_sunk)


def _is_road_water_or_bay(tags: Tags) -> bool:
    return (ROAD_AREA_KEY in tags or has_any(tags, WATER_TAGS + BAY_TAGS)) and _is_at_ground(tags)


def _nodes_xy(elements: Elements, area: Area, wanted: tuple[tuple[str, str], ...]) -> Floats:
    nodes = (node for _, node in sorted(elements.nodes.items()) if has_any(node.tags, wanted))
    lonlat = [(node.lon, node.lat) for node in nodes if stands_on_a_pole(node.tags)]
    return area.frame.to_metres(np.reshape(lonlat, (-1, 2)))

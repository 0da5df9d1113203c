"""Stops, stations and car parks, at which journeys begin and end."""

import numpy as np
import shapely

from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Stops
from ocpgeo.sources.osm.elements import STOP_TAGS, Elements, Tags
from ocpgeo.sources.osm.structures import areas_of, near_in_metres


def stops_of(elements: Elements, area: Area) -> Stops:
    """Gather those that are points, and the areas that are read as car parks or buildings."""
    found = [
        (kind, shapely.Point(node.lon, node.lat))
        for _, node in sorted(elements.nodes.items())
        if (kind := _kind_of(node.tags))
    ]
    areas = areas_of(elements, lambda tags: bool(_kind_of(tags)))
    found += [(_kind_of(tags), polygon) for _, tags, polygon, _ in areas if polygon]
    geometry = near_in_metres([shape for _, shape in found], area)
    is_near = ~shapely.is_empty(geometry)
    return Stops(
        xy=shapely.get_coordinates(shapely.centroid(geometry[is_near])),
        kind=np.array([kind for kind, _ in found], dtype=str)[is_near],
        area_m2=shapely.area(geometry[is_near]),
    )


def _kind_of(tags: Tags) -> str:
    if tags.keys().isdisjoint(("railway", "amenity", "highway")):
        return ""
    return next((kind for (key, value), kind in STOP_TAGS.items() if tags.get(key) == value), "")

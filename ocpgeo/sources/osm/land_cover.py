"""What the map says covers the land: trees, rows and woods, and ground that is open."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Shapes, shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.polygons import polygons_of
from ocpgeo.core.model.mapdata import Trees
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.spellings import parse_length_m
from ocpgeo.sources.osm.elements import (
    OPEN_TAGS,
    ROAD_AREA_KEY,
    ROW_TAG,
    TREE_TAG,
    WOODED_TAGS,
    Elements,
    Tags,
    has_any,
    is_area,
    is_building,
)
from ocpgeo.sources.osm.structures import areas_of, lines_of, near_in_metres
from ocpgeo.sources.osm.tags import TagReader, is_underground

_TALLEST_TREE_M, _WIDEST_CROWN_M, _LARGEST_GIRTH_M = 120, 60, 15
_TALLEST_LIKELY_TREE_M = 80
_PARKING_IN_THE_OPEN = ("surface", "street_side", "lane", "layby", "on_kerb", "half_on_kerb")


def trees_of(elements: Elements, area: Area, reader: TagReader) -> Trees:
    """Gather single trees as points, rows as lines, and woods and orchards as polygons."""
    found: list[tuple[str, str, Tags, shapely.Geometry]] = [
        (f"node/{node.id}", "map", node.tags, shapely.Point(node.lon, node.lat))
        for _, node in sorted(elements.nodes.items())
        if has_any(node.tags, [TREE_TAG])
    ]
    for _, way in sorted(elements.ways.items()):
        if has_any(way.tags, [ROW_TAG]):
            found += [(f"way/{way.id}", "row", way.tags, line) for line in lines_of(way)]
    broken = []
    for name, tags, polygon, _ in areas_of(elements, lambda tags: has_any(tags, [*WOODED_TAGS])):
        if polygon is None:
            broken.append(name)
        else:
            word = next(word for tag, word in WOODED_TAGS.items() if has_any(tags, [tag]))
            found.append((name, word, tags, polygon))
    if broken:
        warn(
            f"Left out {counted(len(broken), 'wood')} whose outline is incomplete in the map: "
            f"{listed(broken, 3)}. Give a larger extract, or draw each in scene.trees."
        )

    def size_m(tags: Tags, key: str, most_m: float) -> float:
        given_m = reader.measure(tags, key, parse_length_m, most_m) or np.nan
        if given_m > _TALLEST_LIKELY_TREE_M:
            reader.doubt(tags, key, "natural", "landuse")
            return np.nan
        return given_m

    def sizes_m(key: str, most_m: float) -> np.ndarray:
        return np.array([size_m(tags, key, most_m) for _, _, tags, _ in found])

    trees = Trees.of(
        near_in_metres([shape for *_, shape in found], area),
        [name for name, *_ in found],
        [word for _, word, *_ in found],
        height_m=np.fmax(
            sizes_m("height", _TALLEST_TREE_M), sizes_m("est_height", _TALLEST_TREE_M)
        ),
        radius_m=sizes_m("diameter_crown", _WIDEST_CROWN_M) / 2,
        base_m=sizes_m("min_height", _TALLEST_TREE_M),
        trunk_m=sizes_m("circumference", _LARGEST_GIRTH_M) / np.pi,
    )
    return trees.only(~shapely.is_empty(trees.geometry))


def open_ground_of(elements: Elements, area: Area) -> Shapes:
    """Gather the polygons of squares, car parks, pitches and lawns that lie under the sky."""
    polygons = [polygon for _, _, polygon, _ in areas_of(elements, _is_open) if polygon]
    return shapes(polygons_of(near_in_metres(polygons, area))[0])


def _is_open(tags: Tags) -> bool:
    if "highway" in tags or tags.get("leisure") == "track":  # a closed line may only go around
        is_open = is_area(tags) and tags.get("highway", "footway") in (
            "pedestrian",
            "footway",
            "service",
        )
    else:
        is_open = ROAD_AREA_KEY in tags or has_any(tags, OPEN_TAGS)
    return (
        is_open
        and tags.get("parking", "surface") in _PARKING_IN_THE_OPEN
        and not (is_building(tags) or is_underground(tags))
        and all(tags.get(key, "no") == "no" for key in ("covered", "indoor"))
        and tags.get("layer", "0") == "0"
        and not tags.get("location", "").startswith("roof")
    )

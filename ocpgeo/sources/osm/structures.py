"""Building footprints and walls from ways and multipolygon relations."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Ints, Shapes, shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Premises, Structure, Structures
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sources.osm.elements import WALL_BARRIERS, Elements, Tags, Way, is_building
from ocpgeo.sources.osm.homes import names_of, use_of
from ocpgeo.sources.osm.tags import TagReader, blocks_sight

_SMALLEST_FOOTPRINT_M2 = 0.5
_CITY_WALL_LEVELS = 2
_PARTS_DESCRIBE_SHARE = 0.9  # of an outline, from which its parts are taken to describe all of it


def buildings_of(
    elements: Elements, area: Area, reader: TagReader
) -> tuple[Structures, Shapes, Premises]:
    """Gather the buildings that block a view, the outlines of those that do not, and the uses."""
    drawn = list(_footprints(elements))
    if broken := sum(footprint is None and blocks_sight(tags) for _, footprint, tags in drawn):
        warn(f"Left out {counted(broken, 'building')} whose outline is incomplete in the map.")
    drawn = [each for each in drawn if each[1] is not None]
    footprints = shapely.make_valid(
        area.frame.project(shapes(footprint for _, footprint, _ in drawn)),
        method="structure",
        keep_collapsed=False,
    )
    tags_of = [tags for *_, tags in drawn]
    heights = [reader.structure(tags) for tags in tags_of]
    is_part = np.array([tags.get("building:part", "no") != "no" for tags in tags_of], dtype=bool)
    is_part &= np.array([tags.get("building", "no") == "no" for tags in tags_of], dtype=bool)
    solid = np.array([blocks_sight(tags) for tags in tags_of], dtype=bool)
    unwalled = shapes(shapely.get_parts(footprints[~solid]))
    whole = np.flatnonzero(solid & ~is_part)
    premises = Premises(
        footprints[whole],
        np.array(names_of({drawn[i][0]: tags_of[i] for i in whole}), dtype=str),
        np.array([use_of(tags_of[i]) for i in whole], dtype=str),
    )
    _replace_outlines_by_parts(footprints, heights, is_part, solid)

    parts, owner = shapely.get_parts(footprints[solid], return_index=True)
    large = shapely.area(parts) >= _SMALLEST_FOOTPRINT_M2
    own = [heights[i] for i in np.flatnonzero(solid)[owner[large]]]
    return Structures(parts[large], own), unwalled, premises


def _footprints(elements: Elements) -> Iterator[tuple[str, shapely.Geometry | None, Tags]]:
    """Each building's id, and its footprint in degrees or None where it cannot be closed."""
    inner_point_of: dict[int, shapely.Geometry] = {}
    for relation_id, relation in sorted(elements.relations.items()):
        members = [elements.ways.get(way_id) for way_id in dict.fromkeys(relation.way_ids)]
        if is_building(relation.tags) and relation.tags.get("type") != "building" and any(members):
            footprint = multipolygon_of(members)
            if footprint is not None and "building" in relation.tags:
                inner_point_of |= dict.fromkeys(relation.way_ids, footprint.representative_point())
            yield f"relation/{relation_id}", footprint, relation.tags
    for way_id, way in sorted(elements.ways.items()):
        if is_building(way.tags):
            footprint, point = polygon_of(way), inner_point_of.get(way_id)
            # Older maps tag a multipolygon's outer way as well, which would fill its courtyard.
            if point is None or (footprint is not None and not footprint.intersects(point)):
                yield f"way/{way_id}", footprint, way.tags


def areas_of(
    elements: Elements, is_wanted: Callable[[Tags], bool]
) -> Iterator[tuple[str, Tags, shapely.Geometry | None, list[Way]]]:
    """Yield each area's id, its tags, its polygon in degrees if that closes, and its ways."""
    for way_id, way in sorted(elements.ways.items()):
        if is_wanted(way.tags):
            yield f"way/{way_id}", way.tags, polygon_of(way), [way]
    for relation_id, relation in sorted(elements.relations.items()):
        members = [elements.ways.get(way_id) for way_id in dict.fromkeys(relation.way_ids)]
        if is_wanted(relation.tags) and any(members):
            # With a ring missing, an island would be taken for the lake.
            polygon = multipolygon_of(members) if all(members) else None
            yield f"relation/{relation_id}", relation.tags, polygon, list(filter(None, members))


def near_in_metres(geometry: Sequence[shapely.Geometry | None], area: Area) -> Shapes:
    """Cut shapes in degrees to the area and its margin, and project them."""
    valid = shapely.make_valid(shapely.transform(shapes(geometry), area.frame.unwrap))
    return shapes(area.frame.project(shapely.intersection(valid, shapely.box(*area.reach))))


def polygon_of(way: Way) -> shapely.Geometry | None:
    closed = len(way.node_ids) >= 4 and way.node_ids[0] == way.node_ids[-1]
    return shapely.Polygon(way.lonlat) if closed and np.isfinite(way.lonlat).all() else None


def lines_of(way: Way) -> list[shapely.LineString]:
    """Draw a way in degrees, split wherever the file lacks a node."""
    runs = np.split(way.lonlat, np.flatnonzero(np.isnan(way.lonlat[:, 0])))
    known = (run[np.isfinite(run[:, 0])] for run in runs)
    return [shapely.LineString(run) for run in known if len(run) > 1]


def multipolygon_of(members: list[Way | None]) -> shapely.Geometry | None:
    """Join members into an area. Rings nest by containment, since roles are often wrong."""
    whole = [w for w in members if w and len(w.node_ids) > 1 and np.isfinite(w.lonlat).all()]
    rings = shapely.get_parts(
        shapely.line_merge(shapely.MultiLineString([way.lonlat for way in whole]))
    )
    footprint = shapely.Polygon()
    for ring in rings:
        if ring.is_closed and len(ring.coords) >= 4:
            filled = shapely.make_valid(
                shapely.Polygon(ring), method="structure", keep_collapsed=False
            )
            footprint = footprint.symmetric_difference(filled)
        else:  # rings that touch at a node stay apart in line_merge
            footprint = shapely.build_area(shapely.union_all(rings))
            if len(whole) < len(members):
                return None
            break
    return footprint if footprint.area > 0 else None


def _replace_outlines_by_parts(
    footprints: Shapes, heights: list[Structure], is_part: Flags, solid: Flags
) -> None:
    """Take each building's parts out of its outline.

    Parts give a building's shape in 3D. What they leave of its outline keeps standing.
    """
    parts, outlines = np.flatnonzero(is_part), np.flatnonzero(~is_part)
    inside, around = shapely.STRtree(footprints[outlines]).query(
        shapely.point_on_surface(footprints[parts]), predicate="within"
    )
    for outline in np.unique(outlines[around]):
        own = parts[inside[outlines[around] == outline]]
        for part in own:
            if not heights[part].has_height:
                whole = heights[outline]
                heights[part] = replace(heights[part], height_m=whole.height_m, levels=whole.levels)
        rest = shapely.difference(footprints[outline], shapely.union_all(footprints[own]))
        on_ground = not any(heights[part].is_raised for part in own)
        if rest.area < (1 - _PARTS_DESCRIBE_SHARE) * shapely.area(footprints[outline]):
            if solid[outline] and not (heights[outline].is_raised or heights[outline].is_skyway):
                _ground_floating_parts(footprints, heights, own[solid[own]], outline)
            solid[outline] = False
        elif on_ground:  # else the parts are towers or roofs that stand on the outline
            footprints[outline] = rest


def _ground_floating_parts(
    footprints: Shapes, heights: list[Structure], parts: Ints, outline: int
) -> None:
    """Bring down to the ground the raised parts that nothing holds up, unless they are few.

    Mappers often draw only a building's top floor or roof as a part. A road may still pass under.
    """
    is_raised = np.array([heights[part].is_raised for part in parts], dtype=bool)
    raised = parts[is_raised]
    hollow = shapely.difference(
        footprints[raised], shapely.union_all(footprints[parts[~is_raised]])
    )
    if shapely.union_all(hollow).area > (1 - _PARTS_DESCRIBE_SHARE) * footprints[outline].area:
        for part in raised[shapely.area(hollow) > shapely.area(footprints[raised]) / 2]:
            if not (known := heights[part]).is_skyway:
                layer = max(known.layer, 1)
                heights[part] = replace(known, min_height_m=None, min_levels=None, layer=layer)


def walls_of(
    elements: Elements, area: Area, reader: TagReader, barriers: Sequence[str] = WALL_BARRIERS
) -> Structures:
    """Gather the lines of walls, or of other barriers such as hedges."""
    lines: list[shapely.LineString] = []
    heights: list[Structure] = []
    for _, way in sorted(elements.ways.items()):
        if way.tags.get("barrier") in barriers and way.tags.get("location") != "underground":
            height = reader.structure(way.tags)
            if way.tags["barrier"] == "city_wall" and height.height_m is None:
                height = Structure(levels=_CITY_WALL_LEVELS)
            lines += (pieces := lines_of(way))
            heights += [height] * len(pieces)
    return Structures(area.frame.project(shapes(lines)), heights)

"""The scene stage: ground, with buildings, walls and hedges standing on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.grid import Heights
from ocpgeo.core.geometry.polygons import overlaps, polygons_of
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.mapdata import MapData, Structure, Structures, Terrain
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import BLOCKS, Crowns, Scene, SolidKind, Solids
from ocpgeo.core.recipe import SceneSettings
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sight.scene.crossings import (
    PASSAGE_CLEARANCE_M,
    RoadPieces,
    above_ground,
    opened_for_roads,
)
from ocpgeo.sight.scene.ground import bare_ground, bridge_deck, ground_range_m
from ocpgeo.sight.scene.obstructions.lidar import unmapped_roofs, with_real_heights
from ocpgeo.sight.scene.traced import not_on_the_map, off_the_ways, with_heights_from

_WALL_PIECE_M = 5.0  # a wall follows the ground in steps this long
_BURIED_M = -1e5
_LORRY_M = 4.0


def build_scene(
    frame: Frame,
    terrain: Terrain,
    settings: SceneSettings,
    mapped: MapData | None = None,
    own_buildings: Structures | None = None,
    obstacles: Sequence[Structures] = (),
    lidar: Heights | None = None,
    traced: Structures | None = None,
) -> Scene:
    """Stand everything on the ground but the trees and the traced outlines, which need kerbs.

    The `traced` ones only lend their heights here.
    """
    ground = bare_ground(terrain, settings.dem_kind)
    groups = [own_buildings] if own_buildings else []
    others, hedges = list(obstacles), []
    deck, roads = np.empty((0, 3)), None
    if mapped is not None:
        if settings.buildings_use == "add":
            groups.append(_not_redrawn(mapped.buildings, own_buildings))
        others.append(mapped.walls)
        hedges += [] if settings.idealised else [mapped.hedges]
        nodes_xy = frame.to_metres(mapped.roads.lonlat)
        deck = bridge_deck(mapped.roads, nodes_xy, ground)
        roads = RoadPieces.of(mapped.roads, nodes_xy)
    buildings, given = _joined(groups), _joined(others)
    buildings = buildings if roads is None else above_ground(buildings, roads)
    if traced is not None:
        buildings = with_heights_from(traced, buildings)
    if mapped is not None:
        _warn_of_other_unknown_heights(_joined([given, *hedges]), settings)
    given = _in_pieces(given)
    if lidar is not None:
        road_lines = shapes([]) if roads is None else roads.lines[roads.level == "ground"]
        known = np.concatenate([buildings.geometry, given.geometry])
        found = unmapped_roofs(lidar, known, road_lines, deck)
        if found.heights:
            warn(
                f"Added {counted(len(found.heights), 'roof')} "
                "that the surface shows and the map lacks."
            )
        buildings = with_real_heights(_joined([buildings, found]), lidar, ground)
    if mapped is not None and (buildings.heights or not (traced and traced.heights)):
        _warn_of_unknown_heights(buildings, settings)

    placed = _stand(given, SolidKind.OBSTACLE, ground, settings)
    is_crown = np.array([known.is_crown for known in given.heights], dtype=bool)
    clipped = _stand(_in_pieces(_joined(hedges)), SolidKind.HEDGE, ground, settings)
    standing = _stand(buildings, SolidKind.BUILDING, ground, settings)
    if roads is not None:
        layer = np.array([known.layer for known in buildings.heights], dtype=int)
        standing = opened_for_roads(standing, layer, roads, ground, deck)
    clipped = replace(clipped, kind=np.full(len(clipped), SolidKind.HEDGE))
    solids = Solids.joined([standing, placed.only(~is_crown), clipped])
    solids = solids.only(solids.top_m > solids.bottom_m)
    crowns = _as_crowns(placed.only(is_crown & (placed.top_m > placed.bottom_m)))
    scene = Scene(frame, ground, solids, deck, settings.target_height_m, crowns)
    return replace(scene, guessed_heights=_without_height(buildings))


def with_traced(
    scene: Scene,
    traced: Structures,
    mapped: MapData,
    roadway: Roadway,
    settings: SceneSettings,
    lidar: Heights | None = None,
) -> Scene:
    """Add the downloaded footprints that the scene lacks, clear of every mapped way."""
    blocks = scene.solids.of_kind(*BLOCKS).geometry
    # Of the map's own, some were left out of the scene, or cut, on purpose.
    new = not_on_the_map(traced, np.append(blocks, mapped.buildings.geometry), mapped.unwalled)
    roads = RoadPieces.of(mapped.roads, scene.frame.to_metres(mapped.roads.lonlat))
    new = above_ground(new, roads)
    if not new.heights:
        return scene
    if lidar is not None:
        new = with_real_heights(new, lidar, scene.ground)
    solids = _stand(new, SolidKind.TRACED, scene.ground, settings)
    passages, level = roads.only(roads.level == "passage"), np.zeros(len(solids), dtype=int)
    solids = opened_for_roads(solids, level, passages, scene.ground, scene.deck)
    clearance_m = solids.bottom_m - ground_range_m(solids.geometry, scene.ground)[1]
    is_low, outlines = clearance_m < _LORRY_M, solids.geometry.copy()
    paths = roads.lines[~roads.is_street & (roads.level != "tunnel")]
    squares = mapped.squares.geometry[mapped.squares.is_on_ground]
    outlines[is_low] = off_the_ways(outlines[is_low], roadway, squares, paths)
    parts, owner = polygons_of(outlines)
    solids = replace(solids.only(owner), geometry=parts)
    _warn_of_traced(new, settings)
    return replace(
        scene,
        solids=Solids.joined([scene.solids, solids.only(solids.top_m > solids.bottom_m)]),
        guessed_heights=scene.guessed_heights + _without_height(new),
    )


def _without_height(buildings: Structures) -> int:
    return sum(not known.has_height for known in buildings.heights)


def _warn_of_traced(new: Structures, settings: SceneSettings) -> None:
    told = (
        f"Added {counted(len(new.heights), 'building')} from Overture that the map lacks. Their "
        "outlines may be metres off, so they block views but place no kerb and carry no bracket."
    )
    if unknown := _without_height(new):
        told += (
            f" No height is known for {unknown:,}; each is taken as "
            f"{settings.building_height_m:g} m (scene.building_height_m)."
        )
    warn(told)


def _as_crowns(discs: Solids) -> Crowns:
    count = len(discs)
    return Crowns(
        geometry=discs.geometry,
        kind=np.full(count, SolidKind.CROWN),
        bottom_m=discs.bottom_m,
        top_m=discs.top_m,
        tree_id=np.array([f"obstacle-{number}" for number in range(1, count + 1)], dtype=str),
        source=np.full(count, "obstacles"),
        trunk_xy=shapely.get_coordinates(shapely.centroid(discs.geometry)),
    )


def _joined(groups: Sequence[Structures]) -> Structures:
    geometry = np.concatenate([shapes([]), *(group.geometry for group in groups)])
    return Structures(geometry, [height for group in groups for height in group.heights])


def _not_redrawn(mapped: Structures, own: Structures | None) -> Structures:
    """Drop the mapped buildings that the user's own mostly cover."""
    if own is None:
        return mapped
    old, _, shared_m2 = overlaps(mapped.geometry, own.geometry)
    covered_m2 = np.bincount(old, shared_m2, minlength=len(mapped.geometry))
    kept = np.flatnonzero(covered_m2 <= shapely.area(mapped.geometry) / 2)
    return Structures(mapped.geometry[kept], [mapped.heights[i] for i in kept])


def _warn_of_unknown_heights(buildings: Structures, settings: SceneSettings) -> None:
    unknown = _without_height(buildings)
    if (
        not buildings.heights and settings.land_rule == "open"
    ):  # else the land is closed, and says so
        warn(
            "The map has no buildings here, so none blocks a view and the share seen may be too "
            "high. Add them with scene.buildings."
        )
    elif unknown:
        warn(
            f"No height is known for {unknown:,} of {counted(len(buildings.heights), 'building')}; "
            f"each is taken as {settings.building_height_m:g} m (scene.building_height_m)."
        )


def _warn_of_other_unknown_heights(structures: Structures, settings: SceneSettings) -> None:
    is_wall = shapely.get_dimensions(structures.geometry) == 1
    is_unknown = np.array([not known.has_height for known in structures.heights], dtype=bool)
    for which, noun, key in (
        (is_wall, "walls and hedges", "wall_height_m"),
        (~is_wall, "obstacles", "building_height_m"),
    ):
        if unknown := int((is_unknown & which).sum()):
            warn(
                f"No height is known for {unknown:,} of {which.sum():,} {noun}; "
                f"each is taken as {getattr(settings, key):g} m (scene.{key})."
            )


def _in_pieces(structures: Structures) -> Structures:
    pieces: list[shapely.Geometry] = []
    heights: list[Structure] = []
    for geometry, height in zip(structures.geometry, structures.heights, strict=True):
        if isinstance(geometry, shapely.Polygon):
            pieces.append(geometry)
        else:
            corners = shapely.get_coordinates(shapely.segmentize(geometry, _WALL_PIECE_M))
            pieces.extend(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)))
        heights += [height] * (len(pieces) - len(heights))
    return Structures(shapes(pieces), heights)


def _stand(
    structures: Structures, kind: SolidKind, ground: Terrain, settings: SceneSettings
) -> Solids:
    """Stand polygons on the ground as solids of this kind, and lines as walls.

    Heights count from a building's lowest ground, as OpenStreetMap's do.
    """
    lowest_m, highest_m = ground_range_m(structures.geometry, ground)
    is_wall = shapely.get_dimensions(structures.geometry) == 1
    storey_m = settings.level_height_m
    bottom_m, top_m = np.full(len(is_wall), _BURIED_M), np.empty(len(is_wall))
    for i, known in enumerate(structures.heights):
        base_m = (lowest_m[i] + highest_m[i]) / 2 if is_wall[i] else lowest_m[i]
        if known.height_m is None and known.levels is not None:
            known = replace(known, height_m=known.levels * storey_m)
        open_m = known.min_height_m or (known.min_levels or 0) * storey_m
        if known.is_skyway and not is_wall[i]:
            open_m = open_m or highest_m[i] - base_m + PASSAGE_CLEARANCE_M
            # A skyway's height is often given from its own floor, not from the street.
            if (own_m := known.height_m or storey_m) <= open_m:
                known = replace(known, height_m=open_m + own_m)
        if open_m:
            bottom_m[i] = base_m + open_m
        if known.height_m is not None:
            top_m[i] = base_m + known.height_m
        elif is_wall[i]:
            top_m[i] = base_m + open_m + settings.wall_height_m
        else:  # a guessed height must not sink the uphill side into the slope
            least_m = min(storey_m, settings.building_height_m)
            top_m[i] = max(base_m + open_m + settings.building_height_m, highest_m[i] + least_m)
    return Solids(structures.geometry, np.where(is_wall, SolidKind.WALL, kind), bottom_m, top_m)

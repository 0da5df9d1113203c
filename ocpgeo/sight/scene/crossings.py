"""Roads that run through, under or over buildings, and what is left of those buildings."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.polygons import polygons_of
from ocpgeo.core.model.mapdata import Roads, Structures, Terrain
from ocpgeo.core.model.scene import Solids
from ocpgeo.core.recipe.area import STREET_CLASSES, VEHICLE_CLASSES
from ocpgeo.sight.scene.ground import ground_range_m

PASSAGE_HALF_WIDTH_M = 2.0
PASSAGE_CLEARANCE_M = 5.5
_OVERPASS_HALF_WIDTH_M = 4.0
_LEAST_CROSSING_M = 0.1
_LEAST_STREET_ON_ROOF_M = 3.0  # less may be a corner that was drawn carelessly


@dataclass(frozen=True)
class RoadPieces(ArrayTable):
    """The map's straight pieces of road, in metres."""

    lines: Shapes
    level: np.ndarray
    layer: Ints
    is_street: Flags  # and not a path, which may well lead over a roof or up to a door

    @classmethod
    def of(cls, roads: Roads, nodes_xy: Floats) -> "RoadPieces":
        streets = {*STREET_CLASSES, *VEHICLE_CLASSES}
        return cls(
            shapely.linestrings(nodes_xy[roads.ends]),
            np.array([road.level for road in roads.roads], dtype=str)[roads.road_of],
            np.array([road.layer for road in roads.roads], dtype=int)[roads.road_of],
            np.array([road.highway in streets for road in roads.roads], dtype=bool)[roads.road_of],
        )

    def crossing(self, footprints: Shapes) -> tuple[Ints, Ints, Floats]:
        """Pair each footprint with the pieces that run inside it, and give the length inside."""
        building, piece = shapely.STRtree(self.lines).query(footprints, predicate="intersects")
        inside_m = shapely.length(shapely.intersection(footprints[building], self.lines[piece]))
        crosses = inside_m > _LEAST_CROSSING_M
        return building[crosses], piece[crosses], inside_m[crosses]


def above_ground(buildings: Structures, roads: RoadPieces) -> Structures:
    """Drop the buildings of a negative layer and no height that have a street running over them."""
    sunk = np.flatnonzero([known.layer < 0 and not known.has_height for known in buildings.heights])
    streets = roads.only(roads.is_street & (roads.level == "ground") & (roads.layer >= 0))
    building, _, inside_m = streets.crossing(buildings.geometry[sunk])
    buried = sunk[np.bincount(building, inside_m, len(sunk)) >= _LEAST_STREET_ON_ROOF_M]
    kept = np.delete(np.arange(len(buildings.heights)), buried)
    return Structures(buildings.geometry[kept], [buildings.heights[i] for i in kept])


def opened_for_roads(
    buildings: Solids, layer: Ints, roads: RoadPieces, ground: Terrain, deck: Floats
) -> Solids:
    """Cut each road out of the buildings that it crosses, and keep what is above or below it.

    A road of the building's own layer that is not mapped as a passage is left blocked: one of the
    two is misplaced, and nothing tells which.
    """
    geometry = buildings.geometry
    building, piece, _ = roads.crossing(geometry)
    level, rise = roads.level[piece], roads.layer[piece] - layer[building]
    is_open_street = roads.is_street[piece] & (level == "ground")
    is_under = (level == "passage") | (is_open_street & (rise < 0))
    is_over = (rise > 0) & (
        (roads.is_street[piece] & (level == "bridge")) | (is_open_street & (layer[building] < 0))
    )
    pierced = np.unique(building[is_under | is_over])

    def corridors(which: Flags, half_width_m: float) -> Shapes:
        strips = shapely.buffer(roads.lines[piece[which]], half_width_m, quad_segs=2)
        return shapes(shapely.union_all(strips[building[which] == i]) for i in pierced)

    under = corridors(is_under, PASSAGE_HALF_WIDTH_M)
    over = corridors(is_over, _OVERPASS_HALF_WIDTH_M)
    has_over = ~shapely.is_empty(over)
    rest = geometry[pierced]
    rest[has_over] = shapely.difference(rest[has_over], over[has_over])

    def parts(polygons: Shapes) -> Solids:
        pieces, owner = polygons_of(polygons)
        return replace(buildings.only(pierced[owner]), geometry=pieces)

    sides, arches = parts(shapely.difference(rest, under)), parts(shapely.intersection(rest, under))
    ceiling_m = ground_range_m(arches.geometry, ground)[1] + PASSAGE_CLEARANCE_M
    bases = parts(shapely.difference(shapely.intersection(geometry[pierced], over), under))
    bases = replace(bases, top_m=np.minimum(bases.top_m, _road_level_m(bases, ground, deck)))
    whole = buildings.only(np.delete(np.arange(len(geometry)), pierced))
    arches = replace(arches, bottom_m=np.maximum(arches.bottom_m, ceiling_m))
    bases = bases.only(bases.top_m > ground_range_m(bases.geometry, ground)[0])
    return Solids.joined([whole, sides, arches, bases])


def _road_level_m(under_roads: Solids, ground: Terrain, deck: Floats) -> Floats:
    """Find the lowest level of the road over each solid: a bridge's deck, or else the ground."""
    level_m = ground_range_m(under_roads.geometry, ground)[0]
    if len(deck) and len(under_roads):
        tree = KDTree(deck[:, :2])
        for i, footprint in enumerate(under_roads.geometry):
            away_m, nearest = tree.query(shapely.get_coordinates(footprint))
            if (away_m < 2 * _OVERPASS_HALF_WIDTH_M).all():
                level_m[i] = deck[nearest, 2].min()
    return level_m

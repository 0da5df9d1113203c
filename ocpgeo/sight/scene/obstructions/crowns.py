"""Floating each crown above the ground, and higher over a carriageway."""

from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes
from ocpgeo.core.geometry.polygons import cut_into_squares, mitred, polygons_of, without
from ocpgeo.core.model.mapdata import Terrain, Trees
from ocpgeo.core.model.roadway import Paving
from ocpgeo.core.model.scene import Crowns, Scene, SolidKind
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.scene.obstructions.trees import STANDS

ROAD_CLEARANCE_M = 5.0  # to which trees are pruned for traffic
_LEAST_DEPTH_M = 1.0  # of the crown of a tree that is too short for the usual base
_TREES_AT_ONCE = 5000
_HAIR_M = 1e-4
_BY_A_ROAD_M, _LEVEL_WITHIN_M, _STEP_M = 10.0, 0.8, 4.0


def float_crowns(
    trees: Trees, trunk_xy: Floats, scene: Scene, carriageways: Paving, crown_base_m: float
) -> Crowns:
    """Stand trees in the scene. A crown whose record gives its base keeps that over a road too."""
    roads = shapely.STRtree(carriageways.geometry)
    pieces, tree = _stepped_on_slopes(trees, scene.ground, roads)
    trees, trunk_xy = replace(trees.only(tree), geometry=pieces), trunk_xy[tree]
    is_given = trees.base_m < trees.height_m
    usual_m = np.clip(trees.height_m - _LEAST_DEPTH_M, 0, crown_base_m)
    # What lidar shows as low is a shrub, a hedge or a wall, and none of those floats.
    usual_m[(trees.source == "lidar") & (usual_m < crown_base_m)] = 0
    base_m = np.where(is_given, trees.base_m, usual_m)
    pruned = np.flatnonzero(~is_given & (base_m < ROAD_CLEARANCE_M))
    beside, over = trees.geometry.copy(), np.full(len(trees), shapely.Polygon())

    def split(start: int) -> None:
        some = pruned[start : start + _TREES_AT_ONCE]
        tree, road = roads.query(trees.geometry[some], "intersects")
        some = some[np.unique(tree)]
        beside[some] = without(trees.geometry[some], carriageways.geometry[np.unique(road)], 0)
        # Rounding would leave hairs along the rim of the part that is beside the road.
        kept = mitred(beside[some], _HAIR_M)
        over[some] = shapely.difference(trees.geometry[some], kept)

    parallel_map(split, range(0, len(pruned), _TREES_AT_ONCE), batch=1)

    def standing(
        parts: Shapes, tree: Ints, up_m: Floats | float, on_bridge: Flags | bool
    ) -> Crowns:
        middle = shapely.get_coordinates(shapely.centroid(parts))
        return Crowns(
            geometry=parts,
            kind=np.full(len(parts), SolidKind.CROWN),
            bottom_m=scene.floor_m(middle, on_bridge) + up_m,
            top_m=scene.ground.at(middle) + trees.height_m[tree],
            tree_id=trees.id[tree],
            source=trees.source[tree],
            trunk_xy=trunk_xy[tree],
        )

    parts, tree = polygons_of(beside)
    low = standing(parts, tree, base_m[tree], False)
    parts, tree = polygons_of(over)
    decks = shapely.STRtree(carriageways.geometry[carriageways.on_bridge])
    on_bridge = np.isin(np.arange(len(parts)), decks.query(parts, "intersects")[0])
    crowns = Crowns.joined([low, standing(parts, tree, ROAD_CLEARANCE_M, on_bridge)])
    crowns = crowns.only(crowns.top_m > crowns.bottom_m)
    single = np.unique(trees.id[np.isin(trees.source, ("inventory", "map"))])
    if len(lost := np.setdiff1d(single, crowns.tree_id)):
        warn(
            f"Left out {counted(len(lost), 'tree')} under {ROAD_CLEARANCE_M:g} m that would stand "
            f"wholly in a carriageway: {listed(lost.tolist(), 3)}. The kerb may be wrong there; "
            "give network.carriageways, or the height at which such a crown starts."
        )
    return crowns.only(np.argsort(crowns.tree_id, kind="stable"))


def _stepped_on_slopes(
    trees: Trees, ground: Terrain, roads: shapely.STRtree
) -> tuple[Shapes, Ints]:
    """Cut up the rows and woods on slopes by a road, since each piece has a level underside."""
    stand = np.flatnonzero(np.isin(trees.source, STANDS) & ~shapely.is_empty(trees.geometry))
    stand = stand[np.unique(roads.query(trees.geometry[stand], "dwithin", _BY_A_ROAD_M)[0])]
    corners = shapely.bounds(trees.geometry[stand])[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)
    steep = stand[np.ptp(ground.at(corners).reshape(-1, 4), axis=1) > _LEVEL_WITHIN_M]
    pieces, owner = cut_into_squares(trees.geometry[steep], _STEP_M)
    rest = np.setdiff1d(np.arange(len(trees)), steep)
    return np.append(trees.geometry[rest], pieces), np.append(rest, steep[owner])

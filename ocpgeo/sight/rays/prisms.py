"""Shapes as the plain arrays that the kernels take."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Ints, Shapes, batches, starts_of
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.model.scene import Scene, SolidKind, Solids
from ocpgeo.sight.rays.box_kernels import box_grid
from ocpgeo.sight.rays.ray_kernels import BUILDING, CLOSED_LAND, FOLIAGE, TRACED, WALL, Prisms


def prisms_of(scene: Scene, every: Shapes) -> Prisms:
    """Pack a scene. `every` has the shapes of its solids, then its crowns, then its closed land."""
    standing, land = Solids.joined([scene.solids, scene.crowns]), len(scene.closed_land)
    verdict = np.select(
        [
            np.isin(standing.kind, (SolidKind.HEDGE, SolidKind.CROWN)),
            standing.kind == SolidKind.TRACED,
            standing.is_thin,
        ],
        [FOLIAGE, TRACED, WALL],
        BUILDING,
    )
    levels_m = np.vstack(
        [np.column_stack([standing.bottom_m, standing.top_m]), np.zeros((land, 2))]
    )
    return packed(every, levels_m, np.append(verdict, np.full(land, CLOSED_LAND)))


def packed(geometry: Shapes, levels_m: Floats, verdict: Ints) -> Prisms:
    is_area = np.asarray(shapely.get_dimensions(geometry) == 2)
    edges, counts = [], []
    for some in batches(len(geometry)):
        outlines = np.where(is_area[some], shapely.boundary(geometry[some]), geometry[some])
        rings, solid_of = shapely.get_parts(outlines, return_index=True)
        found, ring_of = edges_of(rings)
        edges.append(found)
        counts.append(np.bincount(solid_of[ring_of], minlength=len(outlines)))
    boxes = np.hstack([shapely.bounds(geometry).reshape(-1, 4), levels_m])
    return Prisms(
        edges=np.vstack(edges),
        first_edge=starts_of(np.concatenate(counts)),
        boxes=boxes,
        is_area=is_area,
        verdict=verdict.astype(np.int8),
        grid=box_grid(boxes),
    )

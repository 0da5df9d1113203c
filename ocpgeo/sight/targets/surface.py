"""The audit's points on the streets' area. They are not the targets on which plans are made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.geometry.polygons import lattice_points_in
from ocpgeo.core.model.roadway import Paving
from ocpgeo.core.model.scene import Zone
from ocpgeo.sight.rays.viewer import Points, Viewer
from ocpgeo.sight.targets.points import zone_px_per_m

LATTICE_M, MOST_LATTICE_POINTS = 1.0, 200_000
_LATTICE_TURN = 0.55  # radians, so that no street grid lines up with it


@dataclass(frozen=True)
class Surface:
    points: Points
    point_m2: float  # the area that each stands for
    places: int  # the points after so many are the same places again, read the other way


def surface_points(
    surface: Paving, viewer: Viewer, zones: Sequence[Zone], outline: shapely.Geometry
) -> Surface:
    """Lay a square lattice over the street's surface.

    Each point counts once where polygons overlap, but a bridge and the road below it count apart.
    """
    surface = surface.only(shapely.intersects(outline, surface.geometry))
    area_m2 = min(shapely.area(surface.geometry).sum(), outline.area)
    step_m = max(LATTICE_M, math.sqrt(area_m2 / MOST_LATTICE_POINTS))
    cos, sin = math.cos(_LATTICE_TURN), math.sin(_LATTICE_TURN)
    turn = np.array([[cos, sin], [-sin, cos]])
    polygons = shapely.transform(surface.geometry, lambda xy: xy @ turn.T / step_m)
    nodes, polygon = lattice_points_in(polygons)
    nodes = np.column_stack([nodes, surface.on_bridge[polygon]])
    nodes = nodes[np.unique(nodes @ (1 << 32, 2, 1), return_index=True)[1]]
    xy = nodes[:, :2] @ turn * step_m
    inside = shapely.contains_xy(outline, *xy.T)
    xyz = viewer.scene.targets_xyz(xy[inside], nodes[inside, 2] == 1)
    return Surface(Points(xyz, zone_px_per_m(xyz, zones)), step_m**2, len(xyz))

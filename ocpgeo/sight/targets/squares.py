"""Targets on squares: a row just inside each outline, and a grid between."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes
from ocpgeo.core.geometry.lines import points_along, stations
from ocpgeo.core.geometry.polygons import polygons_of
from ocpgeo.core.model.scene import Scene
from ocpgeo.sight.targets.points import Targets, grid_within, standing_targets

# So many square metres weigh as one metre of street: a residential one, with its pavements.
USUAL_STREET_WIDTH_M = 9.0


def square_targets(squares: Shapes, spacing_m: Floats, inset_m: float, scene: Scene) -> Targets:
    """Sample each square at its own spacing. Its points share the weight of its area."""
    inner, square = polygons_of(shapely.buffer(squares, -inset_m, join_style="mitre"))
    rings, part = shapely.get_rings(inner, return_index=True)
    ring, along_m, _ = stations(shapely.length(rings), spacing_m[square[part]])
    grids = [grid_within(*each) for each in zip(inner, spacing_m[square], strict=True)]
    xy = np.vstack([points_along(rings, ring, along_m), *grids])
    owner = np.append(square[part[ring]], np.repeat(square, [len(grid) for grid in grids]))
    share = np.where(np.arange(len(xy)) < len(ring), 0.5, 1.0)  # an edge has ground on one side
    share /= np.bincount(owner, share)[owner]
    return standing_targets(scene, xy, share * shapely.area(squares)[owner] / USUAL_STREET_WIDTH_M)

"""From incidents to a density."""

import math

import numpy as np
from scipy import ndimage

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.grid import Density, Grid, Incidents

MAX_CELLS = 50_000_000


def density_grid(area: Area, cell_m: float) -> Grid:
    grid = Grid.over(area.outline.bounds, cell_m)
    if (cells := grid.rows * grid.columns) > MAX_CELLS:
        enough_m = math.ceil(cell_m * math.sqrt(cells / MAX_CELLS) + 0.01)
        raise InputError(
            f"The area has {cells:,} cells of {cell_m:g} m, and the limit is {MAX_CELLS:,}. "
            f"Set cell_m = {enough_m}."
        )
    return grid


def spread(incidents: Incidents, grid: Grid, sigma_m: float) -> Floats:
    """Sum a Gaussian around each incident, to four sigmas. Those just outside the grid count."""
    pad = math.ceil(4 * sigma_m / grid.cell_m)
    pad_m = pad * grid.cell_m
    rows, columns = grid.rows + 2 * pad, grid.columns + 2 * pad
    wide = Grid(grid.west_m - pad_m, grid.south_m - pad_m, grid.cell_m, rows, columns)
    nodes, on_grid = wide.nearest(incidents.xy)
    counts = np.zeros((wide.rows, wide.columns), dtype=np.float32)
    np.add.at(counts.ravel(), nodes[on_grid], incidents.weight[on_grid])
    smooth = ndimage.gaussian_filter(counts, sigma_m / grid.cell_m, mode="constant")
    return np.asarray(smooth[pad:-pad, pad:-pad])


def normalised(values: Floats, grid: Grid, area: Area) -> Density:
    inside = np.where(grid.within(area.outline), values, 0)
    if not (total := inside.sum(dtype=float)) > 0:
        raise InputError(
            "No incident with any weight lies in the area. Check the file, its filters and the box."
        )
    return Density(grid, (inside / total).astype(np.float32))

"""Crowns from a raster of heights above the ground.

    mark the cells that are tall, and find the peaks among them
    give each tall cell to the nearest peak
    outline each peak's cells, as tall as the tallest of them

A lidar's cells are traced exactly. A canopy's are less sure and far more, so they get a convex
hull. Cells that do not touch are never joined, so a gap between two trees stays open.
"""

from typing import Literal

import numpy as np
import shapely
from scipy import ndimage

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.grid import Grid, Heights
from ocpgeo.core.model.mapdata import Trees
from ocpgeo.core.runtime.parallel import parallel_map

TALL_M = 2.5  # anything lower is a shrub, a vehicle or the raster's own error
LIDAR_TALL_M = 2.0  # lidar is exact enough to show a hedge
_BLOCK = 1024
_PEAK_WINDOW = 7  # cells across; no two peaks are nearer than half of it
_WIDEST_CROWN = 9  # cells from its peak; a slope of foliage beyond that is cut into squares
_SMALLEST_M2 = 1.5  # less is a lamp, a sign or a wire


def crowns_in(heights: Heights, source: Literal["canopy", "lidar"]) -> Trees:
    """Find the crowns, each as a polygon with its height."""
    found = parallel_map(
        lambda part: _in_block(part[0], heights.above_m[part[1]], source == "lidar"),
        list(heights.grid.blocks(_BLOCK)),
        batch=1,
    )
    outlines, height_m = (np.concatenate(each) for each in zip(*found, strict=True))
    ids = [f"{source}-{number}" for number in range(1, len(outlines) + 1)]
    return Trees.of(outlines, ids, source, height_m=height_m.round(1))


def _in_block(grid: Grid, cells_m: np.ndarray, is_lidar: bool) -> tuple[Shapes, Floats]:
    above_m = np.nan_to_num(cells_m.astype(np.float32))
    tall = above_m >= (LIDAR_TALL_M if is_lidar else TALL_M)
    if not tall.any():
        return shapes([]), np.empty(0)
    row, column = np.nonzero(tall)
    crown = _crown_of_cells(above_m, tall)
    height_m = np.zeros(crown.max() + 1)
    np.maximum.at(height_m, crown, above_m[tall])
    is_large = np.bincount(crown) * grid.cell_m**2 >= _SMALLEST_M2
    outlines = (_traced if is_lidar else _hulls)(grid, crown, row, column)
    return outlines[is_large], height_m[is_large]


def _crown_of_cells(above_m: np.ndarray, tall: Flags) -> Ints:
    """Number the crown of each tall cell, in the order of the cells."""
    patch = ndimage.label(tall)[0]
    # A flat top peaks in its middle, and a wide one at scattered places.
    inward = np.minimum(ndimage.distance_transform_edt(tall), _PEAK_WINDOW)
    scatter = np.random.default_rng(0).random(tall.shape)
    score = (ndimage.gaussian_filter(above_m, 1.0) + 0.2 * inward + 0.01 * scatter) * tall
    is_peak = tall & (score == ndimage.maximum_filter(score, _PEAK_WINDOW))
    away, (peak_row, peak_column) = ndimage.distance_transform_edt(~is_peak, return_indices=True)

    row, column = np.nonzero(tall)
    peak_row, peak_column = peak_row[tall], peak_column[tall]
    has_peak = (away[tall] <= _WIDEST_CROWN) & (patch[peak_row, peak_column] == patch[tall])
    square = row // _PEAK_WINDOW * _BLOCK + column // _PEAK_WINDOW + _BLOCK**2
    key = np.where(has_peak, peak_row * _BLOCK + peak_column, square).astype(np.int64)
    return np.asarray(np.unique(key * (patch.max() + 1) + patch[tall], return_inverse=True)[1])


def _traced(grid: Grid, crown: Ints, row: Ints, column: Ints) -> Shapes:
    numbers = np.zeros((grid.rows, grid.columns), dtype=np.int32)
    numbers[row, column] = crown + 1
    parts, number = grid.outlines(numbers)
    order = np.argsort(number, kind="stable")
    return np.asarray(shapely.multipolygons(parts[order], indices=number[order] - 1))


def _hulls(grid: Grid, crown: Ints, row: Ints, column: Ints) -> Shapes:
    """Wrap the middles of the cells' sides, so that neighbouring crowns meet without a slit."""
    order = np.argsort(crown, kind="stable")
    crown, row, column = crown[order], row[order], column[order]
    is_first = np.append(True, (np.diff(crown) != 0) | (np.diff(row) != 0))
    ends = np.flatnonzero(is_first | np.roll(is_first, -1))
    middles = grid.xy(row[ends] * grid.columns + column[ends])
    sides = middles[:, None] + grid.cell_m / 2 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    lines = shapely.linestrings(sides.reshape(-1, 2), indices=np.repeat(crown[ends], 4))
    return np.asarray(shapely.simplify(shapely.convex_hull(lines), 0.01, preserve_topology=False))

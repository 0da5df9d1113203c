"""Terrain for an area, from one or more elevation rasters."""

import math
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
from rasterio.fill import fillnodata
from scipy import ndimage

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import MARGIN_M, Area, box_text
from ocpgeo.core.geometry.grid import Grid
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.recipe import RasterFile
from ocpgeo.core.runtime.notices import warn
from ocpgeo.sources.formats.rasters import open_raster

MAX_GRID_NODES = 16_000_000
_FINEST_CELL_M = 0.5
_COARSE_SOURCE_M = 15  # coarser sources are sampled three times per pixel, to keep their shape
_LOWEST_M, _HIGHEST_M = -500, 9000
_UNIT_ADVICE = (
    f" Heights over {_HIGHEST_M:,} m are voids: if they are not metres, set area.dem_unit."
)


def read_terrain(files: Sequence[RasterFile], area: Area, unit: str | None = None) -> Terrain:
    """Sample elevation rasters onto one grid over the area.

    Where rasters overlap, the earlier one counts. Voids and missing ground are filled.
    """
    with ExitStack() as stack:
        rasters = [stack.enter_context(open_raster(file, area.frame)) for file in files]
        source_cell_m = min(raster.cell_m for raster in rasters)
        grid = _grid(area, source_cell_m)
        heights_m = np.full((grid.rows, grid.columns), np.nan)
        spanned = np.zeros(heights_m.shape, dtype=bool)
        for raster in rasters:
            to_metres = raster.unit_m(unit)
            values, spans = raster.sample(
                grid, _LOWEST_M / to_metres, _HIGHEST_M / to_metres, ground_unit_m=to_metres
            )
            heights_m = np.where(np.isnan(heights_m), values * to_metres, heights_m)
            spanned |= spans

        inside = grid.within(area.outline.buffer(grid.cell_m))
        void = np.isnan(heights_m)
        if void[inside].all():
            cause = "has only voids in" if spanned[inside].any() else "is outside"
            raise InputError(
                f"{'; '.join(raster.whereabouts for raster in rasters)}, and {cause} the area "
                f"{box_text(area.boundary.bounds)}. Give a raster of the area, or --dem none."
                + (_UNIT_ADVICE if spanned[inside].any() else "")
            )
    if share := (~spanned)[inside].mean():
        warn(
            f"The elevation data misses {_percent(share)} of the area; its edge was extended there."
        )
    if share := (void & spanned)[inside].mean():
        warn(f"The elevation data has voids in {_percent(share)} of the area; they were filled.")
    return Terrain(
        _filled(heights_m, spanned), grid.west_m, grid.south_m, grid.cell_m, source_cell_m
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _grid(area: Area, source_cell_m: float) -> Grid:
    west, south, east, north = area.outline.bounds
    bounds = (west - MARGIN_M, south - MARGIN_M, east + MARGIN_M, north + MARGIN_M)
    box_m2 = (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])
    cell_m = max(source_cell_m, _FINEST_CELL_M)
    if source_cell_m >= _COARSE_SOURCE_M and 9 * box_m2 / cell_m**2 < MAX_GRID_NODES / 4:
        cell_m /= 3
    if box_m2 / cell_m**2 > MAX_GRID_NODES:
        cell_m = math.sqrt(box_m2 / MAX_GRID_NODES)
        warn(
            f"The area is too large for its elevation data's detail; {cell_m:.1f} m cells are used."
        )
    return Grid.over(bounds, cell_m)


def _filled(heights_m: Floats, spanned: Flags) -> Floats:
    if (np.isnan(heights_m) & spanned).any():
        between = fillnodata(heights_m.astype(np.float32), mask=~np.isnan(heights_m))
        heights_m = np.where(np.isnan(heights_m) & spanned, between, heights_m)
    void = np.isnan(heights_m)
    if not void.any():
        return heights_m
    nearest = ndimage.distance_transform_edt(void, return_distances=False, return_indices=True)
    return heights_m[tuple(nearest)]

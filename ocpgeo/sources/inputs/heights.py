"""Heights above the ground: a canopy raster, or a lidar surface less the bare ground."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area, box_text
from ocpgeo.core.geometry.grid import Grid, Heights
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.recipe import RasterFile
from ocpgeo.core.runtime.notices import listed, warn
from ocpgeo.sources.formats.rasters import Raster, open_raster

MOST_CELLS = 30_000_000
COARSEST_LIDAR_M = 5.0  # a house can hide between larger cells
_MARGIN_M = 30.0
_BLOCK = 1024
_TALLEST_TREE_M = 120.0
_VOID_BYTE, _FEW_CELLS = 255, 10
_RARE_TREE_M, _RARE_SHARE = 60.0, 0.02  # few forests have more of their canopy taller than this
_LOWEST_CODE_M, _MOST_CODES, _GAP_BELOW_CODES_M = 80.0, 8, 15.0
_COARSEST_FOR_ROOFS_M = 2.1
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0
_MOST_OFFSET_M = 1.5  # between a surface and its ground, where nothing stands


def heights_grid(area: Area) -> Grid:
    """Lay 1 m cells over the area, or larger ones where those would be too many."""
    west, south, east, north = area.outline.envelope.buffer(_MARGIN_M).bounds
    cell_m = max(math.ceil(2 * math.sqrt((east - west) * (north - south) / MOST_CELLS)) / 2, 1.0)
    return Grid.over((west, south, east, north), cell_m)


def read_canopy(
    files: Sequence[RasterFile], area: Area, dem_unit: str | None = None, grid: Grid | None = None
) -> Heights:
    """Read rasters of the trees' heights. A void in one means that no tree is known there."""

    def sample(raster: Raster, block: Grid) -> Floats:
        unit_m = raster.unit_m(dem_unit if raster.is_in_feet else None)
        values, spanned = raster.sample(block, 0, _HIGHEST_M, nearest=True)
        is_void = (values == _VOID_BYTE) & (_VOID_BYTE * unit_m > _RARE_TREE_M)
        height_m = np.nan_to_num(np.where(is_void, 0, values) * unit_m)
        is_too_tall = height_m > _TALLEST_TREE_M
        if is_too_tall.sum() > max((height_m > 0).sum() / 2, _FEW_CELLS):
            raise InputError(
                f"{raster.name} has heights of up to {height_m.max():,.0f} m, which no tree has. "
                "Give heights above the ground, with their unit if that is not metres, or give "
                "elevations as scene.surface."
            )
        return np.where(spanned, height_m, np.nan)

    canopy = _mosaic(files, area, grid or heights_grid(area), "canopy", sample, np.fmax)
    _doubt_tall_trees(canopy, files[0])
    if np.nanmin(canopy.above_m) > _MOST_OFFSET_M:
        warn(
            f"{files[0].name} has trees in every cell. If it holds elevations, and not heights "
            "above the ground, give it as scene.surface."
        )
    if not np.nanmax(canopy.above_m) > 0:
        warn("The canopy raster has no trees in the area.")
    return canopy


def _doubt_tall_trees(canopy: Heights, file: RasterFile) -> None:
    """Clear the cells that hold codes in place of heights, and warn of other unlikely heights.

    Real heights thin out gradually. Codes for water, snow or cloud are a few values far above them.
    """
    above_m = canopy.above_m
    tall_m = above_m[above_m > _RARE_TREE_M]
    values_m = np.unique(tall_m[tall_m <= _TALLEST_TREE_M]).astype(float)
    is_apart = (np.diff(values_m, prepend=0) >= _GAP_BELOW_CODES_M) & (values_m >= _LOWEST_CODE_M)
    is_apart[:-_MOST_CODES] = False
    first_code_m = values_m[is_apart].min(initial=np.inf)
    if len(codes_m := tall_m[(tall_m >= first_code_m) | (tall_m > _TALLEST_TREE_M)]):
        above_m[above_m >= codes_m.min()] = 0
        values = listed([f"{value:g} m" for value in np.unique(codes_m).tolist()], 3)
        warn(
            f"{file.name} has heights of {values}, far above any of its trees. They are taken as "
            "codes, such as for water or no data, and block no view. If they are trees, give them "
            "in scene.trees."
        )
    rare = len(tall_m) - len(codes_m)
    if rare > max(_RARE_SHARE * np.count_nonzero(above_m > 0), _FEW_CELLS):
        warn(
            f"{file.name} has trees of up to {np.nanmax(above_m):.0f} m, which few forests reach. "
            f"If its heights are not metres, give their unit, as in {file.line(unit='feet')}."
        )


def read_lidar(
    files: Sequence[RasterFile],
    area: Area,
    ground: Terrain,
    ground_files: Sequence[RasterFile],
    dem_unit: str | None,
) -> Heights:
    """Read a surface model, and take the bare ground from it. Beyond that ground it is void."""
    if not 0 < ground.source_cell_m <= 2 * COARSEST_LIDAR_M:
        raise InputError(
            "scene.surface needs the bare ground of the same survey. Give that as area.dem "
            "(--dem FILE), or give heights above the ground as scene.canopy."
        )

    def sample(raster: Raster, block: Grid) -> Floats:
        if raster.cell_m > COARSEST_LIDAR_M:
            raise InputError(
                f"{raster.name} has cells of {raster.cell_m:g} m, too coarse to show houses and "
                f"trees. Give scene.surface cells of {COARSEST_LIDAR_M:g} m at most, or remove it."
            )
        unit_m = raster.unit_m(dem_unit)
        top, _ = raster.sample(block, _LOWEST_M / unit_m, _HIGHEST_M / unit_m, nearest=True)
        if np.isnan(top).all():
            return top
        has_ground = np.zeros(top.shape, dtype=bool)
        for file in ground_files:
            with open_raster(file, area.frame) as bare:
                has_ground |= bare.sample(block, _LOWEST_M, _HIGHEST_M, nearest=True)[1]
        top[~has_ground] = np.nan
        return top * unit_m - ground.at(block.xy(np.arange(top.size))).reshape(top.shape)

    # Resampling would move every edge by up to half a cell, and crease the planes of roofs.
    with open_raster(files[0], area.frame) as first:
        grid = heights_grid(area)
        grid = first.aligned(grid) if first.cell_m <= COARSEST_LIDAR_M else grid
    lidar = _mosaic(
        files, area, grid, "surface", sample, lambda old, new: np.where(np.isnan(old), new, old)
    )
    known_m = lidar.above_m[np.isfinite(lidar.above_m)]
    # In a wood, few cells are open. Where the ground was filled in, a few lie below it.
    lowest_m, low_m = np.percentile(known_m[:: len(known_m) // 100_000 + 1].astype(float), [1, 25])
    offset_m = max(lowest_m, 0) + min(low_m, 0)
    if abs(offset_m) > _MOST_OFFSET_M:
        raise InputError(
            f"{files[0].name} lies {abs(offset_m):,.0f} m {'above' if offset_m > 0 else 'below'} "
            "area.dem even where it is lowest. Give a surface and a ground with the same datum and "
            "unit, or give heights above the ground as scene.canopy."
        )
    if lidar.grid.cell_m > COARSEST_LIDAR_M:
        raise InputError("The area is too large for scene.surface. Plan it in districts.")
    if lidar.grid.cell_m > _COARSEST_FOR_ROOFS_M:
        warn(
            f"The surface is read with cells of {lidar.grid.cell_m:.1f} m, at which an unmapped "
            "house looks like a tree. Give footprints in scene.buildings."
        )
    return lidar


def _mosaic(
    files: Sequence[RasterFile],
    area: Area,
    grid: Grid,
    what: str,
    sample: Callable[[Raster, Grid], Floats],
    combine: Callable[[Floats, Floats], Floats],
) -> Heights:
    """Sample rasters block by block, so that a city's need not fit in memory."""
    above_m = np.full((grid.rows, grid.columns), np.nan, dtype=np.float16)
    inside_cells = known_cells = 0
    with ExitStack() as stack:
        rasters = [stack.enter_context(open_raster(file, area.frame)) for file in files]
        for block, where in grid.blocks(_BLOCK):
            if not (inside := block.within(area.outline.buffer(_MARGIN_M))).any():
                continue
            found = np.full(inside.shape, np.nan)
            for raster in rasters:
                found = combine(found, sample(raster, block))
            above_m[where] = found
            inside = block.within(area.outline)
            inside_cells += int(inside.sum())
            known_cells += int(np.isfinite(found[inside]).sum())
        if not known_cells:
            raise InputError(
                f"{'; '.join(raster.whereabouts for raster in rasters)}, and has no values in the "
                f"area {box_text(area.boundary.bounds)}. Give scene.{what} a raster of the area."
            )
    if (share := 1 - known_cells / inside_cells) >= 0.01:
        warn(f"The {what} raster has no values for {share:.0%} of the area.")
    return Heights(grid, above_m)

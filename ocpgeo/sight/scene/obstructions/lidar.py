"""What a lidar surface shows: the heights of buildings, unmapped roofs, and foliage.

A roof is told from a crown by being flat, or straight along its ridge. A small patch that is round
is still taken for a crown, and nothing over a road is taken for a roof.
"""

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes, starts_of
from ocpgeo.core.geometry.grid import Grid, Heights
from ocpgeo.core.geometry.polygons import repaired
from ocpgeo.core.model.mapdata import Structure, Structures, Terrain
from ocpgeo.core.model.scene import BLOCKS, Scene
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sight.scene.obstructions.canopy import LIDAR_TALL_M

_ROOF_SHARE = 0.75  # of a roof's cells lie below its height, which leaves out chimneys and branches
_LEAST_SURVEYED = 0.5  # of a footprint
_LOWEST_ROOF_M = 2.0
_PLANE_BEND_M = 0.4  # the second difference of heights on one plane of a roof
_SMALLEST_PLANE_M2 = 5.0
_RIDGE_BEND_M = 0.08  # the same along a ridge, in the straightest of four directions
_RIDGED_SHARE, _RIDGED_CELLS = 0.35, 7  # of the tall cells in a square; a crown has a few by chance
_EAVES_CELLS = 2  # a roof reaches this far beyond the cells that are wholly on its planes
_ROUND_SHARE = 0.75  # of its enclosing circle; a square fills 0.64
_LARGEST_CROWN_M = 10.0  # in radius
_THICKET_M = 12.0  # foliage this wide each way could be a roof, or hide one
_ROAD_HALF_WIDTH_M, _BRIDGE_HALF_WIDTH_M = 1.5, 8.0
_SMALLEST_VOID_M2 = 25.0
_AROUND = np.ones((3, 3), dtype=bool)


def with_real_heights(buildings: Structures, lidar: Heights, ground: Terrain) -> Structures:
    """Give each building the height of its roof above its lowest ground, where that is surveyed."""
    geometry, grid = buildings.geometry, lidar.grid
    if not len(geometry):
        return buildings
    # Small footprints are drawn last, so that a part is not lost under its building.
    order = np.argsort(-shapely.area(geometry), kind="stable")
    drawn = grid.numbered(geometry[order]).ravel()
    cells = np.flatnonzero((drawn > 0) & np.isfinite(lidar.above_m.ravel()))
    building, above_m = order[drawn[cells] - 1], lidar.above_m.ravel()[cells].astype(float)
    roof_m = _usual(above_m + ground.at(grid.xy(cells)), building, len(geometry))
    surveyed_m2 = np.bincount(building, minlength=len(geometry)) * grid.cell_m**2
    is_surveyed = surveyed_m2 >= _LEAST_SURVEYED * shapely.area(geometry)
    stands = _usual(above_m, building, len(geometry)) >= _LOWEST_ROOF_M
    if absent := int((is_surveyed & ~stands).sum()):
        warn(
            f"The surface shows bare ground under {counted(absent, 'building')}. "
            "Each is kept, since it may be newer than the survey."
        )
    under_m = ground.at(shapely.get_coordinates(geometry))
    lowest_m = np.minimum.reduceat(under_m, starts_of(shapely.get_num_coordinates(geometry))[:-1])
    heights = list(buildings.heights)
    for i in np.flatnonzero(is_surveyed & stands):
        heights[i] = replace(heights[i], height_m=round(float(roof_m[i] - lowest_m[i]), 1))
    return Structures(geometry, heights)


def unmapped_roofs(lidar: Heights, known: Shapes, roads: Shapes, deck: Floats) -> Structures:
    """Find the buildings that are not among the `known` polygons, as yet without heights."""
    grid, above_m = lidar.grid, np.nan_to_num(lidar.above_m.astype(np.float32))
    tall = (above_m >= _LOWEST_ROOF_M) & (grid.numbered(known) == 0) & ~_near_bridges(grid, deck)
    tall &= grid.numbered(shapely.buffer(roads, _ROAD_HALF_WIDTH_M, quad_segs=1)) == 0
    is_roof = ndimage.binary_dilation(_is_smooth(grid, above_m, tall), _AROUND, _EAVES_CELLS, tall)
    outlines = _polygons(grid, ndimage.binary_fill_holes(is_roof) & tall)
    radius_m = shapely.minimum_bounding_radius(outlines)
    is_round = shapely.area(outlines) >= _ROUND_SHARE * np.pi * radius_m**2
    outlines = outlines[~is_round | (radius_m > _LARGEST_CROWN_M)]
    return Structures(outlines, [Structure()] * len(outlines))


def _is_smooth(grid: Grid, above_m: np.ndarray, tall: Flags) -> Flags:
    """Mark the tall cells that lie on a plane, or among many that are straight one way."""
    is_plane, is_straight = tall.copy(), np.zeros_like(tall)
    for bend in ([[1, -2, 1]], [[1], [-2], [1]], np.diag([1, -2, 1]), np.diag([1, -2, 1])[::-1]):
        bend_m = np.abs(ndimage.correlate(above_m, bend))
        is_plane &= bend_m <= _PLANE_BEND_M
        is_straight |= tall & (bend_m <= _RIDGE_BEND_M)
    straight, every = (
        ndimage.uniform_filter(each.astype(np.float32), _RIDGED_CELLS)
        for each in (is_straight, tall)
    )
    is_smooth = is_plane | (ndimage.binary_erosion(tall) & (straight >= _RIDGED_SHARE * every))
    patch = ndimage.label(is_smooth)[0]
    is_large = np.bincount(patch.ravel()) * grid.cell_m**2 >= _SMALLEST_PLANE_M2
    return np.asarray(is_smooth & is_large[patch])


def foliage_in(lidar: Heights, scene: Scene) -> Heights:
    """Keep what is neither a building, with its eaves, nor a bridge."""
    standing = scene.solids.of_kind(*BLOCKS).geometry
    is_built = lidar.grid.numbered(standing) > 0
    tall = (lidar.above_m >= LIDAR_TALL_M) & ~is_built
    # Eaves leave a strip along a wall that is too thin to be a crown.
    is_eaves = ndimage.binary_dilation(is_built, _AROUND, _EAVES_CELLS)
    is_eaves &= ~ndimage.binary_opening(tall, _AROUND)
    tall &= ~is_eaves & ~_near_bridges(lidar.grid, scene.deck)
    return Heights(lidar.grid, np.where(tall, lidar.above_m, np.float16(0)))


def surveyed_land(lidar: Heights, scene: Scene) -> Shapes:
    """Outline the land that the surface shows: all but its thickets and its larger voids."""
    void = ndimage.label(np.isnan(lidar.above_m))[0]
    is_large = np.bincount(void.ravel()) * lidar.grid.cell_m**2 >= _SMALLEST_VOID_M2
    side = 2 * round(_THICKET_M / lidar.grid.cell_m / 2) + 1
    is_thicket = ndimage.grey_opening(foliage_in(lidar, scene).above_m > 0, side)
    return _polygons(lidar.grid, ((void == 0) | ~is_large[void]) & ~is_thicket)


def _near_bridges(grid: Grid, deck: Floats) -> Flags:
    discs = shapely.buffer(shapely.points(deck[:, :2]), _BRIDGE_HALF_WIDTH_M, quad_segs=2)
    return np.asarray(grid.numbered(discs) > 0)


def _usual(values: Floats, group: Ints, groups: int) -> Floats:
    """Take the value that `_ROOF_SHARE` of each group's lie below; NaN for an empty group."""
    counts, found = np.bincount(group, minlength=groups), np.full(groups, np.nan)
    at = starts_of(counts)[:-1] + (_ROOF_SHARE * counts).astype(np.int64)
    found[counts > 0] = values[np.lexsort((values, group))][at[counts > 0]]
    return found


def _polygons(grid: Grid, cells: Flags) -> Shapes:
    steps, _ = grid.outlines(cells.astype(np.int32))
    return shapes(shapely.get_parts(repaired(shapely.simplify(steps, 0.75 * grid.cell_m))))

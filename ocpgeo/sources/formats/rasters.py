"""The one reader of rasters: any format and CRS, sampled onto a grid in the local frame."""

import cmath
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window
from scipy import ndimage

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import box_text
from ocpgeo.core.geometry.grid import Grid
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.recipe import RasterFile
from ocpgeo.core.recipe.files import UNIT_SPELLINGS
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sources.formats.local_only import NO_NETWORK, REMOTE_RASTER_DRIVERS, require_local
from ocpgeo.sources.formats.spellings import FOOT_M
from ocpgeo.sources.formats.spikes import find_spikes
from ocpgeo.sources.formats.text import is_gzipped, require_file

_SQUARE_ENOUGH = 1.002  # the ratio of a pixel's sides
_EXACT_EVERY = 16  # grid nodes between those that are transformed exactly
_UNITS_M = {"metres": 1.0, "feet": FOOT_M, "decimetres": 0.1, "centimetres": 0.01}
# Without overviews, every cell is read even if few are used.
_MOST_CELLS_READ, _MOST_READ_PER_USED = 2_000_000_000, 400


class Raster:
    def __init__(self, dataset: rasterio.DatasetReader, source: RasterFile, frame: Frame) -> None:
        self.dataset, self.name, self._source, self._frame = dataset, source.name, source, frame
        self.crs = source.coordinate_system(dataset.crs or None)
        self._from_wgs84: Any = pyproj.Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)

    def _pixels(self, xy: Floats) -> Floats:
        """Rows and columns of local points, whole at pixel centres."""
        x, y = self._from_wgs84.transform(*self._frame.to_degrees(xy).T)
        if self.crs.is_geographic:
            left, _, right, _ = self.dataset.bounds
            x = x + 360 * np.round(((left + right) / 2 - x.mean()) / 360)
        a, b, c, d, e, f = (~self.dataset.transform)[:6]
        with np.errstate(invalid="ignore"):
            pixels = np.array([d * x + e * y + f, a * x + b * y + c]) - 0.5
        return np.where(np.isfinite(pixels), pixels, -1e9)

    @property
    def cell_m(self) -> float:
        """The longer side of a pixel, at the area."""
        pixels = self._pixels(np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))
        per_metre = np.linalg.svd(pixels[:, 1:] - pixels[:, :1], compute_uv=False).min()
        cell_m = float(1 / max(per_metre, 1e-6))
        return round(cell_m, 2) or cell_m

    def aligned(self, grid: Grid) -> Grid:
        """Cover a grid with one whose nodes are this raster's pixels, if those are square."""
        pixels = self._pixels(np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))
        per_metre = pixels[:, 1:] - pixels[:, :1]
        most, least = np.linalg.svd(per_metre, compute_uv=False)
        if not most < _SQUARE_ENOUGH * least:
            return grid
        to_metres = np.linalg.inv(per_metre)
        pixel = complex(*to_metres @ (np.rint(pixels[:, 0]) - pixels[:, 0]))
        step = complex(*to_metres[:, 1]) * max(round(grid.cell_m * least), 1)
        corners = grid.at([0, 0, grid.rows, grid.rows], [0, grid.columns] * 2) @ (1, 1j)
        steps = (corners - pixel) / step
        first = complex(np.floor(steps.real.min()), np.floor(steps.imag.min()))
        rows, columns = (
            int(each.max()) + 2 for each in ((steps - first).imag, (steps - first).real)
        )
        origin = pixel + first * step
        return Grid(origin.real, origin.imag, abs(step), rows, columns, cmath.phase(step))

    @property
    def whereabouts(self) -> str:
        bounds = self._from_wgs84.transform_bounds(*self.dataset.bounds, direction="INVERSE")
        return f"{self.name} lies at {box_text(bounds)}"

    def unit_m(self, unit: str | None) -> float:
        """Work out the metres in one unit of the values: as the recipe or else the file says."""
        if unit := self._source.unit or unit:
            return _UNITS_M[unit]
        units = [axis.unit_name.lower() for axis in self.crs.axis_info]
        declared = (self.dataset.units[0] or "".join(units[2:])).lower()
        if not declared and self.is_in_feet:
            raise InputError(
                f"{self.name} has coordinates in feet and does not give the unit of its heights. "
                f'Give {self._source.line(unit="feet")} or "metres", or set area.dem_unit.'
            )
        if any(word in declared for word in ("ft", "foot", "feet")):
            return FOOT_M
        return _UNITS_M.get(UNIT_SPELLINGS.get(declared, declared), 1.0)

    @property
    def is_in_feet(self) -> bool:
        """Whether its coordinates are."""
        return "foot" in self.crs.axis_info[0].unit_name.lower()

    def sample(
        self, grid: Grid, least: float, most: float, nearest: bool = False, ground_unit_m: float = 0
    ) -> tuple[Floats, Flags]:
        """Bilinear values (NaN in voids and outside), and which nodes the raster spans.

        Values outside `least`..`most` are voids: many files use -9999 without declaring it.
        With `nearest`, each node takes one pixel's value, which keeps an edge sharp. If the
        values are elevations, `ground_unit_m` is their unit, and lone spikes and pits are voids.
        """
        row, column = self._grid_pixels(grid)
        height, width = self.dataset.shape
        spanned = (row >= -0.5) & (row <= height - 0.5) & (column >= -0.5) & (column <= width - 0.5)
        values = np.full(row.shape, np.nan)
        if not spanned.any():
            return values, spanned
        row, column = row[spanned], column[spanned]
        top, left = max(int(row.min()), 0), max(int(column.min()), 0)
        window = Window(left, top, int(column.max()) + 2 - left, int(row.max()) + 2 - top)
        window = window.crop(height, width)
        thinning = max(int(grid.cell_m / self.cell_m), 1)
        shape = self._thinned_shape(window, thinning, grid)
        band = self.dataset.read(1, window=window, out_shape=shape, masked=True)
        band = band.astype(float).filled(np.nan) * self.dataset.scales[0] + self.dataset.offsets[0]
        known = (band >= least) & (band <= most)
        if ground_unit_m:
            known &= ~self._spikes(np.where(known, band, np.nan) * ground_unit_m, thinning)
        where = [
            (row - top + 0.5) * shape[0] / window.height - 0.5,
            (column - left + 0.5) * shape[1] / window.width - 0.5,
        ]
        total, share = (
            ndimage.map_coordinates(layer, where, order=int(not nearest), mode="nearest")
            for layer in (np.where(known, band, 0.0), known.astype(float))
        )
        values[spanned] = np.where(share >= 0.5, total / np.maximum(share, 0.5), np.nan)
        return values, spanned

    def _thinned_shape(self, window: Window, thinning: int, grid: Grid) -> tuple[int, int]:
        """Size the array that a window is read into, and refuse one that would take hours."""
        most = 4 * (grid.rows + grid.columns)  # a cell may be far finer one way than the other
        rows, columns = (min(-(-size // thinning), most) for size in (window.height, window.width))
        cells = window.height * window.width
        is_wasteful = cells > max(_MOST_CELLS_READ, _MOST_READ_PER_USED * rows * columns)
        if is_wasteful and not self.dataset.overviews(1):
            raise InputError(
                f"{self.name} has {cells:,} cells in the area, each at most {self.cell_m:.2g} m "
                "across, which is too many to read. Check its coordinate system, or resample it "
                "to cells of about 0.5 m, as gdalwarp -tr does."
            )
        return rows, columns

    def _spikes(self, heights_m: Floats, thinning: int) -> Flags:
        is_spike = find_spikes(heights_m, self.cell_m * thinning)
        if is_spike.any():
            odd_m = heights_m[is_spike]
            worst_m = odd_m[np.abs(odd_m - np.nanmedian(heights_m)).argmax()]
            warn(
                f"{self.name} has a lone spike or pit in {counted(len(odd_m), 'cell')}, such as "
                f"{worst_m:,.0f} m. Each is taken as a void, and filled from the ground around it."
            )
        return is_spike

    def _grid_pixels(self, grid: Grid) -> list[Floats]:
        coarse = np.mgrid[: grid.rows // _EXACT_EVERY + 2, : grid.columns // _EXACT_EVERY + 2]
        xy = grid.at(*coarse.reshape(2, -1) * _EXACT_EVERY)
        fine = np.mgrid[: grid.rows, : grid.columns] / _EXACT_EVERY
        return [
            ndimage.map_coordinates(axis.reshape(coarse.shape[1:]), fine, order=1)
            for axis in self._pixels(xy)
        ]


@contextmanager
def open_raster(source: RasterFile, frame: Frame) -> Iterator[Raster]:
    path = require_local(require_file(source.file))
    address = f"/vsigzip/{path}" if is_gzipped(path) else str(path)
    try:
        with rasterio.Env(**NO_NETWORK) as gdal:
            drivers = [name for name in gdal.drivers() if name not in REMOTE_RASTER_DRIVERS]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                dataset = rasterio.DatasetReader(address, driver=drivers)
            with dataset:
                _require_placed_values(dataset, source)
                yield Raster(dataset, source, frame)
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error}). Give a GeoTIFF."
        ) from None


def _require_placed_values(dataset: rasterio.DatasetReader, source: RasterFile) -> None:
    if dataset.transform.is_identity:
        raise InputError(
            f"{source.name} does not say where its cells lie. Keep its world file (.tfw) beside "
            "it, or export it again as a GeoTIFF."
        )
    if not source.crs and not (
        dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)
    ):
        raise InputError(
            f"{source.name} does not say which coordinate system it is in. "
            f"Give it in the recipe: {source.line(crs='EPSG:...')}."
        )
    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        raise InputError(f"{source.name} is a colour picture. Give the raster of values.")

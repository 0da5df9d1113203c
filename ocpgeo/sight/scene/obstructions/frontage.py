"""How much of the land along the streets is mapped as built on, which shows how complete a map is.

Frontage is the land near a street that is not known to be open. Where much of it is under mapped
buildings, few can be missing. Where little is, the map may be patchy or the town may be green, and
nothing tells the two apart.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.geometry.polygons import covered_on_grid
from ocpgeo.core.runtime.parallel import parallel_map

FRONTAGE_M = 25.0
CELL_M, SQUARE_M = 25.0, 250.0
_SAMPLE_M = 5.0
_CELLS, _SAMPLES, _RIM = (
    round(ratio) for ratio in (SQUARE_M / CELL_M, CELL_M / _SAMPLE_M, FRONTAGE_M / _SAMPLE_M)
)


@dataclass(frozen=True)
class Frontage:
    """Counts of sample points in cells, which are indexed east and then north from `origin_xy`."""

    origin_xy: Floats
    built: Floats
    whole: Floats

    @classmethod
    def measured(
        cls,
        corners_xy: Floats,
        streets: shapely.STRtree,
        buildings: shapely.STRtree,
        open_ground: shapely.STRtree,
    ) -> "Frontage":
        """Count the frontage in the squares that have these south-west corners."""
        origin_xy = corners_xy.min(axis=0)
        first = np.rint((corners_xy - origin_xy) / CELL_M).astype(int)
        columns, rows = first.max(axis=0) + _CELLS
        y = _samples_m(origin_xy[1], rows)

        def in_strip(column: int) -> Ints:
            x = _samples_m(origin_xy[0] + column * CELL_M, _CELLS)
            return _counts(x, y, (streets, buildings, open_ground))

        strips = parallel_map(in_strip, range(0, columns, _CELLS), batch=1)
        is_asked = np.zeros((columns, rows), dtype=bool)
        for column, row in first:
            is_asked[column : column + _CELLS, row : row + _CELLS] = True
        return cls(origin_xy, *(np.concatenate(strips, axis=1, dtype=np.float32) * is_asked))

    def built_share(self, within_m: float) -> Floats:
        """Find, for each cell, the built share of the frontage in a square around it."""
        size = 2 * round(within_m / CELL_M) + 1
        built, whole = (
            ndimage.uniform_filter(each, size, mode="constant") * size**2
            for each in (self.built, self.whole)
        )
        return np.asarray(built.round() / whole.round().clip(1))

    def any_near(self, is_marked: Flags, corners_xy: Floats, margin_m: float) -> Flags:
        """Test the squares with these south-west corners for a marked cell within a margin."""
        rim = int(margin_m // CELL_M) + 1
        size, shift = _CELLS + 2 * rim, _CELLS // 2
        is_near = ndimage.maximum_filter(is_marked, size, mode="nearest")
        x, y = np.rint((corners_xy - self.origin_xy) / CELL_M).astype(int).T + shift
        return np.asarray(is_near[x, y])

    def cells_in(self, box: shapely.Geometry) -> tuple[Floats, tuple[Ints, Ints]]:
        """List the cells that cover a box: the south-west corner, and the nearest counted cell."""
        (west, south), (east, north) = (np.reshape(box.bounds, (2, 2)) - self.origin_xy) // CELL_M
        at = np.mgrid[west : east + 1, south : north + 1].reshape(2, -1).T
        x, y = at.astype(np.int64).clip(0, np.array(self.whole.shape) - 1).T
        return self.origin_xy + at * CELL_M, (x, y)


def _samples_m(start_m: float, cells: int) -> Floats:
    """Place the samples along a run of cells, and along a rim at each end of it."""
    return start_m + (np.arange(-_RIM, cells * _SAMPLES + _RIM) + 0.5) * _SAMPLE_M


def _counts(x: Floats, y: Floats, layers: tuple[shapely.STRtree, ...]) -> Ints:
    box = shapely.box(x[0], y[0], x[-1], y[-1])
    marks = np.array([covered_on_grid(each.geometries[each.query(box)], x, y) for each in layers])
    is_street, is_built, is_open = marks[:, _RIM:-_RIM, _RIM:-_RIM]
    is_frontage = _within_reach(marks[0]) & ~is_street & (is_built | ~is_open)
    both = np.array([is_frontage & is_built, is_frontage])
    return np.asarray(both.reshape(2, _CELLS, _SAMPLES, -1, _SAMPLES).sum(axis=(2, 4)))


def _within_reach(is_street: Flags) -> Flags:
    """Mark the samples inside the rim that are within `FRONTAGE_M` of one on a street."""
    # A dilation by a disc. These shifts are over ten times quicker than SciPy's.
    width, height = np.array(is_street.shape) - 2 * _RIM
    is_near = np.zeros((width, height), dtype=bool)
    for east, north in np.ndindex(2 * _RIM + 1, 2 * _RIM + 1):
        if np.hypot(east - _RIM, north - _RIM) <= _RIM:
            is_near |= is_street[east : east + width, north : north + height]
    return is_near

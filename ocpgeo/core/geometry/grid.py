"""Regular grids in the local frame, and what is held on one: heights, or incidents."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, shapes

if TYPE_CHECKING:
    from affine import Affine


@dataclass(frozen=True)
class Grid:
    """Nodes in the local frame, in rows from south to north."""

    west_m: float
    south_m: float
    cell_m: float
    rows: int
    columns: int
    turn_rad: float = 0.0  # anticlockwise about the first node; only a lidar's grid is turned

    @classmethod
    def over(cls, bounds_m: Sequence[float], cell_m: float) -> "Grid":
        west, south, east, north = bounds_m
        west, south = (math.floor(edge / cell_m) * cell_m for edge in (west, south))
        rows, columns = (math.ceil(span / cell_m) + 1 for span in (north - south, east - west))
        return cls(west, south, cell_m, rows, columns)

    def xy(self, nodes: Ints) -> Floats:
        """Positions of nodes that are numbered row by row."""
        return self.at(*np.divmod(nodes, self.columns))

    def at(self, row: ArrayLike, column: ArrayLike) -> Floats:
        """Positions of these rows and columns, which may lie beyond the grid."""
        cos, sin = math.cos(self.turn_rad), math.sin(self.turn_rad)
        along_m, up_m = np.multiply(column, self.cell_m), np.multiply(row, self.cell_m)
        return np.column_stack(
            [self.west_m + along_m * cos - up_m * sin, self.south_m + along_m * sin + up_m * cos]
        )

    def nearest(self, xy: Floats) -> tuple[Ints, Flags]:
        """Each point's nearest node, and whether the point is on the grid at all."""
        column, row = np.rint((xy - (self.west_m, self.south_m)) / self.cell_m).astype(np.int64).T
        on_grid = (row >= 0) & (row < self.rows) & (column >= 0) & (column < self.columns)
        return np.where(on_grid, row * self.columns + column, 0), on_grid

    @property
    def transform(self) -> "Affine":
        """From columns and rows of cells, each centred on a node, to metres."""
        from rasterio.transform import Affine

        cos, sin = self.cell_m * math.cos(self.turn_rad), self.cell_m * math.sin(self.turn_rad)
        x, y = self.at(-0.5, -0.5)[0]
        return Affine(cos, -sin, x, sin, cos, y)

    def within(self, polygon: shapely.Geometry) -> Flags:
        """(rows, columns): the nodes inside a polygon."""
        return np.asarray(self.numbered([polygon]) > 0)

    def numbered(self, polygons: Sequence[shapely.Geometry] | Shapes) -> Ints:
        """(rows, columns): the number, from 1, of the last polygon that each node is in, or 0."""
        from rasterio.features import rasterize

        numbers = np.zeros((self.rows, self.columns), dtype=np.int32)
        if drawn := [(each, n) for n, each in enumerate(polygons, 1) if not each.is_empty]:
            rasterize(drawn, out=numbers, transform=self.transform)
        return numbers

    def outlines(self, numbers: Ints) -> tuple[Shapes, Ints]:
        """Trace each patch of cells with the same number, other than 0, and give its number."""
        from rasterio import features

        traced = list(features.shapes(numbers, numbers > 0, transform=self.transform))
        polygons = shapes(shapely.geometry.shape(outline) for outline, _ in traced)
        return polygons, np.array([number for _, number in traced], dtype=np.int64)

    def blocks(self, size: int) -> Iterator[tuple["Grid", tuple[slice, slice]]]:
        """Cut the grid into squares of at most `size` nodes a side, each with its slices."""
        for row in range(0, self.rows, size):
            for column in range(0, self.columns, size):
                rows, columns = min(size, self.rows - row), min(size, self.columns - column)
                west_m, south_m = self.at(row, column)[0].tolist()
                block = Grid(west_m, south_m, self.cell_m, rows, columns, self.turn_rad)
                yield block, (slice(row, row + rows), slice(column, column + columns))


@dataclass(frozen=True)
class Heights:
    """Heights above the ground, from a canopy raster or from lidar."""

    grid: Grid
    above_m: NDArray[np.float16]  # (rows, columns); NaN where nothing is known


@dataclass(frozen=True)
class Density:
    """Each cell's share of the area's incidents. The shares sum to 1."""

    grid: Grid
    share: NDArray[np.float32]  # (rows, columns)

    def at(self, xy: Floats) -> Floats:
        nodes, on_grid = self.grid.nearest(xy)
        return np.where(on_grid, self.share.ravel()[nodes], 0.0).astype(float)


@dataclass(frozen=True)
class Incidents(ArrayTable):
    """Records of incidents. One that was spread has several rows, which share it."""

    xy: Floats
    weight: Floats
    part: Floats = field(default_factory=lambda: np.empty(0))  # of its record; all, if not given

    def __post_init__(self) -> None:
        if not len(self.part):
            object.__setattr__(self, "part", np.ones(len(self.xy)))

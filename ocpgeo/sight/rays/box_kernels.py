"""Finding the solids near a camera from inside a kernel, where Shapely's tree cannot be asked."""

from typing import NamedTuple

import numpy as np

from ocpgeo.core.arrays import Floats, Ints, ranks_within, starts_of
from ocpgeo.sight.compiled import inner

_LEAST_CELL_M = 48.0
_MOST_CELLS_ACROSS = 1500


class BoxGrid(NamedTuple):
    """Boxes, each listed in every square that it reaches into."""

    listed: Ints
    first: Ints  # per square, with the total last
    west_m: float
    south_m: float
    cell_m: float
    columns: int


def box_grid(boxes: Floats) -> BoxGrid:
    """Index boxes whose first four columns are west, south, east and north."""
    numbers = np.flatnonzero(~np.isnan(boxes[:, 0]))
    low, high = boxes[numbers, :2], boxes[numbers, 2:4]
    corner = low.min(axis=0, initial=0.0)
    cell_m = max(_LEAST_CELL_M, float((high - corner).max(initial=0)) / _MOST_CELLS_ACROSS)
    start, last = (((edge - corner) // cell_m).astype(np.int64) for edge in (low, high))
    columns, rows = (last.max(axis=0, initial=0) + 1).tolist()
    size = last - start + 1
    box, rank = ranks_within(size.prod(axis=1))
    up, across = np.divmod(rank, size[box, 0])
    square = (start[box, 1] + up) * columns + start[box, 0] + across
    listed = numbers[box[np.argsort(square, kind="stable")]].astype(np.int32)
    first = starts_of(np.bincount(square, minlength=rows * columns))
    return BoxGrid(listed, first, float(corner[0]), float(corner[1]), cell_m, columns)


@inner
def boxes_around(grid: BoxGrid, boxes: Floats, eye: Floats, points: Floats, reach_m: float) -> Ints:
    """List the boxes that meet the box of these points and of `reach_m` around the eye."""
    west = eye[0] - reach_m
    east = eye[0] + reach_m
    south = eye[1] - reach_m
    north = eye[1] + reach_m
    for p in range(len(points)):
        west, east = min(west, points[p, 0]), max(east, points[p, 0])
        south, north = min(south, points[p, 1]), max(north, points[p, 1])
    cell_m, columns = grid.cell_m, grid.columns
    left = min(max(int((west - grid.west_m) // cell_m), 0), columns)
    right = min(max(int((east - grid.west_m) // cell_m) + 1, 0), columns)
    low = max(int((south - grid.south_m) // cell_m), 0)
    high = min(int((north - grid.south_m) // cell_m) + 1, (len(grid.first) - 1) // columns)
    most = 0
    for row in range(low, high):
        most += grid.first[row * columns + right] - grid.first[row * columns + left]
    found, count = np.empty(most, np.int64), 0
    for row in range(low, high):
        for column in range(left, right):
            square = row * columns + column
            for k in grid.listed[grid.first[square] : grid.first[square + 1]]:
                if boxes[k, 0] > east or boxes[k, 2] < west:
                    continue
                if boxes[k, 1] > north or boxes[k, 3] < south:
                    continue
                # A box in several of these squares is taken in the first of them.
                found[count] = k
                count += (column == left or (boxes[k, 0] - grid.west_m) // cell_m == column) and (
                    row == low or (boxes[k, 1] - grid.south_m) // cell_m == row
                )
    return found[:count]

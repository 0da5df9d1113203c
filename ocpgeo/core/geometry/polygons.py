"""Working on many polygons at once."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, ranks_within
from ocpgeo.core.geometry.lines import edges_of

_SLIVER_M2 = 0.01


def polygons_of(geometry: Shapes) -> tuple[Shapes, Ints]:
    """Split shapes into single polygons, without slivers. Also returns the shape of each."""
    parts, owner = shapely.get_parts(geometry, return_index=True)
    parts, part_of = shapely.get_parts(parts, return_index=True)  # a collection may hold multis
    large = shapely.area(parts) > _SLIVER_M2
    return parts[large], owner[part_of[large]]


def covered_on_grid(polygons: Shapes, x: Floats, y: Floats) -> Flags:
    """Mark the points of a grid, indexed by its rising `x` and `y`, that lie in any polygon.

    Each line of constant x is followed north, counting the outlines that it enters and leaves.
    `Grid.numbered` finds the same points, but is several times slower on many small polygons.
    """
    edges = edges_of(shapely.get_rings(shapely.orient_polygons(polygons_of(polygons)[0])))[0]
    first, last = np.sort(np.searchsorted(x, edges[:, ::2])).T
    edge, rank = ranks_within(last - first)
    line, (x0, y0, x1, y1) = first[edge] + rank, edges[edge].T
    past = np.searchsorted(y, y0 + (x[line] - x0) / (x1 - x0) * (y1 - y0))
    entered = np.zeros((len(x), len(y) + 1), dtype=np.int32)
    np.add.at(entered, (line, past), np.where(x1 > x0, 1, -1).astype(np.int32))
    return np.asarray(entered.cumsum(axis=1, dtype=np.int32)[:, :-1] != 0)


def overlaps(ones: Shapes, others: Shapes) -> tuple[Ints, Ints, Floats]:
    """Pair the polygons that meet, and measure the area that each pair shares."""
    one, other = shapely.STRtree(others).query(ones, "intersects")
    return one, other, shapely.area(shapely.intersection(ones[one], others[other]))


def repaired(polygons: Shapes) -> Shapes:
    """Make valid the few polygons that cross themselves."""
    polygons, broken = polygons.copy(), ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(
        polygons[broken], method="structure", keep_collapsed=False
    )
    return polygons


def without(polygons: Shapes, cutters: Shapes, margin_m: float) -> Shapes:
    """Take out of each polygon all that lies within `margin_m` of a cutter."""
    index = shapely.STRtree(cutters)
    if margin_m:
        polygon, cutter = index.query(polygons, "dwithin", margin_m)
        used, cutter = np.unique(cutter, return_inverse=True)
        grown = shapely.buffer(cutters[used], margin_m, quad_segs=2)[cutter]
    else:
        polygon, cutter = index.query(polygons, "intersects")
        grown = cutters[cutter]
    polygons, turn = polygons.copy(), np.arange(len(polygon)) - np.searchsorted(polygon, polygon)
    for number in range(turn.max(initial=-1) + 1):
        now = turn == number
        polygons[polygon[now]] = shapely.difference(polygons[polygon[now]], grown[now])
    return polygons


def cut_into_squares(polygons: Shapes, side_m: float) -> tuple[Shapes, Ints]:
    """Cut polygons along a grid. Returns the pieces, and the polygon that each came from."""
    boxes = np.floor(shapely.bounds(polygons).reshape(-1, 4) / side_m).astype(np.int64)
    size = boxes[:, 2:] - boxes[:, :2] + 1
    polygon, rank = ranks_within(size.prod(axis=1))
    low = (boxes[polygon, :2] + np.column_stack(np.divmod(rank, size[polygon, 1]))) * side_m
    squares = shapely.box(*low.T, *(low + side_m).T)
    parts, owner = polygons_of(shapely.intersection(polygons[polygon], squares))
    return parts, polygon[owner]

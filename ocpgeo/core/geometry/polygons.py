"""Working on many polygons at once."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, batches, ranks_within
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.runtime.parallel import parallel_map

_SLIVER_M2 = 0.01
_POINTS_AT_ONCE = 4000


def polygons_of(geometry: Shapes) -> tuple[Shapes, Ints]:
    """Split shapes into single polygons, without slivers. Also returns the shape of each."""
    parts, owner = np.asarray(geometry), np.arange(len(geometry))
    # Splitting copies a shape, so single ones are left alone. A collection may hold multis.
    while (is_multi := shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        pieces, piece_of = shapely.get_parts(parts[is_multi], return_index=True)
        owner = np.append(owner[~is_multi], owner[is_multi][piece_of])
        place = np.append(np.flatnonzero(~is_multi), np.flatnonzero(is_multi)[piece_of])
        order = place.argsort(kind="stable")
        parts, owner = np.append(parts[~is_multi], pieces)[order], owner[order]
    large = shapely.area(parts) > _SLIVER_M2
    return parts[large], owner[large]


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


def lattice_points_in(polygons: Shapes) -> tuple[Ints, Ints]:
    """List the points with whole coordinates in each polygon, and the polygon of each.

    The work goes with the outlines and the points, and not with the polygons' boxes.
    """
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    edges, ring = edges_of(rings)
    first, last = np.sort(np.ceil(edges[:, ::2]).astype(np.int64)).T
    edge, rank = ranks_within(last - first)
    x, (x0, y0, x1, y1), own = first[edge] + rank, edges[edge].T, part[ring[edge]]
    y = np.ceil(y0 + (x - x0) / (x1 - x0) * (y1 - y0)).astype(np.int64)
    enters, leaves = np.lexsort((y, x, own)).reshape(-1, 2).T
    run, rank = ranks_within(y[leaves] - y[enters])
    return np.column_stack([x[enters][run], y[enters][run] + rank]), owner[own[enters][run]]


def near_any(index: shapely.STRtree, xy: Floats, margin_m: Floats | float) -> Flags:
    """Mark the places that lie within a margin of any of these shapes."""
    near, margins_m = np.zeros(len(xy), dtype=bool), np.full(len(xy), np.maximum(margin_m, 0))

    def mark(some: slice) -> None:
        near[some][index.query(shapely.points(xy[some]), "dwithin", margins_m[some])[0]] = True

    parallel_map(mark, batches(len(xy), _POINTS_AT_ONCE), batch=1)
    return near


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


def mitred(polygons: Shapes, by_m: float, mitre_limit: float = 5.0) -> Shapes:
    """Grow or shrink polygons with sharp corners, and repair any that then cross themselves."""
    return repaired(shapely.buffer(polygons, by_m, join_style="mitre", mitre_limit=mitre_limit))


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


def unions_in(index: shapely.STRtree, boxes: Shapes, overhang_m: float) -> Shapes:
    """Merge the polygons that meet each box. One that sticks out by more than this is cut first."""
    box, found = index.query(boxes, "intersects")
    near = index.geometries[found]
    beyond_m = (shapely.bounds(near) - shapely.bounds(boxes)[box]) * (-1, -1, 1, 1)
    is_cut = (beyond_m > overhang_m).any(axis=1)
    near[is_cut] = shapely.intersection(near[is_cut], boxes[box[is_cut]])
    parts, owner = polygons_of(near)
    heaps = np.full(len(boxes), shapely.GeometryCollection())
    if len(parts):
        shapely.geometrycollections(parts, indices=box[owner], out=heaps)
    return np.asarray(shapely.union_all(heaps[:, None], axis=1))


def cut_into_squares(polygons: Shapes, side_m: float) -> tuple[Shapes, Ints]:
    """Cut polygons along a grid. Returns the pieces, and the polygon that each came from."""
    boxes = np.floor(shapely.bounds(polygons).reshape(-1, 4) / side_m).astype(np.int64)
    size = boxes[:, 2:] - boxes[:, :2] + 1
    polygon, rank = ranks_within(size.prod(axis=1))
    low = (boxes[polygon, :2] + np.column_stack(np.divmod(rank, size[polygon, 1]))) * side_m
    squares = shapely.box(*low.T, *(low + side_m).T)
    parts, owner = polygons_of(shapely.intersection(polygons[polygon], squares))
    return parts, polygon[owner]

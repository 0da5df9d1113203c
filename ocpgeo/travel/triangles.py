"""A surface cut into triangles, and the edges by which they are joined.

It is cut in squares, which bounds the time and memory. These are turned, so that no street grid
lines up with them, and are smaller where the ground is wide, so that no triangle is long.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.geometry.polygons import covered_on_grid, cut_into_squares, polygons_of, repaired
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.travel.surfaces import Surface

_TILE_M, _SMALL_TILE_M = 208.0, 16.0
_WIDE_M = 16.0  # from every side
_TURN = np.array([[math.cos(0.55), math.sin(0.55)], [-math.sin(0.55), math.cos(0.55)]])
_SHIFT_M = 7.3
_MARGIN_M = 3.0
_OFF_WALLS_M = 0.2
_SIMPLIFIED_M = 0.08
_ON_A_LINE_M = 1e-3
_LINES_APART_M = 1e7  # where the tiles' borders are laid end to end


@dataclass(frozen=True)
class Triangles:
    corners_xy: Floats  # (triangles, 3, 2)
    links: Ints  # (links, 2) triangles that share an edge
    ends_xy: Floats  # (links, 2, 2) of that edge
    at_side: Flags  # (links, 2): the surface ends there
    rim: Ints  # the triangle of each edge that lies on the area's outline
    rim_xy: Floats  # (edges, 2, 2)


def triangles_of(surface: Surface, outline: shapely.Geometry, side_m: float) -> Triangles:
    """Cut up what lies inside the outline, with a corner at least every `side_m` of its sides."""
    paving, barriers, always_open = (
        shapely.STRtree(shapely.transform(each, _turned))
        for each in (surface.paving, surface.barriers, surface.always_open)
    )
    turned = shapely.transform(outline, _turned)
    west, south, east, north = np.floor(np.array(turned.bounds) / _TILE_M)
    low = np.mgrid[west : east + 1, south : north + 1].reshape(2, -1).T * _TILE_M
    boxes = shapely.box(*low.T, *(low + _TILE_M).T)
    used = np.union1d(*(tree.query(boxes, "intersects")[0] for tree in (paving, always_open)))
    tiles = shapely.intersection(boxes[used], turned)

    def in_tile(tile: shapely.Geometry) -> list[Floats]:
        around = tile.envelope.buffer(_MARGIN_M, join_style="mitre")
        ground = shapely.union_all(_within(paving, around))
        for step_m in (surface.stride_m / 2, -surface.stride_m / 2):
            ground = _valid(ground.buffer(step_m, join_style="mitre", mitre_limit=2))
        solid = barriers.geometries[barriers.query(ground, "intersects")]
        ground -= shapely.union_all(repaired(shapely.buffer(solid, _OFF_WALLS_M, quad_segs=1)))
        shapely.prepare(ground)
        beyond = (lines := _within(always_open, around))[~shapely.covers(ground, lines)]
        ground = shapely.union(ground, shapely.union_all(beyond)) if len(beyond) else ground
        parts = _narrowed(_valid(ground.simplify(_SIMPLIFIED_M)), tile, side_m)
        return [
            _corners(part) for part in shapely.segmentize(parts, max(side_m, _SMALL_TILE_M) + 1)
        ]

    cut = parallel_map(in_tile, tiles[shapely.area(tiles) > 0], batch=2)
    polygons = [np.empty((0, 3, 2)), *(corners for tile in cut for corners in tile)]
    polygon = np.repeat(np.arange(len(polygons)), list(map(len, polygons)))
    return _linked(np.concatenate(polygons), polygon, turned)


def _turned(xy: Floats) -> Floats:
    return np.asarray(xy @ _TURN.T + _SHIFT_M)


def _turned_back(xy: Floats) -> Floats:
    return np.asarray((xy - _SHIFT_M) @ _TURN)


def _valid(ground: shapely.Geometry) -> shapely.Geometry:
    return shapely.MultiPolygon(list(polygons_of(repaired(shapes([ground])))[0]))


def _within(index: shapely.STRtree, box: shapely.Geometry) -> Shapes:
    near = repaired(index.geometries[np.sort(index.query(box, "intersects"))])
    sticks_out = ((shapely.bounds(near) - box.bounds) * (-1, -1, 1, 1) > _TILE_M / 4).any(axis=1)
    near[sticks_out] = shapely.intersection(near[sticks_out], box)
    return polygons_of(near)[0]


def _narrowed(ground: shapely.Geometry, tile: shapely.Geometry, side_m: float) -> Shapes:
    """Cut the ground to a tile, and its wide parts into small squares."""
    own = _valid(_valid(ground.segmentize(side_m)) & tile)
    if not _may_be_wide(ground) or (middle := ground.buffer(-_WIDE_M, quad_segs=1)).is_empty:
        return polygons_of(shapes([own]))[0]
    squares = cut_into_squares(shapes([tile.envelope]), _SMALL_TILE_M)[0]
    squares = squares[shapely.dwithin(middle, squares, _WIDE_M / 2)]
    rest = own - shapely.union_all(squares)
    return polygons_of(np.append(shapely.intersection(own, squares), rest))[0]


def _may_be_wide(ground: shapely.Geometry) -> bool:
    """Look for a block of points that any wide place must hold, far sooner than a buffer."""
    if ground.is_empty:
        return False
    west, south, east, north = ground.bounds
    x, y = np.arange(west, east, _WIDE_M / 4), np.arange(south, north, _WIDE_M / 4)
    if min(len(x), len(y)) < 5:
        return False
    blocks = sliding_window_view(covered_on_grid(shapes([ground]), x, y), (5, 5))
    return bool(blocks.all(axis=(2, 3)).any())


def _corners(polygon: shapely.Geometry) -> Floats:
    try:
        triangles = shapely.constrained_delaunay_triangles(polygon)
    except shapely.errors.GEOSException:  # its rings touch, and shrinking parts them
        smaller = polygon.buffer(-_ON_A_LINE_M / 10, join_style="mitre")
        triangles = shapely.constrained_delaunay_triangles(smaller)
    return np.asarray(shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3])


def _linked(corners_xy: Floats, polygon: Ints, outline: shapely.Geometry) -> Triangles:
    place = _places(corners_xy.reshape(-1, 2)).reshape(-1, 3)
    ends = np.stack([place, np.roll(place, -1, axis=1)], axis=2).reshape(-1, 2)
    edges_xy = np.stack([corners_xy, np.roll(corners_xy, -1, axis=1)], axis=2).reshape(-1, 2, 2)
    triangle = np.repeat(np.arange(len(place)), 3)
    key = np.sort(ends, axis=1) @ (place.size, 1)
    order = np.lexsort((key, polygon[triangle]))
    repeats = np.flatnonzero((np.diff(key[order]) == 0) & (np.diff(polygon[triangle[order]]) == 0))
    first, second = order[repeats], order[repeats + 1]
    outer = np.delete(np.arange(len(order)), np.append(first, second))

    seams, seams_xy = _seams(edges_xy[outer], corners_xy[triangle[outer]].mean(axis=1))
    sides = np.delete(outer, seams.ravel())
    is_side = np.isin(np.arange(place.size), ends[sides])
    # The two tiles at a seam may put a side a hair apart, so the shorter of them decides.
    apart_m = np.linalg.norm(edges_xy[outer[seams]][:, None] - seams_xy[:, :, None, None], axis=4)
    seam_at_side = ((apart_m < 2 * _ON_A_LINE_M) & is_side[ends[outer[seams]]][:, None]).any((2, 3))
    middles = shapely.points(edges_xy[sides].mean(axis=1))
    rim = sides[shapely.STRtree(middles).query(_edges(outline), "dwithin", _ON_A_LINE_M)[1]]
    return Triangles(
        corners_xy=_turned_back(corners_xy),
        links=triangle[np.vstack([np.column_stack([first, second]), outer[seams]])],
        ends_xy=_turned_back(np.concatenate([edges_xy[first], seams_xy])),
        at_side=np.vstack([is_side[ends[first]], seam_at_side]),
        rim=triangle[rim],
        rim_xy=_turned_back(edges_xy[rim]),
    )


def _edges(outline: shapely.Geometry) -> Shapes:
    rings = shapely.segmentize(shapely.get_rings(shapely.get_parts(outline)), _SMALL_TILE_M)
    return shapes(shapely.linestrings(edges_of(rings)[0].reshape(-1, 2, 2)))


def _places(xy: Floats) -> Ints:
    """Give equal numbers to equal positions."""
    key = np.rint(xy / _ON_A_LINE_M).astype(np.int64) @ (1 << 32, 1)
    return np.unique(key, return_inverse=True)[1]


def _seams(edges_xy: Floats, inside_xy: Floats) -> tuple[Ints, Floats]:
    """Pair the edges that lie along each other on a tile's border, and find what they share."""
    pairs, shared_xy = [], []
    for axis in (0, 1):
        line = np.rint(edges_xy[:, 0, axis] / _SMALL_TILE_M)
        at_m = line * _SMALL_TILE_M
        is_on_it = (np.abs(edges_xy[:, :, axis] - at_m[:, None]) < _ON_A_LINE_M).all(axis=1)
        start_m, stop_m = np.sort(edges_xy[:, :, 1 - axis]).T + line * _LINES_APART_M
        marks_m = np.unique([start_m[is_on_it], stop_m[is_on_it]])
        spans_m = np.column_stack([marks_m[:-1], marks_m[1:]])[np.diff(marks_m) > _ON_A_LINE_M]
        middle_m, found = spans_m.mean(axis=1), np.full(spans_m.shape, -1)
        for side, is_beyond in enumerate((False, True)):
            own = np.flatnonzero(is_on_it & ((inside_xy[:, axis] > at_m) == is_beyond))
            if len(own):
                own = own[start_m[own].argsort()]
                edge = own[np.searchsorted(start_m[own], middle_m) - 1]
                found[:, side] = np.where(
                    (start_m[edge] < middle_m) & (middle_m < stop_m[edge]), edge, -1
                )
        found, spans_m = found[found.min(axis=1) >= 0], spans_m[found.min(axis=1) >= 0]
        xy = np.empty((len(found), 2, 2))
        xy[:, :, axis] = at_m[found[:, :1]]
        xy[:, :, 1 - axis] = spans_m - line[found[:, :1]] * _LINES_APART_M
        pairs.append(found)
        shared_xy.append(xy)
    return np.vstack(pairs), np.concatenate(shared_xy)

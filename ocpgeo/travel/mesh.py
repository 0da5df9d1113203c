"""Building the mesh of one mode of travel.

    cut the ground and the bridges into triangles; tunnels, and ways with no width, into pieces
    join the levels where a way passes from one to another, and part the roads at bollards
    merge the pieces into cells of a few metres, and keep the shortest lines between them

So streets that touch, a pavement that is mapped apart and a square need no rules of their own.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Ints, shapes
from ocpgeo.core.geometry.lines import stations
from ocpgeo.core.geometry.rays import to_left, unit
from ocpgeo.core.model.mapdata import BROKEN_OUTLINE, Squares
from ocpgeo.core.model.mesh import Mesh, Tripwires
from ocpgeo.core.model.travel import Ways
from ocpgeo.travel.crossings import at_bollards, crossings_of, with_headings
from ocpgeo.travel.graphs import components
from ocpgeo.travel.kernels import merged_cells
from ocpgeo.travel.surfaces import Paved, passages, surface_of, usable_squares
from ocpgeo.travel.triangles import triangles_of

CELL_M = 6.0  # the most by which two tripwires of one cell are apart, in a district
SPACING_M = 2.0
_LINE_CELL_M = 2.0
_FINE_UP_TO_M, _COARSEST = 150_000, 4.0  # with more metres of way, cells grow in step
_SAME_ENTRY_M = 2.0
_ON_AN_EDGE_M = 0.1
_WIDEST_M = 80.0  # of a triangle and a ramp together
_STRAY_M2 = 200.0  # less ground than this with no way on it lies behind a wall or a house


@dataclass(frozen=True)
class _Pieces:
    """Small pieces of ground, numbered as cells are."""

    corners_xy: Floats  # (pieces, 3, 2)
    level: np.ndarray  # ground or bridge; or empty for a piece of a line
    links: Tripwires
    rim: Ints
    rim_xy: Floats

    def beside(self, other: "_Pieces") -> "_Pieces":
        first = len(self.level)
        return _Pieces(
            np.concatenate([self.corners_xy, other.corners_xy]),
            np.append(self.level, other.level),
            Tripwires.joined([self.links, replace(other.links, cells=other.links.cells + first)]),
            np.append(self.rim, other.rim + first),
            np.concatenate([self.rim_xy, other.rim_xy]),
        )


def build_mesh(ways: Ways, mode: str, outline: shapely.Geometry, paved: Paved | None) -> Mesh:
    is_open, level = ways.open_to(mode), ways.segments.level
    scale = float(np.clip(ways.length_m[is_open].sum() / _FINE_UP_TO_M, 1, _COARSEST))
    if paved is None:
        cell_m = _LINE_CELL_M * scale**2
        pieces = _along_lines(ways, is_open, cell_m)
    else:
        cell_m = CELL_M * scale
        pieces = _along_lines(ways, is_open & (level == "tunnel"), cell_m)
        for on_bridge in (False, True):
            pieces = pieces.beside(
                _on_surface(ways, mode, outline, paved, on_bridge, cell_m * 2 / 3)
            )
        pieces = replace(
            pieces,
            links=Tripwires.joined([pieces.links, _ramps(ways, mode, paved.squares, pieces)]),
        )
    links = pieces.links.only(~at_bollards(ways, mode, pieces.links))
    cell = _cells(pieces, links, 0.0 if paved is None else cell_m)
    tripwires = replace(links, cells=cell[links.cells])
    tripwires = tripwires.only(tripwires.cells[:, 0] != tripwires.cells[:, 1])
    crossings = crossings_of(ways, mode, tripwires)

    owner = np.concatenate([np.repeat(cell, 3), np.repeat(cell[links.cells], 2)])
    xy = np.vstack(
        [pieces.corners_xy.reshape(-1, 2), np.tile(links.ends_xy, (2, 1)).reshape(-1, 2)]
    )
    order = owner.argsort(kind="stable")
    hulls = shapes([])
    if len(order):
        hulls = shapely.convex_hull(shapely.linestrings(xy[order], indices=owner[order]))
    entry = np.full(len(hulls), -1)
    entry[cell[pieces.rim]] = _entries(pieces.rim_xy)

    part = components(len(hulls), tripwires.cells)
    is_kept = np.bincount(part, shapely.area(hulls))[part] > _STRAY_M2
    on_ways = np.append(crossings.tripwire, np.flatnonzero(tripwires.is_hidden))
    is_kept |= np.isin(part, part[tripwires.cells[on_ways, 0]])
    kept = is_kept[tripwires.cells[:, 0]]
    tripwires = with_headings(tripwires, crossings, ways, mode).only(kept)
    return Mesh(
        cells=hulls[is_kept],
        entry=entry[is_kept],
        tripwires=replace(tripwires, cells=(np.cumsum(is_kept) - 1)[tripwires.cells]),
        crossings=replace(crossings, tripwire=(np.cumsum(kept) - 1)[crossings.tripwire]),
        spacing_m=SPACING_M * min(scale, 2),
    )


def _links(
    cells: Ints, ends_xy: Floats, toward: Floats, on_bridge: Flags | bool, is_hidden: Flags | bool
) -> Tripwires:
    count, heading_deg = len(cells), np.degrees(np.arctan2(*toward.T))
    flags = np.full(count, on_bridge, dtype=bool), np.full(count, is_hidden, dtype=bool)
    return Tripwires(
        cells, ends_xy, np.ones((count, 2), dtype=bool), flags[0], flags[1], heading_deg
    )


def _along_lines(ways: Ways, which: Flags, cell_m: float) -> _Pieces:
    """Make a piece of every node, under its own number, and more along these segments."""
    line, along_m, _ = stations(ways.length_m[which], cell_m)
    segment = np.flatnonzero(which)[line]
    ends, level, ahead = (
        ways.segments.ends[segment],
        ways.segments.level[segment],
        unit(ways.offsets[segment]),
    )
    xy = ways.xy[ends[:, 0]] + along_m[:, None] * ahead
    goes_on = np.flatnonzero(np.diff(line) == 0)
    ends[goes_on, 1] = ends[goes_on + 1, 0] = len(ways.xy) + np.arange(len(goes_on))
    is_hidden = np.isin(level, ["tunnel", "passage"])
    links = _links(ends, np.stack([xy, xy], axis=1), ahead, level == "bridge", is_hidden)
    corners_xy = np.repeat(np.vstack([ways.xy, xy[goes_on]])[:, None], 3, axis=1)
    rim = np.intersect1d(np.flatnonzero(ways.is_entry), ends)
    return _Pieces(corners_xy, np.full(len(corners_xy), ""), links, rim, corners_xy[rim, :2])


def _on_surface(
    ways: Ways, mode: str, outline: shapely.Geometry, paved: Paved, on_bridge: bool, side_m: float
) -> _Pieces:
    cut = triangles_of(surface_of(ways, mode, paved, on_bridge), outline, side_m)
    normal = to_left(cut.ends_xy[:, 1] - cut.ends_xy[:, 0])
    first, second = cut.corners_xy.mean(axis=1)[cut.links.T]
    normal[(normal * (second - first)).sum(axis=1) < 0] *= -1
    is_hidden = np.zeros(len(normal), dtype=bool)
    if not on_bridge and len(roofs := passages(ways, mode)):
        lines = shapely.STRtree(shapely.linestrings(cut.ends_xy))
        is_hidden[lines.query(roofs, "intersects")[1]] = True
    links = replace(
        _links(cut.links, cut.ends_xy, normal, on_bridge, is_hidden), at_side=cut.at_side
    )
    level = np.full(len(cut.corners_xy), "bridge" if on_bridge else "ground")
    return _Pieces(cut.corners_xy, level, links, cut.rim, cut.rim_xy)


def _ramps(ways: Ways, mode: str, squares: Squares, pieces: _Pieces) -> Tripwires:
    """Link each node at which a way changes level to the triangles around it, on those levels.

    A way may also end at a square. Those at one that is not in the open all lead to each other.
    """
    segments, count = ways.segments.only(ways.open_to(mode)), len(ways.xy)
    level = np.where(segments.level == "passage", "ground", segments.level)
    on_ground, on_bridge, is_hidden = (
        np.bincount(segments.ends[level == name].ravel(), minlength=count) > 0
        for name in ("ground", "bridge", "tunnel")
    )
    squares, used = usable_squares(squares, mode), np.unique(segments.ends)
    edges = np.where(
        squares.left_out == BROKEN_OUTLINE, squares.geometry, shapely.boundary(squares.geometry)
    )
    square, at = shapely.STRtree(shapely.points(ways.xy[used])).query(
        edges, "dwithin", _ON_AN_EDGE_M
    )
    at, is_open = used[at], squares.is_on_ground[square]
    on_ground[at[is_open]], is_hidden[at[~is_open]] = True, True
    halls = np.column_stack([at[:-1], at[1:]])[(np.diff(square) == 0) & ~is_open[1:]]

    nodes = np.flatnonzero(on_ground.astype(int) + on_bridge + is_hidden > 1)
    reach_m, off_ground = np.full(count, _ON_AN_EDGE_M), segments.only(level != "ground")
    width_m = off_ground.kerb_m if mode == "drive" else off_ground.edge_m
    np.maximum.at(reach_m, off_ground.ends, width_m[:, None])
    near = np.flatnonzero(pieces.level != "")
    away_m = KDTree(ways.xy[nodes]).query(
        pieces.corners_xy[near, 0], distance_upper_bound=_WIDEST_M
    )[0]
    near = near[np.isfinite(away_m)]
    index = shapely.STRtree(shapely.polygons(pieces.corners_xy[near]))
    node, piece = index.query(shapely.points(ways.xy[nodes]), "dwithin", reach_m[nodes])
    node, piece = nodes[node], near[piece]
    is_on_it = np.where(pieces.level[piece] == "bridge", on_bridge[node], on_ground[node])
    cells = np.vstack([np.column_stack([node, piece])[is_on_it], halls])
    xy = ways.xy[cells[:, 0]]
    return _links(cells, np.stack([xy, xy], axis=1), np.full_like(xy, np.nan), False, True)


def _cells(pieces: _Pieces, links: Tripwires, cell_m: float) -> Ints:
    """Number the cells into which the pieces merge."""
    count, is_ear = len(pieces.level), np.zeros(len(links), dtype=bool)
    # A corner that is cut off leads nowhere, so its tripwire is of no use.
    for _ in range(2):
        is_leaf = np.bincount(links.cells[~is_ear].ravel(), minlength=count) == 1
        is_ear |= (is_leaf & (pieces.level != ""))[links.cells].any(axis=1)
    order = np.lexsort((-links.length_m.round(3), ~links.is_hidden, ~is_ear))
    root = merged_cells(
        count, links.cells[order], links.middle_xy[order], int(is_ear.sum()), cell_m
    )
    return np.unique(root, return_inverse=True)[1]


def _entries(rim_xy: Floats) -> Ints:
    """Number the stretches of the area's edge that a way touches."""
    pairs = KDTree(rim_xy.reshape(-1, 2)).query_pairs(_SAME_ENTRY_M, output_type="ndarray")
    return components(len(rim_xy), pairs // 2)

"""Closed land: all that nothing vouches for, and that a proposed camera may not look across.

    open = the streets with a verge, and whatever else is known to be open
    closed = the rest
    for "auto": reopen the gaps between mapped things, the wider the more complete the map looks

The last step is a morphological opening. A missing building leaves a hole at least as wide as
itself, so a hole that is wider than the gap stays closed, whatever is mapped around it. Land is
worked out in squares, each with a margin, which bounds the time and memory.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes, batches, shapes
from ocpgeo.core.geometry.lines import normals_along, points_along, stations
from ocpgeo.core.geometry.polygons import mitred, near_any, polygons_of, repaired, unions_in
from ocpgeo.core.model.network import Streets
from ocpgeo.core.runtime.notices import warn
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.scene.obstructions.frontage import CELL_M, SQUARE_M, Frontage

# Gaps narrower than a house reopen where some of the frontage on the block is built. Gardens and
# yards reopen too where much of it is built throughout the quarter.
HOUSE_M, BLOCK_M, SOME_BUILT = 6.0, 50.0, 0.15
YARD_M, QUARTER_M, MUCH_BUILT = 25.0, 200.0, 0.3
BESIDE_M = 30.0  # a street with no building this near has none mapped beside it
_MARGIN_M = 30.0
_EDGE_ERROR_M = 0.1
_OVERHANG_M = 60.0
_LEAST_BATCHES, _SQUARES_AT_ONCE = 16, 64
_PROBE_M, _ADJOINING_M = 20.0, 15.0
_WORTH_A_WARNING = 0.1  # of the streets' length


@dataclass(frozen=True, kw_only=True)
class KnownLand:
    """Polygons of all that is known of the land."""

    streets: Shapes  # carriageways and pavements, without their verge
    open_ground: Shapes
    buildings: Shapes
    paths: Shapes


def closed_land(
    outline: shapely.Geometry, known: KnownLand, *, verge_m: float, reopens_gaps: bool
) -> Shapes:
    """Find the closed land in and just around an area, as polygons that are cut into squares."""
    extent = outline.convex_hull.buffer(_MARGIN_M, join_style="mitre")
    west, south, east, north = np.floor(np.array(extent.bounds) / SQUARE_M)
    low = np.mgrid[west : east + 1, south : north + 1].reshape(2, -1).T * SQUARE_M
    squares = shapely.intersection(shapely.box(*low.T, *(low + SQUARE_M).T), extent)
    low, squares = low[shapely.area(squares) > 0], squares[shapely.area(squares) > 0]
    paths = known.paths if reopens_gaps else shapes([])
    streets, buildings = shapely.STRtree(known.streets), shapely.STRtree(known.buildings)
    ground = shapely.STRtree(np.append(known.open_ground, paths))
    frontage = Frontage.measured(low, streets, buildings, ground) if reopens_gaps else None
    gaps_m = _reopened_gaps_m(frontage) if frontage else np.empty((0, 0))
    has_gaps = np.zeros(len(squares), dtype=bool)
    if frontage:
        has_gaps = frontage.any_near(gaps_m > 0, low, YARD_M + verge_m + 1)
    margin_m = (YARD_M * has_gaps + verge_m + 1)[:, None]
    arounds = shapely.box(*(shapely.bounds(squares) + margin_m * (-1, -1, 1, 1)).T)

    def reopened(land: shapely.Geometry, around: shapely.Geometry) -> shapely.Geometry:
        assert frontage is not None
        low_xy, index = frontage.cells_in(around)
        cells = shapely.box(*low_xy.T, *(low_xy + CELL_M).T)
        plots = [
            _plots(land, gap_m, shapely.coverage_union_all(cells[gaps_m[index] == gap_m]))
            for gap_m in np.unique(gaps_m[index])
        ]
        return shapely.union_all(plots)

    def in_squares(some: slice) -> Shapes:
        around = arounds[some]
        paved = shapely.buffer(unions_in(streets, around, _OVERHANG_M), verge_m, quad_segs=2)
        land = shapely.difference(around, paved)
        for known_of in (ground, buildings) if reopens_gaps else (ground,):
            taken = unions_in(known_of, around, _OVERHANG_M)
            has_any = ~shapely.is_empty(taken)
            land[has_any] = shapely.difference(land[has_any], taken[has_any])
        land = repaired(shapely.simplify(land, _EDGE_ERROR_M))
        for k in np.flatnonzero(has_gaps[some]):
            land[k] = reopened(land[k], around[k])
        return polygons_of(shapely.intersection(land, squares[some]))[0]

    at_once = min(len(squares) // _LEAST_BATCHES + 1, _SQUARES_AT_ONCE)
    return np.concatenate(parallel_map(in_squares, batches(len(squares), at_once), batch=1))


def _reopened_gaps_m(frontage: Frontage) -> Floats:
    has_some = frontage.built_share(BLOCK_M) >= SOME_BUILT
    has_much = frontage.built_share(QUARTER_M) >= MUCH_BUILT
    return np.select([has_some & has_much, has_some], [YARD_M, HOUSE_M], 0.0)


def _plots(land: shapely.Geometry, width_m: float, region: shapely.Geometry) -> shapely.Geometry:
    """Keep the land into which a building of this width fits, with its middle in a region."""
    # Mitred corners keep a corner house's whole plot.
    core = shapely.intersection(mitred(shapes([land]), -width_m / 2, 1.5), region)
    grown = mitred(core, width_m / 2 + _EDGE_ERROR_M, 2)
    return shapely.MultiPolygon(list(polygons_of(shapely.intersection(grown, land))[0]))


def sea_beyond(coast: Shapes, outline: shapely.Geometry) -> Shapes:
    """Find the sea, which lies to the right of a coastline. A coast with a gap in it gives none."""
    box = outline.envelope.buffer(_MARGIN_M, join_style="mitre")
    coast = coast[shapely.intersects(box, coast)]
    if not len(coast):
        return shapes([])
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([box.exterior, *coast])]))
    line, along_m, _ = stations(shapely.length(coast), _PROBE_M)
    xy, left = points_along(coast, line, along_m), normals_along(coast, line, along_m)
    index = shapely.STRtree(faces)
    wet, dry = (
        np.bincount(
            index.query(shapely.points(xy + side_m * left), "within")[1], minlength=len(faces)
        )
        for side_m in (-_EDGE_ERROR_M, _EDGE_ERROR_M)
    )
    return shapes(faces[wet > 10 * dry])


def warn_of_bare_streets(streets: Streets, buildings: Shapes, closed: Shapes, advice: str) -> None:
    """Warn if much of the street runs along closed land with no building mapped beside it."""
    street, along_m, piece_m = stations(streets.length_m, _PROBE_M)
    xy = points_along(streets.lines, street, along_m)
    is_bare = ~near_any(shapely.STRtree(buildings), xy, BESIDE_M)
    is_bare[is_bare] = near_any(shapely.STRtree(closed), xy[is_bare], _ADJOINING_M)
    if (share := piece_m[is_bare].sum() / piece_m.sum()) >= _WORTH_A_WARNING:
        warn(
            f"{share:.0%} of the street has no buildings mapped within {BESIDE_M:g} m. The land "
            "beside it may hold unmapped houses, so no view across it is counted on, and plans "
            f"cost more. {advice}; draw what is open in scene.open_land; "
            'or set scene.land = "open" if the map is complete.'
        )

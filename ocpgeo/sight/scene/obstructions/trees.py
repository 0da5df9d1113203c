"""One crown for each tree, from every source, with no tree counted twice.

The best record of a tree stands for it: an inventory's, then the map's, then a raster's, and last
the row or wood that it is part of. A measured crown, however, outranks one whose size is a guess.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Shapes, shapes
from ocpgeo.core.geometry.lines import parts_of_lines, stations
from ocpgeo.core.geometry.polygons import cut_into_squares, without
from ocpgeo.core.model.mapdata import Trees
from ocpgeo.core.model.scene import Crowns
from ocpgeo.core.runtime.notices import counted, warn

USUAL_HEIGHT_M, WOOD_HEIGHT_M = 10.0, 20.0
RADIUS_PER_HEIGHT = 0.25
HEIGHT_PER_TRUNK, LOWEST_FROM_TRUNK_M, TALLEST_ESTIMATE_M = 60.0, 3.0, 25.0
SAME_TREE_M = 3.0  # between its trunks in two sources
_SAME_ROW_M = 0.1  # between two rows of one source that repeat a tree
_PIECE_M = 20.0  # a row or a wood follows the ground in pieces this long
_QUAD_SEGMENTS = 3
_SAME_CROWN_SHARE, _MEASURED_WOOD_SHARE = 0.5, 0.3
STANDS = ("row", "wood", "orchard")


def merged_trees(
    inventories: Sequence[Trees], mapped: Trees, in_raster: Trees, standing: Crowns
) -> tuple[Trees, Floats]:
    """Give a polygon and a height to every tree that is not `standing` among the obstacles.

    Also returns the trunks, or NaN for those that are unknown.
    """
    radius_m = np.sqrt(shapely.area(standing.geometry) / np.pi)
    obstacles = Trees.of(
        shapely.points(standing.trunk_xy), standing.tree_id, "obstacles", radius_m=radius_m
    )
    is_stand = np.isin(mapped.source, STANDS)
    singles = _without_repeats([obstacles, *inventories, mapped.only(~is_stand)])
    trunk_xy = _trunks_xy(singles)
    drawn = _with_crowns(singles)
    is_measured = _has_size(singles) | np.isnan(trunk_xy[:, 0])

    in_raster = in_raster.only(
        _covered_share(in_raster.geometry, drawn.geometry[is_measured]) < _SAME_CROWN_SHARE
    )
    tree, crown = shapely.STRtree(in_raster.geometry).query(
        shapely.point_on_surface(singles.geometry), "intersects"
    )
    # A crown in the raster with a known trunk in it is that tree's.
    ids, raster_xy = in_raster.id.astype(object), np.full((len(in_raster), 2), np.nan)
    ids[crown], raster_xy[crown] = singles.id[tree], trunk_xy[tree]
    is_kept = is_measured | ~np.isin(np.arange(len(singles)), tree)
    rest = without(in_raster.geometry, drawn.geometry[is_measured], 0)
    in_raster = replace(in_raster, geometry=rest, id=ids.astype(str))
    _warn_of_estimates(singles.only(is_kept), mapped.only(is_stand))

    stands = _in_pieces(_with_sizes(mapped.only(is_stand)))
    stands = stands.only(_covered_share(stands.geometry, in_raster.geometry) < _MEASURED_WOOD_SHARE)
    others = np.concatenate([drawn.geometry[is_kept], in_raster.geometry])
    stands = replace(stands, geometry=_without_overlaps(without(stands.geometry, others, 0)))
    is_kept &= singles.source != "obstacles"
    return (
        Trees.joined([drawn.only(is_kept), in_raster, stands]),
        np.vstack([trunk_xy[is_kept], raster_xy, np.full((len(stands), 2), np.nan)]),
    )


def _has_size(trees: Trees) -> Flags:
    """Mark the trees whose crown is measured. One that follows from a trunk is a guess."""
    return np.asarray(np.isfinite(trees.height_m) | np.isfinite(trees.radius_m))


def _trunks_xy(trees: Trees) -> Floats:
    """NaN for a tree that is given by its crown's outline."""
    return np.column_stack([shapely.get_x(trees.geometry), shapely.get_y(trees.geometry)])


def _without_repeats(sources: Sequence[Trees]) -> Trees:
    """Join lists of single trees. An earlier record stands for a later one, and takes its sizes."""
    kept = Trees.none()
    for trees in sources:
        trees = trees.only(np.argsort(-_with_sizes(trees).height_m, kind="stable"))
        xy = shapely.get_coordinates(shapely.centroid(trees.geometry))
        is_new = np.ones(len(trees), dtype=bool)
        is_new[KDTree(xy).query_pairs(_SAME_ROW_M, output_type="ndarray")[:, 1]] = False
        (same, earlier), away_m = shapely.STRtree(kept.geometry).query_nearest(
            shapely.points(xy), SAME_TREE_M, return_distance=True, all_matches=False
        )
        # A trunk stands for one tree only, which is the nearest. An outline may hold several.
        order = np.argsort(away_m, kind="stable")
        is_match = shapely.get_dimensions(kept.geometry[earlier]) == 2
        is_match[order[np.unique(earlier[order], return_index=True)[1]]] = True
        same, earlier = same[is_match], earlier[is_match]
        is_new[same] = False
        for name in ("height_m", "radius_m", "base_m", "trunk_m"):
            lacks = np.isnan(getattr(kept, name)[earlier])
            getattr(kept, name)[earlier[lacks]] = getattr(trees, name)[same[lacks]]
        kept = Trees.joined([kept, trees.only(is_new)])
    return kept


def _with_sizes(trees: Trees) -> Trees:
    """Estimate a missing height from the crown, else the trunk, and a crown from the height."""
    height_m = trees.height_m
    for estimate_m in (
        np.minimum(trees.radius_m / RADIUS_PER_HEIGHT, TALLEST_ESTIMATE_M),
        np.clip(HEIGHT_PER_TRUNK * trees.trunk_m, LOWEST_FROM_TRUNK_M, TALLEST_ESTIMATE_M),
        np.where(trees.source == "wood", WOOD_HEIGHT_M, USUAL_HEIGHT_M),
    ):
        height_m = np.where(np.isnan(height_m), estimate_m, height_m)
    radius_m = np.where(np.isnan(trees.radius_m), RADIUS_PER_HEIGHT * height_m, trees.radius_m)
    return replace(trees, height_m=height_m, radius_m=radius_m)


def _with_crowns(trees: Trees) -> Trees:
    """Draw a polygon around each trunk, with the whole disc of its crown inside it."""
    trees = _with_sizes(trees)
    geometry, is_point = trees.geometry.copy(), shapely.get_dimensions(trees.geometry) == 0
    corner_m = trees.radius_m[is_point] / np.cos(np.pi / 4 / _QUAD_SEGMENTS)
    geometry[is_point] = shapely.buffer(geometry[is_point], corner_m, quad_segs=_QUAD_SEGMENTS)
    return replace(trees, geometry=geometry)


def _in_pieces(stands: Trees) -> Trees:
    """Cut rows into strips, and woods and orchards into squares."""
    parts, owner = shapely.get_parts(stands.geometry, return_index=True)
    parts, of_part = shapely.get_parts(parts, return_index=True)
    stands = replace(stands.only(owner[of_part]), geometry=parts)
    rows = stands.only((shapely.get_dimensions(parts) == 1) & (stands.source == "row"))
    row, along_m, piece_m = stations(shapely.length(rows.geometry), _PIECE_M)
    lines = parts_of_lines(rows.geometry, row, along_m - piece_m / 2, along_m + piece_m / 2)
    strips = shapely.buffer(lines, rows.radius_m[row], quad_segs=_QUAD_SEGMENTS)

    woods = stands.only(shapely.get_dimensions(parts) == 2)
    squares, wood = woods.geometry, np.arange(len(woods))
    for side_m in (16 * _PIECE_M, _PIECE_M):  # in two steps, as a forest has many corners
        squares, of_square = cut_into_squares(squares, side_m)
        wood = wood[of_square]
    return Trees.joined(
        [replace(rows.only(row), geometry=strips), replace(woods.only(wood), geometry=squares)]
    )


def _without_overlaps(polygons: Shapes) -> Shapes:
    """Take out of each polygon what an earlier one holds."""
    later, earlier = shapely.STRtree(polygons).query(polygons)
    later, earlier = later[earlier < later], earlier[earlier < later]
    overlap = shapely.relate_pattern(polygons[later], polygons[earlier], "2********")
    cut = polygons.copy()
    for one, other in zip(later[overlap], earlier[overlap], strict=True):
        cut[one] = cut[one].difference(polygons[other])
    return shapes(cut)


def _covered_share(polygons: Shapes, covers: Shapes) -> Floats:
    return np.asarray(1 - shapely.area(without(polygons, covers, 0)) / shapely.area(polygons))


def _warn_of_estimates(singles: Trees, stands: Trees) -> None:
    for source, whose in (("inventory", "of scene.trees"), ("map", "on the map")):
        trees = singles.only(singles.source == source)
        no_height, no_crown = np.isnan(trees.height_m), np.isnan(trees.radius_m)
        no_trunk, is_point = np.isnan(trees.trunk_m), shapely.get_dimensions(trees.geometry) == 0
        estimates = (
            (
                no_height & ~no_crown,
                f"the height of {{}} as {1 / RADIUS_PER_HEIGHT:g} times the crown's radius",
            ),
            (
                no_height & no_crown & ~no_trunk,
                f"the height of {{}} as {HEIGHT_PER_TRUNK:g} times the trunk's diameter",
            ),
            (no_height & no_crown & no_trunk, f"the height of {{}} as {USUAL_HEIGHT_M:g} m"),
            (
                no_crown & is_point,
                f"the crown's radius of {{}} as {RADIUS_PER_HEIGHT:.0%} of the height",
            ),
        )
        if told := [how.format(f"{which.sum():,}") for which, how in estimates if which.any()]:
            warn(
                f"Sizes are estimated among the {counted(len(trees), 'tree')} {whose}: "
                f"{'; '.join(told)}."
            )
    if guessed := len(np.unique(stands.id[np.isnan(stands.height_m)])):
        warn(
            f"No height is known for {guessed:,} of the map's woods, orchards and rows of trees. "
            f"A wood is taken as {WOOD_HEIGHT_M:g} m, and the others as {USUAL_HEIGHT_M:g} m."
        )

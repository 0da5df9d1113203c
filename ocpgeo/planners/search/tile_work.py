"""What a worker does with one tile: bound it, cover it, or trace its curve of weight and cost.

For a bound, each camera and pole is charged to a tile by the share of its rows that lie there.
The shares add up to one, so the tiles' bounds may be added. No tile needs another's result.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import CoverProblem, NoCoverFound, tangents
from ocpgeo.cover.base.pattern import submatrix
from ocpgeo.cover.bounds.core import FractionalCover
from ocpgeo.planners.search.effort import EFFORT, TILES
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.narrowing import (
    cover_from_core,
    favoured_sites,
    gaps_left,
    proven,
    sketched,
)
from ocpgeo.planners.search.rows import within
from ocpgeo.planners.search.tiles import Tile

Line = tuple[float, float, Ints]  # the fields of a Tangent, which the cache can store


def bound_tile(tile: Tile) -> float:
    placement = tile.placement
    problem = _own_share(tile, placement.sampled)
    return proven(problem, placement.allowance, _bound_rounds(tile)).bound


def plan_tile(tile: Tile) -> tuple[float, Poses, Poses, Poses]:
    """Bound and cover the tile's own rows.

    Returns the bound, the cameras well inside the tile, those near its edges, and rivals to those.
    """
    bound, sites = _bound_and_sites(tile)
    try:
        chosen, core = _cover_every_row(tile, sorted(sites))
    except NoCoverFound:  # under a cap these sites may be too few
        chosen, core = _cover_every_row(tile, None)
    hardware = tile.placement.hardware
    is_inner = within(
        hardware.mounts.xy, tile.inside_seams(TILES.seam_ranges * hardware.rules.range_m), 0
    )
    inner, outer = chosen.only(is_inner[chosen.site]), chosen.only(~is_inner[chosen.site])
    rivals = core.only(~is_inner[core.site])
    return bound, tile.in_whole_plan(inner), tile.in_whole_plan(outer), tile.in_whole_plan(rivals)


def _bound_and_sites(tile: Tile) -> tuple[float, set[int]]:
    """Bound the cost on the sample, and pick the sites among which to cover every row."""
    placement, allowance = tile.placement, tile.placement.allowance
    rows, sample, range_m = placement.rows, placement.sample, placement.hardware.rules.range_m
    is_coarse, rounds = len(sample) < TILES.coarse_share * len(rows), _bound_rounds(tile)
    problem = _own_share(tile, matrix := placement.matrix(sample))
    relaxed = sketched(problem, allowance) if is_coarse else proven(problem, allowance, rounds)
    poses = _searched(tile, matrix, problem, relaxed, EFFORT.of_sample)
    gaps, near_gaps = gaps_left(placement, poses, within(rows.xy, tile.box, 0))
    sites = favoured_sites(matrix, relaxed) | near_gaps | set(poses.site.tolist())
    if is_coarse:
        del matrix, problem
        # A row nearer to an edge would change the shares of poles that other tiles pay for too.
        missed = rows.only(gaps & within(rows.xy, tile.inside_seams(2 * range_m), 0))
        problem = _own_share(tile, placement.matrix(rows.joined([sample, missed])))
        relaxed = proven(problem, allowance, rounds)
    return relaxed.bound, sites


def _bound_rounds(tile: Tile) -> int:
    return TILES.bound_rounds(tile.placement.allowance.settings.effort)


def _cover_every_row(tile: Tile, sites: list[int] | None) -> tuple[Poses, Poses]:
    """Find a cover, and the poses that the relaxation uses."""
    matrix = tile.placement.matrix(tile.placement.rows, sites)
    problem, poses = _own_share(tile, matrix), matrix.candidates.poses
    relaxed = sketched(problem, tile.placement.allowance)
    return _searched(tile, matrix, problem, relaxed), poses.only(relaxed.core[: len(poses)])


def _searched(
    tile: Tile,
    posed: CandidateMatrix,
    own_share: CoverProblem,
    relaxed: FractionalCover,
    share: float = 1.0,
) -> Poses:
    """Cover the tile's own rows, with this share of its effort."""
    allowance = tile.placement.allowance
    # A search moves best in steps of whole prices, and the other cores have tiles of their own.
    problem = own_share.changed(cost=posed.problem.cost, site_cost=posed.problem.site_cost)
    options = replace(allowance.options(share, time_share=0.4), lanes=1, work=EFFORT.least_work)
    return posed.poses(cover_from_core(problem, relaxed, allowance, options))


def trace_tile(tile: Tile) -> tuple[list[Line], Poses]:
    """Find the tile's tangents, and the poses that their columns are numbers of."""
    placement = tile.placement
    options = placement.allowance.options(TILES.tangents)
    lines = tangents(_own_share(tile, placement.sampled), options)[0]
    used = np.unique(np.concatenate([line.columns for line in lines]))
    fields: list[Line] = [
        (line.free, line.rate, np.searchsorted(used, line.columns)) for line in lines
    ]
    return fields, tile.in_whole_plan(placement.sampled.candidates.poses.only(used))


def _own_share(tile: Tile, posed: CandidateMatrix) -> CoverProblem:
    """Pose the problem of the tile's own rows, with its share of each cost."""
    problem, inside = posed.problem, within(posed.rows.xy, tile.box, 0)
    site_sees = by_site(problem.matrix, problem.site, len(problem.site_cost))
    # The engine would copy the whole matrix to drop the rows that nothing sees.
    own = np.flatnonzero(inside & (np.bincount(site_sees.indices, minlength=len(inside)) > 0))

    def cut(seen: sparse.csc_array) -> tuple[sparse.csc_array, Floats]:
        part = submatrix(seen, own, np.arange(seen.shape[1]))
        return part, np.diff(part.indptr) / np.maximum(np.diff(seen.indptr), 1)

    matrix, share = cut(problem.matrix)
    return CoverProblem(
        matrix,
        cost=problem.cost * share,
        weight=problem.weight[own],
        demand=problem.demand[own],
        site=problem.site,
        site_cost=problem.site_cost * cut(site_sees)[1],
        site_cap=problem.site_cap,
        forced=problem.forced,
    )

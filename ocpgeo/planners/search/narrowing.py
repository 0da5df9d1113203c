"""The steps by which a full cover narrows its choice, to few sites and then to few poses."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import CapError, Cover, CoverProblem, NoCoverFound, SolveOptions, cheapest_cover
from ocpgeo.cover.bounds.core import FractionalCover
from ocpgeo.cover.calls import cheapest_of_few, fractional_cover
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.search.effort import EFFORT
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import PlacementProblem


def sketched(problem: CoverProblem, allowance: Allowance) -> FractionalCover:
    """Solve the relaxation just far enough to see which columns it takes."""
    options = allowance.options(time_share=0.4)
    return fractional_cover(problem, options, EFFORT.sketch_rounds, cutting_rounds=0)


def proven(problem: CoverProblem, allowance: Allowance, rounds: int) -> FractionalCover:
    """Solve the relaxation for a bound too, in at least so many rounds."""
    options = replace(allowance.options(time_share=0.5), effort=1.0, work=EFFORT.proof_work)
    rounds = EFFORT.sketch_rounds if allowance.is_interrupted else rounds
    return fractional_cover(problem, options, rounds, EFFORT.cutting_rounds(rounds))


def cover_from_core(
    problem: CoverProblem,
    relaxed: FractionalCover,
    allowance: Allowance,
    options: SolveOptions,
    start: Ints | None = None,
) -> Cover:
    """Search among the relaxation's columns and those of `start`. The bound then means nothing."""
    offered = relaxed.core.copy()
    if start is not None:
        offered[start] = True
    with suppress(NoCoverFound):  # under a cap these columns may be too few
        return cheapest_of_few(problem.changed(forbidden=~offered), options, start=start)
    try:
        return cheapest_cover(problem, replace(options, wants_bound=False), start=start)
    except CapError:
        raise
    except NoCoverFound:  # a plan is given up only after a search with all of its effort
        thorough = allowance.options(time_share=0.4, wants_bound=False)
        return cheapest_cover(problem, thorough, start=start)


def favoured_sites(matrix: CandidateMatrix, relaxed: FractionalCover) -> set[int]:
    """List the mounts on the poles at which the relaxation puts a fair part of a camera."""
    pole, poses = matrix.hardware.mounts.pole, matrix.candidates.poses
    cameras = np.bincount(pole[poses.site], relaxed.values[: len(poses)], len(pole))
    is_favoured = cameras[pole[poses.site]] >= EFFORT.favoured_cameras
    return set(np.unique(poses.site[is_favoured]).tolist())


def gaps_left(placement: PlacementProblem, poses: Poses, asked: Flags) -> tuple[Flags, set[int]]:
    """Find those of the rows `asked` that these cameras leave unseen, and another could see.

    Also picks, for each, the sites that see it and the most of the others.
    """
    hardware, gaps = placement.hardware, asked & ~placement.satisfied(poses)
    unseen, pole = placement.rows.only(gaps), hardware.mounts.pole
    found = unseen.candidates(hardware, None)
    seen = by_site(found.matrix, pole[found.poses.site], len(pole))
    gaps[gaps] = np.bincount(seen.indices, minlength=len(unseen)) > 0
    entries = seen.tocoo()
    order = np.lexsort((-np.diff(seen.indptr)[entries.col], entries.row))
    point = entries.row[order]
    rank = np.arange(len(order)) - np.searchsorted(point, point)
    best = entries.col[order[rank < EFFORT.sites_per_gap]]
    return gaps, set(np.flatnonzero(np.isin(pole, best)).tolist())

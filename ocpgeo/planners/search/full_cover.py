"""The cheapest cameras that see every row, by row generation.

A matrix of every row and every pose may be too large, and most of its rows are implied by others.

    posed = every row if they are few, or else a fine sample
    for each round:
        cover the posed rows, and add to them those that the answer leaves unseen
        if there are any: cover every row, among the favoured sites and a few that see those

To cover a large matrix, its relaxation is solved, and the search keeps to the poses that it uses.

So every round ends in a whole plan, and the cheapest is kept. More effort only adds rounds, and
cannot give a dearer plan. The posed rows are always a subset, so a bound for them on all sites
holds for the whole plan. The solves among fewer sites or poses prove nothing about it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.model.bounds import ROUNDING, checked_lower_bound
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.words import amount
from ocpgeo.cover import NoCoverFound, SolveOptions, cheapest_cover, least_cost
from ocpgeo.cover.bounds.core import FractionalCover
from ocpgeo.planners.search.effort import EFFORT, SAMPLES
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.narrowing import (
    cover_from_core,
    favoured_sites,
    gaps_left,
    proven,
    sketched,
)
from ocpgeo.planners.search.placement import PlacementProblem, Solution


def full_cover(placement: PlacementProblem) -> Solution:
    """Cover every reachable row, with a bound on the cost."""
    allowance, cost = placement.allowance, placement.hardware.cost
    rounds = _Rounds(placement)
    first, *later = EFFORT.rounds(allowance.settings.effort)
    best = rounds.plan(None, first)
    try:
        if cost(best) - rounds.bound >= ROUNDING:
            progress(f"The first plan costs {amount(cost(best))}. Ctrl-C keeps the best so far")
            rounds.prove()
        for multiple in later:
            if not rounds.may_improve_on(best) or allowance.is_spent():
                break
            least = amount(rounds.bound)
            progress(f"Improving on {amount(cost(best))}; none can cost under {least}")
            best = min(best, rounds.plan(best, multiple), key=cost)
    except KeyboardInterrupt:  # between two solves
        if allowance.is_interrupted:
            raise
        allowance.note_stop("interrupted")
    return replace(solution_of(placement, best, rounds.bound), bounded_on=rounds.rows)


def shifted_cover(placement: PlacementProblem, start: Poses) -> Poses:
    """Cover every row again from a full cover, among its own sites and their neighbours."""
    sites = with_neighbours(placement, start, EFFORT.shift_sites)
    options = placement.allowance.options(EFFORT.shifted, wants_bound=False)
    matrix = placement.matrix(placement.rows, sorted(sites))
    cover = cheapest_cover(matrix.problem, options, start=matrix.columns_like(start))
    return matrix.poses(cover)


def solution_of(placement: PlacementProblem, poses: Poses, bound: float) -> Solution:
    """Pair a full cover with a proven bound on its cost."""
    cost = placement.hardware.cost(poses)
    return Solution(poses, checked_lower_bound(bound, cost), cost - bound < ROUNDING)


def bound_options(placement: PlacementProblem, effort: float = 1.0) -> SolveOptions:
    return replace(placement.allowance.options(effort, time_share=0.5), work=EFFORT.bound_work)


class _Rounds:
    """The rows that have been generated, and the bound that they have given."""

    def __init__(self, placement: PlacementProblem) -> None:
        progress("Listing what each possible camera sees")
        self._placement, self._sample = placement, placement.fine_sample().rows
        self._added = np.zeros(len(placement.rows), dtype=bool)
        self.rows = self._sample
        self._matrix: CandidateMatrix | None = placement.matrix(self.rows)
        self._relaxed: FractionalCover | None = None  # of that matrix
        self._nonzeros = self._matrix.candidates.matrix.nnz
        self._is_small = self._nonzeros <= SAMPLES.few_nonzeros
        self._has_every_row = len(self.rows) == len(placement.rows)
        self.bound = 0.0

    def prove(self) -> None:
        """Bound the cost on all the rows so far: briefly, and to the end if effort allows."""
        placement = self._placement
        if not (self._is_small or self._has_every_row):
            relaxed = proven(self._on_all_rows().problem, placement.allowance, EFFORT.bound_rounds)
            self._relaxed, self.bound = relaxed, max(self.bound, relaxed.bound)
        if self._is_small or self._has_effort_to_spare:
            bound, _ = least_cost(self._on_all_rows().problem, bound_options(placement))
            self.bound = max(self.bound, bound)

    def may_improve_on(self, poses: Poses) -> bool:
        """Test whether another round is likely to pay. A small plan's may end in a proof."""
        has_gap = self._placement.hardware.cost(poses) - self.bound >= ROUNDING
        return has_gap and (self._is_small or self._has_effort_to_spare)

    @property
    def _has_effort_to_spare(self) -> bool:
        return self._placement.allowance.settings.effort > EFFORT.second_round

    def plan(self, start: Poses | None, multiple: float) -> Poses:
        """Do one round, with this multiple of the work."""
        placement, allowance = self._placement, self._placement.allowance
        poses = self._cover_posed_rows(start, multiple)
        if self._has_every_row:
            return poses
        if start is not None and allowance.is_interrupted:
            return start
        gaps, near_gaps = gaps_left(placement, poses, np.ones(len(placement.rows), dtype=bool))
        if not gaps.any():
            return placement.without_idle_cameras(poses)

        progress("Closing the gaps between the sample points", passing=start is not None)
        sites = favoured_sites(self._on_all_rows(), self._relaxation()) | near_gaps
        self._added |= gaps
        self._matrix = self._relaxed = None  # two matrices would not fit in memory

        def on_every_row(sites: Sequence[int] | None) -> Poses:
            matrix = placement.matrix(placement.rows, sites)
            problem, columns = matrix.problem, matrix.columns_like(poses)
            if problem.matrix.nnz <= SAMPLES.few_nonzeros or allowance.stopped:
                return matrix.poses(cheapest_cover(problem, self._options(multiple), start=columns))
            relaxed = sketched(problem, allowance)
            options = self._options(multiple)
            return matrix.poses(cover_from_core(problem, relaxed, allowance, options, columns))

        try:
            return on_every_row(sorted(sites | set(poses.site.tolist())))
        except NoCoverFound:  # under a cap these sites may be too few
            return on_every_row(None)

    def _cover_posed_rows(self, start: Poses | None, multiple: float) -> Poses:
        matrix, is_first, allowance = self._on_all_rows(), start is None, self._placement.allowance
        problem, columns = matrix.problem, None if start is None else matrix.columns_like(start)
        multiple *= 1 if self._has_every_row else EFFORT.of_sample
        if not self._is_small:
            relaxed = self._relaxation()
            cover = cover_from_core(problem, relaxed, allowance, self._options(multiple), columns)
            if is_first or not self._has_every_row or allowance.is_interrupted:
                return matrix.poses(cover)
            columns = cover.selected
        options = replace(self._options(multiple), wants_bound=self._is_small and not is_first)
        cover = cheapest_cover(problem, options, start=columns)
        self.bound = max(self.bound, cover.bound)
        return matrix.poses(cover)

    def _relaxation(self) -> FractionalCover:
        """Solve the posed rows' relaxation. It gives the bound too if no row can be added."""
        if self._relaxed is None:
            problem, allowance = self._on_all_rows().problem, self._placement.allowance
            if self._has_every_row:
                self._relaxed = proven(problem, allowance, EFFORT.bound_rounds_of_whole)
            else:
                self._relaxed = sketched(problem, allowance)
            self.bound = max(self.bound, self._relaxed.bound)
        return self._relaxed

    def _on_all_rows(self) -> CandidateMatrix:
        if self._matrix is None:
            self.rows = self.rows.joined([self._sample, self._placement.rows.only(self._added)])
            self._matrix = self._placement.matrix(self.rows)
        return self._matrix

    def _options(self, multiple: float) -> SolveOptions:
        allowance = self._placement.allowance
        options = allowance.options(time_share=0.4, wants_bound=False)
        multiple *= EFFORT.after_interrupt if allowance.is_interrupted else 1
        work = EFFORT.work(len(self._sample), self._nonzeros)
        return replace(options, effort=multiple, work=work, lanes=2)


def with_neighbours(placement: PlacementProblem, poses: Poses, neighbours: int) -> set[int]:
    """List the sites in use, and this many of the nearest to each."""
    sites = set(poses.site.tolist())
    if not neighbours or not sites:
        return sites
    xy = placement.hardware.mounts.xy
    nearest = KDTree(xy).query(xy[poses.site], min(1 + neighbours, len(xy)))[1]
    return sites.union(np.unique(nearest).tolist())

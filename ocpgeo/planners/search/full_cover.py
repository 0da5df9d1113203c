"""The cheapest cameras that see every row, by row generation.

A matrix of every row and every pose is too large, and most of its rows are implied by others.

    posed = a fine sample of the rows
    for each round:
        cover the posed rows, and add to them those that the answer leaves unseen
        while those are many, do so again among the sites that were used
        cover every row, among the sites that were used and a few more

So every round ends in a whole plan, and the cheapest is kept. More effort only adds rounds, and
cannot give a dearer plan. The posed rows are always a subset, so a bound for them on all sites
holds for the whole plan. The solves among fewer sites prove nothing about it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags
from ocpgeo.core.model.bounds import ROUNDING, checked_lower_bound
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.words import amount
from ocpgeo.cover import Cover, NoCoverFound, SolveOptions, cheapest_cover, least_cost
from ocpgeo.planners.search.effort import EFFORT, SAMPLES
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.rows import Rows


def full_cover(
    placement: PlacementProblem, start: Poses | None = None, *, is_tile: bool = False
) -> Solution:
    """Cover every reachable row, going on from the cameras `start` if any are given.

    A tile has one core, and its bound is found separately.
    """
    allowance, cost = placement.allowance, placement.hardware.cost
    rounds = _Rounds(placement, is_tile)
    first, *later = EFFORT.rounds(allowance.settings.effort)
    best = rounds.plan(start, first)
    try:
        if not is_tile and cost(best) - rounds.bound >= ROUNDING:
            progress(f"The first plan costs {amount(cost(best))}. Ctrl-C keeps the best so far")
            rounds.prove()
        for multiple in later:
            if not rounds.may_improve_on(best) or allowance.is_spent():
                break
            least = amount(rounds.bound)
            progress(f"Improving on {amount(cost(best))}; none can cost under {least}")
            best = min(best, rounds.plan(best, multiple), key=cost)
    except KeyboardInterrupt:  # between two solves
        if is_tile or allowance.is_interrupted:
            raise
        allowance.note_stop("interrupted")
    found = solution_of(placement, best, rounds.bound)
    return replace(found, bounded_on=rounds.rows, missed=rounds.missed)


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

    def __init__(self, placement: PlacementProblem, is_tile: bool) -> None:
        progress("Listing what each possible camera sees")
        self._placement, self._sample = placement, placement.fine_sample()
        self._effort, self._lanes = (EFFORT.for_a_tile(), 1) if is_tile else (EFFORT, 2)
        self._added = np.zeros(len(placement.rows), dtype=bool)
        self._unreachable = np.zeros(len(placement.rows), dtype=bool)
        self.rows = self._sample.rows
        self._matrix: CandidateMatrix | None = placement.matrix(self.rows)
        self._nonzeros = self._matrix.candidates.matrix.nnz
        self._work = self._effort.work(len(self.rows), self._nonzeros)
        self.bound = 0.0

    @property
    def missed(self) -> Rows:
        return self._placement.rows.only(self._added)

    def prove(self) -> None:
        """Bound the cost on all the rows so far, with no search."""
        bound, _ = least_cost(self._on_all_rows().problem, bound_options(self._placement))
        self.bound = max(self.bound, bound)

    def may_improve_on(self, poses: Poses) -> bool:
        """Test whether another round is likely to pay. A small plan's may end in a proof."""
        cost, settings = self._placement.hardware.cost(poses), self._placement.allowance.settings
        if cost - self.bound < ROUNDING:
            return False
        is_small = self._nonzeros <= SAMPLES.few_nonzeros
        return is_small or EFFORT.is_worth_a_round(settings.effort, 1 - self.bound / cost)

    def plan(self, start: Poses | None, multiple: float) -> Poses:
        """Do one round, with this multiple of the work."""
        placement, is_first = self._placement, multiple <= 1
        wants_bound = self._nonzeros <= SAMPLES.few_nonzeros and not is_first
        poses, cover = self._solve(self._on_all_rows(), start, multiple, wants_bound)
        self.bound = max(self.bound, cover.bound)
        if start is not None and placement.allowance.is_interrupted and not is_first:
            return start
        gaps, near_gaps = self._gaps(poses)
        if not gaps.any():
            return placement.without_idle_cameras(poses)

        progress("Closing the gaps between the sample points", passing=not is_first)
        sites = with_neighbours(placement, poses, 0 if is_first else EFFORT.neighbour_sites)
        for _ in range(self._effort.most_narrow_solves):
            if placement.allowance.stopped or gaps.sum() <= self._effort.gaps_per_camera * len(
                poses
            ):
                break
            sites |= near_gaps
            matrix = placement.matrix(self._all_rows(), sorted(sites))
            try:
                poses = self._solve(matrix, poses, EFFORT.narrow * multiple)[0]
            except NoCoverFound:  # under a cap these sites may be too few
                break
            gaps, near_gaps = self._gaps(poses)
        multiple *= EFFORT.after_interrupt if placement.allowance.is_interrupted else EFFORT.final

        def on_every_row(sites: Sequence[int] | None) -> Poses:
            return self._solve(placement.matrix(placement.rows, sites), poses, multiple)[0]

        try:
            return on_every_row(sorted(sites | near_gaps))
        except NoCoverFound:  # which again proves nothing
            return on_every_row(None)

    def _all_rows(self) -> Rows:
        return self.rows.joined([self._sample.rows, self.missed])

    def _on_all_rows(self) -> CandidateMatrix:
        if self._matrix is None or len(self._sample.rows) + self._added.sum() > len(self.rows):
            self.rows, self._matrix = self._all_rows(), None  # two would not fit in memory
            self._matrix = self._placement.matrix(self.rows)
        return self._matrix

    def _solve(
        self,
        matrix: CandidateMatrix,
        start: Poses | None,
        multiple: float,
        wants_bound: bool = False,
    ) -> tuple[Poses, Cover]:
        options = replace(
            self._placement.allowance.options(time_share=0.4, wants_bound=wants_bound),
            effort=multiple,
            work=self._work,
            lanes=self._lanes,
        )
        columns = None if start is None else matrix.columns_like(start)
        cover = cheapest_cover(matrix.problem, options, start=columns)
        return matrix.poses(cover), cover

    def _gaps(self, poses: Poses) -> tuple[Flags, set[int]]:
        """Find the unseen rows that some camera could see, and add them to those that are posed.

        Also picks, for each, the sites that see it and the most of the others.
        """
        placement, hardware = self._placement, self._placement.hardware
        gaps = ~placement.satisfied(poses) & ~self._unreachable
        unseen, pole = placement.rows.only(gaps), hardware.mounts.pole
        found = unseen.candidates(hardware, placement.sites)
        seen = by_site(found.matrix, pole[found.poses.site], len(pole))
        self._unreachable[gaps] = np.bincount(seen.indices, minlength=len(unseen)) == 0
        gaps &= ~self._unreachable
        self._added |= gaps
        entries = seen.tocoo()
        order = np.lexsort((-np.diff(seen.indptr)[entries.col], entries.row))
        point = entries.row[order]
        rank = np.arange(len(order)) - np.searchsorted(point, point)
        best = entries.col[order[rank < EFFORT.sites_per_gap]]
        return gaps, set(np.flatnonzero(np.isin(pole, best)).tolist())


def with_neighbours(placement: PlacementProblem, poses: Poses, neighbours: int) -> set[int]:
    """List the sites in use, and this many of the nearest to each."""
    sites = set(poses.site.tolist())
    if not neighbours or not sites:
        return sites
    xy = placement.hardware.mounts.xy
    offered = np.arange(len(xy)) if placement.sites is None else np.array(placement.sites)
    nearest = KDTree(xy[offered]).query(xy[poses.site], min(1 + neighbours, len(offered)))[1]
    return sites.union(offered[np.unique(nearest)].tolist())

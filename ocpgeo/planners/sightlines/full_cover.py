"""The cheapest cameras that see every target, by row generation.

A matrix of every target and every pose is too large, and most of its rows are implied by others.

    rows = the samples
    for each round: cover the rows; add the targets that the answer leaves unseen
    where streets have width, do more such rounds among the sites that were used
    cover every target, among the sites that were used and a few more
    drop the idle cameras

The rows are always a subset of the targets, so the bound of a round on all sites holds for the
whole plan. The later solves have fewer sites, so their bounds do not, and are not used.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.bounds import ROUNDING, checked_lower_bound
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import Cover, NoCoverFound, cheapest_cover, least_cost
from ocpgeo.planners.sightlines.effort import EFFORT
from ocpgeo.planners.sightlines.placement import Placement, Solution
from ocpgeo.planners.sightlines.problem import SightProblem
from ocpgeo.sight.candidates import list_candidates
from ocpgeo.sight.targets import Targets


def full_cover(
    placement: Placement, start: Poses | None = None, wants_bound: bool = True
) -> Solution:
    """Cover every reachable target, going on from the cameras `start` if any are given."""
    problem, poses, bound = placement.sampled, start, 0.0
    added = np.zeros(len(placement.targets), dtype=bool)
    used_sites: set[int] = set()
    efforts = list(EFFORT.sample_rounds if _is_thorough(placement) else (1.0,))
    while True:
        effort = efforts.pop(0)
        cover = cheapest_cover(
            problem.cover_problem,
            placement.allowance.options(effort, wants_bound=wants_bound and not efforts),
            start=None if poses is None else problem.columns_like(poses),
        )
        poses, bound = problem.poses(cover), max(bound, cover.bound)
        used_sites.update(poses.site.tolist())
        gaps = ~placement.satisfied(poses)
        has_new_gaps = bool((gaps & ~added).any())
        is_settled = cover.status == "optimal" and not has_new_gaps
        if not efforts or is_settled or cover.stopped == "interrupted":
            break
        if has_new_gaps:
            added |= gaps
            rows = Targets.joined([placement.samples, placement.targets.only(added)])
            problem = placement.problem(rows)

    stopped: str | None = cover.stopped
    if wants_bound and stopped == "interrupted":  # the search had no time for one
        options = placement.allowance.options(EFFORT.bound_after_interrupt)
        bound = max(bound, least_cost(problem.cover_problem, options)[0])
    if len(near_gaps := _sites_for(placement, gaps)):
        sites = used_sites.union(
            near_gaps.tolist(), _with_neighbours(placement, poses, EFFORT.neighbour_sites)
        )
        effort = EFFORT.final
        if placement.targets.has_width and _is_thorough(placement) and not stopped:
            poses, stopped = _narrow_rounds(placement, poses, sites, added | gaps)
            near_gaps = _sites_for(placement, ~placement.satisfied(poses))
            sites, effort = {*poses.site.tolist(), *near_gaps.tolist()}, EFFORT.repair
        poses, stopped = cover_every_target(placement, poses, sites, stopped, effort)
    found = solution_of(placement, placement.without_idle_cameras(poses), bound, stopped)
    return replace(found, rows=problem.targets)


def shifted_cover(placement: Placement, start: Poses) -> Solution:
    """Cover every target again from a full cover, among its own sites and their neighbours."""
    poses, stopped = cover_every_target(
        placement, start, set(_with_neighbours(placement, start, EFFORT.shift_sites)), None
    )
    return Solution(placement.without_idle_cameras(poses), 0.0, False, stopped)


def unbounded_cover(placement: Placement, start: Poses) -> Solution:
    """Cover every reachable target of a tile, whose bound is found separately."""
    if _is_thorough(placement):
        return full_cover(placement, start, wants_bound=False)
    problem, options = placement.sampled, placement.allowance.options(wants_bound=False)
    try:
        cover = cheapest_cover(problem.by_pieces, options, start=problem.columns_like(start))
    except NoCoverFound:  # pieces ask for more than is needed
        return full_cover(placement, start, wants_bound=False)
    poses = problem.poses(cover)
    near_gaps = set(_sites_for(placement, ~placement.satisfied(poses)).tolist())
    sites = near_gaps.union(poses.site.tolist())
    poses, stopped = cover_every_target(placement, poses, sites, cover.stopped)
    return Solution(placement.without_idle_cameras(poses), 0.0, False, stopped)


def solution_of(placement: Placement, poses: Poses, bound: float, stopped: str | None) -> Solution:
    """Pair a full cover with a proven bound on its cost."""
    cost = placement.choices.cost(poses)
    return Solution(poses, checked_lower_bound(bound, cost), cost - bound < ROUNDING, stopped)


def cover_every_target(
    placement: Placement,
    poses: Poses,
    sites: set[int],
    stopped: str | None,
    effort: float = EFFORT.final,
) -> tuple[Poses, str | None]:
    """Solve on all targets, among these sites, going on from `poses`.

    Returns the cameras, and why this search or an earlier one stopped early.
    """
    progress("Closing the gaps between the sample points")
    effort *= EFFORT.after_interrupt if stopped == "interrupted" else 1

    def cover_among(sites: Sequence[int] | None) -> tuple[SightProblem, Cover]:
        problem = placement.problem(placement.targets, sites)
        options = placement.allowance.options(effort, wants_bound=False)
        start = problem.columns_like(poses)
        return problem, cheapest_cover(problem.cover_problem, options, start=start)

    try:
        problem, cover = cover_among(sorted(sites))
    except NoCoverFound:  # under a cap these sites may be too few, which proves nothing
        problem, cover = cover_among(None)
    return problem.poses(cover), stopped or cover.stopped


def _narrow_rounds(
    placement: Placement, poses: Poses, sites: set[int], added: Flags
) -> tuple[Poses, str | None]:
    """Go on generating rows among these sites. Also returns why that stopped early."""
    stopped = None
    for number, effort in enumerate(EFFORT.narrow_rounds):
        if number:
            gaps = ~placement.satisfied(poses)
            added, sites = added | gaps, sites.union(_sites_for(placement, gaps).tolist())
        rows = Targets.joined([placement.samples, placement.targets.only(added)])
        problem = placement.problem(rows, sorted(sites))
        options = placement.allowance.options(effort, wants_bound=False)
        try:
            cover = cheapest_cover(
                problem.cover_problem, options, start=problem.columns_like(poses)
            )
        except NoCoverFound:  # under a cap these sites may be too few
            break
        poses, stopped = problem.poses(cover), cover.stopped
        if stopped:
            break
    return poses, stopped


def _is_thorough(placement: Placement) -> bool:
    return placement.allowance.settings.effort >= EFFORT.thorough_from


def _sites_for(placement: Placement, gaps: Flags) -> Ints:
    """Pick, for each unseen target, the sites that see it and the most of the others."""
    viewer, allowed = placement.choices.district.viewer, placement.choices.allowed
    candidates = list_candidates(viewer, allowed, placement.targets.only(gaps), placement.sites)
    pole = placement.choices.mounts.pole
    seen = by_site(candidates.matrix, pole[candidates.poses.site], len(pole))
    entries = seen.tocoo()
    order = np.lexsort((-np.diff(seen.indptr)[entries.col], entries.row))
    point = entries.row[order]
    rank = np.arange(len(order)) - np.searchsorted(point, point)
    return np.flatnonzero(np.isin(pole, entries.col[order[rank < EFFORT.sites_per_gap]]))


def _with_neighbours(placement: Placement, poses: Poses, neighbours: int) -> list[int]:
    if not _is_thorough(placement) or not len(poses):
        return list(poses.site.tolist())
    xy = placement.choices.mounts.xy
    offered = np.arange(len(xy)) if placement.sites is None else np.array(placement.sites)
    count = min(1 + neighbours, len(offered))
    nearest = KDTree(xy[offered]).query(xy[poses.site], count)[1]
    return list(offered[np.unique(nearest)].tolist())

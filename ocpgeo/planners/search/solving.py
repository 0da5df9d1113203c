"""Choosing the method for a goal: fresh or revised, with or without cable."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ocpgeo.core.model.poses import Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import NoCoverFound
from ocpgeo.planners.search.budget import Budget
from ocpgeo.planners.search.effort import EFFORT
from ocpgeo.planners.search.fresh import FreshSearch, Share
from ocpgeo.planners.search.placement import Solution
from ocpgeo.planners.search.revision import revised
from ocpgeo.planners.search.rows import Rows
from ocpgeo.planners.search.wiring import Wiring
from ocpgeo.planners.search.with_cable import CabledBudget, cheapest_with_cable


@dataclass(frozen=True)
class Goal:
    """A budget, or a share of the weight, or with neither a full cover."""

    budget: float | None = None  # what the kept cameras leave; infinite if only they are counted
    share: float | None = None
    audited: Sequence[Rows] = ()  # other rows, of which the share must be seen too


def solve(search: FreshSearch, goal: Goal, start: Poses | None) -> tuple[Solution, FreshSearch]:
    """Meet a goal, close to `start` if that is given, and list rows until the plan misses none.

    Also returns the search on all the rows that were listed.
    """
    hardware = search.placement.hardware
    wiring = Wiring(hardware) if hardware.district.cable_map else None
    while True:
        found, placement = _required_first(search, goal, start, wiring), search.placement
        if (
            len(found.poses) > hardware.cameras_left
        ):  # a share, which the limit may put out of reach
            most = _required_first(search, Goal(math.inf), start, wiring)
            found = Solution(most.poses, min(found.bound, hardware.cost(most.poses)), False)
        cameras = hardware.cameras(found.poses) + hardware.given.cameras
        if not len(missed := placement.rows.missed_by(hardware, cameras)):
            break
        rows, sample = (
            missed.joined([each, missed]) for each in (placement.rows, placement.sample)
        )
        search = search.on(replace(placement, rows=rows, sample=sample), f"{len(rows)} rows")
    if wiring and found.cables is None:
        found = replace(found, cables=wiring.cables(found.poses))
    return found, search


def _required_first(
    search: FreshSearch, goal: Goal, start: Poses | None, wiring: Wiring | None
) -> Solution:
    """Solve with each required row worth more than all the weight, and state the bound without."""
    placement, goal_is_partial = search.placement, goal.budget is not None or goal.share
    total, due = float(placement.rows.weight.sum()), 0.0
    if goal_is_partial and placement.rows.required.any():
        rows, sample = (
            replace(each, weight=each.weight + (total + 1) * each.required)  # type: ignore[call-arg]
            for each in (placement.rows, placement.sample)
        )
        search = search.on(replace(placement, rows=rows, sample=sample), "ranked")
        due = (total + 1) * (rows.required & placement.reachable).sum()

    def shortfall(poses: Poses) -> float:
        seen = [search.placement.seen_weight(poses) - due]
        for rows in (each for each in goal.audited if each.weight.any()):
            is_seen = replace(placement, rows=rows).satisfied(poses)
            seen.append(total * float(np.average(is_seen, weights=rows.weight)))
        return (goal.share or 1) * total - min(seen)

    share = Share(due + goal.share * total, shortfall) if goal.share else None
    found = _meet(search, goal, share, start, wiring)
    if goal.budget is None or not due:
        return found
    met = (placement.rows.required & placement.satisfied(found.poses)).sum()
    return replace(found, bound=min(found.bound - (total + 1) * met, total))


def _within_cap(search: FreshSearch, poses: Poses) -> Poses:
    """Keep those of the earlier cameras that see the most within the cap on cameras per site."""
    placement = search.placement
    if placement.cameras_per_site is None:
        return poses
    matrix, options = placement.among(poses), placement.allowance.options(EFFORT.repair)
    problem = matrix.problem
    if (np.bincount(problem.site, minlength=len(problem.site_cap)) <= problem.site_cap).all():
        return poses
    return matrix.poses(Budget(search, placement.hardware.cost(poses)).spent_on(problem, options))


def _meet(
    search: FreshSearch, goal: Goal, share: Share | None, start: Poses | None, wiring: Wiring | None
) -> Solution:
    budget, found = None, None
    if goal.budget is not None:
        amount = min(goal.budget, search.placement.hardware.most_cost)
        budget = Budget(search, amount, is_whole_search=True)
        if wiring and math.isfinite(goal.budget):
            budget = CabledBudget(search, goal.budget, wiring)
    if start is not None and len(start):
        progress("Going on from the earlier plan")
        with suppress(NoCoverFound):  # under a cap, the cameras that are held may be in the way
            poses = _within_cap(search, start)
            found = budget.revised(poses) if budget else revised(search, poses, share)
    is_revised = found is not None or (start is not None and not len(start))
    found = found or (budget.fresh() if budget else search.meet(share))
    found = replace(found, is_revised=is_revised)
    return cheapest_with_cable(wiring, search, found, share) if wiring and not budget else found

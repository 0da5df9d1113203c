"""From a plan's settings to its goal, and from the search's answer to a layout."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ocpgeo.core.arrays import Flags
from ocpgeo.core.errors import InputError, OcpgeoError
from ocpgeo.core.model.bounds import HALF_A_CENT
from ocpgeo.core.model.plans import Features, Layout, price_of
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.recipe import SearchedPlan
from ocpgeo.core.runtime.notices import listed, warn
from ocpgeo.core.words import amount
from ocpgeo.cover import CapError, CoverProblem, NoCoverFound
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.mounts.listing import require_mounts
from ocpgeo.planners.phases import Worth
from ocpgeo.planners.posing import candidates_of, sites_of
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.frontier import trace_frontier
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.rows import Rows
from ocpgeo.planners.search.solving import Goal, solve
from ocpgeo.planners.search.substitutes import RowSubstitutes
from ocpgeo.planners.sparing import sparing_homes

_PROGRAM_ARRAYS = ("cost", "weight", "demand", "site", "site_cost", "site_cap", "forced")


def search_plan(
    brief: Brief[Any],
    rows: Rows,
    sample: Rows | None = None,
    spacings_m: tuple[int, int] = (1, 1),
    audited: Sequence[Rows] = (),
) -> Solved:
    """Choose cameras that see these rows, for the goal of a `SearchedPlan`, and order them by it.

    `sample` and `spacings_m` are those of `PlacementProblem`, and `audited` that of `Goal`.
    """
    return searched(brief, placed(brief, rows, sample, spacings_m), audited)


def placed(
    brief: Brief[Any], rows: Rows, sample: Rows | None, spacings_m: tuple[int, int]
) -> PlacementProblem:
    require_mounts(brief.district, brief.hardware.mounts, brief.plan)
    sample, cap = rows if sample is None else sample, brief.plan.cameras_per_site
    return PlacementProblem(brief.hardware, rows, sample, brief.allowance, spacings_m, cap)


def searched(brief: Brief[Any], placement: PlacementProblem, audited: Sequence[Rows]) -> Solved:
    plan, hardware, kept_cost = brief.plan, brief.hardware, brief.hardware.given.cost
    share = None if plan.is_full or plan.is_rationed else plan.coverage
    goal, cap = Goal(left_by_kept(hardware, plan), share, audited), plan.cameras_per_site
    search = FreshSearch(placement, plan.tile_m, brief.workers)
    try:
        found, search = solve(search, goal, brief.start(hardware))
        is_traced = plan.frontier and not brief.allowance.stopped
        points = trace_frontier(search, plan.frontier) if is_traced else []
    except NoCoverFound as error:
        raise cap_error(plan, isinstance(error, CapError)) from None
    placement, first = search.placement, found.poses
    if not found.is_revised:
        substitutes = partial(RowSubstitutes, [placement.rows, *audited], hardware, first)
        found = replace(
            found, poses=sparing_homes(first, hardware, substitutes, cap, brief.allowance)
        )
    sites, cameras = hardware.build(found.poses)
    rows, seen = placement.rows, placement.rows.seen_by(hardware, cameras)
    is_met = seen.site_count > rows.backup
    _warn_if_short(rows, is_met, goal, found, hardware)
    seen_weight = float(rows.weight[is_met].sum())
    is_budget, apart = goal.budget is not None, None
    if is_budget and found.poses is not first:  # it may see more, and so beat an estimate
        found = replace(found, bound=max(found.bound, seen_weight))
    if found.apart:
        value = round(placement.seen_weight(found.apart[0]), 6) if is_budget else None
        apart = {"total_cost": round(found.apart[1] + kept_cost, 6), "value": value}
    is_strict = search.is_exact or plan.is_full or found.bounded_on is not None or found.proven
    layout = Layout(
        model=plan.model,
        sites=sites,
        cameras=cameras,
        status="optimal" if found.proven else "feasible",
        cost=price_of(sites, cameras),
        bound=found.bound + (0.0 if is_budget else kept_cost),
        objective="seen" if is_budget else "cost",
        value=seen_weight if is_budget else None,
        program=_program(placement, goal, found) if plan.write_model else None,
        cost_bound=None if found.cost_bound is None else found.cost_bound + kept_cost,
        figures={"bound_is_strict": is_strict},
        frontier=points,
        cables=found.cables,
        seen_share=seen_weight / float(rows.weight.sum() or 1),
        is_revised=found.is_revised,
        planned_apart=apart,
    )
    if plan.budget is not None and (over := layout.total_cost - plan.budget) > HALF_A_CENT:
        warn(f"The kept cameras and their cable cost {amount(over)} more than the budget.")
    return Solved(layout, hardware.rules, Worth.of(seen, rows.weight))


def left_by_kept(hardware: Hardware, plan: SearchedPlan) -> float | None:
    """Work out what the kept cameras leave of the budget, since to the search they are free."""
    carried = Counter(camera.site_id for camera in hardware.given.cameras if camera.kept)
    if over := [site for site, n in carried.items() if n > (plan.cameras_per_site or n)]:
        warn(f"More cameras are kept than cameras_per_site allows at {listed(over, 6)}.")
    if hardware.cameras_left < 0:
        raise InputError(
            f"{hardware.given.unbuilt:,} cameras are kept, which is more than max_cameras = "
            f"{plan.max_cameras:,}. Raise it, keep fewer, or mark those that are built with "
            "existing = true."
        )
    if plan.budget is None:
        return math.inf if plan.is_rationed else None
    if (kept_cost := hardware.given.cost) > plan.budget + HALF_A_CENT:
        raise InputError(
            f"The kept cameras and their sites cost {amount(kept_cost)}"
            f"{hardware.district.tariff.span}, which is more than the budget of "
            f"{amount(plan.budget)}. Raise it, keep fewer, or mark those that are built with "
            "existing = true."
        )
    return max(plan.budget - kept_cost, 0.0)


def cap_error(plan: SearchedPlan, is_proven: bool) -> OcpgeoError:
    cap = f"With cameras_per_site = {plan.cameras_per_site},"
    if not is_proven:
        return OcpgeoError(
            f"{cap} no plan for this goal was found, and none may exist. "
            "Raise it or solver.effort, allow more sites, or set a `budget`."
        )
    return InputError(
        f"{cap} the allowed sites cannot carry enough cameras for this goal. "
        "Raise it, allow more sites, or set a `budget`."
    )


def _warn_if_short(
    rows: Rows, is_met: Flags, goal: Goal, found: Solution, hardware: Hardware
) -> None:
    total, seen = rows.weight.sum(), rows.weight[is_met].sum()
    if goal.share and len(found.poses) < hardware.cameras_left and seen < goal.share * total - 1e-6:
        warn(
            f"coverage = {goal.share:g} is more than the allowed cameras can see "
            f"({seen / total:.1%}), so the plan sees all that they can."
        )
    if unmet := int((rows.required & ~is_met).sum()):
        warn(f"The plan misses {unmet:,} of the {rows.required.sum():,} things that it must see.")
    if goal.budget not in (None, math.inf) and not len(found.poses) and not hardware.given.cost:
        cabled = " with its cable" if found.cables else ""
        twice = " Where backup is asked for, only street seen from two sites counts."
        told = f"A budget of {amount(goal.budget or 0)} buys no camera{cabled} that adds anything."
        warn(told + twice if rows.backup.any() else told)


def _program(placement: PlacementProblem, goal: Goal, found: Solution) -> dict[str, Any]:
    """Gather the arrays of the problem on which the plan's bound was found."""
    # Under a budget, the rows that were added to the sample would count their weight twice.
    rows = found.bounded_on if goal.budget is None else None
    matrix = placement.sampled if rows is None else placement.matrix(rows)
    # The goal's share is of all the weight, and the engine's is of what can be covered.
    wanted = (goal.share or math.inf) * placement.rows.weight.sum()
    coverable = matrix.coverable_weight
    share = wanted / coverable if rows is None and wanted < coverable else None
    hardware = placement.hardware
    about = described(hardware, matrix.candidates.poses, matrix.rows.described(hardware), True)
    return program_of(matrix.problem, goal.budget, share, hardware.cameras_left) | {"about": about}


def described(
    hardware: Hardware, poses: Poses, targets: Features, with_given: bool = False
) -> dict[str, Features]:
    """Say what a program's sites, columns and rows stand for."""
    candidates = candidates_of(hardware, poses, with_given)
    return {"sites": sites_of(hardware), "candidates": candidates, "targets": targets}


def program_of(
    problem: CoverProblem, budget: float | None, share: float | None, most_cameras: float = math.inf
) -> dict[str, Any]:
    if budget == math.inf:
        counts = ~problem.forced
        problem, budget = (
            problem.changed(cost=counts, site_cost=0 * problem.site_cost),
            most_cameras,
        )
    elif math.isfinite(most_cameras):
        warn("model.mps has room for one limit, so it leaves out max_cameras.")
    arrays = {name: each for name, each in vars(problem).items() if name in _PROGRAM_ARRAYS}
    pattern = {"indices": problem.matrix.indices, "indptr": problem.matrix.indptr}
    return arrays | pattern | {"budget": budget, "share": share}

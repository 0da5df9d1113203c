"""From a plan's settings to its goal, and from the answer to a layout."""

import math
from collections import Counter
from typing import Any

from ocpgeo.core.errors import InputError, OcpgeoError
from ocpgeo.core.geometry.grid import Density
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.plans import Layout, price_of
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.runtime.notices import listed, warn
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.cover import CapError, NoCoverFound
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.mounts.listing import require_mounts
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.solving import Search
from ocpgeo.planners.sightlines.sampling import finest_sample_m, usual_sample_m
from ocpgeo.sight.targets.points import Targets, thinned

_PROGRAM_ARRAYS = ("cost", "weight", "demand", "site", "site_cost", "site_cap", "forced")


def plan_sightlines(
    hardware: Hardware,
    plan: SightlinePlan,
    targets: Targets,
    density: Density | None,
    workers: Workers,
    start: Poses | None = None,
) -> Layout:
    """Choose the cameras for a plan's goal, staying close to `start` if that is given.

    The targets are those that `weighed` gives.
    """
    require_mounts(hardware.district, hardware.mounts, plan)
    kept_cost = hardware.installed.cost
    if plan.budget is not None and kept_cost > plan.budget + ROUNDING:
        raise InputError(
            f"The kept cameras and their sites cost {kept_cost:,.10g}, which is more than the "
            f"budget of {plan.budget:,.10g}. Raise it, keep fewer, or mark those that are built "
            "with existing = true."
        )
    carried = Counter(camera.site_id for camera in hardware.installed.cameras if camera.kept)
    if over := [
        site for site, count in carried.items() if count > (plan.cameras_per_site or count)
    ]:
        warn(f"More cameras are kept than cameras_per_site allows at {listed(over, 6)}.")
    if plan.budget is not None:  # to the search they are free, so it gets what they leave
        plan = plan.model_copy(update={"budget": max(plan.budget - kept_cost, 0.0)})
    if not targets.weight.sum() > 0:
        raise InputError(
            "Every street has a weight of 0, so there is nothing to see. Check road_weights."
        )
    targets = targets if targets.weight.all() else targets.only(targets.weight > 0)
    is_full = plan.budget is None and plan.coverage in (None, 1)
    range_m = hardware.rules.range_m
    samples = thinned(targets, plan.sample_m or usual_sample_m(targets, range_m, is_full))
    placement = PlacementProblem(
        hardware=hardware,
        samples=samples,
        targets=targets,
        finest_m=plan.sample_m or finest_sample_m(targets, range_m),
        cameras_per_site=plan.cameras_per_site,
        allowance=Allowance.starting_now(hardware.district.solver),
    )
    search, wired = Search(placement, plan, density, workers), None
    try:
        if hardware.district.cable_map is None:
            found, is_revised = search.solved(start)
        else:
            wired, is_revised = search.wired(start)
            found = wired.solution
        points = search.frontier() if plan.frontier and not found.stopped else []
    except NoCoverFound as error:
        raise _cap_error(plan, isinstance(error, CapError), search.goals.city is not None) from None
    _warn_if_short(placement, plan, found)
    if plan.budget is not None and not len(found.poses) and not kept_cost:
        twice = " Where backup is asked for, only street seen from two sites counts." * bool(
            targets.backup.any()
        )
        cabled = " with its cable" * (wired is not None)
        warn(f"A budget of {plan.budget:g} buys no camera{cabled} that adds anything.{twice}")
    sites, cameras = hardware.build(found.poses)
    if placement.targets.backup.any():
        single = placement.targets.backup & (placement.sightings(found.poses).site_count == 1)
        if single.any():
            warn(
                f"Backup cover is missing on {placement.targets.street_m[single].sum():,.0f} m of "
                "street that one site sees."
            )
    is_strict = search.goals.is_exact or is_full or found.rows is not None or found.proven
    figures: dict[str, Any] = {"bound_is_strict": is_strict}
    if start is not None:
        figures["is_revised"] = is_revised
    if wired and wired.apart is not None:
        figures["planned_apart"] = {
            "total_cost": round(wired.apart_cost + kept_cost, 6),
            "value": round(placement.seen_weight(wired.apart), 6)
            if plan.budget is not None
            else None,
        }
    return Layout(
        model="sightlines",
        sites=sites,
        cameras=cameras,
        status="optimal" if found.proven else "feasible",
        cost=price_of(sites, cameras),
        bound=found.bound + (kept_cost if plan.budget is None else 0.0),
        stopped=found.stopped,
        objective="cost" if plan.budget is None else "seen",
        value=None if plan.budget is None else placement.seen_weight(found.poses),
        program=_program(placement, plan, found) if plan.write_model else None,
        cost_bound=None if found.cost_bound is None else found.cost_bound + kept_cost,
        figures=figures,
        frontier=points,
        cables=wired.cables if wired else None,
    )


def _cap_error(plan: SightlinePlan, is_proven: bool, is_city: bool) -> OcpgeoError:
    cap = f"With cameras_per_site = {plan.cameras_per_site},"
    if not is_proven:
        return OcpgeoError(
            f"{cap} no plan for this goal was found, and none may exist. "
            "Raise it or solver.effort, allow more sites, or set a `budget`."
        )
    where = " of a tile, after its neighbours were planned," if is_city else ""
    return InputError(
        f"{cap} the allowed sites{where} cannot carry enough cameras for this goal. "
        "Raise it, allow more sites, or set a `budget`."
    )


def _warn_if_short(placement: PlacementProblem, plan: SightlinePlan, found: Solution) -> None:
    if plan.coverage is None or plan.coverage == 1:
        return
    total = placement.targets.weight.sum()
    if (seen := placement.seen_weight(found.poses)) < plan.coverage * total - 1e-6:
        warn(
            f"coverage = {plan.coverage:g} is more than the allowed cameras can see "
            f"({seen / total:.1%}), so the plan sees all that they can."
        )


def _program(placement: PlacementProblem, plan: SightlinePlan, found: Solution) -> dict[str, Any]:
    """Gather the arrays of the problem on which the plan's bound was found."""
    posed = placement.sampled if found.rows is None else placement.problem(found.rows)
    # `coverage` is a share of all the weight, and the engine's share is of what can be covered.
    wanted = (plan.coverage or math.inf) * placement.targets.weight.sum()
    is_partial = found.rows is None and wanted < posed.coverable_weight
    goal = {"budget": plan.budget, "share": wanted / posed.coverable_weight if is_partial else None}
    if plan.budget is not None:
        posed = placement.sampled  # the added rows would count their weight twice
    problem = posed.cover_problem
    arrays = {name: getattr(problem, name) for name in _PROGRAM_ARRAYS}
    return arrays | goal | {"indices": problem.matrix.indices, "indptr": problem.matrix.indptr}

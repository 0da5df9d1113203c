"""From a plan's settings to its goal, and from the answer to a layout."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.errors import InputError, OcpgeoError
from ocpgeo.core.geometry.grid import Density
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.plans import FrontierPoint, Layout, price_of
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.runtime.notices import progress, warn
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.cover import CapError, NoCoverFound
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.choices import Choices
from ocpgeo.planners.district import District
from ocpgeo.planners.mount_list import require_mounts
from ocpgeo.planners.sightlines.partial import Goals
from ocpgeo.planners.sightlines.placement import Placement, Solution
from ocpgeo.planners.sightlines.revision import Revision
from ocpgeo.sight.reasons import why_unreachable
from ocpgeo.sight.targets import Targets, standing_targets, thinned, with_zone_rules
from ocpgeo.sight.width import CITY_STREET_M, coarseness

_PROGRAM_ARRAYS = ("cost", "weight", "demand", "site", "site_cost", "site_cap", "forced")


def _usual_sample_m(targets: Targets, range_m: float, is_full: bool) -> int:
    """Pick the spacing. A small partial plan takes every point, which makes its bound strict."""
    points = int((targets.track == 0).sum())
    if points <= 1000 and not is_full:
        return 1
    if targets.has_width:  # two edges tell as much as one line with closer points
        usual_m = 12 if points >= CITY_STREET_M else 9 if is_full else 6
        return math.ceil(usual_m * float(coarseness(range_m, points)) - 1e-9)
    return 4 if points < CITY_STREET_M else 8


def plan_sightlines(
    choices: Choices,
    plan: SightlinePlan,
    targets: Targets,
    density: Density | None,
    workers: Workers,
    start: Poses | None = None,
) -> Layout:
    """Choose the cameras for a plan's goal, staying close to `start` if that is given.

    The targets are those that `weighed` gives.
    """
    require_mounts(choices.district, choices.mounts, plan)
    kept_cost = choices.installed.cost
    if plan.budget is not None and kept_cost > plan.budget + ROUNDING:
        raise InputError(
            f"The kept cameras and their sites cost {kept_cost:,.10g}, which is more than the "
            f"budget of {plan.budget:,.10g}. Raise it, keep fewer, or mark those that are built "
            "with existing = true."
        )
    if plan.budget is not None:  # to the search they are free, so it gets what they leave
        plan = plan.model_copy(update={"budget": max(plan.budget - kept_cost, 0.0)})
    if not targets.weight.sum() > 0:
        raise InputError(
            "Every street has a weight of 0, so there is nothing to see. Check road_weights."
        )
    targets = targets if targets.weight.all() else targets.only(targets.weight > 0)
    is_full = plan.budget is None and plan.coverage in (None, 1)
    samples = thinned(
        targets, plan.sample_m or _usual_sample_m(targets, choices.allowed.range_m, is_full)
    )
    placement = Placement(
        choices=choices,
        samples=samples,
        targets=targets,
        cameras_per_site=plan.cameras_per_site,
        allowance=Allowance.starting_now(choices.district.solver),
    )
    goals = Goals.of(placement, plan.tile_m, workers)
    try:
        revised = None
        if start is not None and len(start):
            progress("Going on from the earlier plan")
            revised = _solve(Revision(goals, start, plan.tile_m, workers), goals, plan, density)
        if revised is None and is_full and kept_cost:
            found = _cover_of_the_rest(placement, plan, workers)
        else:
            found = revised or _solve(goals, goals, plan, density)
        points = _frontier(goals, plan) if plan.frontier and not found.stopped else []
    except NoCoverFound as error:
        raise _cap_error(plan, isinstance(error, CapError), goals.city is not None) from None
    _warn_if_short(placement, plan, found)
    if plan.budget is not None and not len(found.poses) and not kept_cost:
        twice = " Where backup is asked for, only street seen from two sites counts." * bool(
            targets.backup.any()
        )
        warn(f"A budget of {plan.budget:g} buys no camera that adds anything.{twice}")
    sites, cameras = choices.build(found.poses)
    if placement.targets.backup.any():
        single = placement.targets.backup & (placement.sightings(found.poses).site_count == 1)
        if single.any():
            warn(
                f"Backup cover is missing on {placement.targets.street_m[single].sum():,.0f} m of "
                "street that one site sees."
            )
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
        figures={"bound_is_strict": goals.is_exact or is_full or found.rows is not None}
        | ({} if start is None else {"is_revised": revised is not None or not len(start)}),
        frontier=points,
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


def weighed(
    targets: Targets, district: District, plan: SightlinePlan, density: Density | None
) -> Targets:
    """Apply the plan's own weights and backup, on top of the zones'."""
    by_class = [plan.road_weights.get(name, 1.0) for name in district.network.streets.classes]
    weight = targets.weight * np.array([*by_class, 1.0])[targets.street]
    if density is not None:
        # Scaled so that the average metre still weighs 1.
        every = district.audit_targets
        if not (mean := np.average(density.at(every.xyz[:, :2]), weights=every.weight)) > 0:
            raise InputError("No incident lies near a street. Raise density_sigma_m.")
        weight *= (
            1 - plan.incident_share + plan.incident_share * density.at(targets.xyz[:, :2]) / mean
        )
    return replace(targets, weight=weight, backup=targets.backup | plan.backup)


def with_last_resorts(targets: Targets, choices: Choices) -> Targets:
    """Let closed land be crossed for the targets that no allowed camera sees in any other way."""
    district = choices.district
    if not len(district.scene.closed_land):
        return targets
    why = why_unreachable(district.viewer, choices.allowed, targets, district.zones)
    return replace(targets, only_across_land=why != 0)


def _solve(
    method: Goals | Revision, goals: Goals, plan: SightlinePlan, density: Density | None
) -> Any:
    """Put the plan's goal to a fresh search, or to a revision, which may answer with None."""
    if plan.budget is not None:
        return method.within_budget(plan.budget)
    if plan.coverage is None or plan.coverage == 1:
        return method.full_cover()
    wanted = plan.coverage * goals.placement.targets.weight.sum()
    return method.for_weight(wanted, _audited(goals.placement, plan, density))


def _cover_of_the_rest(placement: Placement, plan: SightlinePlan, workers: Workers) -> Solution:
    """Cover what the kept cameras leave. Where they are most of a plan, that is quick."""
    rest = placement.beside(NO_POSES)
    if not rest.reachable.any():
        return Solution(NO_POSES, 0.0, True, None)
    return Goals.of(rest, plan.tile_m, workers, "rest ").full_cover()


def _warn_if_short(placement: Placement, plan: SightlinePlan, found: Solution) -> None:
    if plan.coverage is None or plan.coverage == 1:
        return
    total = placement.targets.weight.sum()
    if (seen := placement.seen_weight(found.poses)) < plan.coverage * total - 1e-6:
        warn(
            f"coverage = {plan.coverage:g} is more than the allowed cameras can see "
            f"({seen / total:.1%}), so the plan sees all that they can."
        )


def _audited(placement: Placement, plan: SightlinePlan, density: Density | None) -> list[Targets]:
    """Weigh the audit's own points, on which a share must hold too: the lines and the surface."""
    district = placement.choices.district
    if district.surface is None:
        return []
    centre, xyz = district.audit_targets, district.surface.points.xyz
    on_street = np.flatnonzero(centre.street >= 0)
    nearest = on_street[KDTree(centre.xyz[on_street, :2]).query(xyz[:, :2])[1]]
    surface = replace(
        standing_targets(district.scene, xyz[:, :2], 1.0), xyz=xyz, street=centre.street[nearest]
    )
    # The share may be met in a watched area, which is no part of the streets' surface.
    has_watched = (centre.zone >= 0).any()
    measures = [centre] if has_watched else [centre, with_zone_rules(surface, district.zones)]
    return [
        with_last_resorts(weighed(each, district, plan, density), placement.choices)
        for each in measures
    ]


def _program(placement: Placement, plan: SightlinePlan, found: Solution) -> dict[str, Any]:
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


def _frontier(goals: Goals, plan: SightlinePlan) -> list[FrontierPoint]:
    progress("Tracing the cost and coverage frontier")
    built = [
        (goals.placement.choices.build(poses), proven)
        for poses, proven in goals.frontier(plan.frontier)
    ]
    return [FrontierPoint(*parts, price_of(*parts), proven) for parts, proven in built]

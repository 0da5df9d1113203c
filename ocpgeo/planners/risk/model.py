"""A risk plan, with the published method beside it and a check on later incidents."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.grid import Incidents
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.plans import Layout, price_of
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.recipe import RiskPlan
from ocpgeo.core.runtime.notices import progress, warn
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.district import District
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.incidents import share_in_view, within
from ocpgeo.planners.mounts.listing import require_mounts
from ocpgeo.planners.phases import Worth
from ocpgeo.planners.places.required import required_first
from ocpgeo.planners.risk.footprints import list_options
from ocpgeo.planners.risk.index import IndexProblem
from ocpgeo.planners.search.effort import EFFORT

CURVE_COUNTS = (25, 50, 100, 250, 500, 1000)
_BOUND_STEPS = 120


def _lenses(district: District, plan: RiskPlan) -> list[Lens]:
    """The catalogue's, if the plan names any; else the paper's camera, all-round to the radius."""
    if plan.cameras:
        return district.named_lenses(plan.cameras)
    slant_m = math.hypot(plan.radius_m, plan.height_m - district.scene.target_height_m) + 0.01
    return [Lens.all_round(slant_m, plan.quality)]


def plan_risk(brief: Brief[RiskPlan]) -> Solved:
    return required_first(_plan, brief, brief.plan.count)


def _plan(brief: Brief[RiskPlan]) -> Solved:
    plan, density, later = brief.plan, brief.inputs.density, brief.inputs.later_incidents
    assert density is not None
    hardware = brief.hardware_with(_lenses(brief.district, plan))
    require_mounts(hardware.district, hardware.mounts, plan)
    if (kept := hardware.given.unbuilt) > plan.count:
        raise InputError(
            f"{kept:,} cameras are kept, which is more than the count of {plan.count:,}. Raise "
            "it, keep fewer, or mark those that are built with existing = true."
        )
    plan = plan.model_copy(update={"count": plan.count - kept})
    progress("Listing what each possible camera sees")
    grid = density.grid
    ground = grid.within(hardware.district.area.outline)
    matters = ground if plan.check_from else density.share > 0
    options = list_options(
        hardware, grid, matters, plan.radius_m, plan.sigma_m or plan.radius_m / 4
    )
    problem = IndexProblem(options, density.share.ravel(), grid.cell_m)
    if not len(options.poses) or problem.most <= 0:
        raise InputError(
            "No allowed site sees any place where incidents happen. Add mounts, or raise radius_m."
        )

    progress("Choosing cameras")
    longest = max(plan.count, *CURVE_COUNTS)
    baseline = problem.published(longest, max(plan.radius_m, plan.spacing_m))
    greedy = problem.greedy(longest, plan.spacing_m)
    goal, in_view = plan.goal_for(hardware.district.idealised), problem.in_view
    published = baseline[: plan.count]
    best_index = problem.best(plan.count, plan.spacing_m, published)
    most_in_view = in_view.best(plan.count, plan.spacing_m, published, best_index)
    aimed_at, chosen = (problem, best_index) if goal == "index" else (in_view, most_in_view)
    is_revised = False
    if (start := brief.start(hardware)) is not None:
        revised = aimed_at.revised(plan.count, plan.spacing_m, _columns_of(start, options.poses))
        least = (1 - EFFORT.worst_loss) * aimed_at.index(chosen)
        if is_revised := aimed_at.index(revised) >= least:
            chosen = revised
            best_index, most_in_view = (
                (chosen, most_in_view) if goal == "index" else (best_index, chosen)
            )
    if len(chosen) < plan.count:
        warn(
            f"Only {len(chosen) + kept:,} of the {plan.count + kept:,} cameras are placed: "
            "no further one is allowed or adds anything."
        )
    index = problem.index(chosen)
    progress("Bounding the best possible")
    steps = max(round(_BOUND_STEPS * hardware.district.solver.effort), 1)
    bound = aimed_at.upper_bound(chosen, plan.count, steps)
    value = aimed_at.index(chosen)
    compared = {
        "plan": chosen,
        "most_in_view": most_in_view,
        "best_index": best_index,
        "published_greedy": published,
    }

    figures = {
        "goal": goal,
        "in_view": in_view.index(chosen),
        "goals": {
            name: {"in_view": in_view.index(c), "index": problem.index(c)}
            for name, c in compared.items()
        },
        "index": index,
        "index_share": index / problem.most,
        "index_of_all_sites": problem.most,
        "published_greedy_index": problem.index(published),
        "published_greedy_cameras": len(published),
        "curve": _curve(problem, greedy, baseline, plan.count, problem.index(best_index)),
    }
    if later is not None:
        evenly = replace(aimed_at, density=(ground / ground.sum()).astype(np.float32).ravel())
        compared["ignoring_incidents"] = evenly.best(plan.count, plan.spacing_m)
        figures["check"] = _check(
            hardware,
            later,
            {name: options.poses.only(np.array(c, dtype=int)) for name, c in compared.items()},
        )

    chosen.sort(key=lambda camera: (options.poses.site[camera], options.poses.bearing_deg[camera]))
    sites, cameras = hardware.build(options.poses.only(np.array(chosen, dtype=int)))
    layout = Layout(
        model="risk",
        sites=sites,
        cameras=cameras,
        status="optimal" if bound <= value * (1 + 1e-5) else "feasible",
        cost=price_of(sites, cameras),
        bound=bound,
        objective="index" if goal == "index" else "in_view",
        value=value,
        figures=figures,
        is_revised=is_revised,
    )
    worth = aimed_at.worth([*chosen, *options.given])
    return Solved(layout, hardware.rules, Worth(worth, aimed_at.most))


def _columns_of(poses: Poses, among: Poses) -> list[int]:
    near = np.flatnonzero(np.isin(among.site, poses.site))
    wanted = set(map(tuple, poses.as_matrix().tolist()))
    rows = among.only(near).as_matrix().tolist()
    return [int(column) for column, row in zip(near, rows, strict=True) if tuple(row) in wanted]


def _curve(
    problem: IndexProblem, greedy: list[int], baseline: list[int], count: int, index: float
) -> list[dict[str, Any]]:
    published = problem.curve(baseline, CURVE_COUNTS)
    points = []
    for cameras, own, theirs in zip(
        CURVE_COUNTS, problem.curve(greedy, CURVE_COUNTS), published, strict=True
    ):
        best = max(own, theirs, index if cameras >= count else 0)
        point = {"cameras": cameras, "index": best, "index_share": best / problem.most}
        points.append(point | {"published_greedy_index": theirs})
    return points


def _check(hardware: Hardware, later: Incidents, plans: dict[str, Poses]) -> dict[str, Any]:
    """The share of later incidents that each plan has in view, by the audit's rule."""
    district, later = hardware.district, within(later, hardware.district)
    if not later.weight.sum() > 0:
        raise InputError("No incident from check_from on lies in the area. Choose an earlier date.")
    shares = {
        name: share_in_view(district, hardware.build(poses)[1], later)
        for name, poses in plans.items()
    }
    return {"incidents": round(later.part.sum()), "in_view": shares}

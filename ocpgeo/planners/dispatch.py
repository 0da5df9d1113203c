"""Running a plan's model, then the cable, phases and audit that all models share."""

from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from ocpgeo.core.copies import changed
from ocpgeo.core.model.audit import Audit
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.recipe import PlanSettings
from ocpgeo.core.registry import model_named
from ocpgeo.core.runtime.notices import warn
from ocpgeo.core.runtime.workers import Workers, in_turn
from ocpgeo.planners.auditing.losses import shares_lost
from ocpgeo.planners.auditing.whole import audit_layout
from ocpgeo.planners.brief import Brief, PlanInputs, Solved
from ocpgeo.planners.building_cost import at_building_cost
from ocpgeo.planners.cabling import wired, with_laid_cable
from ocpgeo.planners.district import District
from ocpgeo.planners.given.earlier import compared_with, homes_of
from ocpgeo.planners.given.installed import place_installed
from ocpgeo.planners.mounts.brackets import warn_of_lower_brackets
from ocpgeo.planners.mounts.reading import reading_height_m
from ocpgeo.planners.naming import with_distinct_labels
from ocpgeo.planners.phases import with_phases


def make_plan(
    district: District, plan: PlanSettings, inputs: PlanInputs, workers: Workers = in_turn
) -> tuple[Layout, Audit]:
    return finished(
        brief_for(district, plan, inputs, workers), resolve_name(model_named(plan.model).solver)
    )


def brief_for(
    district: District, plan: PlanSettings, inputs: PlanInputs, workers: Workers
) -> Brief[Any]:
    installed = place_installed(inputs.installed, district, plan, homes_of(inputs.earlier))
    # A site with an id comes from a plan, which will have given it its cable.
    planned = {
        c.site_id for c, r in zip(installed.cameras, installed.records, strict=True) if r.site_id
    }
    built = [site for site in installed.sites if site.id in planned]
    district = with_laid_cable(district, built, installed.cameras)
    return Brief(district, plan, inputs, installed, workers)


def finished(brief: Brief[Any], solver: Callable[[Brief[Any]], Solved]) -> tuple[Layout, Audit]:
    """Solve a brief, and add the cable, the phases and the audit."""
    district, plan, inputs, installed = brief.district, brief.plan, brief.inputs, brief.installed
    solved = solver(brief)
    layout = at_building_cost(wired(solved.layout, district), district.tariff)
    layout = with_phases(layout, *solved.worth, plan.phases, solved.first)
    ptz_types = {name for name, lens in district.lenses.items() if lens.is_ptz}
    layout = replace(
        layout,
        sites=with_distinct_labels(layout.sites),
        cameras=[changed(c, ptz=True) if c.type in ptz_types else c for c in layout.cameras],
        stopped=brief.allowance.stopped,
        density=inputs.density,
        unaimed=installed.unaimed,
    )
    layout = compared_with(inputs.earlier, layout) if inputs.earlier else layout
    if len(district.scene.crowns):
        given_m = [plan.height_m, *(site.height_m for site in inputs.sites)]
        given_m += [c.height_m for c in inputs.kept if (c.height_m or 0) > plan.height_m]
        given_m += [c.height_m for c in installed.cameras]
        given_m += [reading_height_m(plan)] if district.passages else []
        warn_of_lower_brackets(layout.cameras, set(given_m))
    if layout.stopped:
        cause = "The time limit" if layout.stopped == "time limit" else "Ctrl-C"
        warn(f"{cause} cut the search short, so another run may give a different plan.")
    model, rules, exact_views = model_named(plan.model), solved.rules, solved.exact_views
    has_own_measure = not (model.aims_at_street and model.is_on_streets)
    shares = shares_lost(solved.worth, layout.cameras) if has_own_measure else None
    del solved  # a city's worth is large
    return layout, audit_layout(brief, layout, rules, exact_views, shares)

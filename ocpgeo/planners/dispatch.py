"""Running a plan's model, then the cable, phases and audit that all models share."""

import time
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from ocpgeo.core.arrays import Shapes
from ocpgeo.core.copies import changed
from ocpgeo.core.model.audit import Audit, FrontierAudit, NightAudit, TravelAudit, WidthAudit
from ocpgeo.core.model.plans import Camera, Layout
from ocpgeo.core.recipe import PlanSettings
from ocpgeo.core.registry import model_named
from ocpgeo.core.runtime.notices import counted, progress, warn
from ocpgeo.core.runtime.workers import Workers, in_turn
from ocpgeo.planners.brief import Brief, PlanInputs, Solved
from ocpgeo.planners.cabling import wired, with_laid_cable
from ocpgeo.planners.district import District
from ocpgeo.planners.given.earlier import compared_with, homes_of
from ocpgeo.planners.given.installed import place_installed
from ocpgeo.planners.incidents import incidents_in_view
from ocpgeo.planners.mounts.brackets import warn_of_lower_brackets
from ocpgeo.planners.mounts.reading import reading_height_m
from ocpgeo.planners.naming import with_distinct_labels
from ocpgeo.planners.phases import with_phases
from ocpgeo.planners.travel.audit import TravelAuditor
from ocpgeo.sight.audit.measures import (
    Sightings,
    audit_frontier_plan,
    audit_night,
    audit_plan,
    audit_width,
)
from ocpgeo.sight.audit.places import PlaceAuditor
from ocpgeo.sight.audit.reach import audit_reach
from ocpgeo.sight.poses.windows import PoseRules

_MUCH_UNSURE = 0.05


def make_plan(
    district: District, plan: PlanSettings, inputs: PlanInputs, workers: Workers = in_turn
) -> tuple[Layout, Audit]:
    installed = place_installed(inputs.installed, district, plan, homes_of(inputs.earlier))
    # A site with an id comes from a plan, which will have given it its cable.
    planned = {
        c.site_id for c, r in zip(installed.cameras, installed.records, strict=True) if r.site_id
    }
    built = [site for site in installed.sites if site.id in planned]
    district = with_laid_cable(district, built, installed.cameras)
    brief = Brief(district, plan, inputs, installed, workers)
    solved: Solved = resolve_name(model_named(plan.model).solver)(brief)
    layout = with_phases(wired(solved.layout, district), *solved.worth, plan.phases, solved.first)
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
    rules, exact_views = solved.rules, solved.exact_views
    del solved  # a city's worth is large
    audit = _audit(district, layout, rules, installed.cameras, exact_views)
    if inputs.incidents is None:
        return layout, audit
    in_view = incidents_in_view(district, layout.cameras, inputs.incidents, inputs.snapped)
    return layout, replace(audit, incidents=in_view)


def _audit(
    district: District,
    layout: Layout,
    rules: PoseRules,
    installed: list[Camera],
    exact_views: Shapes | None,
) -> Audit:
    progress("Auditing at every metre")
    started = time.perf_counter()
    viewer, centre, tolerance_deg = district.viewer, district.audit_targets, rules.tolerance_deg
    sightings = Sightings.of(viewer, layout.cameras, centre)

    def width_of(cameras: list[Camera]) -> WidthAudit | None:
        return audit_width(viewer, cameras, district.surface, centre, tolerance_deg)

    audit = audit_plan(viewer, sightings, centre, rules, district.zones, exact_views)
    today = Sightings.of(viewer, installed, centre)
    width = audit_width(viewer, layout.cameras, district.surface, centre, tolerance_deg, sightings)
    if width and len(district.scene.closed_land):
        _warn_if_much_is_unsure(width)
    night = None
    if any(camera.night_range_m for camera in layout.cameras):
        in_the_dark = [camera.at_night() for camera in layout.cameras]
        night = audit_night(viewer, in_the_dark, centre, district.zones, width_of(in_the_dark))
        if unlit := sum(camera.night_range_m is None for camera in layout.cameras):
            warn(
                f"No night_range_m is known for {counted(unlit, 'camera')}, which at night count "
                "as blind."
            )
    audit, night = _with_places(audit, night, district, layout.cameras, rules)
    auditor = TravelAuditor(district, rules) if district.travel else None
    is_read = bool(layout.figures.get("guarantees", {}).get("read"))

    def travel_of(cameras: list[Camera]) -> TravelAudit | None:
        return auditor.audit(cameras, draws_unread=is_read) if auditor else None

    def frontier_audit(cameras: list[Camera]) -> FrontierAudit:
        own = audit_frontier_plan(viewer, cameras, centre, district.zones, width_of(cameras))
        return replace(own, travel=travel_of(cameras))

    return replace(
        audit,
        width=width,
        installed_seen_m=float(centre.street_m[centre.in_every_direction(today.seen)].sum()),
        night=night,
        frontier=[frontier_audit(one.cameras) for one in layout.frontier],
        travel=travel_of(layout.cameras),
        reach=audit_reach(viewer, sightings, centre, district.lenses, district.zones),
        seconds=time.perf_counter() - started,
    )


def _with_places(
    audit: Audit,
    night: NightAudit | None,
    district: District,
    cameras: list[Camera],
    rules: PoseRules,
) -> tuple[Audit, NightAudit | None]:
    """Add to each zone's figures whether it is met, and its places."""
    by_day: dict[str, Any] = {}
    by_night: dict[str, Any] = {}
    if any(zone.asks_to_be_seen for zone in district.zones):
        targets = district.in_places(district.audit_targets)
        auditor = PlaceAuditor(district.viewer, rules, district.zones, targets, district.passages)
        by_day, by_night = auditor.figures(cameras, has_lamps=night is not None)
        audit = replace(audit, readings=auditor.readings(cameras))

    def joined(zones: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
        private = {
            name: not own["in_view_of"] for name, own in zones.items() if "in_view_of" in own
        }
        return {n: own | {"met": private.get(n)} | more.get(n, {}) for n, own in zones.items()}

    night = night and replace(night, zones=joined(night.zones, by_night))
    return replace(audit, zones=joined(audit.zones, by_day)), night


def _warn_if_much_is_unsure(width: WidthAudit) -> None:
    if (unsure := width.seen_fraction - width.sure_fraction) >= _MUCH_UNSURE:
        warn(
            f"{unsure:.0%} of the street is seen only across closed land, or at the very edge of a "
            'view. Unmapped houses may hide it, so go by "sure" and not by "seen". '
            "More kinds of `mounts`, or footprints in scene.buildings, can make a plan surer."
        )

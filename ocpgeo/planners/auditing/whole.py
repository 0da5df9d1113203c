"""Measuring a finished plan: street, places, travel, homes, signs and losses."""

import time
from dataclasses import replace
from typing import Any

from ocpgeo.core.arrays import Floats, Shapes
from ocpgeo.core.model.audit import Audit, FrontierAudit, NightAudit, TravelAudit, WidthAudit
from ocpgeo.core.model.plans import Camera, Layout
from ocpgeo.core.registry import model_named
from ocpgeo.core.runtime.notices import counted, progress, warn
from ocpgeo.core.runtime.parallel import meanwhile
from ocpgeo.planners.auditing.compared import compared
from ocpgeo.planners.auditing.losses import audit_losses
from ocpgeo.planners.brief import Brief
from ocpgeo.planners.district import District
from ocpgeo.planners.incidents import incidents_in_view
from ocpgeo.planners.signs import place_signs
from ocpgeo.planners.travel.audit import TravelAuditor
from ocpgeo.sight.audit.homes import audit_homes, count_homes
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


def audit_layout(
    brief: Brief[Any],
    layout: Layout,
    rules: PoseRules,
    exact_views: Shapes | None,
    shares_lost: Floats | None,
) -> Audit:
    district, inputs, installed = brief.district, brief.inputs, brief.installed.cameras
    progress("Auditing at every metre")
    started = time.perf_counter()
    viewer, centre, tolerance_deg = district.viewer, district.audit_targets, rules.tolerance_deg
    sightings = Sightings.of(viewer, layout.cameras, centre)

    def width_of(cameras: list[Camera]) -> WidthAudit | None:
        return audit_width(viewer, cameras, district.surface, centre, tolerance_deg)

    is_on_streets = model_named(layout.model).is_on_streets
    with meanwhile(
        lambda: place_signs(district, layout.cameras) if is_on_streets else None
    ) as find:
        audit = audit_plan(viewer, sightings, centre, rules, district.zones, exact_views)
        surface = district.surface
        width = audit_width(viewer, layout.cameras, surface, centre, tolerance_deg, sightings)
        signs = find()
    today = Sightings.of(viewer, installed, centre)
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
    asked = layout.figures.get("guarantees", {})
    is_read = bool(asked.get("read"))

    def travel_of(cameras: list[Camera]) -> TravelAudit | None:
        return auditor.audit(cameras, draws_unread=is_read) if auditor else None

    def frontier_audit(cameras: list[Camera]) -> FrontierAudit:
        given = viewer, cameras, centre, district.zones, width_of(cameras), audit
        is_counted = audit.privacy.get("homes_in_view") is not None
        homes = count_homes(district.dwellings, cameras) if is_counted else None
        return replace(audit_frontier_plan(*given), travel=travel_of(cameras), homes_in_view=homes)

    if signs is not None:
        masks, unknown, figures = audit_homes(district.dwellings, layout.cameras)
        figures["signs"] = len(signs.geometry)
        audit = replace(
            audit, layers={"masks": masks, "signs": signs}, privacy=figures, unknown_in_view=unknown
        )
    if inputs.incidents is not None:
        in_view = incidents_in_view(district, layout.cameras, inputs.incidents, inputs.snapped)
        audit = replace(audit, incidents=in_view)
    has_guarantee = asked.get("cordon") or asked.get("max_unseen_m")
    kept_by = (auditor, asked) if auditor and has_guarantee else None
    audit = replace(
        audit,
        width=width,
        losses=audit_losses(district, sightings, width, shares_lost, kept_by, rules.night),
        installed_seen_m=float(centre.street_m[centre.in_every_direction(today.seen)].sum()),
        night=night,
        frontier=[frontier_audit(one.cameras) for one in layout.frontier],
        travel=travel_of(layout.cameras),
        reach=audit_reach(viewer, sightings, centre, district.lenses, district.zones),
    )
    alike = compared(brief, layout.cameras, rules, auditor, audit) if is_on_streets else None
    return replace(audit, compared=alike, seconds=time.perf_counter() - started)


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
        audit = replace(
            audit, readings=auditor.readings(cameras), lost_places=auditor.losses(cameras)
        )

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

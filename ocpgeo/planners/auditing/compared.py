"""A plan's measures by one rule that does not depend on its own settings.

The rule is the detail that detects a person, by day, with the usual error in aiming.
"""

from dataclasses import replace
from typing import Any

from ocpgeo.core.copies import changed
from ocpgeo.core.geometry.optics import DORI_PX_PER_M
from ocpgeo.core.model.audit import Audit
from ocpgeo.core.model.plans import Camera
from ocpgeo.planners.brief import Brief
from ocpgeo.planners.district import USUAL_TOLERANCE_DEG
from ocpgeo.planners.incidents import incidents_in_view
from ocpgeo.planners.travel.audit import TravelAuditor
from ocpgeo.sight.audit.measures import Sightings, audit_width
from ocpgeo.sight.poses.windows import PoseRules

_PX_PER_M = DORI_PX_PER_M["detect"]


def compared(
    brief: Brief[Any],
    cameras: list[Camera],
    rules: PoseRules,
    auditor: TravelAuditor | None,
    own: Audit,
) -> dict[str, Any] | None:
    """Measure these cameras again, unless the plan's `own` audit was by that very rule."""
    district, inputs, centre = brief.district, brief.inputs, brief.district.audit_targets
    tolerance_deg = rules.tolerance_deg
    if brief.plan.tolerance_deg is not None:
        tolerance_deg = 0.0 if district.idealised else USUAL_TOLERANCE_DEG
    # A range that was given with no density is how far the camera is of any use.
    records = zip(brief.installed.cameras, brief.installed.records, strict=True)
    fixed = {camera.id for camera, record in records if record.range_m and not record.px_per_m}

    def at_that_detail(camera: Camera) -> Camera:
        times = 1 if camera.id in fixed else camera.px_per_m / _PX_PER_M
        return changed(camera, range_m=camera.range_m * times, px_per_m=_PX_PER_M)

    same = [c if c.px_per_m == _PX_PER_M else at_that_detail(c) for c in cameras]
    width, travel, incidents = own.width, own.travel, own.incidents
    seen_m = float(own.street_seen_m.sum())
    night_m = float(own.night.street_seen_m.sum()) if own.night else None

    def street_m(some: list[Camera]) -> float:
        seen = centre.in_every_direction(Sightings.of(district.viewer, some, centre).seen)
        return float(centre.street_m[seen].sum())

    installed = list(map(at_that_detail, brief.installed.cameras))
    is_measured = installed == brief.installed.cameras
    installed_m = own.installed_seen_m if is_measured else street_m(installed)
    if same != cameras:
        seen_m = street_m(same)
        night_m = street_m([camera.at_night() for camera in same]) if own.night else None
        if inputs.incidents is not None:
            incidents = incidents_in_view(district, same, inputs.incidents, inputs.snapped)
    if same != cameras or tolerance_deg != rules.tolerance_deg:
        width = audit_width(district.viewer, same, district.surface, centre, tolerance_deg)
    if auditor and (width is not own.width or rules.night):
        by_day = replace(rules, tolerance_deg=tolerance_deg, night=False)
        travel = auditor.by_rules(by_day).audit(same)
    if not (whole_m := float(district.network.streets.length_m.sum())):
        return None
    return {
        "seen_fraction": round(seen_m / whole_m, 6),
        "sure_fraction": width and round(width.sure_fraction, 6),
        "night_seen_fraction": night_m and round(night_m / whole_m, 6),
        "incidents_in_view": incidents and incidents["in_view"],
        "travel": travel.modes if travel else {},
        "installed_seen_fraction": round(installed_m / whole_m, 6),
    }

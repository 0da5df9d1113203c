"""Running a plan's model, then the audit and the phasing that all models share."""

import time
from dataclasses import dataclass, field, replace

from scipy import sparse

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.grid import Density, Incidents
from ocpgeo.core.model.audit import Audit, WidthAudit
from ocpgeo.core.model.mapdata import InstalledCamera, OwnSite
from ocpgeo.core.model.plans import Camera, EarlierPlan, Layout
from ocpgeo.core.recipe import (
    JunctionPlan,
    PlanSettings,
    RiskPlan,
    SightlinePlan,
    SitedPlan,
    VenuePlan,
)
from ocpgeo.core.runtime.notices import counted, progress, warn
from ocpgeo.core.runtime.workers import Workers, in_turn
from ocpgeo.planners.cabling import wired
from ocpgeo.planners.district import District
from ocpgeo.planners.given.earlier import compared_with, earlier_poses, homes_of
from ocpgeo.planners.given.installed import GivenCameras, place_installed
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.junctions import plan_junctions
from ocpgeo.planners.mounts.brackets import warn_of_lower_brackets
from ocpgeo.planners.naming import with_distinct_labels
from ocpgeo.planners.phases import with_phases
from ocpgeo.planners.risk import plan_risk, risk_lenses
from ocpgeo.planners.sightlines import plan_sightlines, weighed, with_land_crossings
from ocpgeo.planners.venue import allowed_on, plan_venue, venue_layout
from ocpgeo.sight.audit.measures import (
    Sightings,
    audit_frontier_plan,
    audit_night,
    audit_plan,
    audit_width,
)
from ocpgeo.sight.targets.points import Targets

_MUCH_UNSURE = 0.05


@dataclass(frozen=True)
class PlanInputs:
    """What was read from a plan's own files."""

    installed: list[InstalledCamera] = field(default_factory=list)
    sites: list[OwnSite] = field(default_factory=list)
    density: Density | None = None
    later_incidents: Incidents | None = None  # held back, to check a risk plan on
    kept: list[InstalledCamera] = field(default_factory=list)  # not built yet
    earlier: EarlierPlan | None = None


def make_plan(
    district: District, plan: PlanSettings, inputs: PlanInputs, workers: Workers = in_turn
) -> tuple[Layout, Audit]:
    earlier = inputs.earlier
    installed = place_installed(inputs.installed, district, plan, homes := homes_of(earlier))
    centre, exact_views = district.audit_targets, None
    targets = centre
    if isinstance(plan, JunctionPlan):
        layout, rules = plan_junctions(district, plan, installed)
    elif isinstance(plan, VenuePlan):
        answer = plan_venue(district.zones[0].shape, plan, district.solver)
        layout, exact_views = venue_layout(answer, district, plan)
        rules = allowed_on(answer.floor, district, plan)
    else:
        assert isinstance(plan, SitedPlan)
        lenses = risk_lenses(district, plan) if isinstance(plan, RiskPlan) else None
        hardware = Hardware.of(district, plan, inputs.sites, installed, lenses, inputs.kept, homes)
        rules = hardware.rules
        start = earlier_poses(earlier, hardware) if earlier and earlier.is_start else None
        if isinstance(plan, SightlinePlan):
            targets = district.street_targets(rules.lenses, plan.quality, plan.night)
            targets = with_land_crossings(
                weighed(targets, district, plan, inputs.density), hardware
            )
            layout = plan_sightlines(hardware, plan, targets, inputs.density, workers, start)
        elif isinstance(plan, RiskPlan) and inputs.density:
            layout = plan_risk(hardware, plan, inputs.density, inputs.later_incidents, start)
        else:
            layout = _as_given(hardware.installed)
    if not isinstance(plan, RiskPlan):  # which routes its cable before it phases
        layout = wired(layout, district)
    layout = replace(layout, sites=with_distinct_labels(layout.sites))
    layout = compared_with(earlier, layout) if earlier else layout
    if len(district.scene.crowns):
        given_m = [plan.height_m, *(site.height_m for site in inputs.sites)]
        given_m += [c.height_m for c in inputs.kept if (c.height_m or 0) > plan.height_m]
        warn_of_lower_brackets(layout.cameras, {*given_m, *(c.height_m for c in installed.cameras)})
    if layout.stopped:
        cause = "The time limit" if layout.stopped == "time limit" else "Ctrl-C"
        warn(f"{cause} cut the search short, so another run may give a different plan.")

    progress("Auditing at every metre")
    started = time.perf_counter()
    viewer, tolerance_deg = district.viewer, rules.tolerance_deg
    sightings = Sightings.of(viewer, layout.cameras, centre)
    if not isinstance(plan, RiskPlan):  # which is phased by its index
        is_strict = tolerance_deg or rules.night or len(viewer.scene.closed_land)
        sure = sightings
        if is_strict or targets.xyz is not centre.xyz:
            sure = Sightings.as_planned(viewer, layout.cameras, targets, rules)
        layout = _phased(layout, sure, targets, plan.phases)
        sightings = replace(sightings, cameras=layout.cameras)

    def width_of(cameras: list[Camera]) -> WidthAudit | None:
        return audit_width(viewer, cameras, district.surface, centre, tolerance_deg)

    audit = audit_plan(viewer, sightings, centre, rules, district.zones, exact_views)
    today = Sightings.of(viewer, installed.cameras, centre)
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
    return replace(layout, density=inputs.density, unaimed=installed.unaimed), replace(
        audit,
        width=width,
        installed_seen_m=float(centre.street_m[centre.in_every_direction(today.seen)].sum()),
        night=night,
        frontier=[
            audit_frontier_plan(viewer, one.cameras, centre, district.zones, width_of(one.cameras))
            for one in layout.frontier
        ],
        seconds=time.perf_counter() - started,
    )


def _warn_if_much_is_unsure(width: WidthAudit) -> None:
    if (unsure := width.seen_fraction - width.sure_fraction) >= _MUCH_UNSURE:
        warn(
            f"{unsure:.0%} of the street is seen only across closed land, or at the very edge of a "
            'view. Unmapped houses may hide it, so go by "sure" and not by "seen".'
        )


def _phased(layout: Layout, sightings: Sightings, targets: Targets, phases: int) -> Layout:
    """Order the cameras by the weight of the targets that each is sure to see."""
    seen = sightings.matrix
    worth = sparse.csc_array((targets.weight[seen.indices], seen.indices, seen.indptr), seen.shape)
    return with_phases(layout, worth, targets.weight.sum(), phases)


def _as_given(installed: GivenCameras) -> Layout:
    if not installed.cameras and not installed.unaimed:
        raise InputError("There is no camera to audit. Give cameras with positions and bearings.")
    cost = installed.cost
    return Layout("audit", installed.sites, installed.cameras, "feasible", cost, cost)

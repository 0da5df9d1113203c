"""What a model is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, TypeVar

from ocpgeo.core.arrays import Shapes
from ocpgeo.core.copies import changed
from ocpgeo.core.geometry.grid import Density, Incidents
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.mapdata import InstalledCamera, OwnSite
from ocpgeo.core.model.plans import EarlierPlan, Layout, with_overheads
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.recipe import PlanSettings, SitedPlan
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.district import District
from ocpgeo.planners.given.earlier import earlier_poses, homes_of
from ocpgeo.planners.given.installed import GivenCameras
from ocpgeo.planners.given.kept import with_kept
from ocpgeo.planners.given.kept_sites import Offer
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.mounts.listing import list_mounts, mount_ids
from ocpgeo.planners.phases import Worth
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.windows import PoseRules

P = TypeVar("P", bound=PlanSettings)


@dataclass(frozen=True)
class PlanInputs:
    """What was read from a plan's own files."""

    installed: list[InstalledCamera] = field(default_factory=list)
    sites: list[OwnSite] = field(default_factory=list)
    density: Density | None = None
    later_incidents: Incidents | None = None  # held back, to check a risk plan on
    kept: list[InstalledCamera] = field(default_factory=list)  # not built yet
    earlier: EarlierPlan | None = None
    incidents: Incidents | None = None  # the area's, which every plan is measured on
    snapped: int = 0  # how many of their records were spread


@dataclass(frozen=True)
class Solved:
    """A model's answer, with what is needed to phase and to audit it."""

    layout: Layout
    rules: PoseRules  # by which the audit judges what could have been seen
    worth: Worth
    exact_views: Shapes | None = None  # of each camera, if the model has them
    first: Sequence[int] = ()  # the cameras to be built before all others


@dataclass(frozen=True)
class Brief(Generic[P]):
    """One plan to be made: its district, its settings, and what its files hold."""

    district: District
    plan: P
    inputs: PlanInputs
    installed: GivenCameras
    workers: Workers
    built_first: Hardware | None = None  # with the cameras of the required places as given

    @cached_property
    def allowance(self) -> Allowance:
        return Allowance.starting_now(self.district.solver)

    @cached_property
    def hardware(self) -> Hardware:
        return self.hardware_with(None)

    def having_built(self, poses: Poses) -> "Brief[P]":
        """Count these cameras as given from here on, with the same allowance."""
        others = (zone for zone in self.district.zones if not zone.required)
        hardware = self.hardware.having_built(poses, any(zone.needs_near_mounts for zone in others))
        return changed(self, allowance=self.allowance, hardware=hardware, built_first=hardware)

    def for_goal_of(self, other: "Brief[P]") -> "Brief[P]":
        """Take the goal and the allowance of another brief, and keep this one's hardware."""
        hardware = changed(self.hardware, max_cameras=getattr(other.plan, "max_cameras", None))
        return changed(self, plan=other.plan, allowance=other.allowance, hardware=hardware)

    def hardware_with(self, lenses: list[Lens] | None) -> Hardware:
        """List the mounts of a `SitedPlan`, with these lenses or else its own."""
        district, plan, own, given = self.district, self.plan, self.inputs.sites, self.installed
        assert isinstance(plan, SitedPlan)
        lenses = lenses or district.named_lenses(plan.cameras)
        if first := self.built_first:
            rules = first.mounts.pose_rules(district, lenses, plan, plan.bearing_step_deg)
            return replace(first, rules=rules)
        mounts = list_mounts(district, plan, own, given)
        if kept := self.inputs.kept:
            offer, homes = (
                Offer(mounts, mount_ids(district, mounts, own, given)),
                homes_of(self.inputs.earlier),
            )
            given, mounts = with_kept(given, kept, offer, homes, district, plan, lenses)
        sites, cameras = with_overheads(given.sites, given.cameras, district.tariff)
        given = replace(given, sites=sites, cameras=cameras)
        mounts = replace(mounts, cost=mounts.cost + district.tariff.site_overhead * mounts.is_new)
        rules = mounts.pose_rules(district, lenses, plan, plan.bearing_step_deg)
        return Hardware(district, mounts, rules, own, given, getattr(plan, "max_cameras", None))

    def start(self, hardware: Hardware) -> Poses | None:
        """List the cameras of the earlier plan, if this one is to go on from it."""
        earlier = self.inputs.earlier
        return earlier_poses(earlier, hardware) if earlier and earlier.is_start else None

    def phased_by_metres(self, layout: Layout, rules: PoseRules) -> Solved:
        """Value each camera by the audit's points that it is sure to see."""
        points = self.district.audit_targets
        seen = Sightings.as_planned(self.district.viewer, layout.cameras, points, rules)
        return Solved(layout, rules, Worth.of(seen, points.weight))

"""What each target of a sightline plan is worth, and how it may be seen."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.grid import Density
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.planners.district import District
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.placement import PlacementProblem
from ocpgeo.sight.poses.reasons import why_unreachable
from ocpgeo.sight.targets.points import Targets, standing_targets, with_zone_rules


def weighed(
    targets: Targets, district: District, plan: SightlinePlan, density: Density | None
) -> Targets:
    """Apply the plan's own weights and backup, on top of the zones'."""
    weight = targets.weight
    if plan.road_weights:
        by_class = [plan.road_weights.get(name, 1.0) for name in district.network.streets.classes]
        weight = weight * np.array([*by_class, 1.0])[targets.street]
    if density is not None:
        # Scaled so that the average metre still weighs 1.
        every = district.audit_targets
        if not (mean := np.average(density.at(every.xyz[:, :2]), weights=every.weight)) > 0:
            raise InputError("No incident lies near a street. Raise density_sigma_m.")
        weight = weight * (
            1 - plan.incident_share + plan.incident_share * density.at(targets.xyz[:, :2]) / mean
        )
    return replace(targets, weight=weight, backup=targets.backup | plan.backup)


def with_land_crossings(targets: Targets, hardware: Hardware) -> Targets:
    """Let closed land be crossed for the targets that no allowed camera sees in any other way."""
    district = hardware.district
    if not len(district.scene.closed_land):
        return targets
    why = why_unreachable(district.viewer, hardware.rules, targets, district.zones)
    return replace(targets, only_across_land=why != 0)


def audited_targets(
    placement: PlacementProblem, plan: SightlinePlan, density: Density | None
) -> list[Targets]:
    """Weigh the audit's own points, on which a share must hold too: the lines and the surface."""
    district = placement.hardware.district
    if district.surface is None:
        return []
    centre, xyz = district.audit_targets, district.surface.points.xyz
    on_street = np.flatnonzero(centre.street >= 0)
    nearest = on_street[KDTree(centre.xyz[on_street, :2]).query(xyz[:, :2])[1]]
    if not isinstance(surface := district.surface.points, Targets):
        surface = replace(standing_targets(district.scene, xyz[:, :2], 1.0), xyz=xyz)
    surface = replace(surface, street=centre.street[nearest])
    # The share may be met in a watched area, which is no part of the streets' surface.
    has_watched = (centre.zone >= 0).any()
    measures = [centre] if has_watched else [centre, with_zone_rules(surface, district.zones)]
    return [
        with_land_crossings(weighed(each, district, plan, density), placement.hardware)
        for each in measures
    ]

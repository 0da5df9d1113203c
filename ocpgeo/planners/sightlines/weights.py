"""What each target of a sightline plan is worth, and how it may be seen."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.recipe.plans import JUNCTION_M
from ocpgeo.planners.brief import Brief
from ocpgeo.planners.district import District
from ocpgeo.planners.places.rows import across_land_if_need_be, with_lanes
from ocpgeo.planners.sightlines.points import StreetPoints
from ocpgeo.sight.targets.points import Targets, standing_targets, with_zone_rules
from ocpgeo.sight.targets.readings import streets_of


def weighed(targets: Targets, brief: Brief[SightlinePlan], has_lanes: bool = False) -> StreetPoints:
    """Apply the plan's weights and backup, on top of the zones', and the rule of closed land."""
    district, plan, density = brief.district, brief.plan, brief.inputs.density
    weight = targets.weight
    if plan.road_weights:
        weight = weight * _class_weights(targets, district, plan.road_weights)
    if density is not None:
        # Scaled so that the average metre still weighs 1.
        every = district.audit_targets
        if not (mean := np.average(density.at(every.xyz[:, :2]), weights=every.weight)) > 0:
            raise InputError("No incident lies near a street. Raise density_sigma_m.")
        weight = weight * (
            1 - plan.incident_share + plan.incident_share * density.at(targets.xyz[:, :2]) / mean
        )
    weight = at_junctions(weight, targets, district, plan.junction_weight_for(district.idealised))
    points = StreetPoints.of(replace(targets, weight=weight))
    if has_lanes:
        points = with_lanes(points, district, required=False if brief.built_first else None)
    points = replace(points, backup=points.backup | plan.backup)
    has_closed_land = len(district.scene.closed_land) > 0
    return across_land_if_need_be(points, brief.hardware) if has_closed_land else points


def at_junctions(weight: Floats, targets: Targets, district: District, times: float) -> Floats:
    """Multiply the weight of the street around each place where three streets or more meet."""
    if times == 1:
        return weight
    network = district.network
    index = KDTree(network.junctions.xy[network.is_crossroads])
    away_m = index.query(targets.xyz[:, :2], distance_upper_bound=JUNCTION_M)[0]
    return np.where(np.isfinite(away_m) & (targets.zone < 0), times * weight, weight)


def _class_weights(targets: Targets, district: District, by_class: Mapping[str, float]) -> Floats:
    """Look up the weight of each target's street, or of the square on which it lies."""
    street, classes = streets_of(targets), district.network.streets.classes
    weight = np.array([*(by_class.get(name, 1.0) for name in classes), 1.0])[street]
    if district.roadway is not None and len(squares := district.roadway.squares):
        loose = np.flatnonzero((street >= 0) & (targets.piece_m == 0))  # on no street's track
        points = shapely.points(targets.xyz[loose, :2])
        point, square = shapely.STRtree(squares.geometry).query(points, "within")
        weight[loose[point]] = [by_class.get(name, 1.0) for name in squares.road_class[square]]
    return np.asarray(weight)


def audited_points(brief: Brief[SightlinePlan]) -> list[StreetPoints]:
    """Weigh the audit's own points, on which a share must hold too: the lines and the surface."""
    district = brief.district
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
    return [weighed(each, brief) for each in measures]

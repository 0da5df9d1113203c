"""Keeping the junction model's cameras from looking into privacy zones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.geometry.optics import level_tilt_deg
from ocpgeo.core.model.network import StreetEnd
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.junctions.aiming import aimed_cameras
from ocpgeo.planners.mounts.table import Mounts
from ocpgeo.sight.poses.windows import PoseRules, intrudes, private_offsets, windows_at


@dataclass(frozen=True)
class Intrusions:
    """The street ends from which a camera that is aimed along the street would intrude."""

    turned: dict[StreetEnd, Camera]  # the camera in another pose, which does not
    barred: Flags  # (streets, 2): every pose that shows any of the street intrudes


def find_intrusions(district: District, plan: JunctionPlan, mounts: Mounts) -> Intrusions:
    """Try a camera at every street end. `mounts` has one mount for each junction."""
    ends = district.network.streets.ends
    found = Intrusions({}, np.zeros(ends.shape, dtype=bool))
    rules = mounts.pose_rules(district, [district.lens(plan.camera)], plan)
    if not len(near := np.flatnonzero(near_privacy(rules))):
        return found
    leaving = [end for junction in near.tolist() for end in district.network.leaving(junction)]
    site = np.array([ends[end] for end in leaving], dtype=int)
    aimed = aimed_cameras(district, plan, mounts.only(site), leaving)
    safe = kept_private(aimed, site, leaving, district, rules)
    for end, wanted, camera in zip(leaving, aimed, safe, strict=True):
        if camera is None:
            found.barred[end] = True
        elif camera is not wanted:
            found.turned[end] = camera
    return found


def near_privacy(rules: PoseRules, margin_m: float = 0.0) -> Flags:
    """Mark the sites that have a privacy zone within a camera's reach and this margin."""
    if not len(rules.private):
        return np.zeros(len(rules.eyes_xyz), dtype=bool)
    away_m = KDTree(rules.private.xyz[:, :2]).query(rules.eyes_xyz[:, :2])[0]
    return np.asarray(away_m <= rules.intruding_m + margin_m)


def kept_private(
    cameras: Sequence[Camera],
    site: Ints,
    leaving: Sequence[StreetEnd],
    district: District,
    rules: PoseRules,
) -> list[Camera | None]:
    """Turn each camera that would intrude. One that no pose saves becomes None."""
    safe: list[Camera | None] = list(cameras)
    for number in np.flatnonzero(near_privacy(rules)[site]).tolist():
        camera, at = cameras[number], int(site[number])
        private = private_offsets(district.viewer, rules, rules.eyes_xyz[at])
        grid_bearing_deg = camera.bearing_deg + rules.north_deg[[at]]
        lowest_deg = camera.tilt_deg
        if not rules.may_look_over_privacy:
            lowest_deg = max(lowest_deg, level_tilt_deg(camera.vfov_deg))
        tilt_deg = np.arange(camera.tilt_deg, lowest_deg + 0.5)
        if intrudes(private, rules, rules.lenses[0], grid_bearing_deg, tilt_deg).any():
            safe[number] = best_for_street(camera, district, rules, at, leaving[number][0])
    return safe


def best_for_street(
    camera: Camera, district: District, rules: PoseRules, site: int, street: int
) -> Camera | None:
    """Give a camera the allowed pose that shows the most of the street, if one shows any."""
    targets = district.audit_targets
    near = targets.near(camera.xy, camera.range_m)
    own = near[targets.street[near] == street]
    for windows in windows_at(district.viewer, rules, site, targets, own):
        if len(windows.sizes):
            best = windows.sizes.argmax()
            bearing_deg, tilt_deg = windows.bearing_deg[best], windows.tilt_deg[best]
            return replace(camera, bearing_deg=float(bearing_deg), tilt_deg=float(tilt_deg))
    return None

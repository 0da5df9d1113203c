"""Setting the lens of each junction camera that can zoom."""

from dataclasses import replace

import numpy as np

from ocpgeo.core.geometry.optics import Lens, level_tilt_deg
from ocpgeo.core.model.plans import Camera
from ocpgeo.planners.district import District
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.windows import PoseRules, intrudes, private_offsets


def with_lenses_set(
    cameras: dict[int, Camera], lens: Lens, rules: PoseRules, district: District
) -> dict[int, Camera]:
    """Give each street's camera the setting that is sure to see the most of that street."""
    if lens.zoom_deg is None or not cameras:
        return cameras
    targets = district.street_targets([lens], rules.px_per_m, rules.night)
    best, most = dict(cameras), dict.fromkeys(cameras, -1.0)
    least_deg = 2 * rules.tolerance_deg
    usable = [one for one in lens.settings() if min(one.hfov_deg, 2 * one.vfov_deg) > least_deg]
    for setting in [lens, *usable]:  # the first is how they were aimed, and may always stay
        tried = [_set_to(setting, camera) for camera in cameras.values()]
        seen = Sightings.as_planned(district.viewer, tried, targets, rules)
        for number, (street, camera) in enumerate(zip(cameras, tried, strict=True)):
            which = seen.points_of(number)
            weight = float(targets.weight[which[targets.street[which] == street]].sum())
            if weight > most[street] + 1e-9 and (
                setting is lens or not _looks_into_privacy(camera, setting, rules, district)
            ):
                best[street], most[street] = camera, weight
    return best


def _set_to(setting: Lens, camera: Camera) -> Camera:
    """Zoom a camera, and keep the top of its picture where it was."""
    tilt_deg = camera.tilt_deg + level_tilt_deg(setting.vfov_deg) - level_tilt_deg(camera.vfov_deg)
    camera = replace(camera, hfov_deg=setting.hfov_deg, vfov_deg=setting.vfov_deg)
    return replace(camera, range_m=setting.range_m(camera.px_per_m), tilt_deg=min(tilt_deg, 90.0))


def _looks_into_privacy(camera: Camera, lens: Lens, rules: PoseRules, district: District) -> bool:
    if not len(rules.private):
        return False
    (eye,), zoomed = district.viewer.eyes([camera]), replace(rules, lenses=[lens])
    private = private_offsets(district.viewer, zoomed, eye.xyz)
    pose = np.array([eye.grid_bearing_deg]), np.array([camera.tilt_deg])
    return bool(intrudes(private, zoomed, lens, *pose).any())

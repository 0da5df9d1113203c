"""The doors, faces and plates that a camera must have in its picture, to be drawn over it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.doors import DOORSTEP_M
from ocpgeo.core.geometry.optics import PANORAMIC_DEG
from ocpgeo.core.model.audit import Readings
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.runtime.notices import listed
from ocpgeo.sight.rays.ray_kernels import CLEAR
from ocpgeo.sight.rays.viewer import Eye, Viewer

_UP = np.array([0.0, 0.0, 1.0])
_BOX = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)]) / 2
_SIZES_M = {"faces": (0.2, 0.26), "plates": (0.52, 0.11), "door": (1.0, 2.1)}
_NEAREST_M = 0.3


def reading_marks(
    viewer: Viewer, eye: Eye, camera: int, readings: Readings | None, zones: Sequence[Zone]
) -> dict[str, Any]:
    """Give a camera's outlines in hundredths of its picture, and a sentence on what it reads."""
    if readings is None or not len(own := readings.only(readings.camera == camera)):
        return {"marks": [], "reads": ""}
    outlines = []
    for xyz, purpose in zip(own.xyz, own.purpose, strict=True):
        east, north, _ = xyz - eye.xyz
        outlines.append(_box(xyz, math.atan2(east, north), purpose))
        if purpose == "faces":
            down_m = np.array([[_SIZES_M[purpose][1] / 2], [viewer.scene.target_height_m]])
            outlines.append(xyz - down_m * _UP)
    for zone in zones:
        doors = zone.places.only(zone.places.is_door & np.isin(zone.places.name, own.place))
        is_clear = viewer.blockers(eye.xyz, viewer.scene.targets_xyz(doors.door_xy)) == CLEAR
        for xy, out in zip(
            doors.door_xy[is_clear], np.radians(doors.out_deg[is_clear]), strict=True
        ):
            wall_xy = xy - DOORSTEP_M * np.array([math.sin(out), math.cos(out)])
            middle = np.append(wall_xy, viewer.scene.floor_m(xy[None]) + _SIZES_M["door"][1] / 2)
            outlines.append(_box(middle, out, "door"))
    marks = list(filter(None, (_in_picture(outline, eye) for outline in outlines)))
    what, where = (
        " and ".join(sorted(set(own.purpose))),
        listed([f"'{name}'" for name in dict.fromkeys(own.place)], 3),
    )
    return {
        "marks": marks,
        "reads": f"It must read {what} at {where}{', as outlined' * bool(marks)}.",
    }


def _box(middle: Floats, facing: float, kind: str) -> Floats:
    across = np.array([math.cos(facing), -math.sin(facing), 0])
    return np.asarray(middle + (_BOX * _SIZES_M[kind]) @ np.array([across, _UP]))


def _in_picture(xyz: Floats, eye: Eye) -> str:
    """Project an outline. It is empty in a panorama, or if it reaches behind the camera."""
    pan, tilt, *fields = np.radians(eye.view_deg)
    ahead = np.array(
        [math.sin(pan) * math.cos(tilt), math.cos(pan) * math.cos(tilt), -math.sin(tilt)]
    )
    right = np.array([math.cos(pan), -math.sin(pan), 0])
    depth, *sides = np.array([ahead, right, np.cross(ahead, right)]) @ (xyz - eye.xyz).T
    if eye.camera.hfov_deg >= PANORAMIC_DEG or depth.min() < _NEAREST_M:
        return ""
    corners = 50 + 50 * np.transpose(sides / depth) / np.tan(np.array(fields) / 2)
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)

"""The doors, faces and plates that a camera must have in its picture, to be drawn over it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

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


class Marks(NamedTuple):
    """Outlines in hundredths of a camera's picture, and a sentence on what it reads."""

    outlines: list[Floats]
    reads: str


def reading_marks(
    viewer: Viewer, eye: Eye, camera: int, readings: Readings | None, zones: Sequence[Zone]
) -> Marks:
    """Outline the zones' doors in view, and a face or a plate in each lane that is read."""
    outlines, doors = [], [box for zone in zones for box in _doors(viewer, eye, zone)]
    if readings is None or not len(own := readings.only(readings.camera == camera)):
        return Marks(_in_picture(doors, eye), "")
    for xyz, purpose in zip(own.xyz, own.purpose, strict=True):
        east, north, _ = xyz - eye.xyz
        outlines.append(_box(xyz, math.atan2(east, north), purpose))
        if purpose == "faces":
            down_m = np.array([[_SIZES_M[purpose][1] / 2], [viewer.scene.target_height_m]])
            outlines.append(xyz - down_m * _UP)
    marks, what = _in_picture(outlines + doors, eye), " and ".join(sorted(set(own.purpose)))
    where = listed([f"'{name}'" for name in dict.fromkeys(own.place)], 3)
    return Marks(marks, f"It must read {what} at {where}{', as outlined' if marks else ''}.")


def _doors(viewer: Viewer, eye: Eye, zone: Zone) -> Iterator[Floats]:
    doors = zone.places.only(zone.places.is_door)
    range_m = eye.camera.range_m * eye.camera.px_per_m / max(zone.px_per_m, eye.camera.px_per_m)
    # A door's passages begin some way from it.
    doors = doors.only(
        np.hypot(*(doors.door_xy - eye.xyz[:2]).T) <= min(2 * range_m, eye.camera.range_m)
    )
    doors = doors.only(viewer.blockers(eye.xyz, viewer.scene.targets_xyz(doors.door_xy)) == CLEAR)
    for xy, out in zip(doors.door_xy, np.radians(doors.out_deg), strict=True):
        wall_xy = xy - DOORSTEP_M * np.array([math.sin(out), math.cos(out)])
        middle = np.append(wall_xy, viewer.scene.floor_m(xy[None]) + _SIZES_M["door"][1] / 2)
        yield _box(middle, out, "door")


def _box(middle: Floats, facing: float, kind: str) -> Floats:
    across = np.array([math.cos(facing), -math.sin(facing), 0])
    return np.asarray(middle + (_BOX * _SIZES_M[kind]) @ np.array([across, _UP]))


def _in_picture(outlines: list[Floats], eye: Eye) -> list[Floats]:
    """Project the outlines that lie ahead of the camera, and at least partly in its picture."""
    pan, tilt, *fields = np.radians(eye.view_deg)
    is_flat, found = eye.camera.hfov_deg < PANORAMIC_DEG, []
    level = np.array([math.sin(pan), math.cos(pan), 0])
    ahead = level * math.cos(tilt) - _UP * math.sin(tilt) if is_flat else level
    right = np.array([math.cos(pan), -math.sin(pan), 0])
    for xyz in outlines:
        depth, side, down = np.array([ahead, right, np.cross(ahead, right)]) @ (xyz - eye.xyz).T
        if is_flat and depth.min() < _NEAREST_M:
            continue
        if is_flat:
            shares = np.column_stack([side, down]) / depth[:, None] / np.tan(np.array(fields) / 2)
        else:
            angles = np.arctan2(side, depth), np.arctan2(down, np.hypot(side, depth)) - tilt
            shares = np.column_stack(angles) / (np.array(fields) / 2)
        is_across_the_seam = not is_flat and np.ptp(shares[:, 0]) > 1
        if (
            (shares.min(axis=0) < 1).all()
            and (shares.max(axis=0) > -1).all()
            and not is_across_the_seam
        ):
            found.append(50 + 50 * shares)
    return found

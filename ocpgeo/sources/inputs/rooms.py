"""The benchmark rooms AC_01 to AC_32 of the GECCO camera placement competition.

A room is an empty square hall with samples every 0.5 m up to 2 m, and 24 camera poses at every
0.5 m of its ceiling.
"""

import math

import numpy as np
from numba import njit
from scipy import sparse

from ocpgeo.core.errors import InputError
from ocpgeo.cover import CoverProblem

_SIDES_M = [5, 10, 15, 20, 25, *range(30, 201, 10)]
_SIZES = [(side, 100) for side in _SIDES_M[:9]] + [(side, 500) for side in _SIDES_M]

# Each room's side in metres and required pixels per metre.
ROOMS = {f"AC_{number:02}": size for number, size in enumerate(_SIZES, start=1)}

STEP_M = 0.5
CEILING_M = 2.5
LAYERS = 5
WIDTH_PX, HEIGHT_PX, HFOV_DEG = 1920, 1080, 65


def room(name: str) -> CoverProblem:
    """Generate a room, with samples and candidates numbered as in the competition's files."""
    if name not in ROOMS:
        raise InputError(f"there is no room {name}; the rooms are AC_01 to AC_{len(ROOMS)}")
    side_m, density_px_m = ROOMS[name]
    points = round(side_m / STEP_M) + 1
    views = [_view(pan, tilt, density_px_m) for tilt in (0, 45, 90) for pan in range(0, 360, 45)]
    offsets = np.concatenate(views)
    view_ptr = np.cumsum([0, *map(len, views)])
    nonzeros = np.maximum(points - np.abs(offsets[:, :2]), 0).prod(axis=1).sum()
    indptr = np.zeros(points * points * len(views) + 1, dtype=np.int32)
    indices = np.empty(nonzeros, dtype=np.int32)
    _stamp_views(points, offsets, view_ptr, indptr, indices)
    shape = points * points * LAYERS, len(indptr) - 1
    data = np.ones(nonzeros, dtype=np.bool_)
    return CoverProblem(sparse.csc_array((data, indices, indptr), shape=shape))


def _view(pan_deg: float, tilt_deg: float, density_px_m: float) -> np.ndarray:
    """The samples that one pose sees, as sorted (x steps, y steps, layer) from the camera."""
    pan, tilt = math.radians(pan_deg), math.radians(tilt_deg)
    forward = np.array(
        [math.cos(pan) * math.cos(tilt), math.sin(pan) * math.cos(tilt), -math.sin(tilt)]
    )
    side = np.array([-math.sin(pan), math.cos(pan), 0])
    half_width = math.tan(math.radians(HFOV_DEG / 2))
    depth_m = WIDTH_PX / (2 * density_px_m * half_width)
    reach = math.ceil(depth_m * math.hypot(1, half_width, half_width) / STEP_M)
    steps = np.mgrid[-reach : reach + 1, -reach : reach + 1, :LAYERS].reshape(3, -1).T
    offset_m = steps * STEP_M - [0, 0, CEILING_M]
    ahead_m = offset_m @ forward
    across_m, up_m = np.abs(offset_m @ side), np.abs(offset_m @ np.cross(forward, side))
    seen = (ahead_m <= depth_m) & (across_m <= half_width * ahead_m)
    seen &= up_m <= half_width * HEIGHT_PX / WIDTH_PX * ahead_m
    return np.ascontiguousarray(steps[seen])


@njit(cache=True, nogil=True)
def _stamp_views(
    points: int, offsets: np.ndarray, view_ptr: np.ndarray, indptr: np.ndarray, indices: np.ndarray
) -> None:
    column = filled = 0
    for camera in range(points * points):
        camera_x, camera_y = camera // points, camera % points
        for view in range(len(view_ptr) - 1):
            for k in range(view_ptr[view], view_ptr[view + 1]):
                x, y = camera_x + offsets[k, 0], camera_y + offsets[k, 1]
                if 0 <= x < points and 0 <= y < points:
                    indices[filled] = (x * points + y) * LAYERS + offsets[k, 2]
                    filled += 1
            column += 1
            indptr[column] = filled

"""What a camera should show, rendered from the scene."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ocpgeo.core.arrays import Flags, Floats, Ints, shapes
from ocpgeo.core.geometry.optics import PANORAMIC_DEG
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.sight.audit.picture_kernels import PAVEMENT, PRIVATE, ROAD, Fan, panorama
from ocpgeo.sight.rays.prisms import packed
from ocpgeo.sight.rays.viewer import Eye, Viewer

WIDTH_PX = 320
OUT_OF_RANGE = 16  # added to the paint of what is too far off to count as seen
_MOST_BEARINGS, _MOST_SLOPES = 900, 450
_LEAST_FAR_M, _FAR_RANGES = 150.0, 1.5


@dataclass(frozen=True)
class Picture:
    paints: NDArray[np.uint8]  # rows from the top
    centre_m: float  # how far off its middle is, on the level. Infinite for the sky


class _Lookup(NamedTuple):
    """The bearings and slopes that a view spans, and which of them each pixel shows."""

    pans: Floats
    slopes: Floats
    pixel: Ints


class Painter:
    """Paints a scene. The `private` ground, and the walls of any `private_solids`, stand out."""

    def __init__(
        self,
        viewer: Viewer,
        roadway: Roadway | None,
        private: Iterable[shapely.Geometry],
        private_solids: Flags | None = None,
    ) -> None:
        self._is_private = np.zeros(len(viewer.prisms.boxes), dtype=bool)
        if private_solids is not None:
            self._is_private[: len(private_solids)] = private_solids
        layers = {PRIVATE: shapes(private)}
        if roadway is not None:
            layers |= {PAVEMENT: roadway.surface.geometry, ROAD: roadway.carriageways.geometry}
        paints = np.repeat(list(layers), [len(each) for each in layers.values()])
        self._paving = packed(
            np.concatenate(list(layers.values())), np.zeros((len(paints), 2)), paints
        )
        self._viewer = viewer

    def picture(self, eye: Eye) -> Picture:
        camera = eye.camera
        pans, slopes, pixel = _lookup(camera.hfov_deg, camera.vfov_deg, camera.tilt_deg)
        bearings = math.radians(eye.grid_bearing_deg) + pans
        far_m = max(_LEAST_FAR_M, _FAR_RANGES * camera.range_m)
        fan = Fan(bearings[0], pans[1] - pans[0], np.sin(bearings), np.cos(bearings), slopes, far_m)
        paint, depth_m = panorama(
            self._viewer.prisms, self._is_private, self._paving, self._viewer.ground, eye.xyz, fan
        )
        is_far = depth_m > camera.range_m / np.hypot(1, slopes)
        paint += is_far.view(np.uint8) * np.uint8(OUT_OF_RANGE)
        middle = pixel[len(pixel) // 2, WIDTH_PX // 2]
        return Picture(paint.take(pixel), float(depth_m.flat[middle]))


@lru_cache(maxsize=128)
def _lookup(hfov_deg: float, vfov_deg: float, tilt_deg: float) -> _Lookup:
    half_h = math.radians(hfov_deg) / 2
    half_v = math.radians(vfov_deg) / 2
    tilt = math.radians(tilt_deg)
    is_flat = hfov_deg < PANORAMIC_DEG
    if is_flat:
        half_h, half_v = math.tan(half_h), math.tan(min(half_v, 1.5))
    rows = min(max(round(WIDTH_PX * half_v / half_h), 16), WIDTH_PX)
    side, up = np.meshgrid(
        half_h * ((np.arange(WIDTH_PX) + 0.5) * 2 / WIDTH_PX - 1),
        half_v * (1 - (np.arange(rows) + 0.5) * 2 / rows),
    )
    pan, rise = side, up - tilt
    if is_flat:
        ahead, height = math.cos(tilt) + up * math.sin(tilt), up * math.cos(tilt) - math.sin(tilt)
        pan, rise = np.arctan2(side, ahead), np.arctan2(height, np.hypot(side, ahead))
    rise = rise.clip(-1.57, 1.57)
    step = math.radians(hfov_deg) / WIDTH_PX
    pans, across = _evenly(pan, step, _MOST_BEARINGS)
    rises, upward = _evenly(rise, step, _MOST_SLOPES)
    return _Lookup(pans, np.tan(rises), (across * len(rises) + upward).astype(np.int32))


def _evenly(angles: Floats, step: float, most: int) -> tuple[Floats, Ints]:
    """Span these angles with even steps, and find the nearest step to each."""
    low, span = angles.min(), max(float(np.ptp(angles)), 1e-6)
    count = min(math.ceil(span / step) + 1, most)
    return np.linspace(low, low + span, count), np.rint((angles - low) / span * (count - 1)).astype(
        int
    )

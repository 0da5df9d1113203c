"""The viewing pyramid: how far inside it a point lies.

A camera is never built exactly as drawn. `leeway_deg` is the error allowed in its bearing, with
half as much in its tilt. With a positive leeway a point counts only if every such pose has it in
view, which is the rule for a target. With a negative one it counts if any might, which is the rule
for privacy. Both err on the safe side.
"""

import math

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.optics import PANORAMIC_DEG
from ocpgeo.sight.compiled import inline, inner, kernel

Errors = tuple[float, float, float, float]
# A face's margin is a sinusoid in each angle. So between the extreme poses it strays by no more
# than this, times the distance and the square of the leeway.
STRAY = 0.625


@inline
def pyramid_margin_m(
    ahead: float,
    side: float,
    down: float,
    cos_tilt: float,
    sin_tilt: float,
    tan_h: float,
    tan_v: float,
) -> float:
    depth = ahead * cos_tilt + down * sin_tilt
    up = ahead * sin_tilt - down * cos_tilt
    return min(tan_h * depth - abs(side), tan_v * depth - abs(up))


@inline
def errors_of(leeway: float) -> Errors:
    """Take the cosine and sine of the error in bearing, and of that in tilt."""
    return math.cos(leeway), math.sin(leeway), math.cos(leeway / 2), math.sin(leeway / 2)


@inner
def margin_with_leeway_m(
    ahead: float,
    side: float,
    down: float,
    cos_tilt: float,
    sin_tilt: float,
    tan_h: float,
    tan_v: float,
    leeway: float,
    errors: Errors,
) -> float:
    """Measure to each face of the pyramid at the four extreme poses, and take the worst or best."""
    sign = 1.0 if leeway > 0 else -1.0
    left = right = top = bottom = np.inf
    for pan in (-errors[1], errors[1]):
        forward, aside = ahead * errors[0] + side * pan, side * errors[0] - ahead * pan
        for nod in (-errors[3], errors[3]):
            cos_t = cos_tilt * errors[2] - sin_tilt * nod
            sin_t = sin_tilt * errors[2] + cos_tilt * nod
            depth, up = forward * cos_t + down * sin_t, forward * sin_t - down * cos_t
            left = min(left, sign * (tan_h * depth + aside))
            right = min(right, sign * (tan_h * depth - aside))
            top = min(top, sign * (tan_v * depth - up))
            bottom = min(bottom, sign * (tan_v * depth + up))
    stray = sign * STRAY * leeway**2 * math.sqrt(ahead**2 + side**2 + down**2)
    across = min(sign * left, sign * right) - stray * math.sqrt(1 + tan_h**2)
    return min(across, min(sign * top, sign * bottom) - stray * math.sqrt(1 + tan_v**2))


@inline
def angle_margin(
    pan: float, dip: float, tilt: float, half_h: float, half_v: float, leeway: float
) -> float:
    across = 1.0 if half_h >= math.pi else half_h - abs(pan) - leeway
    # A view from straight down to straight up has no edge for an error in tilt to move.
    return min(across, half_v - abs(dip - tilt) - (leeway / 2 if half_v < math.pi / 2 else 0.0))


@kernel
def view_margin_m(
    offsets: Floats,
    bearing_deg: float,
    tilt_deg: float,
    hfov_deg: float,
    vfov_deg: float,
    leeway_deg: float,
) -> Floats:
    """Measure about how far inside the view each offset from the camera lies; negative outside."""
    sin_b, cos_b = math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))
    tilt = math.radians(tilt_deg)
    half_h = math.radians(hfov_deg) / 2
    half_v = math.radians(vfov_deg) / 2
    cos_t, sin_t, tan_h, tan_v = math.cos(tilt), math.sin(tilt), math.tan(half_h), math.tan(half_v)
    margin_m, leeway = np.empty(len(offsets)), math.radians(leeway_deg)
    errors = errors_of(leeway)
    for p in range(len(offsets)):
        east, north, down = offsets[p, 0], offsets[p, 1], -offsets[p, 2]
        ahead, side = east * sin_b + north * cos_b, east * cos_b - north * sin_b
        if hfov_deg < PANORAMIC_DEG and leeway:
            margin_m[p] = margin_with_leeway_m(
                ahead, side, down, cos_t, sin_t, tan_h, tan_v, leeway, errors
            )
        elif hfov_deg < PANORAMIC_DEG:
            margin_m[p] = pyramid_margin_m(ahead, side, down, cos_t, sin_t, tan_h, tan_v)
        else:
            level_m = math.hypot(east, north)
            pan, dip = math.atan2(side, ahead), math.atan2(down, level_m)
            margin_m[p] = angle_margin(pan, dip, tilt, half_h, half_v, leeway) * math.hypot(
                level_m, down
            )
    return margin_m

"""The viewing pyramid, and every maximal set of points that one pose can hold.

A camera is never built exactly as drawn. `leeway_deg` is the error allowed in its bearing, with
half as much in its tilt. With a positive leeway a point counts only if every such pose has it in
view, which is the rule for a target. With a negative one it counts if any might, which is the rule
for privacy. Both err on the safe side.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.geometry.optics import PANORAMIC_DEG

Bits = NDArray[np.uint64]
Errors = tuple[float, float, float, float]
_SLACK = 1e-6  # radians by which a shortcut errs on the safe side


@njit(cache=True, nogil=True, inline="always")
def _pyramid_margin_m(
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


@njit(cache=True, nogil=True, inline="always")
def _errors(leeway: float) -> Errors:
    """Take the cosine and sine of the error in bearing, and of that in tilt."""
    return math.cos(leeway), math.sin(leeway), math.cos(leeway / 2), math.sin(leeway / 2)


@njit(cache=True, nogil=True)
def _margin_with_leeway_m(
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
            cos_t, sin_t = (
                cos_tilt * errors[2] - sin_tilt * nod,
                sin_tilt * errors[2] + cos_tilt * nod,
            )
            depth, up = forward * cos_t + down * sin_t, forward * sin_t - down * cos_t
            left = min(left, sign * (tan_h * depth + aside))
            right = min(right, sign * (tan_h * depth - aside))
            top = min(top, sign * (tan_v * depth - up))
            bottom = min(bottom, sign * (tan_v * depth + up))
    # A face's margin is a sinusoid in each angle, so between the extremes it strays this little.
    stray = sign * 0.625 * leeway**2 * math.sqrt(ahead**2 + side**2 + down**2)
    across = min(sign * left, sign * right) - stray * math.sqrt(1 + tan_h**2)
    return min(across, min(sign * top, sign * bottom) - stray * math.sqrt(1 + tan_v**2))


@njit(cache=True, nogil=True, inline="always")
def _angle_margin(
    pan: float, dip: float, tilt: float, half_h: float, half_v: float, leeway: float
) -> float:
    across = 1.0 if half_h >= math.pi else half_h - abs(pan) - leeway
    # A view from straight down to straight up has no edge for an error in tilt to move.
    return min(across, half_v - abs(dip - tilt) - (leeway / 2 if half_v < math.pi / 2 else 0.0))


@njit(cache=True, nogil=True)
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
    tilt, half_h, half_v = (
        math.radians(tilt_deg),
        math.radians(hfov_deg) / 2,
        math.radians(vfov_deg) / 2,
    )
    cos_t, sin_t, tan_h, tan_v = math.cos(tilt), math.sin(tilt), math.tan(half_h), math.tan(half_v)
    margin_m, leeway = np.empty(len(offsets)), math.radians(leeway_deg)
    errors = _errors(leeway)
    for p in range(len(offsets)):
        east, north, down = offsets[p, 0], offsets[p, 1], -offsets[p, 2]
        ahead, side = east * sin_b + north * cos_b, east * cos_b - north * sin_b
        if hfov_deg < PANORAMIC_DEG and leeway:
            margin_m[p] = _margin_with_leeway_m(
                ahead, side, down, cos_t, sin_t, tan_h, tan_v, leeway, errors
            )
        elif hfov_deg < PANORAMIC_DEG:
            margin_m[p] = _pyramid_margin_m(ahead, side, down, cos_t, sin_t, tan_h, tan_v)
        else:
            level_m = math.hypot(east, north)
            pan, dip = math.atan2(side, ahead), math.atan2(down, level_m)
            margin_m[p] = _angle_margin(pan, dip, tilt, half_h, half_v, leeway) * math.hypot(
                level_m, down
            )
    return margin_m


@njit(cache=True, nogil=True, inline="always")
def _poses_near(
    level: float, down: float, half_h: float, half_v: float
) -> tuple[float, float, float]:
    """The least and greatest tilt at which a pyramid may hold a point, and the greatest pan."""
    if level == down == 0:
        return -math.pi, math.pi, math.pi
    dip, tan_h = math.atan2(down, level), math.tan(half_h)
    least_ahead = math.sqrt(max(level**2 - (tan_h * down) ** 2, 0.0)) * math.cos(half_h)
    steepest = math.atan2(down, least_ahead)
    if abs(steepest) + half_v < math.pi / 2 - _SLACK:
        low, high = min(dip, steepest), max(dip, steepest)
        return low - half_v, high + half_v, math.acos(least_ahead / level)
    # It may show behind a camera that looks straight down, but no further off than a corner.
    corner = math.atan(math.hypot(tan_h, math.tan(half_v)))
    return dip - corner, dip + corner, math.pi


@njit(cache=True, nogil=True)
def pose_bits(
    offsets: Floats,
    bearings_deg: Floats,
    tilts_deg: Floats,
    hfov_deg: float,
    vfov_deg: float,
    leeway_deg: float,
) -> Bits:
    """Find the set of offsets in view at each tilt and bearing, as bits. Both must rise."""
    bits = np.zeros((len(tilts_deg), len(bearings_deg), (len(offsets) + 63) // 64), np.uint64)
    bearings, tilts = np.radians(bearings_deg), np.radians(tilts_deg)
    sin_b, cos_b, sin_t, cos_t = np.sin(bearings), np.cos(bearings), np.sin(tilts), np.cos(tilts)
    half_h, half_v = math.radians(hfov_deg) / 2, math.radians(vfov_deg) / 2
    tan_h, tan_v = math.tan(half_h), math.tan(half_v)
    turns, leeway = bearings - bearings[0], math.radians(leeway_deg)
    errors, wider = _errors(leeway), max(-leeway, 0.0)
    # No error moves a face by more than this per metre, so only points near one need the full test.
    sway = (1.5 * abs(leeway) + leeway**2) * math.sqrt(1 + max(tan_h, tan_v) ** 2)
    for p in range(len(offsets)):
        east, north, down = offsets[p, 0], offsets[p, 1], -offsets[p, 2]
        word, bit = p // 64, np.uint64(1) << np.uint64(p % 64)
        level, azimuth = math.hypot(east, north), math.atan2(east, north)
        dip = math.atan2(down, level)
        low, high, most_pan = dip - half_v, dip + half_v, math.pi
        if hfov_deg < PANORAMIC_DEG:
            low, high, most_pan = _poses_near(level, down, half_h, half_v + wider)
        low, high, most_pan = low - wider, high + wider, min(most_pan + wider, math.pi)
        doubt_m = sway * math.hypot(level, down)
        first, stop = np.searchsorted(tilts, low - _SLACK), np.searchsorted(tilts, high + _SLACK)
        start = np.searchsorted(turns, (azimuth - most_pan - _SLACK - bearings[0]) % math.tau)
        least_ahead = level * math.cos(most_pan) - _SLACK * (1 + level)
        for step in range(len(bearings)):
            b = start + step - len(bearings) * (start + step >= len(bearings))
            ahead, side = east * sin_b[b] + north * cos_b[b], east * cos_b[b] - north * sin_b[b]
            if ahead < least_ahead:
                break
            pan = math.atan2(side, ahead) if hfov_deg >= PANORAMIC_DEG else 0.0
            for t in range(first, stop):
                if hfov_deg >= PANORAMIC_DEG:
                    margin = _angle_margin(pan, dip, tilts[t], half_h, half_v, leeway)
                else:
                    margin = _pyramid_margin_m(ahead, side, down, cos_t[t], sin_t[t], tan_h, tan_v)
                    if abs(margin) < doubt_m and (margin >= 0) == (leeway > 0):
                        margin = _margin_with_leeway_m(
                            ahead, side, down, cos_t[t], sin_t[t], tan_h, tan_v, leeway, errors
                        )
                if margin >= 0:
                    bits[t, b, word] |= bit
    return bits


@njit(cache=True, nogil=True, inline="always")
def _within(bits: Bits, one: int, other: int) -> bool:
    for word in range(bits.shape[1]):  # noqa: SIM110  numba has no generator expressions
        if bits[one, word] & ~bits[other, word]:
            return False
    return True


@njit(cache=True, nogil=True)
def peak_poses(bits: Bits, usable: Flags, bearings: int) -> Ints:
    """List poses that see something, and that a turn to either side does not improve.

    `bits` has one row per pose, tilt by tilt. Of a run of equal poses the middle one is taken,
    which leaves the installer the most room for error.
    """
    peaks = np.empty(len(bits), np.int64)
    found = 0
    for base in range(0, len(bits), bearings):
        if not bits[base : base + bearings].any():
            continue
        whole_circle = True
        for b in range(bearings):
            pose, left = base + b, base + (b - 1) % bearings
            if not usable[pose]:
                whole_circle = False
            elif not (usable[left] and _within(bits, pose, left)):
                whole_circle = False
                for run in range(1, bearings + 1):
                    right = base + (b + run) % bearings
                    if not (usable[right] and _within(bits, pose, right)):
                        peaks[found] = base + (b + (run - 1) // 2) % bearings
                        found += 1
                        break
                    if not _within(bits, right, pose):
                        break
        if whole_circle:
            peaks[found] = base
            found += 1
    return peaks[:found]


@njit(cache=True, nogil=True)
def maximal(bits: Bits) -> Flags:
    """Which sets lie within no earlier one. Larger sets must come first."""
    keep = np.zeros(len(bits), np.bool_)
    kept = np.empty(len(bits), np.int64)
    count = 0
    for one in range(len(bits)):
        keep[one] = True
        for k in range(count):
            if _within(bits, one, kept[k]):
                keep[one] = False
                break
        if keep[one]:
            kept[count] = one
            count += 1
    return keep


@njit(cache=True, nogil=True)
def members(bits: Bits, names: Ints, total: int) -> Ints:
    """The names of each set's members, set after set. There are `total` in all."""
    found, count = np.empty(total + 1, np.int32), 0
    for one in range(len(bits)):
        for word in range(bits.shape[1]):
            left, place = bits[one, word], 64 * word
            while left:
                found[count] = names[place]
                count += int(left & np.uint64(1) != 0)
                left, place = left >> np.uint64(1), place + 1
    return found[:total]


@njit(cache=True, nogil=True)
def spread(bits: Bits, places: Ints, total: int) -> Bits:
    """The same sets among `total` members, of which theirs are those at `places`."""
    wider = np.zeros((len(bits), (total + 63) // 64), np.uint64)
    for one in range(len(bits)):
        for word in range(bits.shape[1]):
            left, member = bits[one, word], 64 * word
            while left:
                place = places[member]
                wider[one, place >> 6] |= (left & np.uint64(1)) << np.uint64(place & 63)
                left, member = left >> np.uint64(1), member + 1
    return wider

"""The points that each pose at one site holds, as sets of bits.

At one tilt, a point is nearly always in view over a single run of bearings, whose ends have a
formula. So only the ends are marked, and a running XOR fills in the rest. Where the formula does
not apply, each bearing is tested. `view_kernels.py` has the rule, and explains the leeway.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.optics import PANORAMIC_DEG
from ocpgeo.sight.compiled import inline, kernel
from ocpgeo.sight.rays.view_kernels import (
    STRAY,
    angle_margin,
    errors_of,
    margin_with_leeway_m,
    pyramid_margin_m,
)

Bits = NDArray[np.uint64]
_SLACK = 1e-6  # radians by which a shortcut errs on the safe side
_NOT_ONE_RUN = -2.0


@inline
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


@inline
def _least_cos_pan(
    level: float,
    down: float,
    cos_t: float,
    sin_t: float,
    tan_h: float,
    tan_v: float,
    stray_m: float,
) -> float:
    """Find the cosine of the widest pan at which a point is `stray_m` inside the pyramid.

    It is above 1 if there is none, and `_NOT_ONE_RUN` if the pans are not a run around 0.
    """
    # Each face asks that `slope * cos(pan) >= need`, and a side face also for room for `sin(pan)`.
    slope = tan_h * cos_t
    need = (stray_m * math.sqrt(1 + tan_h**2) - tan_h * down * sin_t) / level
    if slope <= 0 or need <= -slope:  # it shows behind a camera that looks down
        return _NOT_ONE_RUN
    if need > slope:
        return 2.0
    least = (need * slope + math.sqrt(1 + slope**2 - need**2)) / (1 + slope**2)
    for sign in (-1.0, 1.0):
        slope = tan_v * cos_t + sign * sin_t
        need = (stray_m * math.sqrt(1 + tan_v**2) - down * (tan_v * sin_t - sign * cos_t)) / level
        if abs(slope) < _SLACK:  # the face is level, and rounding decides
            return _NOT_ONE_RUN
        if slope > 0:
            least = max(least, need / slope)
        elif slope * least < need:
            return 2.0
        elif slope < need:  # it shows in the corners alone
            return _NOT_ONE_RUN
    return least


@inline
def _within_a_turn(angle: float) -> float:
    """Bring an angle between 0 and a full turn, several times faster than `%` does."""
    return angle - math.tau * np.floor(angle / math.tau)


@inline
def _first_from(rising: Floats, value: float) -> int:
    """Find the first place whose entry is at least `value`. It is quick for even steps."""
    span = rising[len(rising) - 1] - rising[0]
    place = min(max(int((value - rising[0]) * (len(rising) - 1) / (span + _SLACK)), 0), len(rising))
    while place > 0 and rising[place - 1] >= value:
        place -= 1
    while place < len(rising) and rising[place] < value:
        place += 1
    return place


@kernel
def pose_bits(
    offsets: Floats,
    bearings_deg: Floats,
    tilts_deg: Floats,
    hfov_deg: float,
    vfov_deg: float,
    leeway_deg: float,
) -> Bits:
    """Find the set of offsets in view at each tilt and bearing, as bits. Both must rise."""
    count, words = len(bearings_deg), (len(offsets) + 63) // 64
    bits = np.zeros((len(tilts_deg), count, words), np.uint64)
    half_h, half_v = math.radians(hfov_deg) / 2, math.radians(vfov_deg) / 2
    tan_h, tan_v, leeway = math.tan(half_h), math.tan(half_v), math.radians(leeway_deg)
    errors, wider = errors_of(leeway), max(-leeway, 0.0)
    turns, sin_b, cos_b = np.empty(count), np.empty(count), np.empty(count)
    for b in range(count):
        bearing = math.radians(bearings_deg[b])
        turns[b] = math.radians(bearings_deg[b] - bearings_deg[0])
        sin_b[b], cos_b[b] = math.sin(bearing), math.cos(bearing)
    tilts, sin_t, cos_t = np.empty(len(bits)), np.empty(len(bits)), np.empty(len(bits))
    for t in range(len(bits)):
        tilts[t] = math.radians(tilts_deg[t])
        sin_t[t], cos_t[t] = math.sin(tilts[t]), math.cos(tilts[t])
    # No error moves a face by more than this per metre, so only points near one need the full test.
    steepness = math.sqrt(1 + max(tan_h, tan_v) ** 2)
    sway = (1.5 * abs(leeway) + leeway**2) * steepness
    widest_step = _SLACK
    for b in range(1, count):
        widest_step = max(widest_step, turns[b] - turns[b - 1])
    for p in range(len(offsets)):
        east, north, down = offsets[p, 0], offsets[p, 1], -offsets[p, 2]
        word, bit = p // 64, np.uint64(1) << np.uint64(p % 64)
        level, away_m = math.sqrt(east**2 + north**2), math.sqrt(east**2 + north**2 + down**2)
        turn, dip = math.atan2(east, north) - math.radians(bearings_deg[0]), math.atan2(down, level)
        low, high, most_pan = dip - half_v, dip + half_v, math.pi
        if hfov_deg < PANORAMIC_DEG:
            low, high, most_pan = _poses_near(level, down, half_h, half_v + wider)
        low, high, most_pan = low - wider, high + wider, min(most_pan + wider, math.pi)
        for t in range(_first_from(tilts, low - _SLACK), _first_from(tilts, high + _SLACK)):
            widest = _NOT_ONE_RUN
            if hfov_deg < PANORAMIC_DEG and leeway >= 0 and level > 0:
                stray_m, worst = STRAY * leeway**2 * away_m, -1.0
                for nod in (-errors[3], errors[3]):
                    cos_n = cos_t[t] * errors[2] - sin_t[t] * nod
                    sin_n = sin_t[t] * errors[2] + cos_t[t] * nod
                    least = _least_cos_pan(level, down, cos_n, sin_n, tan_h, tan_v, stray_m)
                    if least == _NOT_ONE_RUN or worst == _NOT_ONE_RUN:
                        worst = _NOT_ONE_RUN if max(least, worst) <= 1 else 2.0
                    else:
                        worst = max(worst, least)
                if worst >= errors[0]:
                    continue
                if worst != _NOT_ONE_RUN:
                    widest = math.acos(worst) - leeway - _SLACK**2
            if widest != _NOT_ONE_RUN:
                left, right = _within_a_turn(turn - widest), _within_a_turn(turn + widest)
                for b in (
                    _first_from(turns, left),
                    _first_from(turns, right),
                    count * (left <= right),
                ):
                    if b < count and widest > 0:
                        bits[t, b, word] ^= bit
                continue
            step, start = 0, _first_from(turns, _within_a_turn(turn - most_pan - _SLACK))
            least_ahead = level * math.cos(most_pan) - _SLACK * (1 + level)
            while step < count:
                b, alike = start + step - count * (start + step >= count), 1
                ahead, side = east * sin_b[b] + north * cos_b[b], east * cos_b[b] - north * sin_b[b]
                if ahead < least_ahead:
                    break
                if hfov_deg >= PANORAMIC_DEG:
                    pan = math.atan2(side, ahead) if half_h < math.pi else 0.0
                    margin = angle_margin(pan, dip, tilts[t], half_h, half_v, leeway)
                else:
                    margin = pyramid_margin_m(ahead, side, down, cos_t[t], sin_t[t], tan_h, tan_v)
                    # The next few bearings cannot use up a margin that is beyond the errors.
                    spare = (abs(margin) - sway * away_m) / (
                        steepness * level * widest_step + _SLACK
                    )
                    alike = int(max(min(spare, count - step, count - b), 1))
                    if abs(margin) < sway * away_m and (margin >= 0) == (leeway > 0):
                        margin = margin_with_leeway_m(
                            ahead, side, down, cos_t[t], sin_t[t], tan_h, tan_v, leeway, errors
                        )
                if margin >= 0:
                    bits[t, b, word] ^= bit
                    if b + alike < count:
                        bits[t, b + alike, word] ^= bit
                step += alike
    for t in range(len(bits)):
        for word in range(words):
            held = np.uint64(0)
            for b in range(np.uint64(count)):
                held ^= bits[t, b, word]
                bits[t, b, word] = held
    return bits

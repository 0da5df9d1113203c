"""How far apart the targets are that the engine is given."""

import math

from ocpgeo.sight.targets.points import Targets
from ocpgeo.sight.targets.width import CITY_STREET_M, SPACING_M, coarseness

_LINE_FINEST_M = 2


def usual_sample_m(targets: Targets, range_m: float, is_full: bool) -> int:
    """Pick the spacing. A small partial plan takes every point, which makes its bound strict."""
    points = int((targets.track == 0).sum())
    if points <= 1000 and not is_full:
        return 1
    if targets.has_width:  # two edges tell as much as one line with closer points
        usual_m = 12 if points >= CITY_STREET_M else 9 if is_full else 6
        return math.ceil(usual_m * float(coarseness(range_m, points)) - 1e-9)
    return 4 if points < CITY_STREET_M else 8


def finest_sample_m(targets: Targets, range_m: float) -> int:
    """Pick the spacing of a full cover's first sample, which has all of the streets' edges."""
    if not targets.has_width:
        return _LINE_FINEST_M
    return math.ceil(SPACING_M * float(coarseness(range_m, (targets.track == 0).sum())) - 1e-9)

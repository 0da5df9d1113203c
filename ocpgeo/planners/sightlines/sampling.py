"""Which of the targets the engine is given.

A budget or a share is solved on the usual sample. A full cover starts from a finer one, since each
target that its answer misses must then be paid for with a camera that was not planned for.
"""

import math
from dataclasses import dataclass

from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.effort import SAMPLES
from ocpgeo.sight.poses.candidates import expected_nonzeros
from ocpgeo.sight.targets.points import Targets, thinned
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
    """Pick the spacing of a full cover's sample, which holds every target on a street's edge."""
    if not targets.has_width:
        return _LINE_FINEST_M
    return math.ceil(SPACING_M * float(coarseness(range_m, (targets.track == 0).sum())) - 1e-9)


@dataclass(frozen=True)
class FineSample:
    points: Targets
    spacing_m: int
    nonzeros: float  # about, of its matrix

    @classmethod
    def of(
        cls,
        hardware: Hardware,
        targets: Targets,
        usual: Targets,
        finest_m: int,
        most_nonzeros: float,
    ) -> "FineSample":
        """Take the finest sample whose matrix is not too large, and at worst the `usual` one."""
        viewer, spacing_m = hardware.district.viewer, finest_m
        while True:
            points = thinned(targets, spacing_m)
            points = usual if len(points) <= len(usual) else points
            nonzeros = expected_nonzeros(viewer, hardware.rules, points)
            if points is usual or nonzeros <= min(most_nonzeros, SAMPLES.per_point * len(points)):
                return cls(points, spacing_m, nonzeros)
            spacing_m += finest_m if targets.has_width else 1

    def for_a_bound(self) -> "FineSample":
        """Where each point has very many viewers, thin them to what a city can afford."""
        if self.nonzeros <= max(SAMPLES.per_bounded_point * len(self.points), SAMPLES.few_nonzeros):
            return self
        step = 4 if self.nonzeros >= SAMPLES.city_nonzeros else 2
        spacing_m = step * self.spacing_m
        return FineSample(thinned(self.points, spacing_m), spacing_m, self.nonzeros / step**2)

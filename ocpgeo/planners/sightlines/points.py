"""Street points as the rows of a search."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Self

import numpy as np

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.model.plans import Camera
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.rows import Rows, within
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates, expected_nonzeros, list_candidates
from ocpgeo.sight.poses.reasons import why_unreachable
from ocpgeo.sight.targets.points import Targets, thinned


@dataclass(frozen=True)
class StreetPoints(Targets, Rows):
    """Targets on streets and in watched areas, each of which a camera must have in view."""

    is_local = True

    @classmethod
    def of(cls, targets: Targets) -> Self:
        return cls(*(getattr(targets, field.name) for field in fields(targets)))

    @property
    def xy(self) -> Floats:
        return self.xyz[:, :2]

    def candidates(self, hardware: Hardware, sites: Sequence[int] | None) -> Candidates:
        return list_candidates(hardware.district.viewer, hardware.rules, self, sites)

    def seen_by(self, hardware: Hardware, cameras: Sequence[Camera]) -> Sightings:
        return Sightings.as_planned(hardware.district.viewer, cameras, self, hardware.rules)

    def reachable(self, hardware: Hardware) -> Flags:
        district, rules = hardware.district, hardware.rules
        find = partial(why_unreachable, district.viewer, rules, self, district.zones)
        return np.asarray(district.stored("reachable", [rules, self], find) == 0)

    def nonzeros(self, hardware: Hardware) -> float:
        return expected_nonzeros(hardware.district.viewer, hardware.rules, self)

    def thinned(self, spacing_m: int) -> Self:
        return self.of(thinned(self, spacing_m))

    @property
    def extent_m(self) -> float:
        return int((self.track == 0).sum())

    def inside(self, box: Floats, margin_m: float) -> Self:
        radius_m = np.hypot(*(box[2:] - box[:2] + 2 * margin_m)) / 2 + 1
        around = self.near((box[:2] + box[2:]) / 2, radius_m)
        return self.only(around[within(self.xyz[around], box, margin_m)])

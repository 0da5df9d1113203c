"""Street points as the rows of a search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Self

import numpy as np

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.rows import Rows, within
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates, expected_nonzeros, list_candidates
from ocpgeo.sight.poses.reasons import why_unreachable
from ocpgeo.sight.targets.points import Targets, thinned
from ocpgeo.sight.targets.readings import streets_of
from ocpgeo.sight.targets.width import CITY_STREET_M, SPACING_M, coarseness

_LINE_FINEST_M = 2


@dataclass(frozen=True)
class StreetPoints(Targets, Rows):
    """Targets on streets and in watched areas, each of which a camera must have in view."""

    is_local = True

    @classmethod
    def of(cls, targets: Targets) -> Self:
        return cls(*(getattr(targets, field.name) for field in fields(cls)))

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

    def described(self, hardware: Hardware) -> Features:
        district, drawn = hardware.district, Rows.described(self, hardware)
        fields: dict[str, Any] = {
            "kind": np.where(self.zone >= 0, "zone", "street"),
            "street_id": np.array([*district.network.streets.ids, ""])[streets_of(self)],
            "zone": np.array([*(zone.name for zone in district.zones), ""])[self.zone],
        }
        return Features(drawn.geometry, drawn.fields | fields)

    def thinned(self, spacing_m: int) -> Self:
        return self.of(thinned(self, spacing_m))

    @property
    def extent_m(self) -> int:
        return int((self.track == 0).sum())

    def inside(self, box: Floats, margin_m: float) -> Self:
        radius_m = np.hypot(*(box[2:] - box[:2] + 2 * margin_m)) / 2 + 1
        around = self.near((box[:2] + box[2:]) / 2, radius_m)
        return self.only(around[within(self.xyz[around], box, margin_m)])

    def usual_sample_m(self, range_m: float, is_full: bool) -> int:
        """Pick the spacing. A small partial plan takes every point, so its bound is strict."""
        points = self.extent_m
        if points <= 1000 and not is_full:
            return 1
        if self.has_width:  # two edges tell as much as one line with closer points
            usual_m = 12 if points >= CITY_STREET_M else 9 if is_full else 6
            return math.ceil(usual_m * float(coarseness(range_m, points)) - 1e-9)
        return 4 if points < CITY_STREET_M else 8

    def finest_sample_m(self, range_m: float) -> int:
        """Pick the spacing of a full cover's first sample, which has all the streets' edges."""
        if not self.has_width:
            return _LINE_FINEST_M
        return math.ceil(SPACING_M * float(coarseness(range_m, self.extent_m)) - 1e-9)

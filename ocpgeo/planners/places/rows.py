"""Street points and the lanes of passages, as the rows of one search."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.planners.district import District
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.sightlines.points import StreetPoints
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates, expected_nonzeros, list_candidates
from ocpgeo.sight.targets.passages import Passages
from ocpgeo.sight.targets.points import Targets


def with_lanes(
    points: StreetPoints, district: District, *, required: bool | None = None
) -> StreetPoints:
    """Add the lanes of the places whose passages are read once: all, the required or the others."""
    if district.passages is None:
        return points
    lanes, zones = district.passages.lanes, district.zones
    is_wanted = [
        zones[zone].places.is_passed[place] and required in (None, zones[zone].required)
        for zone, place in zip(lanes.zone, lanes.place, strict=True)
    ]
    lanes = lanes.only(is_wanted & (lanes.weight > 0))
    if not len(lanes):
        return points
    return PointsAndLanes.joined([PointsAndLanes.plain(points), PointsAndLanes.of(lanes)])


def across_land_if_need_be(rows: StreetPoints, hardware: Hardware) -> StreetPoints:
    """Let closed land be crossed for the rows that no allowed camera sees in any other way."""
    return replace(rows, only_across_land=~rows.reachable(hardware))


@dataclass(frozen=True)
class PointsAndLanes(StreetPoints):
    """A lane's row stands for all its spans, of which a camera must hold any one."""

    lane: Ints  # among the district's passages, or -1 for a point

    @classmethod
    def plain(cls, points: Targets) -> Self:
        own = {field.name: getattr(points, field.name) for field in fields(Targets)}
        return cls(**own, lane=np.full(len(points), -1))

    @cached_property
    def _points(self) -> StreetPoints:
        return StreetPoints.of(self.only(self.lane < 0))

    def _spans(self, hardware: Hardware) -> Passages:
        passages = hardware.district.passages
        assert passages is not None
        own = passages.only(np.isin(passages.lane, self.lane))
        return replace(own, only_across_land=np.isin(own.lane, self.lane[self.only_across_land]))

    def looked_at(self, hardware: Hardware) -> Targets:
        """List the points, and then those of the lanes' spans."""
        return Targets.joined([self._points, self._spans(hardware)])

    def met(self, hardware: Hardware, seen: sparse.csc_array) -> sparse.csc_array:
        """Turn a pattern of what is looked at into one of these rows."""
        is_lane, count = self.lane >= 0, len(self._points)
        if not is_lane.any():
            return seen
        lanes = self._spans(hardware).lanes_met(seen[count:])
        row = np.cumsum(~is_lane) - 1
        row[is_lane] = count + np.unique(self.lane[is_lane], return_inverse=True)[1]
        matrix = sparse.csc_array(sparse.vstack([seen[:count], lanes], format="csr")[row])
        matrix.sort_indices()
        return matrix

    def candidates(self, hardware: Hardware, sites: Sequence[int] | None) -> Candidates:
        viewer, points = hardware.district.viewer, self.looked_at(hardware)
        found = list_candidates(viewer, hardware.rules, points, sites)
        matrix = self.met(hardware, found.matrix)
        useful = np.flatnonzero(np.diff(matrix.indptr))
        return Candidates(found.poses.only(useful), matrix[:, useful])

    def seen_by(self, hardware: Hardware, cameras: Sequence[Camera]) -> Sightings:
        viewer, points = hardware.district.viewer, self.looked_at(hardware)
        seen = Sightings.as_planned(viewer, cameras, points, hardware.rules)
        return Sightings(cameras, self.met(hardware, seen.matrix))

    def reachable(self, hardware: Hardware) -> Flags:
        is_lane, is_reachable = self.lane >= 0, np.zeros(len(self), dtype=bool)
        is_reachable[~is_lane] = self._points.reachable(hardware)
        met = self.only(is_lane).candidates(hardware, None).matrix.indices
        is_reachable[np.flatnonzero(is_lane)[met]] = True
        return is_reachable

    def nonzeros(self, hardware: Hardware) -> float:
        return expected_nonzeros(hardware.district.viewer, hardware.rules, self.looked_at(hardware))

    def described(self, hardware: Hardware) -> Features:
        drawn = super().described(hardware)
        kind = np.where(self.lane >= 0, "lane", drawn.fields["kind"])
        return Features(drawn.geometry, drawn.fields | {"kind": kind})

    def thinned(self, spacing_m: int) -> Self:
        return self.joined([self.plain(self._points.thinned(spacing_m)), self.only(self.lane >= 0)])

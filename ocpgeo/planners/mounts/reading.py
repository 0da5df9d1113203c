"""Mounts from which faces and plates are read, which takes a spot near, low and nearly ahead."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.optics import STEEPEST_READING_DEG
from ocpgeo.core.geometry.rays import Outlines, heading, to_left
from ocpgeo.core.model.roadway import SIDE_SIGNS
from ocpgeo.core.model.scene import Places, Zone
from ocpgeo.core.recipe import PlanSettings, SitedPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.paths import Paths
from ocpgeo.sight.targets.passages import Passages

READING_HEIGHT_M = 3.0  # just out of reach from the ground
_SPACING_M = 3.5  # a short lens reads only within a few metres
_FURTHEST_M = 25.0
_AHEAD_OF_A_DOOR_M = (3.5, 6.5, 9.5)
BY_A_WALL_M = 0.7  # a bracket, or a doorstep, is nearer to its wall than this
_DOOR_PATH_M = 0.6  # half the width that is left free
_AMPLE_RANGE = 2.0  # times the least at which a camera looks down gently enough


def reading_height_m(plan: PlanSettings) -> float:
    return min(max(READING_HEIGHT_M, plan.min_height_m), plan.height_m)


def doors_of(zones: Iterable[Zone]) -> tuple[Floats, Floats]:
    """List the zones' doorsteps, and the direction outward from each."""
    doors = Places.joined([Places.none(), *(zone.places for zone in zones)])
    doors = doors.only(doors.is_door)
    return doors.door_xy, heading(np.radians(90 - doors.out_deg))


def before_doors(district: District) -> Paths:
    """Point at the wall across from each door, and to either side of the way up to it."""
    door_xy, outward = doors_of(district.zones)
    walls, no = Outlines(district.scene.barriers.geometry), np.zeros(len(door_xy), dtype=bool)
    wall_m = walls.first_hits(door_xy, outward, _FURTHEST_M).distance_m
    parts = [Paths(door_xy, outward, wall_m, no, no).only(np.isfinite(wall_m))]
    for ahead_m, sign in product(_AHEAD_OF_A_DOOR_M, SIDE_SIGNS):
        xy, kerb_m = door_xy + ahead_m * outward, np.full(len(door_xy), _DOOR_PATH_M)
        parts.append(Paths(xy, sign * to_left(outward), kerb_m, no, no))
    # A traced wall carries no bracket, so those who go in are faced by a pole beside the door.
    is_traced = district.viewer.by_a_traced_wall(door_xy, BY_A_WALL_M)
    for sign in SIDE_SIGNS:
        beside = Paths(door_xy, sign * to_left(outward), np.full(len(no), _DOOR_PATH_M), no, no)
        parts.append(beside.only(is_traced))
    return Paths.joined(parts)


@dataclass(frozen=True)
class Readers:
    """Finds the places for a plan's cameras around the passages of its district."""

    district: District
    plan: SitedPlan
    passages: Passages

    @cached_property
    def _range_m(self) -> Floats:
        """How far off the longest lens reads each point."""
        lenses = self.district.named_lenses(self.plan.cameras)
        return max(lens.range_m(1) for lens in lenses) / self.passages.px_per_m

    @cached_property
    def _reach_m(self) -> float:
        return min(float(self._range_m.max()), _FURTHEST_M)

    @property
    def paths(self) -> Paths:
        """Places close together along the ways near any passage."""
        ways, index = self.district.ways, KDTree(self.passages.xyz[:, :2])
        assert ways is not None
        middle_xy = shapely.get_coordinates(shapely.centroid(ways.lines))
        is_near = index.query(middle_xy)[0] <= self._reach_m + ways.length_m / 2
        is_open = np.isin(ways.segments.level, ["ground", "bridge"])
        along = Paths.along(ways, is_near & is_open, _SPACING_M)
        along = along.only(index.query(along.xy)[0] <= self._reach_m)
        return Paths.joined([along, replace(along, outward=-along.outward)])

    def brackets_m(self, xy: Floats) -> Floats:
        """Give the height of a second bracket to each mount that is too high to read from well."""
        passages, plan = self.passages, self.plan
        drop_m = (
            self.district.scene.floor_m(passages.xyz[:, :2]) + plan.height_m - passages.xyz[:, 2]
        )
        least_m = drop_m / np.sin(np.radians(STEEPEST_READING_DEG))
        too_steep = KDTree(passages.xyz[self._range_m < _AMPLE_RANGE * least_m, :2])
        return np.where(too_steep.query(xy)[0] <= self._reach_m, reading_height_m(plan), np.inf)

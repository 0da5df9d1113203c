"""Mounts from which faces and plates are read, which takes a spot near, low and nearly ahead."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.optics import STEEPEST_READING_DEG
from ocpgeo.core.geometry.rays import Outlines, to_left
from ocpgeo.core.model.roadway import SIDE_SIGNS
from ocpgeo.core.recipe import PlanSettings, SitedPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.paths import Paths
from ocpgeo.sight.targets.passages import Passages

READING_HEIGHT_M = 3.0  # just out of reach from the ground
_SPACING_M = 3.5  # a short lens reads only within a few metres
_FURTHEST_M = 25.0
_AHEAD_OF_A_DOOR_M = np.array([3.5, 6.5, 9.5])
_DOOR_PATH_M = 0.6  # half the width that is left free
_AMPLE_RANGE = 2.0  # times the least at which a camera looks down gently enough


def reading_height_m(plan: PlanSettings) -> float:
    return min(max(READING_HEIGHT_M, plan.min_height_m), plan.height_m)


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

    @cached_property
    def doors(self) -> tuple[Floats, Floats]:
        """The doorsteps at which faces are read, and the direction outward from each."""
        doors = [z.places.only(z.places.is_door) for z in self.district.zones if z.purpose]
        out = np.radians(np.concatenate([each.out_deg for each in doors]))
        xy = np.vstack([each.door_xy for each in doors])
        return xy, np.column_stack([np.sin(out), np.cos(out)])

    @property
    def paths(self) -> Paths:
        """Places before the doors, and close together along the ways near any passage."""
        ways, index = self.district.ways, KDTree(self.passages.xyz[:, :2])
        assert ways is not None
        middle_xy = shapely.get_coordinates(shapely.centroid(ways.lines))
        is_near = index.query(middle_xy)[0] <= self._reach_m + ways.length_m / 2
        is_open = np.isin(ways.segments.level, ["ground", "bridge"])
        along = Paths.along(ways, is_near & is_open, _SPACING_M)
        along = along.only(index.query(along.xy)[0] <= self._reach_m)
        return Paths.joined(
            [self._facing_doors, self._before_doors, along, replace(along, outward=-along.outward)]
        )

    @property
    def _facing_doors(self) -> Paths:
        """Point at the wall across from each door, where one is within reach."""
        door_xy, outward = self.doors
        walls = Outlines(self.district.scene.barriers.geometry)
        wall_m, no = (
            walls.first_hits(door_xy, outward, self._reach_m).distance_m,
            np.zeros(len(door_xy), bool),
        )
        return Paths(door_xy, outward, wall_m, no, no).only(np.isfinite(wall_m))

    @property
    def _before_doors(self) -> Paths:
        door_xy, outward = self.doors
        xy = door_xy[:, None] + _AHEAD_OF_A_DOOR_M[:, None] * outward[:, None]
        sideways = np.repeat(to_left(outward), len(_AHEAD_OF_A_DOOR_M), axis=0)
        xy = np.tile(xy.reshape(-1, 2), (2, 1))
        sideways, no = np.vstack([sign * sideways for sign in SIDE_SIGNS]), np.zeros(len(xy), bool)
        return Paths(xy, sideways, np.full(len(xy), _DOOR_PATH_M), no, no)

    def brackets_m(self, xy: Floats) -> Floats:
        """Give the height of a second bracket to each mount that is too high to read from well."""
        passages, plan = self.passages, self.plan
        drop_m = (
            self.district.scene.floor_m(passages.xyz[:, :2]) + plan.height_m - passages.xyz[:, 2]
        )
        least_m = drop_m / np.sin(np.radians(STEEPEST_READING_DEG))
        too_steep = KDTree(passages.xyz[self._range_m < _AMPLE_RANGE * least_m, :2])
        return np.where(too_steep.query(xy)[0] <= self._reach_m, reading_height_m(plan), np.inf)

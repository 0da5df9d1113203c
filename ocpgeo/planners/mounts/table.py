"""Where cameras may stand."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.recipe import PlanSettings, StreetPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.kerbside import Spots
from ocpgeo.sight.poses.windows import PoseRules

_PLACED_BY = {"junction": "centre line", "street": "centre line", "wall": "wall", "pole": "mapped"}


@dataclass(frozen=True)
class Mounts(ArrayTable):
    """The places at which a camera may be mounted."""

    xy: Floats
    kind: np.ndarray
    source: Ints  # of a mount of the kind "user", its place in the user's list
    given_site: Ints  # among the sites of the plan's given cameras, which are paid for; or -1
    cost: Floats
    height_m: Floats
    on_bridge: Flags
    junction: Ints  # that it stands at, or -1
    placed_by: np.ndarray
    is_lower: Flags  # a second, lower bracket on the pole of the mount before it
    for_reading: Flags  # it is offered only because of a door or a passage nearby

    @cached_property
    def pole(self) -> Ints:
        """For each mount, the first one on its pole or wall, which stands for the site."""
        return np.arange(len(self)) - self.is_lower

    @property
    def is_new(self) -> Flags:
        """Mark the mounts whose site carries no given camera."""
        return np.asarray(self.given_site[self.pole] < 0)

    @classmethod
    def of(
        cls,
        kind: str,
        xy: ArrayLike,
        cost: ArrayLike,
        height_m: ArrayLike,
        on_bridge: ArrayLike = False,
    ) -> "Mounts":
        xy = np.reshape(np.asarray(xy, dtype=float), (-1, 2))
        count = len(xy)
        return cls(
            xy,
            np.full(count, kind),
            np.arange(count),
            np.arange(count) if kind == "existing" else np.full(count, -1),
            np.full(count, cost, dtype=float),
            np.full(count, height_m, dtype=float),
            np.full(count, on_bridge, dtype=bool),
            np.full(count, -1),
            np.full(count, _PLACED_BY.get(kind, "given")),
            np.zeros(count, dtype=bool),
            np.zeros(count, dtype=bool),
        )

    @classmethod
    def on_spots(cls, spots: Spots, kind: str, height_m: float) -> "Mounts":
        """Make mounts of this kind, or wall mounts where there is no room for a pole, unpriced."""
        mounts = cls.of(kind, spots.xy, 0, height_m, spots.on_bridge)
        return replace(
            mounts, kind=np.where(spots.on_wall, "wall", kind), placed_by=spots.placed_by
        )

    def eyes_xyz(self, district: District) -> Floats:
        return np.column_stack(
            [self.xy, district.scene.floor_m(self.xy, self.on_bridge) + self.height_m]
        )

    def pose_rules(
        self,
        district: District,
        lenses: list[Lens],
        plan: PlanSettings,
        bearing_step_deg: int = 1,
    ) -> PoseRules:
        night = isinstance(plan, StreetPlan) and plan.night
        if unlit := [lens.name for lens in lenses if night and lens.night_range_m is None]:
            raise InputError(
                f"night = true needs the infrared range of camera '{unlit[0]}'. Give its "
                "night_range_m under [cameras.NAME], or name only cameras that have one."
            )
        return PoseRules(
            eyes_xyz=self.eyes_xyz(district),
            north_deg=district.scene.frame.north_deg(self.xy),
            lenses=lenses,
            px_per_m=plan.quality,
            private=district.private(lenses, plan.quality),
            bearing_step_deg=bearing_step_deg,
            tolerance_deg=district.tolerance_deg(plan, lenses),
            may_look_over_privacy=district.idealised,
            avoids_closed_land=len(district.scene.closed_land) > 0,
            night=night,
        )


def in_no_mount_zone(district: District, xy: Floats) -> Flags:
    banned = np.zeros(len(xy), dtype=bool)
    for zone in district.zones:
        if zone.no_mount:
            banned |= shapely.intersects_xy(zone.shape, *xy.T)
    return banned

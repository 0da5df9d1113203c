"""What the poses on offer cost, and the covering problem of any sets of them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.model.poses import Poses
from ocpgeo.cover import CoverProblem
from ocpgeo.cover.problem import INT32_MAX
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.routes.pose_sets import PoseSets

NONE: Ints = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Prices:
    """A choice is an array of poses, by their rising numbers in the offer."""

    cost: Floats  # of each pose's camera
    site: Ints
    site_cost: Floats
    room: Ints  # for more cameras, at each site

    @classmethod
    def of(cls, hardware: Hardware, poses: Poses, cameras_per_site: int | None) -> "Prices":
        mounts, given = hardware.mounts, hardware.given
        carried = Counter(camera.site_id for camera in given.cameras)
        taken = np.array([*(carried[site.id] for site in given.sites), 0])[mounts.given_site]
        cost = hardware.lens_costs[poses.lens]
        room = np.maximum((cameras_per_site or INT32_MAX) - taken, 0)
        return cls(cost, mounts.pole[poses.site], mounts.cost, room)

    def total(self, choice: Ints) -> float:
        return float(self.cost[choice].sum() + self.site_cost[np.unique(self.site[choice])].sum())

    def beside(self, held: Ints) -> "Prices":
        """Price what is added to these poses, whose sites are paid for."""
        taken = np.bincount(self.site[held], minlength=len(self.room))
        return replace(self, site_cost=self.site_cost * (taken == 0), room=self.room - taken)

    def problem(
        self, rows: PoseSets, start: Ints = NONE, sites: Flags | None = None
    ) -> tuple[Ints, CoverProblem]:
        """Pose the cover of these rows, from these sites or all, and list its columns' poses."""
        poses = rows.undominated()
        poses = np.union1d(poses if sites is None else poses[sites[self.site[poses]]], start)
        used, site = np.unique(self.site[poses], return_inverse=True)
        shared = {"site": site, "site_cost": self.site_cost[used], "site_cap": self.room[used]}
        return poses, CoverProblem(rows.matrix(poses), cost=self.cost[poses], **shared)

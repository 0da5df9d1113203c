"""The points on the tripwires at which a traveller is seen, or read."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints, ranks_within, starts_of, uniform
from ocpgeo.core.geometry.optics import PLATE_HEIGHT_M, PURPOSE_PX_PER_M
from ocpgeo.core.geometry.rays import unit
from ocpgeo.core.model.mesh import Tripwires
from ocpgeo.core.model.scene import Scene
from ocpgeo.sight.rays.viewer import Points
from ocpgeo.sight.targets.points import is_legible
from ocpgeo.sight.targets.width import EDGE_INSET_M

PLATE_INSET_M = 1.0  # a plate is in the middle of its vehicle


@dataclass(frozen=True)
class Checkpoints(Points):
    heading_deg: Floats  # of a face or a plate; NaN where presence is enough
    from_behind: Flags  # it is read from there too, as a plate is

    @cached_property
    def has_readings(self) -> bool:
        return not np.isnan(self.heading_deg).all()

    def can_be_read(self, which: Ints, eye_xyz: Floats) -> Flags:
        offsets = eye_xyz - self.xyz[which]
        return is_legible(offsets, self.heading_deg[which], self.from_behind[which])


@dataclass(frozen=True)
class Checks:
    """The checkpoints of each tripwire, which lie evenly along it. A hidden one has none."""

    points: Checkpoints
    first: (
        Ints  # (tripwires, 2): its first point for those who go forward, and for those going back
    )
    count: Ints
    start_m: Floats  # along it
    step_m: Floats

    @property
    def is_two_way(self) -> bool:
        return bool((self.first[:, 0] == self.first[:, 1]).all())


def checks_of(scene: Scene, tripwires: Tripwires, spacing_m: float, purpose: str | None) -> Checks:
    """Lay out the points at which presence is seen, or "faces" or "plates" are read."""
    length_m = tripwires.length_m
    inset_m = tripwires.at_side * (PLATE_INSET_M if purpose == "plates" else EDGE_INSET_M)
    inset_m = inset_m * np.minimum(length_m / np.maximum(inset_m.sum(axis=1), 1e-9), 1)[:, None]
    used_m = length_m - inset_m.sum(axis=1)
    # A reading takes a narrow view, so that its ends must be known more closely.
    steps = np.ceil(used_m / (spacing_m / 2 if purpose else spacing_m) - 1e-6).astype(np.int64)
    is_usable = ~tripwires.is_hidden & ~(np.isnan(tripwires.heading_deg) & bool(purpose))
    count, step_m = (steps + 1) * is_usable, used_m / np.maximum(steps, 1)
    wire, rank = ranks_within(count)
    along = unit(tripwires.ends_xy[:, 1] - tripwires.ends_xy[:, 0])
    xy = (
        tripwires.ends_xy[wire, 0] + along[wire] * (inset_m[wire, 0] + rank * step_m[wire])[:, None]
    )
    xyz = scene.targets_xyz(xy, tripwires.on_bridge[wire])
    xyz[:, 2] -= scene.target_height_m - PLATE_HEIGHT_M if purpose == "plates" else 0.0
    points = Checkpoints(
        xyz,
        uniform(len(xyz), np.float64(PURPOSE_PX_PER_M if purpose else 0)),
        tripwires.heading_deg[wire] if purpose else uniform(len(xyz), np.float64(np.nan)),
        uniform(len(xyz), np.bool_(purpose == "plates")),
    )
    first = np.tile(starts_of(count)[:-1, None], 2)
    if purpose == "faces":
        first[:, 1] += len(points)
        points = Checkpoints.joined([points, replace(points, heading_deg=points.heading_deg + 180)])
    return Checks(points, first, count, inset_m[:, 0], step_m)

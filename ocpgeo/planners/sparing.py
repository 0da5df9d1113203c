"""Among equally good plans, the one that sees fewer homes.

One camera at a time gives way to another of its type that costs the same, does all that the plan
needs of it, and has fewer homes in view. So the cost stays, and nothing that was met is lost.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.model.poses import Poses
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.hardware import Hardware
from ocpgeo.sight.audit.homes import STEP_M, overlooked_at, within_reach

MOST_CAMERAS = 2000  # a city's would take longer than its search
_TRIES = 6  # of each camera's substitutes, for a model that must test them one by one


class Substitutes(Protocol):
    """What a model allows in place of a plan's camera `k`. It is asked of each camera once."""

    def offered(self, poses: Poses, k: int, sites: Ints) -> Poses:
        """List the poses at these mounts that may do that camera's work."""

    def takes(self, poses: Poses, k: int) -> bool:
        """Test the plan in which that camera has been replaced, and if it holds, go on from it."""


def sparing_homes(
    poses: Poses,
    hardware: Hardware,
    substitutes: Callable[[], Substitutes],
    cameras_per_site: int | None,
    allowance: Allowance,
) -> Poses:
    district = hardware.district
    if district.idealised or not 0 < len(poses) <= MOST_CAMERAS:
        return poses
    if not (dwellings := district.dwellings).needs_mask.any():
        return poses
    cameras = hardware.cameras(poses) + hardware.given.cameras
    around = within_reach(cameras, margin_m=2 * hardware.rules.range_m)
    points, row = dwellings.points(around, dwellings.needs_mask, STEP_M)

    def homes_of(some: list[Camera]) -> sparse.csr_array:
        seen = overlooked_at(dwellings, some, points, row)
        entries = np.ones(len(seen), dtype=np.int32), (seen.camera, seen.premises)
        return sparse.csr_array(entries, shape=(len(some), len(dwellings.premises)))

    homes = homes_of(cameras)
    viewers, seeing = homes.sum(axis=0), np.flatnonzero(np.diff(homes.indptr)[: len(poses)])
    if not len(seeing):
        return poses
    model = substitutes()
    for k in seeing.tolist():
        if allowance.is_spent():
            break
        own = homes[[k]].toarray()[0]
        offered = model.offered(poses, k, _as_dear(poses, k, hardware, cameras_per_site))
        offered = offered.only(_is_alike(offered, poses, k, hardware))
        theirs = homes_of(hardware.cameras(offered))
        # A home that no other camera sees counts for more than all those that one does.
        weight = 1 + len(viewers) * (viewers == own)
        harm = theirs @ weight
        nearest_first = np.lexsort(
            (_turn_deg(offered, poses, k), offered.site != poses.site[k], harm)
        )
        for one in nearest_first[harm[nearest_first] < own @ weight][:_TRIES].tolist():
            parts = [poses.only(slice(k)), offered.only([one]), poses.only(slice(k + 1, None))]
            if model.takes(trial := Poses.joined(parts), k):
                poses, viewers = trial, viewers - own + theirs[[one]].toarray()[0]
                break
    return poses


def _as_dear(poses: Poses, k: int, hardware: Hardware, cameras_per_site: int | None) -> Ints:
    """List the mounts to which a camera can move for no change in cost, and without going lower."""
    mounts, own = hardware.mounts, poses.site[k]
    if hardware.district.cable_map is not None:
        return np.array([own])
    carried = np.bincount(mounts.pole[np.delete(poses.site, k)], minlength=len(mounts))[mounts.pole]
    due = np.where(carried > 0, 0.0, mounts.cost[mounts.pole])
    is_near = np.hypot(*(mounts.xy - mounts.xy[own]).T) <= 2 * hardware.rules.range_m
    is_free = is_near & (due == due[own]) & (mounts.height_m >= mounts.height_m[own])
    if cameras_per_site is not None:
        is_free &= mounts.is_new & (carried < cameras_per_site)
    return np.union1d(np.flatnonzero(is_free), [own])


def _is_alike(offered: Poses, poses: Poses, k: int, hardware: Hardware) -> Flags:
    types = hardware.rules.types
    return np.asarray(types[offered.lens] == types[poses.lens[k]])


def _turn_deg(offered: Poses, poses: Poses, k: int) -> np.ndarray:
    return np.asarray(np.abs((offered.bearing_deg - poses.bearing_deg[k] + 180) % 360 - 180))

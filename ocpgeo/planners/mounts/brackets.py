"""Lower brackets, for mounts that are in or behind foliage, or too high to read faces from."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Shapes, batches, starts_of
from ocpgeo.core.geometry.polygons import near_any
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.table import Mounts
from ocpgeo.sight.rays.ray_kernels import CLEAR, FOLIAGE
from ocpgeo.sight.rays.viewer import Points
from ocpgeo.sight.targets.points import thinned

_UNDER_CROWN_M = 0.5  # for leaves that hang lower than they are thought to
_REACH_M = 50.0  # the trees and the street that decide a bracket lie this near
_PROBE_M = 3
_MOUNTS_AT_ONCE = 500
_WORTH_SHARE = 0.1  # of the street that a lower bracket sees, foliage must hide this from above


def with_lower_brackets(
    district: District,
    mounts: Mounts,
    may_lower: Flags,
    lowest_m: float,
    reading_m: Floats | float = np.inf,
) -> Mounts:
    """Add a bracket at `reading_m`, or just under the crowns to a mount that sees more from there.

    The latter replaces a mount that is in the foliage, or that sees nothing more than it does.
    """
    height_m, replaces = mounts.height_m, np.zeros(len(mounts), dtype=bool)
    if len(district.scene.crowns):
        height_m, replaces = _for_foliage(district, mounts, may_lower, lowest_m)
    lower = replace(mounts, height_m=np.minimum(height_m, reading_m), is_lower=~replaces)
    lower = replace(lower, for_reading=mounts.for_reading | (height_m == mounts.height_m))
    helps = may_lower & (lower.height_m < mounts.height_m)
    helps[helps] = ~district.viewer.in_solid(lower.only(helps).eyes_xyz(district))
    replaces = replaces & helps
    both = Mounts.joined([mounts.only(~replaces), lower.only(helps)])
    origin = np.concatenate([np.flatnonzero(~replaces), np.flatnonzero(helps)])
    return both.only(np.argsort(origin, kind="stable"))


def _for_foliage(
    district: District, mounts: Mounts, may_lower: Flags, lowest_m: float
) -> tuple[Floats, Flags]:
    """Lower the mounts that gain by it, and mark those that are then of no use higher up."""
    viewer = district.viewer
    lower = replace(mounts, height_m=_under_crowns_m(district, mounts, lowest_m))
    high_xyz, low_xyz = mounts.eyes_xyz(district), lower.eyes_xyz(district)
    tried = np.flatnonzero(may_lower & (lower.height_m < mounts.height_m))
    tried = tried[~viewer.in_solid(low_xyz[tried])]
    xyz = np.vstack([thinned(district.audit_targets, _PROBE_M).xyz, district.path_points.xyz])
    probes = Points(xyz, np.zeros(len(xyz)))

    every, _ = np.ones(len(probes), dtype=bool), probes.buckets  # made before the threads ask
    none, (helps, replaces) = ~every, np.zeros((2, len(mounts)), dtype=bool)

    def compare(some: slice) -> None:
        own = tried[some]
        (mount, _, high), (_, _, low) = (
            viewer.lines_around(eyes_xyz[own], probes, _REACH_M, every, none)
            for eyes_xyz in (high_xyz, low_xyz)
        )
        kinds = low == CLEAR, (low == CLEAR) & (high == FOLIAGE), (low != CLEAR) & (high == CLEAR)
        from_below, gained, lost = (np.bincount(mount[kind], minlength=len(own)) for kind in kinds)
        helps[own] = gained > _WORTH_SHARE * from_below
        replaces[own] = helps[own] & (2 * gained > from_below) & (lost == 0)

    parallel_map(compare, batches(len(tried), _MOUNTS_AT_ONCE), batch=1)
    return np.where(helps, lower.height_m, mounts.height_m), replaces


def warn_of_lower_brackets(cameras: Sequence[Camera], given_m: Collection[float | None]) -> None:
    """Count the new cameras whose height is none of those that the user gave."""
    if lowered_m := [c.height_m for c in cameras if not c.existing and c.height_m not in given_m]:
        warn(
            f"Lower brackets, down to {min(lowered_m):g} m, let "
            f"{counted(len(lowered_m), 'camera')} see under trees. Check on site that no branch "
            "hangs lower, and set scene.crown_base_m to what you find."
        )


def _under_crowns_m(district: District, mounts: Mounts, lowest_m: float) -> Floats:
    """Find the height that is just under the crowns near each mount, down to the lowest allowed."""
    scene, crowns = district.scene, district.scene.crowns
    middle = shapely.get_coordinates(shapely.centroid(crowns.geometry))
    under_m = (crowns.bottom_m - scene.ground.at(middle) - _UNDER_CROWN_M).round(1)
    height_m = np.full(len(mounts), np.inf)
    # One sapling must not pull down a bracket that could not get under it anyway.
    for counts in (under_m < lowest_m, under_m >= lowest_m):
        for level_m in np.unique(under_m[counts].clip(lowest_m))[::-1]:
            own = crowns.geometry[counts & (under_m.clip(lowest_m) == level_m)]
            above = np.flatnonzero(mounts.height_m >= level_m + _UNDER_CROWN_M)
            height_m[above[_within_reach(own, mounts.xy[above])]] = level_m
    return np.minimum(height_m, mounts.height_m)


def _within_reach(crowns: Shapes, xy: Floats) -> Flags:
    """Mark the places near a crown. One corner of each settles most of them, and far sooner."""
    corner_xy = shapely.get_coordinates(crowns)[starts_of(shapely.get_num_coordinates(crowns))[:-1]]
    is_near = KDTree(corner_xy).query(xy, distance_upper_bound=_REACH_M)[0] <= _REACH_M
    is_near[~is_near] = near_any(shapely.STRtree(crowns), xy[~is_near], _REACH_M)
    return np.asarray(is_near)

"""Candidate cameras: from each site, the poses that no other pose there improves on."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.geometry.optics import PANORAMIC_DEG, Lens, level_tilt_deg, within_reach
from ocpgeo.sight.poses.pose_kernels import Bits, pose_bits
from ocpgeo.sight.poses.set_kernels import maximal, members, peak_poses, spread
from ocpgeo.sight.rays.ray_kernels import CLEAR, NO_SCREEN, Verdicts
from ocpgeo.sight.rays.viewer import Points, Viewer
from ocpgeo.sight.targets.privacy import intruding_range_m

_HIGHEST_TILT_DEG = -45
_TILTS_PER_FIELD = 4


@dataclass(frozen=True)
class PoseRules:
    """Every camera that a plan may use."""

    eyes_xyz: Floats  # one per site
    north_deg: Floats
    lenses: list[Lens]
    px_per_m: float
    private: Points
    bearing_step_deg: int = 1
    tolerance_deg: float = 0.0
    may_look_over_privacy: bool = True  # by tilting up from the level tilt
    avoids_closed_land: bool = False  # except at the points that can be seen in no other way
    night: bool = False  # a camera counts only within the reach of its lamp

    def at_sites(self, keep: Flags | Ints) -> "PoseRules":
        return replace(self, eyes_xyz=self.eyes_xyz[keep], north_deg=self.north_deg[keep])

    def reach(self, lens: Lens) -> tuple[float, float]:
        """How far a lens counts, and the pixel density that it gives there."""
        lamp_m = lens.night_range_m if self.night else None
        return within_reach(lens.range_m(self.px_per_m), self.px_per_m, lamp_m)

    def limits_m(self, points: Points, which: Ints) -> Floats:
        """How far off each point may be from the lens that reaches it furthest."""
        return np.asarray(
            np.max([points.range_m(which, *reach) for reach in self._reaches], axis=0)
        )

    @cached_property
    def _reaches(self) -> set[tuple[float, float]]:
        return set(map(self.reach, self.lenses)) if self.night else {(self.range_m, self.px_per_m)}

    @cached_property
    def types(self) -> Ints:
        """For each lens, the first that is a setting of the same type of camera."""
        names = [lens.name for lens in self.lenses]
        return np.array([names.index(name) for name in names])

    def verdicts(self, viewer: Viewer, site: int, points: Points, which: Ints) -> Verdicts:
        """Find what keeps each of these points from a camera at a site."""
        minded = points.avoids_closed_land[which] if self.avoids_closed_land else False
        return viewer.blockers(self.eyes_xyz[site], points.xyz[which], minded)

    @cached_property
    def range_m(self) -> float:
        return max(self.reach(lens)[0] for lens in self.lenses)

    @property
    def intruding_m(self) -> float:
        """How far off any of them can look into a privacy zone, which they do by day too."""
        by_day_m = max(lens.range_m(self.px_per_m) for lens in self.lenses)
        return intruding_range_m(by_day_m, self.px_per_m)

    @property
    def can_face_anything(self) -> bool:
        """Whether some pose holds any clear point below the horizon, with no need to list them."""
        least_deg = 4 * self.tolerance_deg
        is_wide = all(min(lens.hfov_deg, lens.vfov_deg) >= least_deg for lens in self.lenses)
        return is_wide and not len(self.private) and self.bearing_step_deg == 1

    def bearings_deg(self, lens: Lens) -> Floats:
        return np.arange(0.0, 360, 360 if lens.hfov_deg >= 360 else self.bearing_step_deg)


class Windows(NamedTuple):
    """Poses of one type of camera at one site."""

    lens: int | Ints
    bearing_deg: Floats
    tilt_deg: Floats
    points: Ints  # those in sight and range
    bits: Bits  # for each pose, which of the points it holds
    sizes: Ints

    @property
    def held(self) -> Ints:
        """The points of each pose, pose after pose."""
        return members(self.bits, self.points, int(self.sizes.sum()))


@cache
def tilts_deg(lens: Lens) -> Floats:
    """Whole degrees, a quarter of the vertical field apart, that include the level tilt."""
    if lens.vfov_deg >= 180 and lens.hfov_deg >= PANORAMIC_DEG:
        return np.zeros(1)
    step = max(round(lens.vfov_deg / _TILTS_PER_FIELD), 1)
    ladder = level_tilt_deg(lens.vfov_deg) + step * np.arange(-180, 180)
    return np.append(ladder[(ladder >= _HIGHEST_TILT_DEG) & (ladder < 90)], 90.0)


def windows_at(
    viewer: Viewer, rules: PoseRules, site: int, points: Points, near: Ints
) -> list[Windows]:
    """The maximal windows onto the points `near` the site. Each sight line is cast once."""
    if not len(near):
        return []
    eye = rules.eyes_xyz[site]
    visible = near[rules.verdicts(viewer, site, points, near) == CLEAR]
    if points.has_readings:
        visible = visible[points.can_be_read(visible, eye)]
    if not len(visible):
        return []
    offsets = points.xyz[visible] - eye
    away_m = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    private = private_offsets(viewer, rules, eye)
    found, of_the_wider = [], np.zeros(len(visible), dtype=bool)
    for number, lens in enumerate(rules.lenses):
        in_range = away_m <= points.range_m(visible, *rules.reach(lens))
        which, bearings, tilts = visible[in_range], rules.bearings_deg(lens), tilts_deg(lens)
        if rules.types[number] != number and not len(private):
            # Zooming in only pays for a view of something that a wider setting cannot reach.
            tilts = _showing(tilts, lens, offsets[in_range & ~of_the_wider])
        of_the_wider = in_range
        if not len(which) or not len(tilts):
            continue
        grid_bearings = bearings + rules.north_deg[site]
        field_deg = map(float, (lens.hfov_deg, lens.vfov_deg, rules.tolerance_deg))
        bits = pose_bits(offsets[in_range], grid_bearings, tilts, *field_deg)
        bits = bits.reshape(len(tilts) * len(bearings), -1)
        banned = intrudes(private, rules, lens, grid_bearings, tilts)
        if len(private) and not rules.may_look_over_privacy:
            upward = np.flatnonzero(tilts <= level_tilt_deg(lens.vfov_deg))[::-1]
            banned[upward] = np.logical_or.accumulate(banned[upward])
        level_first = np.abs(tilts - level_tilt_deg(lens.vfov_deg)).argsort(kind="stable")
        poses, sizes = maximal(bits, peak_poses(bits, ~banned.ravel(), len(bearings), level_first))
        tilt, bearing = np.divmod(poses, len(bearings))
        found.append(Windows(number, bearings[bearing], tilts[tilt], which, bits[poses], sizes))
    if len(found) < 2 or rules.types.tolist() == list(range(len(rules.lenses))):
        return found
    by_type = groupby(found, lambda windows: rules.types[windows.lens])
    return [_best_of_a_zoom(list(settings)) for _, settings in by_type]


def _showing(tilts: Floats, lens: Lens, offsets: Floats) -> Floats:
    """Keep the tilts at which a lens may have any of these offsets in view."""
    dip_deg = np.degrees(np.arctan2(-offsets[:, 2], np.hypot(offsets[:, 0], offsets[:, 1])))
    low, high = dip_deg.min(initial=np.inf), dip_deg.max(initial=-np.inf)
    return tilts[(tilts >= low - lens.vfov_deg / 2) & (tilts <= high + lens.vfov_deg / 2)]


def _best_of_a_zoom(settings: list[Windows]) -> Windows:
    """Keep the poses that no other setting improves on. Of equals, the narrowest is sharpest."""
    points, settings = np.unique(np.concatenate([s.points for s in settings])), settings[::-1]
    bits = np.vstack(
        [spread(s.bits, np.searchsorted(points, s.points), len(points)) for s in settings]
    )
    lens = np.concatenate([np.full(len(s.sizes), s.lens) for s in settings])
    bearing_deg = np.concatenate([s.bearing_deg for s in settings])
    tilt_deg = np.concatenate([s.tilt_deg for s in settings])
    best, sizes = maximal(bits, np.arange(len(bits)))
    return Windows(lens[best], bearing_deg[best], tilt_deg[best], points, bits[best], sizes)


def intrudes(
    private: Floats, rules: PoseRules, lens: Lens, grid_bearings_deg: Floats, tilts: Floats
) -> Flags:
    """Mark the tilts and bearings at which a pose within the tolerance shows a private point."""
    if not len(private):
        return np.zeros((len(tilts), len(grid_bearings_deg)), dtype=bool)
    reach_m = intruding_range_m(lens.range_m(rules.px_per_m), rules.px_per_m)
    exposed = private[np.linalg.norm(private, axis=1) <= reach_m]
    field_deg = float(lens.hfov_deg), float(lens.vfov_deg), -float(rules.tolerance_deg)
    return np.asarray(pose_bits(exposed, grid_bearings_deg, tilts, *field_deg).any(axis=2))


def private_offsets(viewer: Viewer, rules: PoseRules, eye: Floats) -> Floats:
    """List the offsets from an eye to each private point in its line of sight.

    Foliage does not count as a screen: leaves fall, and trees are pruned.
    """
    private = rules.private
    if not len(private.xyz):
        return private.xyz
    xyz = private.xyz[private.near(eye, rules.intruding_m)]
    return np.asarray(xyz[np.isin(viewer.blockers(eye, xyz), NO_SCREEN)] - eye)

"""The cameras that could stand in for one of a plan's, by meeting every row that depends on it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.rows import Rows

_TURNS_DEG = np.array([2, 4, 7, 11, 16, 24])


class RowSubstitutes:
    """Keeps every row of these kinds that is met. The first kind proposes the cameras."""

    def __init__(self, kinds: Sequence[Rows], hardware: Hardware, poses: Poses) -> None:
        cameras = hardware.cameras(poses) + hardware.given.cameras
        sightings = [rows.seen_by(hardware, cameras) for rows in kinds]
        self._hardware = hardware
        self._kinds = [
            (rows, seen, seen.camera_count.copy())
            for rows, seen in zip(kinds, sightings, strict=True)
        ]

    def _duties(self, k: int) -> Iterator[Rows]:
        for rows, seen, viewers in self._kinds:
            own = seen.points_of(k)
            yield rows.only(own[(viewers[own] == 1) | rows.backup[own]])

    def offered(self, poses: Poses, k: int, sites: Ints) -> Poses:
        if not len(first := next(self._duties(k))):
            return NO_POSES
        found = first.candidates(self._hardware, _in_range(first, sites, self._hardware).tolist())
        whole = found.poses.only(np.diff(found.matrix.indptr) == len(first))
        return self.fit(_turned(Poses.joined([poses.only([k]), whole]), self._hardware), poses, k)

    def fit(self, trials: Poses, poses: Poses, k: int) -> Poses:
        """Keep the trials that meet every row that depends on camera `k`."""
        for rows in filter(len, self._duties(k)):
            if rows.backup.any():  # from another site, it might not be a second view
                trials = trials.only(trials.site == poses.site[k])
            seen = rows.seen_by(self._hardware, self._hardware.cameras(trials))
            trials = trials.only(np.diff(seen.matrix.indptr) == len(rows))
        return trials

    def takes(self, poses: Poses, k: int) -> bool:
        camera = self._hardware.cameras(poses.only([k]))
        for rows, seen, viewers in self._kinds:
            viewers[seen.points_of(k)] -= 1
            viewers[rows.seen_by(self._hardware, camera).points_of(0)] += 1
        return True


def _in_range(rows: Rows, sites: Ints, hardware: Hardware) -> Ints:
    """Keep the mounts that have the outermost of these rows within range."""
    if not rows.is_local:
        return sites
    ends_xy = rows.xy[np.append(rows.xy.argmin(axis=0), rows.xy.argmax(axis=0))]
    away_m = np.linalg.norm(hardware.mounts.xy[sites, None] - ends_xy, axis=2)
    return sites[away_m.max(axis=1) <= hardware.rules.range_m]


def _turned(poses: Poses, hardware: Hardware) -> Poses:
    """Add each pose at other bearings, since only one of those that see the same is listed."""
    if len(hardware.rules.private):  # only the listed ones are known to keep out of privacy zones
        return poses
    step_deg = hardware.rules.bearing_step_deg
    turns_deg = np.unique(np.rint(np.append(_TURNS_DEG, -_TURNS_DEG) / step_deg) * step_deg)
    turned = [replace(poses, bearing_deg=(poses.bearing_deg + turn) % 360) for turn in turns_deg]
    every = Poses.joined([poses, *turned]).distinct()
    return every.only(every.bearing_deg % step_deg == 0)

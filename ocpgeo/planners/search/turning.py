"""Turning each chosen camera to the pose at its site that adds most, on every row.

This is coordinate ascent: one camera moves at a time, and only for a gain. Sites and camera types
stay, so the cost never rises and the weight seen never falls.
"""

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.planners.search.placement import PlacementProblem

_PASSES = 3
SITES_AT_ONCE = 500  # every pose of all a city's sites would not fit in memory


def turned(placement: PlacementProblem, poses: Poses) -> Poses:
    """Turn the cameras, and drop any that are then idle."""
    viewers = placement.sightings(poses).camera_count
    sites, done = poses.sites, [NO_POSES]
    for first in range(0, len(sites), SITES_AT_ONCE):
        own = poses.only(np.isin(poses.site, sites[first : first + SITES_AT_ONCE]))
        done.append(_turn_some(placement, own, viewers))
    return placement.without_idle_cameras(Poses.joined(done))


def _turn_some(placement: PlacementProblem, poses: Poses, viewers: Ints) -> Poses:
    """Turn these cameras. `viewers` counts those that see each row, and is kept up to date."""
    hardware, weight = placement.hardware, placement.rows.weight
    listed = placement.matrix(placement.rows, poses.sites.tolist())
    candidates, matrix = listed.candidates, listed.candidates.matrix
    seen = placement.rows.seen_by(hardware, hardware.cameras(poses))
    columns = listed.columns_like(poses, seen)
    viewers -= seen.camera_count
    viewers += np.bincount(matrix[:, columns].indices, minlength=len(weight))
    types = hardware.rules.types[candidates.poses.lens]
    lacking = np.where(viewers == 0, weight, 0.0)

    def place(column: int, change: int) -> None:
        rows = matrix.indices[matrix.indptr[column] : matrix.indptr[column + 1]]
        viewers[rows] += change
        lacking[rows] = np.where(viewers[rows] == 0, weight[rows], 0.0)

    for _ in range(_PASSES):
        for i, column in enumerate(columns.tolist()):
            place(column, -1)
            own = candidates.at_site(candidates.poses.site[column])
            gain = candidates.sums(own, lacking)
            gain[types[own] != types[column]] = 0
            if gain.max() > gain[column - own.start] + 1e-9:
                columns[i] = own.start + gain.argmax()
            place(columns[i], 1)
    return candidates.poses.only(np.unique(columns))

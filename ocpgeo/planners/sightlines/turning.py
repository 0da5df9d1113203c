"""Turning each chosen camera to the pose at its site that adds most at the audit's points."""

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.planners.sightlines.search import NO_POSES, Search
from ocpgeo.sight.audit import Sightings

_PASSES = 3
SITES_AT_ONCE = 500  # every pose of all a city's sites would not fit in memory


def turned(search: Search, poses: Floats) -> Floats:
    viewers = search.sightings(poses).camera_count
    sites, done = np.unique(poses[:, 0]), [NO_POSES]
    for first in range(0, len(sites), SITES_AT_ONCE):
        own = poses[np.isin(poses[:, 0], sites[first : first + SITES_AT_ONCE])]
        done.append(_turn_some(search, own, viewers))
    return search.without_idle_cameras(np.vstack(done))


def _turn_some(search: Search, poses: Floats, viewers: Ints) -> Floats:
    """`viewers` counts the cameras that see each point, and is kept up to date."""
    choices, weight = search.choices, search.checks.weight
    problem = search.problem(search.checks, np.unique(poses[:, 0]).astype(int).tolist())
    matrix, site, lens = problem.candidates.matrix, problem.candidates.site, problem.candidates.lens
    columns = problem.columns_like(poses)
    viewers -= Sightings.of(
        choices.district.viewer, choices.cameras(poses), search.checks
    ).camera_count
    viewers += np.bincount(matrix[:, columns].indices, minlength=len(weight))
    lacking = np.where(viewers == 0, weight, 0.0)

    def place(column: int, change: int) -> None:
        rows = matrix.indices[matrix.indptr[column] : matrix.indptr[column + 1]]
        viewers[rows] += change
        lacking[rows] = np.where(viewers[rows] == 0, weight[rows], 0.0)

    for _ in range(_PASSES):
        for i, column in enumerate(columns.tolist()):
            place(column, -1)
            first, stop = np.searchsorted(site, [site[column], site[column] + 1])
            starts = matrix.indptr[first : stop + 1]
            gain = np.add.reduceat(
                lacking[matrix.indices[starts[0] : starts[-1]]], starts[:-1] - starts[0]
            )
            gain[lens[first:stop] != lens[column]] = 0
            if gain.max() > gain[column - first] + 1e-9:
                columns[i] = first + gain.argmax()
            place(columns[i], 1)
    return np.asarray(problem.candidates.poses[np.unique(columns)])

"""The matrix of which candidate camera sees which point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats, Ints, starts_of
from ocpgeo.core.errors import InputError
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.memory import release_freed_memory
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.poses.windows import PoseRules, Windows, windows_at
from ocpgeo.sight.rays.viewer import Points, Viewer

MAX_NONZEROS = 400_000_000
_MANY_NONZEROS = 4_000_000
_PROBED_SITES = 100


@dataclass(frozen=True)
class Candidates:
    poses: Poses
    matrix: sparse.csc_array  # points by poses

    def at_site(self, site: int) -> slice:
        """Find a site's columns. The poses must be in order of their sites."""
        first, stop = np.searchsorted(self.poses.site, [site, site + 1])
        return slice(int(first), int(stop))

    def sums(self, columns: slice, values: Floats) -> Floats:
        """Add up, for each of a run of columns, the values of the points that it sees."""
        starts = self.matrix.indptr[columns.start : columns.stop + 1]
        seen = values[self.matrix.indices[starts[0] : starts[-1]]]
        return np.asarray(np.add.reduceat(seen, starts[:-1] - starts[0]))


def matrix_of(seen: Sequence[Ints], points: int) -> sparse.csc_array:
    """Make the matrix of points by cameras from the points that each camera sees."""
    return _pattern(np.concatenate([np.empty(0, np.int32), *seen]), [len(s) for s in seen], points)


def _pattern(rows: Ints, counts: ArrayLike, points: int) -> sparse.csc_array:
    starts = starts_of(counts).astype(np.int32)
    data = (np.ones(len(rows), dtype=bool), rows.astype(np.int32, copy=False), starts)
    return sparse.csc_array(data, shape=(points, len(starts) - 1))


def _at_site(viewer: Viewer, rules: PoseRules, points: Points, site: int) -> list[Windows]:
    near = points.near(rules.eyes_xyz[site], rules.range_m)
    return windows_at(viewer, rules, site, points, near)


def expected_nonzeros(
    viewer: Viewer, rules: PoseRules, points: Points, sites: Sequence[int] | None = None
) -> float:
    """Estimate the size of the matrix from a few of its sites."""
    sites = range(len(rules.eyes_xyz)) if sites is None else sites
    probed = sites[:: max(len(sites) // _PROBED_SITES, 1)]
    found = (each for site in probed for each in _at_site(viewer, rules, points, site))
    return sum(int(each.sizes.sum()) for each in found) * len(sites) / max(len(probed), 1)


def list_candidates(
    viewer: Viewer, rules: PoseRules, points: Points, sites: Sequence[int] | None = None
) -> Candidates:
    """List the maximal poses at these sites, or at all, in order of their sites."""

    def at_site(site: int) -> list[tuple[Any, ...]]:
        found = _at_site(viewer, rules, points, site)
        return [(site, w.lens, w.bearing_deg, w.tilt_deg, w.sizes, w.held) for w in found]

    sites = range(len(rules.eyes_xyz)) if sites is None else sites
    if len(points.xyz) < 2000 < 4 * len(sites):  # few points, so most sites have none in range
        away_m = KDTree(points.xyz[:, :2]).query(rules.eyes_xyz[sites, :2])[0]
        sites = np.asarray(sites)[away_m <= rules.range_m].tolist()
    is_large = len(sites) > 20 * _PROBED_SITES
    if is_large and (expected := expected_nonzeros(viewer, rules, points, sites)) > MAX_NONZEROS:
        raise InputError(
            f"The candidate cameras would see about {expected:,.0f} points in all, and the limit "
            f"is {MAX_NONZEROS:,}. Raise the plan's sample_m or site_spacing_m."
        )
    if not (found := [each for of_a_site in parallel_map(at_site, sites) for each in of_a_site]):
        return Candidates(NO_POSES, matrix_of([], len(points.xyz)))
    counts = [len(each[2]) for each in found]
    site = np.repeat([each[0] for each in found], counts)
    lens = np.concatenate([np.full(n, each[1]) for n, each in zip(counts, found, strict=True)])
    bearing_deg, tilt_deg, sizes, rows = (
        np.concatenate([f[k] for f in found]) for k in range(2, 6)
    )
    if len(rows) > _MANY_NONZEROS:  # the sites' own lists took as much again
        del found
        release_freed_memory()
    poses = Poses.of(site=site, lens=lens, bearing_deg=bearing_deg, tilt_deg=tilt_deg)
    return Candidates(poses, _pattern(rows, sizes, len(points)))

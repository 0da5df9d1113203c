"""Candidate cameras and the rows that they see, as a covering problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import Cover, CoverProblem
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.rows import Rows
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates


@dataclass(frozen=True)
class CandidateMatrix:
    """Which camera sees which row. After the candidates come the given cameras, free and forced."""

    hardware: Hardware
    rows: Rows
    candidates: Candidates
    cameras_per_site: int | None

    @cached_property
    def problem(self) -> CoverProblem:
        hardware, candidates = self.hardware, self.candidates
        mounts, given = hardware.mounts, hardware.given
        matrix = candidates.matrix
        if given.cameras:
            today = self.rows.seen_by(hardware, given.cameras)
            matrix = sparse.hstack([matrix, today.matrix], format="csc")

        # A given site that is also offered as a mount is one site, not two.
        number = len(mounts.xy) + np.arange(len(given.sites))
        offered = np.flatnonzero(~mounts.is_new & ~mounts.is_lower)
        number[mounts.given_site[offered]] = offered
        number_of = dict(zip((site.id for site in given.sites), number.tolist(), strict=True))
        standing = np.array([number_of[camera.site_id] for camera in given.cameras], dtype=int)
        site_cost = np.append(mounts.cost, np.zeros(len(given.sites)))
        carried = np.bincount(standing, minlength=len(site_cost))
        site, weight = np.append(mounts.pole[candidates.poses.site], standing), self.rows.weight
        if self.rows.backup.any():
            # The engine would settle for one site where there is no other.
            sites_seeing = np.bincount(
                by_site(matrix, site, len(site_cost)).indices, minlength=len(weight)
            )
            weight = weight * (sites_seeing > self.rows.backup)
        cap = self.cameras_per_site
        return CoverProblem(
            matrix,
            cost=np.append(hardware.lens_costs[candidates.poses.lens], np.zeros(len(standing))),
            weight=weight,
            demand=1 + self.rows.backup,
            site=site,
            site_cost=site_cost,
            site_cap=None if cap is None else np.maximum(carried, cap),
            forced=np.arange(matrix.shape[1]) >= len(candidates.poses),
        )

    @property
    def coverable_weight(self) -> float:
        problem = self.problem
        is_seen = np.bincount(problem.matrix.indices, minlength=problem.rows) > 0
        return float(problem.weight[is_seen].sum())

    def with_sites(self, price: Floats, closed: Flags) -> CoverProblem:
        """Add a price to each mount, and forbid those that are `closed`."""
        problem = self.problem
        more = (0, len(problem.site_cost) - len(price))  # the sites of given cameras
        return problem.changed(
            site_cost=problem.site_cost + np.pad(np.where(closed, 0.0, price), more),
            forbidden=np.pad(closed, more)[problem.site] & ~problem.forced,
        )

    def poses(self, cover: Cover) -> Poses:
        poses = self.candidates.poses
        return poses.only(cover.selected[cover.selected < len(poses)])

    def columns_like(self, poses: Poses, seen: Sightings | None = None) -> Ints:
        """Find, for each pose, the largest candidate at its site that sees all that it sees.

        `seen` spares casting the poses' sight lines again.
        """
        seen = seen or self.rows.seen_by(self.hardware, self.hardware.cameras(poses))
        candidates, size = self.candidates, np.diff(self.candidates.matrix.indptr)
        types = self.hardware.rules.types
        is_seen, columns = np.zeros(len(self.rows)), []
        for i, (site, lens) in enumerate(zip(poses.site, poses.lens, strict=True)):
            own = candidates.at_site(site)
            if len(alike := np.flatnonzero(types[candidates.poses.lens[own]] == types[lens])):
                is_seen[seen.points_of(i)] = 1
                shared = candidates.sums(own, is_seen)[alike]
                is_seen[seen.points_of(i)] = 0
                columns.append(own.start + alike[np.lexsort((-size[own][alike], -shared))[0]])
        return np.unique(np.array(columns, dtype=np.int32))

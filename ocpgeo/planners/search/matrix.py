"""Candidate cameras and points, as a covering problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import Cover, CoverProblem
from ocpgeo.planners.hardware import Hardware
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates, list_candidates
from ocpgeo.sight.targets.points import Targets


@dataclass(frozen=True)
class CandidateMatrix:
    """Columns are the candidates, then the installed cameras, which are free and forced."""

    hardware: Hardware
    targets: Targets
    candidates: Candidates
    cameras_per_site: int | None

    @classmethod
    def of(
        cls,
        hardware: Hardware,
        targets: Targets,
        cameras_per_site: int | None,
        sites: Sequence[int] | None = None,
    ) -> "CandidateMatrix":
        candidates = list_candidates(hardware.district.viewer, hardware.rules, targets, sites)
        return cls(hardware, targets, candidates, cameras_per_site)

    @cached_property
    def cover_problem(self) -> CoverProblem:
        hardware, candidates = self.hardware, self.candidates
        mounts, installed = hardware.mounts, hardware.installed
        matrix = candidates.matrix
        if installed.cameras:
            today = hardware.sightings(installed.cameras, self.targets)
            matrix = sparse.hstack([matrix, today.matrix], format="csc")

        # An installed site that is also offered as a mount is one site, not two.
        number = len(mounts.xy) + np.arange(len(installed.sites))
        offered = np.flatnonzero((mounts.kind == "existing") & ~mounts.is_lower)
        number[mounts.source[offered]] = offered
        number_of = dict(zip((site.id for site in installed.sites), number.tolist(), strict=True))
        standing = np.array([number_of[camera.site_id] for camera in installed.cameras], dtype=int)
        site_cost = np.append(mounts.cost, np.zeros(len(installed.sites)))
        carried = np.bincount(standing, minlength=len(site_cost))
        lens_cost = np.array([lens.cost for lens in hardware.rules.lenses])
        site, weight = np.append(mounts.pole[candidates.poses.site], standing), self.targets.weight
        if self.targets.backup.any():
            # The engine would settle for one site where there is no other.
            sites_seeing = np.bincount(
                by_site(matrix, site, len(site_cost)).indices, minlength=len(weight)
            )
            weight = weight * (sites_seeing > self.targets.backup)
        return CoverProblem(
            matrix,
            cost=np.append(lens_cost[candidates.poses.lens], np.zeros(len(standing))),
            weight=weight,
            demand=1 + self.targets.backup,
            site=site,
            site_cost=site_cost,
            site_cap=None
            if self.cameras_per_site is None
            else np.maximum(carried, self.cameras_per_site),
            forced=np.arange(matrix.shape[1]) >= len(candidates.poses),
        )

    @property
    def coverable_weight(self) -> float:
        problem = self.cover_problem
        is_seen = np.bincount(problem.matrix.indices, minlength=problem.rows) > 0
        return float(problem.weight[is_seen].sum())

    def poses(self, cover: Cover) -> Poses:
        poses = self.candidates.poses
        return poses.only(cover.selected[cover.selected < len(poses)])

    def columns_like(self, poses: Poses, seen: Sightings | None = None) -> Ints:
        """Find, for each pose, the largest candidate at its site that sees all that it sees.

        `seen` spares casting the poses' sight lines again.
        """
        seen = seen or self.hardware.sightings(self.hardware.cameras(poses), self.targets)
        candidates, size = self.candidates, np.diff(self.candidates.matrix.indptr)
        types = self.hardware.rules.types
        is_seen, columns = np.zeros(len(self.targets)), []
        for i, (site, lens) in enumerate(zip(poses.site, poses.lens, strict=True)):
            own = candidates.at_site(site)
            if len(alike := np.flatnonzero(types[candidates.poses.lens[own]] == types[lens])):
                is_seen[seen.points_of(i)] = 1
                shared = candidates.sums(own, is_seen)[alike]
                is_seen[seen.points_of(i)] = 0
                columns.append(own.start + alike[np.lexsort((-size[own][alike], -shared))[0]])
        return np.unique(np.array(columns, dtype=np.int32))

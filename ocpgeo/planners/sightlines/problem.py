"""Candidate cameras and points, as a covering problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import Cover, CoverProblem
from ocpgeo.planners.choices import Choices
from ocpgeo.sight.audit import Sightings
from ocpgeo.sight.candidates import Candidates, list_candidates
from ocpgeo.sight.targets import Targets


@dataclass(frozen=True)
class SightProblem:
    """Columns are the candidates, then the installed cameras, which are free and forced."""

    choices: Choices
    targets: Targets
    candidates: Candidates
    cameras_per_site: int | None

    @classmethod
    def of(
        cls,
        choices: Choices,
        targets: Targets,
        cameras_per_site: int | None,
        sites: Sequence[int] | None = None,
    ) -> "SightProblem":
        candidates = list_candidates(choices.district.viewer, choices.allowed, targets, sites)
        return cls(choices, targets, candidates, cameras_per_site)

    @cached_property
    def cover_problem(self) -> CoverProblem:
        choices, candidates = self.choices, self.candidates
        mounts, installed = choices.mounts, choices.installed
        matrix = candidates.matrix
        if installed.cameras:
            today = Sightings.of(choices.district.viewer, installed.cameras, self.targets)
            matrix = sparse.hstack([matrix, today.matrix], format="csc")

        # An installed site that is also offered as a mount is one site, not two.
        number = len(mounts.xy) + np.arange(len(installed.sites))
        offered = np.flatnonzero(mounts.kind == "existing")
        number[mounts.source[offered]] = offered
        number_of = dict(zip((site.id for site in installed.sites), number.tolist(), strict=True))
        standing = np.array([number_of[camera.site_id] for camera in installed.cameras], dtype=int)
        site_cost = np.append(mounts.cost, np.zeros(len(installed.sites)))
        carried = np.bincount(standing, minlength=len(site_cost))
        lens_cost = np.array([lens.cost for lens in choices.allowed.lenses])
        site, weight = np.append(candidates.site, standing), self.targets.weight
        if (
            self.targets.backup.any()
        ):  # the engine would settle for one site where there is no other
            sites_seeing = np.bincount(
                by_site(matrix, site, len(site_cost)).indices, minlength=len(weight)
            )
            weight = weight * (sites_seeing > self.targets.backup)
        return CoverProblem(
            matrix,
            cost=np.append(lens_cost[candidates.lens], np.zeros(len(standing))),
            weight=weight,
            demand=1 + self.targets.backup,
            site=site,
            site_cost=site_cost,
            site_cap=None
            if self.cameras_per_site is None
            else np.maximum(carried, self.cameras_per_site),
            forced=np.arange(matrix.shape[1]) >= len(candidates.poses),
        )

    @cached_property
    def by_pieces(self) -> CoverProblem:
        """The same choice, but one camera must see both ends of each piece between two samples.

        That leaves hardly a gap to repair. It asks for more than is needed, so it gives no bound.
        """
        whole, targets = self.cover_problem, self.targets
        by_row = whole.matrix.tocsr()
        apart_m = np.hypot(*np.diff(targets.xyz[:, :2], axis=0).T)
        is_piece = (np.diff(targets.street) == 0) & (
            apart_m <= targets.street_m[1:] + targets.street_m[:-1]
        )
        first = np.flatnonzero(is_piece)
        pieces = sparse.csr_array(by_row[first].multiply(by_row[first + 1]))
        seen_whole = np.diff(pieces.indptr) > 0
        first, pieces = first[seen_whole], pieces[seen_whole]
        alone = np.setdiff1d(np.arange(whole.rows), [first, first + 1])
        return CoverProblem(
            sparse.vstack([pieces, by_row[alone]], format="csc"),
            cost=whole.cost,
            demand=whole.demand[np.concatenate([first, alone])],
            site=whole.site,
            site_cost=whole.site_cost,
            site_cap=whole.site_cap,
            forced=whole.forced,
        )

    @property
    def coverable_weight(self) -> float:
        problem = self.cover_problem
        is_seen = np.bincount(problem.matrix.indices, minlength=problem.rows) > 0
        return float(problem.weight[is_seen].sum())

    def poses(self, cover: Cover) -> Floats:
        return self.candidates.poses[cover.selected[cover.selected < len(self.candidates.poses)]]

    def columns_like(self, poses: Floats) -> Ints:
        """For each pose, the largest window at its site that holds all that the pose sees."""
        cameras = self.choices.cameras(poses)
        seen = Sightings.of(self.choices.district.viewer, cameras, self.targets)
        matrix, site = self.candidates.matrix, self.candidates.site
        size = np.diff(matrix.indptr)
        columns = []
        for i, (mount, lens) in enumerate(poses[:, :2].astype(int).tolist()):
            own = np.arange(*np.searchsorted(site, [mount, mount + 1]))
            if len(own := own[self.candidates.poses[own, 1] == lens]):
                shared = overlaps(matrix, own, seen.points_of(i))
                columns.append(own[np.lexsort((-size[own], -shared))[0]])
        return np.unique(np.array(columns, dtype=np.int32))


def overlaps(matrix: Any, columns: Ints, rows: Ints) -> Ints:
    """How many of `rows` each of a run of neighbouring columns holds."""
    starts = matrix.indptr[columns[0] : columns[-1] + 2]
    held = np.isin(matrix.indices[starts[0] : starts[-1]], rows)
    return np.add.reduceat(held, starts[:-1] - starts[0], dtype=np.int64)[columns - columns[0]]

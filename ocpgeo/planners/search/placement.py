"""The camera placement problem of one plan or tile, and the measures of an answer to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags
from ocpgeo.core.model.cables import Cables
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import cheapest_cover
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.effort import EFFORT, SAMPLES
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.search.rows import Rows
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates


@dataclass(frozen=True)
class Solution:
    """The chosen cameras, and a bound on their cost, or under a budget on their weight."""

    poses: Poses
    bound: float
    proven: bool
    cost_bound: float | None = None  # under a budget: no plan that sees as much costs less
    bounded_on: Rows | None = None  # the rows of the bound, if not the sample alone
    is_revised: bool = False  # it goes on from an earlier plan
    cables: Cables | None = None
    apart: tuple[Poses, float] | None = None  # the plan that was cabled afterwards, and its cost


@dataclass(frozen=True)
class FineSample:
    """The sample from which a full cover starts, since each row that it misses costs a camera."""

    rows: Rows
    spacing_m: int
    nonzeros: float  # about, of its matrix


@dataclass(frozen=True)
class PlacementProblem:
    """Rows, and the hardware to see them. Cameras are chosen on a sample and judged on all."""

    hardware: Hardware
    rows: Rows
    sample: Rows
    allowance: Allowance
    spacings_m: tuple[int, int] = (1, 1)  # of a fine sample: the least, and the step to the next
    cameras_per_site: int | None = None
    may_skip_sample: bool = False  # a full cover poses every row, if they are few

    def matrix(self, rows: Rows, sites: Sequence[int] | None = None) -> CandidateMatrix:
        """List the candidates for these rows, at these sites or at all."""
        candidates = rows.candidates(self.hardware, sites)
        return CandidateMatrix(self.hardware, rows, candidates, self.cameras_per_site)

    @cached_property
    def sampled(self) -> CandidateMatrix:
        """The sample's matrix. It is stored, since other goals and prices have the same one."""
        hardware = self.hardware

        def listed() -> tuple[Poses, sparse.csc_array]:
            progress("Listing what each possible camera sees")
            found = self.sample.candidates(hardware, None)
            return found.poses, found.matrix

        inputs = [hardware.rules, self.sample]
        candidates = Candidates(*hardware.district.stored("matrix", inputs, listed))
        return CandidateMatrix(hardware, self.sample, candidates, self.cameras_per_site)

    def fine_sample(self, most_nonzeros: float = SAMPLES.most_nonzeros) -> FineSample:
        """Take the finest sample whose matrix is not too large, and at worst the usual one."""
        are_few = self.may_skip_sample and len(self.rows) <= SAMPLES.whole_points
        if are_few and (nonzeros := self.rows.nonzeros(self.hardware)) <= SAMPLES.whole_nonzeros:
            return FineSample(self.rows, 1, nonzeros)
        spacing_m, step_m = self.spacings_m
        while True:
            rows = self.rows.thinned(spacing_m)
            rows = self.sample if len(rows) <= len(self.sample) else rows
            nonzeros = rows.nonzeros(self.hardware)
            if rows is self.sample or nonzeros <= min(most_nonzeros, SAMPLES.per_point * len(rows)):
                return FineSample(rows, spacing_m, nonzeros)
            spacing_m += step_m

    def among(self, poses: Poses) -> CandidateMatrix:
        """Pose the choice among these cameras alone, on every row."""
        seen = self.rows.seen_by(self.hardware, self.hardware.cameras(poses))
        candidates = Candidates(poses, seen.matrix)
        return CandidateMatrix(self.hardware, self.rows, candidates, self.cameras_per_site)

    @cached_property
    def reachable(self) -> Flags:
        """The rows that a candidate or a given camera sees."""
        return np.asarray(self.rows.reachable(self.hardware) | self.sightings(NO_POSES).seen)

    def sightings(self, poses: Poses) -> Sightings:
        """Find the rows that these cameras see, and then the given ones."""
        hardware = self.hardware
        return self.rows.seen_by(hardware, hardware.cameras(poses) + hardware.given.cameras)

    def satisfied(self, poses: Poses) -> Flags:
        """Mark the rows that are seen, from two sites where backup is asked for."""
        return np.asarray(self.sightings(poses).site_count > self.rows.backup)

    def seen_weight(self, poses: Poses) -> float:
        return float(self.rows.weight[self.satisfied(poses)].sum())

    def holding(self, held: Poses) -> Self:
        return replace(self, hardware=self.hardware.holding(held))

    def residual(self, held: Poses) -> Self:
        """Pose what is left to do once these cameras, and the given ones, are there."""
        hardware = self.hardware.holding(held)

        def still_open(rows: Rows) -> Rows:
            seen = rows.seen_by(hardware, hardware.given.cameras)
            return rows.only(seen.site_count <= rows.backup)

        rows = still_open(self.rows)
        sample = rows if len(rows) <= EFFORT.unsampled_rest else still_open(self.sample)
        return replace(self, hardware=hardware, sample=sample, rows=rows)

    def at_effort(self, share: float) -> Self:
        return replace(self, allowance=self.allowance.at_effort(share))

    def without_idle_cameras(self, poses: Poses) -> Poses:
        """Keep the cheapest of these cameras that see all that they see together."""
        matrix, options = self.among(poses), self.allowance.options(EFFORT.repair, quiet=True)
        return matrix.poses(cheapest_cover(matrix.problem, options, start=np.arange(len(poses))))

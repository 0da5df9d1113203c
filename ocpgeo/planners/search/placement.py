"""The camera placement problem of one plan or tile, and the measures of an answer to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Flags
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import cheapest_cover
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.effort import EFFORT, SAMPLES
from ocpgeo.planners.search.matrix import CandidateMatrix
from ocpgeo.planners.sightlines.sampling import FineSample
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates
from ocpgeo.sight.poses.reasons import why_unreachable
from ocpgeo.sight.targets.points import Targets


@dataclass(frozen=True)
class Solution:
    poses: Poses
    bound: float
    proven: bool
    stopped: str | None
    cost_bound: float | None = None  # under a budget: no plan that sees as much costs less
    rows: Targets | None = None  # on which the bound was found, if not the samples alone
    missed: Targets | None = None  # those of the rows that a cover of the sample left unseen


@dataclass(frozen=True, kw_only=True)
class PlacementProblem:
    """Cameras are chosen on the `samples`, a subset of the `targets`, and judged on all."""

    hardware: Hardware
    samples: Targets
    targets: Targets
    finest_m: int  # the least spacing of a full cover's sample
    cameras_per_site: int | None
    allowance: Allowance
    sites: Sequence[int] | None = None  # the mounts on offer, if not all

    def problem(self, targets: Targets, sites: Sequence[int] | None = None) -> CandidateMatrix:
        """List the candidates for these targets, at these sites or at all that are on offer."""
        offered = self.sites if sites is None else sites
        return CandidateMatrix.of(self.hardware, targets, self.cameras_per_site, offered)

    @cached_property
    def sampled(self) -> CandidateMatrix:
        progress("Listing what each possible camera sees")
        return self.problem(self.samples)

    def fine_sample(self, most_nonzeros: float = SAMPLES.most_nonzeros) -> FineSample:
        return FineSample.of(
            self.hardware, self.targets, self.samples, self.finest_m, most_nonzeros
        )

    def among(self, poses: Poses) -> CandidateMatrix:
        """Pose the choice among these cameras alone, on every target."""
        seen = self.hardware.sightings(self.hardware.cameras(poses), self.targets)
        candidates = Candidates(poses, seen.matrix)
        return CandidateMatrix(self.hardware, self.targets, candidates, self.cameras_per_site)

    @cached_property
    def reachable(self) -> Flags:
        """The targets that an allowed or an installed camera sees."""
        district = self.hardware.district
        why = why_unreachable(district.viewer, self.hardware.rules, self.targets, district.zones)
        return np.asarray((why == 0) | self.sightings(NO_POSES).seen)

    def sightings(self, poses: Poses) -> Sightings:
        """Find the targets that these cameras see, and then the installed ones."""
        cameras = self.hardware.cameras(poses) + self.hardware.installed.cameras
        return self.hardware.sightings(cameras, self.targets)

    def satisfied(self, poses: Poses) -> Flags:
        """Mark the targets that are seen, from two sites where backup is asked for."""
        return np.asarray(self.sightings(poses).site_count > self.targets.backup)

    def seen_weight(self, poses: Poses) -> float:
        return float(self.targets.weight[self.satisfied(poses)].sum())

    def beside(self, held: Poses) -> "PlacementProblem":
        """Pose what is left to do once these cameras, and the given ones, are there."""
        hardware = self.hardware.holding(held)

        def still_open(targets: Targets) -> Targets:
            seen = hardware.sightings(hardware.installed.cameras, targets)
            return targets.only(seen.site_count <= targets.backup)

        targets = still_open(self.targets)
        samples = targets if len(targets) <= EFFORT.unsampled_rest else still_open(self.samples)
        return replace(self, hardware=hardware, samples=samples, targets=targets)

    def at_effort(self, share: float) -> "PlacementProblem":
        settings = self.allowance.settings
        lesser = settings.model_copy(update={"effort": share * settings.effort})
        return replace(self, allowance=replace(self.allowance, settings=lesser))

    def without_idle_cameras(self, poses: Poses) -> Poses:
        """Keep the cheapest of these cameras that see all that they see together."""
        problem, options = self.among(poses), self.allowance.options(EFFORT.repair, quiet=True)
        return problem.poses(
            cheapest_cover(problem.cover_problem, options, start=np.arange(len(poses)))
        )

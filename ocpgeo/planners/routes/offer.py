"""The poses on offer to a routes plan, and the checkpoints that each sees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Ints, starts_of
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.memory import release_freed_memory
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.routes.pose_sets import BLOCK, PoseSets, Words
from ocpgeo.planners.travel.watch import Spans, Watch
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.windows import Windows, windows_at
from ocpgeo.sight.targets.checkpoints import Checkpoints

_Block = tuple[Poses, Ints, Words]  # its poses, the points that they see, and a word for each


@dataclass(frozen=True)
class Offer:
    """The checkpoints of all the plan's modes, one mode after another, and who can see each."""

    watches: Sequence[Watch]
    points: Checkpoints
    poses: Poses
    seeing: PoseSets
    earlier: Ints  # the poses that are an earlier plan's cameras

    @classmethod
    def of(cls, hardware: Hardware, watches: Sequence[Watch], earlier: Poses) -> "Offer":
        district, rules = hardware.district, hardware.rules
        points = Checkpoints.joined([watch.checks.points for watch in watches])

        def at_site(site: int) -> list[_Block]:
            near = points.near(rules.eyes_xyz[site], reach_m)
            found = windows_at(district.viewer, rules, site, points, near)
            return [block for windows in found for block in _blocks(site, windows)]

        def listed() -> tuple[Poses, Ints, Ints, Words, Ints]:
            progress("Listing what each possible camera sees")
            sites = parallel_map(at_site, range(len(rules.eyes_xyz)))
            blocks = [block for own in sites for block in own]
            seen = Sightings.as_planned(district.viewer, hardware.cameras(earlier), points, rules)
            for k in range(len(earlier)):
                own = seen.points_of(k)
                blocks.append((earlier.only([k]), own, np.ones(len(own), dtype=np.uint64)))
            return _by_point(blocks, len(points))

        _ = points.buckets  # made once, before the threads ask
        reach_m = float(rules.limits_m(points, np.arange(min(len(points), 1))).max(initial=0))
        poses, starts, block, word, first_pose = district.stored(
            "checkpoints", [rules, points, earlier], listed
        )
        release_freed_memory()
        own = np.arange(len(poses) - len(earlier), len(poses))
        return cls(watches, points, poses, PoseSets(starts, block, word, first_pose), own)

    @cached_property
    def _first_points(self) -> Ints:
        return starts_of([len(watch.checks.points) for watch in self.watches])

    def joined_spans(self, spans: Sequence[Spans]) -> Spans:
        """Put the spans of each mode after each other, in the numbering of all the points."""
        pairs = zip(spans, self._first_points, strict=False)
        return np.vstack([np.where(own < 0, -1, own + first) for own, first in pairs])

    def numbers_of(self, poses: Poses) -> Ints:
        """Find these poses among those on offer."""
        near = np.flatnonzero(np.isin(self.poses.site, poses.site))
        number = dict(
            zip(map(tuple, self.poses.only(near).as_matrix().tolist()), near.tolist(), strict=True)
        )
        return np.unique(
            np.array([number[tuple(row)] for row in poses.as_matrix().tolist()], dtype=np.int64)
        )

    def sightings(self, hardware: Hardware, cameras: Sequence[Camera]) -> Sightings:
        return Sightings.as_planned(hardware.district.viewer, cameras, self.points, hardware.rules)


def _blocks(site: int, windows: Windows) -> list[_Block]:
    poses = Poses.of(
        site=site, lens=windows.lens, bearing_deg=windows.bearing_deg, tilt_deg=windows.tilt_deg
    )
    sees = np.unpackbits(windows.bits.view(np.uint8), 1, len(windows.points), "little")
    blocks: list[_Block] = []
    for first in range(0, len(poses), BLOCK):
        some = sees[first : first + BLOCK]
        words = _BITS[: len(some)] @ some
        is_seen = words > 0
        own = poses.only(slice(first, first + BLOCK)) if len(poses) > BLOCK else poses
        blocks.append((own, windows.points[is_seen].astype(np.int32), words[is_seen]))
    return blocks


_BITS = np.uint64(1) << np.arange(BLOCK, dtype=np.uint64)


def _by_point(blocks: list[_Block], points: int) -> tuple[Poses, Ints, Ints, Words, Ints]:
    poses, seen, words = zip((NO_POSES, np.empty(0, np.int32), _BITS[:0]), *blocks, strict=True)
    starts = starts_of([len(own) for own in seen[1:]])
    table = sparse.csc_array(
        (np.concatenate(words), np.concatenate(seen), starts), (points, len(blocks))
    ).tocsr()
    first_pose = starts_of([len(own) for own in poses[1:]])
    return (
        Poses.joined(poses),
        table.indptr.astype(np.int64),
        table.indices.astype(np.int32),
        table.data,
        first_pose,
    )

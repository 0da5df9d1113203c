"""Sets of poses as bits: those that see a point, that shut a gate, or that meet a route.

A route is met by thousands of poses, which differ little. So the poses of one type at one mount
come in blocks of up to 64, and a set holds one word for each block that it has any of.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ocpgeo.core.arrays import Flags, Ints, Shapes, ranks_within, starts_of
from ocpgeo.sight.compiled import inner, kernel
from ocpgeo.sight.poses.set_kernels import ones

Words = NDArray[np.uint64]
_Sets = tuple[Ints, Ints, Words]
BLOCK = 64
_ONE = np.uint64(1)


@dataclass(frozen=True)
class PoseSets:
    starts: Ints  # where each set's words begin, with their total last
    block: Ints
    word: Words
    first_pose: Ints  # of each block, with the number of poses last
    lines: Shapes | None = None  # of routes, where they are to be shown

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def _arrays(self) -> _Sets:
        return self.starts, self.block, self.word

    @property
    def blocks(self) -> Ints:
        """Count the blocks of each set, which is about the number of its mounts."""
        return np.diff(self.starts)

    def only(self, keep: Flags | Ints) -> "PoseSets":
        counts = self.blocks[keep]
        own, rank = ranks_within(counts)
        entry = self.starts[:-1][keep][own] + rank
        own_sets = starts_of(counts), self.block[entry], self.word[entry]
        return PoseSets(
            *own_sets, self.first_pose, None if self.lines is None else self.lines[keep]
        )

    @classmethod
    def joined(cls, parts: Sequence["PoseSets"]) -> "PoseSets":
        blocks, block, word = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("blocks", "block", "word")
        )
        drawn = [part.lines for part in parts if part.lines is not None]
        lines = np.concatenate(drawn) if drawn and sum(map(len, drawn)) == len(blocks) else None
        return cls(starts_of(blocks), block, word, parts[0].first_pose, lines)

    def common(self, spans: Ints) -> "PoseSets":
        """Intersect each run of sets, from its first to its last. A run from -1 gives nothing."""
        spans = np.ascontiguousarray(spans, dtype=np.int64)
        return PoseSets(*_common(self._arrays, spans, len(self.first_pose)), self.first_pose)

    def union(self, members: sparse.csr_array) -> "PoseSets":
        """Unite the sets that each row of a pattern names."""
        given = members.indptr.astype(np.int64), members.indices.astype(np.int64)
        return PoseSets(*_union(self._arrays, *given, len(self.first_pose)), self.first_pose)

    def undominated(self) -> Ints:
        """List the poses that no other of their block improves on. Of equals, the first stays."""
        return np.flatnonzero(_undominated(self._arrays, self.first_pose))

    def matrix(self, poses: Ints) -> sparse.csc_array:
        """Make the pattern of sets by these poses, which must rise."""
        rows, starts = _matrix(self._arrays, self.first_pose, poses.astype(np.int64))
        shape = len(self), len(poses)
        return sparse.csc_array((np.ones(len(rows), dtype=bool), rows, starts), shape=shape)

    def has_any(self, poses: Ints) -> Flags:
        return np.bincount(self.matrix(np.unique(poses)).indices, minlength=len(self)) > 0


@inner
def _lowest(word: np.uint64) -> int:
    return ones(~word & (word - _ONE))


@kernel
def _common(sets: _Sets, spans: Ints, blocks: int) -> _Sets:
    starts, block, word = sets
    most = 0
    for first in spans[:, 0]:
        most += starts[first + 1] - starts[first] if first >= 0 else 0
    found = np.zeros(len(spans) + 1, np.int64), np.empty(most, np.int32), np.empty(most, np.uint64)
    held, reached, count = np.zeros(blocks, np.uint64), np.full(blocks, -2), 0
    for span in range(len(spans)):
        first, last = spans[span, 0], spans[span, 1]
        for one in range(first, last + 1 if first >= 0 else first):
            for entry in range(starts[one], starts[one + 1]):
                own = block[entry]
                if one == first:
                    held[own], reached[own] = word[entry], one
                elif reached[own] == one - 1:
                    held[own], reached[own] = held[own] & word[entry], one
        for entry in range(starts[max(first, 0)], starts[first + 1]):
            own = block[entry]
            if reached[own] == last and held[own]:
                found[1][count], found[2][count] = own, held[own]
                count += 1
            reached[own] = -2
        found[0][span + 1] = count
    return found[0], found[1][:count].copy(), found[2][:count].copy()


@kernel
def _union(sets: _Sets, row_starts: Ints, members: Ints, blocks: int) -> _Sets:
    starts, block, word = sets
    found, united = np.zeros(len(row_starts), np.int64), np.empty(2 * blocks, np.int32)
    words, held, count = np.empty(2 * blocks, np.uint64), np.zeros(blocks, np.uint64), 0
    for row in range(len(row_starts) - 1):
        if count + blocks > len(united):
            united, words = np.concatenate((united, united)), np.concatenate((words, words))
        for one in members[row_starts[row] : row_starts[row + 1]]:
            for entry in range(starts[one], starts[one + 1]):
                if not held[block[entry]]:
                    united[count] = block[entry]
                    count += 1
                held[block[entry]] |= word[entry]
        for entry in range(found[row], count):
            words[entry], held[united[entry]] = held[united[entry]], 0
        found[row + 1] = count
    return found, united[:count].copy(), words[:count].copy()


@kernel
def _undominated(sets: _Sets, first_pose: Ints) -> Flags:
    _, block, word = sets
    # For each pose, those of its block that are in every set that it is in. 0 while it is in none.
    beside, last = np.zeros(first_pose[-1], np.uint64), np.zeros(len(first_pose), np.uint64)
    for entry in range(len(block)):
        left, first = word[entry], first_pose[block[entry]]
        if left == last[block[entry]]:
            continue
        last[block[entry]] = left
        while left:
            pose = first + _lowest(left)
            beside[pose] = beside[pose] & word[entry] if beside[pose] else word[entry]
            left &= left - _ONE
    is_kept = np.zeros(len(beside), np.bool_)
    for own in range(len(first_pose) - 1):
        for bit in range(first_pose[own + 1] - first_pose[own] if last[own] else 0):
            pose, itself = first_pose[own] + bit, _ONE << np.uint64(bit)
            rivals, is_kept[pose] = beside[pose] & ~itself, beside[pose] != 0
            while rivals and is_kept[pose]:
                rival = _lowest(rivals)
                is_kept[pose] = rival > bit and (beside[first_pose[own] + rival] & itself) != 0
                rivals &= rivals - _ONE
    return is_kept


@kernel
def _matrix(sets: _Sets, first_pose: Ints, poses: Ints) -> tuple[Ints, Ints]:
    starts, block, word = sets
    wanted, first_column = np.zeros(len(first_pose), np.uint64), np.zeros(len(first_pose), np.int64)
    own = 0
    for column in range(len(poses)):
        while first_pose[own + 1] <= poses[column]:
            own += 1
        if not wanted[own]:
            first_column[own] = column
        wanted[own] |= _ONE << np.uint64(poses[column] - first_pose[own])
    place, rows = np.zeros(len(poses) + 2, np.int32), np.empty(0, np.int32)
    for is_filling in (False, True):
        for row in range(len(starts) - 1):
            for entry in range(starts[row], starts[row + 1]):
                left = word[entry] & wanted[block[entry]]
                while left:
                    below = wanted[block[entry]] & ~left & (left - _ONE)
                    column = first_column[block[entry]] + ones(below)
                    if is_filling:
                        rows[place[column + 1]] = row
                    place[column + 2 - is_filling] += 1
                    left &= left - _ONE
        if not is_filling:
            for column in range(len(poses)):
                place[column + 2] += place[column + 1]
            rows = np.empty(place[-1], np.int32)
    return rows, place[:-1]

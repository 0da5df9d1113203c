"""Sets of points as rows of bits, and the poses whose sets lie within no other."""

import numpy as np

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.sight.compiled import inner, kernel
from ocpgeo.sight.poses.pose_kernels import Bits

_ONE = np.uint64(1)
_PAIRS, _NIBBLES, _BYTES, _SUM = (np.uint64((2**64 - 1) // n) for n in (3, 5, 17, 255))


@inner
def ones(word: np.uint64) -> int:
    """Count the bits that are set. The compiler knows this form as one instruction."""
    word -= (word >> _ONE) & _PAIRS
    word = (word & _NIBBLES) + ((word >> np.uint64(2)) & _NIBBLES)
    return int(np.int64((((word + (word >> np.uint64(4))) & _BYTES) * _SUM) >> np.uint64(56)))


@inner
def _peaks(bits: Bits, usable: Flags, base: int, turns: Ints, peaks: Ints, found: int) -> int:
    """Add the poses of one tilt that a turn to either side does not improve. Returns the count.

    Of a run of equal poses the middle one is taken, which leaves the installer the most room.
    `turns` is working space, with an entry for each bearing.
    """
    bearings, words, count = len(turns), np.uint64(bits.shape[1]), 0
    first, last = np.uint64(base), np.uint64(base + len(turns) - 1)
    for pose in range(first, last + _ONE):  # most turns change nothing
        right = pose + _ONE if pose < last else first
        differs = np.uint64(not (usable[pose] & usable[right]))
        for word in range(words):
            differs |= bits[pose, word] ^ bits[right, word]
        turns[count] = pose - first
        count += differs != 0
    if not count:  # every bearing sees the same
        peaks[found] = base
        return found + 1
    is_rising, before = False, 0
    for k in range(count + 1):  # a run may go on past north
        b = turns[k] if k < count else turns[0]
        left, right = base + b, base + (b + 1) * (b + 1 < bearings)
        loses, gains = np.uint64(not usable[right]), np.uint64(not usable[left])
        for word in range(words):
            loses |= bits[left, word] & ~bits[right, word]
            gains |= bits[right, word] & ~bits[left, word]
        if is_rising and loses and usable[left]:
            middle = before + 1 + (b + bearings * (k == count) - before - 1) // 2
            peaks[found] = base + middle - bearings * (middle >= bearings)
            found += 1
        is_rising, before = gains != 0, b
    return found


@kernel
def peak_poses(bits: Bits, usable: Flags, bearings: int, tilts: Ints) -> Ints:
    """List the poses that no turn improves, for each of `tilts` in turn. `bits` is tilt by tilt."""
    peaks, found = np.empty(len(bits), np.int64), np.int64(0)
    turns = np.empty(bearings, np.int64)
    for tilt in tilts:
        found = np.int64(_peaks(bits, usable, tilt * bearings, turns, peaks, int(found)))
    return peaks[:found]


@kernel
def maximal(bits: Bits, sets: Ints) -> tuple[Ints, Ints]:
    """Keep the sets that lie within no other, largest first, and give their sizes.

    Of equal sets the earliest stays. An empty one does not.
    """
    most = 64 * bits.shape[1]
    size, first = np.empty(len(sets), np.int64), np.empty(most + 2, np.int64)
    first[:] = 0
    for k in range(len(sets)):
        size[k] = 0
        for word in range(bits.shape[1]):
            size[k] += ones(bits[sets[k], word])
        first[most - size[k] + 1] += 1
    for rank in range(most):
        first[rank + 1] += first[rank]
    order, filled = np.empty(len(sets), np.int64), first[most]
    for k in range(len(sets)):
        order[first[most - size[k]]] = k
        first[most - size[k]] += 1
    kept, sizes, count = np.empty(filled, np.int64), np.empty(filled, np.int64), 0
    for k in order[:filled]:
        outside = _ONE
        for other in kept[:count]:
            outside = np.uint64(0)
            for word in range(bits.shape[1]):
                outside |= bits[sets[k], word] & ~bits[other, word]
            if not outside:
                break
        if outside:
            kept[count], sizes[count] = sets[k], size[k]
            count += 1
    return kept[:count], sizes[:count]


@kernel
def members(bits: Bits, names: Ints, total: int) -> Ints:
    """The names of each set's members, set after set. There are `total` in all."""
    found, count = np.empty(total, np.int32), 0
    for one in range(len(bits)):
        for word in range(bits.shape[1]):
            left = bits[one, word]
            while left:
                found[count] = names[64 * word + ones(~left & (left - _ONE))]
                count += 1
                left &= left - _ONE
    return found


@kernel
def spread(bits: Bits, places: Ints, total: int) -> Bits:
    """The same sets among `total` members, of which theirs are those at `places`."""
    wider = np.zeros((len(bits), (total + 63) // 64), np.uint64)
    for one in range(len(bits)):
        for word in range(bits.shape[1]):
            left = bits[one, word]
            while left:
                place = places[64 * word + ones(~left & (left - _ONE))]
                wider[one, place >> 6] |= _ONE << np.uint64(place & 63)
                left &= left - _ONE
    return wider

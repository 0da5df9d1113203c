"""The hot loops of travel, over plain arrays."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ocpgeo.core.arrays import Flags, Floats, Ints

# For a shape, or for each of several, how far it reaches in evenly spaced directions.
Extents = NDArray[np.float32]

_NEW_END_M = 60.0  # two routes from one start that end nearer together tell much the same
_kernel = njit(cache=True, nogil=True, error_model="numpy")


@_kernel
def _root(parent: Ints, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@_kernel
def merged_cells(count: int, links: Ints, xy: Floats, forced: int, most_m: float) -> Ints:
    """Merge pieces link by link, while the links of one cell stay within `most_m` of each other.

    The first `forced` links are merged regardless. Returns a piece of each one's cell.
    """
    parent, boxes = np.arange(count), np.full((count, 4), -np.inf)
    for link in range(len(links)):
        if link < forced:
            parent[_root(parent, links[link, 0])] = _root(parent, links[link, 1])
            continue
        for end in range(2):
            cell = _root(parent, links[link, end])
            for k in range(4):
                boxes[cell, k] = max(boxes[cell, k], xy[link, k % 2] * (1 if k < 2 else -1))
    both = np.empty(4)
    for link in range(forced, len(links)):
        first, second = _root(parent, links[link, 0]), _root(parent, links[link, 1])
        for k in range(4):
            both[k] = max(boxes[first, k], boxes[second, k])
        if math.hypot(both[0] + both[2], both[1] + both[3]) < most_m:
            parent[first] = second
            for k in range(4):
                boxes[second, k] = both[k]
    for piece in range(count):
        parent[piece] = _root(parent, piece)
    return parent


@_kernel
def extents_of(xy: Floats, owner: Ints, count: int, toward: Floats) -> Extents:
    """Find how far each owner's points reach in each direction."""
    extents = np.full((count, len(toward)), -np.inf, np.float32)
    for point in range(len(xy)):
        own = extents[owner[point]]
        for k in range(len(toward)):
            own[k] = max(own[k], xy[point, 0] * toward[k, 0] + xy[point, 1] * toward[k, 1])
    return extents


@_kernel
def apart_m(first: Extents, second: Extents) -> float:
    """Measure between the furthest points of two shapes."""
    half, most = len(first) // 2, np.float32(0)
    for k in range(half):
        most = max(most, first[k] + second[k + half], first[k + half] + second[k])
    return float(most)


@_kernel
def furthest_m(extents: Extents, group: Ints, arcs: Ints) -> Floats:
    """Find how far one can get from each cell, within its group and by arcs between groups."""
    reached = np.full((group.max() + 1, extents.shape[1]), -np.inf, np.float32)
    for cell in range(len(group)):
        own = reached[group[cell]]
        for k in range(len(own)):
            own[k] = max(own[k], extents[cell, k])
    is_growing = True
    while is_growing:
        is_growing = False
        for arc in range(len(arcs)):
            own, beyond = reached[arcs[arc, 0]], reached[arcs[arc, 1]]
            for k in range(len(own)):
                if beyond[k] > own[k]:
                    own[k], is_growing = beyond[k], True
    found = np.empty(len(group))
    for cell in range(len(group)):
        found[cell] = apart_m(extents[cell], reached[group[cell]])
    return found


@_kernel
def _push(costs: Floats, cells: Ints, size: int, cost: float, cell: int) -> None:
    while size > 0 and costs[(size - 1) // 2] > cost:
        costs[size], cells[size] = costs[(size - 1) // 2], cells[(size - 1) // 2]
        size = (size - 1) // 2
    costs[size], cells[size] = cost, cell


@_kernel
def _drop_first(costs: Floats, cells: Ints, last: int) -> None:
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1 + (2 * at + 2 < last and costs[2 * at + 2] < costs[2 * at + 1])
        if costs[child] >= costs[last]:
            break
        costs[at], cells[at], at = costs[child], cells[child], child
    costs[at], cells[at] = costs[last], cells[last]


@_kernel
def cheapest_routes(
    arcs: tuple[Ints, Ints, Ints],
    toll: Floats,
    noise: tuple[Ints, Floats],
    starts: Ints,
    ends: tuple[Flags, Flags, Extents, float],
    most_each: int,
) -> tuple[Ints, Ints, Ints]:
    """Find routes from each start to a goal, or to a cell that is further off than a limit.

    `arcs` holds each cell's first arc, and the arcs' heads and gates. A gate with an infinite
    `toll` is shut. Tolls are multiplied by a factor for each gate's patch, which differs by start.
    `ends` holds the cells that may start a route, the goals, the extents and the limit.
    Returns the gates of all routes, where each begins among them, and its first and last cell.
    """
    (first_arc, head, gate), (patch, factors) = arcs, noise
    may_start, is_goal, extents, limit_m = ends
    count = len(is_goal)
    best, visit = np.empty(count), np.full(count, -1)
    before, by = np.empty(count, np.int64), np.empty(count, np.int64)
    costs, cells = np.empty(len(head) + 1), np.empty(len(head) + 1, np.int64)
    gates, offsets = np.empty(1024, np.int32), np.zeros(len(starts) * most_each + 1, np.int64)
    routes_ends, found = np.empty((len(offsets), 2), np.int64), 0
    for turn in range(len(starts)):
        start, own, size = starts[turn], found, 1
        best[start], visit[start], costs[0], cells[0] = 0.0, turn, 0.0, start
        while size and found - own < most_each:
            cost, cell, size = costs[0], cells[0], size - 1
            _drop_first(costs, cells, size)
            if cost > best[cell]:
                continue
            if not is_goal[cell] and not (
                limit_m < np.inf and apart_m(extents[start], extents[cell]) > limit_m
            ):
                for arc in range(first_arc[cell], first_arc[cell + 1]):
                    factor = factors[(patch[gate[arc]] * (2 * turn + 1) + turn) % len(factors)]
                    to, then = head[arc], cost + toll[gate[arc]] * factor
                    if then < (best[to] if visit[to] == turn else np.inf):
                        best[to], visit[to], before[to], by[to] = then, turn, cell, gate[arc]
                        _push(costs, cells, size, then, to)
                        size += 1
                continue
            is_new = True
            for other in range(own, found):
                is_new &= apart_m(extents[routes_ends[other, 1]], extents[cell]) > _NEW_END_M
            if not is_new:
                continue
            # Going back, the first cell that will do as a start gives the shortest such route.
            at, filled = cell, offsets[found]
            while at != start and not (
                may_start[at] and (is_goal[cell] or apart_m(extents[at], extents[cell]) > limit_m)
            ):
                if filled == len(gates):
                    gates = np.concatenate((gates, gates))
                gates[filled], at, filled = by[at], before[at], filled + 1
            routes_ends[found, 0], routes_ends[found, 1] = at, cell
            found += 1
            offsets[found] = filled
    return gates[: offsets[found]], offsets[: found + 1], routes_ends[:found]


@_kernel
def merge_pairs(extents: Extents, pairs: Ints, limit_m: float) -> tuple[Ints, Flags]:
    """Merge each shape at most once, pair by pair, if the two are then no wider than a limit.

    `extents` grows in place. Returns the shape that each became, and the pairs that are too wide.
    """
    into, is_used = np.arange(len(extents)), np.zeros(len(extents), np.bool_)
    is_too_wide = np.zeros(len(pairs), np.bool_)
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        if is_used[first] or is_used[second]:
            continue
        is_too_wide[pair] = apart_m(extents[first], extents[second]) > limit_m
        if not is_too_wide[pair]:
            into[second], is_used[first], is_used[second] = first, True, True
            for k in range(extents.shape[1]):
                extents[first, k] = max(extents[first, k], extents[second, k])
    return into, is_too_wide

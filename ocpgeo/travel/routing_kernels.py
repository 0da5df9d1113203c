"""Dijkstra's search over steps, and its two uses: drawing routes, and matching tracks."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ocpgeo.core.arrays import Flags, Floats, Ints

_kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
_inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


class Turns(NamedTuple):
    """The steps that can follow each step, and what each turn costs."""

    starts: Ints  # per step, with the total last
    onto: Ints
    cost_m: Floats
    has_one_way_in: Flags  # per step


class Costs(NamedTuple):
    """What each step costs one traveller: `step_m`, times the whim for its stretch."""

    step_m: Floats  # infinite where it may not be taken
    stretch: Ints  # per segment, an index into `whims`
    whims: Floats


class Tree(NamedTuple):
    """The arrays in which a search works. `cost_m` must be infinite when it starts."""

    cost_m: Floats  # to the end of each step
    parent: Ints
    order: Ints  # the steps that were reached, each after its parent
    heap_m: Floats
    heap_step: Ints


def empty_tree(turns: Turns) -> Tree:
    steps = len(turns.has_one_way_in)
    room = steps + len(turns.onto)
    parent, order, heap_step = (np.empty(size, dtype=np.int32) for size in (steps, steps, room))
    return Tree(np.full(steps, np.inf), parent, order, np.empty(room), heap_step)


@_inner
def _push(heap_m: Floats, heap_step: Ints, at: int, cost_m: float, step: int) -> None:
    while at > 0 and heap_m[(at - 1) >> 1] > cost_m:
        above = (at - 1) >> 1
        heap_m[at], heap_step[at] = heap_m[above], heap_step[above]
        at = above
    heap_m[at], heap_step[at] = cost_m, step


@_inner
def _drop_first(heap_m: Floats, heap_step: Ints, last: int) -> None:
    at, below = 0, 1
    while below < last:
        below += heap_m[below + 1] < heap_m[below]
        if heap_m[below] >= heap_m[last]:
            break
        heap_m[at], heap_step[at] = heap_m[below], heap_step[below]
        at, below = below, 2 * below + 1
    heap_m[at], heap_step[at] = heap_m[last], heap_step[last]


@_inner
def _search(
    turns: Turns, costs: Costs, sources: Ints, start_m: Floats, limit_m: float, tree: Tree
) -> int:
    """Find the cheapest routes from the ends of the sources, and count the steps reached."""
    starts, onto, turn_m, has_one_way_in = turns
    step_m, stretch, whims = costs
    cost_m, parent, order, heap_m, heap_step = tree
    size = reached = len(sources) * 0  # not a literal, for which numba would compile the heap twice
    for i in range(len(sources)):
        if start_m[i] < limit_m:
            cost_m[sources[i]], parent[sources[i]] = start_m[i], -1
            _push(heap_m, heap_step, size, start_m[i], sources[i])
            size += 1
    while size:
        step = heap_step[0] if heap_m[0] == cost_m[heap_step[0]] else -1
        size -= 1
        _drop_first(heap_m, heap_step, size)
        while step >= 0:
            order[reached] = step
            reached += 1
            settled = -1
            for turn in range(starts[step], starts[step + 1]):
                to = onto[turn]
                total_m = cost_m[step] + turn_m[turn] + step_m[to] * whims[stretch[to >> 1]]
                if total_m < cost_m[to] and total_m < limit_m:
                    cost_m[to], parent[to] = total_m, step
                    # Most steps only continue a street, and need not wait in the heap.
                    if has_one_way_in[to] and settled < 0:
                        settled = to
                    else:
                        _push(heap_m, heap_step, size, total_m, to)
                        size += 1
            step = settled
    return reached


@_inner
def _clear(tree: Tree, reached: int) -> None:
    for i in range(reached):
        tree.cost_m[tree.order[i]] = np.inf


class Goals(NamedTuple):
    """Where journeys end, and how that depends on the way there."""

    pull: Floats  # per step
    # The straight distance at which an end draws most, or 0 for any. Beyond it, the trips of each
    # length are shared among ever more ends.
    likeliest_m: float
    decay_m: float  # of the number of trips with their length
    is_direct: bool  # ends that need a detour draw fewer


@_kernel
def routes_from(
    turns: Turns,
    costs: Costs,
    sources: Ints,
    limit_m: float,
    goals: Goals,
    length_m: Floats,
    head_xy: Floats,
    draws: Floats,
    tree: Tree,
) -> tuple[Ints, Ints, float]:
    """Draw a route for each of the rising `draws`, which lie between 0 and 1.

    Returns their steps, the number in each, and the pull of all the ends that were in reach.
    """
    reached = _search(turns, costs, sources, np.zeros(len(sources)), limit_m, tree)
    cost_m, parent, order, route_m, depth = tree  # the heap's arrays are free again
    pulls, total = np.empty(reached), 0.0
    x, y = head_xy[sources[0] ^ 1, 0], head_xy[sources[0] ^ 1, 1]
    for i in range(reached):
        step, before = order[i], parent[order[i]]
        route_m[step] = length_m[step >> 1] + (route_m[before] if before >= 0 else 0.0)
        depth[step] = 1 + (depth[before] if before >= 0 else 0)
        if goals.pull[step] > 0 and cost_m[step] <= cost_m[step ^ 1]:
            apart_m2 = (head_xy[step, 0] - x) ** 2 + (head_xy[step, 1] - y) ** 2
            pull = goals.pull[step] * np.exp(-route_m[step] / goals.decay_m)
            if apart_m2 < goals.likeliest_m**2:
                pull *= apart_m2 / goals.likeliest_m**2
            elif goals.likeliest_m:
                pull *= goals.likeliest_m / np.sqrt(apart_m2)
            if goals.is_direct and route_m[step] > 0:
                pull *= apart_m2 / route_m[step] ** 2
            total += pull
        pulls[i] = total
    _clear(tree, reached)

    count = len(draws) if total > 0 else 0
    last, counts = np.empty(count, dtype=np.int32), np.empty(count, dtype=np.int32)
    at = size = 0
    for i in range(count):
        while pulls[at] <= draws[i] * total and pulls[at] < total:
            at += 1
        last[i], counts[i] = order[at], depth[order[at]]
        size += counts[i]
    steps = np.empty(size, dtype=np.int32)
    for i in range(count - 1, -1, -1):
        step = last[i]
        while step >= 0:
            size -= 1
            steps[size], step = step, parent[step]
    return steps, counts, total


@_kernel
def likeliest_route(
    turns: Turns,
    costs: Costs,
    starts: Ints,
    candidates: Ints,
    misfit_m: Floats,
    longest_m: Floats,
    tree: Tree,
) -> tuple[list[int], Flags]:
    """Match one track by Viterbi's method: the route whose length and misfits add up to least.

    Each fix has its `candidates` from `starts`. The route may break before a fix, at the price of
    `longest_m`. Returns the steps, last first, and marks each fix that is joined to the last.
    """
    fixes = len(starts) - 1
    score_m, came_from = misfit_m.copy(), np.empty(len(candidates), dtype=np.int64)
    best = np.empty(fixes, dtype=np.int64)
    for fix in range(fixes):
        if fix:
            low, high = starts[fix - 1], starts[fix]
            limit_m = score_m[best[fix - 1]] + longest_m[fix]
            # A move costs its length, so one search from all the last candidates prices them all.
            reached = _search(turns, costs, candidates[low:high], score_m[low:high], limit_m, tree)
            for i in range(high, starts[fix + 1]):
                step, came_from[i] = candidates[i], -1
                if tree.cost_m[step] < limit_m:
                    score_m[i] += tree.cost_m[step]
                    while tree.parent[step] >= 0:
                        step = tree.parent[step]
                    came_from[i] = low
                    while candidates[came_from[i]] != step:
                        came_from[i] += 1
                else:
                    score_m[i] += limit_m
            _clear(tree, reached)
        best[fix] = starts[fix]
        for i in range(starts[fix], starts[fix + 1]):
            if score_m[i] < score_m[best[fix]]:
                best[fix] = i

    steps = [0][:0]
    is_joined = np.zeros(fixes, dtype=np.bool_)
    at = best[fixes - 1]
    for fix in range(fixes - 1, 0, -1):
        before = came_from[at]
        if before < 0:
            at = best[fix - 1]
            continue
        if fix == fixes - 1 or not is_joined[fix + 1]:
            steps.append(candidates[at])
        is_joined[fix] = True
        own = slice(before, before + 1)
        reached = _search(turns, costs, candidates[own], score_m[own], score_m[at] + 1, tree)
        step = tree.parent[candidates[at]]
        while step >= 0:
            steps.append(step)
            step = tree.parent[step]
        _clear(tree, reached)
        at = before
    return steps, is_joined


@_kernel
def spaced_out(xy: Floats, follows: Flags, spacing_m: float) -> Flags:
    """Mark the ends of each line, and each fix that is this far from the last one marked."""
    keep, last = np.ones(len(xy), dtype=np.bool_), 0
    for i in range(1, len(xy) - 1):
        is_near = (xy[i, 0] - xy[last, 0]) ** 2 + (xy[i, 1] - xy[last, 1]) ** 2 < spacing_m**2
        if is_near and follows[i] and follows[i + 1]:
            keep[i] = False
        else:
            last = i
    return keep

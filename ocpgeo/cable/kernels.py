"""The hot loops of the Steiner search. Arc k ^ 1 is the reverse of arc k."""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit

from ocpgeo.core.arrays import Flags, Floats, Ints

_STAYS_SMALLEST = 1.25  # a cut goes on rising until it is this much larger than the next


class Arcs(NamedTuple):
    """Both directions of every edge, by the node that they leave. Arc k is of edge k // 2."""

    first: Ints  # per node, with the total last
    arc: Ints
    head: Ints


@njit(cache=True, nogil=True)
def cut_back(arcs: Arcs, is_terminal: Flags) -> Flags:
    """Mark the edges that are on no dead end without a terminal."""
    kept = np.ones(len(arcs.arc) // 2, np.bool_)
    degree = arcs.first[1:] - arcs.first[:-1]
    for start in range(len(degree)):
        node = start
        while degree[node] == 1 and not is_terminal[node]:
            k = arcs.first[node]
            while not kept[arcs.arc[k] // 2]:
                k += 1
            kept[arcs.arc[k] // 2] = False
            degree[node] = 0
            node = arcs.head[k]
            degree[node] -= 1
    return kept


@njit(cache=True, nogil=True)
def nearest_first(arcs: Arcs, arc_cost: Floats, is_terminal: Flags, root: int) -> Flags:
    """Grow a tree from the root, each time by the shortest path to a terminal. Marks its nodes."""
    nodes = len(is_terminal)
    away, before = np.full(nodes, np.inf), np.full(nodes, -1, np.int64)
    in_tree = np.zeros(nodes, np.bool_)
    away[root], in_tree[root] = 0.0, True
    queue, left = [(0.0, np.int64(root))], is_terminal.sum() - 1
    while len(queue) and left:
        cost, node = heapq.heappop(queue)
        if cost > away[node]:
            continue
        if is_terminal[node] and not in_tree[node]:
            while not in_tree[node]:
                left -= is_terminal[node]
                in_tree[node], away[node] = True, 0.0
                heapq.heappush(queue, (0.0, node))
                node = before[node]
            continue
        for k in range(arcs.first[node], arcs.first[node + 1]):
            head, total = arcs.head[k], cost + arc_cost[arcs.arc[k]]
            if total < away[head]:
                away[head], before[head] = total, node
                heapq.heappush(queue, (total, head))
    return in_tree


@njit(cache=True, nogil=True)
def dual_ascent(arcs: Arcs, slack: Floats, terminals: Ints, root: int) -> float:
    """Bound the cost of any tree, by Wong's method, and leave each arc's reduced cost in `slack`.

    A tree from the root enters every set of nodes that holds a terminal and not the root. So the
    least slack of the arcs into such a set can be taken from them all, and added to the bound.
    The set is the nodes that reach a terminal at no slack, and the one with fewest arcs goes first.
    """
    nodes, bound = len(arcs.first) - 1, 0.0
    is_open, visit = np.zeros(nodes, np.bool_), np.zeros(nodes, np.int64)
    stack, cut = np.empty(nodes, np.int64), np.empty(len(slack), np.int64)
    queue = [(np.int64(0), np.int64(0))]
    queue.pop()
    for terminal in terminals:
        is_open[terminal] = True
        if terminal != root:
            heapq.heappush(queue, (np.int64(0), np.int64(terminal)))
    turn = 0
    while len(queue):
        terminal = heapq.heappop(queue)[1]
        turn += 1
        visit[terminal], stack[0], waiting, size = turn, terminal, 1, 0
        while is_open[terminal]:
            while waiting:
                waiting -= 1
                node = stack[waiting]
                if is_open[node] and node != terminal:  # joining that one joins this one too
                    is_open[terminal] = False
                    break
                for k in range(arcs.first[node], arcs.first[node + 1]):
                    if visit[arcs.head[k]] == turn:
                        continue
                    if slack[arcs.arc[k] ^ 1] > 0:
                        cut[size] = k
                        size += 1
                    else:
                        visit[arcs.head[k]], stack[waiting] = turn, arcs.head[k]
                        waiting += 1
            if not is_open[terminal]:
                break
            entering, least = 0, np.inf
            for k in cut[:size]:
                if visit[arcs.head[k]] != turn:
                    cut[entering], least = k, min(least, slack[arcs.arc[k] ^ 1])
                    entering += 1
            size = entering
            if len(queue) and size > _STAYS_SMALLEST * queue[0][0]:
                heapq.heappush(queue, (np.int64(size), terminal))
                break
            bound += least
            for k in cut[:size]:
                slack[arcs.arc[k] ^ 1] -= least
                if slack[arcs.arc[k] ^ 1] <= 0 and visit[arcs.head[k]] != turn:
                    visit[arcs.head[k]], stack[waiting] = turn, arcs.head[k]
                    waiting += 1
    return bound

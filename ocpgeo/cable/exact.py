"""The cheapest tree for a few terminals, by Dreyfus and Wagner's recursion."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ocpgeo.cable.graph import Graph
from ocpgeo.core.arrays import Flags, Ints

_MOST_TERMINALS = 11
_MOST_WORK = 5e6  # subsets of the terminals, times nodes


def is_small(graph: Graph, terminals: Ints) -> bool:
    return len(terminals) <= _MOST_TERMINALS and 2 ** len(terminals) * graph.nodes <= _MOST_WORK


def nodes_of_cheapest(graph: Graph, terminals: Ints) -> Flags:
    """Mark the nodes of a cheapest tree.

    The cheapest tree that joins a set of terminals to a node is a shortest path to some node at
    which two trees meet, and those two share the set between them.
    """
    *others, root = terminals.tolist()
    nodes, matrix, sets = graph.nodes, graph.matrix, 1 << len(others)
    cost, before = np.full((sets, nodes), np.inf), np.zeros((sets, nodes), dtype=np.int32)
    split = np.zeros((sets, nodes), dtype=np.int32)
    for subset in range(1, sets):
        parts = np.flatnonzero(np.arange(subset) & subset == np.arange(subset))[1:]
        meeting = np.full(nodes, np.inf)
        if len(parts := parts[: len(parts) // 2]):
            sums = cost[parts] + cost[subset ^ parts]
            meeting, split[subset] = sums.min(axis=0), parts[sums.argmin(axis=0)]
        else:
            meeting[others[subset.bit_length() - 1]] = 0
        # One more node, with an arc to each of the others at the cost of meeting there.
        heads = np.flatnonzero(np.isfinite(meeting)).astype(np.int32)
        first = np.append(matrix.indptr, matrix.nnz + len(heads)).astype(np.int32)
        arcs = (np.append(matrix.data, meeting[heads]), np.append(matrix.indices, heads), first)
        away, last = csgraph.dijkstra(
            sparse.csr_array(arcs, shape=(nodes + 1, nodes + 1)),
            indices=nodes,
            return_predecessors=True,
        )
        cost[subset], before[subset] = away[:nodes], last[:nodes]
    used, waiting = np.zeros(nodes, dtype=bool), [(sets - 1, root)]
    while waiting:
        subset, node = waiting.pop()
        used[node] = True
        if before[subset, node] != nodes:
            waiting.append((subset, before[subset, node]))
        elif part := int(split[subset, node]):
            waiting += [(part, node), (subset ^ part, node)]
    return used

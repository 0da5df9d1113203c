"""The search for a Steiner tree, with a lower bound.

    for each of several roots:
        dual ascent gives a bound, and arcs of no slack, among which a good tree lies
        grow a tree along those arcs
        pool it with the best tree so far, and search that small graph in the same way

Work is counted in rounds, so equal graphs give equal trees.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from ocpgeo.cable.exact import is_small, nodes_of_cheapest
from ocpgeo.cable.graph import Graph, Reduced
from ocpgeo.cable.kernels import dual_ascent, nearest_first
from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.bounds import checked_lower_bound

_POOLED_ROUNDS = 3
_POOLED_TREES = 3  # the latest, beside the best
_PROVEN = 1e-9  # the share by which sums of the same costs may differ


@dataclass(frozen=True)
class Tree:
    edges: Ints
    cost: float
    bound: float  # no tree that joins these terminals costs less
    unjoined: Ints  # the terminals that no path connects to the first


def steiner_tree(graph: Graph, terminals: ArrayLike, rounds: int = 8) -> Tree:
    """Join the terminals to the first of them, as cheaply as can be found in so many rounds."""
    given = np.asarray(terminals, dtype=np.int64)
    is_joined = graph.component_of(given[0])
    joined = given[np.sort(np.unique(given, return_index=True)[1])]
    joined, unjoined = joined[is_joined[joined]], joined[~is_joined[joined]]
    if len(joined) < 2:
        return Tree(np.empty(0, dtype=np.int64), 0.0, 0.0, unjoined)
    reduced = Reduced.of(graph, joined, np.flatnonzero(is_joined[graph.ends[:, 0]]))
    small, ends = reduced.graph, reduced.terminals
    edges, bound = _search(small, ends, 1 if is_small(small, ends) else rounds, pools=True)
    if not _is_proven(small, edges, bound) and is_small(small, ends):
        edges = _spanning(small, ends, nodes_of_cheapest(small, ends))
        bound = small.cost[edges].sum()
    cost = float(small.cost[edges].sum())
    bound = checked_lower_bound(bound, cost)
    return Tree(
        reduced.in_whole(edges), cost, cost if _is_proven(small, edges, bound) else bound, unjoined
    )


def _is_proven(graph: Graph, edges: Ints, bound: float) -> bool:
    return bool(graph.cost[edges].sum() * (1 - _PROVEN) <= bound)


def _search(graph: Graph, terminals: Ints, rounds: int, pools: bool) -> tuple[Ints, float]:
    is_terminal, arc_cost = _marked(graph, terminals), np.repeat(graph.cost, 2)
    others = np.random.default_rng(len(arc_cost)).permutation(terminals[1:])
    found: list[Ints] = []
    best: Ints = np.arange(len(graph.cost))
    bound = 0.0
    for root in np.resize(np.append(terminals[0], others), rounds).tolist():
        slack = arc_cost.copy()
        bound = max(bound, dual_ascent(graph.arcs, slack, terminals, root))
        tight = np.where(slack > 0, np.inf, arc_cost)
        trees = [
            _spanning(graph, terminals, nearest_first(graph.arcs, costs, is_terminal, root))
            for costs in (tight, slack + 0.1 * arc_cost)
        ]
        best = min([*trees, best], key=lambda edges: graph.cost[edges].sum())
        if pools and not _is_proven(graph, best, bound):
            found += trees
            pool = Reduced.of(
                graph, terminals, np.unique(np.concatenate([best, *found[-2 * _POOLED_TREES :]]))
            )
            mixed = pool.in_whole(_search(pool.graph, pool.terminals, _POOLED_ROUNDS, False)[0])
            best = min([best, mixed], key=lambda edges: graph.cost[edges].sum())
        if _is_proven(graph, best, bound):
            break
    return best, bound


def _marked(graph: Graph, nodes: Ints) -> Flags:
    marks = np.zeros(graph.nodes, dtype=bool)
    marks[nodes] = True
    return marks


def _spanning(graph: Graph, terminals: Ints, is_used: Flags) -> Ints:
    """Join these nodes as cheaply as they can be joined, and cut back what no terminal needs."""
    among = np.flatnonzero(is_used[graph.ends].all(axis=1))
    among = among[np.argsort(graph.cost[among], kind="stable")]
    low, high = np.sort(graph.ends[among], axis=1).T
    cheapest = np.unique(low.astype(np.int64) * graph.nodes + high, return_index=True)[1]
    # Ranks stand in for costs: they are never zero, and they name their edges.
    ranks = (cheapest + 1.0, (low[cheapest].astype(np.int32), high[cheapest].astype(np.int32)))
    tree = csgraph.minimum_spanning_tree(sparse.csr_array(ranks, shape=(graph.nodes,) * 2))
    edges = among[tree.data.astype(np.int64) - 1]
    return np.sort(edges[graph.only(edges).without_stubs(_marked(graph, terminals))])

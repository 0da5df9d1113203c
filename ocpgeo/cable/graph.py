"""An undirected graph with a cost on each edge, and ways to make it smaller."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ocpgeo.cable.kernels import Arcs, cut_back
from ocpgeo.core.arrays import Flags, Floats, Ints, starts_of


@dataclass(frozen=True)
class Graph:
    nodes: int
    ends: Ints  # (edges, 2). Edges may be parallel
    cost: Floats  # zero or more

    @cached_property
    def arcs(self) -> Arcs:
        tail, head = self.ends.ravel(), self.ends[:, ::-1].ravel()
        order = np.argsort(tail, kind="stable")
        first = starts_of(np.bincount(tail, minlength=self.nodes))
        return Arcs(first, order.astype(np.int64), head[order].astype(np.int64))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """For SciPy's searches, which read a stored zero as an edge and take repeats in turn."""
        first, arc, head = self.arcs
        data = (self.cost[arc // 2], head.astype(np.int32), first.astype(np.int32))
        return sparse.csr_array(data, shape=(self.nodes, self.nodes))

    def only(self, edges: Ints | Flags) -> "Graph":
        return Graph(self.nodes, self.ends[edges], self.cost[edges])

    def distances(self, sources: Ints) -> tuple[Floats, Ints]:
        """Find the cost from the nearest source to each node, and which source that is."""
        cost, _, source = csgraph.dijkstra(
            self.matrix, indices=sources, min_only=True, return_predecessors=True
        )
        return cost, source

    def component_of(self, node: int) -> Flags:
        label = csgraph.connected_components(self.matrix, directed=False)[1]
        return np.asarray(label == label[node])

    def without_stubs(self, is_terminal: Flags) -> Ints:
        """List the edges that are left when every dead end with no terminal is cut back."""
        return np.flatnonzero(cut_back(self.arcs, is_terminal))


@dataclass(frozen=True)
class Reduced:
    """A graph with no dead ends or mere bends, whose trees cost what the whole one's do."""

    graph: Graph
    terminals: Ints  # in the order given
    edge_of: Ints  # for each edge of the whole graph, the one that it is part of, or -1

    @classmethod
    def of(cls, whole: Graph, terminals: Ints, among: Ints) -> "Reduced":
        is_terminal = np.zeros(whole.nodes, dtype=bool)
        is_terminal[terminals] = True
        among = among[whole.only(among).without_stubs(is_terminal)]
        part = whole.only(among)
        first, arc, _ = part.arcs
        is_bend = (np.diff(first) == 2) & ~is_terminal
        at = first[:-1][is_bend]
        pairs = (np.ones(len(at), dtype=bool), (arc[at] // 2, arc[at + 1] // 2))
        joins = sparse.coo_array(pairs, shape=(len(among), len(among)))
        chain = csgraph.connected_components(joins, directed=False)[1]
        # Each chain has two ends that are no bends, unless it is a ring by itself.
        tips = np.flatnonzero(~is_bend[part.ends.ravel()])
        tips = tips[np.argsort(chain[tips // 2], kind="stable")]
        ends, chains = part.ends.ravel()[tips].reshape(-1, 2), chain[tips[::2] // 2]
        is_loop = ends[:, 0] == ends[:, 1]
        ends, chains = ends[~is_loop], chains[~is_loop]
        number = np.full(len(among), -1)
        number[chains] = np.arange(len(chains))
        edge_of = np.full(len(whole.cost), -1)
        edge_of[among] = number[chain]
        nodes, renumbered = np.unique(np.append(terminals, ends), return_inverse=True)
        cost = np.bincount(chain, part.cost)[chains].astype(float)
        graph = Graph(len(nodes), renumbered[len(terminals) :].reshape(-1, 2), cost)
        return cls(graph, renumbered[: len(terminals)], edge_of)

    def in_whole(self, edges: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.edge_of, edges))

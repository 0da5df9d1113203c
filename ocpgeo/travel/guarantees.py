"""The two guarantees, each with the routes that break it and a cut that would restore it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.travel.graphs import components
from ocpgeo.travel.kernels import Extents, merge_pairs
from ocpgeo.travel.maze import Maze, Routes

INSIDE_M = 100.0  # a cordon with no zone encloses all that is this far inside the area's edge
_ENDS_EACH = 3
_PRICE_STEPS = 1000  # of a typical gate, since a flow is in whole numbers
_UNCUTTABLE = 2**27


@dataclass(frozen=True)
class Cordon:
    """Nobody gets from the area's edge to the inside, or else from the inside to the edge."""

    maze: Maze
    is_edge: Flags
    is_inside: Flags
    is_outward: bool = False

    @property
    def _inward(self) -> Maze:
        return self.maze.reversed if self.is_outward else self.maze

    def both_ways(self) -> list["Cordon"]:
        """Add the outward one, where a gate can be shut in one direction alone."""
        return [self] if self.maze.is_two_way else [self, replace(self, is_outward=True)]

    def on(self, maze: Maze, cells: Flags) -> "Cordon":
        """Pose it on a part of the maze, which has these cells."""
        return Cordon(maze, self.is_edge[cells], self.is_inside[cells], self.is_outward)

    def attainable(self, can_shut: Flags) -> "Cordon":
        """Give up the part of the inside that cannot be enclosed, and enclose the rest."""
        return replace(
            self, is_inside=self.is_inside & ~self._inward.reached(can_shut, self.is_edge)
        )

    def breaches(self, is_shut: Flags) -> Flags:
        """Mark the cells from which a route breaks the guarantee."""
        outward = self.maze if self.is_outward else self.maze.reversed
        return self.is_edge & outward.reached(is_shut, self.is_inside)

    def routes(self, toll: Floats, starts: Ints, rng: np.random.Generator | None = None) -> Routes:
        most_each = 1 if rng is None else _ENDS_EACH
        return self._inward.routes(toll, starts, self.is_edge, self.is_inside, rng, most_each)

    def cut(self, price: Floats, rng: np.random.Generator) -> Flags:
        """Find the cheapest gates to shut. A shut gate costs 0, and one that cannot be, inf."""
        (cells, gate), count = self._inward.arcs, len(self.is_edge)
        node = np.where(self.is_edge, count, np.where(self.is_inside, count + 1, np.arange(count)))
        is_priced = np.isfinite(price) & (price > 0)
        steps = np.ceil(
            price * _PRICE_STEPS / np.median(price[is_priced] if is_priced.any() else 1)
        )
        room = sparse.csr_array(
            (np.minimum(steps[gate], _UNCUTTABLE), tuple(node[cells].T.astype(np.int32))),
            shape=(count + 2, count + 2),
        )
        room.data = np.minimum(room.data, _UNCUTTABLE).astype(np.int32)
        left = room - maximum_flow(room, count, count + 1).flow
        left.eliminate_zeros()
        is_outer = np.isin(node, breadth_first_order(left, count, return_predecessors=False))
        leads_in = is_outer[cells[:, 0]] & ~is_outer[cells[:, 1]]
        return np.isin(np.arange(len(price)), gate[leads_in])


@dataclass(frozen=True)
class Pockets:
    """Nobody gets further than a limit, in a straight line, from any cell that counts."""

    maze: Maze
    limit_m: float
    counts: Flags

    def on(self, maze: Maze, cells: Flags) -> "Pockets":
        return Pockets(maze, self.limit_m, self.counts[cells])

    def attainable(self, can_shut: Flags) -> "Pockets":
        """Give up the cells from which no camera can stop that, such as those of a long tunnel."""
        return replace(self, counts=self.counts & ~self.breaches(can_shut))

    def breaches(self, is_shut: Flags) -> Flags:
        return self.counts & (self.maze.furthest_m(is_shut) > self.limit_m)

    def routes(self, toll: Floats, starts: Ints, rng: np.random.Generator | None = None) -> Routes:
        most_each = 1 if rng is None else _ENDS_EACH
        return self.maze.routes(toll, starts, self.counts, self.limit_m, rng, most_each)

    def cut(self, price: Floats, rng: np.random.Generator) -> Flags:
        """Part the pockets that are too wide, by growing parts across the dearest gates first."""
        cells, count = self.maze.gates.cells, len(self.counts)
        pocket = components(count, cells[price > 0])
        gates = np.flatnonzero(
            np.isin(pocket, pocket[self.breaches(price == 0)])[cells[:, 0]] & (price > 0)
        )
        part = components(count, cells[np.isinf(price)])
        extents: Extents = np.full(
            (part.max() + 1, self.maze.extents.shape[1]), -np.inf, np.float32
        )
        np.maximum.at(extents, part, self.maze.extents)
        size = np.bincount(part).astype(float)
        is_cut = np.zeros(len(price), dtype=bool)
        while len(gates := gates[part[cells[gates, 0]] != part[cells[gates, 1]]]):
            keys, pair = np.unique(
                np.sort(part[cells[gates]]) @ (len(size), 1), return_inverse=True
            )
            pairs = np.column_stack(np.divmod(keys, len(size)))
            pull = np.bincount(pair, price[gates]) / np.sqrt(size[pairs].prod(axis=1))
            order = np.argsort(-pull * rng.uniform(0.95, 1.05, len(pull)), kind="stable")
            order = order[: len(order) // 5 + 1]
            into, is_too_wide = merge_pairs(extents, pairs[order], self.limit_m)
            is_cut[gates[np.isin(pair, order[is_too_wide])]] = True
            part, size, gates = (
                into[part],
                np.bincount(into, size, len(size)),
                gates[~is_cut[gates]],
            )
        return is_cut & (part[cells[:, 0]] != part[cells[:, 1]])


Guarantee = Cordon | Pockets


def cordon_inside(outline: shapely.Geometry, gates_xy: Floats | None) -> shapely.Geometry:
    """Draw what a cordon with no zone encloses. The edge of a survey is at its gates."""
    if gates_xy is None:
        return outline.buffer(-INSIDE_M)
    return outline - shapely.multipoints(gates_xy).buffer(INSIDE_M)

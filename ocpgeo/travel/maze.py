"""The cells of the ways and the gates between them, as someone who avoids the cameras has them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, shapes, starts_of
from ocpgeo.core.geometry.rays import heading
from ocpgeo.travel.graphs import components
from ocpgeo.travel.kernels import Extents, cheapest_routes, extents_of, furthest_m

# Widths are measured in this many directions, which is exact to 0.12%.
TOWARD = heading(np.arange(64) * np.pi / 32)
_PATCH_M = 40.0  # noise that changed at every gate would cancel out along a route
_FACTORS = 4099


@dataclass(frozen=True)
class Gates(ArrayTable):
    """Ways from one cell to the next, which a camera may shut. Two cells can have several."""

    cells: Ints  # (gates, 2)
    is_two_way: Flags  # or else it leads only from the first cell to the second
    xy: Floats


@dataclass(frozen=True)
class Routes:
    """Routes through a maze. Each one's gates are listed from its last cell back to its first."""

    gates: Ints
    starts: Ints  # where each route's gates begin, with their total last
    ends: Ints  # (routes, 2): its first and last cell

    def __len__(self) -> int:
        return len(self.ends)

    def gates_of(self, route: int) -> Ints:
        return np.asarray(self.gates[self.starts[route] : self.starts[route + 1]][::-1])

    def matrix(self, gates: int) -> sparse.csr_array:
        data = np.ones(len(self.gates), dtype=bool), self.gates.copy(), self.starts
        return sparse.csr_array(data, shape=(len(self), gates))


def extents_of_cells(cells: Shapes) -> Extents:
    return extents_of(*shapely.get_coordinates(cells, return_index=True), len(cells), TOWARD)


@dataclass(frozen=True)
class Maze:
    extents: Extents  # of each cell
    gates: Gates

    @classmethod
    def side_by_side(cls, mazes: Sequence["Maze"]) -> "Maze":
        firsts = starts_of([len(maze.extents) for maze in mazes])
        gates = Gates.joined([maze.gates for maze in mazes])
        shift = np.repeat(firsts[:-1], [len(maze.gates) for maze in mazes])
        gates = Gates(gates.cells + shift[:, None], gates.is_two_way, gates.xy)
        return cls(np.concatenate([maze.extents for maze in mazes]), gates)

    def only(self, cells: Flags, gates: Flags) -> "Maze":
        """Keep these cells, and these of the gates between them."""
        kept = self.gates.only(gates)
        return Maze(self.extents[cells], replace(kept, cells=(np.cumsum(cells) - 1)[kept.cells]))

    @cached_property
    def middle_xy(self) -> Floats:
        quarter = len(TOWARD) // 4
        east, north, west, south = self.extents[:, ::quarter].T.astype(float)
        return np.column_stack([east - west, north - south]) / 2

    @cached_property
    def step_m(self) -> Floats:
        """For each gate, the distance from one cell's middle through it to the other's."""
        offsets = self.middle_xy[self.gates.cells] - self.gates.xy[:, None]
        return np.asarray(np.linalg.norm(offsets, axis=2).sum(axis=1) + 0.01)

    @cached_property
    def is_two_way(self) -> bool:
        return bool(self.gates.is_two_way.all())

    @cached_property
    def reversed(self) -> "Maze":
        gates = self.gates
        return Maze(self.extents, Gates(gates.cells[:, ::-1], gates.is_two_way, gates.xy))

    @cached_property
    def arcs(self) -> tuple[Ints, Ints]:
        """Each step from cell to cell, in order of the first, and its gate."""
        gates, back = self.gates, np.flatnonzero(self.gates.is_two_way)
        cells = np.vstack([gates.cells, gates.cells[back, ::-1]]).astype(np.int64)
        order = cells[:, 0].argsort(kind="stable")
        return cells[order], np.append(np.arange(len(gates)), back)[order]

    def open_arcs(self, is_shut: Flags) -> Ints:
        cells, gate = self.arcs
        return np.asarray(cells[~is_shut[gate]])

    def reached(self, is_shut: Flags, sources: Flags) -> Flags:
        """Mark the cells to which one can get from any of these."""
        count = len(sources)
        arcs = np.vstack(
            [self.open_arcs(is_shut), np.argwhere(sources[None]) + np.array([count, 0])]
        )
        graph = sparse.csr_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(count + 1, count + 1))
        is_reached = np.zeros(count + 1, dtype=bool)
        is_reached[breadth_first_order(graph, count, return_predecessors=False)] = True
        return is_reached[:-1]

    def furthest_m(self, is_shut: Flags) -> Floats:
        """Find how far one can get from each cell, in a straight line."""
        if not len(self.extents):
            return np.empty(0)
        if self.is_two_way:
            group = components(len(self.extents), self.gates.cells[~is_shut])
            return furthest_m(self.extents, group, np.empty((0, 2), dtype=group.dtype))
        group = components(len(self.extents), arcs := self.open_arcs(is_shut), one_way=True)
        between = group[arcs[group[arcs[:, 0]] != group[arcs[:, 1]]]]
        return furthest_m(self.extents, group, between[between[:, 0].argsort()])

    def routes(
        self,
        toll: Floats,
        starts: Ints,
        may_start: Flags,
        goal: Flags | float,
        rng: np.random.Generator | None = None,
        most_each: int = 1,
    ) -> Routes:
        """Find the routes of least toll to goal cells, or to beyond a distance in metres.

        With `rng` the tolls are noisy, so that the routes differ.
        """
        factors = np.ones(1) if rng is None else rng.lognormal(0, 0.5, _FACTORS)
        is_goal = goal if isinstance(goal, np.ndarray) else np.zeros_like(may_start)
        limit_m = np.inf if isinstance(goal, np.ndarray) else float(goal)
        ends, noise = (may_start, is_goal, self.extents, limit_m), (self._patch, factors)
        starts = np.ascontiguousarray(starts, dtype=np.int64)
        return Routes(*cheapest_routes(self._listed_arcs, toll, noise, starts, ends, most_each))

    def lines_of(self, routes: Routes, gate_xy: Floats | None = None) -> Shapes:
        """Draw each route from its first cell to its last, through these points of its gates."""
        xy, ends_xy = self.gates.xy if gate_xy is None else gate_xy, self.middle_xy[routes.ends]
        return shapes(
            shapely.linestrings(np.vstack([first, xy[routes.gates_of(route)], last]))
            for route, (first, last) in enumerate(ends_xy)
        )

    @cached_property
    def _listed_arcs(self) -> tuple[Ints, Ints, Ints]:
        cells, gate = self.arcs
        first = starts_of(np.bincount(cells[:, 0], minlength=len(self.extents)))
        return first, cells[:, 1].copy(), gate

    @cached_property
    def _patch(self) -> Ints:
        return np.asarray((self.gates.xy // _PATCH_M).astype(np.int64) @ (1, 97) % _FACTORS)

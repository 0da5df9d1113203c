"""The maze that a plan must shut, with the poses that shut each gate and the guarantees on it.

A tripwire is one gate if some camera can see all of it. Otherwise it is divided into the fewest
equal lanes that single cameras can see, and each of those is a gate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints, ranks_within
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.routes.offer import Offer
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.travel.watch import InView, Spans
from ocpgeo.travel.graphs import components
from ocpgeo.travel.guarantees import Cordon, Guarantee, Pockets
from ocpgeo.travel.maze import Gates, Maze, extents_of_cells

_LANES = (1, 2, 3, 4, 6, 10_000)  # the last is one for each step between two points
_STARTS_APART_M = 25.0


@dataclass(frozen=True)
class Board:
    maze: Maze
    shutting: PoseSets  # for each gate
    guarantees: Sequence[Guarantee]
    draws_routes: bool = False

    @classmethod
    def of(cls, offer: Offer, hardware: Hardware) -> "Board":
        """Lay out what the given cameras leave open, as yet with no guarantee."""
        watches = offer.watches
        whole = Maze.side_by_side(
            [Maze(extents_of_cells(watch.mesh.cells), watch.gates[0]) for watch in watches]
        )
        spans = offer.joined_spans([watch.gates[1] for watch in watches])
        in_view = InView.of(offer.sightings(hardware, hardware.given.cameras))
        is_open = ~in_view.shuts(spans)
        wire, lanes = _lanes(offer.seeing, in_view.left_open(spans[is_open]), in_view)
        gates: Gates = whole.gates.only(is_open).only(wire)
        return cls(Maze(whole.extents, gates), offer.seeing.common(lanes), [])

    def asking(self, offer: Offer, cordon: bool, max_unseen_m: float | None) -> "Board":
        asked: list[Guarantee] = []
        if cordon:
            is_edge, is_inside = np.hstack([watch.cordon_ends for watch in offer.watches])
            asked += Cordon(self.maze, is_edge, is_inside).both_ways()
        if max_unseen_m:
            asked.append(Pockets(self.maze, max_unseen_m, np.ones(len(self.maze.extents), bool)))
        return replace(self, guarantees=asked)

    def attainable(self) -> "Board":
        """Give up what no choice of cameras can do, so that every route that is left can be met."""
        return replace(self, guarantees=[one.attainable(self.can_shut) for one in self.guarantees])

    @cached_property
    def can_shut(self) -> Flags:
        return self.shutting.blocks > 0

    def holds(self, is_shut: Flags) -> bool:
        return not any(one.breaches(is_shut).any() for one in self.guarantees)

    def left_by(self, is_shut: Flags) -> "Board":
        """Keep only the pockets that break a guarantee while these gates are shut."""
        cells = self.maze.gates.cells
        pocket = components(len(self.maze.extents), cells[~is_shut])
        breaches = np.any([one.breaches(is_shut) for one in self.guarantees], axis=0)
        is_kept = np.isin(pocket, pocket[breaches])
        gates = ~is_shut & is_kept[cells[:, 0]]
        maze = self.maze.only(is_kept, gates)
        asked = [one.on(maze, is_kept) for one in self.guarantees]
        return Board(maze, self.shutting.only(gates), asked, self.draws_routes)

    @cached_property
    def toll(self) -> Floats:
        """A route that few cameras can meet tells the most, so gates that many shut are dear."""
        blocks = self.shutting.blocks
        return np.asarray(
            self.maze.step_m * (0.2 + blocks / (blocks.sum() / max(len(blocks), 1) or 1))
        )

    def missed(self, is_shut: Flags, most: int, rng: np.random.Generator) -> PoseSets:
        """Find routes that break a guarantee, from starts far apart. None if all of them hold."""
        toll, found = np.where(is_shut, np.inf, self.toll), []
        for one in self.guarantees:
            starts = rng.permutation(np.flatnonzero(one.breaches(is_shut)))
            patch = self.maze.middle_xy[starts] // _STARTS_APART_M @ (1, 1e6)
            is_first = np.isin(np.arange(len(starts)), np.unique(patch, return_index=True)[1])
            starts = np.append(starts[is_first], starts[~is_first][: is_first.sum()])[:most]
            routes = one.routes(toll, starts, rng)
            lines = self.maze.lines_of(routes) if self.draws_routes else None
            found.append(replace(self.shutting.union(routes.matrix(len(toll))), lines=lines))
        return PoseSets.joined(found)


def _lanes(seeing: PoseSets, spans: Spans, in_view: InView) -> tuple[Ints, Spans]:
    """Divide spans into lanes, and give the span of each. One that cannot be shut stays whole."""
    left, owners, found = np.flatnonzero(spans[:, 0] >= 0), [], []
    for most in _LANES:
        first, steps = spans[left, 0], np.diff(spans[left]).ravel()
        counts = np.clip(steps, 1, most)
        own, rank = ranks_within(counts)
        cuts = (rank[:, None] + (0, 1)) * (steps / counts)[own, None]
        lanes = first[own, None] + np.rint(cuts).astype(np.int64)
        is_open = ~in_view.shuts(lanes)
        fails = np.bincount(own, is_open & (seeing.common(lanes).blocks == 0), len(left)) > 0
        owners.append(left[own[is_open & ~fails[own]]])
        found.append(lanes[is_open & ~fails[own]])
        left = left[fails & (counts < steps)]
    hopeless = np.setdiff1d(np.arange(len(spans)), np.concatenate(owners))
    return np.concatenate([*owners, hopeless]), np.vstack([*found, np.full((len(hopeless), 2), -1)])

"""Run several local searches in parallel.

On a small cover, and for a budget or a share, each search has the whole subproblem and its own
seed, and the best wins. A large full cover is cut into regions with one search each, and their
covers are joined.
"""

import math
from collections.abc import Callable
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.restriction import restrict
from ocpgeo.cover.base.subproblem import Goal, Subproblem
from ocpgeo.cover.heuristics.local_search import HEAT, LocalSearch
from ocpgeo.cover.heuristics.moves import PENALTY_STEP
from ocpgeo.cover.heuristics.regions import SiteGraph


class RegionSizes(NamedTuple):
    """How a full cover is cut up. Sizes are in chosen columns."""

    split_above: int = 300
    most_columns: int = 1200
    # Regions are redrawn after this much, so that their seams move. Searches find their best
    # covers late, so redrawing sooner does harm.
    work_per_column: float = 1e7


class Portfolio:
    """The local searches of one subproblem. Row penalties survive each restart."""

    def __init__(
        self,
        subproblem: Subproblem,
        goal: Goal,
        lanes: int,
        rng: np.random.Generator,
        control: Control,
        sizes: RegionSizes | None = None,
    ) -> None:
        self.subproblem, self.goal, self.lanes, self.rng = subproblem, goal, lanes, rng
        self.control, self.sizes = control, sizes or RegionSizes()
        self.work_left = 0.0
        self._searches: list[LocalSearch] = []
        self._in_regions = False
        self._penalty = np.full(subproblem.shape[0], PENALTY_STEP, dtype=np.int64)

    def restart(self, start: Ints, valid: bool, core: Flags, useful: Flags, span: float) -> None:
        """Start new searches from `start`, for about `span` of work each.

        Regions and every other search keep to the `core` columns; the rest may use all `useful`.
        """
        subproblem, goal = self.subproblem, self.goal
        for search in reversed(self._searches):
            self._penalty[search.subproblem.rows] = search.state.penalty
        self._searches = []
        self._in_regions = goal.full and valid and len(start) > self.sizes.split_above
        if self._in_regions:
            count = self.lanes * math.ceil(len(start) / self.sizes.most_columns / self.lanes)
            regions = SiteGraph(subproblem, start, self.rng).partition(count, core)
            parts = ((region.subproblem, region.start) for region in regions)
            span = self.sizes.work_per_column * len(start) / self.lanes
        else:
            wide = subproblem.renumbered() if useful.all() else restrict(subproblem, columns=useful)
            narrow = wide if (core == useful).all() else restrict(subproblem, columns=core)
            choices = ([narrow, wide] * self.lanes)[: self.lanes]
            parts = ((part, part.local(start)) for part in choices)
        self.work_left = span
        for lane, (part, first) in enumerate(parts):
            if self.control.expired():
                self._searches = []
                return
            seed, penalty = int(self.rng.integers(1 << 62)), self._penalty[part.rows]
            heat = HEAT / (1 + lane % 2)
            self._searches.append(
                LocalSearch(part, goal, first, seed, span=span, penalty=penalty, heat=heat)
            )

    def jobs(
        self, work: float, lanes: int, floor: float, cancel: Event
    ) -> list[Callable[[], None]]:
        """Make jobs that keep `lanes` lanes busy for `work` each."""
        self.work_left -= work
        searches = self._searches[:lanes]
        if self._in_regions and searches:
            searches, work, floor = self._searches, work * lanes / len(self._searches), 0.0
        return [partial(search.run, self.control, work, floor, cancel) for search in searches]

    def solutions(self) -> list[Ints]:
        """Return each search's best solution, or for regions the union of them."""
        found = [(search.subproblem.columns, search.best) for search in self._searches]
        solutions = [columns[best] for columns, best in found if best is not None]
        if self._in_regions and solutions:
            return [np.unique(np.concatenate(solutions))]
        return solutions

"""The cheapest cameras that keep the guarantees, with routes as the covering engine's rows.

    cut the maze so that the guarantees hold, and cover that cut
    in each round:
        cover the routes that are listed so far
        while some route still gets through: list more such, and add cameras that meet them
        drop the cameras that are not needed

So every round ends in a plan that holds. The listed routes are some of all that must be met, so a
bound for them is one for the plan. Its relaxation also shows the sites that are worth searching.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.parallel import meanwhile
from ocpgeo.core.words import amount
from ocpgeo.cover import CoverProblem, NoCoverFound, SolveOptions, cheapest_cover
from ocpgeo.cover.calls import fractional_cover, greedy_cover
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.routes.board import Board
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.routes.prices import NONE, Prices


@dataclass(frozen=True)
class SealingEffort:
    rounds: int = 16  # of one sweep, of which there is one for each unit of effort
    wide_rounds: int = 4  # the first of a sweep search all sites, and the others the best
    settled_rounds: int = 3  # a sweep ends when so many answers in a row have held as they were
    wide_work: float = 2e7
    narrow_work: float = 6e7
    few_nonzeros: int = 60_000  # up to this size, each round tries for a proof
    starts: int = 100  # of the routes that one search adds
    starts_per_camera: int = 2
    roundings: int = 20  # of the relaxation, to find the routes that it lets through
    rough_rounds: int = 24  # of the relaxation that picks the sites
    bound_rounds: int = 52
    bound_work: float = 7e8


SEALING = SealingEffort()


class Sealing:
    """A search that keeps its routes, so that it can go on under other prices."""

    def __init__(self, board: Board, prices: Prices, allowance: Allowance) -> None:
        self.board, self.prices, self.allowance = board, prices, allowance
        self.bound = 0.0
        self._best: Ints | None = None
        self._rng = np.random.default_rng(allowance.settings.seed)
        self._rows = [board.shutting.only(NONE)]
        self._starts = SEALING.starts

    @property
    def routes(self) -> PoseSets:
        self._rows = [PoseSets.joined(self._rows)] if self._rows[1:] else self._rows
        return self._rows[0]

    def add(self, routes: PoseSets) -> None:
        self._rows.append(routes)

    def at_prices(self, prices: Prices) -> "Sealing":
        other = Sealing(self.board, prices, self.allowance)
        other._rows, other._starts = [self.routes], self._starts
        return other

    def list_missed(self, choice: Ints, starts: int | None = None) -> PoseSets:
        """List routes that get past these poses. There is none only if the guarantees hold."""
        is_shut = self.board.shutting.has_any(choice)
        self._rows.append(self.board.missed(is_shut, starts or self._starts, self._rng))
        return self._rows[-1]

    def best(self, start: Ints | None = None, effort: float = 1.0, proves: bool = True) -> Ints:
        """Search from a plan that holds, or else from a cut. Ctrl-C gives the best so far."""
        self._best, allowance = start, self.allowance
        if not len(self.list_missed(NONE, 2 * self._starts)):
            return NONE
        rounds = math.ceil(SEALING.rounds * effort * allowance.settings.effort)
        with allowance.bearing_ctrl_c():
            self._start()
            for done in range(0, rounds, SEALING.rounds):
                self._sweep(min(rounds - done, SEALING.rounds), proves)
        if self._best is None and allowance.is_interrupted:
            self._start()
        if self._best is None:
            raise NoCoverFound("no plan within the caps was found")
        return self._best

    def _start(self) -> None:
        if self._best is None:
            self._best = self.covered_cut()
        if self._best is not None:
            self._starts = max(self._starts, SEALING.starts_per_camera * len(self._best))
            self._best = self.pruned(self._best)

    def _is_over(self) -> bool:
        if self._best is None:
            return False
        return self.prices.total(self._best) <= self.bound + ROUNDING or self.allowance.is_spent()

    def covered_cut(self) -> Ints | None:
        """Choose cameras that shut a cut for each guarantee. None if caps stand in the way."""
        board, choice = self.board, NONE
        # A gate that many mounts see is likely to share its camera with another.
        price = np.where(board.can_shut, 1 + 2 / board.shutting.blocks.clip(1), np.inf)
        for guarantee in board.guarantees:
            is_shut = board.shutting.has_any(choice)
            cut = guarantee.cut(np.where(is_shut, 0, price), self._rng) & ~is_shut & board.can_shut
            poses, problem = self.prices.beside(choice).problem(board.shutting.only(cut))
            with suppress(NoCoverFound):
                work = max(SEALING.wide_work, 300 * problem.matrix.nnz)
                choice = np.union1d(
                    choice, poses[cheapest_cover(problem, self._options(work)).selected]
                )
        return choice if board.holds(board.shutting.has_any(choice)) else self._repaired(choice)

    def _sweep(self, rounds: int, proves: bool) -> None:
        """Search all sites, and then those that the relaxation uses while it is made tighter."""
        done, settled = 0, 0
        while done < rounds and not self._is_over() and settled < SEALING.settled_rounds:
            poses, problem = self._posed(None)
            is_small = problem.matrix.nnz <= SEALING.few_nonzeros
            if done >= SEALING.wide_rounds and not is_small and self._best is not None:
                break
            work = SEALING.wide_work * 5**settled
            settled = (settled + 1) * (self._round(poses, problem, work, is_small) and is_small)
            done += 1
        else:
            rounds = done
        sites = self._worthwhile_sites() if done < rounds else None
        bounding = self._bounding() if proves and not self._is_over() else lambda: 0.0
        with meanwhile(bounding) as bound:
            for _ in range(done, rounds):
                if self._is_over() or settled == SEALING.settled_rounds:
                    break
                work = SEALING.narrow_work * 2**settled
                settled = (settled + 1) * self._round(*self._posed(sites), work, proves=False)
            self.bound = max(self.bound, bound())

    def _posed(self, sites: Flags | None) -> tuple[Ints, CoverProblem]:
        return self.prices.problem(self.routes, NONE if self._best is None else self._best, sites)

    def _round(self, poses: Ints, problem: CoverProblem, work: float, proves: bool) -> bool:
        """Cover the listed routes and make that whole. Tells whether it held as it was."""
        start = None if self._best is None else np.searchsorted(poses, self._best)
        cover = cheapest_cover(problem, self._options(work, wants_bound=proves), start=start)
        self.bound = max(self.bound, cover.bound if proves else 0.0)
        if (whole := self._repaired(choice := poses[cover.selected])) is None:
            return False
        found = whole if whole is choice else self.pruned(whole)
        if self._best is None or self.prices.total(found) <= self.prices.total(self._best):
            self._best = found
        progress(f"Searching: best {amount(self.prices.total(self._best))}", passing=True)
        return whole is choice

    def _bounding(self) -> Callable[[], float]:
        """Prepare the bound on the routes that are listed now, to be worked out in any thread."""
        problem, options = self._posed(None)[1], self._options(SEALING.bound_work, True)
        return lambda: fractional_cover(problem, options, SEALING.bound_rounds).bound

    def _options(self, work: float, wants_bound: bool = False) -> SolveOptions:
        options = self.allowance.options(time_share=0.3, wants_bound=wants_bound, quiet=True)
        return replace(options, effort=1.0, work=work, seed=int(self._rng.integers(2**31)))

    def _worthwhile_sites(self) -> Flags:
        """Mark the sites of the relaxation and of the best plan, and list routes that it misses."""
        poses, problem = self._posed(None)
        bound, values, _ = fractional_cover(problem, self._options(1.0, True), SEALING.rough_rounds)
        self.bound, poses, values = (
            max(self.bound, bound),
            poses[values > 1e-3],
            values[values > 1e-3],
        )
        for _ in range(SEALING.roundings):
            drawn = poses[self._rng.random(len(poses)) < 1.5 * values]
            missed = self.list_missed(drawn, self._starts // 2)
            self._rows[-1] = missed.only(missed.matrix(poses) @ values < 0.97)
        assert self._best is not None
        return np.isin(
            np.arange(len(self.prices.room)), self.prices.site[np.append(poses, self._best)]
        )

    def _repaired(self, choice: Ints) -> Ints | None:
        """Add cameras until the guarantees hold. None if caps stand in the way."""
        starts = self._starts
        while len(missed := self.list_missed(choice, starts)):
            poses, problem = self.prices.beside(choice).problem(missed)
            if not len(added := poses[greedy_cover(problem)]):
                return None
            choice, starts = np.union1d(choice, added), max(starts // 2, SEALING.starts // 10)
        return choice

    def pruned(self, choice: Ints) -> Ints:
        """Drop each camera that the guarantees can do without, those alone on a pole first."""
        routes, gates = self.routes.matrix(choice), self.board.shutting.matrix(choice)
        meeting, shutting = (np.bincount(m.indices, minlength=m.shape[0]) for m in (routes, gates))
        site, is_kept = self.prices.site[choice], np.ones(len(choice), dtype=bool)
        saved = self.prices.cost[choice] + self.prices.site_cost[site] * (
            np.bincount(site)[site] == 1
        )
        for k in np.lexsort((np.diff(routes.indptr), -saved)):
            met, shut = (m.indices[m.indptr[k] : m.indptr[k + 1]] for m in (routes, gates))
            if (meeting[met] == 1).any():
                continue
            shutting[shut] -= 1
            self._rows.append(self.board.missed(shutting > 0, SEALING.starts // 20, self._rng))
            is_kept[k] = len(self._rows[-1]) > 0
            shutting[shut] += is_kept[k]
            meeting[met] -= not is_kept[k]
        return np.asarray(choice[is_kept])

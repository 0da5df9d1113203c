"""Meeting a plan's guarantees: afresh or from an earlier plan, and with its cable."""

from dataclasses import dataclass, replace

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.bounds import ROUNDING, checked_lower_bound
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import NoCoverFound
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.routes.board import Board
from ocpgeo.planners.routes.city import bound_on, in_windows, is_city
from ocpgeo.planners.routes.offer import Offer
from ocpgeo.planners.routes.prices import Prices
from ocpgeo.planners.routes.sealing import Sealing
from ocpgeo.planners.search.effort import CABLE
from ocpgeo.planners.search.wiring import Wiring


@dataclass(frozen=True)
class Sealed:
    """Poses that keep the guarantees, as far as any can."""

    search: Sealing
    choice: Ints
    bound: float
    is_revised: bool = False
    apart: Ints | None = None  # the choice that was made with no thought of cable

    @property
    def cost(self) -> float:
        return self.search.prices.total(self.choice)

    @property
    def is_proven(self) -> bool:
        return self.cost <= self.bound + ROUNDING


@dataclass(frozen=True)
class Sealer:
    offer: Offer
    hardware: Hardware
    prices: Prices
    allowance: Allowance

    def poses(self, choice: Ints) -> Poses:
        return self.offer.poses.only(choice)

    def fresh(self, board: Board, effort: float = 1.0) -> Sealed:
        search = Sealing(board.attainable(), self.prices, self.allowance)
        choice = self._best(search, None, effort, proves=True)
        return Sealed(search, choice, checked_lower_bound(search.bound, self.prices.total(choice)))

    def _best(self, search: Sealing, start: Ints | None, effort: float, proves: bool) -> Ints:
        if not is_city(search.board):
            return search.best(start, effort, proves)
        choice, routes = in_windows(search, self.hardware.mounts.xy, start, effort)
        with self.allowance.bearing_ctrl_c():
            search.bound = bound_on(search, routes) if proves else 0.0
        return choice

    def revised(self, fresh: Sealed) -> Sealed:
        """Add to the earlier plan's cameras what the guarantees need, and drop the idle ones."""
        progress("Going on from the earlier plan")
        whole, earlier = fresh.search, self.offer.earlier
        if (
            np.bincount(self.prices.site[earlier], minlength=len(self.prices.room))
            > self.prices.room
        ).any():
            return fresh
        board = whole.board.left_by(whole.board.shutting.has_any(earlier))
        rest = Sealing(board, self.prices.beside(earlier), self.allowance)
        try:
            added = self._best(rest, None, 1.0, proves=False)
        except NoCoverFound:  # under a cap, the cameras that are held may be in the way
            return fresh
        choice = whole.pruned(np.union1d(earlier, added))
        return replace(fresh, choice=choice, is_revised=True)

    def fewest(self, first: Sealed) -> Sealed:
        """Choose again for the fewest cameras, whatever they and their sites cost."""
        prices = replace(
            self.prices, cost=0 * self.prices.cost + 1, site_cost=0 * self.prices.site_cost
        )
        choice = self._best(first.search.at_prices(prices), first.choice, 1.0, proves=False)
        return replace(first, choice=choice, apart=None)

    def cabled(self, first: Sealed, wiring: Wiring) -> Sealed:
        """Choose again with each mount's cable in its price, and keep what is cheaper in all."""
        best = first.choice
        for turn, trunk_sites in enumerate(CABLE.pricings, 1):
            if first.is_revised or not len(best) or self.allowance.is_spent():
                break
            progress(f"Planning again with the cost of cable, {turn} of {len(CABLE.pricings)}")
            price = wiring.finite_prices(self.poses(best), trunk_sites)
            search = first.search.at_prices(
                replace(self.prices, site_cost=self.prices.site_cost + price)
            )
            again = self._best(search, best, CABLE.replan, proves=False)
            best = again if wiring.is_cheaper(self.poses(again), self.poses(best)) else best
        return replace(
            first, choice=best, bound=min(first.bound, self.prices.total(best)), apart=first.choice
        )

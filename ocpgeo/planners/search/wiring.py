"""What a choice of cameras costs with its cable, and prices that let the engine feel that."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.model.cables import Cables
from ocpgeo.core.model.poses import Poses
from ocpgeo.planners.cabling import Poles, Route, Router, cables_for
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.placement import PlacementProblem

_STEPS_PER_CAMERA = 20  # prices go up in steps of the cheapest camera's over this many


class Wiring:
    """Routes and prices the cable to any of a plan's mounts, and always to its kept sites."""

    def __init__(self, hardware: Hardware) -> None:
        self.hardware, mounts = hardware, hardware.mounts
        self._kept = [site for site in hardware.given.sites if not site.existing]
        kept = Poles.of(self._kept, hardware.given.cameras)
        self._poles = Poles.joined([Poles(mounts.xy, mounts.height_m, mounts.on_bridge), kept])
        self._fixed = len(mounts) + np.arange(len(kept))
        self._needs_cable = mounts.is_new
        self.router = Router(hardware.district, self._poles)
        self._routes: dict[bytes, Route] = {}

    def route_to(self, mounts: Ints) -> Route:
        """Join the new sites of these mounts, and the kept ones, by a quick search."""
        offered, mounts = self.hardware.mounts, np.unique(mounts[self._needs_cable[mounts]])
        if (key := mounts.astype(np.int64).tobytes()) not in self._routes:
            # A pole's upper bracket comes first.
            poles, top = np.unique(offered.pole[mounts], return_index=True)
            height_m = self._poles.height_m[np.append(mounts[top], self._fixed)]
            self._routes[key] = self.router.route(np.append(poles, self._fixed), height_m, rounds=1)
        return self._routes[key]

    def total(self, poses: Poses) -> float:
        """Price these cameras, their sites, and all the cable."""
        return self.hardware.cost(poses) + self.route_to(poses.site).cost

    def unjoined(self, poses: Poses) -> int:
        return len(self.route_to(poses.site).cables.unjoined)

    def is_cheaper(self, poses: Poses, other: Poses) -> bool:
        """Test whether cameras cost less in all than others, with no more sites left unjoined."""
        is_joined = self.unjoined(poses) <= self.unjoined(other)
        return is_joined and self.total(poses) < self.total(other) - ROUNDING

    def cables(self, poses: Poses) -> Cables:
        """Route a finished plan with care. That never costs more than `total` has said."""
        sites, cameras = self.hardware.build(poses)
        route, name_at = self.route_to(poses.site), {site.xy: site.id for site in sites}
        ids = {str(pole): name_at[tuple(self._poles.xy[pole].tolist())] for pole in route.poles}
        careful = cables_for(self.hardware.district, sites, cameras)
        if careful.total_cost <= route.cost:
            return careful
        bound = min(max(careful.bound, route.cables.bound), route.cables.cable_cost)
        return replace(route.named(ids), bound=bound)

    def prices(self, poses: Poses, trunk_sites: int | None) -> tuple[Floats, float]:
        """Price each mount's cable beside this plan's, and what is then paid for already.

        The runs that feed `trunk_sites` sites count as laid. With None, all runs are shared.
        """
        route = self.route_to(poses.site)
        if trunk_sites is None:
            price, paid = self.router.shares(route), 0.0
        else:
            price, paid = self.router.beyond_trunk(route, trunk_sites, self._fixed)
        price = np.where(self._needs_cable, price[self.hardware.mounts.pole], 0.0)
        return np.round(price / self._step) * self._step, paid

    def finite_prices(self, poses: Poses, trunk_sites: int | None) -> Floats:
        """Give those prices, with the dearest for a mount that has no way to a hub."""
        price = self.prices(poses, trunk_sites)[0]
        return np.where(np.isinf(price), price[np.isfinite(price)].max(initial=0), price)

    @cached_property
    def _step(self) -> float:
        return (self.hardware.cheapest_camera or 1e-3) / _STEPS_PER_CAMERA

    @cached_property
    def alone(self) -> Floats:
        """What it costs to dig to each mount and no other."""
        return np.where(self._needs_cable, self.router.from_hubs[self.hardware.mounts.pole], 0.0)


def priced(placement: PlacementProblem, price: Floats) -> PlacementProblem:
    """Add a price to each mount."""
    mounts = replace(placement.hardware.mounts, cost=placement.hardware.mounts.cost + price)
    return replace(placement, hardware=replace(placement.hardware, mounts=mounts))

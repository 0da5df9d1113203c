"""What a plan costs. The planners, the phases, the summary and the schedule all ask here."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from ocpgeo.core.model.cables import Cables


class Charge(NamedTuple):
    """What one camera adds to a bill."""

    camera: float
    site: float
    cable: float = 0.0
    overhead: float = 0.0  # what the tariff adds: storage and ports, and any years of running

    @property
    def total(self) -> float:
        return self.camera + self.site + self.cable + self.overhead


class Bill:
    """A running total. Each camera has its price, and a site is paid with its first camera.

    So are the site's overhead, and any cable between it and its hub that is not laid yet.
    """

    def __init__(
        self,
        site_costs: Iterable[tuple[Hashable, float]],
        cables: Cables | None = None,
        site_overheads: Iterable[tuple[Hashable, float]] = (),
    ) -> None:
        self._cables = cables
        self._laid: set[int] = set()
        self._unpaid = dict(site_costs)
        self._unpaid_overheads = dict(site_overheads)
        self._spent = 0.0

    @property
    def total(self) -> float:
        """What has been added so far."""
        return round(self._spent, 9)

    def due_for(self, site: Hashable) -> float:
        """What the next camera at this site would pay for the site and its cable."""
        cable = self._cost_of(self._runs_to(site)) if self._cables else 0.0
        return self._unpaid.get(site, 0.0) + self._unpaid_overheads.get(site, 0.0) + cable

    def waits_for(self, site: Hashable) -> list[str]:
        """List the sites that pass this one's signal on, and are not built yet."""
        if self._cables is None:
            return []
        return [str(s) for s in self._cables.site_id[self._runs_to(site)[1:]] if s]

    def _runs_to(self, site: Hashable) -> list[int]:
        return self._cables.runs_to(site, self._laid) if self._cables else []

    def _cost_of(self, runs: list[int]) -> float:
        return round(float(self._cables.cost[runs].sum()), 9) if self._cables else 0.0

    def add(self, site: Hashable, camera_cost: float = 0.0, overhead: float = 0.0) -> Charge:
        """Build a camera at a site; or with no cost given, the site alone."""
        runs = self._runs_to(site)
        overhead += self._unpaid_overheads.pop(site, 0.0)
        if self._cables and self._cables.port_cost:
            overhead += self._cables.port_cost * int(self._cables.is_relayed[runs].sum())
        charge = Charge(camera_cost, self._unpaid.pop(site, 0.0), self._cost_of(runs), overhead)
        self._laid.update(runs)
        self._spent += charge.total
        return charge


def total_cost(
    site_costs: Iterable[tuple[Hashable, float]], camera_costs: Iterable[tuple[Hashable, float]]
) -> float:
    """Price all these sites and cameras. Each is given as a site and a cost."""
    sites = dict(site_costs)
    bill = Bill(sites.items())
    for site in sites:
        bill.add(site)
    for site, cost in camera_costs:
        bill.add(site, cost)
    return bill.total

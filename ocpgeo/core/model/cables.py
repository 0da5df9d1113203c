"""Where cable may be laid, and where a plan lays it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes


@dataclass(frozen=True)
class Hub:
    """A place at which the network can be joined."""

    id: str
    xy: tuple[float, float]
    origin: str  # for messages
    must_be_near: bool = True  # a city's file also lists hubs that this area has no use for


@dataclass(frozen=True)
class CableMap:
    """The streets and paths as straight pieces, with the ducts, the hubs and their prices."""

    xy: Floats
    ends: Ints
    is_street: Flags
    on_bridge: Flags
    hubs: list[Hub]
    trench_cost_per_m: float
    ducts: Shapes = field(default_factory=lambda: shapes([]))
    duct_cost_per_m: float = 0.0
    radio_cost: float | None = None
    radio_range_m: float = 0.0
    laid: Shapes = field(default_factory=lambda: shapes([]))  # runs that are built, and so free


@dataclass(frozen=True)
class Cables:
    """A tree of runs from the hubs. A run ends at a site, a fork, or a change of kind."""

    lines: Shapes  # from the hub's side
    kind: np.ndarray  # trench, duct, radio or laid
    length_m: Floats
    cost: Floats
    upstream: Ints  # the run that feeds it, which comes earlier; or -1 at a hub
    hub: Ints
    site_id: np.ndarray  # of the site at its far end, or empty
    hubs: list[Hub]
    bound: float  # no cable that joins the same sites costs less
    unjoined: list[str]
    port_cost: float = 0.0

    @cached_property
    def is_relayed(self) -> Flags:
        """Mark the runs that start at a site, and so take a port of its switch."""
        return np.asarray((self.upstream >= 0) & (self.site_id[self.upstream] != ""))

    @property
    def cable_cost(self) -> float:
        return round(float(self.cost.sum()), 9)

    @property
    def total_cost(self) -> float:
        """Of the cable, and of the ports that pass it on."""
        return self.cable_cost + self.port_cost * int(self.is_relayed.sum())

    @cached_property
    def _run_to(self) -> dict[str, int]:
        return {site: run for run, site in enumerate(self.site_id.tolist()) if site}

    @cached_property
    def _upstream(self) -> list[int]:
        return list(self.upstream.tolist())

    def runs_to(self, site_id: object, laid: set[int]) -> list[int]:
        """List the runs from a site towards its hub, as far as the first that is `laid`."""
        runs, run = [], self._run_to.get(str(site_id), -1)
        while run >= 0 and run not in laid:
            runs.append(run)
            run = self._upstream[run]
        return runs

    def carried(self, by_site: dict[str, float]) -> Floats:
        """Add up, for each run, the values of the sites that it feeds."""
        totals = [by_site.get(site, 0.0) for site in self.site_id.tolist()]
        for run in range(len(totals) - 1, -1, -1):
            if self._upstream[run] >= 0:
                totals[self._upstream[run]] += totals[run]
        return np.array(totals, dtype=float)

"""What a camera or a site costs beside its own price: to record it, and to keep it running."""

import math
from dataclasses import dataclass, field

_KWH_PER_WATT_YEAR = 365 * 24 / 1000


@dataclass(frozen=True)
class Needs:
    """What one camera of a type takes."""

    mbit_s: float = 0.0
    storage_tb: float = 0.0
    watts: float = 0.0
    upkeep_cost: float = 0.0  # each year
    life_years: float | None = None

    @property
    def kwh(self) -> float:
        """In a year."""
        return self.watts * _KWH_PER_WATT_YEAR

    def renewals(self, years: int) -> int:
        """Count the times that it is bought again within these years. None falls at their end."""
        return max(math.ceil(years / self.life_years - 1e-9) - 1, 0) if self.life_years else 0


@dataclass(frozen=True)
class Tariff:
    """The prices of recording, and of running for `years`. With no years it prices the building."""

    types: dict[str, Needs] = field(default_factory=dict)
    usual: Needs = Needs()  # of a camera of no listed type
    cost_per_tb: float = 0.0
    port_cost: float = 0.0
    kwh_cost: float = 0.0
    site_yearly_cost: float = 0.0
    years: int = 0

    def needs(self, camera_type: str) -> Needs:
        return self.types.get(camera_type, self.usual)

    def yearly_cost(self, camera_type: str) -> float:
        needs = self.needs(camera_type)
        return needs.upkeep_cost + needs.kwh * self.kwh_cost

    def camera_overhead(self, camera_type: str, price: float) -> float:
        """Price a new camera's storage, its port, and its years of running and renewal."""
        needs = self.needs(camera_type)
        running = self.years * self.yearly_cost(camera_type) + needs.renewals(self.years) * price
        return needs.storage_tb * self.cost_per_tb + self.port_cost + running

    @property
    def site_overhead(self) -> float:
        """The price of a new site's link to the network, and of its years of running."""
        return self.port_cost + self.years * self.site_yearly_cost

    @property
    def is_free(self) -> bool:
        return not (self.cost_per_tb or self.port_cost or self.years)

    @property
    def span(self) -> str:
        """The words that follow an amount in a message."""
        return f" over {self.years} year{'s' if self.years > 1 else ''}" if self.years else ""

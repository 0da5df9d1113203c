"""What a planner decides: sites and cameras, and how good the choice is known to be."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ocpgeo.core.arrays import Shapes
from ocpgeo.core.copies import changed
from ocpgeo.core.geometry.grid import Density
from ocpgeo.core.geometry.optics import within_reach
from ocpgeo.core.model.bounds import checked_lower_bound
from ocpgeo.core.model.cables import Cables
from ocpgeo.core.model.costs import Bill, total_cost
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.tariff import Tariff


@dataclass(frozen=True)
class Site:
    id: str
    xy: tuple[float, float]
    mount: str  # junction, street, wall, pole, user or existing
    cost: float
    label: str
    junction_id: str | None = None
    existing: bool = False  # it carries a camera today
    chosen: bool = True  # False when the plan builds nothing here
    placed_by: str = "given"  # the evidence for its kerb, or what else fixed its place
    overhead: float = 0.0  # what the tariff adds to its cost


@dataclass(frozen=True)
class Camera:
    id: str
    site_id: str
    type: str
    xy: tuple[float, float]
    bearing_deg: float
    tilt_deg: float
    hfov_deg: float
    vfov_deg: float
    range_m: float
    px_per_m: float  # the density that holds up to `range_m`
    height_m: float
    cost: float = 0.0
    existing: bool = False
    on_bridge: bool = False
    keeps_views: bool = False  # a plan may count on what it sees across closed land
    street_id: str | None = None  # the street that it was placed to watch
    order: int = 0  # of building; 0 for a camera that exists
    phase: int = 0
    adds_share: float = 0.0  # of what the plan is there to see, beyond the cameras before it
    kept: bool = False  # it is not built yet, and the user fixed it
    night_range_m: float | None = None  # of its infrared lamp
    cable_cost: float = 0.0  # of the cable that must be laid before it works, and is not yet
    ptz: bool = False  # an operator can turn it from this view, which is its home
    overhead: float = 0.0  # what the tariff adds to its cost
    recording_cost: float = 0.0  # of the storage and the ports that building it adds

    def at_night(self) -> "Camera":
        """The same camera in the dark. With no lamp that is known, it sees next to nothing."""
        range_m, px_per_m = within_reach(self.range_m, self.px_per_m, self.night_range_m or 0.01)
        return replace(self, range_m=range_m, px_per_m=px_per_m)


@dataclass(frozen=True)
class EarlierPlan:
    """A plan that was written before, with which a new one is compared."""

    name: str
    cameras: list[InstalledCamera]
    total_cost: float
    is_start: bool  # the new plan goes on from it


@dataclass(frozen=True)
class Change:
    """What became of one camera since an earlier plan."""

    kind: str  # added, moved, adjusted or removed
    camera_id: str
    site_id: str
    xy: tuple[float, float]
    moved_m: float = 0.0


@dataclass(frozen=True)
class FrontierPoint:
    """The best plan found at one cost."""

    sites: list[Site]
    cameras: list[Camera]
    cost: float
    proven: bool
    seen_fraction: float | None = None  # of a venue
    figures: dict[str, Any] = field(default_factory=dict)  # the model's own


@dataclass(frozen=True)
class Features:
    """Shapes in metres, with one value of each field for each."""

    geometry: Shapes
    fields: dict[str, Any]  # lists or arrays


@dataclass(frozen=True)
class Layout:
    """A plan's sites and cameras, and how good they are known to be.

    `bound` limits the `objective`: from below if that is cost, else from above.
    """

    model: str
    sites: list[Site]
    cameras: list[Camera]
    status: str
    cost: float
    bound: float
    stopped: str | None = None  # "time limit" or "interrupted"
    objective: str = "cost"
    value: float | None = None  # of an objective other than cost
    cost_bound: float | None = None  # under a budget: no plan that sees as much costs less
    frontier: list[FrontierPoint] = field(default_factory=list)
    unaimed: list[InstalledCamera] = field(default_factory=list)  # left out: no direction is known
    compared: list[Camera] = field(default_factory=list)  # installed, but not part of the plan
    program: dict[str, Any] | None = None  # the integer program's arrays, if it is to be written
    density: Density | None = None
    layers: dict[str, Features] = field(default_factory=dict)  # the model's own
    street_fields: dict[str, list[Any]] = field(default_factory=dict)  # one value per street
    figures: dict[str, Any] = field(default_factory=dict)  # the model's own part of the summary
    changes: list[Change] | None = None  # since an earlier plan, if there is one
    cables: Cables | None = None
    seen_share: float | None = None  # of the weight of all that it was asked to see
    is_revised: bool = False  # it goes on from the earlier plan
    planned_apart: dict[str, float | None] | None = None  # figures of a plan cabled afterwards

    @property
    def gap(self) -> float:
        """How far from the best possible the plan can be, as a share."""
        low, high = (self.bound, self.cost) if self.value is None else (self.value, self.bound)
        return 1 - checked_lower_bound(low, high) / high if high > 0 else 0.0

    @property
    def cost_gap(self) -> float | None:
        """How much cheaper a plan that sees as much can be, as a share. None if not known."""
        if self.cost_bound is None:
            return None
        return 1 - checked_lower_bound(self.cost_bound, self.cost) / self.cost if self.cost else 0.0

    @cached_property
    def total_cost(self) -> float:
        """Of all that is built. `cost` has no cable, and for junctions no cameras."""
        cable = self.cables.total_cost if self.cables else 0.0
        return round(price_of(self.sites, self.cameras) + cable, 9)


def price_of(sites: Iterable[Site], cameras: Iterable[Camera]) -> float:
    """Price all these sites and cameras, with their overheads."""
    return total_cost(
        ((site.id, site.cost + site.overhead) for site in sites),
        ((camera.site_id, camera.cost + camera.overhead) for camera in cameras),
    )


def with_overheads(
    sites: list[Site], cameras: list[Camera], tariff: Tariff
) -> tuple[list[Site], list[Camera]]:
    """Put what a tariff adds on each site and camera that is still to be built."""
    return (
        [site if site.existing else changed(site, overhead=tariff.site_overhead) for site in sites],
        [
            c if c.existing else changed(c, overhead=tariff.camera_overhead(c.type, c.cost))
            for c in cameras
        ],
    )


def empty_bill(sites: list[Site], cables: Cables | None = None) -> Bill:
    """Open a bill for building at these sites, by their ids."""
    overheads = ((site.id, site.overhead) for site in sites)
    return Bill(((site.id, site.cost) for site in sites), cables, overheads)

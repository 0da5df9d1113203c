"""How people get about: the mapped ways, the ground that they cover, and the journeys on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, ranks_within, starts_of
from ocpgeo.core.model.mesh import Mesh

MODES = ("drive", "walk")


@dataclass(frozen=True)
class WaySegments(ArrayTable):
    """Short, straight pieces of way, each in its way's own direction."""

    ends: Ints  # (segments, 2) nodes
    road_class: np.ndarray  # as in `network.roads`, or any other value of `highway`
    name: np.ndarray
    level: np.ndarray  # ground, bridge, tunnel or passage
    kerb_m: Floats  # from the line to the further kerb
    edge_m: Floats  # and to the back of the further pavement
    fits_vehicles: Flags  # whatever the signs say
    is_driven: Flags  # by some motor vehicle, lawfully
    flow: Ints  # 1 if it is driven only along the way, and -1 if only against it
    is_walked: Flags  # lawfully
    limits_driving: Flags  # an ordinary car may not pass through
    limits_walking: Flags  # only those who have business there may walk on it
    speed_kph: Floats  # the limit, or else what is usual for its class


@dataclass(frozen=True)
class Ways:
    """Every mapped way within the area, in metres. One that a wall closes has a gap there."""

    xy: Floats  # of each node
    is_entry: Flags  # a way leaves the area at this node
    stops_traffic: Flags  # a fixed bollard stands on it
    segments: WaySegments

    @cached_property
    def lines(self) -> Shapes:
        return np.asarray(shapely.linestrings(self.xy[self.segments.ends]))

    @cached_property
    def offsets(self) -> Floats:
        """From each segment's start to its end."""
        return np.asarray(self.xy[self.segments.ends[:, 1]] - self.xy[self.segments.ends[:, 0]])

    @cached_property
    def length_m(self) -> Floats:
        return np.asarray(np.hypot(*self.offsets.T))

    def open_to(self, mode: str) -> Flags:
        """Mark the segments that someone who heeds no sign can use."""
        fits = self.segments.fits_vehicles
        return fits if mode == "drive" else np.ones(len(fits), dtype=bool)


@dataclass(frozen=True)
class Journeys:
    """Routes along the ways, each with its share of all the journeys.

    A step is twice a segment's number, plus 1 if it is taken against the way's direction.
    """

    starts: Ints  # where each journey's steps begin, with their total last
    steps: Ints
    weight: Floats
    name: np.ndarray  # of its section under [journeys], or empty

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def of_step(self) -> Ints:
        """The journey that each step belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def only(self, keep: Flags | Ints) -> "Journeys":
        counts = np.diff(self.starts)[keep]
        journey, rank = ranks_within(counts)
        steps = self.steps[self.starts[:-1][keep][journey] + rank]
        return Journeys(starts_of(counts), steps, self.weight[keep], self.name[keep])


@dataclass(frozen=True)
class Demand:
    """The journeys of one mode. No plan is made on those by which it is measured."""

    source: str  # "map" or "tracks"
    planned: Journeys  # the weights of each add up to 1, unless it is empty
    measured: Journeys
    flow_share: Floats  # per segment, the share of all journeys that use it


@dataclass(frozen=True)
class Travel:
    """All that is known of travel in an area, for the modes that are audited or planned for."""

    ways: Ways
    meshes: Callable[[], dict[str, Mesh]]  # which waits for them, if they are still being made
    demands: dict[str, Demand]
    squares: Shapes  # those that people cross, and that no plan of the streets watches
    planned_modes: list[str]  # those of a routes plan
    mode_weights: dict[str, float]  # of each one's journeys, against the other's
    is_surveyed: bool = False
    cordon: str | None = None  # the zone that a cordon encloses, if one is named

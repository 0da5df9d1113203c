"""What the audit measured of a plan."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from ocpgeo.core.arrays import ArrayTable, Floats, Ints, Shapes
from ocpgeo.core.model.plans import Features


class Reason(IntEnum):
    """Why a point is not seen, from the least telling. From NO_SITE on, no camera would help."""

    OUT_OF_RANGE = 0
    NOT_IN_VIEW = 1
    DEAD_ZONE = 2
    BEHIND_BUILDING = 3
    BEHIND_WALL = 4
    BEHIND_GROUND = 5
    BEHIND_FOLIAGE = 6
    BAD_ANGLE = 7
    NO_SITE = 8
    HIDDEN = 9
    HIDDEN_BY_FOLIAGE = 10
    NO_ANGLE = 11
    NO_POSE = 12
    PRIVATE = 13
    INDOORS = 14


REASON_WORDS = (
    "no camera in range",
    "no camera points at it",
    "dead zone under a camera",
    "behind a building",
    "behind a wall",
    "behind the ground",
    "behind a tree or hedge",
    "seen from too steep or wide an angle",
    "no allowed site in range",
    "hidden from every allowed site",
    "hidden by trees or hedges from every allowed site",
    "no allowed site in range faces the traffic",
    "no allowed bearing and tilt shows it",
    "in or beside a privacy zone",
    "inside a building",
)
# Why a place may not be met although each of its points is in view.
IN_PIECES = "seen only in pieces, or from only one site"


@dataclass(frozen=True)
class Stretches(ArrayTable):
    """Runs of street that share a label."""

    street: Ints
    start_m: Floats
    end_m: Floats
    label: Ints

    @property
    def length_m(self) -> Floats:
        return self.end_m - self.start_m


@dataclass(frozen=True)
class WidthAudit:
    """What is seen of the streets' whole area. Where they are lines, shares are of their length."""

    area_m2: float | None
    seen_fraction: float
    sure_fraction: float  # seen within the tolerance, and without crossing closed land
    tolerance_deg: float
    camera_only_m2: Floats  # per camera, the area that no other is sure to see; NaN for lines


@dataclass(frozen=True)
class NightAudit:
    """What is seen within the reach of the cameras' infrared lamps."""

    street_seen_m: Floats
    width: WidthAudit | None
    zones: dict[str, Any]


@dataclass(frozen=True)
class Pruning:
    """A tree that stands between a plan's cameras and some street."""

    tree_id: str
    xy: tuple[float, float]
    street: int  # where it hides the most
    opens_m: float  # the blind street that would be seen without this crown


@dataclass(frozen=True)
class TravelAudit:
    """Who gets how far unseen, and which journeys are met."""

    modes: dict[str, dict[str, Any]]  # the figures of each
    journeys: dict[str, dict[str, Any]]  # and of each named journey
    unseen: Features  # routes that get through


@dataclass(frozen=True)
class Readings(ArrayTable):
    """For each lane that a camera reads, a face or a plate that it does so at."""

    camera: Ints
    xyz: Floats
    purpose: np.ndarray
    place: np.ndarray  # its name


@dataclass(frozen=True)
class Reach:
    """What the PTZ cameras could be turned to, one way at a time. No other figure counts it."""

    ground: Features
    street_m: float
    beyond_views_m: float  # of that, the street that no camera sees at rest


@dataclass(frozen=True)
class Losses(ArrayTable):
    """What would be lost without each camera, and then without each site in order of its id."""

    street_m: Floats  # that no other camera sees
    street: Ints  # where most of that lies, or else most of what it sees; or -1
    night_m: Floats  # the same within the reach of the lamps, in a plan for the night
    second_view_m: Floats  # street that would be seen from one site, and not from two
    sure_m2: Floats  # of a site, the least that would be lost
    share: Floats  # of the model's own measure, unless that is the street
    ways_in: Ints  # through the cordon, in the mode with the most
    pocket_m: Floats  # the width that a pocket would have, if that breaks the limit; or 0


@dataclass(frozen=True)
class LostPlace:
    """A named place of which something would be missed without a camera or a site."""

    without: int  # its row of the losses
    name: str
    purpose: str | None


@dataclass(frozen=True)
class FrontierAudit:
    """What is measured of one plan of a frontier: enough to draw it."""

    views: Shapes
    blind: Stretches
    width: WidthAudit | None
    travel: TravelAudit | None = None
    homes_in_view: int | None = None


@dataclass(frozen=True)
class Audit:
    street_seen_m: Floats
    unreachable_m: float
    twice_m: float  # street seen from two sites or more
    blind: Stretches  # labelled by Reason
    first_seen: Stretches  # labelled by the first camera to see them, in the order of building
    views: Shapes  # per camera, the ground on which a target is seen
    camera_seen_m: Floats
    camera_only_m: Floats  # per camera, the street that no other camera sees
    camera_adds_m: Floats  # per camera, what it adds to those built before it
    zones: dict[str, Any]  # figures for each zone
    width: WidthAudit | None = None  # None with no streets
    installed_seen_m: float = 0.0
    pruning: list[Pruning] = field(default_factory=list)  # the few that would open the most
    frontier: list[FrontierAudit] = field(default_factory=list)
    night: NightAudit | None = None  # None if no camera is known to have a lamp
    travel: TravelAudit | None = None  # None if no mode is audited
    readings: Readings | None = None  # None with no passages
    reach: Reach | None = None  # None with no PTZ
    incidents: dict[str, Any] | None = None  # how many of the area's are in view
    losses: Losses | None = None
    lost_places: list[LostPlace] = field(default_factory=list)
    layers: dict[str, Features] = field(default_factory=dict)  # the masks and the signs
    privacy: dict[str, Any] = field(default_factory=dict)  # the figures of those
    unknown_in_view: Shapes | None = None  # buildings that may be homes
    compared: dict[str, Any] | None = None  # the measures by a rule that all plans share
    seconds: float = 0.0

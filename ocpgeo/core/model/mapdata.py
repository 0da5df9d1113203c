"""What was read from OpenStreetMap, elevation rasters and the user's own lists."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, shapes

BROKEN_OUTLINE = "with no whole outline"


@dataclass(frozen=True)
class Source:
    """Where an input came from."""

    kind: str
    origin: str
    date: str
    sha256: str
    credit: str = ""


@dataclass(frozen=True)
class SideTags:
    """What a way's tags say of one of its sides. Widths are 0 for what is not there."""

    parking_m: float = 0.0  # on the roadway
    bay_m: float = 0.0  # parking that is set into the pavement, beyond the roadway's own width
    cycle_m: float = 0.0  # a cycle lane or a shoulder
    track_m: float = 0.0  # a cycle track, between the kerb and the pavement
    has_pavement: bool | None = None
    pavement_m: float | None = None


@dataclass(frozen=True)
class Lanes:
    """Lanes side by side: the width of those that have one tagged, and how many do not."""

    tagged_m: float
    untagged: float

    def width_m(self, usual_lane_m: float) -> float:
        return self.tagged_m + self.untagged * usual_lane_m


@dataclass(frozen=True)
class SectionTags:
    """What a way's tags say of its cross-section. Left and right are along the way."""

    width_m: float | None = None
    lanes: Lanes | None = None
    # The lanes to the left of the mapped line, where that is not the middle:
    to_left_keeping_right: Lanes | None = None
    to_left_keeping_left: Lanes | None = None
    oneway: bool = False
    left: SideTags = SideTags()
    right: SideTags = SideTags()


@dataclass(frozen=True)
class Road:
    """What the tags of a highway way say."""

    highway: str
    name: str = ""
    use: str = ""  # the kind of service road or footway: driveway, sidewalk...
    level: str = "ground"  # or bridge, tunnel, passage
    section: SectionTags = SectionTags()
    layer: int = 0  # its place in the stack of what crosses here; not a height
    flow: int = 0  # 1 if it is driven only along the way, and -1 if only against it
    is_driven: bool = True  # by some motor vehicle, at some hour
    is_walked: bool = True  # lawfully
    limits_driving: bool = False  # an ordinary car may not pass through
    limits_walking: bool = False  # only those who have business there may walk on it
    speed_limit_kph: float | None = None


@dataclass(frozen=True)
class Roads:
    """Every highway as straight segments between nodes. Positions are degrees."""

    node_ids: Ints
    lonlat: Floats
    is_gate: Flags  # barrier=gate
    is_opening: Flags  # a gate, a stile or any other way through a wall
    stops_traffic: Flags  # a fixed bollard or the like
    ends: Ints  # (segments, 2) indices of nodes
    road_of: Ints  # per segment, an index into `roads`
    roads: list[Road]
    way_of: Ints  # per segment. A way's segments follow each other, in its own direction


@dataclass(frozen=True)
class Structure:
    """What is known of the height of a building, wall or obstacle. None means not given."""

    height_m: float | None = None
    levels: float | None = None
    min_height_m: float | None = None
    min_levels: float | None = None
    is_crown: bool = False
    layer: int = 0  # a road of a higher layer runs over it, and one of a lower layer under it
    is_skyway: bool = False  # it spans a street, even if its underside's height is not given

    @property
    def has_height(self) -> bool:
        return bool(self.height_m or self.levels)

    @property
    def is_raised(self) -> bool:
        return bool(self.min_height_m or self.min_levels)


@dataclass(frozen=True)
class Structures:
    """Footprints or lines in metres, with their heights."""

    geometry: Shapes
    heights: list[Structure]

    @classmethod
    def none(cls) -> "Structures":
        return cls(shapes([]), [])


@dataclass(frozen=True)
class Trees(ArrayTable):
    """Trees as their source describes them. A size that it does not give is NaN."""

    geometry: Shapes  # in metres: a trunk's point, a row's line, or the polygon of a crown or wood
    id: np.ndarray
    source: np.ndarray
    height_m: Floats
    radius_m: Floats  # of the crown
    base_m: Floats  # where the crown starts
    trunk_m: Floats  # the trunk's diameter

    @classmethod
    def of(
        cls,
        geometry: Shapes,
        ids: ArrayLike,
        source: ArrayLike,
        *,
        height_m: ArrayLike = np.nan,
        radius_m: ArrayLike = np.nan,
        base_m: ArrayLike = np.nan,
        trunk_m: ArrayLike = np.nan,
    ) -> "Trees":
        words = (np.full(len(geometry), np.asarray(each, dtype=str)) for each in (ids, source))
        sizes = (height_m, radius_m, base_m, trunk_m)
        return cls(geometry, *words, *(np.full(len(geometry), each, float) for each in sizes))

    @classmethod
    def none(cls) -> "Trees":
        return cls.of(shapes([]), "", "")


@dataclass(frozen=True)
class InstalledCamera:
    """A camera that exists already, or that a plan must keep, as far as its record describes it.

    It has a position in metres, or names the junction or street on which it stands.
    """

    id: str
    origin: str  # the file and row, for messages
    xy: tuple[float, float] | None = None
    junction_id: str | None = None
    street_id: str | None = None
    facing: str | None = None  # a junction's id
    site_id: str | None = None
    type: str | None = None
    all_round: bool = False
    housing: str | None = None  # "dome" or "PTZ", which look any way if no direction is given
    on_bridge: bool = False
    bearing_deg: float | None = None
    tilt_deg: float | None = None
    hfov_deg: float | None = None
    vfov_deg: float | None = None
    range_m: float | None = None
    px_per_m: float | None = None
    height_m: float | None = None
    night_range_m: float | None = None
    focal_mm: float | None = None
    is_built: bool = True
    is_mapped: bool = False  # it comes from OpenStreetMap, and not from a file
    # Read only for a camera that is not built:
    cost: float | None = None
    mount: str | None = None
    site_cost: float | None = None
    is_site_paid_above: bool = False  # says its schedule, though no row pays for it


@dataclass(frozen=True)
class OwnSite:
    """A place from the user's own list of mounts."""

    id: str
    xy: tuple[float, float]
    label: str | None = None
    cost: float | None = None
    height_m: float | None = None
    on_bridge: bool = False
    is_named: bool = True  # if not, `id` is only the number of its row


@dataclass(frozen=True)
class Roadside:
    """What the map draws of the streets' edges, and beside them. Everything is in metres."""

    areas: Shapes  # of carriageway: area:highway
    kerbs: Shapes
    lamps_xy: Floats
    turning_places: Shapes  # discs at turning circles and mini-roundabouts
    keep_clear: Shapes  # polygons in which no pole can stand: rails, water and parking bays
    shores: Shapes  # lines of water whose outline is not closed here: the sea, or a large lake
    coast: Shapes  # those of the sea, which lies to their right


@dataclass(frozen=True)
class Squares(ArrayTable):
    """Streets that are mapped as areas, as single polygons in metres."""

    geometry: Shapes
    label: np.ndarray  # its name, or else its id in the map
    road_class: np.ndarray
    left_out: np.ndarray  # why it cannot be planned for, or empty

    @property
    def is_on_ground(self) -> Flags:
        """Mark those that people cross in the open. Of a broken one, that is its known edge."""
        return np.isin(self.left_out, ["", BROKEN_OUTLINE])


@dataclass(frozen=True)
class Stops(ArrayTable):
    """Where people get into or out of a vehicle."""

    xy: Floats
    kind: np.ndarray  # stop, station, station_entrance or car_park
    area_m2: Floats  # 0 for one that is mapped as a point


@dataclass(frozen=True)
class NamedShapes(ArrayTable):
    """Single points, lines and polygons in metres, from the map or from a file."""

    geometry: Shapes
    name: np.ndarray  # may be empty

    @classmethod
    def of(cls, geometry: Shapes, names: ArrayLike = "") -> "NamedShapes":
        return cls(shapes(geometry), np.full(len(geometry), np.asarray(names, dtype=str)))


@dataclass(frozen=True)
class Premises(ArrayTable):
    """Whole buildings in metres, with what the map says of their use."""

    geometry: Shapes
    name: np.ndarray  # or else its address, or its id in the map
    use: np.ndarray  # home, other or unknown

    @classmethod
    def none(cls) -> "Premises":
        return cls(shapes([]), np.empty(0, dtype=str), np.empty(0, dtype=str))


@dataclass(frozen=True)
class Tagged:
    """What the map holds for the zones that are taken from it."""

    of_zones: dict[str, NamedShapes]
    buildings: NamedShapes  # only if a zone lies around entrances, as are the doors
    doors: NamedShapes


@dataclass(frozen=True)
class MapData:
    roads: Roads
    buildings: Structures
    unwalled: Shapes  # the buildings that hide nothing: open roofs, and those under the ground
    walls: Structures
    poles: Floats  # (n, 3): x, y, and the pole's height or NaN
    cameras: list[InstalledCamera]
    roadside: Roadside
    trees: Trees
    hedges: Structures
    open_ground: Shapes  # polygons of squares, car parks, pitches and lawns
    squares: Squares  # within the area
    date: str  # of the data itself, where the file says
    keeps_left: bool | None  # whether traffic does, where roundabouts show it
    stops: Stops
    premises: Premises


@dataclass(frozen=True)
class Terrain:
    """Heights on a square grid in the local frame. `heights_m[0, 0]` is the south-west node."""

    heights_m: Floats
    west_m: float
    south_m: float
    cell_m: float
    source_cell_m: float  # 0 when there is no elevation data and the ground is taken as flat

    @classmethod
    def flat(cls) -> "Terrain":
        return cls(np.zeros((2, 2)), -1e7, -1e7, 2e7, 0.0)

    def at(self, xy: Floats) -> Floats:
        """Bilinear heights. Beyond the grid, its edge continues."""
        if not self.source_cell_m:
            return np.zeros(len(xy))
        where = [(xy[:, 1] - self.south_m) / self.cell_m, (xy[:, 0] - self.west_m) / self.cell_m]
        return np.asarray(ndimage.map_coordinates(self.heights_m, where, order=1, mode="nearest"))

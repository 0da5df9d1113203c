"""The district in three dimensions, and the zones that the user has drawn on it."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.mapdata import NamedShapes, Terrain

TRACED_ERROR_M = 3.0  # how far a downloaded outline may lie from its building
_DECK_REACH_M = 15.0


class SolidKind(IntEnum):
    BUILDING = 0
    WALL = 1
    OBSTACLE = 2  # any other shape that the user gives
    HEDGE = 3
    CROWN = 4
    TRACED = 5  # a building that the map lacks, from a downloaded outline that may be metres off


BLOCKS = (SolidKind.BUILDING, SolidKind.TRACED, SolidKind.OBSTACLE)  # what stands on a footprint


@dataclass(frozen=True)
class Solids(ArrayTable):
    """What blocks a view: upright prisms on polygons, and thin sheets on lines."""

    geometry: Shapes
    kind: Ints  # SolidKind
    bottom_m: Floats  # elevations
    top_m: Floats

    @property
    def is_thin(self) -> Flags:
        return np.asarray(shapely.get_dimensions(self.geometry) == 1)

    def of_kind(self, *kinds: SolidKind) -> "Solids":
        return self.only(np.isin(self.kind, kinds))


@dataclass(frozen=True)
class Crowns(Solids):
    """Foliage that floats: one sees under it, and stands a pole under it.

    A tree has several rows where its crown starts at several heights, as beside and over a road.
    """

    tree_id: np.ndarray
    source: np.ndarray  # inventory, map, row, wood, orchard, canopy, lidar or obstacles
    trunk_xy: Floats  # NaN where only the crown is known

    @classmethod
    def none(cls) -> "Crowns":
        no_numbers, no_words = np.empty(0), np.empty(0, dtype=str)
        solids = shapes([]), np.empty(0, dtype=int), no_numbers, no_numbers
        return cls(*solids, no_words, no_words, np.empty((0, 2)))


@dataclass(frozen=True)
class Scene:
    frame: Frame
    ground: Terrain
    solids: Solids  # all but the crowns
    deck: Floats  # (n, 3) points along bridges
    target_height_m: float
    crowns: Crowns = field(default_factory=Crowns.none)
    # Polygons that nothing vouches for, and which may hide what no map shows.
    closed_land: Shapes = field(default_factory=lambda: shapes([]))
    guessed_heights: int = 0  # the buildings that stand at the usual height, for want of their own

    @cached_property
    def _deck_index(self) -> KDTree:
        return KDTree(self.deck[:, :2])

    @cached_property
    def barriers(self) -> Solids:
        """The solids that stand in a person's way: all that are not raised above target height."""
        ground_m = self.ground.at(shapely.get_coordinates(shapely.centroid(self.solids.geometry)))
        return self.solids.only(self.solids.bottom_m < ground_m + self.target_height_m)

    def floor_m(self, xy: Floats, on_bridge: Flags | bool = False) -> Floats:
        """The elevation of the ground, or of the bridge deck for points that are on one."""
        floor_m = self.ground.at(xy)
        if len(self.deck) and np.any(on_bridge):
            raised = np.flatnonzero(np.broadcast_to(on_bridge, len(xy)))
            away_m, nearest = self._deck_index.query(xy[raised])
            raised, nearest = raised[away_m < _DECK_REACH_M], nearest[away_m < _DECK_REACH_M]
            floor_m[raised] = np.maximum(floor_m[raised], self.deck[nearest, 2])
        return floor_m

    def targets_xyz(self, xy: Floats, on_bridge: Flags | bool = False) -> Floats:
        """The points that must be seen for these places to count as seen."""
        return np.column_stack([xy, self.floor_m(xy, on_bridge) + self.target_height_m])


@dataclass(frozen=True)
class Places(ArrayTable):
    """The named parts of a zone: each door, gate, junction, building or drawn shape."""

    name: np.ndarray
    shape: Shapes  # polygons
    door_xy: Floats  # just outside the wall. NaN where the place is no door
    out_deg: Floats  # the bearing on the grid of those who come out of a door
    is_passed: Flags  # its passages are read once each, and not its every point

    @classmethod
    def none(cls) -> "Places":
        return cls(
            np.empty(0, str), shapes([]), np.empty((0, 2)), np.empty(0), np.empty(0, dtype=bool)
        )

    @property
    def is_door(self) -> Flags:
        return np.asarray(~np.isnan(self.out_deg))


@dataclass(frozen=True)
class Zone:
    name: str
    shape: shapely.Geometry  # the polygon within which its rules hold
    watched: Shapes  # polygons, lines and points that must themselves be seen
    px_per_m: float = 0.0
    weight: float = 1.0
    backup: bool = False
    privacy: bool = False
    no_mount: bool = False
    purpose: str | None = None  # faces or plates, which can be read only from some angles
    # (n, 4): from x, y to x, y, the pieces of road in and beside it that are not driven
    car_free: Floats = field(default_factory=lambda: np.empty((0, 4)))
    required: bool = False
    asks_to_be_seen: bool = False
    places: Places = field(default_factory=Places.none)
    doorless: dict[str, tuple[float, float]] = field(default_factory=dict)  # buildings, by name
    masked: NamedShapes | None = None  # what may be looked at, and is to be masked

    @property
    def needs_near_mounts(self) -> bool:
        return bool(self.purpose or self.places.is_door.any())

    @cached_property
    def throughout(self) -> shapely.Geometry:
        """The part in which every point needs the zone's pixel density and purpose."""
        if not self.places.is_passed.any():
            return self.shape
        return shapely.union_all([shapely.Polygon(), *self.places.shape[~self.places.is_passed]])

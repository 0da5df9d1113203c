"""The streets at their real width: carriageways, pavements, and what a pole must keep clear of."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, starts_of
from ocpgeo.core.model.mapdata import Squares

LEFT, RIGHT = 0, 1
SIDE_SIGNS = np.array([1.0, -1.0])  # of a left-pointing normal, for each side


class Evidence(IntEnum):
    """What places a kerb, from the best to the weakest."""

    SURVEYED = 0
    AREA = 1
    KERB = 2
    WIDTH = 3
    LANES = 4
    PAVEMENT = 5
    LAMPS = 6
    BUILDINGS = 7
    CLASS = 8

    @property
    def word(self) -> str:
        """Its name in `width_from` and `placed_by`."""
        return self.name.lower()


MEASURED_WORDS = tuple(each.word for each in Evidence if each <= Evidence.WIDTH)
GUESSED_WORDS = tuple(each.word for each in Evidence if each > Evidence.WIDTH)


@dataclass(frozen=True)
class Profile(ArrayTable):
    """Cross-sections along some lines, at knots in order of line and distance.

    Every line has a knot at each end, and widths change linearly from one knot to the next.
    """

    line: Ints
    along_m: Floats
    kerb_m: Floats  # (knots, 2): from the line to the left and the right kerb
    edge_m: Floats  # (knots, 2): and to the back of each pavement

    @cached_property
    def _origins_m(self) -> Floats:
        """Where each line starts when all are laid end to end, with a gap between them."""
        last = starts_of(np.bincount(self.line))[1:] - 1
        return np.concatenate([[0], np.cumsum(self.along_m[last] + 10)])

    def at(self, line: Ints, along_m: Floats) -> "Profile":
        """Interpolate the cross-sections at other places on the same lines."""
        if not len(line):
            return self.only(slice(0))
        knots_m = self._origins_m[self.line] + self.along_m
        where_m = self._origins_m[line] + along_m
        kerb_m, edge_m = (
            np.column_stack([np.interp(where_m, knots_m, side) for side in widths_m.T])
            for widths_m in (self.kerb_m, self.edge_m)
        )
        return Profile(line, along_m, kerb_m, edge_m)


@dataclass(frozen=True)
class Paving(ArrayTable):
    """Polygons of street, which overlap where streets meet."""

    geometry: Shapes
    evidence: Ints  # the weaker of its two sides'
    on_bridge: Flags


@dataclass(frozen=True)
class Roadway:
    carriageways: Paving  # of every mapped road, whether or not it is planned for
    is_planned: Flags  # of those: the surface holds it
    surface: Paving  # of the planned streets, with their pavements, junctions and squares
    squares: Squares  # the parts of that surface that lie beyond the streets' own width
    profile: Profile  # along the network's streets, and then its links
    corners_xy: Floats  # the back of the pavement at each rounded corner of a planned junction
    keep_clear: Shapes  # rails, water, bays, crossings, cycle tracks, steps and dead ends
    shores: Shapes  # lines with water on one side
    kerbs: Shapes  # as mapped

    @property
    def paved(self) -> Shapes:
        """The surface, and the carriageways that may lie beyond it."""
        return np.concatenate([self.surface.geometry, self.carriageways.geometry[~self.is_planned]])

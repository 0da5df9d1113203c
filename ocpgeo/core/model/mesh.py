"""The ground that one mode of travel can cover, as cells and the lines between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes


@dataclass(frozen=True)
class Tripwires(ArrayTable):
    """Lines across the ways. Nobody gets from one cell to the next without crossing one."""

    cells: Ints  # (tripwires, 2)
    ends_xy: Floats  # (tripwires, 2, 2). Where ways are lines, the two ends are one point
    at_side: Flags  # (tripwires, 2): the ground ends there
    on_bridge: Flags
    is_hidden: Flags  # in a tunnel or a passage, or where a way changes level
    heading_deg: Floats  # of those who go from the first cell to the second. NaN if they differ

    @cached_property
    def length_m(self) -> Floats:
        return np.asarray(np.hypot(*(self.ends_xy[:, 1] - self.ends_xy[:, 0]).T))

    @cached_property
    def middle_xy(self) -> Floats:
        return np.asarray(self.ends_xy.mean(axis=1))


@dataclass(frozen=True)
class Crossings(ArrayTable):
    """The places at which a way's segment crosses a tripwire."""

    segment: Ints
    tripwire: Ints
    along_m: Floats  # from the segment's start
    across_m: Floats  # (crossings, 2): the part of the tripwire that the way's own width takes
    is_forward: Flags  # the way runs from the tripwire's first cell to its second


@dataclass(frozen=True)
class Mesh:
    cells: Shapes  # the convex hull of each
    entry: Ints  # per cell, the number of the place on the area's edge that it touches, or -1
    tripwires: Tripwires
    crossings: Crossings
    spacing_m: float  # of the points at which a tripwire is looked at

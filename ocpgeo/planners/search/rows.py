"""What a search needs to know of the things that cameras must see."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, shapes
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.planners.hardware import Hardware
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates


class Rows(ArrayTable, ABC):
    """The rows of a covering problem, such as street points, passages or routes.

    A kind of rows is a dataclass of arrays, with `weight` and `backup` among them.
    """

    weight: Floats
    backup: Flags  # it counts only when two sites see it
    is_local: ClassVar[bool] = False  # a row is seen only from near its `xy`, which allows tiles

    @property
    @abstractmethod
    def xy(self) -> Floats:
        """A place for each row, around which a revision may move cameras."""

    @abstractmethod
    def candidates(self, hardware: Hardware, sites: Sequence[int] | None) -> Candidates:
        """List the poses at these mounts, or at all, with the rows that each sees."""

    @abstractmethod
    def seen_by(self, hardware: Hardware, cameras: Sequence[Camera]) -> Sightings:
        """Find the rows that each of these cameras can be counted on to see."""

    @property
    def required(self) -> Flags:
        """Mark the rows that a budget or a share must meet before any other."""
        return np.zeros(len(self), dtype=bool)

    def missed_by(self, hardware: Hardware, cameras: Sequence[Camera]) -> Self:
        """Find unlisted rows that these cameras miss, for a kind that has too many to list."""
        return self.only([])

    def reachable(self, hardware: Hardware) -> Flags:
        """Mark the rows that some candidate sees."""
        return np.isin(np.arange(len(self)), self.candidates(hardware, None).matrix.indices)

    def nonzeros(self, hardware: Hardware) -> float:
        """Work out the size of the matrix, or an estimate of it."""
        return float(self.candidates(hardware, None).matrix.nnz)

    def described(self, hardware: Hardware) -> Features:
        """Draw the rows, and say what each is."""
        fields: dict[str, Any] = {"kind": np.full(len(self), "target"), "weight": self.weight}
        return Features(shapes(shapely.points(self.xy)), fields)

    def thinned(self, spacing_m: int) -> Self:
        """Keep a sample that has all the weight, and every required row."""
        return self

    @property
    def extent_m(self) -> float:
        """The length of street that the rows stand for, by which a city shares out its effort."""
        return len(self)

    def inside(self, box: Floats, margin_m: float) -> Self:
        return self.only(within(self.xy, box, margin_m))


def within(xy: Floats, box: Floats, margin_m: float) -> Flags:
    """Mark the places in a box of west, south, east and north, or within a margin around it."""
    return np.asarray(
        ((xy[:, :2] >= box[:2] - margin_m) & (xy[:, :2] < box[2:] + margin_m)).all(axis=1)
    )

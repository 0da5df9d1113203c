"""The undirected junction and street graph, in metres."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.projection import Frame

CORNER_MARK = " × "  # between the streets in a junction's name

StreetEnd = tuple[int, int]  # a street, and its end 0 or 1


@dataclass(frozen=True)
class Junctions:
    ids: list[str]
    xy: Floats
    gate: Flags
    elevation_m: Floats  # NaN when unknown
    names: list[str]
    on_bridge: Flags
    absorbed: dict[str, str] = field(default_factory=dict)  # merged-away id: surviving id

    @cached_property
    def index(self) -> dict[str, int]:
        own = {junction_id: i for i, junction_id in enumerate(self.ids)}
        return {gone: own[kept] for gone, kept in self.absorbed.items()} | own

    def label(self, junction: int) -> str:
        return self.names[junction] or f"Junction {self.ids[junction]}"


@dataclass(frozen=True)
class Streets:
    """The streets between junctions, as the mapped lines from `ends[:, 0]` to `ends[:, 1]`.

    At a merged junction a line therefore stops at its own original end, a few metres short.
    """

    ids: list[str]
    ends: Ints  # (streets, 2) indices of junctions; equal for a loop
    lines: Shapes
    names: list[str]
    classes: list[str]
    # (n, 3): street, and the metres along it at which a bridge starts and ends
    bridge_spans: Floats = field(default_factory=lambda: np.empty((0, 3)))

    @cached_property
    def length_m(self) -> Floats:
        return np.asarray(shapely.length(self.lines), dtype=float)

    @cached_property
    def index(self) -> dict[str, int]:
        return {street_id: i for i, street_id in enumerate(self.ids)}

    def label(self, street: int) -> str:
        return self.ids[street] + (f" ({self.names[street]})" if self.names[street] else "")


@dataclass(frozen=True)
class Network:
    frame: Frame
    junctions: Junctions
    streets: Streets
    links: Shapes = field(default_factory=lambda: shapes([]))  # inside merged junctions

    @classmethod
    def empty(cls, frame: Frame) -> "Network":
        none = np.empty(0, dtype=bool)
        junctions = Junctions([], np.empty((0, 2)), none, np.empty(0), [], none)
        return cls(frame, junctions, Streets([], np.empty((0, 2), dtype=int), shapes([]), [], []))

    @cached_property
    def is_crossroads(self) -> Flags:
        """Mark the junctions at which three streets or more meet."""
        return np.bincount(self.streets.ends.ravel(), minlength=len(self.junctions.ids)) > 2

    @cached_property
    def streets_at(self) -> list[list[int]]:
        """The streets that touch each junction. A loop is listed once."""
        touching: list[list[int]] = [[] for _ in self.junctions.ids]
        for street, ends in enumerate(self.streets.ends.tolist()):
            for junction in set(ends):
                touching[junction].append(street)
        return touching

    def leaving(self, junction: int) -> list[StreetEnd]:
        """The street ends at a junction. A loop has both of its ends there."""
        ends = self.streets.ends
        return [
            (s, end)
            for s in self.streets_at[junction]
            for end in (0, 1)
            if ends[s, end] == junction
        ]

"""Runs: the stretches of one mapped way between the nodes at which other roads meet it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.model.mapdata import Road, Roads


@dataclass(frozen=True)
class Runs:
    """Stretches of mapped road, each in its way's direction, so that left and right hold."""

    lines: Shapes
    ends: Ints  # (runs, 2) nodes of the map
    roads: list[Road]  # one for each run

    @cached_property
    def length_m(self) -> Floats:
        return np.asarray(shapely.length(self.lines), dtype=float)

    def where(self, test: Callable[[Road], bool]) -> Flags:
        return np.array([test(road) for road in self.roads], dtype=bool)


def runs_of(roads: Roads, nodes_xy: Floats, wanted: Callable[[Road], bool]) -> Runs:
    """Cut the wanted roads into runs. Where ways overlap, the one with the lower id counts."""
    is_wanted = np.array([road.level != "tunnel" and wanted(road) for road in roads.roads], bool)
    segments = np.flatnonzero(is_wanted[roads.road_of])
    segments = segments[np.argsort(roads.way_of[segments], kind="stable")]
    low, high = np.sort(roads.ends[segments], axis=1).T
    segments = segments[np.sort(np.unique(low * len(nodes_xy) + high, return_index=True)[1])]
    if not len(segments):
        return Runs(shapes([]), np.empty((0, 2), dtype=int), [])

    (tail, head), way = roads.ends[segments].T, roads.way_of[segments]
    degree = np.bincount(np.concatenate([tail, head]))
    is_first = np.ones(len(segments), dtype=bool)
    is_first[1:] = (way[1:] != way[:-1]) | (tail[1:] != head[:-1]) | (degree[tail[1:]] != 2)
    first, run = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    nodes, owner = np.insert(head, first, tail[first]), np.insert(run, first, run[first])
    return Runs(
        lines=shapely.linestrings(nodes_xy[nodes], indices=owner),
        ends=np.column_stack([tail[first], head[np.roll(is_first, -1)]]),
        roads=[roads.roads[kind] for kind in roads.road_of[segments[first]].tolist()],
    )

"""The mapped ways by which people come to a door."""

import heapq
from collections import defaultdict

import numpy as np
import shapely
from shapely.ops import substring

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.travel import Ways

_SERVES_M = 2.5  # a way that passes further from a doorstep leaves room to walk straight up to it


def approaches(
    door_xy: Floats, ways: Ways, near: Ints, reach_m: float
) -> tuple[list[shapely.LineString], float]:
    """Follow these segments from a doorstep for `reach_m`, with one line for each way on.

    Also returns the length that they all share. There is none if no way serves the door.
    """
    door = shapely.Point(door_xy)
    away_m = shapely.distance(door, ways.lines[near])
    if away_m.min(initial=np.inf) > _SERVES_M:
        return [], 0.0
    first, onward = near[away_m.argmin()], defaultdict(list)
    for one, other in ways.segments.ends[near[near != first]].tolist():
        onward[one].append(other)
        onward[other].append(one)
    start = list(shapely.shortest_line(door, ways.lines[first]).coords)

    def step(
        walked: list[tuple[float, ...]], node: int
    ) -> tuple[float, int, list[tuple[float, ...]]]:
        further = [*walked, tuple(ways.xy[node])]
        return shapely.LineString(further).length, node, further

    queue, reached, found = sorted(step(start, n) for n in ways.segments.ends[first]), set(), []
    while queue:
        length_m, node, walked = heapq.heappop(queue)
        if length_m >= reach_m:
            found.append(walked)
        elif node not in reached:
            reached.add(node)
            for other in set(onward[node]) - reached:
                heapq.heappush(queue, step(walked, other))
    shared = [corners[0] for corners in zip(*found, strict=False) if len(set(corners)) == 1]
    shared_m = min(shapely.LineString(shared).length, reach_m) if found else 0.0
    return [substring(shapely.LineString(walked), 0, reach_m) for walked in found], shared_m

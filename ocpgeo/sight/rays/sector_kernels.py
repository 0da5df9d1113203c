"""Sorting boxes by their direction from an eye, so that a sight line meets only a few of them.

Directions are measured around a diamond, from 0 to 4, which needs no trigonometry. That measure
rises with the true angle, and opposite directions differ by exactly 2.
"""

import math

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.sight.compiled import inline, inner

SECTORS = 64
_SLACK = 1e-5  # in metres around a box, and in quarter turns around its directions


@inline
def _quarter_turns(dx: float, dy: float) -> float:
    slant = dy / max(abs(dx) + abs(dy), 1e-300)
    return slant % 4 if dx >= 0 else 2 - slant


@inline
def sector_of(dx: float, dy: float) -> int:
    return int(_quarter_turns(dx, dy) * SECTORS / 4) % SECTORS


@inner
def boxes_by_sector(boxes: Floats, x: float, y: float) -> tuple[Ints, Ints]:
    """List the boxes that reach into each sector. Returns each list's start, and the lists."""
    spans = np.empty((len(boxes), 2), np.int64)
    first = np.zeros(SECTORS + 1, np.int64)
    for k in range(len(boxes)):
        west, south = boxes[k, 0] - x - _SLACK, boxes[k, 1] - y - _SLACK
        east, north = boxes[k, 2] - x + _SLACK, boxes[k, 3] - y + _SLACK
        spans[k, 0], spans[k, 1] = 0, SECTORS
        if west > 0 or east < 0 or south > 0 or north < 0:
            corner, low, high = _quarter_turns(west, south), 0.0, 0.0
            for dx, dy in ((east, south), (east, north), (west, north)):
                turn = (_quarter_turns(dx, dy) - corner + 2) % 4 - 2
                low, high = min(low, turn), max(high, turn)
            spans[k, 0] = math.floor((corner + low - _SLACK) * SECTORS / 4)
            spans[k, 1] = math.floor((corner + high + _SLACK) * SECTORS / 4) + 1
        for sector in range(spans[k, 0], spans[k, 1]):
            first[sector % SECTORS + 1] += 1
    for sector in range(SECTORS):
        first[sector + 1] += first[sector]
    listed, filled = np.empty(first[SECTORS], np.int64), first.copy()
    for k in range(len(boxes)):
        for sector in range(spans[k, 0], spans[k, 1]):
            listed[filled[sector % SECTORS]] = k
            filled[sector % SECTORS] += 1
    return first, listed

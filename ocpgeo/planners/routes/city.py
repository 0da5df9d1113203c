"""Guarantees for a city, whose routes are too many for one search.

The whole is cut into pockets, and that cut covered. Then the cameras of one window at a time are
chosen again while the others stay, and once more with the windows shifted across their seams.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.runtime.memory import release_freed_memory
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.words import amount
from ocpgeo.cover import NoCoverFound, least_cost
from ocpgeo.planners.routes.board import Board
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.routes.sealing import SEALING, Sealing

CITY_GATES = 70_000
_WINDOW_CAMERAS = 130
_WINDOW_EFFORT = 0.6
_BOUNDED_BLOCKS = 8e6  # of the routes on which the bound is found: about 1 GB in the engine


def is_city(board: Board) -> bool:
    return len(board.maze.gates) > CITY_GATES


def in_windows(
    whole: Sealing, xy: Floats, start: Ints | None, effort: float
) -> tuple[Ints, list[PoseSets]]:
    """Improve a plan that holds, or else a cut. Also returns the routes that were listed."""
    board, prices, allowance = whole.board, whole.prices, whole.allowance
    progress("Cutting the area into pockets")
    if (best := whole.covered_cut() if start is None else start) is None:
        raise NoCoverFound("no plan within the caps was found")
    routes: list[PoseSets] = []
    with allowance.bearing_ctrl_c():
        for sweep in range(math.ceil(2 * effort * allowance.settings.effort)):
            boxes = _windows(xy[prices.site[best]], sweep)
            for number, (low, high) in enumerate(boxes, 1):
                if allowance.is_spent():
                    return best, routes
                progress(
                    f"Improving on {amount(prices.total(best))}, in part {number} of {len(boxes)}",
                    passing=True,
                )
                is_free = ((low <= xy[prices.site[best]]) & (xy[prices.site[best]] < high)).all(
                    axis=1
                )
                held = best[~is_free]
                part = Sealing(
                    board.left_by(board.shutting.has_any(held)), prices.beside(held), allowance
                )
                found = part.best(
                    best[is_free], _WINDOW_EFFORT / allowance.settings.effort, proves=False
                )
                best = np.union1d(held, found)
                routes.append(part.routes)
    return best, routes


def bound_on(whole: Sealing, routes: list[PoseSets]) -> float:
    """Bound the cost on as many of these routes as fit, which it takes out of their list."""
    if whole.allowance.is_spent() or not any(map(len, routes)):
        return 0.0
    progress("Bounding the best possible")
    share = _BOUNDED_BLOCKS / sum(len(part.block) for part in routes)
    rng = np.random.default_rng(0)
    while routes:  # those that few mounts meet tell the most
        part = routes.pop()
        order = np.argsort(part.blocks * rng.uniform(0.3, 1, len(part)))
        whole.add(part.only(order[np.cumsum(part.blocks[order]) <= share * len(part.block)]))
    release_freed_memory()
    options = replace(whole.allowance.options(quiet=True), work=SEALING.bound_work)
    return least_cost(whole.prices.problem(whole.routes)[1], options)[0]


def _windows(xy: Floats, sweep: int) -> list[tuple[Floats, Floats]]:
    """Cut the places into boxes of about equal counts, whose borders differ from sweep to sweep."""
    across, shift = (
        math.ceil(math.sqrt(len(xy) / _WINDOW_CAMERAS)),
        sweep * 0.5 % 1 + sweep // 2 * 0.19 % 0.5,
    )
    shares = (np.arange(0 if shift else 1, across) + shift) / across

    def borders(values: Floats) -> list[tuple[float, float]]:
        return list(
            pairwise([-np.inf, *(np.quantile(values, shares) if len(values) else ()), np.inf])
        )

    return [
        (np.array([west, south]), np.array([east, north]))
        for west, east in borders(xy[:, 0])
        for south, north in borders(xy[(west <= xy[:, 0]) & (xy[:, 0] < east), 1])
    ]

"""The fewest cameras that see a whole floor, by row generation on witness points.

    repeat: cover the witnesses with the fewest guards; add witnesses in whatever is left unseen

Any cover of the floor covers the witnesses, so each round's optimum is a lower bound, and the
first answer that leaves no gap is the best.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes, shapes
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import CoverProblem, cheapest_cover
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.venue.bearings import sightings, window_guards
from ocpgeo.planners.venue.floor import Floor, Guard


@dataclass(frozen=True)
class VenueEffort:
    """How long a venue is worked on. Efforts are shares of the plan's `solver.effort`."""

    quick_round: float = 0.05  # enough while the witnesses are still changing
    frontier_point: float = 0.3  # there are up to twenty of them
    free_bearing_rounds: int = 30  # with free bearings, the gaps may shrink for ever
    most_rounds: int = 150  # then greedy closes what is left


EFFORT = VenueEffort()
_WITNESSES_PER_GAP = 6


def _witnesses(regions: Shapes, per_region: int | None = _WITNESSES_PER_GAP) -> Floats:
    """Points just inside corners, which are the hardest to see, and one in the middle."""
    found = [shapely.get_coordinates(shapely.point_on_surface(regions))]
    for region in regions:
        depth_m = 0.01 * region.area / region.length / (1 if per_region else 10)
        corners = shapely.get_coordinates(
            region.buffer(-depth_m, join_style="mitre").simplify(depth_m / 2)
        )
        corners = corners[shapely.contains_xy(region, *corners.T)]
        found.append(corners[:: -(-len(corners) // per_region) or 1] if per_region else corners)
    return np.unique(np.vstack(found), axis=0)


def greedy_guards(floor: Floor, pool: Sequence[Guard], have: Sequence[Guard] = ()) -> list[Guard]:
    """Keep taking the guard that sees the most area still unseen, until nothing is."""
    order = list(have)
    left = floor.unseen(floor.reachable, order)
    queue = [(-floor.view(guard).area, guard) for guard in pool]
    heapq.heapify(queue)
    unfinished = len(floor.solid_parts(left))
    while queue and unfinished:
        _, guard = heapq.heappop(queue)
        view = floor.view(guard)
        parts = shapely.get_parts(left)
        gain_m2 = shapely.area(
            shapely.intersection(parts[shapely.intersects(view, parts)], view)
        ).sum()
        if queue and gain_m2 < -queue[0][0]:
            heapq.heappush(queue, (-gain_m2, guard))
        elif gain_m2 > 0:
            order.append(guard)
            left = floor.minus(left, view)
            unfinished = len(floor.solid_parts(left))
    return order


def fewest_guards(
    floor: Floor, fanned: list[Guard], known: list[Guard], allowance: Allowance
) -> tuple[list[Guard], int]:
    """Find guards, and a lower bound on their number.

    After some rounds, the bearings found so far are all that is offered.
    """
    witnesses = _witnesses(floor.solid_parts(floor.reachable), None)
    best, bound, tried = known, 1, list(fanned)
    chosen: list[Guard] = []
    thorough = False
    for round_number in range(EFFORT.most_rounds):
        free = floor.keys.fov_deg >= 360 or round_number < EFFORT.free_bearing_rounds
        pool, matrix = (
            window_guards(floor, witnesses) if free else (tried, sightings(floor, tried, witnesses))
        )
        effort = 1 if thorough else EFFORT.quick_round
        column_of = {guard: column for column, guard in enumerate(pool)}
        start = np.array([column_of[guard] for guard in chosen if guard in column_of], dtype=int)
        cover = cheapest_cover(
            CoverProblem(matrix), allowance.options(effort, time_share=0.7, quiet=True), start=start
        )
        bound = max(bound, round(cover.bound)) if free else bound
        chosen = [pool[column] for column in cover.selected]
        tried = list(dict.fromkeys(tried + chosen))
        gaps = floor.gaps(chosen)
        if not len(gaps):
            best = min(chosen, best, key=len)
        progress(f"Searching: best {len(best)}, bound {bound}", passing=True)
        settled = not len(gaps) or len(chosen) >= len(best)
        if (
            len(best) <= bound
            or allowance.stopped
            or (settled and (thorough or cover.status == "optimal"))
        ):
            break
        thorough = settled
        if len(gaps):
            witnesses = np.vstack([witnesses, _witnesses(gaps)])
    if len(gaps) and len(chosen) < len(best):
        best = min(best, greedy_guards(floor, tried, chosen), key=len)
    return best, bound


def fewest_anywhere(floor: Floor) -> int:
    """A bound that holds between the candidate sites too: points that no one place sees two of."""
    regions = shapes(map(floor.seers_of, _witnesses(floor.solid_parts(floor.reachable), None)))
    index, free, apart = shapely.STRtree(regions), np.ones(len(regions), dtype=bool), 0
    for region in np.argsort(shapely.area(regions), kind="stable"):
        if free[region]:
            free[index.query(regions[region], "intersects")], apart = False, apart + 1
    return max(apart, math.ceil(floor.reachable.area / floor.widest_view_m2 - 1e-9))

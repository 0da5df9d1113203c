"""The order in which to build a plan, so that each part of the money buys the most."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.copies import changed
from ocpgeo.core.model.plans import Layout, empty_bill
from ocpgeo.sight.audit.measures import Sightings

# Where each camera's entries start, the point of each entry, and what it is worth to that camera.
_Worths = tuple[Ints, Ints, Floats]
_RENEWALS = 12
_FIRST_WORTH = 1e6  # times that of all the rows, which no difference in cost makes up for


class Worth(NamedTuple):
    """What each camera is worth. A row counts at its greatest worth to any camera that is built."""

    matrix: sparse.csc_array  # rows by cameras
    total: float  # of all the rows

    @classmethod
    def of(cls, seen: Sightings, weight: Floats) -> "Worth":
        rows, starts = seen.matrix.indices, seen.matrix.indptr
        return cls(sparse.csc_array((weight[rows], rows, starts), seen.matrix.shape), weight.sum())


def with_phases(
    layout: Layout, worth: sparse.csc_array, total: float, phases: int, first: Sequence[int] = ()
) -> Layout:
    """Number the new cameras by their `Worth`, and cut the order into phases of equal cost.

    The cameras `first` come before the others, whatever they are worth.
    """
    worths, cameras, have = _as_arrays(worth), list(layout.cameras), np.zeros(worth.shape[0])
    ranked = worth
    if first:
        entries = np.full(len(first), _FIRST_WORTH * (total or 1)), (np.arange(len(first)), first)
        own_rows = sparse.csc_array(entries, shape=(len(first), len(cameras)))
        ranked = sparse.vstack([worth.astype(float), own_rows], format="csc")
    new = _building_order(layout, _as_arrays(ranked) if first else worths, ranked.shape[0])

    def adds_share(camera: int) -> float:
        gain = _gain(worths, camera, have)
        _take(worths, camera, have)
        return float(gain / total) if total else 0.0

    for i, camera in enumerate(layout.cameras):
        if camera.existing:
            cameras[i] = changed(camera, adds_share=adds_share(i))
    bill, total_cost = empty_bill(layout.sites, layout.cables), layout.total_cost
    for order, i in enumerate(new, 1):
        charge = bill.add(cameras[i].site_id, cameras[i].cost, cameras[i].overhead)
        phase = math.ceil(phases * bill.total / total_cost - 1e-9) if total_cost else 1
        phase, share = min(max(phase, 1), phases), adds_share(i)
        cameras[i] = changed(
            cameras[i],
            order=order,
            phase=phase,
            cable_cost=charge.cable,
            recording_cost=charge.overhead,
            adds_share=share,
        )
    return replace(layout, cameras=cameras)


def _as_arrays(worth: sparse.csc_array) -> _Worths:
    return (
        worth.indptr.astype(np.int64),
        worth.indices.astype(np.int32, copy=False),
        worth.data.astype(float, copy=False),
    )


@njit(cache=True, nogil=True)
def _gain(worths: _Worths, camera: int, have: Floats) -> float:
    """Add up what a camera's values exceed those in hand by."""
    starts, point, value = worths
    total = 0.0
    for k in range(starts[camera], starts[camera + 1]):
        total += max(value[k] - have[point[k]], 0.0)
    return total


@njit(cache=True, nogil=True)
def _take(worths: _Worths, camera: int, have: Floats) -> None:
    starts, point, value = worths
    for k in range(starts[camera], starts[camera + 1]):
        have[point[k]] = max(have[point[k]], value[k])


@njit(cache=True, nogil=True)
def _best_bundle(
    worths: _Worths, cost: Floats, cameras: Ints, due: float, have: Floats, before: Floats
) -> tuple[float, int]:
    """Sort one site's cameras best first, and find how many of them gain the most per cost.

    Returns that ratio and that count. `have` ends as it was; `before` has room for every entry.
    """
    starts, point, _ = worths
    gained, saved, best_ratio, best_count = 0.0, 0, -1.0, 0
    for count in range(len(cameras)):
        best, most, own = count, -1.0, 0.0
        for k in range(count, len(cameras)):
            gain = _gain(worths, cameras[k], have)
            ratio = gain / max(cost[cameras[k]], 1e-9)
            if ratio > most:
                best, most, own = k, ratio, gain
        for k in range(best, count, -1):
            cameras[k], cameras[k - 1] = cameras[k - 1], cameras[k]
        camera = cameras[count]
        gained, due = gained + own, due + cost[camera]
        ratio = gained / max(due, 1e-9)
        if ratio > best_ratio:
            best_ratio, best_count = ratio, count + 1
        for k in range(starts[camera], starts[camera + 1]):
            before[saved] = have[point[k]]
            saved += 1
        _take(worths, camera, have)
    for camera in cameras[::-1]:
        for k in range(starts[camera + 1] - 1, starts[camera] - 1, -1):
            saved -= 1
            have[point[k]] = before[saved]
    return best_ratio, best_count


def _building_order(layout: Layout, worths: _Worths, points: int) -> list[int]:
    """Order the new cameras by lazy greedy, on gain per cost.

    A pole is judged with the best few of its cameras together, since they share its cost.
    """
    waiting: dict[str, list[int]] = defaultdict(list)
    bill = empty_bill(layout.sites, layout.cables)
    cost = np.array([camera.cost + camera.overhead for camera in layout.cameras], dtype=float)
    have, before = np.zeros(points), np.empty_like(worths[2])

    def best_bundle(site: str) -> tuple[float, list[int]]:
        cameras, due = np.array(waiting[site], dtype=np.int64), float(bill.due_for(site))
        ratio, count = _best_bundle(worths, cost, cameras, due, have, before)
        return ratio, cameras.tolist()[:count]

    for i, camera in enumerate(layout.cameras):
        if camera.existing:
            _take(worths, i, have)
        else:
            waiting[camera.site_id].append(i)

    def build(site: str, bundle: list[int]) -> None:
        for camera in bundle:
            _take(worths, camera, have)
            waiting[site].remove(camera)
        order.extend(bundle)
        bill.add(site)

    order: list[int] = []
    queue: list[tuple[float, str]] = []
    # Gains only shrink, so a stale ratio is an upper bound; but laid cable makes sites cheaper.
    renewals = range(0, len(layout.cameras), len(layout.cameras) // _RENEWALS + 1)
    due = list(reversed(renewals)) if layout.cables else [0]
    while queue or due:
        if due and (len(order) >= due[-1] or not queue):
            queue = [(-math.inf, site) for site in sorted(waiting) if waiting[site]]
            due.pop()
            continue
        _, site = heapq.heappop(queue)
        if not waiting[site]:
            continue
        ratio, bundle = best_bundle(site)
        if queue and ratio < -queue[0][0]:
            heapq.heappush(queue, (-ratio, site))
            continue
        for relay in reversed(bill.waits_for(site)):
            build(relay, best_bundle(relay)[1])
        build(site, bundle)
        if waiting[site]:
            heapq.heappush(queue, (-math.inf, site))
    return order

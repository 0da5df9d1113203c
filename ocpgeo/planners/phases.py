"""The order in which to build a plan, so that each part of the money buys the most."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numba import njit

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.copies import changed
from ocpgeo.core.model.plans import Layout, empty_bill

# For a camera: the points that it sees, and what each is worth to it.
Worth = Callable[[int], tuple[Ints, Floats]]
_RENEWALS = 12


def with_phases(layout: Layout, worth: Worth, points: int, total: float, phases: int) -> Layout:
    """Number the new cameras, and cut the order into phases of equal cost."""
    cameras = list(layout.cameras)
    worths = [
        (which.astype(np.int32, copy=False), value.astype(float, copy=False))
        for which, value in map(worth, range(len(cameras)))
    ]
    worth = worths.__getitem__
    bill, total_cost = empty_bill(layout.sites, layout.cables), layout.total_cost
    for order, i in enumerate(_building_order(layout, worth, points), 1):
        charge = bill.add(cameras[i].site_id, cameras[i].cost)
        phase = math.ceil(phases * bill.total / total_cost - 1e-9) if total_cost else 1
        cameras[i] = changed(
            cameras[i], order=order, phase=min(max(phase, 1), phases), cable_cost=charge.cable
        )
    have = np.zeros(points)
    for i in sorted(range(len(cameras)), key=lambda i: cameras[i].order):
        added = _excess(*worth(i), have, True)
        cameras[i] = changed(cameras[i], adds_share=float(added / total) if total else 0.0)
    return replace(layout, cameras=cameras)


@njit(cache=True, nogil=True)
def _excess(which: Ints, value: Floats, have: Floats, takes: bool) -> float:
    """Add up what the values exceed those in hand by. With `takes`, they are then in hand."""
    total = 0.0
    for k in range(len(which)):
        total += max(value[k] - have[which[k]], 0.0)
        if takes:
            have[which[k]] = max(have[which[k]], value[k])
    return total


def _building_order(layout: Layout, worth: Worth, points: int) -> list[int]:
    """Order the new cameras by lazy greedy, on gain per cost.

    A pole is judged with the best few of its cameras together, since they share its cost.
    """
    have = np.zeros(points)
    waiting: dict[str, list[int]] = defaultdict(list)
    bill = empty_bill(layout.sites, layout.cables)

    def take(camera: int) -> None:
        _excess(*worth(camera), have, True)

    def gain(camera: int) -> float:
        return float(_excess(*worth(camera), have, False))

    def per_cost(option: tuple[float, int]) -> float:
        return option[0] / max(layout.cameras[option[1]].cost, 1e-9)

    def best_bundle(site: str) -> tuple[float, list[int]]:
        left, bundle, undo = list(waiting[site]), [], []
        gained, cost = 0.0, bill.due_for(site)
        best: tuple[float, list[int]] = (-1.0, [])
        while left:
            own, camera = max(((gain(i), i) for i in left), key=per_cost)
            gained, cost = gained + own, cost + layout.cameras[camera].cost
            left.remove(camera)
            bundle.append(camera)
            if (ratio := gained / max(cost, 1e-9)) > best[0]:
                best = (ratio, list(bundle))
            if left:
                undo.append((which := worth(camera)[0], have[which]))
                take(camera)
        for which, before in reversed(undo):
            have[which] = before
        return best

    for i, camera in enumerate(layout.cameras):
        if camera.existing:
            take(i)
        else:
            waiting[camera.site_id].append(i)

    def build(site: str, bundle: list[int]) -> None:
        for camera in bundle:
            take(camera)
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

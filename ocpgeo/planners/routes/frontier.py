"""What each width of pocket costs; or with no guarantee, each share of the journeys."""

from dataclasses import replace

import numpy as np

from ocpgeo.core.model.plans import FrontierPoint, price_of
from ocpgeo.core.model.poses import NO_POSES
from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.runtime.notices import progress
from ocpgeo.planners.cabling import cables_for
from ocpgeo.planners.routes.board import Board
from ocpgeo.planners.routes.guarantees import Sealed, Sealer
from ocpgeo.planners.routes.spending import Spending
from ocpgeo.planners.search.frontier import trace_frontier

_USUAL_WIDTHS_M = (800.0, 600.0, 500.0, 400.0, 300.0, 200.0, 150.0, 100.0)
_EFFORT = 0.6


def trace_widths(
    sealer: Sealer, board: Board, plan: RoutesPlan, own: Sealed
) -> list[FrontierPoint]:
    """Plan for each width from the widest, and leave out one that costs no less than a narrower."""
    hardware, points = sealer.hardware, list[FrontierPoint]()
    for width_m in _widths_m(plan.frontier, plan.pocket_m):
        if sealer.allowance.is_spent():
            break
        progress(f"Tracing the cost of pockets of {width_m:g} m")
        asked = board.asking(sealer.offer, bool(plan.cordon), width_m)
        sealed = own if width_m == plan.pocket_m else sealer.fresh(asked, _EFFORT)
        sites, cameras = hardware.build(sealer.poses(sealed.choice))
        cost, proven = price_of(sites, cameras), sealed.is_proven
        if hardware.district.cable_map is not None:
            cost, proven = cost + cables_for(hardware.district, sites, cameras).total_cost, False
        figures = {"max_unseen_m": width_m, "bound": round(sealed.bound + hardware.given.cost, 6)}
        points = [point for point in points if point.cost < round(cost, 6)]
        points.append(FrontierPoint(sites, cameras, round(cost, 6), proven, figures=figures))
    return points


def _widths_m(count: int, own_m: float | None) -> list[float]:
    widths_m = np.geomspace(_USUAL_WIDTHS_M[0], _USUAL_WIDTHS_M[-1], max(count, 2)).round(-1)
    usual_m = _USUAL_WIDTHS_M if count == len(_USUAL_WIDTHS_M) else widths_m.tolist()
    return sorted({*usual_m, *filter(None, [own_m])}, reverse=True)


def trace_journeys(spending: Spending) -> list[FrontierPoint]:
    measured, points = spending.measured, []
    for point in trace_frontier(spending.of_journeys(NO_POSES), spending.brief.plan.frontier):
        is_met = measured.seen_by(spending.brief.hardware, point.cameras).seen
        share = round(float(measured.weight[is_met].sum()), 6)
        points.append(replace(point, figures={"journeys_share": share}))
    return points

"""The best plans found for a range of costs."""

from ocpgeo.core.model.plans import FrontierPoint, price_of
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.cover import frontier
from ocpgeo.planners.cabling import cables_for
from ocpgeo.planners.search.budget import Budget
from ocpgeo.planners.search.fresh import FreshSearch


def trace_frontier(search: FreshSearch, count: int) -> list[FrontierPoint]:
    """List plans of rising cost and weight. Cable is routed for each, and changes none."""
    progress("Tracing the cost and coverage frontier")
    hardware, points, most = search.placement.hardware, list[FrontierPoint](), -1.0
    for poses, proven in _plans(search, max(count, 2)):
        if (seen := search.placement.seen_weight(poses)) <= most:
            continue
        most, (sites, cameras) = seen, hardware.build(poses)
        cost = price_of(sites, cameras)
        if hardware.district.cable_map is not None:
            cost, proven = cost + cables_for(hardware.district, sites, cameras).total_cost, False
            points = [point for point in points if point.cost < cost]
        points.append(FrontierPoint(sites, cameras, round(cost, 6), proven))
    return points


def _plans(search: FreshSearch, count: int) -> list[tuple[Poses, bool]]:
    """List plans of rising cost, and whether each is proven, up to full cover."""
    placement, full, cost = search.placement, search.full, search.placement.hardware.cost
    if search.city:
        envelope = search.city.curves.envelope
        top = cost(full.poses) if full else envelope.least_cost(envelope.all_weight)
        budgets = (top * k / count for k in range(1, count + (full is None)))
        plans = [(Budget(search, amount).fresh(1 / count).poses, False) for amount in budgets]
    else:
        matrix = placement.sampled
        covers = frontier(matrix.problem, placement.allowance.options(), points=count)
        plans = [
            (search.turned(matrix.poses(cover)), cover.status == "optimal" and search.is_exact)
            for cover in (covers[:-1] if full else covers)
        ]
    if not full:
        return plans
    return [*(one for one in plans if cost(one[0]) < cost(full.poses)), (full.poses, full.proven)]

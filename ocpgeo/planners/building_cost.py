"""From the prices by which a plan chose to what it costs to build."""

from dataclasses import replace

from ocpgeo.core.model.plans import FrontierPoint, Layout, price_of, with_overheads
from ocpgeo.core.model.tariff import Tariff


def at_building_cost(layout: Layout, tariff: Tariff) -> Layout:
    """Leave only storage and ports in the overheads. `cost` and `bound` stay as the model's."""
    if tariff.is_free:
        return layout
    building = replace(tariff, years=0)

    def repriced(point: FrontierPoint) -> FrontierPoint:
        sites, cameras = with_overheads(point.sites, point.cameras, building)
        cost = point.cost - price_of(point.sites, point.cameras) + price_of(sites, cameras)
        return replace(point, sites=sites, cameras=cameras, cost=round(cost, 6))

    sites, cameras = with_overheads(layout.sites, layout.cameras, building)
    frontier = list(map(repriced, layout.frontier))
    return replace(layout, sites=sites, cameras=cameras, frontier=frontier)

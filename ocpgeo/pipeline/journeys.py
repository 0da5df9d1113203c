"""The stage of one mode's journeys: from tracks and named pairs of zones, or else from the map."""

from pathlib import Path

from ocpgeo.core.model.travel import Demand, Ways
from ocpgeo.core.recipe import Recipe
from ocpgeo.pipeline.base_layers import BaseLayers
from ocpgeo.pipeline.stages import Stage


def demand_stage(
    mode: str, recipe: Recipe, base: BaseLayers, ways: Stage[Ways], folder: Path
) -> Stage[Demand]:
    def compute() -> Demand:
        from ocpgeo.travel.demand import map_demand
        from ocpgeo.travel.routing import Router
        from ocpgeo.travel.trip_ends import Places

        stops = base.map.value.stops if base.map else None
        places = Places.within(base.area.outline, base.scene.value, stops)
        return map_demand(Router(ways.value, mode), places)

    return Stage(
        name=f"journeys-{mode}",
        folder=folder,
        compute=compute,
        settings=[mode],
        needs=[ways, base.scene],
    )

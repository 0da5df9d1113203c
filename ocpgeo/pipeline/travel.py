"""The stages of travel: the ways, and for each mode its ground and its journeys."""

from pathlib import Path

from ocpgeo.core.model.scene import SolidKind
from ocpgeo.core.model.travel import Ways
from ocpgeo.core.recipe import Recipe
from ocpgeo.pipeline.base_layers import BaseLayers
from ocpgeo.pipeline.stages import Stage


def ways_stage(recipe: Recipe, base: BaseLayers, folder: Path) -> Stage[Ways]:
    def compute() -> Ways:
        from ocpgeo.network.ways import mapped_ways, surveyed_ways

        if base.map is None:
            return surveyed_ways(base.network.value)
        walls = base.scene.value.barriers.of_kind(SolidKind.WALL).geometry
        return mapped_ways(base.map.value.roads, base.area, walls, recipe.network)

    return Stage(name="ways", folder=folder, compute=compute, needs=[base.network, base.scene])

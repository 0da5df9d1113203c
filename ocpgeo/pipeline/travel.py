"""The stages of travel: the ways, and for each mode its mesh and its journeys."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ocpgeo.core.arrays import Shapes, shapes
from ocpgeo.core.model.mesh import Mesh
from ocpgeo.core.model.scene import SolidKind
from ocpgeo.core.model.travel import MODES, Demand, Travel, Ways
from ocpgeo.core.recipe import Recipe, RoutesPlan
from ocpgeo.pipeline.base_layers import BaseLayers
from ocpgeo.pipeline.journeys import demand_stage
from ocpgeo.pipeline.stages import Stage

CITY_STREET_M = 400_000  # from this length on, travel is audited only if the recipe asks


@dataclass(frozen=True)
class TravelStages:
    """Those of one map or survey, which all its plans share."""

    recipe: Recipe
    base: BaseLayers
    folder: Path
    _made: dict[str, tuple[Stage[Mesh], Stage[Demand]]] = field(default_factory=dict)

    @cached_property
    def ways(self) -> Stage[Ways]:
        base = self.base

        def compute() -> Ways:
            from ocpgeo.network.ways import mapped_ways, surveyed_ways

            if base.map is None:
                return surveyed_ways(base.network.value)
            walls = base.scene.value.barriers.of_kind(SolidKind.WALL).geometry
            return mapped_ways(base.map.value.roads, base.area, walls, self.recipe.network)

        return Stage(
            name="ways", folder=self.folder, compute=compute, needs=[base.network, base.scene]
        )

    @cached_property
    def audited_modes(self) -> list[str]:
        """The modes in which every plan is measured."""
        travel = self.recipe.travel
        if travel.modes is not None:
            return list(travel.modes)
        named = {journey.mode for journey in self.recipe.journeys.values()}
        is_city = self.base.network.value.streets.length_m.sum() >= CITY_STREET_M
        return [m for m in MODES if not is_city or m in named or getattr(travel.tracks, m)]

    def modes_for(self, name: str) -> list[str]:
        is_on_a_floor = self.recipe.plans[name].outline_file
        return [] if is_on_a_floor else sorted({*self._own_modes(name), *self.audited_modes})

    def _own_modes(self, name: str) -> list[str]:
        plan = self.recipe.plans[name]
        return self.recipe.modes_of(plan) if isinstance(plan, RoutesPlan) else []

    def of(self, mode: str) -> tuple[Stage[Mesh], Stage[Demand]]:
        if mode not in self._made:
            demand = demand_stage(mode, self.recipe, self.base, self.ways, self.folder)
            self._made[mode] = self._mesh(mode), demand
        return self._made[mode]

    def needed_by(self, name: str) -> list[Stage[Any]]:
        """List what a plan waits for. Its meshes are made beside its search."""
        return [self.of(mode)[1] for mode in self.modes_for(name)]

    def meshes_for(self, name: str) -> dict[str, Mesh]:
        return {mode: self.of(mode)[0].value for mode in self.modes_for(name)}

    def demands(self, modes: Iterable[str]) -> dict[str, Demand]:
        return {mode: self.of(mode)[1].value for mode in modes}

    @property
    def used_modes(self) -> list[str]:
        """The modes of all the plans that this run has come to."""
        return sorted(self._made)

    def value_for(self, name: str, meshes: Callable[[], dict[str, Mesh]]) -> Travel | None:
        if not (modes := self.modes_for(name)):
            return None
        return Travel(
            ways=self.ways.value,
            meshes=meshes,
            demands=self.demands(modes),
            squares=self._unplanned_squares(),
            planned_modes=self._own_modes(name),
            mode_weights={mode: self._weight_of(mode) for mode in modes},
            is_surveyed=self.base.map is None,
            cordon=self.recipe.cordon_for(name),
        )

    def _weight_of(self, mode: str) -> float:
        """Add up a mode's named journeys. Its tracks, or else the map's journeys, weigh 1."""
        named = sum(one.weight for one in self.recipe.journeys.values() if one.mode == mode)
        return named + bool(getattr(self.recipe.travel.tracks, mode) or not named)

    def _unplanned_squares(self) -> Shapes:
        if self.base.map is None or self.base.roadway is None:
            return shapes([])
        squares, network = self.base.map.value.squares, self.recipe.network
        is_planned = np.isin(squares.road_class, list(network.classes)) & network.squares
        return shapes(squares.geometry[~is_planned & squares.is_on_ground])

    def _mesh(self, mode: str) -> Stage[Mesh]:
        base = self.base

        def compute() -> Mesh:
            from ocpgeo.travel.mesh import build_mesh
            from ocpgeo.travel.surfaces import Paved

            paved = None
            if base.map and base.roadway:
                barriers = base.scene.value.barriers.geometry
                paved = Paved(base.roadway.value, base.map.value.squares, barriers)
            return build_mesh(self.ways.value, mode, base.area.outline, paved)

        return Stage(
            name=f"ground_to_{mode}",
            folder=self.folder,
            compute=compute,
            needs=[self.ways, *filter(None, [base.roadway])],
        )

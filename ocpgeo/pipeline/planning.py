"""The stage that makes one plan."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.audit import Audit
from ocpgeo.core.model.cables import CableMap
from ocpgeo.core.model.mesh import Mesh
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.recipe import PlanSettings, Recipe, SitedPlan, StreetPlan
from ocpgeo.core.runtime.notices import warn
from ocpgeo.core.runtime.parallel import meanwhile
from ocpgeo.core.runtime.workers import Store, Workers, in_turn
from ocpgeo.export.result.folders import read_manifest
from ocpgeo.pipeline import codec
from ocpgeo.pipeline.base_layers import BaseLayers
from ocpgeo.pipeline.earlier import plans_read_by
from ocpgeo.pipeline.given_cameras import given_cameras
from ocpgeo.pipeline.incidents import borrowed_incidents, with_incidents
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.stages import Stage
from ocpgeo.pipeline.travel import TravelStages
from ocpgeo.pipeline.warm_up import finish_compiling
from ocpgeo.pipeline.workers import Pool
from ocpgeo.sources.provenance import sources_in

if TYPE_CHECKING:
    from ocpgeo.planners.brief import PlanInputs
    from ocpgeo.planners.district import District

T = TypeVar("T")
Planned = tuple[Layout, Audit]
PlanJob = tuple["District", PlanSettings, "PlanInputs"]
# Runs a function of a job in another process, and returns its result.
Elsewhere = Callable[[Callable[[PlanJob], Planned], PlanJob], Planned]


@dataclass(frozen=True)
class Execution:
    """Where plans are kept, and who makes them. With `elsewhere`, a worker makes each whole."""

    cache_folder: Path
    results_folder: Path
    pool: Pool
    elsewhere: Elsewhere | None = None

    @property
    def idle_pool(self) -> Pool | None:
        """The pool, unless a batch keeps it busy."""
        return None if self.elsewhere else self.pool


def storing_in(cache_folder: Path, base: BaseLayers) -> Store:
    def stored(name: str, inputs: object, compute: Callable[[], T]) -> T:
        settings = [[each.key for each in base.stages], codec.digest(inputs)]
        return Stage(
            name=name, folder=cache_folder / "sight", compute=compute, settings=settings
        ).value

    return stored


def plan_stage(
    name: str, plan: PlanSettings, named: NamedRecipe, travel: TravelStages, execution: Execution
) -> Stage[Planned]:
    recipe, base = named.recipe, travel.base

    def job_with(meshes: Callable[[], dict[str, Mesh]]) -> PlanJob:
        return plan_job(name, named, travel, meshes, execution.results_folder / name)

    def compute() -> Planned:
        tiles = execution.cache_folder / "tiles" / name
        for stale in tiles.glob("*"):
            if stale.name != stage.key:
                shutil.rmtree(stale)
        try:
            if execution.elsewhere:
                planned = execution.elsewhere(
                    _make, job_with(partial(dict, travel.meshes_for(name)))
                )
            else:
                # Most plans need the meshes only for their audit, and leave a core partly idle.
                with meanwhile(partial(travel.meshes_for, name)) as meshes:
                    district, _, inputs = job_with(meshes)
                    job = (
                        replace(district, stored=storing_in(execution.cache_folder, base)),
                        plan,
                        inputs,
                    )
                    planned = _make(job, execution.pool.resuming_in(tiles / stage.key))
        except InputError as error:
            raise InputError(f"plan '{name}': {error}") from None
        shutil.rmtree(tiles, ignore_errors=True)
        return planned

    written_only = {"title", "installer"}
    others = sorted(plans_read_by(name, plan, execution.results_folder))
    settings = [
        plan.model_dump_json(exclude=written_only),
        # A key that is spelt out overrides the given cameras' own, even if it has its default.
        sorted(plan.model_fields_set - written_only),
        [read_manifest(execution.results_folder / other) for other in others],
        recipe.cameras,
        recipe.solver,
        recipe.scene.idealised,
        recipe.cabling,
        None if (tariff := recipe.tariff_for(plan)).is_free else tariff,
        recipe.cordon_for(name),
        recipe.travel.modes,
        borrowed := borrowed_incidents(recipe, name),
    ]
    sections = filter(None, [plan, recipe.cabling, borrowed])
    stage = Stage(
        name=name,
        folder=execution.cache_folder / "plans",
        activity=f"Planning '{name}'",
        compute=compute,
        settings=settings,
        own_sources=[source for section in sections for source in sources_in(section)],
        needs=[*base.stages, *travel.needed_by(name)],
        # A plan may be compared with its own last result, which no key can hold.
        worth_keeping=lambda planned: not planned[0].stopped and planned[0].changes is None,
    )
    return stage


def _make(job: PlanJob, workers: Workers = in_turn) -> Planned:
    from ocpgeo.core.runtime.compiling import announce_compiling
    from ocpgeo.planners.dispatch import make_plan

    finish_compiling()
    announce_compiling()
    return make_plan(*job, workers)


def plan_job(
    name: str,
    named: NamedRecipe,
    travel: TravelStages,
    meshes: Callable[[], dict[str, Mesh]],
    folder: Path,
) -> PlanJob:
    """Gather the district, the plan and what its files hold, so that a worker needs no file."""
    from ocpgeo.planners.brief import PlanInputs
    from ocpgeo.planners.district import District
    from ocpgeo.sight.targets.passages import find_passages
    from ocpgeo.sources.inputs.places import read_sites

    recipe, plan, base = named.recipe, named.recipe.plans[name], travel.base
    area, mapped = base.area, base.map.value if base.map else None
    installed, kept, earlier = given_cameras(named, name, area, mapped, folder)
    sites = []
    if isinstance(plan, SitedPlan) and plan.sites:
        sites = read_sites(plan.sites, area, plan.height_m, plan.cost_of("user"))
    district = District(
        area=area,
        network=base.network.value,
        scene=base.whole_scene,
        lenses=recipe.lenses,
        solver=recipe.solver,
        zones=base.zones.value,
        poles=mapped.poles if mapped else np.empty((0, 3)),
        roadway=base.roadway.value if base.roadway else None,
        idealised=recipe.scene.idealised,
        cable_map=_cable_map(recipe, plan, base),
        travel=travel.value_for(name, meshes),
        premises=base.premises,
        tariff=recipe.tariff_for(plan),
    )
    if any(zone.needs_near_mounts for zone in district.zones):
        ways, around = travel.ways.value, (district.network, district.roadway, district.scene)
        district = replace(
            district, ways=ways, passages=find_passages(district.zones, ways, *around)
        )
    inputs = PlanInputs(installed, sites, kept=kept, earlier=earlier)
    return district, plan, with_incidents(inputs, recipe, name, district)


def _cable_map(recipe: Recipe, plan: PlanSettings, base: BaseLayers) -> CableMap | None:
    if recipe.cabling is None:
        return None
    if not isinstance(plan, StreetPlan):
        warn("Cable follows streets, and a venue has none, so its cost is without cable.")
        return None
    from ocpgeo.sources.inputs.cabling import read_cable_map

    roads = base.map.value.roads if base.map else None
    return read_cable_map(
        recipe.cabling, base.area, roads, base.network.value, recipe.network.classes
    )

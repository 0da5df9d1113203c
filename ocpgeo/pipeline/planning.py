"""The stage that makes one plan."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.grid import Density, Incidents
from ocpgeo.core.model.audit import Audit
from ocpgeo.core.model.mapdata import InstalledCamera, MapData
from ocpgeo.core.model.plans import EarlierPlan, Layout
from ocpgeo.core.recipe import AuditPlan, IncidentKeys, PlanSettings, RiskPlan, SitedPlan
from ocpgeo.core.runtime.workers import Workers, in_turn
from ocpgeo.pipeline.base_layers import BaseLayers
from ocpgeo.pipeline.earlier import find_earlier
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.settings import settings_of
from ocpgeo.pipeline.stages import Stage
from ocpgeo.pipeline.workers import Pool
from ocpgeo.sources.provenance import sources_in

if TYPE_CHECKING:
    from ocpgeo.planners.dispatch import PlanInputs
    from ocpgeo.planners.district import District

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


def plan_stage(
    name: str, plan: PlanSettings, named: NamedRecipe, base: BaseLayers, execution: Execution
) -> Stage[Planned]:
    recipe = named.recipe

    def compute() -> Planned:
        tiles = execution.cache_folder / "tiles" / name
        for stale in tiles.glob("*"):
            if stale.name != stage.key:
                shutil.rmtree(stale)
        try:
            job = _job(name, named, base, execution.results_folder / name)
            planned: Planned = (
                execution.elsewhere(_make, job)
                if execution.elsewhere
                else _make(job, execution.pool.resuming_in(tiles / stage.key))
            )
        except InputError as error:
            raise InputError(f"plan '{name}': {error}") from None
        shutil.rmtree(tiles, ignore_errors=True)
        return planned

    # A quality that is named overrides the installed cameras' own, even if it is the default.
    settings = [
        plan,
        "quality" in plan.model_fields_set,
        recipe.cameras,
        recipe.solver,
        recipe.scene.idealised,
    ]
    stage = Stage(
        name=name,
        folder=execution.cache_folder / "plans",
        activity=f"Planning '{name}'",
        compute=compute,
        settings=settings,
        own_sources=sources_in(plan),
        needs=base.stages,
        # The key does not tell which earlier plan there was.
        worth_keeping=lambda planned: not planned[0].stopped and planned[0].changes is None,
    )
    return stage


def _make(job: PlanJob, workers: Workers = in_turn) -> Planned:
    from ocpgeo.core.runtime.compiling import announce_compiling
    from ocpgeo.planners.dispatch import make_plan

    announce_compiling()
    return make_plan(*job, workers)


def _job(name: str, named: NamedRecipe, base: BaseLayers, folder: Path) -> PlanJob:
    """Gather the district, the plan and what its files hold, so that a worker needs no file."""
    from ocpgeo.planners.dispatch import PlanInputs
    from ocpgeo.planners.district import District
    from ocpgeo.sources.inputs.places import read_sites

    recipe, plan = named.recipe, named.recipe.plans[name]
    area, mapped = base.area, base.map.value if base.map else None
    installed, kept = _given_cameras(plan, area, mapped)
    earlier = find_earlier(folder, plan, settings_of(recipe, name, named.folder), kept, area)
    if earlier and isinstance(plan, AuditPlan):
        kept = _with_earlier_sites(kept, earlier)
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
    )
    return district, plan, PlanInputs(installed, sites, *_incidents(plan, area), kept, earlier)


def _given_cameras(
    plan: PlanSettings, area: Area, mapped: MapData | None
) -> tuple[list[InstalledCamera], list[InstalledCamera]]:
    """Read the cameras that stand today, and those that are to be built as they are given."""
    from ocpgeo.sources.inputs.installed import Role, read_installed

    role: Role = "audited" if isinstance(plan, AuditPlan) else "installed"
    files = plan.installed or ()
    cameras = [one for file in files for one in read_installed(file, area, plan.height_m, role)]
    if plan.installed_from_osm:
        if mapped is None:
            raise InputError(
                "installed_from_osm needs the map, and this plan does not use it. "
                "List the cameras in `installed`."
            )
        cameras += mapped.cameras
    if isinstance(plan, SitedPlan) and plan.keep:
        kept = read_installed(plan.keep, area, plan.height_m, "kept")
        # A copy of a plan lists the installed cameras too, and the copy is the later word.
        copied = {camera.id for camera in kept if camera.is_built and camera.site_id}
        cameras = [camera for camera in cameras if camera.id not in copied] + kept
    return [c for c in cameras if c.is_built], [c for c in cameras if not c.is_built]


def _with_earlier_sites(kept: list[InstalledCamera], earlier: EarlierPlan) -> list[InstalledCamera]:
    """Fill in mounts and their costs, which the cameras of an older release do not carry."""
    at_site = {camera.site_id: camera for camera in earlier.cameras}
    return [
        replace(camera, mount=was.mount, site_cost=was.site_cost)
        if camera.mount is None
        and camera.site_cost is None
        and (was := at_site.get(camera.site_id))
        else camera
        for camera in kept
    ]


def _incidents(plan: PlanSettings, area: Area) -> tuple[Density | None, Incidents | None]:
    """The density to plan on, and any incidents held back."""
    if not isinstance(plan, IncidentKeys) or not (plan.incidents or plan.density):
        return None, None
    from ocpgeo.planners.density import density_grid, normalised, spread
    from ocpgeo.sources.inputs.incidents import read_density, read_incidents

    grid = density_grid(area, plan.cell_m)
    if plan.density:
        return normalised(read_density(plan.density, grid, area), grid, area), None
    split = plan.check_from if isinstance(plan, RiskPlan) else None
    earlier, later = read_incidents(plan, area, split)
    density = normalised(spread(earlier, grid, plan.density_sigma_m), grid, area)
    return density, later if split else None

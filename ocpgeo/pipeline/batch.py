"""A plan for each polygon of a boundary file, and one table that compares them."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import shapely

from ocpgeo.core.errors import InputError, OcpgeoError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.runtime.notices import log, progress, warn
from ocpgeo.export.result.comparison import write_comparison
from ocpgeo.export.result.folders import recover, replacing_files
from ocpgeo.pipeline.locks import alone_in
from ocpgeo.pipeline.planning import PlanJob, Planned
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.run import Outcome, RunOptions, check_options, run_recipe
from ocpgeo.pipeline.workers import Pool
from ocpgeo.sources.inputs.boundaries import area_of, read_districts
from ocpgeo.sources.osm import read_elements
from ocpgeo.sources.osm.elements import Elements


@dataclass
class BatchOutcome:
    folder: Path
    districts: dict[str, Outcome] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)  # district: why


def run_batch(named: NamedRecipe, options: RunOptions, pool: Pool) -> BatchOutcome:
    """Plan every district of the boundary file, and compare them.

    Each district is an area of its own, so one that is finished is not planned again.
    """
    settings = named.recipe.area
    if settings.boundary is None:
        raise InputError(
            "A batch needs a file with one polygon for each district: --boundary FILE."
        )
    check_options(named, options)
    districts = read_districts(settings.boundary)
    outcome = BatchOutcome(options.data / "processed" / named.name)
    # Files and figures are made by one district at a time; only the planning runs side by side.
    turn, abandoned = threading.Lock(), threading.Event()

    def elsewhere(function: Callable[[PlanJob], Planned], argument: PlanJob) -> Planned:
        future = pool.submit(function, argument)
        turn.release()
        try:
            return pool.result(future, abandoned)
        finally:
            turn.acquire()

    @cache
    def whole_map(path: Path) -> Elements:
        return read_elements(
            path, area_of(shapely.envelope([area.boundary for area in districts.values()]))
        )

    def run_district(name: str, area: Area) -> None:
        recipe = named.recipe.model_copy(
            update={"area": settings.model_copy(update={"title": name})}
        )
        own = NamedRecipe(name, recipe, named.path, within=named.name)
        with turn:
            progress(f"District '{name}'")
            try:
                district = replace(area, is_district=True)
                alone = replace(
                    options, district=district, whole_map=whole_map, elsewhere=elsewhere
                )
                outcome.districts[name] = run_recipe(own, alone, pool)
            except Exception as error:  # whatever goes wrong in one district, the others go on
                if abandoned.is_set():
                    return
                log.debug("District failed", exc_info=True)
                outcome.failures[name] = (
                    str(error) if isinstance(error, OcpgeoError | OSError) else repr(error)
                )
                warn(f"District '{name}' failed: {outcome.failures[name]}")

    with alone_in(options.data / "cache" / named.name):
        threads = ThreadPoolExecutor(max(pool.size, 1) + 1)
        try:
            list(threads.map(run_district, districts, districts.values()))
        finally:
            abandoned.set()
            threads.shutdown(cancel_futures=True)
        outcome.districts = {
            name: outcome.districts[name] for name in districts if name in outcome.districts
        }
        recover(outcome.folder)
        with replacing_files(outcome.folder, {}) as staging:
            summaries = {
                name: list(one.summaries.values()) for name, one in outcome.districts.items()
            }
            write_comparison(
                summaries, dict(sorted(outcome.failures.items())), staging / "comparison.csv"
            )
    return outcome

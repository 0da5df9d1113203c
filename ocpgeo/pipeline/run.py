"""Running a recipe: make every plan that can be made, then write them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocpgeo.core.errors import DownloadError, InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.recipe import VenuePlan
from ocpgeo.core.recipe.fields import suggestion
from ocpgeo.core.runtime.notices import collect_warnings, listed, progress, warn
from ocpgeo.export.result.folders import is_intact, recover
from ocpgeo.export.result.results import read_summary
from ocpgeo.pipeline.acquire import Acquisition
from ocpgeo.pipeline.base_layers import BaseLayers, mapped_base, surveyed_base
from ocpgeo.pipeline.locks import alone_in
from ocpgeo.pipeline.planning import Elsewhere, Execution, Planned, plan_stage
from ocpgeo.pipeline.publish import publish
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.results import plan_result
from ocpgeo.pipeline.stages import Stage, fingerprint
from ocpgeo.pipeline.venues import venue_base
from ocpgeo.pipeline.warm_up import start_compiling
from ocpgeo.pipeline.workers import Pool
from ocpgeo.sources.download.raw_store import RawStore
from ocpgeo.sources.osm.elements import Elements

if TYPE_CHECKING:
    from networkx import MultiDiGraph


@dataclass(frozen=True)
class RunOptions:
    data: Path = Path("data")
    only: Sequence[str] = ()
    offline: bool = False
    refresh: bool = False
    graph: "MultiDiGraph | None" = None
    scheduler: str | None = None
    # For one district of a batch:
    district: Area | None = None
    whole_map: Callable[[Path], Elements] | None = None
    elsewhere: Elsewhere | None = None


@dataclass
class Outcome:
    folder: Path
    summaries: dict[str, dict[str, Any]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)  # plan: why


def check_options(named: NamedRecipe, options: RunOptions) -> None:
    recipe = named.recipe
    for name in options.only:
        if name not in recipe.plans:
            raise InputError(
                f"--only: the recipe has no plan '{name}'. {suggestion(name, recipe.plans)}"
            )
    if options.offline and options.refresh:
        raise InputError("--refresh downloads again, and --offline forbids it. Give one of them.")


def run_recipe(named: NamedRecipe, options: RunOptions, pool: Pool) -> Outcome:
    """Make and write a recipe's plans.

    All plans are made before any is written, so bad input leaves old results as they are.
    """
    recipe = named.recipe
    check_options(named, options)
    outcome = Outcome(options.data / "processed" / named.within / named.name)
    cache_folder = (
        options.data / "cache" / named.within / f"{'district ' * bool(named.within)}{named.name}"
    )

    execution = Execution(cache_folder, outcome.folder, pool, options.elsewhere)

    with collect_warnings(), alone_in(cache_folder):
        recover(outcome.folder)
        if not (cache_folder / "plans").exists() and not options.elsewhere:
            start_compiling()  # which would slow a run that has nothing to do
        staged = _stage_plans(named, options, execution, outcome.skipped)
        fresh = []
        for name, (stage, base) in staged.items():
            written_with = (recipe.area, recipe.plans[name], recipe.recording, named.folder)
            key = fingerprint(stage.key, stage.sources, *written_with)
            if is_intact(outcome.folder / name, key):
                progress(f"'{name}' is up to date")
                outcome.summaries[name] = read_summary(outcome.folder / name)
                for message in outcome.summaries[name]["warnings"]:
                    warn(message)
                continue
            result = plan_result(named, stage, base)
            outcome.summaries[name] = result.summary
            fresh.append((result, "" if result.summary["stopped"] else key))
            if result.summary["stopped"] == "interrupted":
                outcome.skipped |= dict.fromkeys(
                    staged.keys() - outcome.summaries.keys(), "Ctrl-C."
                )
                break
        mapped = next(
            (g for name, (_, g) in staged.items() if g.map and name in outcome.summaries), None
        )
        asked, idle = list(outcome.summaries), None if options.elsewhere else pool
        publish(named, outcome.folder, fresh, mapped, asked, outcome.skipped, idle)
    for why in dict.fromkeys(outcome.skipped.values()):
        names = [f"'{name}'" for name, reason in outcome.skipped.items() if reason == why]
        warn(f"Skipped {listed(names)}: {why}")
    return outcome


def _stage_plans(
    named: NamedRecipe, options: RunOptions, execution: Execution, skipped: dict[str, str]
) -> dict[str, tuple[Stage[Planned], BaseLayers]]:
    recipe = named.recipe
    plans = {
        name: plan for name, plan in recipe.plans.items() if name in (options.only or recipe.plans)
    }
    store = RawStore(options.data / "raw", options.offline, options.refresh)
    acquired = Acquisition(
        recipe.area,
        store,
        execution.cache_folder,
        options.graph,
        options.district,
        options.whole_map,
    )
    shared: dict[Path | None, BaseLayers] = {}
    failures: dict[str, DownloadError] = {}
    staged = {}
    for name, plan in plans.items():
        folder = plan.survey_folder
        try:
            if isinstance(plan, VenuePlan):
                base = venue_base(recipe, plan, acquired)
            elif folder in shared:
                base = shared[folder]
            elif folder is not None:
                base = shared[folder] = surveyed_base(recipe, folder)
            elif "map" in failures:  # a service that has just failed is not asked again
                raise failures["map"]
            else:
                base = shared[None] = mapped_base(recipe, acquired)
        except DownloadError as error:
            failures["map" if plan.needs_map else name] = error
            skipped[name] = str(error)
            continue
        staged[name] = (plan_stage(name, plan, named, base, execution), base)
    if not staged:
        raise next(iter(failures.values()))
    return staged

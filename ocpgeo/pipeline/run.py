"""Running a recipe: making every plan that can be made, and writing them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocpgeo.core.errors import DownloadError, InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.recipe.fields import suggestion
from ocpgeo.core.runtime.notices import collect_warnings, listed, progress, warn
from ocpgeo.export.result.folders import is_intact, recover
from ocpgeo.export.result.results import Result, read_summary
from ocpgeo.pipeline.acquire import Acquisition
from ocpgeo.pipeline.base_layers import BaseLayers, mapped_base, surveyed_base
from ocpgeo.pipeline.earlier import plans_read_by
from ocpgeo.pipeline.locks import alone_in
from ocpgeo.pipeline.overview import Run, write_overview
from ocpgeo.pipeline.planning import Elsewhere, Execution, Planned, plan_stage
from ocpgeo.pipeline.publish import publish, result_of
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.results import Draft, draft_of
from ocpgeo.pipeline.second_core import prepare
from ocpgeo.pipeline.stages import Stage, fingerprint
from ocpgeo.pipeline.travel import TravelStages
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
    write: bool = True
    # For one district of a batch:
    district: Area | None = None
    whole_map: Callable[[Path], Elements] | None = None
    elsewhere: Elsewhere | None = None
    given_up: dict[str, str] = field(default_factory=dict)  # downloads, shared by all districts


@dataclass
class Outcome:
    folder: Path
    summaries: dict[str, dict[str, Any]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)  # plan: why
    drafts: dict[str, Draft] = field(default_factory=dict)  # of a run that writes nothing


def check_options(named: NamedRecipe, options: RunOptions) -> None:
    recipe = named.recipe
    for name in options.only:
        if name not in recipe.plans:
            raise InputError(f"The recipe has no plan '{name}'. {suggestion(name, recipe.plans)}")
    if options.offline and options.refresh:
        raise InputError("--refresh downloads again, and --offline forbids it. Give one of them.")


def run_recipe(named: NamedRecipe, options: RunOptions, pool: Pool) -> Outcome:
    """Make and write a recipe's plans.

    Plans are made before any is written, so bad input leaves old results as they are. Only a plan
    that reads another's results waits until that one is written.
    """
    execution = execution_of(named, options, pool)
    outcome = Outcome(execution.results_folder)
    with collect_warnings(), alone_in(execution.cache_folder):
        if options.write:
            recover(outcome.folder)
            if execution.idle_pool and not outcome.folder.exists():
                prepare(execution.idle_pool)
        travel = stages_of(named, options, execution.cache_folder, outcome.skipped)
        if options.write:
            _make_and_write(named, travel, execution, outcome)
        else:
            _make_in_memory(named, travel, execution, outcome)
    for why in dict.fromkeys(outcome.skipped.values()):
        names = [f"'{name}'" for name, reason in outcome.skipped.items() if reason == why]
        warn(f"Skipped {listed(names)}: {why}")
    return outcome


def execution_of(named: NamedRecipe, options: RunOptions, pool: Pool) -> Execution:
    check_options(named, options)
    own_name = f"district {named.name}" if named.within else named.name
    cache_folder = options.data / "cache" / named.within / own_name
    results_folder = options.data / "processed" / named.within / named.name
    return Execution(cache_folder, results_folder, pool, options.elsewhere)


def stages_of(
    named: NamedRecipe, options: RunOptions, cache_folder: Path, skipped: dict[str, str]
) -> dict[str, TravelStages]:
    """Stage what each plan rests on. One whose download fails is added to the `skipped`."""
    if not (cache_folder / "plans").exists() and not options.elsewhere:
        start_compiling()  # which would slow a run that has nothing to do
    bases = _base_layers(named, options, cache_folder, skipped)
    shared = {id(b): TravelStages(named.recipe, b, cache_folder) for b in bases.values()}
    return {name: shared[id(base)] for name, base in bases.items()}


def _make_and_write(
    named: NamedRecipe, travel: dict[str, TravelStages], execution: Execution, outcome: Outcome
) -> None:
    at_hand: dict[str, Result] = {}
    read = partial(result_of, folder=outcome.folder, at_hand=at_hand)
    show = partial(write_overview, named, outcome.folder, read, pool=execution.idle_pool)
    fresh: list[str] = []
    try:
        for names in _in_order(named, list(travel), outcome.folder):
            made = _make_plans(named, {name: travel[name] for name in names}, execution, outcome)
            mapped = next((travel[n] for n in outcome.summaries if travel[n].base.map), None)
            publish(
                outcome.folder,
                made,
                mapped,
                at_hand,
                execution.idle_pool,
            )
            fresh += [result.name for result, _ in made]
            if made and made[-1][0].summary["stopped"] == "interrupted":
                outcome.skipped |= {n: "Ctrl-C." for n in travel if n not in outcome.summaries}
                break
    except InputError:
        if fresh:  # the report must not go on showing what has been replaced
            show(Run(fresh, fresh, outcome.skipped))
        raise
    show(Run(fresh, list(outcome.summaries), outcome.skipped))


def _make_in_memory(
    named: NamedRecipe, travel: dict[str, TravelStages], execution: Execution, outcome: Outcome
) -> None:
    plans = named.recipe.plans
    for name in travel:
        if others := sorted(plans_read_by(name, plans[name], outcome.folder) & travel.keys()):
            raise InputError(
                f"plan '{name}' reads the results of '{others[0]}', which write=False does not "
                f"write. Write that plan first, and then give only='{name}'."
            )
    for name, own in travel.items():
        stage = plan_stage(name, plans[name], named, own, execution)
        outcome.drafts[name] = draft = draft_of(named, stage, own, _key(named, stage))
        if draft.layout.stopped == "interrupted":
            outcome.skipped |= {n: "Ctrl-C." for n in travel if n not in outcome.drafts}
            break


def _key(named: NamedRecipe, stage: Stage[Planned]) -> str:
    """Make the key of all that a plan's files are written from."""
    recipe = named.recipe
    written_with = recipe.area, recipe.plans[stage.name], recipe.recording, recipe.running
    return fingerprint(stage.key, stage.sources, *written_with, named.folder)


def _in_order(named: NamedRecipe, names: list[str], folder: Path) -> Iterator[list[str]]:
    """Group plans so that each comes after those whose results it reads."""
    reads = {name: plans_read_by(name, named.recipe.plans[name], folder) for name in names}
    while names:
        if not (ready := [name for name in names if reads[name].isdisjoint(names)]):
            ready = names[:1]
            warn(f"The plans {listed(names)} read each other's results, so each run changes them.")
        yield ready
        names = [name for name in names if name not in ready]


def _make_plans(
    named: NamedRecipe, plans: dict[str, TravelStages], execution: Execution, outcome: Outcome
) -> list[tuple[Result, str]]:
    """Make the plans that are not up to date, and pair each with the key of its inputs."""
    recipe, made = named.recipe, []
    for name, travel in plans.items():
        stage = plan_stage(name, recipe.plans[name], named, travel, execution)
        key = _key(named, stage)
        if is_intact(outcome.folder / name, key):
            progress(f"'{name}' is up to date")
            outcome.summaries[name] = read_summary(outcome.folder / name)
            for message in outcome.summaries[name]["warnings"]:
                warn(message)
            continue
        if execution.idle_pool:
            prepare(execution.idle_pool)
        result = (draft := draft_of(named, stage, travel, key)).with_files()
        outcome.summaries[name] = result.summary
        made.append((result, draft.key))
        if result.summary["stopped"] == "interrupted":
            break
    return made


def _base_layers(
    named: NamedRecipe, options: RunOptions, cache_folder: Path, skipped: dict[str, str]
) -> dict[str, BaseLayers]:
    recipe = named.recipe
    plans = {
        name: plan for name, plan in recipe.plans.items() if name in (options.only or recipe.plans)
    }
    store = RawStore(
        options.data / "raw", options.offline, options.refresh, given_up=options.given_up
    )
    acquired = Acquisition(
        recipe.area, store, cache_folder, options.graph, options.district, options.whole_map
    )
    shared: dict[Path | None, BaseLayers] = {}
    failures: dict[str, DownloadError] = {}
    bases = {}
    for name, plan in plans.items():
        folder = plan.survey_folder
        try:
            if plan.outline_file:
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
        bases[name] = base
    if not bases:
        raise next(iter(failures.values()))
    return bases

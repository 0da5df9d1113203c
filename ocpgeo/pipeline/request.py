"""What the command line and `ocpgeo.plan` have in common: options become a recipe and a run."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ocpgeo.core.errors import InputError
from ocpgeo.core.runtime.memory import collecting_rarely
from ocpgeo.core.runtime.notices import progress
from ocpgeo.pipeline.recipes import NamedRecipe, load_recipe, parse_settings, save_new_recipe
from ocpgeo.pipeline.run import RunOptions, run_recipe
from ocpgeo.pipeline.workers import Pool

Settings = Mapping[str, Any] | Sequence[str]


def changes_of(area_options: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Join the options into dotted recipe keys. One of [area] that is None is not given."""
    changes = {f"area.{key}": value for key, value in area_options.items() if value is not None}
    if isinstance(settings, str):
        settings = [settings]
    return changes | dict(settings if isinstance(settings, Mapping) else parse_settings(settings))


def audit_keys(cameras: object) -> dict[str, Any]:
    """Make the recipe keys of the plan that audits a file, or with "osm" the map's cameras."""
    is_mapped = isinstance(cameras, str) and cameras == "osm"
    given = {"installed_from_osm": True} if is_mapped else {"installed": cameras}
    return {f"plans.audit.{key}": value for key, value in {"model": "audit", **given}.items()}


def run_request(
    area: str | os.PathLike[str],
    area_options: Mapping[str, Any],
    settings: Settings,
    options: RunOptions,
    save: bool = False,
    run: Callable[[NamedRecipe, RunOptions, Pool], Any] = run_recipe,
) -> Any:
    """Load a recipe with the command's options, and run it."""
    changes = changes_of(area_options, settings)
    named = load_recipe(os.fspath(area), changes, has_graph=options.graph is not None)
    saved: Path | None = save_new_recipe(named) if save else None
    try:
        with collecting_rarely(), Pool(options.scheduler) as pool:
            outcome = run(named, options, pool)
    except InputError:
        if saved:  # a recipe with a wrong box would stand in the way of the corrected one
            saved.unlink()
        raise
    if saved:
        progress(f"The recipe is in {saved}")
    return outcome

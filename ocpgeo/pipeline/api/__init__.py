"""The Python interface: `plan`, `problem`, `audit` and `load`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from ocpgeo.core.errors import InputError
from ocpgeo.core.runtime.memory import collecting_rarely
from ocpgeo.core.runtime.notices import listed
from ocpgeo.export.result.results import read_result
from ocpgeo.pipeline.api.plans import Plan, Plans
from ocpgeo.pipeline.api.problems import Problem
from ocpgeo.pipeline.api.requests import AreaOrRecipe, FileOrFrame, FilePath, Keywords, request
from ocpgeo.pipeline.api.stored import stored_plans
from ocpgeo.pipeline.api.unsaved import Unsaved
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.request import Settings, audit_keys
from ocpgeo.pipeline.run import RunOptions, run_recipe
from ocpgeo.pipeline.workers import Pool

if TYPE_CHECKING:
    from networkx import MultiDiGraph

__all__ = ["Plan", "Plans", "Problem", "audit", "load", "plan", "problem"]


def plan(
    area: AreaOrRecipe,
    *,
    bbox: Sequence[float] | str | None = None,
    place: str | None = None,
    boundary: "FileOrFrame | None" = None,
    osm: "FilePath | MultiDiGraph | None" = None,
    dem: FilePath | Sequence[FilePath] | None = None,
    only: str | Sequence[str] = (),
    set: Settings = (),
    data: FilePath = "data",
    offline: bool = False,
    refresh: bool = False,
    scheduler: str | None = None,
    write: bool = True,
) -> Plans:
    """Run an area's plans, write their files unless told not to, and return them.

    Parameters
    ----------
    area
        A recipe's path, name or dictionary; a new area's name; a polygon; or an OSMnx graph.
    bbox, place, boundary
        The area as (west, south, east, north), a place name, or a polygon or its file.
    osm
        A map file or an OSMnx graph, in place of a download.
    dem
        One or more elevation rasters, or "none" for flat ground.
    only
        The plans to run. By default, all.
    set
        Recipe keys to change: {"plans.sightlines.budget": 150}. Here and in a dictionary, a
        GeoDataFrame, a DataFrame or a shape may stand for any file but a map or a raster.
    data
        The folder for downloads, the cache and the results.
    offline, refresh
        Never download; or download again.
    scheduler
        The address of a Dask scheduler for a city's tiles. By default, local processes.
    write
        If false, nothing goes to data/processed, and each plan can be saved later.

    Raises
    ------
    InputError
        For a wrong file, option or key, or a request that cannot be met.
    DownloadError
        When no plan can be made without data that could not be downloaded.
    """
    keywords = Keywords(bbox=bbox, place=place, boundary=boundary, osm=osm, dem=dem, set=set)
    keywords |= Keywords(data=data, offline=offline, refresh=refresh, scheduler=scheduler)
    return _run(*request(area, keywords, [only] if isinstance(only, str) else only, write))


def problem(area: AreaOrRecipe, plan: str | None = None, **keywords: Unpack[Keywords]) -> Problem:
    """Lay open the problem of a sightline, routes or junction plan. Nothing is written.

    `plan` may be left out if the recipe has only one. The keywords are those of `ocpgeo.plan`.
    """
    named, options = request(area, keywords, [plan] if plan else [], write=False)
    if plan is None:
        if len(names := list(named.recipe.plans)) > 1:
            raise InputError(
                f"Name the plan, as in plan='{names[0]}'. The recipe has {listed(names)}."
            )
        options = replace(options, only=names)
    return Problem(named, options)


def audit(
    area: AreaOrRecipe, cameras: FileOrFrame, *, write: bool = True, **keywords: Unpack[Keywords]
) -> Plan:
    """Measure the cameras of a GeoDataFrame or a file, or with "osm" those on the map.

    The plan is called "audit". The keywords are those of `ocpgeo.plan`.
    """
    return _run(*request(area, keywords, ["audit"], write, audit_keys(cameras)))["audit"]


def load(folder: FilePath) -> Plans:
    """Open the stored results of an area, or of one plan, from this or an earlier release."""
    return stored_plans(Path(folder).expanduser())


def _run(named: NamedRecipe, options: RunOptions) -> Plans:
    with collecting_rarely(), Pool(options.scheduler) as pool:
        outcome = run_recipe(named, options, pool)
    folder, on_the_map = outcome.folder, any(each["network"] for each in outcome.summaries.values())
    network = read_result(folder / "network") if on_the_map else None
    plans = {name: Plan(folder / name, network) for name in outcome.summaries}
    plans |= {name: Plan(Unsaved(draft, folder)) for name, draft in outcome.drafts.items()}
    return Plans(plans, outcome.skipped)

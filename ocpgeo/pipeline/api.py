"""`ocpgeo.plan`, and the plans that it returns."""

import html
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocpgeo.export.result.results import Result, read_result
from ocpgeo.export.result.street_graph import covered_graph
from ocpgeo.export.text import system_wording, wording
from ocpgeo.pipeline.request import Settings, run_request
from ocpgeo.pipeline.run import RunOptions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from networkx import MultiDiGraph

FilePath = str | os.PathLike[str]


class Plan:
    """One audited plan. Its layers are GeoDataFrames in longitude and latitude.

    Attributes
    ----------
    name
        As in the recipe.
    folder
        Where its files are.
    summary
        The content of summary.json.
    """

    def __init__(self, folder: Path, network: Result | None = None) -> None:
        self._result = read_result(folder)
        self._network = network if self._result.summary["network"] else None
        self.name: str = folder.name
        self.folder: Path = folder
        self.summary: dict[str, Any] = self._result.summary

    @cached_property
    def sites(self) -> "GeoDataFrame":
        return self._result.layers["sites"].to_geodataframe()

    @cached_property
    def cameras(self) -> "GeoDataFrame":
        return self._result.layers["cameras"].to_geodataframe()

    @cached_property
    def streets(self) -> "GeoDataFrame":
        return self._result.layers["streets"].to_geodataframe()

    @cached_property
    def views(self) -> "GeoDataFrame":
        return self._result.layers["views"].to_geodataframe()

    @cached_property
    def blind(self) -> "GeoDataFrame":
        return self._result.layers["blind"].to_geodataframe()

    @cached_property
    def graph(self) -> "MultiDiGraph":
        """The streets as an OSMnx graph. Each edge has `seen_fraction`, `seen_m` and `blind_m`."""
        layers = (self._network.layers if self._network else {}) | self._result.layers
        return covered_graph(layers.get("junctions"), layers["streets"])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the plan on Matplotlib axes, or on new ones, and return them."""
        from ocpgeo.export.drawing.picture import draw_plan

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(9, 10))[1]
        draw_plan(self._result, self._network, ax)
        return ax

    def __repr__(self) -> str:
        return f"<Plan '{self.name}': {wording.in_brief(self.summary)}>"

    def _repr_html_(self) -> str:
        parts = [wording.answer, wording.zones, system_wording.headlines, wording.changes]
        parts.append(wording.caveats)
        told = " ".join(sentence for part in parts for sentence in part(self.summary))
        return f"<p>{html.escape(told)}</p>{_html_table([self])}"


def _html_table(plans: Iterable[Plan]) -> str:
    rows = [wording.table_row(plan.summary) for plan in plans]
    lines = [("th", list(rows[0])), *(("td", list(row.values())) for row in rows)]
    cells = ("".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in line) for tag, line in lines)
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in cells)}</table>"


class Plans(Mapping[str, Plan]):
    """An area's plans by name. `skipped` says why any plan of the recipe is missing."""

    def __init__(self, plans: dict[str, Plan], skipped: dict[str, str]) -> None:
        self._plans = plans
        self.skipped = skipped

    def __getitem__(self, name: str) -> Plan:
        return self._plans[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._plans)

    def __len__(self) -> int:
        return len(self._plans)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.values()))

    def _repr_html_(self) -> str:
        return _html_table(self.values())


def plan(
    area: "FilePath | MultiDiGraph",
    *,
    bbox: Sequence[float] | str | None = None,
    place: str | None = None,
    boundary: FilePath | None = None,
    osm: "FilePath | MultiDiGraph | None" = None,
    dem: FilePath | Sequence[FilePath] | None = None,
    only: str | Sequence[str] = (),
    set: Settings = (),
    data: FilePath = "data",
    offline: bool = False,
    refresh: bool = False,
    scheduler: str | None = None,
) -> Plans:
    """Run an area's plans, write their files, and return them.

    Parameters
    ----------
    area
        A recipe's path or name, a new area's name, or an OSMnx graph (named "graph").
    bbox, place, boundary
        The area as (west, south, east, north), a place name, or a polygon file.
    osm
        A map file or an OSMnx graph, in place of a download.
    dem
        One or more elevation rasters, or "none" for flat ground.
    only
        The plans to run. By default, all.
    set
        Recipe keys to change: {"plans.sightlines.budget": 150}.
    data
        The folder for downloads, the cache and the results.
    offline, refresh
        Never download; or download again.
    scheduler
        The address of a Dask scheduler for a city's tiles. By default, local processes.

    Raises
    ------
    InputError
        For a wrong file, option or key, or a request that cannot be met.
    DownloadError
        When no plan can be made without data that could not be downloaded.
    """
    graph = None
    if not isinstance(area, str | os.PathLike):
        area, graph = "graph", area
    elif osm is not None and not isinstance(osm, str | os.PathLike):
        osm, graph = None, osm
    if bbox is not None and not isinstance(bbox, str):
        bbox = list(bbox)
    where = {"bbox": bbox, "place": place, "boundary": boundary, "osm": osm, "dem": dem}
    names = [only] if isinstance(only, str) else only
    options = RunOptions(Path(data).expanduser(), names, offline, refresh, graph, scheduler)
    outcome = run_request(area, where, set, options)
    on_the_map = any(summary["network"] for summary in outcome.summaries.values())
    network = read_result(outcome.folder / "network") if on_the_map else None
    plans = {name: Plan(outcome.folder / name, network) for name in outcome.summaries}
    return Plans(plans, outcome.skipped)

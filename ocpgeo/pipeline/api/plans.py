"""The plans that the Python functions return."""

import html
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.registry import model_of
from ocpgeo.export.result.comparison import figures_of
from ocpgeo.export.result.layer import Layer
from ocpgeo.export.result.results import Result, read_result
from ocpgeo.export.result.street_graph import covered_graph
from ocpgeo.export.text import system_wording, wording
from ocpgeo.pipeline.api.requests import FilePath
from ocpgeo.pipeline.api.unsaved import Unsaved

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from networkx import MultiDiGraph
    from pandas import DataFrame
    from pyproj import CRS


class _Layers(Mapping[str, "GeoDataFrame"]):
    """Layers by name. Each becomes a GeoDataFrame when it is first asked for."""

    def __init__(self, own: Mapping[str, Layer], shared: Callable[[], Mapping[str, Layer]]) -> None:
        self._own, self._shared = own, shared
        self._frames: dict[str, GeoDataFrame] = {}

    def __getitem__(self, name: str) -> "GeoDataFrame":
        if name not in self._frames:
            layers = self._own if name in self._own else self._shared()
            if name not in layers:
                raise KeyError(f"This plan has no layer '{name}'. It has {', '.join(self)}.")
            self._frames[name] = layers[name].to_geodataframe()
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter({**self._own, **self._shared()})

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return f"<layers: {', '.join(self)}>"


class Plan:
    """One audited plan. Its layers are GeoDataFrames in longitude and latitude.

    Attributes
    ----------
    name
        As in the recipe.
    folder
        Where its files are, or None if it has not been written.
    summary
        The content of summary.json.
    layers
        Each of its layers by name, and then those of its network. Each is an attribute too.
    """

    def __init__(self, folder: Path | Unsaved, network: Result | None = None) -> None:
        self._unsaved = folder if isinstance(folder, Unsaved) else None
        self._result = folder.draft.result if isinstance(folder, Unsaved) else read_result(folder)
        self._stored_network = network
        self.name: str = self._result.name
        # Any, and not None, so that a program which only writes its plans need not test for that.
        self.folder: Path | Any = None if self._unsaved else folder
        self.summary: dict[str, Any] = self._result.summary
        self.layers: Mapping[str, GeoDataFrame] = _Layers(
            self._result.layers, lambda: self._network.layers if self._network else {}
        )

    @cached_property
    def _network(self) -> Result | None:
        if not self.summary["network"]:
            return None
        return self._unsaved.network() if self._unsaved else self._stored_network

    @property
    def cost(self) -> float:
        """What the model pays for, which `bound` limits unless the plan has a budget."""
        return float(self.summary["cost"])

    @property
    def total_cost(self) -> float:
        """The cost to build: sites, cameras, cable, and any storage and ports."""
        return float(self.summary["total_cost"])

    @property
    def bound(self) -> float | None:
        """The least cost, or for a budget the most seen. None for an audit or a selection."""
        return float(self.summary["bound"]) if self._has_bound else None

    @property
    def gap(self) -> float | None:
        """How far from its bound the plan is, as a share. None where there is no bound."""
        return float(self.summary["gap"]) if self._has_bound else None

    @property
    def _has_bound(self) -> bool:
        return model_of(self.summary).chooses and not self.summary.get("selected")

    @cached_property
    def sites(self) -> "GeoDataFrame":
        return self.layers["sites"]

    @cached_property
    def cameras(self) -> "GeoDataFrame":
        return self.layers["cameras"]

    @cached_property
    def streets(self) -> "GeoDataFrame":
        return self.layers["streets"]

    @cached_property
    def views(self) -> "GeoDataFrame":
        return self.layers["views"]

    @cached_property
    def blind(self) -> "GeoDataFrame":
        return self.layers["blind"]

    if not TYPE_CHECKING:  # to a checker, any misspelt attribute would then be a layer

        def __getattr__(self, name: str) -> "GeoDataFrame":
            if name.startswith("_") or name not in vars(self).get("layers", ()):
                raise AttributeError(f"This plan has no attribute or layer '{name}'.")
            return self.layers[name]

    @cached_property
    def graph(self) -> "MultiDiGraph":
        """The streets as an OSMnx graph. Each edge has `seen_fraction`, `seen_m` and `blind_m`."""
        layers = (self._network.layers if self._network else {}) | self._result.layers
        return covered_graph(layers.get("junctions"), layers["streets"])

    @property
    def plot_crs(self) -> "CRS":
        """The system in which `plot` draws unless it is given another: metres from the centre."""
        return Frame.around(shapely.box(*self.summary["bbox"])).crs

    def plot(self, ax: "Axes | None" = None, crs: Any = None) -> "Axes":
        """Draw the plan on Matplotlib axes, or on new ones, and return them.

        `crs` is anything that pyproj takes. With a layer's own, that layer can be drawn over it.
        """
        from ocpgeo.export.drawing.picture import draw_plan

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(9, 10))[1]
        draw_plan(self._result, self._network, ax, crs, keeps_inside=True)
        return ax

    def save(self, folder: FilePath | None = None, *, name: str | None = None) -> Path:
        """Write every output of a plan that was made in memory, and return the plan's own folder.

        `folder` is the area's, and gets the report too. By default it is data/processed/AREA.
        """
        if self._unsaved is None:
            raise InputError(f"This plan is written already, in {self.folder}. Copy that folder.")
        self.folder = self._unsaved.save(
            Path(folder).expanduser() if folder else None, name or self.name
        )
        return Path(self.folder)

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

    def __init__(self, plans: Mapping[str, Plan], skipped: dict[str, str] | None = None) -> None:
        self._plans = dict(plans)
        self.skipped = skipped or {}

    def to_frame(self) -> "DataFrame":
        """Tabulate the plans' figures, with one row for each."""
        import pandas

        rows = [
            figures_of(plan.summary) | {"bound": plan.bound, "gap": plan.gap}
            for plan in self.values()
        ]
        return pandas.DataFrame(rows, pandas.Index(list(self), name="plan"))

    def __getitem__(self, name: str) -> Plan:
        return self._plans[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._plans)

    def __len__(self) -> int:
        return len(self._plans)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.values()))

    def _repr_html_(self) -> str:
        return _html_table(self.values()) if self else ""

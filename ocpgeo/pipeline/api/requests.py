"""From the keywords of the Python functions to a recipe and the options of its run."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

from ocpgeo.core.errors import InputError
from ocpgeo.core.runtime.notices import progress
from ocpgeo.export.result.results import read_summary
from ocpgeo.pipeline.acquire import graph_source
from ocpgeo.pipeline.api.frames import as_files, is_frame
from ocpgeo.pipeline.recipes import NamedRecipe, load_recipe
from ocpgeo.pipeline.request import Settings, changes_of
from ocpgeo.pipeline.run import RunOptions
from ocpgeo.pipeline.stages import fingerprint

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from networkx import MultiDiGraph
    from pandas import DataFrame
    from shapely import Geometry

FilePath: TypeAlias = str | os.PathLike[str]
FileOrFrame: TypeAlias = "FilePath | GeoDataFrame | GeoSeries | DataFrame | Geometry"
AreaOrRecipe: TypeAlias = "FilePath | Mapping[str, Any] | MultiDiGraph | GeoDataFrame | Geometry"
_PLACE_KEYS = ("bbox", "place", "boundary", "osm", "dem")


class Keywords(TypedDict, total=False):
    """Those that `plan`, `problem` and `audit` share. `plan` describes them."""

    bbox: Sequence[float] | str | None
    place: str | None
    boundary: "FileOrFrame | None"
    osm: "FilePath | MultiDiGraph | None"
    dem: FilePath | Sequence[FilePath] | None
    set: Settings
    data: FilePath
    offline: bool
    refresh: bool
    scheduler: str | None


def request(
    area: AreaOrRecipe,
    keywords: Keywords,
    only: Sequence[str],
    write: bool,
    own_keys: Mapping[str, Any] | None = None,
) -> tuple[NamedRecipe, RunOptions]:
    """Load the recipe. `own_keys` are set in it, unless the caller sets them too."""
    for name in keywords.keys() - Keywords.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{name}'")
    data, graph = Path(keywords.get("data", "data")).expanduser(), None
    where: dict[str, Any] = {key: keywords.get(key) for key in _PLACE_KEYS}
    if where["bbox"] is not None and not isinstance(where["bbox"], str):
        where["bbox"] = list(where["bbox"])
    if where["osm"] is not None and not isinstance(where["osm"], str | os.PathLike):
        where["osm"], graph = None, where["osm"]
    sections = {"area": {"boundary": area}} if is_frame(area) else area
    changes = dict(own_keys or {}) | changes_of(where, keywords.get("set", ()))
    changes = as_files(changes, data / "cache" / ".frames")
    if isinstance(sections, str | os.PathLike):
        named = load_recipe(os.fspath(sections), changes, graph is not None)
    elif isinstance(sections, Mapping):
        named = load_recipe(
            "", changes, graph is not None, as_files(sections, data / "cache" / ".frames")
        )
        named = NamedRecipe(f"area-{_identity(named, graph)}", named.recipe, None)
    else:
        graph = area
        named = load_recipe(_name_of(graph, data), changes, has_graph=True)
    flags = keywords.get("offline", False), keywords.get("refresh", False)
    return named, RunOptions(data, only, *flags, graph, keywords.get("scheduler"), write)


def _checksum(graph: "MultiDiGraph") -> str:
    from ocpgeo.sources.osm.graphs import graph_elements

    return graph_source(graph_elements(graph, None)).sha256


def _identity(named: NamedRecipe, graph: "MultiDiGraph | None") -> str:
    """Tell apart recipes with no name by where they are, and by their streets, scene and zones."""
    recipe = named.recipe
    floors = [(plan.survey_folder, plan.outline_file) for plan in recipe.plans.values()]
    own_ground = sorted({str(each) for pair in floors for each in pair if each})
    where = recipe.area.model_dump(mode="json", include=set(_PLACE_KEYS))
    parts = recipe.network, recipe.scene, recipe.zones, own_ground
    return fingerprint(where, *parts, None if graph is None else _checksum(graph))[:8]


def _name_of(graph: "MultiDiGraph", data: Path) -> str:
    """Call a graph "graph", unless the results of another one have that name."""
    if not hasattr(graph, "graph"):
        raise InputError(
            f"An area cannot be a {type(graph).__name__}. Give a recipe's name, path or "
            "dictionary, a polygon, or an OSMnx graph."
        )
    own = _checksum(graph)
    stored = (read_summary(path.parent) for path in data.glob("processed/graph/[!.]*/summary.json"))
    others = {s["sha256"] for each in stored for s in each["sources"] if s["kind"] == "osm"} - {own}
    if not others and not (data / "processed" / f"graph-{own[:8]}").exists():
        return "graph"
    progress(f"'graph' holds the results of another graph, so this one is 'graph-{own[:8]}'")
    return f"graph-{own[:8]}"

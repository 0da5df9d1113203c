"""AREA.qgz: a QGIS project that shows every plan of an area, from the GeoPackage beside it."""

import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, tostring

import pyproj

from ocpgeo.core import words
from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.registry import model_of
from ocpgeo.export.formats.geopackage import table_names
from ocpgeo.export.qgis.elements import add
from ocpgeo.export.qgis.styles import style_of
from ocpgeo.export.result.results import DENSITY_STYLE, Result
from ocpgeo.export.text import wording

# From the top down: each layer's title, and whether it is shown at first.
STACK = {
    "changes": ("Changes", True),
    "sites": ("Sites", True),
    "cameras": ("Cameras", True),
    "installed": ("Installed cameras, for comparison", True),
    "unaimed": ("Cameras with no direction", True),
    "doors": ("Doors", True),
    "signs": ("Signs", False),
    "hubs": ("Hubs", True),
    "cables": ("Cables", True),
    "frontier_cameras": ("Frontier: cameras", False),
    "frontier_blind": ("Frontier: blind", False),
    "unseen": ("Routes that get through", True),
    "blind": ("Blind stretches", True),
    "phases": ("Street by phase", False),
    "junctions": ("Junctions", False),
    "streets": ("Streets", True),
    "links": ("Inside junctions", True),
    "own": ("", True),  # the place of a model's own layers
    "masks": ("Homes in view", True),
    "frontier_views": ("Frontier: views", False),
    "views": ("Views", True),
    "reach": ("Reach of the PTZ cameras", True),
    "flows": ("Share of journeys", False),
    "zones": ("Zones", True),
    "trees": ("Trees", True),
    "walls": ("Walls", True),
    "buildings": ("Buildings", True),
    "carriageway": ("Carriageway", True),
    "squares": ("Squares", True),
    "closed": ("Closed land", True),
}
_GEOMETRIES = {"Point": "Point", "LineString": "Line", "Polygon": "Polygon"}
_SHOWN_EMPTY = ("cameras", "sites", "blind")
_LONLAT = 4326
_MARGIN_SHARE = 0.04


def write_project(plans: Sequence[Result], network: Result | None, lead: int, path: Path) -> None:
    """Write the project. Of the plans, only the `lead` is switched on."""
    summary = plans[lead].summary
    root = Element("qgis", version="3.22.0")
    add(root, "title", wording.title(summary))
    _add_crs(add(root, "projectCrs"), code := _metric_code(summary["bbox"]))
    tree, layers = add(root, "layer-tree-group"), add(root, "projectlayers")
    shared = [network] if network else []
    tables = table_names([*shared, *plans])
    for number, result in enumerate([*plans, *shared]):
        is_network = result is network
        is_shown = summary["network"] is not None if is_network else number == lead
        title = "Map" if is_network else _group_title(result.summary)
        group = add(
            tree, "layer-tree-group", name=title, checked=_checked(is_shown), expanded=int(is_shown)
        )
        own = model_of(result.summary).layers
        for name in (name for key in STACK for name in (own if key == "own" else [key])):
            if name in result.layers and (len(result.layers[name]) or name in _SHOWN_EMPTY):
                source = f"./{path.stem}.gpkg|layername={tables[result.name, name]}"
                _add_vector(group, layers, result, name, source, f"ocpgeo_plan_{number}_{name}")
        if DENSITY_STYLE in result.files:
            _add_density(group, layers, result, f"ocpgeo_plan_{number}_density")
    _add_settings(root, summary, code)
    with zipfile.ZipFile(path, "w") as archive:
        member = zipfile.ZipInfo(f"{path.stem}.qgs")  # undated, so equal projects are equal files
        member.external_attr = 0o644 << 16
        archive.writestr(member, tostring(root, "utf-8"), zipfile.ZIP_DEFLATED)


def _metric_code(bbox: Sequence[float]) -> int:
    """Pick the area's UTM zone, or a polar grid, so that QGIS measures and draws in metres."""
    lon, lat = wrap_deg((bbox[0] + bbox[2]) / 2), (bbox[1] + bbox[3]) / 2
    if not -80 <= lat <= 84:
        return 5041 if lat > 0 else 5042
    return (32601 if lat >= 0 else 32701) + int((lon + 180) // 6)


def _group_title(summary: words.Summary) -> str:
    title, name = wording.plan_title(summary), summary["plan"]
    return title if title == name else f"{name}: {title}"


def _checked(is_on: bool) -> str:
    return "Qt::Checked" if is_on else "Qt::Unchecked"


def _add_crs(parent: Element, code: int) -> None:
    system = add(parent, "spatialrefsys")
    add(system, "wkt", pyproj.CRS.from_epsg(code).to_wkt())
    add(system, "authid", f"EPSG:{code}")


def _add_layer(
    group: Element, layers: Element, style: Element, key: str, title: str, source: str, is_on: bool
) -> Element:
    assert len(key) > 10  # QGIS 3.22 ignores a shorter id
    is_raster = source.endswith(".tif")
    provider = "gdal" if is_raster else "ogr"
    place = {"source": source, "providerKey": provider, "expanded": 0}
    add(group, "layer-tree-layer", id=key, name=title, checked=_checked(is_on), **place)
    labelled = style.get("labelsEnabled", "0")
    layer = add(
        layers, "maplayer", type="raster" if is_raster else "vector", labelsEnabled=labelled
    )
    for tag, text in (("id", key), ("datasource", source), ("layername", title)):
        add(layer, tag, text)
    add(layer, "provider", provider, encoding="UTF-8")
    layer.extend(style)
    return layer


def _add_vector(
    group: Element, layers: Element, result: Result, name: str, source: str, key: str
) -> None:
    model = model_of(result.summary)
    title, is_on = (model.layers[name].title, True) if name in model.layers else STACK[name]
    if name == "streets" and not result.summary:  # each plan has them too, by the share seen
        is_on = False
    if name == "blind" and not model.aims_at_street:
        is_on = False
    own = result.layers[name]
    style = style_of(name, list(own.fields), result.summary)
    layer = _add_layer(group, layers, style, key, title, source, is_on)
    layer.set("geometry", _GEOMETRIES[own.geometry_type.removeprefix("Multi")])
    layer.set("wkbType", own.geometry_type)
    _add_crs(add(layer, "srs"), _LONLAT)


def _add_density(group: Element, layers: Element, plan: Result, key: str) -> None:
    from rasterio import MemoryFile

    style, source = fromstring(plan.files[DENSITY_STYLE]), f"./{plan.name}/density.tif"
    layer = _add_layer(group, layers, style, key, "Incident density", source, True)
    with MemoryFile(plan.files["density.tif"]) as memory, memory.open() as raster:
        add(add(add(layer, "srs"), "spatialrefsys"), "wkt", raster.crs.to_wkt())


def _add_settings(root: Element, summary: words.Summary, code: int) -> None:
    west, south, east, north = summary["bbox"]
    to_metres = pyproj.Transformer.from_crs(_LONLAT, code, always_xy=True).transform
    x, y = to_metres([west, west, east, east], [south, north, south, north])
    margin_m = _MARGIN_SHARE * max(max(x) - min(x), max(y) - min(y))
    view = {"xmin": min(x) - margin_m, "ymin": min(y) - margin_m}
    view |= {"xmax": max(x) + margin_m, "ymax": max(y) + margin_m}
    canvas = add(root, "mapcanvas", name="theMapCanvas")
    add(canvas, "units", "meters")
    extent = add(canvas, "extent")
    for edge, value in view.items():
        add(extent, edge, value)
    _add_crs(add(canvas, "destinationsrs"), code)
    _add_crs(add(add(root, "ProjectViewSettings"), "DefaultViewExtent", **view), code)
    properties = add(root, "properties")
    for scope, key, kind, value in (
        ("Paths", "Absolute", "bool", "false"),
        ("SpatialRefSys", "ProjectionsEnabled", "int", 1),
        ("Measure", "Ellipsoid", "QString", "EPSG:7030"),
        ("Measurement", "DistanceUnits", "QString", "meters"),
    ):
        add(add(properties, scope), key, value, type=kind)
    metadata = add(root, "projectMetadata")
    add(metadata, "title", wording.title(summary))
    add(metadata, "abstract", words.NOT_PUBLIC)

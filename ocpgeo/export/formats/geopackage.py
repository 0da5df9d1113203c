"""One GeoPackage with every layer of an area, and their QGIS styles."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.errors import OcpgeoError
from ocpgeo.core.unique import numbered
from ocpgeo.core.words import NOT_PUBLIC
from ocpgeo.export.qgis.styles import qml_for
from ocpgeo.export.result.results import Result

# Version 1.2 opens without a warning in every QGIS 3.
_FORMAT: dict[str, Any] = {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}
# SQLite would keep a journal and wait for the disk after every layer. But the file is used only
# once it is whole, and its folder is synced then.
_IN_HASTE = {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "MEMORY"}
_DESCRIBED = {"DESCRIPTION": NOT_PUBLIC}
_UTC = 100  # GDAL's code for the zone. The standard asks for a time that ends in Z
_ARROW_TYPES = {str: "string", bool: "bool", int: "int64", float: "double"}


def table_names(results: Sequence[Result]) -> dict[tuple[str, str], str]:
    """Name the table of each layer of each result."""
    layers = [(result.name, layer) for result in results for layer in result.layers]
    # GeoPackage reserves table names that start with gpkg, and SQLite those with sqlite_.
    names = numbered(
        f"plan_{name}" if name.lower().startswith(("gpkg", "sqlite_", "rtree_")) else name
        for name in map("_".join, layers)
    )
    return dict(zip(layers, names, strict=True))


def write_geopackage(results: Sequence[Result], path: Path) -> None:
    import pyarrow
    import pyogrio

    layers = [(result, layer) for result in results for layer in result.layers.values()]
    names = list(table_names(results).values())
    for name, (_, layer) in zip(names, layers, strict=True):
        columns = {
            key: pyarrow.array(values, pyarrow.type_for_alias(_ARROW_TYPES[layer.field_type(key)]))
            for key, values in layer.fields.items()
        }
        columns["geom"] = pyarrow.array(shapely.to_wkb(layer.geometry), pyarrow.binary())
        with _writing(path):
            shape = {
                "geometry_name": "geom",
                "geometry_type": layer.geometry_type,
                "crs": "EPSG:4326",
            }
            pyogrio.write_arrow(
                pyarrow.table(columns),
                path,
                layer=name,
                layer_options=_DESCRIBED,
                **shape,
                **_FORMAT,
            )

    def text(values: str | list[str]) -> np.ndarray:
        return np.full(len(names), values, dtype=object)

    styles = {
        "f_table_catalog": text(""),
        "f_table_schema": text(""),  # QGIS finds no style where this is null
        "f_table_name": text(names),
        "f_geometry_column": text("geom"),
        "styleName": text("ocpgeo"),
        "styleQML": text(
            [qml_for(layer.name, list(layer.fields), r.summary) for r, layer in layers]
        ),
        "styleSLD": text(""),
        "useAsDefault": np.ones(len(names), dtype=bool),
        "description": text(""),
        "owner": text(""),
        "ui": text(""),
        "update_time": np.full(len(names), np.datetime64("now", "ms")),
    }
    with _writing(path):
        table: dict[str, Any] = {"layer": "layer_styles", "layer_options": {"FID": "id"}}
        table["gdal_tz_offsets"] = {"update_time": np.full(len(names), _UTC)}
        pyogrio.raw.write(path, None, list(styles.values()), list(styles), **table, **_FORMAT)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    import pyogrio

    before = {name: pyogrio.get_gdal_config_option(name) for name in _IN_HASTE}
    pyogrio.set_gdal_config_options(_IN_HASTE)
    try:
        yield
    except RuntimeError as error:
        raise OcpgeoError(f"Cannot write {path.name}: {error}. Is the disk full?") from None
    finally:
        pyogrio.set_gdal_config_options(before)

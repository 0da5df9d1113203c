"""One GeoPackage with every layer of an area, and their QGIS styles."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.errors import OcpgeoError
from ocpgeo.core.unique import numbered
from ocpgeo.export.layer import field_type
from ocpgeo.export.qgis.styles import qml_for
from ocpgeo.export.results import Result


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
    layers = [(result, layer) for result in results for layer in result.layers.values()]
    names = list(table_names(results).values())
    for name, (_, layer) in zip(names, layers, strict=True):
        columns: dict[str, np.ndarray] = {
            key: np.array(values, dtype=_dtype(key)) for key, values in layer.fields.items()
        }
        _write(
            path,
            name,
            shapely.to_wkb(layer.geometry),
            columns,
            geometry_type=layer.geometry_type,
            crs="EPSG:4326",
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
    _write(path, "layer_styles", None, styles, layer_options={"FID": "id"})


def _dtype(field: str) -> type:
    return object if field_type(field) is str else field_type(field)


def _write(
    path: Path, name: str, wkb: np.ndarray | None, columns: dict[str, np.ndarray], **options: Any
) -> None:
    import pyogrio

    try:
        # Version 1.2 opens without a warning in every QGIS 3.
        pyogrio.raw.write(
            path,
            wkb,
            list(columns.values()),
            list(columns),
            layer=name,
            driver="GPKG",
            dataset_options={"VERSION": "1.2"},
            **options,
        )
    except RuntimeError as error:
        raise OcpgeoError(f"Cannot write {path.name}: {error}. Is the disk full?") from None

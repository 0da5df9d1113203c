"""Vector files through GDAL: GeoJSON, GeoPackage, Shapefile, File Geodatabase, KML, DXF."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import listed
from ocpgeo.sources.formats.descriptions import with_described_attributes
from ocpgeo.sources.formats.drawings import is_drawing, without_annotations
from ocpgeo.sources.formats.local_only import NO_NETWORK, require_local, require_no_address
from ocpgeo.sources.formats.sheet import Sheet, cell_text
from ocpgeo.sources.formats.text import first_bytes, is_geodatabase, zip_members

_PACKED_SUFFIXES = (".shp", ".kml", ".gpkg", ".geojson", ".dxf", ".gml", ".fgb")
_SUFFIX_BY_CONTENT = {
    rb"^PK": "",
    rb"^SQLite format 3\0[\s\S]{52}GP": ".gpkg",
    rb"<kml\b": ".kml",
    rb"opengis\.net/gml": ".gml",
    rb"(?m)^\s*0\s+SECTION\b": ".dxf",
}
# GDAL gives these to every placemark, and they mean nothing to its author.
_KML_FIELDS = ("id", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")


def read_vector(source: InputFile, content: bytes | None = None) -> Sheet:
    """Read a file's features, or those of its `content` if that had to be unpacked or decoded."""
    suffix = source.file.suffix.lower()
    try:
        with _offline(), warnings.catch_warnings(), TemporaryDirectory() as scratch:
            warnings.simplefilter("ignore")  # GDAL's remarks on ids and ring order
            datasets, is_kml = _datasets(source, content, Path(scratch))
            layers = [
                _read_layer(dataset, layer, source)
                for dataset, layer in _layers(datasets, source, is_kml)
            ]
    except (RuntimeError, UnicodeError) as error:
        beside = "Keep the .shx, .dbf and .prj files beside it"
        hint = beside if suffix == ".shp" else "Export it again, as GeoJSON or GeoPackage"
        cause = re.sub(r"'?/vsimem/\w+'?", "it is", str(error).split(";")[0])[:200].rstrip(".")
        raise InputError(
            f"{source.name} cannot be read as a vector file: {cause}. {hint}."
        ) from None
    sheet = _joined(layers, hidden=_KML_FIELDS if is_kml else ())
    if is_drawing(sheet):
        return without_annotations(sheet, source)
    return with_described_attributes(sheet, may_be_lines=is_kml)


def _read_layer(dataset: Any, layer: str | None, source: InputFile) -> Any:
    read = partial(pyogrio.raw.read, dataset, layer=layer, force_2d=True, datetime_as_string=True)
    if source.file.suffix.lower() not in (".shp", ".zip", ".dbf"):
        return read()
    try:
        return read(encoding=source.encoding)
    except UnicodeDecodeError as error:
        if error.reason != "unexpected end of data":
            raise
    # A Shapefile cuts names and values by bytes, so it can split a letter, as in "Bearing (°)".
    meta, ids, wkb, values = read(encoding="ISO-8859-1")
    mended = np.frompyfunc(_as_whole_utf8, 1, 1)
    values = [mended(each) if each.dtype == object else each for each in values]
    return meta | {"fields": mended(meta["fields"])}, ids, wkb, values


def _as_whole_utf8(value: object) -> object:
    is_text = isinstance(value, str)
    return str(value).encode("latin-1").decode(errors="ignore") if is_text else value


@contextmanager
def _offline() -> Iterator[None]:
    before = {key: pyogrio.get_gdal_config_option(key) for key in NO_NETWORK}
    pyogrio.set_gdal_config_options(NO_NETWORK)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _datasets(source: InputFile, content: bytes | None, scratch: Path) -> tuple[list[Any], bool]:
    """List what GDAL is to open, and say whether it is KML."""
    path = source.file
    if is_geodatabase(path):
        return [path], False
    head = first_bytes(path) if content is None else content[:4096]
    if content is not None and head.startswith(b"{"):
        return [content], False
    suffix = next((end for mark, end in _SUFFIX_BY_CONTENT.items() if re.search(mark, head)), "")
    # GDAL goes by the name for these formats, and leaves a file of its own beside a GML file.
    if content is not None or suffix == ".gml" or suffix not in ("", path.suffix.lower()):
        path = scratch / f"{path.name.partition('.')[0] or 'layer'}{suffix}"
        path.write_bytes(source.file.read_bytes() if content is None else content)
        require_no_address(path.read_bytes(), source.name)
    if not head.startswith(b"PK"):
        return [require_local(path)], suffix == ".kml"
    names = zip_members(path)
    inside = [name for name in names if name.lower().endswith(_PACKED_SUFFIXES)]
    inside += sorted({n.rpartition("/")[0] for n in names if n.lower().endswith(".gdbtable")})
    is_kml = bool(inside) and all(name.lower().endswith(".kml") for name in inside)
    return [f"/vsizip/{{{path}}}/{name}" for name in inside], is_kml


def _layers(datasets: list[Any], source: InputFile, is_kml: bool) -> list[tuple[Any, str | None]]:
    if datasets and isinstance(datasets[0], bytes):
        return [(datasets[0], None)]
    every = [
        (dataset, str(name), geometry_type)
        for dataset in datasets
        for name, geometry_type in np.reshape(pyogrio.list_layers(dataset), (-1, 2))
    ]
    names = [name for _, name, _ in every]
    if names == ["entities"]:  # a drawing, whose own layers are told apart later
        return [(every[0][0], None)]
    named = [each for each in every if each[1] == source.layer]
    if source.layer is None:
        named = [each for each in every if each[2] is not None] or every
    # The folders of a KML file are layers to GDAL, but one drawing to its author.
    if len(named) == 1 or (named and is_kml):
        return [(dataset, name) for dataset, name, _ in named]
    if not every:
        raise InputError(
            f"{source.name} holds no features of its own. Export the layer as GeoPackage or "
            "GeoJSON."
        )
    names = [name for _, name, _ in named or every]
    raise InputError(
        f"{source.name} has the layers {listed(names)}. Name one: {source.line(layer=names[0])}."
    )


def _joined(layers: list[Any], hidden: tuple[str, ...]) -> Sheet:
    fields = [dict(zip(meta["fields"], values, strict=True)) for meta, _, _, values in layers]
    headers = list(dict.fromkeys(name for each in fields for name in each if name not in hidden))
    counts = [len(wkb if wkb is not None else values[0]) for _, _, wkb, values in layers]

    def read_column(at: int) -> list[str]:
        return [
            cell_text(value)
            for each, count in zip(fields, counts, strict=True)
            for value in (each[headers[at]].tolist() if headers[at] in each else [None] * count)
        ]

    sheet = Sheet(headers, read_column, range(1, sum(counts) + 1))
    if hidden:
        filled = [name if any(sheet.cells(at)) else "" for at, name in enumerate(headers)]
        sheet = replace(sheet, headers=filled)
    if any(wkb is None for _, _, wkb, _ in layers):
        return sheet
    geometry = [each for _, _, wkb, _ in layers for each in shapely.from_wkb(wkb, on_invalid="fix")]
    return replace(sheet, geometry=shapes(geometry), crs=layers[0][0]["crs"])

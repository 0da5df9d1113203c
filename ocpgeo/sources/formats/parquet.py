"""GeoParquet, as Overture Maps publishes it. The GDAL that pyogrio ships cannot read it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow
import shapely
from pyarrow import parquet

from ocpgeo.core.arrays import shapes
from ocpgeo.core.errors import InputError
from ocpgeo.sources.formats.sheet import Sheet, cell_text


def read_parquet(path: Path) -> Sheet:
    with _opened(path) as file:
        schema, numbers = file.schema_arrow, range(1, file.metadata.num_rows + 1)
        geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
        typed = _typed_as_geometry(file)
        name = geo.get("primary_column", next(iter(typed), "geometry"))
        described = geo.get("columns", {}).get(name, {})
        if described.get("encoding", "WKB").upper() != "WKB":
            raise ValueError("it has no geometry column in WKB")
        geometry = None
        if name in schema.names and not pyarrow.types.is_string(schema.field(name).type):
            wkb = shapes(file.read([name])[name].to_pylist())
            geometry = shapely.force_2d(shapely.from_wkb(wkb, on_invalid="fix"))
    headers = [
        field.name
        for field in schema
        if not pyarrow.types.is_nested(field.type) and (geometry is None or field.name != name)
    ]

    def read_column(at: int) -> list[str]:
        with _opened(path) as file:
            return list(map(cell_text, file.read([headers[at]])[0].to_pylist()))

    crs = described.get("crs") or typed.get(name)
    crs = json.dumps(crs) if isinstance(crs, dict) else crs
    return Sheet(headers, read_column, numbers, geometry=geometry, crs=crs)


def _typed_as_geometry(file: parquet.ParquetFile) -> dict[str, Any]:
    """Find the columns of Parquet's own geometry types, or GeoArrow's, each with its system."""
    described = {
        field.name: field.metadata.get(b"ARROW:extension:metadata") or "{}"
        for field in file.schema_arrow
        if (field.metadata or {}).get(b"ARROW:extension:name") == b"geoarrow.wkb"
    }
    described |= {
        column.path: column.logical_type.to_json()
        for column in file.schema
        if str(column.logical_type).startswith(("Geometry", "Geography"))
    }
    return {name: _crs_in(json.loads(text).get("crs"), file) for name, text in described.items()}


def _crs_in(given: Any, file: parquet.ParquetFile) -> Any:
    """Resolve the two forms that Parquet adds to PROJ's: a number, and a key of the metadata."""
    if not isinstance(given, str):
        return given
    if code := re.fullmatch(r"(?:srid:)?(\d+)", given):
        return f"EPSG:{code[1]}" if int(code[1]) else None
    stored = (file.metadata.metadata or {}).get(given.removeprefix("projjson:").encode())
    return stored.decode() if stored else given


@contextmanager
def _opened(path: Path) -> Iterator[parquet.ParquetFile]:
    try:
        with parquet.ParquetFile(path) as file:
            yield file
    except (
        pyarrow.ArrowException,
        shapely.errors.ShapelyError,
        OSError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{path.name} cannot be read as GeoParquet: {str(error)[:200].rstrip('.')}. "
            "Save it as GeoPackage or with WKB geometry, or download it again if it is damaged."
        ) from None

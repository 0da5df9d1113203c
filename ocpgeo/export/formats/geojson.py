"""GeoJSON as RFC 7946 has it, one feature to a line."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import shapely

from ocpgeo.core.arrays import Floats, Shapes, batches, shapes
from ocpgeo.export.result.layer import Layer, grouped, nested_corners

_FEATURE = b'{"type":"Feature",'  # which no text can hold, since its quotes would be escaped
_FEATURES_AT_ONCE = 2000


def write_geojson(layer: Layer, path: Path) -> None:
    rows = layer.rows()
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","features":[\n')
        for some in batches(len(layer), _FEATURES_AT_ONCE):
            geometries = _geometries(layer.geometry[some], layer.geometry_type)
            features = [
                {"type": "Feature", "properties": row, "geometry": geometry}
                for geometry, row in zip(geometries, rows, strict=False)
            ]
            text = as_json(features)[1:-1].replace(b"," + _FEATURE, b",\n" + _FEATURE)
            file.write(b",\n" + text if some.start else text)
        file.write(b"\n]}\n")


def as_json(value: Any) -> bytes:
    try:
        return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:  # a name may hold half of a character
        text = json.dumps(
            value, ensure_ascii=False, separators=(",", ":"), default=np.ndarray.tolist
        )
        return text.encode(errors="replace")


def corner_texts(corners: Floats | list[list[float]]) -> list[str]:
    """Write each corner as "longitude,latitude". A JSON encoder is the quickest way to."""
    text = as_json(corners).decode()
    if "e" in text or not len(corners):  # an exponent, within metres of the equator or Greenwich
        return [f"{lon:.7f},{lat:.7f}" for lon, lat in corners]
    return text[2:-2].split("],[")


def _geometries(geometry: Shapes, geometry_type: str) -> list[dict[str, Any]]:
    corners = shapely.get_coordinates(geometry)
    if geometry_type == "Point":
        nested = corners.tolist()
    elif geometry_type == "LineString":
        nested = grouped(corners, shapely.get_num_coordinates(geometry))
    else:
        nested = nested_corners(geometry, corners)
        if geometry_type == "MultiLineString":
            nested = [[line for (line,) in parts] for parts in nested]
    return [{"type": geometry_type, "coordinates": own} for own in nested]


def read_geojson(path: Path, geometry_type: str = "", fields: Sequence[str] = ()) -> Layer:
    """A layer that `write_geojson` wrote. An empty file does not tell its type and fields."""
    content = path.read_bytes()
    rows = [feature["properties"] for feature in orjson.loads(content)["features"]]
    geometry = shapes(shapely.get_parts(shapely.from_geojson(content))) if rows else shapes([])
    return Layer(
        path.stem,
        geometry_type or (geometry[0].geom_type if rows else "Point"),
        geometry,
        {name: [row.get(name) for row in rows] for name in fields or (rows[0] if rows else ())},
    )

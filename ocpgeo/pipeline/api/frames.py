"""Tables and shapes in memory, saved as the files that they stand for."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.runtime.atomic import replacing


def is_frame(value: object) -> bool:
    """Test for a shape, a pandas table or a GeoSeries, without importing pandas."""
    is_table = hasattr(value, "to_csv") and (hasattr(value, "columns") or hasattr(value, "crs"))
    return is_table or isinstance(value, shapely.Geometry)


def as_files(value: Any, folder: Path, key: str = "", has_crs_key: bool = False) -> Any:
    """Copy a recipe's values, with a file in `folder` in place of each table or shape."""
    if is_frame(value):
        if not has_crs_key:
            _require_a_crs(value, key)
        content, suffix = _content(value)
        # Filed by content, so that the cache and the stored plans know it again.
        path = folder / hashlib.sha256(content).hexdigest()[:16] / f"{key or 'table'}{suffix}"
        if not path.exists():
            with replacing(path) as scratch:
                scratch.write_bytes(content)
        return path.resolve()
    if isinstance(value, Mapping):
        has_crs_key = any(str(name).split(".")[-1] == "crs" for name in value)
        return {
            name: as_files(each, folder, _file_name(name, key), has_crs_key)
            for name, each in value.items()
        }
    if isinstance(value, list | tuple):
        return (
            type(value)(as_files(each, folder, key) for each in value)
            if type(value) in (list, tuple)
            else value
        )
    return value


def _require_a_crs(frame: Any, key: str) -> None:
    geometry = frame if isinstance(frame, shapely.Geometry) else getattr(frame, "geometry", None)
    if not hasattr(geometry, "bounds") or getattr(geometry, "crs", None):
        return
    if (abs(shapely.get_coordinates(geometry)) > (360, 90)).any():
        raise InputError(
            f"The shapes for '{key}' are not in longitude and latitude, and have no coordinate "
            "system. Give a GeoDataFrame, and call set_crs on it first."
        )


def _file_name(key: object, outer: str) -> str:
    """Name a file after its key, which is how messages will speak of it."""
    words = [word for word in str(key).split(".") if word != "file"]
    return re.sub(r"\W+", "-", words[-1])[:60] if words else outer


def _content(frame: Any) -> tuple[bytes, str]:
    if isinstance(frame, shapely.Geometry):
        feature = {"type": "Feature", "properties": {}, "geometry": frame.__geo_interface__}
        return json.dumps({"type": "FeatureCollection", "features": [feature]}).encode(), ".geojson"
    if not hasattr(frame, "columns"):
        frame = frame.to_frame("geometry").set_geometry("geometry")
    unnamed = [name is None or name in frame.columns for name in frame.index.names]
    frame = frame.reset_index(drop=any(unnamed))
    if getattr(frame, "active_geometry_name", None) is None:
        return frame.to_csv(index=False).encode(), ".csv"
    frame = frame.to_crs(4326) if frame.crs else frame
    return frame.to_json(drop_id=True, default=str).encode(), ".geojson"

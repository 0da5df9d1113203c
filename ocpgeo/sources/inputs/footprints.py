"""The footprints that were downloaded from Overture."""

from pathlib import Path
from typing import Any

import pyarrow
import shapely
from pyarrow import parquet

from ocpgeo.core.arrays import shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.polygons import polygons_of, repaired
from ocpgeo.core.model.mapdata import Structure, Structures
from ocpgeo.sources.osm.tags import blocks_sight

# A height that a machine estimated can be less than any house has.
_HEIGHTS_M, _FLOORS = (2.5, 1000), (1, 200)


def read_footprints(path: Path, area: Area) -> Structures:
    """Read the buildings that have walls above the ground, as single polygons."""
    try:
        with parquet.ParquetFile(path) as file:
            rows = [row for row in file.read().to_pylist() if blocks_sight(_as_tags(row))]
        outlines = shapely.from_wkb(shapes(row["geometry"] for row in rows), on_invalid="fix")
        polygons, row_of = polygons_of(repaired(area.frame.project(shapely.force_2d(outlines))))
    except (pyarrow.ArrowException, shapely.errors.ShapelyError, OSError, KeyError) as error:
        raise InputError(f"The downloaded footprints cannot be read: {error}.") from None
    return Structures(polygons, [_structure(rows[at]) for at in row_of.tolist()])


def _as_tags(row: dict[str, Any]) -> dict[str, str]:
    tags = {"building": row["class"] or "yes", "layer": str(row["level"] or 0)}
    if row["height"] or row["num_floors"]:
        tags["height"] = "known"
    return tags | {"location": "underground"} if row["is_underground"] else tags


def _structure(row: dict[str, Any]) -> Structure:
    def within(key: str, least: float, most: float) -> float | None:
        return row[key] if row[key] is not None and least <= row[key] <= most else None

    return Structure(
        height_m=within("height", *_HEIGHTS_M),
        levels=within("num_floors", *_FLOORS),
        min_height_m=within("min_height", *_HEIGHTS_M),
        min_levels=within("min_floor", *_FLOORS),
        layer=row["level"] or 0,
        is_skyway=row["class"] == "bridge_structure",
    )

"""A written plan as it was made, whatever the user has done to its layers since."""

import csv
import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pydantic import TypeAdapter

from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.words import Summary
from ocpgeo.export.formats.geojson import as_json
from ocpgeo.export.result.folders import is_as_written
from ocpgeo.export.result.layer import Layer
from ocpgeo.export.result.results import read_summary
from ocpgeo.export.result.schedule import as_it_was

AS_MADE = ".cameras.json"


@dataclass(frozen=True)
class StoredCamera:
    camera_id: str
    site_id: str
    type: str
    longitude: float
    latitude: float
    bearing_deg: float
    tilt_deg: float
    hfov_deg: float
    height_m: float
    existing: bool
    mount: str
    site_cost: float


class StoredPlan(NamedTuple):
    name: str
    summary: Summary
    cameras: list[InstalledCamera]


_CAMERAS = TypeAdapter(list[StoredCamera])


def as_made(cameras: Layer) -> bytes:
    """Make the file from which a later run reads these cameras."""
    names = [field.name for field in fields(StoredCamera)]
    longitude, latitude = shapely.get_coordinates(cameras.geometry).T.tolist()
    columns = cameras.fields | {"longitude": longitude, "latitude": latitude}
    return as_json(
        [
            dict(zip(names, row, strict=True))
            for row in zip(*(columns[name] for name in names), strict=True)
        ]
    )


def read_stored_plan(folder: Path, frame: Frame) -> StoredPlan | None:
    """Read the plan in a folder. None if there is none, or if it has no cameras."""
    if not is_as_written(folder, "summary.json"):
        return None
    is_at_hand = is_as_written(folder, AS_MADE)
    rows = (
        json.loads((folder / AS_MADE).read_bytes())
        if is_at_hand
        else _of_an_earlier_release(folder)
    )
    if not (stored := _CAMERAS.validate_python(rows)):
        return None
    places = frame.to_metres(np.array([(one.longitude, one.latitude) for one in stored])).tolist()
    same = {field.name for field in fields(StoredCamera)} & {
        f.name for f in fields(InstalledCamera)
    }
    cameras = []
    for one, (x, y) in zip(stored, places, strict=True):
        own = {name: getattr(one, name) for name in same}
        cameras.append(
            InstalledCamera(one.camera_id, folder.name, (x, y), is_built=one.existing, **own)
        )
    return StoredPlan(folder.name, read_summary(folder), cameras)


def _of_an_earlier_release(folder: Path) -> list[dict[str, Any]]:
    """Gather the cameras from the layers, or if the user has edited those, from the schedule."""
    names = ("sites.geojson", "cameras.geojson")
    if all(is_as_written(folder, name) for name in names):
        sites, cameras = (json.loads((folder / name).read_bytes())["features"] for name in names)
        site_of = {site["properties"]["site_id"]: site["properties"] for site in sites}
        return [
            row | {"longitude": x, "latitude": y, "mount": site["mount"], "site_cost": site["cost"]}
            for camera in cameras
            for row, (x, y) in [(camera["properties"], camera["geometry"]["coordinates"])]
            for site in [site_of[row["site_id"]]]
        ]
    if not is_as_written(folder, "schedule.csv"):
        return []
    with (folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [{key: as_it_was(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    # The first camera of a site bears its cost.
    cost = {
        row["site_id"]: row["site_cost"]
        for row in sorted(rows, key=lambda r: float(r["site_cost"]))
    }
    return [
        row | {"existing": row["status"] == "installed", "site_cost": cost[row["site_id"]]}
        for row in rows
    ]

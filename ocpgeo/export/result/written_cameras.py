"""A written plan's cameras as they were made, even if the user has since edited their layer."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np

from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.export.result.folders import is_as_written


def read_written_cameras(folder: Path, frame: Frame) -> list[InstalledCamera]:
    """Read the schedule, or else the layers. If the user edited both, there are no cameras."""
    rows = _scheduled(folder) or _drawn(folder)
    lonlat = np.array([(row["longitude"], row["latitude"]) for row in rows], dtype=float)
    places = frame.to_metres(lonlat).tolist() if rows else []
    site_cost: dict[str, float] = {}
    for row in rows:  # the first camera of a site bears its cost
        site_cost[row["site_id"]] = max(site_cost.get(row["site_id"], 0.0), float(row["site_cost"]))
    return [
        InstalledCamera(
            id=row["camera_id"],
            origin=folder.name,
            xy=(x, y),
            site_id=row["site_id"],
            type=row["type"],
            bearing_deg=float(row["bearing_deg"]),
            tilt_deg=float(row["tilt_deg"]),
            hfov_deg=float(row["hfov_deg"]),
            height_m=float(row["height_m"]),
            is_built=row["status"] == "installed",
            mount=row["mount"],
            site_cost=site_cost[row["site_id"]],
        )
        for row, (x, y) in zip(rows, places, strict=True)
    ]


def _scheduled(folder: Path) -> list[dict[str, Any]]:
    if not is_as_written(folder, "schedule.csv"):
        return []
    with (folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        return [
            {name: cell.removeprefix("'") for name, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def _drawn(folder: Path) -> list[dict[str, Any]]:
    names = ("sites.geojson", "cameras.geojson")
    if not all(is_as_written(folder, name) for name in names):
        return []
    sites, cameras = (json.loads((folder / name).read_bytes())["features"] for name in names)
    site_of = {site["properties"]["site_id"]: site["properties"] for site in sites}
    return [
        row
        | dict(zip(("longitude", "latitude"), camera["geometry"]["coordinates"], strict=True))
        | {
            "status": "installed" if row["existing"] else "new",
            "mount": site_of[row["site_id"]]["mount"],
            "site_cost": site_of[row["site_id"]]["cost"],
        }
        for camera in cameras
        for row in [camera["properties"]]
    ]

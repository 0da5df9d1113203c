"""Sight lines through a scene made from lidar, against a plain march through its rasters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj
import rasterio

from benchmarks.running import Row, cached, data_folder, python
from ocpgeo.sight.rays.viewer import Viewer

_EYE_M, _TARGET_M, _RANGE_M = 5.0, 1.5, 60.0
_OPEN_GROUND_M = 0.5  # eyes and targets stand where nothing is taller than this
_STEP_M = 0.1


@dataclass(frozen=True)
class Survey:
    box: tuple[float, float, float, float]
    surface: str
    ground: str
    canopy: str | None
    footprints: str  # the rest of a recipe's table for the file


SURVEYS = {
    "delft": Survey(
        (4.3648, 52.0106, 4.3686, 52.0127),
        "dsm.tif",
        "dtm.tif",
        None,
        'bgt.gpkg",layer="buildings"',
    ),
    "gothenburg": Survey(
        (11.9618, 57.7062, 11.9657, 57.7082),
        "DSM_KRbig.tif",
        "DEM_KRbig.tif",
        "CDSM_KRbig.tif",
        'buildings.shp"',
    ),
}


def lidar_rows(scratch: Path) -> Iterator[Row]:
    for name in SURVEYS:
        for has_footprints in (True, False):
            data = scratch / f"{name}-{has_footprints}"
            ours, marched = clear_lines(data_folder(), name, data, has_footprints)
            agree = (ours == marched).mean()
            yield (
                *(name, "lidar and footprints" if has_footprints else "lidar alone", ""),
                *(f"{ours.mean():.1%} of lines clear", f"{marched.mean():.1%}; {agree:.1%} agree"),
            )


def clear_lines(
    real_data: Path, name: str, data: Path, has_footprints: bool, eyes: int = 300
) -> tuple[np.ndarray, np.ndarray]:
    """Judge random lines between open places in both ways, with crowns taken as solid."""
    survey, folder = SURVEYS[name], real_data / "lidar" / name
    with rasterio.open(folder / survey.surface) as raster:
        crs, place = raster.crs, raster.transform
    top_m, ground_m = _cells(folder / survey.surface), _cells(folder / survey.ground)
    if survey.canopy:
        top_m = np.fmax(top_m, ground_m + _cells(folder / survey.canopy))
    row, column = np.nonzero(top_m - ground_m < _OPEN_GROUND_M)
    xy = np.array(rasterio.transform.xy(place, row, column)).T
    lonlat = np.transpose(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*xy.T))
    inside = np.flatnonzero(((lonlat > survey.box[:2]) & (lonlat < survey.box[2:])).all(axis=1))

    viewer = _viewer(folder, survey, data, has_footprints, lonlat[inside[len(inside) // 2]])
    local_xy, random = viewer.scene.frame.to_metres(lonlat), np.random.default_rng(0)
    cell, floor_m = np.column_stack([row, column]) + 0.5, ground_m[row, column]
    ours, marched = [], []
    for eye in random.choice(inside, eyes):
        ends = random.choice(inside[np.hypot(*(xy[inside] - xy[eye]).T) <= _RANGE_M], 50)
        eye_z, end_z = floor_m[eye] + _EYE_M, floor_m[ends] + _TARGET_M
        targets = np.column_stack([local_xy[ends], end_z])
        ours.append(viewer.blockers(np.append(local_xy[eye], eye_z), targets) == 0)
        share = np.linspace(0, 1, round(_RANGE_M / _STEP_M))[:, None]
        passed = (cell[eye] + share[..., None] * (cell[ends] - cell[eye])).astype(int)
        is_under = top_m[passed[..., 0], passed[..., 1]] > eye_z + share * (end_z - eye_z)
        marched.append(~is_under.any(axis=0))
    return np.concatenate(ours), np.concatenate(marched)


def _cells(path: Path) -> np.ndarray:
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).astype(float).filled(np.nan)


def _viewer(
    folder: Path, survey: Survey, data: Path, has_footprints: bool, open_lonlat: np.ndarray
) -> Viewer:
    """Make the scene with the command. The surveys have no map, so one short street is drawn."""
    data.mkdir(parents=True)
    lon, lat = open_lonlat
    (data / "cameras.csv").write_text(f"lon,lat,bearing\n{lon},{lat},0\n")
    (data / "map.osm").write_text(
        f'<osm version="0.6"><node id="1" lon="{lon}" lat="{lat}"/>'
        f'<node id="2" lon="{lon}" lat="{lat + 2e-5}"/><way id="1"><nd ref="1"/><nd ref="2"/>'
        '<tag k="highway" v="residential"/></way></osm>'
    )
    keys = [f'surface="{folder / survey.surface}"']
    keys += [f'canopy="{folder / survey.canopy}"'] if survey.canopy else []
    keys += [f'buildings={{file="{folder}/{survey.footprints}}}'] if has_footprints else []
    python(
        *("-m", "ocpgeo", "audit", "survey", f"--bbox={','.join(map(str, survey.box))}"),
        *("--offline", "--data", data, "--osm", data / "map.osm", "--dem", folder / survey.ground),
        *("--cameras", data / "cameras.csv", *(f"--set=scene.{key}" for key in keys)),
    )
    crowns = cached(data, "survey", "trees")
    solid = replace(crowns, bottom_m=crowns.bottom_m - 1000)
    return Viewer(replace(cached(data, "survey", "scene"), crowns=solid))

"""The line-of-sight kernel against gdal_viewshed, on Monaco's terrain."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.running import AREAS, Row, data_folder
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.grid import Grid
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.recipe import AreaSettings, RasterFile, SceneSettings
from ocpgeo.sight.rays.viewer import Viewer
from ocpgeo.sight.scene.solids import build_scene
from ocpgeo.sources.inputs.elevation import read_terrain

CELL_M, RANGE_M = 5.0, 400.0


def agreement(data: Path, scratch: Path, observers: int) -> dict[str, float]:
    """Shares of the cells within range of random observers 5 m up, for targets 1.5 m up."""
    area = Area.from_box(AreaSettings(bbox=AREAS["monaco"][0]).bbox)
    grid = Grid.over(area.outline.bounds, CELL_M)
    xy = grid.xy(np.arange(grid.rows * grid.columns))
    heights_m = (
        read_terrain([RasterFile(file=data / "dem/N43E007.hgt")], area)
        .at(xy)
        .reshape(grid.rows, -1)
    )
    terrain = Terrain(heights_m, grid.west_m, grid.south_m, CELL_M, CELL_M)
    viewer = Viewer(build_scene(area.frame, terrain, SceneSettings()))
    place = rasterio.Affine(CELL_M, 0, xy[0, 0] - CELL_M / 2, 0, -CELL_M, xy[-1, 1] + CELL_M / 2)
    profile = {"count": 1, "dtype": "float64", "height": grid.rows, "width": grid.columns}
    with rasterio.open(
        scratch / "dem.tif", "w", transform=place, crs=area.frame.crs.to_wkt(), **profile
    ) as raster:
        raster.write(heights_m[::-1], 1)

    own, theirs = [], []
    on_land = np.flatnonzero(heights_m.ravel() > 5)
    for node in np.random.default_rng(0).choice(on_land, observers):
        x, y = xy[node]
        options = f"-q -oz 5 -tz 1.5 -cc 0 -ox {x} -oy {y}".split()
        subprocess.run(
            ["gdal_viewshed", *options, scratch / "dem.tif", scratch / "seen.tif"],
            check=True,
            capture_output=True,
        )
        near = np.flatnonzero(np.hypot(*(xy - (x, y)).T) <= RANGE_M)
        with rasterio.open(scratch / "seen.tif") as raster:
            theirs.append(raster.read(1)[::-1].ravel()[near] > 0)
        targets = np.column_stack([xy[near], heights_m.ravel()[near] + 1.5])
        own.append(viewer.blockers(np.array([x, y, heights_m.ravel()[node] + 5]), targets) == 0)
    ours, gdal = np.concatenate(own), np.concatenate(theirs)
    return {
        "cells": len(ours),
        "seen": ours.mean(),
        "agree": (ours == gdal).mean(),
        "only ours": (ours & ~gdal).mean(),
        "only GDAL": (gdal & ~ours).mean(),
    }


def viewshed(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "observers", "cells", "seen", "agree", "seen only by ocpgeo", "only by GDAL"
    if shutil.which("gdal_viewshed"):
        cells, *shares = agreement(data_folder(), scratch, 30).values()
        yield 30, f"{cells:,}", *(f"{share:.2%}" for share in shares)

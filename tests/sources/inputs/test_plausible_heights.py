"""Rasters and tags whose values can be read, but not believed."""

import numpy as np
import pytest
import rasterio
import shapely

import ocpgeo
from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import RasterFile
from ocpgeo.core.runtime.notices import collect_warnings
from ocpgeo.sources.inputs.elevation import read_terrain
from ocpgeo.sources.inputs.heights import read_canopy
from tests.support.towns import Town, write_raster

TOWN = Town(half_m=100).road((-90, 0), (90, 0))
LOCAL = "+proj=tmerc +lon_0=10 +lat_0=50 +ellps=WGS84"
EAST = np.mgrid[:60, :60][1]


def raster(folder, values, cell_m=10):
    half_m = len(values) * cell_m / 2
    return write_raster(folder / "r.tif", values, -half_m, half_m, cell_m, LOCAL)


@pytest.mark.parametrize(
    ("values", "unit", "tallest_m", "words"),
    [
        (np.where(EAST > 30, 101, 0), None, 0, "heights of 101 m"),
        (np.select([EAST > 36, EAST > 32], [103, 101], 25), None, 25, "heights of 101 m, 103 m"),
        (np.where(EAST == 30, 250, 25), None, 25, "heights of 250 m"),
        (np.clip((EAST - 22) * 6, 0, 96), None, 96, "trees of up to 96 m"),
        (np.clip((EAST - 22) * 6, 0, 100), "feet", 30.5, None),
        (np.where(EAST > 30, 255, 0), "dm", 25.5, None),
        (np.where(EAST > 30, 55, 0), None, 55, None),
    ],
)
def test_codes_are_not_trees_and_giants_are_doubted(tmp_path, values, unit, tallest_m, words):
    with collect_warnings() as said:
        canopy = read_canopy([RasterFile(file=raster(tmp_path, values), unit=unit)], TOWN.area)
    assert np.nanmax(canopy.above_m) == pytest.approx(tallest_m, abs=0.1)
    assert any(words in each for each in said) if words else not said


def test_a_mapped_wood_of_101_m_is_doubted():
    town = Town()
    town.ring(0, 0, 50, 50, natural="wood", height="101")
    with collect_warnings() as said:
        assert np.isnan(town.mapped().trees.height_m).all()
    assert "height=101 with natural=wood" in said[0]


@pytest.mark.parametrize(
    ("gradient", "unit", "warns"),
    [(0.4, None, True), (0.25, None, True), (0.15, None, False), (0.4, "decimetres", False)],
)
def test_a_street_too_steep_to_drive_is_doubted(tmp_path, one_core, gradient, unit, warns):
    camera = TOWN.geojson(tmp_path / "c.geojson", (shapely.Point(20, 5), {"bearing": 270}))
    settings = {"plans.p": {"model": "audit", "installed": camera, "installer": False}}
    settings |= {"area.dem_unit": unit} if unit else {}
    options = TOWN.options(tmp_path) | {"dem": raster(tmp_path, 2000 + 10 * gradient * EAST)}
    summary = ocpgeo.plan("town", only="p", set=settings, **options)["p"].summary
    assert any("too steep" in each for each in summary["warnings"]) == warns


def test_a_unit_that_the_raster_declares_is_read(tmp_path):
    path = raster(tmp_path, 20_100 + 0 * EAST)
    with pytest.raises(InputError, match="dem_unit"):
        read_terrain([RasterFile(file=path)], TOWN.area)
    with rasterio.open(path, "r+") as dataset:
        dataset.units = ("cm",)
    assert read_terrain([RasterFile(file=path)], TOWN.area).heights_m == pytest.approx(201)


@pytest.mark.parametrize("read", [read_terrain, read_canopy])
def test_an_absurdly_fine_raster_is_refused(tmp_path, read):
    profile = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "uint8", "crs": LOCAL}
    blocks = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    transform = rasterio.Affine(0.002, 0, -200, 0, -0.002, 200)
    rasterio.open(tmp_path / "r.tif", "w", transform=transform, **profile, **blocks).close()
    with pytest.raises(InputError, match=r"0\.002 m across.*resample"):
        read([RasterFile(file=tmp_path / "r.tif")], TOWN.area)


def test_a_small_raster_of_tiny_cells_is_coarsened(tmp_path):
    path = raster(tmp_path, np.full((1000, 1000), 7), cell_m=0.004)
    terrain = read_terrain([RasterFile(file=path)], TOWN.area)
    assert terrain.at(np.zeros((1, 2))) == pytest.approx(7)

"""Buildings and crowns from a surface and its bare ground."""

import numpy as np
import pyproj
import pytest
import shapely

from benchmarks.lidar import SURVEYS, clear_lines
from ocpgeo import InputError
from tests.support.towns import Town, write_raster

CAMERA = [(0, -4, 85, 5)]
TOWN = Town(half_m=100).road((-80, 0), (80, 0)).building(10, 10, 40, 30, height="5")


@pytest.fixture
def rasters(tmp_path):
    """A survey in UTM, whose pixels are turned against the town's frame. It ends at x = 60."""
    to_utm = pyproj.Transformer.from_crs(TOWN.frame.crs, 32633, always_xy=True)
    west, north = np.round(to_utm.transform(-150, 150))
    row, column = np.mgrid[:320, :320] + 0.5
    x, y = to_utm.transform(west + column, north - row, direction="INVERSE")
    above = 17.0 * shapely.contains_xy(shapely.box(10, 10, 40, 30), x, y)
    above += (9 - np.abs(y - 20) / 2) * shapely.contains_xy(shapely.box(-50, 14, -20, 26), x, y)
    rough = np.random.default_rng(0).uniform(0, 3, x.shape)
    above += (9 + rough) * (np.hypot(x + 30, y + 20) < 5)
    ground = 100 + 0.02 * x
    surface = np.where(x < 60, ground + above, -9999)
    return [
        write_raster(tmp_path / name, heights, west, north, 1, "EPSG:32633", nodata=-9999)
        for name, heights in (("dsm.tif", surface), ("dtm.tif", ground), ("chm.tif", above))
    ]


def test_a_surface_gives_heights_roofs_crowns_and_open_land(run, rasters):
    made = run(TOWN, CAMERA, scene={"surface": rasters[0]}, dem=rasters[1])
    buildings = made.layer("network/buildings")
    assert buildings.height_m.tolist() == pytest.approx([17, 8.3], abs=0.4)
    assert buildings.geometry[1].symmetric_difference(shapely.box(-50, 14, -20, 26)).area < 35
    trees = made.layer("network/trees")
    assert trees.union_all().symmetric_difference(shapely.Point(-30, -20).buffer(5)).area < 12
    assert (set(trees.clearance_m), trees.height_m.max()) == ({3}, pytest.approx(12, abs=0.2))
    closed = made.layer("network/closed").union_all()
    assert [closed.contains(shapely.Point(x, -50)) for x in (55, 65)] == [False, True]
    assert "Added 1 roof" in made.warnings


def test_a_surface_needs_its_own_ground(run, rasters):
    with pytest.raises(InputError, match=r"bare ground.*area\.dem"):
        run(TOWN, CAMERA, scene={"surface": rasters[0]})
    with pytest.raises(InputError, match=r"below area\.dem.*scene\.canopy"):
        run(TOWN, CAMERA, scene={"surface": rasters[2]}, dem=rasters[1])


def surveyed(run, folder, above, ground_columns=300):
    y, x = np.mgrid[149.5:-150:-1, -149.5:150]
    surface, dem = (
        write_raster(folder / name, heights, -150, 150, 1, TOWN.frame.crs.to_wkt())
        for name, heights in (
            ("dsm.tif", x / 10 + above(x, y)),
            ("dtm.tif", x[:, :ground_columns] / 10),
        )
    )
    return run(TOWN, CAMERA, scene={"surface": surface}, dem=dem)


def test_a_large_round_roof_is_a_building_and_a_hedge_stands_on_the_ground(run, tmp_path):
    def above(x, y):
        return 20 * (np.hypot(x, y + 50) < 22) + 2.8 * ((abs(x + 50) < 1) & (abs(y - 50) < 9))

    made = surveyed(run, tmp_path, above)
    assert made.layer("network/buildings").area.max() == pytest.approx(np.pi * 22**2, rel=0.03)
    assert set(made.layer("network/trees").clearance_m) == {0}


def test_nothing_is_invented_beyond_the_bare_ground(run, tmp_path):
    made = surveyed(run, tmp_path, lambda x, y: 0, ground_columns=160)
    assert (len(made.layer("network/buildings")), len(made.layer("network/trees"))) == (1, 0)


def test_a_forest_is_read_and_what_lies_under_it_stays_closed(run, tmp_path):
    rough = np.random.default_rng(0).uniform(0, 4, (300, 300))
    made = surveyed(run, tmp_path, lambda x, y: (15 + rough) * (abs(y) > 9))
    assert made.layer("network/trees").area.sum() > 50_000
    assert made.layer("network/closed").union_all().contains(shapely.Point(0, -50))


@pytest.mark.parametrize("name", SURVEYS)
def test_real_sight_lines_agree_with_a_march_through_the_rasters(real_data, tmp_path, name):
    ours, marched = clear_lines(real_data, name, tmp_path / "data", has_footprints=True)
    assert (ours == marched).mean() >= 0.97
    assert 0.1 < marched.mean() < 0.9

"""A routes plan's guarantees, against a flood that shares no code with the planner."""

import ast
from pathlib import Path
from types import SimpleNamespace

import pytest

import ocpgeo
from ocpgeo.pipeline.codec import load_if_whole
from tests.support import as_built, flood
from tests.support.flood import Flood
from tests.support.towns import Town

MODES = ("drive", "walk")
POCKET_M = 100
UPLB = (121.2375, 14.155, 121.247, 14.1685)


def crossroads(half_m=150):
    """Two streets that cross, and a path to a third side. Each runs out of the area."""
    far_m = half_m + 20
    town = Town(half_m=half_m).road((-far_m, 0), (0, 0), (30, 0), (far_m, 0))
    town.road((0, -far_m), (0, 0), (0, 30), (0, far_m))
    town.road((30, 0), (70, -70), (70, -far_m), highway="footway")
    return town.building(10, 10, 60, 60, height="12")


def planned(town, folder, more=(), **keys):
    options = town.options(folder)
    keys = {"plans.routes": {"model": "routes", **keys}, "solver.effort": 0.1, **dict(more)}
    keys["scene.land"] = "open"  # the flood knows no closed land, and would find cameras to spare
    made = ocpgeo.plan("town", only="routes", set=keys, **options)["routes"]
    check = Flood(made.folder.parent, options["osm"], town.bbox, town.frame.crs)
    return SimpleNamespace(check=check, cameras=check.read("routes/cameras"), summary=made.summary)


def spoiled(cameras):
    """Yield the cameras with each in turn removed, and with each turned to the sky."""
    for k in cameras.index:
        yield cameras.drop(k)
        yield cameras.assign(tilt_deg=cameras.tilt_deg.mask(cameras.index == k, -45))


def leaks(made, cameras=None, modes=MODES, **options):
    return [made.check.run("routes", mode, cameras, **options).everywhere for mode in modes]


def ways_in(made, cameras=None, **options):
    return [len(each.ways_in) for each in leaks(made, cameras, **options)]


@pytest.fixture(scope="module")
def cordon(tmp_path_factory):
    return planned(crossroads(), tmp_path_factory.mktemp("cordon"), cordon=True)


@pytest.fixture(scope="module")
def pockets(tmp_path_factory):
    return planned(crossroads(), tmp_path_factory.mktemp("pockets"), max_unseen_m=POCKET_M)


def test_the_check_imports_nothing_from_the_package():
    for module in (flood, as_built):
        tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
        imports = [n for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
        assert imports
        assert not any("ocpgeo" in ast.unparse(node) for node in imports)


def test_a_cordon_has_no_way_in(cordon):
    assert ways_in(cordon) == [0, 0]


def test_with_no_camera_every_way_leads_in(cordon):
    assert ways_in(cordon, cordon.cameras[:0]) == [4, 5]


def test_a_cordon_leaks_without_any_one_camera(cordon):
    assert len(cordon.cameras) >= 4
    assert all(any(ways_in(cordon, cameras)) for cameras in spoiled(cordon.cameras))


def test_a_cordon_leaks_when_a_camera_is_turned_from_its_street(cordon):
    cameras = cordon.cameras
    for k in cameras.index:
        turned = (
            cameras.assign(bearing_deg=cameras.bearing_deg + turn_deg * (cameras.index == k))
            for turn_deg in (90, 180, 270)
        )
        assert any(any(ways_in(cordon, each)) for each in turned)


def test_no_pocket_is_too_wide_or_wider_than_the_audit_says(pockets):
    for mode, found in zip(MODES, leaks(pockets), strict=True):
        claimed_m = pockets.summary["travel"][mode]["longest_unseen_m"]
        assert claimed_m - 15 < found.widest_m <= claimed_m <= POCKET_M


def test_a_pocket_is_too_wide_without_any_one_camera(pockets):
    assert len(pockets.cameras) >= 2
    for cameras in spoiled(pockets.cameras):
        assert max(found.widest_m for found in leaks(pockets, cameras)) > POCKET_M


def test_plates_are_read_on_every_way_in_but_not_by_a_coarser_camera(tmp_path):
    lens = {"cameras.plates": {"width_px": 1920, "hfov_deg": 20}}
    made = planned(crossroads(), tmp_path, lens, cordon=True, read=True, modes=["drive"])
    options = {"modes": ["drive"], "plates": True}
    assert ways_in(made, **options) == [0]
    assert ways_in(made, made.cameras.assign(range_m=made.cameras.range_m / 4), **options) == [4]
    assert all(any(ways_in(made, cameras, **options)) for cameras in spoiled(made.cameras))


def test_a_tunnel_to_the_inside_is_reported_apart(tmp_path):
    town = crossroads().road((-170, 30), (-20, 30), tunnel="yes").road((-20, 30), (0, 30))
    made = planned(town, tmp_path, cordon=True)
    for mode in MODES:
        flooded = made.check.run("routes", mode)
        assert [leak.levels for leak in flooded.everywhere.ways_in] == [("hidden",)]
        assert flooded.off_unclosed.ways_in == []


def test_walls_stop_all_and_bollards_stop_vehicles_and_a_bridge_joins_nothing_below(tmp_path):
    town = Town(half_m=150).road((-170, 0), (-100, 0), (0, 0)).road((0, 0), (0, 170))
    town.node(-100, 0, barrier="bollard")
    town.way((-20, 100), (20, 100), barrier="wall")
    town.road((-80, -170), (-80, -30)).road((-80, 30), (-80, 170))
    town.road((-80, -30), (-80, 30), bridge="yes", layer="1")
    made = planned(town, tmp_path, cordon=True)
    assert ways_in(made, made.cameras[:0]) == [0, 1]


def tunnel_to_a_square(town):
    town.way(
        (-60, 20), (-20, 20), (-20, 60), (-60, 60), (-60, 20), highway="pedestrian", area="yes"
    )
    town.road((-170, 60), (-80, 60), highway="footway")
    return town.road((-80, 60), (-60, 60), highway="footway", tunnel="yes")


def indoor_path(town):
    town.road((-170, 30), (-90, 30), highway="footway")
    town.road((-90, 30), (-70, 30), highway="footway", indoor="yes")
    return town.road((-70, 30), (0, 30), highway="footway")


def wall_over_a_portal(town):
    town.road((-170, 30), (-90, 30)).road((-90, 30), (-70, 30), tunnel="yes")
    town.way((-90, 20), (-90, 30), (-90, 40), barrier="wall")
    return town.road((-70, 30), (0, 30))


@pytest.mark.parametrize("add", [tunnel_to_a_square, indoor_path, wall_over_a_portal])
def test_a_cordon_closes_a_way_that_goes_on_under_cover(tmp_path, add):
    town = add(Town(half_m=150).road((0, -170), (0, 30), (0, 170)))
    assert ways_in(planned(town, tmp_path, cordon=True)) == [0, 0]


@pytest.mark.parametrize("keys", [{"cordon": True}, {"max_unseen_m": 400}], ids=str)
def test_the_guarantees_hold_on_a_real_campus(real_data, tmp_path, keys):
    osm, dem = real_data / "osm/uplb.osm", real_data / "dem/uplb.tif"
    options = {"bbox": UPLB, "osm": osm, "dem": dem, "data": tmp_path, "offline": True}
    recipe = {"plans.routes": {"model": "routes", **keys}}
    made = ocpgeo.plan("campus", only="routes", set=recipe, **options)["routes"]
    # The ground is not an output, so it is read from the cache.
    scene = load_if_whole(next((tmp_path / "cache/campus/scene").iterdir()))[0]
    check = Flood(made.folder.parent, osm, UPLB, scene.frame.crs, scene.floor_m)
    for mode in MODES:
        found, claimed = check.run("routes", mode).everywhere, made.summary["travel"][mode]
        assert 0.9 * claimed["longest_unseen_m"] < found.widest_m <= claimed["longest_unseen_m"]
        if "cordon" in keys:
            assert found.ways_in == []
        else:
            assert found.widest_m <= keys["max_unseen_m"]

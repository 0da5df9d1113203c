"""A plan does not pass for sound when it intrudes, sees nothing, or faces a wall."""

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo.export.text import wording
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

HALL = shapely.box(-15, 17, 15, 30)


def hall_town():
    return Town(half_m=90).road((-70, 0), (70, 0)).building(*HALL.bounds, height="20")


@pytest.fixture
def run(tmp_path):
    def make(town, more=None, **keys):
        plan = {"model": "sightlines", "installer": False} | keys
        settings = {"solver.effort": 0.1, "scene.land": "open", "plans.p": plan} | (more or {})
        return ocpgeo.plan("town", only="p", set=settings, **town.options(tmp_path))["p"]

    return make


def private(town, folder, shape):
    return {"zones.hall": {"file": town.geojson(folder / "hall.geojson", shape), "privacy": True}}


@pytest.mark.parametrize("inset_m", [0, 1.5])
def test_an_audit_names_a_camera_that_sees_any_floor_or_the_roof(run, tmp_path, inset_m):
    town = hall_town().building(-60, 8, -25, 40, height="30")
    poses = {
        "wall": ((0, 0), 0, 10, 5),
        "top floor": ((0, 0), 0, -45, 5),
        "roof": ((0, 23), 0, 90, 24),
        "away": ((0, 0), 180, 10, 5),
        "sky": ((0, 0), 0, -80, 5),
        "screened": ((-70, 23), 90, 10, 5),
    }
    rows = [
        (shapely.Point(xy), {"camera_id": name, "bearing_deg": b, "tilt_deg": t, "height_m": h})
        for name, (xy, b, t, h) in poses.items()
    ]
    cameras = town.geojson(tmp_path / "cameras.geojson", *rows)
    made = run(
        town, private(town, tmp_path, HALL.buffer(-inset_m)), model="audit", installed=cameras
    )
    assert made.summary["zones"]["hall"]["in_view_of"] == ["wall", "top floor", "roof"]


def rays_that_reach_the_hall(camera, town):
    """Count them by marching along a fan of rays, with nothing of the planner's."""
    x, y = town.frame.to_metres(np.array([[camera.geometry.x, camera.geometry.y]]))[0]
    b, t = np.radians([camera.bearing_deg, camera.tilt_deg])
    ahead = np.array([np.sin(b) * np.cos(t), np.cos(b) * np.cos(t), -np.sin(t)])
    right = np.array([np.cos(b), -np.sin(b), 0])
    u, v = np.meshgrid(
        *(
            np.linspace(-1, 1, 41) * np.tan(np.radians(f) / 2)
            for f in (camera.hfov_deg, camera.vfov_deg)
        )
    )
    rays = ahead + u.reshape(-1, 1) * right + v.reshape(-1, 1) * np.cross(right, ahead)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    at = [x, y, camera.height_m] + rays[:, None] * np.arange(0, camera.range_m, 0.5)[:, None]
    is_in = shapely.contains_xy(HALL, at[..., 0], at[..., 1]) & (np.abs(at[..., 2] - 10) < 10)
    return int(is_in.any(axis=1).sum())


@pytest.mark.parametrize("model", ["sightlines", "junctions"])
def test_no_planned_camera_sees_the_floors_above_a_garden_wall(run, tmp_path, model):
    town = hall_town()
    town.ring(-19, 13, 19, 34, barrier="wall", height="4.5")  # which hides the zone's ground
    free = run(town, model=model)
    assert any(rays_that_reach_the_hall(camera, town) for camera in free.cameras.itertuples())
    made = run(town, private(town, tmp_path, HALL), model=model)
    assert made.summary["zones"]["hall"]["in_view_of"] == []
    assert made.summary["seen_fraction"] > (0.95 if model == "sightlines" else 0.1)
    for camera in made.cameras.itertuples():
        assert rays_that_reach_the_hall(camera, town) == 0


def test_a_vast_privacy_zone_is_kept_to_at_little_cost(run, tmp_path):
    town, zone = Town(half_m=90).road((-70, 0), (70, 0)), shapely.box(-1e4, 20, 1e4, 2e4)
    made = run(town, private(town, tmp_path, zone))
    assert made.summary["seen_fraction"] > 0.95
    assert not shapely.intersects(town.frame.project(made.views.geometry.values), zone).any()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"quality": 1e9}, "no camera reaches beyond 0 m"),
        ({"quality": 1e9, "coverage": 0.5}, "no camera reaches"),
        ({"quality": 1e9, "budget": 10}, "no camera reaches"),
        ({"quality": 1e9, "model": "junctions"}, "no camera reaches"),
        ({"budget": 1}, "The budget of 1"),
    ],
)
def test_a_plan_that_sees_nothing_says_so_first(run, keys, cause, warnings_given):
    summary = run(hall_town(), **keys).summary
    assert wording.quality(summary) == "sees nothing"
    first = wording.answer(summary)[0]
    assert first.startswith("It sees none of what was asked")
    assert cause in first
    assert first in summary["warnings"][0]
    assert summary["warnings"][0] in warnings_given
    assert "No choice among" not in " ".join(wording.answer(summary))
    assert "proven that no choice" not in " ".join(wording.answer(summary))


@pytest.mark.parametrize(("keys", "asked"), [({}, "all"), ({"coverage": 0.8}, "80%")])
def test_a_goal_that_the_sites_cannot_reach_is_told_first(run, tmp_path, keys, asked):
    town = Town().road((-290, 0), (290, 0))
    summary = run(
        town, sites=town.geojson(tmp_path / "s.geojson", shapely.Point(0, 5)), **keys
    ).summary
    assert wording.answer(summary)[0].startswith(f"It was asked to see {asked}, and sees only 30")
    assert "no allowed site in range" in wording.answer(summary)[0]
    assert wording.quality(summary).startswith("goal not met")


def test_street_that_was_not_asked_for_is_not_given_as_the_cause(run, tmp_path):
    town = hall_town()
    places = town.geojson(tmp_path / "z.geojson", shapely.Point(0, 24), shapely.Point(0, 5))
    more = {"zones.doors": {"file": places, "watch": True}}
    first = wording.answer(run(town, more, road_weights={"residential": 0}).summary)[0]
    assert 'sees only 50%. The main cause is "inside a building"' in first


def test_a_zone_that_is_not_seen_is_told_first(run, tmp_path):
    town = hall_town()
    zone = {"file": town.geojson(tmp_path / "z.geojson", shapely.Point(0, 24)), "watch": True}
    first = wording.answer(run(town, {"zones.safe": zone}).summary)[0]
    assert first.startswith("Zone 'safe' is not covered: 0%")
    assert "inside a building" in first
    assert wording.answer(run(town).summary)[0].startswith("Install")


@pytest.mark.parametrize("idealised", [False, True])
def test_a_junction_camera_that_faces_a_wall_is_turned_or_named(run, idealised):
    town = Town(half_m=90).road((0, 0), (70, 0))
    town.way((4, -30), (4, 30), barrier="wall", height="9")
    made = run(town, {"scene.idealised": idealised}, model="junctions", forbid=town.id_at(70, 0))
    is_named = "sees none of it" in str(made.summary["warnings"])
    assert (made.summary["seen_m"] > 0, is_named) == (not idealised, idealised)


def test_a_gate_that_sees_none_of_a_street_leaves_it_to_the_other_end(run):
    town = Town(half_m=90).road((0, 0), (70, 0)).road((70, -40), (70, 0), (70, 40))
    town.building(-45, -45, 15, 45, height="30")
    keys = {"require": [town.id_at(0, 0), town.id_at(70, 0)], "model": "junctions"}
    made = run(town, {"network.gates": [town.lonlat(0, 0)]}, **keys)
    assert made.cameras.seen_m.min() > 5


def test_a_zoom_with_no_field_is_refused_by_its_key(run):
    with pytest.raises(ocpgeo.InputError, match=r"cameras\.zoom\.focal_mm"):
        run(hall_town(), {"cameras.zoom": {"focal_mm": [2.8, 1e5], "sensor_width_mm": 5.4}})


def test_a_quality_that_reaches_round_the_globe_is_refused_by_its_key(run):
    with pytest.raises(ocpgeo.InputError, match=r"plans\.p\.quality"):
        run(hall_town(), quality=1e-9)


def test_a_venue_that_no_camera_can_see_says_so(tmp_path):
    town = Town()
    keys = {"model": "venue", "outline": town.geojson(tmp_path / "hall.geojson", HALL)}
    keys |= {"range_m": 1e-9, "buildings": False}
    made = ocpgeo.plan("hall", only="p", set={"plans.p": keys}, data=tmp_path, offline=True)["p"]
    assert wording.quality(made.summary) == "sees nothing"

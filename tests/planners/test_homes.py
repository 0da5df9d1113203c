"""Homes in view, masks, signs and reasons, on towns that can be worked out by hand."""

import base64
import io
import math
import re

import numpy as np
import pytest
import shapely
from PIL import Image

import ocpgeo
from ocpgeo import InputError
from ocpgeo.export.drawing import palette
from ocpgeo.planners import sparing
from ocpgeo.sources.osm.homes import use_of
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture
def run(tmp_path):
    def make(town, more=None, name="p", **plan):
        keys = {"solver.effort": 0.1, "scene.land": "open", "defaults.installer": False}
        keys |= (more or {}) | {f"plans.{name}": {"model": "sightlines"} | plan}
        return ocpgeo.plan("town", only=name, set=keys, **town.options(tmp_path))[name]

    return make


def looking(town, *cameras):
    listed = [
        {"id": f"c{n}", "at": town.lonlat(x, y), "bearing_deg": bearing}
        for n, (x, y, bearing) in enumerate(cameras)
    ]
    return {"model": "audit", "installed": listed}


def street():
    return Town(half_m=210).road((-220, 0), (220, 0), name="Long Street")


@pytest.mark.parametrize(
    ("tags", "use"),
    [
        ({"building": "house"}, "home"),
        ({"building": "retail", "building:use": "retail; residential"}, "home"),
        ({"building": "yes", "building:flats": "12"}, "home"),
        ({"building": "yes", "social_facility": "nursing_home"}, "home"),
        ({"building": "yes", "shop": "bakery"}, "unknown"),
        ({"building": "office"}, "other"),
    ],
)
def test_the_use_of_a_building(tags, use):
    assert use_of(tags) == use


@pytest.mark.parametrize("quality", ["detect", "identify"])
def test_each_home_in_view_is_listed_with_its_distance_and_detail(run, quality):
    town = street().building(-5, 30, 5, 40, building="house", name="Near", height="9")
    town.building(-2, 50, 2, 60, building="house", name="Behind it", height="4")
    town.building(20, 95, 30, 105, building="house", name="Too far")
    town.building(-5, -40, 5, -30, building="house", name="At its back")
    town.building(-30, 60, -22, 70, building="house", addr__housenumber="7", addr__street="Elm")
    town.way((-32, 50), (-14, 50), barrier="hedge", height="9")
    town.building(15, 45, 20, 50, building="office").building(28, 60, 33, 65)
    plan = run(town, quality=quality, **looking(town, (0, 0, 0)))
    near, elm = rows_of(plan.folder / "masks.geojson")
    assert (near["building"], elm["building"], near["camera_id"]) == ("Near", "7 Elm", "c0")
    assert near["distance_m"] == pytest.approx(30, abs=0.15)
    assert near["px_per_m"] == pytest.approx(2560 / (2 * 30 * math.tan(math.radians(30))), abs=0.4)
    assert elm["distance_m"] == pytest.approx(math.hypot(22, 60), abs=0.4)
    assert (plan.summary["homes_in_view"], plan.summary["unknown_in_view"]) == (2, 1)


def test_a_mask_zone_makes_homes_of_its_buildings_and_lists_its_ground(run, tmp_path):
    town = street().building(-10, 30, -2, 40).building(-1, 30, 6, 40, building="office")
    shapes = [
        (shapely.Point(-6, 35), {"name": "Hostel"}),
        (shapely.box(10, 40, 20, 50), {"name": "Yard"}),
    ]
    zone = {"file": town.geojson(tmp_path / "private.geojson", *shapes), "privacy": "mask"}
    plan = run(town, {"zones.private": zone}, **looking(town, (0, 0, 0)))
    listed = {(row["building"], row["kind"]) for row in rows_of(plan.folder / "masks.geojson")}
    assert listed == {("Hostel", "home"), ("the ground of Yard", "ground")}
    assert (
        plan.summary["homes_in_view"] == 1 and "in_view_of" not in plan.summary["zones"]["private"]
    )
    with pytest.raises(InputError, match='give true to forbid.*or "mask"'):
        run(town, {"zones.private": zone | {"privacy": "blur"}})


def test_a_door_is_read_while_its_wall_is_masked(run):
    town = street()
    town.way(
        (-10, 14), (0, 14), (10, 14), (10, 24), (-10, 24), (-10, 14), building="hostel", name="Hall"
    )
    town.node(0, 14, entrance="main")
    doors = {"tags": {"building": "hostel"}, "around": "entrances", "purpose": "faces"}
    zones = {"zones.doors": doors | {"required": True, "privacy": "mask"}}
    plan = run(town, zones, max_cameras=2, installer=True)
    assert plan.summary["zones"]["doors"]["met"] and plan.summary["homes_in_view"] == 1
    assert all(
        "some faces would go unread at 'Hall, main door'" in why for why in plan.cameras.reason
    )
    figures = re.findall(
        r"<figure>(.*?)</figure>", (plan.folder / "installer.html").read_text(), re.S
    )
    masked = [figure for figure in figures if "Mask what is hatched: Hall" in figure]
    assert masked
    for figure in masked:
        png = base64.b64decode(re.search(r'base64,(.*?)"', figure)[1])
        pixels = np.array(Image.open(io.BytesIO(png)).convert("RGB"))
        is_mask = (pixels == palette.rgb(palette.MASK)).all(axis=2)
        assert is_mask.any()
        for points in re.findall(r'<polyline points="(.*?)"', figure):
            corners = np.array([pair.split(",") for pair in points.split()], dtype=float)
            corners = (corners.clip(0, 100) * is_mask.shape[::-1] / 100).astype(int)
            (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
            assert not is_mask[top:bottom, left:right].any()


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    "goal", [{}, {"budget": 3}, {"model": "routes", "modes": "drive", "max_unseen_m": 50}]
)
def test_of_two_equal_plans_the_one_that_faces_no_house_is_taken(run, tmp_path, side, goal):
    town = Town(half_m=100).road((-30, 0), (30, 0))
    town.building(38 * side - 2, 14, 38 * side + 2, 20, building="house")
    ends = town.geojson(tmp_path / "ends.geojson", shapely.Point(-45, 0), shapely.Point(45, 0))
    plan = run(town, sites=ends, **goal)
    assert (plan.summary["cameras"], plan.summary["homes_in_view"]) == (1, 0)
    assert plan.summary["sure_fraction"] == 1 or "max_unseen_m" in goal


@pytest.mark.slow
@pytest.mark.parametrize(
    "goals",
    [
        [{}],
        [{"budget": 12, "backup": True}],
        [{"coverage": 0.8, "cameras_per_site": 2}],
        [{"model": "routes", "max_unseen_m": 120}],
        # A camera then serves routes and street at once, so one plan may have none to turn.
        [{"model": "routes", "max_unseen_m": 200, "budget": budget} for budget in (24, 26, 28)],
    ],
)
def test_sparing_homes_changes_no_cost_and_loses_nothing(run, monkeypatch, goals):
    town = Town(half_m=130).grid(buildings=False)
    for x in range(-85, 90, 34):
        for y in (-80, -30, 20, 70):
            town.building(x, y, x + 7, y + 9, building="house")
    homes_spared = []
    for goal in goals:
        spared = run(town, **goal).summary
        with monkeypatch.context() as patch:
            patch.setattr(sparing, "MOST_CAMERAS", 0)
            plain = run(town, name="plain", **goal).summary
        homes_spared.append(plain["homes_in_view"] - spared["homes_in_view"])
        assert (spared["cost"], spared["cameras"]) == (plain["cost"], plain["cameras"])
        assert (spared["seen_weight_fraction"] or 0) >= (plain["seen_weight_fraction"] or 0)
        assert spared["objective"] == "cost" or spared["value"] >= plain["value"]
        if "budget" in goal:
            assert spared["sure_fraction"] >= plain["sure_fraction"] - 0.01
        for figures in spared["travel"].values() if "max_unseen_m" in goal else ():
            assert figures["longest_unseen_m"] <= goal["max_unseen_m"]
    assert min(homes_spared) >= 0
    # A share is held on two kinds of rows, which here leave no camera room to turn.
    assert sum(homes_spared) > 0 or "coverage" in goals[0]


def signs_xy(town, plan):
    signs = shapely.get_parts(shapely.from_geojson((plan.folder / "signs.geojson").read_text()))
    return town.frame.to_metres(shapely.get_coordinates(signs))


def test_signs_stand_just_outside_the_watched_area_and_are_in_the_bill(run):
    town = street().road((-100, 0), (-100, 150), highway="footway")
    plan = run(town, **looking(town, (-150, 0, 90), (-45, 0, 90), (120, 0, 270), (150, 150, 0)))
    # The first three views lie within 50 m of each other, and the fourth meets no way.
    xy = signs_xy(town, plan)
    kinds = [row["kind"] for row in rows_of(plan.folder / "signs.geojson")]
    assert sorted(kinds) == ["at a camera", *["way in"] * 3]
    for x, y, within_m in ((-149, 0, 7), (119, 0, 7), (-100, 32, 6), (150, 150, 0.1)):
        assert np.hypot(*(xy - (x, y)).T).min() < within_m
    views = town.frame.project(shapely.union_all(plan.views.geometry.values))
    assert not shapely.contains_xy(views, *xy.T).any()
    assert "sign,warning sign,4," in (plan.folder / "quantities.csv").read_text("utf-8")


@pytest.mark.slow
def test_a_fully_watched_area_has_signs_only_at_its_edge(run):
    town = street()
    assert sorted(signs_xy(town, run(town))[:, 0]) == pytest.approx([-208, 208], abs=4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "goal",
    [
        {"cordon": True},
        {"max_unseen_m": 150},
        {"cordon": True, "read": True, "modes": "walk"},
    ],
)
def test_each_reason_is_what_an_audit_finds_without_that_camera_or_site(run, tmp_path, goal):
    town = Town(half_m=220).grid((-100, 0, 100))
    town.road((-260, 0), (-100, 0)).road((100, 0), (260, 0)).road((0, 100), (0, 260))
    sharp = {"cameras.standard.width_px": 10_000} if goal.get("read") else {}
    plan = run(town, sharp, model="routes", **{"modes": "drive"} | goal)
    mode, word = goal.get("modes", "drive"), "unread" if goal.get("read") else "unseen"
    without = [("camera_id", row) for _, row in plan.cameras.head(2).iterrows()]
    for key, row in [*without, ("site_id", plan.sites.iloc[0])]:
        rest = tmp_path / f"without-{row[key]}.geojson"
        rest.write_text(plan.cameras[plan.cameras[key] != row[key]].to_json())
        left = run(town, sharp, name="rest", model="audit", installed=rest).summary
        figures, lost_m = left["travel"][mode], plan.summary["seen_m"] - left["seen_m"]
        if "cordon" in goal:
            assert f"open to {figures[f'{word}_entries']} way" in row.reason
        else:
            told_m = int(re.search(r"one could get (\d+) m unseen", row.reason)[1])
            assert told_m == pytest.approx(figures["longest_unseen_m"], abs=1.1)
        if lost_m >= 0.5:
            assert int(re.search(r"(\d+) m of street", row.reason)[1]) == pytest.approx(
                lost_m, abs=0.6
            )


def test_a_twin_is_not_missed_but_its_site_is(run):
    town = street()
    plan = run(town, **looking(town, (0, 0, 90), (0, 0, 90), (100, 100, 0)))
    twin, _, idle = plan.cameras.sort_values("camera_id").reason
    assert twin == idle == "Without it, nothing that is measured would be lost."
    assert any("of street, mainly Long Street, would be blind" in why for why in plan.sites.reason)


def test_plans_of_different_qualities_are_compared_by_one_rule(run, tmp_path):
    town = street()
    (thefts := tmp_path / "thefts.csv").write_text("lon,lat\n{},{}\n".format(*town.lonlat(60, 0)))
    more, cameras = {"plans.risk.incidents": thefts}, looking(town, (0, 0, 90))
    usual = run(town, more, **cameras).summary
    sharp = run(town, more, "sharp", quality="identify", tolerance_deg=9, **cameras).summary
    assert sharp["seen_fraction"] < usual["seen_fraction"] / 5 and not sharp["incidents"]["in_view"]
    assert sharp["compared"] == usual["compared"]
    assert usual["compared"]["seen_fraction"] == pytest.approx(usual["seen_fraction"], abs=1e-5)
    assert usual["compared"]["incidents_in_view"] == 1


def test_the_streets_and_paths_of_a_mask_zone_stay_clear(run):
    town = street().road((30, 0), (30, 60), highway="footway")
    zone = {"file": town.frame.unproject(shapely.box(-100, -60, 100, 60)), "privacy": "mask"}
    plan = run(town, {"zones.estate": zone}, **looking(town, (-20, 0, 70)))
    ground = town.frame.project(plan.masks.geometry.item())
    assert not shapely.intersects_xy(ground, [0, 0, 30], [0, 3, 30]).any()
    assert shapely.intersects_xy(ground, 50, 30)

"""Doors and lanes are read once each, in every lane and direction."""

import math
import re
from itertools import combinations

import numpy as np
import pytest
import shapely

from tests.support.places import DOORS, ZOOM, campus, made, reads, reads_a_walk
from tests.support.routes import PLATE_CAMERA, points_file, zone
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")
NO_STREET = {"road_weights": {"residential": 0, "service": 0}}


@pytest.mark.parametrize("lens", [{}, ZOOM], ids=["standard", "zoom"])
def test_a_door_takes_two_cameras_which_read_all_who_go_in_and_out(tmp_path, lens):
    town = campus()
    plan = made(town, tmp_path, lens | {"zones.doors": DOORS}, **NO_STREET)
    figures = plan.summary["zones"]["doors"]
    assert (figures["met"], figures["passages_read"], len(plan.cameras)) == (True, 4, 4)
    assert [place["name"] for place in figures["places"]] == [
        "West Hall, main door",
        "East Hall, main door",
    ]
    for x in np.add.outer([-60, 60], [-0.5, 0, 0.5]).ravel():
        assert reads_a_walk(town, plan.cameras, x, np.arange(14.5, 24.6, 0.5), 180)
        assert reads_a_walk(town, plan.cameras, x, np.arange(14.5, 24.6, 0.5), 0)
    assert plan.cameras.height_m.min() >= 3


@pytest.mark.parametrize(
    ("path", "walks"),
    [
        ([], [(0, 0)]),
        ([(0, 25), (0, 23.5), (30, 23.5)], [(1, 270)]),
        ([(-30, 23.5), (30, 23.5)], [(1, 270), (-1, 90)]),
    ],
    ids=["open ground", "a path along the wall", "a path that passes"],
)
def test_those_who_go_in_are_read_on_the_way_that_they_come(tmp_path, path, walks):
    town = (
        Town(half_m=60).road((-50, -20), (50, -20)).building(-20, 25, 20, 40, building="dormitory")
    )
    (town.road(*path, highway="footway") if path else town).node(0, 25, entrance="yes")
    plan = made(town, tmp_path, {"zones.doors": DOORS}, **NO_STREET)
    assert (plan.summary["zones"]["doors"]["met"], len(plan.cameras)) == (True, 2)
    for east, heading_deg in walks:
        line = [(east * m, 23.5) if east else (0, 24.5 - m) for m in np.arange(0, 9.1, 0.25)]
        rows = list(plan.cameras.itertuples())
        assert any(reads(town, c, (*xy, 1.5), heading_deg) for c in rows for xy in line)


def test_a_watched_point_on_a_wall_is_a_door(tmp_path):
    town = campus()
    door = zone(town, tmp_path / "d.geojson", shapely.Point(60, 25), radius_m=3, watch=True)
    keys = {"height_m": 3, "mounts": ["wall", "street", "junction"], **NO_STREET}
    plan = made(town, tmp_path, ZOOM | {"zones.door": door | {"purpose": "faces"}}, **keys)
    figures = plan.summary["zones"]["door"]
    assert (figures["passages"], figures["passages_read"], figures["watched_fraction"]) == (2, 2, 1)
    assert (figures["met"], len(plan.cameras)) == (True, 2)


@pytest.mark.parametrize(
    ("purpose", "highway", "lens", "cameras"),
    [("plates", "residential", PLATE_CAMERA, 1), ("faces", "service", ZOOM, 2)],
)
def test_a_two_way_lane_is_read_across_its_width(tmp_path, purpose, highway, lens, cameras):
    town = Town(half_m=70).road((0, -90), (0, 90), highway=highway, width="5")
    town.road((-60, -60), (-60, 60))
    lane = zone(town, tmp_path / "z.geojson", shapely.Point(0, 0), purpose=purpose)
    plan = made(town, tmp_path, lens | {"zones.lane": lane}, **NO_STREET)
    assert (plan.summary["zones"]["lane"]["passages_read"], len(plan.cameras)) == (2, cameras)
    is_plate, rows = purpose == "plates", list(plan.cameras.itertuples())
    for x in np.linspace(-1, 1, 9) * (1.5 if is_plate else 2.2):
        for heading_deg in (0, 180):
            along = [(x, y, 0.5 if is_plate else 1.5) for y in np.arange(-10, 10, 0.25)]
            assert any(reads(town, c, xyz, heading_deg, is_plate) for c in rows for xyz in along)


@pytest.mark.parametrize("purpose", ["faces", "plates"])
def test_those_who_leave_by_a_gate_on_the_boundary_are_read(tmp_path, purpose):
    town = Town(half_m=70).road((0, 0), (0, 90), width="5", sidewalk="no")
    gates = {"around": "gates", "purpose": purpose, "required": True, "radius_m": 15}
    plan = made(town, tmp_path, ZOOM | {"zones.gates": gates}, max_cameras=2)
    figures = plan.summary["zones"]["gates"]
    assert (figures["met"], figures["passages"], figures["passages_read"]) == (True, 2, 2)


@pytest.mark.slow
def test_watch_still_asks_for_the_whole_area(tmp_path):
    town = Town(half_m=70).road((0, -60), (0, 60))
    yard = zone(town, tmp_path / "z.geojson", shapely.box(-3, -15, 3, 15), purpose="faces")
    once, whole = (
        made(town, tmp_path, ZOOM | {"zones.z": yard | {"watch": watch}}, **NO_STREET)
        for watch in (False, True)
    )
    assert whole.summary["zones"]["z"]["watched_fraction"] > 0.99
    assert len(whole.cameras) > len(once.cameras)


@pytest.mark.slow
def test_a_weight_lets_a_budget_choose_the_passages(tmp_path):
    read = [
        made(campus(), tmp_path, {"zones.d": DOORS | {"weight": weight}}, budget=10).summary[
            "zones"
        ]["d"]
        for weight in (0.01, 20)
    ]
    assert [figures["met"] for figures in read] == [False, True]


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_readers_of_a_crossing_equal_brute_force(tmp_path, seed):
    rng = np.random.default_rng(seed)
    town = Town(half_m=60).road((-50, 0), (0, 0), (50, 0)).road((0, -50), (0, 0), (0, 50))
    arms = np.array([[0, 1], [1, 0], [0, -1], [-1, 0]])
    xy = (np.tile(arms, (3, 1)) * rng.uniform(6, 16, (12, 1)) + rng.uniform(-5, 5, (12, 2))).round(
        1
    )
    costs = rng.integers(1, 9, 12)
    sites = [(x, y, {"cost": int(c), "height_m": 3}) for (x, y), c in zip(xy, costs, strict=True)]
    place = {"around": "junctions", "purpose": "faces", "radius_m": 8, "required": True}
    eye = {"width_px": round(250 * math.tau * 12), "hfov_deg": 360, "vfov_deg": 180}
    more = {"scene.idealised": True, "zones.z": place, "cameras.eye": eye, "solver.effort": 1}
    plan = made(
        town, tmp_path, more, sites=points_file(town, tmp_path / "s.geojson", *sites), budget=99
    )

    def is_read(site, arm, sign):
        offsets = site - np.arange(0.5, 8)[:, None] * arm
        away_m = np.hypot(*offsets.T)
        is_ahead = offsets @ (sign * arm) >= away_m * math.cos(math.radians(30))
        return (is_ahead & (np.hypot(away_m, 1.5) <= 12) & (away_m >= 1.5 * 3**0.5)).any()

    sees = np.array([[is_read(s, arm, sign) for arm in arms for sign in (1, -1)] for s in xy])
    subsets = (list(s) for n in range(1, 9) for s in combinations(range(12), n))
    least = min(costs[s].sum() + len(s) for s in subsets if (sees[s].any(0) == sees.any(0)).all())
    assert plan.summary["required"]["cost"] == plan.summary["required"]["bound"] == least
    assert plan.summary["zones"]["z"]["passages_read"] == sees.any(0).sum()


def test_the_aiming_pictures_outline_the_faces_and_the_doors(tmp_path):
    town = (
        Town(half_m=60)
        .road((-50, -20), (50, -20))
        .building(-20, 25, 20, 40, building="dormitory", name="Hall")
    )
    town.node(0, 25, entrance="main")
    plan = made(town, tmp_path, {"zones.doors": DOORS}, installer=True, **NO_STREET)
    page = (plan.folder / "installer.html").read_text("utf-8")
    assert page.count("It must read faces at &#39;Hall, main door&#39;, as outlined.") == 2
    by_picture = [re.findall(r'points="(.*?)"', each) for each in re.findall("<figure>.*", page)]
    assert sorted(map(len, by_picture)) == [2, 3]  # a head and a body, and in one the door
    for head, body, *_ in by_picture:
        head, body = (
            np.array([p.split(",") for p in each.split()], float) for each in (head, body)
        )
        assert 0 < head.min() < head.max() < 100
        assert body[1, 1] > head[:, 1].max()

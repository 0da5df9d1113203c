"""Land that nothing vouches for."""

import re

import numpy as np
import pytest
import shapely

from ocpgeo.sight.scene.obstructions.land import sea_beyond
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

CAMERA = [(0, -4, 90, 5)]
BLOCK = shapely.box(7, 7, 53, 33)


def ring_road():
    return Town(half_m=120).road((0, 0), (60, 0), (60, 40), (0, 40), (0, 0))


def closed_at(made, *points):
    closed = made.layer("network/closed").union_all()
    return [closed.contains(shapely.Point(xy)) for xy in points]


def test_the_street_and_its_verge_are_open_and_the_rest_is_closed(run):
    # The carriageway reaches 3 m from the line, and the pavement 4.5 m.
    assert closed_at(run(ring_road(), CAMERA), (30, 5.3), (30, 5.7)) == [False, True]
    assert closed_at(run(ring_road(), CAMERA, scene={"verge_m": 4}), (30, 8.3), (30, 8.7)) == [
        False,
        True,
    ]
    assert run(ring_road(), CAMERA, scene={"land": "open"}).layer("network/closed").empty


@pytest.mark.parametrize(
    ("tags", "is_closed"),
    [
        ({"landuse": "grass"}, False),
        ({"amenity": "parking"}, False),
        ({"leisure": "pitch"}, False),
        ({"place": "square"}, False),
        ({"natural": "water"}, False),
        ({"amenity": "parking", "parking": "multi-storey"}, True),
        ({"amenity": "parking", "parking": "underground"}, True),
        ({"leisure": "park"}, True),
        ({"landuse": "residential"}, True),
    ],
)
def test_what_the_map_vouches_for(run, tags, is_closed):
    town = ring_road()
    town.ring(*BLOCK.bounds, **tags)
    assert closed_at(run(town, CAMERA), (30, 20)) == [is_closed]


def test_what_the_user_vouches_for(run, tmp_path):
    file = ring_road().geojson(tmp_path / "lawn.geojson", BLOCK)
    for keys in ({"scene.open_land": file}, {"zones.a.file": file, "zones.a.watch": True}):
        assert closed_at(run(ring_road(), CAMERA, more=keys), (30, 20)) == [False]
    assert closed_at(run(ring_road(), CAMERA, more={"zones.a.file": file}), (30, 20)) == [True]


def test_the_sea_lies_to_the_right_of_a_whole_coast():
    box, coast = shapely.box(0, 0, 100, 100), shapely.LineString([(-500, 40), (500, 40)])
    (sea,) = sea_beyond(np.array([coast]), box)
    assert sea.intersection(box).equals(shapely.box(0, 0, 100, 40))
    assert not len(sea_beyond(np.array([shapely.LineString([(-500, 40), (50, 40)])]), box))


def test_auto_opens_yards_in_a_mapped_town_but_not_an_unmapped_block(run):
    town = Town(half_m=150).grid((-120, -60, 0, 60, 120), buildings=False)
    for x in (-120, -60, 0, 60):
        for y in (-120, -60, 0, 60):
            if (x, y) != (0, 0):
                town.building(x + 7, y + 7, x + 53, y + 23).building(x + 7, y + 37, x + 53, y + 53)
    yard, block, its_corner = (-30, 30), (30, 30), (9, 9)
    auto, closed = (run(town, CAMERA, scene={"land": rule}) for rule in ("auto", "closed"))
    assert closed_at(auto, yard, block, its_corner) == [False, True, True]
    assert closed_at(closed, yard, block) == [True, True]
    assert "no buildings mapped" not in auto.warnings


def test_a_lone_house_does_not_vouch_for_the_plot_beside_it(run):
    town = ring_road().building(7, 7, 17, 17).building(31, 7, 41, 17)
    assert closed_at(run(town, CAMERA), (24, 12)) == [True]


@pytest.mark.slow
def test_a_plan_holds_when_the_missing_building_is_put_back(run):
    true = ring_road().building(*BLOCK.bounds, height="12")

    def true_share(rule):
        made = run(ring_road(), scene={"land": rule})
        assert made.summary["seen_fraction"] == 1
        audit = run(true, model="audit", installed=made.folder / "cameras.geojson")
        return audit.summary["seen_fraction"]

    assert true_share("auto") == 1
    assert true_share("open") < 0.8


def test_bare_streets_are_warned_of_with_their_share_and_the_remedies(run):
    town = Town(half_m=300).road((-200, 0), (200, 0)).building(-200, 7, -30, 30)
    warnings = run(town, CAMERA).warnings
    share = re.search(r"(\d+)% of the street has no buildings mapped", warnings)[1]
    assert int(share) == pytest.approx(50, abs=3)  # it is probed every 20 m
    assert all(key in warnings for key in ("scene.buildings", "open_land", 'land = "open"'))


def test_an_installed_camera_keeps_its_views_but_they_are_not_sure(run):
    auto, trusting = (
        run(ring_road(), [(30, -4, 0, 5)], scene={"land": rule}).summary
        for rule in ("auto", "open")
    )
    assert auto["seen_m"] == trusting["seen_m"] == pytest.approx(50.8, abs=1)  # 60° at 44 m
    assert 'go by "sure"' in str(auto["warnings"])
    assert auto["sure_fraction"] < 0.03 < 0.2 < trusting["sure_fraction"]


@pytest.mark.slow
@pytest.mark.parametrize("site_xy", [(30, -4), (30, 20)])
def test_street_seen_only_across_closed_land_is_covered_but_not_sure(run, tmp_path, site_xy):
    sites = ring_road().geojson(tmp_path / "sites.geojson", shapely.Point(site_xy))
    auto, trusting = (
        run(ring_road(), scene={"land": rule}, sites=sites, mounts=[]).summary
        for rule in ("auto", "open")
    )
    assert auto["seen_m"] == pytest.approx(trusting["seen_m"], abs=2)
    assert auto["seen_fraction"] > 0.9
    assert auto["sure_fraction"] < 0.45 < 0.9 < trusting["sure_fraction"]


def test_a_cheap_mount_in_closed_land_is_not_sought_out(run, tmp_path):
    sites = ring_road().geojson(
        tmp_path / "sites.geojson", (shapely.Point(30, 20), {"id": "mast", "cost": 0})
    )
    made = run(ring_road(), sites=sites, mounts=["junction", "street"])
    assert made.summary["sure_fraction"] > 0.97
    assert "mast" not in set(made.layer("sightlines/sites").site_id)
    assert "No view is sure from 1 listed site in closed land (mast)" in made.warnings


@pytest.mark.parametrize("has_house", [False, True])
@pytest.mark.parametrize(("behind_m", "is_sure"), [(2, True), (5.5, True), (7, False)])
def test_a_lamp_post_near_a_street_is_judged_from_its_edge(
    run, tmp_path, behind_m, is_sure, has_house
):
    town = Town(half_m=120).road((-60, 0), (60, 0))
    if has_house:  # which is nearer to each post than the street is
        for x in (-40, 0, 40):
            town.building(x - 2, 6.5 + behind_m, x + 2, 10 + behind_m)
    edge_m = run(town, CAMERA).layer("network/closed").distance(shapely.Point(0, 0)).min()
    posts = [shapely.Point(x, edge_m + behind_m) for x in (-40, 0, 40)]
    summary = run(town, sites=town.geojson(tmp_path / "posts.geojson", *posts), mounts=[]).summary
    assert summary["seen_fraction"] == 1
    assert summary["sure_fraction"] > 0.97 if is_sure else summary["sure_fraction"] == 0


def test_a_risk_plan_whose_only_mount_is_in_closed_land_still_sees(run, tmp_path):
    town = ring_road()
    sites = town.geojson(tmp_path / "sites.geojson", shapely.Point(30, 20))
    thefts = town.geojson(
        tmp_path / "thefts.geojson", *(shapely.Point(x, 0) for x in range(20, 40))
    )
    made = run(
        town,
        model="risk",
        more={"plans.risk.model": "risk"},
        incidents=thefts,
        sites=sites,
        mounts=[],
        count=1,
    )
    assert made.summary["cameras"] >= 1
    assert made.summary["seen_m"] > 20

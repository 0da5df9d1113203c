"""Required places are met before all else, in every model that buys to a goal."""

from itertools import product

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from tests.support.places import DOORS, REQUIRED_DOORS, campus, made, reads_a_walk
from tests.support.routes import points_file, zone

pytestmark = pytest.mark.usefixtures("one_core")
TOWN = campus()
CABLE = {"cabling.hubs": [list(TOWN.lonlat(0, 0))]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "more"),
    [
        ({"budget": 14}, {}),
        ({"budget": 20}, CABLE),
        ({"coverage": 0.3, "frontier": 2}, {}),
        ({"max_cameras": 5}, {}),
        ({}, {}),
        ({"tile_m": 100}, {}),
        ({"model": "routes", "max_unseen_m": 70}, CABLE),
        ({"model": "routes", "budget": 16}, {}),
        ({"model": "routes", "cordon": True, "max_cameras": 8}, {}),
        ({"model": "risk", "count": 5}, {}),
    ],
    ids=str,
)
def test_the_doors_come_first(tmp_path, keys, more):
    if keys.get("model") == "risk":
        keys = keys | {"incidents": points_file(TOWN, tmp_path / "i.geojson", (0, -100, {}))}
    plan = made(TOWN, tmp_path, REQUIRED_DOORS | more, **keys)
    assert plan.summary["zones"]["doors"]["met"] is True
    first = plan.cameras[plan.cameras.order <= 4]
    for x, heading_deg in product((-60, 60), (0, 180)):
        assert reads_a_walk(TOWN, first, x, np.arange(14.5, 24.6, 0.5), heading_deg)
    assert 4 < len(plan.cameras) <= keys.get("max_cameras", keys.get("count", 99))
    assert plan.summary["total_cost"] <= keys.get("budget", 999)
    sites_and_cameras = plan.sites.cost.sum() + plan.cameras.cost.sum()
    assert plan.summary["cost"] == pytest.approx(sites_and_cameras)
    assert (plan.summary["kept_cameras"], plan.cameras.camera_id.is_unique) == (0, True)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"budget": 7}, "required places cost 8, for 4 cameras, but the budget is 7"),
        ({"model": "routes", "budget": 7}, "required places cost 8"),
        ({"max_cameras": 3}, "take 4 cameras, but the plan may have 3"),
        (
            {"model": "routes", "budget": 11, "max_unseen_m": 50},
            "guarantees and the required places cost",
        ),
    ],
)
def test_too_little_for_them_is_told_and_stops_the_run(tmp_path, keys, told):
    with pytest.raises(InputError, match=told):
        made(TOWN, tmp_path, REQUIRED_DOORS, **keys)


def test_a_budget_of_just_their_cost_is_enough(tmp_path):
    assert made(TOWN, tmp_path, REQUIRED_DOORS, budget=8).summary["zones"]["doors"]["met"]


def test_one_that_cannot_be_met_is_named_and_the_rest_goes_on(tmp_path):
    barred = zone(TOWN, tmp_path / "n.geojson", shapely.Point(60, 20), no_mount=True, radius_m=20)
    summary = made(TOWN, tmp_path, REQUIRED_DOORS | {"zones.barred": barred}, budget=20).summary
    assert [place["met"] for place in summary["zones"]["doors"]["places"]] == [True, False]
    assert (summary["zones"]["doors"]["met"], summary["zones"]["barred"]["met"]) == (False, None)
    told = summary["warnings"][0]
    assert all(w in told for w in ("East Hall", "no allowed site in range", "longer lens"))
    assert summary["seen_fraction"] > 0.3


def test_a_required_junction_is_seen_and_a_required_building_says_what_it_lacks(tmp_path):
    zones = {
        "zones.corner": {"around": "junctions", "required": True, "backup": True},
        "zones.halls": {"tags": {"building": "dormitory"}, "required": True},
    }
    summary = made(TOWN, tmp_path, zones, budget=8).summary
    corner = summary["zones"]["corner"]
    assert corner["met"]
    assert corner["seen_twice_m"] == corner["street_m"] > 25
    assert summary["zones"]["halls"]["met"] is False
    assert 'around = "entrances"' in summary["warnings"][0]


def test_installed_cameras_are_audited_and_counted_on(tmp_path):
    over_the_door = {"at": list(TOWN.lonlat(60, 24.4)), "bearing_deg": 180, "height_m": 3}
    before_it = {"at": list(TOWN.lonlat(61, 18)), "bearing_deg": 352, "height_m": 3}
    installed = [over_the_door | {"id": "in"}, before_it | {"id": "out"}]
    audit = made(TOWN, tmp_path, REQUIRED_DOORS, model="audit", installed=installed)
    west, east = audit.summary["zones"]["doors"]["places"]
    assert (west["met"], west["cameras"], west["cause"]) == (False, [], "no camera in range")
    assert (east["met"], east["cameras"], east["met_at_night"]) == (True, ["in", "out"], None)
    page = (audit.folder.parent / "report.html").read_text("utf-8")
    assert (
        "<td>East Hall, main door</td><td>doors</td><td>faces, in and out (required)</td><td>met"
        in page
    )
    plan = made(TOWN, tmp_path, REQUIRED_DOORS, budget=9, installed=installed)
    assert plan.summary["required"]["cameras"] == 2


@pytest.mark.parametrize(("night", "lamp_m", "met"), [(False, 2, False), (True, 6, True)])
def test_a_place_is_judged_by_night_too(tmp_path, night, lamp_m, met):
    lamp = {"cameras.standard.night_range_m": lamp_m}
    summary = made(TOWN, tmp_path, REQUIRED_DOORS | lamp, budget=10, night=night).summary
    places = summary["zones"]["doors"]["places"]
    assert [(place["met"], place["met_at_night"]) for place in places] == [(True, met)] * 2
    assert summary["night"]["zones"]["doors"]["met"] is met


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sightlines", "routes"])
def test_a_revision_with_cable_keeps_every_camera_that_is_of_use(tmp_path, model):
    first = made(TOWN, tmp_path, REQUIRED_DOORS | CABLE, "first", model=model, budget=22)
    again = made(TOWN, tmp_path, REQUIRED_DOORS | CABLE, model=model, budget=22, start_from="first")
    of_use = first.cameras[(first.cameras.only_m2 > 0) | (first.cameras.order <= 4)]
    pose = ["camera_id", "bearing_deg", "tilt_deg", "height_m"]
    assert len(of_use.merge(again.cameras, on=pose)) == len(of_use) > 4


def test_privacy_holds_at_a_door(tmp_path):
    garden = zone(TOWN, tmp_path / "g.geojson", shapely.box(66, 12, 80, 22), privacy=True)
    zones = made(TOWN, tmp_path, REQUIRED_DOORS | {"zones.g": garden}, budget=12).summary["zones"]
    assert (zones["g"]["met"], zones["doors"]["met"]) == (True, True)


def test_the_terminal_lists_the_places(tmp_path, command):
    options = TOWN.options(tmp_path)
    sets = [f"zones.doors.{key}={value}" for key, value in DOORS.items() if key != "tags"]
    sets += ["zones.doors.tags.building=dormitory", "plans.sightlines.installer=false"]
    box = ",".join(map(str, TOWN.bbox))
    flags = ["--bbox", box, "--osm", options["osm"], "--dem", "none", "--only", "sightlines"]
    ran = command("plan", "town", "--offline", *flags, *(w for s in sets for w in ("--set", s)))
    (row,) = (line for line in ran.out.splitlines() if line.startswith("West Hall, main door"))
    assert all(words in row for words in ("faces, in and out", " met ", "not known"))


def test_the_worked_example_reads_every_mapped_dormitory_door_of_uplb(tmp_path, real_data):
    files = {"osm": real_data / "osm/uplb.osm", "dem": real_data / "dem/uplb.tif"}
    keys = {"plans.proposal.installer": False, "solver.effort": 0.2}
    summary = ocpgeo.plan(
        "example-places", only="proposal", set=keys, data=tmp_path, offline=True, **files
    )["proposal"].summary
    doors = summary["zones"]["doors"]
    assert (doors["met"], len(doors["places"]), doors["buildings_without_door"]) == (True, 8, 12)
    assert summary["required"]["cameras"] <= 16
    assert [mode["unseen_entries"] for mode in summary["travel"].values()] == [0, 0]
    assert (summary["existing_cameras"], summary["total_cost"] <= 100) == (12, True)


def test_a_required_zone_with_no_place_says_so(tmp_path):
    corners = {"tags": {"amenity": "library"}, "around": "junctions", "required": True}
    summary = made(TOWN, tmp_path, {"zones.z": corners}, budget=3).summary
    assert "it has no junctions in this area" in summary["warnings"][0]


def test_a_door_far_from_the_street_is_seen_without_a_purpose(tmp_path):
    doors = {"around": "entrances", "required": True, "quality": "recognise"}
    summary = made(TOWN, tmp_path, {"zones.z": doors}, budget=6).summary
    assert (summary["zones"]["z"]["met"], summary["cameras"]) == (True, 2)

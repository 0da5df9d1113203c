"""What users stored with earlier releases must open, whole, in this one."""

import json
import shutil
from pathlib import Path

import pytest
import shapely

import ocpgeo
from ocpgeo.export.result.folders import is_intact
from ocpgeo.export.result.results import read_result, read_summary
from ocpgeo.export.text import wording
from tests.support.overture import table_of
from tests.support.servers import reply
from tests.support.towns import rows_of

STORED = Path(__file__).with_name("stored")


def test_a_stored_recipe_download_and_plan(tmp_path):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "copy")
    options = {"data": folder / "data", "offline": True}
    results = folder / "data/processed/town"
    old = json.loads((results / "junctions/summary.json").read_bytes())
    assert is_intact(results / "junctions")

    cameras = {"plans.audit.installed": results / "junctions/cameras.geojson"}
    audit = ocpgeo.plan(folder / "town.toml", only="audit", set=cameras, **options)["audit"]
    assert (audit.summary["cameras"], audit.summary["seen_m"]) == (old["cameras"], old["seen_m"])
    assert ">junctions</option>" in (results / "report.html").read_text("utf-8")

    new = ocpgeo.plan(folder / "town.toml", only="junctions", **options)["junctions"].summary
    assert set(old) <= set(new)
    assert str(tmp_path) not in json.dumps(new)
    assert any("--refresh" in warning for warning in new["warnings"])
    assert [new[key] for key in ("cost", "street_m", "sources")] == [
        old[key] for key in ("cost", "street_m", "sources")
    ]


def test_the_idealised_model_plans_a_stored_recipe_as_it_was_stored(tmp_path):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "copy")
    stored = json.loads((folder / "data/processed/town/junctions/cameras.geojson").read_bytes())
    keys = {"scene.idealised": True}
    plans = ocpgeo.plan(
        folder / "town.toml", only="junctions", set=keys, data=folder / "data", offline=True
    )
    made = json.loads((plans["junctions"].folder / "cameras.geojson").read_bytes())
    for old, new in zip(stored["features"], made["features"], strict=True):
        assert old["geometry"] == new["geometry"]
        assert old["properties"].items() <= new["properties"].items()


def test_a_refreshed_download_is_no_longer_said_to_lack_kerbs(tmp_path, serve):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "copy")
    (earlier,) = folder.glob("data/raw/osm/*.2026-*.json")
    server = serve("OVERPASS", reply(earlier.read_bytes()))
    for refresh, is_warned in ((False, True), (True, False), (False, False)):
        plans = ocpgeo.plan(
            folder / "town.toml", only="junctions", data=folder / "data", refresh=refresh
        )
        assert ("--refresh" in str(plans["junctions"].summary["warnings"])) == is_warned
    (request,) = server.requests
    assert all(word in request.body for word in ('"kerb"', "area:highway", "railway", "r.water"))


def test_a_stored_map_gets_footprints_only_when_it_is_refreshed(tmp_path, serve, overture):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "copy")
    (earlier,) = folder.glob("data/raw/osm/*.2026-*.json")
    serve("OVERPASS", reply(earlier.read_bytes()))
    overture.publish("2026-11-18.0", table_of([shapely.box(10.5011, 50.5011, 10.5012, 50.5012)]))
    for refresh, has_them in ((False, False), (True, True), (False, True)):
        plans = ocpgeo.plan(
            folder / "town.toml", only="junctions", data=folder / "data", refresh=refresh
        )
        kinds = [source["kind"] for source in plans["junctions"].summary["sources"]]
        assert ("footprints" in kinds) == bool(overture.server.requests) == has_them


@pytest.mark.parametrize("edited", [None, "cameras.geojson", "schedule.csv"])
def test_a_stored_plan_with_cable_a_zoom_and_a_kept_camera_is_gone_on_from(tmp_path, edited):
    folder = shutil.copytree(STORED / "format-1-system", tmp_path / "copy")
    system = folder / "data/processed/town/system"
    old = json.loads((system / "summary.json").read_bytes())
    rows = rows_of(system / "cameras.geojson")
    assert is_intact(system)
    assert {row["type"] for row in rows} == {"zoom", "triple"}
    assert [row["camera_id"] for row in rows if row["kept"]] == ["'gate"]
    if edited:
        (system / edited).write_text("edited")

    same = {
        "model": "sightlines",
        "keep": folder / "kept.csv",
        "site_cost": 900,
        "installer": False,
    }
    keys = {"plans.next": same | {"budget": old["total_cost"], "start_from": "system"}}
    new = ocpgeo.plan(folder / "town.toml", only="next", set=keys, data=folder / "data")["next"]
    assert new.summary["changes"]["unchanged"] == len(rows) == len(new.cameras)
    assert new.summary["total_cost"] == pytest.approx(old["total_cost"])
    assert set(old) <= set(new.summary)
    report = (system.parent / "report.html").read_text("utf-8")
    assert (">system</option>" in report) == (edited is None)


def test_a_stored_survey_plan_keeps_its_caveat(tmp_path):
    told = ["Survey 'dorms': streets are straight lines between its junctions.", "Another."]
    (tmp_path / "summary.json").write_text(json.dumps({"warnings": told}))
    assert read_summary(tmp_path)["caveats"] == told[:1]


def test_a_stored_routes_plan_is_read_and_gone_on_from(tmp_path):
    folder = shutil.copytree(STORED / "format-1-routes", tmp_path / "copy")
    ring = folder / "data/processed/town/ring"
    old = read_summary(ring)
    assert is_intact(ring)
    again = {"plans.again": {"model": "routes", "cordon": "yard", "start_from": "ring"}}
    options = {"data": folder / "data", "offline": True}
    new = ocpgeo.plan(folder / "town.toml", only="again", set=again, **options)["again"].summary
    assert new["changes"]["unchanged"] == new["cameras"] == old["cameras"]
    assert set(read_result(ring).layers) >= {"unseen", "cordon"}
    assert wording.answer(old)[0].startswith("With 3 cameras, nobody can walk into or out of")
    for part in ("guarantees", "journeys"):
        assert set(old[part]) <= set(new[part])
    assert set(old["travel"]["walk"]) <= set(new["travel"]["walk"])


def test_a_stored_plan_of_places_is_gone_on_from(tmp_path):
    folder = shutil.copytree(STORED / "format-1-places", tmp_path / "copy")
    old = read_summary(first := folder / "data/processed/town/first")
    assert is_intact(first)
    assert wording.zones(old)[0].startswith("Zone 'doors': faces are read at 2 of 2 doors")
    again = {"plans.again": {"model": "sightlines", "start_from": "first"}}
    options = {"data": folder / "data", "offline": True}
    new = ocpgeo.plan(folder / "town.toml", only="again", set=again, **options)["again"].summary
    assert new["changes"]["unchanged"] == old["cameras"] + old["existing_cameras"]
    assert new["zones"]["doors"]["met"]
    for part in ("required", "ptz"):
        assert set(old[part]) <= set(new[part])
    assert set(old["zones"]["doors"]["places"][0]) <= set(new["zones"]["doors"]["places"][0])


def test_stored_footprints_are_planned_with(tmp_path):
    folder = shutil.copytree(STORED / "format-1-footprints", tmp_path / "copy")
    made = ocpgeo.plan(folder / "town.toml", data=folder / "data", offline=True)["junctions"]
    buildings = rows_of(made.folder.parent / "network/buildings.geojson")
    assert sorted((row["traced"], row["height_m"]) for row in buildings) == [
        (False, 11),
        (True, 6),
        (True, 8),
    ]
    assert made.summary["sources"][-1]["origin"].endswith("/2026-11-18.0")


@pytest.mark.parametrize("dem", ["given", "downloaded"])
def test_plans_that_were_stored_with_elevation_keep_their_map(tmp_path, dem):
    """networks.json has the `network` that release 37dff07 gives each recipe's plans."""
    folder = shutil.copytree(STORED / "format-1-elevation", tmp_path / "copy")
    made = ocpgeo.plan(folder / f"{dem}.toml", data=folder / "data", offline=True)["junctions"]
    assert made.summary["network"] == json.loads((folder / "networks.json").read_bytes())[dem]
    assert "taken as flat" not in str(made.summary["warnings"])


def test_a_stored_plan_with_running_costs_and_masks_is_loaded_and_gone_on_from(tmp_path):
    folder = shutil.copytree(STORED / "format-1-life", tmp_path / "copy")
    old = ocpgeo.load(folder / "data/processed/town")["first"]
    assert is_intact(old.folder)
    assert old.cost == old.summary["running"]["life_cost"] > old.total_cost
    assert {"West Hall", "East Hall"} <= set(old.masks["building"]) and len(old.signs)
    again = {"plans.again": {"model": "sightlines", "start_from": "first"}}
    options = {"data": folder / "data", "offline": True}
    new = ocpgeo.plan(folder / "town.toml", only="again", set=again, **options)["again"]
    assert new.summary["changes"]["unchanged"] == len(old.cameras)
    assert new.summary["running"]["by_year"] == old.summary["running"]["by_year"]
    for layer in ("masks", "signs", "cameras", "sites"):
        assert set(old.layers[layer]) <= set(new.layers[layer])

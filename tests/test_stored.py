"""What users stored with earlier releases must open, whole, in this one."""

import json
import shutil
from pathlib import Path

import pytest

import ocpgeo
from ocpgeo.export.result.folders import is_intact
from tests.support.servers import reply


@pytest.mark.parametrize(
    "stored", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda path: path.name
)
def test_a_stored_recipe_download_and_plan(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "copy")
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
    folder = shutil.copytree(Path(__file__).with_name("stored") / "format-1", tmp_path / "copy")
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
    folder = shutil.copytree(Path(__file__).with_name("stored") / "format-1", tmp_path / "copy")
    (earlier,) = folder.glob("data/raw/osm/*.2026-*.json")
    server = serve("OVERPASS", reply(earlier.read_bytes()))
    for refresh, is_warned in ((False, True), (True, False), (False, False)):
        plans = ocpgeo.plan(
            folder / "town.toml", only="junctions", data=folder / "data", refresh=refresh
        )
        assert ("--refresh" in str(plans["junctions"].summary["warnings"])) == is_warned
    (request,) = server.requests
    assert all(word in request.body for word in ('"kerb"', "area:highway", "railway", "r.water"))

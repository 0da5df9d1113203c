"""What a plan's files say of it."""

import base64
import json
import re
import shutil
import zipfile
import zlib

import highspy
import pytest
import shapely

import ocpgeo
from ocpgeo.core.runtime.notices import collect_warnings
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")


def sightlines(town, folder, **keys):
    keys = {f"plans.sightlines.{key}": value for key, value in keys.items()}
    return ocpgeo.plan("town", only="sightlines", set=keys, **town.options(folder))["sightlines"]


def optimum_of(plan):
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(plan.folder / "model.mps"))
    solver.run()
    return solver.getObjectiveValue()


def test_the_exported_model_has_the_plans_optimum(tmp_path):
    plan = sightlines(Town().road((0, 0), (80, 0)), tmp_path, write_model=True)
    assert optimum_of(plan) == pytest.approx(plan.summary["cost"])


@pytest.mark.parametrize("coverage", [0.2, 0.35, 0.9])
def test_the_exported_share_is_of_all_the_street(tmp_path, coverage):
    town = Town().road((-290, 0), (290, 0))
    poles = town.geojson(tmp_path / "poles.geojson", *shapely.points([-200, -120], 5))
    plan = sightlines(town, tmp_path, write_model=True, coverage=coverage, sites=poles)
    assert plan.summary["unreachable_m"] > 200
    assert plan.summary["bound"] <= round(optimum_of(plan), 6) <= plan.summary["cost"]
    assert plan.summary["bound"] > plan.summary["cost"] - 2


@pytest.mark.slow
def test_a_budget_that_is_left_unspent_gives_the_gap_in_cost(tmp_path):
    town = Town().grid()
    full = sightlines(town, tmp_path).summary
    rich = sightlines(town, tmp_path, budget=10_000).summary
    assert rich["cost_bound"] <= full["cost"] < 10_000
    assert rich["cost_gap"] == pytest.approx(1 - rich["cost_bound"] / rich["cost"], abs=1e-5)
    assert (rich["status"] == "optimal") == (rich["cost_gap"] == 0)


def test_a_zone_with_no_weight_is_not_called_watched(tmp_path):
    town = Town().grid()
    zone = town.geojson(tmp_path / "yard.geojson", shapely.box(-20, -20, 20, 20))
    keys = {"zones.yard.file": zone, "zones.yard.weight": 0}
    plan = ocpgeo.plan("town", only="junctions", set=keys, **town.options(tmp_path))["junctions"]
    assert rows_of(plan.folder.parent / "network/zones.geojson")[0]["role"] == "ignored"


@pytest.fixture
def project(tmp_path):
    """A recipe with a register of cameras: one aimed, one not, and one not and outside the area."""
    town = Town(half_m=120).grid()
    (folder := tmp_path / "Gödöllő 東京").mkdir()
    town.save(folder / "town.osm")
    places = (",".join(map(str, town.lonlat(x, 3))) for x in (0, 50, 140))
    rows = map("{},{}".format, ("A,90", "B,", "C,"), places)
    (folder / "register.csv").write_text("\n".join(["id,Azimuth,lon,lat", *rows]))
    (recipe := folder / "town.toml").write_text(
        f'[area]\nbbox = {list(town.bbox)}\nosm = "town.osm"\ndem = "none"\n'
        '[plans.audit]\ninstalled = "register.csv"\n'
    )
    return recipe


def audit(recipe, **keys):
    return ocpgeo.plan(recipe, data=recipe.parent / "data", offline=True, set=keys)["audit"]


def test_an_unaimed_camera_keeps_its_night_range(project):
    header, *rows = (register := project.parent / "register.csv").read_text().splitlines()
    register.write_text("\n".join([f"{header},night_range_m", *(f"{row},35" for row in rows)]))
    (camera,) = json.loads((audit(project).folder / "unaimed.geojson").read_bytes())["features"]
    assert camera["properties"]["night_range_m"] == 35


def test_cameras_without_a_direction_go_to_a_layer_that_reads_back(project):
    first = audit(project)
    assert any("Left out 1 installed camera" in each for each in first.summary["warnings"])
    path = shutil.copy(first.folder / "unaimed.geojson", project.parent)
    layer = json.loads((project.parent / "unaimed.geojson").read_bytes())
    (camera,) = layer["features"]
    assert camera["properties"]["camera_id"] == "B"
    camera["properties"]["bearing_deg"] = 270
    (project.parent / "unaimed.geojson").write_text(json.dumps(layer))

    second = audit(project, **{"plans.audit.installed": ["register.csv", str(path)]})
    assert dict(second.cameras[["camera_id", "bearing_deg"]].values) == {"A": 90, "B": 270}
    assert not any("Left out" in each for each in second.summary["warnings"])
    assert not (second.folder / "unaimed.geojson").exists()


def test_results_name_the_columns_read_and_no_path_of_this_machine(project, tmp_path):
    plan = audit(project)
    assert plan.summary["settings"]["plans"]["audit"]["installed"]["file"] == "register.csv"
    read = {"file": "register.csv", "column": "Azimuth", "read_as": "bearing_deg", "unit": None}
    assert read in plan.summary["columns"]
    contents = {}
    for path in filter(lambda path: path.is_file(), plan.folder.parent.rglob("*")):
        contents[path.name, path.parent.name] = path.read_bytes()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as packed:
                contents |= {(path.name, name): packed.read(name) for name in packed.namelist()}
    packed_map = re.search(rb'id="data">(.*?)<', contents["report.html", "town"])[1]
    contents["report.html", "data"] = zlib.decompress(base64.b64decode(packed_map))
    camera = plan.cameras.camera_id[0].encode()
    readable = {file for (file, _), content in contents.items() if camera in content}
    assert {"town.gpkg", "schedule.xlsx", "report.html"} <= readable
    assert b"town.gpkg" in contents["town.qgz", "town.qgs"]
    assert [name for name, content in contents.items() if tmp_path.name.encode() in content] == []


def test_a_recipe_in_a_legacy_code_page_is_told_so(project):
    project.write_bytes("# Ворота\n".encode("cp1251") + project.read_bytes())
    with collect_warnings() as told:
        audit(project)
    assert "town.toml is not UTF-8 but in a legacy code page" in told[0]
    assert "encoding =" not in told[0]


@pytest.mark.parametrize(
    ("given", "right"),
    [
        ("51.5143,51.5117,-0.1328,-0.1372", "-0.1372,51.5117,-0.1328,51.5143"),
        ("14.1634,14.1606,121.2434,121.2406", "121.2406,14.1606,121.2434,14.1634"),
        ("14.1606,121.2406,14.1634,121.2434", "121.2406,14.1606,121.2434,14.1634"),
        ("121.2406,121.2434,14.1606,14.1634", "121.2406,14.1606,121.2434,14.1634"),
    ],
)
def test_the_box_that_an_error_proposes_is_the_one_meant(tmp_path, given, right):
    with pytest.raises(ocpgeo.InputError, match=f"(Try|first:) {right}"):
        ocpgeo.plan("town", bbox=given, data=tmp_path, offline=True)

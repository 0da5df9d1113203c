"""The packed plugin, in real QGIS, running the real command."""

import ast
import configparser
import io
import json
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import psutil
import pytest

from ocpgeo import __version__
from ocpgeo.export.qgis.project import STACK
from ocpgeo_qgis import processes
from tests.support.qgis import require_qgis, run_in_qgis
from tests.support.towns import Town, rows_of

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("ocpgeo")


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    path = tmp_path_factory.mktemp("packed") / "ocpgeo-qgis.zip"
    subprocess.run([sys.executable, ROOT / "tools/pack_qgis_plugin.py", path], check=True)
    return zipfile.ZipFile(path)


def write_stand_in(folder):
    """A wheel that installs with no network, and whose command only tells a version."""
    with zipfile.ZipFile(folder / "standin-9-py3-none-any.whl", "w") as wheel:
        wheel.writestr("standin.py", "def main(): print('ocpgeo 9')")
        for name, text in {
            "METADATA": "Metadata-Version: 2.1\nName: standin\nVersion: 9\n",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "entry_points.txt": "[console_scripts]\nocpgeo = standin:main\n",
            "RECORD": "",
        }.items():
            wheel.writestr(f"standin-9.dist-info/{name}", text)


@pytest.fixture(scope="module")
def used(packed, tmp_path_factory):
    require_qgis()
    scratch, town = tmp_path_factory.mktemp("plugin"), Town(half_m=120).grid()
    packed.extractall(scratch / "plugins")
    town.save(scratch / "town.osm")
    town.road((100, 0), (160, 0)).road(
        (0, 0), (-50, -50), (-160, -50), highway="footway", tunnel="yes"
    )
    town.save(scratch / "open.osm")
    write_stand_in(scratch)
    script = Path(__file__).with_name("drive_plugin.py")
    return run_in_qgis(script, scratch, scratch, COMMAND, json.dumps(town.bbox))


def summary_of(step):
    assert "error" not in step
    return json.loads((Path(step["RESULTS"]) / "summary.json").read_bytes())


def test_the_archive_is_a_plugin_for_qgis_3_22_to_4(packed):
    assert {name.split("/")[0] for name in packed.namelist()} == {"ocpgeo_qgis"}
    metadata = configparser.ConfigParser()
    metadata.read_string(packed.read("ocpgeo_qgis/metadata.txt").decode())
    wanted = {"version": __version__, "qgisminimumversion": "3.22", "qgismaximumversion": "4.99"}
    assert wanted.items() <= dict(metadata["general"]).items()
    source = zipfile.ZipFile(io.BytesIO(packed.read("ocpgeo_qgis/ocpgeo-source.zip")))
    for name in ("pyproject.toml", "ocpgeo/export/report/page.html", "pipelines/uplb.toml"):
        assert f"ocpgeo-{__version__}/{name}" in source.namelist()


def test_it_imports_only_qgis_and_the_standard_library_in_old_syntax(packed):
    for name in (name for name in packed.namelist() if name.endswith(".py")):
        for node in ast.walk(ast.parse(packed.read(name), feature_version=(3, 7))):
            modules = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            assert {each.split(".")[0] for each in modules} <= {"qgis", *sys.stdlib_module_names}


def test_a_first_plan_loads_styled_and_leaves_a_recipe_that_runs(used):
    assert used["algorithms"] == ["ocpgeo:audit", "ocpgeo:plan"] and used["unloaded"]
    first, summary = used["first"], summary_of(used["first"])
    assert first["TOTAL_COST"] == 400 * summary["cameras"] + 900 * summary["sites"] > 0
    assert used["styled"] == "RuleRenderer"
    assert first["steps"] == sorted(first["steps"]) and len(set(first["steps"])) > 5
    assert any("canopy" in text or "height" in text for text in first["warnings"])
    assert len(rows_of(Path(first["RESULTS"]).with_name("network") / "trees.geojson")) >= 1
    assert summary["zones"]["privacy"]["in_view_of"] == []
    recipe = Path(first["RECIPE"])
    assert (
        tomllib.loads(recipe.read_text("utf-8"))["plans"]["sightlines-1"]["title"] == 'A "first" go'
    )
    again = subprocess.run(
        [COMMAND, "plan", recipe, "--offline"],
        cwd=recipe.parents[2],
        capture_output=True,
        text=True,
    )
    assert "'sightlines-1' is up to date" in again.stderr


def test_unsaved_edits_are_audited_and_kept(used):
    audit, second = summary_of(used["audit"]), summary_of(used["second"])
    assert (audit["changes"]["moved"], audit["changes"]["added"]) == (used["moved"], 1)
    assert audit["total_cost"] == used["first"]["TOTAL_COST"] + 1300
    assert second["kept_cameras"] == second["changes"]["moved"] == used["moved"]
    assert second["changes"]["started_from_it"]
    assert second["network"] == summary_of(used["first"])["network"]
    assert summary_of(used["bare audit"])["cameras"] == audit["cameras"]


def test_plans_stack_above_one_map_in_the_projects_order(used):
    names = ["sightlines-2", "audit-1", 'A "first" go', "map"]
    assert [name for name, *_ in used["groups"]] == [f"old town: {name}" for name in names]
    assert [is_on for _, is_on, _ in used["groups"]] == [True, False, False, True]
    order = [title for title, _ in STACK.values()]
    titles = [title.partition(" (")[0] for title in used["groups"][0][2] + used["groups"][-1][2]]
    assert titles == sorted(titles, key=order.index) and len(titles) >= 9


def test_the_other_models_run_within_a_boundary(used):
    cabling = summary_of(used["junctions"])["cabling"]
    assert cabling["cost"] == pytest.approx(0.5 * cabling["trench_m"]) != 0
    (site,) = rows_of(Path(used["risk"]["RESULTS"]) / "sites.geojson")
    assert site["mount"] == "user"


def test_a_routes_plan_takes_its_goals_and_shows_its_headline(used):
    summary = summary_of(used["routes"])
    asked = {"cordon": "cordon", "max_unseen_m": 150, "modes": ["drive"], "read": False}
    assert asked.items() <= summary["guarantees"].items()
    assert summary["guarantees"]["cost"] < summary["total_cost"] <= 25
    findings = used["routes"]["FINDINGS"]
    assert findings.startswith(f"With {summary['cameras']} cameras, nobody can drive")
    assert "needs an assessment" in findings and used["message"] == findings
    shown = {"Routes that get through": True, "Blind stretches": False, "Share of journeys": False}
    assert shown.items() <= used["routes layers"].items()


def test_a_cordon_that_cannot_be_closed_is_warned_of_and_drawn(used):
    asked = {"cordon": True, "max_unseen_m": None, "modes": ["walk"], "read": True}
    assert asked.items() <= summary_of(used["read"])["guarantees"].items()
    assert any("The cordon is not closed" in text for text in used["read"]["warnings"])
    assert "The cordon is not closed" in used["read"]["FINDINGS"]
    assert "Ways that no camera can close" in used["read layers"]


def test_errors_are_plain_words(used):
    for step, words in {
        "no command": "Find or install the command",
        "no area": "Draw an extent",
        "too dear": "more than the budget of 1,000",
        "no budget": "The junctions model takes no 'Budget",
        "no cordon": "Clear it, or choose the routes model",
    }.items():
        assert words in used[step]["error"] and "Traceback" not in used[step]["error"]


def test_it_helps_to_find_and_install_the_command(used):
    assert "not installed" in used["status"][0]
    assert used["status"][1] == f"Ready: ocpgeo {__version__}, at {COMMAND}"
    assert used["installed"] == "ocpgeo 9"


def test_a_cancelled_run_writes_no_plan(used):
    assert "RESULTS" not in used["cancelled"]
    assert not any(line.startswith("Writing") for line in used["cancelled"]["lines"])
    assert not Path(used["first"]["RESULTS"]).with_name("sightlines-4").exists()


def test_cancelling_ends_the_workers_too():
    sleeper = "import time; time.sleep(600)"
    parent = (
        "import subprocess, sys; print(subprocess.Popen([sys.executable, '-c', "
        f"{sleeper!r}]).pid); {sleeper}"
    )
    workers = []
    with pytest.raises(processes.Cancelled):
        processes.run(
            [sys.executable, "-c", parent],
            lambda pid: workers.append(psutil.Process(int(pid))),
            lambda: bool(workers),
        )
    _, alive = psutil.wait_procs(workers, timeout=5)
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)

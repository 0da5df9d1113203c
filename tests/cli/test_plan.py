import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import shapely

from tests.support.floors import comb
from tests.support.towns import Town

ROOT = Path(__file__).parents[2]
WEST = Town(-0.1, 51.5).grid()
BOX = ",".join(map(str, WEST.bbox))


@pytest.fixture
def local(tmp_path):
    return ["--bbox", BOX, "--osm", WEST.save(tmp_path / "my map.osm").name, "--dem", "none"]


def test_a_box_west_of_greenwich_with_plain_output(command, local):
    done = command("plan", "soho", *local, "--only", "junctions")
    assert done.status == 0
    assert done.out.splitlines()[0].split()[:3] == ["plan", "sites", "cameras"]
    assert "data/processed/soho/report.html" in done.out
    assert "Building the street graph\n" in done.err
    assert "\x1b" not in done.out + done.err
    assert not Path("pipelines").exists()


def test_save_writes_a_new_recipe_and_never_an_old_one(command, local):
    assert command("plan", "soho", "--save", *local[2:], "--bbox", "10,50,10.1,50.1").status == 2
    assert not Path("pipelines/soho.toml").exists()
    assert command("plan", "soho", "--save", *local, "--only", "junctions").status == 0
    saved = Path("pipelines/soho.toml").read_text()
    again = command(
        "plan",
        "soho",
        "--save",
        *local[2:],
        "--bbox=-0.101,51.499,-0.099,51.501",
        "--only",
        "junctions",
    )
    assert (again.status, Path("pipelines/soho.toml").read_text()) == (0, saved)
    assert "the recipe is unchanged" in again.err
    assert command("plan", "soho", "--only", "junctions").status == 0


def test_audit(command, local):
    Path("today.csv").write_text("lon,lat,bearing\n-0.1,51.5,N\n")
    assert command("audit", "soho", "--cameras", "today.csv", *local).status == 0
    summary = json.loads(Path("data/processed/soho/audit/summary.json").read_text())
    assert (summary["cameras"], summary["seen_m"]) == (1, pytest.approx(88.6 - 5, abs=1))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["plan", "upbl"], 2, "Did you mean 'uplb'"),
        (["plan", "uplb", "--only", "case1"], 2, "Did you mean 'case-1'"),
        (["plan", "uplb", "--osm", "missing.osm"], 2, "missing.osm does not exist"),
        (["plan", "uplb", "--offline", "--refresh"], 2, "Give one of them"),
        (["plan", "missing.toml"], 2, "does not exist"),
        (["plan", "soho", "--bbox", BOX, "--place", "Soho"], 2, "only one of"),
        (["plan", "soho", "--bbox", BOX], 1, "cannot be reached"),
        (["plan", "soho", "--bbox", BOX, "--offline"], 1, "--osm FILE"),
        (["plan", "soho", "--place", "Soho"], 1, "--bbox"),
    ],
)
def test_exit_status_and_message(command, arguments, status, message):
    done = command(*arguments)
    assert (done.status, done.out) == (status, "")
    assert message in done.err


def test_skipped_plans_are_named_and_the_run_succeeds(command):
    done = command("plan", "intramuros")
    assert done.status == 0
    assert "Skipped 'routes', 'junctions'" in done.err


def test_venue(command):
    Path("hall.geojson").write_text(shapely.to_geojson(comb(3)))
    answer = json.loads(command("venue", "hall.geojson", "--planar", "--frontier", "--json").out)
    assert [answer[key] for key in ("cameras", "bound", "status", "seen_fraction")] == [
        3,
        3,
        "optimal",
        1,
    ]
    assert {(place["x"], place["y"]) for place in answer["placements"]} <= set(
        comb(3).exterior.coords
    )
    assert [point["cameras"] for point in answer["frontier"]] == [1, 2, 3]
    assert "greedy" in command("venue", "hall.geojson", "--planar", "--budget", "2").out
    assert command("venue", "hall.geojson", "--planar", "--fov", "0").status == 2


def test_venue_on_the_map_has_buildings_as_holes(command, local):
    WEST.geojson(Path("plaza.geojson"), shapely.box(0, 0, 100, 100))
    assert json.loads(command("venue", "plaza.geojson", "--json").out)["cameras"] == 1
    answer = json.loads(command("venue", "plaza.geojson", "--json", *local[2:4]).out)
    assert (answer["cameras"], answer["placements"][0]["y"]) == (2, pytest.approx(51.5, abs=0.001))


def test_help_imports_nothing_heavy():
    script = "import sys, ocpgeo.cli; print(*{'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    "value",
    [
        "a b",
        "$(shell touch ran)",
        "`touch ran`",
        "$$(touch ran)",
        "\"; touch ran; '",
        "-1,2,3,4 # x",
    ],
)
def test_make_passes_every_value_on_and_runs_none(tmp_path, value):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/.installed").touch()
    (stand_in := tmp_path / ".venv/bin/ocpgeo").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    stand_in.chmod(0o755)
    words = [f"{name}={value}" for name in ("area", "bbox", "osm", "offline")]
    printed = subprocess.check_output(
        ["make", *words], cwd=tmp_path, text=True, env={"PATH": os.environ["PATH"]}
    )
    assert printed.splitlines() == [
        "plan",
        "--save",
        f"--bbox={value}",
        f"--osm={value}",
        "--offline",
        "--",
        value,
    ]
    assert not (tmp_path / "ran").exists()


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_refuses_an_option_that_it_would_ignore():
    done = subprocess.run(
        ["make", "-n", "area=uplb", "budget=9"], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, "'budget' is not an option" in done.stderr) == (2, True)

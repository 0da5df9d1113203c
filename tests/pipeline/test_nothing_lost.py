import errno
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import ocpgeo
from ocpgeo.export.result.folders import is_intact, recover
from tests.support.towns import Town

CHANGED = {"plans.junctions.junction_cost": 5}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    options = Town().grid().options(tmp_path_factory.mktemp("planned")) | {"only": "junctions"}
    ocpgeo.plan("town", **options)
    return options


@pytest.fixture
def options(planned, tmp_path):
    return planned | {"data": shutil.copytree(planned["data"], tmp_path / "data")}


@pytest.fixture
def folder(options):
    return options["data"] / "processed/town"


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_edited_and_added_files_are_kept(options, folder):
    (folder / "junctions/cameras.geojson").write_text("moved by hand")
    (folder / "junctions/photos").mkdir()
    (folder / "junctions/photos/gate.jpg").write_text("a photo")
    (folder / "report.html").write_text("annotated")
    ocpgeo.plan("town", **options)
    (folder / "junctions/cameras.geojson").write_text("moved again")
    ocpgeo.plan("town", set=CHANGED, **options)
    kept = [
        "junctions/cameras.edited.geojson",
        "junctions/cameras.edited-2.geojson",
        "junctions/photos/gate.jpg",
        "report.edited.html",
    ]
    assert [(folder / name).read_text() for name in kept] == [
        "moved by hand",
        "moved again",
        "a photo",
        "annotated",
    ]
    assert is_intact(folder / "junctions")


def test_bad_input_leaves_earlier_results_untouched(options, folder):
    before = contents(folder)
    with pytest.raises(ocpgeo.InputError):
        ocpgeo.plan(
            "town",
            set=CHANGED | {"plans.b.model": "junctions", "plans.b.require": "0"},
            **options | {"only": ["junctions", "b"]},
        )
    assert contents(folder) == before


def test_caches_hold_no_pickles_and_a_damaged_one_is_made_again(options, folder):
    before = (folder / "junctions/cameras.geojson").read_bytes()
    caches = sorted((options["data"] / "cache").rglob("*.npz"))
    assert len(caches) == 13
    for number, path in enumerate(caches):
        with zipfile.ZipFile(path) as archive:
            assert not any(b"'|O'" in archive.read(name)[:128] for name in archive.namelist())
        content = bytearray(path.read_bytes())
        content[200] ^= 1
        path.write_bytes(content[: len(content) // 2] if number % 2 else content)
    shutil.rmtree(folder)
    ocpgeo.plan("town", **options)
    assert (folder / "junctions/cameras.geojson").read_bytes() == before


@pytest.mark.parametrize("last_file", ["junctions", "views.geojson", "summary.json"])
def test_a_full_disk_leaves_the_last_plan_whole(options, folder, monkeypatch, last_file):
    def filling(path, mode="r", *more, **named):
        if "w" in mode and last_file in (path.name, path.parent.name):
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *more, **named)

    before, real_open = contents(folder), Path.open
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", filling)
        with pytest.raises(OSError, match="No space"):
            ocpgeo.plan("town", set=CHANGED, **options)
    assert contents(folder) == before
    assert ocpgeo.plan("town", set=CHANGED, **options)["junctions"].summary["cost"] == 15


KILLED_AT_A_RENAME = """
import os, signal, sys, ocpgeo.export.result.folders
def dying(real):
    def rename(source, target):
        if str(target).endswith({target!r}):
            os.kill(os.getpid(), signal.SIGKILL)
        real(source, target)
    return rename
ocpgeo.export.result.folders.exchange = lambda *_: False  # as on a system that cannot swap folders
os.rename, os.replace = dying(os.rename), dying(os.replace)
ocpgeo.plan("town", set={keys!r}, **{options!r})
"""


def script_options(options):
    return {key: str(value) if isinstance(value, Path) else value for key, value in options.items()}


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("target", [".npz", "town/junctions", "town/report.html"])
def test_a_killed_run_loses_nothing(options, folder, target):
    (folder / "junctions/notes.txt").write_text("mine")
    script = KILLED_AT_A_RENAME.format(target=target, keys=CHANGED, options=script_options(options))
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL
    recover(folder)
    assert is_intact(folder / "junctions")
    assert ocpgeo.plan("town", set=CHANGED, **options)["junctions"].summary["cost"] == 15
    assert (folder / "junctions/notes.txt").read_text() == "mine"
    assert sorted(path.name for path in folder.iterdir()) == [
        ".manifest.json",
        "junctions",
        "network",
        "report.html",
        "town.gpkg",
        "town.qgz",
    ]


@pytest.mark.slow
def test_two_runs_at_once_take_turns(options, folder):
    script = (
        "import ocpgeo; ocpgeo.plan('town', set={{'plans.junctions.junction_cost': {}}}, **{!r})"
    )
    runs = [
        subprocess.Popen([sys.executable, "-c", script.format(cost, script_options(options))])
        for cost in (3, 4)
    ]
    assert [run.wait() for run in runs] == [0, 0]
    assert is_intact(folder / "junctions")
    assert is_intact(folder)


@pytest.fixture
def hold_open(monkeypatch):
    """As on Windows: an open file cannot be renamed or replaced, nor can a folder that has it."""

    def hold(file, tries):
        def refusing(source, target):
            if left[0] and (Path(target) == file or file.is_relative_to(source)):
                left[0] -= 1
                raise PermissionError(errno.EACCES, "in use", str(source))
            return real(source, target)

        left, real = [tries], os.replace
        monkeypatch.setattr(os, "replace", refusing)
        monkeypatch.setattr("ocpgeo.export.result.folders.exchange", lambda *_: False)
        monkeypatch.setattr("ocpgeo.core.runtime.atomic._PAUSES_S", (0, 0, 0))
        return left

    return hold


@pytest.mark.parametrize(
    "name", ["junctions/cameras.geojson", "town.gpkg", "junctions/schedule.xlsx"]
)
def test_a_file_that_is_open_is_named_and_nothing_is_lost(options, folder, hold_open, caplog, name):
    before, tries_left = contents(folder), hold_open(folder / name, 1000)
    assert Path(name) in before
    with pytest.raises(ocpgeo.OcpgeoError, match=f"{Path(name).name} cannot be replaced.*Close it"):
        ocpgeo.plan("town", set=CHANGED, **options)
    assert contents(folder) == before
    tries_left[0] = 2  # a moment, as for a virus scanner
    with caplog.at_level("INFO", "ocpgeo"):
        caplog.clear()
        assert ocpgeo.plan("town", set=CHANGED, **options)["junctions"].summary["cost"] > 0
    assert contents(folder) != before
    assert "Writing" in caplog.text and "Planning" not in caplog.text

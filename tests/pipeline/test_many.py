"""Tiles and batches, locally and on a real Dask cluster on loopback."""

import csv
import json
import os
import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import pytest
import shapely

import ocpgeo
from ocpgeo.core.runtime.workers import in_turn
from ocpgeo.pipeline import codec, workers
from tests.support.towns import Town

# Cameras of short range make a small town many tiles wide.
SHORT = {
    "cameras.standard": {"width_px": 800, "height_px": 600},
    "solver.effort": 0.02,
    "plans.sightlines.site_spacing_m": 20,
}
TILED = SHORT | {"plans.sightlines.tile_m": 130}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return Town(half_m=150).grid((-140, -50, 30, 140)).options(tmp_path_factory.mktemp("town"))


def plan(town, data, keys=TILED, **options):
    return ocpgeo.plan("town", only="sightlines", set=keys, **town | {"data": data} | options)[
        "sightlines"
    ]


@pytest.fixture(scope="module")
def local(town):
    return plan(town, town["data"])


def cameras(made):
    return (made.folder / "cameras.geojson").read_bytes()


@pytest.mark.slow
def test_a_tiled_plan_sees_as_much_and_its_bound_holds(
    town, local, tmp_path, monkeypatch, one_core
):
    monkeypatch.setattr(workers.Pool, "resuming_in", lambda *_: in_turn)
    untiled = plan(town, tmp_path, SHORT).summary
    assert local.summary["seen_m"] == untiled["seen_m"] == untiled["street_m"]
    assert local.summary["sure_fraction"] > 0.99 < untiled["sure_fraction"]
    on_lines = plan(town, tmp_path, TILED | {"scene.idealised": True})
    assert on_lines.cameras.only_m.min() > 0
    assert 0.5 * untiled["cost"] < local.summary["bound"] <= untiled["cost"]
    assert local.summary["cost"] <= 1.1 * untiled["cost"]


@pytest.mark.slow
@pytest.mark.parametrize(("idealised", "seen"), [(True, "seen_m"), (False, "value")])
def test_a_tiled_budget_share_and_frontier_match_the_untiled_ones(
    town, tmp_path, monkeypatch, one_core, idealised, seen
):
    def summaries(**keys):
        keys = {f"plans.sightlines.{key}": value for key, value in keys.items()}
        keys["scene.idealised"] = idealised
        return (plan(town, tmp_path, tiles | keys).summary for tiles in (TILED, SHORT))

    monkeypatch.setattr(workers.Pool, "resuming_in", lambda *_: in_turn)
    tiled, untiled = summaries(budget=40, frontier=3)
    assert tiled["cost"] <= 40
    assert 0.97 * untiled[seen] <= tiled[seen] <= tiled["bound"] <= 1.2 * tiled[seen]
    assert tiled["bound"] >= untiled[seen]
    seen_m = [point["seen_m"] for point in tiled["frontier"]]
    assert seen_m[0] < seen_m[1] < seen_m[2] == tiled["street_m"]
    tiled, untiled = summaries(coverage=0.7)
    assert tiled["seen_m"] >= 0.7 * tiled["street_m"]
    assert 0.7 * tiled["cost"] <= tiled["bound"] <= untiled["cost"]
    assert tiled["cost"] <= 1.1 * untiled["cost"]


@pytest.mark.slow
def test_an_interrupted_city_resumes_from_its_finished_tiles(town, local, tmp_path, monkeypatch):
    def counting(self, function, argument, cores):
        submitted.append(function.args[0].__name__)
        if len(submitted) == 4:
            raise KeyboardInterrupt
        (done := Future()).set_result((function(argument), []))
        return done

    submitted = []
    monkeypatch.setattr(workers.Pool, "submit", counting)
    with pytest.raises(KeyboardInterrupt):
        plan(town, tmp_path)
    finished = list(tmp_path.glob("cache/town/tiles/*/*/*.npz"))
    assert [codec.load_if_whole(path) is not None for path in finished] == [True] * 3
    assert cameras(plan(town, tmp_path)) == cameras(local)
    assert submitted.count("plan_tile") == 4 + 1


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each in an empty folder of its own."""
    distributed = pytest.importorskip("distributed")
    processes = []

    def start(*arguments):
        (folder := tmp_path / f"dask-{len(processes)}").mkdir()
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *quiet]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start(
            "scheduler",
            "--port",
            "0",
            "--scheduler-file",
            address_file := tmp_path / "address.json",
        )
        for _ in range(600):
            if address_file.exists() and address_file.read_text().strip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(address_file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield SimpleNamespace(address=address, client=client, workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_plan_even_if_a_worker_is_killed(
    town, local, cluster, tmp_path, monkeypatch
):
    def killing_the_busy_worker(self, futures, *more):
        while all(w.poll() is None for w in cluster.workers) and not any(f.done() for f in futures):
            for address, tasks in cluster.client.processing().items():
                if tasks:
                    victim = next(
                        worker for worker in cluster.workers if worker.pid == pid_at[address]
                    )
                    victim.kill()
                    victim.wait()
                    break
        return first_done(self, futures, *more)

    first_done, pid_at = workers.Pool.first_done, cluster.client.run(os.getpid)
    monkeypatch.setattr(workers.Pool, "first_done", killing_the_busy_worker)
    assert cameras(plan(town, tmp_path / "data", scheduler=cluster.address)) == cameras(local)
    assert [worker.poll() is None for worker in cluster.workers].count(True) == 1
    assert not list(tmp_path.glob("dask-*/*"))


def test_a_scheduler_that_is_not_there(town, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_TIMEOUT_S", 0.2)
    with pytest.raises(ocpgeo.OcpgeoError, match="No Dask scheduler answers"):
        plan(town, tmp_path, scheduler=os.environ["OCPGEO_DEM_URL"].replace("http", "tcp"))


def test_a_batch_survives_a_failed_district_and_resumes(town, cluster, command):
    Town().geojson(
        Path("wards.geojson"),
        (shapely.box(-145, -145, 0, 145), {"Name": "West/../End"}),
        (shapely.box(-40, -40, 20, 20), {"Name": "Park"}),
        (shapely.box(0, -145, 145, 145), {"Name": None}),
    )
    Town().geojson(Path("yard.geojson"), shapely.box(-420, 0, -280, 9))  # touches one district
    batch = [
        "plan",
        "city",
        "--batch",
        "--boundary",
        "wards.geojson",
        "--osm",
        town["osm"],
        "--dem",
        "none",
        "--only",
        "junctions",
        "--set",
        "zones.yard.file=yard.geojson",
        "--set",
        "zones.yard.no_mount=true",
    ]
    first = command(*batch)
    assert (first.status, "No plan for Park" in first.err) == (1, True)
    table = Path("data/processed/city/comparison.csv").read_text("utf-8-sig")
    rows = list(csv.DictReader(table.splitlines()))
    assert [(row["district"], row["status"]) for row in rows] == [
        ("West_End", "optimal"),
        ("district-3", "optimal"),
        ("Park", "failed"),
    ]
    assert sum(float(row["street_m"] or 0) for row in rows) == pytest.approx(8 * 280, abs=0.5)
    assert "has no streets" in rows[2]["error"]
    assert Path("data/processed/city/West_End/report.html").exists()
    assert command(*batch).err.count("'junctions' is up to date") == 2
    command(*batch, "--data", "remote", "--scheduler", cluster.address)
    assert Path("remote/processed/city/comparison.csv").read_text("utf-8-sig") == table

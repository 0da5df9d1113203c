"""Handing jobs to workers."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import openpyxl
import pyogrio

import ocpgeo
from ocpgeo.pipeline import second_core, workers
from tests.support.towns import AWKWARD_NAMES, Town


def test_a_slow_job_holds_up_no_later_one_and_results_stay_in_order(tmp_path, monkeypatch):
    def job(number):
        if number == 19:
            last_is_done.set()
        return number if number or last_is_done.wait(60) else "held up"

    last_is_done, pool = threading.Event(), workers.Pool()
    monkeypatch.setattr(workers, "core_count", lambda: 2)
    with ThreadPoolExecutor(2) as threads:
        monkeypatch.setattr(pool, "submit", lambda f, n, _: threads.submit(lambda: (f(n), [])))
        jobs = [(str(number), number) for number in range(20)]
        assert list(pool.resuming_in(tmp_path)(job, jobs)) == list(range(20))
    (tmp_path / "7.npz").unlink()
    with ThreadPoolExecutor(2) as threads:
        again = pool.resuming_in(tmp_path)(lambda _: "again", jobs)
        assert list(again) == [*range(7), "again", *range(8, 20)]


def test_a_job_whose_worker_is_lost_is_done_at_home(monkeypatch):
    def only_at_home(home):
        return "done" if os.getpid() == home else os._exit(1)

    monkeypatch.setattr(workers, "core_count", lambda: 2)
    with workers.Pool() as pool:
        assert [pool.on_spare_core(only_at_home, os.getpid())() for _ in range(2)] == ["done"] * 2


def test_a_second_process_writes_the_same_files(tmp_path, monkeypatch):
    def files(data):
        keys = {"cabling.hubs": [list(town.lonlat(0, 0))]}
        made = ocpgeo.plan("town", only="junctions", set=keys, **options | {"data": data})
        folder = made["junctions"].folder
        sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(folder / "schedule.xlsx")]
        package = folder.parent / "town.gpkg"
        tables = [pyogrio.read_dataframe(package, name) for name, _ in pyogrio.list_layers(package)]
        names = ("schedule.csv", "quantities.csv", "map.png")
        return sheets, [(folder / n).read_bytes() for n in names], [t.to_csv() for t in tables[:-1]]

    def result(self, future):
        results.append(future)
        return real_result(self, future)

    town = Town().road((-90, 0), (0, 0), (90, 0), name=AWKWARD_NAMES[0]).road((0, 0), (0, 90))
    options, results, real_result = town.options(tmp_path), [], workers.Pool.result
    monkeypatch.setattr(workers.Pool, "result", result)
    monkeypatch.setattr(workers, "core_count", lambda: 2)
    monkeypatch.setattr("ocpgeo.export.drawing.picture._DPI", 150)  # as the worker has it
    at_home = files(tmp_path / "a")
    assert not results
    monkeypatch.setattr(second_core, "_MANY_CAMERAS", 1)
    monkeypatch.setattr(second_core, "sys", SimpleNamespace(modules=()))
    assert files(tmp_path / "b") == at_home
    assert len(results) == 3

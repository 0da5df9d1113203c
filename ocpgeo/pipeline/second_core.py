"""The files that a second process makes while the first writes the others.

A city's workbook takes longer than it does to start a process. A district's picture and GeoPackage
take less than their libraries do to load, so that process loads them while the plan is made.
"""

import io
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from ocpgeo.export.result.results import Result
from ocpgeo.pipeline.workers import Pool

_MANY_CAMERAS = 10_000
_MOST_FEATURES = 100_000  # a copy of more would cost too much time and memory
_LIBRARIES = ("ocpgeo.export.drawing.picture", "matplotlib.backends.backend_agg", "pyogrio")


def prepare(pool: Pool) -> None:
    """Have the second process load the libraries, unless this one has them already."""
    if "matplotlib" not in sys.modules:
        pool.prepare_spare_core(_load_libraries)


def start_schedules(plan: Result, pool: Pool | None) -> Callable[[], dict[str, bytes]]:
    from ocpgeo.export.result.schedule import schedule_files, scheduled_part

    if pool is None or len(plan.layers["cameras"]) < _MANY_CAMERAS:
        return partial(schedule_files, plan)
    return pool.on_spare_core(schedule_files, scheduled_part(plan))


def start_picture(plan: Result, network: Result | None, pool: Pool | None) -> Callable[[], bytes]:
    results = [plan, *filter(None, [network])]
    if pool is None or not _is_worth_sending(results, pool):
        return partial(_picture, results)
    return pool.on_spare_core(_picture, _without_pages(results))


def start_geopackage(results: list[Result], path: Path, pool: Pool | None) -> Callable[[], None]:
    if pool is None or not _is_worth_sending(results, pool):
        return partial(_geopackage, (results, path))
    return pool.on_spare_core(_geopackage, (_without_pages(results), path))


def _is_worth_sending(results: Sequence[Result], pool: Pool) -> bool:
    features = sum(len(layer) for result in results for layer in result.layers.values())
    return pool.has_prepared_core and features <= _MOST_FEATURES


def _without_pages(results: Sequence[Result]) -> list[Result]:
    return [
        replace(one, files={n: own for n, own in one.files.items() if not n.endswith(".html")})
        for one in results
    ]


def _load_libraries(_: None) -> None:
    for name in _LIBRARIES:
        import_module(name)


def _picture(results: list[Result]) -> bytes:
    from ocpgeo.export.drawing.picture import write_picture

    write_picture(results[0], results[1] if results[1:] else None, png := io.BytesIO())
    return png.getvalue()


def _geopackage(job: tuple[list[Result], Path]) -> None:
    from ocpgeo.export.formats.geopackage import write_geopackage

    job[1].unlink(missing_ok=True)  # a worker that was lost may have begun it
    write_geopackage(*job)

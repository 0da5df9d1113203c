"""Running a command as a user would, and measuring it."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from ocpgeo.pipeline.codec import load_if_whole

Row = Sequence[Any]

# The box, the map and the elevation of each area, within the data folder.
AREAS = {
    "uplb": ("121.2375,14.1550,121.2470,14.1685", "osm/uplb.osm", "uplb.tif"),
    "helsinki": ("24.9352,60.1642,24.9534,60.1791", "osm/helsinki.osm.pbf", None),
    "monaco": ("7.4064,43.7233,7.4432,43.7518", "osm/monaco.osm.pbf", "N43E007.hgt"),
    "helsinki-within": ("24.9372,60.1652,24.9514,60.1781", "osm/helsinki.osm.pbf", None),
    "monaco-within": ("7.418,43.731,7.430,43.742", "osm/monaco.osm.pbf", "N43E007.hgt"),
    "neukoelln": ("13.4375,52.4718,13.4414,52.4747", "neukoelln/neukoelln.osm", None),
    "neukoelln-district": (
        "13.425,52.470,13.445,52.485",
        "neukoelln/district_streets.osm.pbf",
        None,
    ),
    "west-end": ("-123.142,49.280,-123.126,49.290", "osm/vancouver.osm.pbf", None),
    "downtown": ("-123.142,49.272,-123.098,49.292", "osm/vancouver.osm.pbf", None),
    "central": ("-123.141,49.265,-123.100,49.292", "osm/vancouver.osm.pbf", None),
    "downtown-core": ("-123.127,49.278,-123.114,49.286", "osm/vancouver.osm.pbf", None),
    "kitsilano": ("-123.185,49.257,-123.145,49.273", "osm/vancouver.osm.pbf", None),
    "mount-pleasant": ("-123.125,49.255,-123.085,49.270", "osm/vancouver.osm.pbf", None),
    "grandview": ("-123.078,49.260,-123.050,49.285", "osm/vancouver.osm.pbf", None),
    "kensington": ("-123.100,49.235,-123.060,49.257", "osm/vancouver.osm.pbf", None),
    "collingwood": ("-123.056,49.228,-123.024,49.255", "osm/vancouver.osm.pbf", None),
    "sunset": ("-123.100,49.225,-123.086,49.233", "osm/vancouver.osm.pbf", None),
    "vancouver": ("-123.2639,49.195,-123.02,49.32", "osm/vancouver.osm.pbf", None),
    "porto-block": ("-8.615,41.145,-8.610,41.149", "osm/porto.osm.pbf", None),
    "porto-centre": ("-8.625,41.138,-8.598,41.156", "osm/porto.osm.pbf", None),
    "porto-boavista": ("-8.655,41.150,-8.628,41.168", "osm/porto.osm.pbf", None),
    "porto": ("-8.7782,40.981,-8.358,41.399", "osm/porto.osm.pbf", None),
}


IDEALISED = ("scene.idealised=true",)
BY_METRES = "junction_weight=1"
THEFTS = "incidents/vancouver-thefts-2020.csv"


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: int  # of the command and its worker processes together
    out: str
    summary: dict[str, Any]


def data_folder() -> Path:
    if not (folder := os.environ.get("OCPGEO_TEST_DATA")):
        sys.exit("Set OCPGEO_TEST_DATA to the folder of real maps; docs/benchmarks.md lists them.")
    return Path(folder).resolve()


def python(*arguments: Any, environment: Mapping[str, str] | None = None) -> Run:
    """Run Python. Another checkout in PYTHONPATH runs from its own folder, for its own recipes."""
    started, peak_bytes, changed = time.perf_counter(), 0, environment or {}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(
            command,
            stdout=out,
            stderr=err,
            env={**os.environ, **changed},
            cwd=changed.get("PYTHONPATH"),
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(one.memory_info().rss for one in family))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.05 if time.perf_counter() - started < 20 else 0.25)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise subprocess.SubprocessError(err.read()[-2000:])
        return Run(seconds, peak_bytes >> 20, out.read(), {})


def plan(
    area: str,
    name: str,
    data: Path,
    *settings: str,
    solver_effort: float = 1,
    recipe: Sequence[str] = (),
    osm: Path | None = None,
    environment: Mapping[str, str] | None = None,
    offline: bool = True,
) -> Run:
    """From the map file to every output. `settings` are keys of the plan, `recipe` any others."""
    box, own_osm, dem = AREAS[area]
    run = python(
        *(
            "-m",
            "ocpgeo",
            "plan",
            area,
            f"--bbox={box}",
            *["--offline"] * offline,
            "--only",
            name,
            "--data",
            data,
        ),
        *(
            "--osm",
            osm or data_folder() / own_osm,
            "--dem",
            data_folder() / "dem" / dem if dem else "none",
        ),
        *(f"--set=plans.{name}.{setting}" for setting in settings),
        *(f"--set={setting}" for setting in recipe),
        f"--set=solver.effort={solver_effort}",
        environment=environment,
    )
    summary = json.loads((data / "processed" / area / name / "summary.json").read_bytes())
    return Run(run.seconds, run.peak_mb, run.out, summary)


def audit(area: str, cameras: Path, data: Path, recipe: Sequence[str] = ()) -> dict[str, Any]:
    """Measure a file of cameras on the area's own map, and return the summary."""
    box, osm, dem = AREAS[area]
    python(
        *("-m", "ocpgeo", "audit", area, f"--bbox={box}", "--offline", "--data", data),
        *("--osm", data_folder() / osm, "--dem", data_folder() / "dem" / dem if dem else "none"),
        *("--cameras", cameras, *(f"--set={setting}" for setting in recipe)),
    )
    return dict(json.loads((data / "processed" / area / "audit/summary.json").read_bytes()))


def cached(data: Path, area: str, stage: str) -> Any:
    """Read what a stage of the last run made, where that is not an output."""
    return load_if_whole(next((data / "cache" / area / stage).iterdir()))[0]


def reachable_seen(summary: Mapping[str, Any]) -> float:
    return float(summary["seen_m"] / (summary["street_m"] - summary["unreachable_m"]))

"""This checkout against the first release, which is taken from the git history."""

import io
import subprocess
import tarfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks.running import IDEALISED, Row, Run, plan
from tests.support.browser import find_chromium, launch

_COMMIT = "58982a2"
_CAMERAS = "processed/uplb/sightlines/cameras.geojson"
_DRAWN = """async () => {
    if (typeof ready !== "undefined") await ready;
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
}"""


def _releases(scratch: Path) -> dict[str, Mapping[str, str]]:
    """Unpack the first release, and give the environment in which each of the two runs."""
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", _COMMIT], cwd=root, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch / "first", filter="data")
    return {
        name: {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(scratch / f"kernels {name}")}
        for name, folder in (("first", scratch / "first"), ("now", root))
    }


def _told(run: Run) -> str:
    summary = run.summary
    costs = f"cost {summary['cost']:,g}, gap {summary['gap']:.1%}"
    return f"{run.seconds:.0f} s, {run.peak_mb:,} MB, {costs}"


def first_release(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "work", "first release", "now"
    if quick:
        return
    releases = _releases(scratch)

    def both(area: str, model: str, folder: str, idealised: bool) -> list[Run]:
        """The first release knows only the idealised scene."""
        return [
            plan(
                *(area, model, scratch / folder / name),
                recipe=IDEALISED if idealised and name == "now" else (),
                environment=environment,
            )
            for name, environment in releases.items()
        ]

    cold, warm = (both("uplb", "sightlines", folder, False) for folder in ("cold", "warm"))
    if len({(scratch / folder / "now" / _CAMERAS).read_bytes() for folder in ("cold", "warm")}) > 1:
        raise AssertionError("The run that compiled gave another plan than the next.")
    yield "UPLB sightlines, with each one's defaults", *map(_told, warm)
    extra_s = (one.seconds - other.seconds for one, other in zip(cold, warm, strict=True))
    yield "Compiling, on the very first plan", *(f"{seconds:.0f} s" for seconds in extra_s)
    both("uplb", "junctions", "warm", True)  # compiles
    yield "Porto junctions, idealised", *map(_told, both("porto", "junctions", "porto", True))
    reports = (scratch / "porto" / name / "processed/porto/report.html" for name in releases)
    yield "Its report", *map(_opened, reports)
    city = both("vancouver", "sightlines", "city", True)
    yield "Vancouver sightlines, idealised", *map(_told, city)


def _opened(path: Path) -> str:
    from playwright.sync_api import sync_playwright

    size = f"{path.stat().st_size / 1e6:.0f} MB"
    if not find_chromium():
        return size
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        started = time.perf_counter()
        page.goto(path.as_uri(), timeout=0)
        page.evaluate(_DRAWN)
        return f"{size}, open in {time.perf_counter() - started:.1f} s"

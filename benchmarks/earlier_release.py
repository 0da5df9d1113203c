"""This checkout against an earlier release, which is taken from the git history."""

import compileall
import io
import subprocess
import tarfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks.cities import city_junctions, leafy_city, on_lamp_posts
from benchmarks.running import BY_METRES, Row, Run, plan

_COMMIT = "37dff07"
_CAMERAS = "processed/uplb/sightlines/cameras.geojson"


def _releases(scratch: Path) -> dict[str, Mapping[str, str]]:
    """Unpack the earlier release, and give the environment in which each of the two runs."""
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", _COMMIT], cwd=root, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch / "earlier", filter="data")
    for folder in (scratch / "earlier", root):
        compileall.compile_dir(folder / "ocpgeo", quiet=1)
    return {
        name: {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(scratch / f"kernels {name}")}
        for name, folder in (("earlier", scratch / "earlier"), ("now", root))
    }


def _compared(runs: list[Run]) -> Row:
    told = [
        f"{run.seconds:.1f} s, {run.peak_mb:,} MB, cost {run.summary['cost']:,g}, "
        f"gap {run.summary['gap']:.1%}"
        for run in runs
    ]
    return *told, f"{runs[1].seconds / runs[0].seconds:.2f}"


def earlier_release(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "work", _COMMIT, "now", "share of the time"
    if quick:
        return
    releases = _releases(scratch)

    def both(area: str, model: str, folder: str, *settings: str) -> list[Run]:
        """Ask both for the same plan. The earlier one weighs all street alike, and has no key."""
        return [
            plan(
                *(area, model, scratch / folder / name, *settings),
                *[BY_METRES] * (name == "now" and bool(settings)),
                environment=environment,
            )
            for name, environment in releases.items()
        ]

    cold = both("uplb", "sightlines", "cold")
    compiled = (scratch / "cold" / "now" / _CAMERAS).read_bytes()
    both("uplb", "sightlines", "cold", "budget=30")  # these compile the remaining kernels
    both("uplb", "junctions", "cold")
    warm = both("uplb", "sightlines", "warm")
    if (scratch / "warm" / "now" / _CAMERAS).read_bytes() != compiled:
        raise AssertionError("The run that compiled gave another plan than the next.")
    yield "UPLB sightlines", *_compared(warm)
    yield "The same, as the first plan on a machine", *_compared(cold)
    yield "Then with `budget=400`", *_compared(both("uplb", "sightlines", "warm", "budget=400"))
    yield "UPLB junctions", *_compared(both("uplb", "junctions", "junctions"))
    yield "Central Vancouver, 3 by 3 km", *_compared(both("central", "sightlines", "district"))

    def beside(table: str, earlier: Run, now: Run) -> Row:
        then, _, share = _compared([earlier, now])
        return then, f"See [{table}](#{table})", share

    earlier = releases["earlier"]
    porto = plan("porto", "junctions", scratch / "porto", environment=earlier)
    yield "Porto junctions", *beside("junctions", porto, city_junctions("porto"))
    city = on_lamp_posts(scratch / "vancouver", environment=earlier)
    yield "Vancouver with its trees", *beside("city", city, leafy_city(False)[0])

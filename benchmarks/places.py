"""Named places, the weight of junctions, and records that are snapped to the block."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import geopandas
import numpy as np
import shapely

from benchmarks.running import THEFTS, Row, cached, data_folder, plan
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.recipe.plans import JUNCTION_M

_ZOOM = ("cameras.zoom.focal_mm=[2.8,12]", "cameras.zoom.sensor_width_mm=5.4")
_DOORS = '{tags={building="dormitory"},around="entrances",purpose="faces",required=true}'
_BUSIEST, _NEAR_M = (-123.118142, 49.282539), 50.0


def places(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        "area",
        "required",
        "lens",
        "met",
        "passages read",
        "cameras",
        "cost",
        "bound",
    )
    gates = '{{around="gates",purpose="{}",required=true,radius_m=20}}'
    cases = [
        ("uplb", "faces at dormitory doors", _DOORS, ()),
        ("uplb", "plates at the gates", gates.format("plates"), _ZOOM),
        ("uplb", "faces at the gates", gates.format("faces"), _ZOOM),
        (
            "helsinki",
            "faces at every door",
            '{around="entrances",purpose="faces",required=true}',
            _ZOOM,
        ),
    ]
    for area, asked, zone, lens in cases[: 1 if quick else None]:
        keys = "budget=1400" if area == "helsinki" else "budget=300", "installer=false"
        run = plan(area, "sightlines", scratch, *keys, recipe=(f"zones.z={zone}", *lens))
        figures, first = run.summary["zones"]["z"], run.summary["required"]
        verdicts = [place["met"] for place in figures["places"] if place["met"] is not None]
        yield (
            *(area, asked, "zoom" if lens else "standard", f"{sum(verdicts)} of {len(verdicts)}"),
            f"{figures['passages_read']} of {figures['passages']}",
            *(f"{first[field]:g}" for field in ("cameras", "cost", "bound")),
        )


def junction_weight(scratch: Path, quick: bool) -> Iterator[Row]:
    yield ("area", "junction_weight", "cameras", "street seen", "junctions nine tenths seen")
    for area in () if quick else ("uplb", "downtown-core"):
        for weight in (1, 2, 5, 20):
            keys = "budget=60", f"junction_weight={weight}", "installer=false"
            summary = plan(area, "sightlines", scratch, *keys, recipe=["travel.modes=[]"]).summary
            network = cached(scratch, area, "network")
            discs = shapely.buffer(
                shapely.points(network.junctions.xy[network.is_crossroads]), JUNCTION_M
            )
            blind = geopandas.read_file(scratch / "processed" / area / "sightlines/blind.geojson")
            blind_m, street_m = (
                shapely.length(shapely.intersection(discs, shapely.union_all(lines)))
                for lines in (network.frame.project(blind.geometry.values), network.streets.lines)
            )
            seen = int((blind_m <= 0.1 * street_m).sum())
            yield area, weight, summary["cameras"], f"{summary['seen_m']:,.0f} m", seen


def snapped(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "goal", "thefts", f"cameras within {_NEAR_M:g} m of the busiest point", "in view"
    keys = f"incidents={data_folder() / THEFTS}", "count=25", "cameras=standard", "installer=false"
    for goal, exact in () if quick else product(("in_view", "index"), (["snapped=false"], [])):
        own = plan("downtown-core", "risk", scratch, *keys, f"goal={goal}", *exact).summary[
            "incidents"
        ]
        cameras = geopandas.read_file(scratch / "processed/downtown-core/risk/cameras.geojson")
        away_m = np.hypot(*Frame(*_BUSIEST).to_metres(shapely.get_coordinates(cameras.geometry)).T)
        how = "spread" if own["snapped"] else "as recorded"
        yield f"`{goal}`", how, (away_m <= _NEAR_M).sum(), f"{own['in_view']:.1%}"

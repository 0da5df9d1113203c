"""Claimed against true: plans that are made with part of the scene, and measured in all of it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import geopandas
import pandas as pd
import shapely

from benchmarks.lidar import lidar_rows
from benchmarks.patchy_maps import without_buildings
from benchmarks.running import AREAS, Row, audit, data_folder, plan, reachable_seen
from benchmarks.streets import built_plan
from tests.support.as_built import BuiltPlan

_OPEN = 'scene.land="open"'
_REMOVED = {"all": "no buildings", "patches": "half, in patches", "random": "half, at random"}
_SEEDS = 3


def claimed_against_true(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "area", "planned with", "cost", "claimed", "true"
    for area in ("helsinki",) if quick else ("helsinki", "monaco"):
        yield from _patchy_rows(scratch, area, quick)
    if not quick:
        yield from _west_end_rows(scratch)
        yield from lidar_rows(scratch)


def _patchy_rows(scratch: Path, area: str, quick: bool) -> Iterator[Row]:
    """Plan with buildings missing, and audit with all. A random choice gives its worst of three."""

    def measured(how: str, seed: int, *keys: str) -> tuple[float, float, float]:
        osm = without_buildings(data_folder() / AREAS[area][1], how, scratch / "map.osm.pbf", seed)
        claim = plan(area, "sightlines", scratch / "patchy", recipe=keys, osm=osm).summary
        cameras = scratch / "patchy/processed" / area / "sightlines/cameras.geojson"
        true = audit(area, cameras, scratch / "whole")
        return true["seen_fraction"], claim["seen_fraction"], claim["cost"]

    if not quick:
        trusting, auto = (
            plan(area, "sightlines", scratch / "whole", recipe=keys).summary
            for keys in ([_OPEN], [])
        )
        yield (
            area,
            "every building, `open`",
            *_shown(trusting["cost"], *[trusting["seen_fraction"]] * 2),
        )
        dearer = auto["cost"] / trusting["cost"] - 1
        cost, *seen = _shown(auto["cost"], *[auto["seen_fraction"]] * 2)
        yield area, "every building", f"{cost} ({dearer:+.1%})", *seen
        true, claimed, paid = measured("all", 0, _OPEN)
        yield area, "no buildings, `open`", *_shown(paid, claimed, true)
    for how in ("all",) if quick else _REMOVED:
        true, claimed, paid = min(
            measured(how, seed) for seed in range(1 if how == "all" else _SEEDS)
        )
        yield area, _REMOVED[how], *_shown(paid, claimed, true)


def _shown(cost: float, *shares: float) -> list[str]:
    return [f"{cost:,g}", *(f"{share:.1%}" for share in shares)]


def _west_end_rows(scratch: Path) -> Iterator[Row]:
    """Plan with and without the city's trees. The truth is the check's, from the list itself."""
    folder = data_folder() / "vancouver"
    lamps, trees = (
        f'sites="{folder}/street_lighting_poles.csv"',
        f'scene.trees="{folder}/street_trees.csv.gz"',
    )
    for words, keys in (("lamp posts, no trees", []), ("lamp posts and trees", [trees])):
        data = scratch / f"west-end-{len(keys)}"
        summary = plan("west-end", "sightlines", data, lamps, recipe=keys).summary
        cost, claimed = _shown(summary["cost"], summary["seen_fraction"])
        claimed += f" ({reachable_seen(summary):.1%} of reachable)"
        true = _seen_among_city_trees(data, 3)
        yield "west-end", words, cost, claimed, f"{true:.1%}"
    lower = f"{_seen_among_city_trees(data, 2):.1%}"
    yield "west-end", "the same, if crowns really start at 2 m", cost, claimed, lower


def lamp_posts(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "mounts", "cameras", "new poles", "cost", "seen", "sure", "seconds"
    folder = data_folder() / "vancouver"
    lamps, trees = (
        f'sites="{folder}/street_lighting_poles.csv"',
        f'scene.trees="{folder}/street_trees.csv.gz"',
    )
    kinds = {"lamp posts and new poles": ['mounts=["junction","street"]'], "lamp posts alone": []}
    for words, keys in () if quick else kinds.items():
        run = plan("sunset", "sightlines", scratch, lamps, *keys, recipe=[trees])
        sites = geopandas.read_file(scratch / "processed/sunset/sightlines/sites.geojson")
        shown = _shown(*(run.summary[key] for key in ("cost", "seen_fraction", "sure_fraction")))
        yield (
            words,
            run.summary["cameras"],
            (sites.mount != "user").sum(),
            *shown,
            f"{run.seconds:.0f}",
        )


def _seen_among_city_trees(data: Path, base_m: float) -> float:
    crowns = partial(_city_crowns, base_m=base_m)
    return built_plan(data, "west-end", crowns=crowns).share_of_centre_lines_seen()


def _city_crowns(built: BuiltPlan, base_m: float) -> geopandas.GeoDataFrame:
    """Draw Vancouver's trees as round crowns from `base_m` up, and from 5 m over a carriageway."""
    listed = pd.read_csv(data_folder() / "vancouver/street_trees.csv.gz").dropna(subset="longitude")
    trunks = geopandas.points_from_xy(listed.longitude, listed.latitude, crs=4326).to_crs(built.crs)
    trees = geopandas.GeoDataFrame(
        {"height_m": (10 * listed.height_range_id.to_numpy() + 5) * 0.3048}, geometry=trunks
    ).clip(shapely.box(*built.streets.total_bounds).buffer(50))
    discs = trees.buffer(trees.height_m / 4).to_numpy()
    road = shapely.union_all(built.read("network/carriageway").geometry.to_numpy())
    beside = trees.assign(
        geometry=shapely.difference(discs, road),
        clearance_m=(trees.height_m - 1).clip(upper=base_m),
    )
    crowns = pd.concat([beside, trees.assign(geometry=discs, clearance_m=5.0)])
    return crowns[~crowns.is_empty & (crowns.height_m > crowns.clearance_m)]

"""Plans against the street: as built, and against surveyed kerbs."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import geopandas
import numpy as np
import shapely

from benchmarks.running import AREAS, IDEALISED, Row, cached, data_folder, plan
from tests.support.as_built import BuiltPlan

_TRIALS = 3
_SECTION_TAGS = re.compile(r"width|lanes|parking|cycleway|sidewalk|shoulder|placement|oneway")


def built_plan(data: Path, area: str, **options: Any) -> BuiltPlan:
    """Open a plan for the check. The ground is not an output, so it is read from the cache."""
    scene = cached(data, area, "scene")
    return BuiltPlan(
        data / "processed" / area, "sightlines", scene.frame.crs, scene.floor_m, **options
    )


def as_built(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        *("area", "sites", "cameras", "cost", "above the idealised", "gap", "width seen", "sure"),
        *("seen as built", "sites on a carriageway", "kerb guessed", "seconds", "MB"),
    )
    plan("uplb", "sightlines", scratch / "warm", solver_effort=0.1)  # compiles the kernels
    for area in ("uplb",) if quick else ("uplb", "helsinki", "monaco"):
        ideal = plan(area, "sightlines", scratch / "ideal", recipe=IDEALISED).summary
        run = plan(area, "sightlines", scratch)
        summary, built = run.summary, built_plan(scratch, area)
        seen = min(built.share_seen(seed=seed) for seed in range(_TRIALS))
        in_road = built.poles_on(built.read("network/carriageway").geometry.to_numpy())
        yield (
            *(area, summary["sites"], summary["cameras"], f"{summary['cost']:g}"),
            f"{summary['cost'] / ideal['cost'] - 1:+.1%}",
            *(f"{summary[key]:.1%}" for key in ("gap", "width_seen_fraction", "sure_fraction")),
            *(f"{seen:.1%}", in_road, f"{summary['kerb_guessed_fraction']:.0%}"),
            *(f"{run.seconds:.0f}", run.peak_mb),
        )


def kerbs(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        *("area", "evidence", "new poles", "on the carriageway", "of all places offered"),
        "true street seen, poles moved to the true kerb",
    )
    folder = data_folder() / "neukoelln"
    survey = f'network.carriageways={{file="{folder / "truth.gpkg"}",layer="carriageway"}}'
    cases = [
        ("neukoelln", "`carriageways`", "tags", [survey]),
        ("neukoelln", "the map's road areas and kerbs", "all", []),
        ("neukoelln", "its kerbs, without the areas", "kerbs", []),
        ("neukoelln", "tags, pavements, lamps and buildings", "beside", []),
        ("neukoelln", "tags alone", "tags", []),
        ("neukoelln", "class alone", "class", []),
        ("neukoelln-district", "`carriageways`", None, [survey]),
        ("neukoelln-district", "class alone", None, []),
    ]
    for number, (area, evidence, kept, keys) in enumerate(() if quick else cases):
        data = scratch / str(number)
        osm = kept and _stripped(folder / "neukoelln.osm", kept, scratch / f"{kept}.osm")
        plan(area, "sightlines", data, 'mounts=["junction","street"]', recipe=keys, osm=osm)
        built = built_plan(data, area)
        truth = _true_carriageway(built)
        poles = _on_surveyed_streets(built.sites.geometry.to_numpy(), built, truth)
        offered = _on_surveyed_streets(_offered(data, area), built, truth)
        share, offered_share = (shapely.within(each, truth).mean() for each in (poles, offered))
        yield (
            *(
                area,
                evidence,
                len(poles),
                f"{share:.1%}",
                f"{offered_share:.1%} of {len(offered):,}",
            ),
            f"{_seen_from_the_true_kerb(built, truth):.1%}",
        )


def _stripped(source: Path, kept: str, path: Path) -> Path:
    """Copy a map with only one level of evidence left: all, kerbs, beside, tags or class."""
    level, tree = ("all", "kerbs", "beside", "tags", "class").index(kept), ElementTree.parse(source)
    for element in tree.getroot():
        for tag in element.findall("tag"):
            key, value = tag.attrib["k"], tag.attrib["v"]
            is_beside = key.startswith("building") or value in ("sidewalk", "street_lamp")
            if (
                (level >= 1 and key == "area:highway")
                or (level >= 2 and (key, value) == ("barrier", "kerb"))
                or (level >= 3 and (is_beside or key == "parking"))
                or (level >= 4 and _SECTION_TAGS.search(key))
            ):
                element.remove(tag)
    tree.write(path, encoding="utf-8")
    return path


def _true_carriageway(built: BuiltPlan) -> shapely.Geometry:
    polygons = geopandas.read_file(data_folder() / "neukoelln/truth.gpkg", layer="carriageway")
    near = shapely.box(*built.streets.total_bounds).buffer(100)
    valid = shapely.make_valid(polygons.to_crs(built.crs).geometry.to_numpy())
    shapely.prepare(truth := shapely.union_all(shapely.intersection(valid, near)))
    return truth


def _on_surveyed_streets(
    points: np.ndarray, built: BuiltPlan, truth: shapely.Geometry
) -> np.ndarray:
    """Keep the points whose street is in the survey, which lacks most service roads."""
    lines = built.streets.geometry.to_numpy()
    way = shapely.shortest_line(points, lines[shapely.STRtree(lines).nearest(points)])
    return points[shapely.contains(truth, shapely.get_point(way, 1))]


def _offered(data: Path, area: str) -> np.ndarray:
    """List every place that the plan could have chosen, which is a larger sample than its poles."""
    from ocpgeo.core.geometry.area import Area
    from ocpgeo.core.recipe import SightlinePlan
    from ocpgeo.planners.district import District
    from ocpgeo.planners.given.installed import GivenCameras
    from ocpgeo.planners.mounts.listing import list_mounts

    network, scene, roadway = (
        cached(data, area, stage) for stage in ("network", "scene", "roadway")
    )
    scene = replace(scene, crowns=cached(data, area, "trees"))
    box = Area.from_box(tuple(map(float, AREAS[area][0].split(","))))
    district = District(box, network, scene, {}, roadway=roadway)
    return shapely.points(list_mounts(district, SightlinePlan(), [], GivenCameras([], [], [])).xy)


def _seen_from_the_true_kerb(built: BuiltPlan, truth: shapely.Geometry) -> float:
    """Move each pole of a surveyed street to 0.8 m behind the true kerb, and keep its aim."""
    cameras, random = built.cameras.geometry.to_numpy().copy(), np.random.default_rng(0)
    moves = np.isin(cameras, _on_surveyed_streets(cameras, built, truth))
    line = truth.buffer(0.8).boundary
    cameras[moves] = shapely.get_point(shapely.shortest_line(cameras[moves], line), 1)
    parts = shapely.get_parts(truth.simplify(0.05))
    xyz = built.street_points(parts, np.zeros(len(parts), dtype=bool), 20_000, random)
    return float(built.seen(xyz, random, shift_m=0, moved=cameras).mean())

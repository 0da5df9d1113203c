"""Whole cities: the graph, junction plans and tiles."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import osmium

from benchmarks.city_canopy import write_canopy
from benchmarks.large_map import many_copies
from benchmarks.running import (
    AREAS,
    BY_METRES,
    Row,
    Run,
    cached,
    data_folder,
    plan,
    python,
    reachable_seen,
)

_NEW_POLES = 'mounts=["junction","street"]'
_OWN_GRAPH = """
import sys
from pathlib import Path
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.runtime.memory import collecting_rarely
from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.network import build_network
from ocpgeo.sources.osm import read_elements
from ocpgeo.sources.osm.interpret import interpret
area = Area.from_box(tuple(map(float, sys.argv[2].split(","))))
with collecting_rarely():  # as in every run
    roads = interpret(read_elements(Path(sys.argv[1]), area), area).roads
    print(len(build_network(roads, area, Terrain.flat(), NetworkSettings()).junctions.ids))
"""
_OSMNX_GRAPH = """
import sys, osmnx
graph = osmnx.project_graph(osmnx.graph_from_xml(sys.argv[1], retain_all=True))
print(len(osmnx.consolidate_intersections(graph, tolerance=6, dead_ends=True)))
"""


def graph(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "file to merged graph", "junctions", "seconds", "MB"
    pbf = data_folder() / "osm/porto.osm.pbf"
    own = python("-c", _OWN_GRAPH, pbf, AREAS["porto"][0])
    yield "Porto", own.out.strip(), f"{own.seconds:.1f}", own.peak_mb
    if not quick:
        peer = python("-c", _OSMNX_GRAPH, _streets_as_xml(pbf, scratch / "porto.osm"))
        yield "Porto, by OSMnx", peer.out.strip(), f"{peer.seconds:.0f}", peer.peak_mb


def large_file(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "copies of Porto in the file", "MB on disk", "junctions", "seconds", "MB"
    pbf = data_folder() / "osm/porto.osm.pbf"
    for copies in () if quick else (1, 10, 40):
        path = many_copies(pbf, copies, scratch / f"{copies}.osm.pbf") if copies > 1 else pbf
        if copies == 10:
            python("-c", _OWN_GRAPH, path, AREAS["porto-block"][0])  # compiles the kernels
        run = python("-c", _OWN_GRAPH, path, AREAS["porto-block"][0])
        yield copies, path.stat().st_size >> 20, run.out.strip(), f"{run.seconds:.1f}", run.peak_mb


def _streets_as_xml(pbf: Path, xml: Path) -> Path:
    """OSMnx reads no PBF and has no filter, so it is given the same streets ready-made."""
    from ocpgeo.core.recipe import NetworkSettings
    from ocpgeo.sources.osm.tags import road_of

    classes = NetworkSettings().classes
    with osmium.BackReferenceWriter(str(xml), ref_src=str(pbf)) as writer:
        for way in (
            osmium.FileProcessor(str(pbf))
            .with_locations()
            .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        ):
            road = road_of(dict(way.tags))
            if (
                road
                and (road.use or road.highway) in classes
                and all(n.location.valid() for n in way.nodes)
            ):
                writer.add(way)
    return xml


@cache  # the comparison with the earlier release needs the same run
def city_junctions(area: str) -> Run:
    with TemporaryDirectory() as scratch:
        return plan(area, "junctions", Path(scratch))


def junctions(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        "area",
        "street km",
        "cameras",
        "gap",
        "seconds to plan",
        "to audit",
        "whole command",
        "MB",
    )
    for area in () if quick else ("vancouver", "porto"):
        run = city_junctions(area)
        summary, seconds = run.summary, run.summary["seconds"]
        yield (
            area,
            f"{summary['street_m'] / 1000:,.0f}",
            summary["cameras"],
            f"{summary['gap']:.2%}",
            f"{seconds['plan']:.0f}",
            f"{seconds['audit']:.0f}",
            f"{run.seconds:.0f}",
            run.peak_mb,
        )


def _sightline_row(name: str, run: Run) -> Row:
    summary = run.summary
    return (
        name,
        f"{summary['street_m'] / 1000:,.0f}",
        summary["cameras"],
        f"{summary['cost']:,.0f}",
        f"{summary['bound']:,.0f}",
        f"{summary['gap']:.1%}",
        f"{reachable_seen(summary):.2%}",
        f"{summary['sure_fraction']:.2%}",
        f"{run.seconds:.0f}",
        run.peak_mb,
    )


_SIGHTLINE_HEADER = (
    "area",
    "street km",
    "cameras",
    "cost",
    "bound",
    "gap",
    "reachable street seen",
    "sure",
    "seconds",
    "MB",
)


def seams(scratch: Path, quick: bool) -> Iterator[Row]:
    yield _SIGHTLINE_HEADER
    for name, tile_m in () if quick else (("untiled", 0), ("tiled", 1000)):
        run = plan("downtown", "sightlines", scratch / name, f"tile_m={tile_m}")
        yield _sightline_row(f"downtown, {name}", run)


def on_lamp_posts(
    data: Path, canopy: Path | None = None, environment: Mapping[str, str] | None = None
) -> Run:
    """Plan Vancouver with its trees and new poles too, or else with a canopy and lamps alone."""
    folder = data_folder() / "vancouver"
    keys = [f'sites="{folder}/street_lighting_poles.csv"', *([] if canopy else [_NEW_POLES])]
    trees = f'scene.canopy="{canopy}"' if canopy else f'scene.trees="{folder}/street_trees.csv.gz"'
    return plan("vancouver", "sightlines", data, *keys, recipe=[trees], environment=environment)


@cache
def leafy_city(has_canopy: bool) -> tuple[Run, int]:
    """Make that plan, and count its crowns."""
    with TemporaryDirectory() as name:
        scratch = Path(name)
        run = on_lamp_posts(scratch, write_canopy(scratch / "canopy.tif") if has_canopy else None)
        return run, len(set(cached(scratch, "vancouver", "trees").tree_id))


def city(scratch: Path, quick: bool) -> Iterator[Row]:
    """Plan all of Vancouver with its own trees, and again with an invented canopy."""
    yield "trees", "crowns", *_SIGHTLINE_HEADER[1:]
    for name, has_canopy in (
        () if quick else (("the city's list", False), ("a canopy raster", True))
    ):
        run, crowns = leafy_city(has_canopy)
        yield name, f"{crowns:,}", *_sightline_row(name, run)[1:]


def budgets(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "area", "goal", "cost", "street seen", "sure", "gap", "seconds", "MB"
    cases = [
        *(
            (f"downtown, {name}", "downtown", goal, f"tile_m={m}")
            for goal in ("budget=1000", "coverage=0.9")
            for name, m in (("untiled", 0), ("tiled", 1000))
        ),
        ("vancouver", "vancouver", "budget=2000"),
    ]
    for name, area, *keys in () if quick else cases:
        summary = (run := plan(area, "sightlines", scratch, *keys, BY_METRES)).summary
        yield (
            name,
            f"`{keys[0]}`",
            f"{summary['cost']:,.0f}",
            f"{summary['seen_m'] / 1000:,.1f} km",
            f"{summary['sure_fraction']:.1%}",
            f"{summary['gap']:.1%}",
            f"{run.seconds:.0f}",
            run.peak_mb,
        )

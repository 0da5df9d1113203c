"""Plans whose buildings come from a stand-in for Overture, measured among the true ones."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from benchmarks.patchy_maps import without_buildings
from benchmarks.running import AREAS, Row, audit, data_folder, plan
from ocpgeo.core.geometry.projection import Frame
from tests.support.overture import Overture, table_of
from tests.support.servers import Server

_SHIFT_M = 2.0
_NUMBERS = {
    "height": ("height", float),
    "num_floors": ("building:levels", int),
    "min_height": ("min_height", float),
    "min_floor": ("building:min_level", int),
    "level": ("layer", int),
}


def footprints(scratch: Path, quick: bool) -> Iterator[Row]:
    yield "area", "buildings", "cost", "claimed", "true", "true width", "seconds"
    for area in () if quick else ("helsinki", "monaco"):
        yield from _rows(scratch / area, area)


def _rows(scratch: Path, area: str) -> Iterator[Row]:
    source = data_folder() / AREAS[area][1]
    whole = plan(area, "sightlines", scratch / "whole")
    bare = without_buildings(source, "all", scratch / "bare.osm.pbf")
    outlines, fields = _buildings_in(source)

    def row(words: str, data: Path, run: Any) -> Row:
        true = audit(
            area, data / "processed" / area / "sightlines/cameras.geojson", scratch / "whole"
        )
        cost = run.summary["cost"]
        shares = run.summary["seen_fraction"], true["seen_fraction"], true["width_seen_fraction"]
        dearer = f" ({cost / whole.summary['cost'] - 1:+.1%})" * (run is not whole)
        return (
            area,
            words,
            f"{cost:,g}{dearer}",
            *(f"{s:.1%}" for s in shares),
            f"{run.seconds:.0f}",
        )

    yield row("on the map", scratch / "whole", whole)
    yield row("none", scratch / "none", plan(area, "sightlines", scratch / "none", osm=bare))
    anyhow = np.random.default_rng(0).uniform(0, 2 * np.pi, len(outlines))
    for words, served in (
        ("downloaded", zip(outlines, fields, strict=True)),
        (
            "all shifted to the north-east",
            zip(_shifted(outlines, 0 * anyhow + np.pi / 4), fields, strict=True),
        ),
        ("each shifted its own way, with no heights", _shifted(outlines, anyhow)),
    ):
        data, server = scratch / words, Server()
        server.answers = [
            Overture(data / "served", server.url).publish("2026-01-21.0", table_of(served))
        ]
        try:
            given = {"OCPGEO_OVERTURE_URL": server.url, "no_proxy": "*"}
            keys = ['scene.buildings="download"']
            run = plan(
                area, "sightlines", data, recipe=keys, osm=bare, environment=given, offline=False
            )
        finally:
            server.stop()
        if "from Overture that the map lacks" not in str(run.summary["warnings"]):
            raise RuntimeError(f"No footprints were used: {run.summary['warnings']}")
        yield row(words, data, run)


def _buildings_in(source: Path) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Take each building's outline, without its parts, and the fields that Overture would give."""
    factory, outlines, fields = osmium.geom.WKBFactory(), [], []
    for area in osmium.FileProcessor(source).with_areas(osmium.filter.KeyFilter("building")):
        if area.is_area() and area.tags.get("building", "no") != "no" and area.num_rings()[0]:
            own = {
                "class": area.tags["building"],
                "is_underground": area.tags.get("location") == "underground",
            }
            for name, (key, kind) in _NUMBERS.items():
                with suppress(KeyError, ValueError):
                    own[name] = kind(area.tags[key].removesuffix("m"))
            outlines.append(factory.create_multipolygon(area))
            fields.append(own)
    return shapely.from_wkb(outlines), fields


def _shifted(outlines: np.ndarray, angles: np.ndarray) -> list[shapely.Geometry]:
    frame = Frame.around(shapely.box(*shapely.total_bounds(outlines)))
    steps_m = _SHIFT_M * np.column_stack([np.cos(angles), np.sin(angles)])
    return [
        frame.unproject(shapely.affinity.translate(outline, *step_m))
        for outline, step_m in zip(frame.project(outlines), steps_m, strict=True)
    ]

"""The routes model: what its guarantees cost, and how true its shares of journeys are."""

import json
from collections.abc import Iterator
from pathlib import Path

import geopandas
import numpy as np
import pandas
import shapely

from benchmarks.running import Row, Run, cached, data_folder, plan
from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.travel import Ways
from ocpgeo.core.recipe import InputFile
from ocpgeo.sources.inputs.tracks import read_tracks
from ocpgeo.travel.clipping import clipped
from ocpgeo.travel.matching import Matcher
from ocpgeo.travel.routing import Router

_ROUTES, _DRIVING = 'model="routes"', 'modes="drive"'
_PLATE_CAMERA = ("cameras.plates.width_px=1920", "cameras.plates.hfov_deg=20")
_TRIPS = {"year": "porto/taxi_trips_year.csv.gz", "morning": "porto/taxi_trips_one_morning.csv.gz"}


def _fresh(
    scratch: Path, area: str, name: str, *settings: str, recipe: tuple[str, ...] = ()
) -> Run:
    """Run a plan from the map file, with nothing cached."""
    data = scratch / str(len(list(scratch.iterdir())))
    return plan(area, name, data, *settings, recipe=recipe)


def guarantees(scratch: Path, quick: bool) -> Iterator[Row]:
    yield ("area", "asked", "cameras", "cost", "bound", "gap", "unclosed", "seconds", "MB")
    cases = [
        ("uplb", "cordon", ("cordon=true",), ()),
        ("uplb", "pockets of 400 m", (), ()),
        ("helsinki", "cordon", ("cordon=true",), ()),
        ("helsinki", "pockets of 400 m", (), ()),
        ("monaco", "pockets of 400 m", (), ()),
        (
            "downtown-core",
            "cordon, plates read",
            ("cordon=true", "read=true", _DRIVING),
            _PLATE_CAMERA,
        ),
        ("vancouver", "pockets of 1 km, driving", ("max_unseen_m=1000", _DRIVING), ()),
    ]
    _fresh(scratch, "porto-block", "warm", _ROUTES, "max_unseen_m=100")  # compiles
    for area, asked, settings, recipe in cases[: 2 if quick else None]:
        run = _fresh(scratch, area, "asked", _ROUTES, *settings, recipe=recipe)
        own = run.summary
        unclosed = len(own["guarantees"]["unclosed"])
        figures = (f"{own[field]:,.0f}" for field in ("cameras", "cost", "bound"))
        yield (
            area,
            asked,
            *figures,
            f"{own['gap']:.1%}",
            unclosed,
            f"{run.seconds:.0f}",
            run.peak_mb,
        )


def pockets(scratch: Path, quick: bool) -> Iterator[Row]:
    yield ("UPLB, pockets of", "cameras", "cost", "bound", "driving seen", "walking seen")
    if quick:
        return
    run = _fresh(scratch, "uplb", "routes", "frontier=true")
    for point in run.summary["frontier"]:
        shares = (f"{point['travel'][mode]['journeys_seen']:.0%}" for mode in ("drive", "walk"))
        yield (
            f"{point['max_unseen_m']:g} m",
            point["cameras"],
            f"{point['cost']:g}",
            f"{point['bound']:g}",
            *shares,
        )
    yield f"all, in {run.seconds:.0f} s", "", "", "", "", ""


def travel_audit(scratch: Path, quick: bool) -> Iterator[Row]:
    yield ("sightline plan of", "seconds without", "with the audit of travel", "added")
    for area in ("uplb",) if quick else ("uplb", "helsinki"):
        pairs = [
            [
                _fresh(scratch, area, "sightlines", recipe=recipe).seconds
                for recipe in (("travel.modes=[]",), ())
            ]
            for _ in range(3 if area == "uplb" else 1)
        ]
        without, audited = map(min, zip(*pairs, strict=True))
        yield area, f"{without:.1f}", f"{audited:.1f}", f"{audited / without - 1:.0%}"


def journeys(scratch: Path, quick: bool) -> Iterator[Row]:
    """Plan for 30 in Porto, and find the real trips whose matched routes cross a view."""
    yield ("area", "planned on", "claimed", "trips", "seen", "of those over 300 m", "fix to fix")
    for area in ("porto-centre",) if quick else ("porto-centre", "porto-boavista"):
        tracks = f"travel.tracks.drive={json.dumps(str(data_folder() / _TRIPS['year']))}"
        for source, recipe in (("the map", ()), ("the year's trips", (tracks,))):
            summary = plan(area, "routes", scratch, _DRIVING, "budget=30", recipe=recipe).summary
            claimed = f"{summary['travel']['drive']['journeys_seen']:.1%}"
            views = geopandas.read_file(scratch / "processed" / area / "routes/views.geojson")
            in_view, ways = shapely.union_all(views.geometry), cached(scratch, area, "ways")
            for name in ["morning"] if recipe else _TRIPS:
                shares = _seen(
                    Area.from_box(summary["bbox"]), ways, in_view, data_folder() / _TRIPS[name]
                )
                yield area, source, claimed, name, *(f"{share:.1%}" for share in shares)


def _seen(area: Area, ways: Ways, in_view: shapely.Geometry, file: Path) -> list[float]:
    """Find the share seen of all trips, of the longer ones, and of their fixes joined straight."""
    (fixes,) = read_tracks(InputFile(file=file), area)
    trips = Matcher(Router(ways, "drive")).matched(clipped(fixes, area.outline)).journeys
    is_seen = shapely.intersects(area.frame.project(in_view), ways.lines)
    met, length_m = (
        np.bincount(trips.of_step, each[trips.steps // 2]) for each in (is_seen, ways.length_m)
    )
    recorded = map(json.loads, pandas.read_csv(file)["POLYLINE"])
    inside = (own for own in recorded if own and shapely.contains_xy(area.boundary, own).sum() > 1)
    straight = shapely.intersects(in_view, shapes(map(shapely.LineString, inside)))
    return [np.mean(met > 0), np.mean(met[length_m > 300] > 0), straight.mean()]

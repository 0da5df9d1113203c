"""`ocpgeo plan` and `ocpgeo audit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ocpgeo.cli.terminal import print_table, printable, showing_progress
from ocpgeo.core.errors import OcpgeoError
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import listed
from ocpgeo.core.words import currency

if TYPE_CHECKING:
    from ocpgeo.pipeline.batch import BatchOutcome
    from ocpgeo.pipeline.run import Outcome

AreaName = Annotated[
    str, Argument(metavar="AREA", help="A recipe's path or name, or a name for a new area.")
]
Box = Annotated[str | None, Option(metavar="W,S,E,N", help="The area as a box, longitude first.")]
Place = Annotated[str | None, Option(metavar="TEXT", help="The area by its name on the map.")]
Boundary = Annotated[str | None, Option(metavar="FILE", help="The area as a polygon file.")]
Osm = Annotated[str | None, Option(metavar="FILE", help="A map file, in place of a download.")]
Dem = Annotated[
    list[str] | None,
    Option(metavar="FILE|none", help="An elevation raster; repeat for tiles. none: flat ground."),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a recipe key; repeatable.")
]
Data = Annotated[Path, Option(metavar="DIR", help="The folder for downloads and results.")]
Offline = Annotated[bool, Option("--offline", help="Never download.")]
Refresh = Annotated[bool, Option("--refresh", help="Download again.")]

_MOST_PLACES = 30


def plan(
    area: AreaName,
    bbox: Box = None,
    place: Place = None,
    boundary: Boundary = None,
    osm: Osm = None,
    dem: Dem = None,
    only: Annotated[
        list[str] | None, Option(metavar="PLAN", help="Run this plan alone; repeatable.")
    ] = None,
    settings: Settings = None,
    data: Data = Path("data"),
    offline: Offline = False,
    refresh: Refresh = False,
    save: Annotated[
        bool, Option("--save", help="Write a new area's box to pipelines/AREA.toml.")
    ] = False,
    batch: Annotated[
        bool, Option("--batch", help="Plan each polygon of the boundary file by itself.")
    ] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run tiles and districts on Dask.")
    ] = None,
) -> None:
    """Plan the cameras of an area."""
    from ocpgeo.pipeline.request import run_request
    from ocpgeo.pipeline.run import RunOptions

    options = RunOptions(data.expanduser(), only or (), offline, refresh, scheduler=scheduler)
    request = (area, _where(bbox, place, boundary, osm, dem), settings or (), options, save)
    if not batch:
        with showing_progress():
            outcome = run_request(*request)
        _print_outcome(outcome)
        return
    from ocpgeo.pipeline.batch import run_batch

    with showing_progress():
        outcome = run_request(*request, run_batch)
    _print_batch(outcome)


def audit(
    area: AreaName,
    cameras: Annotated[
        str, Option(metavar="FILE", help="The cameras, as a table or vector file; or osm.")
    ],
    bbox: Box = None,
    place: Place = None,
    boundary: Boundary = None,
    osm: Osm = None,
    dem: Dem = None,
    settings: Settings = None,
    data: Data = Path("data"),
    offline: Offline = False,
    refresh: Refresh = False,
) -> None:
    """Measure what installed or hand-edited cameras see."""
    from ocpgeo.pipeline.recipes import parse_settings
    from ocpgeo.pipeline.request import audit_keys, run_request
    from ocpgeo.pipeline.run import RunOptions

    options = RunOptions(data.expanduser(), ["audit"], offline, refresh)
    with showing_progress():
        where = _where(bbox, place, boundary, osm, dem)
        outcome = run_request(
            area, where, audit_keys(cameras) | parse_settings(settings or ()), options
        )
    _print_outcome(outcome)


def _where(
    bbox: str | None,
    place: str | None,
    boundary: str | None,
    osm: str | None,
    dem: list[str] | None,
) -> dict[str, Any]:
    rasters = dem[0] if dem and len(dem) == 1 else dem or None
    return {"bbox": bbox, "place": place, "boundary": boundary, "osm": osm, "dem": rasters}


def _print_outcome(outcome: "Outcome") -> None:
    from ocpgeo.export.text import (
        cost_wording,
        place_wording,
        privacy_wording,
        system_wording,
        travel_wording,
        wording,
    )

    print_table([wording.table_row(summary) for summary in outcome.summaries.values()])
    for name, summary in outcome.summaries.items():
        for sentence in (
            *filter(None, [model_of(summary).headline(summary)]),
            *travel_wording.named_journeys(summary),
            *wording.zones(summary),
            *wording.incidents(summary),
            *system_wording.headlines(summary),
            *privacy_wording.homes(summary),
            *wording.changes(summary),
        ):
            print(printable(f"{name}: {sentence}"))
        if places := place_wording.table(summary):
            _print_places(name, places)
    hints = (model_of(summary).hint(summary) for summary in outcome.summaries.values())
    summaries = [each for each in outcome.summaries.values() if not each["unitless_prices"]]
    notes = (note for summary in summaries for note in wording.price_notes(summary))
    in_money = (each for each in outcome.summaries.values() if currency(each))
    omitted = (told for summary in in_money for told in cost_wording.omissions(summary))
    for hint in filter(None, dict.fromkeys([*hints, *omitted, *notes])):
        print(printable(hint))
    folder = outcome.folder
    print(f"Report:   {folder / 'report.html'}")
    if any(summary.get("signs") is not None for summary in outcome.summaries.values()):
        print(f"Privacy:  {folder / 'PLAN' / 'privacy.html'}. Only public.html may be published.")
    print(
        f"For QGIS: {folder / folder.name}.qgz, its .gpkg, or the GeoJSON files in "
        f"{folder / 'PLAN'}"
    )


def _print_places(plan: str, places: list[dict[str, str]]) -> None:
    """Print a plan's places. Of too many, those that are not met come first."""
    if len(places) > _MOST_PLACES:
        places = sorted(places, key=lambda row: not row["by day"].startswith("not met"))
    print(printable(f"The places in '{plan}':"))
    print_table(places[:_MOST_PLACES])
    if len(places) > _MOST_PLACES:
        print(f"The report lists {len(places) - _MOST_PLACES:,} more.")


def _print_batch(outcome: "BatchOutcome") -> None:
    from ocpgeo.export.text.wording import table_row

    districts = outcome.districts.items()
    if rows := [
        {"district": name} | table_row(s) for name, one in districts for s in one.summaries.values()
    ]:
        print_table(rows)
    print(f"Comparison: {outcome.folder / 'comparison.csv'}")
    if outcome.failures:
        raise OcpgeoError(
            f"No plan for {listed(sorted(outcome.failures))}; the comparison says why."
        )

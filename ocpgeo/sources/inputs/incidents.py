"""Incident records, filtered by type, date and hour; or a ready raster of their density."""

from dataclasses import replace
from datetime import date

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area, box_text
from ocpgeo.core.geometry.grid import Grid, Incidents
from ocpgeo.core.recipe import IncidentKeys, RasterFile
from ocpgeo.core.recipe.fields import suggestion
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sources.formats.columns import Column
from ocpgeo.sources.formats.dates import DATE_COLUMNS, read_dates
from ocpgeo.sources.formats.features import Contents, Features, read_features
from ocpgeo.sources.formats.rasters import open_raster
from ocpgeo.sources.formats.status import INCIDENTS
from ocpgeo.sources.formats.times import HOUR, read_hours

_MANY_AT_MIDNIGHT = 0.15  # of the records, against 4% for an hour like any other
_OFFENCE = "crime|crm|crmcd|offen[cs]e|ofns|incident|event|call|mci|ucr|nibrs|primary|main|parent"
_INCIDENTS = Contents(
    {
        "weight": Column(("count",), hint="weight|gewicht|count$"),
        "type": Column(
            (
                *("category", "crime_type", "primary_type", "incident_type"),
                *("offence", "offense", "crime", "kind"),
            ),
            (
                f"(?:{_OFFENCE})+(?:sub)?(?:type|category|group|class|name|desc|description)+",
                "description|delikt|delito|tipo",
            ),
            hint="typ|categ|kategorie|desc|offen|crime|class|group",
        ),
        **DATE_COLUMNS,
    },
    is_inventory=True,
    wants_points=True,
    lifecycle=INCIDENTS,
)
_TIMED_INCIDENTS = replace(_INCIDENTS, columns={**_INCIDENTS.columns, "hour": HOUR})


def read_incidents(
    keys: IncidentKeys, area: Area, split: date | None = None
) -> tuple[Incidents, Incidents]:
    """The incidents before `split`, which are all if there is none, and those from then on."""
    assert keys.incidents is not None
    # A whole city's records are ordinary here.
    contents = _TIMED_INCIDENTS if keys.hours else _INCIDENTS
    features = read_features(keys.incidents, area, contents, within_deg=20).single_parts("point")
    if not len(features.records):
        raise InputError(f"{features.name} has no incidents in or near the area. Check the file.")
    if keys.types:
        features = _of_types(features, keys.types)
    if keys.hours:
        features = _in_hours(features, *keys.hours)
    later = np.zeros(len(features.records), dtype=bool)
    if keys.date_from or keys.date_to or split:
        dates = read_dates(features.records, keys.day_first)
        known = [day for day in dates if day]
        if not known:
            raise features.records.lacks(
                "has no dates", "date", otherwise="; or give `year`, `month` and `day`"
            )
        if len(known) < len(dates):
            warn(
                f"{features.name}: left out {counted(len(dates) - len(known), 'row')} with no date."
            )
        days = np.array(dates, dtype="datetime64[D]")
        first = np.datetime64(keys.date_from or date.min)
        last = np.datetime64(keys.date_to or date.max)
        wanted = (days >= first) & (days <= last)
        features, later = features.only(wanted), days[wanted] >= np.datetime64(split or date.max)
        if later.all() or (split and not later.any()):
            raise InputError(
                f"{features.name} runs from {min(known)} to {max(known)}, and the plan's dates "
                "leave no incidents to plan from or to check on. Change them."
            )
    given = features.records.amounts("weight")
    features.records.tell_of_default(
        "weight", given, "weight", "1" if "weight" in features.records else None
    )
    weight, xy = np.array([1.0 if value is None else value for value in given]), features.xy
    return Incidents(xy[~later], weight[~later]), Incidents(xy[later], weight[later])


def _in_hours(features: Features, start: int, end: int) -> Features:
    hours = np.array(read_hours(features.records), dtype=float)
    # A date with no time is often saved as midnight.
    if not np.nan_to_num(hours).any():
        raise features.records.lacks(
            "has no times of day", "hour", otherwise="; or remove hour_from and hour_to"
        )
    if unknown := int(np.isnan(hours).sum()):
        warn(f"{features.name}: left out {counted(unknown, 'row')} with no time of day.")
    if (at_midnight := int((hours == 0).sum())) >= max(_MANY_AT_MIDNIGHT * len(hours), 10):
        warn(
            f"{features.name}: {at_midnight / len(hours):.0%} of its records lie in the hour after "
            "midnight, which often stands for an unknown time. Empty those times if so."
        )
    is_wanted = (hours - start) % 24 < ((end - start) % 24 or 24)
    if not is_wanted.any():
        raise InputError(
            f"{features.name} has no incident from {start}:00 to {end}:00. Widen the hours."
        )
    return features.only(is_wanted)


def _of_types(features: Features, types: list[str]) -> Features:
    """Keep these types, by the first column that has them all. Police files have several."""
    records, wanted = features.records, {name.strip().casefold(): name for name in types}
    columns = [m for m in records.matches.get("type", ()) if records.sheet.is_filled(m.at)]
    if not columns:
        raise records.lacks(
            "has no column `type` to filter by", "type", otherwise="; or remove `types`"
        )

    def types_in(at: int) -> set[str]:
        return {cell.casefold() for cell in set(records.sheet.cells(at))}

    best = max(columns, key=lambda match: len(wanted.keys() & types_in(match.at)))
    records, present = records.reading("type", best), types_in(best.at)
    for key, name in wanted.items():
        if key not in present:
            raise InputError(
                f"{records.name} has no type '{name}' under '{best.header}'. "
                f"{suggestion(name, sorted(present)[:40])}{records.advice('type')}"
            )
    return features.only(np.isin([text.casefold() for text in records.texts("type")], list(wanted)))


def read_density(source: RasterFile, grid: Grid, area: Area) -> Floats:
    with open_raster(source, area.frame) as raster:
        values, spanned = raster.sample(grid, 0, 1e30)
        inside = grid.within(area.outline)
        if not spanned[inside].any():
            raise InputError(
                f"{raster.whereabouts}, outside the area {box_text(area.boundary.bounds)}. "
                "Check the file."
            )
    if (missing := (~spanned[inside]).mean()) > 0.01:
        warn(
            f"{source.name} misses {missing:.0%} of the area, which is taken to have no incidents."
        )
    return np.nan_to_num(values)

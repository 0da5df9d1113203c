"""Recorded trips: GPX, lines, or a table of fixes. No warning repeats one of their positions."""

import re

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.tracks import Fixes, changes
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sources.formats.columns import Column, is_ignored
from ocpgeo.sources.formats.features import Contents, Features, read_features
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.spellings import parse_number
from ocpgeo.sources.formats.text import first_bytes, is_geodatabase, peek_text, read_bytes
from ocpgeo.sources.formats.times import DAY_S, read_times_s

PAUSE_S = 600  # ends a trip, in a log that does not number its trips
_NEAR_DEG = 1.0
_SAME_PLACE_M = 200.0  # no two fixes of one trip at one time are further apart
_ID = "(?:f?id|no|nr|num|number|key|code|name|ref|uuid)?"
_COLUMNS = {
    "trip": Column(
        ("trip_id", "track_id", "track_fid", "route_fid"),
        (
            f"(?:trip|track|trk|traj|trajectory|journey|trace|ride|walk|tour|fahrt|viaje){_ID}",
            f"(?:route|session|activity|run|path){_ID}|tid|id(?:trip|track)",
        ),
        hint="id$|^id|trip|track|name|key",
    ),
    "traveller": Column(
        compounds=(
            f"(?:vehicle|veh|taxi|car|bus|device|unit|user|person|participant|driver|tracker){_ID}",
            "uid|imei|plate|id",
        )
    ),
    "time": Column(
        ("timestamp", "datetime", "date_time", "t", "ts", "when"),
        (
            "(?:gps|fix|utc|local|unix|epoch|device|record|recorded|position|location)*"
            "(?:date)?(?:time|timestamp|epoch|at)(?:utc|local|s|ms)?",
            "seconds|zeit|zeitstempel|uhrzeit|hora|heure",
        ),
        hint="time|zeit|hora|stamp|sec",
    ),
    "date": Column(("day",), ("(?:gps|utc|local)date|datum|fecha",)),
    "order": Column(
        ("sequence", "seq", "track_seg_point_id", "route_point_id"),
        ("(?:shape)?(?:point|pt|fix|vertex)(?:order|seq|sequence|index|no|number)",),
    ),
    "part": Column(("track_seg_id",)),
}
_TRACKS = Contents(_COLUMNS, is_inventory=True, is_private=True)
_GPX_LAYERS = {"track_points": "trkpt", "route_points": "rtept"}


def read_tracks(source: InputFile, area: Area) -> list[Fixes]:
    """Read a file's trips, which may run far beyond the area. GPX gives tracks and routes apart."""
    return [_read(layer, area) for layer in _gpx_layers(source) or [source]]


def _gpx_layers(source: InputFile) -> list[InputFile]:
    """Name the layers in which GDAL gives the points of a GPX file. Empty for any other file."""
    if source.layer or is_geodatabase(source.file):
        return []
    if not re.search(r"<gpx\b", peek_text(first_bytes(source.file))):
        return []
    text = peek_text(read_bytes(source.file))
    layers = [layer for layer, element in _GPX_LAYERS.items() if f"<{element}" in text]
    if not layers:
        raise InputError(
            f"{source.name} holds no track or route, only waypoints or nothing. Export the tracks."
        )
    return [source.model_copy(update={"layer": layer}) for layer in layers]


def _read(source: InputFile, area: Area) -> Fixes:
    features = read_features(source, area, _TRACKS, _NEAR_DEG, is_citywide=True)
    is_polygon = shapely.get_dimensions(features.geometry) == 2
    if is_polygon.any():
        if is_polygon.all():
            raise InputError(f"{source.name} holds polygons. Give trips as lines or as points.")
        warn(f"{source.name}: left out {counted(int(is_polygon.sum()), 'polygon')}.")
        features = features.only(~is_polygon)
    if (shapely.get_num_coordinates(features.geometry) > 1).any() or not len(features.records):
        return _of_lines(features)
    return _of_points(features.records, features.xy)


def _numbered(texts: list[str]) -> Ints:
    return np.unique(np.array(texts, dtype=str), return_inverse=True)[1]


def _of_lines(features: Features) -> Fixes:
    """Take each row as a trip, but for rows that have the same trip's id."""
    records, geometry = features.records, features.geometry.copy()
    # A route's name, unlike a trip's id, is shared by all who take it.
    has_ids = "trip" in records and not records.match("trip").is_compound
    ids = records.texts("trip") if has_ids else [""] * len(records)
    trip = _numbered([text or f"row {row}" for row, text in enumerate(ids)])
    order = np.argsort(trip, kind="stable")
    parts, owner = shapely.get_parts(geometry[order], return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    is_line = shapely.get_dimensions(parts)[part] == 1
    return Fixes.of(xy, changes([trip[order][owner][part]]), changes([part]) & is_line)


def _of_points(records: Records, xy: Floats) -> Fixes:
    times_s = read_times_s(records)
    has_time = np.isfinite(times_s)
    order = np.array(records.values("order", parse_number), dtype=float)
    trip, part = _numbered(records.texts("trip")), _numbered(records.texts("part"))
    traveller = _travellers(records)
    is_gpx = records.source.layer in _GPX_LAYERS
    if is_gpx:  # whose points are in order, with or without times
        rows: Ints = np.arange(len(xy))
    else:
        rows = np.lexsort((order, times_s, trip, traveller))
        rows = rows[_are_usable(records, has_time)[rows]]
        if "trip" in records and np.nanmax(times_s, initial=0) <= DAY_S:
            rows = _over_midnight(rows, times_s, changes([traveller[rows], trip[rows]]))
    starts_trip = changes([traveller[rows], trip[rows]])
    pause_s = np.diff(times_s[rows], prepend=np.nan)
    if is_gpx:
        starts_trip |= (pause_s > PAUSE_S) | (changes([part[rows]]) & np.isnan(pause_s))
        return Fixes.of(xy[rows], starts_trip)
    _require_one_place_at_a_time(records, xy[rows], (pause_s == 0) & ~starts_trip)
    if "trip" not in records:
        if not has_time.any() and not traveller.any() and not _is_one_trip(records):
            raise records.lacks("has points, with no trip and no time", "trip", "time")
        starts_trip |= pause_s > PAUSE_S
        warn(
            f"{records.name} does not number its trips. It is read as "
            f"{counted(int(starts_trip.sum()), 'trip')} by "
            f"{counted(len(np.unique(traveller)), 'traveller')}, each ending at a pause of over "
            f"{PAUSE_S // 60} minutes.{records.advice('trip')}"
        )
    return Fixes.of(xy[rows], starts_trip)


def _is_one_trip(records: Records) -> bool:
    return is_ignored("trip", records.columns, records.source)


def _travellers(records: Records) -> Ints:
    """Number the travellers. A column that differs in every row only numbers the rows."""
    traveller = _numbered(records.texts("traveller"))
    return traveller * (traveller.max() + 1 < len(traveller))


def _are_usable(records: Records, has_time: Flags) -> Flags:
    """Mark the fixes that have a trip and a time, where the others do."""
    is_usable = np.array(records.texts("trip"), dtype=str) != ""
    is_usable |= not is_usable.any()
    if has_time.any():
        is_usable &= has_time
    elif "order" not in records and ("trip" in records or "traveller" in records):
        warn(
            f"{records.name} has no times, so each trip's fixes are taken in the order of the "
            f"rows.{records.advice('time')}"
        )
    if not is_usable.all():
        left_out = counted(int((~is_usable).sum()), "row")
        warn(f"{records.name}: left out {left_out} with no trip or no time.")
    return is_usable


def _over_midnight(rows: Ints, clock_s: Floats, starts_trip: Flags) -> Ints:
    """Put the evening first in each trip that has only times of day, and half a day's gap."""
    trip = np.cumsum(starts_trip)
    after_gap = (np.diff(clock_s[rows], prepend=np.nan) > DAY_S / 2) & ~starts_trip
    gaps = np.cumsum(after_gap)
    is_evening = gaps > gaps[starts_trip][trip - 1]
    return rows[np.lexsort((~is_evening, trip))]


def _require_one_place_at_a_time(records: Records, xy: Floats, is_same_time: Flags) -> None:
    apart_m = np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T)
    if "order" in records or (is_same_time & (apart_m > _SAME_PLACE_M)).sum() <= len(xy) / 4:
        return
    if "trip" not in records:
        raise records.lacks("has fixes far apart at the same time, so it mixes trips", "trip")
    warn(
        f"{records.name}: many fixes of one trip have the same time and lie far apart, and are "
        "taken in the order of the rows. Check the columns of trips and of times."
    )

"""Tracks in the forms in which people have them."""

import gzip
import json

import numpy as np
import pytest
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import InputFile
from ocpgeo.sources.inputs.tracks import read_tracks
from tests.support.towns import Town

TOWN = Town()
EAST, NORTH = [(0, 0), (100, 0), (900, 0)], [(-250, -100), (-250, 50), (-250, 200)]


@pytest.fixture
def read(tmp_path):
    """Reads a file's text, and gives its trips in whole metres."""

    def trips(text, name="trips.csv", **options):
        path = tmp_path / name
        if text is not None:
            path.write_bytes(gzip.compress(text.encode()) if ".gz" in name else text.encode())
        return sorted(
            list(map(tuple, fixes.xy[fixes.trip == trip].round().tolist()))
            for fixes in read_tracks(InputFile(file=path, **options), TOWN.area)
            for trip in np.unique(fixes.trip)
        )

    return trips


def place(xy):
    return "{},{}".format(*TOWN.lonlat(*xy))


def table(header, cells, order=(4, 2, 0, 5, 1, 3)):
    rows = [f"{cell},{place(xy)}" for cell, xy in zip(cells, EAST + NORTH, strict=True)]
    return "\n".join([f"{header},lon,lat", *(rows[i] for i in order)])


def points(tag, trip, times=("", "", "")):
    return "".join(
        f'<{tag} lon="{lon}" lat="{lat}">{time and f"<time>2024-01-01T{time}:00Z</time>"}</{tag}>'
        for (lon, lat), time in zip((TOWN.lonlat(*xy) for xy in trip), times, strict=False)
    )


def gpx(body):
    head = '<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">'
    return f'<?xml version="1.0"?>\n{head}{body}</gpx>'


@pytest.mark.parametrize(
    "times",
    [
        ("2024-01-31T23:59:50Z", "2024-02-01T00:00:05Z", "2024-02-01T01:00:20+01:00"),
        ("31/01/2024 23:59:50", "01/02/2024 00:00:05", "01/02/2024 00:00:20"),
        ("1/31/2024 11:59 PM", "2/1/2024 12:01 AM", "2/1/2024 1:00 AM"),
        ("1706745590000", "1706745605000", "1706745620000"),
        ("45322.9998", "45323.0001", "45323.0002"),
        ("23:59:50", "00:00:05", "00:00:20"),
        ("5", "20", "100"),
    ],
)
def test_unsorted_fixes_are_put_in_order_of_time(read, times, warnings_given):
    cells = [f"{trip},{time}" for trip in "ab" for time in times]
    assert read(table("Trip ID,Timestamp", cells)) == [NORTH, EAST]
    assert not warnings_given


def test_a_date_apart_and_trips_numbered_by_vehicle(read):
    times = ("2024-01-01,13:00", "2024-01-02,09:00", "2024-01-02,10:00")
    cells = [f"{vehicle},1,{time}" for vehicle in "ab" for time in times]
    assert read(table("vehicle_id,trip,date,time", cells)) == [NORTH, EAST]


def test_a_log_is_split_at_pauses(read, warnings_given):
    cells = [f"{n},7,{seconds}" for n, seconds in enumerate((0, 10, 20, 2000, 2010, 2020))]
    assert read(table("id,device,time", cells)) == [NORTH, EAST]
    assert "It is read as 2 trips by 1 traveller" in warnings_given[0]


def test_fixes_without_times(read, warnings_given):
    assert read(table("trip,seq", [f"{t},{n}" for t in "ab" for n in (8, 9, 10)])) == [NORTH, EAST]
    assert not warnings_given
    assert read(table("trip", "aaabbb", range(6))) == [NORTH, EAST]
    assert "in the order of the rows" in warnings_given[0]


def test_fixes_that_cannot_be_told_apart_are_refused(read):
    with pytest.raises(InputError, match="no trip and no time.*columns = "):
        read(table("colour", "aaabbb"))
    mixed = table("cab_id,time", [f"{trip},{time}" for trip in "ab" for time in (0, 10, 20)])
    with pytest.raises(InputError, match='mixes trips.*trip = "cab_id"'):
        read(mixed)
    assert read(mixed, columns={"trip": "cab_id"}) == [NORTH, EAST]


@pytest.mark.parametrize(
    "spelled",
    [json.dumps, lambda line: shapely.LineString(line).wkt, lambda line: [p[::-1] for p in line]],
    ids=["JSON", "WKT", "latitude first"],
)
def test_a_line_in_each_row(read, spelled):
    rows = [f'{n},"{spelled([TOWN.lonlat(*xy) for xy in t])}"' for n, t in enumerate((EAST, NORTH))]
    assert read("\n".join(["TRIP_ID,POLYLINE", *rows, '3,"[]"']), "t.csv.gz") == [NORTH, EAST]


def test_no_warning_repeats_a_position(read, warnings_given):
    line = json.dumps([TOWN.lonlat(*xy) for xy in EAST])
    rows = [f'{n},"{text}"' for n, text in enumerate([line] * 3 + [line[:-9], "[[10.001,950.0]]"])]
    assert read("\n".join(["trip,path", *rows])) == [EAST] * 3
    assert len(warnings_given) == 3
    assert not any("10.0" in warning for warning in warnings_given)


def test_lines_of_a_vector_file(read, tmp_path):
    path = tmp_path / "lines.geojson"
    TOWN.geojson(path, shapely.MultiLineString([EAST, NORTH]), shapely.LineString(NORTH))
    assert read(None, path.name) == [NORTH, EAST + NORTH]
    (fixes,) = read_tracks(InputFile(file=path), TOWN.area)
    assert fixes.follows.tolist() == [False, True, True] * 3
    TOWN.geojson(path, shapely.box(0, 0, 50, 50))
    with pytest.raises(InputError, match="holds polygons"):
        read(None, path.name)


def test_gpx_tracks_segments_and_routes(read):
    def track(*segments):
        return f"<trk>{''.join(f'<trkseg>{each}</trkseg>' for each in segments)}</trk>"

    both = f"<rte>{points('rtept', NORTH)}</rte>{track(points('trkpt', EAST))}"
    assert read(gpx(points("wpt", EAST) + both), "a.gpx") == [NORTH, EAST]
    untimed = track(points("trkpt", EAST), points("trkpt", NORTH))
    assert read(gpx(untimed), "b.gpx.gz") == [NORTH, EAST]
    first = points("trkpt", EAST, ("08:00", "08:01", "08:02"))
    for hour, trips in (("08", [EAST + NORTH]), ("17", [NORTH, EAST])):
        second = points("trkpt", NORTH, [f"{hour}:0{minute}" for minute in (3, 4, 5)])
        assert read(gpx(track(first, second)), "c.xml") == trips
    with pytest.raises(InputError, match="only waypoints"):
        read(gpx(points("wpt", EAST)), "d.gpx")

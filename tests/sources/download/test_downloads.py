import hashlib
import json

import numpy as np
import pytest

import ocpgeo
from ocpgeo import DownloadError, InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.recipe import RasterFile
from ocpgeo.sources.download.copernicus import credit_for, download_elevation, tile_name
from ocpgeo.sources.download.nominatim import find_place
from ocpgeo.sources.download.overpass import download_map, query
from ocpgeo.sources.download.raw_store import RawStore
from ocpgeo.sources.inputs.elevation import read_terrain
from tests.support.servers import cut_short, files_in, reply, stall, trickle
from tests.support.towns import Town, write_raster

TOWN = Town().grid()
WHOLE = json.dumps(TOWN.overpass()).encode()
PARTIAL = json.dumps(TOWN.overpass() | {"remark": "runtime error: Query timed out"}).encode()


@pytest.fixture
def store(tmp_path):
    return RawStore(tmp_path / "raw")


def stored_files(store):
    return [path for path in store.folder.rglob("*") if path.is_file()]


def test_a_download_is_recorded_and_reused_until_refreshed(serve, store):
    server = serve("OVERPASS", reply(WHOLE), reply(WHOLE + b" "))
    first = download_map(TOWN.area, store)
    assert (first.path.read_bytes(), first.source.sha256) == (
        WHOLE,
        hashlib.sha256(WHOLE).hexdigest(),
    )
    assert download_map(TOWN.area, RawStore(store.folder, offline=True)) == first
    (request,) = server.requests
    assert (request.path, request.headers["User-Agent"][:7]) == ("/interpreter", "ocpgeo/")
    second = download_map(TOWN.area, RawStore(store.folder, refresh=True))
    assert second == download_map(TOWN.area, store) != first
    assert first.path.exists()


def test_a_damaged_download_is_fetched_again(serve, store, warnings_given):
    serve("OVERPASS", reply(WHOLE))
    download_map(TOWN.area, store).path.write_bytes(b"{}")
    assert download_map(TOWN.area, store).path.read_bytes() == WHOLE
    assert "damaged" in warnings_given[0]


OUTAGES = {
    "429": (reply(b"busy", 429), "429"),
    "502": (reply(b"<html>", 502), "502"),
    "504": (reply(b"<html>", 504), "504"),
    "a web page": (reply(b"<!DOCTYPE html><p>Log in"), "web page"),
    "a remark after partial data": (reply(PARTIAL), "timed out"),
    "half a reply": (reply(WHOLE[:500]), "cut short"),
    "a cut connection": (cut_short(WHOLE), "was cut"),
}


@pytest.mark.parametrize("outage", OUTAGES)
def test_an_outage_is_tried_four_times_and_never_stored(serve, store, outage):
    answer, cause = OUTAGES[outage]
    server = serve("OVERPASS", *[answer] * 5, reply(WHOLE))
    with pytest.raises(DownloadError, match=cause):
        download_map(TOWN.area, store)
    assert (len(server.requests), stored_files(store)) == (4, [])
    assert download_map(TOWN.area, store).path.read_bytes() == WHOLE


def test_the_pause_that_a_server_asks_for_is_kept_but_bounded(serve, store):
    server = serve("OVERPASS", reply(b"", 429, {"Retry-After": 17}), reply(b"", 429), reply(WHOLE))
    download_map(TOWN.area, store)
    assert server.pauses_s == [17, 30]
    server.answers = [reply(b"", 429, {"Retry-After": 86400})]
    with pytest.raises(DownloadError, match="pause of 86400 s"):
        download_map(TOWN.area, RawStore(store.folder, refresh=True))
    assert download_map(TOWN.area, store).path.read_bytes() == WHOLE


def test_a_refusal_is_not_repeated(serve, store):
    server = serve("OVERPASS", reply(b"<html>", 406))
    with pytest.raises(DownloadError, match="406"):
        download_map(TOWN.area, store)
    assert len(server.requests) == 1


@pytest.mark.parametrize("answer", [stall, trickle])
@pytest.mark.parametrize("service", ["OVERPASS", "NOMINATIM", "DEM"])
def test_every_wait_is_bounded(serve, store, monkeypatch, service, answer):
    monkeypatch.setenv("OCPGEO_TIMEOUT_S", "0.2")
    serve(service, answer)
    client = {"OVERPASS": download_map, "DEM": download_elevation}.get(service)
    with pytest.raises(DownloadError, match="did not answer within 0.2 s"):
        client(TOWN.area, store) if client else find_place("Anywhere", store)


def test_an_empty_reply_is_not_stored_as_an_empty_town(serve, store):
    serve("OVERPASS", reply(b'{"elements": []}'))
    with pytest.raises(InputError, match="at sea"):
        download_map(TOWN.area, store)
    assert not stored_files(store)


def test_a_region_is_refused_before_any_request(serve, store):
    server = serve("OVERPASS", reply(WHOLE))
    with pytest.raises(InputError, match=".pbf extract"):
        download_map(Area.from_box((10, 50, 11, 51)), store)
    assert not server.requests


def test_a_query_across_the_antimeridian_has_two_boxes():
    text = query(Area.from_box((179.99, -17.0, -179.99, -16.99)))
    assert 'way["highway"](-17.00135,179.98859,-16.98865,180.00000);' in text
    assert 'way["highway"](-17.00135,-180.00000,-16.98865,-179.98859);' in text


def slope_m(lon, lat):
    return 500 + 2000 * ((lon + 0.5) % 1 - 0.5) + 1000 * ((lat + 0.5) % 1 - 0.5)


def write_tile(folder, lon, lat, columns=1200, name=None):
    """As the real ones: pixel centres on whole degrees, without the south row and east column."""
    row, column = np.mgrid[:1200, :columns]
    heights = slope_m(lon + column / columns, lat + 1 - row / 1200)
    west, north, cell = lon - 0.5 / columns, lat + 1 + 0.5 / 1200, (1 / columns, 1 / 1200)
    return write_raster(
        folder / f"{name or tile_name(lon, lat)}.tif",
        heights,
        west,
        north,
        cell,
        tiled=True,
        blockxsize=128,
        blockysize=128,
    )


@pytest.mark.parametrize(("lon", "lat"), [(0, 0), (-71, -34), (8, 50), (180, -17)])
def test_elevation_across_the_corner_of_four_tiles(
    serve, store, tmp_path, warnings_given, lon, lat
):
    tiles = [
        write_tile(tmp_path, (x + 180) % 360 - 180, y, 800 if y >= 50 else 1200)
        for x in (lon - 1, lon)
        for y in (lat - 1, lat)
    ]
    server = serve("DEM", files_in(tmp_path))
    area = Town(lon, lat).area
    terrain = read_terrain(
        [RasterFile(file=tile.path) for tile in download_elevation(area, store)], area
    )
    xy = np.random.default_rng(0).uniform(-300, 300, (200, 2))
    # Within half a pixel of a seam, each tile continues its own edge.
    assert terrain.at(xy) == pytest.approx(slope_m(*area.frame.to_degrees(xy).T), abs=1.7)
    assert np.median(np.abs(terrain.at(xy) - slope_m(*area.frame.to_degrees(xy).T))) < 0.01
    assert server.sent_bytes < sum(tile.stat().st_size for tile in tiles) / 8
    assert not warnings_given


def test_tile_names():
    assert tile_name(-71, -34) == "Copernicus_DSM_COG_10_S34_00_W071_00_DEM"
    assert tile_name(0, 51) == "Copernicus_DSM_COG_10_N51_00_E000_00_DEM"


def test_sea_is_not_an_outage(serve, tmp_path):
    server = serve("DEM", files_in(tmp_path))
    options = TOWN.options(tmp_path) | {"dem": None, "offline": False, "only": "junctions"}
    warnings = ocpgeo.plan("coast", **options)["junctions"].summary["warnings"]
    assert any("no elevation tile here" in warning for warning in warnings)
    assert ocpgeo.plan("coast", **options | {"offline": True})
    assert len(server.requests) == 8  # four tiles, in two sizes


def test_land_with_no_fine_tile_gets_the_coarse_one(serve, tmp_path):
    town = Town(44.5, 40.25).grid()
    write_tile(tmp_path, 44, 40, name="Copernicus_DSM_COG_30_N40_00_E044_00_DEM")
    serve("DEM", files_in(tmp_path))
    options = town.options(tmp_path) | {"dem": None, "only": "junctions"}
    for offline in (False, True):
        summary = ocpgeo.plan("yerevan", **options | {"offline": offline})["junctions"].summary
        assert "its 90 m model is used" in str(summary["warnings"])
        assert "taken as flat" not in str(summary["warnings"])
        (source,) = [source for source in summary["sources"] if source["kind"] == "dem"]
        assert "COG_30_N40" in source["origin"]
        assert "WorldDEM™-90" in source["credit"]


def test_a_given_tile_is_credited_by_its_published_name():
    assert "WorldDEM-30" in credit_for("Copernicus_DSM_COG_10_N30_00_E030_00_DEM.tif")
    assert "WorldDEM™-90" in credit_for("Copernicus_DSM_COG_30_N10_00_E010_00_DEM.tif")
    assert credit_for("survey_10_cm.tif") == ""


@pytest.mark.parametrize("status", [403, 503])
@pytest.mark.parametrize("good_replies", [0, 1])
def test_an_outage_is_not_sea(serve, store, tmp_path, status, good_replies):
    write_tile(tmp_path, 10, 50)
    serve("DEM", *[files_in(tmp_path)] * good_replies, reply(b"", status))
    with pytest.raises(DownloadError, match=str(status)):
        download_elevation(Town(10.5, 50.5).area, store)
    assert not stored_files(store)


def test_a_server_that_ignores_ranges(serve, store, tmp_path):
    serve("DEM", reply(write_tile(tmp_path, 10, 50).read_bytes()))
    area = Town(10.25, 50.25).area
    (tile,) = download_elevation(area, store)
    assert read_terrain([RasterFile(file=tile.path)], area).at(np.zeros((1, 2))) == pytest.approx(
        1250, abs=0.01
    )
    assert "Copernicus WorldDEM-30" in tile.source.credit

"""The canopy download, against servers on loopback."""

import json

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.windows import Window

import ocpgeo
from ocpgeo import DownloadError
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.pipeline import optional_downloads
from ocpgeo.sources.download import canopy
from ocpgeo.sources.download.raw_store import RawStore
from tests.support.servers import cut_short, files_in, reply, stall, trickle
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

TOWN = Town(10.1, 50.1, half_m=100).road((-80, 0), (80, 0))
WORLD_M, PIXELS = 40_075_016.686, 32_768


@pytest.fixture
def tiles(tmp_path):
    """A tile of the real size and layout, with one tree of 15 m, and noise far from the town."""
    (folder := tmp_path / "tiles").mkdir()
    column, row = canopy.tile_at(10.1, 50.1)
    cell = WORLD_M / 1024 / PIXELS
    west, north = (column / 1024 - 0.5) * WORLD_M, (0.5 - row / 1024) * WORLD_M
    to_mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
    x, y = to_mercator.transform(*TOWN.lonlat(30, 12))
    with rasterio.open(
        folder / f"{canopy.quadkey(column, row)}.tif",
        "w",
        **{"driver": "GTiff", "tiled": True, "compress": "deflate", "sparse_ok": True},
        **{"width": PIXELS, "height": PIXELS, "count": 1, "dtype": "uint8", "crs": "EPSG:3857"},
        transform=rasterio.Affine(cell, 0, west, 0, -cell, north),
    ) as tile:
        place = Window(round((x - west) / cell) - 5, round((north - y) / cell) - 5, 10, 10)
        tile.write(np.full((10, 10), 15, np.uint8), 1, window=place)
        noise = np.random.default_rng(0).integers(0, 30, (3000, 3000), np.uint8)
        tile.write(noise, 1, window=Window(0, 0, 3000, 3000))
    return folder


@pytest.fixture
def plan(serve, tmp_path):
    serve("OVERPASS", reply(json.dumps(TOWN.overpass()).encode()))

    def planned(**options):
        options = {"bbox": TOWN.bbox, "dem": "none", "data": tmp_path / "data"} | options
        made = ocpgeo.plan("town", only="junctions", **options)["junctions"]
        trees = geopandas.read_file(made.folder.parent / "network/trees.geojson")
        return trees.to_crs(TOWN.frame.crs), " ".join(made.summary["warnings"]), made.summary

    return planned


def test_tile_names():
    assert canopy.quadkey(*canopy.tile_at(68.15, 27.55)) == "1231202221"
    assert canopy.quadkey(*canopy.tile_at(121.242, 14.162)) == "1323031222"


def test_a_window_is_read_stored_and_credited(serve, tiles, plan):
    server = serve("CANOPY", files_in(tiles))
    trees, warnings, summary = plan()
    assert (set(trees.height_m), set(trees.source)) == ({15}, {"canopy"})
    assert trees.union_all().centroid.coords[0] == pytest.approx((30, 12), abs=1)
    assert "canopy" not in warnings
    assert "World Resources Institute" in str(summary["sources"])
    assert server.sent_bytes < next(tiles.iterdir()).stat().st_size / 10
    asked = len(server.requests)
    assert plan(offline=True)[0].equals(trees)
    assert len(server.requests) == asked


@pytest.mark.parametrize(
    "answer",
    [reply(b"", 503), reply(b"", 403), reply(b"<html>"), cut_short(b"II*\0" * 99), stall, trickle],
)
def test_a_failure_costs_a_warning_and_the_next_run_tries_again(
    serve, tiles, plan, monkeypatch, answer
):
    server = serve("CANOPY", answer)
    with monkeypatch.context() as patch:
        patch.setattr(optional_downloads, "LONGEST_WAIT_S", 0.5)
        trees, warnings, _ = plan()
    assert trees.empty
    assert "There is no canopy" in warnings
    server.answers = [files_in(tiles)]
    trees, warnings, _ = plan()
    assert len(trees)
    assert "canopy" not in warnings


def test_a_failed_refresh_keeps_the_stored_canopy(serve, tiles, plan):
    server = serve("CANOPY", files_in(tiles))
    stored = plan()[0]
    server.answers = [reply(b"", 503)]
    trees, warnings, _ = plan(refresh=True)
    assert trees.equals(stored)
    assert "not refreshed" in warnings


def test_no_tile_is_not_an_outage(serve, tmp_path, plan):
    server = serve("CANOPY", files_in(tmp_path))
    assert all("no tile here" in plan()[1] for _ in range(2))
    assert len(server.requests) == 1


@pytest.mark.slow
def test_it_is_downloaded_by_default_only_when_the_map_is(serve, tiles, plan, tmp_path):
    server, osm = serve("CANOPY", files_in(tiles)), TOWN.save(tmp_path / "town.osm")
    assert "No canopy is downloaded" in plan(osm=osm)[1]
    assert "canopy" not in plan(set={"scene.canopy": "none"})[1]
    assert "canopy" not in plan(set={"scene.idealised": True})[1]
    assert not server.requests
    assert len(plan(osm=osm, set={"scene.canopy": "download"})[0])


def test_a_slow_tile_is_gone_on_with_by_the_next_run_over_one_connection(serve, tiles, tmp_path):
    """The area lies in the noise, where each of its blocks is a range of its own."""
    with rasterio.open(next(tiles.iterdir())) as tile:
        middle = pyproj.Transformer.from_crs(3857, 4326, always_xy=True).transform(
            *tile.xy(1500, 1500)
        )
    area, store = Town(*middle, half_m=700).area, RawStore(tmp_path / "whole/raw")

    def downloaded(store):
        return canopy.download_canopy(area, store, 1, Deadline())[0].path.read_bytes()

    server = serve("CANOPY", files_in(tiles))
    whole, count, whole_bytes = downloaded(store), len(server.requests), server.sent_bytes
    assert count > 8
    assert len(server.connections) == 1

    store = RawStore(tmp_path / "data/raw")
    server.answers = [*[files_in(tiles)] * (count - 3), reply(b"", 403)]
    with pytest.raises(DownloadError, match="403"):
        downloaded(store)
    kept = sorted(path for path in (tmp_path / "data/cache").rglob("*") if path.is_file())
    kept[len(kept) // 2].write_bytes(b"spoilt")
    server.answers, server.sent_bytes = [files_in(tiles)], 0
    assert downloaded(store) == whole
    assert server.sent_bytes < whole_bytes / 2
    assert not any(path.is_file() for path in (tmp_path / "data/cache").rglob("*"))

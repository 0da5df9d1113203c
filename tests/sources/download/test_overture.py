"""Downloading footprints, against a stand-in that fails as the real service has."""

import json
from functools import partial

import geopandas
import pyarrow
import pytest
import shapely
from pyarrow import parquet

import ocpgeo
from ocpgeo import DownloadError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.pipeline import optional_downloads
from ocpgeo.sources.download.overture import download_footprints
from ocpgeo.sources.download.raw_store import RawStore
from ocpgeo.sources.inputs.footprints import read_footprints
from tests.support.overture import far_houses, table_of
from tests.support.servers import cut_short, files_in, reply, stall, trickle
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

TOWN = Town(half_m=100).road((-80, 0), (80, 0))
OLD, NEW = "2026-10-21.0", "2026-11-18.0"


def houses(count):
    return [
        (TOWN.frame.unproject(shapely.box(x, 10, x + 12, 22)), {"height": 7.0})
        for x in range(-70, 20 * count - 70, 20)
    ]


@pytest.fixture
def download(tmp_path):
    def downloaded(area=TOWN.area):
        stored = download_footprints(area, RawStore(tmp_path / "data/raw"), Deadline())
        return stored.source.origin.rpartition("/")[2], read_footprints(stored.path, area).heights

    return downloaded


@pytest.fixture
def plan(serve, tmp_path):
    serve("OVERPASS", reply(json.dumps(TOWN.overpass()).encode()))

    def planned(keys=(), **options):
        options = {"bbox": TOWN.bbox, "dem": "none", "data": tmp_path / "data"} | options
        keys = {"scene.canopy": "none", **dict(keys)}
        made = ocpgeo.plan("town", only="junctions", set=keys, **options)["junctions"]
        buildings = geopandas.read_file(made.folder.parent / "network/buildings.geojson")
        return len(buildings), " ".join(made.summary["warnings"]), made

    return planned


def test_only_the_areas_rows_are_fetched_over_one_connection(overture, download):
    own = table_of([*far_houses(5, 45, 20_000), *houses(3), *far_houses(12, 52, 20_000)])
    around = table_of([*far_houses(0, 40, 500), *far_houses(20, 60, 500)])  # only its box matches
    overture.publish(NEW, own, around, table_of(far_houses(-70, -30, 10)))
    release, heights = download()
    assert (release, [known.height_m for known in heights]) == (NEW, [7, 7, 7])
    published = sum(file.stat().st_size for file in overture.folder.glob("aws/**/*.parquet"))
    assert overture.server.sent_bytes < published / 4
    assert len(overture.server.connections) == 1
    assert not any("part-00002" in r.path or "land_use" in r.path for r in overture.server.requests)


def test_they_are_stored_credited_and_outlive_their_release(overture, plan, tmp_path):
    overture.publish(NEW, table_of(houses(3)))
    count, warnings, made = plan()
    assert (count, "Added 3 buildings from Overture" in warnings) == (3, True)
    (source,) = [source for source in made.summary["sources"] if source["kind"] == "footprints"]
    assert source["origin"].endswith(NEW)
    assert "Overture Maps Foundation" in (made.folder.parent / "report.html").read_text()
    assert len(geopandas.read_parquet(next(tmp_path.glob("data/raw/footprints/*.parquet")))) == 3
    overture.broken, asked = {"/": reply(b"", 404)}, len(overture.server.requests)
    assert plan()[0] == plan(offline=True)[0] == 3
    assert len(overture.server.requests) == asked
    count, warnings, _ = plan(refresh=True)
    assert (count, "were not refreshed" in warnings) == (3, True)


def test_a_repair_is_newer_by_its_number(overture, download):
    for repair in (2, 10, 9):
        overture.publish(f"2026-11-18.{repair}", table_of(houses(1)))
    assert download()[0] == "2026-11-18.10"


@pytest.mark.parametrize("answer", [reply(b"", 404), reply(b"", 503), reply(b"[1]"), reply(b"{}")])
def test_without_the_catalogue_the_files_are_listed(overture, download, answer):
    overture.publish(OLD, table_of(houses(2))).publish(NEW, table_of(houses(3)))
    overture.broken = {"catalog.json": answer}
    assert download()[0] == NEW


@pytest.mark.parametrize(
    "fault", ["no index", "damaged index", "no buildings", "no city", "no files", "damaged files"]
)
def test_a_broken_release_gives_way_to_the_one_before(overture, download, fault):
    tables = {"no buildings": [], "no city": [table_of(far_houses(9.5, 49.7, 50))]}
    overture.publish(OLD, table_of(houses(2))).publish(
        NEW, *tables.get(fault, [table_of(houses(3))])
    )
    overture.broken = {
        "no index": {f"{NEW}/collections": reply(b"", 404)},
        "damaged index": {f"{NEW}/collections": reply(b"PAR1 and so on")},
        "no files": {f"release/{NEW}": reply(b"", 404)},
        "damaged files": {f"release/{NEW}": reply(b"PAR1 and so on")},
    }.get(fault, {})
    release, heights = download()
    assert (release, len(heights)) == (OLD, 2)


@pytest.mark.parametrize(
    ("assets", "down"), [(("azure",), "-"), (("renamed",), "-"), (("aws", "azure"), "/aws/")]
)
def test_any_copy_of_a_file_will_do(overture, download, assets, down):
    overture.publish(NEW, table_of(houses(3)), assets=assets)
    overture.broken = {down: reply(b"", 503)} if down != "-" else {}
    assert len(download()[1]) == 3


def test_a_busy_index_is_waited_for(overture, download):
    overture.publish(NEW, table_of(houses(3)))
    overture.server.answers = [
        overture,
        reply(b"", 429, {"Retry-After": 5}),
        reply(b"", 500),
        overture,
    ]
    assert (len(download()[1]), overture.server.pauses_s) == (3, [5, 8])


@pytest.mark.parametrize(
    "column", [name for name in table_of([]).column_names if name != "geometry"]
)
def test_any_column_may_go_or_change_its_type(overture, download, tmp_path, column):
    table = table_of(houses(3))
    changed = table.drop_columns([column]).append_column(column, pyarrow.array([{"new": "x"}] * 3))
    overture.publish(NEW, table.drop_columns([column]), changed, write_statistics=column != "id")
    assert [known.height_m for known in download()[1]] == [None if column == "height" else 7] * 6


@pytest.mark.slow
def test_a_lost_group_of_rows_is_a_failure_and_the_next_run_goes_on(overture, download, tmp_path):
    table = table_of(far_houses(10, 50, 60_000))
    overture.publish(NEW, table, assets=("aws",), group_rows=5000)
    area, server = Area.from_box((10, 50, 11, 51)), overture.server
    server.answers = [*[overture] * 13, reply(b"", 403)]
    with pytest.raises(DownloadError, match="403"):
        download(area)
    assert not list(tmp_path.glob("data/raw/footprints/*"))
    server.answers, first_bytes, server.sent_bytes = [overture], server.sent_bytes, 0
    assert len(download(area)[1]) == 60_000
    assert server.sent_bytes < first_bytes


def test_a_file_that_changes_while_it_is_read_is_not_mixed(overture, download):
    overture.publish(NEW, table_of(far_houses(10, 50, 5000)), assets=("aws",))
    (file,) = overture.folder.glob("aws/**/*.parquet")

    def replaced(handler):
        file.write_bytes(file.read_bytes().replace(b"parquet-cpp", b"parquet-new"))
        files_in(overture.folder, by_path=True)(handler)

    overture.server.answers = [*[overture] * 3, replaced]
    with pytest.raises(DownloadError, match="changed a file"):
        download()


def test_an_area_across_the_antimeridian(overture, download):
    sides = [table_of([shapely.box(lon, -17, lon + 1e-4, -16.9999)]) for lon in (179.999, -179.999)]
    overture.publish(NEW, *sides)
    assert len(download(Town(180, -17).area)[1]) == 2


@pytest.mark.parametrize(
    "answer", [reply(b"", 503), reply(b"<html>"), cut_short(b"PAR1" * 99), stall, trickle]
)
@pytest.mark.parametrize("part", ["/", "part-"])
def test_a_failure_costs_a_warning_and_the_next_run_tries_again(
    overture, plan, monkeypatch, part, answer
):
    overture.publish(NEW, table_of(houses(3))).broken = {part: answer}
    with monkeypatch.context() as patch:
        patch.setattr(optional_downloads, "LONGEST_WAIT_S", 0.5)
        count, warnings, _ = plan()
    assert (count, "No footprints were downloaded" in warnings) == (0, True)
    overture.broken = {}
    assert plan()[0] == 3


def test_land_with_no_footprints_is_asked_for_once(overture, plan):
    overture.publish(NEW, table_of(far_houses(9.5, 49.7, 50)))
    assert "Overture has no footprints here" in plan()[1]
    asked = len(overture.server.requests)
    assert "Overture has no footprints here" in plan()[1]
    assert len(overture.server.requests) == asked


def test_an_empty_release_neither_hides_an_outage_nor_replaces_what_is_stored(overture, plan):
    overture.publish(OLD, table_of(houses(3))).publish(NEW, table_of(far_houses(9.5, 49.7, 50)))
    overture.broken = {f"{OLD}/collections": reply(b"", 503)}
    assert "No footprints were downloaded" in plan()[1]
    overture.broken = {}
    assert plan()[0] == 3
    overture.broken = {"catalog.json": reply(json.dumps({"latest": NEW}).encode())}
    count, warnings, _ = plan(refresh=True)
    assert (count, "were not refreshed" in warnings) == (3, True)


def test_a_batch_waits_only_once(overture, tmp_path, monkeypatch):
    monkeypatch.setattr(optional_downloads, "LONGEST_WAIT_S", 1)
    overture.broken, store = {"/": stall}, RawStore(tmp_path / "raw")
    for lon, most_requests in ((10, 1), (11, 0)):
        overture.server.requests.clear()
        download = partial(download_footprints, Town(lon).area)
        found, cause = optional_downloads.if_possible(download, store, "footprints")
        assert (found, "over a minute" in cause) == (None, True)
        assert len(overture.server.requests) <= most_requests


@pytest.mark.slow
def test_they_are_downloaded_by_default_only_when_the_map_is(overture, plan, tmp_path):
    overture.publish(NEW, table_of(houses(3)))
    osm, own = (
        TOWN.save(tmp_path / "town.osm"),
        TOWN.geojson(tmp_path / "own.geojson", shapely.box(0, 9, 9, 19)),
    )
    assert 'Set scene.buildings to "download"' in plan(osm=osm)[1]
    assert plan({"scene.buildings": "none"})[0] == plan({"scene.idealised": True})[0] == 0
    assert plan({"scene.buildings": own})[0] == 1
    assert not overture.server.requests
    assert plan({"scene.buildings": "download"}, osm=osm)[0] == 3
    with pytest.raises(ocpgeo.InputError, match="needs a file"):
        plan({"scene.buildings": "download", "scene.buildings_use": "replace"})


@pytest.mark.parametrize(("name", "count"), [("koblenz_area", 100), ("boston", 3)])
def test_real_files(overture, download, real_data, name, count):
    table = parquet.read_table(real_data / f"overture/buildings_{name}.parquet")
    overture.publish(NEW, table)
    box = shapely.total_bounds(shapely.from_wkb(table["geometry"].to_pylist()))
    heights = download(Area.from_box(tuple(box.tolist())))[1]
    assert len(heights) == count
    assert any(known.height_m == 4.7 for known in heights)

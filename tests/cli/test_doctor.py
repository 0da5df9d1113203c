"""`ocpgeo doctor`, against servers on loopback."""

import re

import pytest

from ocpgeo.sources.download import questions
from tests.support.overpass import TOO_BUSY, error_page
from tests.support.overture import far_houses, table_of
from tests.support.servers import reply, stall

STREET = b'{"osm3s": {"timestamp_osm_base": "2026-12-01T00:00:00Z"}, "elements": [{"id": 1}]}'


@pytest.fixture
def services(serve, overture):
    overture.publish("2026-11-18.0", table_of(far_houses(0, 0, 5)))
    return {
        "map": serve("OVERPASS", reply(STREET)),
        "place names": serve("NOMINATIM", reply(b'[{"display_name": "A town"}]')),
        "elevation": serve("DEM", reply(b"II*\0")),
        "canopy": serve("CANOPY", reply(b"II*\0")),
        "footprints": overture.server,
    }


def failing(done):
    return re.findall(r"(?m)^(.+?)  .*FAILS$", done.out)


def test_all_is_well_and_nothing_is_left_behind(command, services, tmp_path):
    done = command("doctor")
    assert (done.status, done.out.count("works")) == (0, 11)
    assert all(
        told in done.out for told in ("map of 2026-12-01", "release 2026-11-18.0", "GB free")
    )
    assert [len(server.requests) for server in services.values()] == [1, 1, 2, 1, 3]
    assert [path.name for path in tmp_path.iterdir()] == ["overture"]


@pytest.mark.parametrize(
    ("service", "answer", "told"),
    [
        ("map", error_page(TOO_BUSY, 504), "too busy.*--osm FILE.*OCPGEO_OVERPASS_URL"),
        ("map", reply(b'{"elements": []}'), "only a part of the world"),
        ("place names", reply(b"<html>Log in"), "web page.*--bbox"),
        ("canopy", reply(b"", 404), "lacks a tile.*Plans go on"),
        ("footprints", reply(b"", 503), "503.*OCPGEO_OVERTURE_URL"),
    ],
)
def test_a_failing_service_is_named_with_its_remedy(command, services, service, answer, told):
    services[service].answers = [answer]
    done = command("doctor")
    assert (done.status, failing(done), services[service].pauses_s) == (1, [service], [])
    assert re.search(f"{service}: .*{told}", done.out)


@pytest.mark.parametrize(("status", "spare_is_asked"), [(504, True), (429, False)])
def test_one_server_of_the_map_is_enough_unless_the_first_limits_us(
    command, services, serve, monkeypatch, status, spare_is_asked
):
    first, spare = serve("OVERPASS", reply(b"", status)), services["map"]
    monkeypatch.setenv("OCPGEO_OVERPASS_URL", f"{first.url},{spare.url}")
    done = command("doctor")
    assert failing(done) == ["map"]
    assert (done.status == 0) == bool(spare.requests) == spare_is_asked


def test_the_solver_and_the_folders(command, services, tmp_path):
    (tmp_path / "file").touch()
    done = command("doctor", "--offline", "--solver", "Abacus", "--data", "file")
    assert (done.status, failing(done)) == (1, ["solver", "downloads", "cache", "results"])
    assert all(told in done.out for told in ("choose from", "--data"))
    assert not any(server.requests for server in services.values())


def test_what_a_run_would_fall_back_on_counts_as_working(
    command, services, serve, overture, monkeypatch
):
    monkeypatch.setattr(questions, "_LONGEST_WAIT_S", 2)
    monkeypatch.setenv(
        "OCPGEO_OVERPASS_URL", f"{serve('OVERPASS', stall).url},{services['map'].url}"
    )
    overture.publish("2026-12-16.0").broken = {"/aws/": reply(b"", 503)}
    done = command("doctor")
    assert (done.status, failing(done), "release 2026-11-18.0" in done.out) == (0, ["map"], True)

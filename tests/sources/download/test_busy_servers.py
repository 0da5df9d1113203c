"""A busy Overpass, its spare, slow handshakes, and services that are asked side by side."""

import json
import logging
import re
import ssl
import threading
from dataclasses import replace

import pytest
import trustme

import ocpgeo
from ocpgeo import DownloadError
from ocpgeo.core.geometry.area import Area
from ocpgeo.sources.download import overpass, web
from ocpgeo.sources.download.overpass import download_map, download_tagged
from ocpgeo.sources.download.raw_store import RawStore
from tests.support.overpass import RATE_LIMITED, TOO_BUSY, Overpass, error_page
from tests.support.servers import reply, stall, trickle
from tests.support.towns import Town

TOWN = Town().grid()
WHOLE = json.dumps(TOWN.overpass()).encode()


@pytest.fixture
def store(tmp_path):
    return RawStore(tmp_path / "raw")


@pytest.fixture
def pair(serve, monkeypatch):
    """The built-in server and its spare, both on loopback."""

    def start(main, spare):
        servers = serve("OVERPASS", main), serve("OVERPASS", spare)
        urls = tuple(server.url for server in servers)
        monkeypatch.setattr(overpass, "OVERPASS", replace(overpass.OVERPASS, default_urls=urls))
        monkeypatch.delenv("OCPGEO_OVERPASS_URL")
        return servers

    return start


@pytest.mark.parametrize("busy_s", [10, 39, 125])
def test_a_busy_spell_is_waited_out_without_being_refused_as_a_repeat(serve, store, busy_s):
    serve("OVERPASS", Overpass(WHOLE, busy_s=busy_s))
    assert download_map(TOWN.area, store).path.read_bytes() == WHOLE


def test_a_run_straight_after_a_failed_one_waits_until_it_is_no_repeat(serve, store):
    server = serve("OVERPASS", stand_in := Overpass(WHOLE))
    download_map(TOWN.area, store)
    stand_in.asked *= 3
    download_map(TOWN.area, replace(store, refresh=True))
    assert sum(server.pauses_s) > 120


def test_a_small_box_is_admitted_by_a_server_with_little_memory_free(serve, store):
    server = serve("OVERPASS", Overpass(WHOLE, free_mib=200))
    download_map(TOWN.area, store)
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("degrees", "needs_mib", "declared_mib"),
    [(0.01, 100, [64, 256]), (0.05, 1, [158]), (0.2, 600, [512, 2048])],
)
def test_memory_follows_the_box_and_is_raised_when_it_runs_out(
    serve, store, degrees, needs_mib, declared_mib
):
    server = serve("OVERPASS", stand_in := Overpass(WHOLE, needs_mib=needs_mib))
    download_map(Area.from_box((10, 50, 10 + degrees, 50 + degrees)), store)
    assert (stand_in.declared_mib, server.pauses_s) == (declared_mib, [])


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (Overpass(WHOLE, busy_s=1e6), "probably too busy"),
        (Overpass(WHOLE, needs_mib=1e6), "ran out of memory"),
        (error_page("line 1: parse error &amp; more", 400), "parse error & more"),
        (error_page("The database is being rebuilt.", 200), "being rebuilt"),
    ],
)
def test_a_failure_gives_the_servers_reason_and_advice_that_works(serve, tmp_path, answer, reason):
    serve("OVERPASS", answer)
    options = {"bbox": TOWN.bbox, "dem": "none", "only": "junctions", "data": tmp_path}
    with pytest.raises(DownloadError, match=f"{reason}.*OCPGEO_OVERPASS_URL.*--osm FILE"):
        ocpgeo.plan("town", **options)
    serve("OVERPASS", Overpass(WHOLE))
    assert ocpgeo.plan("town", **options)["junctions"].summary["cameras"]


@pytest.mark.parametrize(
    "outage", [error_page(TOO_BUSY, 504), reply(b"", 503, {"Retry-After": 3600}), stall, None]
)
def test_after_an_outage_the_spare_is_tried_named_and_recorded(
    pair, store, monkeypatch, warnings_given, outage
):
    monkeypatch.setenv("OCPGEO_TIMEOUT_S", "1")
    main, spare = pair(outage, Overpass(WHOLE))
    if outage is None:
        main.stop()
    assert download_map(TOWN.area, store).source.origin == f"{spare.url}/interpreter"
    assert f"Trying the spare server, 127.0.0.1:{spare.server_port}" in warnings_given[0]


def test_one_hiccup_does_not_trouble_the_spare(pair, store):
    _, spare = pair(Overpass(WHOLE, busy_s=5), Overpass(WHOLE))
    download_map(TOWN.area, store)
    assert not spare.requests


@pytest.mark.parametrize("limit", [reply(b"", 429), error_page(RATE_LIMITED, 200)])
@pytest.mark.parametrize("before", [[], [reply(b"", 504)]])
def test_a_rate_limit_is_never_evaded_even_if_an_outage_follows(pair, store, limit, before):
    main, spare = pair(None, Overpass(WHOLE))
    main.answers = [*before, limit, reply(b"", 504)]
    with pytest.raises(DownloadError):
        download_map(TOWN.area, store)
    with pytest.raises(DownloadError):
        download_tagged(TOWN.area, {"amenity": "school"}, store)
    assert not spare.requests
    assert main.pauses_s[len(before)] >= 30


def test_a_refusal_is_not_evaded(pair, store):
    _, spare = pair(reply(b"", 403), Overpass(WHOLE))
    with pytest.raises(DownloadError, match="403"):
        download_map(TOWN.area, store)
    assert not spare.requests


def test_a_spare_that_refuses_does_not_end_the_wait_for_the_first(pair, store):
    main, spare = pair(Overpass(WHOLE, busy_s=100), reply(b"", 403))
    assert download_map(TOWN.area, store).source.origin == f"{main.url}/interpreter"
    assert len(spare.requests) == 1


def test_only_the_listed_addresses_are_tried(pair, serve, store, monkeypatch):
    built_in = pair(Overpass(WHOLE), Overpass(WHOLE))
    first, second = serve("OVERPASS", reply(b"", 504)), serve("OVERPASS", reply(b"", 502))
    secret = second.url.replace("//", "//me:a,secret@")
    monkeypatch.setenv("OCPGEO_OVERPASS_URL", f"{first.url}/interpreter, {secret}/,")
    with pytest.raises(DownloadError, match="HTTP 504.*HTTP 502") as failure:
        download_map(TOWN.area, store)
    second.answers = [Overpass(WHOLE)]
    assert "secret" not in download_map(TOWN.area, store).source.origin + str(failure.value)
    assert {request.path for request in first.requests + second.requests} == {"/interpreter"}
    assert not any(server.requests for server in built_in)


@pytest.mark.parametrize(("handshake_s", "failure"), [(0.5, None), (20, "a secure connection")])
def test_a_slow_handshake_is_allowed(serve, store, monkeypatch, tmp_path, handshake_s, failure):
    server, authority = serve("OVERPASS", Overpass(WHOLE)), trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    def greet(connection):
        server.closing.wait(handshake_s)
        return context.wrap_socket(connection, server_side=True)

    server.greet = greet
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("OCPGEO_OVERPASS_URL", server.url.replace("http", "https"))
    monkeypatch.setattr(web, "CONNECT_TIMEOUT_S", 0.2)
    if failure:
        monkeypatch.setattr(web, "LONGEST_HANDSHAKE_S", 0.3)
        with pytest.raises(DownloadError, match=failure):
            download_map(TOWN.area, store)
    else:
        assert download_map(TOWN.area, store).path.read_bytes() == WHOLE


def test_the_services_are_asked_side_by_side_with_progress_in_bytes(serve, tmp_path, caplog):
    all_asking = threading.Barrier(4, timeout=30)

    def when_all_ask(answer):
        return lambda handler: (all_asking.wait(), answer(handler))

    missing = reply(b"", 404)
    serve("OVERPASS", when_all_ask(reply(WHOLE)))
    for service in ("DEM", "CANOPY", "OVERTURE"):
        serve(service, when_all_ask(missing), missing)
    with caplog.at_level(logging.INFO, "ocpgeo"):
        ocpgeo.plan("town", bbox=TOWN.bbox, only="junctions", data=tmp_path)
    assert not all_asking.broken
    assert re.search(r"Downloaded .*\d+ kB from Overpass", caplog.text)


def test_the_other_downloads_end_when_the_map_fails(serve, tmp_path):
    has_begun, has_ended = threading.Event(), threading.Event()

    def endless(handler):
        has_begun.set()
        try:
            trickle(handler)
        except ConnectionError:
            has_ended.set()

    serve("OVERPASS", lambda handler: (has_begun.wait(30), reply(b"", 403)(handler)))
    serve("OVERTURE", endless)
    with pytest.raises(DownloadError, match="403"):
        ocpgeo.plan("town", bbox=TOWN.bbox, dem="none", only="junctions", data=tmp_path)
    assert has_ended.wait(15)  # before the reply's own time is up

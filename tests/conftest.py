import os
import socket
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

SERVICES = ("OVERPASS", "NOMINATIM", "DEM", "CANOPY", "OVERTURE")
# Real maps, Chromium, a Dask cluster, and QGIS for the styles and for the plugin.
SLOW_FIXTURES = {"real_data", "browser", "cluster", "rendered", "used"}
FOLDERS_OF_PLANS = {"pipeline", "planners", "sight", "sources", "travel", "network"}
MODULES_OF_FILES = {
    "test_run",
    "test_claims",
    "test_workers",
    "test_nothing_lost",
    "test_in_memory",
    "test_toy_model",
}

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real maps and instances, which are not part of the repository."""
    folder = os.environ.get("OCPGEO_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set OCPGEO_TEST_DATA to the folder of real test data")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _no_real_services():
    """Commands that tests start are outside the socket guard, so they get a closed local port."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        for service in SERVICES:
            patch.setenv(f"OCPGEO_{service}_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", "*")
        yield


@pytest.fixture(scope="module", autouse=True)
def _quick_files(request):
    """Pictures are drawn coarsely. Where only the plan is tested, they and the GeoPackage's tables
    are put together but not written, which would take a quarter of the time."""
    where = request.path.relative_to(Path(__file__).parent)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ocpgeo.export.drawing.picture._DPI", 30)
        if where.parts[0] in FOLDERS_OF_PLANS and where.stem not in MODULES_OF_FILES:
            patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
            patch.setattr("pyogrio.write_arrow", lambda *_, **__: None)
        yield


@pytest.fixture
def one_core():
    """Leaves the other cores to the tests that run beside this one."""
    from ocpgeo.core.runtime.parallel import limited_to

    with limited_to(1):
        yield


@pytest.fixture
def serve(monkeypatch):
    """Starts a loopback server in place of a service. `pauses_s` records the client's waits."""
    from ocpgeo.sources.download import web
    from tests.support.servers import Server

    def start(service, *answers):
        servers.append(server := Server())
        server.answers, server.pauses_s = list(answers), pauses_s
        monkeypatch.setenv(f"OCPGEO_{service}_URL", server.url)
        return server

    servers, pauses_s = [], []
    monkeypatch.setattr(web, "sleep", pauses_s.append)
    monkeypatch.setattr(web, "_limited_until", {})  # a later server may get the same port
    yield start
    for server in servers:
        server.stop()


@pytest.fixture
def overture(serve, tmp_path):
    """A stand-in for Overture, as yet with no release."""
    from tests.support.overture import Overture

    server = serve("OVERTURE")
    server.answers = [stand_in := Overture(tmp_path / "overture", server.url)]
    stand_in.server = server
    return stand_in


@pytest.fixture
def warnings_given():
    from ocpgeo.core.runtime.notices import collect_warnings

    with collect_warnings() as collected:
        yield collected


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `ocpgeo` in this process, in an empty folder."""
    from ocpgeo.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ocpgeo", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code or 0, out=out, err=err)

    monkeypatch.chdir(tmp_path)
    return run

"""In real QGIS, which has a Python of its own."""

import math
import shutil
from pathlib import Path

import pytest

from ocpgeo.export.drawing import palette
from tests.support.qgis import require_qgis, run_in_qgis


@pytest.fixture(scope="module")
def rendered(request, tmp_path_factory):
    require_qgis()
    scratch = tmp_path_factory.mktemp("qgis")
    area = shutil.copytree(request.getfixturevalue("folder"), scratch / "town")
    return run_in_qgis(Path(__file__).with_name("render_in_qgis.py"), scratch, area, scratch)


def test_every_layer_opens_styled_and_draws(rendered):
    for name, layer in rendered["layers"].items():
        assert (name, layer["valid"], layer["errors"]) == (name, True, [])
        if layer["features"]:
            assert (name, layer["renderer"], len(layer["colours"]) > 1) == (
                name,
                "RuleRenderer",
                True,
            )
    assert rendered["layers"]["geojson:sightlines_blind"]["features"] == 0
    assert rendered["density"]["renderer"] == "singlebandpseudocolor"
    assert len(rendered["density"]["colours"]) > 10


@pytest.mark.parametrize("kind", ["geojson", "gpkg"])
def test_colours_and_labels(rendered, kind):
    layers = rendered["layers"]
    assert {palette.NEW, palette.INSTALLED} <= set(layers[f"{kind}:sightlines_cameras"]["colours"])
    assert palette.BLIND in layers[f"{kind}:junctions_blind"]["colours"]
    assert palette.SEEN_CLASSES[-1][2] in layers[f"{kind}:sightlines_streets"]["colours"]
    assert palette.VIEW not in layers[f"{kind}:sightlines_views"]["colours"]  # it is translucent
    assert palette.GUESSED_CARRIAGEWAY in layers[f"{kind}:network_carriageway"]["colours"]
    assert palette.UNSEEN["longest"][1] in layers[f"{kind}:routes_unseen"]["colours"]
    assert palette.FLOWS["walk"] in layers[f"{kind}:network_flows"]["colours"]
    assert layers[f"{kind}:junctions_sites"]["labelled"]


def test_arrows_point_along_their_bearings(rendered):
    assert len({bearing_deg for bearing_deg, *_ in rendered["arrows"]}) >= 3
    for bearing_deg, east, north in rendered["arrows"]:
        assert abs((math.degrees(math.atan2(east, north)) - bearing_deg + 180) % 360 - 180) < 8


def test_arrows_point_true_in_a_projection_whose_north_is_turned(rendered):
    for bearing_deg, east, north in rendered["polar_arrows"]:
        # On this polar grid, north at 10° east points 10° to the left.
        turned_deg = math.degrees(math.atan2(east, north)) + 10
        assert abs((turned_deg - bearing_deg + 180) % 360 - 180) < 5


def test_the_project_opens_grouped_and_styled_after_a_move(rendered, plans):
    project = rendered["project"]
    assert (project["crs"], project["invalid"]) == ("EPSG:32632", [])
    assert list(project["groups"]) == [*plans, "Map"]
    assert [name for name, group in project["groups"].items() if group["on"]] == [
        "routes",
        "Map",
    ]
    shown = project["groups"]["sightlines"]["layers"]
    routes = "Routes that get through"
    assert shown == ["Sites", "Cameras", routes, "Blind stretches", "Streets", "Views"]
    assert project["groups"]["routes"]["layers"] == ["Sites", "Cameras", routes, "Streets", "Views"]
    assert "Share of journeys" not in project["groups"]["Map"]["layers"]
    assert "Incident density" in project["groups"]["risk"]["layers"]
    assert {palette.NEW, palette.UNSEEN["longest"][1], palette.BUILDING} <= set(project["colours"])
    assert 260 < project["view_m"] < 320
    assert all(source.startswith(rendered["area"]) for source in project["sources"])


@pytest.mark.parametrize("kind", ["geojson", "project"])
def test_a_camera_added_by_hand_is_drawn_and_has_a_form(rendered, kind):
    form = rendered["forms"][kind]
    assert palette.NEW in form["colours_of_a_bare_camera"]
    assert form["defaults"] == {
        "type": "standard",
        "height_m": 5,
        "existing": False,
        "mount": "user",
    }
    assert (form["aliases"]["bearing_deg"], form["aliases"]["cost"]) == (
        "Bearing (°)",
        "Cost (EUR)",
    )
    assert form["lists"]["type"] == ["standard"] and "wall" in form["lists"]["mount"]
    assert form["accepts"] == {"90": True, "400": False, "None": False}

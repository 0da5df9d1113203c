"""Zones that are taken from the map: by tags, at doors and at junctions."""

import json

import geopandas
import osmium
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from ocpgeo.sources.download.overpass import _filter
from tests.support.places import DOORS, campus, made
from tests.support.servers import reply

pytestmark = pytest.mark.usefixtures("one_core")
TOWN = campus()
LIBRARY = {"tags": {"amenity": "library"}, "required": True, "radius_m": 30}


def names_in(folder, zone, town=TOWN):
    figures = made(town, folder, {"zones.z": zone | {"weight": 2}}, budget=3).summary["zones"]["z"]
    return [place["name"] for place in figures["places"]]


@pytest.mark.parametrize(
    ("zone", "names"),
    [
        ({"tags": {"building": "dormitory"}}, ["West Hall", "East Hall", "Annexe"]),
        ({"tags": {"building": True, "name": ["Annexe", "East Hall"]}}, ["East Hall", "Annexe"]),
        ({"tags": {"amenity": "library"}}, ["Main Library"]),
        ({"tags": {"name": "Library Lane"}}, ["Library Lane"]),
        ({"tags": {"name": "East Hall"}, "around": "entrances"}, ["East Hall, main door"]),
        ({"around": "entrances"}, ["West Hall, main door", "East Hall, main door"]),
        ({"around": "junctions"}, ["College Road × Library Lane"]),
        ({"tags": {"name": "Annexe"}, "around": "junctions"}, []),
    ],
    ids=str,
)
def test_places_are_found_and_named(tmp_path, zone, names):
    assert names_in(tmp_path, zone) == names


def test_a_door_may_lie_beside_the_wall_of_a_building_that_a_point_names(tmp_path):
    town = campus()
    town.node(14.6, -70, entrance="emergency", ref="B")
    zone = {"tags": {"amenity": "library"}, "around": "entrances"}
    assert names_in(tmp_path, zone, town) == ["Main Library, emergency door B"]


@pytest.mark.slow
def test_a_pbf_gives_the_same_places(tmp_path):
    options = TOWN.options(tmp_path)
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        for thing in osmium.FileProcessor(options["osm"]):
            writer.add(thing)
    keys = {"zones": {"doors": DOORS, "library": LIBRARY}, "plans.junctions.installer": False}
    xml, pbf = (
        ocpgeo.plan("town", only="junctions", set=keys, **options | {"osm": osm})["junctions"]
        for osm in (options["osm"], tmp_path / "town.osm.pbf")
    )
    assert xml.summary["zones"] == pbf.summary["zones"]


@pytest.mark.slow
def test_a_missing_door_is_warned_of_and_can_be_added_in_the_layer(tmp_path):
    plan = made(TOWN, tmp_path, {"zones.z": DOORS}, budget=3)
    assert "no mapped door on 1 of its 3 buildings (Annexe)" in str(plan.summary["warnings"])
    doors = geopandas.read_file(plan.folder.parent / "network/doors.geojson")
    assert doors.kind.tolist() == ["door", "door", "no door"]
    doors.to_file(own := tmp_path / "doors.gpkg")
    as_it_was = names_in(tmp_path, DOORS | {"file": own})
    assert as_it_was == ["West Hall, main door", "East Hall, main door"]
    doors.loc[2, "geometry"] = shapely.Point(TOWN.lonlat(0, 59.7))
    doors.to_file(own)
    summary = made(
        TOWN, tmp_path, {"zones.z": DOORS | {"file": own, "required": True}}, budget=20
    ).summary
    assert (summary["zones"]["z"]["passages_read"], summary["zones"]["z"]["met"]) == (6, True)
    assert "no mapped door" not in str(summary["warnings"])


@pytest.mark.parametrize(
    ("zone", "told"),
    [
        ({"tags": {"building": "castle"}}, 'nothing in the area has { building = "castle" }'),
        ({"tags": {"building": False}}, "a value, a list of values or true"),
        ({"tags": {}}, "a value, a list of values or true"),
        ({"tags": {"building": True}, "around": "gates"}, "either"),
        ({"around": "gates", "required": True, "privacy": True}, "must be seen"),
    ],
)
def test_a_zone_that_makes_no_sense_is_refused(tmp_path, zone, told):
    with pytest.raises(InputError, match=told):
        made(TOWN, tmp_path, {"zones.z": zone})


@pytest.mark.slow
def test_what_the_map_lacks_is_downloaded_apart_and_an_earlier_download_still_plans(
    tmp_path, serve
):
    whole = TOWN.overpass()
    library = [one for one in whole["elements"] if "amenity" in one["tags"]]
    usual = {"elements": [one for one in whole["elements"] if one not in library]}
    server = serve(
        "OVERPASS", *(reply(json.dumps(r).encode()) for r in (usual, {"elements": library}))
    )

    def plan(zones, offline):
        keys = {"zones": zones, "scene.canopy": "none", "plans.junctions.installer": False}
        options = {"bbox": TOWN.bbox, "dem": "none", "data": tmp_path, "offline": offline}
        return ocpgeo.plan("town", only="junctions", set=keys, **options)["junctions"].summary

    plan({}, offline=False)
    assert plan({"z": DOORS}, offline=True)["zones"]["z"]["passages"] == 4
    by_name = plan({"z": {"tags": {"name": "Annexe"}}}, offline=True)
    assert "Only those that the stored map holds" in str(by_name["warnings"])
    for offline in (False, True):
        assert plan({"z": LIBRARY}, offline)["zones"]["z"]["places"][0]["name"] == "Main Library"
    assert len(server.requests) == 2
    assert 'nwr["amenity"="library"](' in server.requests[1].body


def test_values_reach_overpass_as_they_are():
    assert _filter("name", 'St "Anne"') == r'["name"="St \"Anne\""]'
    assert _filter("name", ["B (old)", "A."]) == r'["name"~"^(A\\.|B \\(old\\))$"]'
    assert _filter("shop", True) == '["shop"]'

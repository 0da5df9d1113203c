"""Finding an area by its name, against servers on loopback."""

import json
import re

import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.sources.download import nominatim
from ocpgeo.sources.download.nominatim import find_place
from ocpgeo.sources.download.raw_store import RawStore
from tests.support.servers import reply
from tests.support.towns import Town


@pytest.fixture
def store(tmp_path):
    return RawStore(tmp_path / "raw")


def test_the_most_important_place_is_taken(serve, store):
    places = [
        {
            "display_name": name,
            "importance": importance,
            "geojson": shapely.box(0, 0, side, side).__geo_interface__,
        }
        for name, importance, side in (("High school", 0.3, 0.001), ("Town", 0.6, 0.02))
    ]
    serve("NOMINATIM", reply(json.dumps(places).encode()))
    assert find_place("Town", store)[0].bounds == (0, 0, 0.02, 0.02)


def test_a_place_without_a_boundary(serve, store):
    serve("NOMINATIM", reply(b'[{"display_name": "A shop", "geojson": {"type": "Point"}}]'))
    with pytest.raises(InputError, match="no boundary for 'A shop'"):
        find_place("A shop", store)


def test_the_real_replies_for_a_town_by_name(serve, real_data, tmp_path):
    places = serve("NOMINATIM", reply((real_data / "osm/los-banos.nominatim.json").read_bytes()))
    serve("OVERPASS", reply((real_data / "osm/los-banos-roads.overpass.json").read_bytes()))
    keys = {"network.roads": ["primary", "secondary", "tertiary"]}
    plan = ocpgeo.plan(
        "town", place="Los Baños, Laguna", dem="none", only="junctions", set=keys, data=tmp_path
    )["junctions"]
    assert "Los+Ba%C3%B1os" in places.requests[0].path
    assert plan.summary["street_m"] > 10_000
    assert [
        (source["kind"], source["date"] == "2026-03-18") for source in plan.summary["sources"]
    ] == [("place", False), ("osm", True)]


def match(name, group, kind, importance, shape):
    found = {"display_name": name, "class": group, "type": kind, "importance": importance}
    return found | {"geojson": shape.__geo_interface__}


QUARTER = match("Soho, London", "place", "suburb", 0.6, shapely.Point(10, 50))
RESTAURANT = match(
    "Soho, Main Street", "amenity", "restaurant", 0.1, shapely.box(3, 4, 3.0002, 4.0002)
)
NAMESAKE = match(
    "Soho, Elsewhere", "boundary", "administrative", 0.4, shapely.box(3, 4, 3.02, 4.02)
)


def answers(serve, *matches):
    return serve("NOMINATIM", reply(json.dumps(matches).encode()))


@pytest.mark.parametrize("others", [[], [RESTAURANT], [NAMESAKE]])
def test_a_quarter_that_is_a_point_is_said_to_be_so_with_a_box_that_plans(serve, tmp_path, others):
    answers(serve, *others, QUARTER)
    serve("OVERPASS", reply(json.dumps(Town().grid().overpass()).encode()))
    options = {"dem": "none", "only": "junctions", "data": tmp_path}
    with pytest.raises(InputError, match="'Soho, London' .suburb.* only .*a point") as refused:
        ocpgeo.plan("soho", place="Soho", **options)
    box = re.search(r"--bbox=(\S+)", str(refused.value))[1]
    assert Area.from_box(tuple(map(float, box.split(",")))).box_km2 == pytest.approx(1, rel=0.03)
    assert ocpgeo.plan("soho", bbox=box, **options)["junctions"].summary["cameras"]


def test_a_towns_own_boundary_stands_for_its_point(serve, store, warnings_given):
    own = match(
        "Soho District", "boundary", "administrative", 0.4, shapely.Point(10, 50).buffer(0.01)
    )
    answers(serve, QUARTER, own)
    assert find_place("Soho", store)[0].contains(shapely.Point(10, 50))
    assert "taken as 'Soho District'" in warnings_given[0]


@pytest.mark.parametrize("others", [[], [QUARTER | {"importance": 0.01}]])
def test_a_building_is_announced(serve, store, warnings_given, others):
    answers(serve, RESTAURANT, *others)
    find_place("Soho", store)
    assert re.search(
        r"\(restaurant\), which covers only 4\d\d m² and is no town", warnings_given[0]
    )
    assert ("--bbox=9.993" in str(warnings_given)) == bool(others)


def test_a_reply_that_was_stored_before_still_gives_its_boundary(
    serve, store, monkeypatch, warnings_given
):
    answers(serve, QUARTER, RESTAURANT)
    with monkeypatch.context() as patch:
        patch.setattr(nominatim, "_town_passed_over", lambda *_: None)
        earlier = find_place("Soho", store)
    warnings_given.clear()
    assert find_place("Soho", RawStore(store.folder, offline=True)) == earlier
    assert "only a point" in str(warnings_given)

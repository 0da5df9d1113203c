"""Squares: what counts as one, what is cut out of it, and what is said of those left out."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.runtime.notices import collect_warnings
from ocpgeo.planners.mounts.mapped import mounts_from_map
from ocpgeo.planners.sightlines.weights import weighed
from tests.support.towns import Town, rows_of

SQUARE = {"highway": "pedestrian", "area": "yes"}
STREET_M2 = 6 * 40


def town_with(side_m=60, **tags):
    """A pedestrian street of 40 m that leads from the west to a square."""
    town = Town().road((-40, 0), (0, 0), highway="pedestrian")
    town.ring(0, -side_m / 2, side_m, side_m / 2, **tags)
    return town


def square_m2(town, **network):
    surface = town.real_district(**network).surface
    return pytest.approx(surface.places * surface.point_m2 - STREET_M2, abs=25)


@pytest.mark.parametrize(
    ("tags", "network", "area_m2"),
    [
        (SQUARE, {}, 3600),
        (SQUARE, {"squares": False}, 0),
        ({"place": "square"}, {}, 3600),
        ({"area:highway": "pedestrian"}, {}, 3600),
        ({"highway": "living_street", "area": "yes"}, {}, 3600),
        ({"highway": "footway", "area": "yes"}, {"footpaths": True}, 3600),
        ({"landuse": "grass"}, {}, 0),
    ],
)
def test_a_square_counts_in_the_streets_area(tags, network, area_m2):
    with collect_warnings() as said:
        assert square_m2(town_with(**tags), **network) == area_m2
    assert not any("square" in each for each in said)


def test_a_multipolygon_loses_its_holes_buildings_and_ponds_and_counts_once():
    town = town_with()
    rings = [len(town.ways), town.ring(5, 5, 15, 15)]
    town.relations.append((rings, {"type": "multipolygon", "highway": "pedestrian"}))
    town.building(20, -20, 40, -10).ring(45, 10, 55, 20, natural="water")
    town.ring(20, 0, 40, 20, place="square")
    area_m2 = 3600 - 100 - 20.4 * 10.4 - 100
    assert square_m2(town) == area_m2
    squares = town.real_district().roadway.squares
    assert shapely.area(squares.geometry).sum() == pytest.approx(area_m2, abs=3)


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        (SQUARE | {"tunnel": "yes"}, "underground or indoors: Corn Market"),
        (SQUARE | {"bridge": "yes"}, "on a bridge or a roof: Corn Market"),
        (SQUARE | {"building": "yes"}, "within buildings: Corn Market"),
        ({"highway": "footway", "area": "yes"}, "Corn Market. To watch them, add footway"),
    ],
)
def test_a_square_that_is_left_out_is_named(tags, words):
    with collect_warnings() as said:
        assert square_m2(town_with(name="Corn Market", **tags)) == 0
    assert any(words in each for each in said)


def test_a_square_without_an_outline_is_named_unless_it_is_drawn_too():
    town = town_with(**SQUARE)
    town.node(30, 0, place="square", name="Drawn")
    town.node(-30, 50, place="square", name="Point")
    town.way((0, 100), (50, 100), (50, 150), name="Open", **SQUARE)
    with collect_warnings() as said:
        town.real_district()
    said = " ".join(said)
    assert "1 square mapped only as a point: Point." in said
    assert "1 square with no whole outline: Open." in said


def test_a_square_is_weighed_by_its_area_and_its_own_class():
    town = Town().road((-40, 0), (-10, 0))
    town.ring(0, -30, 60, 30, **SQUARE)
    district = town.real_district()
    targets = district.street_targets([district.lens()], 25)
    plan = SightlinePlan(road_weights={"residential": 5, "pedestrian": 2})
    brief = SimpleNamespace(district=district, plan=plan, inputs=SimpleNamespace(density=None))
    weight, on_square = weighed(targets, brief).weight, targets.xyz[:, 0] > 0
    totals = weight[on_square].sum(), weight[~on_square].sum()
    assert totals == pytest.approx((2 * 3600 / 9, 5 * 30), rel=0.01)


def test_no_part_of_a_large_square_is_far_from_a_mount():
    district = town_with(280, **SQUARE).real_district()
    mounts = mounts_from_map(district, SightlinePlan(), ["street"])
    xy = district.surface.points.xyz[::50, :2]
    assert np.linalg.norm(xy[:, None] - mounts.xy, axis=2).min(axis=1).max() < 30


@pytest.mark.slow
def test_a_plan_sees_behind_a_building_in_a_square_unless_it_is_idealised(tmp_path, one_core):
    def summary(town, **settings):
        settings |= {"solver.effort": 0.1, "plans.p": {"model": "sightlines", "installer": False}}
        return ocpgeo.plan("town", only="p", set=settings, **town.options(tmp_path))["p"].summary

    town = town_with(**SQUARE).building(20, -10, 40, 10)
    planned = summary(town)
    assert planned["street_m2"] == pytest.approx(STREET_M2 + 3600 - 20.4**2, abs=25)
    assert planned["sure_fraction"] > 0.99
    lines, bare = (
        summary(each, **{"scene.idealised": True}) for each in (town, town_with(landuse="grass"))
    )
    assert (lines["cost"], lines["street_m2"]) == (bare["cost"], None)


def test_a_square_with_no_street_is_refused_with_a_remedy(tmp_path):
    town = Town()
    town.ring(0, 0, 50, 50, **SQUARE)
    with pytest.raises(ocpgeo.InputError, match="square is planned with the streets around it"):
        ocpgeo.plan("town", **town.options(tmp_path))


def test_the_squares_that_are_planned_for_are_drawn(tmp_path):
    keys = {"solver.effort": 0.1, "plans.junctions.installer": False}
    town = town_with(**SQUARE, name="Market")
    plan = ocpgeo.plan("town", only="junctions", set=keys, **town.options(tmp_path))["junctions"]
    area = plan.folder.parent
    assert rows_of(area / "network/squares.geojson") == [{"name": "Market", "class": "pedestrian"}]
    assert "</i> square</span>" in (area / "report.html").read_text("utf-8")

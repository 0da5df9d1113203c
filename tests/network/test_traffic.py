"""Where vehicles go, and so where plates are read."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.planners.sightlines.weights import weighed
from ocpgeo.sources.osm.traffic import directions_of
from tests.support.towns import Town

ALONG, AGAINST, BOTH, NONE = {1}, {-1}, {1, -1}, set()


@pytest.mark.parametrize(
    ("tags", "directions"),
    [
        ("", BOTH),
        ("oneway=yes", ALONG),
        ("oneway=-1", AGAINST),
        ("junction=roundabout access=yes", ALONG),
        ("oneway=reversible", BOTH),
        ("oneway=yes oneway:bus=no", BOTH),
        ("oneway=yes oneway:psv=no", BOTH),
        ("oneway=yes oneway:bicycle=no cycleway=opposite_lane", ALONG),
        ("oneway=yes oneway:conditional=-1@(Mo-Fr16:00-19:00;Sa)", BOTH),
        ("oneway:conditional=yes@(07:00-09:00)", BOTH),
        ("oneway=yes busway:left=opposite_lane", BOTH),
        ("oneway=yes lanes:psv:backward=1", BOTH),
        ("oneway=yes lanes:backward=0", ALONG),
        ("oneway=yes bus:backward=designated", BOTH),
        ("oneway:motor_vehicle=yes", ALONG),
        ("motor_vehicle:forward=no", AGAINST),
        ("motor_vehicle=no", NONE),
        ("access=no foot=yes", NONE),
        ("access=private", BOTH),
        ("motorcar=no", BOTH),
        ("access=no bus=yes oneway=yes", ALONG),
        ("motor_vehicle=no motor_vehicle:conditional=delivery@(06:00-11:00)", BOTH),
        ("motor_vehicle:conditional=no@(10:00-18:00)", BOTH),
        ("highway=pedestrian", NONE),
        ("highway=pedestrian motor_vehicle=destination", BOTH),
        ("highway=pedestrian vehicle:conditional=yes@(05:00-10:00) oneway=yes", ALONG),
        ("highway=footway access=private", NONE),
        ("highway=cycleway moped=designated", BOTH),
    ],
)
def test_a_way_is_driven_as_any_vehicle_may_at_any_hour(tags, directions):
    given = dict(tag.split("=") for tag in tags.split())
    assert directions_of({"highway": "residential"} | given) == directions


def crossing(bollard, **arms):
    """A one-way road, crossed by a street with a barrier 6 m up each of its blind arms."""
    town = Town(half_m=60).road((-70, 0), (0, 0), (70, 0), oneway="yes")
    town.road((0, -40), (0, -6), (0, 0), (0, 6), (0, 40), **arms)
    for y in (-6, 6):
        town.node(0, y, **bollard)
    return town


@pytest.mark.parametrize(
    ("bollard", "arms", "passages"),
    [
        ({}, {}, 6),
        ({}, {"oneway": "yes"}, 4),
        ({}, {"oneway": "yes", "oneway:bus": "no"}, 6),
        ({}, {"highway": "pedestrian", "motor_vehicle": "no"}, 1),
        ({"barrier": "bollard"}, {}, 1),
        ({"barrier": "bollard", "bollard": "rising"}, {}, 6),
        ({"barrier": "block", "motorcycle": "yes"}, {}, 6),
    ],
)
def test_plates_are_read_only_where_vehicles_can_go(tmp_path, one_core, bollard, arms, passages):
    town = crossing(bollard, **arms)
    zone = {"file": town.geojson(tmp_path / "z.geojson", shapely.Point(0, 0)), "purpose": "plates"}
    camera = town.geojson(tmp_path / "c.geojson", (shapely.Point(20, 5), {"bearing": 270}))
    audit = {"model": "audit", "installed": camera, "installer": False}
    settings = {"zones.z": zone, "plans.p": audit}
    summary = ocpgeo.plan("town", only="p", set=settings, **town.options(tmp_path))["p"].summary
    assert summary["zones"]["z"]["passages"] == passages
    warned = any("No plates are read on 20 m" in each for each in summary["warnings"])
    assert warned == (passages == 1)


def test_road_weights_hold_in_both_directions():
    zone = Zone("z", shapely.box(40, -9, 60, 9), np.empty(0, dtype=object), purpose="faces")
    district = Town().road((0, 0), (100, 0)).real_district(zones=[zone])
    targets = district.street_targets([district.lens()], 25)
    plan = SightlinePlan(road_weights={"residential": 3})
    brief = SimpleNamespace(district=district, plan=plan, inputs=SimpleNamespace(density=None))
    assert (targets.street < 0).any()
    assert weighed(targets, brief).weight == pytest.approx(3 * targets.weight)

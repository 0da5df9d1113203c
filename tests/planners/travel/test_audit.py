"""The audit of travel, on towns whose answers are known by hand."""

import numpy as np
import pytest
import shapely

from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.network.ways import mapped_ways
from ocpgeo.travel.mesh import build_mesh
from ocpgeo.travel.surfaces import Paved
from tests.support.routes import audited, planned, zone
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")
FAR_AWAY = (0, 200, {"bearing_deg": 0})
ALL_ROUND = {"hfov_deg": 360, "vfov_deg": 180, "range_m": 20}


def street(**tags):
    """One street right across an area of 600 m: 6 m between kerbs, and 9 m with its pavements."""
    return Town().road((-350, 0), (-150, 0), (0, 0), (150, 0), (350, 0), name="High Street", **tags)


def figures(town, folder, cameras, field="longest_unseen_m", more=None):
    travel = audited(town, folder, cameras, more).summary["travel"]
    return travel["drive"][field], travel["walk"][field]


def test_with_no_camera_on_it_a_street_is_one_pocket_with_two_ways_in(tmp_path):
    made = audited(street(), tmp_path, [FAR_AWAY])
    for own in made.summary["travel"].values():
        assert own["longest_unseen_m"] == pytest.approx(600, abs=1.5)
        assert (own["entries"], own["unseen_entries"], own["unread_entries"]) == (2, 2, 2)
        assert (own["journeys_seen"], own["journeys_read"], own["journeys_from"]) == (0, 0, "map")
    rows = [row for row in rows_of(made.folder / "unseen.geojson") if row["mode"] == "walk"]
    assert [row["kind"] for row in rows] == ["longest", "way in", "way in"]
    assert [row["length_m"] for row in rows] == pytest.approx([600, 100, 100], abs=8)


def test_a_camera_across_the_street_parts_it(tmp_path):
    travel = audited(street(), tmp_path, [(-250, 5, ALL_ROUND)]).summary["travel"]
    for own in travel.values():
        assert 530 <= own["longest_unseen_m"] <= 542
        assert own["unseen_entries"] == 1
        assert 0 < own["journeys_seen"] < 1


@pytest.mark.parametrize(
    ("range_m", "driving", "walking"), [(7, 600, 600), (10.6, 300, 600), (13, 300, 300)]
)
def test_seeing_one_side_does_not_close_a_street(tmp_path, range_m, driving, walking):
    camera = (0, 6, ALL_ROUND | {"range_m": range_m})
    assert figures(street(), tmp_path, [camera]) == pytest.approx((driving, walking), abs=12)


@pytest.mark.parametrize(("range_m", "widest_m"), [(9.5, 300), (6.5, 600)])
def test_two_cameras_close_a_street_only_if_their_views_overlap(tmp_path, range_m, widest_m):
    cameras = [(0, y, ALL_ROUND | {"range_m": range_m}) for y in (-6, 6)]
    assert figures(street(), tmp_path, cameras)[1] == pytest.approx(widest_m, abs=12)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"highway": "footway"}, (290, 600)),
        ({"highway": "steps"}, (290, 600)),
        ({"highway": "pedestrian"}, (290, 600)),
        ({"highway": "service", "access": "no", "oneway": "yes"}, (600, 600)),
        ({"highway": "proposed"}, (290, 290)),
    ],
)
def test_each_mode_gets_round_a_camera_by_its_own_ways(tmp_path, tags, expected):
    town = street().road((-150, 0), (-150, 80), (150, 80), (150, 0), **tags)
    assert figures(town, tmp_path, [(0, 5, ALL_ROUND)]) == pytest.approx(expected, abs=12)


def test_a_square_leads_round_a_camera_and_so_does_a_pavement_that_is_mapped_apart(tmp_path):
    square, apart = street(), street()
    square.ring(-60, -70, 60, -3, highway="pedestrian", area="yes")
    apart.road((-100, -6), (100, -6), highway="footway", footway="sidewalk")
    for town in (square, apart):
        camera = (0, 6, ALL_ROUND | {"range_m": 12.2})
        assert figures(town, tmp_path, [camera]) == pytest.approx((300, 600), abs=12)


@pytest.mark.parametrize(
    "tags", [{"tunnel": "yes"}, {"tunnel": "building_passage"}, {"covered": "yes"}]
)
@pytest.mark.parametrize("idealised", [False, True])
def test_tunnels_and_passages_carry_travellers_unseen(tmp_path, tags, idealised):
    town = Town().road((-350, 0), (-50, 0)).road((-50, 0), (50, 0), **tags).road((50, 0), (350, 0))
    found = figures(town, tmp_path, [(0, 5, ALL_ROUND)], more={"scene.idealised": idealised})
    assert found == pytest.approx((600, 600), abs=2)


def test_a_bridge_joins_its_own_road_and_not_the_one_below(tmp_path):
    town = Town().road((-350, 0), (-40, 0)).road((-40, 0), (40, 0), bridge="yes")
    town.road((40, 0), (100, 0)).road((0, -350), (0, 50))
    assert figures(town, tmp_path, [(200, 200, {"bearing_deg": 0})]) == pytest.approx(
        (400, 400), abs=6
    )


@pytest.mark.parametrize(
    ("node", "has_wall", "expected"),
    [
        ({"barrier": "bollard"}, False, (300, 600)),
        ({"barrier": "bollard", "bollard": "rising"}, False, (600, 600)),
        ({}, True, (300, 300)),
    ],
)
@pytest.mark.parametrize("idealised", [False, True])
def test_walls_close_a_way_and_bollards_a_road(tmp_path, node, has_wall, expected, idealised):
    town = street()
    town.node(0, 0, **node)
    if has_wall:
        town.way((0, -30), (0, 0), (0, 30), barrier="wall")
    found = figures(town, tmp_path, [FAR_AWAY], more={"scene.idealised": idealised})
    assert found == pytest.approx(expected, abs=6)


def test_a_gate_opens_a_wall(tmp_path):
    town = street()
    town.node(0, 0, barrier="gate")
    town.way((0, -30), (0, 0), (0, 30), barrier="wall")
    assert figures(town, tmp_path, [FAR_AWAY]) == pytest.approx((600, 600), abs=2)


def test_a_view_that_holds_only_if_it_is_built_exactly_closes_nothing(tmp_path):
    # At its range of 88 m, this view is just wider than the street.
    camera = (
        0,
        0,
        {"bearing_deg": 90, "hfov_deg": 8, "vfov_deg": 20, "tilt_deg": 5, "range_m": 88},
    )
    exact = {"plans.audit.tolerance_deg": 0}
    assert figures(street(), tmp_path, [camera], more=exact)[1] < 400
    assert figures(street(), tmp_path, [camera])[1] == pytest.approx(600, abs=2)


def reader(x, bearing_deg):
    optics = {"hfov_deg": 40, "vfov_deg": 30, "range_m": 30, "px_per_m": 250, "tilt_deg": 12}
    return x, 0, optics | {"bearing_deg": bearing_deg}


def test_a_plate_is_read_from_either_end_and_a_face_only_from_ahead(tmp_path):
    outward = [reader(-240, 270), reader(240, 90)]
    assert figures(street(), tmp_path, outward, "unread_entries") == (0, 2)
    both = [*outward, reader(-241, 90), reader(241, 270)]
    assert figures(street(), tmp_path, both, "unread_entries") == (0, 0)


def test_a_named_journey_has_its_share_and_its_longest_stretch(tmp_path):
    town = street()
    more = {
        f"zones.{name}": zone(town, tmp_path / f"{name}.geojson", shapely.Point(x, 0).buffer(12))
        for name, x in (("home", -150), ("work", 150))
    }
    more["journeys.commute"] = {"mode": "walk", "from": "home", "to": "work"}
    made = audited(town, tmp_path, [(50, 5, ALL_ROUND)], more)
    own = made.summary["journeys"]["commute"]
    assert (own["journeys_seen"], own["journeys_read"]) == (1, 0)
    assert own["longest_unseen_m"] == pytest.approx(190, abs=20)


def test_the_modes_can_be_narrowed_or_left_out(tmp_path):
    made = audited(street(), tmp_path, [FAR_AWAY], {"travel.modes": "walk"})
    assert list(made.summary["travel"]) == ["walk"]
    made = audited(street(), tmp_path, [FAR_AWAY], {"travel.modes": []})
    assert made.summary["travel"] == {}
    assert not (made.folder / "unseen.geojson").exists()
    assert not (made.folder.parent / "network" / "flows.geojson").exists()


def test_a_plan_that_sees_every_metre_leaves_no_pocket_to_speak_of(tmp_path):
    town = Town(half_m=120).road((-150, 0), (150, 0))
    travel = planned(town, tmp_path, model="sightlines", more={"solver.effort": 0.1}).summary[
        "travel"
    ]
    for own in travel.values():
        assert own["longest_unseen_m"] < 15
        assert (own["unseen_entries"], own["journeys_seen"]) == (0, 1)


def test_nothing_is_read_at_an_angle_of_a_junctions_own():
    town = street(lanes="4").road((0, -350), (0, 0), (0, 350), lanes="3")
    district, mapped = town.real_district(), town.mapped()
    walls = district.scene.barriers.geometry
    ways = mapped_ways(mapped.roads, town.area, walls, NetworkSettings())
    mesh = build_mesh(
        ways, "drive", town.area.outline, Paved(district.roadway, mapped.squares, walls)
    )
    heading_deg = mesh.tripwires.heading_deg
    assert np.isnan(heading_deg).any()
    assert np.nanmax(np.abs((heading_deg + 45) % 90 - 45)) < 1

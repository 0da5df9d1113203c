"""Cross-sections of invented streets, which run east along y = 0, so that left is north."""

import numpy as np
import pytest
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.model.roadway import Evidence
from tests.support.towns import Town


def street(**tags):
    return Town().road((0, 0), (100, 0), **tags)


def targets_of(district, px_per_m=25):
    return district.street_targets([district.lens()], px_per_m)


def extent_m(paving, x=50):
    """How far north and south of the line the paving reaches."""
    cut = shapely.union_all(paving.geometry).intersection(shapely.LineString([(x, -30), (x, 30)]))
    return pytest.approx((cut.bounds[3], -cut.bounds[1]), abs=0.06)


def evidence(roadway, x=50):
    paving = roadway.carriageways
    return Evidence(paving.evidence[shapely.contains_xy(paving.geometry, x, 0)].max()).word


@pytest.mark.parametrize(
    ("tags", "kerbs_m", "word"),
    [
        ({}, (3, 3), "class"),
        ({"highway": "primary"}, (6, 6), "class"),
        ({"highway": "primary", "oneway": "yes"}, (3.75, 3.75), "class"),
        ({"highway": "primary", "junction": "roundabout"}, (3.75, 3.75), "class"),
        ({"highway": "primary_link", "oneway": "yes"}, (2.75, 2.75), "class"),
        ({"width": "9"}, (4.5, 4.5), "width"),
        ({"width": "30'"}, (4.57, 4.57), "width"),
        ({"width": "14", "width__carriageway": "8", "lanes": "4"}, (4, 4), "width"),
        ({"width": "8.2", "parking__right": "lane"}, (3, 5.2), "width"),
        ({"width": "6", "parking__left": "street_side"}, (5.2, 3), "width"),
        ({"width": "wide", "lanes": "4"}, (6, 6), "lanes"),
        ({"lanes": "1", "oneway": "yes"}, (2, 2), "lanes"),
        ({"lanes": "2", "cycleway": "lane"}, (4.5, 4.5), "lanes"),
        ({"lanes": "2", "cycleway": "track", "parking__both": "no"}, (3, 3), "lanes"),
        ({"lanes": "3", "oneway": "yes", "placement": "right_of:1"}, (3, 6), "lanes"),
        ({"parking__lane__both": "parallel"}, (5.2, 5.2), "lanes"),
        ({"parking__left": "lane", "parking__left__orientation": "perpendicular"}, (8, 3), "lanes"),
    ],
)
def test_tags_size_the_carriageway(tags, kerbs_m, word):
    roadway = street(**tags).real_district().roadway
    assert (kerbs_m, word) == (extent_m(roadway.carriageways), evidence(roadway))


def test_left_and_right_follow_the_way_whichever_way_the_street_runs():
    town = (
        Town()
        .road((100, 0), (50, 0), parking__left="lane")
        .road((0, 0), (50, 0), parking__left="lane")
    )
    district = town.real_district()
    assert (
        extent_m(district.roadway.carriageways, 25),
        extent_m(district.roadway.carriageways, 75),
    ) == ((5.2, 3), (3, 5.2))
    targets = targets_of(district)
    north = targets.xyz[(targets.xyz[:, 1] > 4) & (targets.street >= 0)]
    assert north[north[:, 0] < 45, 1].max() == pytest.approx(5.2 + 1.5 - 0.3, abs=0.06)
    assert north[north[:, 0] > 55, 1].max() == pytest.approx(3 + 1.5 - 0.3, abs=0.06)


def test_the_recipes_widths_hold_only_where_the_map_is_silent():
    settings = {"widths_m": {"residential": 11}, "pavement_m": 3}
    roadway = street().real_district(**settings).roadway
    assert (extent_m(roadway.carriageways), extent_m(roadway.surface)) == ((5.5, 5.5), (8.5, 8.5))
    assert extent_m(street(width="5").real_district(**settings).roadway.carriageways) == (2.5, 2.5)


@pytest.mark.parametrize(
    ("tags", "edges_m"),
    [
        ({"sidewalk": "left"}, (4.5, 3)),
        ({"sidewalk": "no"}, (3, 3)),
        ({"sidewalk__right__width": "4"}, (4.5, 7)),
        ({"highway": "service"}, (2, 2)),
        ({"highway": "pedestrian"}, (3, 3)),
    ],
)
def test_pavements(tags, edges_m):
    assert extent_m(street(**tags).real_district().roadway.surface) == edges_m


def test_a_mapped_pavement_and_a_row_of_lamps_each_place_a_kerb():
    town = street().road((0, 7), (100, 7), highway="footway", footway="sidewalk")
    for x in (20, 50, 80):
        town.node(x, -5.8, highway="street_lamp")
    roadway = town.real_district().roadway
    assert (extent_m(roadway.carriageways), evidence(roadway)) == ((6.25, 5), "lamps")


@pytest.mark.parametrize("stub", [((100, 0), (112, 0)), ((112, 0), (100, 0))])
def test_a_measured_width_goes_on_into_a_short_piece_of_the_same_road(stub):
    town = street().road((0, 7), (99, 7), highway="footway", footway="sidewalk").road(*stub)
    assert extent_m(town.real_district().roadway.carriageways, 108) == (6.25, 3)


def test_a_refuge_in_the_road_does_not_narrow_it():
    town = street(highway="primary", lanes="4")
    for y in (1.2, -1.2):
        town.way((0, y), (100, y), barrier="kerb")
    assert extent_m(town.real_district().roadway.carriageways) == (6, 6)
    town = street(highway="primary")
    town.node(50, 1.6, highway="street_lamp")
    assert extent_m(town.real_district(widths_m={"primary": 14}).roadway.carriageways) == (7, 7)


def test_the_pavement_beyond_another_carriageway_is_not_this_ones():
    town = street(oneway="yes").road((100, 6), (0, 6), oneway="yes")
    town.road((0, 9.4), (100, 9.4), highway="footway", footway="sidewalk")
    assert evidence(town.real_district().roadway) == "class"


def test_building_lines_widen_a_street_and_narrow_a_lane():
    def between(half_m):
        return (
            street()
            .building(0, half_m, 100, 30)
            .building(0, -30, 100, -half_m)
            .real_district()
            .roadway
        )

    assert (extent_m(between(10).carriageways), evidence(between(10))) == ((6, 6), "buildings")
    assert extent_m(between(10).surface) == (9.8, 9.8)
    assert extent_m(between(2.5).carriageways) == (1.9, 1.9)


def test_a_wall_cuts_off_the_pavement_behind_it():
    town = street()
    town.way((-10, 3.8), (110, 3.8), barrier="wall")
    district = town.real_district()
    assert extent_m(district.roadway.surface) == (3.6, 4.5)
    assert targets_of(district).xyz[:, 1].max() == pytest.approx(3.5, abs=0.05)


def test_better_evidence_comes_first():
    town = street(width="6")
    for y in (5, -4):
        town.way((0, y), (100, y), barrier="kerb")
    roadway = town.real_district().roadway
    assert (extent_m(roadway.carriageways), evidence(roadway)) == ((5, 4), "kerb")
    town.ring(-1, -7, 101, 6, area__highway="residential")
    roadway = town.real_district().roadway
    assert (extent_m(roadway.carriageways), evidence(roadway)) == ((6, 7), "area")
    roadway = town.real_district(shapes([shapely.box(-1, -2, 101, 2.5)])).roadway
    assert (extent_m(roadway.carriageways), evidence(roadway)) == ((2.5, 2), "surveyed")
    assert extent_m(roadway.surface) == (4, 3.5)


def test_a_street_that_leaves_the_survey_goes_on_at_its_usual_width():
    roadway = street().real_district(shapes([shapely.box(-1, -8, 40, 8)])).roadway
    assert (extent_m(roadway.carriageways, 20), extent_m(roadway.carriageways, 70)) == (
        (8, 8),
        (3, 3),
    )
    assert shapely.union_all(roadway.carriageways.geometry).contains(
        shapely.LineString([(1, 0), (99, 0)])
    )


def test_a_survey_beside_every_street_is_warned_of(warnings_given):
    street().real_district(shapes([shapely.box(0, 50, 40, 60)]))
    assert any("size no street" in one for one in warnings_given)


def test_corners_are_rounded_and_bends_leave_no_wedge():
    town = Town().road((-50, 0), (0, 0), (50, 0)).road((0, 0), (0, 50)).road((50, 0), (50, -50))
    paved = shapely.union_all(town.real_district().roadway.carriageways.geometry)
    assert shapely.contains_xy(paved, [3.8, -3.8, 51.5, 5.2], [3.8, 3.8, 1.5, 5.2]).tolist() == [
        1,
        1,
        1,
        0,
    ]


def test_the_targets_share_each_metres_weight_and_fill_merged_junctions():
    wide = street(width="20").real_district()
    assert targets_of(wide).weight.sum() == pytest.approx(100, abs=0.1)
    assert np.diff(np.unique(targets_of(wide).xyz[:, 1].round(1))).max() <= 5
    assert targets_of(wide).street_m.sum() == pytest.approx(100, abs=0.1)
    town = (
        Town()
        .road((-50, 0), (0, 0), (11, 0), (60, 0))
        .road((0, 0), (0, 50))
        .road((11, 0), (11, -50))
    )
    district = town.real_district()
    assert len(district.network.links) == 1
    assert np.hypot(*(targets_of(district).xyz[:, :2] - (5.5, 0)).T).min() < 1.6


def test_the_audits_lattice_counts_a_crossing_once():
    surface = (
        Town()
        .road((-50, 0), (0, 0), (50, 0))
        .road((0, -50), (0, 0), (0, 50))
        .real_district()
        .surface
    )
    corners_m2 = 4 * 5**2 / 6  # a parabola's, between two tangents of 5 m
    assert len(surface.points) * surface.point_m2 == pytest.approx(
        2 * 900 - 81 + corners_m2, abs=12
    )

"""Lane tags on invented streets, which run east along y = 0, so that left is north."""

import numpy as np
import pytest

from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.runtime.notices import collect_warnings
from ocpgeo.planners.mounts.mapped import mounts_from_map
from tests.network.test_section import evidence, extent_m, street

FOUR = {"lanes": "4", "lanes:forward": "2", "lanes:backward": "2"}
UNEVEN = {"width:lanes:forward": "3|4", "width:lanes:backward": "5"}


@pytest.mark.parametrize(
    ("tags", "kerbs_m", "word"),
    [
        ({"lanes": "2", "width:lanes": "4.5|4.5"}, (4.5, 4.5), "width"),
        ({"width:lanes": "4|3|4"}, (5.5, 5.5), "width"),
        ({"lanes": "2", "width:lanes": "|5"}, (4, 4), "lanes"),
        ({"lanes": "2", "width:lanes": "4|4", "parking:left": "lane"}, (6.2, 4), "lanes"),
        ({"lanes": "2", "width:lanes": "3|3|2", "cycleway:right": "lane"}, (4, 4), "width"),
        ({"lanes": "2", "width:lanes:forward": "3.5|1.5"}, (4, 4), "lanes"),
        (UNEVEN, (6, 6), "width"),
        ({"lanes": "3", "width:lanes:forward": "4|4"}, (5.5, 5.5), "lanes"),
        (
            {"lanes:forward": "2", "lanes:backward": "2", "lanes:both_ways": "1"},
            (7.5, 7.5),
            "lanes",
        ),
        ({"lanes:forward": "3"}, (6, 6), "lanes"),
        ({"oneway": "yes", "lanes:backward": "1"}, (3, 3), "lanes"),
        ({"oneway": "yes", "turn:lanes": "left|through|right"}, (4.5, 4.5), "lanes"),
        ({"lanes": "3"}, (4.5, 4.5), "lanes"),
        (FOUR | {"placement:forward": "right_of:1"}, (9, 3), "lanes"),
        (FOUR | {"placement:backward": "right_of:1"}, (3, 9), "lanes"),
        (FOUR | {"placement:forward": "right_of:1", "driving_side": "left"}, (3, 9), "lanes"),
        (FOUR | {"placement:backward": "middle_of:2", "driving_side": "left"}, (7.5, 4.5), "lanes"),
        ({"lanes": "4", "placement:forward": "middle_of:1"}, (7.5, 4.5), "lanes"),
        (UNEVEN | {"placement:forward": "right_of:1"}, (8, 4), "width"),
        ({"oneway": "yes", "width:lanes": "5|3", "placement": "left_of:2"}, (5, 3), "width"),
        ({"lanes": "2", "parking:left": "lane", "parking:left:width": "3"}, (6, 3), "lanes"),
    ],
)
def test_lane_tags_place_the_kerbs(tags, kerbs_m, word):
    roadway = street(**tags).real_district().roadway
    assert (kerbs_m, word) == (extent_m(roadway.carriageways), evidence(roadway))


@pytest.mark.parametrize(
    ("turn", "settings", "kerbs_m", "warns"),
    [
        (0, {}, (9, 3), True),
        (0, {"driving_side": "left"}, (3, 9), False),
        (1, {}, (9, 3), False),
        (-1, {}, (3, 9), False),
    ],
)
def test_the_side_of_driving_is_given_or_shown_or_warned_of(turn, settings, kerbs_m, warns):
    town = street(**FOUR, placement__forward="right_of:1")
    if turn:
        ring = [(0, 100), (20, 100), (20, 120), (0, 120), (0, 100)]
        town.road(*ring[::turn], junction="roundabout")
    with collect_warnings() as said:
        assert kerbs_m == extent_m(town.real_district(**settings).roadway.carriageways)
    assert any("driving_side" in each for each in said) == warns


@pytest.mark.parametrize(
    ("tags", "named"),
    [
        ({"lanes": "2", "width": "1.2"}, "width=1.2 with lanes=2"),
        ({"lanes": "2", "width": "65"}, "width=65 with lanes=2"),
        ({"lanes": "2", "width:lanes": "1|1"}, "width:lanes=1|1 with lanes=2"),
        ({"width": "0.6", "name": "Mill Lane"}, "width=0.6 with highway=residential on Mill Lane"),
    ],
)
def test_a_width_that_does_not_suit_its_lanes_is_doubted(tags, named):
    with collect_warnings() as said:
        roadway = street(**tags).real_district().roadway
    assert extent_m(roadway.carriageways) == (3, 3)
    assert evidence(roadway) != "width"
    assert any(named in each for each in said)


@pytest.mark.parametrize(
    ("tags", "north_m", "south_m"),
    [
        ({"cycleway:both": "track"}, 2, 2),
        ({"cycleway:right": "track", "cycleway:right:width": "4"}, 0, 4),
        ({"cycleway:left": "track", "cycleway:left:buffer": "0.5"}, 2.5, 0),
    ],
)
def test_a_cycle_track_is_watched_and_poles_stand_behind_it(tags, north_m, south_m):
    district = street(lanes="2", **tags).real_district()
    assert extent_m(district.roadway.surface) == (4.5 + north_m, 4.5 + south_m)
    y = mounts_from_map(district, SightlinePlan(), ["street", "junction"]).xy[:, 1]
    for away_m, track_m in ((y[y > 0], north_m), (-y[y < 0], south_m)):
        assert len(away_m) >= 3
        assert np.all((away_m >= 3.4 + track_m) & (away_m <= 3.9 + track_m))

"""The ways on which people travel: their entries, their rules, and the walls that close them."""

import networkx
import numpy as np
import pytest

from tests.support.journeys import segment_at, ways_of
from tests.support.towns import Town


def parts_of(ways):
    return networkx.number_connected_components(networkx.Graph(ways.segments.ends.tolist()))


def test_ways_are_cut_at_the_edge_and_into_short_pieces():
    town = Town().road((-400, 0), (0, 0), (400, 0)).road((0, 0), (0, 90), highway="steps")
    ways = ways_of(town.road((0, 0), (0, -90), highway="proposed"))
    assert ways.length_m.sum() == pytest.approx(690, abs=0.5)
    assert ways.length_m.max() <= 20
    assert sorted(ways.xy[ways.is_entry].round().tolist()) == [[-300, 0], [300, 0]]
    assert ways.length_m[~ways.open_to("drive")].sum() == pytest.approx(90, abs=0.1)
    assert parts_of(ways) == 1


@pytest.mark.parametrize(
    ("opening", "road", "wall", "parts"),
    [
        ({}, {}, [(0, -50), (0, 0), (0, 50)], 2),
        ({}, {}, [(30, -50), (35, 50)], 2),
        ({"barrier": "gate"}, {}, [(0, -50), (0, 0), (0, 50)], 1),
        ({"barrier": "stile"}, {}, [(0, -50), (0, 0), (0, 50)], 1),
        ({"entrance": "yes"}, {}, [(0, -50), (0, 0), (0, 50)], 1),
        ({}, {"bridge": "yes"}, [(0, -50), (0, 50)], 1),
        ({}, {}, [(0, 0), (0, 50)], 1),
        ({}, {}, [(-80, -2), (80, 2)], 1),
    ],
    ids=["shut", "between nodes", "gate", "stile", "entrance", "bridge", "ends", "alongside"],
)
def test_a_wall_closes_a_way_unless_it_has_an_opening(opening, road, wall, parts, warnings_given):
    town = Town().road((-100, 0), (0, 0), (100, 0), **road)
    town.node(0, 0, **opening)
    town.way(*wall, barrier="wall")
    ways = ways_of(town)
    assert parts_of(ways) == parts
    assert ways.length_m.sum() == pytest.approx(201 - parts, abs=0.1)
    assert any("wall with no gate" in warning for warning in warnings_given) == (parts == 2)


@pytest.mark.parametrize(
    ("maxspeed", "kph"),
    [("50", 50), ("20 mph", 32.2), ("DE:zone20", 20), ("60;40", 60), ("signals", 30), ("0", 30)],
)
def test_speeds(maxspeed, kph):
    ways = ways_of(Town().road((0, 0), (10, 0), maxspeed=maxspeed))
    assert ways.segments.speed_kph.tolist() == [kph]


def test_a_road_prevails_over_a_path_on_its_nodes():
    town = Town().road((0, 0), (10, 0), highway="footway").road((10, 0), (0, 0), oneway="yes")
    ways = ways_of(town)
    assert ways.segments.road_class.tolist() == ["residential"]
    heading = ways.offsets[segment_at(ways, 5, 0)] * ways.segments.flow[0]
    assert np.round(heading).tolist() == [-10, 0]

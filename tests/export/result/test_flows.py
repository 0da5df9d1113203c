"""The layer of flows, and the graph on which OSMnx routes."""

import numpy as np
import osmnx
import pytest
import shapely

from ocpgeo.core.model.travel import Demand
from ocpgeo.export.result.flows import flow_layer, street_traffic
from ocpgeo.export.result.layers import _street_layer, junction_layer
from ocpgeo.export.result.street_graph import covered_graph
from ocpgeo.travel.samples import mixed
from tests.support.journeys import ways_of
from tests.support.towns import Town


def town_with(**direct):
    town = Town().road((-200, 0), (-100, 0), name="West").road((100, 0), (200, 0), name="East")
    town.road((-100, 0), (-100, 50), (100, 50), (100, 0), name="Round", maxspeed="36")
    return town.road((-100, 0), (100, 0), name="Direct", **direct)


def demand_on(ways, **shares):
    flow_share = np.array([shares.get(name, 0.0) for name in ways.segments.name.tolist()])
    return Demand("map", mixed([]), mixed([]), flow_share)


def graph_of(network, traffic):
    seen = {"seen_fraction": np.ones(len(network.streets.ids))}
    return covered_graph(junction_layer(network), _street_layer(network, seen | traffic))


def streets_taken(town, graph, weight):
    west, east = (int(town.id_at(x, 0)) for x in (-100, 100))
    routes = [
        osmnx.routing.shortest_path(graph, *ends, weight=weight)
        for ends in [(west, east), (east, west)]
    ]
    return [osmnx.routing.route_to_gdf(graph, r, weight=weight).name.item() for r in routes]


@pytest.mark.parametrize(("oneway", "order"), [("yes", 1), ("-1", -1)])
def test_osmnx_obeys_one_way_streets_and_speeds(oneway, order):
    town = town_with(oneway=oneway, maxspeed="10")
    network, ways = town.network(), ways_of(town)
    traffic = street_traffic(network, ways, {"drive": demand_on(ways, Direct=0.25)})
    graph = graph_of(network, traffic)
    assert streets_taken(town, graph, "length") == ["Direct", "Round"][::order]
    assert streets_taken(town, graph, "travel_time") == ["Round", "Round"]
    edges = {edge["name"]: edge for *_, edge in graph.edges(data=True)}
    assert edges["Round"]["travel_time"] == pytest.approx(30, abs=0.1)
    assert (edges["Direct"]["oneway"], edges["Direct"]["drive_share"]) == (True, 0.25)
    assert (edges["Round"]["oneway"], edges["Round"]["drive_share"]) == (False, 0)
    assert "walk_share" not in edges["Direct"]
    assert osmnx.basic_stats(graph)["street_length_total"] == pytest.approx(700, abs=0.1)
    assert sorted(osmnx.graph_to_gdfs(osmnx.add_edge_speeds(graph), nodes=False).speed_kph) == [
        *(10, 30, 30, 30, 30, 36, 36)
    ]


def test_streets_without_traffic_have_two_edges():
    town = town_with(oneway="yes")
    graph = graph_of(town.network(), {})
    assert streets_taken(town, graph, "length") == ["Direct", "Direct"]
    assert graph.number_of_edges() == 8


def test_a_street_that_is_partly_one_way_and_partly_slow():
    town = Town().road((0, 0), (150, 0), maxspeed="60")
    town.road((200, 0), (150, 0), oneway="yes", maxspeed="20")
    assert street_traffic(town.network(), ways_of(town), {}) == {
        "oneway": [-1],
        "speed_kph": [40],
        "drive_share": [None],
        "walk_share": [None],
    }


def test_flows_are_merged_and_unused_ways_left_out():
    town = town_with()
    ways = ways_of(town)
    demands = {"drive": demand_on(ways, Round=0.1234, West=0.5), "walk": demand_on(ways, Direct=1)}
    layer = flow_layer(ways, demands, town.area.frame)
    assert [tuple(row.values()) for row in layer.rows()] == [
        ("drive", 0.12, "Round", "residential"),
        ("drive", 0.5, "West", "residential"),
        ("walk", 1, "Direct", "residential"),
    ]
    assert shapely.get_num_coordinates(layer.geometry).tolist() == [4, 2, 2]
    assert len(flow_layer(ways, {}, town.area.frame)) == 0
    assert len(flow_layer(ways, {"walk": demand_on(ways)}, town.area.frame)) == 0

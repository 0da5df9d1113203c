"""Small routes plans against methods that share nothing with the planner."""

import math
from itertools import combinations, pairwise

import networkx
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from tests.support.routes import all_round, open_town, planned, points_file, zone

pytestmark = pytest.mark.usefixtures("one_core")
LINES = {"scene.idealised": True, "travel.modes": ["drive"]}


def graph_of(town, half_m, step_m=None):
    """The town's roads as far as the area's edge, in steps if a length is given."""
    place, graph = {node: xy for xy, node in town.node_at.items()}, networkx.Graph()
    for nodes, _ in town.ways:
        for ends in pairwise(np.clip([place[node] for node in nodes], -half_m, half_m)):
            count = round(math.dist(*ends) / step_m) + 1 if step_m else 2
            networkx.add_path(graph, map(tuple, np.linspace(*ends, count).round(3).tolist()))
    return graph


@pytest.mark.parametrize("seed", range(3))
def test_a_cordon_of_one_camera_to_a_way_is_a_minimum_cut(tmp_path, seed):
    town, rng = open_town(), np.random.default_rng(seed)
    graph, sites = graph_of(town, 250), []
    for first, second, data in graph.edges(data=True):
        cost = int(rng.integers(1, 20))
        data["capacity"] = cost + 1
        sites.append((*np.mean([first, second], axis=0), {"cost": cost}))
    graph.add_edges_from(("out", node) for node in list(graph) if max(map(abs, node)) == 250)
    graph.add_edges_from([("in", (0, 0)), ("in", (100, 0))])
    inside = shapely.MultiPoint([(0, 0), (100, 0)]).buffer(10)
    more = LINES | all_round(8) | {"zones.core": zone(town, tmp_path / "core.geojson", inside)}
    own = points_file(town, tmp_path / "sites.geojson", *sites)
    summary = planned(town, tmp_path, more=more, cordon="core", sites=own).summary
    assert summary["cost"] == networkx.minimum_cut_value(graph, "out", "in") == summary["bound"]
    assert summary["status"] == "optimal"
    assert summary["travel"]["drive"]["unseen_entries"] == 0


def widest_m(graph, places, reach_m):
    unseen = [node for node in graph if all(math.dist(node, xy) > reach_m for xy in places)]
    pockets = networkx.connected_components(graph.subgraph(unseen))
    return max(pdist(list(pocket)).max(initial=0) for pocket in pockets)


@pytest.mark.parametrize(("seed", "limit_m"), [(0, 230), (1, 180), (2, 270)])
def test_pockets_cost_what_trying_every_choice_gives(tmp_path, seed, limit_m):
    town, rng = open_town((-80, 0, 90), 130), np.random.default_rng(seed)
    places = [(x, y) for x in (-80, 0, 90) for y in (-80, 0, 90)]
    costs = dict(zip(places, rng.integers(1, 9, len(places)).tolist(), strict=True))
    graph = graph_of(town, 130, step_m=5)
    choices = (chosen for count in range(10) for chosen in combinations(places, count))
    tried = [
        (sum(costs[xy] + 1 for xy in chosen), widest_m(graph, chosen, 12)) for chosen in choices
    ]
    least = [min(cost for cost, wide_m in tried if wide_m <= m) for m in (limit_m, limit_m - 8)]
    assert least[0] == least[1] > 0  # so that a few metres of rounding decide nothing
    own = points_file(
        town, tmp_path / "sites.geojson", *((*xy, {"cost": c}) for xy, c in costs.items())
    )
    made = planned(town, tmp_path, more=LINES | all_round(12), max_unseen_m=limit_m, sites=own)
    assert (made.summary["cost"], made.summary["status"]) == (least[0], "optimal")
    chosen = shapely.get_coordinates(town.frame.project(made.cameras.geometry.to_numpy()))
    measured_m = made.summary["travel"]["drive"]["longest_unseen_m"]
    assert 0 <= measured_m - widest_m(graph, chosen, 12) <= 10
    assert measured_m <= limit_m

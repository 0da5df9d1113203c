import csv
import itertools

import networkx
import numpy as np
import pytest

from benchmarks.steiner import read_instance
from ocpgeo.cable import Graph, steiner, steiner_tree


def random_graph(seed, nodes=11, edges=24):
    """With repeated, free and looping edges, and nodes that may be cut off."""
    random = np.random.default_rng(seed)
    graph = Graph(nodes, random.integers(0, nodes, (edges, 2)), random.integers(0, 9, edges) * 1.0)
    return graph, random.permutation(nodes)[: random.integers(2, 7)].tolist()


def as_networkx(graph, edges=slice(None)):
    peer = networkx.MultiGraph()
    peer.add_nodes_from(range(graph.nodes))
    peer.add_weighted_edges_from(zip(*graph.ends[edges].T.tolist(), graph.cost[edges], strict=True))
    return peer


def by_brute_force(peer, terminals):
    others = set(peer) - set(terminals)
    extras = (
        some for count in range(len(others) + 1) for some in itertools.combinations(others, count)
    )
    parts = (peer.subgraph([*terminals, *some]) for some in extras)
    return min(
        networkx.minimum_spanning_tree(part).size("weight")
        for part in parts
        if networkx.is_connected(part)
    )


def assert_is_a_tree(graph, tree, terminals):
    laid = as_networkx(graph, tree.edges)
    assert networkx.is_forest(laid)
    assert set(terminals) <= networkx.node_connected_component(laid, terminals[0])
    assert laid.size("weight") == pytest.approx(tree.cost)


@pytest.mark.parametrize("is_exact", [True, False], ids=["exact", "search alone"])
def test_small_graphs_against_brute_force(monkeypatch, is_exact):
    if not is_exact:
        monkeypatch.setattr(steiner, "is_small", lambda *_: False)
    for seed in range(60):
        graph, terminals = random_graph(seed, edges=12 + seed % 20)
        tree, peer = steiner_tree(graph, terminals), as_networkx(graph)
        reached = networkx.node_connected_component(peer, terminals[0])
        assert set(tree.unjoined) == set(terminals) - reached
        joined = [terminal for terminal in terminals if terminal in reached]
        assert_is_a_tree(graph, tree, joined)
        best = by_brute_force(peer, joined)
        assert tree.bound <= best <= tree.cost
        assert not is_exact or tree.bound == tree.cost


def test_a_gap_that_dual_ascent_leaves_is_closed():
    """On a cube with unit edges, four corners that share no edge need five edges."""
    cube = np.array([(a, a ^ bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
    tree = steiner_tree(Graph(8, cube, np.ones(12)), [0, 3, 5, 6])
    assert (tree.cost, tree.bound) == (5, 5)


def test_published_optima(real_data):
    rows = csv.DictReader((real_data / "steiner/optima.csv").read_text().splitlines())
    for row in (row for row in rows if int(row["nodes"]) < 4000 or row["file"] == "G207.gr"):
        graph, terminals = read_instance(real_data / "steiner" / row["file"])
        tree = steiner_tree(graph, terminals)
        assert_is_a_tree(graph, tree, terminals)
        assert tree.bound <= int(row["optimum"]) <= tree.cost <= 1.04 * int(row["optimum"])

"""The cable router's trees against known optima, and against NetworkX."""

import csv
import time
from collections.abc import Iterator
from pathlib import Path

import networkx
import numpy as np
from networkx.algorithms import approximation

from benchmarks.running import Row, data_folder
from ocpgeo.cable import Graph, steiner_tree


def read_instance(path: Path) -> tuple[Graph, list[int]]:
    """Read a graph in the format of the PACE challenge, which counts nodes from 1."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    edges = np.array([words[1:] for words in lines if words[0] == "E"], dtype=np.int64)
    graph = Graph(int(edges[:, :2].max()), edges[:, :2] - 1, edges[:, 2].astype(float))
    return graph, [int(words[1]) - 1 for words in lines if words[0] == "T"]


def steiner(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        "graph",
        "nodes",
        "terminals",
        "above the optimum",
        "bound below it",
        "seconds",
        "NetworkX above it",
        "its seconds",
    )
    folder = data_folder() / "steiner"
    rows = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    steiner_tree(*read_instance(folder / "lin09.gr"))  # compiles
    for row in [row for row in rows if row["family"].startswith("vienna")][: 4 if quick else None]:
        (graph, terminals), optimum = read_instance(folder / row["file"]), int(row["optimum"])
        started = time.perf_counter()
        tree = steiner_tree(graph, terminals)
        seconds = time.perf_counter() - started
        peer = networkx.Graph()
        peer.add_weighted_edges_from(zip(*graph.ends.T.tolist(), graph.cost.tolist(), strict=True))
        started = time.perf_counter()
        theirs = approximation.steiner_tree(peer, terminals, method="mehlhorn").size("weight")
        yield (
            row["file"].removesuffix(".gr"),
            f"{graph.nodes:,}",
            f"{len(terminals):,}",
            f"{tree.cost / optimum - 1:.2%}",
            f"{1 - tree.bound / optimum:.2%}",
            f"{seconds:.2f}",
            f"{theirs / optimum - 1:.2%}",
            f"{time.perf_counter() - started:.2f}",
        )

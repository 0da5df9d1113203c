"""What becomes of a plan's guarantees without each of its cameras, or each of its sites."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.planners.travel.watch import InView, Watch
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.travel.graphs import components
from ocpgeo.travel.guarantees import Cordon
from ocpgeo.travel.maze import Maze


def breaches_without(
    watch: Watch, maze: Maze, seen: Sightings, has_cordon: bool, limit_m: float | None
) -> tuple[Ints, Floats]:
    """Count the ways in that would open, and measure a pocket that would then be too wide."""
    is_shut = InView.of(seen).shuts(watch.gates[1])
    pocket = components(len(maze.extents), maze.open_arcs(is_shut), one_way=True)
    pockets, was_shut = _contracted(maze, pocket, is_shut)
    edge, inside = (np.bincount(pocket, own) > 0 for own in watch.cordon_ends)
    entries = np.flatnonzero(watch.mesh.entry >= 0)

    def measure(near: Flags, is_shut: Flags) -> tuple[int, Floats]:
        gates = np.asarray(near[pockets.gates.cells].all(axis=1))
        part, is_open = pockets.only(near, gates), np.zeros(len(near), dtype=bool)
        for cordon in Cordon(part, edge[near], inside[near]).both_ways() if has_cordon else ():
            is_open[near] |= cordon.breaches(is_shut[gates])
        ways_in = len(np.unique(watch.mesh.entry[entries[is_open[pocket[entries]]]]))
        return ways_in, part.furthest_m(is_shut[gates])

    found = []
    for opened in _opened(seen, watch.gates[1][is_shut]):
        if not opened.any():
            found.append((0, 0.0))
            continue
        now = was_shut.copy()
        now[: len(opened)] = ~opened
        joined = components(len(pockets.extents), pockets.gates.cells[~now])
        near = np.isin(joined, joined[pockets.gates.cells[now != was_shut]])
        (before, before_m), (after, after_m) = measure(near, was_shut), measure(near, now)
        is_broken = (after_m > (limit_m or np.inf)) & (before_m <= (limit_m or np.inf))
        found.append((after - before, after_m.max() if is_broken.any() else 0.0))
    ways_in, pocket_m = np.reshape(found, (-1, 2)).T
    return ways_in.astype(np.int64), pocket_m


def _contracted(maze: Maze, pocket: Ints, is_shut: Flags) -> tuple[Maze, Flags]:
    """Make one cell of each pocket. The shut gates come first, and then the one-way ones left."""
    order = np.argsort(pocket, kind="stable")
    starts = np.flatnonzero(np.diff(pocket[order], prepend=-1))
    gates = replace(maze.gates, cells=pocket[maze.gates.cells])
    between = np.flatnonzero(~is_shut & (gates.cells[:, 0] != gates.cells[:, 1]))
    kept = np.append(np.flatnonzero(is_shut), between)
    return Maze(np.maximum.reduceat(maze.extents[order], starts), gates.only(kept)), is_shut[kept]


def _opened(seen: Sightings, spans: Ints) -> Iterator[Flags]:
    """Mark the shut spans that open without each camera, and then without each site."""
    # Only points that are seen matter. One is skipped between two runs, to keep them apart.
    points = np.flatnonzero(seen.seen)
    number = np.zeros(len(seen.seen), dtype=np.int64)
    number[points] = np.cumsum(np.diff(points, prepend=-1).clip(max=2))
    given = (seen.matrix.data, number[seen.matrix.indices], seen.matrix.indptr)
    matrix = sparse.csc_array(given, shape=(number.max(initial=0) + 1, len(seen.cameras)))
    for group in (np.arange(len(seen.cameras)), seen.site):
        for without in range(group.max(initial=-1) + 1):
            rest = Sightings((), matrix[:, np.flatnonzero(group != without)])
            yield ~InView.of(rest).shuts(number[spans])

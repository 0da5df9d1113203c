"""The network stage: select, cut, trace, merge and name."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain as flatten

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area, box_text
from ocpgeo.core.model.mapdata import Road, Roads, Terrain
from ocpgeo.core.model.network import CORNER_MARK, Junctions, Network, Streets
from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.core.unique import numbered
from ocpgeo.network.chains import Chain, trace_chains
from ocpgeo.network.merging import merge_junctions
from ocpgeo.network.segments import Segments, add_gates, cut_at_boundary, select_segments

_LEAST_GATE_SNAP_M = 5.0
_SHORTEST_STREET_M = 0.01


def build_network(
    roads: Roads,
    area: Area,
    terrain: Terrain,
    settings: NetworkSettings,
    gates_xy: Floats | None = None,
    has_squares: bool = False,
) -> Network:
    segments = select_segments(roads, settings.classes, settings.barrier_gates, area)
    segments = cut_at_boundary(segments, area.boundary)
    if not len(segments.ends):
        raise _no_streets(roads, area, has_squares)
    if gates_xy is not None:
        segments = add_gates(segments, gates_xy, area, max(settings.merge_m, _LEAST_GATE_SNAP_M))
    xy = area.frame.to_metres(segments.lonlat)
    segment_m = np.hypot(*(xy[segments.ends[:, 0]] - xy[segments.ends[:, 1]]).T)
    chains = trace_chains(segments, xy)

    # From here on, order comes from ids and positions alone, never from the file.
    nodes, names = _ordered_junctions(chains, segments)
    junction_of = dict(zip(nodes, range(len(nodes)), strict=True))
    ends = np.array([(junction_of[c.nodes[0]], junction_of[c.nodes[-1]]) for c in chains])
    length_m = shapely.length(_lines(chains, xy))
    gate = segments.gate[nodes]
    # Where a street goes on as a tunnel, steps or a path, its end is a junction, not a dead end.
    leads_on = gate | np.isin(segments.node_ids[nodes], _nodes_of_several_segments(roads))
    # Two nodes mapped on one spot are one junction even when merging is off.
    merge_m = max(settings.merge_m, _SHORTEST_STREET_M)
    stands_for, vanishes = merge_junctions(xy[nodes], leads_on, ends, length_m, merge_m)
    survivors, new_index = np.unique(stands_for, return_inverse=True)
    ids = [names[junction] for junction in survivors]

    kept = [chains[i] for i in np.flatnonzero(~vanishes)]
    streets = _streets(kept, new_index[ends[~vanishes]], ids, segments, xy, segment_m)
    at = np.array(nodes)[survivors]
    junctions = Junctions(
        ids=ids,
        xy=xy[at],
        gate=np.isin(survivors, stands_for[gate]),
        elevation_m=terrain.at(xy[at]) if terrain.source_cell_m else np.full(len(at), np.nan),
        names=_corner_names(kept, new_index[ends[~vanishes]], segments, len(at)),
        on_bridge=_on_bridge(segments)[at],
        absorbed={names[j]: names[to] for j, to in enumerate(stands_for.tolist()) if j != to},
    )
    links = shapely.normalize(_lines([chains[i] for i in np.flatnonzero(vanishes)], xy))
    return Network(
        area.frame, junctions, streets, shapes(sorted(links, key=lambda line: line.bounds))
    )


def _nodes_of_several_segments(roads: Roads) -> Ints:
    low, high = np.sort(roads.ends, axis=1).T
    distinct = np.divmod(np.unique(low * len(roads.node_ids) + high), len(roads.node_ids))
    return roads.node_ids[np.bincount(np.concatenate(distinct)) > 1]


def _no_streets(roads: Roads, area: Area, has_squares: bool) -> InputError:
    inside = shapely.contains_xy(area.boundary, *roads.lonlat.T)[roads.ends].any(axis=1)
    others = sorted({roads.roads[i].use or roads.roads[i].highway for i in roads.road_of[inside]})
    remedy = (
        f"It has only these, or tunnels: {', '.join(others)}. Add classes with network.extra_roads."
        if others
        else "Is it at sea? Check the box: west,south,east,north, longitude first."
    )
    if has_squares:
        remedy = "A square is planned with the streets around it, so widen the area to hold one."
    return InputError(f"The area {box_text(area.boundary.bounds)} has no streets. {remedy}")


def _ordered_junctions(chains: list[Chain], segments: Segments) -> tuple[list[int], list[str]]:
    nodes = {node for chain in chains for node in (chain.nodes[0], chain.nodes[-1])}
    named = sorted((len(name := segments.name_of(node)), name, node) for node in nodes)
    return [node for *_, node in named], numbered([name for _, name, _ in named])


def _lines(chains: Sequence[Chain], xy: Floats) -> Shapes:
    if not chains:
        return shapes([])
    nodes = np.fromiter(flatten.from_iterable(chain.nodes for chain in chains), dtype=np.int64)
    owner = np.repeat(np.arange(len(chains)), [len(chain.nodes) for chain in chains])
    return np.asarray(shapely.linestrings(xy[nodes], indices=owner))


def _streets(
    chains: list[Chain],
    ends: Ints,
    ids: list[str],
    segments: Segments,
    xy: Floats,
    segment_m: Floats,
) -> Streets:
    places = xy.round(2).tolist()
    oriented = []
    for chain, (u, v) in zip(chains, ends.tolist(), strict=True):
        ahead = (u, [places[node] for node in chain.nodes[:2]])
        back = (v, [places[node] for node in chain.nodes[:-3:-1]])
        forwards = chain if ahead <= back else chain.reversed()
        oriented.append((min(u, v), max(u, v), min(ahead, back)[1], forwards))
    oriented.sort(key=lambda street: street[:3])

    road_of = [segments.roads[i] for i in segments.road_of.tolist()]
    metres = segment_m.tolist()
    names, classes, spans = [], [], []
    for street, (*_, chain) in enumerate(oriented):
        parts = [(road_of[segment], metres[segment]) for segment in chain.segments]
        names.append(_longest([(road.name, m) for road, m in parts if road.name]))
        classes.append(_longest([(road.use or road.highway, m) for road, m in parts]))
        spans += [(street, *span) for span in _bridge_spans(parts)]
    return Streets(
        ids=numbered([f"{ids[u]}-{ids[v]}" for u, v, *_ in oriented]),
        ends=np.array([(u, v) for u, v, *_ in oriented]),
        lines=_lines([chain for *_, chain in oriented], xy),
        names=names,
        classes=classes,
        bridge_spans=np.array(spans, dtype=float).reshape(-1, 3),
    )


def _longest(labelled_m: list[tuple[str, float]]) -> str:
    total_m: dict[str, float] = defaultdict(float)
    for label, metres in labelled_m:
        total_m[label] += metres
    return min(total_m, key=lambda label: (-round(total_m[label], 2), label), default="")


def _bridge_spans(parts: list[tuple[Road, float]]) -> list[list[float]]:
    spans: list[list[float]] = []
    along_m = 0.0
    for road, metres in parts:
        if road.level == "bridge":
            if not spans or spans[-1][1] != along_m:
                spans.append([along_m, along_m])
            spans[-1][1] += metres
        along_m += metres
    return spans


def _corner_names(chains: list[Chain], ends: Ints, segments: Segments, junctions: int) -> list[str]:
    """Name each junction after the roads at it, since a street may change its name further on."""
    meeting: list[set[str]] = [set() for _ in range(junctions)]
    for chain, pair in zip(chains, ends.tolist(), strict=True):
        for junction, segment in zip(pair, (chain.segments[0], chain.segments[-1]), strict=True):
            meeting[junction].add(segments.roads[segments.road_of[segment]].name)
    return [CORNER_MARK.join(sorted(names - {""})) for names in meeting]


def _on_bridge(segments: Segments) -> Flags:
    is_bridge = np.array([road.level == "bridge" for road in segments.roads])
    return segments.only(~is_bridge[segments.road_of]).degree() == 0

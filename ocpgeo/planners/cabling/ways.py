"""The graph of everywhere that cable could go, with the hubs and some places joined to it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.cable import Graph
from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.model.cables import CableMap, Hub
from ocpgeo.core.runtime.notices import listed

KINDS = ("trench", "duct", "radio", "laid", "hub")
TRENCH, DUCT, RADIO, LAID, AT_A_HUB = range(5)
ROOT = 0  # the network beyond the hubs
FARTHEST_SPUR_M = 100.0  # from a site or a hub, straight to a street or path
_TO_A_DUCT_M = 30.0
_DUCT_OPENING_M = 10.0  # a duct can be opened this often
_ON_A_RUN_M = 0.02
_DUCT_GAP_M = 1.0  # ends that are drawn this near each other are meant to meet


@dataclass(frozen=True)
class Ways:
    graph: Graph
    xy: Floats
    kind: Ints  # per edge
    hubs: list[Hub]  # they are the nodes after the root
    places: Ints  # the node of each place


class _Feet(NamedTuple):
    node: Ints  # that is to be joined
    piece: Ints


@dataclass
class _Builder:
    xy: Floats
    ends: list[Ints] = field(default_factory=list)
    kinds: list[int] = field(default_factory=list)

    def add_nodes(self, xy: Floats) -> Ints:
        self.xy = np.vstack([self.xy, xy])
        return np.arange(len(self.xy) - len(xy), len(self.xy))

    def add_edges(self, ends: Ints, kind: int) -> None:
        self.ends.append(ends.reshape(-1, 2))
        self.kinds += [kind] * len(ends)

    def feet(self, nodes: Ints, pieces: Ints, among: Flags, reach_m: float) -> _Feet:
        """Find the nearest of some pieces to each node that has one within reach."""
        index = shapely.STRtree(shapely.linestrings(self.xy[pieces[among]]))
        node, piece = index.query_nearest(
            shapely.points(self.xy[nodes]), reach_m, all_matches=False
        )
        return _Feet(nodes[node], np.flatnonzero(among)[piece])

    def add_pieces(self, pieces: Ints, kind: int, feet: list[_Feet]) -> None:
        """Add pieces, cut at these feet, and a trench from each node to its foot."""
        node, piece = np.unique(np.hstack(feet), axis=1)
        start, step = self.xy[pieces[piece, 0]], np.diff(self.xy[pieces[piece]], axis=1)[:, 0]
        share = ((self.xy[node] - start) * step).sum(axis=1) / (step**2).sum(axis=1).clip(1e-12)
        foot = self.add_nodes(start + share.clip(0, 1)[:, None] * step)
        self.add_edges(np.column_stack([node, foot]), TRENCH)
        every = np.arange(len(pieces))
        stops = np.concatenate([pieces[:, 0], foot, pieces[:, 1]])
        owner = np.concatenate([every, piece, every])
        along = np.concatenate([np.full(len(pieces), -np.inf), share, np.full(len(pieces), np.inf)])
        order = np.lexsort((along, owner))
        goes_on = np.diff(owner[order]) == 0
        self.add_edges(np.column_stack([stops[order[:-1]], stops[order[1:]]])[goes_on], kind)


def ways_to(cable_map: CableMap, places_xy: Floats, on_bridge: Flags) -> Ways:
    built = _Builder(np.zeros((1, 2)))
    hubs = built.add_nodes(np.array([hub.xy for hub in cable_map.hubs]))
    places, paths = built.add_nodes(places_xy), built.add_nodes(cable_map.xy)[cable_map.ends]
    built.add_edges(np.column_stack([np.full(len(hubs), ROOT), hubs]), AT_A_HUB)
    ducts, openings = _ducts(built, cable_map)
    # The ends of laid runs get nodes, so that no edge is only partly laid.
    tips_xy = shapely.get_coordinates([shapely.get_point(cable_map.laid, end) for end in (0, -1)])
    tips = built.add_nodes(np.unique(tips_xy, axis=0))
    level, raised = np.concatenate([hubs, places[~on_bridge], tips]), places[on_bridge]
    on_ground, anywhere = ~cable_map.on_bridge, np.ones(len(paths), dtype=bool)
    # The nearest path may be a pavement that the map joins to nothing, so a street is offered too.
    to_paths = [
        built.feet(level, paths, on_ground, FARTHEST_SPUR_M),
        built.feet(level, paths, on_ground & cable_map.is_street, FARTHEST_SPUR_M),
        built.feet(raised, paths, anywhere, FARTHEST_SPUR_M),
        built.feet(openings, paths, on_ground, _TO_A_DUCT_M),
    ]
    to_ducts = built.feet(level, ducts, np.ones(len(ducts), dtype=bool), _TO_A_DUCT_M)
    _require_near(cable_map.hubs, np.isin(hubs, np.append(to_paths[0].node, to_ducts.node)))
    built.add_pieces(paths, TRENCH, to_paths)
    built.add_pieces(ducts, DUCT, [to_ducts])
    ends, kind = np.vstack(built.ends), np.array(built.kinds)
    kind[_lie_on(built.xy[ends], cable_map.laid) & (kind != AT_A_HUB)] = LAID
    per_m = np.array([cable_map.trench_cost_per_m, cable_map.duct_cost_per_m, 0, 0, 0])
    length_m = np.hypot(*(built.xy[ends[:, 0]] - built.xy[ends[:, 1]]).T)
    return Ways(
        Graph(len(built.xy), ends, length_m * per_m[kind]), built.xy, kind, cable_map.hubs, places
    )


def _lie_on(edges_xy: Floats, lines: Shapes) -> Flags:
    """Mark the edges whose ends and middle all lie on these lines."""
    is_on, index = np.full(len(edges_xy), len(lines) > 0), shapely.STRtree(lines)
    for xy in (edges_xy[:, 0], edges_xy[:, 1], edges_xy.mean(axis=1)):
        left = np.flatnonzero(is_on)
        near = index.query(shapely.points(xy[left]), "dwithin", _ON_A_RUN_M)[0]
        is_on[np.delete(left, near)] = False
    return is_on


def _ducts(built: _Builder, cable_map: CableMap) -> tuple[Ints, Ints]:
    """Add the nodes of the ducts, which join where they cross. Returns their pieces and nodes."""
    lines = shapely.get_parts(shapely.union_all(cable_map.ducts))
    corners = edges_of(shapely.segmentize(lines, _DUCT_OPENING_M))[0].reshape(-1, 2)
    xy, node = np.unique(corners, axis=0, return_inverse=True)
    nodes = built.add_nodes(xy)
    built.add_edges(nodes[KDTree(xy).query_pairs(_DUCT_GAP_M, output_type="ndarray")], TRENCH)
    return nodes[node.reshape(-1, 2)], nodes


def _require_near(hubs: list[Hub], is_near: Flags) -> None:
    far = [hub for hub, near in zip(hubs, is_near, strict=True) if not near]
    if wrong := [hub.origin for hub in far if hub.must_be_near or not is_near.any()]:
        raise InputError(
            f"cabling.hubs: no street, path or duct of the area lies within {FARTHEST_SPUR_M:g} m "
            f"of {listed(wrong, 3)}. Check that longitude comes first, or move the hub to where "
            "its cable reaches the street."
        )

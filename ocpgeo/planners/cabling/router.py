"""Routing a plan's cable, and what one more site would add to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import csgraph

from ocpgeo.cable import Graph, steiner_tree
from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, shapes
from ocpgeo.core.model.cables import CableMap, Cables
from ocpgeo.core.model.plans import Camera, Layout, Site
from ocpgeo.core.runtime.notices import counted, listed, progress, warn
from ocpgeo.planners.cabling.links import Links
from ocpgeo.planners.cabling.ways import AT_A_HUB, KINDS, RADIO, ROOT, Ways, ways_to
from ocpgeo.planners.district import District

ROUNDS = 8  # of the Steiner search
_LINKS_PER_POLE = 12
_PER_M = 1e-8
_SITES_AT_FULL_ROUNDS = 3000  # a city gets fewer in proportion


@dataclass(frozen=True)
class Poles(ArrayTable):
    """Places that may need cable. A radio goes at the height of the highest camera."""

    xy: Floats
    height_m: Floats
    on_bridge: Flags

    @classmethod
    def of(cls, sites: Sequence[Site], cameras: Sequence[Camera]) -> "Poles":
        top = {c.site_id: c for c in sorted(cameras, key=lambda camera: camera.height_m)}
        return cls(
            np.reshape([site.xy for site in sites], (-1, 2)),
            np.array([top[site.id].height_m for site in sites], dtype=float),
            np.array([top[site.id].on_bridge for site in sites], dtype=bool),
        )


@dataclass(frozen=True)
class Route:
    """The cable to some of a router's poles. Its sites are named by their numbers there."""

    cables: Cables
    poles: Ints
    tops_xyz: Floats
    nodes: Ints  # of the tree, each after its parent
    run: Ints  # that leads to each node, or -1

    @property
    def cost(self) -> float:
        return self.cables.total_cost

    def named(self, ids: dict[str, str]) -> Cables:
        site_id = np.array([ids.get(number, "") for number in self.cables.site_id], dtype=str)
        return replace(
            self.cables, site_id=site_id, unjoined=[ids[n] for n in self.cables.unjoined]
        )


class Router:
    def __init__(self, district: District, poles: Poles) -> None:
        assert district.cable_map is not None
        self._map: CableMap = district.cable_map
        self._poles, self._port_cost = poles, district.tariff.port_cost
        self._floor_m = district.scene.floor_m(poles.xy, poles.on_bridge)
        self._ways: Ways = ways_to(self._map, poles.xy, poles.on_bridge)
        self._links = Links(district.viewer, self._map.radio_range_m)

    @property
    def has_radio(self) -> bool:
        return self._map.radio_cost is not None

    def _tops_xyz(self, poles: Ints, height_m: Floats) -> Floats:
        return np.column_stack([self._poles.xy[poles], self._floor_m[poles] + height_m])

    def route(self, poles: Ints, height_m: Floats, rounds: int = ROUNDS) -> Route:
        """Join these poles to the hubs."""
        ways = self._ways
        tops_xyz = self._tops_xyz(poles, height_m)
        nodes = self._ways.places[poles]
        is_absent = np.zeros(ways.graph.nodes, dtype=bool)
        is_absent[np.setdiff1d(ways.places, nodes)] = True
        is_there = np.flatnonzero(~is_absent[ways.graph.ends].any(axis=1))
        graph, kind = ways.graph.only(is_there), ways.kind[is_there]
        if self.has_radio and len(poles):
            pairs = np.unique(
                np.sort(self._links.nearest(tops_xyz, tops_xyz, _LINKS_PER_POLE)), axis=0
            )
            span_m = np.linalg.norm(tops_xyz[pairs[:, 0]] - tops_xyz[pairs[:, 1]], axis=1)
            # Of links at one price, the shorter are the more reliable.
            cost = np.append(graph.cost, (self._map.radio_cost or 0) * (1 + _PER_M * span_m))
            graph = Graph(graph.nodes, np.vstack([graph.ends, nodes[pairs]]), cost)
            kind = np.append(kind, np.full(len(pairs), RADIO))
        rounds = max(min(rounds, rounds * _SITES_AT_FULL_ROUNDS // max(len(poles), 1)), 1)
        tree = steiner_tree(graph, np.append(ROOT, nodes), rounds)
        cables, order, run = self._runs(graph.only(tree.edges), kind[tree.edges], poles)
        # Lengths are rounded to the centimetre, so the bound goes with the cost.
        bound = cables.cable_cost * (tree.bound / tree.cost if tree.cost else 1.0)
        unjoined = [str(pole) for pole in poles[np.isin(nodes, tree.unjoined)]]
        return Route(replace(cables, bound=bound, unjoined=unjoined), poles, tops_xyz, order, run)

    def _runs(self, tree: Graph, kind: Ints, poles: Ints) -> tuple[Cables, Ints, Ints]:
        """Cut a tree into runs. Also returns its nodes from the root on, and the run to each."""
        order, parent = csgraph.breadth_first_order(tree.matrix, ROOT)
        one, other = tree.ends.T
        far_end = np.where(parent[one] == other, one, other)
        kind_to = dict(zip(far_end.tolist(), kind.tolist(), strict=True))
        site_at = dict(zip(self._ways.places[poles].tolist(), map(str, poles), strict=True))
        is_fork = np.diff(tree.arcs.first) > 2
        run_to, paths, upstream, hubs = {ROOT: -1}, list[list[int]](), [], list[int]()
        for node, above in zip(order[1:].tolist(), parent[order[1:]].tolist(), strict=True):
            run_to[node] = run = run_to[above]
            if kind_to[node] == AT_A_HUB:
                continue
            if is_fork[above] or above in site_at or kind_to[above] != kind_to[node]:
                run_to[node] = len(paths)
                paths.append([above])
                upstream.append(run)
                hubs.append(hubs[run] if run >= 0 else above - 1)
            paths[run_to[node]].append(node)
        lines = shapes(shapely.LineString(self._ways.xy[path]) for path in paths)
        lines, prices = shapely.simplify(lines, 1e-3), self._map
        kinds = np.array([kind_to[path[-1]] for path in paths], dtype=int)
        length_m = np.asarray(shapely.length(lines), dtype=float).round(2)
        per_m = np.array([prices.trench_cost_per_m, prices.duct_cost_per_m, 0.0, 0.0])[kinds]
        cables = Cables(
            lines=lines,
            kind=np.array(KINDS)[kinds],
            length_m=length_m,
            cost=np.where(kinds == RADIO, prices.radio_cost or 0.0, length_m * per_m).round(6),
            upstream=np.array(upstream, dtype=int),
            hub=np.array(hubs, dtype=int),
            site_id=np.array([site_at.get(path[-1], "") for path in paths], dtype=str),
            hubs=self._ways.hubs,
            bound=0.0,
            port_cost=self._port_cost,
            unjoined=[],
        )
        return cables, order, np.array([run_to[node] for node in order.tolist()])

    @cached_property
    def from_hubs(self) -> Floats:
        """What it costs to dig to each pole alone. Infinite where no way leads."""
        return np.asarray(self._ways.graph.distances(np.array([ROOT]))[0][self._ways.places])

    def beyond_trunk(self, route: Route, sites: int, fixed: Ints) -> tuple[Floats, float]:
        """Price each pole's cable, if the runs that feed so many sites, or a `fixed` one, stay.

        Also returns the cost of those runs. Poles that would share a new run each pay all of it,
        so no choice of poles costs more to join than these prices say.
        """
        weights = dict.fromkeys(map(str, route.poles), 1.0) | dict.fromkeys(map(str, fixed), sites)
        is_trunk = route.cables.carried(weights) >= sites
        stays = np.append(is_trunk, True)[route.run]
        price = self._ways.graph.distances(route.nodes[stays])[0][self._ways.places]
        return self._or_by_radio(price, route), float(route.cables.cost[is_trunk].sum())

    def shares(self, route: Route) -> Floats:
        """Price each pole's cable as its way to the tree, and its share of each run from there."""
        cables = route.cables
        users = cables.carried(dict.fromkeys(map(str, route.poles), 1.0))
        share = np.append(cables.cost / np.maximum(users, 1), 0.0)
        for run, above in enumerate(cables.upstream.tolist()):
            share[run] += share[above]
        at_node = np.zeros(self._ways.graph.nodes)
        at_node[route.nodes] = share[route.run]
        away, source = (each[self._ways.places] for each in self._ways.graph.distances(route.nodes))
        return self._or_by_radio(away + at_node[source.clip(0)], route)

    def _or_by_radio(self, price: Floats, route: Route) -> Floats:
        is_joined = np.isin(self._ways.places[route.poles], route.nodes)
        if self._map.radio_cost is None or not is_joined.any():
            return price
        dear = np.flatnonzero(price > self._map.radio_cost)
        tops_xyz = self._tops_xyz(dear, self._poles.height_m[dear])
        linked = dear[self._links.nearest(tops_xyz, route.tops_xyz[is_joined], 1)[:, 0]]
        price[linked] = self._map.radio_cost
        return price


def cables_for(district: District, sites: Sequence[Site], cameras: Sequence[Camera]) -> Cables:
    """Route the cable of a plan's new sites. The result does not depend on their order."""
    new = sorted((site for site in sites if not site.existing), key=lambda site: site.xy)
    poles = Poles.of(new, cameras)
    route = Router(district, poles).route(np.arange(len(new)), poles.height_m)
    return route.named({str(number): site.id for number, site in enumerate(new)})


def with_laid_cable(
    district: District, sites: Sequence[Site], cameras: Sequence[Camera]
) -> District:
    """Take the trenches and ducts to these built sites as laid, where they would be routed."""
    if district.cable_map is None or not sites:
        return district
    cables = cables_for(district, [replace(site, existing=False) for site in sites], cameras)
    is_laid = (cables.kind != "radio") & (cables.length_m > 0)
    if is_laid.any():
        warn(
            f"Took {cables.length_m[is_laid].sum():,.0f} m of cable as laid already, on the "
            f"cheapest route to {counted(len(sites), 'built site')} with a site_id. New "
            "sites may branch off it. If a site has no such cable, clear its site_id."
        )
    return replace(district, cable_map=replace(district.cable_map, laid=cables.lines[is_laid]))


def wired(layout: Layout, district: District) -> Layout:
    """Give a plan its cable, if the recipe asks for any and the plan has none yet."""
    if district.cable_map is None:
        return layout
    if (cables := layout.cables) is None:
        progress("Routing the cable")
        cables = cables_for(district, layout.sites, layout.cameras)
    if cables.unjoined:
        warn(
            "No mapped street, path, duct or radio link joins "
            f"{counted(len(cables.unjoined), 'site')} "
            f"to a hub, so the cost lacks their cable: {listed(cables.unjoined, 8)}. Add a hub or "
            "a duct there."
        )
    return replace(layout, cables=cables)

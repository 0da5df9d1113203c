"""The audit of travel: the widest pocket, the ways in and the journeys met, for any cameras."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Ints, shapes
from ocpgeo.core.copies import changed
from ocpgeo.core.model.audit import TravelAudit
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.core.model.travel import Journeys
from ocpgeo.planners.district import District
from ocpgeo.planners.travel.losses import breaches_without
from ocpgeo.planners.travel.watch import InView, Watch
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.windows import PoseRules
from ocpgeo.travel.guarantees import Cordon
from ocpgeo.travel.maze import Maze, extents_of_cells

_DRAWN_WITHIN_M = 0.3


class TravelAuditor:
    """Measures any number of plans on one district's ways."""

    def __init__(self, district: District, rules: PoseRules) -> None:
        assert district.travel is not None
        self._district, self._travel, self._rules = district, district.travel, rules
        self._mazes: list[tuple[Watch, Maze]] = []
        for mode, mesh in district.travel.meshes().items():
            extents = extents_of_cells(mesh.cells)
            for watch in (Watch(district, mode, False), Watch(district, mode, True)):
                self._mazes.append((watch, Maze(extents, watch.gates[0])))

    def by_rules(self, rules: PoseRules) -> "TravelAuditor":
        return changed(self, _rules=rules)

    def audit(self, cameras: Sequence[Camera], draws_unread: bool = False) -> TravelAudit:
        """Measure these cameras, and draw the routes on which one is not seen, or else not read."""
        modes: dict[str, dict[str, Any]] = defaultdict(dict)
        named: dict[str, dict[str, Any]] = defaultdict(dict)
        drawn: list[tuple[str, str, shapely.Geometry]] = []
        for watch, maze in self._mazes:
            viewer, points = self._district.viewer, watch.checks.points
            in_view = InView.of(Sightings.as_planned(viewer, cameras, points, self._rules))
            evasion = _Evasion(watch, maze, in_view)
            word, demand = "read" if watch.is_read else "seen", self._travel.demands[watch.mode]
            journeys, met = demand.measured, watch.share_met(demand.measured, in_view)
            modes[watch.mode] |= {
                f"longest_un{word}_m": round(float(evasion.furthest_m.max(initial=0)), 1),
                f"un{word}_entries": evasion.open_entries,
                f"journeys_{word}": _share(met, journeys.weight),
                "journeys_from": demand.source,
                "entries": len(set(watch.mesh.entry.tolist()) - {-1}),
            }
            for name in sorted(set(journeys.name.tolist()) - {""}):
                own = journeys.name == name
                named[name] |= {
                    "mode": watch.mode,
                    f"journeys_{word}": _share(met[own], journeys.weight[own]),
                }
                if not watch.is_read:
                    named[name]["longest_unseen_m"] = _longest_unseen_m(
                        watch, journeys.only(own), in_view
                    )
            if watch.is_read == draws_unread:
                drawn += [(watch.mode, "longest", line) for line in evasion.longest()]
                drawn += [(watch.mode, "way in", line) for line in evasion.ways_in()]
        lines = shapely.simplify(shapes(line for *_, line in drawn), _DRAWN_WITHIN_M)
        fields = {
            "mode": [mode for mode, _, _ in drawn],
            "kind": [kind for _, kind, _ in drawn],
            "length_m": shapely.length(lines).round(1).tolist(),
            "unread": [draws_unread] * len(drawn),
        }
        return TravelAudit(dict(modes), dict(named), Features(lines, fields))

    def losses(self, cameras: Sequence[Camera], asked: dict[str, Any]) -> tuple[Ints, Floats]:
        """Find the worst that each camera, and then each site, spares the `asked` guarantees."""
        count = len(cameras) + len({camera.site_id for camera in cameras})
        found: list[tuple[Ints, Floats]] = [(np.zeros(count, dtype=np.int64), np.zeros(count))]
        viewer = self._district.viewer
        for watch, maze in self._mazes:
            if watch.mode in asked["modes"] and watch.is_read == asked["read"] and len(maze.gates):
                seen = Sightings.as_planned(viewer, cameras, watch.checks.points, self._rules)
                limits = bool(asked["cordon"]), asked["max_unseen_m"]
                found.append(breaches_without(watch, maze, seen, *limits))
        ways_in, pocket_m = zip(*found, strict=True)
        return np.max(ways_in, axis=0), np.max(pocket_m, axis=0)


def _share(met: Floats, weight: Floats) -> float | None:
    return round(float(np.average(met, weights=weight)), 4) if weight.sum() else None


class _Evasion:
    """Where one can go without being seen, or read, in one mode."""

    def __init__(self, watch: Watch, maze: Maze, in_view: InView) -> None:
        self._watch, self._maze = watch, maze
        spans, cells = watch.gates[1], maze.gates.cells
        is_shut = in_view.shuts(spans)
        self._toll = np.where(is_shut, np.inf, maze.step_m)
        # A route is drawn through a part of each tripwire that is not seen.
        left, self._gate_xy = in_view.left_open(spans[~is_shut]), maze.gates.xy.copy()
        is_part = (left != spans[~is_shut]).any(axis=1)
        self._gate_xy[np.flatnonzero(~is_shut)[is_part]] = watch.checks.points.xyz[
            left[is_part], :2
        ].mean(axis=1)
        # A cell with shut tripwires on two sides and no way out is itself in view.
        count = len(maze.extents)
        has_exit = np.bincount(cells[~is_shut].ravel(), minlength=count) > 0
        sides = np.bincount(watch.mesh.tripwires.cells.ravel(), minlength=count)
        self.furthest_m = maze.furthest_m(is_shut) * (has_exit | (sides < 2))
        self._cordons = [
            (each, each.breaches(is_shut)) for each in Cordon(maze, *watch.cordon_ends).both_ways()
        ]

    @property
    def open_entries(self) -> int | None:
        """None if there is nothing to enclose."""
        if not self._cordons[0][0].is_inside.any():
            return None
        is_open = np.any([breaches for _, breaches in self._cordons], axis=0)
        return len(np.unique(self._watch.mesh.entry[is_open]))

    def longest(self) -> list[shapely.Geometry]:
        """Draw a route across the widest pocket, from one far corner to the other."""
        if not self.furthest_m.any():
            return []
        start, cells = self.furthest_m.argmax(), self._watch.mesh.cells
        is_start = np.arange(len(cells)) == start
        route = self._maze.routes(
            self._toll, np.array([start]), is_start, self.furthest_m[start] - 0.01
        )
        first, last = map(shapely.get_coordinates, cells[route.ends[0]])
        apart_m = np.linalg.norm(first[:, None] - last, axis=2)
        near, far = np.unravel_index(apart_m.argmax(), apart_m.shape)
        return [shapely.LineString([first[near], *self._gate_xy[route.gates_of(0)], last[far]])]

    def ways_in(self) -> list[shapely.Geometry]:
        """Draw a route to the cordon's inside from each place on the edge that has one."""
        lines, entry, done = [], self._watch.mesh.entry, np.empty(0, dtype=int)
        for cordon, breaches in self._cordons:
            cells = np.flatnonzero(breaches & ~np.isin(entry, done))
            routes = cordon.routes(self._toll, cells[np.unique(entry[cells], return_index=True)[1]])
            lines += list(self._maze.lines_of(routes, self._gate_xy))
            done = entry[cells]
        return lines


def _longest_unseen_m(watch: Watch, journeys: Journeys, in_view: InView) -> float:
    """Measure the longest stretch of any of these journeys that crosses no shut tripwire."""
    ((step, spans),), length_m = watch.lanes, watch.travel.ways.length_m
    crossings, is_shut = watch.mesh.crossings, in_view.shuts(spans)
    at_m = np.append(crossings.along_m, length_m[crossings.segment] - crossings.along_m)
    marks_m: dict[int, list[float]] = defaultdict(list)
    for own, mark_m in zip(step[is_shut].tolist(), at_m[is_shut].tolist(), strict=True):
        marks_m[own].append(mark_m)
    longest_m = 0.0
    for steps in np.split(journeys.steps, journeys.starts[1:-1]):
        run_m = np.concatenate([[0], np.cumsum(length_m[steps // 2])])
        seen_m = [
            run_m[k] + m for k, own in enumerate(steps.tolist()) for m in marks_m.get(own, ())
        ]
        longest_m = max(longest_m, np.diff(np.sort([0, *seen_m, run_m[-1]])).max())
    return round(float(longest_m), 1)

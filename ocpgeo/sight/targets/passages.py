"""The passages through a place, and the points at which those who use them are read.

A passage is one direction of a door, or of a way between two of its junctions. It has lanes side by
side. A lane is read if one camera holds the whole of any one of its spans, which lie across it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy import sparse
from shapely.ops import substring

from ocpgeo.core.arrays import Flags, Floats, Ints, ranks_within, shapes
from ocpgeo.core.geometry.lines import normals_along, points_along, stations
from ocpgeo.core.geometry.optics import PLATE_HEIGHT_M
from ocpgeo.core.geometry.rays import Outlines, to_left, unit
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import SIDE_SIGNS, Roadway
from ocpgeo.core.model.scene import Scene, Zone
from ocpgeo.core.model.travel import Ways
from ocpgeo.sight.targets.approaches import approaches
from ocpgeo.sight.targets.checkpoints import PLATE_INSET_M
from ocpgeo.sight.targets.points import Targets, standing_targets
from ocpgeo.sight.targets.readings import is_car_free
from ocpgeo.sight.targets.width import EDGE_INSET_M

PASSAGE_WEIGHT_M = 50.0  # of street, which is about what a camera sees
_LANE_M = {"faces": 2.5, "plates": 3.0}
_ALONG_M, _ACROSS_M = 1.0, 1.0  # between spans, and between the points of one
_SHORT_LINK_M = 15.0  # whoever uses such a link within a place has come by another passage
_BESIDE_M = 15.0  # a way whose line is further from a place has no lane in it
_ON_A_LINE_M = 0.1
# People fan out from a door, so they are read near it, unless a mapped way keeps them together.
# Those who go in must be further off, since a camera on the wall cannot read its own doorstep.
_COMING_OUT_M, _GOING_IN_M, _ALONG_A_WAY_M = 2.0, 6.0, 10.0
_DOOR_HALF_M, _WIDEST_HALF_M, _DOOR_ALONG_M = 0.5, 1.5, 0.5


@dataclass(frozen=True)
class Passages(Targets):
    """The points of every span. Each has the weight of its lane, and the numbers only rise."""

    span: Ints
    lane: Ints
    passage: Ints
    place: Ints  # within its zone

    def lanes_met(self, seen: sparse.csc_array) -> sparse.csc_array:
        """Turn a pattern of these points by cameras into one of their lanes, in rising order."""
        _, first, span, size = np.unique(self.span, True, True, True)
        lane = np.unique(self.lane[first], return_inverse=True)[1]
        held = sparse.csc_array(_members(span) @ seen)
        held.data = held.data == size[held.indices]
        held.eliminate_zeros()
        met = sparse.csc_array(_members(lane) @ held).astype(bool)
        met.sort_indices()
        return met

    @cached_property
    def lanes(self) -> Self:
        """One point for each lane, half way along it."""
        _, first, size = np.unique(self.lane, return_index=True, return_counts=True)
        return self.only(first + size // 2)


def _members(group: Ints) -> sparse.csr_array:
    entries = np.ones(len(group), np.int32), (group, np.arange(len(group)))
    return sparse.csr_array(entries, shape=(group.max(initial=-1) + 1, len(group)))


class _Lane(NamedTuple):
    """The spans of one lane."""

    ends_xy: Floats  # (spans, 2, 2)
    heading_deg: Floats
    on_bridge: Flags

    @property
    def turned(self) -> "_Lane":
        """The same, for those who go the other way."""
        return self._replace(heading_deg=self.heading_deg + 180)


def _ahead_deg(left: Floats) -> Floats:
    return np.asarray(np.degrees(np.arctan2(*left.T)) + 90)


def find_passages(
    zones: Sequence[Zone], ways: Ways, network: Network, roadway: Roadway | None, scene: Scene
) -> Passages | None:
    """Lay out the passages of every zone with a purpose. None if there is none."""
    finder, parts = _Finder(ways, network, roadway, scene), []
    spans = lanes = passages = 0
    for number, zone in enumerate(zones):
        for place in range(len(zone.places)) if zone.purpose else ():
            is_door = zone.places.is_door[place]
            for passage in (finder.of_door if is_door else finder.of_ways)(zone, place):
                for lane in passage:
                    points, span = _points_of(lane, zone, scene, PASSAGE_WEIGHT_M / len(passage))
                    points = replace(points, zone=np.full(len(span), number, dtype=np.int32))
                    own = {field.name: getattr(points, field.name) for field in fields(points)}
                    numbers = {"lane": lanes, "passage": passages, "place": place}
                    own |= {key: np.full(len(span), each) for key, each in numbers.items()}
                    parts.append(Passages(**own, span=span + spans))
                    spans, lanes = spans + len(lane.ends_xy), lanes + 1
                passages += 1
    return Passages.joined(parts) if parts else None


def _points_of(lane: _Lane, zone: Zone, scene: Scene, weight: float) -> tuple[Targets, Ints]:
    first, across = lane.ends_xy[:, 0], lane.ends_xy[:, 1] - lane.ends_xy[:, 0]
    steps = np.ceil(np.hypot(*across.T) / _ACROSS_M - 1e-6).astype(np.int64)
    span, rank = ranks_within(steps + 1)
    xy = first[span] + across[span] * (rank / steps.clip(1)[span])[:, None]
    points = standing_targets(scene, xy, weight * zone.weight, lane.on_bridge[span])
    is_plate = zone.purpose == "plates"
    points.xyz[:, 2] -= (scene.target_height_m - PLATE_HEIGHT_M) * is_plate
    asked = {"px_per_m": zone.px_per_m, "backup": zone.backup, "from_behind": is_plate}
    rules = {key: np.full(len(xy), value) for key, value in (asked | {"is_read": True}).items()}
    return replace(points, heading_deg=lane.heading_deg[span], **rules), span


@dataclass(frozen=True)
class _Finder:
    ways: Ways
    network: Network
    roadway: Roadway | None
    scene: Scene

    @cached_property
    def _walls(self) -> Outlines:
        return Outlines(self.scene.barriers.geometry)

    @cached_property
    def _segments(self) -> shapely.STRtree:
        return shapely.STRtree(self.ways.lines)

    @cached_property
    def _streets(self) -> shapely.STRtree:
        return shapely.STRtree(self.network.streets.lines)

    def of_door(self, zone: Zone, place: int) -> Iterator[list[_Lane]]:
        """List the way out, and the way in, which has a lane for each mapped way to the door."""
        door_xy, out_deg = zone.places.door_xy[place], zone.places.out_deg[place]
        radius_m = float(shapely.minimum_bounding_radius(zone.places.shape[place]))
        near = self._segments.query(shapely.Point(door_xy), "dwithin", _ALONG_A_WAY_M)
        near = near[np.isin(self.ways.segments.level[near], ["ground", "bridge"])]
        lines, shared_m = approaches(door_xy, self.ways, near, min(radius_m, _ALONG_A_WAY_M))
        if not lines:
            yield [self._straight_out(door_xy, out_deg, min(radius_m, _COMING_OUT_M))]
            yield [self._straight_out(door_xy, out_deg, min(radius_m, _GOING_IN_M)).turned]
            return
        out = [self._straight_out(door_xy, out_deg, _DOOR_ALONG_M)]
        if shared_m >= 2 * _DOOR_ALONG_M:
            out.append(self._along(substring(lines[0], 0, shared_m), near))
        yield [_Lane._make(map(np.concatenate, zip(*out, strict=True)))]
        yield [self._along(line, near).turned for line in lines]

    def _straight_out(self, door_xy: Floats, out_deg: float, reach_m: float) -> _Lane:
        outward = np.array([[np.sin(np.radians(out_deg)), np.cos(np.radians(out_deg))]])
        (wall_m,) = self._walls.first_hits(door_xy[None], outward, _GOING_IN_M).distance_m
        reach_m = max(min(reach_m, wall_m - EDGE_INSET_M), 0)
        middle = door_xy + np.arange(0, reach_m + 0.01, _DOOR_ALONG_M)[:, None] * outward
        ends_xy = middle[:, None] + SIDE_SIGNS[:, None] * to_left(outward) * _DOOR_HALF_M
        return _Lane(ends_xy, np.full(len(middle), out_deg), np.zeros(len(middle), bool))

    def _along(self, line: shapely.LineString, near: Ints) -> _Lane:
        """Lay spans along a line from a door, for those who leave by it."""
        along_m = np.arange(0, line.length + 0.01, _DOOR_ALONG_M)
        where = shapes([line]), np.zeros(len(along_m), dtype=int), along_m
        xy, left = points_along(*where), normals_along(*where, _DOOR_ALONG_M)
        segment = near[shapely.STRtree(self.ways.lines[near]).nearest(shapely.points(xy))]
        half_m = self._half_widths_m(xy, left, segment, to_kerb=False) - EDGE_INSET_M
        offset_m = half_m.clip(0, _WIDEST_HALF_M) * SIDE_SIGNS
        on_bridge = self.ways.segments.level[segment] == "bridge"
        return _Lane(xy[:, None] + offset_m[..., None] * left[:, None], _ahead_deg(left), on_bridge)

    def of_ways(self, zone: Zone, place: int) -> Iterator[list[_Lane]]:
        """List the passages of the ways that enter a place, or else of the lanes that do."""
        ways, segments, shape = self.ways, self.ways.segments, zone.places.shape[place]
        near = np.sort(self._segments.query(shape, "dwithin", _BESIDE_M))
        near = near[segments.level[near] != "tunnel"]
        if zone.purpose == "plates":
            near = near[segments.is_driven[near] & segments.fits_vehicles[near]]
            near = near[~is_car_free(ways.xy[segments.ends[near]].mean(axis=1), zone)]
        # Two ways may be drawn on the same nodes, and the wider stands for both.
        near = near[np.argsort(-segments.edge_m[near], kind="stable")]
        near = near[np.unique(np.sort(segments.ends[near]), axis=0, return_index=True)[1]]
        if not len(near):
            return
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(ways.lines[near])))
        lines = lines[~_is_short_link(lines, shape)]
        index, inside = shapely.STRtree(ways.lines[near]), shapely.intersection(lines, shape)
        is_entered = shapely.length(inside) > 0
        for line in inside[is_entered] if is_entered.any() else lines:
            pieces = shapely.get_parts(line)
            pieces = pieces[shapely.length(pieces) > 0]
            piece, along_m, _ = stations(shapely.length(pieces), _ALONG_M)
            xy, left = points_along(pieces, piece, along_m), normals_along(pieces, piece, along_m)
            for lanes in self._of_way(zone, xy, left, near[index.nearest(shapely.points(xy))]):
                if lanes := lanes if is_entered.any() else _within(lanes, shape):
                    yield lanes

    def _of_way(self, zone: Zone, xy: Floats, left: Floats, segment: Ints) -> list[list[_Lane]]:
        """Divide one way into its two directions, or the one in which vehicles go."""
        assert zone.purpose is not None
        is_driven, own = zone.purpose == "plates", self.ways.segments.only(segment)
        on_bridge, heading_deg = own.level == "bridge", _ahead_deg(left)
        half_m = self._half_widths_m(xy, left, segment, is_driven)
        width_m = float(np.median(half_m.sum(axis=1)))
        inset_m = np.minimum(PLATE_INSET_M if is_driven else EDGE_INSET_M, half_m.mean(axis=1))
        from_m, to_m = half_m[:, 0] - inset_m, inset_m - half_m[:, 1]
        halves = 2 if is_driven and not own.flow.all() else 1
        count = halves * max(round(width_m / halves / _LANE_M[zone.purpose]), 1)
        cuts = xy + np.linspace(from_m, to_m, count + 1)[..., None] * left
        lanes = [
            _Lane(cuts[k : k + 2].swapaxes(0, 1), heading_deg, on_bridge) for k in range(count)
        ]
        if not is_driven:
            return [lanes, [lane.turned for lane in lanes]]
        return [lanes] if halves == 1 else [lanes[: count // 2], lanes[count // 2 :]]

    def _half_widths_m(self, xy: Floats, left: Floats, segment: Ints, to_kerb: bool) -> Floats:
        """Measure from a way's line to its left and right side, or to a wall short of that."""
        if self.roadway is None:
            return np.zeros((len(xy), 2))
        own, lines = self.ways.segments.only(segment), self.network.streets.lines
        half_m = np.tile((own.kerb_m if to_kerb else own.edge_m)[:, None], 2).astype(float)
        points = shapely.points(xy)
        on, street = self._streets.query_nearest(points, _ON_A_LINE_M, all_matches=False)
        along_m = shapely.line_locate_point(lines[street], points[on])
        section = self.roadway.profile.at(street, along_m)
        known_m = section.kerb_m if to_kerb else section.edge_m
        agrees = (unit(normals_along(lines, street, along_m)) * left[on]).sum(axis=1)
        is_along = np.abs(agrees) > 0.7  # and not a path that crosses the street there
        half_m[on[is_along]] = np.where(agrees[:, None] > 0, known_m, known_m[:, ::-1])[is_along]
        for side, sign in enumerate(SIDE_SIGNS):
            wall_m = self._walls.first_hits(xy, sign * left, half_m[:, side]).distance_m
            half_m[:, side] = np.fmin(
                half_m[:, side], np.where(own.level == "bridge", np.inf, wall_m)
            )
        return half_m


def _is_short_link(lines: np.ndarray, shape: shapely.Geometry) -> Flags:
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    _, node, arms = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    joins_two = (arms[node.ravel()] > 2).reshape(-1, 2).all(axis=1)
    is_short = shapely.length(lines) < _SHORT_LINK_M
    return np.asarray(joins_two & is_short & shapely.contains(shape, shapes(lines)))


def _within(lanes: list[_Lane], shape: shapely.Geometry) -> list[_Lane]:
    """Keep the spans whose middles lie in a shape, and the lanes that have any."""
    inside = [shapely.intersects_xy(shape, *lane.ends_xy.mean(axis=1).T) for lane in lanes]
    pairs = zip(lanes, inside, strict=True)
    return [_Lane(*(field[own] for field in lane)) for lane, own in pairs if own.any()]

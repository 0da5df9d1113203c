"""Sample points on the streets and on whatever else must be seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, ranks_within, uniform
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.lines import points_along, stations
from ocpgeo.core.geometry.optics import STEEPEST_READING_DEG
from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.network import Streets
from ocpgeo.core.model.scene import Scene, Zone
from ocpgeo.sight.rays.viewer import Points

MAX_TARGETS = 30_000_000
OFF_TRACK = 127  # the track of a point in a junction or square, which belongs to the nearest street
_INNER_SPARSENESS = 3
STREET_WIDTH_M = 5.0  # this many square metres of a watched area weigh as one metre of street


@dataclass(frozen=True)
class Targets(Points):
    """Points to be seen. Those on a street lie on tracks, which are lines that run along it."""

    street: Ints  # or -1
    zone: Ints  # the watched zone that a point belongs to, or -1
    track: Ints  # 0 is the centre line, 1 the left edge and -1 the right; 2 is next inward
    along_m: Floats  # from the street's start
    is_inner: Flags  # between two other tracks, which decide most of what it would
    piece_m: Floats  # the length of its track that a point stands for
    weight: Floats
    backup: Flags
    only_across_land: Flags  # no allowed camera sees it without crossing closed land
    is_read: Flags  # a face or a plate, which must be seen from low enough
    heading_deg: Floats  # on the grid: the way that it faces, to be seen from ahead. NaN for any
    from_behind: Flags  # it is read from there too, as a plate is

    @cached_property
    def has_readings(self) -> bool:
        return bool(self.is_read.any())

    def can_be_read(self, which: Ints, eye_xyz: Floats) -> Flags:
        offsets = eye_xyz - self.xyz[which]
        legible = is_legible(offsets, self.heading_deg[which], self.from_behind[which])
        return np.asarray(~self.is_read[which] | legible)

    def in_every_direction(self, values: np.ndarray) -> np.ndarray:
        if not self.has_readings:
            return values
        read, lowest = np.flatnonzero(self.is_read), values.copy()
        _, first, place = np.unique(self.xyz[read], axis=0, return_index=True, return_inverse=True)
        least = values[read[first]]
        np.minimum.at(least, place.ravel(), values[read])
        lowest[read] = least[place.ravel()]
        return lowest

    @cached_property
    def avoids_closed_land(self) -> Flags:
        return ~self.only_across_land

    @cached_property
    def street_m(self) -> Floats:
        """The length of centre line that each point stands for."""
        return np.where(self.track == 0, self.piece_m, 0.0) if self.has_width else self.piece_m

    @property
    def has_width(self) -> bool:
        return bool(self.track.any())

    @cached_property
    def in_track_order(self) -> tuple[Ints, Flags]:
        """Sort the street points along their tracks, and mark where each unbroken run starts."""
        order = np.flatnonzero((self.street >= 0) & (self.track != OFF_TRACK))
        line = self.street[order].astype(np.int64) * 256 + self.track[order]
        by_line = np.argsort(line, kind="stable")
        order, is_same = order[by_line].astype(np.int32), np.diff(line[by_line]) == 0
        if (np.diff(self.along_m[order])[is_same] < 0).any():  # mostly they are in order already
            order = order[np.lexsort((self.along_m[order], line[by_line]))]
        piece_m = self.piece_m[order]
        starts = np.ones(len(order), dtype=bool)
        starts[1:] = ~is_same
        # Neighbours' pieces meet, and a missing point leaves a whole piece between them.
        starts[1:] |= np.diff(self.along_m[order]) > 0.99 * (piece_m[1:] + piece_m[:-1])
        return order, starts


def is_legible(offsets: Floats, heading_deg: Floats, from_behind: Flags) -> Flags:
    """Mark the offsets to an eye from which a face or plate is read. A heading may be NaN."""
    east, north, up = offsets.T
    off_deg = np.abs(wrap_deg(np.degrees(np.arctan2(east, north)) - heading_deg))
    off_deg = np.where(from_behind, np.minimum(off_deg, 180 - off_deg), off_deg)
    dip_deg = np.abs(np.degrees(np.arctan2(up, np.hypot(east, north))))
    return np.asarray(np.fmax(off_deg, dip_deg) <= STEEPEST_READING_DEG)


def audit_targets(
    streets: Streets, scene: Scene, zones: Sequence[Zone] = (), spacing_m: float = 1.0
) -> Targets:
    """Sample the middle of every metre of street, and of every square metre of a watched area."""
    watched_m2 = sum(shapely.area(zone.watched).sum() for zone in zones)
    if (count := streets.length_m.sum() / spacing_m + watched_m2 / spacing_m**2) > MAX_TARGETS:
        raise InputError(
            f"The streets and watched areas need {count:,.0f} sample points, and the limit is "
            f"{MAX_TARGETS:,}. Plan a smaller area, or fewer classes with network.roads."
        )
    street, along_m, street_m = stations(streets.length_m, spacing_m)
    xy = points_along(streets.lines, street, along_m)
    on_centre_line = standing_targets(scene, xy, street_m, on_bridges(streets, street, along_m))
    parts = [
        replace(on_centre_line, street=street.astype(np.int32), along_m=along_m, piece_m=street_m)
    ]
    for number, zone in enumerate(zones):
        for shape in zone.watched:
            xy, weight = _sample_shape(shape, spacing_m)
            watched = standing_targets(scene, xy, weight)
            parts.append(replace(watched, zone=np.full(len(xy), number, dtype=np.int32)))
    return with_zone_rules(Targets.joined(parts) if parts[1:] else parts[0], zones)


def with_zone_rules(targets: Targets, zones: Sequence[Zone]) -> Targets:
    """Give each target the weight, backup and pixel density of the zones that it lies in."""
    if not zones:
        return targets
    weight, backup = targets.weight.copy(), targets.backup.copy()
    for zone in zones:
        inside = shapely.intersects_xy(zone.shape, *targets.xyz[:, :2].T)
        weight[inside] *= zone.weight
        backup[inside] |= zone.backup
    return replace(
        targets, px_per_m=zone_px_per_m(targets.xyz, zones), weight=weight, backup=backup
    )


def thinned(targets: Targets, spacing_m: int) -> Targets:
    """Keep a point about every `spacing_m`, and give it the weight of those around it.

    Each track keeps its two ends, and an inner track keeps fewer points than an edge. Being a
    subset, the result is easier to cover, so a bound for it holds for all the points.
    """
    number = np.arange(len(targets))
    on_track = (targets.street >= 0) & (targets.track != OFF_TRACK)
    order, is_start = targets.in_track_order
    starts = np.flatnonzero(is_start)
    counts = np.diff(starts, append=len(order))
    run, rank = ranks_within(counts)
    heads = order[starts]
    wanted_m = spacing_m * np.where(targets.is_inner[heads] & (spacing_m > 1), _INNER_SPARSENESS, 1)
    step = np.maximum(wanted_m // np.ceil(targets.piece_m[heads] - 1e-6).clip(1), 1)
    pitch = np.maximum((counts - 1) / np.maximum(np.ceil((counts - 1) / step), 1), 1)[run]
    stands_for = number.copy()
    stands_for[order] = order[starts[run] + np.rint(np.rint(rank / pitch) * pitch).astype(np.int64)]
    if not on_track.all():
        loose = targets.only(~on_track)
        way = np.nan_to_num(loose.heading_deg // 90, nan=-9)
        square = np.column_stack([loose.xyz[:, :2] // spacing_m, loose.zone, loose.street, way])
        _, first, group = np.unique(square, axis=0, return_index=True, return_inverse=True)
        stands_for[~on_track] = number[~on_track][first][group.ravel()]
    kept = np.flatnonzero(stands_for == number)
    weight, piece_m = (
        np.bincount(stands_for, each, len(number))[kept].astype(float)
        for each in (targets.weight, targets.piece_m)
    )
    return replace(targets.only(kept), weight=weight, piece_m=piece_m)


def zone_px_per_m(xyz: Floats, zones: Sequence[Zone]) -> Floats:
    px_per_m = np.zeros(len(xyz))
    for zone in zones:
        if zone.px_per_m:
            inside = shapely.intersects_xy(zone.throughout, xyz[:, 0], xyz[:, 1])
            px_per_m[inside] = np.maximum(px_per_m[inside], zone.px_per_m)
    return px_per_m


def standing_targets(
    scene: Scene, xy: Floats, weight: Floats | float, on_bridge: Flags | bool = False
) -> Targets:
    """Make targets at these places, as yet of no street and no zone."""
    count = len(xy)
    zero, none, no = (uniform(count, value) for value in (np.float64(0), np.int32(-1), np.False_))
    return Targets(
        xyz=scene.targets_xyz(xy, on_bridge),
        px_per_m=zero,
        street=none,
        zone=none,
        track=uniform(count, np.int8(0)),
        along_m=zero,
        is_inner=no,
        piece_m=zero,
        weight=weight if isinstance(weight, np.ndarray) else np.full(count, float(weight)),
        backup=no,
        only_across_land=no,
        is_read=no,
        heading_deg=uniform(count, np.float64(np.nan)),
        from_behind=no,
    )


def on_bridges(streets: Streets, street: Ints, along_m: Floats) -> Flags:
    """Mark the places that are on a bridge. They must be in order of their streets."""
    raised = np.zeros(len(street), dtype=bool)
    spans = streets.bridge_spans
    runs = np.searchsorted(
        street, np.column_stack([spans[:, 0], spans[:, 0] + 1]).astype(street.dtype)
    )
    for (first, stop), (_, start_m, end_m) in zip(runs, spans, strict=True):
        raised[first:stop] |= (start_m <= along_m[first:stop]) & (along_m[first:stop] <= end_m)
    return raised


def grid_within(polygon: shapely.Polygon, spacing_m: float) -> Floats:
    west, south, east, north = np.floor(np.array(polygon.bounds) / spacing_m)
    x, y = (np.mgrid[west : east + 1, south : north + 1].reshape(2, -1) + 0.5) * spacing_m
    return np.column_stack([x, y])[shapely.contains_xy(polygon, x, y)]


def points_on_lines(lines: Shapes, spacing_m: float) -> tuple[Floats, Floats]:
    """Sample lines evenly. Returns the points, and the length that each stands for."""
    line, along_m, length_m = stations(shapely.length(lines), spacing_m)
    return points_along(lines, line, along_m), length_m


def _sample_shape(shape: shapely.Geometry, spacing_m: float) -> tuple[Floats, Floats | float]:
    if isinstance(shape, shapely.Point):
        return shapely.get_coordinates(shape), 1.0
    if isinstance(shape, shapely.LineString):
        return points_on_lines(np.array([shape]), spacing_m)
    xy = grid_within(shape, spacing_m)
    if not len(xy):
        xy = shapely.get_coordinates(shape.representative_point())
    return xy, shape.area / STREET_WIDTH_M / len(xy)

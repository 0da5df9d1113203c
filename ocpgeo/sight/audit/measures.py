"""The audit: the rule for being seen, applied to a finished plan at every metre of street."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes
from ocpgeo.core.model.audit import (
    REASON_WORDS,
    Audit,
    FrontierAudit,
    NightAudit,
    Reason,
    Stretches,
    WidthAudit,
)
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.patterns import by_site
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.core.runtime.parallel import meanwhile
from ocpgeo.sight.audit.pruning import best_pruning
from ocpgeo.sight.audit.views import view_polygons
from ocpgeo.sight.poses.candidates import matrix_of
from ocpgeo.sight.poses.reasons import why_unreachable
from ocpgeo.sight.poses.windows import PoseRules
from ocpgeo.sight.rays.ray_kernels import NO_SCREEN
from ocpgeo.sight.rays.viewer import Eye, Points, Viewer, distance_m
from ocpgeo.sight.targets.points import Targets
from ocpgeo.sight.targets.privacy import building_points, intruding_range_m
from ocpgeo.sight.targets.surface import Surface


@dataclass(frozen=True)
class Sightings:
    """Which camera sees which point."""

    cameras: Sequence[Camera]
    matrix: sparse.csc_array  # points by cameras

    @classmethod
    def of(
        cls,
        viewer: Viewer,
        cameras: Sequence[Camera],
        points: Points,
        tolerance_deg: float = 0.0,
        avoids_closed_land: ArrayLike = False,
    ) -> "Sightings":
        seen = viewer.seen(viewer.eyes(cameras), points, tolerance_deg, avoids_closed_land)
        return cls(cameras, matrix_of(seen, len(points.xyz)))

    @classmethod
    def as_planned(
        cls, viewer: Viewer, cameras: Sequence[Camera], points: Points, rules: PoseRules
    ) -> "Sightings":
        """Find what a plan may count on, by its tolerance, night and the rule of closed land."""
        avoids_closed_land = [not camera.keeps_views for camera in cameras]
        counted_on = [camera.at_night() for camera in cameras] if rules.night else cameras
        return cls.of(viewer, counted_on, points, rules.tolerance_deg, avoids_closed_land)

    def points_of(self, camera: int) -> Ints:
        return np.asarray(self.matrix.indices[slice(*self.matrix.indptr[camera : camera + 2])])

    @cached_property
    def camera_count(self) -> Ints:
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[0])

    @cached_property
    def site(self) -> Ints:
        """The number of each camera's site, in order of their ids."""
        return np.unique([camera.site_id for camera in self.cameras], return_inverse=True)[1]

    def _by_site(self) -> sparse.csc_array:
        return by_site(self.matrix, self.site, self.site.max(initial=-1) + 1)

    @cached_property
    def site_count(self) -> Ints:
        return np.bincount(self._by_site().indices, minlength=self.matrix.shape[0])

    def needed(self, backup: Flags | bool = False) -> sparse.csc_array:
        """Make the pattern of the points that depend on each camera, and then on each site.

        A point with `backup` depends on them for its second site.
        """
        is_bare = self.site_count == 1 + np.asarray(backup)
        parts = []
        for seen, depends in (
            (self.matrix, is_bare & (self.camera_count == self.site_count)),
            (self._by_site(), is_bare),
        ):
            own = (depends[seen.indices], seen.indices.copy(), seen.indptr.copy())
            parts.append(sparse.csc_array(own, shape=seen.shape))
            parts[-1].eliminate_zeros()
        return sparse.csc_array(sparse.hstack(parts, format="csc"))

    @property
    def seen(self) -> Flags:
        return np.asarray(self.camera_count > 0)


def audit_plan(
    viewer: Viewer,
    sightings: Sightings,
    targets: Targets,
    rules: PoseRules,
    zones: Sequence[Zone],
    exact_views: Shapes | None = None,
) -> Audit:
    """Measure a plan. Each view is traced on a grid, unless the model has its `exact_views`."""
    eyes = viewer.eyes(sightings.cameras)
    unseen, seen = np.flatnonzero(~sightings.seen), targets.in_every_direction(sightings.seen)
    missed, anywhere = targets.only(unseen), replace(rules, avoids_closed_land=False, night=False)
    reason = np.full(len(targets.xyz), -1, dtype=np.int8)

    def trace() -> Shapes:
        return view_polygons(viewer, eyes, zones) if exact_views is None else exact_views

    with meanwhile(trace) as traced:
        first_seen = _stretches(targets, np.where(seen, _first_to_see(sightings), -1))
        twice = targets.in_every_direction(sightings.site_count) >= 2
        reason[unseen] = np.maximum(
            viewer.why_unseen(eyes, missed), why_unreachable(viewer, anywhere, missed, zones)
        )
        views = traced()
    reason = -targets.in_every_direction(-reason)
    return Audit(
        street_seen_m=_by_street_m(targets, seen),
        unreachable_m=float(targets.street_m[reason >= Reason.NO_SITE].sum()),
        blind=_stretches(targets, reason),
        first_seen=first_seen,
        views=views,
        camera_seen_m=sightings.matrix.T @ targets.street_m,
        camera_only_m=sightings.matrix.T @ (targets.street_m * (sightings.camera_count == 1)),
        camera_adds_m=np.bincount(first_seen.label, first_seen.length_m, len(eyes)).astype(float),
        twice_m=float(targets.street_m[twice].sum()),
        pruning=best_pruning(viewer, eyes, missed),
        zones={
            zone.name: _zone_figures(number, zone, targets, sightings)
            | _why_unwatched(number, targets, reason)
            | ({"in_view_of": _intruders(viewer, eyes, zone)} if zone.privacy else {})
            for number, zone in enumerate(zones)
        },
    )


def _by_street_m(targets: Targets, seen: Flags) -> Floats:
    on_street = targets.street >= 0
    return np.bincount(targets.street[on_street], (targets.street_m * seen)[on_street]).astype(
        float
    )


def audit_night(
    viewer: Viewer,
    cameras: Sequence[Camera],
    targets: Targets,
    zones: Sequence[Zone],
    width: WidthAudit | None,
) -> NightAudit:
    """Measure cameras whose ranges are those of their lamps."""
    sightings = Sightings.of(viewer, cameras, targets)
    return NightAudit(
        _by_street_m(targets, targets.in_every_direction(sightings.seen)),
        width,
        {zone.name: _zone_figures(n, zone, targets, sightings) for n, zone in enumerate(zones)},
    )


def audit_width(
    viewer: Viewer,
    cameras: Sequence[Camera],
    surface: Surface | None,
    centre: Targets,
    tolerance_deg: float,
    of_centre: Sightings | None = None,
) -> WidthAudit | None:
    """Measure what is seen, and what is sure, of the surface, or else of the centre lines.

    `of_centre` spares casting the sight lines to those again.
    """
    has_area = surface is not None and len(surface.points) > 0
    if surface is not None and has_area:
        points = surface.points
        size = surface.point_m2 * (np.arange(len(surface.points)) < surface.places)
    else:
        points, size = centre, centre.street_m
    if not size.sum():
        return None
    seen = of_centre if of_centre and not has_area else Sightings.of(viewer, cameras, points)
    sure = seen
    if tolerance_deg or len(viewer.scene.closed_land):
        sure = Sightings.of(viewer, cameras, points, tolerance_deg, avoids_closed_land=True)
    only_m2 = sure.matrix.T @ (size * (sure.camera_count == 1))
    return WidthAudit(
        area_m2=float(size.sum()) if has_area else None,
        seen_fraction=float(np.average(points.in_every_direction(seen.seen), weights=size)),
        sure_fraction=float(np.average(points.in_every_direction(sure.seen), weights=size)),
        tolerance_deg=tolerance_deg,
        camera_only_m2=only_m2 if has_area else np.full(len(cameras), np.nan),
    )


def audit_frontier_plan(
    viewer: Viewer,
    cameras: Sequence[Camera],
    targets: Targets,
    zones: Sequence[Zone],
    width: WidthAudit | None,
    whole: Audit,
) -> FrontierAudit:
    """Measure a plan of the frontier. What no camera can see is known from the `whole` one."""
    eyes, seen = viewer.eyes(cameras), Sightings.of(viewer, cameras, targets).seen
    reason = np.full(len(seen), -1, dtype=np.int8)
    reason[~seen] = viewer.why_unseen(eyes, targets.only(~seen))
    reason = np.where(seen, -1, np.maximum(reason, _out_of_reach(targets, whole.blind)))
    blind = _stretches(targets, -targets.in_every_direction(-reason))
    return FrontierAudit(view_polygons(viewer, eyes, zones), blind, width)


def _out_of_reach(targets: Targets, blind: Stretches) -> Ints:
    """Give each point the reason of the stretch that holds it, if no camera could see that."""
    reason = np.zeros(len(targets.street), dtype=np.int8)
    if len(blind := blind.only(blind.label >= Reason.NO_SITE)):
        blind = blind.only(np.lexsort((blind.start_m, blind.street)))
        span_m = max(targets.along_m.max(), blind.end_m.max()) + 1
        starts_m, at_m = (
            blind.street * span_m + blind.start_m,
            targets.street * span_m + targets.along_m,
        )
        own = np.searchsorted(starts_m, at_m) - 1
        is_in = (own >= 0) & (at_m < starts_m[own] + blind.length_m[own])
        reason[is_in] = blind.label[own[is_in]]
    return reason


def _first_to_see(sightings: Sightings) -> Ints:
    first = np.full(sightings.matrix.shape[0], -1, dtype=np.int32)
    for camera in np.argsort([camera.order for camera in sightings.cameras], kind="stable")[::-1]:
        first[sightings.points_of(camera)] = camera
    return first


def _stretches(targets: Targets, label: Ints) -> Stretches:
    """Join the centre line's points into runs of one label, and leave out those labelled -1."""
    order, is_start = targets.in_track_order
    is_start = is_start | (np.diff(label[order], prepend=label.dtype.type(0)) != 0)
    first, last = order[is_start], order[np.roll(is_start, -1)]
    wanted = (label[first] >= 0) & (targets.track[first] == 0)
    first, last = first[wanted], last[wanted]
    return Stretches(
        street=targets.street[first],
        start_m=targets.along_m[first] - targets.piece_m[first] / 2,
        end_m=targets.along_m[last] + targets.piece_m[last] / 2,
        label=label[first],
    )


def _zone_figures(
    number: int, zone: Zone, targets: Targets, sightings: Sightings
) -> dict[str, Any]:
    inside = shapely.intersects_xy(zone.shape, *targets.xyz[:, :2].T)
    street_m, sites = targets.street_m * inside, targets.in_every_direction(sightings.site_count)
    figures: dict[str, Any] = {
        "street_m": round(float(street_m.sum()), 1),
        "seen_m": round(float(street_m[sites >= 1].sum()), 1),
        "seen_twice_m": round(float(street_m[sites >= 2].sum()), 1),
    }
    if (own := targets.zone == number).any():
        figures["watched_fraction"] = round(float((sites[own] >= 1).mean()), 4)
    return figures


def _why_unwatched(number: int, targets: Targets, reason: Ints) -> dict[str, Any]:
    if not (own := targets.zone == number).any():
        return {}
    why, count = np.unique(reason[own & (reason >= 0)], return_counts=True)
    shares = (round(float(each / own.sum()), 4) for each in count)
    return {"unseen_fractions": dict(zip((REASON_WORDS[w] for w in why), shares, strict=True))}


def _intruders(viewer: Viewer, eyes: Sequence[Eye], zone: Zone) -> list[str]:
    """Name the cameras that see a privacy zone's ground or its buildings, and warn of them."""
    intruders, walls_xyz = [], building_points(zone, viewer.scene)
    for eye in eyes:
        range_m = intruding_range_m(eye.camera.range_m, eye.camera.px_per_m)
        near = walls_xyz[distance_m(walls_xyz, eye.xyz) <= range_m]
        framed = near[eye.margin_m(near) >= 0]
        if np.isin(viewer.blockers(eye.xyz, framed), NO_SCREEN).any():
            intruders.append(eye.camera.id)
        elif zone.shape.dwithin(shapely.Point(eye.camera.xy), range_m):
            far = replace(eye, camera=replace(eye.camera, range_m=range_m))
            (view,) = view_polygons(viewer, [far], (), for_privacy=True)
            if view.intersection(zone.shape).area > 1:
                intruders.append(eye.camera.id)
    if intruders:
        warn(
            f"The privacy zone '{zone.name}' is in view of "
            f"{counted(len(intruders), 'camera')}: {listed(intruders, 6)}. "
            "Turn or mask each one."
        )
    return intruders

"""The audit of named places: whether each is met, by which cameras, and if not, why not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.audit import IN_PIECES, REASON_WORDS, LostPlace, Readings, Reason
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.model.scene import Zone
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.reasons import why_unreachable
from ocpgeo.sight.poses.windows import PoseRules
from ocpgeo.sight.rays.viewer import Viewer
from ocpgeo.sight.targets.passages import Passages
from ocpgeo.sight.targets.places import targets_by_place
from ocpgeo.sight.targets.points import Targets

NEARLY_ALL = 0.99  # of an area, since a sliver at its edge lets nobody by
Figures = dict[str, Any]


@dataclass(frozen=True)
class PlaceAuditor:
    viewer: Viewer
    rules: PoseRules
    zones: Sequence[Zone]
    targets: Targets  # in the zones that ask to be seen
    passages: Passages | None

    def figures(self, cameras: Sequence[Camera], has_lamps: bool) -> tuple[Figures, Figures]:
        """Measure each zone that asks to be seen, by day, and by night if any camera has a lamp."""
        by_day = _Look(self, cameras)
        by_night = _Look(self, [camera.at_night() for camera in cameras]) if has_lamps else None
        day, night = {}, {}
        for number, zone in enumerate(self.zones):
            if not zone.asks_to_be_seen:
                continue
            own = targets_by_place(number, zone, self.targets)
            places = [by_day.place(number, k, points) for k, points in enumerate(own)]
            dark = [by_night.place(number, k, points) for k, points in enumerate(own) if by_night]
            for k, place in enumerate(places):
                place["met_at_night"] = dark[k]["met"] if dark else None
                fails = by_day if place["met"] is False else None
                fails = fails or (
                    by_night if self.rules.night and place["met_at_night"] is False else None
                )
                place["cause"] = fails.cause(number, k, own[k]) if fails else None
            day[zone.name] = _of_zone(zone, places) | {"places": places}
            day[zone.name] |= (
                {"buildings_without_door": len(zone.doorless)} if zone.doorless else {}
            )
            night[zone.name] = _of_zone(zone, dark)
        return day, night

    def losses(self, cameras: Sequence[Camera]) -> list[LostPlace]:
        """Find the places that depend on each camera, and then on each site."""
        look = _Look(self, [c.at_night() for c in cameras] if self.rules.night else cameras)
        return [
            LostPlace(without, str(zone.places.name[place]), zone.purpose)
            for number, zone in enumerate(self.zones)
            if zone.asks_to_be_seen
            for place, points in enumerate(targets_by_place(number, zone, self.targets))
            for without in look.needed_by(number, place, points).tolist()
        ]

    def readings(self, cameras: Sequence[Camera]) -> Readings | None:
        """Find the middle one of the spans at which each camera reads each lane."""
        if (passages := self.passages) is None:
            return None
        seen, found = Sightings.of(self.viewer, cameras, passages), []
        size = np.bincount(passages.span)
        for camera in range(len(cameras)):
            held = seen.points_of(camera)
            _, span, count = np.unique(passages.span[held], return_inverse=True, return_counts=True)
            held = held[count[span] == size[passages.span[held]]]
            for lane in np.unique(passages.lane[held]):
                own = held[passages.lane[held] == lane]
                own = own[passages.span[own] == passages.span[own[len(own) // 2]]]
                zone = self.zones[passages.zone[own[0]]]
                name = zone.places.name[passages.place[own[0]]]
                found.append((camera, passages.xyz[own].mean(axis=0), zone.purpose, name))
        return Readings(*map(np.array, zip(*found, strict=True))) if found else None


def _of_zone(zone: Zone, places: list[Figures]) -> Figures:
    """Sum up a zone. A required one in which there is nothing to see is not met."""
    verdicts = [place["met"] for place in places if place["met"] is not None]
    met = all(verdicts) if verdicts else False if zone.required else None
    counts = ("passages", "passages_read") if zone.purpose else ()
    return {"met": met} | {key: sum(place[key] for place in places) for key in counts}


@dataclass(frozen=True)
class _Look:
    """What some cameras see of the places."""

    auditor: PlaceAuditor
    cameras: Sequence[Camera]

    def _of(self, points: Targets) -> Sightings:
        return Sightings.of(self.auditor.viewer, self.cameras, points)

    @cached_property
    def _points(self) -> Sightings:
        return self._of(self.auditor.targets)

    @cached_property
    def _lanes(self) -> Sightings:
        passages = self.auditor.passages
        assert passages is not None
        return Sightings(self.cameras, passages.lanes_met(self._of(passages).matrix))

    @cached_property
    def _by_row(self) -> dict[bool, sparse.csr_array]:
        """Which cameras see each point, or under True, read each lane."""
        lanes = self._lanes if self.auditor.passages else self._points
        return {False: self._points.matrix.tocsr(), True: lanes.matrix.tocsr()}

    def _lanes_of(self, zone: int, place: int) -> tuple[Ints, Ints, Flags]:
        """List a place's lanes and the passage of each, and mark those that are read as asked."""
        if self.auditor.passages is None:
            return np.empty(0, int), np.empty(0, int), np.empty(0, bool)
        lanes = self.auditor.passages.lanes
        own = np.flatnonzero((lanes.zone == zone) & (lanes.place == place))
        return own, lanes.passage[own], self._lanes.site_count[own] > lanes.backup[own]

    def _is_seen(self, points: Ints) -> Flags:
        return np.asarray(self._points.site_count[points] > self.auditor.targets.backup[points])

    def place(self, number: int, place: int, points: Ints) -> Figures:
        """Measure one place. Whether it is met is None if nothing there can be asked of it."""
        zone = self.auditor.zones[number]
        figures: Figures = {"name": str(zone.places.name[place])}
        figures["door"] = bool(zone.places.is_door[place])
        lanes, passage, is_read = self._lanes_of(number, place)
        if zone.purpose:
            figures["passages"] = len(np.unique(passage))
            figures["passages_read"] = len(np.setdiff1d(passage, passage[~is_read]))
        if is_passed := bool(zone.places.is_passed[place]):
            figures["met"] = bool(is_read.all()) if len(lanes) else None
        else:
            share = float(self._is_seen(points).mean()) if len(points) else None
            figures["seen_fraction"] = share and round(share, 4)
            figures["met"] = None if share is None else share >= NEARLY_ALL
        rows = self._by_row[is_passed][lanes if is_passed else points]
        camera, count = np.unique(rows.indices, return_counts=True)
        most_first = camera[np.argsort(-count, kind="stable")]
        return figures | {"cameras": [self.cameras[k].id for k in most_first]}

    @cached_property
    def _needed(self) -> dict[bool, sparse.csr_array]:
        """On which cameras and sites each point depends, or under True, each lane."""
        needed = {False: self._points.needed(self.auditor.targets.backup).tocsr()}
        if passages := self.auditor.passages:
            needed[True] = self._lanes.needed(passages.lanes.backup).tocsr()
        return needed

    def needed_by(self, number: int, place: int, points: Ints) -> Ints:
        """List the cameras and sites without which a lane, or more than a sliver, is missed."""
        is_passed = bool(self.auditor.zones[number].places.is_passed[place])
        if not len(rows := self._lanes_of(number, place)[0] if is_passed else points):
            return rows
        without, count = np.unique(self._needed[is_passed][rows].indices, return_counts=True)
        return np.asarray(without[count > (0 if is_passed else (1 - NEARLY_ALL) * len(rows))])

    def cause(self, number: int, place: int, points: Ints) -> str:
        """Name the main reason for which a place is not met."""
        passages = self.auditor.passages
        if passages is None or not self.auditor.zones[number].places.is_passed[place]:
            reasons = self._reasons(self.auditor.targets.only(points[~self._is_seen(points)]))
        else:
            lanes, _, is_read = self._lanes_of(number, place)
            unread = (passages.only(passages.lane == lane) for lane in lanes[~is_read])
            reasons = np.array([_of_lane(lane.span, self._reasons(lane)) for lane in unread])
        # What no camera could mend matters more than what another would.
        reasons = reasons[reasons >= Reason.NO_SITE] if reasons.max() >= Reason.NO_SITE else reasons
        commonest = int(np.bincount(reasons + 1).argmax()) - 1
        return IN_PIECES if commonest < 0 else REASON_WORDS[commonest]

    def _reasons(self, points: Targets) -> Ints:
        """Find why each point is not seen. -1 where it is."""
        viewer, rules = self.auditor.viewer, replace(self.auditor.rules, avoids_closed_land=False)
        reasons = np.maximum(
            viewer.why_unseen(viewer.eyes(self.cameras), points),
            why_unreachable(viewer, rules, points, self.auditor.zones),
        )
        return np.where(self._of(points).seen, -1, reasons)


def _of_lane(span: Ints, reasons: Ints) -> int:
    """Pick the reason of the span that comes nearest to being read."""
    worst = np.maximum.reduceat(reasons, np.unique(span, return_index=True)[1])
    for among in (worst < 0, worst < Reason.NO_SITE, worst < Reason.PRIVATE):
        if among.any():
            return int(worst[among].max())
    return int(worst.min())

"""Journeys as the rows of a search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Selection, ranks_within, starts_of
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.routes.offer import Offer
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.search.rows import Rows
from ocpgeo.planners.travel.watch import Spans
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.candidates import Candidates


@dataclass(frozen=True)
class JourneyRows(Rows):
    """A camera meets a journey if it sees the whole of a span that the journey passes."""

    weight: Floats
    backup: Flags
    middle_xy: Floats
    passed: sparse.csr_array  # rows by spans
    spans: Spans
    offer: Offer

    @classmethod
    def of(cls, offer: Offer, *, measured: bool) -> Self:
        """List the journeys of the plan's modes, either those to plan on or the others."""
        passed, spans, weights, places = [], [], [], []
        for watch in offer.watches:
            travel = watch.travel
            demand = travel.demands[watch.mode]
            journeys = demand.measured if measured else demand.planned
            pattern, own, weight = watch.passing(journeys)
            middle = journeys.steps[(journeys.starts[:-1] + journeys.starts[1:]) // 2] // 2
            xy = travel.ways.xy[travel.ways.segments.ends[middle, 0]]
            passed.append(pattern)
            spans.append(own)
            weights.append(weight * travel.mode_weights[watch.mode])
            places.append(np.tile(xy, (len(watch.lanes), 1)))
        weight = np.concatenate(weights)
        weight, backup = weight / (weight.sum() or 1), np.zeros(len(weight), dtype=bool)
        pattern = sparse.csr_array(sparse.block_diag(passed, format="csr"))
        return cls(weight, backup, np.vstack(places), pattern, offer.joined_spans(spans), offer)

    @property
    def xy(self) -> Floats:
        return self.middle_xy

    def only(self, keep: Selection) -> Self:
        rows = np.arange(len(self))[keep]
        own = self.weight[rows], self.backup[rows], self.middle_xy[rows], self.passed[rows]
        return type(self)(*own, self.spans, self.offer)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        weight, backup, xy = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("weight", "backup", "middle_xy")
        )
        passed = sparse.vstack([part.passed for part in parts], format="csr")
        return cls(weight, backup, xy, passed, parts[0].spans, parts[0].offer)

    @cached_property
    def meeting(self) -> PoseSets:
        return self.offer.seeing.common(self.spans).union(self.passed)

    def candidates(self, hardware: Hardware, sites: Sequence[int] | None) -> Candidates:
        poses, chosen = self.offer.poses, self.meeting.undominated()
        chosen = np.setdiff1d(chosen, self.offer.earlier)  # which are not in order of site
        chosen = chosen if sites is None else chosen[np.isin(poses.site[chosen], sites)]
        return Candidates(poses.only(chosen), self.meeting.matrix(chosen))

    def seen_by(self, hardware: Hardware, cameras: Sequence[Camera]) -> Sightings:
        sizes = np.where(self.spans[:, 0] < 0, 0, np.diff(self.spans).ravel() + 1)
        span, rank = ranks_within(sizes)
        given = np.ones(len(span), np.int32), self.spans[span, 0] + rank, starts_of(sizes)
        holds = sparse.csr_array(given, shape=(len(sizes), len(self.offer.points)))
        seen = sparse.csc_array(holds @ self.offer.sightings(hardware, cameras).matrix)
        seen.data = seen.data == sizes[seen.indices]
        seen.eliminate_zeros()
        met = sparse.csc_array(self.passed @ seen)
        met.sort_indices()
        return Sightings(cameras, met)

    def described(self, hardware: Hardware) -> Features:
        drawn = super().described(hardware)
        return Features(drawn.geometry, drawn.fields | {"kind": np.full(len(self), "journey")})

    def reachable(self, hardware: Hardware) -> Flags:
        return self.meeting.blocks > 0

"""One mode's tripwires as cameras watch them, for presence or to read faces or plates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints, starts_of
from ocpgeo.core.geometry.rays import cross
from ocpgeo.core.model.mesh import Mesh
from ocpgeo.core.model.travel import Journeys, Travel
from ocpgeo.planners.district import District
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.targets.checkpoints import Checks, checks_of
from ocpgeo.travel.guarantees import cordon_inside
from ocpgeo.travel.maze import Gates

PURPOSES = {"drive": "plates", "walk": "faces"}
_LANES = np.array([1, 3, 5]) / 6  # across a way: where those go who are to be read

# (n, 2): the first and last checkpoint of a stretch of tripwire. -1 where there is none.
Spans = Ints


@dataclass(frozen=True)
class InView:
    """What some cameras are sure to see of the checkpoints, and of the ground between them."""

    is_seen: Flags
    goes_on: Flags  # one camera sees both this point and the next

    @classmethod
    def of(cls, sightings: Sightings) -> "InView":
        points, starts = sightings.matrix.indices, sightings.matrix.indptr
        is_next = np.diff(points, append=-1) == 1
        is_next[starts[1:][np.diff(starts) > 0] - 1] = False
        goes_on = np.zeros(sightings.matrix.shape[0], dtype=bool)
        goes_on[points[is_next]] = True
        return cls(sightings.seen, goes_on)

    def shuts(self, spans: Spans) -> Flags:
        """Mark the spans that are seen from end to end, by one camera or several that overlap."""
        first, last = spans.T
        breaks = starts_of(~self.goes_on)
        return np.asarray(np.append(self.is_seen, False)[first] & (breaks[last] == breaks[first]))

    def left_open(self, spans: Spans) -> Spans:
        """Shorten spans that are not shut, by what is seen at their ends."""
        breaks, left = np.flatnonzero(~self.goes_on), spans.copy()
        first, last = spans[is_long := spans[:, 1] > spans[:, 0]].T
        left[is_long, 0] = breaks[np.searchsorted(breaks, first)]
        left[is_long, 1] = breaks[np.searchsorted(breaks, last) - 1] + 1
        return left


@dataclass(frozen=True)
class Watch:
    district: District
    mode: str
    is_read: bool

    @property
    def travel(self) -> Travel:
        assert self.district.travel is not None
        return self.district.travel

    @cached_property
    def mesh(self) -> Mesh:
        return self.travel.meshes()[self.mode]

    @cached_property
    def checks(self) -> Checks:
        purpose = PURPOSES[self.mode] if self.is_read else None
        return checks_of(self.district.scene, self.mesh.tripwires, self.mesh.spacing_m, purpose)

    @cached_property
    def gates(self) -> tuple[Gates, Spans]:
        """A gate for each tripwire, or for faces one in each direction, and the span of each."""
        wires, checks = self.mesh.tripwires, self.checks
        gates = Gates(wires.cells, np.full(len(wires), checks.is_two_way), wires.middle_xy)
        first, count = checks.first[:, 0], checks.count
        if not checks.is_two_way:
            gates = Gates.joined([gates, replace(gates, cells=wires.cells[:, ::-1])])
            first, count = checks.first.T.ravel(), np.tile(count, 2)
        return gates, np.where(count[:, None] > 0, np.column_stack([first, first + count - 1]), -1)

    @property
    def cordon_ends(self) -> tuple[Flags, Flags]:
        """Mark the cells on the area's edge, and those of the cordon's inside."""
        inside = enclosed_by_cordon(self.district)
        shapely.prepare(inside)
        return self.mesh.entry >= 0, shapely.intersects(inside, self.mesh.cells)

    @cached_property
    def lanes(self) -> list[tuple[Ints, Spans]]:
        """For each lane, the steps that cross a tripwire and the span that sees them there.

        Presence has one lane, as wide as the way. Each crossing is listed forward, then backward.
        """
        crossings, checks = self.mesh.crossings, self.checks
        wire, most = crossings.tripwire, checks.count[crossings.tripwire, None] - 1
        rank = (crossings.across_m - checks.start_m[wire, None]) / checks.step_m[wire, None].clip(
            1e-9
        )
        rank = np.clip(rank, 0, most.clip(0))
        parts = [rank]
        if self.is_read:  # lanes are counted from the way's left, whichever way a tripwire is drawn
            wires = self.mesh.tripwires.ends_xy[wire]
            is_turned = (
                cross(self.travel.ways.offsets[crossings.segment], wires[:, 1] - wires[:, 0]) > 0
            )
            shares = np.where(is_turned, 1 - _LANES[:, None], _LANES[:, None])
            parts = [
                np.tile((rank[:, 0] + s * (rank[:, 1] - rank[:, 0]))[:, None], 2) for s in shares
            ]
        side = np.concatenate([~crossings.is_forward, crossings.is_forward]).astype(int)
        first = checks.first[np.tile(wire, 2), side, None]
        step = np.concatenate([2 * crossings.segment, 2 * crossings.segment + 1])
        found = []
        for part in parts:
            ends = np.column_stack([np.floor(part[:, 0]), np.ceil(part[:, 1])]).astype(np.int64)
            found.append(
                (step, np.where(np.tile(most, (2, 1)) < 0, -1, first + np.tile(ends, (2, 1))))
            )
        return found

    def passing(self, journeys: Journeys) -> tuple[sparse.csr_array, Spans, Floats]:
        """Make the matrix of journeys, lane after lane, by the spans that each passes.

        Also returns those spans, and the rows' weights.
        """
        steps = 2 * len(self.travel.ways.segments)
        taken = _pattern(journeys.of_step, journeys.steps, (len(journeys), steps))
        spans, number = np.unique(
            np.vstack([s for _, s in self.lanes]), axis=0, return_inverse=True
        )
        numbers = np.split(number.ravel(), len(self.lanes))
        rows = [
            taken @ _pattern(step, own, (steps, len(spans)))
            for (step, _), own in zip(self.lanes, numbers, strict=True)
        ]
        weight = np.tile(journeys.weight, len(rows)) / len(rows)
        return sparse.vstack(rows, format="csr"), spans, weight

    def share_met(self, journeys: Journeys, in_view: InView) -> Floats:
        """Find, for each journey, the share of its lanes in which a camera meets it."""
        met = np.zeros(len(journeys))
        for step, spans in self.lanes:
            is_met = np.zeros(2 * len(self.travel.ways.segments), dtype=bool)
            is_met[step[in_view.shuts(spans)]] = True
            met += np.bincount(journeys.of_step[is_met[journeys.steps]], minlength=len(met)) > 0
        return met / len(self.lanes)


def _pattern(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)


def enclosed_by_cordon(district: District) -> shapely.Geometry:
    """Draw the cordon's inside. It is empty if its zone lies elsewhere, or the area is small."""
    travel = district.travel
    assert travel is not None
    if travel.cordon is not None:
        return next((z.shape for z in district.zones if z.name == travel.cordon), shapely.Polygon())
    gates_xy = travel.ways.xy[travel.ways.is_entry] if travel.is_surveyed else None
    return cordon_inside(district.area.outline, gates_xy)

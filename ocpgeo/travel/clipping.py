"""Making recorded trips fit to be matched: without wild fixes, thinned, and cut to the area."""

from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, ranks_within
from ocpgeo.core.model.tracks import Fixes, changes
from ocpgeo.travel.routing_kernels import spaced_out

JUMP_M = 1_000.0
_SPACING_M = 25.0  # closer fixes tell more of their noise than of the route
_WOBBLE_M = 80.0  # a trip that is outside for less than this has not left, but is noisy
_SPIKE_M = 300.0
_SPIKE_RATIO = 3.0  # of the shorter leg to a wild fix, against the way past it


@dataclass(frozen=True)
class Sightings(ArrayTable):
    """The fixes within the area, and the points at which their trips cross its edge."""

    xy: Floats
    trip: Ints
    visit: Ints  # rises whenever a trip or a part of one starts, or comes back into the area
    is_on_edge: Flags
    after_jump: Flags  # it lies on, or ends, a leg of over `JUMP_M`


def clipped(fixes: Fixes, outline: shapely.Geometry) -> Sightings:
    fixes = fixes.only(spaced_out(np.ascontiguousarray(fixes.xy), fixes.follows, _SPACING_M))
    fixes = fixes.only(~_are_spikes(fixes))
    leg, ends_xy = _pieces_inside(fixes, outline)
    leg_m = np.hypot(*np.diff(fixes.xy, axis=0, prepend=fixes.xy[:1]).T)
    run_m = np.cumsum(leg_m)[leg - 1, None] + _along_m(fixes, leg, ends_xy)
    starts_visit = changes([np.cumsum(~fixes.follows)[leg]])
    starts_visit[1:] |= run_m[1:, 0] - run_m[:-1, 1] > _WOBBLE_M
    is_cut = (ends_xy != np.stack([fixes.xy[leg - 1], fixes.xy[leg]], axis=1)).any(axis=2)
    is_on_edge = is_cut & np.column_stack([starts_visit, np.roll(starts_visit, -1)])
    # Each piece gives its end, and the first of a visit its start too.
    piece, rank = ranks_within(1 + starts_visit)
    end = rank + ~starts_visit[piece]
    return Sightings(
        xy=ends_xy[piece, end],
        trip=fixes.trip[leg][piece],
        visit=np.cumsum(starts_visit, dtype=np.int64)[piece],
        is_on_edge=is_on_edge[piece, end],
        after_jump=leg_m[leg][piece] > JUMP_M,
    )


def _pieces_inside(fixes: Fixes, outline: shapely.Geometry) -> tuple[Ints, Floats]:
    """Cut the legs to the area. Returns, in order, the fix that each leads to, and its ends."""
    shapely.prepare(outline)
    leg = np.flatnonzero(fixes.follows)
    ends_xy = np.stack([fixes.xy[leg - 1], fixes.xy[leg]], axis=1)
    west, south, east, north = outline.bounds
    overlaps = (ends_xy.max(axis=1) >= (west, south)) & (ends_xy.min(axis=1) <= (east, north))
    is_near = overlaps.all(axis=1)
    lines = shapely.linestrings(ends_xy[is_near])
    is_cut = ~shapely.covers(outline, lines)
    lines[is_cut] = shapely.intersection(lines[is_cut], outline)
    pieces, owner = shapely.get_parts(lines, return_index=True)
    is_long = shapely.length(pieces) > 0
    leg = leg[is_near][owner[is_long]]
    corners = (shapely.get_point(pieces[is_long], end) for end in (0, -1))
    ends_xy = np.stack([shapely.get_coordinates(each) for each in corners], axis=1)

    along_m = _along_m(fixes, leg, ends_xy)
    is_back = along_m[:, 0] > along_m[:, 1]
    ends_xy[is_back] = ends_xy[is_back, ::-1]
    order = np.lexsort((along_m.min(axis=1), leg))
    return leg[order], ends_xy[order]


def _along_m(fixes: Fixes, leg: Ints, ends_xy: Floats) -> Floats:
    return np.asarray(np.linalg.norm(ends_xy - fixes.xy[leg - 1, None], axis=2))


def _are_spikes(fixes: Fixes) -> Flags:
    """Mark each lone fix that lies far from the two beside it, which are near each other."""
    leg_m = np.hypot(*np.diff(fixes.xy, axis=0).T) * fixes.follows[1:]
    past_m = np.hypot(*(fixes.xy[2:] - fixes.xy[:-2]).T)
    is_spike = np.zeros(len(fixes.xy), dtype=bool)
    is_spike[1:-1] = np.minimum(leg_m[1:], leg_m[:-1]) > np.maximum(_SPIKE_RATIO * past_m, _SPIKE_M)
    # A trip of three fixes is a line that was drawn out and back.
    goes_on = np.roll(fixes.follows, 1) | np.roll(fixes.follows, -2)
    return is_spike & goes_on

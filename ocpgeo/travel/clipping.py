"""Making recorded trips fit to be matched: without wild fixes, thinned, and cut to the area."""

from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, ranks_within
from ocpgeo.core.model.tracks import Fixes, changes
from ocpgeo.travel.routing_kernels import spaced_out

JUMP_M = 1_000.0
_SPACING_M = 25.0  # closer fixes tell more of their noise than of the route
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
    shapely.prepare(outline)
    leg = np.flatnonzero(fixes.follows)
    ends_xy = np.stack([fixes.xy[leg - 1], fixes.xy[leg]], axis=1)
    west, south, east, north = outline.bounds
    is_near = (ends_xy.max(axis=1) >= (west, south)) & (ends_xy.min(axis=1) <= (east, north))
    leg = leg[is_near.all(axis=1)]
    lines = shapely.linestrings(ends_xy[is_near.all(axis=1)])
    is_cut = ~shapely.covers(outline, lines)
    lines[is_cut] = shapely.intersection(lines[is_cut], outline)
    pieces, owner = shapely.get_parts(lines, return_index=True)
    is_long = shapely.length(pieces) > 0
    leg = leg[owner[is_long]]
    ends_xy = shapely.get_coordinates(pieces[is_long]).reshape(-1, 2, 2)

    along_m = np.linalg.norm(ends_xy - fixes.xy[leg - 1, None], axis=2)
    is_back = along_m[:, 0] > along_m[:, 1]
    ends_xy[is_back] = ends_xy[is_back, ::-1]
    order = np.lexsort((along_m.min(axis=1), leg))
    leg, ends_xy = leg[order], ends_xy[order]
    is_on_edge = (ends_xy != np.stack([fixes.xy[leg - 1], fixes.xy[leg]], axis=1)).any(axis=2)
    starts_visit = is_on_edge[:, 0] | changes([leg - np.arange(len(leg))])
    # Each piece gives its end, and the first of a visit its start too.
    piece, rank = ranks_within(1 + starts_visit)
    end = rank + ~starts_visit[piece]
    leg_m = np.hypot(*(fixes.xy[leg] - fixes.xy[leg - 1]).T)
    return Sightings(
        xy=ends_xy[piece, end],
        trip=fixes.trip[leg][piece],
        visit=np.cumsum(starts_visit)[piece],
        is_on_edge=is_on_edge[piece, end],
        after_jump=leg_m[piece] > JUMP_M,
    )


def _are_spikes(fixes: Fixes) -> Flags:
    """Mark each lone fix that lies far from the two beside it, which are near each other."""
    leg_m = np.hypot(*np.diff(fixes.xy, axis=0).T) * fixes.follows[1:]
    past_m = np.hypot(*(fixes.xy[2:] - fixes.xy[:-2]).T)
    is_spike = np.zeros(len(fixes.xy), dtype=bool)
    is_spike[1:-1] = np.minimum(leg_m[1:], leg_m[:-1]) > np.maximum(_SPIKE_RATIO * past_m, _SPIKE_M)
    # A trip of three fixes is a line that was drawn out and back.
    goes_on = np.roll(fixes.follows, 1) | np.roll(fixes.follows, -2)
    return is_spike & goes_on

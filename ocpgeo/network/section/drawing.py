"""Drawing cross-sections as polygons: a strip along each run, and a patch where runs meet."""

from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.lines import normals_along, parts_of_lines, points_along
from ocpgeo.core.geometry.polygons import repaired
from ocpgeo.core.geometry.rays import cross, heading, to_left
from ocpgeo.core.model.roadway import LEFT, RIGHT, Profile
from ocpgeo.network.section.runs import Runs

_ARM_M = 6.0  # the direction in which a road leaves a node is taken over this distance
_FARTHEST_CORNER_M = 25.0
_FLATTEST_CORNER = np.radians(130)  # a wider angle is a bend in one road, which has no corner
_STRAIGHT_M = 0.6  # an arm that strays further from its direction would leave a corner in the air
_CURVE = np.linspace(0, 1, 5)[None, :, None]  # the points that draw one corner


def strips(runs: Runs, knots: Profile, width_m: Floats, drawn: Flags) -> tuple[Shapes, Ints]:
    """Draw a polygon for each unbroken row of `drawn` knots. Also returns the run of each.

    `width_m` gives each knot's distance to the left and the right side.
    """
    # A strip runs on to the first knot that is not drawn, so that it leaves no gap there.
    joins = (np.diff(knots.line) == 0) & (drawn[1:] | drawn[:-1])
    first = np.flatnonzero(np.diff(joins, prepend=False) & joins)
    last = np.flatnonzero(np.diff(joins, append=False) & joins) + 1
    run, polygons = knots.line[first], shapes([None] * len(first))

    even = (last - first == 1) & (width_m[first] == width_m[last]).all(axis=1)
    lines = parts_of_lines(
        runs.lines, run[even], knots.along_m[first[even]], knots.along_m[last[even]]
    )
    polygons[even] = _even_strips(lines, width_m[first[even]])

    xy = points_along(runs.lines, knots.line, knots.along_m)
    normal = normals_along(runs.lines, knots.line, knots.along_m)
    left, right = xy + normal * width_m[:, [LEFT]], xy - normal * width_m[:, [RIGHT]]
    for number in np.flatnonzero(~even):
        own = slice(first[number], last[number] + 1)
        quads = np.stack([left[own][:-1], left[own][1:], right[own][1:], right[own][:-1]], axis=1)
        whole = shapely.union_all(shapely.convex_hull(shapely.multipoints(quads)))
        polygons[number] = whole.simplify(0.02)
    return polygons, run


def beyond_ends(runs: Runs, knots: Profile, track_m: Floats) -> Shapes:
    """Draw the ground just past each dead end, where a road goes on as a gate, ramp or turning.

    Its cycle tracks, whose widths `track_m` gives for each run, go on with it.
    """
    run, at_end = np.nonzero(np.bincount(runs.ends.ravel())[runs.ends] == 1)
    along_m = runs.length_m[run] * at_end
    xy = points_along(runs.lines, run, along_m)
    onward = to_left(normals_along(runs.lines, run, along_m)) * np.where(at_end, -1, 1)[:, None]
    lines = shapely.linestrings(np.stack([xy, xy + _ARM_M * onward], axis=1))
    kerb_m = knots.at(run, along_m).kerb_m
    width_m = np.where(track_m[run] > 0, kerb_m + track_m[run], kerb_m.min(axis=1, keepdims=True))
    return _even_strips(lines, np.where(at_end[:, None], width_m, width_m[:, ::-1]))


def _even_strips(lines: Shapes, width_m: Floats) -> Shapes:
    polygons = shapely.buffer(lines, width_m.min(axis=1), quad_segs=3, cap_style="flat")
    lopsided = np.flatnonzero(width_m[:, LEFT] != width_m[:, RIGHT])
    left_m, right_m = width_m[lopsided].T
    wider = shapely.buffer(
        lines[lopsided],
        np.where(left_m > right_m, left_m, -right_m),
        quad_segs=3,
        single_sided=True,
    )
    polygons[lopsided] = shapely.union(repaired(polygons[lopsided]), repaired(wider))
    return np.asarray(polygons)


@dataclass(frozen=True)
class Arms(ArrayTable):
    """The ends of runs, sorted by node and then anticlockwise. Sides are as seen from the node."""

    node: Ints
    run: Ints
    xy: Floats
    angle: Floats
    knot: Ints  # of the profile, at the node
    is_reversed: Flags

    @classmethod
    def of(cls, runs: Runs, knots: Profile, chosen: Flags) -> "Arms":
        """List the ends of the chosen runs, at the nodes where two or more of them meet."""
        run = np.repeat(np.flatnonzero(chosen), 2)
        at_end, length_m = np.arange(len(run)) % 2 == 1, runs.length_m[run]
        arm_m = np.minimum(_ARM_M, length_m)
        xy = points_along(runs.lines, run, length_m * at_end)
        east, north = (
            points_along(runs.lines, run, np.where(at_end, length_m - arm_m, arm_m)) - xy
        ).T
        knot = np.searchsorted(knots.line, run + at_end) - at_end
        node = runs.ends[chosen].ravel()
        arms = cls(node, run, xy, np.arctan2(north, east), knot, at_end)
        arms = arms.only(np.bincount(node)[node] > 1)
        return arms.only(np.lexsort((arms.angle, arms.node)))

    @property
    def following(self) -> Ints:
        """The next arm anticlockwise at the same node."""
        after = np.arange(len(self)) + 1
        is_last = after == np.searchsorted(self.node, self.node, side="right")
        return np.where(is_last, np.searchsorted(self.node, self.node), after)


def _stray_m(runs: Runs, arms: Arms, reach_m: Floats) -> Floats:
    """Measure how far each arm has left its own direction, this far from its node."""
    length_m = runs.length_m[arms.run]
    reach_m = np.clip(reach_m, 0, length_m)
    xy = points_along(runs.lines, arms.run, np.where(arms.is_reversed, length_m - reach_m, reach_m))
    return np.abs(cross(heading(arms.angle), xy - arms.xy))


def junction_patches(
    runs: Runs, arms: Arms, width_m: Floats, radius_m: Floats
) -> tuple[Shapes, Ints, Floats]:
    """Draw the polygon that joins the strips at each node, with its corners rounded.

    `radius_m` is each run's kerb radius; a corner takes the smaller of its two. Returns the
    polygons, the number of each arm's polygon, and the middle of each arm's corner or NaN.
    """
    after = arms.following
    sides_m = np.where(arms.is_reversed[:, None], width_m[arms.knot, ::-1], width_m[arms.knot])
    own_m, next_m = sides_m[:, LEFT], sides_m[after, RIGHT]
    gap = (arms.angle[after] - arms.angle) % (2 * np.pi)
    ahead, next_ahead = heading(arms.angle), heading(arms.angle[after])

    # The two kerbs meet this far along each arm. A sharp fork ends in a small nose.
    sine, cosine = np.maximum(np.sin(gap), 1e-6), np.cos(gap)
    meets_m = np.column_stack([next_m + own_m * cosine, own_m + next_m * cosine]) / sine[:, None]
    radius_m = np.minimum(radius_m[arms.run], radius_m[arms.run[after]])
    radius_m = radius_m * np.clip(gap / (np.pi / 2), 0, 1) ** 2
    tangent_m = radius_m / np.maximum(np.tan(np.minimum(gap, 3) / 2), 1e-6)
    room_m = (
        runs.length_m[np.column_stack([arms.run, arms.run[after]])] + sides_m.min(axis=1)[:, None]
    )
    tangent_m = np.minimum(
        tangent_m, (np.minimum(room_m, _FARTHEST_CORNER_M) - meets_m).min(axis=1)
    )
    is_rounded = (gap < _FLATTEST_CORNER) & (tangent_m > 0) & (meets_m.min(axis=1) + tangent_m > 0)

    for arm, reach_m in zip(
        (np.arange(len(arms)), after), (meets_m + tangent_m[:, None]).T, strict=True
    ):
        is_rounded &= _stray_m(runs, arms.only(arm), reach_m) <= _STRAIGHT_M

    corner = (meets_m[:, [0]] * ahead + own_m[:, None] * to_left(ahead))[:, None]
    starts, ends = (tangent_m[:, None, None] * each[:, None] for each in (ahead, next_ahead))
    rounded = corner + (1 - _CURVE) ** 2 * starts + _CURVE**2 * ends
    # Elsewhere an arc closes the wedge that two square ends leave on the outside of a bend.
    clear = np.minimum(np.pi / 4, gap / 2)
    sweep = (arms.angle + clear)[:, None] + (gap - 2 * clear)[:, None] * _CURVE[:, :, 0]
    arc = 0.98 * np.minimum(own_m, next_m)[:, None, None] * heading(sweep)
    ring = arms.xy[:, None] + np.where(is_rounded[:, None, None], rounded, arc)

    patch = np.unique(arms.node, return_inverse=True)[1]
    if not len(patch):
        return shapes([]), patch, np.empty((0, 2))
    rings = shapely.linearrings(ring.reshape(-1, 2), indices=np.repeat(patch, _CURVE.size))
    polygons = shapely.simplify(repaired(shapely.polygons(rings)), 0.05)
    return polygons, patch, np.where(is_rounded[:, None], ring[:, _CURVE.size // 2], np.nan)

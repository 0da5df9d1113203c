"""Why no allowed camera could see a point."""

from collections.abc import Sequence

import numpy as np
import shapely

from ocpgeo.core.arrays import Ints, batches
from ocpgeo.core.model.audit import Reason
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.poses.windows import PoseRules, windows_at
from ocpgeo.sight.rays.ray_kernels import CLEAR, FOLIAGE
from ocpgeo.sight.rays.viewer import Points, Viewer, distance_m

_LEAST_TURNS, _MOST_SITES_A_TURN, _SITES_AT_ONCE = 16, 4000, 250


def why_unreachable(
    viewer: Viewer, rules: PoseRules, points: Points, zones: Sequence[Zone]
) -> Ints:
    """For each point, why no allowed camera sees it; 0 if one does."""
    reason = np.full(len(points.xyz), Reason.NO_SITE, dtype=np.int8)
    if not len(reason):
        return reason
    reason[viewer.in_solid(points.xyz)] = Reason.INDOORS
    for zone in zones:
        if zone.privacy:
            reason[shapely.intersects_xy(zone.shape, *points.xyz[:, :2].T)] = Reason.PRIVATE
    open_question = reason == Reason.NO_SITE
    range_m = rules.range_m
    some_pose_shows = rules.can_face_anything

    minded = points.avoids_closed_land & rules.avoids_closed_land

    def lines_from(sites: Ints) -> Ints:
        lines = viewer.lines_around(rules.eyes_xyz[sites], points, range_m, open_question, minded)
        lines[0] = sites[lines[0]]
        away_m = distance_m(points.xyz[lines[1]], rules.eyes_xyz[lines[0]])
        return lines[:, away_m <= rules.limits_m(points, lines[1])]

    def look_from(sites: Ints) -> None:
        parts = [sites[some] for some in batches(len(sites), _SITES_AT_ONCE)]
        site, near, verdict = np.hstack(parallel_map(lines_from, parts, batch=1))
        for why, which in (
            (Reason.HIDDEN, near),
            (Reason.HIDDEN_BY_FOLIAGE, near[verdict == FOLIAGE]),
        ):
            reason[which] = np.maximum(reason[which], why)
        site, clear = site[verdict == CLEAR], near[verdict == CLEAR]
        if points.has_readings:
            reason[clear] = np.maximum(reason[clear], Reason.NO_ANGLE)
            is_legible = points.can_be_read(clear, rules.eyes_xyz[site])
            site, clear = site[is_legible], clear[is_legible]
        reason[clear] = Reason.PRIVATE if len(rules.private.xyz) else Reason.NO_POSE
        # Below the horizon, the ladder of tilts leaves no gap, so the windows need no listing.
        shown = clear[(points.xyz[clear, 2] < rules.eyes_xyz[site, 2]) & some_pose_shows]
        reason[shown], open_question[shown] = 0, False
        site, clear = site[open_question[clear]], clear[open_question[clear]]
        starts = np.flatnonzero(np.diff(site, prepend=-1))
        for one, own in zip(site[starts].tolist(), np.split(clear, starts[1:]), strict=False):
            for windows in windows_at(viewer, rules, one, points, own[open_question[own]]):
                reason[shown := windows.held], open_question[shown] = 0, False

    # Each turn takes sites from all over. The first settle most points, and leave little to cast.
    _, every = points.buckets, np.random.default_rng(0).permutation(len(rules.eyes_xyz))
    for some in batches(len(every), min(len(every) // _LEAST_TURNS + 1, _MOST_SITES_A_TURN)):
        look_from(every[some])
    return reason

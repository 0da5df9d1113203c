"""Why no allowed camera could see a point."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.audit import Reason
from ocpgeo.core.model.scene import Zone
from ocpgeo.sight.poses.windows import PoseRules, windows_at
from ocpgeo.sight.rays.ray_kernels import CLEAR, FOLIAGE
from ocpgeo.sight.rays.viewer import Points, Viewer, distance_m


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

    def look_from(sites: Sequence[int]) -> None:
        for site in sites:
            eye = rules.eyes_xyz[site]
            near = points.near(eye, range_m)
            if not len(near := near[open_question[near]]):
                continue
            near = near[distance_m(points.xyz[near], eye) <= rules.limits_m(points, near)]
            verdict = rules.verdicts(viewer, site, points, near)
            clear = near[verdict == CLEAR]
            hidden = np.where(verdict == FOLIAGE, Reason.HIDDEN_BY_FOLIAGE, Reason.HIDDEN)
            reason[near] = np.maximum(reason[near], hidden)
            if points.has_readings:
                reason[clear] = np.maximum(reason[clear], Reason.NO_ANGLE)
                clear = clear[points.can_be_read(clear, eye)]
            reason[clear] = Reason.PRIVATE if len(rules.private.xyz) else Reason.NO_POSE
            # Below the horizon, the ladder of tilts leaves no gap, so the windows need no listing.
            easy = (points.xyz[clear, 2] < eye[2]) & some_pose_shows
            shown = [clear[easy]]
            if not easy.all():
                shown += [w.held for w in windows_at(viewer, rules, site, points, clear[~easy])]
            for which in shown:
                reason[which], open_question[which] = 0, False

    if len(rules.eyes_xyz):
        sites = KDTree(rules.eyes_xyz[:, :2])
        # A few sites settle most points; only the rest are tried from every site in range.
        first = sites.query(points.xyz[np.flatnonzero(open_question)[::8], :2])[1]
        look_from(np.unique(first)[::4].tolist())
        left = KDTree(points.xyz[open_question, :2], balanced_tree=False, compact_nodes=False)
        away_m = left.query(sites.data, distance_upper_bound=range_m + 1)[0]
        look_from(np.flatnonzero(away_m <= range_m).tolist())
    return reason

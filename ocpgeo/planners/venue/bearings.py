"""Which guards are worth considering, and which points each one sees."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints, Shapes
from ocpgeo.planners.venue.floor import Floor, Guard
from ocpgeo.sight.poses.candidates import matrix_of


def points_in(views: Shapes, xy: Floats) -> list[Ints]:
    view, point = shapely.STRtree(shapely.points(xy)).query(views, predicate="intersects")
    order = np.lexsort((point, view))
    return np.split(point[order], np.searchsorted(view[order], np.arange(1, len(views))))


def sightings(floor: Floor, guards: Sequence[Guard], xy: Floats) -> sparse.csc_array:
    """Make the matrix of points by guards."""
    return matrix_of(points_in(floor.views(guards), xy), len(xy))


def _bearings_deg(floor: Floor, site: int, xy: Floats) -> Floats:
    return np.asarray(np.degrees(np.arctan2(*(xy - floor.sites[site]).T)) % 360)


def fanned_guards(floor: Floor) -> list[Guard]:
    """Fields laid edge to edge from each wall, which together see all that their site can."""
    fov_deg = floor.keys.fov_deg
    if fov_deg >= 360:
        return [Guard(site, 0.0) for site in range(len(floor.sites))]
    steps_deg = fov_deg * (0.5 + np.arange(np.ceil(360 / fov_deg)))
    guards = {
        Guard(site, float((wall_deg + turn * step_deg) % 360))
        for site in range(len(floor.sites))
        for wall_deg in floor.wall_bearings_deg[site] or [0.0]
        for turn in (1, -1)
        for step_deg in steps_deg
    }
    unique = {(guard.site, round(guard.bearing_deg, 7) % 360): guard for guard in sorted(guards)}
    return [guard for guard in unique.values() if floor.view(guard).area > 1e-9 * floor.shape.area]


def window_guards(
    floor: Floor, xy: Floats, most_per_site: int | None = None
) -> tuple[list[Guard], sparse.csc_array]:
    """For each site, one guard per maximal set of points that fits in the field of view.

    No bearing sees a set that is not within one of these, so a bound over them holds for all.
    """
    fov_deg = floor.keys.fov_deg
    guards, seen = [], []
    for site, which in enumerate(points_in(floor.all_round, xy)):
        if fov_deg >= 360 or not len(which):
            guards.append(Guard(site, 0.0))
            seen.append(which)
            continue
        angles = _bearings_deg(floor, site, xy[which])
        which, angles = which[np.argsort(angles)], np.sort(angles)
        twice = np.concatenate([angles, angles + 360])
        stop = np.minimum(
            np.searchsorted(twice, angles + fov_deg, "right"), np.arange(len(which)) + len(which)
        )
        whole = np.flatnonzero(stop - np.arange(len(which)) == len(which))
        firsts = (
            whole[:1]
            if len(whole)
            else np.flatnonzero(stop > np.append(stop[-1] - len(which), stop[:-1]))
        )
        if most_per_site and len(firsts) > most_per_site:
            best = firsts[(stop[firsts] - firsts).argmax()]
            firsts = np.union1d(firsts[:: -(-len(firsts) // most_per_site)], [best])
        corners_deg = _bearings_deg(
            floor,
            site,
            shapely.get_coordinates(floor.all_round[site].simplify(1e-3 * floor.width_m)),
        )
        for first in firsts:
            low_deg, high_deg = twice[stop[first] - 1] - fov_deg / 2, angles[first] + fov_deg / 2
            landmarks = (np.array(floor.wall_bearings_deg[site]), corners_deg)
            guards.append(Guard(site, _snug_bearing_deg(low_deg, high_deg, fov_deg, landmarks)))
            seen.append(np.sort(np.take(which, np.arange(first, stop[first]), mode="wrap")))
    return guards, matrix_of(seen, len(xy))


def _snug_bearing_deg(
    low_deg: float, high_deg: float, fov_deg: float, landmarks: Sequence[Floats]
) -> float:
    """In the interval, a bearing that puts the field's edge on a wall or a corner; else the middle.

    A 90-degree camera fills a square corner at one bearing only, which halving would never reach.
    """
    middle_deg = (low_deg + high_deg) / 2
    for directions_deg in landmarks:
        snug_deg = np.concatenate([directions_deg + fov_deg / 2, directions_deg - fov_deg / 2])
        off_deg = np.abs((snug_deg - middle_deg + 180) % 360 - 180)
        if len(off_deg) and off_deg.min() <= (high_deg - low_deg) / 2:
            return float(snug_deg[off_deg.argmin()] % 360)
    return float(middle_deg % 360)

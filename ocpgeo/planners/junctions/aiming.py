"""Pointing a camera at a junction along one of its streets."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numba import njit

from ocpgeo.core.arrays import Floats, starts_of
from ocpgeo.core.geometry.optics import Lens, level_tilt_deg
from ocpgeo.core.model.network import Network, StreetEnd
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.table import Mounts

_NEAREST_AIM_M = 8.0  # a shorter kink is the mouth of the junction, not the street
_FARTHEST_AIM_M = 40.0
_STRAIGHT_WITHIN_M = 2.0


@njit(cache=True, nogil=True)
def _aim(corners: Floats, offset_m: float) -> tuple[float, float]:
    """Find where a line first bends, within the stretch nearest to its start."""
    along_m = np.zeros(len(corners))
    for i in range(1, len(corners)):
        along_m[i] = along_m[i - 1] + math.hypot(
            corners[i, 0] - corners[i - 1, 0], corners[i, 1] - corners[i - 1, 1]
        )
    x0, y0, length_m = corners[0, 0], corners[0, 1], along_m[-1]
    doubles_back = math.hypot(corners[-1, 0] - x0, corners[-1, 1] - y0) < length_m / 4
    farthest_m = min(_FARTHEST_AIM_M, length_m / 3 if doubles_back else length_m)
    # A street may start a few metres from a merged junction; aiming nearer would point across it.
    at_m = nearest_m = min(_NEAREST_AIM_M + 2 * offset_m, farthest_m)
    ahead, first_x, first_y = 1, x0, y0
    while True:
        while along_m[ahead] < at_m:
            ahead += 1
        share = (at_m - along_m[ahead - 1]) / max(along_m[ahead] - along_m[ahead - 1], 1e-9)
        x = corners[ahead - 1, 0] + share * (corners[ahead, 0] - corners[ahead - 1, 0])
        y = corners[ahead - 1, 1] + share * (corners[ahead, 1] - corners[ahead - 1, 1])
        if at_m == nearest_m:
            first_x, first_y = x, y
        bend, widest = 0, _STRAIGHT_WITHIN_M * math.hypot(x - x0, y - y0)
        for i in range(1, ahead):
            aside = abs((x - x0) * (corners[i, 1] - y0) - (y - y0) * (corners[i, 0] - x0))
            if aside > widest:
                bend, widest = i, aside
        if bend:
            return (
                (corners[bend, 0], corners[bend, 1])
                if along_m[bend] >= nearest_m
                else (first_x, first_y)
            )
        if at_m >= farthest_m:
            return x, y
        at_m = min(at_m + 2, farthest_m)


def _aim_points(network: Network, leaving: Sequence[StreetEnd], sites_xy: Floats) -> Floats:
    """For each street end, the point at which a camera on the site should aim."""
    lines = network.streets.lines[[street for street, _ in leaving]]
    corners, starts = shapely.get_coordinates(lines), starts_of(shapely.get_num_coordinates(lines))
    aims = np.empty((len(leaving), 2))
    for i, (_, end) in enumerate(leaving):
        line = np.ascontiguousarray(corners[starts[i] : starts[i + 1]][:: -1 if end else 1])
        aims[i] = _aim(line, math.dist(sites_xy[i], line[0]))
    return aims


def leaving_bearing_deg(network: Network, street: int, end: int) -> float:
    site_xy = network.junctions.xy[[network.streets.ends[street, end]]]
    return float(
        network.frame.bearing_deg(site_xy, _aim_points(network, [(street, end)], site_xy))[0]
    )


def aimed_cameras(
    district: District, plan: JunctionPlan, mounts: Mounts, leaving: Sequence[StreetEnd]
) -> list[Camera]:
    """Aim a camera from each mount along the street end beside it, still without its ids."""
    network, lens = district.network, district.lens(plan.camera)
    xy = mounts.xy
    junction = np.array([network.streets.ends[one] for one in leaving], dtype=int)
    on_bridge = network.junctions.on_bridge[junction]
    aim_xy = _aim_points(network, leaving, xy)
    bearing_deg = network.frame.bearing_deg(xy, aim_xy).round() % 360
    bridged = np.isin([street for street, _ in leaving], network.streets.bridge_spans[:, 0])
    fall_m = district.scene.floor_m(xy, on_bridge) - district.scene.floor_m(aim_xy, bridged)
    tilt_deg = _tilts_deg(lens, np.degrees(np.arctan2(fall_m, np.hypot(*(aim_xy - xy).T))))
    return [
        Camera(
            id="",
            site_id="",
            type=lens.name,
            xy=(x, y),
            bearing_deg=float(bearing_deg[i]),
            tilt_deg=float(tilt_deg[i]),
            hfov_deg=lens.hfov_deg,
            vfov_deg=lens.vfov_deg,
            range_m=lens.range_m(plan.quality),
            px_per_m=plan.quality,
            height_m=float(mounts.height_m[i]),
            cost=lens.cost,
            night_range_m=lens.night_range_m,
            on_bridge=bool(on_bridge[i]),
            street_id=network.streets.ids[leaving[i][0]],
        )
        for i, (x, y) in enumerate(xy.tolist())
    ]


def _tilts_deg(lens: Lens, downhill_deg: Floats) -> Floats:
    """Tilt cameras with the slope of their streets.

    A camera is raised fully for a climb, but lowered by only half of a fall, which may level out.
    """
    if lens.vfov_deg >= 180:
        return np.zeros(len(downhill_deg))
    slope_deg = np.where(downhill_deg > 0, downhill_deg / 2, downhill_deg)
    return np.asarray(np.clip(level_tilt_deg(lens.vfov_deg) + slope_deg.round(), -45, 90) + 0.0)

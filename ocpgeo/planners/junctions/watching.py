"""Which streets the installed cameras watch, in the junction model's sense."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.planners.given.installed import GivenCameras
from ocpgeo.planners.junctions.aiming import leaving_bearing_deg

AT_JUNCTION_M = 12.0
AT_CORNER_M = 25.0
ON_STREET_M = 15.0
_LEAST_TOLERANCE_DEG = 30.0  # recorded bearings are often only compass points
_TANGENT_M = 5.0


@dataclass(frozen=True)
class Watch:
    camera: Camera
    street: int
    junction: int | None  # where it stands, unless that is along the street
    from_end: int | None  # it looks away from end 0 or 1; None if it looks both ways


@dataclass(frozen=True)
class Watching:
    of_street: dict[int, list[Watch]]
    junction_of_site: dict[str, int]


def find_watching(installed: GivenCameras, network: Network, at_corners: bool) -> Watching:
    """Match cameras to streets. With `at_corners`, one may stand well back from its junction."""
    watching = Watching(defaultdict(list), {})
    street_index = shapely.STRtree(network.streets.lines)
    idle = []
    for record, camera in zip(installed.records, installed.cameras, strict=True):
        junction = _junction_of(record, camera, network)
        if at_corners and record.xy is not None and record.street_id in network.streets.index:
            junction = _end_behind(
                camera, network.streets.index[record.street_id], network, junction
            )
        watches = []
        if junction is not None:
            watching.junction_of_site[camera.site_id] = junction
            watches = _from_junction(record, camera, junction, network)
        if not watches and record.junction_id is None:
            watches = _along_street(record, camera, network, street_index, junction)
        for watch in watches:
            watching.of_street[watch.street].append(watch)
        if not watches:
            idle.append(camera.id)
    if idle:
        warn(
            f"No street of the plan is watched by {counted(len(idle), 'installed camera')}: "
            f"{listed(idle, 6)}."
        )
    return watching


def _junction_of(record: InstalledCamera, camera: Camera, network: Network) -> int | None:
    if record.xy is None:
        return None if record.junction_id is None else network.junctions.index[record.junction_id]
    away_m = np.hypot(*(network.junctions.xy - camera.xy).T)
    return int(away_m.argmin()) if away_m.min() <= AT_JUNCTION_M else None


def _end_behind(camera: Camera, street: int, network: Network, otherwise: int | None) -> int | None:
    """Find the end of its named street at whose corner a camera stands, looking down the street."""
    ends = network.streets.ends[street]
    away_m = np.hypot(*(network.junctions.xy[ends] - camera.xy).T)
    for end in np.argsort(away_m).tolist():
        looks_along = _off_deg(camera, leaving_bearing_deg(network, street, end)) <= 90
        if away_m[end] <= AT_CORNER_M and looks_along:
            return int(ends[end])
    return otherwise


def _off_deg(camera: Camera, bearing_deg: float) -> float:
    return float(abs(wrap_deg(camera.bearing_deg - bearing_deg)))


def _tolerance_deg(camera: Camera) -> float:
    return max(camera.hfov_deg / 2, _LEAST_TOLERANCE_DEG)


def _from_junction(
    record: InstalledCamera, camera: Camera, junction: int, network: Network
) -> list[Watch]:
    ends = network.streets.ends
    leaving = [
        (_off_deg(camera, leaving_bearing_deg(network, s, end)), Watch(camera, s, junction, end))
        for s, end in network.leaving(junction)
    ]
    leaving.sort(key=lambda pair: pair[0])
    faced = network.junctions.index.get(record.facing or "")
    for _, watch in () if record.all_round else leaving:
        if (
            network.streets.ids[watch.street] == record.street_id
            or faced == ends[watch.street, 1 - (watch.from_end or 0)]
        ):
            return [watch]
    within = [watch for off_deg, watch in leaving if off_deg <= _tolerance_deg(camera)]
    # A wide camera takes in several streets; an ordinary one is counted for the nearest.
    return (
        list({watch.street: watch for watch in within}.values())
        if camera.hfov_deg > 90
        else within[:1]
    )


def _along_street(
    record: InstalledCamera,
    camera: Camera,
    network: Network,
    street_index: shapely.STRtree,
    junction: int | None,
) -> list[Watch]:
    point = shapely.Point(camera.xy)
    if record.xy is None:
        near = [network.streets.index[record.street_id or ""]]
    else:
        near = street_index.query(point, "dwithin", ON_STREET_M).tolist()
        near = [
            street
            for street in near
            if junction is None or street not in network.streets_at[junction]
        ]
    for street in sorted(near, key=lambda street: point.distance(network.streets.lines[street])):
        if record.all_round:
            return [Watch(camera, street, None, None)]
        line = network.streets.lines[street]
        at_m = line.project(point)
        back, ahead = shapely.get_coordinates(
            line.interpolate([max(at_m - _TANGENT_M, 0), at_m + _TANGENT_M])
        )
        off_deg = _off_deg(camera, float(network.frame.bearing_deg(back[None], ahead[None])[0]))
        if record.xy is None or min(off_deg, 180 - off_deg) <= _tolerance_deg(camera):
            return [Watch(camera, street, None, int(off_deg > 90))]
    return []


def compare(
    watching: Watching, watched_from: dict[int, int], network: Network
) -> tuple[list[str], dict[str, Any]]:
    """Each street's state today, and the summary's lists."""
    ids = network.streets.ids
    matching: dict[str, list[str]] = {}
    mirrored: dict[str, list[str]] = {}
    states = []
    for street, street_id in enumerate(ids):
        watches = watching.of_street.get(street, [])
        same = [
            w.camera.id
            for w in watches
            if w.junction is not None and w.junction == watched_from.get(street)
        ]
        if same:
            matching[street_id] = same
        if {0, 1} <= {watch.from_end for watch in watches}:
            mirrored[street_id] = [w.camera.id for w in watches if w.from_end is not None]
            states.append("mirrored")
        else:
            states.append("matches" if same else "watched" if watches else "blind")
    blind = [street_id for street_id, state in zip(ids, states, strict=True) if state == "blind"]
    return states, {"matching": matching, "mirrored": mirrored, "blind": blind}

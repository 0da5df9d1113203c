"""An earlier plan: its cameras as poses to go on from, its names, and what has changed since."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Camera, Change, EarlierPlan, Layout
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.planners.given.installed import UNMOVED_M, Homes
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.naming import camera_ids
from ocpgeo.sight.poses.windows import intrudes, private_offsets

_ALIKE = 1e-3  # more than an angle or a height loses by being written


def homes_of(earlier: EarlierPlan | None) -> Homes:
    return {c.site_id: c.xy for c in (earlier.cameras if earlier else ()) if c.site_id and c.xy}


def earlier_poses(earlier: EarlierPlan, hardware: Hardware) -> Poses:
    """List the earlier cameras that this plan could choose too, but for those that it keeps."""
    mounts, rules = hardware.mounts, hardware.rules
    given = {camera.id for camera in hardware.given.cameras if camera.existing or camera.kept}
    index, found = KDTree(mounts.xy), [NO_POSES]
    for camera in earlier.cameras:
        alike = (
            number
            for number, lens in enumerate(rules.lenses)
            if lens.name == camera.type and abs(lens.hfov_deg - (camera.hfov_deg or 0)) < _ALIKE
        )
        lens = next(alike, None)
        if camera.is_built or camera.id in given or lens is None:
            continue
        bearing_deg, tilt_deg = camera.bearing_deg or 0.0, camera.tilt_deg or 0.0
        for mount in index.query_ball_point(camera.xy, UNMOVED_M):
            pose = Poses.of(site=mount, lens=lens, bearing_deg=[bearing_deg], tilt_deg=tilt_deg)
            if abs(mounts.height_m[mount] - camera.height_m) < _ALIKE and _is_allowed(
                pose, hardware
            ):
                found.append(pose)
                break
    return Poses.joined(found).distinct()


def _is_allowed(pose: Poses, hardware: Hardware) -> bool:
    rules, (site,) = hardware.rules, pose.site
    private = private_offsets(hardware.district.viewer, rules, rules.eyes_xyz[site])
    bearing_deg, lens = pose.bearing_deg + rules.north_deg[site], rules.lenses[pose.lens[0]]
    return not intrudes(private, rules, lens, bearing_deg, pose.tilt_deg).any()


def compared_with(earlier: EarlierPlan, layout: Layout) -> Layout:
    """Give the cameras that stayed their earlier ids, and list the changes."""
    cameras = _with_earlier_ids(layout.cameras, earlier.cameras)
    before = {camera.id: camera for camera in earlier.cameras}
    changes, built = [], 0
    standing = {camera.id for camera in cameras if camera.existing}
    if gone := [c.id for c in earlier.cameras if c.is_built and c.id not in standing]:
        warn(
            f"The earlier plan had {counted(len(gone), 'built camera')} that this one is not given "
            f"({listed(gone, 4)}), so it may buy them again. Add them to `installed` or `keep`."
        )
    for camera in cameras:
        was = before.pop(camera.id, None)
        built += bool(was and camera.existing and not was.is_built)
        moved_m = math.dist(was.xy, camera.xy) if was and was.xy else 0.0
        if was is None or moved_m > UNMOVED_M or not _is_set_alike(was, camera):
            kind = "added" if was is None else "moved" if moved_m > UNMOVED_M else "adjusted"
            changes.append(Change(kind, camera.id, camera.site_id, camera.xy, moved_m))
    changes += [Change("removed", c.id, c.site_id or "", c.xy) for c in before.values() if c.xy]
    now, then = {site.id: site.xy for site in layout.sites}, homes_of(earlier)
    figures = {
        "since": earlier.name,
        "started_from_it": layout.is_revised and len(changes) < len(cameras) + len(before),
        "earlier_cost": earlier.total_cost,
        **{
            kind: sum(change.kind == kind for change in changes)
            for kind in ("added", "moved", "adjusted", "removed")
        },
        "unchanged": len(cameras) - sum(change.kind != "removed" for change in changes),
        "built": built,
        "sites_added": len(now.keys() - then.keys()),
        "sites_moved": sum(
            math.dist(now[s], then[s]) > UNMOVED_M for s in now.keys() & then.keys()
        ),
        "sites_removed": len(then.keys() - now.keys()),
    }
    return replace(
        layout, cameras=cameras, changes=changes, figures=layout.figures | {"changes": figures}
    )


def _turn_deg(was: InstalledCamera, camera: Camera) -> float:
    return abs(float(wrap_deg((was.bearing_deg or 0.0) - camera.bearing_deg)))


def _is_set_alike(was: InstalledCamera, camera: Camera) -> bool:
    then = [was.tilt_deg or 0.0, was.height_m or 0.0, was.hfov_deg or 0.0, _turn_deg(was, camera)]
    now = [camera.tilt_deg, camera.height_m, camera.hfov_deg, 0.0]
    return was.type == camera.type and bool(np.abs(np.subtract(then, now)).max() < _ALIKE)


def _with_earlier_ids(cameras: list[Camera], earlier: Sequence[InstalledCamera]) -> list[Camera]:
    """Hand each earlier id to the camera at its site that is most like the one that had it."""
    given = [camera for camera in cameras if camera.existing or camera.kept]
    taken, at_site = {camera.id for camera in given}, defaultdict(list)
    for was in earlier:
        at_site[was.site_id].append(was)
    chosen = [i for i, camera in enumerate(cameras) if not (camera.existing or camera.kept)]
    pairs = [
        (not _is_set_alike(was, cameras[i]), _turn_deg(was, cameras[i]), i, was.id)
        for i in chosen
        for was in at_site[cameras[i].site_id]
    ]
    name_of: dict[int, str] = {}
    for *_, number, name in sorted(pairs):
        if number not in name_of and name not in taken:
            name_of[number] = name
            taken.add(name)
    new = [number for number in chosen if number not in name_of]
    names = camera_ids((cameras[i].site_id for i in new), taken | {was.id for was in earlier})
    name_of |= zip(new, names, strict=True)
    return [replace(camera, id=name_of.get(i, camera.id)) for i, camera in enumerate(cameras)]

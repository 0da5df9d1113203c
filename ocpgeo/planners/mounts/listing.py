"""All the mounts that a plan may use: from the map, installed, and the user's own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.mapdata import OwnSite
from ocpgeo.core.recipe import SitedPlan
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.core.unique import numbered
from ocpgeo.planners.district import District
from ocpgeo.planners.given.installed import UNMOVED_M, GivenCameras, warn_if_in_traced
from ocpgeo.planners.mounts.brackets import with_lower_brackets
from ocpgeo.planners.mounts.mapped import mounts_from_map
from ocpgeo.planners.mounts.reading import Readers
from ocpgeo.planners.mounts.table import Mounts, in_no_mount_zone
from ocpgeo.planners.naming import site_ids


def list_mounts(
    district: District, plan: SitedPlan, own: Sequence[OwnSite], installed: GivenCameras
) -> Mounts:
    """List every mount that the plan allows."""
    kinds = plan.mount_kinds(district.idealised)
    parts = [mounts_from_map(district, plan, kinds)]
    if "existing" in kinds:
        camera_at = {camera.site_id: camera for camera in installed.cameras}
        carried = [camera_at[site.id] for site in installed.sites]
        heights_m, bridged = [c.height_m for c in carried], [c.on_bridge for c in carried]
        standing = Mounts.of("existing", [c.xy for c in carried], 0, heights_m, bridged)
        if plan.mounts is None and not plan.installed:  # the kept ones alone are the user's own
            standing = standing.only(
                [i for i, c in enumerate(carried) if not c.id.startswith("node/")]
            )
        if plan.keep and len(standing):  # a pole of an earlier plan that has since been built
            parts[0] = parts[0].only(KDTree(standing.xy).query(parts[0].xy)[0] > UNMOVED_M)
        parts.append(standing)
    parts.append(_own_mounts(district, plan, own))
    mounts = Mounts.joined(parts)
    banned = in_no_mount_zone(district, mounts.xy)
    if (banned_own := banned & (mounts.kind == "user")).any():
        names = listed([own[i].id for i in mounts.source[banned_own]], 6)
        warn(f"Left out the listed sites that lie in a no-mount zone: {names}.")
    is_low = mounts.height_m < plan.lowest_mount_m
    if (low_own := is_low & (mounts.kind == "user")).any():
        names = listed([own[i].id for i in mounts.source[low_own]], 6)
        warn(f"Left out the listed sites that are lower than min_height_m: {names}.")
    mounts = mounts.only(~banned & ~is_low)
    with_own_height = [number for number, site in enumerate(own) if site.height_m]
    has_height = (mounts.kind == "user") & np.isin(mounts.source, with_own_height)
    passages, may_lower = district.passages, ~has_height & mounts.is_new
    reading_m = Readers(district, plan, passages).brackets_m(mounts.xy) if passages else np.inf
    return with_lower_brackets(district, mounts, may_lower, plan.min_height_m, reading_m)


def mount_ids(
    district: District, mounts: Mounts, own: Sequence[OwnSite], given: GivenCameras
) -> list[str]:
    """Give each mount the id of a site there, which does not depend on the others in a plan."""
    poles = np.flatnonzero(~mounts.is_lower & mounts.is_new)
    names = site_ids(district.network, mounts.xy[poles])
    for i in np.flatnonzero(mounts.kind[poles] == "user").tolist():
        site = own[mounts.source[poles[i]]]
        names[i] = site.id if site.is_named else names[i]
    id_of = dict(zip(poles.tolist(), numbered(names, [s.id for s in given.sites]), strict=True))
    return [
        id_of.get(pole) or given.sites[mounts.given_site[pole]].id for pole in mounts.pole.tolist()
    ]


def require_mounts(district: District, mounts: Mounts, plan: SitedPlan) -> None:
    if not len(mounts.xy):
        kinds = (
            ", ".join([*plan.mount_kinds(district.idealised), *(["user"] if plan.sites else [])])
            or "none"
        )
        raise InputError(
            f"There is nowhere to put a camera: the area has no usable mount of the kinds allowed "
            f"({kinds}). Add to the plan's `mounts` or `sites`, or shrink the no-mount zones."
            + (" No pole is put on a road, on rails or in water." if district.roadway else "")
        )


def _own_mounts(district: District, plan: SitedPlan, own: Sequence[OwnSite]) -> Mounts:
    mounts = Mounts.of(
        "user",
        [site.xy for site in own],
        [plan.cost_of("user") if site.cost is None else site.cost for site in own],
        [site.height_m or plan.height_m for site in own],
        [site.on_bridge for site in own],
    )
    given_xyz = mounts.eyes_xyz(district)
    warn_if_in_traced(district, given_xyz, [site.id for site in own], "listed site")
    mounts = replace(mounts, xy=district.viewer.clear_of_walls(given_xyz))
    indoors = district.viewer.in_solid(mounts.eyes_xyz(district))
    if indoors.any():
        names = [own[i].id for i in np.flatnonzero(indoors).tolist()]
        warn(
            f"Left out {counted(len(names), 'listed site')} inside a building: {listed(names, 6)}."
        )
    if (is_deep := district.viewer.on_closed_land(mounts.xy) & ~indoors).any():
        names = [own[i].id for i in np.flatnonzero(is_deep).tolist()]
        warn(
            f"No view is sure from {counted(len(names), 'listed site')} in closed land "
            f"({listed(names, 6)}), so each counts at most for what no other mount can see. "
            "If the land around one is open, draw that in scene.open_land."
        )
    return mounts.only(~indoors)

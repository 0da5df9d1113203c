"""Kept cameras, which a plan must contain and pay for first, since they are not built yet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Camera, Site
from ocpgeo.core.recipe import SitedPlan
from ocpgeo.core.registry import model_named
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.planners.district import District
from ocpgeo.planners.given.directions import has_direction, with_directions
from ocpgeo.planners.given.edits import as_edited
from ocpgeo.planners.given.installed import (
    UNMOVED_M,
    GivenCameras,
    Homes,
    camera_at,
    standing_xy,
    warn_of_optics,
)
from ocpgeo.planners.given.kept_sites import SAME_POLE_M, Offer, kept_sites
from ocpgeo.planners.mounts.table import Mounts, in_no_mount_zone
from ocpgeo.planners.naming import camera_ids


def with_kept(
    installed: GivenCameras,
    records: list[InstalledCamera],
    offer: Offer,
    homes: Homes,
    district: District,
    plan: SitedPlan,
    lenses: Sequence[Lens],
) -> tuple[GivenCameras, Mounts]:
    """Join the kept cameras with the installed ones, and add their poles to the mounts on offer."""
    types = {lens.name: lens for lens in lenses} | district.lenses
    records = [_with_ideal_optics(r, types, district) for r in as_edited(records, types)]
    records = with_directions(records, district)
    if aimless := [record.origin for record in records if not has_direction(record)]:
        raise InputError(
            f"No direction is given for {counted(len(aimless), 'camera')} to be built "
            f"({listed(aimless, 3)}). Give each a bearing_deg, or hfov_deg = 360."
        )
    warn_of_optics(records, district, plan, "kept camera")
    xy = standing_xy(records, district, plan, "kept camera")
    site_of = kept_sites(records, xy, installed.sites, offer, homes, district, plan)
    by_id = {site.id: site for site in (*installed.sites, *site_of)}
    cameras = _cameras(records, site_of, _costs(records, types, district), district, plan)
    new = list(by_id.values())[len(installed.sites) :]
    _warn_of_bad_places(new, district)
    given = replace(
        installed,
        sites=list(by_id.values()),
        cameras=installed.cameras + _named(cameras, installed.cameras),
        records=installed.records + records,
    )
    return given, _with_kept_poles(offer, given, len(installed.sites), district)


def _with_ideal_optics(
    record: InstalledCamera, types: dict[str, Lens], district: District
) -> InstalledCamera:
    lens = types.get(record.type or "")
    if lens is None or lens.name in district.lenses or record.range_m is not None:
        return record
    # The risk model's own camera is in no catalogue.
    return replace(record, all_round=True, vfov_deg=180, range_m=lens.range_m(1), px_per_m=1)


def _costs(
    records: list[InstalledCamera], types: dict[str, Lens], district: District
) -> list[float]:
    """Price each camera by its row, else by its type."""
    usual = district.lens()
    listed_costs = [types[r.type].cost if r.type in types else None for r in records]
    pairs = list(zip(records, listed_costs, strict=True))
    if unknown := [r.origin for r, cost in pairs if r.cost is None and cost is None]:
        warn(
            f"No cost or catalogue type is given for {counted(len(unknown), 'kept camera')} "
            f"({listed(unknown, 3)}); the cost of '{usual.name}' is assumed."
        )
    if odd := [r.origin for r, cost in pairs if None not in (r.cost, cost) and r.cost != cost]:
        warn(
            f"The cost of {counted(len(odd), 'camera')} differs from its type's "
            f"({listed(odd, 3)}). The row's is used; clear it to use the type's."
        )
    return [next(c for c in (r.cost, cost, usual.cost) if c is not None) for r, cost in pairs]


def _cameras(
    records: list[InstalledCamera],
    sites: list[Site],
    costs: list[float],
    district: District,
    plan: SitedPlan,
) -> list[Camera]:
    if model_named(plan.model).chooses:  # naming the quality holds these cameras to it too
        plan = plan.model_copy(update={"quality": plan.quality})
    return [
        replace(
            camera_at(record, site, district, plan),
            existing=False,
            kept=True,
            cost=cost,
            keeps_views=False,
        )
        for record, site, cost in zip(records, sites, costs, strict=True)
    ]


def _named(cameras: list[Camera], installed: list[Camera]) -> list[Camera]:
    """Name the cameras that have no id, or that were copied with another's."""
    owner: dict[str, int] = dict.fromkeys(["", *(camera.id for camera in installed)], -1)
    for number in sorted(
        range(len(cameras)), key=lambda i: not cameras[i].id.startswith(f"{cameras[i].site_id}-")
    ):
        owner.setdefault(cameras[number].id, number)
    unnamed = [number for number, camera in enumerate(cameras) if owner[camera.id] != number]
    names = camera_ids((cameras[number].site_id for number in unnamed), owner)
    renamed = dict(zip(unnamed, names, strict=True))
    return [replace(camera, id=renamed.get(i, camera.id)) for i, camera in enumerate(cameras)]


def _warn_of_bad_places(sites: list[Site], district: District) -> None:
    xy = np.reshape([site.xy for site in sites], (-1, 2))
    faults = {"in a no-mount zone": in_no_mount_zone(district, xy)}
    is_by_hand = np.array([s.placed_by == "given" and s.mount != "wall" for s in sites], dtype=bool)
    if district.roadway is not None:
        roads = district.roadway.carriageways
        index = shapely.STRtree(roads.geometry[~roads.on_bridge])
        in_road = np.isin(np.arange(len(xy)), index.query(shapely.points(xy), "within")[0])
        faults["in the carriageway, as the map has it"] = is_by_hand & in_road
    for where, is_there in faults.items():
        if names := [sites[i].id for i in np.flatnonzero(is_there)]:
            warn(
                f"Found {counted(len(names), 'kept site')} {where}: {listed(names, 6)}. Check each."
            )


def _with_kept_poles(offer: Offer, given: GivenCameras, first: int, district: District) -> Mounts:
    """Offer the kept poles as paid for, and withdraw the places from which a pole was moved."""
    mounts, sites = offer.mounts, given.sites[first:]
    if not sites:
        return mounts
    xy = np.array([site.xy for site in sites])
    away_m, nearest = KDTree(xy).query(mounts.xy)
    is_new = mounts.is_new
    is_under = is_new & (away_m <= UNMOVED_M)
    is_vacated = np.isin(np.array(offer.ids, dtype=str), [site.id for site in sites])
    mounts = replace(
        mounts,
        given_site=np.where(is_under, first + nearest, mounts.given_site),
        cost=np.where(is_under, 0.0, mounts.cost),
    ).only(is_under | ~is_new | ~(is_vacated | (away_m <= SAME_POLE_M)))
    carried = {camera.site_id: camera for camera in given.cameras}
    tops = [carried[site.id] for site in sites]
    own = Mounts.of("kept", xy, 0, [c.height_m for c in tops], [c.on_bridge for c in tops])
    is_own = ~np.isin(own.source, nearest[is_under]) & ~in_no_mount_zone(district, xy)
    return Mounts.joined([mounts, replace(own, given_site=first + own.source).only(is_own)])

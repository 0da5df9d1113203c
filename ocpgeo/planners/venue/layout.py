"""A venue's answer as sites and cameras, which the audit and the exporters know."""

import math
from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.optics import PANORAMIC_DEG, Lens
from ocpgeo.core.model.plans import Camera, Features, FrontierPoint, Layout, Site
from ocpgeo.core.recipe import VenuePlan
from ocpgeo.core.unique import numbered
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.table import Mounts
from ocpgeo.planners.naming import camera_ids, site_ids
from ocpgeo.planners.venue.floor import Floor, Guard
from ocpgeo.planners.venue.model import plan_venue


def solve_venue(brief: Brief[VenuePlan]) -> Solved:
    district, plan = brief.district, brief.plan
    answer = plan_venue(district.zones[0].shape, plan, brief.allowance)
    floor, guards = answer.floor, sorted(answer.guards)
    sites, cameras = _build(guards, floor, district, plan)
    unseen = floor.unseen(floor.shape, guards) if answer.seen_fraction < 1 else shapely.Polygon()
    frontier = []
    for part in answer.frontier:
        built = _build(sorted(part.guards), floor, district, plan)
        frontier.append(FrontierPoint(*built, len(part.guards), part.proven, part.seen_fraction))
    drawn = shapely.transform(shapes([floor.shape, unseen]), lambda xy: xy + floor.origin)
    drawn = drawn[~shapely.is_empty(drawn)]
    fields = {
        "kind": ["floor", "unseen"][: len(drawn)],
        "area_m2": shapely.area(drawn).round(2).tolist(),
    }
    layout = Layout(
        model="venue",
        sites=sites,
        cameras=cameras,
        status="optimal" if answer.proven else "feasible",
        cost=float(len(cameras)),
        bound=answer.bound,
        objective="cost" if plan.budget is None else "seen",
        value=None if plan.budget is None else answer.seen_fraction,
        cost_bound=answer.cost_bound,
        frontier=frontier,
        layers={"venue": Features(drawn, fields)},
        figures=answer.figures,
    )
    # A camera may face any way, so an all-round one at each site shows what is reachable.
    mounts = Mounts.of("corner", floor.sites + floor.origin, 0, plan.height_m)
    lens = Lens.all_round(_slant_range_m(floor, district, plan), plan.quality)
    solved = brief.phased_by_metres(layout, mounts.pose_rules(district, [lens], plan))
    views = shapely.transform(floor.views(guards), lambda xy: xy + floor.origin)
    return replace(solved, exact_views=views)


def _slant_range_m(floor: Floor, district: District, plan: VenuePlan) -> float:
    """The plan's range is measured on the floor, and the audit's from the lens."""
    drop_m = plan.height_m - district.scene.target_height_m
    return math.ceil(100 * math.hypot(plan.range_m or floor.width_m, drop_m)) / 100


def _build(
    guards: list[Guard], floor: Floor, district: District, plan: VenuePlan
) -> tuple[list[Site], list[Camera]]:
    used, site_of = np.unique(np.array([g.site for g in guards], dtype=int), return_inverse=True)
    xy = floor.sites[used] + floor.origin
    on_wall = shapely.dwithin(floor.shape.boundary, shapely.points(floor.sites[used]), 1e-6)
    sites = []
    for i, name in enumerate(numbered(site_ids(district.network, xy))):
        mount = "corner" if used[i] < floor.corner_count else "wall" if on_wall[i] else "floor"
        label = (
            f"Corner {used[i] + 1}" if mount == "corner" else f"{mount.capitalize()} site {i + 1}"
        )
        sites.append(
            Site(name, (float(xy[i, 0]), float(xy[i, 1])), mount, 0.0, label, placed_by="outline")
        )

    # The model is flat, so its camera is level and has no dead zone.
    range_m = _slant_range_m(floor, district, plan)
    north_deg = district.scene.frame.north_deg(xy)
    names = camera_ids(sites[site].id for site in site_of)
    cameras = [
        Camera(
            id=name,
            site_id=sites[site].id,
            type="all-round" if plan.fov_deg >= 360 else "fixed",
            xy=sites[site].xy,
            bearing_deg=0.0
            if plan.fov_deg >= 360
            else float((guard.bearing_deg - north_deg[site]).round(4) % 360),
            tilt_deg=0.0,
            hfov_deg=plan.fov_deg,
            vfov_deg=180.0 if plan.fov_deg >= PANORAMIC_DEG else 179.9,
            range_m=range_m,
            px_per_m=plan.quality,
            height_m=plan.height_m,
            cost=1.0,
        )
        for guard, site, name in zip(guards, site_of, names, strict=True)
    ]
    return sites, cameras

"""The two stages together, with installed cameras kept or compared."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.copies import changed
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Camera, Layout, Site
from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.core.unique import numbered
from ocpgeo.cover import Cover, CoverProblem
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.district import District
from ocpgeo.planners.given.installed import GivenCameras
from ocpgeo.planners.junctions.corners import Corners
from ocpgeo.planners.junctions.orienting import Assignment, assign_streets
from ocpgeo.planners.junctions.privacy import Intrusions, find_intrusions, near_privacy
from ocpgeo.planners.junctions.siting import (
    Rules,
    choose_sites,
    find_junction,
    read_rules,
    vertex_cover,
)
from ocpgeo.planners.junctions.watching import Watch, Watching, compare, find_watching
from ocpgeo.planners.junctions.zooming import with_lenses_set
from ocpgeo.planners.mounts.kerbside import FARTHEST_CORNER_M
from ocpgeo.planners.mounts.table import Mounts, in_no_mount_zone
from ocpgeo.planners.naming import camera_ids, site_ids, site_labels


@dataclass(frozen=True)
class Siting:
    """All that is settled before the junctions are chosen."""

    brief: Brief[JunctionPlan]
    watching: Watching
    kept: GivenCameras
    mount_at: dict[int, Site]  # the kept cameras' sites, by junction
    mounts: Mounts  # in the middle of each junction
    usable: Flags
    corners: Corners | None
    standing: Mounts  # as far as their places are known
    is_placed: Flags
    intrusions: Intrusions
    rules: Rules
    streets: Ints  # to be watched
    unwatched: Ints

    @property
    def problem(self) -> CoverProblem:
        return vertex_cover(self.brief.district.network, self.rules, self.streets)


def plan_junctions(brief: Brief[JunctionPlan]) -> Solved:
    return best_sites(siting_for(brief))


def best_sites(siting: Siting) -> Solved:
    brief = siting.brief
    wanted = brief.plan.alternatives_wanted
    return with_cameras(
        siting, *choose_sites(brief.district.network, siting.problem, wanted, brief.allowance)
    )


def siting_for(brief: Brief[JunctionPlan]) -> Siting:
    district, plan, installed = brief.district, brief.plan, brief.installed
    network = district.network
    watching = find_watching(installed, network, at_corners=district.roadway is not None)
    kept = installed if plan.installed_use == "keep" else GivenCameras([], [], [])
    mount_at = {
        watching.junction_of_site[s.id]: s for s in kept.sites if s.id in watching.junction_of_site
    }
    has_mount = np.isin(np.arange(len(network.junctions.ids)), list(mount_at))
    mounts, usable = _mounts(district, plan)
    lenses, roadway = [district.lens(plan.camera)], district.roadway
    corners = Corners(district, roadway, plan) if roadway else None
    sites_xy = mounts.xy.copy()
    for junction, site in mount_at.items():
        sites_xy[junction] = site.xy
    standing = replace(mounts, xy=sites_xy)
    indoors = district.viewer.in_solid(standing.eyes_xyz(district))
    # Privacy decides which ends may watch a street, so the poles near it are placed first.
    is_placed = has_mount.copy()
    if corners:
        is_placed |= near_privacy(standing.pose_rules(district, lenses, plan), FARTHEST_CORNER_M)
        standing = corners.at_best(
            standing, is_placed & ~has_mount, np.ones(network.streets.ends.shape)
        )
    intrusions = find_intrusions(district, plan, standing)
    rules = read_rules(network, plan, has_mount, ~usable, intrusions.barred)

    watched = watching.of_street if kept.cameras else {}
    streets = np.array([s for s in range(len(network.streets.ids)) if s not in watched], dtype=int)
    streets, unwatched = _split_off_unwatchable(streets, rules, network)
    rules = _avoiding(rules, indoors, district)
    return Siting(
        *(brief, watching, kept, mount_at, mounts, usable, corners, standing, is_placed),
        *(intrusions, rules, streets, unwatched),
    )


def with_cameras(siting: Siting, cover: Cover, figures: dict[str, Any]) -> Solved:
    """Stand a pole at each chosen junction, and give each street its camera."""
    brief, watching, kept, corners = siting.brief, siting.watching, siting.kept, siting.corners
    district, plan, installed, network = (
        brief.district,
        brief.plan,
        brief.installed,
        brief.district.network,
    )
    standing, rules, intrusions, streets = (
        siting.standing,
        siting.rules,
        siting.intrusions,
        siting.streets,
    )
    lenses, mount_at, unwatched = [district.lens(plan.camera)], siting.mount_at, siting.unwatched
    is_site, has_mount = (
        np.isin(np.arange(len(standing)), each) for each in (cover.selected, list(mount_at))
    )
    if corners:
        standing = corners.at_best(
            standing, is_site & ~siting.is_placed, _worth(network, is_site, streets)
        )
        _warn_of_no_corner(network, is_site & ~has_mount & (standing.placed_by == "centre line"))
    indoors = district.viewer.in_solid(standing.eyes_xyz(district))
    assigned = assign_streets(
        district, plan, rules, watching, standing, is_site, streets, intrusions.turned
    )
    _warn_of_privacy(unwatched, assigned, intrusions, rules, network)
    if walled_in := [network.junctions.ids[j] for j in np.flatnonzero(indoors & is_site)]:
        warn(
            f"The map puts {counted(len(walled_in), 'needed junction')} inside a building, where a "
            f"camera sees nothing: {listed(walled_in, 6)}. Check each on the ground."
        )

    site_at = _sites(district, plan, cover.selected, standing, rules, mount_at, kept)
    chosen_ids = {site.id for site in site_at.values()}
    idle = [
        replace(site, junction_id=_junction_id(district, watching, site))
        for site in kept.sites
        if site.id not in chosen_ids
    ]
    cameras = _cameras(assigned, site_at, kept)
    cameras = with_lenses_set(
        cameras, lenses[0], standing.only([]).pose_rules(district, lenses, plan), district
    )
    fields = _street_fields(district, assigned, cameras, watching.of_street if kept.cameras else {})
    if installed.cameras:
        watched_from = {street: given.junction for street, given in assigned.items()}
        fields["today"], figures["installed"] = compare(watching, watched_from, network)
    figures["free_choices"] = sum(fields["free_choice"])
    figures["unwatched"] = [network.streets.ids[street] for street in unwatched]
    layout = Layout(
        model="junctions",
        sites=[*site_at.values(), *idle],
        cameras=[*cameras.values(), *kept.cameras],
        status=cover.status,
        cost=cover.cost,
        bound=cover.bound,
        compared=[] if kept.cameras else installed.cameras,
        street_fields=fields,
        figures=figures,
    )
    mounts, usable = siting.mounts, siting.usable
    offered = (
        corners.offered.only(usable[corners.offered.junction]) if corners else mounts.only(usable)
    )
    return brief.phased_by_metres(layout, offered.pose_rules(district, lenses, plan))


def _worth(network: Network, is_site: Flags, streets: Ints) -> Floats:
    """Weigh each street end for the choice of corner: 1, or a half where both ends are sites."""
    at_site = is_site[network.streets.ends]
    at_site &= np.isin(np.arange(len(at_site)), streets)[:, None]
    return np.asarray(at_site / np.maximum(at_site.sum(axis=1, keepdims=True), 1))


def _warn_of_no_corner(network: Network, stranded: Flags) -> None:
    if ids := [network.junctions.ids[junction] for junction in np.flatnonzero(stranded)]:
        warn(
            f"No place for a pole was found within {FARTHEST_CORNER_M:g} m of "
            f"{counted(len(ids), 'needed junction')}: {listed(ids, 6)}. Each is drawn in the road; "
            "choose its place on the ground, or name it in `forbid`."
        )


def _mounts(district: District, plan: JunctionPlan) -> tuple[Mounts, Flags]:
    """A mount for each junction, and which of them may be used."""
    junctions = district.network.junctions
    mounts = Mounts.of("junction", junctions.xy, 0, plan.height_m, junctions.on_bridge)
    mounts = replace(mounts, xy=district.viewer.clear_of_walls(mounts.eyes_xyz(district)))
    usable = ~in_no_mount_zone(district, mounts.xy)
    usable[[find_junction(district.network, place, "forbid") for place in plan.forbid]] = False
    return mounts, usable


def _split_off_unwatchable(streets: Ints, rules: Rules, network: Network) -> tuple[Ints, Ints]:
    """Those that can be watched, and those that privacy leaves without an end to watch from.

    A street with both ends forbidden is the recipe's fault, and stays in to be refused.
    """
    forbidden = rules.forbidden[network.streets.ends[streets]]
    lost = (forbidden | rules.barred[streets]).all(axis=1) & ~forbidden.all(axis=1)
    return streets[~lost], streets[lost]


def _warn_of_privacy(
    unwatched: Ints,
    assigned: dict[int, Assignment],
    intrusions: Intrusions,
    rules: Rules,
    network: Network,
) -> None:
    def named(streets: Iterable[int]) -> str:
        return listed([network.streets.label(street) for street in streets], 6)

    if len(unwatched):
        warn(
            f"No camera watches {counted(len(unwatched), 'street')}, since from each allowed end "
            f"it would look into a privacy zone: {named(unwatched)}. "
            "A sightlines plan has more sites to choose from."
        )
    turned_cameras = set(intrusions.turned.values())
    if turned := [street for street, given in assigned.items() if given.camera in turned_cameras]:
        warn(
            f"Turned or tilted {counted(len(turned), 'camera')} away from a privacy zone, "
            f"so less may be seen of {named(turned)}."
        )
    if overruled := [
        street
        for street, junction in rules.watch_from.items()
        if street in assigned and assigned[street].junction != junction
    ]:
        warn(
            f"watch_from is not followed for {named(overruled)}: "
            "from that end, a camera would look into a privacy zone."
        )


def _avoiding(rules: Rules, indoors: Flags, district: District) -> Rules:
    """Forbid junctions that the map puts inside a building, where their streets allow it."""
    ends = district.network.streets.ends
    bad = rules.forbidden | (indoors & ~rules.required)
    needed = np.isin(np.arange(len(bad)), ends[(bad[ends] | rules.barred).all(axis=1)])
    return replace(rules, forbidden=rules.forbidden | (bad & ~needed))


def _junction_id(district: District, watching: Watching, site: Site) -> str | None:
    junction = watching.junction_of_site.get(site.id)
    return None if junction is None else district.network.junctions.ids[junction]


def _sites(
    district: District,
    plan: JunctionPlan,
    chosen: Ints,
    standing: Mounts,
    rules: Rules,
    mount_at: dict[int, Site],
    kept: GivenCameras,
) -> dict[int, Site]:
    network, junctions, sites_xy = district.network, district.network.junctions, standing.xy
    if plan.survey:
        names, labels = [junctions.ids[j] for j in chosen], [junctions.label(j) for j in chosen]
    else:
        names, labels = site_ids(network, sites_xy[chosen]), site_labels(network, sites_xy[chosen])
    names = numbered(names, [site.id for site in kept.sites])
    sites = {}
    for junction, name, label in zip(chosen.tolist(), names, labels, strict=True):
        x, y = sites_xy[junction].tolist()
        kind, placed_by = str(standing.kind[junction]), str(standing.placed_by[junction])
        site = mount_at.get(junction) or Site(name, (x, y), kind, 0, "", placed_by=placed_by)
        sites[junction] = replace(
            site,
            cost=plan.price_of(site.mount, float(rules.cost[junction])),
            label=junctions.names[junction] or label,
            junction_id=junctions.ids[junction],
            chosen=True,
        )
    return sites


def _cameras(
    assigned: dict[int, Assignment], site_at: dict[int, Site], kept: GivenCameras
) -> dict[int, Camera]:
    order = sorted(assigned, key=lambda s: (assigned[s].junction, assigned[s].camera.bearing_deg))
    sites = [site_at[assigned[street].junction].id for street in order]
    names = camera_ids(sites, {camera.id for camera in kept.cameras})
    return {
        street: changed(assigned[street].camera, id=name, site_id=site)
        for street, name, site in zip(order, names, sites, strict=True)
    }


def _street_fields(
    district: District,
    assigned: dict[int, Assignment],
    cameras: dict[int, Camera],
    watched: dict[int, list[Watch]],
) -> dict[str, list[Any]]:
    ids = district.network.junctions.ids
    rows: list[tuple[Any, ...]] = []
    for street in range(len(district.network.streets.ids)):
        if given := assigned.get(street):
            rows.append(
                (cameras[street].id, ids[given.junction], given.free_choice, given.decided_by)
            )
        elif street in watched:
            watch = watched[street][0]
            junction_id = None if watch.junction is None else ids[watch.junction]
            rows.append((watch.camera.id, junction_id, False, "kept"))
        else:
            rows.append((None, None, False, "privacy"))
    names = ("camera_id", "watched_from", "free_choice", "decided_by")
    return {name: list(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}

"""What a plan chooses among, and how chosen poses become sites and cameras."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.copies import changed
from ocpgeo.core.model.costs import total_cost
from ocpgeo.core.model.mapdata import OwnSite
from ocpgeo.core.model.plans import Camera, Site
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.model.tariff import Tariff
from ocpgeo.planners.district import District
from ocpgeo.planners.given.installed import GivenCameras
from ocpgeo.planners.mounts.listing import mount_ids
from ocpgeo.planners.mounts.table import Mounts
from ocpgeo.planners.naming import camera_ids, site_labels
from ocpgeo.sight.poses.windows import PoseRules


@dataclass(frozen=True)
class Hardware:
    """The mounts and lenses that a plan may buy, and the cameras that it is given.

    The cost of a new mount includes its overhead, as those of `lens_costs` do.
    """

    district: District
    mounts: Mounts
    rules: PoseRules
    own: Sequence[OwnSite]
    given: GivenCameras
    max_cameras: int | None = None  # new ones, those that are given included

    @cached_property
    def site_ids(self) -> list[str]:
        return mount_ids(self.district, self.mounts, self.own, self.given)

    @cached_property
    def lens_costs(self) -> Floats:
        tariff, lenses = self.district.tariff, self.rules.lenses
        return np.array([one.cost + tariff.camera_overhead(one.name, one.cost) for one in lenses])

    def holding(self, poses: Poses) -> "Hardware":
        """Count these cameras as given, so that they are free, and so is adding to their poles."""
        mounts, given = self.mounts, self.given
        new = np.unique(mounts.pole[poses.site])
        new = new[mounts.is_new[new]]
        given_site, cost = mounts.given_site.copy(), mounts.cost.copy()
        given_site[new], cost[new] = len(given.sites) + np.arange(len(new)), 0
        sites = [Site(self.site_key(n), tuple(mounts.xy[n].tolist()), "held", 0, "") for n in new]
        return replace(
            self,
            mounts=replace(mounts, given_site=given_site, cost=cost),
            given=GivenCameras(given.sites + sites, given.cameras + self.cameras(poses), []),
        )

    def having_built(self, poses: Poses, is_still_reading: bool) -> "Hardware":
        """Name these cameras and their sites, and make them given ones that must be paid for.

        Unless passages are still to be read, the other mounts for reading are no longer offered.
        """
        mounts, given = self.mounts, self.given
        sites, cameras = self.build(poses)
        by_id = {site.id: site for site in given.sites} | {site.id: site for site in sites}
        used, given_site = np.unique(mounts.pole[poses.site]), mounts.given_site.copy()
        given_site[used] = [list(by_id).index(site.id) for site in sites[: len(used)]]
        cost = np.where(np.isin(mounts.pole, used), 0.0, mounts.cost)
        cameras = given.cameras + cameras[: len(poses)]
        offered = ~mounts.for_reading | np.isin(mounts.pole, used) | is_still_reading
        return replace(
            self,
            mounts=replace(mounts, given_site=given_site, cost=cost).only(offered),
            rules=self.rules.at_sites(offered),
            given=replace(given, sites=list(by_id.values()), cameras=cameras),
        )

    def priced_by_count(self) -> "Hardware":
        """Make each camera cost 1, and its site and its cable nothing."""
        lenses = [replace(lens, cost=1.0) for lens in self.rules.lenses]
        return replace(
            self,
            district=changed(self.district, cable_map=None, tariff=Tariff()),
            mounts=replace(self.mounts, cost=np.zeros(len(self.mounts))),
            rules=replace(self.rules, lenses=lenses),
        )

    @property
    def cameras_left(self) -> float:
        """How many more may be bought. Infinite if there is no limit."""
        return math.inf if self.max_cameras is None else self.max_cameras - self.given.unbuilt

    @property
    def most_cost(self) -> float:
        """What those could cost at the most, with their sites."""
        dearest = self.lens_costs.max() + self.mounts.cost.max(initial=0)
        return math.inf if self.max_cameras is None else float(self.cameras_left * dearest)

    def site_key(self, mount: int) -> str:
        """Give a site a key that tells it from the others before they have names."""
        given = self.mounts.given_site[pole := self.mounts.pole[mount]]
        return self.given.sites[given].id if given >= 0 else f"mount {pole}"

    @property
    def cheapest_camera(self) -> float:
        return float(self.lens_costs.min())

    def cost(self, poses: Poses) -> float:
        """Price these cameras and their sites."""
        poses = poses.at_sites(self.mounts.pole[poses.site])
        sites = poses.sites
        return total_cost(
            zip(sites.tolist(), self.mounts.cost[sites].tolist(), strict=True),
            zip(poses.site.tolist(), self.lens_costs[poses.lens].tolist(), strict=True),
        )

    def cameras(self, poses: Poses) -> list[Camera]:
        """Make a camera of each pose, still without its names."""
        cameras = []
        for i, at in enumerate(poses.site.tolist()):
            lens = self.rules.lenses[poses.lens[i]]
            x, y = self.mounts.xy[at].tolist()
            cameras.append(
                Camera(
                    id="",
                    site_id=self.site_key(at),
                    type=lens.name,
                    xy=(x, y),
                    bearing_deg=float(poses.bearing_deg[i]),
                    tilt_deg=float(poses.tilt_deg[i]),
                    hfov_deg=lens.hfov_deg,
                    vfov_deg=lens.vfov_deg,
                    range_m=lens.range_m(self.rules.px_per_m),
                    px_per_m=self.rules.px_per_m,
                    height_m=float(self.mounts.height_m[at]),
                    cost=lens.cost,
                    overhead=self.district.tariff.camera_overhead(lens.name, lens.cost),
                    on_bridge=bool(self.mounts.on_bridge[at]),
                    night_range_m=lens.night_range_m,
                )
            )
        return cameras

    def build(self, poses: Poses) -> tuple[list[Site], list[Camera]]:
        """Name the sites and cameras of a plan, and add the given ones after them."""
        poses = poses.only(np.lexsort((poses.bearing_deg, self.mounts.pole[poses.site])))
        used, site_of = np.unique(self.mounts.pole[poses.site], return_inverse=True)
        sites = self._sites(used)
        taken = {camera.id for camera in self.given.cameras}
        names = camera_ids((sites[site].id for site in site_of), taken)
        cameras = [
            replace(camera, id=name, site_id=sites[site].id)
            for camera, name, site in zip(self.cameras(poses), names, site_of, strict=True)
        ]
        built_on = {site.id for site in sites}
        idle = [site for site in self.given.sites if site.id not in built_on]
        return sites + idle, cameras + self.given.cameras

    def _sites(self, used: Ints) -> list[Site]:
        network, mounts = self.district.network, self.mounts.only(used)
        names, labels = [self.site_ids[i] for i in used], site_labels(network, mounts.xy)
        for i in np.flatnonzero(mounts.kind == "user").tolist():
            labels[i] = self.own[mounts.source[i]].label or labels[i]
        sites = []
        for i, (x, y) in enumerate(mounts.xy.tolist()):
            if (given := mounts.given_site[i]) >= 0:
                sites.append(replace(self.given.sites[given], chosen=True))
                continue
            junction = (
                network.junctions.ids[mounts.junction[i]] if mounts.junction[i] >= 0 else None
            )
            overhead = self.district.tariff.site_overhead
            kind, cost = str(mounts.kind[i]), round(float(mounts.cost[i]) - overhead, 9)
            site = Site(names[i], (x, y), kind, cost + 0.0, labels[i], junction)
            sites.append(changed(site, placed_by=str(mounts.placed_by[i]), overhead=overhead))
        return sites

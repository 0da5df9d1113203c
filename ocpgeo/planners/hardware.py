"""What a plan chooses among, and how chosen poses become sites and cameras."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.costs import total_cost
from ocpgeo.core.model.mapdata import InstalledCamera, OwnSite
from ocpgeo.core.model.plans import Camera, Site
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.recipe import SitedPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.given.installed import GivenCameras, Homes
from ocpgeo.planners.given.kept import with_kept
from ocpgeo.planners.given.kept_sites import Offer
from ocpgeo.planners.mounts.listing import list_mounts, mount_ids
from ocpgeo.planners.mounts.table import Mounts
from ocpgeo.planners.naming import camera_ids, site_labels
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.poses.windows import PoseRules
from ocpgeo.sight.rays.viewer import Points


@dataclass(frozen=True)
class Hardware:
    """The sites and cameras that a plan chooses among, and those that it has already."""

    district: District
    mounts: Mounts
    rules: PoseRules
    own: Sequence[OwnSite]
    installed: GivenCameras

    @classmethod
    def of(
        cls,
        district: District,
        plan: SitedPlan,
        own: Sequence[OwnSite],
        installed: GivenCameras,
        lenses: list[Lens] | None = None,
        kept: Sequence[InstalledCamera] = (),
        homes: Homes | None = None,
    ) -> "Hardware":
        mounts = list_mounts(district, plan, own, installed)
        lenses = lenses or district.named_lenses(plan.cameras)
        if kept:
            offer = Offer(mounts, mount_ids(district, mounts, own, installed))
            installed, mounts = with_kept(
                installed, list(kept), offer, homes or {}, district, plan, lenses
            )
        rules = mounts.pose_rules(district, lenses, plan, plan.bearing_step_deg)
        return cls(district, mounts, rules, own, installed)

    @cached_property
    def _site_ids(self) -> list[str]:
        return mount_ids(self.district, self.mounts, self.own, self.installed)

    def holding(self, poses: Poses) -> "Hardware":
        """Make these cameras free, and adding to their poles too."""
        mounts, installed = self.mounts, self.installed
        new = np.unique(mounts.pole[poses.site])
        new = new[mounts.kind[new] != "existing"]
        kind, source, cost = mounts.kind.astype("U8"), mounts.source.copy(), mounts.cost.copy()
        kind[new], source[new], cost[new] = (
            "existing",
            len(installed.sites) + np.arange(len(new)),
            0,
        )
        sites = [Site(self.site_key(mount), (0, 0), "existing", 0, "") for mount in new.tolist()]
        return replace(
            self,
            mounts=replace(mounts, kind=kind, source=source, cost=cost),
            installed=GivenCameras(
                installed.sites + sites, installed.cameras + self.cameras(poses), []
            ),
        )

    def site_key(self, mount: int) -> str:
        """Give a site a key that tells it from the others before they have names."""
        mount = self.mounts.pole[mount]
        is_installed = self.mounts.kind[mount] == "existing"
        return (
            self.installed.sites[self.mounts.source[mount]].id if is_installed else f"mount {mount}"
        )

    def cost(self, poses: Poses) -> float:
        """Price these cameras and their sites."""
        poses = poses.at_sites(self.mounts.pole[poses.site])
        sites, lenses = poses.sites, self.rules.lenses
        return total_cost(
            zip(sites.tolist(), self.mounts.cost[sites].tolist(), strict=True),
            zip(poses.site.tolist(), (lenses[lens].cost for lens in poses.lens), strict=True),
        )

    def cameras(self, poses: Poses) -> list[Camera]:
        """Make a camera of each pose, still without its names."""
        cameras, keeps_views = [], self.rules.keeps_views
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
                    on_bridge=bool(self.mounts.on_bridge[at]),
                    keeps_views=keeps_views is not None and bool(keeps_views[at]),
                    night_range_m=lens.night_range_m,
                )
            )
        return cameras

    def sightings(self, cameras: Sequence[Camera], points: Points) -> Sightings:
        """Find the points that each camera can be counted on to see."""
        return Sightings.as_planned(self.district.viewer, cameras, points, self.rules)

    def build(self, poses: Poses) -> tuple[list[Site], list[Camera]]:
        """Name the sites and cameras of a plan, and add the installed ones after them."""
        poses = poses.only(np.lexsort((poses.bearing_deg, self.mounts.pole[poses.site])))
        used, site_of = np.unique(self.mounts.pole[poses.site], return_inverse=True)
        sites = self._sites(used)
        taken = {camera.id for camera in self.installed.cameras}
        names = camera_ids((sites[site].id for site in site_of), taken)
        cameras = [
            replace(camera, id=name, site_id=sites[site].id)
            for camera, name, site in zip(self.cameras(poses), names, site_of, strict=True)
        ]
        built_on = {site.id for site in sites}
        idle = [site for site in self.installed.sites if site.id not in built_on]
        return sites + idle, cameras + self.installed.cameras

    def _sites(self, used: Ints) -> list[Site]:
        network, installed, mounts = (
            self.district.network,
            self.installed.sites,
            self.mounts.only(used),
        )
        names, labels = [self._site_ids[i] for i in used], site_labels(network, mounts.xy)
        for i in np.flatnonzero(mounts.kind == "user").tolist():
            labels[i] = self.own[mounts.source[i]].label or labels[i]
        sites = []
        for i, (kind, source) in enumerate(zip(mounts.kind.tolist(), mounts.source, strict=True)):
            if kind == "existing":
                sites.append(replace(installed[source], chosen=True))
            else:
                junction = mounts.junction[i]
                junction_id = network.junctions.ids[junction] if junction >= 0 else None
                x, y = mounts.xy[i].tolist()
                sites.append(
                    Site(
                        names[i],
                        (x, y),
                        kind,
                        float(mounts.cost[i]),
                        labels[i],
                        junction_id,
                        placed_by=str(mounts.placed_by[i]),
                    )
                )
        return sites

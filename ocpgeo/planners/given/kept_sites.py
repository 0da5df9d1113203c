"""The sites of the cameras that a plan must keep: which share a pole, its id, mount and price."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Site
from ocpgeo.core.recipe import SitedPlan
from ocpgeo.core.runtime.notices import warn
from ocpgeo.core.unique import numbered
from ocpgeo.planners.district import District
from ocpgeo.planners.given.installed import UNMOVED_M, Homes, is_at_home
from ocpgeo.planners.given.kept_prices import NEW_POLES, SitePrices
from ocpgeo.planners.mounts.table import Mounts
from ocpgeo.planners.naming import is_made_up, site_ids, site_labels

SAME_POLE_M = 1.0  # as near as a click in QGIS comes to the pole that it means
_ON_A_WALL_M = 1.5


@dataclass
class _Pole:
    xy: tuple[float, float]
    cameras: list[int]  # their numbers among the records
    site_id: str | None
    is_unmoved: bool  # since the earlier plan
    has_left: bool = False  # the place that its id was made for, in this round or another
    installed: Site | None = None


@dataclass(frozen=True)
class Offer:
    """The mounts that the plan could choose, each with the id that a site there would get."""

    mounts: Mounts
    ids: list[str]

    def kind_of(self, site_id: str | None) -> str | None:
        return self._kinds.get(site_id or "")

    @cached_property
    def _kinds(self) -> dict[str, str]:
        return dict(zip(self.ids, self.mounts.kind.tolist(), strict=True))

    @cached_property
    def homes(self) -> Homes:
        return dict(zip(self.ids, map(tuple, self.mounts.xy.tolist()), strict=True))


def kept_sites(
    records: Sequence[InstalledCamera],
    xy: Floats,
    installed: Sequence[Site],
    offer: Offer,
    homes: Homes,
    district: District,
    plan: SitedPlan,
) -> list[Site]:
    """Give each camera its site. One on an installed camera's pole gets that site."""
    poles = _poles(records, xy, installed, offer, homes, district)
    new = [pole for pole in poles if pole.installed is None]
    places = np.reshape([pole.xy for pole in new], (-1, 2))
    under = _mounts_under(places, offer.mounts)
    ids = _ids(new, under, installed, offer, district)
    labels = site_labels(district.network, places)
    prices, site_at = SitePrices(records, plan), {}
    for pole, mount, name, label in zip(new, under, ids, labels, strict=True):
        rows = [records[i] for i in pole.cameras]
        site = _mounted(Site(name, pole.xy, "user", 0.0, label), pole, rows, mount, offer, district)
        # A listed mount's price is for that mount alone.
        if pole.has_left and (
            offer.kind_of(pole.site_id) == "user" or _kind(offer, mount) == "user"
        ):
            rows = []
        elif pole.has_left:  # the price of the mount that it left goes without a word
            rows = [row for row in rows if row.mount in (site.mount, None)]
        kind = _kind(offer, mount)
        cost = prices.of(site, rows, (kind, float(offer.mounts.cost[mount])) if kind else None)
        site_at[id(pole)] = replace(site, cost=cost)
    for pole in poles:
        if pole.installed is not None and pole.cameras:
            rows = [records[i] for i in pole.cameras if records[i].mount == "existing"]
            cost = max((row.site_cost or 0.0 for row in rows), default=0.0)
            site_at[id(pole)] = replace(pole.installed, cost=cost, chosen=True)
    prices.warn()
    sites = {number: site_at[id(pole)] for pole in poles for number in pole.cameras}
    return [sites[number] for number in range(len(records))]


def _kind(offer: Offer, mount: int) -> str | None:
    return str(offer.mounts.kind[mount]) if mount >= 0 else None


def _poles(
    records: Sequence[InstalledCamera],
    xy: Floats,
    installed: Sequence[Site],
    offer: Offer,
    homes: Homes,
    district: District,
) -> list[_Pole]:
    """Group the cameras. A place that was moved or added joins any pole that it is beside."""
    at_place = defaultdict(list)
    for number, (x, y) in enumerate(xy.tolist()):
        at_place[x, y].append(number)
    places = []
    for (spot, cameras), own_id in zip(
        at_place.items(), site_ids(district.network, np.array(list(at_place))), strict=True
    ):
        given = Counter(name for i in cameras if (name := records[i].site_id))
        own = [name for name in given if name == own_id or is_at_home(name, spot, offer.homes)]
        stayed = own or [name for name in given if is_at_home(name, spot, homes)]
        name = next(iter(stayed or [name for name, _ in given.most_common(1)]), None)
        has_left = name is not None and not own and bool(is_made_up(name) or offer.kind_of(name))
        places.append(_Pole(spot, cameras, name, bool(stayed), has_left))
    places.sort(key=lambda place: (not place.is_unmoved, -len(place.cameras)))
    every = [_Pole(site.xy, [], site.id, True, installed=site) for site in installed] + places
    index, is_pole = KDTree([place.xy for place in every]), [True] * len(installed)
    for number, place in enumerate(places, len(installed)):
        reach_m = UNMOVED_M if place.is_unmoved else SAME_POLE_M
        near = [i for i in index.query_ball_point(place.xy, reach_m) if i < number and is_pole[i]]
        is_pole.append(not near)
        if near:
            every[min(near)].cameras += place.cameras
    return [place for place, stands in zip(every, is_pole, strict=True) if stands]


def _mounts_under(xy: Floats, mounts: Mounts) -> list[int]:
    """Find the offered mount at each place, or a standing pole right beside it; else -1."""
    found = np.full(len(xy), -1)
    for kinds, reach_m in (
        (("pole", "user"), SAME_POLE_M),
        (("pole", "user", "wall", *NEW_POLES), UNMOVED_M),
    ):
        among = np.flatnonzero(np.isin(mounts.kind, kinds) & ~mounts.is_lower)
        if len(among) and len(xy):
            away_m, nearest = KDTree(mounts.xy[among]).query(xy)
            found = np.where(away_m <= reach_m, among[nearest], found)
    return list(found.tolist())


def _ids(
    poles: list[_Pole],
    under: list[int],
    installed: Sequence[Site],
    offer: Offer,
    district: District,
) -> list[str]:
    """Name the poles. Of two with one id, the one that stayed, or else the fuller one, keeps it."""
    made_up = site_ids(district.network, np.reshape([pole.xy for pole in poles], (-1, 2)))
    taken, names = {site.id for site in installed}, []
    for pole, mount, own_id in zip(poles, under, made_up, strict=True):
        # A listed pole's id is its owner's name for that very pole, and does not travel.
        is_borrowed = pole.has_left and offer.kind_of(pole.site_id) == "user"
        name = pole.site_id
        if name is None or name in taken or is_borrowed:
            name = offer.ids[mount] if mount >= 0 else own_id
        taken.add(name)
        names.append(name)
    return numbered(names, [site.id for site in installed])


def _mounted(
    site: Site,
    pole: _Pole,
    rows: list[InstalledCamera],
    mount: int,
    offer: Offer,
    district: District,
) -> Site:
    """Settle what a site stands on. A row that was moved still names the mount that it left."""
    named = [row for row in rows if row.mount and row.mount != "existing"]
    # Of a pole's own cameras, one that differs from the mount on offer was edited.
    edited = [r for r in named if r.site_id == site.id and r.mount != _kind(offer, mount)]
    stated = next((row.mount for row in (*edited, *named)), None)
    mounts, is_stale = offer.mounts, pole.has_left and stated in ("pole", "wall")
    if mount >= 0:
        junction, kind = mounts.junction[mount], str(mounts.kind[mount])
        return replace(
            site,
            mount=kind if is_stale or not stated or kind in ("pole", "user") else stated,
            placed_by=str(mounts.placed_by[mount]),
            junction_id=district.network.junctions.ids[junction] if junction >= 0 else None,
        )
    if is_stale and not _is_on_a_wall(site, stated, district):
        warn(
            f"Site {site.id} was moved off its {'lamp post' if stated == 'pole' else 'wall'}, so a "
            "new pole is costed. If it is on one that the map lacks, clear its site_id."
        )
        return site
    return replace(site, mount=stated or "user")


def _is_on_a_wall(site: Site, stated: str | None, district: District) -> bool:
    xy = np.array([site.xy])
    return stated == "wall" and bool(district.viewer.bars_a_pole(xy, 0.0, _ON_A_WALL_M)[0])

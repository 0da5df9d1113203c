"""The sites of the cameras that a plan must keep: which share a pole, its id, mount and price."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Site
from ocpgeo.core.recipe import AuditPlan, SitedPlan
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.core.unique import numbered
from ocpgeo.planners.district import District
from ocpgeo.planners.installed import UNMOVED_M, Homes, is_at_home
from ocpgeo.planners.mounts import Mounts
from ocpgeo.planners.naming import site_ids, site_labels

SAME_POLE_M = 1.0  # as near as a click in QGIS comes to the pole that it means
_ON_A_WALL_M = 1.5
_NEW_POLES = ("street", "junction")


@dataclass
class _Pole:
    xy: tuple[float, float]
    cameras: list[int]  # their numbers among the records
    site_id: str | None
    is_unmoved: bool
    installed: Site | None = None


@dataclass(frozen=True)
class Offer:
    """The mounts that the plan could choose, each with the id that a site there would get."""

    mounts: Mounts
    ids: list[str]

    @property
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
    poles = _poles(records, xy, installed, {**offer.homes, **homes}, district)
    new = [pole for pole in poles if pole.installed is None]
    places = np.reshape([pole.xy for pole in new], (-1, 2))
    under = _mounts_under(places, offer.mounts)
    ids = _ids(new, under, installed, offer, district)
    labels = site_labels(district.network, places)
    kind_of = dict(zip(offer.ids, offer.mounts.kind.tolist(), strict=True))
    prices, site_at = _Prices(records, plan), {}
    for pole, mount, name, label in zip(new, under, ids, labels, strict=True):
        rows = [records[i] for i in pole.cameras]
        site = Site(name, pole.xy, "user", 0.0, label)
        site = _mounted(site, pole, rows, mount, kind_of, offer.mounts, district)
        offered_cost = (
            float(offer.mounts.cost[mount]) if site.mount == _kind(offer, mount) else None
        )
        site_at[id(pole)] = replace(site, cost=prices.of(site, rows, offered_cost))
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
        home_id = next((n for n in given if n == own_id or is_at_home(n, spot, homes)), None)
        commonest = given.most_common(1)[0][0] if given else None
        places.append(_Pole(spot, cameras, home_id or commonest, home_id is not None))
    places.sort(key=lambda place: (not place.is_unmoved, -len(place.cameras)))
    every = [_Pole(site.xy, [], site.id, True, site) for site in installed] + places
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
        (("pole", "user", "wall", *_NEW_POLES), UNMOVED_M),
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
    listed_ids = {offer.ids[i] for i in np.flatnonzero(offer.mounts.kind == "user")}
    for pole, mount, own_id in zip(poles, under, made_up, strict=True):
        # A listed pole's id is its owner's name for that very pole, and does not travel.
        is_borrowed = not pole.is_unmoved and pole.site_id in listed_ids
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
    kind_of: dict[str, str],
    mounts: Mounts,
    district: District,
) -> Site:
    """Settle what a site stands on. A row that was moved still names the mount that it left."""
    stated = next((row.mount for row in rows if row.mount and row.mount != "existing"), None)
    is_left_behind = not pole.is_unmoved and stated == kind_of.get(pole.site_id or "")
    if mount >= 0:
        junction = mounts.junction[mount]
        return replace(
            site,
            mount=stated if stated and not is_left_behind else str(mounts.kind[mount]),
            placed_by=str(mounts.placed_by[mount]),
            junction_id=district.network.junctions.ids[junction] if junction >= 0 else None,
        )
    if is_left_behind and stated in ("pole", "wall") and not _is_on_a_wall(site, stated, district):
        warn(
            f"Site {site.id} was moved off its {'lamp post' if stated == 'pole' else 'wall'}, so a "
            "new pole is costed. If it is on one that the map lacks, clear its site_id."
        )
        return site
    return replace(site, mount=stated or "user")


def _is_on_a_wall(site: Site, stated: str, district: District) -> bool:
    xy = np.array([site.xy])
    return stated == "wall" and bool(district.viewer.bars_a_pole(xy, 0.0, _ON_A_WALL_M)[0])


class _Prices:
    """Prices sites by their rows, else by the recipe; and tells where it had to choose."""

    def __init__(self, records: Sequence[InstalledCamera], plan: SitedPlan) -> None:
        self._plan = plan
        # An audit seldom sets prices, so the file's own are the better guide there.
        self._goes_by_file = isinstance(plan, AuditPlan) and plan.model_fields_set.isdisjoint(
            ("site_cost", "mount_costs")
        )
        self._in_file: dict[str, Counter[float]] = defaultdict(Counter)
        for row in records:
            if row.mount and row.site_cost:
                self._in_file[row.mount][row.site_cost] += 1
        self._assumed: list[str] = []
        self._differing: list[str] = []

    def of(self, site: Site, rows: list[InstalledCamera], offered_cost: float | None) -> float:
        usual = self._plan.cost_of(site.mount) if offered_cost is None else offered_cost
        alike = (site.mount, *(() if site.mount in ("pole", "wall") else _NEW_POLES))
        if self._goes_by_file and (found := [k for k in alike if k in self._in_file]):
            usual = self._in_file[found[0]].most_common(1)[0][0]
        given = [
            r.site_cost for r in rows if r.site_cost is not None and r.mount in (site.mount, None)
        ]
        if not given:
            self._assumed += [f"{usual:g} for {site.id}"] * self._goes_by_file
            return usual
        if abs(max(given) - usual) > 1e-6 and not self._goes_by_file:
            self._differing.append(site.id)
        return max(given)  # a schedule has it on the first camera alone

    def warn(self) -> None:
        if self._assumed:
            warn(
                f"No site_cost is given for {counted(len(self._assumed), 'site')} to be built, so "
                f"the usual cost is taken ({listed(self._assumed, 3)})."
            )
        if self._differing:
            warn(
                f"The site_cost of {counted(len(self._differing), 'kept site')} differs from the "
                f"recipe's ({listed(self._differing, 3)}). The file's is used; clear it to use the "
                "recipe's."
            )

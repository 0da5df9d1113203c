"""What the sites of kept cameras cost."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Site
from ocpgeo.core.recipe import SitedPlan
from ocpgeo.core.registry import model_named
from ocpgeo.core.runtime.notices import counted, listed, warn

NEW_POLES = ("street", "junction")
_ASSUMED = "No site_cost is given for {sites}, so the usual cost is taken ({which})."
_DIFFERING = (
    "The site_cost of {sites} differs from the recipe's ({which}). The file's is used; clear it to "
    "use the recipe's."
)
_FREE = "The site_cost of {sites} is 0 ({which}), so each is free. Clear it to pay the usual cost."
_UNPAID = (
    "The schedule has a site_cost of 0 in every row of {sites}, which there means that another row "
    "pays. The usual cost is taken ({which}). To make a site free, edit the cameras layer."
)
_DISAGREEING = (
    "The cameras of {sites} disagree on its site_cost. The one that is not the usual cost is taken "
    "({which}). Give them all the same."
)
_REMOUNTED = (
    "The mount of {sites} was changed, so its site_cost gives way to the new mount's ({which})."
)
_MAYBE_STALE = (
    "The mount of {sites} is not the one that the map offers there ({which}). The file's site_cost "
    "is used, so change that too if it is the old mount's."
)
_OTHER_MOUNT = (
    "A camera of {sites} names another mount than the site has, so its site_cost is not used. What "
    "is taken is {which}. Give all of a site's cameras the same mount."
)


class SitePrices:
    """Prices sites by their rows, else by the recipe; and tells where it had to choose."""

    def __init__(self, records: Sequence[InstalledCamera], plan: SitedPlan) -> None:
        self._plan = plan
        # An audit seldom sets prices, so the file's own are the better guide there.
        names_prices = plan.model_fields_set & {"site_cost", "mount_costs"}
        self._goes_by_file = not model_named(plan.model).chooses and not names_prices
        self._in_file: dict[str, Counter[float]] = defaultdict(Counter)
        for row in records:
            if row.mount and row.site_cost:
                self._in_file[row.mount][row.site_cost] += 1
        self._told: dict[str, list[str]] = defaultdict(list)  # the sites of each warning

    def of(
        self, site: Site, rows: list[InstalledCamera], offered: tuple[str, float] | None
    ) -> float:
        """Price a site. `offered` is the mount that the plan has at its place, and its cost."""
        usual = self._usual(site, offered)
        own = [r for r in rows if r.site_cost is not None and r.mount in (site.mount, None)]
        given = {r.site_cost for r in own if r.site_cost is not None}
        if offered and _is_pole_to_build(offered[0]) != _is_pole_to_build(site.mount) and given:
            if given == {offered[1]} != {usual} and not self._goes_by_file:
                self._told[_REMOUNTED].append(f"{usual:g} for {site.id}")
                return usual
            if self._goes_by_file:
                self._told[_MAYBE_STALE].append(site.id)
        # Of rows that disagree, the one that is not as usual was edited.
        cost = max(given - {usual}, default=usual)
        if len({(r.mount, r.site_cost) for r in own if r.site_id == site.id and r.mount}) > 1:
            self._told[_DISAGREEING].append(f"{cost:g} for {site.id}")
        elif abs(cost - usual) > 1e-6 and not (self._goes_by_file and cost):
            self._told[_DIFFERING if cost else _FREE].append(site.id)
        others = [r for r in rows if r not in own and r.site_id == site.id and r.site_cost]
        if any(r.site_cost != cost or own for r in others):
            self._told[_OTHER_MOUNT].append(f"{cost:g} for {site.id} as '{site.mount}'")
        elif cost and rows and all(r.is_site_paid_above for r in rows):
            self._told[_UNPAID].append(f"{cost:g} for {site.id}")
        elif not given and self._goes_by_file:
            self._told[_ASSUMED].append(f"{usual:g} for {site.id}")
        return cost

    def _usual(self, site: Site, offered: tuple[str, float] | None) -> float:
        alike = (site.mount, *(NEW_POLES if _is_pole_to_build(site.mount) else ()))
        if self._goes_by_file and (found := [k for k in alike if k in self._in_file]):
            return self._in_file[found[0]].most_common(1)[0][0]
        return (
            offered[1] if offered and offered[0] == site.mount else self._plan.cost_of(site.mount)
        )

    def warn(self) -> None:
        for message, sites in self._told.items():
            warn(message.format(sites=counted(len(sites), "kept site"), which=listed(sites, 3)))


def _is_pole_to_build(mount: str) -> bool:
    return mount not in ("pole", "wall")

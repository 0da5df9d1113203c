"""What the sites of kept cameras cost."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Site
from ocpgeo.core.recipe import SitedPlan
from ocpgeo.core.registry import model_named
from ocpgeo.core.runtime.notices import counted, listed, warn

NEW_POLES = ("street", "junction")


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
        self._assumed: list[str] = []
        self._differing: list[str] = []

    def of(self, site: Site, rows: list[InstalledCamera], offered_cost: float | None) -> float:
        usual = self._plan.cost_of(site.mount) if offered_cost is None else offered_cost
        alike = (site.mount, *(() if site.mount in ("pole", "wall") else NEW_POLES))
        if self._goes_by_file and (found := [k for k in alike if k in self._in_file]):
            usual = self._in_file[found[0]].most_common(1)[0][0]
        given = [
            r.site_cost for r in rows if r.site_cost is not None and r.mount in (site.mount, None)
        ]
        if not given:
            self._assumed += [f"{usual:g} for {site.id}"] if self._goes_by_file else []
            return usual
        if abs(max(given) - usual) > 1e-6 and not self._goes_by_file:
            self._differing.append(site.id)
        return max(given)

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

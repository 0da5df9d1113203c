"""What a plan costs to run, year by year, added to its result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ocpgeo.core.model.plans import Camera, Layout
from ocpgeo.core.model.tariff import Tariff
from ocpgeo.export.result.results import Result


def with_running(plan: Result, layout: Layout, tariff: Tariff) -> Result:
    """Price the running of what the plan builds, and of each phase and each frontier plan."""
    standing = {site.id for site in layout.sites if site.existing}
    new = [camera for camera in layout.cameras if not camera.existing]
    installed = [camera for camera in layout.cameras if camera.existing]

    def life(cameras: Sequence[Camera], building_cost: float) -> dict[str, Any]:
        sites = len({camera.site_id for camera in cameras} - standing)
        return _life(cameras, sites, building_cost, tariff)

    def with_life(row: dict[str, Any], cameras: Sequence[Camera]) -> dict[str, Any]:
        own = life([camera for camera in cameras if not camera.existing], row["cost"])
        return row | {key: own[key] for key in ("yearly_cost", "life_cost")}

    today = _life(installed, len(standing), 0.0, tariff)["yearly_cost"]
    summary = plan.summary | {
        "running": life(new, layout.total_cost) | {"installed_yearly_cost": today},
        "phases": [
            with_life(row, [camera for camera in new if camera.phase <= row["phase"]])
            for row in plan.summary["phases"]
        ],
        "frontier": [
            with_life(row, point.cameras)
            for row, point in zip(plan.summary["frontier"], layout.frontier, strict=True)
        ],
    }
    yearly, paid = [0.0] * len(layout.cameras), set(standing)
    for number, camera in sorted(enumerate(layout.cameras), key=lambda pair: pair[1].order):
        if not camera.existing:
            site = 0.0 if camera.site_id in paid else tariff.site_yearly_cost
            yearly[number] = tariff.yearly_cost(camera.type) + site
            paid.add(camera.site_id)
    return replace(plan.with_fields("cameras", {"yearly_cost": yearly}), summary=summary)


def _life(
    cameras: Sequence[Camera], sites: int, building_cost: float, tariff: Tariff
) -> dict[str, Any]:
    alike = Counter((camera.type, camera.cost) for camera in cameras)
    kinds = [(tariff.needs(name), price, count) for (name, price), count in alike.items()]
    each_year = {
        "upkeep_cost": sum(count * needs.upkeep_cost for needs, _, count in kinds),
        "sites_cost": sites * tariff.site_yearly_cost,
        "power_cost": sum(count * needs.kwh for needs, _, count in kinds) * tariff.kwh_cost,
    }
    by_year = []
    for year in range(1, tariff.years + 1):
        renewed = sum(
            count * price * (needs.renewals(year) - needs.renewals(year - 1))
            for needs, price, count in kinds
        )
        costs = {"building_cost": building_cost if year == 1 else 0.0, **each_year}
        costs |= {"replacement_cost": renewed}
        costs |= {"cost": sum(costs.values())}
        by_year.append({"year": year} | {key: round(float(v), 6) for key, v in costs.items()})
    return {
        "years": tariff.years,
        "yearly_cost": round(sum(each_year.values()), 6),
        "life_cost": round(sum(row["cost"] for row in by_year), 6),
        "by_year": by_year,
    }

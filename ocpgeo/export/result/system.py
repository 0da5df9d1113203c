"""The rest of the system: cable, bit rates, storage and power, added to a plan's result."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.cables import Cables
from ocpgeo.core.model.plans import Camera, Layout
from ocpgeo.core.recipe import Recipe, RecordingSettings
from ocpgeo.core.registry import model_named
from ocpgeo.export.result.layer import Layer
from ocpgeo.export.result.results import Result
from ocpgeo.export.result.running import with_running


def with_system(plan: Result, layout: Layout, recipe: Recipe, frame: Frame) -> Result:
    """Add the fields, layers and figures that the recipe gives cause for."""
    lenses, cameras = recipe.lenses, layout.cameras
    focal_mm = [lenses[c.type].focal_mm(c.hfov_deg) if c.type in lenses else None for c in cameras]
    optics = {"focal_mm": focal_mm, "night_range_m": [c.night_range_m for c in cameras]}
    plan = plan.with_fields("cameras", {name: each for name, each in optics.items() if any(each)})
    summary = plan.summary | {"cabling": None, "recording": None, "running": None}
    is_rated = any(each.watts is not None or each.mbit_s for each in recipe.cameras.values())
    if not (recipe.recording or layout.cables or is_rated or recipe.life_years):
        return replace(plan, summary=summary)

    recording = recipe.recording or RecordingSettings()
    needs = list(map(recipe.tariff(over_life=False).needs, (camera.type for camera in cameras)))
    mbit_s, watts = np.reshape([(each.mbit_s, each.watts) for each in needs], (-1, 2)).T
    # An audit is of all that there is. A plan is of what it adds.
    chooses = model_named(layout.model).chooses
    is_own = np.array([not (chooses and c.existing) for c in cameras], dtype=bool)
    plan = plan.with_fields("cameras", {"mbit_s": mbit_s, "watts": watts})
    site_mbit_s, site_watts, ports = (
        _by_site(cameras, each * is_own) for each in (mbit_s, watts, 1)
    )
    links = dict(_links_by_site(layout.cables)) if layout.cables else {}
    if chooses:  # a site that carries a camera today has its link
        links |= {site.id: 0 for site in layout.sites if site.existing}
    ports = {site: count + links.get(site, 1) if count else 0 for site, count in ports.items()}
    at_sites = {"mbit_s": site_mbit_s, "watts": site_watts, "ports": ports}
    fields = {
        name: [each.get(site.id, 0) for site in layout.sites] for name, each in at_sites.items()
    }
    plan = plan.with_fields("sites", fields)
    summary["recording"] = {
        "cameras": int(is_own.sum()),
        "mbit_s": (total := round(float(mbit_s[is_own].sum()), 2)),
        "storage_tb": round(recording.storage_tb(total), 6 if recording.cost_per_tb else 3),
        "watts": round(float(watts[is_own].sum()), 2),
        "ports": int(sum(ports.values())),
        **recording.model_dump(),
        "cost": round(sum(camera.recording_cost for camera in cameras), 6),
        "bought": _bought(layout, [each.storage_tb for each in needs]),
    }
    if recording.cost_per_tb is not None or recording.port_cost is not None:
        added = {"recording_cost": [camera.recording_cost for camera in cameras]}
        plan = plan.with_fields("cameras", added)
    if (cables := layout.cables) is not None:
        plan = plan.with_fields("cameras", {"cable_cost": [c.cable_cost for c in cameras]})
        layers = _cable_layers(cables, cameras, site_mbit_s, frame)
        plan = replace(plan, layers=plan.layers | layers)
        summary["cabling"] = _figures(cables, layers["hubs"]) | {
            "planned_apart": layout.planned_apart
        }
    plan = replace(plan, summary=summary)
    return with_running(plan, layout, recipe.tariff(over_life=True)) if recipe.life_years else plan


def _bought(layout: Layout, storage_tb: list[float]) -> dict[str, float]:
    """Count the storage and the ports for what is still to be built."""
    new = [tb for tb, camera in zip(storage_tb, layout.cameras, strict=True) if not camera.existing]
    relays = int(layout.cables.is_relayed.sum()) if layout.cables else 0
    links = sum(not site.existing for site in layout.sites) + relays
    return {"storage_tb": round(sum(new), 6), "ports": len(new) + links}


def _by_site(cameras: list[Camera], values: np.ndarray) -> dict[str, float]:
    totals: dict[str, float] = {}
    for camera, value in zip(cameras, values.tolist(), strict=True):
        totals[camera.site_id] = totals.get(camera.site_id, 0) + value
    return totals


def _links_by_site(cables: Cables) -> Counter[str]:
    """Count the runs that end or start at each site."""
    feeding = cables.site_id[cables.upstream[cables.upstream >= 0]]
    return Counter([*cables.site_id.tolist(), *feeding.tolist()])


def _cable_layers(
    cables: Cables, cameras: list[Camera], site_mbit_s: dict[str, float], frame: Frame
) -> dict[str, Layer]:
    laid: set[int] = set()
    phase, order = np.zeros((2, len(cables.cost)), dtype=int)
    for camera in sorted(cameras, key=lambda camera: camera.order):
        runs = cables.runs_to(camera.site_id, laid)
        phase[runs], order[runs] = camera.phase, camera.order
        laid.update(runs)
    mbit_s, hub_ids = cables.carried(site_mbit_s), np.array([hub.id for hub in cables.hubs])
    fields = {
        "kind": cables.kind,
        "length_m": cables.length_m,
        "cost": cables.cost,
        "mbit_s": mbit_s,
        "phase": phase,
        "order": order,
        "hub_id": hub_ids[cables.hub],
        "site_id": np.where(cables.site_id == "", None, cables.site_id),  # type: ignore[call-overload]
    }
    is_drawn = cables.length_m > 0  # a pole may stand right on the trench
    drawn = {name: each[is_drawn] for name, each in fields.items()}
    runs_layer = Layer.of("cables", "LineString", cables.lines[is_drawn], frame, drawn)
    used, first = np.unique(cables.hub), cables.upstream < 0

    def by_hub(values: np.ndarray) -> np.ndarray:
        return np.bincount(cables.hub[first], values[first], len(hub_ids))[used]

    carried = _by_site(cameras, np.ones(len(cameras)))
    at_hubs = {
        "hub_id": hub_ids[used],
        "sites": by_hub(cables.carried(dict.fromkeys(carried, 1.0))),
        "cameras": by_hub(cables.carried(carried)),
        "mbit_s": by_hub(mbit_s),
    }
    points = [shapely.Point(cables.hubs[hub].xy) for hub in used]
    return {"cables": runs_layer, "hubs": Layer.of("hubs", "Point", points, frame, at_hubs)}


def _figures(cables: Cables, hubs: Layer) -> dict[str, Any]:
    def length_m(*kinds: str) -> float:
        return round(float(cables.length_m[np.isin(cables.kind, kinds)].sum()), 2)

    return {
        "cost": cables.cable_cost,
        "length_m": length_m("trench", "duct", "radio"),
        "bound": min(round(cables.bound, 6), cables.cable_cost),
        "trench_m": length_m("trench"),
        "duct_m": length_m("duct"),
        "radio_links": int((cables.kind == "radio").sum()),
        "hubs": list(hubs.rows()),
        "unjoined": cables.unjoined,
    }

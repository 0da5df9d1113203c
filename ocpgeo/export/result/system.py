"""The rest of the system: cable, bit rates, storage and power, added to a plan's result."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.cables import Cables
from ocpgeo.core.model.plans import Camera, Layout
from ocpgeo.core.recipe import Recipe, RecordingSettings
from ocpgeo.core.recipe.cameras import CameraType
from ocpgeo.core.registry import model_named
from ocpgeo.export.result.layer import Layer
from ocpgeo.export.result.results import Result

USUAL_WATTS = 12.0  # a fixed outdoor camera with its lamp on
_STANDARD = CameraType()


def with_system(plan: Result, layout: Layout, recipe: Recipe, frame: Frame) -> Result:
    """Add the fields, layers and figures that the recipe gives cause for."""
    lenses, cameras = recipe.lenses, layout.cameras
    focal_mm = [lenses[c.type].focal_mm(c.hfov_deg) if c.type in lenses else None for c in cameras]
    optics = {"focal_mm": focal_mm, "night_range_m": [c.night_range_m for c in cameras]}
    plan = _with_fields(plan, "cameras", {name: each for name, each in optics.items() if any(each)})
    summary = plan.summary | {"cabling": None, "recording": None}
    is_rated = any(each.watts is not None or each.mbit_s for each in recipe.cameras.values())
    if not (recipe.recording or layout.cables or is_rated):
        return replace(plan, summary=summary)

    recording = recipe.recording or RecordingSettings()
    mbit_s, watts = _loads(cameras, recipe, recording)
    # An audit is of all that there is. A plan is of what it adds.
    chooses = model_named(layout.model).chooses
    is_own = np.array([not (chooses and c.existing) for c in cameras], dtype=bool)
    plan = _with_fields(plan, "cameras", {"mbit_s": mbit_s, "watts": watts})
    site_mbit_s, site_watts, ports = (
        _by_site(cameras, each * is_own) for each in (mbit_s, watts, 1)
    )
    links = _links_by_site(layout.cables) if layout.cables else {}
    ports = {site: count + links.get(site, 1) if count else 0 for site, count in ports.items()}
    at_sites = {"mbit_s": site_mbit_s, "watts": site_watts, "ports": ports}
    fields = {
        name: [each.get(site.id, 0) for site in layout.sites] for name, each in at_sites.items()
    }
    plan = _with_fields(plan, "sites", fields)
    summary["recording"] = {
        "cameras": int(is_own.sum()),
        "mbit_s": (total := round(float(mbit_s[is_own].sum()), 2)),
        "storage_tb": recording.storage_tb(total),
        "watts": round(float(watts[is_own].sum()), 2),
        "ports": int(sum(ports.values())),
        **recording.model_dump(),
    }
    if (cables := layout.cables) is not None:
        plan = _with_fields(plan, "cameras", {"cable_cost": [c.cable_cost for c in cameras]})
        layers = _cable_layers(cables, cameras, site_mbit_s, frame)
        plan = replace(plan, layers=plan.layers | layers)
        summary["cabling"] = _figures(cables, layers["hubs"]) | {
            "planned_apart": layout.planned_apart
        }
    return replace(plan, summary=summary)


def _with_fields(plan: Result, name: str, fields: Mapping[str, Any]) -> Result:
    return replace(plan, layers=plan.layers | {name: plan.layers[name].with_fields(fields)})


def _loads(
    cameras: list[Camera], recipe: Recipe, recording: RecordingSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Give each camera's bit rate and power. One of no known type counts as the standard one."""
    types = [recipe.cameras.get(camera.type) or _STANDARD for camera in cameras]
    mbit_s = [t.mbit_s or recording.mbit_s(t.width_px * t.height_px * t.sensors) for t in types]
    watts = [USUAL_WATTS if t.watts is None else t.watts for t in types]
    return np.array(mbit_s, dtype=float), np.array(watts, dtype=float)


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
        "cost": cables.total_cost,
        "length_m": length_m("trench", "duct", "radio"),
        "bound": min(round(cables.bound, 6), cables.total_cost),
        "trench_m": length_m("trench"),
        "duct_m": length_m("duct"),
        "radio_links": int((cables.kind == "radio").sum()),
        "hubs": list(hubs.rows()),
        "unjoined": cables.unjoined,
    }

"""The facts that an assessment of privacy needs. It judges none of them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import shapely

from ocpgeo.core.arrays import Shapes
from ocpgeo.core.registry import Table, model_of
from ocpgeo.core.words import distance
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.sketch import MOST_NUMBERS, Backdrop, site_pins, sketch
from ocpgeo.export.result.results import Result
from ocpgeo.export.text import privacy_wording
from ocpgeo.export.text.pages import rendered

_MOST_ROWS = 2000  # a longer table is left to the layers

Rows = list[dict[str, Any]]


def annex(plan: Result, backdrop: Backdrop, purposes: Sequence[str], unknown: Shapes) -> bytes:
    """Write the annex. `unknown` holds the buildings in view whose use is not known."""
    summary, layers = plan.summary, plan.layers
    pins, masks = site_pins(layers["sites"]), layers["masks"]
    areas = [
        (layers["views"].geometry, palette.VIEW),
        (unknown, palette.INK),
        (masks.geometry, palette.MASK),
    ]
    is_listed = len(layers["cameras"]) <= _MOST_ROWS
    seen: Rows = list(masks.rows()) if is_listed else []
    return rendered(
        "ocpgeo.export.privacy",
        "annex.html",
        summary=summary,
        model=model_of(summary),
        privacy=privacy_wording,
        overview=sketch(backdrop, pins, areas, layers["signs"].geometry),
        has_numbers=len(pins) <= MOST_NUMBERS,
        is_listed=is_listed,
        cameras=_cameras(plan, seen, purposes) if is_listed else [],
        homes=_homes(seen),
        signs=_signs(plan) if is_listed else [],
    )


def _cameras(plan: Result, masks: Rows, purposes: Sequence[str]) -> Rows:
    sites = {
        site["site_id"]: (number, site["label"])
        for number, site in enumerate(plan.layers["sites"].rows(), 1)
    }
    masked = defaultdict(list)
    for row in masks:
        masked[row["camera_id"]].append(f"{row['building']} ({distance(row['distance_m'])})")
    cameras = [
        camera
        | {
            "site": sites[camera["site_id"]][0],
            "where": sites[camera["site_id"]][1],
            "purpose": purpose,
            "detail": privacy_wording.reaches(camera["px_per_m"] * camera["range_m"]),
            "masks": masked[camera["camera_id"]],
        }
        for camera, purpose in zip(plan.layers["cameras"].rows(), purposes, strict=True)
    ]
    return sorted(cameras, key=lambda camera: (camera["site"], camera["camera_id"]))


def _homes(masks: Rows) -> Table:
    """Tabulate what is to be masked, with that which is seen in most detail first."""
    views = defaultdict(list)
    for row in sorted(masks, key=lambda row: -row["px_per_m"]):
        views[row["building"]].append(row)
    return [
        {
            "home": name,
            "nearest camera": distance(min(row["distance_m"] for row in own)),
            "most detail": privacy_wording.detail(own[0]["px_per_m"]),
            "to be masked in": ", ".join(row["camera_id"] for row in own),
        }
        for name, own in views.items()
    ]


def _signs(plan: Result) -> Table:
    layer = plan.layers["signs"]
    return [
        {"sign": row["sign_id"], "where": row["label"], "position": f"{lat:.5f}, {lon:.5f}"}
        for row, (lon, lat) in zip(
            layer.rows(), shapely.get_coordinates(layer.geometry), strict=True
        )
    ]

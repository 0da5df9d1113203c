"""What the report's script needs in order to draw each plan."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ocpgeo.core import words
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.tariff import Needs
from ocpgeo.core.registry import model_of
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.route_keys import routes_by_key
from ocpgeo.export.formats.geojson import as_json
from ocpgeo.export.report.trade_off import curve_data
from ocpgeo.export.result.layer import Layer
from ocpgeo.export.result.results import DENSITY_PICTURE, Result
from ocpgeo.export.result.schedule import charges
from ocpgeo.export.text import wording
from ocpgeo.export.text.site_words import MOUNTS

_UNITS_PER_DEG = 1_000_000
_COMPRESSION = 3  # more takes twice as long, and saves a twentieth
_CAMERA_FIELDS = (
    *("camera_id", "site_id", "type", "existing", "bearing_deg", "tilt_deg", "hfov_deg"),
    *("range_m", "seen_m", "only_m", "adds_m", "adds_share", "phase", "order", "point", "kept"),
    *("height_m", "focal_mm", "night_range_m", "cost", "reason", "mount", "site_cost", "label"),
)
_MOST_UNCOMPRESSED = 3_000_000  # bytes. The page reads these at once, and so can be printed at once
_MOST_CORNERS = 300_000  # of one background layer, which then takes about 1 MB


def too_large_to_draw(network: Result | None) -> dict[str, str]:
    """Pick the background layers that a browser could not draw at once, with a word for each."""
    layers = network.layers if network else {}
    return {
        name: word
        for name, word in (("trees", "trees"), ("closed", "closed land"))
        if name in layers
        and shapely.get_num_coordinates(layers[name].geometry).sum() > _MOST_CORNERS
    }


def map_data(plans: Sequence[Result], network: Result | None) -> dict[str, Any]:
    frame = Frame.around(shapely.box(*plans[0].summary["bbox"]))
    shared = {
        name: _shapes(layer, frame)
        for name, layer in (network.layers if network else {}).items()
        if name not in ("junctions", "flows", *too_large_to_draw(network))
    }
    layers = network.layers if network else {}
    return {
        "mounts": MOUNTS,
        "unitsPerDeg": _UNITS_PER_DEG,
        "zoneRoles": layers["zones"].fields["role"] if "zones" in layers else [],
        "streetNames": layers["streets"].fields["name"] if layers else [],
        "colours": {name.lower(): value for name, value in vars(palette).items() if name.isupper()},
        "network": shared,
        "flows": _flows(layers["flows"], frame) if "flows" in layers else [],
        "plans": [_plan(plan, frame) for plan in plans],
    }


def _shapes(layer: Layer, frame: Frame) -> dict[str, Any]:
    """Pack a layer's lines or rings: how many each feature has, their lengths, and their corners.

    A corner is the step from the one before, in whole units of latitude and longitude.
    """
    lines, feature = shapely.get_parts(layer.geometry, return_index=True)
    if "Polygon" in layer.geometry_type:
        lines, part = shapely.get_rings(lines, return_index=True)
        feature = feature[part]
    corners = np.rint(frame.unwrap(shapely.get_coordinates(lines))[:, ::-1] * _UNITS_PER_DEG)
    return {
        "lines": np.bincount(feature, minlength=len(layer)),
        "corners": shapely.get_num_coordinates(lines),
        "steps": np.diff(corners.astype(np.int64), axis=0, prepend=0).ravel(),
    }


def packed(data: dict[str, Any]) -> str:
    """Turn the data into text that no name in it can break out of."""
    text = as_json(data)
    level = _COMPRESSION if len(text) > _MOST_UNCOMPRESSED else 0
    return base64.b64encode(zlib.compress(text, level)).decode()


def _table(layer: Layer, frame: Frame, *fields: str) -> dict[str, Any]:
    return {"shapes": _shapes(layer, frame)} | {
        name: layer.fields[name] for name in fields or layer.fields if name in layer.fields
    }


def _some_shapes(layer: Layer, numbers: Sequence[int], frame: Frame) -> dict[str, Any]:
    return _shapes(replace(layer, geometry=layer.geometry[list(numbers)]), frame)


def _flows(layer: Layer, frame: Frame) -> list[dict[str, Any]]:
    """Group the ways by mode and class. Those with too few journeys to draw are left out."""
    classes = np.digitize(layer.fields["share"], [least for least, _ in palette.FLOW_CLASSES])
    modes = np.array(layer.fields["mode"], dtype=str)
    return [
        {
            "shapes": _some_shapes(layer, numbers, frame),
            "mode": mode,
            "colour": colour,
            "width": width,
        }
        for mode, colour in palette.FLOWS.items()
        for number, (_, width) in enumerate(palette.FLOW_CLASSES, 1)
        if (numbers := np.flatnonzero((modes == mode) & (classes == number)).tolist())
    ]


def _routes(plan: Result, frame: Frame) -> list[dict[str, Any]]:
    unseen = plan.layers.get("unseen")
    return [
        key._asdict()
        | {
            "shapes": _some_shapes(unseen, numbers, frame),
            "length_m": [unseen.fields["length_m"][number] for number in numbers],
        }
        for key, numbers in routes_by_key(plan.summary, unseen).items()
        if unseen
    ]


def _density(plan: Result) -> dict[str, Any] | None:
    if DENSITY_PICTURE not in plan.files:
        return None
    west, south, east, north = plan.summary["density_bbox"]
    url = f"data:image/png;base64,{base64.b64encode(plan.files[DENSITY_PICTURE]).decode()}"
    return {"url": url, "bounds": [[south, west], [north, east]]}


def _plan(plan: Result, frame: Frame) -> dict[str, Any]:
    summary, layers, model = plan.summary, plan.layers, model_of(plan.summary)
    west, south, east, north = summary["bbox"]
    data = {
        "showsBlind": model.aims_at_street,
        "own": [
            _table(layers[name], frame, "kind", "name") | own._asdict()
            for name, own in model.layers.items()
            if name in layers
        ],
        "bounds": frame.unwrap(np.array([[west, south], [east, north]]))[:, ::-1].tolist(),
        "onMap": summary["network"] is not None,
        "credits": wording.credits(summary),
        "measure": model.measure(summary),
        "density": _density(plan),
        "streetM": summary["street_m"],
        "routes": _routes(plan, frame),
        **curve_data(summary),
        "currency": words.currency(summary),
        "name": summary["plan"],
        "totalMark": words.total(0, summary).removeprefix(words.money(0, summary)),
        "years": (summary.get("running") or {}).get("years"),
        "phaseTotals": summary["phases"],
        "hasCable": bool(summary.get("cabling")),
        "countsHomes": summary.get("homes_in_view") is not None,
        "sites": _table(layers["sites"], frame, "site_id", "label", "mount", "cost", "reason"),
        "seenClass": [
            palette.seen_class(share) for share in layers["streets"].fields["seen_fraction"]
        ],
        "streets": None if summary["network"] else _shapes(layers["streets"], frame),
        "streetNames": None if summary["network"] else layers["streets"].fields["name"],
        "phases": _table(layers["phases"], frame, "order", "name", "length_m"),
    }
    for name, layer in layers.items():
        if name.endswith(("cameras", "installed")):
            data[name] = _table(layer, frame, *_CAMERA_FIELDS)
        elif name in ("cables", "hubs", "signs"):
            data[name] = _table(layer, frame)
        elif name == "masks":
            data |= _masks(layer, frame)
        elif name.endswith(("views", "blind", "changes", "reach")):
            data[name] = _table(layer, frame, "point", "reason", "length_m", "change", "name")
    data["cameras"] |= _charges(plan)
    return data


def _charges(plan: Result) -> dict[str, Any]:
    """List what building each camera adds: in parts, each year, and for the plan's life."""
    charged, fields = charges(plan), plan.layers["cameras"].fields
    added: dict[str, Any] = {"charge": [list(charge) for charge in charged]}
    if running := plan.summary.get("running"):
        types, years = plan.summary["settings"]["cameras"], running["years"]
        renewals = {
            name: Needs(life_years=each.get("life_years")).renewals(years)
            for name, each in types.items()
        }
        added["yearly"] = fields["yearly_cost"]
        added["life"] = [
            charge.total + years * yearly + renewals.get(name, 0) * charge.camera
            for charge, yearly, name in zip(charged, added["yearly"], fields["type"], strict=True)
        ]
    return added


def _masks(layer: Layer, frame: Frame) -> dict[str, Any]:
    """Draw each masked building once, and list those that each camera sees."""
    names, first, number = np.unique(
        np.array(layer.fields["building"], dtype=str), return_index=True, return_inverse=True
    )
    seen: dict[str, list[int]] = {}
    for camera, own in zip(layer.fields["camera_id"], number.tolist(), strict=True):
        seen.setdefault(camera, []).append(own)
    kinds = [layer.fields["kind"][row] for row in first]
    drawn = {
        "shapes": _some_shapes(layer, first.tolist(), frame),
        "name": names.tolist(),
        "kind": kinds,
    }
    return {"masked": drawn, "masksOf": {"cameras": list(seen), "masked": list(seen.values())}}

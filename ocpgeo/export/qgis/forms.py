"""The form in which QGIS edits a layer: readable names, defaults and drop-down lists."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

from ocpgeo.core import words
from ocpgeo.core.headings import MOUNT_CHOICES, heading
from ocpgeo.core.registry import model_of
from ocpgeo.export.qgis.elements import add, add_options
from ocpgeo.export.result.layer import FIELD_TYPES
from ocpgeo.export.text import wording

_KINDS = ("fixed", "dome", "PTZ", "all-round")
# The next run works these out again, whatever is typed into them.
_RESULTS = (
    *("street_id", "phase", "order", "adds_share", "seen_m", "only_m", "adds_m", "only_m2", "kept"),
    *("focal_mm", "cable_cost", "mbit_s", "watts", "recording_cost", "yearly_cost", "reason"),
)
_LIMITS = {
    "bearing_deg": (
        '"bearing_deg" >= 0 AND "bearing_deg" <= 360 OR "hfov_deg" = 360',
        "Degrees clockwise from north, from 0 to 360",
    ),
    "tilt_deg": ('abs(coalesce("tilt_deg", 0)) <= 90', "Degrees below the horizontal, or empty"),
    "height_m": ('coalesce("height_m", 1) > 0', "Metres above the ground"),
}
_EXPRESSION, _SOFT = 4, 2  # QGIS's codes for a kind of constraint, and for one that only warns


def add_form(root: Element, layer: str, fields: Sequence[str], summary: words.Summary) -> None:
    currency = words.currency(summary) if summary else ""
    aliases = add(root, "aliases")
    for index, field in enumerate(fields):
        add(aliases, "alias", field=field, index=index, name=heading(field, currency))
    if layer not in ("cameras", "unaimed"):
        return
    types = _camera_types(summary)
    lists = {"type": {name: name for name in types}, "mount": MOUNT_CHOICES}
    lists["kind"] = {kind: kind for kind in _KINDS}
    widgets = add(root, "fieldConfiguration")
    for field in fields:
        kind, settings = _widget(field, lists.get(field))
        widget = add(add(widgets, "field", name=field), "editWidget", type=kind)
        add_options(add(widget, "config"), settings)
    if layer == "cameras":
        _add_rules(root, fields, types[0], words.plan_settings(summary)["height_m"])


def _camera_types(summary: words.Summary) -> list[str]:
    """List the plan's own types, and then the rest of the catalogue."""
    own = wording.named_types(summary) or filter(None, [model_of(summary).own_camera_type])
    return list(dict.fromkeys([*own, *summary["settings"]["cameras"]]))


def _widget(field: str, choices: dict[str, str] | None) -> tuple[str, dict[str, Any]]:
    if choices:
        return "ValueMap", {"map": [{text: value} for text, value in choices.items()]}
    if FIELD_TYPES.get(field) is bool:
        return "CheckBox", {"CheckedState": "", "UncheckedState": ""}
    return "TextEdit", {"IsMultiline": False, "UseHtml": False}


def _add_rules(root: Element, fields: Sequence[str], usual_type: str, height_m: float) -> None:
    """Add defaults and checks. The optics and the price stay empty, and so follow the type."""
    quoted = usual_type.replace("\\", "\\\\").replace("'", "''")
    usual = {"type": f"'{quoted}'", "height_m": f"{height_m:g}", "mount": "'user'"}
    usual |= {"existing": "false", "on_bridge": "false", "kept": "true"}
    defaults, editable = add(root, "defaults"), add(root, "editable")
    checks, expressions = add(root, "constraints"), add(root, "constraintExpressions")
    for field in fields:
        add(defaults, "default", field=field, expression=usual.get(field, ""), applyOnUpdate=0)
        add(editable, "field", name=field, editable=int(field not in _RESULTS))
        if field in _LIMITS:
            strengths = {"exp_strength": _SOFT, "notnull_strength": 0, "unique_strength": 0}
            add(checks, "constraint", field=field, constraints=_EXPRESSION, **strengths)
            rule, told = _LIMITS[field]
            add(expressions, "constraint", field=field, exp=rule, desc=told)

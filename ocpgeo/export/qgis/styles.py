"""QGIS styles, one for each kind of layer."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, tostring

from ocpgeo.core.model.roadway import GUESSED_WORDS, MEASURED_WORDS
from ocpgeo.core.registry import OwnLayer, model_of
from ocpgeo.core.words import MODE_WORDS, Summary
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.route_keys import route_keys
from ocpgeo.export.qgis.elements import add, add_options
from ocpgeo.export.qgis.forms import add_form

# The kind of symbol, and the options of each of its layers from the bottom up.
_Symbol = tuple[str, list[dict[str, Any]]]
_Rule = tuple[str, str, _Symbol]  # label, filter, symbol

_CLASS_OF = {"marker": "SimpleMarker", "line": "SimpleLine", "fill": "SimpleFill"}
# A camera that is added by hand may have any field empty.
_ORIGINS = (
    ("New", 'NOT coalesce("existing", false)', palette.NEW),
    ("Installed", '"existing"', palette.INSTALLED),
)
# A symbol turns from the top of the map, which in a projection is not quite north.
_MAP_BEARING = (
    'coalesce("bearing_deg", 0) + coalesce('
    "with_variable('at', transform($geometry, @layer_crs, 'EPSG:4326'), degrees(azimuth("
    "transform(@at, 'EPSG:4326', @map_crs), "
    "transform(translate(@at, 0, 0.0001), 'EPSG:4326', @map_crs)))), 0)"
)
_LABELS_FROM_SCALE = 2500
# In QGIS's codes, around a point; and along a line, above or below it.
_LABELS = {
    "sites": ("site_id", {"placement": 0, "dist": 5, "priority": 8}),
    "streets": ("name", {"placement": 2, "placementFlags": 6, "dist": 1, "priority": 3}),
}
_CABLE_STYLES = {"radio": "dash", "duct": "dot"}
_HATCHES = {
    "privacy": "diagonal_x",
    "mask": "f_diagonal",
    "no mount": "b_diagonal",
    "ignored": "dense7",
    "watch": "no",
}


def _colour(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, (*palette.rgb(colour), alpha)))


def _marker(
    shape: str, colour: str, size_mm: float, edge: str = "#ffffff", alpha: int = 255, **more: object
) -> _Symbol:
    look = {"name": shape, "color": _colour(colour, alpha), "size": size_mm}
    return "marker", [look | {"outline_color": _colour(edge), "outline_width": 0.25, **more}]


def _line(colour: str, width_mm: float, style: str = "solid", alpha: int = 255) -> _Symbol:
    look = {"line_color": _colour(colour, alpha), "line_width": width_mm, "line_style": style}
    return "line", [look | {"capstyle": "round", "joinstyle": "round"}]


def _fill(
    colour: str, alpha: int, edge: str, edge_alpha: int = 255, style: str = "solid"
) -> _Symbol:
    edge_look = {"outline_color": _colour(edge, edge_alpha), "outline_width": 0.15}
    return "fill", [{"color": _colour(colour, alpha), "style": style} | edge_look]


def _camera_rules() -> list[_Rule]:
    rules = []
    for label, which, colour in _ORIGINS:
        # The arrow's tail is on the site, so that the cameras of one pole fan out.
        arrow = _marker("arrow", colour, 7, vertical_anchor_point=2, turned=True)
        ring = _marker("circle", colour, 4.5, colour, 0, outline_width=0.7)
        rules.append((f"{label} camera", f'{which} AND coalesce("hfov_deg", 0) < 360', arrow))
        rules.append((f"{label} all-round camera", f'{which} AND "hfov_deg" >= 360', ring))
    return rules


def _seen_rules() -> list[_Rule]:
    limits = [least for least, _, _ in palette.SEEN_CLASSES[1:]] + [2]
    return [
        (label, f'"seen_fraction" >= {least} AND "seen_fraction" < {limit}', _line(colour, 0.7))
        for (least, label, colour), limit in zip(palette.SEEN_CLASSES, limits, strict=True)
    ]


def _route_rules(summary: Summary) -> list[_Rule]:
    rules: list[_Rule] = []
    for level, key in enumerate(route_keys(summary)):
        width_mm = 0.9 if key.is_dashed else 1.2
        (edge,), (line,) = _line("#ffffff", width_mm + 0.5)[1], _line(key.colour, width_mm)[1]
        line |= {"use_custom_dash": int(key.is_dashed), "customdash": "0.8;1.9"}
        which = f"\"kind\" = '{key.kind}' AND \"mode\" = '{key.mode}'"
        rules.append((key.label, which, ("line", [edge | {"pass": level}, line | {"pass": level}])))
    return rules


def _flow_rules() -> list[_Rule]:
    limits = [least for least, _ in palette.FLOW_CLASSES[1:]] + [2]
    return [
        (
            f"{MODE_WORDS[mode].capitalize()}: {least:.0%} of journeys or more",
            f'"mode" = \'{mode}\' AND "share" >= {least} AND "share" < {limit}',
            _line(colour, 1.5 * width),
        )
        for mode, colour in palette.FLOWS.items()
        for (least, width), limit in zip(palette.FLOW_CLASSES, limits, strict=True)
    ]


def _own_rule(layer: OwnLayer, kind: str) -> _Rule:
    colour = palette.TONES[layer.kinds[kind]]
    symbol = (
        _marker("circle", colour, 2.5) if layer.geometry_type == "Point" else _line(colour, 0.8)
    )
    if layer.geometry_type.endswith("LineString") and layer.kinds[kind] == "unseen":
        symbol = _line(colour, 3.5, alpha=round(255 * palette.BAND_OPACITY))
    if layer.geometry_type.endswith("Polygon"):
        symbol = _fill(colour, 0 if colour == palette.INK else 150, colour)
    return kind.capitalize(), f"\"kind\" = '{kind}'", symbol


def _rules(layer: str, fields: Sequence[str], summary: Summary) -> list[_Rule]:
    if layer == "unseen":
        return _route_rules(summary)
    if layer == "streets" and "seen_fraction" in fields:
        return _seen_rules()
    if layer in ("cameras", "installed"):
        return _camera_rules()
    blind = _line(palette.BLIND, 1.2)
    rules: dict[str, list[_Rule]] = {
        "sites": [
            ("New site", 'NOT "existing"', _marker("circle", "#ffffff", 1.8, palette.INK)),
            ("Existing site", '"existing"', _marker("square", palette.INSTALLED, 1.8, palette.INK)),
        ],
        "views": [
            ("View of a new camera", 'NOT "existing"', _fill(palette.VIEW, 60, palette.NEW, 70)),
            (
                "View of an installed camera",
                '"existing"',
                _fill(palette.INSTALLED, 60, palette.INSTALLED, 120),
            ),
        ],
        "reach": [("Could be turned to", "", _fill(palette.REACH, 25, palette.REACH, 200))],
        "blind": [("Blind", "", blind)]
        if "reachable" not in fields
        else [
            ("Blind", '"reachable"', blind),
            (
                "Blind, and no allowed camera can see it",
                'NOT "reachable"',
                _line(palette.BLIND, 0.8, "dot"),
            ),
        ],
        "phases": [
            ("Seen today", '"phase" = 0', _line(palette.INSTALLED, 0.9)),
            *[
                (f"From phase {n}", f'"phase" {">=" if n == 4 else "="} {n}', _line(colour, 0.9))
                for n, (_, _, colour) in enumerate(reversed(palette.SEEN_CLASSES), 1)
            ],
        ],
        "junctions": [
            ("Junction", 'NOT "gate"', _marker("circle", palette.STREET, 1.4)),
            ("Gate", '"gate"', _marker("diamond", palette.INK, 3)),
        ],
        "cables": [
            (
                kind.capitalize(),
                f"\"kind\" = '{kind}'",
                _line(colour, 0.5, _CABLE_STYLES.get(kind, "dash dot")),
            )
            for kind, colour in palette.CABLES.items()
        ],
        "flows": _flow_rules(),
        "masks": [("To be masked", "", _fill(palette.MASK, 70, palette.MASK))],
        "signs": [("Sign", "", _marker("triangle", palette.SIGN, 3, palette.INK))],
        "hubs": [("Hub", "", _marker("square", palette.CABLES["trench"], 3.5))],
        "changes": [
            (
                f"Camera {change}",
                f"\"change\" = '{change}'",
                _marker(shape, colour, 6, colour, 0, outline_width=0.6),
            )
            for change, (shape, colour) in palette.CHANGES.items()
        ],
        "unaimed": [
            (
                "Needs a direction",
                '"bearing_deg" IS NULL AND "kind" IS NULL',
                _marker("triangle", palette.BLIND, 3.5),
            ),
            (
                "Filled in",
                '"bearing_deg" IS NOT NULL OR "kind" IS NOT NULL',
                _marker("triangle", palette.INSTALLED, 3.5),
            ),
        ],
        "doors": [
            ("Door", "\"kind\" IS NOT 'no door'", _marker("square", palette.ZONE, 2.2)),
            ("Move onto the door", "\"kind\" = 'no door'", _marker("square", palette.BLIND, 2.6)),
        ],
        "streets": [("Street", "", _line(palette.STREET, 0.5))],
        "links": [("Inside a merged junction", "", _line(palette.STREET, 0.3))],
        "carriageway": [
            (label, f'"width_from" IN {words}', _fill(colour, 255, colour))
            for label, words, colour in (
                ("Carriageway, measured", MEASURED_WORDS, palette.CARRIAGEWAY),
                ("Carriageway, guessed", GUESSED_WORDS, palette.GUESSED_CARRIAGEWAY),
            )
        ],
        "walls": [
            ("Wall", "\"kind\" IS NOT 'hedge'", _line(palette.INK, 0.25)),
            ("Hedge", "\"kind\" = 'hedge'", _line(palette.FOLIAGE, 0.6)),
        ]
        if "kind" in fields
        else [("Wall", "", _line(palette.INK, 0.25))],
        "trees": [("Crown", "", _fill(palette.FOLIAGE, 110, palette.FOLIAGE, 0))],
        "squares": [("Square", "", _fill(palette.SQUARE, 255, palette.SQUARE))],
        "closed": [("Closed land", "", _fill(palette.CLOSED, 170, palette.CLOSED, 0))],
        "buildings": [("Building", "", _fill(palette.BUILDING, 255, palette.BUILDING_EDGE))],
        "zones": [
            (label, f"\"role\" = '{role}'", _fill(colour, 140, colour, style=_HATCHES[role]))
            for role, (label, colour) in palette.ZONE_ROLES.items()
        ],
    }
    return rules[layer]


def _add_symbol(parent: Element, name: int, symbol: _Symbol) -> None:
    kind, looks = symbol
    element = add(parent, "symbol", name=name, type=kind, alpha=1)
    for look in looks:
        layer = add(element, "layer", enabled=1, **{"class": _CLASS_OF[kind]})
        if "pass" in look:  # features of a later pass lie on top
            layer.set("pass", str(look["pass"]))
        add_options(layer, {key: look[key] for key in look if key not in ("turned", "pass")})
        if look.get("turned"):
            angle = {"active": True, "type": 3, "expression": _MAP_BEARING}
            add_options(
                add(layer, "data_defined_properties"),
                {"type": "collection", "properties": {"angle": angle}},
            )


def _add_labels(root: Element, field: str, placement: dict[str, int]) -> None:
    settings = add(add(root, "labeling", type="simple"), "settings")
    font = {"fontSize": 9, "fontWeight": 50, "textColor": _colour(palette.INK), "textOpacity": 1}
    style = add(settings, "text-style", fieldName=field, isExpression=0, **font, allowHtml=0)
    white = _colour("#ffffff")
    add(style, "text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor=white, bufferOpacity=1)
    add(settings, "placement", **placement)
    scales = {"scaleVisibility": 1, "scaleMin": 0, "scaleMax": _LABELS_FROM_SCALE}
    add(settings, "rendering", drawLabels=1, mergeLines=1, **scales)


def qml_for(layer_name: str, fields: Sequence[str], summary: Summary) -> str:
    return tostring(style_of(layer_name, fields, summary), encoding="unicode")


def style_of(layer_name: str, fields: Sequence[str], summary: Summary) -> Element:
    """Make a layer's style and editing form. The network's layers have an empty `summary`.

    No geometry type is named, since QGIS would then refuse the style for an empty layer.
    """
    layer = layer_name.removeprefix("frontier_")
    root = Element(
        "qgis",
        version="3.22.0",
        styleCategories="Symbology|Labeling|Fields|Forms",
        labelsEnabled=str(int(layer in _LABELS)),
    )
    add_form(root, layer_name, fields, summary)
    renderer = add(root, "renderer-v2", type="RuleRenderer")
    rules, symbols = add(renderer, "rules", key="root"), add(renderer, "symbols")
    own = model_of(summary).layers.get(layer)
    drawn = [_own_rule(own, kind) for kind in own.kinds] if own else _rules(layer, fields, summary)
    for number, (label, condition, symbol) in enumerate(drawn):
        add(rules, "rule", key=f"rule-{number}", label=label, filter=condition, symbol=number)
        _add_symbol(symbols, number, symbol)
    if layer in _LABELS:
        _add_labels(root, *_LABELS[layer])
    return root


def density_qml(strong: float) -> str:
    root = Element("qgis", version="3.22.0")
    span = {"classificationMin": 0, "classificationMax": strong}
    pipe = add(root, "pipe")
    renderer = add(pipe, "rasterrenderer", type="singlebandpseudocolor", band=1, opacity=1, **span)
    ramp = add(
        add(renderer, "rastershader"), "colorrampshader", colorRampType="INTERPOLATED", clip=0
    )
    for share, label in ((0, "no incidents"), (0.25, ""), (1, "most incidents")):
        alpha = round(200 * share**0.5)
        add(ramp, "item", value=share * strong, color=palette.DENSITY, alpha=alpha, label=label)
    return tostring(root, encoding="unicode")

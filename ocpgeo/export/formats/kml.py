"""KML for Google Earth."""

import html
import math
from collections.abc import Iterable, Iterator
from itertools import starmap
from pathlib import Path
from typing import Any

from ocpgeo.core.registry import model_of
from ocpgeo.core.words import NOT_PUBLIC, Summary
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.route_keys import route_keys
from ocpgeo.export.formats.geojson import corner_texts
from ocpgeo.export.result.layer import Layer
from ocpgeo.export.result.results import Result
from ocpgeo.export.text import wording
from ocpgeo.export.text.markup import XML_HEAD, escaped

_BREAK = "&lt;br&gt;"
_HIDDEN = "<visibility>0</visibility>"
_POINTER_DEG = 12 / 111_000  # 12 m
_TITLE_FIELDS = {"sites": "label", "cameras": "camera_id", "views": "camera_id", "blind": "reason"}
_COLOURS = {"new": palette.NEW, "installed": palette.INSTALLED, "blind": palette.BLIND}


def write_kml(plan: Result, path: Path) -> None:
    summary = plan.summary
    told = [
        NOT_PUBLIC,
        *wording.answer(summary),
        *wording.caveats(summary),
        *wording.credits(summary),
    ]
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{XML_HEAD}<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n')
        file.write(_heading(f"{summary['area']}: {plan.name}", map(_as_html, told)))
        for name, colour in _COLOURS.items():
            file.write(_style(name, colour, 4) + _style(f"{name}-view", colour, 1))
        for kind, (_, colour) in palette.UNSEEN.items():
            file.write(_style(kind.replace(" ", "-"), colour, 5))
        for name in _TITLE_FIELDS:
            is_shown = name != "blind" or model_of(summary).aims_at_street
            file.write(f"<Folder><name>{name.capitalize()}</name>{_HIDDEN * (not is_shown)}\n")
            file.writelines(_placemarks(plan.layers[name], is_shown))
            file.write("</Folder>\n")
        if unseen := plan.layers.get("unseen"):
            file.write("<Folder><name>Routes that get through</name>\n")
            file.writelines(_routes(unseen, summary))
            file.write("</Folder>\n")
        file.write("</Document></kml>\n")


def _heading(name: str, html_lines: Iterable[str], is_shown: bool = True) -> str:
    described = f"<description>{_BREAK.join(html_lines)}</description>"
    return f"<name>{escaped(name)}</name>{_HIDDEN * (not is_shown)}{described}"


def _as_html(text: str) -> str:
    # A description is HTML inside XML, so it is escaped twice.
    return escaped(html.escape(text)).replace("\n", _BREAK)


def _facts(name: str, values: list[Any]) -> Iterator[str | None]:
    """Write one field's line of each description. Most values repeat, and are written once."""
    lines = {
        value: f"{name}: {_as_html(value) if isinstance(value, str) else value}"
        for value in set(values) - {None}
    }
    return map(lines.get, values)


def _style(name: str, colour: str, width: int) -> str:
    blue_green_red = bytes(reversed(palette.rgb(colour))).hex()
    return (
        f'<Style id="{name}"><IconStyle><scale>0.7</scale></IconStyle>'
        "<LabelStyle><scale>0.7</scale></LabelStyle>"
        f"<LineStyle><color>ff{blue_green_red}</color><width>{width}</width></LineStyle>"
        f"<PolyStyle><color>40{blue_green_red}</color></PolyStyle>"
        # The default balloon would show a placemark's name as HTML.
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>\n"
    )


def _routes(unseen: Layer, summary: Summary) -> Iterator[str]:
    labels = {(key.kind, key.mode): key.label for key in route_keys(summary)}
    for row, parts in zip(unseen.rows(), unseen.nested_corners(corner_texts), strict=True):
        heading = _heading(labels[row["kind"], row["mode"]], [f"length_m: {row['length_m']}"])
        yield (
            f"<Placemark>{heading}<styleUrl>#{row['kind'].replace(' ', '-')}</styleUrl>"
            f"<MultiGeometry>{''.join(_line(part[0]) for part in parts)}</MultiGeometry>"
            "</Placemark>\n"
        )


def _placemarks(layer: Layer, is_shown: bool) -> Iterator[str]:
    described = zip(*starmap(_facts, layer.fields.items()), strict=True)
    corners = layer.nested_corners(corner_texts)
    for row, facts, parts in zip(layer.rows(), described, corners, strict=True):
        if not parts:
            continue
        style = "blind" if layer.name == "blind" else "installed" if row["existing"] else "new"
        if layer.name == "cameras" and row["hfov_deg"] < 360:
            parts = [[_pointer(parts[0][0][0], row["bearing_deg"])]]
        drawn = "".join(
            _polygon(part) if layer.name == "views" else _line(part[0]) for part in parts
        )
        if len(parts) > 1:
            drawn = f"<MultiGeometry>{drawn}</MultiGeometry>"
        yield (
            f"<Placemark>{_heading(row[_TITLE_FIELDS[layer.name]], filter(None, facts), is_shown)}"
            f"<styleUrl>#{style}{'-view' * (layer.name == 'views')}</styleUrl>"
            f"{drawn}</Placemark>\n"
        )


def _pointer(place: str, bearing_deg: float) -> list[str]:
    """Draw a short line along the bearing, since a turned icon would have to be fetched."""
    (lon, lat), bearing = map(float, place.split(",")), math.radians(bearing_deg)
    east = _POINTER_DEG * math.sin(bearing) / max(math.cos(math.radians(lat)), 0.01)
    north = _POINTER_DEG * math.cos(bearing)
    return [place, f"{min(max(lon + east, -180), 180):.7f},{lat + north:.7f}"]


def _line(corners: list[str], tag: str = "LineString") -> str:
    tag = "Point" if len(corners) == 1 else tag
    text = " ".join(corners)
    return f"<{tag}><coordinates>{text}</coordinates></{tag}>"


def _polygon(rings: list[list[str]]) -> str:
    shell, *holes = (_line(ring, "LinearRing") for ring in rings)
    inner = "".join(f"<innerBoundaryIs>{hole}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon><outerBoundaryIs>{shell}</outerBoundaryIs>{inner}</Polygon>"

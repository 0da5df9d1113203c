"""An overview map as SVG, for pages that run no script. It holds only what it is handed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from markupsafe import Markup, escape

from ocpgeo.core.arrays import Floats, Shapes, shapes, starts_of
from ocpgeo.core.geometry.area import Bounds
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.canvas import scale_bar_m
from ocpgeo.export.result.layer import Layer

MOST_NUMBERS = 150  # more would hide the map
_SIZE = 1500  # of the longer side, in the drawing's units
_MARGIN_SHARE = 0.05
_MOST_SHAPES = 20_000  # of one kind. With more, each is a speck
_LETTER, _DISC = 12.0, 17.0


@dataclass(frozen=True)
class Backdrop:
    """The streets and the buildings, in metres."""

    frame: Frame
    bbox: Bounds
    streets: Shapes
    names: Sequence[str | None]
    buildings: Shapes

    @classmethod
    def of(cls, layers: Mapping[str, Layer], bbox: Bounds) -> "Backdrop":
        frame, streets = Frame.around(shapely.box(*bbox)), layers["streets"]
        built = layers["buildings"].geometry if "buildings" in layers else shapes([])
        built = built if len(built) <= _MOST_SHAPES else shapes([])
        lines = frame.project(streets.geometry)
        return cls(frame, bbox, lines, streets.fields["name"], frame.project(built))


class Pin(NamedTuple):
    place: shapely.Point  # in degrees
    colour: str
    link: str = ""


def site_pins(sites: Layer) -> list[Pin]:
    """Pin each site, in the colour of a new one or of one that stands today."""
    return [
        Pin(place, palette.INSTALLED if is_built else palette.NEW)
        for place, is_built in zip(sites.geometry, sites.fields["existing"], strict=True)
    ]


def sketch(
    backdrop: Backdrop,
    pins: Sequence[Pin],
    areas: Sequence[tuple[Shapes, str]] = (),
    signs: Shapes | None = None,
    is_numbered: bool = True,
) -> Markup:
    """Draw pins, numbered from 1 if they are few, over `areas` in degrees with their colours."""
    page = _Page(backdrop)
    parts = [page.path(backdrop.buildings, f'fill="{palette.BUILDING}"')]
    for geometry, colour in areas:
        if len(geometry) <= _MOST_SHAPES:
            look = f'fill="{colour}" fill-opacity=".45"'
            parts.append(page.path(backdrop.frame.project(geometry), look))
    parts.append(page.path(backdrop.streets, f'stroke="{palette.STREET}" stroke-width="2.5"', True))
    if signs is not None:
        marks = "".join(f"M{x:.0f} {y - 8:.0f}l8 14h-16z" for x, y in page.places(signs))
        parts.append(f'<path d="{marks}" fill="{palette.SIGN}" stroke="{palette.INK}"/>')
    xy = page.places(shapes(pin.place for pin in pins))
    is_numbered = is_numbered and len(pins) <= MOST_NUMBERS
    discs_xy = _spread(xy) if is_numbered else xy
    parts.append(
        _street_names(page, backdrop, np.vstack([xy, discs_xy]) if is_numbered else xy[:0])
    )
    radius = 7 if len(pins) <= 10 * MOST_NUMBERS else 2
    for number, (pin, (x, y), (u, v)) in enumerate(zip(pins, xy, discs_xy, strict=True), 1):
        drawn = f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius}" fill="{pin.colour}"/>'
        if is_numbered:
            drawn += (
                f'<path d="M{x:.0f} {y:.0f}L{u:.0f} {v:.0f}" stroke="{pin.colour}"/>'
                f'<circle cx="{u:.0f}" cy="{v:.0f}" r="{_DISC}" fill="#fff" stroke="{pin.colour}" '
                f'stroke-width="3"/><text x="{u:.0f}" y="{v:.0f}" font-size="19">{number}</text>'
            )
        parts.append(f'<a href="{escape(pin.link)}">{drawn}</a>' if pin.link else drawn)
    return Markup(
        f'<svg class="sketch" viewBox="0 0 {page.width:.0f} {page.height:.0f}" role="group" '
        'aria-label="Overview map" text-anchor="middle" dominant-baseline="central" '
        f'fill="{palette.INK}" stroke-width="2" stroke-linejoin="round">'
        f"{''.join(parts)}{page.scale_bar()}</svg>"
    )


class _Page:
    def __init__(self, backdrop: Backdrop) -> None:
        self._frame = backdrop.frame
        west, south, east, north = self._frame.project(shapely.box(*backdrop.bbox)).bounds
        margin_m = _MARGIN_SHARE * max(east - west, north - south)
        self._corner = np.array([west - margin_m, north + margin_m])
        size_m = np.array([east - west, north - south]) + 2 * margin_m
        self._per_m = _SIZE / size_m.max()
        self.width, self.height = size_m * self._per_m

    def drawn(self, geometry_m: Shapes) -> Shapes:
        scale = np.array([self._per_m, -self._per_m])
        return shapes(shapely.transform(geometry_m, lambda xy: (xy - self._corner) * scale))

    def places(self, points: Shapes) -> Floats:
        return shapely.get_coordinates(self.drawn(self._frame.project(points)))

    def path(self, geometry_m: Shapes, look: str, is_line: bool = False) -> str:
        if not is_line and len(geometry_m) > _MOST_SHAPES:
            return ""
        parts = shapely.get_parts(
            shapely.simplify(self.drawn(geometry_m), 0.7, preserve_topology=False)
        )
        lines = parts if is_line else shapely.get_rings(shapely.orient_polygons(parts))
        numbers = list(
            map(str, np.rint(shapely.get_coordinates(lines)).astype(int).ravel().tolist())
        )
        starts = (2 * starts_of(shapely.get_num_coordinates(lines))).tolist()
        runs = (numbers[start:stop] for start, stop in pairwise(starts) if stop > start)
        d = "".join(f"M{' '.join(run)}" for run in runs)
        return f'<path d="{d}" {look} fill="none"/>' if is_line else f'<path d="{d}" {look}/>'

    def scale_bar(self) -> str:
        bar_m = scale_bar_m(self.width / self._per_m)
        long, y = bar_m * self._per_m, self.height - 16
        return (
            f'<path d="M16 {y:.0f}h{long:.0f}" stroke="{palette.INK}" stroke-width="4"/>'
            f'<text x="{16 + long / 2:.0f}" y="{y - 18:.0f}" font-size="22">{bar_m:,g} m</text>'
            f'<text x="{self.width - 34:.0f}" y="26" font-size="22">N ↑</text>'
        )


def _spread(xy: Floats) -> Floats:
    """Find a place near each point for its disc, clear of the points and of the other discs."""
    turns = np.arange(12) * math.tau / 12 - math.pi / 3
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    offsets = np.vstack([away * _DISC * ring for away in (1.7, 3, 4.5, 6.5, 9)])
    placed = np.empty((0, 2))
    for point in xy:
        tried = point + offsets
        near = (each[np.abs(each - point).max(axis=1) < 12 * _DISC] for each in (xy, placed))
        to_points, to_discs = (np.linalg.norm(tried[:, None] - each, axis=2) for each in near)
        is_clear = (to_points > 1.5 * _DISC).all(axis=1) & (to_discs > 2.2 * _DISC).all(axis=1)
        placed = np.vstack([placed, tried[is_clear.argmax()]])
    return placed


def _street_names(page: _Page, backdrop: Backdrop, pins_xy: Floats) -> str:
    """Name each street once, on the longest straight run where the name touches nothing."""
    named = np.flatnonzero([bool(name) for name in backdrop.names])
    parts, owner = shapely.get_parts(page.drawn(backdrop.streets[named]), return_index=True)
    edges, part = edges_of(shapely.simplify(parts, _LETTER / 2))
    length = np.hypot(*(edges[:, 2:] - edges[:, :2]).T)
    taken, done, texts = list(shapely.buffer(shapely.points(pins_xy), _DISC)), set(), []
    for edge in np.argsort(-length, kind="stable")[:1000].tolist():
        name = str(backdrop.names[named[owner[part[edge]]]])
        half = _LETTER * len(name) / 2
        if name in done or length[edge] < half / 3:
            continue
        middle, ahead = edges[edge].reshape(2, 2).mean(axis=0), edges[edge, 2:] - edges[edge, :2]
        ends = middle + np.array([[-half], [half]]) * ahead / length[edge]
        room = shapely.LineString(ends).buffer(_LETTER, cap_style="flat")
        is_on_page = (ends >= 0).all() and (ends <= (page.width, page.height)).all()
        if is_on_page and not shapely.intersects(room, shapes(taken)).any():
            turn_deg = (math.degrees(math.atan2(ahead[1], ahead[0])) + 90) % 180 - 90
            place = f"translate({middle[0]:.0f} {middle[1]:.0f}) rotate({turn_deg:.0f})"
            texts.append(f'<text transform="{place}">{escape(name)}</text>')
            taken.append(room)
            done.add(name)
    halo = 'stroke="#fff" stroke-width="5" paint-order="stroke"'
    return f'<g font-size="21" {halo}>{"".join(texts)}</g>'

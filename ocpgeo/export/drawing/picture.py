"""A plan as a Matplotlib map."""

import io
import math
import textwrap
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline

from ocpgeo.core.arrays import Shapes, starts_of
from ocpgeo.core.geometry.area import Bounds
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import NOT_PUBLIC, Summary, total
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.fonts import fonts_for
from ocpgeo.export.drawing.route_keys import RouteKey, routes_by_key
from ocpgeo.export.result.layer import Layer, grouped
from ocpgeo.export.result.results import DENSITY_PICTURE, Result
from ocpgeo.export.text import wording
from ocpgeo.export.text.shortfalls import shortfalls

_DPI = 150
_MAP_INCHES = 10.0
_MARGIN_SHARE = 0.04
_KEY_INCHES, _KEY_PT = 1.85, 12.5  # the width and the height of an entry in the legend
_MOST_CROWNS = 100_000  # with more, each is smaller than a pixel, and is drawn as one


def write_picture(plan: Result, network: Result | None, path: Path) -> None:
    west, south, east, north = _extent_m(plan)[1]
    tall = min(max((north - south) / (east - west), 0.5), 1.3)
    width, height = _MAP_INCHES / max(tall, 1), _MAP_INCHES * min(tall, 1)
    figure = Figure(figsize=(width + 0.4, height), dpi=_DPI)
    axes = figure.add_axes((0.2 / (width + 0.4), 0, width / (width + 0.4), 1))
    above_in, below_in = (points / 72 + 0.15 for points in draw_plan(plan, network, axes))
    whole = above_in + height + below_in
    figure.set_figheight(whole)
    axes.set_position(
        (0.2 / (width + 0.4), below_in / whole, width / (width + 0.4), height / whole)
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, pil_kwargs={"compress_level": 3})


def _extent_m(plan: Result) -> tuple[Frame, Bounds]:
    box = shapely.box(*plan.summary["bbox"])
    frame = Frame.around(box)
    outline = frame.project(box)
    return frame, outline.buffer(_MARGIN_SHARE * outline.length / 4, join_style="mitre").bounds


def draw_plan(plan: Result, network: Result | None, axes: Axes) -> tuple[float, float]:
    """Draw a plan, in metres east and north of the area's centre.

    Returns the room that its words take above and below the axes, in points.
    """
    model, (frame, (west, south, east, north)) = model_of(plan.summary), _extent_m(plan)
    layers = {**(network.layers if network else {}), **plan.layers}
    drawn = {name for name, layer in layers.items() if len(layer)}
    specks = layers.pop("trees") if len(layers.get("trees", ())) > _MOST_CROWNS else None
    metres = {
        name: frame.project(layer.geometry)
        for name, layer in layers.items()
        if name not in ("phases", "flows")
    }
    scale = float(np.clip(1200 / max(east - west, north - south), 0.25, 1.6))

    def fill(name: str, **look: Any) -> None:
        if name in metres:
            axes.add_collection(PathCollection(_outlines(metres[name]), **look), autolim=False)

    def stroke(name: str, colours: str | list[str], width: float, **look: Any) -> None:
        if name in metres:
            parts, owner = shapely.get_parts(metres[name], return_index=True)
            colours = colours if isinstance(colours, str) else [colours[i] for i in owner]
            lines = LineCollection(
                _corners(parts), colors=colours, linewidths=width * scale, capstyle="round", **look
            )
            axes.add_collection(lines, autolim=False)

    existing = layers["views"].fields["existing"]
    fill("closed", facecolors=palette.CLOSED, linewidths=0, antialiased=False)
    fill("squares", facecolors=palette.SQUARE, linewidths=0)
    fill("carriageway", facecolors=palette.CARRIAGEWAY, linewidths=0)
    fill(
        "views",
        facecolors=[palette.INSTALLED if old else palette.VIEW for old in existing],
        alpha=0.22,
        linewidths=0,
    )
    fill("buildings", facecolors=palette.BUILDING, edgecolors=palette.BUILDING_EDGE, linewidths=0.3)
    fill("trees", facecolors=palette.FOLIAGE, alpha=0.35, linewidths=0, antialiased=False)
    if specks is not None:
        corner_xy = frame.to_metres(np.nan_to_num(shapely.bounds(specks.geometry)[:, :2]))
        axes.plot(*corner_xy.T, ",", color=palette.FOLIAGE, alpha=0.35, zorder=1)
    fill("zones", facecolors="none", edgecolors=palette.ZONE, linewidths=1, linestyles="dashed")
    more_keys: list[Artist] = []
    if "reach" in drawn:
        fill("reach", facecolors="none", edgecolors=palette.REACH, linewidths=0.7, linestyles=":")
        more_keys.append(Patch(label="reach of a PTZ", fill=False, color=palette.REACH, ls=":"))
    for name in (name for name in model.layers if name in drawn):
        own = model.layers[name]
        colours = [palette.TONES[own.kinds[kind]] for kind in layers[name].fields["kind"]]
        if own.geometry_type == "Point":
            x, y = shapely.get_coordinates(metres[name]).T
            axes.scatter(x, y, s=20 * scale, c=colours)
        elif own.geometry_type.endswith("LineString") and palette.INK not in colours:
            stroke(name, colours, 9 / scale, alpha=palette.BAND_OPACITY)
            band: dict[str, Any] = {
                "color": palette.BLIND,
                "alpha": palette.BAND_OPACITY,
                "linewidth": 0,
            }
            more_keys.append(Patch(label=own.title.lower(), **band))
        elif own.geometry_type.endswith("LineString"):
            stroke(name, colours, 2)
        else:
            faces = ["none" if colour == palette.INK else colour for colour in colours]
            fill(name, facecolors=faces, edgecolors=colours, linewidths=1.5)
            if "unseen" not in own.kinds.values():
                more_keys.append(
                    Patch(label=own.title.lower(), facecolor="none", edgecolor=palette.INK)
                )
    if DENSITY_PICTURE in plan.files:
        (left, bottom), (right, top) = frame.to_metres(
            np.reshape(plan.summary["density_bbox"], (2, 2))
        )
        axes.imshow(
            imread(io.BytesIO(plan.files[DENSITY_PICTURE])),
            extent=(left, right, bottom, top),
            zorder=1.5,
        )
    stroke("walls", palette.STREET, 0.5)
    stroke("links", palette.STREET, 1.2)
    classes = [palette.seen_class(share) for share in layers["streets"].fields["seen_fraction"]]
    if not model.aims_at_street:  # the blind street would hide the rest
        stroke("streets", palette.STREET, 0.8)
        classes, scale = [], max(scale, 0.7)
    else:
        stroke("streets", [palette.SEEN_CLASSES[n][2] for n in classes], 1.4)
        stroke("blind", palette.BLIND, 2.4)
    for key, numbers in routes_by_key(plan.summary, layers.get("unseen")).items():
        more_keys.append(_draw_routes(axes, metres["unseen"][numbers], key, max(scale, 0.7)))
    if "cables" in layers:
        stroke("cables", [palette.CABLES[kind] for kind in layers["cables"].fields["kind"]], 1.6)
        x, y = shapely.get_coordinates(metres["hubs"]).T
        axes.scatter(x, y, s=50 * scale, c=palette.CABLES["trench"], marker="s", zorder=4)
        drawn |= set(layers["cables"].fields["kind"])
    for name in ("installed", "cameras"):
        if name in layers:
            _draw_cameras(axes, layers[name], shapely.get_coordinates(metres[name]), scale)
    x, y = shapely.get_coordinates(metres["sites"]).T
    axes.scatter(x, y, 12 * scale**2, "white", edgecolors=palette.INK, lw=0.7 * scale, zorder=6)

    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])
    for spine in axes.spines.values():
        spine.set_color(palette.BUILDING_EDGE)
    _draw_scale(axes, west, south, east - west)
    has_installed = any(existing) or "installed" in layers
    keys = _keys(plan.summary, sorted(set(classes)), has_installed, drawn)
    return _draw_words(axes, plan.summary, keys + more_keys)


def _corners(lines: Shapes) -> list[np.ndarray]:
    return grouped(shapely.get_coordinates(lines), shapely.get_num_coordinates(lines))


def _outlines(polygons: Shapes) -> list[Outline]:
    parts, owner = shapely.get_parts(polygons, return_index=True)
    ring_sizes = shapely.get_num_coordinates(shapely.get_rings(parts))
    corners = shapely.get_coordinates(parts)
    codes = np.full(len(corners), Outline.LINETO)
    codes[starts_of(ring_sizes)[:-1]] = Outline.MOVETO
    sizes = np.bincount(owner, shapely.get_num_coordinates(parts), len(polygons)).astype(int)
    return list(map(Outline, grouped(corners, sizes), grouped(codes, sizes)))


def _draw_routes(axes: Axes, lines: Shapes, key: RouteKey, scale: float) -> Artist:
    """Draw the routes of one key on a white edge, and return their entry for the legend."""
    width = (2 if key.is_dashed else 2.6) * scale
    style: Any = (0, (1.8, 1.2)) if key.is_dashed else "solid"
    # Each route's edge hides those under it, whose dashes would otherwise fill its gaps.
    routes = LineCollection(
        _corners(np.repeat(shapely.get_parts(lines), 2)),
        colors=["white", key.colour],
        linewidths=[width + 1.2, width],
        linestyles=["solid", style],
    )
    axes.add_collection(routes, autolim=False)
    return Line2D([], [], color=key.colour, lw=width, linestyle=style, label=key.label.lower())


def _draw_cameras(axes: Axes, layer: Layer, xy: np.ndarray, scale: float) -> None:
    bearing = np.radians(layer.fields["bearing_deg"])
    colour = np.where(layer.fields["existing"], palette.INSTALLED, palette.NEW)
    all_round = np.array(layer.fields["hfov_deg"]) >= 360
    if not all_round.all():
        axes.quiver(
            *xy[~all_round].T,
            np.sin(bearing[~all_round]),
            np.cos(bearing[~all_round]),
            color=colour[~all_round].tolist(),
            units="inches",
            scale=6 / scale,
            width=0.03 * scale,
            headwidth=3.2,
            headlength=3,
            headaxislength=2.7,
            edgecolor="white",
            linewidth=0.3 * scale,
            zorder=5,
        )
    (x, y), edges = xy[all_round].T, colour[all_round].tolist()
    axes.scatter(x, y, 90 * scale**2, facecolors="none", edgecolors=edges, lw=1.8 * scale, zorder=5)


def _draw_scale(axes: Axes, west: float, south: float, width_m: float) -> None:
    power = 10 ** np.floor(np.log10(width_m / 5))
    bar_m = max(step * power for step in (1, 2, 5) if step * power <= width_m / 5)
    x, y = west + 0.02 * width_m, south + 0.02 * width_m
    axes.plot(
        [x, x + bar_m], [y, y], color=palette.INK, linewidth=2, solid_capstyle="butt", zorder=7
    )
    axes.annotate(
        f"{bar_m:,.0f} m", (x, y), (0, 4), textcoords="offset points", fontsize=8, zorder=7
    )
    axes.annotate(
        "↑\nN", (0.98, 0.985), xycoords="axes fraction", ha="center", va="top", fontsize=10
    )


def _caption(summary: Summary) -> list[tuple[str, float]]:
    """List the paragraphs under the title, each with its size in points."""
    if "guarantees" not in summary:
        return [(wording.in_brief(summary), 10)]
    model = model_of(summary)
    first = [*shortfalls(summary), *filter(None, [model.headline(summary)])]
    bought = (
        counted(summary["sites"], "site"),
        counted(summary["cameras"], "camera"),
        f"total cost {total(summary['total_cost'], summary)}",
        wording.quality(summary),
    )
    caption = [(" ".join(first), 11.5), (model.hint(summary) or "", 8.5), (" · ".join(bought), 10)]
    return [(text, size) for text, size in caption if text]


def _draw_words(axes: Axes, summary: Summary, keys: list[Artist]) -> tuple[float, float]:
    """Write the title, the legend and the credits. Returns their points above and below."""
    width_in = axes.get_position(original=True).width * axes.figure.bbox.width / axes.figure.dpi

    def write(text: str, y: float, offset_pt: float, size: float, **look: Any) -> float:
        """Write wrapped text, and return the height of its lines in points."""
        lines = textwrap.fill(text, int(width_in * 72 / size / 0.56))
        axes.annotate(
            lines,
            (0, y),
            (0, offset_pt),
            xycoords="axes fraction",
            textcoords="offset points",
            fontsize=size,
            fontfamily=fonts_for(text),
            parse_math=False,
            va="bottom" if y else "top",
            **look,
        )
        return 1.2 * size * len(lines.splitlines())

    above_pt = 9.0
    for text, size in reversed(_caption(summary)):
        above_pt += 7 + write(text, 1, above_pt, size, color=palette.INK)
    title = f"{wording.title(summary)}: {wording.plan_title(summary)}"
    above_pt += write(title, 1, above_pt, 14, weight="bold", color=palette.INK)
    columns = max(min(int(width_in / _KEY_INCHES), 5), 1)
    axes.legend(
        handles=keys,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=columns,
        fontsize=8,
        frameon=False,
    )
    below_pt = 12 + _KEY_PT * math.ceil(len(keys) / columns)
    small_print = " ".join(
        [NOT_PUBLIC, *wording.caveats(summary), " · ".join(wording.credits(summary))]
    )
    return above_pt, below_pt + write(small_print, 0, -below_pt, 7, color=palette.STREET)


def _keys(
    summary: Summary, classes: list[int], has_installed: bool, drawn: set[str]
) -> list[Artist]:
    line = partial(Line2D, [], [])
    arrow = partial(line, marker=">", linestyle="")
    keys: list[Artist] = [
        arrow(color=palette.NEW, label="new camera"),
        *([arrow(color=palette.INSTALLED, label="installed camera")] if has_installed else []),
        Patch(color=palette.VIEW, alpha=0.3, linewidth=0, label="ground in view"),
        *(
            Patch(color=colour, alpha=alpha, linewidth=0, label=label)
            for name, label, colour, alpha in (
                ("carriageway", "carriageway", palette.CARRIAGEWAY, 1),
                ("squares", "square", palette.SQUARE, 1),
                ("trees", "trees", palette.FOLIAGE, 0.35),
                ("closed", "closed land", palette.CLOSED, 1),
            )
            if name in drawn
        ),
    ]
    for _, label, colour in (palette.SEEN_CLASSES[n] for n in classes):
        keys.append(line(color=colour, label=f"street {label}"))
    keys += [line(color=tint, label=kind) for kind, tint in palette.CABLES.items() if kind in drawn]
    if "hubs" in drawn:
        keys.append(line(marker="s", linestyle="", color=palette.CABLES["trench"], label="hub"))
    if model_of(summary).aims_at_street:
        keys.append(line(color=palette.BLIND, linewidth=3, label="blind"))
    if "density_bbox" in summary:
        keys.append(Patch(color=palette.DENSITY, alpha=0.7, linewidth=0, label="incident density"))
    return keys

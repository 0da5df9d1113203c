"""A plan as a Matplotlib map."""

import io
import math
import textwrap
import warnings
from functools import partial
from typing import Any, BinaryIO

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
from matplotlib.transforms import Affine2D

from ocpgeo.core.arrays import Shapes, starts_of
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import NOT_PUBLIC, Summary, total
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.canvas import Canvas, scale_bar_m
from ocpgeo.export.drawing.fonts import fonts_for
from ocpgeo.export.drawing.route_keys import RouteKey, routes_by_key
from ocpgeo.export.result.layer import Layer, grouped
from ocpgeo.export.result.results import DENSITY_PICTURE, Result
from ocpgeo.export.text import wording
from ocpgeo.export.text.shortfalls import shortfalls

_DPI = 150
_MAP_INCHES = 10.0
_KEY_INCHES, _KEY_PT = 1.85, 12.5  # the width and the height of an entry in the legend
_FULL_SIZE_PT = 350  # on axes that are smaller than this, so are the words
_WIDEST_WITH_KERBS_M = 15_000  # in a wider area, the streets' lines hide their carriageways
_MOST_CROWNS = 100_000  # with more, each is smaller than a pixel, and is drawn as one


def write_picture(plan: Result, network: Result | None, file: BinaryIO) -> None:
    wide_m, high_m = Canvas(plan.summary["bbox"]).size_m
    tall = min(max(high_m / wide_m, 0.5), 1.3)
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
        figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})


def draw_plan(
    plan: Result, network: Result | None, axes: Axes, crs: Any = None, keeps_inside: bool = False
) -> tuple[float, float]:
    """Draw a plan in `crs`, or else in metres east and north of the area's centre.

    Returns the room that its words take above and below the map, in points. With `keeps_inside`,
    the legend and the small print take theirs from the axes.
    """
    model, canvas = model_of(plan.summary), Canvas(plan.summary["bbox"], crs)
    west, south, east, north = canvas.bounds
    layers = {**(network.layers if network else {}), **plan.layers}
    drawn = {name for name, layer in layers.items() if len(layer)}
    if max(canvas.size_m) > _WIDEST_WITH_KERBS_M:
        layers.pop("carriageway", None)
        drawn.discard("carriageway")
    specks = layers.pop("trees") if len(layers.get("trees", ())) > _MOST_CROWNS else None
    placed = {
        name: canvas.project(layer.geometry)
        for name, layer in layers.items()
        if name not in ("phases", "flows", "masks", "signs")
    }
    scale = float(np.clip(1200 / max(canvas.size_m), 0.25, 1.6))

    def fill(name: str, **look: Any) -> None:
        if name in placed:
            axes.add_collection(PathCollection(_outlines(placed[name]), **look), autolim=False)

    def stroke(name: str, colours: str | list[str], width: float, **look: Any) -> None:
        if name in placed:
            parts, owner = shapely.get_parts(placed[name], return_index=True)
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
        corner_xy = canvas.to_xy(np.nan_to_num(shapely.bounds(specks.geometry)[:, :2]))
        axes.plot(*corner_xy.T, ",", color=palette.FOLIAGE, alpha=0.35, zorder=1)
    more_keys: list[Artist] = []
    if "zones" in drawn:
        roles = [palette.ZONE_ROLES[role] for role in layers["zones"].fields["role"]]
        edges = [colour for _, colour in roles]
        fill("zones", facecolors="none", edgecolors=edges, linewidths=1, linestyles="dashed")
        more_keys += [
            Patch(label=label.lower(), fill=False, color=colour, ls="--")
            for label, colour in dict.fromkeys(roles)
        ]
    if "reach" in drawn:
        fill("reach", facecolors="none", edgecolors=palette.REACH, linewidths=0.7, linestyles=":")
        more_keys.append(Patch(label="reach of a PTZ", fill=False, color=palette.REACH, ls=":"))
    for name in (name for name in model.layers if name in drawn):
        own = model.layers[name]
        colours = [palette.TONES[own.kinds[kind]] for kind in layers[name].fields["kind"]]
        if own.geometry_type == "Point":
            x, y = shapely.get_coordinates(placed[name]).T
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
        box = np.array(plan.summary["density_bbox"])
        corner, *ends = canvas.to_xy(box[[[0, 1], [2, 1], [0, 3]]])
        onto = Affine2D.from_values(*(ends - corner).ravel(), *corner) + axes.transData
        picture = imread(io.BytesIO(plan.files[DENSITY_PICTURE]))
        axes.imshow(picture, extent=(0, 1, 0, 1), transform=onto, zorder=1.5)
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
        more_keys.append(_draw_routes(axes, placed["unseen"][numbers], key, max(scale, 0.7)))
    if "cables" in layers:
        stroke("cables", [palette.CABLES[kind] for kind in layers["cables"].fields["kind"]], 1.6)
        x, y = shapely.get_coordinates(placed["hubs"]).T
        axes.scatter(x, y, s=50 * scale, c=palette.CABLES["trench"], marker="s", zorder=4)
        drawn |= set(layers["cables"].fields["kind"])
    for name in ("installed", "cameras"):
        if name in layers:
            _draw_cameras(axes, layers[name], shapely.get_coordinates(placed[name]), scale, canvas)
    x, y = shapely.get_coordinates(placed["sites"]).T
    axes.scatter(x, y, 12 * scale**2, "white", edgecolors=palette.INK, lw=0.7 * scale, zorder=6)

    axes.set(xlim=(west, east), ylim=(south, north), aspect=canvas.aspect, xticks=[], yticks=[])
    for spine in axes.spines.values():
        spine.set_color(palette.BUILDING_EDGE)
    _draw_scale(axes, canvas)
    has_installed = any(existing) or "installed" in layers
    keys = _keys(plan.summary, sorted(set(classes)), has_installed, drawn)
    above_pt = _draw_heading(axes, plan.summary)
    below_pt = _draw_footing(axes, plan.summary, keys + more_keys, keeps_inside)
    if keeps_inside:
        _make_room(axes, canvas, below_pt)
    return above_pt, below_pt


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


def _draw_cameras(axes: Axes, layer: Layer, xy: np.ndarray, scale: float, canvas: Canvas) -> None:
    bearing = np.radians(np.add(layer.fields["bearing_deg"], canvas.north_deg))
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


def _draw_scale(axes: Axes, canvas: Canvas) -> None:
    width_m, per_m = canvas.size_m[0], canvas.units_per_m
    bar_m = scale_bar_m(width_m)
    x, y = canvas.bounds[:2] + 0.02 * width_m * per_m * np.array([1, 1 / canvas.aspect])
    axes.plot(
        [x, x + bar_m * per_m],
        [y, y],
        color=palette.INK,
        linewidth=2,
        solid_capstyle="butt",
        zorder=7,
    )
    axes.annotate(
        f"{bar_m:,.0f} m", (x, y), (0, 4), textcoords="offset points", fontsize=8, zorder=7
    )
    axes.annotate(
        "↑\nN",
        (0.98, 0.985),
        xycoords="axes fraction",
        ha="center",
        va="top",
        fontsize=10,
        rotation=-canvas.north_deg,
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


def _size_pt(axes: Axes) -> np.ndarray:
    box, figure = axes.get_position(original=True), axes.figure
    return np.multiply(box.size, figure.bbox.size) * 72 / figure.dpi


def _write(axes: Axes, text: str, y: float, offset_pt: float, size: float, **look: Any) -> float:
    """Write wrapped text from the axes' top or bottom, and return its height in points."""
    lines = textwrap.fill(text, max(int(_size_pt(axes)[0] / size / 0.56), 8))
    axes.annotate(
        lines,
        (0, y),
        (0, offset_pt),
        xycoords="axes fraction",
        textcoords="offset points",
        fontsize=size,
        fontfamily=fonts_for(text),
        parse_math=False,
        va="bottom" if offset_pt > 0 else "top",
        **look,
    )
    return 1.2 * size * len(lines.splitlines())


def _draw_heading(axes: Axes, summary: Summary) -> float:
    above_pt, shrink = 9.0, _shrink(axes)
    for text, size in reversed(_caption(summary)):
        above_pt += 7 + _write(axes, text, 1, above_pt, size * shrink, color=palette.INK)
    title = f"{wording.title(summary)}: {wording.plan_title(summary)}"
    return above_pt + _write(
        axes, title, 1, above_pt, 14 * shrink, weight="bold", color=palette.INK
    )


def _shrink(axes: Axes) -> float:
    """Make the words smaller on small axes."""
    return float(np.clip(_size_pt(axes).min() / _FULL_SIZE_PT, 0.55, 1))


def _draw_footing(axes: Axes, summary: Summary, keys: list[Artist], is_inside: bool) -> float:
    """Write the legend and the small print, and return their height in points."""
    (width_pt, height_pt), shrink = _size_pt(axes), _shrink(axes)
    credits = " · ".join(wording.credits(summary))
    small_print = " ".join([NOT_PUBLIC, *wording.caveats(summary), credits])
    columns = max(min(int(width_pt / 72 / _KEY_INCHES / shrink), 5), 1)
    look: dict[str, Any] = {"handles": keys, "fontsize": 8 * shrink, "frameon": False}
    if not is_inside:
        axes.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=columns, **look)
        below_pt = 12 + _KEY_PT * math.ceil(len(keys) / columns)
        return below_pt + _write(axes, small_print, 0, -below_pt, 7, color=palette.STREET)
    print_pt = 2 + _write(axes, small_print, 0, 2, 7 * shrink, color=palette.STREET, zorder=8)
    look |= {"frameon": True, "edgecolor": "none", "bbox_to_anchor": (0, print_pt / height_pt)}
    for fewer in range(columns, 0, -1):
        legend = axes.legend(loc="lower left", ncols=fewer, **look)
        wide_pt, high_pt = np.array(legend.get_window_extent().size) * 72 / axes.figure.dpi
        if wide_pt < 0.97 * width_pt:
            break
    legend.set_zorder(8)
    return float(print_pt + high_pt + 6)


def _make_room(axes: Axes, canvas: Canvas, below_pt: float) -> None:
    """Widen the limits to fill the axes, with the map above this much room."""
    (width_pt, height_pt), (west, south, east, north) = _size_pt(axes), canvas.bounds
    map_pt = max(height_pt - below_pt, height_pt / 2)
    per_pt = max((east - west) / width_pt, (north - south) * canvas.aspect / map_pt)
    middle, half = (west + east) / 2, width_pt * per_pt / 2
    axes.set(
        xlim=(middle - half, middle + half),
        ylim=(north - height_pt * per_pt / canvas.aspect, north),
    )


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

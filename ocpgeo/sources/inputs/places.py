"""The user's gates, carriageways, open land, mounts and zones."""

import math

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes, shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import MARGIN_M, Area
from ocpgeo.core.geometry.polygons import polygons_of
from ocpgeo.core.model.mapdata import NamedShapes, OwnSite
from ocpgeo.core.recipe import InputFile, NetworkSettings, ZoneSettings
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import CURRENCY, HEIGHT_WORDS, Column
from ocpgeo.sources.formats.features import (
    STANDING_SHAPES,
    Contents,
    read_features,
    ring_as_polygon,
)
from ocpgeo.sources.formats.lengths import read_lengths_m
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.status import STANDING
from ocpgeo.sources.formats.zeros import have_zeros_for_blanks, without_zeros

_POLE = "pole|post|mast|column|lamp|lamppost|light|streetlight|structure|support"
_FITTING = "mount|mounting|bracket|camera|cam|install|installed|installation|fixture|luminaire"
MOUNT_HEIGHT = Column(
    ("mount_height", "mounting_height"),
    tuple(
        f"(?:{thing})*(?:{HEIGHT_WORDS})(?:of)?(?:{thing}|agl|aboveground)?"
        for thing in (_FITTING, f"{_FITTING}|{_POLE}")
    ),
    hint=HEIGHT_WORDS.replace("|ht|", "|(?<!ig)ht$|") + "|agl|tall|polelen",
    is_length=True,
)
_USUAL_MOST_MOUNT_M = 15  # of most heights in a file. More is likelier to be feet
_GATES = Contents({}, wants_points=True, lifecycle=STANDING)
_NAMED_SHAPES = Contents({"name": Column(("label", "title"))}, lifecycle=STANDING)
_SITES = Contents(
    {
        "site_id": Column(
            ("id", "site", "pole_id", "pole"),
            (f"(?:{_POLE}|asset|site)(?:id|no|num|number|ref|tag)",),
        ),
        "label": Column(("name", "description")),
        "cost": Column(
            ("site_cost", "price"),
            (
                f"(?:{_POLE}|{_FITTING}|site|unit|est|estimated|total)*(?:cost|price)(?:usd|eur|gbp|php)?",
                f"cost{CURRENCY}",
            ),
            hint="cost|price|kosten|preis|precio|prix",
        ),
        "height_m": MOUNT_HEIGHT,
        "on_bridge": Column(),
        # Of a plan's own layer of sites.
        "cameras": Column(),
        "existing": Column(),
        "placed_by": Column(),
    },
    is_inventory=True,
    wants_points=True,
    lifecycle=STANDING,
)


def read_gates(settings: NetworkSettings, area: Area) -> Floats:
    xy = area.frame.to_metres(np.array(settings.gates, dtype=float).reshape(-1, 2))
    if settings.gates_file is not None:
        xy = np.vstack(
            [xy, read_features(settings.gates_file, area, _GATES).single_parts("point").xy]
        )
    return xy[shapely.dwithin(area.outline, shapely.points(xy), 10)] if area.is_district else xy


def read_polygons(source: InputFile, area: Area) -> Shapes:
    """Read carriageways or open land. A city's file may reach far beyond the area."""
    polygons = read_features(source, area, within_deg=math.inf).single_parts("polygon").geometry
    near = area.outline.envelope.buffer(MARGIN_M, join_style="mitre")
    return polygons_of(shapely.intersection(polygons[shapely.intersects(near, polygons)], near))[0]


def read_mount_heights_m(records: Records, usual_m: float) -> list[float | None]:
    heights_m = read_lengths_m(records, "height_m", 0.1, 1000, _USUAL_MOST_MOUNT_M)
    # No pole is 99 of anything tall, but registers write that for "unknown".
    heights_m = [
        None if text == "99" else m
        for m, text in zip(heights_m, records.texts("height_m"), strict=True)
    ]
    records.tell_of_default("height_m", heights_m, "height", f"the plan's height_m of {usual_m:g}")
    return heights_m


def read_sites(
    source: InputFile, area: Area, usual_height_m: float, usual_cost: float
) -> list[OwnSite]:
    features = read_features(source, area, _SITES).single_parts("point")
    records = features.records
    is_of_a_plan = "placed_by" in records
    is_zeroed = have_zeros_for_blanks(records, ["height_m", *["cameras"] * is_of_a_plan])
    records = without_zeros(
        records, is_zeroed, ["cost"], "If 0 is meant, fill in the row's others."
    )
    ids = records.texts("site_id")
    labels = records.texts("label")
    on_bridge = records.flags("on_bridge")
    costs, heights_m = records.amounts("cost"), read_mount_heights_m(records, usual_height_m)
    records.tell_of_default("cost", costs, "cost", f"the plan's cost of {usual_cost:g}")
    if is_of_a_plan:
        _warn_of_built_with_cost(records, costs)
    return [
        OwnSite(
            id=ids[i] or labels[i] or f"user-{i + 1}",
            xy=(x, y),
            label=labels[i] or None,
            cost=costs[i],
            height_m=heights_m[i],
            on_bridge=on_bridge[i],
            is_named=bool(ids[i] or labels[i]),
        )
        for i, (x, y) in enumerate(features.xy.tolist())
    ]


def _warn_of_built_with_cost(records: Records, costs: list[float | None]) -> None:
    is_built = records.flags("existing")
    if rows := [records.place(i) for i, cost in enumerate(costs) if is_built[i] and cost != 0]:
        warn(
            f"{records.name} marks {counted(len(rows), 'site')} as built ({listed(rows, 3)}), but "
            "a listed mount is still paid for. Give each a cost of 0 to make it free."
        )


def read_zone_shapes(name: str, settings: ZoneSettings, area: Area) -> NamedShapes:
    """Read a zone's file. The names are read only if it is to be seen or masked."""
    assert settings.file is not None
    is_named = settings.asks_to_be_seen or settings.privacy == "mask"
    contents = _NAMED_SHAPES if is_named else STANDING_SHAPES
    features = read_features(settings.file, area, contents).single_parts("polygon", "line", "point")
    parts = features.geometry
    if not settings.watch:  # a watched ring is a fence; any other outlines an area
        parts = shapely.make_valid(shapes(map(ring_as_polygon, parts)), method="structure")
    if not len(parts) and not area.is_district and not settings.tags:
        raise InputError(f"{features.name} is empty. Draw the zone '{name}' in it.")
    texts = features.records.texts("name") if is_named else []
    return NamedShapes.of(parts, [text or "" for text in texts] or "")

"""The hubs and ducts of a recipe, and the map's ways along which a trench may run."""

import math

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import MARGIN_M, Area
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.model.cables import CableMap, Hub
from ocpgeo.core.model.mapdata import Roads
from ocpgeo.core.model.network import Network
from ocpgeo.core.recipe import CablingSettings, InputFile
from ocpgeo.core.recipe.area import FOOTPATH_CLASSES, ROAD_CLASSES
from ocpgeo.core.unique import numbered
from ocpgeo.sources.formats.columns import Column
from ocpgeo.sources.formats.features import Contents, read_features
from ocpgeo.sources.formats.status import DUCTS, HUBS

_HUBS = Contents(
    {
        "hub_id": Column(
            ("id", "name", "hub", "label"),
            ("(?:hub|panel|cabinet|asset)(?:id|no|name|number|ref)",),
        ),
    },
    is_inventory=True,
    wants_points=True,
    lifecycle=HUBS,
)
_DUCTS = Contents({}, lifecycle=DUCTS)
_NOT_DUG = ("motorway", "motorway_link", "raceway", "construction", "bus_guideway")


def read_cable_map(
    settings: CablingSettings,
    area: Area,
    roads: Roads | None,
    network: Network,
    classes: frozenset[str],
) -> CableMap:
    """Gather where cable may go. A survey has no `roads`, and its streets are used."""
    ways = _of_a_survey(network) if roads is None else _of_the_map(roads, area, classes)
    return CableMap(
        *ways,
        hubs=_hubs(settings.hubs, area),
        trench_cost_per_m=settings.trench_cost_per_m,
        ducts=_ducts(settings.ducts, area) if settings.ducts else shapes([]),
        duct_cost_per_m=settings.duct_cost_per_m or 0.0,
        radio_cost=settings.radio_cost,
        radio_range_m=settings.radio_range_m,
    )


def _surroundings(area: Area) -> shapely.Geometry:
    return area.outline.envelope.buffer(MARGIN_M, join_style="mitre")


def _of_the_map(
    roads: Roads, area: Area, planned: frozenset[str]
) -> tuple[Floats, Ints, Flags, Flags]:
    diggable = planned.union(name for name in ROAD_CLASSES if name not in _NOT_DUG)
    kinds = [
        (
            road.highway in diggable and road.level != "tunnel",
            road.highway not in FOOTPATH_CLASSES,
            road.level == "bridge",
        )
        for road in roads.roads
    ]
    is_way, is_street, on_bridge = np.array(kinds)[roads.road_of].T
    xy, (west, south, east, north) = area.frame.to_metres(roads.lonlat), _surroundings(area).bounds
    corners = xy[roads.ends]
    is_way &= ((corners.max(axis=1) >= (west, south)) & (corners.min(axis=1) <= (east, north))).all(
        axis=1
    )
    nodes, ends = np.unique(roads.ends[is_way], return_inverse=True)
    return xy[nodes], ends.reshape(-1, 2), is_street[is_way], on_bridge[is_way]


def _of_a_survey(network: Network) -> tuple[Floats, Ints, Flags, Flags]:
    corners = edges_of(network.streets.lines)[0].reshape(-1, 2)
    xy, node = np.unique(corners.round(3), axis=0, return_inverse=True)
    every = np.ones(len(corners) // 2, dtype=bool)
    return xy, node.reshape(-1, 2), every, ~every


def _hubs(given: list[tuple[float, float]] | InputFile, area: Area) -> list[Hub]:
    if not isinstance(given, InputFile):
        # A place on the other side of the world has no position in the area's frame.
        places = np.nan_to_num(
            area.frame.to_metres(np.array(given)), posinf=1e8, neginf=-1e8
        ).tolist()
        return [
            Hub(f"hub-{n}", (x, y), f"the hub at {list(position)}", not area.is_district)
            for n, (position, (x, y)) in enumerate(zip(given, places, strict=True), 1)
        ]
    features = read_features(given, area, _HUBS).single_parts("point")
    if not len(features.geometry):
        raise InputError(f"{given.name} has no hub in or beside the area. Add one.")
    ids = numbered(name or f"hub-{n}" for n, name in enumerate(features.records.texts("hub_id"), 1))
    inside = shapely.intersects(area.outline, features.geometry).tolist()
    return [
        Hub(name, (x, y), f"the hub '{name}' ({features.records.origin(i)})", inside[i])
        for i, (name, (x, y)) in enumerate(zip(ids, features.xy.tolist(), strict=True))
    ]


def _ducts(source: InputFile, area: Area) -> Shapes:
    lines = read_features(source, area, _DUCTS, within_deg=math.inf).single_parts("line").geometry
    parts = shapely.get_parts(shapely.intersection(lines, _surroundings(area)))
    return np.asarray(parts[shapely.length(parts) > 0])

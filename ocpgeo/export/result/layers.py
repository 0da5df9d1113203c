"""The layers of a network and of a plan, field by field."""

from collections import Counter
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Shapes
from ocpgeo.core.geometry.lines import parts_of_lines
from ocpgeo.core.model.audit import REASON_WORDS, Audit, Reason, Stretches
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Camera, Change, Layout, Site
from ocpgeo.core.model.roadway import Evidence, Roadway
from ocpgeo.core.model.scene import BLOCKS, Scene, SolidKind, Solids, Zone
from ocpgeo.core.registry import model_named
from ocpgeo.export.result.layer import Layer

_BESIDE_STREETS_M = 50
_AUDIT_SHAPES = {"masks": "MultiPolygon", "signs": "Point"}
_CAMERA_FIELDS = (
    *("site_id", "type", "bearing_deg", "tilt_deg", "hfov_deg", "vfov_deg", "range_m", "height_m"),
    *("existing", "px_per_m", "on_bridge", "cost"),
)


def _points(things: Sequence[Site | Camera | Change]) -> Shapes:
    return shapely.points(np.reshape([thing.xy for thing in things], (-1, 2)))


def _attributes(things: Sequence[object], *names: str) -> dict[str, list[Any]]:
    return {name: list(map(attrgetter(name), things)) for name in names}


def junction_layer(network: Network) -> Layer:
    junctions = network.junctions
    fields = {
        "junction_id": junctions.ids,
        "gate": junctions.gate,
        "elevation_m": junctions.elevation_m,
        "name": [name or None for name in junctions.names],
    }
    return Layer.of("junctions", "Point", shapely.points(junctions.xy), network.frame, fields)


def _street_layer(
    network: Network, more: dict[str, Any], own_types: Mapping[str, type] | None = None
) -> Layer:
    streets, ids = network.streets, network.junctions.ids
    fields = {
        "street_id": streets.ids,
        "u": [ids[u] for u in streets.ends[:, 0]],
        "v": [ids[v] for v in streets.ends[:, 1]],
        "name": [name or None for name in streets.names],
        "length_m": streets.length_m,
        "class": streets.classes,
    }
    return Layer.of("streets", "LineString", streets.lines, network.frame, fields | more, own_types)


def network_layers(
    network: Network, scene: Scene, zones: Sequence[Zone], roadway: Roadway | None
) -> list[Layer]:
    frame = network.frame
    links = Layer.of(
        "links", "LineString", network.links, frame, {"length_m": shapely.length(network.links)}
    )
    layers = [junction_layer(network), _street_layer(network, {}), links]
    blocks = scene.solids.of_kind(*BLOCKS)
    walls, crowns = scene.solids.of_kind(SolidKind.WALL, SolidKind.HEDGE), scene.crowns
    kinds = {"kind": np.where(walls.kind == SolidKind.HEDGE, "hedge", "wall")}
    traced = {"traced": blocks.kind == SolidKind.TRACED}
    origins = {"tree_id": crowns.tree_id, "source": crowns.source}
    closed_m2 = {"area_m2": shapely.area(scene.closed_land).round()}
    layers += [
        Layer.of(
            "buildings", "MultiPolygon", blocks.geometry, frame, _heights(blocks, scene) | traced
        ),
        Layer.of("walls", "LineString", walls.geometry, frame, _heights(walls, scene) | kinds),
        Layer.of(
            "trees", "MultiPolygon", crowns.geometry, frame, _heights(crowns, scene) | origins
        ),
        Layer.of("closed", "MultiPolygon", scene.closed_land, frame, closed_m2),
    ]
    if roadway is not None:
        near = roadway.carriageways.only(_near_streets(roadway.carriageways.geometry, network))
        evidence = {
            "width_from": [Evidence(each).word for each in near.evidence],
            "on_bridge": near.on_bridge,
        }
        layers.append(Layer.of("carriageway", "MultiPolygon", near.geometry, frame, evidence))
        if len(squares := roadway.squares):
            named = {"name": squares.label, "class": squares.road_class}
            layers.append(Layer.of("squares", "MultiPolygon", squares.geometry, frame, named))
    if zones:
        fields = {"name": [zone.name for zone in zones], "role": list(map(_role, zones))}
        layers.append(
            Layer.of("zones", "MultiPolygon", [zone.shape for zone in zones], frame, fields)
        )
    if doors := _doors(zones):
        zone, name, kind, xy = zip(*doors, strict=True)
        fields = {"zone": list(zone), "label": list(name), "kind": list(kind)}
        layers.append(Layer.of("doors", "Point", shapely.points(xy), frame, fields))
    return layers


def _doors(zones: Sequence[Zone]) -> list[tuple[str, str, str, Any]]:
    """List the doors, and a point within each building that has none, to be moved onto its wall."""
    found = []
    for zone in zones:
        own = zone.places.only(zone.places.is_door)
        found += [(zone.name, n, "door", xy) for n, xy in zip(own.name, own.door_xy, strict=True)]
        found += [(zone.name, name, "no door", xy) for name, xy in zone.doorless.items()]
    return found


def _role(zone: Zone) -> str:
    if zone.privacy or zone.no_mount:
        return "privacy" if zone.privacy else "no mount"
    if zone.masked is not None and not zone.asks_to_be_seen:
        return "mask"
    return "watch" if zone.weight else "ignored"


def _heights(solids: Solids, scene: Scene) -> dict[str, Any]:
    ground_m = scene.ground.at(shapely.get_coordinates(shapely.centroid(solids.geometry)))
    return {
        "height_m": (solids.top_m - ground_m).round(1),
        "clearance_m": np.maximum(solids.bottom_m - ground_m, 0),
    }


def _near_streets(geometry: Shapes, network: Network) -> Flags:
    """Mark what lies in or beside the streets' box. A map's roads can run on for kilometres."""
    box = shapely.box(*shapely.total_bounds(network.streets.lines)).buffer(_BESIDE_STREETS_M)
    return np.asarray(shapely.intersects(box, geometry))


def plan_layers(
    network: Network, layout: Layout, audit: Audit, traffic: Mapping[str, Any]
) -> list[Layer]:
    """Make a plan's layers. `traffic` holds more fields for the streets."""
    frame, sites, cameras = network.frame, layout.sites, layout.cameras
    model, carried = model_named(layout.model), Counter(camera.site_id for camera in cameras)
    site_of = {site.id: site for site in sites}
    camera_ids = {"camera_id": [camera.id for camera in cameras]}
    seen_m = {"seen_fraction": audit.street_seen_m}
    seen_m |= {"night_seen_fraction": audit.night.street_seen_m} if audit.night else {}
    length_m = np.maximum(network.streets.length_m, 1e-9)
    shares = {name: np.minimum(metres / length_m, 1).round(4) for name, metres in seen_m.items()}
    layers = [
        Layer.of(
            "sites",
            "Point",
            _points(sites),
            frame,
            {"site_id": [site.id for site in sites]}
            | _attributes(sites, "junction_id", "mount", "cost")
            | {"cameras": [carried[site.id] for site in sites]}
            | _attributes(sites, "label", "existing", "placed_by"),
        ),
        _camera_layer(
            "cameras",
            network,
            cameras,
            _attributes(cameras, "street_id", "phase", "order", "adds_share")
            | {
                "seen_m": audit.camera_seen_m,
                "only_m": audit.camera_only_m,
                "adds_m": audit.camera_adds_m,
                "only_m2": audit.width.camera_only_m2.round(1)
                if audit.width
                else [None] * len(cameras),
                "kept": [camera.kept for camera in cameras],
                # So that a copy of this layer alone can be costed.
                "mount": [site_of[camera.site_id].mount for camera in cameras],
                "site_cost": [site_of[camera.site_id].cost for camera in cameras],
            }
            | (_attributes(cameras, "ptz") if audit.reach else {}),
        ),
        _street_layer(network, {**shares, **layout.street_fields, **traffic}, model.field_types),
        Layer.of(
            "views",
            "MultiPolygon",
            audit.views,
            frame,
            camera_ids | _attributes(cameras, "site_id", "existing", "phase"),
        ),
        _stretch_layer(
            "blind",
            network,
            audit.blind,
            {
                "reason": [REASON_WORDS[why] for why in audit.blind.label],
                "reachable": audit.blind.label < Reason.NO_SITE,
            },
        ),
        _stretch_layer(
            "phases",
            network,
            audit.first_seen,
            _attributes([cameras[i] for i in audit.first_seen.label], "phase", "order"),
        ),
    ]
    for name, own in layout.layers.items():
        geometry_type = model.layers[name].geometry_type
        layers.append(
            Layer.of(name, geometry_type, own.geometry, frame, own.fields, model.field_types)
        )
    for name, own in audit.layers.items():
        layers.append(Layer.of(name, _AUDIT_SHAPES[name], own.geometry, frame, own.fields))
    if audit.travel:
        unseen = audit.travel.unseen
        layers.append(Layer.of("unseen", "LineString", unseen.geometry, frame, unseen.fields))
    if audit.reach:
        ground = audit.reach.ground
        layers.append(Layer.of("reach", "MultiPolygon", ground.geometry, frame, ground.fields))
    if changes := layout.changes:
        fields = {"change": [change.kind for change in changes]}
        fields |= _attributes(changes, "camera_id", "site_id", "moved_m")
        layers.append(Layer.of("changes", "Point", _points(changes), frame, fields))
    if layout.unaimed:
        layers.append(_unaimed_layer(network, layout.unaimed))
    if layout.compared:
        layers.append(_camera_layer("installed", network, layout.compared, {}))
    return layers + (_frontier_layers(network, layout, audit) if layout.frontier else [])


def _camera_layer(
    name: str, network: Network, cameras: Sequence[Camera], more: dict[str, Any]
) -> Layer:
    fields = {"camera_id": [camera.id for camera in cameras]} | _attributes(
        cameras, *_CAMERA_FIELDS
    )
    return Layer.of(name, "Point", _points(cameras), network.frame, fields | more)


def _unaimed_layer(network: Network, cameras: Sequence[InstalledCamera]) -> Layer:
    """Make a layer that reads back as installed cameras, once each has a bearing or a kind."""
    known = ("site_id", "type", "tilt_deg", "hfov_deg", "vfov_deg", "range_m", "px_per_m")
    fields: dict[str, list[Any]] = {
        "camera_id": [camera.id for camera in cameras],
        "bearing_deg": [None] * len(cameras),
        "kind": [None] * len(cameras),
        **_attributes(cameras, *known, "height_m", "on_bridge"),
        "source": [camera.origin for camera in cameras],
    }
    optics = _attributes(cameras, "focal_mm", "night_range_m")
    fields |= {name: values for name, values in optics.items() if any(values)}
    points = shapely.points([camera.xy for camera in cameras])
    return Layer.of("unaimed", "Point", points, network.frame, fields)


def _stretch_layer(
    name: str, network: Network, stretches: Stretches, more: dict[str, Any]
) -> Layer:
    streets = network.streets
    fields = {
        "street_id": [streets.ids[street] for street in stretches.street],
        "name": [streets.names[street] or None for street in stretches.street],
        "length_m": stretches.length_m,
    }
    lines = parts_of_lines(streets.lines, stretches.street, stretches.start_m, stretches.end_m)
    return Layer.of(name, "LineString", lines, network.frame, fields | more)


def _frontier_layers(network: Network, layout: Layout, audit: Audit) -> list[Layer]:
    """Every plan of the frontier, told apart by `point`."""
    cameras = [camera for point in layout.frontier for camera in point.cameras]
    point = {"point": [n for n, point in enumerate(layout.frontier, 1) for _ in point.cameras]}
    views = [view for measured in audit.frontier for view in measured.views]
    blind_point = [n for n, measured in enumerate(audit.frontier, 1) for _ in measured.blind.street]
    view_fields = {"camera_id": [camera.id for camera in cameras]} | _attributes(
        cameras, "existing"
    )
    blind = Stretches.joined([measured.blind for measured in audit.frontier])
    sites = []
    for one in layout.frontier:
        site_of = {site.id: site for site in one.sites}
        sites += [site_of[camera.site_id] for camera in one.cameras]
    bought = _attributes(sites, "mount", "label") | {"site_cost": [site.cost for site in sites]}
    reasons = {"reason": [REASON_WORDS[why] for why in blind.label]}
    return [
        _camera_layer("frontier_cameras", network, cameras, point | bought),
        Layer.of("frontier_views", "MultiPolygon", views, network.frame, view_fields | point),
        _stretch_layer("frontier_blind", network, blind, {"point": blind_point} | reasons),
    ]

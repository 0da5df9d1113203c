"""The roadway stage: size every road, draw it, and carry the sizes over to the planned streets."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, ranks_within
from ocpgeo.core.geometry.lines import edges_of
from ocpgeo.core.geometry.polygons import polygons_of, without
from ocpgeo.core.geometry.rays import unit
from ocpgeo.core.model.mapdata import MapData, Road
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import Evidence, Paving, Profile, Roadway
from ocpgeo.core.model.scene import SolidKind, Solids
from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.core.recipe.area import VEHICLE_CLASSES
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.core.runtime.parallel import meanwhile
from ocpgeo.network.section.drawing import Arms, beyond_ends, junction_patches, strips
from ocpgeo.network.section.estimating import estimate_sections
from ocpgeo.network.section.runs import Runs, runs_of
from ocpgeo.network.section.squares import planned_squares
from ocpgeo.network.section.tagged import CLASS_WIDTHS_M, PATH_WIDTH_M, PAVED_CLASSES, class_of
from ocpgeo.network.section.tracing import SPACING_M, Traced, trace_kerbs

STREET_RADIUS_M, LANE_RADIUS_M = 5.0, 2.0  # of the kerb at a corner
CARRIAGEWAY_OFF_WALLS_M = 0.6  # traffic keeps this far from a wall, which leaves room for a bracket
SURFACE_OFF_WALLS_M = 0.2
_TRACK_CLASSES = (
    "cycleway",
    "steps",
    "crossing",
)  # no pole may stand in these, although they have no kerb
_CORNER_INSET_M = 0.3


def build_roadway(
    mapped: MapData,
    network: Network,
    barriers: Solids,
    settings: NetworkSettings,
    surveyed: Shapes | None = None,
) -> Roadway:
    """Give every street its width. `surveyed` holds the user's own carriageway polygons."""
    roadside, nodes_xy = mapped.roadside, network.frame.to_metres(mapped.roads.lonlat)

    def lines_of(*classes: str) -> Shapes:
        return runs_of(mapped.roads, nodes_xy, lambda road: class_of(road) in classes).lines

    paved = {*VEHICLE_CLASSES, "pedestrian", *settings.classes}
    runs = runs_of(mapped.roads, nodes_xy, lambda road: class_of(road) in paved)
    buildings = barriers.of_kind(SolidKind.BUILDING).geometry
    settings = _with_driving_side(settings, mapped, runs)
    sections = estimate_sections(runs, lines_of("sidewalk"), roadside.lamps_xy, buildings, settings)
    drawn = _drawn_carriageways(surveyed, roadside.areas, network)
    traced = trace_kerbs(runs, sections, drawn, roadside.kerbs)
    knots = traced.profile

    is_road = runs.where(lambda road: class_of(road) in CLASS_WIDTHS_M)
    is_paved = is_road[knots.line] & ~traced.in_polygon
    is_planned = runs.where(lambda road: class_of(road) in settings.classes)
    planned_lines = np.concatenate([network.streets.lines, network.links])
    draw = partial(_paving, runs, traced, barriers, is_planned)
    with meanwhile(partial(draw, knots.kerb_m, is_paved, CARRIAGEWAY_OFF_WALLS_M)) as to_kerbs:
        surface, _, corners_xy = draw(knots.edge_m, is_planned[knots.line], SURFACE_OFF_WALLS_M)
        profile = _profile_along(planned_lines, runs, knots)
        estimated, of_planned, _ = to_kerbs()
    turning = _turning_places(roadside.turning_places, drawn, barriers)
    tracks = shapely.buffer(
        lines_of(*_TRACK_CLASSES), PATH_WIDTH_M / 2, quad_segs=2, cap_style="flat"
    )
    track_m = sections.track_m[knots.line]
    to_back_m = np.where(track_m > 0, knots.kerb_m + track_m, knots.kerb_m / 2)
    at_ground = runs.where(lambda road: road.level != "bridge")[knots.line]
    tracks = np.append(tracks, strips(runs, knots, to_back_m, track_m.any(axis=1) & at_ground)[0])
    surface = Paving.joined([surface, turning.only(_touching(turning.geometry, planned_lines))])
    on_ground = surface.geometry[~surface.on_bridge]
    squares = planned_squares(
        mapped.squares, barriers.geometry, SURFACE_OFF_WALLS_M, on_ground, settings
    )
    return Roadway(
        carriageways=Paving.joined([drawn, estimated, turning]),
        is_planned=np.pad(of_planned, (len(drawn), len(turning))),
        surface=Paving.joined([surface, _at_ground(squares.geometry, Evidence.AREA)]),
        squares=squares,
        profile=profile,
        corners_xy=corners_xy,
        keep_clear=np.concatenate(
            [
                roadside.keep_clear,
                polygons_of(tracks)[0],
                beyond_ends(runs, knots, sections.track_m),
            ]
        ),
        shores=roadside.shores,
        kerbs=roadside.kerbs,
    )


def _with_driving_side(settings: NetworkSettings, mapped: MapData, runs: Runs) -> NetworkSettings:
    """Settle the side that traffic keeps, and warn if a kerb rests on a guess of it."""
    if settings.driving_side:
        return settings
    depends = runs.where(
        lambda road: road.section.to_left_keeping_left != road.section.to_left_keeping_right
    )
    if mapped.keeps_left is None and depends.any():
        warn(
            f"The kerbs of {counted(int(depends.sum()), 'street')} depend on the side that traffic "
            "keeps, which the map does not show. It is taken to keep right. If it keeps left, set "
            'network.driving_side = "left".'
        )
    return settings.model_copy(update={"driving_side": "left" if mapped.keeps_left else "right"})


def _at_ground(polygons: Shapes, evidence: Evidence) -> Paving:
    return Paving(polygons, np.full(len(polygons), evidence), np.zeros(len(polygons), dtype=bool))


def _touching(geometry: Shapes, others: Shapes) -> Flags:
    touching = shapely.STRtree(others).query(geometry, "intersects")[0]
    return np.isin(np.arange(len(geometry)), touching)


def _drawn_carriageways(surveyed: Shapes | None, areas: Shapes, network: Network) -> Paving:
    """Take the user's polygons, and the map's where the user has none."""
    if surveyed is None:
        return _at_ground(areas, Evidence.AREA)
    if not _touching(surveyed, network.streets.lines).any():
        warn(
            "No street runs through a polygon of network.carriageways, so they size no street. "
            "Check that the file holds carriageways, and its coordinate system."
        )
    elsewhere = areas[~_touching(shapely.point_on_surface(areas), surveyed)]
    return Paving.joined(
        [_at_ground(surveyed, Evidence.SURVEYED), _at_ground(elsewhere, Evidence.AREA)]
    )


def _turning_places(discs: Shapes, drawn: Paving, barriers: Solids) -> Paving:
    discs = discs[~_touching(shapely.centroid(discs), drawn.geometry)]
    clipped = without(discs, barriers.geometry, CARRIAGEWAY_OFF_WALLS_M)
    return _at_ground(polygons_of(clipped)[0], Evidence.CLASS)


def _kerb_radius_m(road: Road) -> float:
    is_street = class_of(road) in PAVED_CLASSES or road.highway.startswith(("motorway", "trunk"))
    return STREET_RADIUS_M if is_street else LANE_RADIUS_M


def _paving(
    runs: Runs,
    traced: Traced,
    barriers: Solids,
    is_planned: Flags,
    width_m: Floats,
    drawn: Flags,
    off_walls_m: float,
) -> tuple[Paving, Flags, Floats]:
    """Draw the runs at the `drawn` knots, as far as buildings and walls allow.

    Also marks the polygons of planned runs alone, and gives a point inside each rounded corner.
    """
    knots, on_bridge = traced.profile, runs.where(lambda road: road.level == "bridge")
    lengths, run = strips(runs, knots, width_m, drawn)
    arms = Arms.of(runs, knots, np.bincount(knots.line, drawn, len(runs.lines)) > 0)
    arms = arms.only(np.bincount(arms.node, drawn[arms.knot])[arms.node] > 0)
    # A drawn kerb has its own curve.
    radius_m = np.array([_kerb_radius_m(road) for road in runs.roads]) * (
        traced.evidence > Evidence.KERB
    )
    patches, patch, corners_xy = junction_patches(runs, arms, width_m, radius_m)

    first_arm = np.unique(patch, return_index=True)[1]
    patch_evidence = np.zeros(len(patches), dtype=int)
    np.maximum.at(patch_evidence, patch, traced.evidence[arms.run])
    paving = Paving(
        np.concatenate([patches, lengths]),
        np.concatenate([patch_evidence, traced.evidence[run]]),
        np.concatenate([np.bincount(patch, ~on_bridge[arms.run]) == 0, on_bridge[run]]),
    )
    spines = np.concatenate([shapely.points(arms.xy[first_arm]), runs.lines[run]])
    corners_xy = corners_xy - _CORNER_INSET_M * unit(corners_xy - arms.xy)
    on_ground = ~np.isnan(corners_xy[:, 0]) & ~on_bridge[arms.run]
    of_planned = np.append(np.bincount(patch, ~is_planned[arms.run]) == 0, is_planned[run])
    clipped, source = _clipped(paving, spines, barriers, off_walls_m)
    return clipped, of_planned[source], corners_xy[on_ground]


def _clipped(
    paving: Paving, spines: Shapes, barriers: Solids, margin_m: float
) -> tuple[Paving, Ints]:
    """Cut the barriers out, and drop the parts that a wall then cuts off from the road's line.

    Also returns the polygon that each part came from.
    """
    geometry, at_ground = paving.geometry.copy(), ~paving.on_bridge
    geometry[at_ground] = without(geometry[at_ground], barriers.geometry, margin_m)
    parts, owner = polygons_of(geometry)
    kept = np.bincount(owner)[owner] == 1
    kept[~kept] = shapely.dwithin(parts[~kept], spines[owner[~kept]], margin_m / 2)
    return replace(paving.only(owner[kept]), geometry=parts[kept]), owner[kept]


def _measured_edges(lines: Shapes) -> tuple[Floats, Ints, Floats, Floats]:
    """List every straight edge, with its line, its distance along that, and its length."""
    edges, line = edges_of(lines)
    edge_m = np.hypot(*(edges[:, 2:] - edges[:, :2]).T)
    start_m = np.cumsum(edge_m) - edge_m
    return edges, line, start_m - start_m[np.searchsorted(line, line)], edge_m


def _profile_along(lines: Shapes, runs: Runs, knots: Profile) -> Profile:
    """Carry the runs' cross-sections over to lines that lie on them, in either direction."""
    edges, line, start_m, edge_m = _measured_edges(lines)
    middle = (edges[:, :2] + edges[:, 2:]) / 2

    run_edges, run_of, run_start_m, _ = _measured_edges(runs.lines)
    index = shapely.STRtree(shapely.linestrings(run_edges.reshape(-1, 2, 2)))
    under = index.nearest(shapely.points(middle))
    run, run_edges = run_of[under], run_edges[under]
    middle_m = run_start_m[under] + np.hypot(*(middle - run_edges[:, :2]).T)
    is_reversed = ((edges[:, 2:] - edges[:, :2]) * (run_edges[:, 2:] - run_edges[:, :2])).sum(
        axis=1
    ) < 0

    varies = np.bincount(knots.line)[run] > 2
    steps = np.where(varies, np.ceil(edge_m / SPACING_M), 1).astype(np.int64).clip(1)
    edge, rank = ranks_within(steps + 1)
    share = rank / steps[edge]
    from_middle_m = (share - 0.5) * edge_m[edge] * np.where(is_reversed[edge], -1, 1)
    found = knots.at(
        run[edge], np.clip(middle_m[edge] + from_middle_m, 0, runs.length_m[run[edge]])
    )
    kerb_m, back_m = (
        np.where(is_reversed[edge, None], each_m[:, ::-1], each_m).round(2)
        for each_m in (found.kerb_m, found.edge_m)
    )
    # Two edges may differ where they meet, so their knots there are kept a hair apart.
    along_m = start_m[edge] + np.clip(share, 1e-6, 1 - 1e-6) * edge_m[edge]
    same = (np.diff(line[edge]) == 0) & ~np.diff(np.hstack([kerb_m, back_m]), axis=0).any(axis=1)
    return Profile(line[edge], along_m, kerb_m, back_m).only(
        ~(np.r_[False, same] & np.r_[same, False])
    )

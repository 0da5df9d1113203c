"""The mounts that come from the map: poles beside the streets, walls and lamp posts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.lines import points_along, stations
from ocpgeo.core.model.network import Streets
from ocpgeo.core.model.scene import SolidKind
from ocpgeo.core.model.travel import Ways
from ocpgeo.core.recipe import SitedPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.kerbside import Kerbside, Spots
from ocpgeo.planners.mounts.paths import Paths, spots_around_squares, spots_by_paths
from ocpgeo.planners.mounts.reading import (
    BY_A_WALL_M,
    Readers,
    before_doors,
    doors_of,
    reading_height_m,
)
from ocpgeo.planners.mounts.table import Mounts
from ocpgeo.sight.rays.viewer import WALL_STANDOFF_M
from ocpgeo.sight.targets.points import on_bridges, points_on_lines

_CLEARANCE_M = 0.2
_FAR_FROM_A_MOUNT_M = 40.0
_SAME_SPOT_M = 3.0  # a new pole is not offered this near to another, or to one that stands
_WALL_REACH_M = 25.0  # walls further than this from anything to be seen are not offered


def mounts_from_map(district: District, plan: SitedPlan, kinds: Sequence[str]) -> Mounts:
    """List the mounts of these kinds that lie in the area, with their costs."""
    junctions, roadway = district.network.junctions, district.roadway
    kerbside = roadway and Kerbside(district, roadway, plan.setback_m, plan.height_m)

    def offered(kind: str, xy: ArrayLike, on_bridge: ArrayLike = False) -> Mounts:
        mounts = Mounts.of(kind, xy, plan.cost_of(kind), plan.height_m, on_bridge)
        mounts = replace(mounts, xy=district.scene.frame.as_written(mounts.xy))
        if kind == "junction":
            mounts = replace(mounts, junction=mounts.source)
        blocked = district.viewer.bars_a_pole(mounts.xy, plan.height_m, _CLEARANCE_M)
        if kind == "wall":
            blocked |= district.viewer.by_a_traced_wall(mounts.xy, BY_A_WALL_M)
        if kerbside and kind == "wall":
            blocked |= kerbside.bars_brackets(mounts.xy)
        elif kerbside:
            blocked |= kerbside.on_carriageway(mounts.xy)
            mounts = replace(mounts, on_bridge=kerbside.on_deck(mounts.xy))
        return mounts.only(~blocked)

    def beside(kind: str, spots: Spots) -> Mounts:
        return replace(
            Mounts.on_spots(spots, kind, plan.height_m),
            cost=np.where(spots.needs_pole, plan.cost_of(kind), plan.cost_of("wall")),
            junction=spots.asked if kind == "junction" else np.full(len(spots), -1),
        )

    def by_paths(kind: str, ways: Ways, paths: Paths) -> Mounts:
        if kerbside:
            found = beside(kind, spots_by_paths(kerbside, ways, paths))
        else:
            found = offered(kind, paths.xy, paths.on_bridge)
        return replace(found, junction=np.full(len(found), -1))

    streets = district.network.streets
    street, along_m = _stations_along(streets, plan.site_spacing_m)
    stations_xy = points_along(streets.lines, street, along_m)
    parts = [offered("street", [])]
    if "junction" in kinds and kerbside:
        parts.append(beside("junction", kerbside.at_corners(np.arange(len(junctions.ids)))))
    elif "junction" in kinds:
        parts.append(offered("junction", junctions.xy, junctions.on_bridge))
    if "street" in kinds:
        edges = _edges_of_watched_zones(district)
        if kerbside:
            parts.append(beside("street", _on_alternate_sides(kerbside, street, along_m)))
            parts.append(beside("street", kerbside.beside_lines(edges, plan.site_spacing_m)))
            parts.append(beside("street", kerbside.on_squares(plan.site_spacing_m)))
        else:
            parts.append(offered("street", stations_xy, on_bridges(streets, street, along_m)))
            around = offered("street", points_on_lines(edges, plan.site_spacing_m)[0])
            parts.append(replace(around, placed_by=np.full(len(around), "zone")))
    if (travel := district.travel) and travel.planned_modes and {"street", "junction"} & {*kinds}:
        paths = Paths.of(district, travel, plan.site_spacing_m)
        paths = paths.only(np.where(paths.is_junction, "junction" in kinds, "street" in kinds))
        kind = "street" if "street" in kinds else "junction"
        parts.append(by_paths(kind, travel.ways, paths))
        if kerbside:
            around = beside(kind, spots_around_squares(kerbside, travel, plan.site_spacing_m))
            parts.append(replace(around, junction=np.full(len(around), -1)))
    at_doors = offered("wall", [])
    if district.ways:
        if "street" in kinds:
            readers = (
                [Readers(district, plan, district.passages).paths] if district.passages else []
            )
            near = by_paths(
                "street", district.ways, Paths.joined([before_doors(district), *readers])
            )
            parts.append(replace(near, for_reading=~near.for_reading))
        if "wall" in kinds or (plan.mounts is None and kinds):
            at_doors = offered("wall", doors_of(z for z in district.zones if z.purpose)[0])
            height_m = np.full(len(at_doors), reading_height_m(plan))
            at_doors = replace(at_doors, height_m=height_m, for_reading=~at_doors.for_reading)
    if "wall" in kinds:
        parts.append(offered("wall", _along_walls(district, plan)))
    if "pole" in kinds:
        tall_enough = ~(district.poles[:, 2] < plan.height_m)
        parts.append(offered("pole", district.poles[tall_enough, :2]))
    mounts = Mounts.joined(parts)
    mounts = mounts.only(shapely.intersects_xy(district.area.outline.buffer(0.1), *mounts.xy.T))
    if roadway is None:
        return Mounts.joined([mounts, at_doors])
    if (
        "street" in kinds
        and (
            far := KDTree(mounts.xy[~mounts.for_reading]).query(stations_xy)[0]
            > _FAR_FROM_A_MOUNT_M
        ).any()
    ):
        # Rather than leave a street with no mount, go just outside the area, or above another road.
        relaxed = Kerbside(district, roadway, plan.setback_m, plan.height_m, over_roads=True)
        spots = _on_alternate_sides(relaxed, street[far], along_m[far])
        mounts = Mounts.joined([mounts, beside("street", spots)])
    cheapest_first = np.lexsort((mounts.kind != "pole", mounts.cost, mounts.for_reading))
    apart_m = min(_SAME_SPOT_M, plan.site_spacing_m / 2)
    kept = cheapest_first[_spaced_out(mounts.xy[cheapest_first], apart_m)]
    kept = np.union1d(kept, np.flatnonzero(mounts.kind == "pole"))
    return Mounts.joined([mounts.only(kept), at_doors])


def _on_alternate_sides(kerbside: Kerbside, street: Ints, along_m: Floats) -> Spots:
    """Go from side to side along each street, and keep to one side where the other has no room."""
    side = (np.arange(len(street)) - np.searchsorted(street, street)) % 2
    found = kerbside.beside_streets(street, along_m, side)
    left = np.setdiff1d(np.arange(len(street)), found.asked)
    return Spots.joined(
        [found, kerbside.beside_streets(street[left], along_m[left], 1 - side[left])]
    )


def _spaced_out(xy: Floats, spacing_m: float) -> Flags:
    """Mark the places that are not within `spacing_m` of an earlier one that is marked."""
    keep = np.ones(len(xy), dtype=bool)
    for first, second in sorted(KDTree(xy).query_pairs(spacing_m, output_type="ndarray").tolist()):
        keep[second] &= ~keep[first]
    return keep


def _stations_along(streets: Streets, spacing_m: float) -> tuple[Ints, Floats]:
    """Space places evenly between the ends of each street."""
    street, along_m, piece_m = stations(streets.length_m, spacing_m)
    along_m = along_m + piece_m / 2
    # A street too short for a site between its ends still gets one, in the middle.
    alone = np.bincount(street, minlength=len(streets.ids))[street] == 1
    along_m[alone] /= 2
    keep = along_m < streets.length_m[street] - piece_m / 4
    return street[keep], along_m[keep]


def _edges_of_watched_zones(district: District) -> Shapes:
    """List the lines along which a watched zone gets mounts, as it has no streets to follow."""
    edges = [
        shape.boundary if shape.area else shape
        for zone in district.zones
        for shape in zone.watched
        if shape.length
    ]
    return shapes(shapely.get_parts(shapes(edges)))


def _along_walls(district: District, plan: SitedPlan) -> Floats:
    """List the corners of buildings and points between them, all just outside the wall."""
    scene = district.scene
    solids = scene.solids.of_kind(SolidKind.BUILDING, SolidKind.OBSTACLE)
    middle = shapely.get_coordinates(shapely.centroid(solids.geometry))
    eye_m = (ground_m := scene.ground.at(middle)) + plan.height_m
    fits = (solids.bottom_m < eye_m) & (solids.top_m >= eye_m)
    fits &= (solids.kind == SolidKind.BUILDING) | (solids.bottom_m < ground_m)  # not a crown
    grown = shapely.buffer(
        shapely.simplify(solids.geometry[fits], 0.1),
        WALL_STANDOFF_M,
        join_style="mitre",
        mitre_limit=1.5,
    )
    rings = shapely.segmentize(shapely.get_parts(shapely.boundary(grown)), plan.site_spacing_m)
    xy = shapely.get_coordinates(rings)
    centre = KDTree(np.vstack([district.audit_targets.xyz[:, :2], district.path_points.xyz[:, :2]]))
    is_near = centre.query(xy, distance_upper_bound=_WALL_REACH_M)[0] < np.inf
    if district.roadway is not None:
        squares = shapely.STRtree(district.roadway.squares.geometry)
        is_near[squares.query(shapely.points(xy), "dwithin", _WALL_REACH_M)[0]] = True
    xy = xy[is_near]
    return np.asarray(xy[_spaced_out(xy, 2.0)])

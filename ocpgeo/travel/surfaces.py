"""The polygons that one mode of travel can use, on the ground and on bridges."""

from dataclasses import dataclass

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Shapes, shapes
from ocpgeo.core.model.mapdata import Squares
from ocpgeo.core.model.roadway import Paving, Roadway
from ocpgeo.core.model.travel import Ways
from ocpgeo.core.recipe.area import VEHICLE_CLASSES

_CORE_M = 0.3  # on each side of a way's line, which stays open whatever is drawn over it
_PASSAGE_M = 2.0
_STRIDE_M = {"drive": 0.2, "walk": 1.0}


@dataclass(frozen=True)
class Paved:
    """What is known of the ways' width. Without it they are lines."""

    roadway: Roadway
    squares: Squares  # all that are mapped
    barriers: Shapes


@dataclass(frozen=True)
class Surface:
    """One level of ground: `paving` less `barriers`, and `always_open` whatever stands on it."""

    paving: Shapes
    barriers: Shapes
    always_open: Shapes
    stride_m: float  # a gap between two pavings that is no wider does not part them


def surface_of(ways: Ways, mode: str, paved: Paved, on_bridge: bool) -> Surface:
    segments, roadway = ways.segments, paved.roadway
    levels = ["bridge"] if on_bridge else ["ground", "passage"]
    is_own = ways.open_to(mode) & np.isin(segments.level, levels)
    squares = usable_squares(paved.squares, mode)
    squares = squares.only(squares.is_on_ground & (not on_bridge))
    # The planned streets' surface holds their carriageways.
    usable = roadway.carriageways.only(~roadway.is_planned | (mode == "drive"))
    roads, streets = (
        paving.geometry[paving.on_bridge == on_bridge]
        for paving in (_carriageways(ways, mode, usable), roadway.surface)
    )
    streets = shapes([]) if mode == "drive" else streets
    # A road that is drawn already keeps that shape, which rests on more than its tags.
    roads_here = np.flatnonzero(is_own & segments.fits_vehicles)
    middles = shapely.points(ways.xy[segments.ends[roads_here]].mean(axis=1))
    drawn = shapely.STRtree(middles).query(roads if mode == "drive" else streets, "contains")[1]
    lacks_shape = is_own & ~np.isin(np.arange(len(is_own)), roads_here[drawn])
    width_m = segments.kerb_m if mode == "drive" else segments.edge_m
    return Surface(
        paving=np.concatenate(
            [roads, streets, squares.geometry, strips(ways, lacks_shape, width_m)]
        ),
        barriers=shapes([]) if on_bridge else paved.barriers,
        always_open=np.append(
            strips(ways, is_own, np.full(len(is_own), _CORE_M)),
            shapes([]) if on_bridge else passages(ways, mode),
        ),
        stride_m=_STRIDE_M[mode],
    )


def usable_squares(squares: Squares, mode: str) -> Squares:
    return (
        squares.only(np.isin(squares.road_class, VEHICLE_CLASSES)) if mode == "drive" else squares
    )


def passages(ways: Ways, mode: str) -> Shapes:
    """Draw the ways that run under a roof."""
    is_covered = ways.open_to(mode) & (ways.segments.level == "passage")
    return strips(ways, is_covered, np.minimum(ways.segments.kerb_m, _PASSAGE_M), "flat")


def strips(ways: Ways, which: Flags, half_width_m: Floats, cap: str = "round") -> Shapes:
    drawn, half_width_m = [shapes([])], half_width_m.round(1)
    for own_m in np.unique(half_width_m[which]):
        lines = joined_lines(ways.lines[which & (half_width_m == own_m)])
        drawn.append(shapely.buffer(lines, own_m, quad_segs=2, cap_style=cap, join_style="round"))
    return np.concatenate(drawn)


def joined_lines(lines: Shapes) -> Shapes:
    """Join segments into lines that run from one junction to the next."""
    if not len(lines):
        return lines
    return shapes(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))))


def _carriageways(ways: Ways, mode: str, carriageways: Paving) -> Paving:
    """Leave the pedestrian streets out of those for driving."""
    is_road = ways.segments.fits_vehicles
    for_walkers = ~is_road & np.isin(ways.segments.road_class, ["pedestrian", "construction"])
    if mode != "drive" or not for_walkers.any():
        return carriageways
    driven, walked = (
        shapely.STRtree(shapely.points(ways.xy[ways.segments.ends[which]].mean(axis=1))).query(
            carriageways.geometry, "contains"
        )[0]
        for which in (is_road, for_walkers)
    )
    counts = (np.bincount(each, minlength=len(carriageways)) for each in (driven, walked))
    return carriageways.only(np.greater_equal(*counts))

"""Mounts beside the ways that are no planned street: paths, drives and the edges of squares."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints
from ocpgeo.core.geometry.lines import normals_along, points_along, stations
from ocpgeo.core.geometry.rays import heading
from ocpgeo.core.model.roadway import Evidence
from ocpgeo.core.model.travel import Travel, Ways
from ocpgeo.planners.district import District
from ocpgeo.planners.mounts.kerbside import Kerbside, Spots
from ocpgeo.travel.surfaces import joined_lines

_ON_A_STREET_M = 0.1
_ALONG_A_STREET = ("sidewalk", "crossing")  # the street's own poles stand there
_OFF_PATHS_M = 0.9  # from a path's line, so that no pole stands in anyone's way


@dataclass(frozen=True)
class Paths(ArrayTable):
    """Places on those ways: at each of their junctions, and between them."""

    xy: Floats
    outward: Floats  # the direction in which to look for room
    kerb_m: Floats
    on_bridge: Flags
    is_junction: Flags

    @classmethod
    def of(cls, district: District, travel: Travel, spacing_m: float) -> "Paths":
        ways, segments = travel.ways, travel.ways.segments
        is_used = np.any([ways.open_to(mode) for mode in travel.planned_modes], axis=0)
        is_path = is_used & np.isin(segments.level, ["ground", "bridge"])
        is_path &= ~np.isin(segments.road_class, _ALONG_A_STREET)
        streets = np.append(district.network.streets.lines, district.network.links)
        middles = shapely.STRtree(shapely.points(ways.xy[segments.ends].mean(axis=1)))
        is_path[middles.query(streets, "dwithin", _ON_A_STREET_M)[1]] = False
        corners = cls(*_corners(travel, is_used, is_path))
        return cls.joined([cls.along(ways, is_path, spacing_m), corners])

    @classmethod
    def along(cls, ways: Ways, which: Flags, spacing_m: float) -> "Paths":
        """Space places evenly along these segments, from side to side."""
        parts, segments = [], ways.segments
        for on_bridge in (False, True):
            own = np.flatnonzero(which & ((segments.level == "bridge") == on_bridge))
            lines = joined_lines(ways.lines[own])
            line, along_m, _ = stations(shapely.length(lines), spacing_m)
            xy, left = points_along(lines, line, along_m), normals_along(lines, line, along_m)
            under = (
                own[shapely.STRtree(ways.lines[own]).nearest(shapely.points(xy))]
                if len(own)
                else own
            )
            side = 1 - 2 * (np.arange(len(line)) % 2)[:, None]
            parts.append(
                (
                    xy,
                    left * side,
                    segments.kerb_m[under],
                    np.full(len(xy), on_bridge),
                    np.zeros(len(xy), bool),
                )
            )
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def _corners(travel: Travel, is_used: Flags, is_path: Flags) -> tuple[np.ndarray, ...]:
    """List the widest gap between the ways at each junction of a path."""
    ways, segments = travel.ways, travel.ways.segments
    degree = np.bincount(segments.ends[is_used].ravel(), minlength=len(ways.xy))
    is_wanted = (degree > 2) & np.isin(np.arange(len(degree)), segments.ends[is_path])
    segment, end = np.nonzero(is_wanted[segments.ends] & is_used[:, None])
    node = segments.ends[segment, end]
    east, north = (ways.offsets[segment] * (1 - 2 * end)[:, None]).T
    order = np.lexsort((angle := np.arctan2(north, east), node))
    segment, node, angle = segment[order], node[order], angle[order]
    is_last = np.diff(node, append=-1) != 0
    after = np.where(is_last, np.searchsorted(node, node), np.arange(len(node)) + 1)
    gap = angle[after] - angle + 2 * np.pi * is_last
    widest = np.lexsort((gap.round(6), node))[is_last]
    own = segments.only(segment[widest])
    outward = heading(angle[widest] + gap[widest] / 2)
    return (
        ways.xy[node[widest]],
        outward,
        own.kerb_m,
        own.level == "bridge",
        np.ones(len(own), bool),
    )


def spots_by_paths(kerbside: Kerbside, ways: Ways, paths: Paths) -> Spots:
    """Find room beside each place, on its other side if need be."""

    def beside(which: Ints, side: int) -> Spots:
        given = paths.xy[which], side * paths.outward[which], paths.kerb_m[which]
        return out_of_the_way(kerbside.beyond_kerb(*given, paths.on_bridge[which]), ways)

    # Where two lie close the first is kept, and one at a junction sees more ways.
    order = np.argsort(~paths.is_junction, kind="stable")
    first = beside(order, 1)
    return Spots.joined([first, beside(np.delete(order, first.asked), -1)])


def spots_around_squares(kerbside: Kerbside, travel: Travel, spacing_m: float) -> Spots:
    rings = shapely.get_rings(shapely.get_parts(travel.squares))
    around = out_of_the_way(kerbside.beside_lines(rings, spacing_m), travel.ways)
    return replace(around, placed_by=np.where(around.on_wall, "wall", Evidence.AREA.word))


def out_of_the_way(spots: Spots, ways: Ways) -> Spots:
    """Leave out the poles that would stand on a path."""
    is_open = np.isin(ways.segments.level, ["ground", "passage"])
    blocking = shapely.STRtree(shapely.points(spots.xy)).query(
        ways.lines[is_open], "dwithin", _OFF_PATHS_M
    )[1]
    is_blocking = np.isin(np.arange(len(spots)), blocking)
    return spots.only(~is_blocking | spots.on_wall | spots.on_bridge)

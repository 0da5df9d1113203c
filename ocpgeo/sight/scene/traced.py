"""Downloaded footprints, which give way to all that the map has.

Many were traced from pictures by a machine, show the roof and not the wall, and lie metres off. So
they are added once the kerbs are known, and are cut back wherever they reach into a way.
"""

from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Ints, Shapes, shapes
from ocpgeo.core.geometry.polygons import mitred, overlaps, polygons_of, without
from ocpgeo.core.model.mapdata import Structures
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import TRACED_ERROR_M

_SAME_BUILDING = 0.5  # of the union of two outlines, they share this much
_SAME_GROUND = 0.25  # of the smaller of two outlines; neighbours share less
_POLE_ROOM_M = 1.5  # behind a kerb that has no pavement
_OFF_PAVEMENTS_M = 0.2
_PATH_HALF_WIDTH_M = 1.0
_NARROWEST_M = 1.0


def _twins(ones: Shapes, others: Shapes) -> tuple[Ints, Ints]:
    """Pair the outlines that show the same building, and nothing more."""
    one, other, shared_m2 = overlaps(ones, others)
    union_m2 = shapely.area(ones[one]) + shapely.area(others[other]) - shared_m2
    is_twin = shared_m2 > _SAME_BUILDING * union_m2
    return one[is_twin], other[is_twin]


def with_heights_from(traced: Structures, mapped: Structures) -> Structures:
    """Give each mapped building that has no height the height of its twin."""
    heights = list(mapped.heights)
    for own, twin in zip(*_twins(mapped.geometry, traced.geometry), strict=True):
        if not heights[own].has_height and not heights[own].is_raised:
            known = traced.heights[twin]
            heights[own] = replace(heights[own], height_m=known.height_m, levels=known.levels)
    return Structures(mapped.geometry, heights)


def not_on_the_map(traced: Structures, known: Shapes, unwalled: Shapes) -> Structures:
    """Keep what the `known` buildings lack. An outline around several may be known only in part."""
    outlines = traced.geometry.copy()
    outlines[_twins(outlines, np.append(known, unwalled))[0]] = shapely.Polygon()
    own, other, shared_m2 = overlaps(outlines, known)
    is_same = shared_m2 > _SAME_GROUND * np.minimum(
        shapely.area(outlines[own]), shapely.area(known[other])
    )
    partly = np.unique(own[is_same])
    rest = without(outlines[partly], known[np.unique(other[is_same])], TRACED_ERROR_M)
    outlines[partly] = _wider_than(rest, TRACED_ERROR_M)
    parts, owner = polygons_of(without(outlines, known, 0))
    return Structures(parts, [traced.heights[at] for at in owner.tolist()])


def off_the_ways(outlines: Shapes, roadway: Roadway, squares: Shapes, paths: Shapes) -> Shapes:
    """Cut outlines out of the streets and squares, and back from the paths that they brush.

    A path may well lead through a building, so it cuts no deeper than an outline's error.
    """
    cut = without(outlines, np.append(roadway.surface.geometry, squares), _OFF_PAVEMENTS_M)
    cut = without(cut, roadway.carriageways.geometry, _POLE_ROOM_M)
    rim = without(cut, shapely.buffer(paths, _PATH_HALF_WIDTH_M, quad_segs=1), _OFF_PAVEMENTS_M)
    brushed = shapely.area(rim) < shapely.area(cut)
    core = mitred(outlines[brushed], -TRACED_ERROR_M)
    core = _areas_of(shapely.intersection(core, _areas_of(cut[brushed])))
    cut[brushed] = shapely.union(_areas_of(rim[brushed]), core)
    changed = shapely.area(cut) < shapely.area(outlines)
    cut[changed] = _wider_than(cut[changed], _NARROWEST_M)
    return cut


def _wider_than(polygons: Shapes, width_m: float) -> Shapes:
    polygons = _areas_of(polygons)
    return _areas_of(
        shapely.intersection(mitred(mitred(polygons, -width_m / 2), width_m / 2 + 0.01), polygons)
    )


def _areas_of(geometry: Shapes) -> Shapes:
    """Drop the lines and points that cutting leaves, on which GEOS can fail to cut again."""
    parts, owner = polygons_of(geometry)
    empty = np.full(len(geometry), shapely.MultiPolygon(), dtype=object)
    return shapes(shapely.multipolygons(parts, indices=owner, out=empty)) if len(parts) else empty

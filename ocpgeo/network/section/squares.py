"""The squares that are planned for, and warnings of those that are not."""

from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Shapes
from ocpgeo.core.geometry.polygons import polygons_of, without
from ocpgeo.core.model.mapdata import Squares
from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.core.runtime.notices import counted, listed, warn

_WORTH_A_WARNING_M2 = 50.0  # of an area whose class is not planned; less is a piece of pavement
_OPEN_SHARE = 0.05  # with less outside buildings, a square is under or on top of them
_SLIVER_M2 = 1.0


def planned_squares(
    squares: Squares, barriers: Shapes, off_walls_m: float, paved: Shapes, settings: NetworkSettings
) -> Squares:
    """Cut out of each square the barriers, the `paved` streets and the squares before it."""
    if not settings.squares:
        return squares.only(slice(0))
    clear = without(squares.geometry, barriers, off_walls_m)
    is_built_on = shapely.area(clear) < _OPEN_SHARE * shapely.area(squares.geometry)
    is_built_on &= (squares.left_out == "") & (shapely.area(squares.geometry) > _WORTH_A_WARNING_M2)
    squares = replace(squares, left_out=np.where(is_built_on, "within buildings", squares.left_out))
    is_wanted = np.isin(squares.road_class, list(settings.classes))
    is_planned = is_wanted & (squares.left_out == "")

    geometry = without(clear[is_planned], paved, 0)
    later, earlier = shapely.STRtree(geometry).query(geometry, "intersects")
    for own, other in sorted(zip(later.tolist(), earlier.tolist(), strict=True)):
        if other < own:
            geometry[own] = shapely.difference(geometry[own], geometry[other])
    parts, owner = polygons_of(geometry)
    planned = replace(squares.only(is_planned).only(owner), geometry=parts)

    # A point or a broken outline often repeats a square that is drawn whole.
    is_repeat = np.zeros(len(squares), dtype=bool)
    drawn = shapely.STRtree(squares.geometry[is_planned])
    is_repeat[drawn.query(squares.geometry, "within")[0]] = True
    _warn_of_unplannable(squares.only(is_wanted & ~is_planned & ~is_repeat))
    others = replace(squares, geometry=clear).only(~is_wanted & (squares.left_out == ""))
    _warn_of_other_classes(others, np.append(paved, parts))
    return planned.only(shapely.area(parts) >= _SLIVER_M2)


def _warn_of_unplannable(squares: Squares) -> None:
    for why in np.unique(squares.left_out).tolist():
        labels = np.unique(squares.label[squares.left_out == why]).tolist()
        warn(
            f"Left out {counted(len(labels), 'square')} {why}: {listed(labels, 4)}. To watch one "
            "that is open ground, draw it as a zone with watch = true."
        )


def _warn_of_other_classes(squares: Squares, planned: Shapes) -> None:
    area_m2 = shapely.area(without(squares.geometry, planned, 0))
    is_large = area_m2 > _WORTH_A_WARNING_M2
    if is_large.any():
        labels, classes = (
            np.unique(each[is_large]).tolist() for each in (squares.label, squares.road_class)
        )
        warn(
            f"Left out {counted(len(labels), 'square')} of {area_m2[is_large].sum():,.0f} m² whose "
            f"class is not planned: {listed(labels, 4)}. To watch them, add "
            f"{', '.join(classes)} to network.extra_roads."
        )

"""A check on the elevation data: whether its streets could be driven."""

import numpy as np
import shapely

from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.lines import points_along, stations
from ocpgeo.core.model.mapdata import Roads, Terrain
from ocpgeo.core.recipe.area import STREET_CLASSES
from ocpgeo.core.runtime.notices import warn
from ocpgeo.network.section.runs import runs_of

_SPAN_M = 30.0  # long enough to even out a kerb, a wall or a cell's error
# Gradients, and the share of the streets that no town has steeper. The world's steepest is 35%.
_STEEPEST = ((0.35, 0.1), (0.2, 0.5))


def warn_of_steep_streets(roads: Roads, area: Area, ground: Terrain) -> None:
    """Warn if the ground makes the streets too steep, as heights in the wrong unit do."""
    if not ground.source_cell_m:
        return
    runs = runs_of(
        roads,
        area.frame.to_metres(roads.lonlat),
        lambda road: road.highway in STREET_CLASSES and road.level == "ground",
    )
    run, along_m, piece_m = stations(runs.length_m, _SPAN_M)
    start, end = (points_along(runs.lines, run, along_m + sign * piece_m / 2) for sign in (-1, 1))
    counted_m = piece_m * shapely.contains_xy(area.outline, *((start + end) / 2).T)
    rise_m = np.abs(ground.at(end) - ground.at(start))
    for gradient, most_share in _STEEPEST:
        steep_m = counted_m[rise_m > gradient * piece_m].sum()
        if steep_m > most_share * counted_m.sum():
            warn(
                f"By the elevation data, {steep_m / counted_m.sum():.0%} of the street is steeper "
                f"than {gradient:.0%}, which is too steep to be believed. If its heights are not "
                'metres, set area.dem_unit to "feet", "decimetres" or "centimetres". If they '
                'include roofs and trees, set scene.dem_kind = "surface".'
            )
            return

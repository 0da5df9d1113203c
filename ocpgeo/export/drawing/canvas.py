"""The coordinates in which a plan is drawn: metres from its centre, or any system of the user's."""

import math
from typing import Any

import numpy as np
import pyproj
import shapely

from ocpgeo.core.arrays import Floats, Shapes, shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Bounds
from ocpgeo.core.geometry.projection import Frame

_MARGIN_SHARE = 0.04


class Canvas:
    def __init__(self, bbox: Bounds, crs: Any = None) -> None:
        box = shapely.box(*bbox)
        self._frame, self._other = Frame.around(box), None
        if crs is not None:
            try:
                self._other = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
            except pyproj.exceptions.ProjError as error:
                raise InputError(f"crs: {error}. Give a code, such as 'EPSG:4326'.") from None
        outline = self._frame.project(box)
        outline = outline.buffer(_MARGIN_SHARE * outline.length / 4, join_style="mitre")
        west, south, east, north = outline.bounds
        self.size_m = (east - west, north - south)
        self.bounds: Bounds = self.project(shapes([self._frame.unproject(outline)]))[0].bounds
        if not np.isfinite(self.bounds).all():
            raise InputError("crs: that system does not reach this area. Give another.")
        middle, *steps = self.to_xy(self._frame.to_degrees(np.array([[0.0, 0], [1, 0], [0, 1]])))
        eastward, northward = steps - middle
        self.units_per_m = float(np.hypot(*eastward))
        self.aspect = self.units_per_m / float(np.hypot(*northward))
        self.north_deg = math.degrees(math.atan2(northward[0], northward[1] * self.aspect))

    def to_xy(self, lonlat: Floats) -> Floats:
        if self._other is None or not len(lonlat):
            return self._frame.to_metres(lonlat)
        return np.column_stack(self._other.transform(*lonlat.T.tolist()))

    def project(self, geometry: Shapes) -> Shapes:
        return np.asarray(shapely.transform(geometry, self.to_xy))


def scale_bar_m(width_m: float) -> float:
    """Choose the longest round length that is within a fifth of a map's width."""
    power = 10.0 ** math.floor(math.log10(width_m / 5))
    return max(step * power for step in (1, 2, 5) if step * power <= width_m / 5)

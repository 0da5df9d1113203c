"""Files that give each point twice, as a table does once a GIS has saved it.

Moving a point changes its geometry, and leaves the columns from which it was first drawn.
"""

from dataclasses import replace

import numpy as np
import pyproj
import shapely

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import squashed
from ocpgeo.sources.formats.positions import Positions, point_xy, points_in_columns
from ocpgeo.sources.formats.records import Records

_SAME_PLACE_DEG = 2e-6  # about 0.2 m
_SAME_TOWN_DEG = 0.2  # columns that are farther off hold something else
_MOST_DECIMALS = 7
_DRAWN_HEADERS = ("x", "pointx")  # as QGIS and ArcGIS write a point's geometry


def with_moves(found: Positions) -> Positions:
    """Where two positions disagree, take the one that a GIS drew, and say so."""
    records = found.records
    keys = ("lon", "lat") if "lon" in records and "lat" in records else ("geometry",)
    own = {key: records.match(key).header for key in keys if key in records}
    rivals = [(columns, xy) for columns, xy in points_in_columns(records) if columns != own]
    if not rivals or found.may_be_swapped:
        return found
    crs = records.source.coordinate_system(found.crs)
    to_wgs84 = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lonlat = np.column_stack(to_wgs84.transform(*point_xy(found.geometry).T))
    for columns, xy in rivals:
        is_drawn = _is_drawn(columns) and not _is_drawn(own) and crs.is_geographic
        if (np.abs(xy) > 360).any():
            if is_drawn and "site_id" in records:  # as in a schedule, which is there to be edited
                _warn_of_unknown_system(records, own, columns)
            continue
        is_apart, is_added = _differences(lonlat, xy)
        if is_apart.any():
            _warn_of_two(records, is_apart, *((columns, own) if is_drawn else (own, columns)))
        if is_drawn:
            points = shapely.points(xy)
            found = replace(found, geometry=np.where(is_apart | is_added, points, found.geometry))
    return found


def _is_drawn(columns: dict[str, str]) -> bool:
    return "lon" not in columns or squashed(columns["lon"]) in _DRAWN_HEADERS


def _differences(lonlat: Floats, rival: Floats) -> tuple[Flags, Flags]:
    """Mark the rows whose positions are apart, and those that have only the rival one."""
    has_own, has_rival = (np.isfinite(xy).all(axis=1) & xy.any(axis=1) for xy in (lonlat, rival))
    has_both, apart_deg = has_own & has_rival, np.zeros(len(lonlat))
    apart_deg[has_both] = np.abs(lonlat[has_both] - rival[has_both]).max(axis=1)
    if not has_both.any() or np.median(apart_deg[has_both]) > _SAME_TOWN_DEG:
        return np.zeros_like(has_both), np.zeros_like(has_both)
    rounding_deg = max(_rounding_deg(xy[has_both]) for xy in (lonlat, rival))
    return apart_deg > _SAME_PLACE_DEG + rounding_deg, np.asarray(has_rival & ~has_own)


def _rounding_deg(lonlat: Floats) -> float:
    """Find how far off these positions may be for being written with few decimals."""
    exact = (n for n in range(4, _MOST_DECIMALS) if (lonlat.round(n) == lonlat).all())
    return 0.5 * 10.0 ** -next(exact, _MOST_DECIMALS)


def _named(columns: dict[str, str]) -> str:
    return " and ".join(f"'{header}'" for header in columns.values()) or "its geometry"


def _warn_of_two(
    records: Records, is_apart: Flags, taken: dict[str, str], other: dict[str, str]
) -> None:
    rows = [records.place(i) for i in np.flatnonzero(is_apart).tolist()]
    warn(
        f"{records.name} has two positions that disagree for {counted(len(rows), 'record')} "
        f"({listed(rows, 3)}). The one in {_named(taken)} is read. "
        f"To read {_named(other)}, give {records.source.line(columns=other)}."
    )


def _warn_of_unknown_system(records: Records, own: dict[str, str], drawn: dict[str, str]) -> None:
    warn(
        f"{records.name} has a second position in {_named(drawn)}, in an unknown system, so the "
        f"one in {_named(own)} is read. If points were moved in a GIS, give "
        f"{records.source.line(crs='EPSG:...', columns=drawn)}."
    )

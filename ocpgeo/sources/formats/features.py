"""Things with a position, from any table or vector file, checked against the area."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyproj
import shapely

from ocpgeo.core.arrays import Flags, Floats, Selection, Shapes, shapes
from ocpgeo.core.errors import InputError, OutsideAreaError
from ocpgeo.core.geometry.area import Area, box_text
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import Columns
from ocpgeo.sources.formats.opening import open_sheet
from ocpgeo.sources.formats.positions import POSITION_COLUMNS, Positions, find_positions
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.rival_positions import with_moves
from ocpgeo.sources.formats.status import STANDING, Lifecycle, are_current

_NEAR_DEG = 0.001  # beyond the area's margin
_KINDS = ("point", "line", "polygon")
_UNKNOWN_PLACES = (0, -1, -999, -9999, 999, 9999)  # for both coordinates at once
_ROUNDING = 1e-6  # 0,0 comes back from a projection as 6e-9


@dataclass(frozen=True)
class Contents:
    """What a reader expects of a file."""

    columns: Columns
    is_inventory: bool = False  # then an odd row costs a warning, and not the run
    wants_points: bool = False  # where a row has both a point and a shape
    placed_by: Sequence[str] = ()  # columns that may stand in for a position
    lifecycle: Lifecycle | None = None  # by which a `status` leaves records out
    is_private: bool = False  # then no warning quotes a cell


SHAPES_ALONE = Contents({})
STANDING_SHAPES = Contents({}, lifecycle=STANDING)


@dataclass(frozen=True)
class Features:
    """Records with their geometry, which is None for a record placed by an id instead."""

    records: Records
    geometry: Shapes
    crs: Any = None  # as the file declares it
    may_be_swapped: bool = False

    @property
    def name(self) -> str:
        return self.records.name

    def only(self, keep: Selection) -> "Features":
        return replace(self, records=self.records.only(keep), geometry=self.geometry[keep])

    def single_parts(self, *kinds: str) -> "Features":
        """Give each valid part its own record, if it is of these kinds: point, line or polygon."""
        geometry = self.geometry
        if "line" not in kinds:
            geometry = shapes(map(ring_as_polygon, geometry))
        owner = np.arange(len(geometry))
        geometry = shapely.make_valid(geometry, method="structure")
        while (shapely.get_type_id(geometry) >= shapely.GeometryType.MULTIPOINT).any():
            geometry, index = shapely.get_parts(geometry, return_index=True)
            owner = owner[index]
        fits = np.isin(shapely.get_dimensions(geometry), [_KINDS.index(kind) for kind in kinds])
        wanted = " or ".join(f"{kind}s" for kind in kinds)
        if len(geometry) and not fits.any():
            raise InputError(f"{self.name} holds no {wanted}. Give a layer of {wanted}.")
        if not fits.all():
            warn(
                f"{self.name}: left out {counted(int((~fits).sum()), 'shape')}, not being {wanted}."
            )
        return replace(self.only(owner[fits]), geometry=geometry[fits])

    @property
    def xy(self) -> Floats:
        return np.asarray(shapely.get_coordinates(self.geometry))


def ring_as_polygon(geometry: shapely.Geometry) -> shapely.Geometry:
    """Fill a closed line, which is how CAD programs and Google Earth draw an area."""
    closed = isinstance(geometry, shapely.LineString) and geometry.is_closed
    return shapely.Polygon(geometry) if closed and len(geometry.coords) > 3 else geometry


def read_features(
    source: InputFile,
    area: Area,
    contents: Contents = STANDING_SHAPES,
    within_deg: float = _NEAR_DEG,
    is_citywide: bool = False,
) -> Features:
    """Read the features near the area, in its frame, but for those that their status leaves out.

    A file that `is_citywide` is expected to reach beyond the area, so that is no cause to warn.
    """
    features = read_in_degrees(source, contents)
    geometry = shapely.transform(features.geometry, area.frame.unwrap)
    placed = geometry[~shapely.is_missing(geometry)]
    reach = shapely.box(*area.reach)
    if len(placed) and not shapely.intersects(reach, shapely.envelope(placed)).any():
        exchanged = shapely.transform(features.geometry, lambda xy: xy[:, ::-1])
        geometry_exchanged = shapely.transform(exchanged, area.frame.unwrap)
        if shapely.intersects(reach, shapely.envelope(geometry_exchanged)).any():
            if not features.may_be_swapped:
                raise _swapped(features.records)
            features, geometry = replace(features, geometry=exchanged), geometry_exchanged
        elif not area.is_district:
            raise OutsideAreaError(
                f"{features.name} lies at {box_text(shapely.total_bounds(features.geometry))}, "
                f"outside the area {box_text(area.boundary.bounds)}. "
                "Check the file and its coordinate system."
            )
    far = shapely.distance(reach, geometry) > within_deg
    if far.any() and not is_citywide:
        rows = listed([features.records.origin(i) for i in np.flatnonzero(far).tolist()], 3)
        warn(f"Left out {counted(int(far.sum()), 'record')} outside the area: {rows}.")
    near = features.only(~far)
    if contents.lifecycle:
        near = near.only(are_current(near.records, contents.lifecycle))
    return replace(near, geometry=area.frame.project(near.geometry))


def read_in_degrees(source: InputFile, contents: Contents = SHAPES_ALONE) -> Features:
    features = read_as_saved(source, contents)
    crs = source.coordinate_system(features.crs)
    x, y = np.abs(features.xy).max(axis=0, initial=0)
    if crs.is_geographic and (x > 360 or y > 90):
        features = features.only(~_not_degrees(features, fits_swapped=x <= 90 and y <= 180))
    if crs.is_projected and source.crs and 0 < x <= 180 and y <= 90 and features.crs is None:
        raise InputError(
            f"{source.name} is in degrees, but crs = '{source.crs}' is not. Remove crs."
        )
    to_wgs84 = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    geometry = shapely.transform(features.geometry, to_wgs84.transform, interleaved=False)
    is_odd = ~shapely.is_missing(geometry) & ~np.isfinite(shapely.bounds(geometry)).all(axis=1)
    if is_odd.any():
        if not contents.is_inventory or is_odd.mean() > 0.5:
            raise InputError(
                f"{source.name} has coordinates that do not fit {crs.name}. Check its crs."
            )
        warn(f"{source.name}: left out {counted(int(is_odd.sum()), 'row')} outside {crs.name}.")
    is_in_feet = "foot" in crs.axis_info[0].unit_name.lower()
    records = replace(features.records, is_in_feet=is_in_feet)
    return replace(features, records=records, geometry=geometry).only(~is_odd)


def read_as_saved(source: InputFile, contents: Contents = SHAPES_ALONE) -> Features:
    """Read features in the file's own coordinates."""
    own = {
        **contents.columns,
        **({"status": contents.lifecycle.column} if contents.lifecycle else {}),
    }
    columns = {**own, **POSITION_COLUMNS}
    sheet = open_sheet(source, columns, contents.is_inventory)
    has_own = sheet.geometry is not None and not shapely.is_missing(sheet.geometry).all()
    is_overruled = source.columns.keys() & POSITION_COLUMNS.keys()
    if sheet.geometry is not None and has_own and not is_overruled:
        records = Records.of(sheet, source, own, contents.is_inventory, contents.is_private)
        found = Positions(records, sheet.geometry.copy(), sheet.crs)
    else:
        records = Records.of(sheet, source, columns, contents.is_inventory, contents.is_private)
        found = find_positions(records, contents.wants_points) or _unplaced(records, contents)
    if contents.wants_points and not is_overruled:
        found = with_moves(found)
    records, geometry = found.records, found.geometry
    bounds = shapely.bounds(geometry).reshape(-1, 4)
    is_absent = ~np.isfinite(bounds).all(axis=1)
    for code in _UNKNOWN_PLACES:
        is_absent |= (np.abs(bounds - code) < _ROUNDING).all(axis=1)
    geometry[is_absent] = None
    is_lost = is_absent.copy()
    for column in contents.placed_by:
        is_lost &= ~np.array(records.texts(column), dtype=object).astype(bool)
    if not len(records):
        warn(f"{source.name} has no rows or features, so it changes nothing.")
    elif is_lost.all():
        raise InputError(f"{source.name}: no row has a position. Fill in the coordinates.")
    elif lost := int(is_lost.sum()):
        warn(f"{source.name}: left out {counted(lost, 'row')} with no position, or at 0,0.")
    return Features(records, geometry, found.crs, found.may_be_swapped).only(~is_lost)


def _unplaced(records: Records, contents: Contents) -> Positions:
    """Give no positions, if the file can do without."""
    is_empty = records.sheet.noun != "row" and not len(records)
    if not is_empty and not any(column in records for column in contents.placed_by):
        others = "".join(f", or {column}" for column in ("geometry", *contents.placed_by))
        raise records.lacks(f"needs the columns lon and lat{others}", "lon", "lat")
    return Positions(records, shapes([None] * len(records)))


def _swapped(records: Records) -> InputError:
    remedy = "Exchange the two, as QGIS does with Swap X and Y coordinates"
    if "lon" in records and "lat" in records:
        headers = {"lon": records.match("lat").header, "lat": records.match("lon").header}
        remedy = f"Exchange the two, or give {records.source.line(columns=headers)}"
    return InputError(f"{records.name} has latitude and longitude swapped. {remedy}.")


def _not_degrees(features: Features, fits_swapped: bool) -> Flags:
    """Mark the odd rows of an inventory that are not in degrees. Any others are an error."""
    records, bounds = features.records, np.abs(shapely.bounds(features.geometry))
    is_wrong: Flags = (bounds > (360, 90, 360, 90)).any(axis=1)
    wrong = np.flatnonzero(is_wrong).tolist()
    x, y = shapely.get_coordinates(features.geometry[wrong[0]])[0]
    if len(wrong) <= len(records) / 2:
        position = "it" if records.is_private else f"{x:.10g}, {y:.10g}"
        cause = f"{position} is not a longitude and latitude, as the other rows are"
        if not records.is_inventory:
            raise records.error(wrong[0], f"{cause}. Correct it")
        warn(
            f"{records.name}: left out {counted(len(wrong), 'row')} with an impossible position "
            f"({records.place(wrong[0])}: {cause})."
        )
        return is_wrong
    if fits_swapped:
        raise _swapped(records)
    raise InputError(
        f"{records.name} has projected coordinates, such as {x:.0f}, {y:.0f}, and does not say in "
        f"which system. Give it in the recipe: {records.source.line(crs='EPSG:...')}."
    )

"""A table's positions: in two columns, or in one as a pair, a list of pairs, WKT or the like."""

import contextlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes, shapes
from ocpgeo.core.runtime.notices import warn
from ocpgeo.sources.formats.columns import Column, Match, match_columns, squashed
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank
from ocpgeo.sources.formats.spellings import parse_coordinate, parse_number

POSITION_COLUMNS = {
    "lon": Column(
        ("longitude", "lng", "long", "x", "easting", "east", "pointx", "xcoord", "lon_dd"),
        hint="lon|lng|east|rechts|^x|x$",
    ),
    "lat": Column(
        ("latitude", "y", "northing", "north", "pointy", "ycoord", "lat_dd"),
        hint="lat|north|hoch|^y|y$",
    ),
    "geometry": Column(("geom", "the_geom", "wkt", "wkb", "shape", "geo_shape", "geojson")),
}
# Two headers are a position if they differ only in these, as XPOS and YPOS do.
_AXIS_WORDS = (
    *(("longitude", "latitude"), ("long", "lat"), ("lon", "lat"), ("lng", "lat"), ("经度", "纬度")),
    *(("laenge", "breite"), ("länge", "breite"), ("laengen", "breiten"), ("längen", "breiten")),
    *(("east", "north"), ("rechts", "hoch"), ("x", "y")),
)
_SAMPLE_CELLS = 25
_GROUPED = re.compile(r"-?\d{1,3}(,\d{3}){2,}(\.\d+)?")  # so a comma is no decimal mark
_WKT = re.compile(
    r"(?i)(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON|GEOMETRYC).*)", re.S
)
_LIST = re.compile(r"\[\s*[\[(]\s*-?\d")  # of a line's corners, as JSON or Python writes it
_PAIR = re.compile(r"(?s)(?:.*\(|\[)?\s*(-?\d+\.\d+)°?\s*[,; ]\s*(-?\d+\.\d+)°?\s*[)\]]?")


@dataclass(frozen=True)
class Positions:
    records: Records  # which know the columns that were chosen
    geometry: Shapes
    crs: str | None = None
    may_be_swapped: bool = False  # a pair in one cell does not say which comes first


def find_positions(records: Records, wants_points: bool) -> Positions | None:
    """Read a table's positions, or give None if it has no columns for them.

    Where it has both a point and a shape, as a list of footprints may, `wants_points` decides.
    """
    axes, column = _best_axes(records), _best_geometry_column(records)
    first = next(_geometry_cells(records, column), "") if column else ""
    if axes and column:
        is_shape = bool(first) and shapely.get_dimensions(_parse_geometry(first)) > 0
        if column.is_named or (is_shape and not wants_points and not axes[0].is_named):
            axes = None
    if axes:
        records = records.reading("lon", axes[0]).reading("lat", axes[1])
        is_grouped = any(
            _GROUPED.fullmatch(cell) for axis in axes for cell in _sample(records, axis)
        )
        parse = partial(parse_number, decimal_mark=".") if is_grouped else parse_coordinate
        xy = [records.values(axis, parse) for axis in ("lon", "lat")]
        return Positions(records, shapely.points(np.array(xy, dtype=float).T.reshape(-1, 2)))
    if column is None:
        return None
    # What is left in `matches` says where the positions came from.
    others = {name: found for name, found in records.matches.items() if name not in ("lon", "lat")}
    records = replace(records, matches=others).reading("geometry", column)
    geometry = shapely.force_2d(shapes(records.values("geometry", _parse_cell)))
    if _LIST.match(first):
        return Positions(records, geometry, may_be_swapped=True)
    if not first.startswith("{") and not _WKT.match(first) and _PAIR.fullmatch(first):
        says_lon_first = re.search("lo?ng?.*lat|xy", squashed(column.header)) or first[0] == "["
        x, y = np.abs(shapely.get_coordinates(geometry)).max(axis=0)
        if not says_lon_first and x <= 90 and y <= 180:
            geometry = shapely.transform(geometry, lambda xy: xy[:, ::-1])
        return Positions(records, geometry, may_be_swapped=True)
    srid = int(shapely.get_srid(_parse_geometry(first))) if first else 0
    return Positions(records, geometry, f"EPSG:{srid}" if srid > 0 else None)


def points_in_columns(records: Records) -> Iterator[tuple[dict[str, str], Floats]]:
    """Yield each position that has a usual header: its `columns`, and x and y or NaN by row."""
    sheet, source = records.sheet, records.source.model_copy(update={"columns": {}})
    usual = match_columns(sheet.headers, POSITION_COLUMNS, source)
    easts = {match.at for match in usual.get("lon", ())}
    for x, y in _twins(sheet.headers):
        if x.at in easts:
            xy = [list(map(_coordinate_or_nan, sheet.cells(axis.at))) for axis in (x, y)]
            yield {"lon": x.header, "lat": y.header}, np.array(xy).T
    for match in usual.get("geometry", ()):
        texts = [found and found[2] for found in map(_WKT.match, sheet.cells(match.at))]
        yield {"geometry": match.header}, point_xy(shapely.from_wkt(texts, on_invalid="ignore"))


def point_xy(geometry: Shapes) -> Floats:
    """Give x and y of whatever is a single point, and NaN for anything else."""
    low, high = np.hsplit(shapely.bounds(geometry).reshape(-1, 4), 2)
    return np.where((low == high).all(axis=1, keepdims=True), low, np.nan)


def _coordinate_or_nan(text: str) -> float:
    for parse in (float, parse_coordinate):  # the first is much the faster
        with contextlib.suppress(ValueError):
            return parse(text)
    return np.nan


def _sample(records: Records, match: Match) -> Iterator[str]:
    filled = (cell for cell in records.sheet.cells(match.at) if not is_blank(cell))
    return islice(filled, _SAMPLE_CELLS)


def _best_axes(records: Records) -> tuple[Match, Match] | None:
    """Choose the columns for x and y: in degrees, unless the recipe's system is projected."""
    usual = [records.matches.get(axis, []) for axis in ("lon", "lat")]
    pairs = [(usual[0][0], usual[1][0])] if all(usual) else []
    if any(found[0].is_named for found in usual if found):
        return pairs[0] if pairs else None
    pairs += [pair for pair in _twins(records.sheet.headers) if _kind(records, pair)]
    wanted = "projected" if records.source.is_projected else "degrees"
    fitting = [pair for pair in pairs if _kind(records, pair) == wanted] or pairs
    if not fitting:
        return None
    x, y = fitting[0]
    others = [pair for pair in fitting if pair[0].at != x.at]
    if others and x.is_compound:
        line = records.source.line(columns={"lon": others[0][0].header, "lat": others[0][1].header})
        warn(
            f"{records.name}: positions are read from {x.header} and {y.header}. Else give {line}."
        )
    return x, y


def _twins(headers: list[str]) -> list[tuple[Match, Match]]:
    keys = list(map(squashed, headers))
    pairs = {}
    for east, north in _AXIS_WORDS:
        for at, key in enumerate(keys):
            for found in re.finditer(east, key):
                if (twin := key[: found.start()] + north + key[found.end() :]) in keys:
                    other = keys.index(twin)
                    pairs[at] = Match.guessed(at, headers[at]), Match.guessed(other, headers[other])
    return list(pairs.values())


def _kind(records: Records, pair: tuple[Match, Match]) -> str | None:
    """Judge two columns by their first values: degrees, projected, or None for neither."""
    sizes = []
    for cell in (cell for match in pair for cell in _sample(records, match)):
        try:
            sizes.append(abs(parse_coordinate(cell)))
        except ValueError:
            sizes.append(np.nan)
    if 2 * len(known := [size for size in sizes if size > 1e-3]) <= np.isnan(sizes).sum():
        return None
    return "degrees" if np.median(known) <= 360 else "projected"


def _best_geometry_column(records: Records) -> Match | None:
    usual = records.matches.get("geometry", [])
    if usual and usual[0].is_named and next(_sample(records, usual[0]), None):
        return usual[0]
    every = [Match.guessed(at, header) for at, header in enumerate(records.sheet.headers)]
    fitting = [match for match in (*usual, *every) if _holds_geometry(records, match)]
    # Portals give a shape's middle in one column and the shape itself in another.
    return min(
        fitting,
        key=lambda m: bool(_PAIR.fullmatch(next(_geometry_cells(records, m)))),
        default=None,
    )


def _holds_geometry(records: Records, match: Match) -> bool:
    return 2 * len(list(_geometry_cells(records, match))) > len(list(_sample(records, match)))


def _geometry_cells(records: Records, match: Match) -> Iterator[str]:
    """Yield those of a column's first cells that can be read as geometry."""
    return filter(is_geometry, _sample(records, match))


def is_geometry(text: str) -> bool:
    try:
        _parse_geometry(text)
    except ValueError:
        return False
    return True


def _parse_cell(text: str) -> shapely.Geometry | None:
    return None if text == "[]" else _parse_geometry(text)


def _parse_geometry(text: str) -> shapely.Geometry:
    try:
        if wkt := _WKT.match(text):
            return shapely.set_srid(shapely.from_wkt(wkt[2], on_invalid="fix"), int(wkt[1] or 0))
        if re.fullmatch(r"(?:\\x)?0[01][0-9a-fA-F]{40,}", text):
            return shapely.from_wkb(text.removeprefix("\\x"), on_invalid="fix")
        if text.startswith("{"):
            thing = json.loads(text if '"' in text else text.replace("'", '"'))
            if "x" in thing:
                return shapely.Point(float(thing["x"]), float(thing["y"]))
            return shapely.geometry.shape(thing.get("geometry") or thing)
        if _LIST.match(text):
            xy = np.array(json.loads(text.replace("(", "[").replace(")", "]")), dtype=float)[:, :2]
            return shapely.LineString(xy) if len(xy) > 1 else shapely.Point(xy[0])
        if pair := _PAIR.fullmatch(text):
            return shapely.Point(float(pair[1]), float(pair[2]))
    except (shapely.errors.ShapelyError, ValueError, LookupError, TypeError, AttributeError):
        pass
    raise ValueError(f"'{text[:40]}' is not a geometry, such as POINT (121.24 14.16)")

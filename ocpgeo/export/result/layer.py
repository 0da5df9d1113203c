"""A table of features in longitude and latitude: what every output format is written from."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise, repeat
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ocpgeo.core.arrays import Floats, Shapes, batches, shapes, starts_of
from ocpgeo.core.geometry.projection import DEGREE_DECIMALS, Frame, wrap_deg
from ocpgeo.core.runtime.parallel import parallel_map

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_TEXT = (
    *("junction_id", "street_id", "site_id", "camera_id", "name", "u", "v", "class", "mount"),
    *("label", "type", "reason", "kind", "role", "placed_by", "width_from", "tree_id", "source"),
    *("change", "hub_id", "mode", "zone", "building", "sign_id"),
)
_FLAGS = ("gate", "existing", "on_bridge", "reachable", "kept", "unread", "ptz")
_COUNTS = ("cameras", "phase", "order", "point", "ports", "sites", "oneway")
# A field has one type in every layer. Those not named here or by a model are decimal numbers.
FIELD_TYPES: Mapping[str, type] = (
    dict.fromkeys(_TEXT, str) | dict.fromkeys(_FLAGS, bool) | dict.fromkeys(_COUNTS, int)
)


@dataclass(frozen=True)
class Layer:
    name: str
    geometry_type: str
    geometry: Shapes
    fields: dict[str, list[Any]]
    own_types: Mapping[str, type] = field(default_factory=dict)  # of a model's own fields

    @classmethod
    def of(
        cls,
        name: str,
        geometry_type: str,
        geometry_m: Iterable[shapely.Geometry],
        frame: Frame,
        fields: Mapping[str, Any],
        own_types: Mapping[str, type] | None = None,
    ) -> "Layer":
        """Make a layer from geometry in metres. NaN becomes null; lengths are rounded to 1 cm."""
        given = shapes(geometry_m)

        def written(some: slice) -> Shapes:
            return _as_written(frame.unproject(given[some]), geometry_type)

        geometry = np.concatenate(parallel_map(written, batches(len(given)), batch=1))
        is_cut = shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION
        if geometry_type == "LineString" and is_cut.any():  # at the antimeridian
            geometry_type = "MultiLineString"
            geometry = _as_multi(geometry, geometry_type)
        return cls(name, geometry_type, geometry, {}, own_types or {}).with_fields(fields)

    def field_type(self, name: str) -> type:
        return self.own_types.get(name) or FIELD_TYPES.get(name, float)

    def with_fields(self, fields: Mapping[str, Any]) -> "Layer":
        typed = {key: _typed(key, self.field_type(key), each) for key, each in fields.items()}
        return replace(self, fields=self.fields | typed)

    def __len__(self) -> int:
        return len(self.geometry)

    def rows(self) -> Iterator[dict[str, Any]]:
        return map(
            dict, map(zip, repeat(list(self.fields)), zip(*self.fields.values(), strict=True))
        )

    def nested_corners(self, listed: Callable[[Floats], Any] = np.ndarray.tolist) -> Iterator[Any]:
        """Each feature as parts, rings and corners, which are [lon, lat] lists by default."""
        for start in range(0, len(self), 4096):
            some = self.geometry[start : start + 4096]
            yield from nested_corners(some, listed(shapely.get_coordinates(some)))

    def to_geodataframe(self) -> "GeoDataFrame":
        import geopandas
        import pandas

        kinds = {str: object, bool: "bool", int: "int64", float: "float64"}
        columns = {
            name: pandas.Series(values, dtype=kinds[self.field_type(name)])
            for name, values in self.fields.items()
        }
        return geopandas.GeoDataFrame(columns, geometry=list(self.geometry), crs="EPSG:4326")


def _as_written(geometry: Shapes, geometry_type: str) -> Shapes:
    """Cut at the antimeridian, round, and keep polygons valid and of the layer's one type."""
    if _passes_the_antimeridian(geometry):
        geometry = shapes(map(_within_the_globe, geometry))
    exact, geometry = geometry, _rounded(geometry)
    if geometry_type == "MultiPolygon":
        crossed = ~shapely.is_valid(geometry)
        snapped = shapely.set_precision(shapely.make_valid(exact[crossed]), 10.0**-DEGREE_DECIMALS)
        geometry[crossed] = _rounded(snapped)
        geometry = shapely.orient_polygons(geometry)
    if geometry_type.startswith("Multi"):
        single = shapely.get_type_id(geometry) != shapely.GeometryType[geometry_type.upper()]
        geometry[single] = _as_multi(geometry[single], geometry_type)
    return geometry


def _passes_the_antimeridian(geometry: Shapes) -> bool:
    return bool(np.abs(shapely.get_coordinates(geometry)[:, 0]).max(initial=0) > 180)


def _rounded(geometry: Shapes) -> Shapes:
    return shapely.transform(geometry, lambda lonlat: lonlat.round(DEGREE_DECIMALS))


def grouped(items: Any, counts: ArrayLike) -> list[Any]:
    return [items[start:stop] for start, stop in pairwise(starts_of(counts).tolist())]


def nested_corners(geometry: Shapes, corners: Any) -> list[Any]:
    """`corners`, one per vertex, grouped by feature, then by part, then by ring."""
    if (shapely.get_type_id(geometry) <= shapely.GeometryType.LINESTRING).all():
        return [[[line]] for line in grouped(corners, shapely.get_num_coordinates(geometry))]
    parts, owner = shapely.get_parts(geometry, return_index=True)
    rings, part_of = parts, np.arange(len(parts))
    if len(parts) and isinstance(parts[0], shapely.Polygon):
        rings, part_of = shapely.get_rings(parts, return_index=True)
    by_ring = grouped(corners, shapely.get_num_coordinates(rings))
    by_part = grouped(by_ring, np.bincount(part_of, minlength=len(parts)))
    return grouped(by_part, np.bincount(owner, minlength=len(geometry)))


def _typed(name: str, kind: type, values: Iterable[Any]) -> list[Any]:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if kind is not float:
        return [None if value is None else kind(value) for value in values]
    decimals = 2 if name.endswith("_m") and name not in ("range_m", "height_m") else 6
    return [None if v is None or math.isnan(v) else round(float(v), decimals) + 0.0 for v in values]


def _as_multi(geometry: Shapes, geometry_type: str) -> Shapes:
    parts, owner = shapely.get_parts(geometry, return_index=True)
    kind = shapely.GeometryType[geometry_type.removeprefix("Multi").upper()]
    fits = (shapely.get_type_id(parts) == kind) & ~shapely.is_empty(parts)
    multi = np.full(len(geometry), getattr(shapely, geometry_type)(), dtype=object)
    if fits.any():
        getattr(shapely, f"{geometry_type.lower()}s")(parts[fits], indices=owner[fits], out=multi)
    return multi


def _within_the_globe(geometry: shapely.Geometry) -> shapely.Geometry:
    """Cut at the antimeridian, as RFC 7946 asks."""
    if isinstance(geometry, shapely.Point):
        return shapely.Point(wrap_deg(geometry.x), geometry.y)
    sides = [
        shapely.affinity.translate(
            geometry.intersection(shapely.box(turn - 180, -90, turn + 180, 90)), -turn
        )
        for turn in (-360, 0, 360)
    ]
    return shapely.GeometryCollection(list(shapely.get_parts(sides)))

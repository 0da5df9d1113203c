"""Looking up a place's boundary by name."""

import hashlib
import json
import re
from dataclasses import dataclass
from typing import Any

import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area, box_text
from ocpgeo.core.model.mapdata import Source
from ocpgeo.core.runtime.notices import listed, progress, warn
from ocpgeo.sources.download.raw_store import RawStore, Wanted
from ocpgeo.sources.download.web import Service, fetch
from ocpgeo.sources.osm import OSM_CREDIT

NOMINATIM = Service(
    "Nominatim",
    "OCPGEO_NOMINATIM_URL",
    ("https://nominatim.openstreetmap.org",),
    patience_s=30,
    endpoint="/search",
)
_SUGGESTED_HALF_M = 500
_LARGEST_PLOT_KM2 = 0.05


@dataclass(frozen=True)
class _Match:
    name: str
    kind: str  # such as suburb or restaurant
    is_settlement: bool  # a town, or a part of one
    shape: shapely.Geometry | None  # in degrees

    @property
    def has_outline(self) -> bool:
        return isinstance(self.shape, shapely.Polygon | shapely.MultiPolygon)

    @property
    def told(self) -> str:
        return f"'{self.name}'{f' ({self.kind})' * bool(self.kind)}"

    @property
    def advice(self) -> str:
        """Offer a box around the place, since the service's own is only a rule of thumb."""
        if self.shape is None:
            return "Give --bbox or --boundary."
        middle = self.shape.centroid
        around = shapely.box(*[-_SUGGESTED_HALF_M] * 2, *[_SUGGESTED_HALF_M] * 2)
        corners = Area(middle).frame.to_degrees(shapely.get_coordinates(around))
        box = box_text([*corners.min(axis=0), *corners.max(axis=0)])
        return (
            f"For the square kilometre around it, give --bbox={box} (make: bbox={box}) in place of "
            "the name; or give --boundary FILE."
        )


def find_place(name: str, store: RawStore) -> tuple[shapely.Geometry, Source]:
    """The boundary, in degrees, of the most important match that has one."""

    def check(content: bytes) -> None:
        # Only a new reply is refused: a recipe that planned with a stored one goes on, and warns.
        matches = _matches(content)
        chosen = _chosen(matches, name)
        if town := _town_passed_over(matches, chosen):
            raise InputError(
                f"OpenStreetMap has {town.told} only as a point. {town.advice} If you meant "
                f"{chosen.told}, give more of that name."
            )

    def download() -> bytes:
        wishes = {"q": name, "format": "json", "polygon_geojson": 1, "limit": 10}
        return fetch(NOMINATIM, params=wishes, check=check).content

    plain = " ".join(name.casefold().split())
    key = (
        f"{re.sub(r'[^a-z0-9]+', '-', plain)[:40]}-{hashlib.sha256(plain.encode()).hexdigest()[:8]}"
    )
    told = f"boundary of '{name}'"
    stored = store.get(
        Wanted("place", key, ".json", NOMINATIM.public_url, OSM_CREDIT, told), download
    )
    matches = _matches(stored.path.read_bytes())
    chosen = _chosen(matches, name)
    progress(f"'{name}' is {chosen.name}")
    _warn_of_doubts(name, matches, chosen)
    return chosen.shape, stored.source


def _chosen(matches: list[_Match], name: str) -> _Match:
    if outlined := next((match for match in matches if match.has_outline), None):
        return outlined
    if matches and matches[0].shape is not None:
        drawn = "a point" if isinstance(matches[0].shape, shapely.Point) else "a line"
        raise InputError(
            f"OpenStreetMap has no boundary for '{name}': {matches[0].told} is only {drawn}. "
            f"{matches[0].advice}"
        )
    raise InputError(
        f"OpenStreetMap has no boundary for '{name}'. Check the spelling and add the town or "
        "country, or give --bbox or --boundary."
    )


def _town_passed_over(matches: list[_Match], chosen: _Match) -> _Match | None:
    """Find a more important town that is only a point, unless the chosen boundary is its own."""
    towns = (match for match in matches[: matches.index(chosen)] if match.is_settlement)
    town = next(towns, None)
    is_its_own = town and chosen.is_settlement and shapely.intersects(chosen.shape, town.shape)
    return None if is_its_own else town


def _warn_of_doubts(name: str, matches: list[_Match], chosen: _Match) -> None:
    others = [match for match in matches if match is not chosen]
    size_km2 = Area(chosen.shape).outline.area / 1e6
    taken = f"'{name}' was taken as {chosen.told}"
    if not chosen.is_settlement and size_km2 < _LARGEST_PLOT_KM2:
        warn(
            f"{taken}, which covers only {size_km2 * 1e6:,.0f} m² and is no town or quarter. "
            "If you meant one, add its region to the name, or give --bbox."
        )
    point = next((m for m in others if m.is_settlement and not m.has_outline), None)
    if point and (not chosen.is_settlement or matches.index(point) < matches.index(chosen)):
        warn(f"{taken}. It also matches {point.told}, which is only a point. {point.advice}")
    if outlined := [repr(match.name) for match in others if match.has_outline]:
        warn(f"{taken}. It also matches {listed(outlined, 3)}; a fuller name chooses among them.")


def _matches(content: bytes) -> list[_Match]:
    try:
        # The service orders by how well the words match, which can put a school before its town.
        results = sorted(json.loads(content), key=lambda one: -float(one.get("importance") or 0))
        return [
            _Match(
                name=str(result["display_name"]),
                kind=_kind_of(result),
                is_settlement=_is_settlement(result),
                shape=_shape_of(result),
            )
            for result in results
        ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError("it is not a list of places") from None


def _kind_of(result: dict[str, Any]) -> str:
    kind = result.get("type", "")
    if kind in ("yes", "administrative"):
        kind = result.get("addresstype") or result.get("class", "")
    return str(kind).replace("_", " ")


def _is_settlement(result: dict[str, Any]) -> bool:
    group = result.get("class", result.get("category"))
    return group in ("place", "boundary") and result.get("type") not in ("house", "square")


def _shape_of(result: dict[str, Any]) -> shapely.Geometry | None:
    if "coordinates" in result.get("geojson", {}):
        return shapely.geometry.shape(result["geojson"])
    return shapely.Point(float(result["lon"]), float(result["lat"])) if "lon" in result else None

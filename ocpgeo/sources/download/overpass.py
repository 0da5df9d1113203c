"""Downloading an area's map from Overpass, and the objects that zones ask for."""

import hashlib
import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ocpgeo.core.errors import DownloadError, InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.recipe.files import inline_toml
from ocpgeo.core.recipe.scene import TagFilter
from ocpgeo.core.runtime.notices import progress
from ocpgeo.sources.download.raw_store import Fetched, RawStore, Stored, Wanted, box_key
from ocpgeo.sources.download.web import Service, fetch
from ocpgeo.sources.osm import OSM_CREDIT
from ocpgeo.sources.osm.elements import AREA_KEYS, LAND_TAGS, NODE_TAGS, WATER_TAGS, WAY_TAGS
from ocpgeo.sources.osm.overpass_json import parse_reply

_QUERY_TIMEOUT_S = 120
OVERPASS = Service(
    "Overpass",
    "OCPGEO_OVERPASS_URL",
    ("https://overpass-api.de/api", "https://overpass.private.coffee/api"),
    patience_s=150,
    pauses_s=(10, 30, 90),  # a fourth identical query within its timeout would be refused
    endpoint="/interpreter",
)
MAX_DOWNLOAD_KM2 = 400
# A busy server admits a query only if it declares at most half of the memory that is free.
_LEAST_MIB, _MIB_PER_KM2, _USUAL_MIB, _MOST_MIB = 64, 8, 512, 2048
# Raised whenever the query asks for more. Edition 1 lacks kerbs, road areas, rails, water,
# trees and open ground. Edition 2 lacks the squares that are points, or relations of a class other
# than pedestrian. Edition 3 lacks the stops, car parks and entrances that are points on no way.
# From edition 5 on, footprints are downloaded with the map.
QUERY_EDITION = 5
FIRST_WITH_FOOTPRINTS = 5


class _OutOfMemoryError(Exception):
    pass


def wanted_map(area: Area) -> Wanted:
    """Describe an area's map, unless the area is too large to ask for."""
    if area.box_km2 > MAX_DOWNLOAD_KM2:
        raise InputError(
            f"The area's box covers {area.box_km2:,.0f} km², and a public Overpass server is "
            f"asked for {MAX_DOWNLOAD_KM2} km² at most. Download a .pbf extract of the region "
            "and give it with --osm FILE (make: osm=FILE)."
        )
    key, origin = box_key(area.reach), OVERPASS.public_url
    return Wanted("osm", key, ".json", origin, OSM_CREDIT, "map of the area", QUERY_EDITION)


def download_map(area: Area, store: RawStore) -> Stored:
    return store.get(wanted_map(area), lambda: _ask(query(area), area, _check))


def is_in_every_map(wanted: TagFilter) -> bool:
    """Test whether the map's own query has always asked for the objects with these tags."""
    return "building" in wanted


def download_tagged(area: Area, wanted: TagFilter, store: RawStore) -> Stored:
    """Fetch the objects with these tags. They are stored apart, so that the map stays as it is."""
    selector = "nwr" + "".join(_filter(key, value) for key, value in sorted(wanted.items()))
    key = f"{box_key(area.reach)}_{hashlib.sha256(selector.encode()).hexdigest()[:12]}"
    told = f"map objects with the tags {inline_toml(wanted)}"
    text = f"({_union(area, [selector])});(._;>;);out body qt;"
    asked = Wanted("places", key, ".json", OVERPASS.public_url, OSM_CREDIT, told)
    return store.get(asked, lambda: _ask(text, area, parse_reply))


def _filter(key: str, value: bool | str | list[str]) -> str:
    quoted = partial(json.dumps, ensure_ascii=False)
    if isinstance(value, bool):
        return f"[{quoted(key)}]"
    if isinstance(value, str):
        return f"[{quoted(key)}={quoted(value)}]"
    either = "|".join(re.sub(r"[][\\.^$|?*+(){}]", r"\\\g<0>", each) for each in sorted(value))
    return f"[{quoted(key)}~{quoted(f'^({either})$')}]"


def _ask(text: str, area: Area, check: Callable[[bytes], Any]) -> Fetched:
    """Declare as little memory as the area is likely to need, and more if the server runs out."""

    def checked(content: bytes) -> None:
        try:
            check(content)
        except ValueError as error:
            raise _OutOfMemoryError if "out of memory" in str(error) else error from None

    memory_mib = int(min(max(_MIB_PER_KM2 * area.box_km2, _LEAST_MIB), _USUAL_MIB))
    while True:
        head = f"[out:json][timeout:{_QUERY_TIMEOUT_S}][maxsize:{memory_mib << 20}];"
        try:
            reply = fetch(OVERPASS, data={"data": head + text}, check=checked)
            return Fetched(reply.content, reply.origin)
        except _OutOfMemoryError:
            if memory_mib == _MOST_MIB:
                raise DownloadError(
                    f"Overpass ran out of memory with {memory_mib:,} MiB: "
                    "the area is too large for it."
                ) from None
        memory_mib = min(4 * memory_mib, _MOST_MIB)
        progress(f"Overpass ran out of memory. Asking for {memory_mib:,} MiB")


def _union(area: Area, selectors: list[str]) -> str:
    return "".join(
        f"{selector}({south:.5f},{west:.5f},{north:.5f},{east:.5f});"
        for west, south, east, north in area.reach_boxes()
        for selector in selectors
    )


def _check(content: bytes) -> None:
    # Stored, an empty reply would stand for an empty town until the next --refresh.
    if not parse_reply(content)["elements"]:
        raise InputError(
            "OpenStreetMap has no streets or buildings in this area. Is it at sea? "
            "Check the box: west,south,east,north, longitude first."
        )


def query(area: Area) -> str:
    """Write the Overpass QL for everything that planning reads."""
    union = partial(_union, area)
    water = union([f'relation["{key}"="{value}"]' for key, value in WATER_TAGS])
    objects = union(
        [
            'way["highway"]',
            *[f'{kind}["{key}"]' for key in AREA_KEYS for kind in ("way", "relation")],
            *[f'way["{key}"="{value}"]' for key, value in WAY_TAGS],
            *[f'relation["{key}"="{value}"]' for key, value in LAND_TAGS],
            *[f'node["{key}"="{value}"]' for key, value in NODE_TAGS],
            "way(r.water)",  # only the shore in the box: a whole lake can be larger than a city
        ]
    )
    return f"({water})->.water;({objects});(._;>;);(._;.water;);out body qt;"

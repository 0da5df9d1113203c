"""One small question for each web service, asked once, to learn whether it works."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ocpgeo.core.errors import DownloadError
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.sources.download.canopy import CANOPY, quadkey, tile_at
from ocpgeo.sources.download.copernicus import COARSE_COPERNICUS, COPERNICUS, tile_path
from ocpgeo.sources.download.nominatim import NOMINATIM
from ocpgeo.sources.download.overpass import OVERPASS
from ocpgeo.sources.download.overture import open_data_file
from ocpgeo.sources.download.overture_index import OVERTURE, building_files, releases
from ocpgeo.sources.download.remote_raster import open_tile
from ocpgeo.sources.download.web import Service, fetch, host_of, usable
from ocpgeo.sources.osm.overpass_json import parse_reply

_LON, _LAT = 121.24, 14.16  # on land, in the built-in area `uplb`
_LONGEST_WAIT_S = 40.0


@dataclass(frozen=True)
class Question:
    about: str  # what the service gives
    ask: Callable[[], str]  # returns a remark, or raises
    remedy: str
    service: Service
    url: str

    @property
    def would_evade_a_limit(self) -> bool:
        return self.url not in usable(self.service.urls)

    @property
    def host(self) -> str:
        return host_of(self.url)


def questions() -> list[Question]:
    def of(about: str, service: Service, ask: Callable[..., str], remedy: str) -> list[Question]:
        told = f"{remedy}, or name another server in {service.variable}."
        once = replace(service, pauses_s=())
        each = [once.at(url) for url in service.urls] if len(service.urls) > 1 else [once]
        return [
            Question(about, partial(_in_time, ask, one), told, service, one.urls[0]) for one in each
        ]

    def tile(path: str) -> Callable[..., str]:
        return partial(_ask_for_tile, path)

    lon, lat, rasters = int(_LON), int(_LAT), "Give --dem FILE or --dem none"
    return [
        *of("map", OVERPASS, _ask_overpass, "Give --osm FILE"),
        *of("place names", NOMINATIM, _ask_nominatim, "Give --bbox or --boundary FILE"),
        *of("elevation", COPERNICUS, tile(tile_path(lon, lat)), rasters),
        *of("coarse elevation", COARSE_COPERNICUS, tile(tile_path(lon, lat, True)), rasters),
        *of(
            "canopy",
            CANOPY,
            tile(f"/{quadkey(*tile_at(_LON, _LAT))}.tif"),
            "Plans go on without it. Give a raster in scene.canopy",
        ),
        *of(
            "footprints",
            OVERTURE,
            _ask_overture,
            "Plans go on without them. Give a file in scene.buildings",
        ),
    ]


def _in_time(ask: Callable[[Service, Deadline], str], service: Service) -> str:
    return ask(service, Deadline.after(_LONGEST_WAIT_S))


def _ask_overpass(service: Service, deadline: Deadline) -> str:
    box = f"{_LAT:.3f},{_LON:.3f},{_LAT + 0.005:.3f},{_LON + 0.005:.3f}"
    query = f'[out:json][timeout:10][maxsize:{64 << 20}];way["highway"]({box});out ids 1;'
    reply = parse_reply(
        fetch(service, data={"data": query}, check=parse_reply, deadline=deadline).content
    )
    if not reply["elements"]:
        raise DownloadError(
            "It lacks a street in the Philippines, so it holds only a part of the world."
        )
    header = reply.get("osm3s")
    date = str(header.get("timestamp_osm_base", ""))[:10] if isinstance(header, dict) else ""
    return f"map of {date}" if date else ""


def _ask_nominatim(service: Service, deadline: Deadline) -> str:
    wishes = {"q": "Los Baños, Laguna", "format": "json", "limit": 1}
    found = json.loads(fetch(service, params=wishes, check=json.loads, deadline=deadline).content)
    if not isinstance(found, list) or not found:
        raise DownloadError("It answers, but does not know a town in the Philippines.")
    return ""


def _ask_for_tile(path: str, service: Service, deadline: Deadline) -> str:
    if not open_tile(service, path, deadline=deadline).size:
        raise DownloadError("It answers, but lacks a tile in the Philippines (HTTP 404).")
    return ""


def _ask_overture(service: Service, deadline: Deadline) -> str:
    """Open one file, of any release and in any copy that a run would try."""
    failures = []
    for release in releases(deadline, service):
        try:
            urls = building_files(release, deadline, service)[0].urls
        except DownloadError as error:
            failures.append(error)
            continue
        for url in urls:
            try:
                open_data_file(service.at(url), None, deadline)
                return f"release {release}"
            except DownloadError as error:
                failures.append(error)
    raise failures[0]

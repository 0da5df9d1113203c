"""Copernicus elevation: from each tile, only the window that the area needs."""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from ocpgeo.core.geometry.area import Area, Bounds
from ocpgeo.sources.download.raw_store import Fetched, RawStore, Stored, Wanted, box_key
from ocpgeo.sources.download.remote_raster import download_window
from ocpgeo.sources.download.web import Service

COPERNICUS = Service(
    "The elevation service", "OCPGEO_DEM_URL", ("https://copernicus-dem-30m.s3.amazonaws.com",), 60
)
COARSE_COPERNICUS = replace(
    COPERNICUS, default_urls=("https://copernicus-dem-90m.s3.amazonaws.com",)
)
# Article 6 of each licence prescribes both notices, word for word.
DEM_CREDIT = (
    "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. "
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur "
    "any liability for any use of the Copernicus WorldDEM-30"
)
COARSE_DEM_CREDIT = DEM_CREDIT.replace("WorldDEM-30", "WorldDEM™-90")
EDITION = 2  # the first did not ask for GLO-90


def download_elevation(area: Area, store: RawStore) -> list[Stored]:
    """Download the area's part of each elevation tile.

    One GeoTIFF per tile: GLO-30, or else GLO-90. Where there is neither, as at sea, it is empty.
    """
    stored, store = [], replace(store, queue="elevation")
    for box in area.reach_boxes():
        west, south, east, north = box
        # A tile's pixels start half a pixel west and north of its whole degrees; the area's
        # margin is wider than that.
        for lat in range(math.floor(south), math.ceil(north)):
            for lon in range(math.floor(west), math.ceil(east)):
                key = f"{tile_name(lon, lat)[22:36]}_{box_key(box)}"
                url = COPERNICUS.public_url + tile_path(lon, lat)
                wanted = Wanted(
                    "dem", key, ".tif", url, DEM_CREDIT, "elevation of the area", EDITION
                )
                download = partial(_finest_window, lon, lat, box, store.unfinished(wanted))
                stored.append(store.get(wanted, download))
    return stored


def _finest_window(lon: int, lat: int, box: Bounds, kept_in: Path) -> bytes | Fetched:
    if fine := download_window(COPERNICUS, tile_path(lon, lat), box, kept_in=kept_in):
        return fine
    path = tile_path(lon, lat, is_coarse=True)
    coarse = download_window(COARSE_COPERNICUS, path, box, kept_in=kept_in)
    return coarse and Fetched(coarse, COARSE_COPERNICUS.public_url + path, COARSE_DEM_CREDIT)


def credit_for(file_name: str) -> str:
    """Give the notices for a tile that the user fetched, if it still has its published name."""
    named = re.match(r"Copernicus_DSM_(?:[A-Z]+_)?([13]0)_", file_name)
    return {"10": DEM_CREDIT, "30": COARSE_DEM_CREDIT}[named[1]] if named else ""


def tile_name(lon: int, lat: int, is_coarse: bool = False) -> str:
    """The tile with this south-west corner. Its number is in tenths of a second of arc."""
    return (
        f"Copernicus_DSM_COG_{30 if is_coarse else 10}_{'S' if lat < 0 else 'N'}{abs(lat):02d}_00_"
        f"{'W' if lon < 0 else 'E'}{abs(lon):03d}_00_DEM"
    )


def tile_path(lon: int, lat: int, is_coarse: bool = False) -> str:
    name = tile_name(lon, lat, is_coarse)
    return f"/{name}/{name}.tif"

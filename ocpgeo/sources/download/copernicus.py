"""Copernicus GLO-30 elevation: from each tile, only the window that the area needs."""

import math
from functools import partial

from ocpgeo.core.geometry.area import Area
from ocpgeo.sources.download.raw_store import RawStore, Stored, Wanted, box_key
from ocpgeo.sources.download.remote_raster import download_window
from ocpgeo.sources.download.web import Service

COPERNICUS = Service(
    "The elevation service", "OCPGEO_DEM_URL", "https://copernicus-dem-30m.s3.amazonaws.com", 60
)
# Article 6 of the licence prescribes both notices, word for word.
DEM_CREDIT = (
    "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. "
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur "
    "any liability for any use of the Copernicus WorldDEM-30"
)


def download_elevation(area: Area, store: RawStore) -> list[Stored]:
    """Download the area's part of each elevation tile.

    One GeoTIFF per tile. A tile that does not exist, as at sea, is stored as an empty file.
    """
    stored = []
    for box in area.reach_boxes():
        west, south, east, north = box
        # A tile's pixels start half a pixel west and north of its whole degrees; the area's
        # margin is wider than that.
        for lat in range(math.floor(south), math.ceil(north)):
            for lon in range(math.floor(west), math.ceil(east)):
                name = tile_name(lon, lat)
                path = f"/{name}/{name}.tif"
                key, url = f"{name[22:36]}_{box_key(box)}", COPERNICUS.public_url + path
                wanted = Wanted("dem", key, ".tif", url, DEM_CREDIT, "elevation of the area")
                stored.append(store.get(wanted, partial(download_window, COPERNICUS, path, box)))
    return stored


def credit_for(file_name: str) -> str:
    """Give the notices for a tile that the user fetched, if it still has its published name."""
    return DEM_CREDIT if file_name.startswith("Copernicus_DSM_") and "_10_" in file_name else ""


def tile_name(lon: int, lat: int) -> str:
    """The tile with this south-west corner."""
    return (
        f"Copernicus_DSM_COG_10_{'S' if lat < 0 else 'N'}{abs(lat):02d}_00_"
        f"{'W' if lon < 0 else 'E'}{abs(lon):03d}_00_DEM"
    )

"""The Meta and WRI map of canopy heights: from each tile, only the window that the area needs."""

import math
from functools import partial

from ocpgeo.core.geometry.area import Area
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.sources.download.raw_store import RawStore, Stored, Wanted, box_key
from ocpgeo.sources.download.remote_raster import download_window
from ocpgeo.sources.download.web import Service

CANOPY = Service(
    "The canopy service",
    "OCPGEO_CANOPY_URL",
    (
        "https://dataforgood-fb-data.s3.us-east-1.amazonaws.com"
        "/forests/v2/global/dinov3_global_chm_v2_ml3/chm",
    ),
    15,
)
CANOPY_CREDIT = (
    "Canopy heights by Meta and the World Resources Institute, from imagery © Vantor; CC BY 4.0"
)
_ZOOM = 10
_MERCATOR_LIMIT_DEG = 85.05


def download_canopy(area: Area, store: RawStore, cell_m: float, deadline: Deadline) -> list[Stored]:
    """Download the area's part of each tile, with pixels no finer than `cell_m` needs.

    A tile that does not exist, as at sea, is stored as an empty file.
    """
    stored = []
    for box in area.reach_boxes():
        west, south, east, north = box
        (left, top), (right, bottom) = tile_at(west, north), tile_at(east, south)
        coarsest = cell_m / math.cos(math.radians((south + north) / 2))  # in Mercator's metres
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                path = f"/{(name := quadkey(column, row))}.tif"
                key, url = f"{name}_{box_key(box)}", CANOPY.public_url + path
                wanted = Wanted("canopy", key, ".tif", url, CANOPY_CREDIT, "canopy of the area")
                download = partial(
                    download_window,
                    CANOPY,
                    path,
                    box,
                    kept_in=store.unfinished(wanted),
                    coarsest=coarsest,
                    deadline=deadline,
                )
                stored.append(store.get(wanted, download))
    return stored


def tile_at(lon: float, lat: float) -> tuple[int, int]:
    """Find the column and row of the web map tile that holds a place."""
    lat = math.radians(min(max(lat, -_MERCATOR_LIMIT_DEG), _MERCATOR_LIMIT_DEG))
    across, down = lon / 360 + 0.5, 0.5 - math.asinh(math.tan(lat)) / math.tau
    return min(int(across * 2**_ZOOM), 2**_ZOOM - 1), int(down * 2**_ZOOM)


def quadkey(column: int, row: int) -> str:
    """Name a tile by one digit for each halving of the world."""
    return "".join(
        str((column >> bit & 1) + 2 * (row >> bit & 1)) for bit in reversed(range(_ZOOM))
    )

"""Reading one window of a GeoTIFF on a web server, by range requests."""

import math
from pathlib import Path
from typing import Any

import rasterio
from rasterio.warp import transform_bounds
from rasterio.windows import Window

from ocpgeo.core.errors import DownloadError
from ocpgeo.core.geometry.area import Bounds
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.sources.download.remote_file import Cursor, RemoteFile
from ocpgeo.sources.download.web import NO_DEADLINE, Service

_PAD_PIXELS = 3
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def download_window(
    service: Service,
    path: str,
    box: Bounds,
    *,
    kept_in: Path,
    coarsest: float = 0.0,
    deadline: Deadline = NO_DEADLINE,
) -> bytes:
    """Copy the part of a remote GeoTIFF in a box of degrees. A missing file gives no bytes.

    Pixels may be merged up to a size of `coarsest`, in the raster's own units, which lets the
    file's overviews stand in for it.
    """
    remote, failures = open_tile(service, path, kept_in, deadline), list[BaseException]()
    if not remote.size:
        return b""

    def opener(name: str, mode: str = "rb") -> Any:
        if name != "tile.tif":
            raise FileNotFoundError(name)
        return Cursor(remote, failures)

    try:
        with rasterio.open("tile.tif", driver="GTiff", opener=opener) as tile:
            exact = tile.window(*transform_bounds("EPSG:4326", tile.crs, *box))
            window = Window(
                math.floor(exact.col_off) - _PAD_PIXELS,
                math.floor(exact.row_off) - _PAD_PIXELS,
                math.ceil(exact.width) + 2 * _PAD_PIXELS + 1,
                math.ceil(exact.height) + 2 * _PAD_PIXELS + 1,
            ).crop(tile.height, tile.width)
            merged = max(int(coarsest / tile.res[0]), 1)
            shape = -(-window.height // merged), -(-window.width // merged)
            heights = tile.read(1, window=window, out_shape=shape)
            a, b, c, d, e, f = tile.window_transform(window)[:6]
            across, down = window.width / max(shape[1], 1), window.height / max(shape[0], 1)
            profile = {
                "crs": tile.crs,
                "transform": rasterio.Affine(a * across, b * down, c, d * across, e * down, f),
                "nodata": tile.nodata,
            }
    except rasterio.errors.RasterioError as error:
        if not failures:
            remote.forget()
            raise DownloadError(f"{service.name} sent a damaged tile: {error}") from None
    if failures:
        raise failures[0]
    if not heights.size:
        raise DownloadError(f"{service.name} sent a tile that is not where its name says.")
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=1,
            dtype=heights.dtype,
            compress="deflate",
            height=heights.shape[0],
            width=heights.shape[1],
            **profile,
        ) as copy:
            copy.write(heights, 1)
        return bytes(memory.read())


def open_tile(
    service: Service, path: str, kept_in: Path | None = None, deadline: Deadline = NO_DEADLINE
) -> RemoteFile:
    return RemoteFile(service, path, "a GeoTIFF", _TIFF_MARKS, kept_in, deadline)

"""The incident density as a GeoTIFF, and as a picture for the report and the map."""

import io
from dataclasses import replace

import numpy as np
import rasterio
from PIL import Image

from ocpgeo.core.geometry.grid import Density
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.export.drawing import palette
from ocpgeo.export.qgis.styles import density_qml
from ocpgeo.export.result.results import DENSITY_PICTURE, DENSITY_STYLE, Result

_PICTURE_PIXELS = 1400


def with_density(plan: Result, density: Density, frame: Frame) -> Result:
    grid, north_up = density.grid, density.share[::-1]
    west_m, south_m = grid.west_m - grid.cell_m / 2, grid.south_m - grid.cell_m / 2
    east_m, north_m = west_m + grid.columns * grid.cell_m, south_m + grid.rows * grid.cell_m
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=1,
            dtype="float32",
            height=grid.rows,
            width=grid.columns,
            tiled=True,
            compress="deflate",
            crs=frame.crs.to_wkt(),
            transform=rasterio.Affine(grid.cell_m, 0, west_m, 0, -grid.cell_m, north_m),
        ) as raster:
            raster.write(north_up, 1)
        geotiff = bytes(memory.read())

    # The strongest colour stands for the top percent, so that one hot spot does not hide the rest.
    strong = float(np.percentile(north_up[north_up > 0], 99))
    picture = Image.new("RGBA", (grid.columns, grid.rows), palette.DENSITY)
    picture.putalpha(
        Image.fromarray((200 * np.sqrt(np.minimum(north_up / strong, 1))).astype(np.uint8))
    )
    picture.thumbnail((_PICTURE_PIXELS, _PICTURE_PIXELS))
    picture.save(png := io.BytesIO(), "PNG")

    middle_x, middle_y = (west_m + east_m) / 2, (south_m + north_m) / 2
    sides = np.array(
        [(west_m, middle_y), (middle_x, south_m), (east_m, middle_y), (middle_x, north_m)]
    )
    box = frame.to_degrees(sides)[range(4), [0, 1, 0, 1]].round(7).tolist()
    files = {
        "density.tif": geotiff,
        DENSITY_STYLE: density_qml(strong).encode(),
        DENSITY_PICTURE: png.getvalue(),
    }
    return replace(plan, summary=plan.summary | {"density_bbox": box}, files=plan.files | files)

"""Where an area's canopy heights come from. A download never fails a run."""

from dataclasses import dataclass, field, replace
from functools import partial

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.grid import Grid, Heights
from ocpgeo.core.model.mapdata import Source
from ocpgeo.core.recipe import RasterFile, SceneSettings
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.notices import warn
from ocpgeo.pipeline.optional_downloads import if_possible
from ocpgeo.sources.download.raw_store import RawStore, Stored

_WITHOUT = "so trees that are not mapped or listed block no view"
_SILENCE = 'set scene.canopy = "none" to plan without it'


@dataclass(frozen=True)
class Canopy:
    files: list[RasterFile] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)  # of a download; a file's are the scene's
    remark: str = ""  # a warning for every plan that uses it

    def read(self, area: Area, dem_unit: str | None, grid: Grid | None) -> Heights | None:
        if not self.files:
            return None
        from ocpgeo.sources.inputs.heights import read_canopy

        try:
            return read_canopy(self.files, area, dem_unit, grid)
        except InputError as error:
            if not self.sources:
                raise
            warn(f"The downloaded canopy cannot be used, {_WITHOUT}. {error}")
            return None


def find_canopy(settings: SceneSettings, area: Area, store: RawStore, has_own_map: bool) -> Canopy:
    """Take the recipe's rasters, or download the canopy if it asks or if the map is downloaded."""
    if isinstance(settings.canopy, list):
        return Canopy(settings.canopy)
    if settings.canopy == "none" or (settings.canopy is None and settings.idealised):
        return Canopy()
    if settings.canopy is None and has_own_map:
        if settings.trees or settings.surface:
            return Canopy()
        return Canopy(
            remark="No canopy is downloaded for a map that is given, so only the map's own trees "
            'block a view. Set scene.canopy to "download" or a raster, give scene.trees, or '
            f"{_SILENCE}."
        )
    tiles, cause = if_possible(partial(_download, area), store, "canopy")
    if tiles is not None:
        found = _of_tiles(tiles)
        return (
            replace(found, remark=f"The stored canopy was not refreshed. {cause}")
            if cause
            else found
        )
    return Canopy(
        remark=f"There is no canopy, {_WITHOUT}. {cause} Try again later, give a raster in "
        f"scene.canopy, or {_SILENCE}."
    )


def _download(area: Area, store: RawStore, deadline: Deadline) -> list[Stored]:
    from ocpgeo.sources.download.canopy import download_canopy
    from ocpgeo.sources.inputs.heights import heights_grid

    return download_canopy(area, store, heights_grid(area).cell_m, deadline)


def _of_tiles(tiles: list[Stored]) -> Canopy:
    if not (tiles := [tile for tile in tiles if tile.path.stat().st_size]):
        return Canopy(remark=f"The canopy service has no tile here, as at sea, {_WITHOUT}.")
    return Canopy([RasterFile(file=tile.path) for tile in tiles], [tile.source for tile in tiles])

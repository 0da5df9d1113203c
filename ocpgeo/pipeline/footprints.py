"""The stage of the footprints that are downloaded for buildings that the map may lack."""

from functools import partial

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Structures
from ocpgeo.core.recipe import SceneSettings
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.notices import warn
from ocpgeo.pipeline.acquire import Acquisition
from ocpgeo.pipeline.optional_downloads import if_possible
from ocpgeo.pipeline.stages import Stage
from ocpgeo.sources.download.raw_store import RawStore, Stored

_WITHOUT = "so only the map's own buildings are known"


def wants_footprints(settings: SceneSettings, acquired: Acquisition) -> bool:
    """Test whether the recipe asks for them, or leaves them to come with a downloaded map."""
    if settings.buildings is not None:
        return settings.buildings == "download"
    return not settings.idealised and acquired.map_comes_with_footprints


def footprints_stage(acquired: Acquisition) -> Stage[Structures]:
    """Download the footprints. If that fails, the stage has none, and warns."""
    area = acquired.boundary.value
    stored, cause = if_possible(partial(_download, area), acquired.store, "footprints")

    remark = cause and f"The stored footprints were not refreshed. {cause}"
    if stored is None:
        remark = (
            f"No footprints were downloaded, {_WITHOUT}. {cause} Run again later, give a file in "
            'scene.buildings, or set scene.buildings = "none" to plan without them.'
        )

    def read() -> Structures:
        if stored is None:
            return Structures.none()
        from ocpgeo.sources.inputs.footprints import read_footprints

        try:
            found = read_footprints(stored.path, area)
        except InputError as error:
            warn(
                f"{error} They are not used, {_WITHOUT}. --refresh (make: refresh=1) "
                "fetches them again."
            )
            return Structures.none()
        if not found.heights:
            warn(f"Overture has no footprints here, {_WITHOUT}.")
        return found

    return Stage(
        name="footprints",
        folder=acquired.cache_folder,
        activity="Reading the footprints" if stored else "",
        compute=read,
        remark=remark,
        own_sources=[stored.source] if stored else [],
        needs=[acquired.boundary],
    )


def _download(area: Area, store: RawStore, deadline: Deadline) -> Stored:
    from ocpgeo.sources.download.overture import download_footprints

    return download_footprints(area, store, deadline)

"""The cameras that a plan is given: those that stand, those to be kept, and the earlier plan's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from shapely import Point

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import InstalledCamera, MapData
from ocpgeo.core.model.plans import EarlierPlan
from ocpgeo.core.recipe import PlanSettings, SitedPlan
from ocpgeo.core.recipe.plans import ListedCamera
from ocpgeo.core.registry import model_named
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.export.result.folders import is_as_written, read_manifest
from ocpgeo.pipeline.earlier import find_earlier
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.settings import settings_of

Cameras = list[InstalledCamera]
_IN_RECIPE = "the recipe's `installed`"
_FAR_M = 1000.0


def given_cameras(
    named: NamedRecipe, name: str, area: Area, mapped: MapData | None, folder: Path
) -> tuple[Cameras, Cameras, EarlierPlan | None]:
    """Read the built cameras and the kept ones, and find the earlier plan. `folder` is its own."""
    from ocpgeo.sources.inputs.installed import read_installed

    plan = named.recipe.plans[name]
    cameras = _listed_as_installed(plan, area, mapped)
    edited = [camera for camera in cameras if not camera.is_built]
    if isinstance(plan, SitedPlan) and plan.keep:
        _warn_if_replaced(plan.keep.file, folder)
        edited += (kept := read_installed(plan.keep, area, plan.height_m, "kept"))
        cameras = _merged(cameras, kept)
    built, unbuilt = [c for c in cameras if c.is_built], [c for c in cameras if not c.is_built]
    earlier = find_earlier(
        folder, plan, settings_of(named.recipe, name, named.folder), edited, area
    )
    if earlier and not model_named(plan.model).chooses:
        unbuilt = _with_earlier_sites(unbuilt, earlier)
    return built, unbuilt, earlier


def _listed_as_installed(plan: PlanSettings, area: Area, mapped: MapData | None) -> Cameras:
    from ocpgeo.sources.inputs.installed import Role, read_installed

    role: Role = "installed" if model_named(plan.model).chooses else "audited"
    cameras = []
    for number, given in enumerate(plan.installed or (), 1):
        if isinstance(given, ListedCamera):
            cameras.append(_from_the_recipe(given, number, area))
        else:
            cameras += read_installed(given, area, plan.height_m, role)
    listed_xy = {c.origin: c.xy for c in cameras if c.origin.startswith(_IN_RECIPE)}
    if far := [row for row, xy in listed_xy.items() if area.outline.distance(Point(xy)) > _FAR_M]:
        told = f"{counted(len(far), 'installed camera')} far outside the area ({listed(far, 3)})"
        if not area.is_district:
            warn(f"Left out {told}. A position is [longitude, latitude].")
        cameras = [camera for camera in cameras if camera.origin not in far]
    if not plan.installed_from_osm:
        return cameras
    if mapped is None:
        raise InputError(
            "installed_from_osm needs the map, and this plan does not use it. "
            "List the cameras in `installed`."
        )
    return cameras + mapped.cameras


def _from_the_recipe(given: ListedCamera, number: int, area: Area) -> InstalledCamera:
    ((x, y),) = area.frame.to_metres(np.array([given.at])).tolist()
    return InstalledCamera(
        id=given.id or f"installed-{number}",
        origin=f"{_IN_RECIPE}, camera {number}",
        xy=(x, y),
        all_round=given.kind == "all-round" or given.hfov_deg == 360,
        housing={"dome": "dome", "ptz": "PTZ"}.get(given.kind),
        **given.model_dump(exclude={"at", "id", "kind"}),
    )


def _merged(installed: Cameras, kept: Cameras) -> Cameras:
    """Count once a camera that is in both lists."""
    # A copy of a plan lists the installed cameras too, and the copy is the later word on them.
    copied = {camera.id for camera in kept if camera.is_built and camera.site_id}
    installed = [camera for camera in installed if camera.id not in copied]
    standing = {(camera.id, camera.xy) for camera in installed}
    if both := [c.id for c in kept if not c.is_built and (c.id, c.xy) in standing]:
        warn(
            f"Took as built {counted(len(both), 'kept camera')} that `installed` lists too: "
            f"{listed(both, 4)}."
        )
    return installed + [c for c in kept if c.is_built or (c.id, c.xy) not in standing]


def _warn_if_replaced(file: Path, own_folder: Path) -> None:
    """Warn of edits in one of ocpgeo's own results, which a run writes anew without them."""
    if file.name not in read_manifest(file.parent)["files"] or file.parent == own_folder.resolve():
        return
    if not is_as_written(file.parent, file.name):
        warn(
            f"`keep` names {file.name}, a result that ocpgeo writes anew. Later runs would lose "
            "your edits, so save the layer as a file of your own, and name that."
        )
    elif saved := sorted(
        path.name
        for path in file.parent.glob(f"*.edited*{file.suffix}")
        if path.name.startswith(f"{file.stem}.")
    ):
        warn(
            f"`keep` names {file.name}, which is as ocpgeo wrote it. To keep your edits of it, "
            f"name {listed(saved, 3)} instead."
        )


def _with_earlier_sites(kept: Cameras, earlier: EarlierPlan) -> Cameras:
    """Fill in mounts and their costs, which the cameras of an older release do not carry."""
    at_site = {camera.site_id: camera for camera in earlier.cameras}
    return [
        replace(camera, mount=was.mount, site_cost=was.site_cost)
        if camera.site_cost is None
        and (was := at_site.get(camera.site_id))
        and camera.mount in (None, was.mount)
        else camera
        for camera in kept
    ]

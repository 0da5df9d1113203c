"""Finding the earlier plan that a new one is compared with, and may go on from.

It is the plan that `start_from` names. Failing that, a plan that keeps cameras has its own last
result, or else the plan of this area from which those cameras were copied.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import EarlierPlan
from ocpgeo.core.recipe import PlanSettings, RevisedPlan, check_name
from ocpgeo.core.runtime.notices import progress
from ocpgeo.export.result.folders import is_as_written
from ocpgeo.export.result.results import read_summary
from ocpgeo.export.result.written_cameras import read_written_cameras
from ocpgeo.pipeline.settings import has_same_cameras

_SAY_NOTHING_OF_THE_GOAL = (
    "title",
    "keep",
    "start_from",
    "phases",
    "frontier",
    "write_model",
    "installer",
)
_GOALS = ("budget", "coverage", "count")
_SMALL_CHANGE = 0.2  # of a goal


def find_earlier(
    own_folder: Path,
    plan: PlanSettings,
    settings: dict[str, Any],
    kept: Sequence[InstalledCamera],
    area: Area,
) -> EarlierPlan | None:
    """Find and read the earlier plan. `settings` are those of the new one's summary."""
    start_from = plan.start_from if isinstance(plan, RevisedPlan) else False
    if start_from:
        folder = own_folder.with_name(check_name(start_from, "a plan"))
        if not (cameras := _cameras_in(folder, area)):
            raise InputError(
                f"start_from: this area has no results of a plan '{start_from}' with cameras. "
                "Run that plan first, or remove the key."
            )
    elif not kept:
        return None
    elif start_from is not False and (cameras := _cameras_in(own_folder, area)):
        folder = own_folder
    elif found := _copied_from(own_folder.parent, kept, area, settings):
        folder, cameras = found
    else:
        return None
    summary = read_summary(folder)
    is_start = bool(start_from) or (start_from is None and _asks_alike(summary, settings))
    if start_from is None and not is_start:
        progress(f"The earlier '{folder.name}' had other settings, so this plan starts afresh")
    return EarlierPlan(folder.name, cameras, summary["total_cost"], is_start)


def _cameras_in(folder: Path, area: Area) -> list[InstalledCamera]:
    is_a_plan = is_as_written(folder, "summary.json")
    return read_written_cameras(folder, area.frame) if is_a_plan else []


def _copied_from(
    results: Path, kept: Sequence[InstalledCamera], area: Area, settings: dict[str, Any]
) -> tuple[Path, list[InstalledCamera]] | None:
    """Find the plan with the most of these cameras; of several, the most alike and the latest."""
    place_of = {camera.id: camera.xy for camera in kept}
    found = []
    for path in sorted(results.glob("[!.]*/summary.json")):
        cameras = _cameras_in(path.parent, area)
        shared = [camera for camera in cameras if camera.id in place_of]
        if shared and (summary := read_summary(path.parent))["model"] != "audit":
            # A copy of a whole plan lacks few of its cameras. A part may be of any plan.
            lacking = len(cameras) - len(shared) if 2 * len(shared) > len(cameras) else len(kept)
            unmoved = sum(camera.xy == place_of[camera.id] for camera in shared)
            likeness = (len(shared), _asks_alike(summary, settings), -lacking, unmoved)
            found.append(((*likeness, path.stat().st_mtime), path.parent, cameras))
    return max(found, key=lambda each: each[0])[1:] if found else None


def _asks_alike(summary: dict[str, Any], settings: dict[str, Any]) -> bool:
    """Whether the earlier plan had the same prices and effort, and nearly the same goal."""
    stored = summary["settings"]
    then, (now,) = stored["plans"][summary["plan"]], settings["plans"].values()

    def is_alike(key: str) -> bool:
        if key in _GOALS and then[key] and now.get(key):
            return bool(abs(now[key] - then[key]) <= _SMALL_CHANGE * then[key])
        # An edited file is an edit like any other, and the plugin saves each under a new name.
        is_a_file = key in ("installed", "sites", "incidents", "density")
        return is_a_file or key in _SAY_NOTHING_OF_THE_GOAL or then[key] == now.get(key)

    cabling = bool(stored.get("cabling")) == bool(settings["cabling"])
    return (
        all(map(is_alike, then))
        and has_same_cameras(stored, settings)
        and stored["solver"] == settings["solver"]
        and cabling
    )

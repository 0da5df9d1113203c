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
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import progress
from ocpgeo.export.result.stored_plan import StoredPlan, read_stored_plan
from ocpgeo.pipeline.settings import has_same
from ocpgeo.sources.provenance import files_in

_NOT_OF_THE_GOAL = ("title", "keep", "start_from", "phases", "frontier", "write_model", "installer")
_GOALS = ("budget", "coverage", "count", "max_cameras")
_SMALL_CHANGE = 0.2  # of a goal


def plans_read_by(name: str, plan: PlanSettings, results: Path) -> set[str]:
    """Name the other plans of this area that a plan starts from, or whose files it names."""
    folders = (path.resolve().parent for _, path in files_in(plan))
    read = {folder.name for folder in folders if folder.parent == results.resolve()}
    return (read | {getattr(plan, "start_from", None) or name}) - {name}


def find_earlier(
    own_folder: Path,
    plan: PlanSettings,
    settings: dict[str, Any],
    kept: Sequence[InstalledCamera],
    area: Area,
) -> EarlierPlan | None:
    """Find and read the earlier plan. `settings` are those of the new one's summary."""
    start_from, stored = plan.start_from if isinstance(plan, RevisedPlan) else False, None
    if start_from:
        stored = read_stored_plan(
            own_folder.with_name(check_name(start_from, "a plan")), area.frame
        )
        if stored is None:
            raise InputError(
                f"start_from: this area has no results of a plan '{start_from}' with cameras. "
                "Run that plan first, or remove the key."
            )
    elif kept:
        own = read_stored_plan(own_folder, area.frame) if start_from is None else None
        stored = own or _copied_from(own_folder.parent, kept, area, settings)
    if stored is None:
        return None
    is_start = bool(start_from) or (start_from is None and _asks_alike(stored.summary, settings))
    if start_from is None and not is_start:
        progress(f"The earlier '{stored.name}' had other settings, so this plan starts afresh")
    return EarlierPlan(stored.name, stored.cameras, stored.summary["total_cost"], is_start)


def _copied_from(
    results: Path, kept: Sequence[InstalledCamera], area: Area, settings: dict[str, Any]
) -> StoredPlan | None:
    """Find the plan with the most of these cameras; of several, the most alike and the latest."""
    place_of = {camera.id: camera.xy for camera in kept}
    found = []
    for path in sorted(results.glob("[!.]*/summary.json")):
        if (
            not (plan := read_stored_plan(path.parent, area.frame))
            or not model_of(plan.summary).chooses
        ):
            continue
        if shared := [camera for camera in plan.cameras if camera.id in place_of]:
            # A copy of a whole plan lacks few of its cameras. A part may be of any plan.
            count = len(plan.cameras)
            lacking = count - len(shared) if 2 * len(shared) > count else len(kept)
            unmoved = sum(camera.xy == place_of[camera.id] for camera in shared)
            likeness = (len(shared), _asks_alike(plan.summary, settings), -lacking, unmoved)
            found.append(((*likeness, path.stat().st_mtime), plan))
    return max(found, key=lambda each: each[0])[1] if found else None


def _asks_alike(summary: dict[str, Any], settings: dict[str, Any]) -> bool:
    """Whether the earlier plan had the same prices and effort, and nearly the same goal."""
    stored = summary["settings"]
    then, (now,) = stored["plans"][summary["plan"]], settings["plans"].values()

    def is_alike(key: str) -> bool:
        if key in _GOALS and then[key] and now.get(key):
            return bool(abs(now[key] - then[key]) <= _SMALL_CHANGE * then[key])
        # An edited file is an edit like any other, and the plugin saves each under a new name.
        is_a_file = key in ("installed", "sites", "incidents", "density")
        return is_a_file or key in _NOT_OF_THE_GOAL or then[key] == now.get(key)

    cabling = bool(stored.get("cabling")) == bool(settings["cabling"])
    return (
        all(map(is_alike, then))
        and has_same(stored, settings, "cameras")
        and stored["solver"] == settings["solver"]
        and cabling
    )

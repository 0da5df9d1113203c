"""Opening results that are on the disk."""

from pathlib import Path

from shapely.errors import ShapelyError

from ocpgeo.core.errors import InputError
from ocpgeo.core.registry import MODELS
from ocpgeo.core.runtime.notices import warn
from ocpgeo.export.result.folders import is_as_written, read_manifest
from ocpgeo.export.result.results import Result, read_result, read_summary
from ocpgeo.export.result.summary import SUMMARY_FORMAT
from ocpgeo.pipeline.api.plans import Plan, Plans

_DAMAGE = (OSError, ValueError, KeyError, TypeError, ShapelyError)


def stored_plans(folder: Path) -> Plans:
    is_one = (folder / "summary.json").is_file()
    found = (
        [folder] if is_one else sorted(path.parent for path in folder.glob("[!.]*/summary.json"))
    )
    if not found:
        raise InputError(
            f"{folder} holds no results. Give the folder of an area or of one of its plans, such "
            "as data/processed/uplb."
        )
    shared = found[0].absolute().parent / "network"
    network, plans, skipped = _network(shared), {}, {}
    for own in found:
        try:
            summary = read_summary(own)
            if summary["format"] > SUMMARY_FORMAT or summary["model"] not in MODELS:
                skipped[own.name] = "It was made by a later release of ocpgeo."
                continue
            is_its_map = (
                read_manifest(shared).get("network", summary["network"]) == summary["network"]
            )
            plans[own.name] = Plan(own, network if is_its_map else None)
        except _DAMAGE as error:
            skipped[own.name] = f"Its files cannot be read ({error}). Run the plan again."
            continue
        if summary["network"] and not (network and is_its_map):
            warn(f"'{own.name}' is opened without its network, which is missing or was replaced.")
        layers = (name for name in read_manifest(own)["files"] if name.endswith(".geojson"))
        if edited := [name for name in layers if not is_as_written(own, name)]:
            warn(f"'{own.name}': {edited[0]} was edited, so the plan's figures may no longer hold.")
    for name, why in skipped.items():
        if not plans:
            raise InputError(f"{folder}: '{name}' cannot be opened. {why}")
        warn(f"Skipped '{name}'. {why}")
    return Plans(plans, skipped)


def _network(folder: Path) -> Result | None:
    try:
        return read_result(folder) if (folder / "streets.geojson").is_file() else None
    except _DAMAGE:
        return None

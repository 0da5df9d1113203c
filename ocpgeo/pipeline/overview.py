"""The files that show all of an area's plans: the report, the GeoPackage and the QGIS project."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ocpgeo.core.registry import MODELS, model_of
from ocpgeo.core.runtime.notices import listed, progress, warn
from ocpgeo.export.result.folders import is_intact, read_manifest, replacing_files, require_closed
from ocpgeo.export.result.results import Result, read_summary
from ocpgeo.export.result.summary import SUMMARY_FORMAT
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.second_core import start_geopackage
from ocpgeo.pipeline.settings import has_same, settings_of, without_folders
from ocpgeo.pipeline.stages import code_version, fingerprint
from ocpgeo.pipeline.workers import Pool


class Run(NamedTuple):
    """What became of the plans that this run was asked for."""

    fresh: Sequence[str]
    at_hand: Sequence[str]  # those, and the ones that were up to date
    skipped: Mapping[str, str]  # why


def write_overview(
    named: NamedRecipe,
    folder: Path,
    result_of: Callable[[str], Result],
    run: Run,
    pool: Pool | None = None,
) -> None:
    summaries, absent = _plans_on_show(named, folder)
    names, lead = list(summaries), _lead(summaries, run, read_manifest(folder).get("lead"))
    notes = _notes(named, summaries, absent, run)
    manifests = [read_manifest(folder / name) for name in ("network", *names)]
    key = fingerprint(code_version(), names, manifests, lead, notes)
    if is_intact(folder, key):
        return
    from ocpgeo.export.qgis.project import write_project
    from ocpgeo.export.report import write_report

    require_closed(folder)
    progress("Writing the report and the GeoPackage")
    plans = [result_of(name) for name in names]
    network = result_of("network") if any(plan.summary["network"] for plan in plans) else None
    with replacing_files(folder, {"key": key, "lead": lead}) as staging:
        results = [*filter(None, [network]), *plans]
        finish_geopackage = start_geopackage(results, staging / f"{named.name}.gpkg", pool)
        write_project(plans, network, names.index(lead), staging / f"{named.name}.qgz")
        write_report(plans, network, staging / "report.html", names.index(lead), notes)
        finish_geopackage()


def _lead(summaries: dict[str, dict[str, Any]], run: Run, last_lead: str | None) -> str:
    """Pick the plan to open on: of those just made, one with cameras, by its model's rank."""
    choices = (run.fresh, [name for name in run.at_hand if name == last_lead], run.at_hand)
    among = next(
        filter(None, ([n for n in names if n in summaries] for names in choices)), summaries
    )

    def rank(name: str) -> tuple[int, ...]:
        summary = summaries[name]
        is_empty = not (summary["cameras"] or summary["existing_cameras"])
        return (
            is_empty,
            model_of(summary).lead_rank,
            summary["network"] is None,
            "changes" not in summary,
        )

    return min(among, key=rank)


def _notes(
    named: NamedRecipe, summaries: dict[str, dict[str, Any]], absent: dict[str, str], run: Run
) -> dict[str, str]:
    """Say why a plan is not in the report, or is there only as an earlier run left it."""
    notes = {
        name: "It has not been run yet." for name in named.recipe.plans if name not in summaries
    }
    notes |= absent
    for name, summary in summaries.items():
        if name not in named.recipe.plans:
            if model_of(summary).chooses:
                progress(f"The report also shows '{name}', which an earlier recipe made")
        elif _is_outdated(summary, named):
            warn(f"The report shows '{name}' as it was made earlier, with other settings.")
            notes[name] = "It is shown as it was made earlier, with other settings."
    for name, why in run.skipped.items():
        earlier = f" It is shown as of {summaries[name]['date']}." if name in summaries else ""
        notes[name] = f"Skipped: {without_folders(why, named.folder)}{earlier}"
    return notes


def _plans_on_show(
    named: NamedRecipe, folder: Path
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """Read every plan in the folder that can be compared, and say why each other cannot."""
    has_network = is_intact(folder / "network")
    network = read_manifest(folder / "network").get("network") if has_network else None
    found = sorted(path.parent.name for path in folder.glob("[!.]*/summary.json"))
    shown, left_out = {}, {}
    for name in dict.fromkeys([*(name for name in named.recipe.plans if name in found), *found]):
        summary = read_summary(folder / name) if is_intact(folder / name) else {}
        if not summary:
            left_out[name] = "Its files were edited, so its figures no longer hold."
        elif summary["plan"] != name:
            left_out[name] = f"It is a copy of the folder of '{summary['plan']}'."
        elif summary["format"] > SUMMARY_FORMAT or summary["model"] not in MODELS:
            left_out[name] = "It was made by a later release of ocpgeo."
        elif summary["network"] not in (None, network):
            left_out[name] = "It was made on another map, or with other settings for the map."
        else:
            shown[name] = summary
    if left_out:
        warn(
            f"The report and the GeoPackage leave out {listed(list(left_out))}: edited, or made "
            "earlier on another map or with other settings for it. Run each again to include it."
        )
    return shown, left_out


def _is_outdated(summary: dict[str, Any], named: NamedRecipe) -> bool:
    name, stored = summary["plan"], summary["settings"]
    plan, then = named.recipe.plans[name], stored["plans"][name]
    # Earlier releases wrote whole paths, and knew fewer keys.
    keys = then.keys() | plan.model_fields_set
    return not any(
        has_same(stored, now, "cameras", "cabling", "recording", "running")
        and all(
            stored.get(section, now[section]) == now[section] for section in ("travel", "journeys")
        )
        and all(now["plans"][name].get(key) == then.get(key) for key in keys)
        for now in (settings_of(named.recipe, name, start) for start in (named.folder, None))
    )

"""The report's first screen: what is bought, what it guarantees, costs, and rests on."""

import math
from typing import NamedTuple

from ocpgeo.core import words
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import Summary
from ocpgeo.export.report.trade_off import has_guarantee
from ocpgeo.export.text import (
    cost_wording,
    privacy_wording,
    system_wording,
    travel_wording,
    wording,
)
from ocpgeo.export.text.shortfalls import shortfalls

_TREE_SOURCES = ("canopy", "trees", "surface")


class Opening(NamedTuple):
    """The sentences of each part."""

    shortfalls: list[str]
    bought: list[str]
    headline: str
    limits: list[str]  # what the headline does not cover
    achieved: list[str]
    costs: list[str]
    notices: list[str]  # what must be done before the plan is used
    rest: list[str]  # of the plan's answer, but for travel, which has a section of its own


def opening(summary: Summary) -> Opening:
    model, travel, unmet = model_of(summary), travel_wording.sentences(summary), shortfalls(summary)
    headline, limits, notices = (
        model.headline(summary),
        model.limits(summary),
        model.notices(summary),
    )
    shown = [*travel, *unmet, headline, *limits, *notices]
    lead, *rest = (sentence for sentence in wording.answer(summary) if sentence not in shown)
    bought = [lead]
    if model.chooses and summary["cameras"] and (today := summary["existing_cameras"]):
        bought.append(f"They join the {counted(today, 'camera')} installed today.")
    if signs := summary.get("signs"):
        bought.append(f"The system needs {counted(signs, 'warning sign')}.")
    if not headline:
        headline = f"The cameras see {model.seen(summary)}."
        if not has_guarantee(summary) and (modes := summary.get("travel")):
            furthest = travel_wording.worst_of(modes)["furthest unseen"]
            limits = [
                f"It was not made to close any route: one can go {furthest} unseen, "
                "counting paths and pavements.",
                *limits,
            ]
    achieved = [
        *wording.zones(summary),
        *wording.incidents(summary),
        *system_wording.night(summary),
    ]
    rest += [*system_wording.cable(summary), *system_wording.cable_bound(summary)]
    rest += system_wording.recording(summary)
    rest += wording.price_notes(summary) if summary.get("unitless_prices") else []
    bought += [*wording.changes(summary), *privacy_wording.homes(summary)]
    return Opening(unmet, bought, headline, limits, achieved, _costs(summary), notices, rest)


def _costs(summary: Summary) -> list[str]:
    told = [f"It costs {words.total(summary['total_cost'], summary)} to build."]
    if not (model_of(summary).chooses or summary["total_cost"]):
        told = ["Nothing is bought."]
    if (budget := words.plan_settings(summary).get("budget")) and model_of(summary).is_on_streets:
        told.append(f"The budget is {words.money(budget, summary)}{words.span(summary)}.")
    return [*told, *cost_wording.running(summary), *left_out_of_costs(summary)]


def left_out_of_costs(summary: Summary) -> list[str]:
    is_money = bool(words.currency(summary))
    return [*cost_wording.omissions(summary), *([] if is_money else wording.price_notes(summary))]


def guesses(summary: Summary, is_whole: bool = True) -> list[str]:
    """List what a plan rests on that nobody measured. Shares are given only for the whole plan."""
    scene, kinds = summary["settings"]["scene"], {source["kind"] for source in summary["sources"]}
    told = list(summary["caveats"])
    if summary.get("unitless_prices"):
        told.append("Some prices were not given, so the total is not a real one.")
    if not model_of(summary).is_on_streets:
        return [*told, "The floor is taken as flat and empty."]
    if kerbs := summary.get("kerb_guessed_fraction"):
        poles = f"{math.ceil(100 * kerbs - 1e-6)}% of the" if is_whole else "some"
        told.append(f"Where the kerb is, for {poles} new poles beside a street.")
    if count := summary.get("guessed_heights"):
        usual = f"{scene['building_height_m']:g} m"
        told.append(f"The height of {counted(count, 'building')}, taken as {usual}.")
    if summary["network"] is None:
        told.append("The ground is taken as flat and open, with no building or tree.")
    else:
        if not wording.has_width(summary):
            told.append("Streets are taken as lines, with no width and no trees.")
        elif kinds.isdisjoint(_TREE_SOURCES):
            told.append("Only the trees that are on the map block a view.")
        if "dem" not in kinds:
            told.append("The ground is taken as flat.")
    modes = summary.get("travel", {}).values()
    if any(each["journeys_from"] == "map" and each["journeys_seen"] is not None for each in modes):
        told.append("The journeys that people make, which come from the map and not from counts.")
    return [*told, "No site has been checked on the ground."]

"""A plan's figures in words, for the terminal, the report and notebooks."""

import math
from typing import Any

from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import (
    Summary,
    amount,
    currency,
    distance,
    money,
    plan_settings,
    share,
    total,
)
from ocpgeo.export.text import place_wording, travel_wording
from ocpgeo.export.text.place_wording import density
from ocpgeo.export.text.shortfalls import (
    asks_to_be_seen,
    sees_nothing,
    shortfalls,
    zone_share,
    zones_of,
)


def quality(summary: Summary) -> str:
    model, is_kept = model_of(summary), summary.get("kept_cameras")
    if not model.chooses:
        return "as drawn" if is_kept else "as installed"
    if summary.get("selected"):
        return "as selected"
    if sees_nothing(summary):
        return "sees nothing"
    told = model.quality(summary)
    if shortfalls(summary):
        told = f"goal not met; for the rest, {told}"
    if summary.get("cabling") and not (model.proves_cable and summary["status"] == "optimal"):
        told += ", cable aside"
    if place_wording.required(summary) and summary["status"] != "optimal":
        return f"{told}, given the required places{' and what is kept' * bool(is_kept)}"
    return f"{told}, given what is kept" if is_kept else told


def title(summary: Summary) -> str:
    return str(summary["settings"]["area"]["title"] or summary["area"])


def plan_title(summary: Summary) -> str:
    return str(plan_settings(summary).get("title") or summary["plan"])


def named_types(summary: Summary) -> list[str]:
    """List the camera types that the plan's settings name."""
    plan = plan_settings(summary)
    return [plan["camera"]] if plan.get("camera") else plan.get("cameras") or []


def has_width(summary: Summary) -> bool:
    """Whether the streets were measured at their width. A stored plan may lack the field."""
    return bool(summary.get("street_m2"))


def has_closed_land(summary: Summary) -> bool:
    return bool(summary.get("land", "open") != "open")


def _width(summary: Summary) -> list[str]:
    if not has_width(summary):
        told = "Only the centre lines were measured, as the scene is idealised."
        return [] if summary.get("network") is None else [told]
    on_known_land = ", and not across closed land" if has_closed_land(summary) else ""
    return [
        f"Over the streets' whole width, {share(summary['width_seen_fraction'])} is seen, and "
        f"{share(summary['sure_fraction'])} is sure: still seen if each camera points up to "
        f"{summary['tolerance_deg']:g}° off{on_known_land}."
    ]


def _reach(summary: Summary) -> list[str]:
    if not (ptz := summary.get("ptz")):
        return []
    return [
        f"An operator could turn {counted(ptz['cameras'], 'PTZ camera')} to "
        f"{distance(ptz['beyond_views_m'])} more of street, one place at a time, and away from "
        "the view at rest. No other figure counts that."
    ]


def incidents(summary: Summary) -> list[str]:
    if not (own := summary.get("incidents")):
        return []
    spread = ", once those at shared points are spread along their blocks" * bool(own["snapped"])
    return [
        f"Of the area's {counted(own['records'], 'recorded incident')}, {share(own['in_view'])} "
        f"happened in view of these cameras{spread}."
    ]


def _kerbs(summary: Summary) -> list[str]:
    told, guessed = [], summary.get("kerb_guessed_fraction")
    if on_line := summary.get("placed_by", {}).get("centre line", 0):
        told.append(f"The plan draws {counted(on_line, 'site')} in the middle of the road.")
    if guessed:
        told.append(
            f"For {math.ceil(100 * guessed - 1e-6)}% of the new poles beside a street the kerb is "
            "a guess, so check their places on the ground."
        )
    elif guessed is not None:
        told.append("No pole rests on a guessed kerb.")
    return told


def in_brief(summary: Summary) -> str:
    parts = [counted(summary["sites"], "site"), counted(summary["cameras"], "camera")]
    if model_of(summary).chooses or summary["total_cost"]:
        parts.append(f"total cost {total(summary['total_cost'], summary)}")
    parts.append(f"sees {model_of(summary).seen(summary)}")
    if has_width(summary):
        seen, sure = share(summary["width_seen_fraction"]), share(summary["sure_fraction"])
        parts.append(f"whole width {seen} seen, {sure} sure")
    return " · ".join([*parts, quality(summary)])


def answer(summary: Summary) -> list[str]:
    """Tell what was not achieved; what to build and what it sees; and how good that is."""
    cameras, sites = counted(summary["cameras"], "camera"), counted(summary["sites"], "site")
    model, cost = model_of(summary), total(summary["total_cost"], summary)
    seen, kept = model.seen(summary), summary.get("kept_cameras", 0)
    if not model.chooses:
        subject = "As drawn, the system" if kept else "The installed system"
        told = [f"{subject} has {cameras} at {sites}, and sees {seen}."]
        if kept:
            told.append(f"Building the {kept:,} that are not there yet costs {cost}.")
        return told + _width(summary) + travel_wording.sentences(summary) + _reach(summary)
    told, subject = [f"Install {cameras} at {sites}, for a total cost of {cost}."], "They"
    if summary.get("running"):  # which has a larger total
        told = [f"Install {cameras} at {sites}, at a cost of {cost} to build."]
    if not summary["cameras"]:
        told, subject = ["No new camera is proposed."], "The installed cameras"
    elif built := summary["existing_cameras"]:
        subject = f"Together with the {counted(built, 'camera')} installed today, they"
    told += model.achieved(summary)
    if summary["cameras"] or summary["existing_cameras"]:
        told.append(f"{subject} see {seen}.")
    if model.aims_at_street and summary["unreachable_m"] >= 0.5:
        told.append(f"No allowed camera could see {distance(summary['unreachable_m'])} of it.")
    told += _width(summary) + travel_wording.sentences(summary) + _reach(summary)
    if kept:
        rest = "; the rest are chosen to fit" if summary["cameras"] > kept else ""
        told.append(f"The cost includes {counted(kept, 'camera')} that you fixed{rest}.")
    if low := summary.get("cameras_under_3_m"):
        told.append(
            f"A vandal can reach {counted(low, 'new camera')}, being under 3 m up; min_height_m "
            "forbids that."
        )
    told += place_wording.required(summary)
    if summary.get("selected"):
        told.append("These cameras were selected outside ocpgeo, so no bound on them is known.")
    elif summary.get("seen_weight_fraction") != 0:  # nothing at no cost is no finding
        told.append(model.how_good(summary))
    first = [*shortfalls(summary), *filter(None, [model.headline(summary)]), *model.limits(summary)]
    return [*first, *told, *model.remarks(summary), *model.notices(summary), *_kerbs(summary)]


def zones(summary: Summary) -> list[str]:
    """Tell how each zone did that asks to be seen, or not to be."""
    told = []
    for name, rules, figures in zones_of(summary):
        seen = zone_share(figures)
        if rules["privacy"] and "in_view_of" in figures:
            cameras = counted(len(figures["in_view_of"]), "camera") if figures["in_view_of"] else ""
            told.append(f"The privacy zone '{name}' is in view of {cameras or 'no camera'}.")
        elif "places" in figures and _goes_by_places(rules, figures):
            told.append(place_wording.tally(name, rules, figures))
        elif seen is not None and asks_to_be_seen(rules):
            what = "it" if "watched_fraction" in figures else "its street"
            at = f" at {density(rules['quality'])}" if rules["quality"] else ""
            at += f" well enough to read {rules['purpose']}" if rules.get("purpose") else ""
            twice = ""
            if rules["backup"] and figures["street_m"]:
                twice = (
                    f", and {share(figures['seen_twice_m'] / figures['street_m'])} of its street "
                    "from two sites"
                )
            told.append(f"Zone '{name}': {share(seen)} of {what} is seen{at}{twice}.")
            if figures.get("passages"):
                told.append(
                    f"Passing traffic is read on {figures['passages_read']:,} of its "
                    f"{counted(figures['passages'], 'way')} through, counting each street and "
                    "direction."
                )
    return told


def _goes_by_places(rules: dict[str, Any], figures: dict[str, Any]) -> bool:
    """Test whether a zone is better told by its places than by the share of it that is seen."""
    has_doors = rules["around"] == "entrances" or any(place["door"] for place in figures["places"])
    return has_doors or bool(rules.get("purpose") and not rules["watch"])


def changes(summary: Summary) -> list[str]:
    """Tell what is different from the earlier plan, if there was one."""
    if not (since := summary.get("changes")):
        return []
    earlier = "the last run" if since["since"] == summary["plan"] else f"'{since['since']}'"
    kinds = [f"{since[k]:,} {k}" for k in ("added", "moved", "adjusted", "removed") if since[k]]
    kinds += [f"{since['built']:,} now built"] if since.get("built") else []
    is_as_dear = since["earlier_cost"] == summary["total_cost"]
    if not kinds and is_as_dear:
        return [f"No camera has changed since {earlier}."]
    kinds.append(f"{since['unchanged']:,} unchanged")
    sites = [f"{n:,} {k}" for k in ("added", "moved", "removed") if (n := since[f"sites_{k}"])]
    cost = (
        f"from {money(since['earlier_cost'], summary)} to {total(summary['total_cost'], summary)}"
    )
    return [
        f"Cameras since {earlier}: {', '.join(kinds)}. "
        f"Sites: {', '.join(sites) or 'no change'}. "
        + ("The cost is the same." if is_as_dear else f"The cost goes {cost}.")
    ]


def caveats(summary: Summary) -> list[str]:
    """What must be said wherever the plan is shown."""
    return [*summary["caveats"], *price_notes(summary)]


def price_notes(summary: Summary) -> list[str]:
    """Say so if the costs are not all money."""
    if not currency(summary):
        return ["Costs are relative and not money, since no currency was given."]
    if not (keys := summary.get("unitless_prices")):
        return []
    remedy = "Set each price; site_cost under [defaults] prices the poles of every plan."
    return [
        f"The total counts unitless defaults as {currency(summary)}: {', '.join(keys)}. {remedy}"
    ]


def credits(summary: Summary) -> list[str]:
    return list(dict.fromkeys(filter(None, (source["credit"] for source in summary["sources"]))))


def table_row(summary: Summary) -> dict[str, str]:
    seen = summary["seen_fraction"]
    return {
        "plan": summary["plan"],
        "sites": f"{summary['sites']:,}",
        "cameras": f"{summary['cameras']:,}",
        "cost": amount(summary["cost"]),
        "total cost": total(summary["total_cost"], summary),
        "seen": share(seen) + (" of street" if model_of(summary).is_on_streets else " of floor"),
        "width seen": share(summary["width_seen_fraction"]) if has_width(summary) else "",
        "sure": share(summary["sure_fraction"]) if has_width(summary) else "",
        **travel_wording.worst_of(summary.get("travel", {})),
        "result": quality(summary),
    }

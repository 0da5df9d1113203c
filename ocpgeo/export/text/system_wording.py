"""The cable, the recording and the night in words."""

import math

from ocpgeo.core.model.bounds import HALF_A_CENT
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted, listed
from ocpgeo.core.words import (
    Summary,
    amount,
    budgeted,
    distance,
    money,
    plan_settings,
    share,
    span,
    total,
)
from ocpgeo.export.text import cost_wording

NOTES = {
    "trench": "Along the middle of mapped streets and paths, and straight from there to each pole. "
    "Nothing is added for slack, chambers or the climb up a pole.",
    "duct": "In the ducts that were given, which are taken to have room and to open anywhere.",
    "radio": "Both ends of a link, at the height of each pole's highest camera. The line of sight "
    "and 60% of the first Fresnel zone at 5.8 GHz are clear. The pole needs power of its own.",
}


def recording_notes(summary: Summary) -> dict[str, str]:
    """State the assumption behind each figure of the recording."""
    figures = summary["recording"]
    return {
        "mbit_s": f"For {counted(figures['cameras'], 'camera')}, each at its type's mbit_s, or "
        f"else in proportion to its pixels, in {figures['codec'].upper().replace('H', 'H.')} at "
        f"{figures['fps']:g} frames a second.",
        "storage_tb": f"For {figures['days']:g} days of recording without a break, with nothing "
        "added for RAID or the file system.",
        "watts": "Each camera at its type's watts, or else 12 W. Switches and radios are extra.",
        "ports": "A switch at each site, with a port for each camera and each link there.",
    }


def night(summary: Summary) -> list[str]:
    if not (dark := summary.get("night")):
        return []
    sure = (
        f", and {share(dark['sure_fraction'])} of its width is sure" if summary["street_m2"] else ""
    )
    made = "The plan is made for the night." if plan_settings(summary).get("night") else ""
    told = (
        f"At night, within the reach of the cameras' lamps, {share(dark['seen_fraction'])} of the "
        f"street is seen{sure}."
    )
    return [f"{told} {made}".strip()]


def cable(summary: Summary) -> list[str]:
    """Tell what is laid, and what its bound does and does not include."""
    if not (cabling := summary.get("cabling")) or not (cabling["hubs"] or cabling["unjoined"]):
        return []
    parts = [
        f"{distance(cabling[f'{kind}_m'])} of {kind}"
        for kind in ("trench", "duct")
        if cabling[f"{kind}_m"]
    ]
    parts += [counted(cabling["radio_links"], "radio link")] if cabling["radio_links"] else []
    told = [
        f"The total includes {total(cabling['cost'], summary)} for cable to "
        f"{counted(len(cabling['hubs']), 'hub')}: {', '.join(parts) or 'none is laid'}."
    ]
    if unjoined := cabling["unjoined"]:
        told.append(
            f"It lacks the cable of {counted(len(unjoined), 'site')} with no way to a hub: "
            f"{listed(unjoined, 6)}."
        )
    return told


def cable_bound(summary: Summary) -> list[str]:
    if not (cabling := summary.get("cabling")) or not cabling["cost"]:
        return []
    if model_of(summary).proves_cable and summary["status"] == "optimal":
        return ["That proof includes the cable."]
    gap = math.ceil(1000 * (1 - cabling["bound"] / cabling["cost"]) - 1e-3) / 10
    routes = f"is at most {gap:g}% cheaper" if gap else "costs no less"
    told = [f"For these sites, the best possible routing {routes}."]
    if model_of(summary).chooses:
        told.insert(0, "The bound on the plan leaves the cable out.")
        told.append("Other sites might need less cable, and no bound covers that.")
    return told + _saving(summary, cabling["planned_apart"])


def _saving(summary: Summary, apart: dict[str, float] | None) -> list[str]:
    if apart and apart["value"] and summary["value"] > 1.001 * apart["value"]:
        more = share(summary["value"] / apart["value"] - 1)
        return [f"The plan sees {more} more than one that is made first and cabled afterwards."]
    if apart and apart["value"] is None and apart["total_cost"] > budgeted(summary) + HALF_A_CENT:
        saved = money(apart["total_cost"] - budgeted(summary), summary) + span(summary)
        return [f"The plan costs {saved} less than one that is made first and cabled afterwards."]
    return []


def recording(summary: Summary) -> list[str]:
    if not (figures := summary.get("recording")):
        return []
    return [
        f"The {'new ' if model_of(summary).chooses else ''}cameras send "
        f"{amount(figures['mbit_s'])} Mbit/s, fill {figures['storage_tb']:,.1f} TB in "
        f"{figures['days']:g} days, and draw {figures['watts']:,.0f} W."
    ]


def headlines(summary: Summary) -> list[str]:
    return [*night(summary), *cable(summary), *recording(summary), *cost_wording.running(summary)]

"""The named places in words: what was asked of each, and whether it is met."""

from typing import Any

from ocpgeo.core.geometry.optics import QUALITY_PX_PER_M
from ocpgeo.core.model.bounds import HALF_A_CENT
from ocpgeo.core.registry import Table
from ocpgeo.core.runtime.notices import counted, listed
from ocpgeo.core.words import Summary, money, share, span, total
from ocpgeo.export.text.shortfalls import zones_of

_MOST_CAMERAS = 4
_NOTHING_THERE = {"faces": "no way through it", "plates": "no road through it"}


def density(px_per_m: float) -> str:
    name = next((f" ({name})" for name, value in QUALITY_PX_PER_M.items() if value == px_per_m), "")
    return f"{px_per_m:g} pixels per metre{name}"


def table(summary: Summary) -> Table:
    """Tabulate the places of the zones that ask to be seen, with the required ones first."""
    zones = sorted(zones_of(summary), key=lambda zone: not zone[1].get("required"))
    return [
        {
            "place": place["name"],
            "zone": name,
            "asked": _asked(rules, place),
            "by day": _verdict(place, rules),
            "by night": _at_night(place),
            "cameras": listed(place["cameras"], _MOST_CAMERAS),
        }
        for name, rules, figures in zones
        for place in figures.get("places", ())
    ]


def _asked(rules: dict[str, Any], place: dict[str, Any]) -> str:
    asked = rules.get("purpose") or "in view"
    asked += ", in and out" if rules.get("purpose") and place["door"] else ""
    asked += f" at {rules['quality']:g} px/m" if rules["quality"] else ""
    asked += ", from two sites" if rules["backup"] else ""
    return f"{asked} (required)" if rules.get("required") else asked


def _verdict(place: dict[str, Any], rules: dict[str, Any]) -> str:
    if place["met"] is None:
        return _NOTHING_THERE.get(rules.get("purpose", ""), "no street in it")
    if place["met"]:
        return "met"
    if "seen_fraction" in place:
        return f"not met: {share(place['seen_fraction'])} seen; {place['cause']}"
    return f"not met: {place['passages_read']} of {place['passages']} read; {place['cause']}"


def _at_night(place: dict[str, Any]) -> str:
    if place["met"] is None:
        return ""
    if place["met_at_night"] is None:
        return "not known" if place["met"] else "not met"
    return "met" if place["met_at_night"] else "not met"


def tally(name: str, rules: dict[str, Any], figures: dict[str, Any]) -> str:
    """Tell in a sentence how many of a zone's places are met."""
    verdicts = [place["met"] for place in figures["places"] if place["met"] is not None]
    done = f"{rules['purpose']} are read at" if rules.get("purpose") else "the cameras cover"
    kind = "door" if verdicts and all(place["door"] for place in figures["places"]) else "place"
    told = f"Zone '{name}': {done} {sum(verdicts):,} of {counted(len(verdicts), kind)}"
    if rules.get("purpose"):
        told += f" ({figures['passages_read']:,} of {counted(figures['passages'], 'passage')})"
    if doorless := figures.get("buildings_without_door"):
        return f"{told}. It has {counted(doorless, 'building')} with no mapped door."
    return f"{told}."


def required(summary: Summary) -> list[str]:
    """Tell what the required places take, where they were met before the rest."""
    if not (own := summary.get("required")) or not own["cameras"]:
        return []
    cost = total(own["cost"] + own["cable_cost"], summary) + span(summary)
    told = f"The required places take {counted(own['cameras'], 'camera')}, for {cost}"
    if own["bound"] < own["cost"] - HALF_A_CENT:
        told += f" (none can cost under {money(own['bound'], summary)})"
    return [f"{told}, and the rest of the plan is chosen around those."]

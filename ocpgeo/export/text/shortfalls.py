"""What a plan was asked for and did not achieve, with the cause and the remedy."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.audit import REASON_WORDS, Reason
from ocpgeo.core.model.bounds import HALF_A_CENT
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted, listed
from ocpgeo.core.words import Summary, budgeted, money, plan_settings, share

_NEARLY_ALL = 0.9  # every real map has some places that no camera can see
_ASKING_KEYS = ("watch", "backup", "quality", "purpose", "required")
_MORE_MOUNTS = "Allow more `mounts`, or add `sites`."
_NONE_WILL_DO = (
    "No allowed camera has its whole width in view, from as many sites as it asks for. Allow a "
    "longer or sharper lens or more `mounts`, or widen the zone."
)
_REMEDIES = {
    Reason.NO_SITE: "Lower the `quality`, or allow a longer lens or more `mounts`.",
    Reason.HIDDEN: _MORE_MOUNTS,
    Reason.HIDDEN_BY_FOLIAGE: _MORE_MOUNTS,
    Reason.NO_ANGLE: "Allow lower cameras, a longer lens or more `mounts`.",
    Reason.NO_POSE: "Allow a wider lens, or a smaller `bearing_step_deg`.",
    Reason.PRIVATE: "Check the privacy zones.",
    Reason.INDOORS: "Check where it lies on the map.",
}
_REMEDY_FOR = {REASON_WORDS[why]: remedy for why, remedy in _REMEDIES.items()}


def sees_nothing(summary: Summary) -> bool:
    reached = summary.get("seen_weight_fraction")
    if reached is None and not model_of(summary).aims_at_street:
        return False
    seen = summary["seen_fraction"] if reached is None else reached
    return seen is not None and round(seen, 6) == 0


def shortfalls(summary: Summary) -> list[str]:
    if not model_of(summary).chooses:
        return []
    own = model_of(summary).shortfalls(summary)
    limits = _of_the_limits(summary) if summary.get("selected") else []
    return limits + _of_required(summary) + (_of_the_street(summary) if own is None else own)


def _of_the_limits(summary: Summary) -> list[str]:
    """Name the limits that a selection breaks. The planner's own plans keep them."""
    told, plan, cost = [], plan_settings(summary), budgeted(summary)
    if (budget := plan.get("budget")) is not None and cost > budget + HALF_A_CENT:
        told.append(
            f"The selection costs {money(cost, summary)}, over the budget of "
            f"{money(budget, summary)}."
        )
    if (most := plan.get("max_cameras")) is not None and summary["cameras"] > most:
        cameras = counted(summary["cameras"], "camera")
        told.append(f"The selection has {cameras}, over the limit of {most:,}.")
    return told


def _of_required(summary: Summary) -> list[str]:
    """Name the required places that are not met, by their cause."""
    told, is_night = [], plan_settings(summary).get("night")
    for name, rules, figures in zones_of(summary) if model_of(summary).meets_required else ():
        if not rules.get("required"):
            continue
        if figures["met"] is False and all(place["met"] is None for place in figures["places"]):
            told.append(f"The required zone '{name}' is not met: {_why_empty(rules, figures)}")
        unmet: dict[str, list[str]] = {}
        for place in figures["places"]:
            if place["met"] is False or (is_night and place["met_at_night"] is False):
                unmet.setdefault(place["cause"], []).append(f"'{place['name']}'")
        for cause, places in unmet.items():
            why = f'The cause is "{cause}". {_REMEDY_FOR.get(cause)}'
            told.append(
                f"The required zone '{name}' is not met at {listed(places, 4)}. "
                + (why if cause in _REMEDY_FOR else _NONE_WILL_DO)
            )
    return told


def _why_empty(rules: dict[str, Any], figures: dict[str, Any]) -> str:
    if rules["around"] == "entrances" and not figures["places"]:
        return "it has no door. Add them in the layer `doors`."
    if not figures["places"]:
        return f"it has no {rules['around'] or 'place'} in this area. Check where it lies."
    lacks = {"faces": "way", "plates": "road"}.get(rules.get("purpose", ""), "planned street")
    return (
        f"no {lacks} passes through it. Widen it, or give watch = true to see the place itself, "
        'or around = "entrances" for a building\'s doors.'
    )


def _of_the_street(summary: Summary) -> list[str]:
    plan, reached = plan_settings(summary), summary.get("seen_weight_fraction")
    if sees_nothing(summary):
        return [f"It sees none of what was asked. {_why(summary, summary['blind_m'])}"]
    told, asks_all = [], summary["objective"] == "cost" and plan.get("coverage") in (None, 1)
    if reached is not None and summary["objective"] == "cost":
        asked = "all" if asks_all else share(plan["coverage"])
        if reached < (_NEARLY_ALL if asks_all else plan["coverage"]) - 1e-6:
            is_limited = summary["cameras"] == plan.get("max_cameras")
            why = _why(summary, {} if is_limited else _out_of_reach(summary))
            told.append(f"It was asked to see {asked}, and sees only {share(reached)}. {why}")
    for name, rules, figures in zones_of(summary) if reached is not None else ():
        seen = zone_share(figures)
        if rules["privacy"] is True or not rules["weight"] or rules.get("required"):
            continue
        if unread := [
            p for p in figures.get("places", ()) if "seen_fraction" not in p and p["cause"]
        ]:
            if asks_all or not figures["passages_read"]:
                read = (
                    f"{figures['passages_read']:,} of its {counted(figures['passages'], 'passage')}"
                )
                why = _why(summary, Counter(place["cause"] for place in unread))
                told.append(f"Zone '{name}' is not covered: only {read} are read. {why}")
            continue
        if seen is None or not asks_to_be_seen(rules) or figures.get("met"):
            continue
        if not rules["watch"] and 0 < figures.get("passages", 0) == figures["passages_read"]:
            continue  # everyone who passes is read somewhere
        if seen == 0 or (asks_all and seen < _NEARLY_ALL):
            why = _why(summary, figures.get("unseen_fractions") or summary["blind_m"])
            told.append(f"Zone '{name}' is not covered: {share(seen)} of it is seen. {why}")
    return told


def _out_of_reach(summary: Summary) -> dict[str, float]:
    """Find the causes that no choice of cameras removes. Other street is blind by choice."""
    watched = (figures.get("unseen_fractions", {}) for figures in summary["zones"].values())
    for unseen in (summary["blind_m"], *watched):
        if causes := {why: size for why, size in unseen.items() if why in _REMEDY_FOR}:
            return causes
    return dict(summary["blind_m"])


def _why(summary: Summary, unseen: Mapping[str, float]) -> str:
    """Name the main cause of what is unseen, and its remedy."""
    plan = plan_settings(summary)
    if summary.get("selected"):
        return "These cameras were selected; `solve()` shows how much others can see."
    if not model_of(summary).is_on_streets:
        return "Allow more `mounts`, or a longer `range_m`."
    lenses = (
        Lens("", given["width_px"], min(given.get("zoom_deg") or [given["hfov_deg"]]), 0, 0)
        for given in summary["settings"]["cameras"].values()
    )
    if (range_m := max(lens.range_m(plan["quality"]) for lens in lenses)) < plan["height_m"]:
        return f"At this `quality` no camera reaches beyond {range_m:g} m, so lower it."
    cause = max(unseen, key=unseen.__getitem__, default="")
    if cause not in _REMEDY_FOR and summary["cameras"] == plan.get("max_cameras"):
        return f"The limit of {counted(plan['max_cameras'], 'camera')} does not reach that far."
    if cause not in _REMEDY_FOR and plan.get("budget") is not None:
        return f"The budget of {money(plan['budget'], summary)} does not reach that far. Raise it."
    is_share_met = (summary.get("seen_weight_fraction") or 0) >= (plan.get("coverage") or 2) - 1e-6
    if cause not in _REMEDY_FOR and is_share_met:
        return "The share that was asked for is met elsewhere. Raise the zone's `weight`."
    remedy = _REMEDY_FOR.get(cause, "The layer `blind` shows where.")
    return f'The main cause is "{cause}". {remedy}' if cause else _MORE_MOUNTS


def zones_of(summary: Summary) -> list[tuple[str, dict[str, Any], dict[str, Any]]]:
    """List each zone's name, rules and figures. A floor is planned as a zone, but is no user's."""
    own = summary.get("zones", {}) if model_of(summary).is_on_streets else {}
    return [(name, summary["settings"]["zones"][name], figures) for name, figures in own.items()]


def zone_share(figures: dict[str, Any]) -> float | None:
    """Work out how much is seen of all that is watched in a zone, or else of its streets."""
    if "watched_fraction" in figures:
        return float(figures["watched_fraction"])
    return min(figures["seen_m"] / figures["street_m"], 1) if figures["street_m"] else None


def asks_to_be_seen(rules: dict[str, Any]) -> bool:
    return any(map(rules.get, _ASKING_KEYS)) or rules["weight"] > 1

"""The record of the routes model."""

from typing import Any, ClassVar

from ocpgeo.core.model.bounds import HALF_A_CENT
from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.registry import Model, OwnLayer, Table
from ocpgeo.core.runtime.notices import counted, listed
from ocpgeo.core.words import (
    MAPPED_WAYS_ONLY,
    MODE_WORDS,
    Summary,
    budgeted,
    journey_share,
    money,
    plan_settings,
    pocket,
    share,
    span,
    total,
)

COVERED, OUT_OF_SIGHT = "tunnel or passage", "out of sight"
ASSESSMENT = (
    "A cordon records everyone who passes, so it needs an assessment of privacy and of "
    "proportion before it is switched on. The one around Royston, England, was ruled unlawful "
    "in 2013 for want of that."
)
_WHY_FEWER = {  # journeys, by whether the plan has all the cameras that it may
    False: "No allowed camera meets the rest, or they are too rare to be planned for. Allow more "
    "`mounts` or lenses, or ask for less.",
    True: "Raise max_cameras, or ask for less.",
}
_REMEDIES = {
    COVERED: ("in tunnels or passages", "Those need cameras indoors."),
    OUT_OF_SIGHT: (
        "that no allowed camera sees from side to side",
        "Allow more `mounts`, `sites` or lenses there.",
    ),
}


class Routes(Model):
    settings = RoutesPlan
    solver = "ocpgeo.planners.routes.model:plan_routes"
    poser = "ocpgeo.planners.routes.posing:PosedRoutes"
    layers: ClassVar = {
        "unclosed": OwnLayer(
            "Ways that no camera can close", "MultiLineString", dict.fromkeys(_REMEDIES, "unseen")
        ),
        "cordon": OwnLayer("Enclosed by the cordon", "MultiPolygon", {"inside": "plain"}),
    }
    field_types: ClassVar = {"guarantee": str}
    aims_at_street = False
    meets_required = True
    lead_rank = -1

    def measure(self, summary: Summary) -> str | None:
        return "the journeys" if _journeys(summary) else None

    def headline(self, summary: Summary) -> str | None:
        asked, cameras = summary["guarantees"], summary["cameras"] + summary["existing_cameras"]
        missed = f"without their {_read(asked)} being read" if asked["read"] else "unseen"
        kept = []
        if asked["cordon"] and _holds(summary, "cordon"):
            kept.append(f"into or out of {_inside(summary)} {missed}")
        if asked["max_unseen_m"] and _holds(summary, "max_unseen_m"):
            far = f"more than {pocket(asked['max_unseen_m'])}"
            alone = (
                f"{far} from where they were {missed if asked['read'] else 'without being seen'}"
            )
            kept.append(f"get {far} {'unread' if asked['read'] else 'unseen'}" if kept else alone)
        having = f"With {counted(cameras, 'camera')}" if cameras else "Even with no camera"
        if kept:
            return f"{having}, nobody can {' or '.join(asked['modes'])} {', or '.join(kept)}."
        if cameras and not (asked["cordon"] or asked["max_unseen_m"]) and _journeys(summary):
            return f"{having}, {_journeys(summary)}."
        return None

    def shortfalls(self, summary: Summary) -> list[str]:
        asked, told = summary["guarantees"], []
        word = "unread" if asked["read"] else "unseen"
        for key in ("cordon", "max_unseen_m"):
            if not asked[key] or _holds(summary, key):
                continue
            worst = _worst(summary, key)
            if key == "cordon":
                places = counted(int(worst), "place")
                broken = f"The cordon is not closed: one can get through {word} at {places}."
            else:
                far = f"{pocket(worst)} {word}"
                broken = f"The limit of {pocket(asked[key])} is not met: one can get {far}."
            told.append(" ".join([broken, *_causes(asked["unclosed"], key)]))
        if told and asked["unclosed"]:
            told[-1] += " All other ways are closed as asked."
        wanted, planned = plan_settings(summary), summary["journeys_share"]
        asked_share = wanted["coverage"] if summary["objective"] == "cost" else None
        if asked_share and planned is not None and planned < asked_share - 1e-4:
            told.append(
                f"It was asked to meet {share(wanted['coverage'])} of the journeys, and meets only "
                f"{share(planned)}. {_WHY_FEWER[summary['cameras'] == wanted.get('max_cameras')]}"
            )
        if wanted["budget"] is not None and not summary["cameras"] and not planned:
            told.append(
                f"A budget of {money(wanted['budget'], summary)} meets no journey. Raise it."
            )
        return told

    def limits(self, summary: Summary) -> list[str]:
        asked = summary["guarantees"]
        told = [MAPPED_WAYS_ONLY] if asked["cordon"] or asked["max_unseen_m"] else []
        left_out = (word for mode, word in MODE_WORDS.items() if mode not in asked["modes"])
        told += [f"{word.capitalize()} is not planned for." for word in left_out]
        zones = summary["settings"].get("zones", {}).values()
        plan = "Outside its named places, this" if any(z.get("purpose") for z in zones) else "This"
        return (
            told if asked["read"] else [*told, f"{plan} plan shows that someone passed, not who."]
        )

    def notices(self, summary: Summary) -> list[str]:
        return [ASSESSMENT] if summary["guarantees"]["cordon"] else []

    def remarks(self, summary: Summary) -> list[str]:
        asked, told = summary["guarantees"], []
        if summary["objective"] == "seen":
            told.append("That comparison is on the journeys that the plan was made on.")
        if summary["cameras"] and (asked["cordon"] or asked["max_unseen_m"]):
            if summary.get("street_m2"):
                told.append("Plans that share a narrow way between two cameras were not tried.")
            if asked["cost"] is not None and asked["cost"] < budgeted(summary) - HALF_A_CENT:
                first = "with the required places" if summary.get("required") else "alone"
                cost = total(asked["cost"], summary) + span(summary)
                told.append(f"The guarantees {first} cost {cost}.")
            if len(summary["phases"]) > 1:
                told.append("A guarantee holds only once every phase is built.")
        return told

    def hint(self, summary: Summary) -> str | None:
        asked = summary["guarantees"]
        if not (asked["cordon"] or asked["max_unseen_m"]):
            return None
        return " ".join([MAPPED_WAYS_ONLY, *self.notices(summary)])

    def tables(self, summary: Summary) -> list[Table]:
        asked = summary["guarantees"]
        word = "unread" if asked["read"] else "unseen"
        widths = [
            {
                f"furthest {word}, as asked": pocket(point["max_unseen_m"]),
                "as measured": pocket(
                    max(point["travel"][m][f"longest_{word}_m"] for m in asked["modes"])
                ),
                "sites": f"{point['sites']:,}",
                "cameras": f"{point['cameras']:,}",
                "total cost": total(point["cost"], summary),
                "none costs under": money(point["bound"], summary) + span(summary),
            }
            for point in summary["frontier"]
            if "max_unseen_m" in point
        ]
        unclosed = [
            {
                "way that no camera can close": way["name"],
                "for": MODE_WORDS[way["mode"]],
                "breaks": "the cordon" if way["guarantee"] == "cordon" else "the limit",
                "why": way["kind"],
                "latitude, longitude": f"{way['lat']:.5f}, {way['lon']:.5f}",
            }
            for way in asked["unclosed"]
        ]
        return [table for table in (widths, unclosed) if table]

    def assumptions(self, summary: Summary) -> list[str]:
        told = [
            "A guarantee holds for someone who ignores one-way signs and access rules. A mapped "
            "wall stops them, and so does a fixed bollard if they drive."
        ]
        return [*told, *super().assumptions(summary)]


def _read(asked: dict[str, Any]) -> str:
    return " or ".join({"drive": "plate", "walk": "face"}[mode] for mode in asked["modes"])


def _inside(summary: Summary) -> str:
    zone = summary["guarantees"]["cordon"]
    return "the middle of the area" if zone is True else f"the zone '{zone}'"


def _worst(summary: Summary, key: str) -> float:
    """Read the audit's figure for a guarantee, in the mode in which it is worst."""
    asked = summary["guarantees"]
    word = "unread" if asked["read"] else "unseen"
    field = f"{word}_entries" if key == "cordon" else f"longest_{word}_m"
    return float(max(summary["travel"][mode][field] or 0 for mode in asked["modes"]))


def _holds(summary: Summary, key: str) -> bool:
    return _worst(summary, key) <= (0 if key == "cordon" else round(summary["guarantees"][key], 1))


def _causes(unclosed: list[dict[str, Any]], key: str) -> list[str]:
    told = []
    for kind, (where, remedy) in _REMEDIES.items():
        names = (way["name"] for way in unclosed if (way["guarantee"], way["kind"]) == (key, kind))
        if own := list(dict.fromkeys(names)):
            named = listed([f"'{name}'" for name in own], 4)
            told.append(f"It is broken by ways {where}: {named}. {remedy}")
    return told


def _journeys(summary: Summary) -> str:
    """Tell the share of the plan's own modes' journeys that it meets."""
    asked = summary["guarantees"]
    word, travel = "read" if asked["read"] else "seen", summary["travel"]
    modes = [mode for mode in asked["modes"] if travel[mode][f"journeys_{word}"] is not None]
    shares = [f"{journey_share(travel[mode], word)} of {MODE_WORDS[mode]}" for mode in modes]
    return f"an estimated {' and '.join(shares)} journeys are {word}" if shares else ""


MODEL = Routes()

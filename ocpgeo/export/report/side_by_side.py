"""The table of all the plans, each by the same measures."""

from collections.abc import Sequence
from typing import Any

from ocpgeo.core.geometry.optics import DORI_PX_PER_M
from ocpgeo.core.registry import Table, model_of
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import Summary, distance, money, plan_settings, share, total
from ocpgeo.export.text import travel_wording, wording

_ALWAYS = ("plan", "note", "sites", "cameras", "cost to build", "seen")


def comparison(summaries: Sequence[Summary], outdated: Sequence[str] = ()) -> Table:
    """Give a row to each plan, and to each different installed system that a plan knows of."""
    rows, spans = [], _spans(summaries)
    shown = {
        s["cameras"] for s in summaries if not model_of(s).chooses and not s.get("kept_cameras")
    }
    for summary in summaries:
        row, today = _row(summary), summary["installed_cameras"]
        if running := summary.get("running"):
            row["note"] += (
                f"; life of {counted(running['years'], 'year')}" if len(spans) > 1 else ""
            )
        if summary["plan"] in outdated:
            row["note"] += "; made earlier, and may be out of date"
        if today and today not in shown:
            shown.add(today)
            own = summary["installed_seen_m"] / summary["street_m"]
            installed = {
                "plan": f"installed today (in {summary['plan']})",
                "note": "as installed",
                "sites": f"{summary['existing_sites'] or ''}",
                "cameras": f"{today:,}",
                "cost to build": money(0, summary),
                "seen": share(_measures(summary).get("installed_seen_fraction", own)),
            }
            rows.append(dict.fromkeys(row, "") | installed)
        rows.append(row)
    used = [key for key in rows[0] if key in _ALWAYS or any(row[key] for row in rows)]
    return [{key: row[key] for key in used} for row in rows]


def _spans(summaries: Sequence[Summary]) -> list[int]:
    return sorted({each["running"]["years"] for each in summaries if each.get("running")})


def _measures(summary: Summary) -> dict[str, Any]:
    """Read the common measures. A floor, or a plan of an earlier release, has only its own."""
    return summary.get("compared") or {
        "seen_fraction": summary["seen_fraction"],
        "sure_fraction": summary.get("sure_fraction"),
        "night_seen_fraction": (summary.get("night") or {}).get("seen_fraction"),
        "incidents_in_view": (summary.get("incidents") or {}).get("in_view"),
        "travel": summary.get("travel", {}),
    }


def _row(summary: Summary) -> dict[str, str]:
    def shared(key: str) -> str:
        return "" if measures[key] is None else share(measures[key])

    measures, running, title = (
        _measures(summary),
        summary.get("running"),
        wording.plan_title(summary),
    )
    places = [
        place for zone in summary.get("zones", {}).values() for place in zone.get("places", ())
    ]
    met = [place["met"] for place in places if place["met"] is not None]
    homes = summary.get("homes_in_view")
    unknown = f" ({count:,} unknown)" if (count := summary.get("unknown_in_view")) else ""
    is_run = running and running["life_cost"] > summary["total_cost"]
    return {
        "plan": summary["plan"] + (f": {title}" if title != summary["plan"] else ""),
        "note": "; ".join(_notes(summary)),
        "sites": f"{summary['sites']:,}",
        "cameras": f"{summary['cameras']:,}",
        "cost to build": total(summary["total_cost"], summary),
        "cost for life": total(running["life_cost"], summary) if running and is_run else "",
        "seen": shared("seen_fraction"),
        "sure": shared("sure_fraction") if wording.has_width(summary) else "",
        "at night": shared("night_seen_fraction"),
        **travel_wording.worst_of(measures["travel"]),
        "places met": f"{sum(met):,} of {len(met):,}" if met else "",
        "incidents in view": shared("incidents_in_view"),
        "homes in view": "" if homes is None else f"{homes:,}{unknown}",
    }


def _notes(summary: Summary) -> list[str]:
    """Tell how good a plan is, and whatever sets its measures apart from the others'."""
    told, quality = [wording.quality(summary)], plan_settings(summary)["quality"]
    if not model_of(summary).is_on_streets:
        return [*told, "the share seen is of its own floor"]
    if summary["caveats"]:
        told.append(f"on a survey of {distance(summary['street_m'])}")
    if quality != DORI_PX_PER_M["detect"]:
        verb = "made for" if summary.get("compared") else "made and measured earlier at"
        told.append(f"{verb} {quality:g} px/m")
    return told


def footnotes(summaries: Sequence[Summary]) -> list[str]:
    told = [
        "Every plan is measured at the detail that detects a person (25 pixels per metre), "
        "whatever it was made for, and with the installed cameras that it keeps. Seen is the share "
        "of the streets' centre lines. Sure is the share of their area that is still seen when the "
        "cameras are built a little off, and without looking across land that may hide the view."
    ]
    if any(summary.get("travel") for summary in summaries):
        told.append(
            "The furthest that one gets unseen, the open ways in and the estimated share of "
            "journeys seen are each given for driving or for walking, whichever is worse."
        )
    if spans := _spans(summaries):
        years = " or ".join(counted(span, "year") for span in spans)
        told.append(f"The cost for life is of building what is new, and running it for {years}.")
    if any(summary.get("unknown_in_view") for summary in summaries):
        told.append("Unknown are the other buildings in view, for which the map gives no use.")
    told.append(
        "The note under each plan says how near it is known to be to the best for its goal."
    )
    if len({s["incidents"]["records"] for s in summaries if s.get("incidents")}) > 1:
        told.append("The plans name different incidents, so each is measured on its own.")
    return told + list(filter(None, dict.fromkeys(model_of(each).note for each in summaries)))

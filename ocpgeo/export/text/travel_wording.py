"""The audit of travel in words and tables. A plan of an earlier release has none."""

from typing import Any

from ocpgeo.core.registry import Table
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import MAPPED_WAYS_ONLY, MODE_WORDS, Summary, distance, journey_share, pocket

_SOURCES = {"map": "the map", "tracks": "recorded tracks"}


def sentences(summary: Summary) -> list[str]:
    """Tell, for each mode, how far one gets unseen, from where, and the journeys seen."""
    told = []
    for mode, figures in summary.get("travel", {}).items():
        parts = [f"one can get {pocket(figures['longest_unseen_m'])} unseen"]
        if figures["entries"] and (entries := figures["unseen_entries"]) is not None:
            ways = counted(figures["entries"], "way")
            unwatched = f"{entries:,} of the {ways} in {'is' if entries == 1 else 'are'} unwatched"
            parts.append(unwatched if entries else "every way in is watched")
        if seen := journey_share(figures):
            parts.append(f"an estimated {seen} of journeys are seen")
        told.append(f"{MODE_WORDS[mode].capitalize()}: {'; '.join(parts)}.")
    return told + named_journeys(summary)


def named_journeys(summary: Summary) -> list[str]:
    return [
        f"Journey '{name}': an estimated {journey_share(figures)} of its routes are seen, and "
        f"{journey_share(figures, 'read')} read. The longest stretch without a camera is "
        f"{distance(figures['longest_unseen_m'])}."
        for name, figures in summary.get("journeys", {}).items()
    ]


def worst_of(travel: dict[str, dict[str, Any]]) -> dict[str, str]:
    """Give the cells of a row that compares plans, each for the mode in which it is worst."""
    modes = list(travel.values())
    entries = [
        f["unseen_entries"] for f in modes if f["entries"] and f["unseen_entries"] is not None
    ]
    counted_on = [f for f in modes if f["journeys_seen"] is not None]
    return {
        "furthest unseen": pocket(max(f["longest_unseen_m"] for f in modes)) if modes else "",
        "open ways in": f"{max(entries):,}" if entries else "",
        "journeys": journey_share(min(counted_on, key=lambda f: f["journeys_seen"]))
        if counted_on
        else "",
    }


def table(summary: Summary) -> Table:
    rows = []
    for mode, figures in summary.get("travel", {}).items():
        for word, how in (
            ("seen", "seen"),
            ("read", "plate read" if mode == "drive" else "face read"),
        ):
            entries = figures[f"un{word}_entries"] if figures["entries"] else None
            rows.append(
                {
                    "travel": f"{MODE_WORDS[mode]}, {how}",
                    "furthest one gets past the cameras": pocket(figures[f"longest_un{word}_m"]),
                    "ways in past the cameras": ""
                    if entries is None
                    else f"{entries:,} of {figures['entries']:,}",
                    "journeys, estimated": journey_share(figures, word),
                    "journeys come from": _SOURCES[figures["journeys_from"]],
                }
            )
    return rows


def assumptions(summary: Summary) -> list[str]:
    if not summary.get("travel"):
        return []
    return [
        "A traveller is seen where they cannot get by without crossing ground that is sure. "
        "Distances unseen are in a straight line. " + MAPPED_WAYS_ONLY,
        "A share of journeys is an estimate, measured on journeys that the plan was not made on.",
    ]

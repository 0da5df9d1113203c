"""Guarantees against a flood of the streets' surface that shares no code with the planner."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.running import AREAS, BY_METRES, Row, cached, data_folder, plan
from tests.support.flood import Flood

_ROUTES = 'model="routes"'
# The keys of each plan. The last two promise nothing, and test only the audit.
_PLANS = {
    "cordon": (_ROUTES, "cordon=true"),
    "pockets": (_ROUTES, "max_unseen_m=400"),
    "plates": (_ROUTES, "cordon=true", "read=true", 'modes=["drive"]'),
    "junctions": ('model="junctions"',),
    "budget": ('model="sightlines"', "budget=80", BY_METRES),
}
_PLATE_CAMERA = ("cameras.plates.width_px=1920", "cameras.plates.hfov_deg=20")
# The maps of Helsinki and Monaco stop short of their boxes, so a cordon is also tried within each.
_CASES = {
    "uplb": ("cordon", "pockets", "junctions", "budget"),
    "helsinki": ("cordon", "pockets"),
    "helsinki-within": ("cordon",),
    "monaco": ("pockets",),
    "monaco-within": ("cordon",),
    "downtown-core": ("plates",),
}


def flood(scratch: Path, quick: bool) -> Iterator[Row]:
    yield (
        *("area", "plan", "mode", "cost", "figure", "audit", "flood"),
        *("off the unclosed ways", "and off their tunnels"),
    )
    for area, names in ({"uplb": ("cordon", "pockets")} if quick else _CASES).items():
        for name in names:
            yield from _rows(scratch, area, name)


def _rows(data: Path, area: str, name: str) -> Iterator[Row]:
    """Make a plan and flood it. The ground is not an output, so it is read from the cache."""
    plates = name == "plates"
    summary = plan(area, name, data, *_PLANS[name], recipe=_PLATE_CAMERA if plates else ()).summary
    scene, osm = cached(data, area, "scene"), data_folder() / AREAS[area][1]
    check = Flood(data / "processed" / area, osm, summary["bbox"], scene.frame.crs, scene.floor_m)
    guarantees = summary.get("guarantees") or {}
    for mode in guarantees.get("modes", summary["travel"]):
        audit, flooded = summary["travel"][mode], check.run(name, mode, plates=plates)
        found = [flooded.everywhere]
        if any(way["mode"] == mode for way in guarantees.get("unclosed", ())):
            found += [flooded.off_unclosed, flooded.off_their_tunnels]
        start, blanks = (area, name, mode, f"{summary['total_cost']:g}"), [""] * (3 - len(found))
        if name != "pockets":
            entries = audit["unread_entries" if plates else "unseen_entries"]
            yield *start, "ways in", entries, *(len(each.ways_in) for each in found), *blanks
        if not guarantees.get("cordon"):
            widths_m = audit["longest_unseen_m"], *(each.widest_m for each in found)
            yield *start, "widest pocket", *(f"{m:,.0f} m" for m in widths_m), *blanks

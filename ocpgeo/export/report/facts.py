"""The tables and lists of the report, as text."""

from collections.abc import Sequence

from ocpgeo.core.model.roadway import GUESSED_WORDS
from ocpgeo.core.registry import Table, model_of
from ocpgeo.core.runtime.notices import listed
from ocpgeo.core.words import Summary, amount, distance, share, total
from ocpgeo.export.result.results import Result
from ocpgeo.export.result.schedule import quantities
from ocpgeo.export.text import place_wording, travel_wording, wording
from ocpgeo.export.text.site_words import MOUNTS, PLACED_BY

_KINDS = {
    "osm": "Map",
    "dem": "Elevation",
    "installed": "Installed cameras",
    "gates_file": "Gates",
    "open_land": "Open land",
    "keep": "Kept cameras",
}
_MOST_CHANGES = 100
_PRICED = ("camera", "site", "cable")
_ZONE_RULES = {
    "watch": "all of it seen",
    "backup": "two sites",
    "privacy": "never seen",
    "no_mount": "no mount",
}


def comparison(summaries: Sequence[Summary]) -> Table:
    """Each plan, and each different installed system that a plan knows of."""
    rows, optional = [], (*travel_wording.worst_of({}), "incidents in view")
    shown = {(s["cameras"], s["seen_m"]) for s in summaries if not model_of(s).chooses}
    for summary in summaries:
        street = distance(summary["street_m"]) + (" (survey)" if summary["caveats"] else "")
        street = street if summary["street_m"] else ""
        row = {"plan": "", "model": summary["model"], "street": street} | wording.table_row(summary)
        del row["cost"]
        in_view = share(summary["incidents"]["in_view"]) if summary.get("incidents") else ""
        row |= {"incidents in view": in_view, "result": row.pop("result")}
        if (title := wording.plan_title(summary)) != summary["plan"]:
            row["plan"] += f": {title}"
        if (
            summary["installed_cameras"]
            and (today := (summary["installed_cameras"], summary["installed_seen_m"])) not in shown
        ):
            shown.add(today)
            installed = {
                "plan": f"installed today (in {summary['plan']})",
                "model": "audit",
                "sites": f"{summary['existing_sites'] or ''}",
                "cameras": f"{today[0]:,}",
                "total cost": "0",
                "seen": share(today[1] / summary["street_m"]) + " of street",
            }
            unknown = dict.fromkeys(("width seen", "sure", *optional), "")
            rows.append(row | installed | unknown | {"result": "as installed"})
        rows.append(row)
    unused = {key for key in optional if not any(row[key] for row in rows)}
    return [{key: text for key, text in row.items() if key not in unused} for row in rows]


def model_tables(summary: Summary) -> tuple[list[Table], list[Table]]:
    """Part the model's tables into those on where a guarantee fails, and those on cost."""
    tables = model_of(summary).tables(summary)
    failures = [rows for rows in tables if "guarantees" in summary and "total cost" not in rows[0]]
    return failures, [rows for rows in tables if rows not in failures]


def phases(summary: Summary) -> Table:
    measure = model_of(summary).measure(summary)
    street_m = summary["street_m"]
    return [
        {
            "up to phase": str(row["phase"]),
            "sites": f"{row['sites']:,}",
            "cameras": f"{row['cameras']:,}",
            "total cost": total(row["cost"], summary),
            **({"street seen": share(row["seen_m"] / street_m)} if street_m else {}),
            **({f"of {measure}": share(row["share"])} if measure else {}),
        }
        for row in summary["phases"]
    ]


def blind(summary: Summary) -> Table:
    return [
        {"why it is blind": why, "street": distance(m)} for why, m in summary["blind_m"].items()
    ]


def zones(summary: Summary) -> Table:
    """Tabulate what each zone asks for, and what it gets."""
    rows = []
    for name, zone, figures in wording.zones_of(summary):
        street_m = figures["street_m"]
        asks = [words for key, words in _ZONE_RULES.items() if zone[key]]
        asks += [f"reading {zone['purpose']}"] if zone.get("purpose") else []
        asks += [place_wording.density(zone["quality"])] if zone["quality"] else []
        asks += [f"weight {zone['weight']:g}"] if zone["weight"] != 1 else []
        remarks = [f"{share(s)}: {why}" for why, s in figures.get("unseen_fractions", {}).items()]
        if "in_view_of" in figures:
            remarks.append(f"in view of {listed(figures['in_view_of'], 6) or 'no camera'}")
        if figures.get("passages"):
            remarks.append(
                f"{figures['passages_read']} of {figures['passages']} ways through it read"
            )
        at_night = (
            wording.zone_share(summary["night"]["zones"][name]) if summary.get("night") else None
        )
        rows.append(
            {
                "zone": name,
                "asks for": ", ".join(asks) or "nothing",
                "street in it": distance(street_m),
                "street seen": share(min(figures["seen_m"] / street_m, 1)) if street_m else "",
                "from two sites": share(min(figures["seen_twice_m"] / street_m, 1))
                if street_m
                else "",
                "zone seen": share(figures["watched_fraction"])
                if "watched_fraction" in figures
                else "",
                "at night": "" if at_night is None else share(at_night),
                "remarks": "; ".join(remarks),
            }
        )
    return [{key: text for key, text in row.items() if any(r[key] for r in rows)} for row in rows]


def changes(plan: Result) -> Table:
    """Tabulate the cameras that differ from the earlier plan's, if they are few enough to read."""
    if (changed := plan.layers.get("changes")) is None or len(changed) > _MOST_CHANGES:
        return []
    sites = plan.layers["sites"].fields
    label_of = dict(zip(sites["site_id"], sites["label"], strict=True))
    rows = []
    for row, place in zip(changed.rows(), changed.geometry, strict=True):
        how = f"moved {row['moved_m']:,.1f} m" if row["change"] == "moved" else row["change"]
        at = label_of.get(site := row["site_id"], f"{place.y:.5f}, {place.x:.5f}")
        rows.append({"camera": row["camera_id"], "change": how, "site": site, "where": at})
    return rows


def bill(plan: Result) -> Table:
    _, *items, summed = quantities(plan)
    rows = [
        {
            "item": f"{item.capitalize()}: {MOUNTS.get(kind, kind) if item == 'site' else kind}",
            "quantity": f"{amount(count)} {more[0] if more and more[0] != 'each' else ''}".strip(),
            "each": f"{each:,.15g}" if item in _PRICED else "",
            "cost": amount(cost) if item in _PRICED else "not priced",
        }
        for item, kind, count, each, cost, *more in items
    ]
    last = {"item": "Total", "quantity": "", "each": "", "cost": total(summed[4], plan.summary)}
    return [*rows, last] if rows else []


def hubs(summary: Summary) -> Table:
    return [
        {
            "hub": hub["hub_id"],
            "sites": f"{hub['sites']:,}",
            "cameras": f"{hub['cameras']:,}",
            "Mbit/s": amount(hub["mbit_s"]),
        }
        for hub in (summary.get("cabling") or {}).get("hubs", ())
    ]


def pruning(summary: Summary) -> Table:
    """Tabulate the trees whose pruning would open the most street."""
    return [
        {
            "tree": tree["tree_id"],
            "beside": tree["street"],
            "latitude, longitude": f"{tree['lat']:.5f}, {tree['lon']:.5f}",
            "street that it hides": distance(tree["opens_m"]),
        }
        for tree in summary.get("pruning", ())
    ]


def placing(summary: Summary) -> Table:
    """Tabulate the new sites by what fixed their places."""
    counts = summary.get("placed_by", {}) if wording.has_width(summary) else {}
    words = PLACED_BY | {word: f"{PLACED_BY[word]} (a guess)" for word in GUESSED_WORDS}
    return [{"what places the site": words.get(w, w), "sites": f"{n:,}"} for w, n in counts.items()]


def by_plans(summaries: Sequence[Summary], lines: Sequence[Sequence[str]]) -> list[tuple[str, str]]:
    """Each line once, with the plans that it concerns unless that is all of them."""
    plans: dict[str, list[str]] = {}
    for summary, own in zip(summaries, lines, strict=True):
        for line in own:
            plans.setdefault(line, []).append(summary["plan"])
    return [
        (line, "" if len(names) == len(summaries) else ", ".join(names))
        for line, names in plans.items()
    ]


def all_warnings(summaries: Sequence[Summary]) -> list[tuple[str, str]]:
    return by_plans(summaries, [summary["warnings"] for summary in summaries])


def columns(summaries: Sequence[Summary]) -> Table:
    """Tabulate which column of the user's files was read as what."""
    read = {tuple(each.values()): each for one in summaries for each in one.get("columns", ())}
    rows = []
    for each in read.values():
        read_as = each["read_as"] + (f", from {each['unit']}" if each["unit"] else "")
        rows.append({"file": each["file"], "column": each["column"], "read as": read_as})
    return rows


def sources(summaries: Sequence[Summary]) -> Table:
    unique = {source["sha256"]: source for summary in summaries for source in summary["sources"]}
    return [
        {
            "data": _KINDS.get(source["kind"], source["kind"].capitalize()),
            "from": source["origin"],
            "date": source["date"],
            "checksum": source["sha256"][:12],
            "credit": source["credit"],
        }
        for source in unique.values()
    ]

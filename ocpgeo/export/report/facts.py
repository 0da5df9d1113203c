"""The tables and lists of the report, as text."""

from collections.abc import Sequence

from ocpgeo.core.model.roadway import GUESSED_WORDS
from ocpgeo.core.registry import Table, model_of
from ocpgeo.core.runtime.notices import listed
from ocpgeo.core.words import Summary, amount, currency, distance, money, share, total
from ocpgeo.export.result.results import Result
from ocpgeo.export.result.schedule import quantities, running
from ocpgeo.export.text import cost_wording, place_wording, wording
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
_ZONE_RULES = {
    "watch": "all of it seen",
    "backup": "two sites",
    "privacy": "never seen",
    "no_mount": "no mount",
}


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
            **({"cost for life": total(row["life_cost"], summary)} if "life_cost" in row else {}),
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
        asks = [words for key, words in _ZONE_RULES.items() if zone[key] is True]
        asks += ["masking"] if zone["privacy"] == "mask" else []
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
    summary, (_, *items, summed) = plan.summary, quantities(plan)
    rows = []
    for item, kind, count, each, cost, *more in items:
        unit, note = more or ("each", "")
        is_priced = item != "sign" and not note.startswith("Not priced")
        named = MOUNTS.get(kind, kind) if item == "site" else kind
        rows.append(
            {
                "item": f"{item.capitalize()}: {named}",
                "quantity": f"{amount(count)} {'' if unit in ('each', 'link') else unit}".strip(),
                "each": _price(each, summary) if is_priced else "",
                "cost": money(cost, summary) if is_priced else _unpriced(item, kind, summary),
            }
        )
    last = {"item": "Total to build", "quantity": "", "each": "", "cost": total(summed[4], summary)}
    return [*rows, last] if rows else []


def _unpriced(item: str, kind: str, summary: Summary) -> str:
    if item == "power" and cost_wording.is_metered(summary):
        return "paid yearly"
    return "" if kind == "bit rate" else "not priced"


def _price(each: float, summary: Summary) -> str:
    """Write a unit price, which may have more decimals than a sum has."""
    return money(each, summary) if each == round(each, 2) else f"{each:,.15g} {currency(summary)}"


def years(plan: Result) -> Table:
    if not (plan.summary.get("running") or {}).get("life_cost"):
        return []
    header, *rows = running(plan)
    used = [k for k, summed in enumerate(rows[-1]) if k and summed]
    return [
        {"year": str(row[0]).capitalize()}
        | {header[k].removesuffix("_cost"): money(row[k], plan.summary) for k in used}
        for row in rows
    ]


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

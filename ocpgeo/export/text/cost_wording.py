"""The cost of a plan's life in words, and what no total includes."""

from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import Summary, and_listed, chooses_by_life, money, total
from ocpgeo.export.text.wording import named_types, price_notes


def running(summary: Summary) -> list[str]:
    if not (own := summary.get("running")):
        return []
    told, years = [], counted(own["years"], "year")
    if own["life_cost"] > summary["total_cost"]:
        renewed = sum(year["replacement_cost"] for year in own["by_year"])
        renewing = f", with {money(renewed, summary)} for replacing cameras" if renewed else ""
        if own["yearly_cost"]:
            told.append(f"Running it costs {money(own['yearly_cost'], summary)} a year.")
        life = total(own["life_cost"], summary)
        told.append(f"Building it and running it for {years} cost {life}{renewing}.")
        if chooses_by_life(summary):
            told.append("The plan was chosen by that whole cost.")
    if today := own["installed_yearly_cost"]:
        apart = ", which is not in that figure" if told else ""
        told.append(f"The installed cameras cost {money(today, summary)} a year to run{apart}.")
    return told


def is_metered(summary: Summary) -> bool:
    return (summary["settings"].get("running") or {}).get("kwh_cost") is not None


def not_priced(summary: Summary) -> list[str]:
    """List what a whole system needs, and the recipe gives no price for."""
    settings = summary["settings"]
    recording, each_year = settings.get("recording") or {}, settings.get("running") or {}
    names = summary.get("camera_types") or named_types(summary) or settings["cameras"]
    types = [settings["cameras"].get(name, {}) for name in names]

    def lacking(key: str, what: str) -> str:
        without = sum(each.get(key) is None for each in types)
        return "" if not without else f"{what} {'' if without == len(types) else 'some '}cameras"

    is_priced = {
        "cable": summary.get("cabling"),
        "storage": recording.get("cost_per_tb"),
        "switch ports": recording.get("port_cost"),
        "power": each_year.get("kwh_cost"),
        "rent and upkeep of sites": each_year.get("site_yearly_cost"),
    }
    items = [item for item, price in is_priced.items() if price is None]
    items += [lacking("yearly_cost", "maintaining"), lacking("life_years", "replacing")]
    return [*filter(None, items), "signs", "recording servers", "staff"]


def omissions(summary: Summary) -> list[str]:
    if not (model_of(summary).chooses or summary["total_cost"] or summary.get("running")):
        return []
    return [f"Not priced: {and_listed(not_priced(summary))}."]


def beside_the_total(summary: Summary) -> list[str]:
    unitless = price_notes(summary) if summary.get("unitless_prices") else []
    return [*unitless, *running(summary), *omissions(summary)]


def assumptions(summary: Summary) -> list[str]:
    if not summary.get("running"):
        return []
    return [
        "Everything is built at the start of the first year, and runs day and night. A camera is "
        "bought again at its first price when its life ends. Prices neither rise nor are "
        "discounted, and nothing is credited for what is left at the end."
    ]

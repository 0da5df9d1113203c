"""The installer's schedule and the bill of quantities, as CSV and as a workbook."""

import csv
import io
from collections import Counter
from dataclasses import replace
from typing import Any

import shapely

from ocpgeo.core.model.costs import Bill, Charge
from ocpgeo.export.formats.workbook import workbook_of
from ocpgeo.export.result.results import Result
from ocpgeo.export.text import cost_wording, system_wording

Table = list[list[Any]]  # the first row is the header

_SCHEDULE_COLUMNS = (
    *("camera_id", "site_id", "site", "longitude", "latitude", "mount", "height_m", "type"),
    *("bearing_deg", "tilt_deg", "hfov_deg", "status", "camera_cost", "site_cost", "cost"),
    *("phase", "order"),
)
_LAYERS = ("sites", "cameras", "cables")
_WHERE_GIVEN = (
    "focal_mm",
    "night_range_m",
    "cable_cost",
    "mbit_s",
    "watts",
    "recording_cost",
    "yearly_cost",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def charges(plan: Result) -> list[Charge]:
    """Price each camera of a written plan, given that they are built in order."""
    sites, cameras = plan.layers["sites"].fields, list(plan.layers["cameras"].rows())
    bill = Bill(zip(sites["site_id"], sites["cost"], strict=True))
    charged = [Charge(0.0, 0.0)] * len(cameras)
    for number, camera in sorted(enumerate(cameras), key=lambda pair: pair[1]["order"]):
        if not camera["existing"]:
            charged[number] = bill.add(camera["site_id"], camera["cost"])._replace(
                cable=camera.get("cable_cost", 0.0), overhead=camera.get("recording_cost", 0.0)
            )
    return charged


def schedule(plan: Result) -> Table:
    """List the cameras in the order of building. A site's cost is on its first camera."""
    sites = {site["site_id"]: site for site in plan.layers["sites"].rows()}
    layer = plan.layers["cameras"]
    places = shapely.get_coordinates(layer.geometry).tolist()
    columns = [*_SCHEDULE_COLUMNS, *(name for name in _WHERE_GIVEN if name in layer.fields)]
    table: Table = [columns]
    for camera, (lon, lat), charge in sorted(
        zip(layer.rows(), places, charges(plan), strict=True), key=lambda row: row[0]["order"]
    ):
        site = sites[camera["site_id"]]
        row = camera | {
            "site": site["label"],
            "longitude": lon,
            "latitude": lat,
            "mount": site["mount"],
            "status": "installed" if camera["existing"] else "new",
            "camera_cost": charge.camera,
            "site_cost": charge.site,
            "cost": charge.total,
        }
        table.append(["" if row[column] is None else row[column] for column in columns])
    return table


def quantities(plan: Result) -> Table:
    cameras, sites = plan.layers["cameras"].rows(), plan.layers["sites"].rows()
    items = Counter(("camera", row["type"], row["cost"]) for row in cameras if not row["existing"])
    items.update(("site", s["mount"], s["cost"]) for s in sites if s["cost"] or not s["existing"])
    rows: Table = [
        [item, kind, count, cost, round(count * cost, 6)]
        for (item, kind, cost), count in sorted(items.items())
    ]
    header = ["item", "kind", "quantity", "unit_cost", "cost"]
    if plan.summary.get("recording"):
        header += ["unit", "note"]
        rows = [*([*row, "each", ""] for row in rows), *_cable(plan), *_recording(plan)]
    if signs := plan.summary.get("signs"):
        note = "Not priced. One stands wherever a way enters the watched area."
        rows.append(["sign", "warning sign", signs, 0, 0, "each", note][: len(header)])
    note = " ".join(cost_wording.beside_the_total(plan.summary))
    total = ["total", "", "", "", round(sum(row[4] for row in rows), 6), "", note]
    return [header, *rows, total[: len(header)]]


def running(plan: Result) -> Table:
    """Tabulate each year's costs, and their totals."""
    years = plan.summary["running"]["by_year"]
    totals = [round(sum(year[key] for year in years), 6) for key in list(years[0])[1:]]
    return [list(years[0]), *(list(year.values()) for year in years), ["total", *totals]]


def _cable(plan: Result) -> Table:
    if not (cabling := plan.summary["cabling"]):
        return []
    prices, runs = plan.summary["settings"]["cabling"], list(plan.layers["cables"].rows())
    kinds = (
        ("trench", cabling["trench_m"], prices["trench_cost_per_m"], "m"),
        ("duct", cabling["duct_m"], prices["duct_cost_per_m"], "m"),
        ("radio", cabling["radio_links"], prices["radio_cost"], "link"),
    )
    cost = {kind: round(sum(r["cost"] for r in runs if r["kind"] == kind), 6) for kind, *_ in kinds}
    return [
        ["cable", kind, count, each, cost[kind], unit, system_wording.NOTES[kind]]
        for kind, count, each, unit in kinds
        if count
    ]


def _recording(plan: Result) -> Table:
    figures, notes = plan.summary["recording"], system_wording.recording_notes(plan.summary)
    rows = []
    for item, kind, key, unit, price_key in (
        ("recording", "bit rate", "mbit_s", "Mbit/s", ""),
        ("recording", "storage", "storage_tb", "TB", "cost_per_tb"),
        ("power", "cameras", "watts", "W", ""),
        ("network", "switch ports", "ports", "each", "port_cost"),
    ):
        if (price := figures.get(price_key)) is None:
            here = (
                " here, but year by year"
                if key == "watts" and cost_wording.is_metered(plan.summary)
                else ""
            )
            rows.append([item, kind, figures[key], 0, 0, unit, f"Not priced{here}. {notes[key]}"])
        else:
            count = figures["bought"][key]
            rows.append([item, kind, count, price, round(count * price, 6), unit, notes[key]])
    return rows


def scheduled_part(plan: Result) -> Result:
    """Keep only what `schedule_files` reads of a plan, which is little to send to a worker."""
    return replace(plan, layers={n: plan.layers[n] for n in _LAYERS if n in plan.layers}, files={})


def schedule_files(plan: Result) -> dict[str, bytes]:
    """Make the content of each file, by its name."""
    tables = {"schedule": schedule(plan), "quantities": quantities(plan)}
    tables |= {"running": running(plan)} if plan.summary.get("running") else {}
    files = {f"{name}.csv": csv_of(table) for name, table in tables.items()}
    return files | {"schedule.xlsx": workbook_of(tables, plan.summary)}


def csv_of(table: Table) -> bytes:
    csv.writer(text := io.StringIO()).writerows([_inert(cell) for cell in row] for row in table)
    # The byte-order mark is what makes Excel read UTF-8.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def as_it_was(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a cell of the CSV as a formula."""
    return cell[1:] if _inert(cell[1:]) == cell else cell


def _inert(cell: object) -> object:
    if isinstance(cell, str) and (
        cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith("=")
    ):
        return f"'{cell}"
    return f"{cell:.7f}".rstrip("0").rstrip(".") if isinstance(cell, float) else cell

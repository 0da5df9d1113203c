"""The installer's schedule and the bill of quantities, as CSV and as a workbook."""

import csv
from collections import Counter
from pathlib import Path
from typing import Any

import shapely

from ocpgeo.core.model.costs import Bill, Charge
from ocpgeo.export.results import Result
from ocpgeo.export.workbook import write_workbook

Table = list[list[Any]]  # the first row is the header

_SCHEDULE_COLUMNS = (
    *("camera_id", "site_id", "site", "longitude", "latitude", "mount", "height_m", "type"),
    *("bearing_deg", "tilt_deg", "hfov_deg", "status", "camera_cost", "site_cost", "cost"),
    *("phase", "order"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def charges(plan: Result) -> list[Charge]:
    """Price each camera of a written plan, given that they are built in order."""
    sites, cameras = plan.layers["sites"].fields, list(plan.layers["cameras"].rows())
    bill = Bill(zip(sites["site_id"], sites["cost"], strict=True))
    charged = [Charge(0.0, 0.0)] * len(cameras)
    for number, camera in sorted(enumerate(cameras), key=lambda pair: pair[1]["order"]):
        if not camera["existing"]:
            charged[number] = bill.add(camera["site_id"], camera["cost"])
    return charged


def schedule(plan: Result) -> Table:
    """List the cameras in the order of building. A site's cost is on its first camera."""
    sites = {site["site_id"]: site for site in plan.layers["sites"].rows()}
    layer = plan.layers["cameras"]
    places = shapely.get_coordinates(layer.geometry).tolist()
    table: Table = [list(_SCHEDULE_COLUMNS)]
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
        table.append([row[column] for column in _SCHEDULE_COLUMNS])
    return table


def quantities(plan: Result) -> Table:
    items = Counter(
        [
            ("camera", row["type"], row["cost"])
            for row in plan.layers["cameras"].rows()
            if not row["existing"]
        ]
        + [
            ("site", row["mount"], row["cost"])
            for row in plan.layers["sites"].rows()
            if row["cost"] or not row["existing"]
        ]
    )
    rows: Table = [
        [item, kind, count, cost, round(count * cost, 6)]
        for (item, kind, cost), count in sorted(items.items())
    ]
    total = ["total", "", "", "", round(sum(row[-1] for row in rows), 6)]
    return [["item", "kind", "quantity", "unit_cost", "cost"], *rows, total]


def write_schedules(plan: Result, folder: Path) -> None:
    tables = {"schedule": schedule(plan), "quantities": quantities(plan)}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_workbook(tables, plan.summary, folder / "schedule.xlsx")


def write_csv(table: Table, path: Path) -> None:
    # The byte-order mark is what makes Excel read UTF-8.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file).writerows([_inert(cell) for cell in row] for row in table)


def _inert(cell: object) -> object:
    if isinstance(cell, str) and (
        cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith("=")
    ):
        return f"'{cell}"
    return f"{cell:.7f}".rstrip("0").rstrip(".") if isinstance(cell, float) else cell

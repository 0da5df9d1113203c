"""What a sheet says of its site and of each camera."""

from typing import Any

import shapely

from ocpgeo.core import words
from ocpgeo.core.model.roadway import GUESSED_WORDS, MEASURED_WORDS
from ocpgeo.export.result.results import Result
from ocpgeo.export.text.site_words import MOUNTS, PLACED_BY


def of_sites(plan: Result) -> dict[str, dict[str, Any]]:
    layer, summary = plan.layers["sites"], plan.summary
    runs = (
        {run["site_id"]: run for run in plan.layers["cables"].rows()}
        if "cables" in plan.layers
        else {}
    )
    unjoined = (summary["cabling"] or {}).get("unjoined", ())
    sheets = {}
    for site, (lon, lat) in zip(
        layer.rows(), shapely.get_coordinates(layer.geometry).tolist(), strict=True
    ):
        facts = {
            "Latitude, longitude": f"{lat:.6f}, {lon:.6f}",
            "Mount": MOUNTS.get(site["mount"], site["mount"]).capitalize(),
            "Place": _how_placed(site, summary),
        }
        if run := runs.get(site["site_id"]):
            facts["Cable"] = f"By {run['kind']}, from the hub '{run['hub_id']}'"
        elif site["site_id"] in unjoined:
            facts["Cable"] = "No way to a hub was found"
        if "ports" in site:
            facts["Switch"] = (
                f"{site['ports']} ports, {site['watts']:g} W, {site['mbit_s']:g} Mbit/s"
            )
        sheets[site["site_id"]] = {
            "id": site["site_id"],
            "label": site["label"],
            "facts": facts,
            "place": shapely.Point(lon, lat),
            "link": f"https://www.openstreetmap.org/?mlat={lat:.6f}&mlon={lon:.6f}&zoom=19",
            "app_link": f"geo:{lat:.6f},{lon:.6f}",
        }
    return sheets


def _how_placed(site: dict[str, Any], summary: words.Summary) -> str:
    word, setback_m = site["placed_by"], words.plan_settings(summary)["setback_m"]
    if site["existing"]:
        return "It carries a camera already."
    if word == "centre line":
        return "It is drawn in the middle of the road. Choose its place on the ground."
    if word not in (*MEASURED_WORDS, *GUESSED_WORDS):
        return f"Placed by {PLACED_BY.get(word, word)}."
    guess = " That is a guess, so measure from the real kerb." if word in GUESSED_WORDS else ""
    return f"{setback_m:g} m behind the kerb, which was found from {PLACED_BY[word]}.{guess}"


def of_camera(row: dict[str, Any]) -> dict[str, Any]:
    tilt_deg, focal = row["tilt_deg"], f", {row['focal_mm']:g} mm" if row.get("focal_mm") else ""
    return {
        "id": row["camera_id"],
        "bearing_deg": None if row["hfov_deg"] >= 360 else row["bearing_deg"],
        "facts": {
            "Type": row["type"],
            "Height": f"{row['height_m']:g} m",
            "Bearing": "all round" if row["hfov_deg"] >= 360 else f"{row['bearing_deg']:g}°",
            "Tilt": f"{abs(tilt_deg):g}° {'up' if tilt_deg < 0 else 'down'}"
            if tilt_deg
            else "level",
            "Lens": f"{row['hfov_deg']:.0f}° wide{focal}",
            "Phase": str(row["phase"]),
        },
    }

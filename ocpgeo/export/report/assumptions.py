"""What a plan takes for granted, in sentences."""

from collections.abc import Sequence

from ocpgeo.core.geometry.optics import Lens
from ocpgeo.export import wording
from ocpgeo.export.report.facts import by_plans
from ocpgeo.export.wording import Summary, money, share


def of_all(summaries: Sequence[Summary]) -> list[tuple[str, str]]:
    return by_plans(summaries, [assumptions(summary) for summary in summaries])


def assumptions(summary: Summary) -> list[str]:
    settings, plan = summary["settings"], wording.plan_settings(summary)
    scene = settings["scene"]
    if summary["model"] == "venue":
        reach = f"up to {plan['range_m']:g} m" if plan["range_m"] else "at any distance"
        return [
            f"The venue is flat. A camera sees {plan['fov_deg']:g}° {reach}, "
            "with no dead zone, and costs 1. Walls and holes block it. "
            f"Allowed mounts: {plan['mounts']}."
        ]
    told = [
        f"A place is seen when a target {scene['target_height_m']:g} m tall is in a camera's view, "
        f"at {wording.density(plan['quality'])} or better, with no building, wall, known tree or "
        "ground in the way.",
        f"Cameras stand {plan['height_m']:g} m up, unless their own record gives a height.",
    ]
    if "crown_base_m" in scene and wording.has_width(summary):
        told.append(
            f"Unless its record says otherwise, a crown starts {scene['crown_base_m']:g} m up, and "
            "no lower than 5 m over a carriageway. Where foliage is in the way, a camera may take "
            "a lower bracket; the schedule gives each height."
        )
    if wording.has_closed_land(summary):
        told.append(
            "Land that nothing shows to be open is closed, as it may hold unmapped houses or "
            "trees. A new camera is counted on across it only where there is no other view."
        )
    if summary.get("kerb_guessed_fraction") is not None:
        told.append(f"A pole that the plan places stands {plan['setback_m']:g} m behind the kerb.")
    if summary.get("tolerance_deg"):
        told.append(
            f"A place is sure if it is still seen when each camera is built up to "
            f"{summary['tolerance_deg']:g}° off in bearing, and half that in tilt"
            f"{', without looking across closed land' * wording.has_closed_land(summary)}."
        )
    types = [plan["camera"]] if plan.get("camera") else plan.get("cameras") or settings["cameras"]
    if summary["model"] == "risk":
        types = plan["cameras"] or ()
        told.append(
            f"{'A camera' if types else 'An all-round camera, at a cost of 1,'} counts within "
            f"{plan['radius_m']:g} m, and for the index less the further off. "
            "Records show where incidents were reported, and are often offset to the block."
        )
    for name in types:
        lens = Lens(
            name,
            *(
                settings["cameras"][name][key]
                for key in ("width_px", "hfov_deg", "vfov_deg", "cost")
            ),
        )
        told.append(
            f"Camera '{name}': {lens.width_px:,.0f} pixels across {lens.hfov_deg:g}°, "
            f"reaches {lens.range_m(plan['quality']):,.0f} m, costs {money(lens.cost, summary)}."
        )
    if summary["model"] == "junctions":
        told.append(
            f"A site costs {money(plan['gate_cost'], summary)} at a gate and "
            f"{money(plan['junction_cost'], summary)} at another junction."
        )
    elif summary["model"] != "audit":
        pole = money(plan["site_cost"], summary)
        told.append(f"A new pole costs {pole}, shared by the cameras on it.")
    if plan.get("budget") is not None:
        told.append(f"The budget is {money(plan['budget'], summary)}.")
    if plan.get("count") is not None:
        told.append(f"At most {plan['count']:,} new cameras are placed.")
    if plan.get("coverage"):
        told.append(f"The plan must see {share(plan['coverage'])} of the street.")
    return told

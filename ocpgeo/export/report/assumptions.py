"""What a plan takes for granted, in sentences."""

from typing import Any

from ocpgeo.core import words
from ocpgeo.core.geometry.optics import PURPOSE_PX_PER_M, STEEPEST_READING_DEG, Lens
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import Summary, money, share
from ocpgeo.export.text import cost_wording, place_wording, system_wording, travel_wording, wording


def assumptions(summary: Summary) -> list[str]:
    settings, plan = summary["settings"], words.plan_settings(summary)
    scene, model = settings["scene"], model_of(summary)
    if not model.is_on_streets:
        return model.assumptions(summary)
    told = [
        f"A place is seen when a target {scene['target_height_m']:g} m tall is in a camera's view, "
        f"at {place_wording.density(plan['quality'])} or better, with no building, wall, "
        "known tree or ground in the way.",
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
            f"{', without looking across closed land' if wording.has_closed_land(summary) else ''}."
        )
    types = wording.named_types(summary) or (() if model.own_camera_type else settings["cameras"])
    told += [_camera(name, settings["cameras"][name], summary) for name in types]
    told += model.assumptions(summary) + travel_wording.assumptions(summary)
    if plan.get("budget") is not None:
        told.append(f"The budget is {money(plan['budget'], summary)}{words.span(summary)}.")
    if plan.get("max_cameras"):
        told.append(f"The plan may have {counted(plan['max_cameras'], 'new camera')}.")
    if plan.get("coverage"):
        what = model.measure(summary) or "the street"
        told.append(f"The plan must see {share(plan['coverage'])} of {what}.")
    return told + _of_the_system(summary)


def _camera(name: str, given: dict[str, Any], summary: Summary) -> str:
    lens = Lens(name, *(given[key] for key in ("width_px", "hfov_deg", "vfov_deg", "cost")))
    ends = [
        lens.zoomed(hfov_deg) for hfov_deg in reversed(given.get("zoom_deg") or [lens.hfov_deg])
    ]
    px_per_m = words.plan_settings(summary)["quality"]
    fields = " to ".join(f"{end.hfov_deg:g}°" for end in ends)
    reaches = " to ".join(f"{end.range_m(px_per_m):,.0f} m" for end in ends)
    lamp = f" ({lamp_m:g} m at night)" if (lamp_m := given.get("night_range_m")) else ""
    return (
        f"Camera '{name}': {lens.width_px:,.0f} pixels across {fields}, "
        f"reaches {reaches}{lamp}, costs {money(lens.cost, summary)}."
    )


def _of_the_system(summary: Summary) -> list[str]:
    told = []
    if any(zone.get("purpose") for zone in summary["settings"]["zones"].values()):
        told.append(
            f"A face or a plate is read from at most {STEEPEST_READING_DEG:g}° above it and as "
            f"much to one side, at {PURPOSE_PX_PER_M:g} pixels per metre unless its zone says "
            "otherwise. Each passage is read once, in each lane: a face from ahead, and a plate "
            "from ahead or behind. People are taken to go straight in and out of a door. A camera "
            "may hang as low as 3 m to read them."
        )
    if cabling := summary.get("cabling"):
        used = {
            "trench": cabling["trench_m"],
            "duct": cabling["duct_m"],
            "radio": cabling["radio_links"],
        }
        told += [
            f"{kind.capitalize()}: {system_wording.NOTES[kind]}" for kind in used if used[kind]
        ]
    if summary.get("recording"):
        headings = ("Bit rate", "Storage", "Power", "Ports")
        notes = system_wording.recording_notes(summary).values()
        told += [f"{heading}: {note}" for heading, note in zip(headings, notes, strict=True)]
    return told + cost_wording.assumptions(summary)

"""The page to publish: where the cameras stand, and nothing of what they see or miss.

Its template is handed only the values that are picked here, never the summary or a layer. Views,
bearings, counts for each site and the signs are left out, as each would outline the blind street.
"""

from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.sketch import MOST_NUMBERS, Backdrop, Pin, sketch
from ocpgeo.export.result.results import Result
from ocpgeo.export.text import wording
from ocpgeo.export.text.pages import rendered

_MOST_LISTED = 2000
_DRAWN_FROM = ("osm", "footprints", "buildings", "survey")  # the kinds of source that it credits


def public_page(plan: Result, backdrop: Backdrop) -> bytes:
    summary, layer = plan.summary, plan.layers["sites"]
    # By name, since the plan's own order tells which sites matter most.
    ids = zip(layer.fields["label"], layer.fields["site_id"], strict=True)
    labels = [label.removesuffix(f" ({site_id})") for label, site_id in ids]
    cameras = plan.layers["cameras"]
    gaining = {camera["site_id"] for camera in cameras.rows() if not camera["existing"]}
    states = [
        "proposed"
        if not site["existing"]
        else "more"
        if site["site_id"] in gaining
        else "installed"
        for site in layer.rows()
    ]
    sites = sorted(
        zip(labels, states, layer.geometry, strict=True), key=lambda site: site[0].casefold()
    )
    pins = [
        Pin(at, palette.INSTALLED if state == "installed" else palette.NEW)
        for _, state, at in sites
    ]
    reads = {zone.get("purpose") for zone in summary["settings"]["zones"].values()}
    if (asked := summary.get("guarantees")) and asked["read"]:
        reads |= {{"drive": "plates", "walk": "faces"}[mode] for mode in asked["modes"]}
    drawn_from = [source for source in summary["sources"] if source["kind"] in _DRAWN_FROM]
    return rendered(
        "ocpgeo.export.privacy",
        "public.html",
        title=wording.title(summary),
        date=summary["date"],
        proposed=cameras.fields["existing"].count(False),
        installed=summary["existing_cameras"],
        reads=[{"plates": "number plates"}.get(each, each) for each in sorted(reads - {None})],
        can_turn=bool(summary["ptz"]),
        has_masks=bool(summary["cameras_to_mask"]),
        days=(summary["settings"]["recording"] or {}).get("days"),
        overview=sketch(backdrop, pins),
        has_numbers=len(pins) <= MOST_NUMBERS,
        places=len(sites),
        sites=[(label, state) for label, state, _ in sites if len(sites) <= _MOST_LISTED],
        credits=wording.credits({"sources": drawn_from}),
    )

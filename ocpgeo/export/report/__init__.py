"""report.html: one file that opens by double click and asks nothing of the network."""

from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path

from markupsafe import Markup
from xstatic.pkg import leaflet

from ocpgeo.core.registry import model_of
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.route_keys import routes_by_key
from ocpgeo.export.drawing.sketch import Backdrop, site_pins, sketch
from ocpgeo.export.report import assumptions, facts, opening, side_by_side, trade_off
from ocpgeo.export.report.map_data import map_data, packed, too_large_to_draw
from ocpgeo.export.result.results import Result
from ocpgeo.export.text import cost_wording, place_wording, travel_wording
from ocpgeo.export.text.pages import rendered

_SCRIPTS = (
    *("words", "unpack", "labels", "canvas", "popups", "map", "finder", "curve", "choices"),
    *("part", "sites", "page"),
)


def write_report(
    plans: Sequence[Result], network: Result | None, path: Path, lead: int, notes: Mapping[str, str]
) -> None:
    """Write the report, open on the `lead` plan. `notes` say why a plan is absent or old."""
    own = resources.files(__name__)
    library = next(Path(leaflet.BASE_DIR).rglob("leaflet.js")).parent
    layers, too_large = network.layers if network else {}, too_large_to_draw(network)
    script = (library / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
    page = rendered(
        __name__,
        "page.html",
        summaries=[plan.summary for plan in plans],
        lead=lead,
        drawn={name for name, layer in layers.items() if len(layer)} - too_large.keys(),
        too_large=list(too_large.values()),
        plans=plans,
        absent=[{"plan": name, "why": why} for name, why in notes.items()],
        facts=facts,
        opening=opening,
        side_by_side=side_by_side,
        trade_off=trade_off,
        travel=travel_wording,
        places=place_wording,
        costs=cost_wording,
        routes_by_key=routes_by_key,
        model_of=model_of,
        assumed=assumptions,
        still_map=_still_map(plans[lead], network),
        data=packed(map_data(plans, network)),
        styles=[
            Markup(file.read_text("utf-8")) for file in (library / "leaflet.css", own / "page.css")
        ],
        scripts=[
            Markup(script),
            *(Markup((own / f"{name}.js").read_text("utf-8")) for name in _SCRIPTS),
        ],
    )
    path.write_bytes(page)


def _still_map(plan: Result, network: Result | None) -> Markup:
    """Draw the map that stands in while the script does not run."""
    layers = (network.layers if network and plan.summary["network"] else {}) | plan.layers
    pins = site_pins(layers["sites"])
    views = [(layers["views"].geometry, palette.VIEW)]
    return sketch(Backdrop.of(layers, plan.summary["bbox"]), pins, views, is_numbered=False)

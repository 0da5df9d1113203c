"""report.html: one file that opens by double click and asks nothing of the network."""

from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path

import jinja2
from markupsafe import Markup
from xstatic.pkg import leaflet

from ocpgeo.core.registry import model_of
from ocpgeo.core.words import MODE_WORDS
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.route_keys import routes_by_key
from ocpgeo.export.report import assumptions, facts, trade_off
from ocpgeo.export.report.map_data import map_data, packed, too_large_to_draw
from ocpgeo.export.report.opening import opening
from ocpgeo.export.result.results import Result
from ocpgeo.export.text import place_wording, system_wording, travel_wording, wording

_SCRIPTS = ("unpack", "labels", "canvas", "map", "curve", "sites", "page")


def write_report(
    plans: Sequence[Result], network: Result | None, path: Path, lead: int, notes: Mapping[str, str]
) -> None:
    """Write the report, open on the `lead` plan. `notes` say why a plan is absent or old."""
    own = resources.files(__name__)
    library = next(Path(leaflet.BASE_DIR).rglob("leaflet.js")).parent
    summaries = [plan.summary for plan in plans]
    layers, too_large = network.layers if network else {}, too_large_to_draw(network)
    data = packed(map_data(plans, network) | {"lead": lead})
    script = (library / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
    page = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    text = page.from_string((own / "page.html").read_text("utf-8")).render(
        summaries=summaries,
        lead=lead,
        drawn={name for name, layer in layers.items() if len(layer)} - too_large.keys(),
        too_large=list(too_large.values()),
        plans=plans,
        absent=[{"plan": name, "why": why} for name, why in notes.items()],
        roles=set(layers["zones"].fields["role"]) if "zones" in layers else (),
        facts=facts,
        opening=opening,
        trade_off=trade_off,
        travel=travel_wording,
        places=place_wording,
        routes_by_key=routes_by_key,
        flow_modes={
            mode: word
            for mode, word in MODE_WORDS.items()
            if "flows" in layers and mode in layers["flows"].fields["mode"]
        },
        model_of=model_of,
        model_notes=filter(None, dict.fromkeys(model_of(each).note for each in summaries)),
        assumed=assumptions,
        wording=wording,
        system=system_wording,
        palette=palette,
        data=data,
        styles=[
            Markup(file.read_text("utf-8")) for file in (library / "leaflet.css", own / "page.css")
        ],
        scripts=[
            Markup(script),
            *(Markup((own / f"{name}.js").read_text("utf-8")) for name in _SCRIPTS),
        ],
    )
    path.write_bytes(text.encode(errors="replace"))

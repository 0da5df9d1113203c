"""A finished plan as the result that is written: its layers, figures and provenance."""

from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime

from ocpgeo.core.model.audit import Audit
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.model.scene import BLOCKS
from ocpgeo.core.recipe import StreetPlan
from ocpgeo.core.registry import model_of
from ocpgeo.core.runtime.notices import warn
from ocpgeo.core.version import __version__
from ocpgeo.core.words import NOT_PUBLIC, Summary
from ocpgeo.export.result.flows import street_traffic
from ocpgeo.export.result.layers import junction_layer, plan_layers
from ocpgeo.export.result.prices import unitless_prices
from ocpgeo.export.result.results import Result
from ocpgeo.export.result.summary import summarise
from ocpgeo.export.result.system import with_system
from ocpgeo.export.text.reasons import reasons
from ocpgeo.export.text.shortfalls import shortfalls
from ocpgeo.export.text.wording import price_notes
from ocpgeo.pipeline.base_layers import BaseLayers
from ocpgeo.pipeline.planning import Planned
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.settings import settings_of, without_folders
from ocpgeo.pipeline.stages import Stage
from ocpgeo.pipeline.travel import TravelStages


@dataclass(frozen=True)
class Draft:
    """A plan's result, with what is needed to make its slower files when it is written."""

    result: Result
    named: NamedRecipe
    travel: TravelStages
    layout: Layout
    audit: Audit
    key: str  # of its inputs, or empty if a later run must not take it as up to date

    def with_files(self) -> Result:
        result, layout, base = self.result, self.layout, self.travel.base
        files = dict(result.files)
        if isinstance(plan := self.named.recipe.plans[result.name], StreetPlan):
            files |= _pages(result, layout, self.audit, base, plan)
        if layout.program is not None:
            from ocpgeo.export.formats.program import program_files

            files |= program_files(layout.program, base.area.frame)
        return replace(result, files=files)

    def renamed(self, name: str) -> "Draft":
        old, recipe, summary = self.result.name, self.named.recipe, self.result.summary
        settings = summary["settings"] | {"plans": {name: summary["settings"]["plans"][old]}}
        result = replace(
            self.result, name=name, summary=summary | {"plan": name, "settings": settings}
        )
        named = replace(
            self.named, recipe=recipe.model_copy(update={"plans": {name: recipe.plans[old]}})
        )
        return replace(self, result=result, named=named, key=self.key if name == old else "")


def draft_of(
    named: NamedRecipe, stage: Stage[Planned], travel: TravelStages, key: str = ""
) -> Draft:
    recipe, base = named.recipe, travel.base
    layout, audit = stage.value
    network = base.network.value
    traffic = {}
    if network.streets.ids:
        demands = travel.demands(travel.modes_for(stage.name))
        traffic = street_traffic(network, travel.ways.value, demands)
    layers = plan_layers(network, layout, audit, traffic)
    if base.map is None and network.junctions.ids:
        layers.append(junction_layer(network))

    seconds = {earlier.name: earlier.seconds for earlier in stage.lineage[:-1] if earlier.activity}
    audit_s = min(audit.seconds, stage.seconds)
    seconds |= {"plan": stage.seconds - audit_s, "audit": audit_s}
    sources = [asdict(source) for source in stage.sources]
    for source in sources:
        if source["kind"] == "osm" and base.map:
            source["date"] = base.map.value.date or source["date"]
    summary: Summary = summarise(network, layout, audit) | {
        "area": named.name,
        "plan": stage.name,
        "bbox": [round(edge, 7) for edge in base.area.boundary.bounds],
        "network": base.identity,
        "land": recipe.scene.land_rule if base.outlook else "open",
        "guessed_heights": base.scene.value.guessed_heights,
        "notice": NOT_PUBLIC,
        "warnings": [without_folders(each, named.folder) for each in stage.warnings],
        "unitless_prices": unitless_prices(recipe, recipe.plans[stage.name], layout),
        "caveats": list(base.caveats),
        "sources": sources,
        "columns": stage.columns,
        "settings": settings_of(recipe, stage.name, named.folder),
        "seconds": {name: round(value, 3) for name, value in seconds.items()},
        "version": __version__,
        "date": datetime.now(UTC).date().isoformat(),
    }
    result = with_system(Result.of(stage.name, layers, summary), layout, recipe, network.frame)
    summary = result.summary
    found = [*shortfalls(summary), *(price_notes(summary) if summary["unitless_prices"] else ())]
    leading = [f"Plan '{stage.name}': {told}" for told in found]
    summary["warnings"] = leading + summary["warnings"]
    for told in leading:
        warn(told)
    of_cameras, of_sites = reasons(network, layout, audit, model_of(summary).measure(summary))
    result = result.with_fields("cameras", {"reason": of_cameras})
    result = result.with_fields("sites", {"reason": of_sites})
    if layout.density is not None:
        from ocpgeo.export.result.density import with_density

        result = with_density(result, layout.density, network.frame)
    return Draft(result, named, travel, layout, audit, "" if layout.stopped else key)


def _pages(
    result: Result, layout: Layout, audit: Audit, base: BaseLayers, plan: StreetPlan
) -> dict[str, bytes]:
    from ocpgeo.export.drawing.sketch import Backdrop
    from ocpgeo.export.privacy import privacy_files

    network, scene, summary = base.network.value, base.whole_scene, result.summary
    streets, built = network.streets, scene.solids.of_kind(*BLOCKS)
    outlines = built.geometry[~built.is_thin]
    drawn = Backdrop(network.frame, summary["bbox"], streets.lines, streets.names, outlines)
    files = privacy_files(result, drawn, layout, audit)
    if plan.installer is False:
        return files
    from ocpgeo.export.installer import Surroundings, installer_files

    roadway = base.roadway.value if base.roadway else None
    around = Surroundings(network, scene, roadway, base.zones.value, base.premises, drawn)
    return files | installer_files(result, layout, audit, around, plan.installer)

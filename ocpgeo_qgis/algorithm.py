"""What planning and auditing share: the area's parameters, and running the command on a recipe."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import Any

from qgis import core, utils

from .choices import Choices
from .command import SetupError, find_command
from .layers import load_plan
from .messages import Messages
from .processes import Cancelled, run
from .workspace import Sections

QUALITIES = {
    "detect": "Detect: someone is there (25 pixels per metre)",
    "observe": "Observe: what they wear and do (62.5)",
    "recognise": "Recognise: a person you know (125)",
    "identify": "Identify: a stranger (250)",
    **{
        name: f"{name.capitalize()}, by IEC 62676-4:2025 ({px_per_m})"
        for name, px_per_m in (
            ("overview", 20),
            ("outline", 40),
            ("discern", 80),
            ("perceive", 125),
            ("characterise", 250),
            ("validate", 500),
            ("scrutinise", 1500),
        )
    },
}
_UNTIL_CLOSED = 0  # as the duration of a message
POINTS = [core.QgsProcessing.SourceType.TypeVectorPoint]
POLYGONS = [core.QgsProcessing.SourceType.TypeVectorPolygon]
ANY_SHAPE = [core.QgsProcessing.SourceType.TypeVectorAnyGeometry]
SHARED_HELP = (
    "<p>Draw an extent or pick a boundary. With neither, the area, map, trees, zones and hubs of "
    "the "
    "last "
    "run under this name are used again. Costs that are left empty are also those of the last run."
    "</p><p>Layers are read as they are on the screen, unsaved edits included. The folder keeps "
    "a recipe for each run, and the report.</p>"
)


def given(**values: Any) -> Sections:
    return {key: value for key, value in values.items() if value is not None}


class RecipeAlgorithm(core.QgsProcessingAlgorithm):
    """Writes a recipe with one plan, runs it, and loads the plan's layers."""

    def add_own_parameters(self) -> None:
        raise NotImplementedError

    def plan_of(self, choices: Choices, site_cost: float | None) -> Sections:
        raise NotImplementedError

    def own_zones(self, choices: Choices) -> Sections:
        return {}

    def usual_area(self, choices: Choices, feedback: Any) -> Sections:
        raise core.QgsProcessingException("Draw an extent, or pick a boundary layer.")

    def createInstance(self) -> RecipeAlgorithm:
        return type(self)()

    def add(self, parameter: Any, advanced: bool = False) -> None:
        if advanced:
            flag = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
            parameter.setFlags(parameter.flags() | flag)
        self.addParameter(parameter)

    def add_layer(self, name: str, text: str, kinds: list[Any]) -> None:
        self.add(core.QgsProcessingParameterFeatureSource(name, text, kinds, optional=True))

    def add_number(self, name: str, text: str, advanced: bool = False) -> None:
        kind = core.QgsProcessingParameterNumber.Type.Double
        number = core.QgsProcessingParameterNumber(name, text, kind, optional=True, minValue=0)
        number.setMetadata({"widget_wrapper": {"decimals": 2}})
        self.add(number, advanced)

    def add_choice(self, name: str, text: str, options: dict[str, str], usual: int = 0) -> None:
        self.add(
            core.QgsProcessingParameterEnum(name, text, list(options.values()), defaultValue=usual)
        )

    def initAlgorithm(self, config: Any = None) -> None:
        text, switch = core.QgsProcessingParameterString, core.QgsProcessingParameterBoolean
        self.add(text("NAME", "Name of the area", "district"))
        self.add(core.QgsProcessingParameterExtent("EXTENT", "Extent", optional=True))
        self.add_layer("BOUNDARY", "Or a boundary", POLYGONS)
        self.add_choice("QUALITY", "Picture quality", QUALITIES)
        self.add_number("CAMERA_COST", "Cost of a camera")
        self.add_number("SITE_COST", "Cost of a new pole")
        self.add(text("CURRENCY", "Currency", optional=True))
        self.add_own_parameters()
        self.add_layer("TREES", "Trees", ANY_SHAPE)
        self.add_layer("WATCH", "Zones to be seen whole", ANY_SHAPE)
        self.add_choice("WATCH_QUALITY", "Picture quality in those zones", QUALITIES)
        self.add_layer("PRIVACY", "Privacy zones, never to be seen", ANY_SHAPE)
        self.add_layer("NO_MOUNT", "Zones where no camera may stand", ANY_SHAPE)
        self.add_layer("HUBS", "Hubs, to which cable is laid", POINTS)
        self.add_number("TRENCH_COST", "Cost of a metre of trench")
        self.add(text("TITLE", "Title of this plan", optional=True))
        file = core.QgsProcessingParameterFile
        usual = str(Path.home() / "ocpgeo")
        self.add(file("FOLDER", "Folder for recipes and results", file.Behavior.Folder, "", usual))
        self.add_number(
            "WIDTH_PX", "Width of the picture, in pixels (empty: the standard camera's)", True
        )
        self.add_number(
            "HFOV_DEG", "Field of view, in degrees (empty: the standard camera's)", True
        )
        self.add(file("OSM", "Map file, in place of a download", optional=True), True)
        self.add(core.QgsProcessingParameterRasterLayer("DEM", "Elevation", optional=True), True)
        self.add(switch("FLAT", "Take the ground as flat", False), True)
        self.add(switch("OFFLINE", "Never download", False), True)
        self.add(switch("LOAD", "Add the layers to the project", True), True)
        self.addOutput(core.QgsProcessingOutputHtml("REPORT", "Report"))
        self.addOutput(core.QgsProcessingOutputFile("RECIPE", "Recipe"))
        self.addOutput(core.QgsProcessingOutputFolder("RESULTS", "The plan's folder"))
        self.addOutput(core.QgsProcessingOutputVectorLayer("CAMERAS", "Cameras, to be edited"))
        self.addOutput(core.QgsProcessingOutputNumber("TOTAL_COST", "Total cost"))
        self.addOutput(core.QgsProcessingOutputNumber("SEEN_FRACTION", "Share of the street seen"))
        self.addOutput(core.QgsProcessingOutputString("FINDINGS", "What the plan achieves"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        self._loaded: tuple[Any, ...] | None = None
        self._headline = ""
        try:
            command, choices = find_command(), Choices(self, parameters, context)
            return self._run(command, choices, feedback)
        except Cancelled:
            feedback.pushInfo("Cancelled. Earlier results are as they were.")
            return {}
        except (SetupError, OSError) as error:
            raise core.QgsProcessingException(str(error)) from None

    def _run(self, command: str, choices: Choices, feedback: Any) -> dict[str, Any]:
        workspace, last = choices.workspace, choices.workspace.last_run()
        site_cost = given(cost=choices.number("SITE_COST")).get("cost", last.pop("site_cost", None))
        plan = {**self.plan_of(choices, site_cost), **given(title=choices.text("TITLE"))}
        sections = self._shared_sections(choices, last, feedback)
        name = workspace.new_plan_name(plan["model"])
        recipe = workspace.write_recipe(name, {**sections, "plans": {name: plan}})
        feedback.pushInfo(f"The recipe is in {recipe}")
        arguments = [command, "plan", str(recipe), *["--offline"] * choices.flag("OFFLINE")]
        messages = Messages(feedback)
        status = run(arguments, messages.take, feedback.isCanceled, workspace.folder)
        if status:
            raise core.QgsProcessingException(messages.failure(status))
        workspace.note_run({**sections, "site_cost": site_cost})
        feedback.setProgress(100)
        summary = json.loads((workspace.results / name / "summary.json").read_bytes())
        cameras = workspace.editable_cameras(name)
        findings = messages.findings(name)
        if choices.flag("LOAD"):
            self._headline = findings if "guarantees" in summary else ""
            self._loaded = (workspace.results, name, plan.get("title", name), cameras)
        return {
            "REPORT": str(workspace.results / "report.html"),
            "RECIPE": str(recipe),
            "RESULTS": str(workspace.results / name),
            "CAMERAS": str(cameras),
            "TOTAL_COST": summary["total_cost"],
            "SEEN_FRACTION": summary["seen_fraction"],
            "FINDINGS": findings,
        }

    def _shared_sections(self, choices: Choices, last: Sections, feedback: Any) -> Sections:
        """Gather the area, its scene and zones, and the camera, over what the last run had."""
        area = given(bbox=choices.box("EXTENT"), boundary=choices.layer("BOUNDARY"))
        if len(area) > 1:
            raise core.QgsProcessingException("Give an extent or a boundary, not both.")
        place = {} if area else last
        if place:
            feedback.pushInfo(
                "The area, map, trees, zones and hubs are the last run's, unless given anew."
            )
        area = area or place.get("area") or self.usual_area(choices, feedback)
        currency = choices.text("CURRENCY") or last.get("area", {}).get("currency")
        dem = "none" if choices.flag("FLAT") else choices.raster("DEM")
        zones = {**place.get("zones", {}), **self.own_zones(choices)}
        for name, rules in (
            ("WATCH", {"watch": True, "quality": choices.option("WATCH_QUALITY", QUALITIES)}),
            ("PRIVACY", {"privacy": True}),
            ("NO_MOUNT", {"no_mount": True}),
        ):
            if choices.is_given(name):
                zones[name.lower().replace("_", "-")] = {"file": choices.layer(name), **rules}
        camera = given(
            cost=choices.number("CAMERA_COST"),
            width_px=choices.number("WIDTH_PX"),
            hfov_deg=choices.number("HFOV_DEG"),
        )
        cabling = {
            **place.get("cabling", {}),
            **given(hubs=choices.layer("HUBS"), trench_cost_per_m=choices.number("TRENCH_COST")),
        }
        if len(cabling) == 1:
            raise core.QgsProcessingException(
                "For cable, give both the hubs and the cost of trench."
            )
        return {
            "cabling": cabling,
            "area": {**area, **given(currency=currency, osm=choices.path("OSM"), dem=dem)},
            "scene": {**place.get("scene", {}), **given(trees=choices.layer("TREES"))},
            "zones": zones,
            "cameras": {"standard": {**last.get("cameras", {}).get("standard", {}), **camera}},
        }

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """Load the layers. Only this step runs in the thread that may touch the project."""
        if self._loaded is not None and context.project() is not None:
            load_plan(context.project(), *self._loaded)
        if self._headline and utils.iface is not None:
            level, text = core.Qgis.MessageLevel.Info, html.escape(self._headline, quote=False)
            utils.iface.messageBar().pushMessage("ocpgeo", text, level, _UNTIL_CLOSED)
        return {}

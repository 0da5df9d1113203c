"""ocpgeo:plan."""

from __future__ import annotations

from qgis import core

from .algorithm import ANY_SHAPE, POINTS, QUALITIES, SHARED_HELP, RecipeAlgorithm, given
from .choices import Choices
from .workspace import Sections

_MODELS = {
    "sightlines": "Sightlines: see every street, or the most for a budget",
    "junctions": "Junctions: a camera at one end of every street",
    "risk": "Risk: a number of cameras where incidents happen",
}
_NOT_FOR = {
    "sightlines": ("COUNT",),
    "junctions": ("BUDGET", "COUNT", "KEEP", "MOUNTS", "INCIDENTS"),
    "risk": ("BUDGET",),
}


class PlanCameras(RecipeAlgorithm):
    def name(self) -> str:
        return "plan"

    def displayName(self) -> str:
        return "Plan cameras"

    def shortHelpString(self) -> str:
        return (
            "<p>Chooses the cheapest sites and orientations that see an area's streets.</p>"
            "<p>To change a plan, edit its Cameras layer and run this again with that layer as "
            "the cameras to keep. With <i>Selected features only</i>, the others may change where "
            f"the edit calls for it.</p>{SHARED_HELP}"
        )

    def add_own_parameters(self) -> None:
        self.add_choice("MODEL", "Model", _MODELS)
        self.add_number("BUDGET", "Budget (empty: see every street)")
        self.add_layer("KEEP", "Cameras to keep, and to pay for", POINTS)
        self.add_layer("INSTALLED", "Cameras that are installed today", POINTS)
        self.add_layer("MOUNTS", "Mounts of your own, such as lamp posts", POINTS)
        self.add(core.QgsProcessingParameterBoolean("ONLY_MOUNTS", "Use no other mount", False))
        self.add_layer("INCIDENTS", "Incidents", ANY_SHAPE)
        self.add_number("COUNT", "Number of cameras, for the risk model")
        self.add_number("HEIGHT_M", "Height of the cameras, in metres (empty: 5)", advanced=True)

    def plan_of(self, choices: Choices, site_cost: float | None) -> Sections:
        model = choices.option("MODEL", _MODELS)
        for name in _NOT_FOR[model]:
            if choices.is_given(name):
                raise core.QgsProcessingException(
                    f"The {model} model takes no '{self.parameterDefinition(name).description()}'. "
                    "Clear it, or choose the sightlines model."
                )
        if model == "risk" and not choices.is_given("INCIDENTS"):
            raise core.QgsProcessingException("The risk model needs a layer of incidents.")
        if choices.flag("ONLY_MOUNTS") and not choices.is_given("MOUNTS"):
            raise core.QgsProcessingException("Pick a layer of mounts, or allow other mounts.")
        plan = given(
            model=model,
            quality=choices.option("QUALITY", QUALITIES),
            height_m=choices.number("HEIGHT_M"),
            budget=choices.number("BUDGET"),
            count=choices.number("COUNT"),
            installed=choices.layer("INSTALLED"),
            keep=choices.layer("KEEP"),
            sites=choices.layer("MOUNTS"),
            incidents=choices.layer("INCIDENTS"),
        )
        if "sites" in plan and not choices.flag("ONLY_MOUNTS"):
            plan["mounts"] = ["junction", "street", "pole", *["existing"] * ("installed" in plan)]
        if model == "risk":  # in place of the paper's ideal camera, which has no price
            plan["cameras"] = ["standard"]
        keys = ("junction_cost", "gate_cost") if model == "junctions" else ("site_cost",)
        return {**plan, **given(**dict.fromkeys(keys, site_cost))}

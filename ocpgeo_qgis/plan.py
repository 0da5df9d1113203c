"""ocpgeo:plan."""

from __future__ import annotations

from typing import Any

from qgis import core

from .algorithm import ANY_SHAPE, POINTS, POLYGONS, QUALITIES, SHARED_HELP, RecipeAlgorithm, given
from .choices import Choices
from .workspace import Sections

# Models and scripts pick an option by its number, so a new one goes last.
_MODELS = {
    "sightlines": "Sightlines: see every street, or the most for a budget",
    "junctions": "Junctions: a camera at one end of every street",
    "risk": "Risk: a number of cameras where incidents happen",
    "routes": "Routes: nobody gets in, or far, unseen",
}
_MODES = {"drive walk": "Driving and walking", "drive": "Driving", "walk": "Walking"}
_CORDON_ZONE = "cordon"
_NOT_FOR = {
    "sightlines": ("COUNT",),
    "junctions": ("BUDGET", "COUNT", "KEEP", "MOUNTS", "INCIDENTS"),
    "risk": ("BUDGET",),
    "routes": ("COUNT", "INCIDENTS"),
}


class PlanCameras(RecipeAlgorithm):
    def name(self) -> str:
        return "plan"

    def displayName(self) -> str:
        return "Plan cameras"

    def shortHelpString(self) -> str:
        return (
            "<p>Chooses the cheapest sites and orientations that see an area's streets.</p>"
            "<p>The routes model needs far fewer cameras. It closes a cordon, limits how far one "
            "can get unseen, or sees the most journeys for a budget. Only mapped ways count. A "
            "cordon records everyone who passes, so it needs an assessment of privacy and of "
            "proportion.</p>"
            "<p>To change a plan, edit its Cameras layer and run this again with that layer as "
            "the cameras to keep. With <i>Selected features only</i>, the others may change where "
            f"the edit calls for it.</p>{SHARED_HELP}"
        )

    def add_own_parameters(self) -> None:
        self.add_choice("MODEL", "Model", _MODELS)
        self.add_number("BUDGET", "Budget (empty: meet the model's goal at least cost)")
        switch = core.QgsProcessingParameterBoolean
        self.add(switch("CORDON", "Routes: a cordon around the middle of the area", False))
        self.add_layer("CORDON_ZONE", "Routes: or a cordon around this zone", POLYGONS)
        self.add_number(
            "MAX_UNSEEN_M", "Routes: furthest unseen, in metres (empty: 400, if no other goal)"
        )
        self.add(switch("READ", "Routes: read plates and faces", False))
        self.add_choice("MODES", "Routes: ways of travel", _MODES)
        self.add_layer("KEEP", "Cameras to keep, and to pay for", POINTS)
        self.add_layer("INSTALLED", "Cameras that are installed today", POINTS)
        self.add_layer("MOUNTS", "Mounts of your own, such as lamp posts", POINTS)
        self.add(switch("ONLY_MOUNTS", "Use no other mount", False))
        self.add_layer("INCIDENTS", "Incidents", ANY_SHAPE)
        self.add_number("COUNT", "Number of cameras, for the risk model")
        self.add_number("HEIGHT_M", "Height of the cameras, in metres (empty: 5)", advanced=True)

    def plan_of(self, choices: Choices, site_cost: float | None) -> Sections:
        model = choices.option("MODEL", _MODELS)
        for name in _NOT_FOR[model]:
            if choices.is_given(name):
                self._refuse(model, name, "risk" if name == "COUNT" else "sightlines")
        goals = _route_goals(choices)
        if goals and model != "routes":
            self._refuse(model, next(iter(goals)), "routes")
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
        plan.update(goals.values())
        if model == "risk":  # in place of the paper's ideal camera, which has no price
            plan["cameras"] = ["standard"]
        keys = ("junction_cost", "gate_cost") if model == "junctions" else ("site_cost",)
        return {**plan, **given(**dict.fromkeys(keys, site_cost))}

    def own_zones(self, choices: Choices) -> Sections:
        file = choices.layer("CORDON_ZONE")
        return {_CORDON_ZONE: {"file": file}} if file else {}

    def _refuse(self, model: str, name: str, other_model: str) -> None:
        raise core.QgsProcessingException(
            f"The {model} model takes no '{self.parameterDefinition(name).description()}'. "
            f"Clear it, or choose the {other_model} model."
        )


def _route_goals(choices: Choices) -> dict[str, tuple[str, Any]]:
    """Give the recipe's key and value for each parameter of the routes model that is set."""
    modes = choices.option("MODES", _MODES).split()
    goals = {
        "CORDON": ("cordon", choices.flag("CORDON") or None),
        "CORDON_ZONE": ("cordon", _CORDON_ZONE if choices.is_given("CORDON_ZONE") else None),
        "MAX_UNSEEN_M": ("max_unseen_m", choices.number("MAX_UNSEEN_M")),
        "READ": ("read", choices.flag("READ") or None),
        "MODES": ("modes", modes if len(modes) == 1 else None),
    }
    return {name: goal for name, goal in goals.items() if goal[1] is not None}

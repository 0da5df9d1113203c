"""The record of the sightline model."""

from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.recipe.plans import JUNCTION_M
from ocpgeo.core.registry import Model
from ocpgeo.core.words import Summary


class Sightlines(Model):
    settings = SightlinePlan
    solver = "ocpgeo.planners.sightlines.model:plan_sightlines"
    poser = "ocpgeo.planners.sightlines.posing:PosedSightlines"
    proves_cable = True
    meets_required = True
    lead_rank = 0

    def remarks(self, summary: Summary) -> list[str]:
        if (times := summary.get("junction_weight", 1)) == 1:
            return []
        return [
            f"The street within {JUNCTION_M:g} m of a junction counts {times:g} times, since "
            "people turn and meet there."
        ]


MODEL = Sightlines()

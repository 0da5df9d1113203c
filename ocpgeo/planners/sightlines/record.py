"""The record of the sightline model."""

from typing import Any

from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.registry import Model


class Sightlines(Model):
    settings = SightlinePlan
    proves_cable = True
    lead_rank = 0

    def solve(self, brief: Any) -> Any:
        from ocpgeo.planners.sightlines.model import plan_sightlines

        return plan_sightlines(brief)


MODEL = Sightlines()

"""The record of the sightline model."""

from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.registry import Model


class Sightlines(Model):
    settings = SightlinePlan
    solver = "ocpgeo.planners.sightlines.model:plan_sightlines"
    proves_cable = True
    lead_rank = 0


MODEL = Sightlines()

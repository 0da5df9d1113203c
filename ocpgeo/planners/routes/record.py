"""The record of the routes model."""

from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.registry import Model


class Routes(Model):
    settings = RoutesPlan
    solver = "ocpgeo.planners.routes.model:plan_routes"


MODEL = Routes()

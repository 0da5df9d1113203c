"""The record of the routes model."""

from typing import ClassVar

from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.registry import Model, OwnLayer


class Routes(Model):
    settings = RoutesPlan
    layers: ClassVar = {
        "unclosed": OwnLayer(
            "Ways that no camera can close",
            "LineString",
            {"tunnel or passage": "unseen", "out of sight": "unseen"},
        )
    }
    field_types: ClassVar = {"guarantee": str}
    aims_at_street = False
    lead_rank = -1
    solver = "ocpgeo.planners.routes.model:plan_routes"


MODEL = Routes()

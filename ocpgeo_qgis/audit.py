"""ocpgeo:audit."""

from __future__ import annotations

import math
from typing import Any

from qgis import core

from .algorithm import POINTS, QUALITIES, SHARED_HELP, RecipeAlgorithm, given
from .choices import Choices
from .workspace import Sections

_MARGIN_DEG = 0.001  # of latitude: about 110 m, which is beyond the standard camera's range


class AuditCameras(RecipeAlgorithm):
    def name(self) -> str:
        return "audit"

    def displayName(self) -> str:
        return "Audit cameras"

    def shortHelpString(self) -> str:
        return (
            "<p>Measures what any layer of cameras sees: an installed system, or a plan that you "
            "edited. Each point needs a bearing, in a field such as <i>bearing</i> or "
            "<i>direction</i>. A plan's cameras that are not built yet are costed too.</p>"
            f"{SHARED_HELP}"
        )

    def add_own_parameters(self) -> None:
        self.add(core.QgsProcessingParameterFeatureSource("INPUT", "Cameras", POINTS))

    def plan_of(self, choices: Choices, site_cost: float | None) -> Sections:
        quality, cameras = choices.option("QUALITY", QUALITIES), choices.layer("INPUT")
        return given(model="audit", quality=quality, installed=cameras, site_cost=site_cost)

    def usual_area(self, choices: Choices, feedback: Any) -> Sections:
        feedback.pushInfo("No area is given, so it is the box around the cameras, and 110 m more.")
        west, south, east, north = choices.box_around("INPUT")
        across_deg = _MARGIN_DEG / math.cos(math.radians(south))
        box = (west - across_deg, south - _MARGIN_DEG, east + across_deg, north + _MARGIN_DEG)
        return {"bbox": [round(edge, 7) for edge in box]}

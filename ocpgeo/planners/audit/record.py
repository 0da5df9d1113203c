"""The record of the audit model."""

from typing import Any

from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import AuditPlan
from ocpgeo.core.registry import Model
from ocpgeo.core.words import Summary


class AsGiven(Model):
    settings = AuditPlan
    chooses = False
    lead_rank = 2

    def solve(self, brief: Any) -> Any:
        from ocpgeo.core.model.plans import Layout

        given = brief.hardware.given
        if not given.cameras and not given.unaimed:
            raise InputError(
                "There is no camera to audit. Give cameras with positions and bearings."
            )
        layout = Layout("audit", given.sites, given.cameras, "feasible", given.cost, given.cost)
        return brief.phased_by_metres(layout, brief.hardware.rules)

    def assumptions(self, summary: Summary) -> list[str]:
        return []


MODEL = AsGiven()

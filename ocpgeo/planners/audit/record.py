"""The record of the audit model."""

from ocpgeo.core.recipe import AuditPlan
from ocpgeo.core.registry import Model
from ocpgeo.core.words import Summary


class AsGiven(Model):
    settings = AuditPlan
    solver = "ocpgeo.planners.audit.model:as_given"
    chooses = False
    lead_rank = 2

    def assumptions(self, summary: Summary) -> list[str]:
        return []


MODEL = AsGiven()

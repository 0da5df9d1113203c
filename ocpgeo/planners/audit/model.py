"""The given cameras as a plan."""

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.recipe import AuditPlan
from ocpgeo.planners.brief import Brief, Solved


def as_given(brief: Brief[AuditPlan]) -> Solved:
    given = brief.hardware.given
    if not given.cameras and not given.unaimed:
        raise InputError("There is no camera to audit. Give cameras with positions and bearings.")
    layout = Layout("audit", given.sites, given.cameras, "feasible", given.cost, given.cost)
    return brief.phased_by_metres(layout, brief.hardware.rules)

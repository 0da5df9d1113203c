"""The junction model: every street is watched from one of its ends."""

from ocpgeo.planners.junctions.model import plan_junctions

__all__ = ["plan_junctions"]

"""The sightline model: cameras that really see the street."""

from ocpgeo.planners.sightlines.model import plan_sightlines
from ocpgeo.planners.sightlines.weights import weighed, with_land_crossings

__all__ = ["plan_sightlines", "weighed", "with_land_crossings"]

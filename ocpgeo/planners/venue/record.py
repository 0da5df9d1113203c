"""The record of the venue model."""

from typing import ClassVar

from ocpgeo.core.recipe import VenuePlan
from ocpgeo.core.registry import Model, OwnLayer
from ocpgeo.core.runtime.notices import counted
from ocpgeo.core.words import Summary, plan_settings, share


class Venue(Model):
    settings = VenuePlan
    solver = "ocpgeo.planners.venue.layout:solve_venue"
    layers: ClassVar = {
        "venue": OwnLayer("Venue", "MultiPolygon", {"floor": "plain", "unseen": "unseen"})
    }
    is_on_streets = False
    own_camera_type = "all-round"

    def measure(self, summary: Summary) -> str:
        return "the floor"

    def seen(self, summary: Summary) -> str:
        return f"{share(summary['seen_fraction'])} of the {summary['area_m2']:,.0f} m² of floor"

    def remarks(self, summary: Summary) -> list[str]:
        cameras, seen = summary["greedy"]["cameras"], summary["greedy"]["seen_fraction"]
        return [f"Picking greedily takes {counted(cameras, 'camera')} to see {share(seen)}."]

    def assumptions(self, summary: Summary) -> list[str]:
        plan = plan_settings(summary)
        reach = f"up to {plan['range_m']:g} m" if plan["range_m"] else "at any distance"
        return [
            f"The venue is flat. A camera sees {plan['fov_deg']:g}° {reach}, with no dead zone, "
            f"and costs 1. Walls and holes block it. Allowed mounts: {plan['mounts']}."
        ]


MODEL = Venue()

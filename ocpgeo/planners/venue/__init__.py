"""The venue model: cameras that see all of a plaza, hall or car park."""

from ocpgeo.planners.venue.floor import without_buildings
from ocpgeo.planners.venue.layout import allowed_on, venue_layout
from ocpgeo.planners.venue.model import VenueAnswer, plan_venue

__all__ = ["VenueAnswer", "allowed_on", "plan_venue", "venue_layout", "without_buildings"]

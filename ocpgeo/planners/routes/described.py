"""What the rows of a routes plan's covering problem stand for."""

import numpy as np

from ocpgeo.core.arrays import shapes
from ocpgeo.core.model.plans import Features
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.routes.journeys import JourneyRows
from ocpgeo.planners.routes.pose_sets import PoseSets


def routes_and_journeys(
    routes: PoseSets | None, journeys: JourneyRows | None, hardware: Hardware
) -> Features:
    """Draw the listed routes, which weigh nothing, and then a point on each journey."""
    lines = routes.lines if routes is not None and routes.lines is not None else shapes([])
    drawn = Features(lines, {"kind": np.full(len(lines), "route"), "weight": np.zeros(len(lines))})
    if journeys is None:
        return drawn
    more = journeys.described(hardware)
    fields = {name: np.append(own, more.fields[name]) for name, own in drawn.fields.items()}
    return Features(np.append(lines, more.geometry), fields)

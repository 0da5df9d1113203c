"""Named journeys: the plausible routes between two zones, there and back."""

from dataclasses import replace

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.polygons import polygons_of
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.model.travel import Demand, Journeys
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.travel.demand import MEASURED, PLANNED, Assumptions
from ocpgeo.travel.routing import Router
from ocpgeo.travel.routing_kernels import Goals
from ocpgeo.travel.samples import mixed, pooled_flows
from ocpgeo.travel.trip_ends import can_stop

FURTHEST_M = 200.0  # from a zone to the way that serves it
_AS_NEAR_M = 10.0  # a way that is only this much further than the nearest serves it too
_SECOND_TRY_M = 50.0  # since the nearest way may be a scrap that is joined to nothing
_SAMPLE_SHARE = 0.1  # of the journeys of a whole district
_ROUTES_PER_SEARCH = 4
_WAY_WORDS = {"drive": "road that may be driven", "walk": "way that may be walked"}


def named_demand(router: Router, name: str, origin: Zone, goal: Zone) -> Demand:
    """Draw both samples of the journey of this name."""
    for margin_m in (0.0, _SECOND_TRY_M):
        ends = [_ends_in(router, name, zone, margin_m) for zone in (origin, goal)]
        planned, measured = (_sample(router, name, ends, each) for each in (PLANNED, MEASURED))
        if not (len(planned) and len(measured)):
            continue
        if margin_m:
            warn(
                f"journeys.{name}: no route joins the ways nearest to its zones, so it starts and "
                f"ends on ways up to {margin_m:.0f} m further off."
            )
        return Demand("map", planned, measured, pooled_flows(planned, measured, len(ends[0]) // 2))
    raise InputError(
        f"journeys.{name}: no {_WAY_WORDS[router.mode]} leads between the zones '{origin.name}' "
        f"and '{goal.name}' within the area. Widen the area to hold the route, add the missing way "
        "to the map, or change the journey's mode."
    )


def _ends_in(router: Router, name: str, zone: Zone, margin_m: float) -> Floats:
    """Weigh the steps that serve a zone. Each of its parts counts by its area."""
    ways, parts = router.ways, polygons_of(np.array([zone.shape]))[0]
    index = router.index_of(can_stop(router))
    (served, _), away_m = index.query_nearest(
        parts, FURTHEST_M, return_distance=True, all_matches=False
    )
    if not len(served):
        raise InputError(
            f"journeys.{name}: the area has no {_WAY_WORDS[router.mode]} within {FURTHEST_M:.0f} m "
            f"of the zone '{zone.name}'. Draw the zone out to one, or change the journey's mode."
        )
    if lost := len(parts) - len(served):
        warn(
            f"journeys.{name}: left out {counted(lost, 'part')} of the zone '{zone.name}', with no "
            f"{_WAY_WORDS[router.mode]} within {FURTHEST_M:.0f} m."
        )
    parts = parts[served]
    part, segment = index.query(parts, "dwithin", away_m + _AS_NEAR_M * (away_m > 0) + margin_m)
    length_m = ways.length_m[segment]
    weight = length_m * (shapely.area(parts) / np.bincount(part, length_m))[part]
    return np.repeat(np.bincount(segment, weight, minlength=len(ways.length_m)), 2)


def _sample(router: Router, name: str, ends: list[Floats], assumed: Assumptions) -> Journeys:
    travellers = assumed.travellers(router, *name.encode())
    searches = round(assumed.journeys * _SAMPLE_SHARE / (2 * _ROUTES_PER_SEARCH))
    each_way = [
        travellers.journeys(origins, Goals(pull, 0.0, np.inf, False), searches, _ROUTES_PER_SEARCH)
        for origins, pull in (ends, ends[::-1])
    ]
    both = mixed([(1, journeys) for journeys in each_way])
    return replace(both, name=np.full(len(both), name))

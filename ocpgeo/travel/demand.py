"""Journeys estimated from the map alone."""

from typing import NamedTuple

import numpy as np
import shapely

from ocpgeo.core.model.travel import Demand, Journeys
from ocpgeo.travel.routing import Habit, Router, Travellers, against
from ocpgeo.travel.routing_kernels import Goals
from ocpgeo.travel.samples import mixed, pooled_flows
from ocpgeo.travel.trip_ends import Places, TripEnds, trip_ends

_MEAN_TRIP_M = {"drive": 4_000.0, "walk": 800.0}
_SHORT_TRIP_M = {"drive": 500.0, "walk": 150.0}  # fewer trips are shorter than this
_LONGEST_CITY_WALK_M = 3_000.0  # in cost, so that a search stays small
_OPEN_EDGE = 0.5  # an edge that has this share of the ways to be expected hinders nobody
_ROUTES_PER_SEARCH = 10
_DISTRICT_KM, _MOST_TIMES = 250, 4  # a sample grows with the ways beyond a district's, up to this


class Assumptions(NamedTuple):
    """What one sample supposes of people, none of which the map says."""

    seed: int
    journeys: int  # in a district
    habits: dict[str, tuple[Habit, ...]]
    along_streets: float  # the share of ends that are spread evenly, and not by floor area
    trip_length: float  # against the usual
    class_power: float  # 1 weighs the entries by their classes' traffic, and 0 all alike
    passing: float  # the share of those whose straight line crosses the area that go through it
    errands: float  # the share of journeys that go only a few streets within the area

    def travellers(self, router: Router, *seeds: int) -> Travellers:
        random = np.random.default_rng([self.seed, *seeds])
        return router.travellers(self.habits[router.mode], random)


PLANNED = Assumptions(
    seed=1,
    journeys=4_000,
    habits={
        # The fastest, by main roads, with few turns, and the shortest.
        "drive": (
            *(Habit(1, 40, 1, 0.2), Habit(1, 60, 1.5, 0.3)),
            *(Habit(0.7, 150, 1, 0.3), Habit(0.3, 20, 1, 0.2)),
        ),
        # The shortest, with few turns, and by main streets.
        "walk": (Habit(0.5, 2, 1, 0.15), Habit(1, 25, 1, 0.2), Habit(1, 10, 1.2, 0.25)),
    },
    along_streets=0.25,
    trip_length=1.0,
    class_power=1.0,
    passing=0.3,
    errands=0.1,
)
# Real people differ from any model, and a plan does worse on them than on the model that it was
# made for. So those by whom it is measured differ too: they are more scattered and less orderly.
MEASURED = Assumptions(
    seed=2,
    journeys=2_000,
    habits={
        "drive": (Habit(1, 25, 1.2, 0.45), Habit(0.6, 90, 1, 0.45), Habit(0.2, 10, 1, 0.35)),
        "walk": (Habit(0, 0, 1, 0.3), Habit(1, 15, 1, 0.4), Habit(0.5, 40, 1.1, 0.3)),
    },
    along_streets=0.5,
    trip_length=0.75,
    class_power=0.75,
    passing=0.35,
    errands=0.3,
)


def map_demand(router: Router, places: Places) -> Demand:
    planned, measured = map_journeys(router, places, PLANNED, MEASURED)
    return Demand("map", planned, measured, pooled_flows(planned, measured, len(router.is_used)))


def map_journeys(router: Router, places: Places, *samples: Assumptions) -> list[Journeys]:
    """Draw each sample's journeys: within the area, into it, out of it and through it."""
    if not router.is_used.any():
        return [mixed([]) for _ in samples]
    ends = trip_ends(router, places)
    return [_sample(router, ends, assumed) for assumed in samples]


def _sample(router: Router, ends: TripEnds, assumed: Assumptions) -> Journeys:
    trip_m = _MEAN_TRIP_M[router.mode] * assumed.trip_length
    inside = (1 - assumed.along_streets) * ends.places / (ends.places.sum() or 1)
    inside += assumed.along_streets * ends.streets / (ends.streets.sum() or 1)
    entries = ends.entries**assumed.class_power
    within, crossing, through = _shares(router, ends, trip_m, assumed.passing)
    to_inside = Goals(inside, _SHORT_TRIP_M[router.mode], trip_m, False)
    kinds = [
        (within, inside, to_inside),
        # Someone from outside picks the entry that suits the journey, and so needs little detour.
        (crossing, entries, to_inside._replace(is_direct=True)),
        (through, entries, Goals(against(entries), to_inside.likeliest_m, trip_m, True)),
    ]
    nearby = to_inside._replace(decay_m=to_inside.likeliest_m / 2)
    kinds = [(share * (1 - assumed.errands), origins, goals) for share, origins, goals in kinds]
    kinds += [
        (assumed.errands * (1 - crossing), inside, nearby),
        (assumed.errands * crossing, entries, nearby),
    ]
    way_km = router.ways.length_m[router.is_used].sum() / 1000
    times = float(np.clip(way_km / _DISTRICT_KM, 1, _MOST_TIMES))
    # A driver's search spans the whole city, so there are no more of them, and each gives more.
    routes_each = round(_ROUTES_PER_SEARCH * (times if router.mode == "drive" else 1))
    searches = assumed.journeys * times / (2 * routes_each)
    limit_m = _LONGEST_CITY_WALK_M if router.mode == "walk" and times > 1 else np.inf
    travellers, parts = assumed.travellers(router), []
    for share, origins, goals in kinds:
        for is_return in (False, True) if share > 0 else ():
            count = int(np.ceil(share * searches))
            drawn = travellers.journeys(origins, goals, count, routes_each, limit_m, is_return)
            parts.append((share, drawn))
    return mixed(parts)


def _shares(
    router: Router, ends: TripEnds, trip_m: float, passing: float
) -> tuple[float, float, float]:
    """Find the shares of journeys that have two ends in the area, one, and none.

    They are those of straight trips, scattered evenly over a town that goes on beyond the area.
    """
    if not ends.entries.any():
        return 1.0, 0.0, 0.0
    hull = shapely.convex_hull(shapely.linestrings(router.head_xy)).buffer(1)
    chord_m = np.pi * hull.area / hull.length  # the mean, by Cauchy's formula
    to_edge_m = 0.6 * chord_m  # from a point inside, in a square or a disc
    # For each trip that starts inside:
    staying = to_edge_m / (to_edge_m + trip_m)
    entering = trip_m / chord_m
    counts = np.array([staying, 2 * (1 - staying), passing * max(entering - (1 - staying), 0)])
    # Where the edge is mostly sea or hill, far fewer ways cross it than their density implies.
    # Few then pass through or walk in, but drivers still come in by the roads that there are.
    expected = 2 * (ends.traffic @ router.ways.length_m) / chord_m
    openness = min(ends.entries.sum() / (_OPEN_EDGE * expected), 1.0)
    counts[1 if router.mode == "walk" else 2 :] *= openness
    within, crossing, through = (counts / counts.sum()).tolist()
    return within, crossing, through

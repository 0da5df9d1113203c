"""Where journeys begin and end: at buildings, stops and car parks, along streets, at the edge."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats
from ocpgeo.core.model.mapdata import Stops
from ocpgeo.core.model.scene import Scene, SolidKind
from ocpgeo.travel.routing import Router

_STOREY_M = 3.0
_FURTHEST_M = 200.0  # from a place to its way
# The floor area that sends as many journeys as each of these. A car park has its own, if drawn.
_STOPS_M2 = {
    "drive": {"stop": 0, "station_entrance": 2_000, "station": 20_000, "car_park": 2_000},
    "walk": {"stop": 4_000, "station_entrance": 30_000, "station": 150_000, "car_park": 2_000},
}
_MOST_AT_STOPS = 0.5  # against all other ends, so that a village's station does not outweigh it
_CELL_M, _NEIGHBOURHOOD_M = 100.0, 250.0
_UNMAPPED_M2_PER_M = 15.0  # of floor along a street that has no building mapped: two rows of houses
_MAPPED_WITHIN_M = 75.0
# How much of a way is lined with doors.
_FRONTAGE = {
    **dict.fromkeys(("primary", "secondary", "tertiary", "pedestrian"), 1.5),
    **dict.fromkeys(("residential", "living_street", "road"), 1.0),
    **dict.fromkeys(("trunk", "unclassified"), 0.5),
    **dict.fromkeys(("service", "driveway", "parking_aisle"), 0.25),
}
_PATH_FRONTAGE = 0.05
# The traffic that each class carries, against a residential street's 1.
_TRAFFIC = {
    "drive": {
        **{"motorway": 40, "trunk": 25, "primary": 16, "secondary": 10, "tertiary": 5},
        **{"motorway_link": 10, "trunk_link": 8, "primary_link": 5, "secondary_link": 4},
        **{"tertiary_link": 2, "unclassified": 1.5, "residential": 1, "road": 1},
    },
    "walk": {
        **{"pedestrian": 4, "primary": 3, "secondary": 3, "tertiary": 2, "trunk": 1.5},
        **dict.fromkeys(("residential", "unclassified", "living_street", "road"), 1),
        **dict.fromkeys(("footway", "sidewalk", "crossing", "steps"), 1),
    },
}
_OTHER_TRAFFIC = 0.2
_LIMITED_TRAFFIC = 0.2  # on a private way, against a public one of its class


@dataclass(frozen=True)
class Places:
    """What draws people within the area, whatever their mode."""

    buildings_xy: Floats
    floor_m2: Floats
    stops: Stops

    @classmethod
    def within(cls, outline: shapely.Geometry, scene: Scene, stops: Stops | None) -> "Places":
        buildings = scene.solids.of_kind(SolidKind.BUILDING, SolidKind.TRACED)
        xy = shapely.get_coordinates(shapely.centroid(buildings.geometry))
        height_m = buildings.top_m - np.maximum(buildings.bottom_m, scene.ground.at(xy))
        floor_m2 = shapely.area(buildings.geometry) * np.maximum(height_m / _STOREY_M, 1)
        if stops is None:
            stops = Stops(np.empty((0, 2)), np.empty(0, dtype=str), np.empty(0))
        is_inside = shapely.contains_xy(outline, *xy.T)
        stops = stops.only(shapely.contains_xy(outline, *stops.xy.T))
        return cls(xy[is_inside], floor_m2[is_inside], stops)


@dataclass(frozen=True)
class TripEnds:
    """Three kinds of end, each as a weight for every step."""

    places: Floats
    streets: Floats
    entries: Floats  # on the steps that lead in from the edge, whether or not they are lawful
    traffic: Floats  # per segment, in the units of `entries`


def can_stop(router: Router) -> Flags:
    """Mark the segments on which a journey can end: not motorways, bridges or tunnels."""
    is_slow = router.by_class(lambda name: not name.startswith("motorway")) > 0
    is_level = np.isin(router.ways.segments.level, ("ground", "passage"))
    is_fit = router.is_used & is_slow & is_level
    return is_fit if is_fit.any() else router.is_used


def trip_ends(router: Router, places: Places) -> TripEnds:
    """Weigh the ends of a mode that has at least one way."""
    ways, is_fit = router.ways, can_stop(router)
    frontage = router.by_class(lambda name: _FRONTAGE.get(name, _PATH_FRONTAGE))
    frontage_m = ways.length_m * frontage * is_fit

    to_building_m = KDTree(places.buildings_xy).query(
        router.middle_xy, distance_upper_bound=_MAPPED_WITHIN_M
    )[0]
    # Where buildings are missing, a close mesh of streets is the best sign of a busy place.
    unmapped_m2 = frontage_m * _bustle(router, frontage_m) * _UNMAPPED_M2_PER_M
    floor_m2 = np.isinf(to_building_m) * unmapped_m2
    floor_m2 += _at_nearest(router, is_fit, places.buildings_xy, places.floor_m2)

    stops = places.stops
    each_m2 = np.array([_STOPS_M2[router.mode][kind] for kind in stops.kind.tolist()], dtype=float)
    each_m2 = np.where((stops.kind == "car_park") & (stops.area_m2 > 0), stops.area_m2, each_m2)
    stops_m2 = _at_nearest(router, is_fit, stops.xy, each_m2)
    floor_m2 += stops_m2 * min(_MOST_AT_STOPS * floor_m2.sum() / (stops_m2.sum() or 1), 1)

    traffic = router.by_class(lambda name: _TRAFFIC[router.mode].get(name, _OTHER_TRAFFIC))
    traffic *= np.where(router.is_limited, _LIMITED_TRAFFIC, 1) * router.is_used
    if router.mode == "walk":  # walkers come from nearby, so few do where little is built
        traffic *= _bustle(router, floor_m2)
    entries = np.repeat(traffic, 2) * ways.is_entry[router.tail]
    return TripEnds(np.repeat(floor_m2, 2), np.repeat(frontage_m, 2), entries, traffic)


def _at_nearest(router: Router, is_fit: Flags, xy: Floats, weight: Floats) -> Floats:
    """Add up weights on the nearest fit segments."""
    away_m, nearest = KDTree(router.middle_xy[is_fit]).query(xy)
    segment = np.flatnonzero(is_fit)[nearest]
    return np.bincount(segment, weight * (away_m < _FURTHEST_M), len(is_fit)).astype(float)


def _bustle(router: Router, weight: Floats) -> Floats:
    """Find how dense a weight is around each segment, against its mean over the weight itself."""
    cell = tuple(((router.middle_xy - router.middle_xy.min(axis=0)) // _CELL_M).astype(int).T)
    total, has_ways = np.zeros((2, cell[0].max() + 1, cell[1].max() + 1))
    np.add.at(total, cell, weight)
    has_ways[cell] = 1  # so that the sea, and what is beyond the area, thin nothing out
    near, room = (
        ndimage.gaussian_filter(each, _NEIGHBOURHOOD_M / _CELL_M, mode="constant")[cell]
        for each in (total, has_ways)
    )
    density = near / room
    return density / np.average(density, weights=weight) if weight.any() else np.ones(len(weight))

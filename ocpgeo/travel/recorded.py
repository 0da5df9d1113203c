"""The demand that the user's tracks show."""

from collections.abc import Sequence

import numpy as np
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.tracks import Fixes
from ocpgeo.core.model.travel import Demand
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.travel.clipping import clipped
from ocpgeo.travel.demand import PLANNED, map_journeys
from ocpgeo.travel.matching import REACH_M, Matcher
from ocpgeo.travel.routing import Router
from ocpgeo.travel.samples import flows, joined, mixed
from ocpgeo.travel.trip_ends import Places

FEWEST_IN_A_FLOW = 5  # a flow of fewer trips could show where one person went
_ONE_MEASURED_IN = 3
_FEW_MEASURED = 100  # with which a share may be out by 10 points
# Journeys from the map weigh as this many trips, so that a plan does not hang on a few.
_MAP_WORTH_TRIPS, _MAP_SHARES = 25, (0.05, 0.25)
_MAP_JOURNEYS = 1_000
_MODE_WORDS = {"drive": "a road", "walk": "a way"}

Files = Sequence[tuple[str, Sequence[Fixes]]]  # each one's name, and its layers


def recorded_demand(
    router: Router, files: Files, outline: shapely.Geometry, places: Places
) -> Demand | None:
    """Match the trips, and split them into the two samples. None if no trip is of use."""
    matcher, parts, digests = Matcher(router), [], []
    for name, layers in files:
        sightings = [clipped(fixes, outline) for fixes in layers]
        found = [matcher.matched(each) for each in sightings]
        parts += [each.journeys for each in found]
        digests += [each.digest for each in found]
        inside = sum(len(np.unique(each.trip)) for each in sightings)
        matched = sum(len(each.journeys) for each in found)
        _tell_of_losses(name, sum(fixes.trips for fixes in layers), inside, matched, router.mode)
    trips = joined(parts)
    if not len(trips):
        return None
    _, first, rank = np.unique(np.concatenate(digests), return_index=True, return_inverse=True)
    is_measured = rank % _ONE_MEASURED_IN == 1
    planned, measured = trips.only(~is_measured), trips.only(is_measured)
    _warn_if_few(files, len(first), len(np.unique(rank[is_measured])))

    (estimated,) = map_journeys(router, places, PLANNED._replace(journeys=_MAP_JOURNEYS))
    blend = float(np.clip(_MAP_WORTH_TRIPS / (_MAP_WORTH_TRIPS + len(planned)), *_MAP_SHARES))
    segments = len(router.is_used)
    is_shown = flows(trips.only(first), segments) >= FEWEST_IN_A_FLOW
    return Demand(
        source="tracks",
        planned=mixed([(1 - blend, planned), (blend, estimated)]),
        measured=mixed([(1, measured)]),
        flow_share=is_shown * flows(trips, segments) / len(trips),
    )


def no_tracks_error(files: Files, mode: str) -> InputError:
    return InputError(
        f"No trip in {listed([name for name, _ in files])} could be matched to the ways. A trip "
        f"must pass through the area, with its fixes in order and within {REACH_M:.0f} m of "
        f"{_MODE_WORDS[mode]}. Check the coordinate system and the columns, and that the trips "
        f"belong under travel.tracks.{mode}."
    )


def _tell_of_losses(name: str, trips: int, inside: int, matched: int, mode: str) -> None:
    causes = {
        "not entering the area, or not moving": trips - inside,
        f"not following {_MODE_WORDS[mode]} on the map": inside - matched,
    }
    if matched < trips:
        told = " and ".join(f"{count:,} for {cause}" for cause, count in causes.items() if count)
        warn(f"{name}: used {matched:,} of {counted(trips, 'trip')}. Left out {told}.")


def _warn_if_few(files: Files, trips: int, measured: int) -> None:
    names = listed([name for name, _ in files])
    if not measured:
        warn(
            f"{names}: there is only one trip to plan on, and no other on which to measure a share "
            "of journeys. Give more trips."
        )
    elif measured < _FEW_MEASURED:
        warn(
            f"{names}: shares of journeys are measured on only {measured} of {trips} different "
            f"trips, so they are rough. About {_FEW_MEASURED * _ONE_MEASURED_IN} trips are needed "
            "for a share that is within 10 points."
        )

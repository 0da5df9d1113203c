"""Matching recorded trips to the ways, by a hidden Markov model.

As in Newson and Krumm's method, a fix's error is normal and a detour's length is exponential.
Both are scored in metres of detour.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, starts_of
from ocpgeo.core.model.tracks import changes
from ocpgeo.core.model.travel import Journeys
from ocpgeo.travel.clipping import Sightings
from ocpgeo.travel.routing import Router
from ocpgeo.travel.routing_kernels import Costs, Tree, Turns, empty_tree, likeliest_route

REACH_M = 50.0  # from a fix to its way
_NOISE_M, _USUAL_DETOUR_M = 10.0, 10.0
_EDGE_NOISE = 2.0  # times a fix's: the edge is crossed somewhere between two of them
_MISSED_ENTRY_M = 60.0  # the price of crossing the edge where no way does
_TURN_M, _TURNING_BACK = 5.0, 12.0  # the second is in turns
_UNLAWFUL_COST = 2.5  # the map may be wrong, or older than the trip
_DETOUR, _DETOUR_M = 2.0, 300.0  # no route between fixes is longer than these allow
_DETOUR_AT_A_JUMP = 1.1  # what happened there is known only if a way runs straight along it
_LEAST_MATCHED = 0.5  # of a trip's fixes


@dataclass(frozen=True)
class Matched:
    """Trips as journeys of weight 1. One that leaves the area and returns has a gap there."""

    journeys: Journeys
    digest: np.ndarray  # of each one's fixes, so that copies can be told


@dataclass(frozen=True)
class Matcher:
    router: Router

    @cached_property
    def _is_open(self) -> Flags:
        return self.router.ways.open_to(self.router.mode)

    @cached_property
    def _index(self) -> shapely.STRtree:
        return self.router.index_of(self._is_open)

    @cached_property
    def _turns(self) -> Turns:
        turns = self.router.turns(self._is_open, _TURNING_BACK)
        return turns._replace(cost_m=turns.cost_m * _TURN_M)

    @cached_property
    def _costs(self) -> Costs:
        length_m = self.router.ways.length_m
        step_m = np.repeat(length_m, 2) * np.where(self.router.is_lawful, 1, _UNLAWFUL_COST)
        return Costs(step_m, np.zeros(len(length_m), dtype=np.int32), np.ones(1))

    @cached_property
    def _tree(self) -> Tree:
        return empty_tree(self._turns)

    def matched(self, sightings: Sightings) -> Matched:
        """Match each trip, and leave out those that mostly lie off the ways."""
        routes, digests = [], []
        for trip in _runs(sightings.trip):
            own = sightings.only(trip)
            visits = [self._visit(own.only(visit)) for visit in _runs(own.visit)]
            if sum(fixes for _, fixes in visits) >= _LEAST_MATCHED * len(own):
                routes.append(np.array([s for steps, _ in visits for s in steps], dtype=np.int32))
                metres = np.round(own.xy).astype("<i8")
                digests.append(hashlib.blake2b(metres.tobytes(), digest_size=8).hexdigest())
        order = np.argsort(np.array(digests, dtype=str))  # so that the file's order does not matter
        routes = [routes[i] for i in order]
        starts = starts_of([len(route) for route in routes])
        steps = np.concatenate([np.empty(0, dtype=np.int32), *routes])
        journeys = Journeys(starts, steps, np.ones(len(routes)), np.full(len(routes), ""))
        return Matched(journeys, np.array(digests, dtype=str)[order])

    def _visit(self, visit: Sightings) -> tuple[list[int], int]:
        """Find the steps of one stay in the area, and count the fixes that they account for."""
        fix, steps, misfit_m = self._candidates(visit)
        near, counts = np.unique(fix, return_counts=True)
        if len(near) < 2:
            return [], 0
        apart_m = np.hypot(*np.diff(visit.xy[near], axis=0, prepend=visit.xy[:1]).T)
        longest_m = np.where(
            visit.after_jump[near],
            REACH_M + _DETOUR_AT_A_JUMP * apart_m,
            _DETOUR_M + _DETOUR * apart_m,
        )
        backwards, is_joined = likeliest_route(
            self._turns, self._costs, starts_of(counts), steps, misfit_m, longest_m, self._tree
        )
        return backwards[::-1], int((is_joined | np.roll(is_joined, -1)).sum())

    def _candidates(self, visit: Sightings) -> tuple[Ints, Ints, Floats]:
        """List the steps near each fix, and how badly each fits it."""
        ways = self.router.ways
        low, high = visit.xy - REACH_M, visit.xy + REACH_M
        fix, segment = self._index.query(shapely.box(*low.T, *high.T))
        offsets, from_start = (
            ways.offsets[segment],
            visit.xy[fix] - self.router.head_xy[1::2][segment],
        )
        along = (from_start * offsets).sum(axis=1) / np.maximum(ways.length_m[segment], 1e-9) ** 2
        away_m = np.hypot(*(from_start - along.clip(0, 1)[:, None] * offsets).T)
        near = np.flatnonzero(away_m <= REACH_M).repeat(2)
        fix, away_m, steps = fix[near], away_m[near], 2 * segment[near] + np.arange(len(near)) % 2

        is_on_edge = visit.is_on_edge[fix]
        noise_m = _NOISE_M * np.where(is_on_edge, _EDGE_NOISE, 1)
        misfit_m = _USUAL_DETOUR_M * (away_m / noise_m) ** 2 / 2
        at_edge = self.router.tail[np.where(fix == 0, steps, steps ^ 1)]
        misfit_m += _MISSED_ENTRY_M * (is_on_edge & ~ways.is_entry[at_edge])
        # The search prices only the steps after the first.
        misfit_m += self._costs.step_m[steps] * (fix == fix[:1])
        return fix, steps.astype(np.int32), misfit_m


def _runs(keys: Ints) -> list[slice]:
    firsts = np.flatnonzero(changes([keys])).tolist()
    return [slice(start, stop) for start, stop in pairwise([*firsts, len(keys)])]

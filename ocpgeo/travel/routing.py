"""The routes that travellers take: the rules that they obey, and the ways in which they choose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints, batches, ranks_within, starts_of
from ocpgeo.core.model.speeds import usual_speed_kph
from ocpgeo.core.model.travel import Journeys, Ways
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.travel.routing_kernels import Costs, Goals, Turns, empty_tree, routes_from
from ocpgeo.travel.samples import mixed

_NEVER_USED = ("construction", "raceway")
_MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "pedestrian")
_WALKING_EFFORT = {"steps": 1.5, "cycleway": 1.2, "track": 1.2, "service": 1.1, "trunk": 1.2}
_TOWN_SPEED_KPH = 40.0  # at which a metre costs a metre
_MOST_ABOVE_USUAL = 1.2  # a side street is slow whatever its limit
_ON_BUSINESS_COST = 10.0  # of a private way, which is thus taken only to get to somewhere on it
_STRETCH_M = 200.0  # a traveller likes or dislikes this much of a street at a time
_WHIMS = 1 << 14
_SEARCHES_AT_ONCE = 16


class Habit(NamedTuple):
    """One way of choosing a route."""

    haste: float  # 1 counts time or effort, and 0 only distance
    turn_m: float  # the detour that is worth making to save a right-angled turn
    side_street_cost: float  # against a main road's 1
    whim: float  # the standard deviation of the logarithm of each stretch's cost


@dataclass(frozen=True)
class Router:
    """The ways as one mode uses them. Steps are numbered as in `Journeys`."""

    ways: Ways
    mode: str

    def by_class(self, value_of: Callable[[str], float]) -> Floats:
        """Give each segment the value of its class."""
        names, of_segment = self._classes
        return np.array([value_of(name) for name in names.tolist()], dtype=float)[of_segment]

    @cached_property
    def _classes(self) -> tuple[np.ndarray, Ints]:
        return np.unique(self.ways.segments.road_class, return_inverse=True)

    @cached_property
    def is_lawful(self) -> Flags:
        """Per step."""
        segments = self.ways.segments
        is_built = self.by_class(lambda name: name not in _NEVER_USED) > 0
        if self.mode == "walk":
            return np.repeat(is_built & segments.is_walked, 2)
        with_the_flow = np.column_stack([segments.flow >= 0, segments.flow <= 0])
        return np.asarray((with_the_flow & (is_built & segments.is_driven)[:, None]).ravel())

    @cached_property
    def is_used(self) -> Flags:
        """Per segment."""
        return self.is_lawful[::2] | self.is_lawful[1::2]

    @property
    def is_limited(self) -> Flags:
        segments = self.ways.segments
        return segments.limits_driving if self.mode == "drive" else segments.limits_walking

    @cached_property
    def tail(self) -> Ints:
        """The node at which each step starts."""
        return self.ways.segments.ends.ravel()

    @cached_property
    def head_xy(self) -> Floats:
        return np.ascontiguousarray(self.ways.xy[against(self.tail)])

    @cached_property
    def middle_xy(self) -> Floats:
        return (self.head_xy[::2] + self.head_xy[1::2]) / 2

    def index_of(self, is_wanted: Flags) -> shapely.STRtree:
        """Index some of the segments, under their own numbers."""
        lines = self.ways.lines.copy()
        lines[~is_wanted] = None
        return shapely.STRtree(lines)

    def turns(self, is_open: Flags, turning_back: float | None = None) -> Turns:
        """List the turns between open segments. A right angle at a junction costs 1."""
        steps = np.flatnonzero(np.repeat(is_open, 2))
        leaving = steps[np.argsort(self.tail[steps], kind="stable")]
        degree = np.bincount(self.tail[steps], minlength=len(self.ways.xy))
        node = self.tail[steps ^ 1]
        of, rank = ranks_within(degree[node])
        step, node = steps[of], node[of]
        onto = leaving[starts_of(degree)[node] + rank]
        is_barred = self.ways.stops_traffic[node] & (self.mode == "drive")
        keep = np.where(onto == step ^ 1, turning_back is not None, ~is_barred)
        step, onto, node = step[keep], onto[keep], node[keep]

        east, north = (self.head_xy - self.ways.xy[self.tail]).T
        heading = np.arctan2(north, east)
        cost = (1 - np.cos(heading[onto] - heading[step])) * (degree[node] > 2)
        cost[onto == step ^ 1] = turning_back or 0
        counts, ways_in = (np.bincount(each, minlength=len(self.tail)) for each in (step, onto))
        return Turns(starts_of(counts), onto.astype(np.int32), cost, ways_in == 1)

    @cached_property
    def _lawful_turns(self) -> Turns:
        return self.turns(self.is_used)

    @cached_property
    def _slowness(self) -> Floats:
        if self.mode == "walk":
            return self.by_class(lambda name: _WALKING_EFFORT.get(name, 1.0))
        most_kph = _MOST_ABOVE_USUAL * self.by_class(usual_speed_kph)
        return _TOWN_SPEED_KPH / np.minimum(self.ways.segments.speed_kph, most_kph)

    @cached_property
    def _stretch(self) -> Ints:
        """Give one arbitrary number to the segments of one class, heading and neighbourhood."""
        column, row = (self.middle_xy // _STRETCH_M).astype(np.int64).T
        east, north = self.ways.offsets.T
        heading = np.round(np.arctan2(north, east) / (np.pi / 4)).astype(np.int64) % 4
        kind = 4 * self._classes[1] + heading
        return np.asarray((column * 7919 + row * 104_729 + kind * 613) % _WHIMS, dtype=np.int32)

    def _step_costs_m(self, habit: Habit) -> Floats:
        is_main = self.by_class(lambda name: name.removesuffix("_link") in _MAIN_CLASSES) > 0
        cost_m = self.ways.length_m * self._slowness**habit.haste
        cost_m *= np.where(is_main, 1, habit.side_street_cost)
        cost_m *= np.where(self.is_limited, _ON_BUSINESS_COST, 1)
        return np.where(self.is_lawful, np.repeat(cost_m, 2), np.inf)

    def travellers(self, habits: Sequence[Habit], random: np.random.Generator) -> "Travellers":
        plain = self._lawful_turns
        turns = [plain._replace(cost_m=plain.cost_m * habit.turn_m) for habit in habits]
        normal = random.standard_normal(2 * _WHIMS)
        costs = [
            Costs(self._step_costs_m(habit), self._stretch, np.exp(habit.whim * normal))
            for habit in habits
        ]
        return Travellers(self, list(zip(turns, costs, strict=True)), random)


@dataclass(frozen=True)
class Travellers:
    """People of several habits, whose journeys can be drawn."""

    router: Router
    habits: list[tuple[Turns, Costs]]
    random: np.random.Generator

    def journeys(
        self,
        origins: Floats,
        goals: Goals,
        searches: int,
        routes_each: int,
        limit_m: float = np.inf,
        is_return: bool = False,
    ) -> Journeys:
        """Draw journeys from steps, in proportion to `origins`; or, as returns, to those steps.

        An origin from which little can be reached, such as a scrap of path, sends fewer.
        """
        is_lawful = against(self.router.is_lawful) if is_return else self.router.is_lawful
        origins = origins * is_lawful
        if not origins.any() or not goals.pull.any():
            return mixed([])
        habits = [
            (turns, costs._replace(step_m=against(costs.step_m)) if is_return else costs)
            for turns, costs in self.habits
        ]
        running = np.cumsum(origins)
        firsts = np.searchsorted(running, self._evenly(searches) * running[-1], side="right")
        habit_of = (self.random.integers(len(habits)) + np.arange(searches)) % len(habits)
        whims_from = self.random.integers(_WHIMS, size=searches)
        draws = [self._evenly(routes_each) for _ in range(searches)]
        geometry = self.router.ways.length_m, self.router.head_xy

        def search(some: slice) -> list[tuple[Ints, Ints, float]]:
            tree, found = empty_tree(habits[0][0]), []
            for i in range(searches)[some]:
                (turns, costs), step = habits[habit_of[i]], firsts[i]
                own = Costs(costs.step_m, costs.stretch, costs.whims[whims_from[i] :])
                sources = np.array([step, step ^ 1][: 2 if origins[step ^ 1] else 1], np.int32)
                found.append(
                    routes_from(turns, own, sources, limit_m, goals, *geometry, draws[i], tree)
                )
            return found

        done = parallel_map(search, batches(searches, _SEARCHES_AT_ONCE), batch=1)
        found = [each for batch in done for each in batch]
        steps, counts = (np.concatenate([each[n] for each in found]) for n in (0, 1))
        weight = np.repeat(np.sqrt([pull for *_, pull in found]), [len(each[1]) for each in found])
        if is_return:
            steps, counts, weight = steps[::-1] ^ 1, counts[::-1], weight[::-1]
        return Journeys(starts_of(counts), steps, weight, np.full(len(weight), ""))

    def _evenly(self, count: int) -> Floats:
        """Draw one number from each equal part of 0 to 1, which evens out a small sample."""
        return (np.arange(count) + self.random.random(count)) / count


def against(per_step: np.ndarray) -> np.ndarray:
    """Give each step the value of the step that goes the other way."""
    return per_step.reshape(-1, 2)[:, ::-1].ravel()

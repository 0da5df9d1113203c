"""How a search shares out its effort."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class SearchEffort:
    """The effort of each step of a search, as a share of the plan's `solver.effort`."""

    # A full cover's first round gets this work, and each later one twice that of the one before.
    work_per_point: float = 25_000
    work_per_nonzero: float = 100
    least_work: float = 1e8
    first_round: float = 0.1  # the effort that pays for all of it
    second_round: float = 1.0  # and each doubling of the effort pays for one more
    # The second round closes under half of the gap, and takes as long as the first. So where
    # the effort only just pays for it, a large plan with a gap below this does without.
    least_gap: float = 0.035
    narrow: float = 0.3  # of a round's work, for each solve among its sites alone
    most_narrow_solves: int = 5
    gaps_per_camera: float = 0.1  # with no more, those solves are not needed
    final: float = 0.4  # likewise, for the solve on every target
    shifted: float = 0.35  # the solve on every target, when only the prices have changed
    bound_work: float = 1e9  # enough for a small plan's bound to converge
    repair: float = 0.15  # dropping idle cameras from a plan, or adding a few to it
    # A budget's search gets this work. Six times as much sees about 0.1% more on a campus.
    budget_work: float = 3e8
    budget_work_per_nonzero: float = 650
    cost_of_budget: float = 0.25  # bounding the cost of a plan that leaves budget unspent
    after_interrupt: float = 0.01  # times the usual, so that Ctrl-C ends with a whole plan
    neighbour_sites: int = 2  # offered beside each site in use, so that a pole can shift
    shift_sites: int = 5  # likewise, when only the prices have changed
    sites_per_gap: int = 2  # offered for each unseen target; backup needs two
    unsampled_rest: int = 2000  # so few targets, left over by given cameras, need no sample
    revision: float = 0.3  # planning the surroundings of an edit again
    quick: float = 0.1  # the fresh plan that bounds the revision of a budget or a share
    bound_of_revision: float = 0.03  # which is made while the user waits
    worst_loss: float = 0.05  # of a revision against a fresh plan, beyond which it is dropped

    def for_a_tile(self) -> "SearchEffort":
        """Search less, since a city's time is the sum of its tiles'."""
        work = self.work_per_nonzero / 2
        return replace(self, work_per_nonzero=work, most_narrow_solves=3, gaps_per_camera=0.5)

    def rounds(self, effort: float) -> list[float]:
        """List each round's multiple of the work. More effort only adds to the list."""
        later = max(math.floor(math.log2(effort / self.second_round)) + 1, 0)
        return [min(effort / self.first_round, 1.0), *(2.0**k for k in range(1, later + 1))]

    def is_worth_a_round(self, effort: float, gap: float) -> bool:
        return effort > self.second_round or gap >= self.least_gap

    def work(self, points: int, nonzeros: int) -> float:
        wanted = self.work_per_point * points + self.work_per_nonzero * nonzeros
        return max(wanted, self.least_work)

    def work_of_budget(self, nonzeros: int) -> float:
        return self.budget_work + self.budget_work_per_nonzero * nonzeros


@dataclass(frozen=True)
class SampleLimits:
    """The sizes of matrix, in non-zeros, beyond which a sample is made coarser."""

    most_nonzeros: float = 22e6  # about 1 GB in the engine
    per_point: float = 700
    per_bounded_point: float = 250
    city_nonzeros: float = 200e6  # a bound then gains more from wider tiles than from points
    few_nonzeros: float = 500_000  # cheap to bound, and often proven


@dataclass(frozen=True)
class TileEffort:
    """When a plan is cut into tiles, and what each tile gets."""

    untiled_samples: int = 50_000  # up to this many, the whole matrix fits in about 1 GB
    tile_m: float = 1000.0
    # Seams cost a full cover and its bound, so their tiles grow while the matrices stay small.
    widest_m: float = 4000.0
    nonzeros: float = 9e6
    least_bounded_tiles: int = 2
    least_tiles: int = 24  # of a plan, so that each wave has work for several cores
    ranges_per_tile: float = 4.5  # a margin and a range on each side keep a wave's tiles apart
    full_effort_street_m: float = 80_000  # a longer network spreads this much effort
    least_share: float = 0.1  # of a district's effort, which is one round
    tangents: float = 1.0  # times a tile's effort

    def share(self, street_m: float) -> float:
        """Work out what each tile gets of a district's effort, in a plan of this much street."""
        return min(max(self.full_effort_street_m / max(street_m, 1), self.least_share), 1.0)


@dataclass(frozen=True)
class CableEffort:
    """How often a plan is made again with the cost of its cable.

    Each turn names the trunk that counts as laid, by the fewest sites that its runs feed. With
    None, every site pays its share of every run.
    """

    pricings: tuple[int | None, ...] = (2, None)
    city_pricings: tuple[int | None, ...] = (2,)
    replan: float = 0.5  # of the plan's effort, for each of those
    trunks: tuple[int, ...] = (1, 2, 4)  # in turn, under a budget
    step: float = 0.04
    most_steps: int = 18
    worth_going_on: float = 1.005  # a gain in the weight seen
    budget_tries: int = 4
    worth_growing: float = 0.01  # of a budget, that a revision has left
    undercut_nonzeros: float = 12e6  # over all the solves that try to move a small plan's sites
    most_undercuts: int = 30
    city_mounts: int = 6000


CABLE = CableEffort()
EFFORT = SearchEffort()
SAMPLES = SampleLimits()
TILES = TileEffort()

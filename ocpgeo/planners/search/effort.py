"""How a search shares out its effort."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class SearchEffort:
    """The effort of each step of a search, as a share of the plan's `solver.effort`."""

    # A full cover's first round gets this work, and each later one twice that of the one before.
    work_per_point: float = 12_000
    work_per_nonzero: float = 50
    least_work: float = 1e8
    first_round: float = 0.1  # the effort that pays for all of it
    # Each doubling of this effort pays for one more. A second round saves under 1%, and takes
    # longer than the first. So where the effort only just pays for it, a large plan does without.
    second_round: float = 1.0
    of_sample: float = 0.1  # of a round's work, for a cover that only shows which rows are missed
    sketch_rounds: int = 10  # of a relaxation that only shows the good sites and poses
    bound_rounds: int = 24  # of one that gives the bound as well
    bound_rounds_of_whole: int = 16  # on every row, where the search waits for it
    proof_work: float = 3e8  # on a small matrix, it goes on for this long
    favoured_cameras: float = 0.2  # a pole with less in the relaxation is not offered again
    shifted: float = 0.35  # the solve on every target, when only the prices have changed
    bound_work: float = 1e9  # enough for a small plan's bound to converge
    repair: float = 0.15  # dropping idle cameras from a plan, or adding a few to it
    # A budget's search gets this work. Six times as much sees about 0.1% more on a campus.
    budget_work: float = 3e8
    budget_work_per_nonzero: float = 650
    cost_of_budget: float = 0.25  # bounding the cost of a plan that leaves budget unspent
    after_interrupt: float = 0.01  # times the usual, so that Ctrl-C ends with a whole plan
    shift_sites: int = 5  # offered beside each site in use, when only the prices have changed
    sites_per_gap: int = 2  # offered for each unseen target; backup needs two
    unsampled_rest: int = 2000  # so few targets, left over by given cameras, need no sample
    revision: float = 0.3  # planning the surroundings of an edit again
    quick: float = 0.1  # the fresh plan that bounds the revision of a budget or a share
    bound_of_revision: float = 0.03  # which is made while the user waits
    worst_loss: float = 0.05  # of a revision against a fresh plan, beyond which it is dropped

    def rounds(self, effort: float) -> list[float]:
        """List each round's multiple of the work. More effort only adds to the list."""
        later = max(math.floor(math.log2(effort / self.second_round)) + 1, 0)
        return [min(effort / self.first_round, 1.0), *(2.0**k for k in range(1, later + 1))]

    def cutting_rounds(self, rounds: int) -> int:
        return rounds // 2 + 4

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
    whole_nonzeros: float = 6e6  # up to this size, a full cover needs no sample
    whole_points: int = 100_000  # more than these are not even measured
    few_nonzeros: float = 500_000  # cheap to bound, and often proven


@dataclass(frozen=True)
class TileEffort:
    """When a plan is cut into tiles, and what each tile gets."""

    untiled_samples: int = 50_000  # up to this many, the whole matrix fits in about 1 GB
    tile_m: float = 1000.0
    # Seams cost a full cover and its bound, so its tiles are as large as memory allows. A
    # tile's shares of these two amounts add up to one at most, and its time goes with that sum.
    nonzeros: float = 14e6
    points: int = 400_000
    least_probed_mounts: int = 500  # that tell where the non-zeros lie
    widest_probe: int = 100  # at least one mount in so many
    ranges_per_tile: float = 4.5  # a narrower tile would be mostly margin
    seam_ranges: float = 1.5  # the depth to which a tile's cameras are chosen again
    rounds_of_bound: int = 24
    coarse_share: float = 1 / 3  # a sample with fewer of the points needs those that it misses
    full_effort_street_m: float = 80_000  # a longer network spreads this much effort
    least_share: float = 0.1  # of a district's effort
    tangents: float = 1.0  # times a tile's effort

    def bound_rounds(self, effort: float) -> int:
        """Count the rounds of a tile's relaxation. The first ones gain the most."""
        return round(self.rounds_of_bound * effort**0.08)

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

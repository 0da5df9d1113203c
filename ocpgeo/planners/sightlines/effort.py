"""How a sightline plan shares out its effort."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SightlineEffort:
    """Efforts are shares of the plan's `solver.effort`."""

    # One solve on the sample for each. The early ones only find the points that it misses.
    sample_rounds: tuple[float, ...] = (0.1, 0.1, 0.3)
    # Further rounds, on the sites in use alone. With a street's width, they leave few gaps for the
    # final solve, which can then do with few sites.
    narrow_rounds: tuple[float, ...] = (0.15, 0.15, 0.15)
    final: float = 0.35  # the solve on every target, among few sites
    repair: float = 0.15  # dropping idle cameras from a plan, or adding a few to it
    cost_of_budget: float = 0.25  # bounding the cost of a plan that leaves budget unspent
    after_interrupt: float = 0.01  # times the usual, so that Ctrl-C ends with a whole plan
    bound_after_interrupt: float = 0.03
    thorough_from: float = 0.3  # a `solver.effort` below this pays for one round only
    neighbour_sites: int = 2  # offered beside each site in use, so that a pole can shift
    shift_sites: int = 5  # likewise, when only the prices have changed
    sites_per_gap: int = 2  # offered for each unseen target; backup needs two
    unsampled_rest: int = 2000  # so few targets, left over by given cameras, need no sample
    revision: float = 0.3  # planning the surroundings of an edit again
    quick: float = 0.1  # the fresh plan that bounds the revision of a budget or a share
    bound_of_revision: float = 0.03  # which is made while the user waits


@dataclass(frozen=True)
class TileEffort:
    """When a plan is cut into tiles, and what each tile gets."""

    untiled_samples: int = 50_000  # up to this many, the whole matrix fits in about 1 GB
    tile_m: float = 1000.0
    ranges_per_tile: float = 4.5  # a margin and a range on each side keep a wave's tiles apart
    full_effort_street_m: float = 80_000  # a longer network spreads this much effort
    least_share: float = 0.05  # of a district's effort; less leaves a tile at its greedy cover
    bound: float = 2.0  # times a tile's effort, since one thread does all of this work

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
    city_mounts: int = 6000


CABLE = CableEffort()
EFFORT = SightlineEffort()
TILES = TileEffort()

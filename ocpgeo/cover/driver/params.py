"""How much work a call gets, and how a component spends it.

Work is counted in non-zeros visited, never in seconds, so that results repeat on any machine. A
core does about 300 million a second. Changing any of these values changes the solutions found.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class EffortParams:
    """The work of one call at effort 1, and the sizes at which it takes another route.

    Attributes
    ----------
    work_per_nonzero, work_per_row, least_work
        A search gets the largest of these three amounts. Graphs have many rows for their non-zeros.
    ceiling_work, ceiling_work_per_nonzero
        It gets no more than their sum, so that large problems end in a reasonable time.
    tiny_nonzeros, tiny_work
        Up to this size the solver goes first, with this work. It proves most such problems before
        the compiled kernels could be loaded.
    wind_up_s_per_nonzero
        Seconds kept back from the reductions to finish their step and find a first cover, as
        measured on the largest rooms.
    greedy_to_best
        A full cover rarely costs less than this share of a greedy one, so a smaller budget does
        not try for one.
    full_cover_time_share
        A budget that does try gives the attempt this share of the time.
    bound_apart_nonzeros
        Above this size, a problem with shared sites gets its bound from a pass of its own. The
        ceiling on the search's work would leave too little for the relaxation.
    bound_work_per_nonzero, bound_time_share
        That pass's work, which has no ceiling, and the share of a time limit kept for it.
    searched_whole_nonzeros
        Above this size, a problem that wants no bound is not split. Proving its small components
        would use up the work of the large ones.
    least_reduction
        Its reductions end when a pass removes less than this share, since each pass copies it.
    least_bound_rounds, least_bound_work_per_row
        What a bound with no search gets at effort 1, at the least. Its early rounds prove little,
        so both go with the fourth root of the effort.
    """

    work_per_nonzero: float = 8_000
    work_per_row: float = 300_000
    least_work: float = 1e9
    ceiling_work: float = 6e9
    ceiling_work_per_nonzero: float = 500
    tiny_nonzeros: int = 2_500
    tiny_work: float = 1.5e8
    wind_up_s_per_nonzero: float = 3e-8
    greedy_to_best: float = 0.7
    full_cover_time_share: float = 0.5
    bound_apart_nonzeros: int = 1_500_000
    bound_work_per_nonzero: float = 2_700
    bound_time_share: float = 1 / 3
    searched_whole_nonzeros: int = 90_000
    least_reduction: float = 0.15
    least_bound_rounds: int = 30
    least_bound_work_per_row: float = 100_000

    def work(self, rows: int, nonzeros: int) -> float:
        """Return the work at effort 1 for a subproblem of this size."""
        wanted = max(self.work_per_nonzero * nonzeros, self.work_per_row * rows, self.least_work)
        return min(wanted, self.ceiling_work + self.ceiling_work_per_nonzero * nonzeros)


@dataclass(frozen=True)
class RoundParams:
    """The length of a component's rounds, and the heuristics' turns. Work is per lane.

    Attributes
    ----------
    first_work, most_work
        Rounds start short, so that easy components end at once, and double up to about a second.
    least_rounds
        No round takes more than the allowance over this, so that every method gets turns.
    least_span_rounds
        Local searches run for at least this many full rounds before they restart.
    relaxation_parts
        The relaxation gets at most one part in this many of the allowance.
    relaxed_anyway_nonzeros
        Up to this size the relaxation runs even if no bound is wanted, as a proof saves work.
    fixing_tolerance
        The share of the best value allowed for rounding when reduced costs rule columns out.
    least_neighbourhoods
        Neighbourhood search needs a solution larger than this many neighbourhoods.
    neighbourhood_wait_per_nonzero
        With sites, it waits for this much work. Until then, local search gains more for its time.
    neighbourhood_overhead, neighbourhood_work_per_line
        A neighbourhood is charged this multiple of its search's work, and this much for each row
        and column of the component, from which it must be cut.
    """

    first_work: float = 5e6
    most_work: float = 3e8
    least_rounds: int = 12
    least_span_rounds: int = 4
    relaxation_parts: int = 3
    relaxed_anyway_nonzeros: int = 90_000
    fixing_tolerance: float = 1e-7
    least_neighbourhoods: int = 2
    neighbourhood_wait_per_nonzero: float = 250
    neighbourhood_overhead: float = 1.3
    neighbourhood_work_per_line: float = 50


@dataclass(frozen=True)
class MipParams:
    """When the solver gets a turn at a component, and how long the turn is.

    Attributes
    ----------
    wait_work_per_nonzero, wait_parts
        The first turn waits for this much work, or for one part in this many of the allowance if
        that is less. By then a good solution lets reduced costs rule out many columns.
    usual_work, least_share, allowance_parts
        A first turn gets the usual work, but no more than one part in `allowance_parts` of the
        allowance, and no less than `least_share` of the usual.
    spent_parts
        A later turn grows to one part in this many of the work spent so far.
    backoff
        After a turn, the next waits until the work spent has grown by this factor.
    usual_nonzeros
        The most non-zeros for a turn of the usual work. The solver's time grows steeply with size,
        so this grows only with the square root of the work.
    work_per_row_squared
        A turn must afford this much, as `solve_mip` charges for the square of the rows.
    last_resort_work
        After this much work without a valid solution, the solver gets a turn at any size.
    """

    wait_work_per_nonzero: float = 2e3
    wait_parts: int = 4
    usual_work: float = 5e8
    least_share: float = 0.25
    allowance_parts: int = 3
    spent_parts: int = 4
    backoff: float = 3
    usual_nonzeros: int = 30_000
    work_per_row_squared: float = 10
    last_resort_work: float = 1e8

    def first_turn(self, allowance: float, nonzeros: int) -> float:
        """Return the work that must be spent before the first turn."""
        return min(allowance / self.wait_parts, self.wait_work_per_nonzero * nonzeros)

    def turn_work(self, allowance: float, spent: float) -> float:
        """Return the work of a turn that starts now."""
        first = max(allowance / self.allowance_parts, self.least_share * self.usual_work)
        return max(spent / self.spent_parts, min(first, self.usual_work))

    def fits(self, rows: int, nonzeros: int, work: float) -> bool:
        """Test whether a subproblem of this size is worth a turn of this work."""
        most = self.usual_nonzeros * max(work / self.usual_work, self.least_share) ** 0.5
        return nonzeros <= most and self.work_per_row_squared * rows**2 <= work


@dataclass(frozen=True)
class CoreParams:
    """The turns of a search among few columns.

    Attributes
    ----------
    region_columns
        The most chosen columns in a region.
    usual_turns
        At effort 1. The first gain the most, so they go with the square root of the effort.
    work_per_chosen_column, work_per_nonzero
        A turn gets the sum of these.
    """

    region_columns: int = 120
    usual_turns: int = 12
    work_per_chosen_column: float = 3e4
    work_per_nonzero: float = 60

    def turns(self, effort: float) -> int:
        return math.ceil(self.usual_turns * math.sqrt(effort))

    def work(self, chosen: int, nonzeros: int) -> float:
        return self.work_per_chosen_column * chosen + self.work_per_nonzero * nonzeros


EFFORT, ROUNDS, MIP, CORE = EffortParams(), RoundParams(), MipParams(), CoreParams()

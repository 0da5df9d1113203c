"""The state of a local search, and the two changes to it: flipping a column, raising a penalty.

Each row has a penalty for being uncovered, and lists the chosen columns that see it. These
invariants hold after every change:

- `sites_seeing` counts the different sites in a row's list. The row is in `uncovered` exactly when
  that is below its demand.
- `shortfall` counts a row's penalty for the last site that it lacks, and the partial credit for
  each other one.
- A chosen column's `loss` is the rise in `shortfall` if it alone were removed, and an open site's
  `site_loss` the rise if it were closed. Both are 0 for the others.
- A row's owner is the chosen column that sees it, if there is only one and the row is covered. Its
  site owner is the last site that sees it, if its demand is met with none to spare.

Nothing is kept for unchosen columns, so a flip costs only the length of one column. A *simple*
subproblem has free sites and demands of 1; it keeps no `sites_seeing`, `site_loss` or `site_owner`.

In the kernels, `a` is the subproblem's `Arrays`.
"""

from typing import NamedTuple

import numpy as np

from ocpgeo.cover.base.kernel import as_int, inline, inner
from ocpgeo.cover.base.subproblem import Arrays

# A row that no single column or site keeps covered gets a dummy owner, numbered from the count of
# columns or sites. Rows with cover to spare are spread over several, so that adding up their
# penalties does not queue on one address.
UNCOVERED, SPARE, SPARE_OWNERS = 0, 1, 8

# A row's owner and penalty share one int64, so that a scan reads one word per row. The owner has
# the low 32 bits, which hold any int32 column and the dummies. That leaves the penalty below 2^31.
# Annealing scales all penalties to a sum of 2^30. Row weighting would have to raise one row 2^27
# times to pass the limit, which no kernel checks.
OWNER_BITS = 32

TALLY = np.dtype(
    [
        ("step", np.int64),
        ("random", np.uint64),  # the generator's state
        ("stamp", np.int64),  # of the latest scan
        ("chosen", np.int64),  # this and the next three: the lengths in use of the lists so named
        ("uncovered", np.int64),
        ("changes", np.int64),
        ("watched", np.int64),
        ("watch_work", np.int64),  # spent on the watch list since it was last drawn up
        ("best_size", np.int64),
        ("work", np.int64),
        ("shortfall", np.int64),  # the penalty at stake, summed over every site that a row lacks
        ("cost", np.float64),
        ("missed", np.float64),  # true weight of the uncovered rows
        ("limit", np.float64),  # cost that the search stays within
        ("best", np.float64),  # the value of the best solution so far
        ("rate", np.float64),  # penalty that one unit of cost is worth
        ("next_rate", np.float64),  # a running mean, which becomes the rate with each watch list
        ("partial_credit", np.float64),  # share of a penalty that each site but the last earns
        ("simple", np.bool_),  # sites are free, and one is enough for every row
    ],
    align=True,
)


class SearchState(NamedTuple):
    """The state of a local search, by row, column and site. `tally` is one record of `TALLY`."""

    tally: np.ndarray
    penalty: np.ndarray  # per row
    seen_by: np.ndarray  # chosen columns, sorted, laid out as the matrix by rows; if simple, XORed
    seen_by_count: np.ndarray
    sites_seeing: np.ndarray
    owner: np.ndarray  # penalty at stake << OWNER_BITS | column
    site_owner: np.ndarray
    uncovered: np.ndarray  # the list of uncovered rows, in no order
    uncovered_place: np.ndarray
    row_mark: np.ndarray  # working space
    chosen: np.ndarray  # the list of chosen columns, in no order
    place: np.ndarray  # per column: its place in `chosen`, or -1
    loss: np.ndarray
    tabu_until: np.ndarray  # the step from which a column may change again
    watched: np.ndarray  # columns that are weak, or whose loss has changed lately
    is_watched: np.ndarray
    site_used: np.ndarray  # per site: how many of its columns are chosen
    site_loss: np.ndarray
    site_saving: np.ndarray  # the cost of the site and of its chosen columns
    site_tabu_until: np.ndarray
    changes: np.ndarray  # columns flipped in this step
    best: np.ndarray  # the columns of the best solution


def empty_state(a: Arrays, penalty: np.ndarray, partial_credit: float, seed: int) -> SearchState:
    """Make the state in which no column is chosen."""
    rows, columns, sites = len(a.demand), len(a.cost), len(a.site_cost)
    tally = np.zeros(1, dtype=TALLY)
    tally["random"], tally["uncovered"] = seed, rows
    tally["partial_credit"] = partial_credit
    at_stake = np.where(a.demand > 1, (penalty * partial_credit).astype(np.int64), penalty)
    tally["shortfall"] = penalty.sum() + at_stake @ (a.demand - 1)
    tally["missed"] = a.weight.sum()
    tally["limit"] = tally["best"] = np.inf
    tally["simple"] = simple = not a.site_cost.any() and (a.demand == 1).all()
    return SearchState(
        tally=tally,
        penalty=penalty,
        seen_by=np.zeros(rows if simple else len(a.row_cols), dtype=np.uint32),
        seen_by_count=np.zeros(rows, dtype=np.uint32),
        sites_seeing=np.zeros(rows, dtype=np.int32),
        owner=at_stake << OWNER_BITS | (columns + UNCOVERED),
        site_owner=np.full(rows, sites + UNCOVERED, dtype=np.uint32),
        uncovered=np.arange(rows, dtype=np.uint32),
        uncovered_place=np.arange(rows, dtype=np.uint32),
        row_mark=np.zeros(rows, dtype=np.int64),
        chosen=np.zeros(columns, dtype=np.uint32),
        place=np.full(columns, -1, dtype=np.int32),
        loss=np.zeros(columns, dtype=np.int64),
        tabu_until=np.zeros(columns, dtype=np.int64),
        watched=np.zeros(columns, dtype=np.uint32),
        is_watched=np.zeros(columns, dtype=np.bool_),
        site_used=np.zeros(sites, dtype=np.int32),
        site_loss=np.zeros(sites, dtype=np.int64),
        site_saving=a.site_cost.copy(),
        site_tabu_until=np.zeros(sites, dtype=np.int64),
        changes=np.zeros(3 * columns, dtype=np.uint32),
        best=np.zeros(columns, dtype=np.uint32),
    )


@inline
def random_below(tally: np.ndarray, bound: int) -> int:
    """Draw a whole number from 0 to below `bound`, by a linear congruential generator.

    The top 31 bits are multiplied by `bound`, which must be below 2^32 for that to fit an int64.
    """
    tally = tally[0]
    tally["random"] = tally["random"] * np.uint64(6364136223846793005) + np.uint64(
        1442695040888963407
    )
    return (as_int(tally["random"] >> np.uint64(33)) * bound) >> 31


@inline
def watch(state: SearchState, column: int) -> None:
    """Put a column on the watch list, from which the next removal is chosen."""
    if not state.is_watched[column]:
        state.is_watched[column], state.watched[state.tally[0]["watched"]] = True, column
        state.tally[0]["watched"] += 1


@inline
def views_from(a: Arrays, state: SearchState, row: int, site: int) -> int:
    """Count the chosen columns at `site` that see `row`."""
    views = 0
    for h in range(a.row_ptr[row], a.row_ptr[row] + state.seen_by_count[row]):
        views += a.site[state.seen_by[h]] == site
    return views


@inline
def _charge(a: Arrays, state: SearchState, row: int, amount: int) -> None:
    """Add `amount` to the loss of whatever `row` depends on, and name its owners."""
    lacking = a.demand[row] - state.sites_seeing[row]
    partial_credit = state.tally[0]["partial_credit"]
    amount = as_int(amount * partial_credit) if lacking > 0 else amount
    at_stake = as_int(state.penalty[row] * partial_credit) if lacking > 1 else state.penalty[row]
    owner = site_owner = UNCOVERED
    if state.sites_seeing[row] >= a.demand[row]:
        owner = site_owner = SPARE + row % SPARE_OWNERS
    owner, site_owner = owner + len(a.cost), site_owner + len(a.site_cost)
    if state.sites_seeing[row] <= a.demand[row]:
        last_site = -1
        for h in range(a.row_ptr[row], a.row_ptr[row] + state.seen_by_count[row]):
            column = as_int(state.seen_by[h])
            watch(state, column)
            site = as_int(a.site[column])
            if (
                state.seen_by_count[row] == state.sites_seeing[row]
                or views_from(a, state, row, site) == 1
            ):
                state.loss[column] += amount
            if site != last_site:  # the list is sorted, so a site's columns are together
                state.site_loss[site] += amount
                last_site = site
        if state.sites_seeing[row] == a.demand[row]:
            site_owner = last_site
            if state.seen_by_count[row] == 1:
                owner = state.seen_by[a.row_ptr[row]]
    state.owner[row] = at_stake << OWNER_BITS | owner
    state.site_owner[row] = site_owner


@inner
def raise_penalty(a: Arrays, state: SearchState, row: int, amount: int) -> None:
    """Add `amount` to the penalty of an uncovered row. Needs a partial credit of 1."""
    state.penalty[row] += amount
    state.tally[0]["shortfall"] += amount * (a.demand[row] - state.sites_seeing[row])
    _charge(a, state, row, amount)


@inline
def _flip_uncovered(a: Arrays, state: SearchState, row: int, sign: int) -> None:
    """Take a row off the uncovered list (`sign` +1), or put it on (-1)."""
    tally = state.tally[0]
    tally["missed"] -= sign * a.weight[row]
    tally["uncovered"] -= sign
    if sign > 0:
        last = state.uncovered[tally["uncovered"]]
        state.uncovered[state.uncovered_place[row]], state.uncovered_place[last] = (
            last,
            state.uncovered_place[row],
        )
    else:
        state.uncovered[tally["uncovered"] - 1], state.uncovered_place[row] = (
            row,
            tally["uncovered"] - 1,
        )


@inline
def _flip_row(a: Arrays, state: SearchState, row: int, column: int, sign: int) -> None:
    """Update one row for a column that is added (`sign` +1) or removed (-1)."""
    _charge(a, state, row, -state.penalty[row])
    site_changes = views_from(a, state, row, as_int(a.site[column])) == (sign < 0)
    first = as_int(a.row_ptr[row])
    at = first + state.seen_by_count[row]
    if sign > 0:
        while at > first and state.seen_by[at - 1] > column:
            state.seen_by[at] = state.seen_by[at - 1]
            at -= 1
        state.seen_by[at] = column
    else:
        for h in range(first, at - 1):
            state.seen_by[h] = state.seen_by[h + (state.seen_by[h] >= column)]
    state.seen_by_count[row] += sign
    if site_changes:
        lacking = a.demand[row] - state.sites_seeing[row] + (sign < 0)
        state.sites_seeing[row] += sign
        if lacking > 1:
            state.tally[0]["shortfall"] -= sign * as_int(
                state.penalty[row] * state.tally[0]["partial_credit"]
            )
        if lacking == 1:
            state.tally[0]["shortfall"] -= sign * state.penalty[row]
            _flip_uncovered(a, state, row, sign)
    _charge(a, state, row, state.penalty[row])


@inline
def _flip_simple_row(a: Arrays, state: SearchState, row: int, column: int, sign: int) -> None:
    """Do as `_flip_row` for a simple subproblem, three times as fast.

    Only a row's sole column is ever asked for, and the XOR of a list of one is that column.
    """
    others, penalty = state.seen_by_count[row] - (sign < 0), state.penalty[row]
    other = as_int(state.seen_by[row] ^ (column if sign < 0 else 0))
    state.seen_by[row] ^= column
    state.seen_by_count[row] += sign
    if others == 0:
        state.loss[column] += sign * penalty
        state.tally[0]["shortfall"] -= sign * penalty
        state.owner[row] = penalty << OWNER_BITS | (column if sign > 0 else len(a.cost) + UNCOVERED)
        _flip_uncovered(a, state, row, sign)
    elif others == 1:
        state.loss[other] -= sign * penalty
        spare = len(a.cost) + SPARE + row % SPARE_OWNERS
        state.owner[row] = penalty << OWNER_BITS | (spare if sign > 0 else other)
        watch(state, other)


@inner
def flip(a: Arrays, state: SearchState, column: int) -> None:
    """Add a column that is not chosen, or remove one that is."""
    tally, site = state.tally[0], as_int(a.site[column])
    sign = as_int(1 if state.place[column] < 0 else -1)
    if sign > 0:
        state.place[column], state.chosen[tally["chosen"]] = tally["chosen"], column
    else:
        last = state.chosen[tally["chosen"] - 1]
        state.chosen[state.place[column]], state.place[last] = last, state.place[column]
        state.place[column] = -1
    tally["chosen"] += sign
    alone = state.site_used[site] == (sign < 0)
    state.site_used[site] += sign
    state.site_saving[site] += sign * a.cost[column]
    tally["cost"] += sign * (a.cost[column] + alone * a.site_cost[site])
    watch(state, column)
    if a.site_cost[site] > 0:  # what the others here would save has changed
        for other in range(a.site_ptr[site], a.site_ptr[site + 1]):
            if state.place[other] >= 0:
                watch(state, as_int(other))
    for k in range(a.col_ptr[column], a.col_ptr[column + 1]):
        if tally["simple"]:
            _flip_simple_row(a, state, as_int(a.col_rows[k]), column, sign)
        else:
            _flip_row(a, state, as_int(a.col_rows[k]), column, sign)
    tally["work"] += (5 if tally["simple"] else 15) * as_int(
        a.col_ptr[column + 1] - a.col_ptr[column]
    )

"""The pricing problem: find each site's most profitable bundle of columns.

A bundle earns the price of each row that it sees, once, and pays for its columns and its site.
Each site is searched by depth-first branch and bound:

    rank the untried columns by what they would add to the profit
    if their best gains, or the earnings still unseen, cannot beat the best bundle: go back
    else add the first of them, and go one level deeper

A column's gain only falls as others are added, so a sum of gains is a valid bound. `most_profit`
is never below the true best profit, if that is positive, even where the search is cut short; the
Lagrangian bound rests on this. In the kernels, `s` is the `_Stack`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.patterns import by_site
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.kernel import as_int, inner, kernel, sum_at
from ocpgeo.cover.base.subproblem import Subproblem
from ocpgeo.cover.bounds.pdhg import Iterate, run_pdhg

# A search cut short here, or for lack of work, still gives a valid, if looser, bound on the profit.
BUNDLE_COLUMNS = 12
SLICE_NONZEROS = 300_000
# Every site gets some work, and the few hard ones share a reserve.
SITE_WORK, SLICE_RESERVE_WORK = 100_000, 5_000_000
TIGHTENING_STEPS = (40, 60)


class BestBundles(NamedTuple):
    """Per site: the best columns found (padded with -1), their profit, and a bound on it."""

    columns: Ints
    profit: Floats
    most_profit: Floats
    work: int


class _Stack(NamedTuple):
    """One site's columns cut down to their priced rows, and the search's state by depth."""

    ptr: np.ndarray
    rows: np.ndarray
    earnings: np.ndarray  # per row: its price, or 0 once seen
    seen_at: np.ndarray  # per row: the depth at which it was seen
    order: np.ndarray  # candidates, by falling net gain
    net: np.ndarray
    listed: np.ndarray
    tried: np.ndarray
    profit: np.ndarray
    unseen: np.ndarray  # earnings that the candidates can still reach


def by_bundle(pattern: sparse.csc_array, bundles: Ints) -> sparse.csc_array:
    """Make the pattern of rows by bundles. A bundle is a row of columns, padded with -1."""
    member = bundles >= 0
    seen = pattern[:, bundles[member]]
    if bundles.shape[1] > 1:
        seen = by_site(seen, np.nonzero(member)[0], len(bundles))
    return seen.astype(np.float32)


def bundle_cost(subproblem: Subproblem, bundles: Ints) -> Floats:
    """Add up the cost of each bundle's columns and of its site."""
    columns = (subproblem.cost[bundles] * (bundles >= 0)).sum(axis=1)
    return np.asarray(columns + subproblem.site_cost[subproblem.site[bundles[:, 0]]])


def best_bundles(
    subproblem: Subproblem,
    extra: sparse.csc_array,
    prices: Floats,
    cost_price: float,
    margin: float,
    control: Control,
) -> BestBundles:
    """Maximise earnings less `cost_price` times cost, per site. Losses over `margin` are -inf.

    `prices` are for the subproblem's rows, then for the `extra` ones.
    """
    sites, widest = len(subproblem.site_cost), int(subproblem.site_size.max())
    columns = np.full((sites, BUNDLE_COLUMNS), -1, dtype=np.int64)
    profit, most_profit = np.full(sites, -np.inf), np.full(sites, -np.inf)
    site_ptr = subproblem.site_ptr
    room = int(np.diff(subproblem.matrix.indptr[site_ptr] + extra.indptr[site_ptr]).max())
    patterns = (
        (subproblem.matrix.indptr.view(np.uint32), subproblem.matrix.indices.view(np.uint32)),
        (extra.indptr.astype(np.uint32), extra.indices.astype(np.uint32) + subproblem.shape[0]),
    )

    def search(some: Ints) -> int:
        if control.expired():
            most_profit[some] = np.inf
            return 0
        depths = BUNDLE_COLUMNS + 2
        stack = _Stack(
            np.zeros(widest + 1, dtype=np.uint32),
            np.zeros(room + 1, dtype=np.uint32),
            prices.copy(),
            np.zeros(len(prices), dtype=np.int64),
            np.zeros((depths, widest), dtype=np.int64),
            np.zeros((depths, widest)),
            np.zeros(depths, dtype=np.int64),
            np.zeros(depths, dtype=np.int64),
            np.zeros(depths),
            np.zeros(depths),
        )
        sites, found = (site_ptr, site_cost, subproblem.site_cap), (columns, profit, most_profit)
        return _search_sites(patterns, cost, *sites, prices, margin, some, stack, *found)

    cost, site_cost = cost_price * subproblem.cost, cost_price * subproblem.site_cost
    slices = np.array_split(np.arange(sites), 1 + subproblem.matrix.nnz // SLICE_NONZEROS)
    return BestBundles(columns, profit, most_profit, sum(control.map(search, slices)))


def tightened(
    best: BestBundles,
    subproblem: Subproblem,
    extra: sparse.csc_array,
    prices: Floats,
    cost_price: float,
    control: Control,
) -> BestBundles:
    """Bound the profit of the sites whose search was cut short by a relaxation of their own."""
    found = np.maximum(best.profit, 0)
    gap = np.maximum(best.most_profit - found, 0)
    if gap.sum() <= found.sum() or control.expired():
        return best
    columns = np.flatnonzero(gap[subproblem.site] > 0)
    seen = sparse.vstack([subproblem.matrix[:, columns], extra[:, columns]], "coo")
    row, column = (each[prices[seen.coords[0]] > 0] for each in seen.coords)
    site, cost = subproblem.site[columns], cost_price * subproblem.cost[columns]
    # Each site gets its own copy of its rows, and either covers one or gives up its price.
    pairs, copy = np.unique(site[column].astype(np.int64) * len(prices) + row, return_inverse=True)
    owner, price = pairs // len(prices), prices[pairs % len(prices)]
    covers = sparse.csc_array((np.ones(len(row)), (copy, column)), (len(pairs), len(columns)))
    matrix = sparse.hstack([covers, sparse.eye_array(len(pairs))], "csc", np.float32)
    at = Iterate(np.zeros(matrix.shape[1]), price / 2, balance=float(price.mean()))
    work = best.work + 30 * seen.nnz
    for steps in TIGHTENING_STEPS:
        work += run_pdhg(matrix, np.append(cost, price), np.ones(len(pairs)), at, steps, control)
    paid, sites = np.minimum(at.duals, price), len(gap)
    most = np.bincount(owner, price - paid, sites) - cost_price * subproblem.site_cost
    most += np.bincount(site, np.maximum(covers.T @ paid - cost, 0), sites)
    most = np.where(gap > 0, np.minimum(most, best.most_profit), best.most_profit)
    return best._replace(most_profit=most, work=work)


@inner
def _rank(s: _Stack, cost: np.ndarray, depth: int, last_cost: float) -> int:
    """List the untried candidates of the depth above that still add to the profit, best first.

    Those that see nothing beyond the last choice, and cost as much, are struck off above too.
    """
    count = work = 0
    above, kept = depth - 1, s.tried[depth - 1]
    for place in range(s.tried[above], s.listed[above]):
        column = s.order[above, place]
        gain = sum_at(s.earnings, s.rows[s.ptr[column] : s.ptr[column + 1]])
        if gain > 0 or cost[column] < last_cost:
            s.order[above, kept], s.net[above, kept] = column, s.net[above, place]
            kept += 1
        net = gain - cost[column]
        work += 8 + as_int(s.ptr[column + 1] - s.ptr[column])
        if net > 0:
            at = count
            while at > 0 and s.net[depth, at - 1] < net:
                s.net[depth, at], s.order[depth, at] = s.net[depth, at - 1], s.order[depth, at - 1]
                at -= 1
            s.net[depth, at], s.order[depth, at] = net, column
            count += 1
    s.listed[above], s.listed[depth], s.tried[depth] = kept, count, 0
    return work


@inner
def _most_gain(s: _Stack, depth: int, room: int, cheapest: float) -> float:
    """Bound what the untried candidates can add, by their gains and by the earnings left."""
    most = gains = 0.0
    for extra in range(min(room, s.listed[depth] - s.tried[depth])):
        gains += s.net[depth, s.tried[depth] + extra]
        left = s.unseen[depth] - (extra + 1) * cheapest
        most = max(most, min(gains, left))
        if gains >= left:
            break
    return most


@kernel
def _search_sites(
    patterns: tuple[tuple[np.ndarray, np.ndarray], ...],
    all_cost: np.ndarray,
    site_ptr: np.ndarray,
    site_cost: np.ndarray,
    site_cap: np.ndarray,
    prices: np.ndarray,
    margin: float,
    sites: np.ndarray,
    s: _Stack,
    columns: np.ndarray,
    profit: np.ndarray,
    most_profit: np.ndarray,
) -> int:
    """Search each of `sites`, filling `columns`, `profit` and `most_profit`. Return the work."""
    work = 0
    for site in sites:
        first, size = site_ptr[site], site_ptr[site + 1] - site_ptr[site]
        cost, cheapest, filled, reachable = all_cost[first : first + size], np.inf, 0, 0.0
        for column in range(size):
            for ptr, rows in patterns:
                for row in rows[ptr[first + column] : ptr[first + column + 1]]:
                    s.rows[filled] = row
                    filled += prices[row] > 0
                work += 2 * as_int(ptr[first + column + 1] - ptr[first + column])
            s.ptr[column + 1], s.order[-1, column] = filled, column
            cheapest = min(cheapest, cost[column])
        for row in s.rows[:filled]:
            reachable += prices[row] * (s.seen_at[row] != -1 - site)
            s.seen_at[row] = -1 - site
        depth, best, cut_short = as_int(0), -margin, -np.inf
        stop = max(work + SITE_WORK, SLICE_RESERVE_WORK)
        s.profit[0], s.unseen[0] = -site_cost[site], reachable
        s.tried[-1], s.listed[-1] = 0, size  # the last depth serves as the one above the first
        work += _rank(s, cost, depth, 0.0)
        while depth >= 0:
            ceiling = s.profit[depth] + _most_gain(s, depth, site_cap[site] - depth, cheapest)
            may_improve = ceiling > best and ceiling > s.profit[depth]
            if may_improve and depth < BUNDLE_COLUMNS and work < stop:
                column, net = s.order[depth, s.tried[depth]], s.net[depth, s.tried[depth]]
                s.tried[depth] += 1
                depth += 1
                s.profit[depth] = s.profit[depth - 1] + net
                s.unseen[depth] = s.unseen[depth - 1] - net - cost[column]
                for k in range(s.ptr[column], s.ptr[column + 1]):
                    if s.earnings[s.rows[k]] > 0:
                        s.earnings[s.rows[k]], s.seen_at[s.rows[k]] = 0.0, depth
                work += _rank(s, cost, depth, cost[column])
                if s.profit[depth] > best:
                    best = profit[site] = s.profit[depth]
                    for d in range(BUNDLE_COLUMNS):
                        columns[site, d] = first + s.order[d, s.tried[d] - 1] if d < depth else -1
                continue
            if may_improve:
                cut_short = max(cut_short, ceiling)
            if depth > 0:
                column = s.order[depth - 1, s.tried[depth - 1] - 1]
                for k in range(s.ptr[column], s.ptr[column + 1]):
                    if s.seen_at[s.rows[k]] == depth:
                        s.earnings[s.rows[k]], s.seen_at[s.rows[k]] = prices[s.rows[k]], 0
            depth -= 1
        most_profit[site] = max(profit[site], cut_short)
    return work

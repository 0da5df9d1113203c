"""The Lagrangian bound: what the rows earn at given prices, less the profit that sites could make.

With the covering constraints priced out, the sites are independent. For a full cover,

    bound = sum of price * demand over rows and cuts  -  sum over sites of max(0, best profit)

where a bundle's profit is the prices of the rows that it sees, less its cost. A budget or a share
also prices its limit. The bound holds for any prices of 0 or more, and for any overestimate of the
best profits.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.kernel import kernel, sum_at
from ocpgeo.cover.base.subproblem import Goal, Subproblem
from ocpgeo.cover.bounds.cuts import CUT_DEMAND, Cuts
from ocpgeo.cover.bounds.pricing import best_bundles, bundle_cost, by_bundle, tightened


@dataclass(frozen=True, eq=False)
class Prices:
    """The dual values of the rows, the cuts, and the goal's limit on cost or weight missed."""

    rows: Floats
    cuts: Floats
    limit: float

    def of_cost(self, goal: Goal) -> float:
        """Return the price of one unit of cost."""
        return 1.0 if goal.budget is None else self.limit


class DualValue(NamedTuple):
    """The Lagrangian dual at some prices, with the best bundles found and the profit of each.

    A solution that uses a column has a value of at least `bound` plus its `reduced_cost`.
    """

    bound: float
    reduced_cost: Floats
    bundles: Ints
    profit: Floats
    work: int


def evaluate_dual(
    subproblem: Subproblem, goal: Goal, cuts: Cuts, prices: Prices, margin: float, control: Control
) -> DualValue:
    """Evaluate the Lagrangian dual at these prices.

    Bundles that lose more than `margin` may be left out. A margin of 0 asks only for the bound, and
    spends more work on it.
    """
    cost_price, earned = prices.of_cost(goal), prices.rows * subproblem.demand
    if goal.full:
        income = earned.sum() + CUT_DEMAND * prices.cuts.sum()
    else:  # a row earns no more than missing it would cost
        weight_price = prices.limit if goal.budget is None else 1.0
        income = np.minimum(earned, weight_price * subproblem.weight).sum()
        income -= prices.limit * subproblem.limit(goal)
    if subproblem.sites_matter:
        every = np.concatenate([prices.rows, prices.cuts, prices.cuts])
        best = best_bundles(subproblem, cuts.rows, every, cost_price, margin, control)
        if margin == 0:
            best = tightened(best, subproblem, cuts.rows, every, cost_price, control)
        # A site without a bundle loses over the margin, or else all that it costs to open.
        least_loss = np.minimum(margin, cost_price * subproblem.site_cost)
        return DualValue(
            float(income - np.maximum(best.most_profit, 0).sum()),
            np.clip(-best.most_profit, 0, least_loss)[subproblem.site],
            best.columns,
            best.profit,
            best.work,
        )
    profit = -cost_price * subproblem.cost
    _add_earnings(*_pattern(subproblem), prices.rows, profit)
    value, bundles = income - np.maximum(profit, 0).sum(), np.arange(len(profit))[:, None]
    return DualValue(float(value), np.maximum(-profit, 0), bundles, profit, subproblem.matrix.nnz)


def deflated(
    subproblem: Subproblem, goal: Goal, cuts: Cuts, prices: Prices, at: DualValue
) -> Prices:
    """Lower each price until none of the bundles found makes a profit from it.

    Prices that are 2% too high let many rival sites profit, which costs the bound far more.
    """
    bundles, profit = at.bundles[at.profit > 0], at.profit[at.profit > 0]
    cost = prices.of_cost(goal) * bundle_cost(subproblem, bundles)

    def lowered(each: Floats, seen: sparse.csc_array) -> Floats:
        factor = np.ones(len(each))
        np.minimum.at(factor, seen.indices, np.repeat(cost / (cost + profit), np.diff(seen.indptr)))
        return each * factor

    return replace(
        prices,
        rows=lowered(prices.rows, by_bundle(subproblem.matrix, bundles)),
        cuts=lowered(prices.cuts, cuts.counts(bundles)),
    )


def feasible_prices(subproblem: Subproblem) -> Floats:
    """Price each row at the least that any column pays per row, so that none makes a profit."""
    prices = np.full(subproblem.shape[0], np.inf)
    _lower_to(*_pattern(subproblem), subproblem.cost / np.diff(subproblem.matrix.indptr), prices)
    return prices


def _pattern(subproblem: Subproblem) -> tuple[np.ndarray, np.ndarray]:
    return subproblem.matrix.indptr.view(np.uint32), subproblem.matrix.indices.view(np.uint32)


@kernel
def _lower_to(ptr: np.ndarray, rows: np.ndarray, per_row: np.ndarray, prices: np.ndarray) -> None:
    for column in range(len(per_row)):
        for k in range(ptr[column], ptr[column + 1]):
            prices[rows[k]] = min(prices[rows[k]], per_row[column])


@kernel
def _add_earnings(
    ptr: np.ndarray, rows: np.ndarray, prices: np.ndarray, profit: np.ndarray
) -> None:
    for column in range(len(profit)):
        profit[column] += sum_at(prices, rows[ptr[column] : ptr[column + 1]])

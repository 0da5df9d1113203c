"""The most weight for a budget and a number of cameras, though the engine knows only one limit.

    solve for the budget alone, and then for the number alone
    if each answer breaks the other limit: solve for a blend of the two, and bisect on the blend

Every plan that keeps both limits keeps any blend of them, so the least of the bounds holds.
"""

import math
from dataclasses import replace

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.bounds import ROUNDING
from ocpgeo.core.patterns import by_site
from ocpgeo.cover import Cover, CoverProblem, SolveOptions, best_within_budget

_BLENDS, _BLEND_EFFORT = 6, 0.4


def best_within_limits(
    problem: CoverProblem,
    budget: float,
    most: float,
    options: SolveOptions,
    start: Ints | None = None,
) -> Cover:
    """Cover the most weight for `budget`, with at `most` so many columns beside the forced ones."""
    if math.isinf(most):
        return best_within_budget(problem, budget, options, start=start)
    limits, low, high = _Limits(problem, budget, most), 0.0, 1.0
    dearest = most * (problem.cost + problem.site_cost[problem.site]).max(initial=0)
    blends = [1.0] if budget >= dearest - ROUNDING or not most else [0.0, 1.0]
    bound, found = math.inf, []
    for turn in range(len(blends) + _BLENDS):
        is_pure = turn < len(blends)
        blend = blends[turn] if is_pure else (low + high) / 2
        own = options if is_pure else replace(options, effort=options.effort * _BLEND_EFFORT)
        cover = best_within_budget(*limits.blended(blend), own, start=start if is_pure else None)
        bound = min(bound, cover.bound)
        found.append(limits.filled(limits.cut(cover.selected)))
        too_many, too_dear = limits.excess(cover.selected) > ROUNDING
        if not (too_many or too_dear) or cover.stopped:
            break
        low, high = (blend, high) if too_many else (low, blend)
    best = max(found, key=limits.weight)
    weight = limits.weight(best)
    cover = replace(cover, selected=best, cost=limits.cost(best), covered_weight=weight)
    is_proven = weight >= bound - ROUNDING
    return replace(cover, bound=max(bound, weight), status="optimal" if is_proven else "feasible")


class _Limits:
    def __init__(self, problem: CoverProblem, budget: float, most: float) -> None:
        self._problem, self._budget, self._most = problem, budget, most
        self._needed = np.minimum(problem.demand, self._viewers(np.arange(problem.columns))).clip(1)

    def blended(self, blend: float) -> tuple[CoverProblem, float]:
        """Price each column by a blend of its count and its cost, and give the limit."""
        problem = self._problem
        if not blend:
            return problem, self._budget
        rate = 0.0 if blend == 1 else (1 - blend) * self._most / self._budget
        cost = rate * problem.cost + blend * ~problem.forced
        return problem.changed(cost=cost, site_cost=rate * problem.site_cost), self._most

    def _viewers(self, columns: Ints) -> Ints:
        problem = self._problem
        seen = by_site(problem.matrix[:, columns], problem.site[columns], len(problem.site_cost))
        return np.bincount(seen.indices, minlength=problem.rows)

    def weight(self, columns: Ints) -> float:
        return float(self._problem.weight[self._viewers(columns) >= self._needed].sum())

    def cost(self, columns: Ints) -> float:
        problem = self._problem
        sites = np.unique(problem.site[columns])
        return float(problem.cost[columns].sum() + problem.site_cost[sites].sum())

    def excess(self, columns: Ints) -> Floats:
        """Measure by how many columns, and by how much money, these are over the limits."""
        count = (~self._problem.forced[columns]).sum()
        return np.array([count - self._most, self.cost(columns) - self._budget])

    def cut(self, columns: Ints) -> Ints:
        """Drop the columns that alone see least, for their cost if that is over, until all fit."""
        problem = self._problem
        while (excess := self.excess(columns)).max() > ROUNDING:
            own, site = problem.matrix[:, columns], problem.site[columns]
            loss = own.T @ (problem.weight * (own.sum(axis=1) <= self._needed))
            if excess[1] > ROUNDING:
                is_alone = np.bincount(site)[site] == 1
                loss /= (problem.cost[columns] + problem.site_cost[site] * is_alone).clip(ROUNDING)
            columns = np.delete(columns, np.where(problem.forced[columns], np.inf, loss).argmin())
        return columns

    def filled(self, columns: Ints) -> Ints:
        """Add the columns that see the most, while any fits."""
        problem = self._problem
        while (excess := self.excess(columns))[0] < 0:
            carried = np.bincount(problem.site[columns], minlength=len(problem.site_cost))
            price = problem.cost + (problem.site_cost * (carried == 0))[problem.site]
            fits = (price <= ROUNDING - excess[1]) & (carried < problem.site_cap)[problem.site]
            if not (fits := fits & ~problem.forbidden).any():
                break
            lacks_one = self._viewers(columns) == self._needed - 1
            more = np.union1d(
                columns, (problem.matrix.T @ (problem.weight * lacks_one) * fits).argmax()
            )
            if self.excess(more).max() > ROUNDING or self.weight(more) <= self.weight(columns):
                break
            columns = more
        return columns

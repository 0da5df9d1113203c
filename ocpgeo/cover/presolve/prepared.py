"""Settle a problem's forced and forbidden columns, and restate its goals for what is left."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.errors import InputError
from ocpgeo.cover.base.restriction import restrict
from ocpgeo.cover.base.rounding import slack
from ocpgeo.cover.base.subproblem import (
    NONE,
    Goal,
    Subproblem,
    cost_of,
    possible_demand,
    times_seen,
)
from ocpgeo.cover.errors import CapError
from ocpgeo.cover.problem import CoverProblem


@dataclass(frozen=True, eq=False)
class PreparedProblem:
    """A problem, and the subproblem that is left once forced and forbidden columns are settled.

    Attributes
    ----------
    demand
        Per row of the problem, lowered to what allowed columns can meet; 0 if none sees it.
    wanted
        The rows that a full cover must cover.
    forced_cost, forced_weight
        What the forced columns cost, and the weight that they cover on their own.
    """

    problem: CoverProblem
    demand: Ints
    wanted: Flags
    forced: Ints
    subproblem: Subproblem
    forced_cost: float
    forced_weight: float

    @classmethod
    def of(cls, problem: CoverProblem, *, partial: bool) -> "PreparedProblem":
        """Prepare a problem. If the goal is `partial`, rows of no weight are left out."""
        demand = possible_demand(problem, ~problem.forbidden)
        forced = np.flatnonzero(problem.forced)
        wanted = demand * (problem.weight > 0) if partial else demand
        subproblem = restrict(problem, columns=~problem.forbidden, demand=wanted, fixed=forced)
        if (problem.site_cap <= len(forced)).any():  # a site may be full before any choice
            lacking = possible_demand(subproblem, np.ones(subproblem.shape[1], np.bool_))
            lacking = subproblem.rows[lacking < subproblem.demand]
            if len(lacking) and not partial:
                raise CapError(
                    f"row {lacking[0]} needs a site whose cap leaves no room for another "
                    "column; raise the cap, or ask for a share of the rows"
                )
            wanted = np.where(np.isin(np.arange(problem.rows), lacking), 0, wanted)
            if len(lacking):
                subproblem = restrict(
                    problem, columns=~problem.forbidden, demand=wanted, fixed=forced
                )
        met = (demand > 0) & (times_seen(problem, forced) >= demand)
        weight = float(problem.weight[met].sum())
        return cls(
            problem, demand, wanted > 0, forced, subproblem, cost_of(problem, forced), weight
        )

    @property
    def coverable_weight(self) -> float:
        return float(self.problem.weight[self.demand > 0].sum())

    @property
    def reachable_weight(self) -> float:
        """The coverable weight, less that of rows which only full sites can see."""
        return self.forced_weight + float(self.subproblem.weight.sum())

    def budget_goal(self, budget: float) -> Goal:
        """Check a budget, and take off what the forced columns cost."""
        if not 0 <= budget < math.inf:
            raise InputError(f"the budget must be a finite number, 0 or more, not {budget}")
        if self.forced_cost > budget + slack(budget):
            raise InputError(
                f"the forced columns cost {self.forced_cost:,.15g}, more than the budget of "
                f"{budget:,.15g}; raise the budget or force fewer"
            )
        return Goal(budget=max(budget - self.forced_cost, 0.0))

    def share_goal(self, share: float) -> Goal:
        """Check a share, and turn it into the weight that the forced columns leave to cover."""
        if not 0 <= share <= 1:
            raise InputError(f"the share must be from 0 to 1, such as 0.9, not {share}")
        wanted = share * self.coverable_weight
        left = wanted - self.forced_weight
        return Goal(weight=left if left > slack(wanted) else 0.0)

    def local(self, columns: ArrayLike | None) -> Ints:
        """Renumber a caller's columns for the subproblem."""
        given = np.asarray(NONE if columns is None else columns)
        if given.size == 0:
            return NONE
        if given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= self.problem.columns:
            raise InputError(f"expected column numbers from 0 to {self.problem.columns - 1}")
        return self.subproblem.local(given)

    def original(self, selected: Ints) -> Ints:
        """Renumber the subproblem's columns for the caller, and add the forced ones."""
        return np.union1d(self.subproblem.columns[selected], self.forced)

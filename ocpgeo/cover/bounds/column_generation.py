"""A lower bound from the linear relaxation, solved by column generation.

The relaxation's variables are bundles: a single column, or, where sites matter, a set of columns
at one site that pays for the site once and counts once for each row it sees. This Dantzig-Wolfe
decomposition by site is tighter than `mip/formulation.py`. A full cover also gets `cuts.py`.

    repeat:
        find each site's best bundle at the current prices, and the Lagrangian bound that they prove
        drop the unused bundles that lose much, and add those that nearly pay
        move the values and prices by a short run of the first-order method
        now and then, drop the cuts that have no price and add violated ones

Unlike textbook column generation, it never solves the restricted master problem to optimality. The
bound comes from the prices alone, so it holds whether or not the method has converged.
"""

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.rounding import round_up
from ocpgeo.cover.base.subproblem import Goal, Subproblem
from ocpgeo.cover.bounds.cuts import CUT_DEMAND, Cuts, violated_cuts
from ocpgeo.cover.bounds.lagrangian import (
    DualValue,
    Prices,
    deflated,
    evaluate_dual,
    feasible_prices,
)
from ocpgeo.cover.bounds.pdhg import Iterate, dot, run_pdhg
from ocpgeo.cover.bounds.pricing import BUNDLE_COLUMNS, bundle_cost, by_bundle

# Bundles that fall short of paying for themselves by more than this share are left out.
MARGIN = 0.04
# The bound has converged when it lacks this share of its value, or that share of the gap.
CONVERGED, CONVERGED_OF_GAP = 5e-4, 0.015
MOST_ROUNDS = 120
# A run of steps is this long at most, and shorter while the cuts keep changing.
MOST_STEPS, MOST_STEPS_WHILE_CUTTING = 200, 60
FIRST_ROUND_WITH_CUTS, ROUNDS_PER_RENEWAL = 6, 2
# Working out a good bound costs as much as a round, so it is done less often if no search waits.
ROUNDS_PER_PROOF, ROUNDS_PER_LONE_PROOF = 2, 4
# Cutting ends when this many renewals together have gained less than this share.
PATIENCE, LEAST_CUT_GAIN = 3, 1e-3


class Relaxation:
    """The relaxation of a subproblem for a goal. `improve` may be called again and again.

    Attributes
    ----------
    bound
        The best Lagrangian value so far.
    reduced_cost
        Per column: a solution that uses it has a value of at least `bound` plus this.
    limit_price
        The bound falls by no more than this for each unit that is added to the goal's limit.
    has_core
        Whether reduced costs rank the columns well enough to narrow a search.
    """

    def __init__(self, subproblem: Subproblem, goal: Goal, start: Ints) -> None:
        self.subproblem, self.goal = subproblem, goal
        columns = subproblem.shape[1]
        self.bound, self.reduced_cost = 0.0, np.zeros(columns)
        self.limit_price, self.converged = 0.0, False
        self.has_core = not subproblem.sites_matter
        self._rounds, self._rounds_per_proof = 0, ROUNDS_PER_PROOF
        self._rng = np.random.default_rng(0)
        self._marks = self._rng.integers(1 << 58, size=columns + 1)
        self._marks[-1] = 0
        self._typical_cost = subproblem.cost_of(start) / max(len(start), 1) or 1.0

        # Constraints: the rows, then one bundle per site if that can bind, then the goal's limit
        # or, for a full cover, the cuts.
        self._site_rows = len(subproblem.site_cost) * subproblem.sites_limit_choice
        self._lower = np.concatenate([subproblem.demand, np.full(self._site_rows, -1.0)])
        duals = np.concatenate([feasible_prices(subproblem), np.zeros(self._site_rows)])
        self._matrix = sparse.csc_array((len(self._lower), 0), dtype=np.float32)
        self._objective = np.empty(0)
        if not goal.full:
            duals = self._add_limit(duals)
        self._misses = len(self._objective)
        self._bundles = np.empty(
            (0, BUNDLE_COLUMNS if subproblem.sites_matter else 1), dtype=np.int64
        )
        self._first_cut, self._cuts = len(self._lower), Cuts.none(columns)
        self._is_cutting = goal.full and subproblem.sites_matter
        self._primals: list[float] = []
        self._at = Iterate(np.zeros(self._misses), duals)
        singles = np.full((len(start), self._bundles.shape[1]), -1)
        singles[:, 0] = start
        self._add(singles)

    def _add_limit(self, duals: Floats) -> Floats:
        """Add a variable for each row being missed, and the limit on cost or on missed weight."""
        subproblem, budget = self.subproblem, self.goal.budget is not None
        weight, rows = subproblem.weight, subproblem.shape[0]
        # The limit is scaled to count in a variable's step size about as much as its other rows.
        per_bundle = subproblem.matrix.nnz / subproblem.shape[1]
        self._limit_scale = per_bundle / self._typical_cost if budget else 1 / weight.mean()
        self._lower = np.append(self._lower, -subproblem.limit(self.goal) * self._limit_scale)
        missed = sparse.diags_array(subproblem.demand.astype(np.float32), shape=(len(duals), rows))
        limit = np.zeros((1, rows)) if budget else -weight[None, :] * self._limit_scale
        self._matrix = sparse.vstack([missed, sparse.csc_array(limit)], "csc", np.float32)
        self._objective = weight.copy() if budget else np.zeros(rows)
        cost_per_weight = dot(duals[:rows], subproblem.demand) / weight.sum() or 1.0
        if budget:
            return np.append(duals, 1 / self._limit_scale) / cost_per_weight
        return np.append(duals, cost_per_weight / self._limit_scale)

    def aim_at(self, goal: Goal) -> None:
        """Change the budget, and keep the prices and bundles as a warm start."""
        self.goal, self._lower[-1] = goal, -self.subproblem.limit(goal) * self._limit_scale
        self.bound, self.limit_price, self.converged = 0.0, 0.0, False
        self.reduced_cost, self._rounds = np.zeros(self.subproblem.shape[1]), min(self._rounds, 4)

    def column_values(self) -> Floats:
        """Return how much of each column the relaxation takes."""
        bundle, place = np.nonzero(self._bundles >= 0)
        values = self._at.values[self._misses :][bundle]
        columns = self._bundles[bundle, place]
        return np.bincount(columns, values, self.subproblem.shape[1]).astype(float)

    def improve(self, control: Control, work: float, enough: float) -> float:
        """Iterate for `work`, or until the bound is `enough` or converges. Return the work done."""
        done, unit = 0.0, self.subproblem.unit(self.goal)
        while done < work and not self.converged and not control.expired():
            done += self._price(control)
            most_steps = MOST_STEPS_WHILE_CUTTING if self._is_cutting else MOST_STEPS
            steps = min(30 + 3 * self._rounds, most_steps)
            program = self._matrix, self._objective, self._lower
            done += run_pdhg(*program, self._at, steps, control, self.subproblem.sites_matter)
            self._rounds += 1
            if round_up(self.bound, unit) >= enough:
                break
            primal = dot(self._objective, self._at.values)
            tolerance = CONVERGED * primal
            if self.has_core and enough < np.inf:  # a search is waiting for the core
                tolerance = max(tolerance, CONVERGED_OF_GAP * (enough - primal))
            close = abs(primal - self.bound) <= tolerance and self._rounds > 8
            self.converged = (close and not self._is_cutting) or self._rounds >= MOST_ROUNDS
            is_due = self._rounds >= FIRST_ROUND_WITH_CUTS and not self._rounds % ROUNDS_PER_RENEWAL
            if self._is_cutting and is_due:
                done += self._renew_cuts(primal, control)
        return done

    def prove(
        self, control: Control, work: float, least_rounds: float, cutting_rounds: float = np.inf
    ) -> None:
        """Iterate for `work`, and for at least these rounds, and stop just after a proof.

        The steps do not depend on either amount, so more of one never gives a weaker bound.
        A short run proves more if its last rounds, after `cutting_rounds`, let the prices settle.
        """
        self._rounds_per_proof, done = ROUNDS_PER_LONE_PROOF, 0.0
        while not self.converged and not control.expired():
            if not self._rounds % ROUNDS_PER_LONE_PROOF and (
                self._rounds >= least_rounds - 1 and done >= work
            ):
                self._price(control)
                return
            self._is_cutting &= self._rounds < cutting_rounds
            done += self.improve(control, 1.0, np.inf)

    def sketch(self, control: Control, rounds: int) -> None:
        """Iterate without cuts or proofs. That shows the good columns, but bounds little."""
        self._is_cutting, self._rounds_per_proof = False, rounds
        while self._rounds < rounds and not self.converged and not control.expired():
            self.improve(control, 1.0, np.inf)

    def _renew_cuts(self, primal: float, control: Control) -> float:
        """Drop the cuts that have no price, and add those that the values violate."""
        recent = self._primals = [*self._primals[-PATIENCE:], primal]
        if len(recent) > PATIENCE and max(recent) - min(recent) <= LEAST_CUT_GAIN * primal:
            self._is_cutting = False
            return 0.0
        subproblem, at, first = self.subproblem, self._at, self._first_cut
        used = np.flatnonzero(at.values > 2e-3)
        sites, values = subproblem.site[self._bundles[used, 0]], at.values[used]
        priced = np.flatnonzero(at.duals[: subproblem.shape[0]] > 0)
        new, work = violated_cuts(
            subproblem, self._matrix[:, used], sites, values, priced, self._rng, control
        )
        kept, count = np.flatnonzero(at.duals[first:] > 0), len(new)
        constraints = np.concatenate([np.arange(first), first + kept])
        added = new.counts(self._bundles)
        self._matrix = sparse.vstack([self._matrix[constraints], added], "csc", np.float32)
        self._lower = np.append(self._lower[constraints], np.full(count, CUT_DEMAND))
        at.duals = np.append(at.duals[constraints], np.zeros(count))
        self._cuts = self._cuts.renewed(kept, new)
        return work + 10 * (self._matrix.nnz + self._cuts.rows.nnz)

    def _price(self, control: Control) -> float:
        """Work out the bound that the prices prove, and exchange poor bundles for good ones."""
        subproblem, goal, duals = self.subproblem, self.goal, self._at.duals
        limit_price = 0.0 if goal.full else float(duals[-1] * self._limit_scale)
        prices = Prices(duals[: subproblem.shape[0]], duals[self._first_cut :], limit_price)
        margin = MARGIN * prices.of_cost(goal) * self._typical_cost
        found = self._evaluate(prices, margin, control)
        bundles, profit, work = found.bundles, found.profit, found.work
        if subproblem.sites_matter and not self._rounds % self._rounds_per_proof and self._rounds:
            prices = deflated(subproblem, goal, self._cuts, prices, found)
            work += self._evaluate(prices, 0.0, control).work

        reduced = self._objective - self._matrix.T @ duals
        keep = (self._at.values > 0) | (reduced < 2 * margin) | (self._rounds < 3)
        keep[: self._misses] = True
        self._matrix, self._objective = self._matrix[:, np.flatnonzero(keep)], self._objective[keep]
        self._at.values, self._bundles = self._at.values[keep], self._bundles[keep[self._misses :]]
        good = np.flatnonzero(profit > -margin)
        keys = (self._marks[some].sum(axis=1) for some in (bundles[good], self._bundles))
        good = good[~np.isin(*keys)]
        best_first = good[np.argsort(-profit[good], kind="stable")]
        self._add(bundles[best_first[: subproblem.shape[0] + 100]])
        return work + 8 * self._matrix.nnz

    def _evaluate(self, prices: Prices, margin: float, control: Control) -> DualValue:
        """Evaluate the Lagrangian dual at these prices, and keep its bound if it is the best."""
        found = evaluate_dual(self.subproblem, self.goal, self._cuts, prices, margin, control)
        if found.bound > self.bound:
            self.bound, self.reduced_cost = found.bound, found.reduced_cost
            self.limit_price = prices.limit
        return found

    def _add(self, bundles: Ints) -> None:
        """Add variables for bundles, each a row of columns padded with -1."""
        subproblem, cost = self.subproblem, bundle_cost(self.subproblem, bundles)
        site, count = subproblem.site[bundles[:, 0]], len(bundles)
        parts = [by_bundle(subproblem.matrix, bundles)]
        parts[0].sort_indices()
        if self._site_rows:
            where = site, np.arange(count, dtype=np.int32)
            parts.append(sparse.csc_array((-np.ones(count), where), (self._site_rows, count)))
        if not self.goal.full:
            spent = cost * self._limit_scale * (self.goal.budget is not None)
            parts.append(sparse.csc_array(-spent[None, :]))
        elif len(self._cuts):
            parts.append(self._cuts.counts(bundles))
        added = sparse.vstack(parts, "csc", np.float32)
        self._matrix = sparse.hstack([self._matrix, added], "csc")
        self._objective = np.append(self._objective, cost * (self.goal.budget is None))
        self._at.values = np.append(self._at.values, np.zeros(count))
        self._bundles = np.vstack([self._bundles, bundles])

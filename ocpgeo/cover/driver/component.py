"""Improve the solution and the bound of one component, a round at a time.

    start from a greedy solution
    in each round, do the first of these that is due:
        the relaxation, beside a local search, until it converges or has had its share
        the solver, beside a local search, if reduced costs leave few enough columns
        neighbourhood search, while it pays better than local search
        local search in every lane

The value never rises and the bound never falls. A round is a list of independent jobs with fixed
amounts of work, so its result does not depend on how many cores run it. `params.py` has the
thresholds.
"""

import math
from collections.abc import Callable
from threading import Event

import numpy as np

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.runtime.parallel import core_count
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.restriction import restrict
from ocpgeo.cover.base.rounding import check_bound, round_up, slack
from ocpgeo.cover.base.subproblem import NONE, Goal, Subproblem
from ocpgeo.cover.bounds.column_generation import Relaxation
from ocpgeo.cover.bounds.odd_cycles import CycleRelaxation, is_graph
from ocpgeo.cover.driver.params import MIP, ROUNDS
from ocpgeo.cover.heuristics.greedy import greedy
from ocpgeo.cover.heuristics.local_search import LocalSearch
from ocpgeo.cover.heuristics.neighbourhoods import (
    NEIGHBOURHOOD_COLUMNS,
    NEIGHBOURHOOD_WORK,
    exchanges,
)
from ocpgeo.cover.heuristics.portfolio import Portfolio
from ocpgeo.cover.heuristics.prune import prune
from ocpgeo.cover.mip.formulation import formulate
from ocpgeo.cover.mip.solver import solve_mip


def relaxation_of(subproblem: Subproblem, goal: Goal, start: Ints) -> Relaxation | CycleRelaxation:
    """Choose the relaxation that suits the subproblem."""
    if goal.full and is_graph(subproblem):
        return CycleRelaxation(subproblem)
    return Relaxation(subproblem, goal, start)


class Component:
    """The best solution to one component so far, and the best bound on it.

    `value` is what is minimised: the cost, or for a budget the weight missed.
    """

    def __init__(self, subproblem: Subproblem, goal: Goal, control: Control, start: Ints) -> None:
        self.subproblem, self.goal, self.control = subproblem, goal, control
        self.best: Ints | None = None
        self.value, self.bound = math.inf, 0.0
        self.spent = 0.0
        # Only a search that the clock ends may use however many cores there are.
        options = control.options
        self._lanes = max(core_count() if math.isinf(options.effort) else 0, options.lanes)
        self._rng = np.random.default_rng(control.options.seed)
        self._portfolio = Portfolio(subproblem, goal, self._lanes, self._rng, control)
        self._round_work = ROUNDS.first_work
        self._relaxation: Relaxation | CycleRelaxation | None = None
        self._relaxation_work = 0.0
        self._mip_due = 0.0
        self._neighbourhoods_due, self._neighbourhoods_wait = ROUNDS.most_work, 0.0
        if subproblem.sites_matter:
            waited = ROUNDS.neighbourhood_wait_per_nonzero * subproblem.matrix.nnz
            self._neighbourhoods_due = max(self._neighbourhoods_due, waited)
        self._search_gain = 0.0
        self._first = greedy(subproblem, goal, start, hasty=control.expired())
        self._offer(self._first)
        if len(start) and not goal.full:  # the search's first act is to trim it to the goal
            search = LocalSearch(subproblem, goal, self._first, seed=0, span=1.0)
            search.run(control, 1.0)
            self._offer(search.best)
        if len(start) and self.best is None:
            self._first = greedy(subproblem, goal, NONE)
            self._offer(self._first)

    @property
    def proven(self) -> bool:
        return self.bound >= self.value - slack(self.value)

    def advance(self, allowance: float) -> None:
        """Do one round. `allowance` is all the work that this component can expect."""
        work = self._round_work
        longest = max(allowance / ROUNDS.least_rounds, ROUNDS.first_work)
        self._round_work = min(2 * work, ROUNDS.most_work, longest)
        if self._relaxation_is_due(allowance):
            self._relax(work, allowance)
        elif mip_work := self._mip_work(allowance):
            self._solve_mip(work := mip_work, allowance)
        elif self._neighbourhoods_are_due():
            self._search_neighbourhoods(work)
        else:
            self._search(work, allowance)
        self._check_bound()
        if not self.proven:  # a round that ends in proof ends early
            self.spent += self._lanes * work

    def _check_bound(self) -> None:
        """Raise if the bound is above the value, which other components' gaps would hide."""
        subproblem = self.subproblem
        size = max(self.value, subproblem.cost.max())
        if self.goal.budget is not None:
            size = subproblem.weight.sum()
        check_bound(self.bound - self.value, size)

    def _offer(self, selected: Ints | None) -> None:
        """Keep a valid solution that is no worse than the best."""
        if selected is None or (self.best is not None and np.array_equal(selected, self.best)):
            return
        value = self.subproblem.value(self.goal, selected)
        if value <= self.value and value < math.inf:
            self.best = prune(self.subproblem, self.goal, selected)
            self.value = self.subproblem.value(self.goal, self.best)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, round_up(bound, self.subproblem.unit(self.goal)))

    def _search(
        self, work: float, allowance: float, beside: Callable[[], bool] | None = None
    ) -> None:
        """Run the local searches, with one lane left for a job `beside` them.

        If that job returns True it has settled the component, and the searches are called off.
        """
        portfolio, settled = self._portfolio, Event()
        if portfolio.work_left <= 0:
            left = (allowance - self.spent) / self._lanes
            span = max(self.spent, ROUNDS.least_span_rounds * ROUNDS.most_work)
            if not self.goal.full:  # annealing must have cooled by the end
                span = min(span, left / 2) if beside is None else max(work, self.spent / 2)
            start = self._first if self.best is None else self.best
            valid = self.best is not None
            portfolio.restart(start, valid, self._core(), self._useful(), max(span, work))
        before = self.value
        jobs = portfolio.jobs(work, self._lanes - bool(beside), self.bound, settled)
        if beside is not None:
            jobs.insert(0, lambda: settled.set() if beside() else None)
        self.control.map(lambda job: job(), jobs)
        if not settled.is_set():
            for selected in portfolio.solutions():
                self._offer(selected)
        self._search_gain = before - self.value

    def _relaxation_is_due(self, allowance: float) -> bool:
        if self._relaxation is None:
            # It also narrows a search without sites, and can end a small one with a proof.
            small = self.subproblem.matrix.nnz <= ROUNDS.relaxed_anyway_nonzeros
            return self.control.options.wants_bound or small or not self.subproblem.sites_matter
        # On a huge matrix one call is the work of many rounds, so the search must catch up.
        share = min(allowance / ROUNDS.relaxation_parts, self.spent)
        return not self._relaxation.converged and self._relaxation_work <= share

    def _relax(self, work: float, allowance: float) -> None:
        """Give the relaxation a round, and take its bound."""
        if self._relaxation is None:
            self._relaxation = relaxation_of(self.subproblem, self.goal, self._first)
        relaxation, value = self._relaxation, self.value

        def job() -> bool:
            self._relaxation_work += relaxation.improve(self.control, work, value)
            return False

        self._search(work, allowance, job)
        self._raise_bound(relaxation.bound)
        if relaxation.converged and relaxation.has_core:
            self._portfolio.work_left = 0  # the core is known now

    def _useful(self) -> Flags:
        """Mark the best solution's columns, and all that reduced costs allow in a better one."""
        if self._relaxation is None or self.best is None:
            return np.ones(self.subproblem.shape[1], dtype=np.bool_)
        least_value = self._relaxation.bound + self._relaxation.reduced_cost
        step = self.subproblem.unit(self.goal)
        useful = least_value <= self.value * (1 + ROUNDS.fixing_tolerance) - step
        useful[self.best] = True
        return useful

    def _core(self) -> Flags:
        """Mark the useful columns in the half with the lowest reduced costs."""
        core, relaxation = self._useful(), self._relaxation
        if relaxation and relaxation.converged and relaxation.has_core and self.best is not None:
            core &= relaxation.reduced_cost <= np.median(relaxation.reduced_cost)
            core[self.best] = True
        return core

    def _mip_work(self, allowance: float) -> float:
        """Return the work of the solver's turn, or 0 if none is due."""
        subproblem = self.subproblem
        if self.spent < max(self._mip_due, MIP.first_turn(allowance, subproblem.matrix.nnz)):
            return 0.0
        work = MIP.turn_work(allowance, self.spent)
        nonzeros = int(np.diff(subproblem.matrix.indptr)[self._useful()].sum())
        last_resort = self.best is None and self.spent > MIP.last_resort_work
        return work if MIP.fits(subproblem.shape[0], nonzeros, work) or last_resort else 0.0

    def _solve_mip(self, work: float, allowance: float) -> None:
        """Give the useful columns to the solver, with the best solution as a warm start."""
        part = restrict(self.subproblem, columns=self._useful())
        start = None if self.best is None else part.local(self.best)
        results = []

        def job() -> bool:
            results.append(
                solve_mip(formulate(part, self.goal), self.control, work=work, start=start)
            )
            return results[0].finished

        self._search(work, allowance, job)
        if results[0].selected is not None:
            self._offer(part.columns[results[0].selected])
        # The part holds the best solution and every better one, so its bound is the component's.
        self._raise_bound(results[0].bound)
        self._mip_due = MIP.backoff * (self.spent + self._lanes * work)

    def _neighbourhoods_are_due(self) -> bool:
        least = ROUNDS.least_neighbourhoods * NEIGHBOURHOOD_COLUMNS
        large = self.best is not None and len(self.best) > least
        return large and self.spent >= self._neighbourhoods_due

    def _search_neighbourhoods(self, work: float) -> None:
        """Search neighbourhoods for a round. If that paid less than local search, wait longer."""
        before = self.value
        each = ROUNDS.neighbourhood_overhead * NEIGHBOURHOOD_WORK
        each += ROUNDS.neighbourhood_work_per_line * sum(self.subproblem.shape)
        for _ in range(math.ceil(work / each)):
            if self.best is None or self.control.expired():
                break
            for old, new in exchanges(
                self.subproblem, self.goal, self.best, self._lanes, self._rng, self.control
            ):
                self._offer(np.union1d(np.setdiff1d(self.best, old), new))
        paid = before - self.value > self._search_gain
        self._neighbourhoods_wait = 0.0 if paid else max(2 * self._neighbourhoods_wait, work)
        self._neighbourhoods_due = self.spent + self._lanes * work + self._neighbourhoods_wait

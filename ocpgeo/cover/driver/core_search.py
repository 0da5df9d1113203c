"""Search for a full cover among few columns, such as the core of a relaxation.

With so few to choose from, one search of a whole town often stalls far from its best. So the cover
is cut into small regions, each is searched briefly, and they are drawn again for the next turn.
"""

import math
from threading import Event

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.subproblem import NONE, Goal, Subproblem
from ocpgeo.cover.driver.params import CORE, EFFORT
from ocpgeo.cover.heuristics.greedy import greedy
from ocpgeo.cover.heuristics.portfolio import Portfolio, RegionSizes
from ocpgeo.cover.heuristics.prune import prune
from ocpgeo.cover.presolve.reductions import reduce

_FULL = Goal()


def search_core(subproblem: Subproblem, control: Control, start: Ints) -> Ints | None:
    """Find a cover that is no dearer than a valid start. None if caps stop a greedy one."""
    if not all(subproblem.shape):
        return NONE
    reduction = reduce(subproblem, control, full=True, least_gain=EFFORT.least_reduction)
    reduced, best = reduction.subproblem, NONE
    if all(reduced.shape) and not reduction.impossible:
        best = _improved(reduced.renumbered(), control, reduced.local(start))
    found = min(reduction.expand(best), start, key=lambda own: subproblem.value(_FULL, own))
    return found if subproblem.value(_FULL, found) < math.inf else None


def _improved(subproblem: Subproblem, control: Control, start: Ints) -> Ints:
    best, options = greedy(subproblem, _FULL, start), control.options
    if subproblem.value(_FULL, best) == math.inf:
        return best
    best, every = prune(subproblem, _FULL, best), np.ones(subproblem.shape[1], dtype=np.bool_)
    work = CORE.work(len(best), subproblem.matrix.nnz) / options.lanes
    sizes = RegionSizes(CORE.region_columns, CORE.region_columns)
    rng = np.random.default_rng(options.seed)
    portfolio = Portfolio(subproblem, _FULL, options.lanes, rng, control, sizes)
    for _ in range(CORE.turns(options.effort)):
        if control.expired():
            break
        portfolio.restart(best, True, every, every, work)
        control.map(lambda job: job(), portfolio.jobs(work, options.lanes, 0.0, Event()))
        # Of equals the newer is taken, so that the next turn starts from somewhere else.
        found = min([*portfolio.solutions(), best], key=lambda own: subproblem.value(_FULL, own))
        best = prune(subproblem, _FULL, found)
    return best

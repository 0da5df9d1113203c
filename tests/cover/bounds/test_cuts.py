from itertools import compress, product

import numpy as np

from ocpgeo.cover import SolveOptions, least_cost
from ocpgeo.cover.base.control import controlled
from ocpgeo.cover.bounds import column_generation
from ocpgeo.cover.bounds.cuts import CUT_DEMAND, violated_cuts
from ocpgeo.cover.bounds.pricing import by_bundle
from ocpgeo.cover.calls import fractional_cover
from ocpgeo.cover.presolve.prepared import PreparedProblem
from tests.cover.oracle import ring_road


def test_cuts_see_the_blind_spot_under_each_site(monkeypatch):
    # Two sites that hide each other's foot see 19 points for 8; slivers of sites see 12 for 4.
    problem = ring_road(57, 6)
    assert (19 + 24) / 2 < least_cost(problem, SolveOptions())[0] <= 24
    monkeypatch.setattr(column_generation, "FIRST_ROUND_WITH_CUTS", 10**6)
    assert least_cost(problem, SolveOptions())[0] == 19


def test_the_bound_is_the_same_however_the_seeds_of_cuts_are_shared_out(monkeypatch):
    problem = ring_road(57, 6)
    options = SolveOptions()
    together = fractional_cover(problem, options, 12)
    monkeypatch.setattr("ocpgeo.cover.bounds.cuts.SLICE_SEEDS", 5)
    apart = fractional_cover(problem, options, 12)
    assert together.bound > 19
    assert (apart.values == together.values).all()


def test_every_cover_satisfies_every_cut():
    found = 0
    for seed in range(6):
        subproblem = PreparedProblem.of(ring_road(7, 3, seed), partial=False).subproblem
        both_ways = np.arange(14).reshape(7, 2)
        seen = by_bundle(subproblem.matrix, both_ways)
        values, rng = np.full(7, 0.2), np.random.default_rng(seed)
        with controlled(SolveOptions()) as control:
            every = np.arange(7)
            cuts, _ = violated_cuts(subproblem, seen, every, values, every, rng, control)
        assert (cuts.counts(both_ways) @ values < CUT_DEMAND).all()
        found += len(cuts)
        sees, counts = subproblem.matrix.toarray(), cuts.rows.toarray().reshape(2, len(cuts), 7, 2)
        for chosen in product([False, True], repeat=14):
            if sees[:, list(compress(range(14), chosen))].any(axis=1).all():
                sites_counted = (counts & np.reshape(chosen, (7, 2))).any(axis=3).sum(axis=(0, 2))
                assert (sites_counted >= CUT_DEMAND).all()
    assert found >= 6

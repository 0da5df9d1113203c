"""The cuts and the bound that rests on them, against an independent solver."""

import importlib
import pkgutil
from itertools import compress, product

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from scipy import optimize, sparse

import ocpgeo
from ocpgeo.cover import CoverProblem, SolveOptions, cheapest_cover, least_cost, relax
from ocpgeo.cover.cuts import NEEDED, broken_cuts
from ocpgeo.cover.pricing import by_bundle
from ocpgeo.cover.solve import Task
from tests.cover.oracle import problem_of


def ring_road(sites, reach, seed=None, **settings):
    """A site at every point looks either way, and cannot see its own foot."""
    rng = np.random.default_rng(seed)
    views = [
        {(site + way * step) % sites for step in range(1, 1 + reach + shortened)}
        for site in range(sites)
        for way in (-1, 1)
        for shortened in [0 if seed is None else -rng.integers(3)]
    ]
    settings = {"site_cost": np.full(sites, 2), **settings}
    return problem_of(views, site=np.repeat(np.arange(sites), 2), **settings)


def optimum(problem):
    """By a model of its own. The two columns of a site share no row, so demand counts columns."""
    columns, sites = problem.columns, len(problem.site_cost)
    stands_at = np.eye(sites)[problem.site]
    return optimize.milp(
        np.concatenate([problem.cost, problem.site_cost]),
        integrality=1,
        bounds=(0, 1),
        constraints=[
            (np.pad(problem.matrix.toarray() * 1.0, ((0, 0), (0, sites))), problem.demand, np.inf),
            (np.hstack([-np.eye(columns), stands_at]), 0, np.inf),
        ],
        options={"mip_rel_gap": 0},
    ).fun


def test_cuts_see_the_blind_spot_under_each_site(monkeypatch):
    # Two sites that hide each other's foot see 19 points for 8; slivers of sites see 12 for 4.
    problem = ring_road(57, 6)
    assert (19 + 24) / 2 < least_cost(problem, SolveOptions()) <= 24
    monkeypatch.setattr(relax, "FIRST_ROUND_WITH_CUTS", 10**6)
    assert least_cost(problem, SolveOptions()) == 19


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_never_exceeds_the_optimum(seed):
    rng = np.random.default_rng(seed)
    problem = ring_road(
        30,
        5,
        seed,
        cost=rng.uniform(0.8, 1.2, 60),
        site_cost=rng.choice([1, 2, 2, 3], 30),
        demand=1 + (rng.random(30) < 0.1 * (seed % 2)),
    )
    best = optimum(problem)
    assert 0.85 * best <= least_cost(problem, SolveOptions()) <= best + 1e-6


def test_every_cover_satisfies_every_cut():
    found = 0
    for seed in range(6):
        instance = Task.of(ring_road(7, 3, seed), partial=False).instance
        both_ways = np.arange(14).reshape(7, 2)
        seen = by_bundle(instance.matrix, both_ways)
        values, rng = np.full(7, 0.2), np.random.default_rng(seed)
        cuts, _ = broken_cuts(instance, seen, np.arange(7), values, np.arange(7), rng)
        assert (cuts.counts(both_ways) @ values < NEEDED).all()
        found += len(cuts)
        sees, counts = instance.matrix.toarray(), cuts.rows.toarray().reshape(2, len(cuts), 7, 2)
        for chosen in product([False, True], repeat=14):
            if sees[:, list(compress(range(14), chosen))].any(axis=1).all():
                sites_counted = (counts & np.reshape(chosen, (7, 2))).any(axis=3).sum(axis=(0, 2))
                assert (sites_counted >= NEEDED).all()
    assert found >= 6


def test_least_cost_counts_forced_columns_and_needs_no_rows():
    forced = problem_of([{0}, {1}], cost=[3, 4], forced=np.array([True, False]))
    assert least_cost(forced, SolveOptions()) == 7
    assert least_cost(CoverProblem(sparse.csc_array((2, 2), dtype=bool)), SolveOptions()) == 0


def test_a_search_that_wants_no_bound_still_covers():
    problem = ring_road(4000, 14, 0)
    cover = cheapest_cover(problem, SolveOptions(effort=0.01, wants_bound=False))
    assert (problem.matrix[:, cover.selected].sum(axis=1) > 0).all()
    assert cover.bound == 0


def test_no_kernel_may_reorder_its_sums():
    """With fastmath, the run that compiles a kernel and the runs that load it give other plans."""
    names = (module.name for module in pkgutil.walk_packages(ocpgeo.__path__, "ocpgeo."))
    modules = [importlib.import_module(name) for name in names if "__main__" not in name]
    kernels = [one for m in modules for one in vars(m).values() if isinstance(one, Dispatcher)]
    assert len(kernels) > 30
    assert [one.__name__ for one in kernels if one.targetoptions.get("fastmath")] == []

"""What the engine guarantees to its callers, on problems too large for brute force."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from ocpgeo.core.errors import InputError
from ocpgeo.cover import (
    SolveOptions,
    best_within_budget,
    cheapest_cover,
    cheapest_share,
    equal_covers,
    fewest_columns,
    frontier,
)
from ocpgeo.cover.calls import cheapest_of_few, fractional_cover
from ocpgeo.cover.driver import optimise
from ocpgeo.cover.driver.params import EFFORT
from ocpgeo.cover.heuristics import portfolio
from ocpgeo.sources.inputs.cover_files import read_cover_file
from ocpgeo.sources.inputs.rooms import room
from tests.cover.oracle import (
    SITE_RULES,
    Oracle,
    graph_of,
    problem_of,
    ring_road,
    ring_town,
    solver_optimum,
    triangulated_grid,
)

OPTIONS = SolveOptions()
QUICK = SolveOptions(effort=0.03)


def test_rows_that_nothing_sees_are_set_aside():
    problem = problem_of([{0}, {2}, {3}], rows=5, forbidden=[False, False, True])
    cover = cheapest_cover(problem, OPTIONS)
    assert (cover.selected.tolist(), cover.uncoverable.tolist()) == ([0, 1], [1, 3, 4])


def test_two_columns_at_one_site_do_not_back_each_other_up():
    problem = problem_of([{0, 1}, {0, 1}, {0}], site=[0, 0, 1], demand=[2, 2], cost=[1, 2, 5])
    cover = cheapest_cover(problem, OPTIONS)
    assert (cover.selected.tolist(), cover.covered_weight) == ([0, 2], 2)


@pytest.mark.parametrize("views", [[], [set(), set()]])
@pytest.mark.parametrize("rows", [0, 2])
def test_empty_problems_have_empty_solutions(views, rows):
    problem = problem_of(views, rows=rows)
    best = cheapest_cover(problem, OPTIONS)
    others = best_within_budget(problem, 1, OPTIONS), cheapest_share(problem, 0.5, OPTIONS)
    for cover in (
        best,
        *others,
        *frontier(problem, OPTIONS),
        fewest_columns(problem, best, OPTIONS),
    ):
        assert (len(cover.selected), cover.cost, cover.status) == (0, 0, "optimal")


def test_a_generous_budget_is_not_spent():
    problem = ring_town(40, site_cost=np.full(40, 2))
    assert best_within_budget(problem, 1000, OPTIONS).cost == solver_optimum(problem)


def test_impossible_requests_name_their_cause():
    with pytest.raises(InputError, match="forced columns cost 3, more than the budget of 2"):
        best_within_budget(problem_of([{0}], cost=[3], forced=[True]), 2, OPTIONS)
    with pytest.raises(InputError, match="caps on columns per site"):
        cheapest_cover(problem_of([{0}, {1}], site=[0, 0], site_cap=[1]), OPTIONS)
    with pytest.raises(InputError, match="row 1 needs a site whose cap"):
        full_site = problem_of([{0}, {1}], site=[0, 0], site_cap=[1], forced=[True, False])
        cheapest_cover(full_site, OPTIONS)


@pytest.mark.parametrize("scale", [1e-7, 1e9])
def test_the_unit_of_cost_does_not_matter(scale):
    cost = np.random.default_rng(0).integers(1, 9, 160)
    cover = cheapest_cover(ring_town(40, cost=cost * scale), OPTIONS)
    assert cover.cost / scale == pytest.approx(solver_optimum(ring_town(40, cost=cost)))
    assert cover.status == "optimal"


@pytest.mark.parametrize("rules", SITE_RULES)
def test_a_town_is_covered_close_to_its_bound(rules, monkeypatch):
    monkeypatch.setattr(portfolio, "RegionSizes", partial(portfolio.RegionSizes, split_above=50))
    problem = ring_town(150, **SITE_RULES[rules])
    cover, oracle = cheapest_cover(problem, QUICK), Oracle(problem)
    assert oracle.allowed(cover.selected.tolist())
    assert all(oracle.met(cover.selected.tolist()))
    assert solver_optimum(problem, whole=False) - 1 <= cover.bound <= cover.cost < 1.1 * cover.bound


@pytest.mark.parametrize("rules", SITE_RULES)
def test_the_core_of_the_relaxation_holds_a_cover_close_to_the_best(rules):
    problem = ring_town(150, **SITE_RULES[rules])
    oracle, plain = Oracle(problem), cheapest_cover(problem, QUICK)
    for cutting_rounds in (0, 12):
        relaxed = fractional_cover(problem, QUICK, 16, cutting_rounds)
        cover = cheapest_of_few(problem.changed(forbidden=~relaxed.core), SolveOptions(effort=0.2))
        assert not relaxed.core.all()
        assert oracle.allowed(cover.selected.tolist())
        assert all(oracle.met(cover.selected.tolist()))
        assert relaxed.bound - 1e-6 <= min(cover.cost, plain.cost)
        assert cover.cost <= 1.04 * plain.cost


def test_the_core_sees_every_row_even_if_the_relaxation_never_ran():
    problem = ring_town(60, demand=np.full(180, 2), site_cost=np.full(60, 2.0))
    core = fractional_cover(problem, SolveOptions(time_limit_s=1e-9), 16).core
    assert all(Oracle(problem).met(np.flatnonzero(core).tolist()))


def test_a_search_among_few_columns_never_spoils_its_start():
    problem = ring_town(400, site_cost=np.full(400, 2.0))
    start = cheapest_of_few(problem, OPTIONS)
    again = cheapest_of_few(problem, SolveOptions(effort=1e-3, seed=1), start=start.selected)
    assert again.cost <= start.cost < cheapest_of_few(problem, SolveOptions(time_limit_s=1e-9)).cost


def test_a_graph_is_folded_and_proven(monkeypatch):
    monkeypatch.setattr(optimise, "EFFORT", replace(EFFORT, tiny_nonzeros=0))
    problem = triangulated_grid(20, seed=1)
    cover = cheapest_cover(problem, OPTIONS)
    assert (cover.cost, cover.status) == (solver_optimum(problem), "optimal")
    assert cover.reduced_shape[1] < problem.columns


def test_a_long_path_folds_away_and_its_many_covers_are_listed():
    problem = graph_of([(v, v + 1) for v in range(2999)], 3000)
    best = cheapest_cover(problem, OPTIONS)
    assert (best.cost, best.status, best.reduced_shape) == (1500, "optimal", (0, 0))
    covers, complete = equal_covers(problem, best, 10, OPTIONS)
    assert not complete
    assert len({cover.tobytes() for cover in covers}) == 10
    assert all(len(c) == 1500 and problem.matrix[:, c].sum(axis=1).all() for c in covers)


def test_a_start_is_repaired_and_never_made_worse():
    problem = room("AC_11")
    good = cheapest_cover(problem, SolveOptions(effort=0.1))
    hasty = SolveOptions(effort=1e-6)
    assert cheapest_cover(problem, hasty, start=good.selected).cost <= good.cost
    repaired = cheapest_cover(problem, hasty, start=good.selected[2:])
    assert repaired.cost <= good.cost + 2
    assert repaired.covered_weight == problem.rows


@pytest.mark.parametrize("form", ["budget", "share"])
def test_a_long_frontier_is_sampled(form):
    problem = ring_town(150, **SITE_RULES["site costs"])
    full = cheapest_cover(problem, QUICK)
    covers = frontier(problem, QUICK, points=4, form=form)
    assert len(covers) == 4
    assert covers[-1].selected.tolist() == full.selected.tolist()
    for quarter, cover in enumerate(covers[:-1], start=1):
        if form == "budget":
            assert cover.cost <= full.cost * quarter / 4
            assert 0.95 * cover.bound <= cover.covered_weight <= cover.bound
        else:
            assert cover.covered_weight >= problem.rows * quarter / 4
            assert 0.9 * cover.cost <= cover.bound <= cover.cost


@pytest.mark.parametrize(("name", "cost"), [("scp41", 429), ("scpa1", 253), ("rail516", 182)])
def test_library_optima_are_found_and_proven(name, cost, real_data):
    cover = cheapest_cover(read_cover_file(real_data / "cover" / f"{name}.txt"), OPTIONS)
    assert (cover.cost, cover.status) == (cost, "optimal")


def test_a_search_that_wants_no_bound_still_covers():
    problem = ring_road(4000, 14, 0)
    cover = cheapest_cover(problem, SolveOptions(effort=0.01, wants_bound=False))
    assert (problem.matrix[:, cover.selected].sum(axis=1) > 0).all()
    assert cover.bound == 0

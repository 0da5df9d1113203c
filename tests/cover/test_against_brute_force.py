"""Every call, against trying all subsets."""

import math
from dataclasses import replace
from functools import cache

import pytest
from pytest import approx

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
from ocpgeo.cover.driver import optimise
from ocpgeo.cover.driver.params import EFFORT
from tests.cover.oracle import KINDS, Oracle, random_problem

pytestmark = pytest.mark.usefixtures("one_core")

OPTIONS = SolveOptions()
SEEDS = range(8)

pytestmark = pytest.mark.parametrize("kind", KINDS)


@cache
def case(kind, seed):
    problem = random_problem(kind, seed)
    oracle = Oracle(problem)
    return problem, oracle, oracle.choices()


def least_cost(choices, weight=None):
    costs = (c for _, c, w, full in choices if (full if weight is None else w >= weight - 1e-9))
    return min(costs, default=math.inf)


def most_weight(choices, budget):
    return max(weight for _, cost, weight, _ in choices if cost <= budget + 1e-9)


@pytest.fixture(params=["solver first", "reduce and search"])
def route(request, monkeypatch):
    if request.param == "reduce and search":
        monkeypatch.setattr(optimise, "EFFORT", replace(EFFORT, tiny_nonzeros=0))


def check_measures(cover, oracle):
    columns = cover.selected.tolist()
    assert columns == sorted(set(columns))
    assert oracle.allowed(columns)
    assert cover.cost == approx(oracle.cost(columns))
    assert cover.covered_weight == approx(oracle.weight(columns))
    assert cover.uncoverable.tolist() == [r for r, need in enumerate(oracle.needs) if need == 0]
    assert (cover.status, cover.stopped) == ("optimal", None)
    return columns


def test_cheapest_cover(kind, route):
    for seed in SEEDS:
        problem, oracle, choices = case(kind, seed)
        if least_cost(choices) == math.inf:
            with pytest.raises(InputError, match="cap"):
                cheapest_cover(problem, OPTIONS)
            continue
        cover = cheapest_cover(problem, OPTIONS)
        columns = check_measures(cover, oracle)
        assert cover.cost == cover.bound == approx(least_cost(choices))
        assert all(oracle.met(columns))
        assert not any(all(oracle.met(fewer)) for fewer in oracle.without_each(columns))


def test_best_within_budget(kind, route):
    for seed in SEEDS:
        problem, oracle, choices = case(kind, seed)
        budget = least_cost(choices, 0) + (0.7 if kind == "fractional" else 1 + seed % 4)
        cover = best_within_budget(problem, budget, OPTIONS)
        columns = check_measures(cover, oracle)
        assert cover.cost <= budget + 1e-9
        assert cover.covered_weight == cover.bound == approx(most_weight(choices, budget))
        assert all(oracle.weight(c) < cover.covered_weight for c in oracle.without_each(columns))


def test_cheapest_share(kind, route):
    for seed in SEEDS:
        problem, oracle, choices = case(kind, seed)
        share = (0.3, 0.6, 0.85, 1)[seed % 4]
        wanted = share * oracle.coverable_weight
        if least_cost(choices, wanted) == math.inf:
            with pytest.raises(InputError, match="cap"):
                cheapest_share(problem, share, OPTIONS)
            continue
        cover = cheapest_share(problem, share, OPTIONS)
        columns = check_measures(cover, oracle)
        assert cover.covered_weight >= wanted - 1e-9
        assert cover.cost == cover.bound == approx(least_cost(choices, wanted))
        assert all(oracle.weight(c) < wanted - 1e-9 for c in oracle.without_each(columns))


@pytest.mark.parametrize("form", ["budget", "share"])
def test_frontier(kind, form):
    for seed in SEEDS[:3]:
        problem, _, choices = case(kind, seed)
        efficient = []
        for cost in sorted({round(cost, 9) for _, cost, _, _ in choices}):
            weight = most_weight(choices, cost)
            if weight > (efficient[-1][1] if efficient else 0) + 1e-9:
                efficient.append((cost, weight))
        covers = frontier(problem, OPTIONS, form=form)
        found = [(cover.cost, cover.covered_weight) for cover in covers]
        assert all(cover.status == "optimal" for cover in covers)
        if kind == "fractional":  # too finely divided to trace whole, so it is sampled
            assert found[-1] == approx(efficient[-1])
            assert all(any(point == approx(exact) for exact in efficient) for point in found)
        else:
            assert found == efficient


def test_equal_covers_and_fewest_columns(kind):
    for seed in SEEDS:
        problem, oracle, choices = case(kind, seed)
        if least_cost(choices) == math.inf:
            continue
        best = cheapest_cover(problem, OPTIONS)
        minimal = {
            columns
            for columns, cost, _, full in choices
            if full and cost == approx(best.cost)
            if not any(all(oracle.met(fewer)) for fewer in oracle.without_each(columns))
        }
        covers, complete = equal_covers(problem, best, 100, OPTIONS)
        assert complete
        assert covers[0].tolist() == best.selected.tolist()
        assert sorted(tuple(cover) for cover in covers) == sorted(minimal)
        fewest = fewest_columns(problem, best, OPTIONS)
        assert tuple(fewest.selected) in minimal
        assert len(fewest.selected) == min(map(len, minimal))

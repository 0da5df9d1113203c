from itertools import combinations, product

import numpy as np
import pulp
import pytest

from ocpgeo.core.errors import InputError
from ocpgeo.cover import SolveOptions, cheapest_cover
from ocpgeo.cover.base.control import controlled
from ocpgeo.cover.mip.other_solvers import run_other_solver
from tests.cover.oracle import problem_of, ring_town, solver_optimum


@pytest.fixture(params=["GLPK_CMD", "COIN_CMD"])
def solver(request):
    if request.param not in pulp.listSolvers(onlyAvailable=True):
        pytest.skip(f"{request.param} is not installed")
    return request.param


def test_another_pulp_solver_by_name(solver):
    problem = ring_town(20, site_cost=np.full(20, 2))
    cover = cheapest_cover(problem, SolveOptions(solver=solver))
    assert (cover.cost, cover.status) == (solver_optimum(problem), "optimal")


def steiner_triples(dimensions):
    """Meeting every line of the affine space over three elements: small, and hard to prove."""
    points = list(product(range(3), repeat=dimensions))
    lines = {
        frozenset(map(points.index, (a, b, tuple(-(np.add(a, b)) % 3))))
        for a, b in combinations(points, 2)
    }
    program = pulp.LpProblem("lines")
    make = getattr(program, "add_variable", pulp.LpVariable)
    chosen = [make(f"x{i}", 0, 1, "Integer") for i in range(len(points))]
    program += pulp.lpSum(chosen)
    for line in sorted(map(sorted, lines)):
        program += pulp.lpSum(chosen[i] for i in line) >= 1
    return program, chosen


@pytest.mark.slow
@pytest.mark.parametrize(("dimensions", "is_proven"), [(2, True), (4, False)])
def test_only_a_finished_search_is_a_proof(solver, dimensions, is_proven):
    program, chosen = steiner_triples(dimensions)
    with controlled(SolveOptions(solver=solver)) as control:
        solved, bound, proven = run_other_solver(program, chosen, None, control, nodes=200)
    assert (solved, bound, proven) == (True, -np.inf, is_proven)


def test_an_unknown_solver_lists_the_known_ones():
    with pytest.raises(InputError, match=r"choose from .*HiGHS"):
        cheapest_cover(problem_of([{0}]), SolveOptions(solver="abacus"))

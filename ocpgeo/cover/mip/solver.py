"""Solve a formulation with a PuLP solver. Works with PuLP 3 and 4."""

import math
from dataclasses import dataclass

import numpy as np
import pulp
from highspy.highs import HighsCallbackEvent

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.errors import InputError
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.mip.formulation import Formulation
from ocpgeo.cover.mip.other_solvers import run_other_solver

# A round of cuts at the root takes about as long as this many nodes of the tree.
NODES_PER_CHECK = 4

# HiGHS is here to prove. Its heuristics find less than the local search, and cannot be interrupted.
HIGHS_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_feasibility_tolerance": 1e-8,
    "mip_pscost_minreliable": 0,
    "parallel": "off",
}


@dataclass(frozen=True)
class MipResult:
    """The best columns found, if any, and a bound that is infinite if there can be none."""

    selected: Ints | None
    bound: float
    finished: bool


_NOTHING = MipResult(None, -math.inf, finished=False)


def check_solver(name: str) -> None:
    """Refuse the name of a solver that PuLP cannot run."""
    if name == "HiGHS":
        return
    if name not in pulp.listSolvers() or not pulp.getSolver(name, msg=False).available():
        installed = ", ".join(pulp.listSolvers(onlyAvailable=True))
        raise InputError(f"PuLP has no working solver {name!r}; choose from {installed}")


def solves_a_triangle(name: str) -> bool:
    """Test a solver on a program whose answer is 2, and whose relaxation's is not."""
    check_solver(name)
    program = pulp.LpProblem("triangle", pulp.LpMinimize)
    corners = [program.add_variable(f"v{index}", 0, 1, "Integer") for index in range(3)]
    program += pulp.lpSum(corners)
    for index in range(3):
        program += corners[index] + corners[index - 1] >= 1
    program.solve(pulp.getSolver(name, msg=False))
    return sorted(round(corner.varValue or 0, 3) for corner in corners) == [0, 1, 1]


def solve_mip(
    formulation: Formulation, control: Control, *, work: float, start: Ints | None = None
) -> MipResult:
    """Minimise the formulation, from the columns `start` if given.

    `work` limits the search repeatably. It is spent on each of HiGHS's own checks for an
    interruption, or becomes another solver's limit on nodes or time.
    """
    nonzeros = formulation.matrix.nnz
    checks = work / (1e6 + min(300 * nonzeros, 5e6) + 50 * nonzeros + len(formulation.lower) ** 2)
    # Solvers' tolerances are absolute, so the objective is brought to a size that suits them.
    positive = formulation.objective[formulation.objective > 0]
    scale = float(max(positive.min(), positive.max() * 1e-6)) if positive.size else 1.0
    program = pulp.LpProblem("cover", pulp.LpMinimize)
    variables = [
        program.add_variable(f"v{index:08}", 0, 1, "Integer" if whole else "Continuous")
        for index, whole in enumerate(np.arange(len(formulation.objective)) < formulation.integers)
    ]
    program += _expression(variables, np.arange(len(variables)), formulation.objective / scale)
    matrix = formulation.matrix
    for row, lower in enumerate(formulation.lower.tolist()):
        if control.expired():
            return _NOTHING
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if span.start < span.stop:
            size = float(np.abs(matrix.data[span]).max())
            size = size if size < 1 else 1.0
            total = _expression(variables, matrix.indices[span], matrix.data[span] / size)
            program += total >= lower / size
        elif lower > 0:
            return MipResult(None, math.inf, finished=True)

    values = None if start is None else formulation.values(start)
    if control.options.solver == "HiGHS":
        solved, bound, finished = _run_highs(program, variables, values, control, checks)
    else:
        solved, bound, finished = run_other_solver(
            program, variables, values, control, checks * NODES_PER_CHECK
        )
    control.expired()
    if not solved:
        return MipResult(None, bound * scale, finished)
    chosen = [(variable.varValue or 0) > 0.5 for variable in variables[: formulation.sizes["x"]]]
    selected = np.flatnonzero(chosen)
    bound = (
        float(formulation.objective @ formulation.values(selected)) if finished else bound * scale
    )
    return MipResult(selected, bound, finished)


def _expression(
    variables: list[pulp.LpVariable], indices: Ints, coefficients: Floats
) -> pulp.LpAffineExpression:
    # Multiplying is several times slower than adding, and most coefficients are 1.
    return pulp.lpSum(
        variables[index] if factor == 1 else factor * variables[index]
        for index, factor in zip(indices.tolist(), coefficients.tolist(), strict=True)
        if factor
    )


def _run_highs(
    program: pulp.LpProblem,
    variables: list[pulp.LpVariable],
    start: Floats | None,
    control: Control,
    checks: float,
) -> tuple[bool, float, bool]:
    """Run HiGHS. Return whether there is a solution, the bound, and whether the search finished."""

    def check(event: HighsCallbackEvent) -> None:
        nonlocal checks
        checks -= 1 / NODES_PER_CHECK if event.data_out.mip_node_count else 1
        if checks < -3 or control.expired():
            event.interrupt()

    class Solver(pulp.HiGHS):
        # PuLP 3 ignores warmStart, and neither version counts its own set-up in the time limit.
        def callSolver(self, lp: pulp.LpProblem) -> None:
            highs = lp.solverModel
            if start is not None:
                place = [v.id if hasattr(v, "id") else v.index for v in variables]
                highs.setSolution(len(place), np.array(place, dtype=np.int32), start)
            for option, value in HIGHS_OPTIONS.items():
                highs.setOptionValue(option, value)
            if highs.getNumNz() > 4 * highs.getNumRow():  # presolve can stall on dense rows
                highs.setOptionValue("presolve", "off")
            highs.setOptionValue("random_seed", control.options.seed % 2**31)
            highs.setOptionValue("time_limit", max(control.seconds_left, 0.01))
            highs.cbMipInterrupt.subscribe(check)
            highs.run()

    program.solve(Solver(msg=False, gapRel=0))
    highs = program.solverModel
    status, info = highs.getModelStatus().name, highs.getInfo()
    highs.cbMipInterrupt.clear()
    if status == "kInfeasible":
        return False, math.inf, True
    if status not in ("kOptimal", "kInterrupt", "kTimeLimit"):
        return False, -math.inf, False
    return info.primal_solution_status == 2, info.mip_dual_bound, status == "kOptimal"

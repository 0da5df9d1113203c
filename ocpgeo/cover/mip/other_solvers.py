"""Run a PuLP solver other than HiGHS, and find out whether it really proved its answer.

PuLP's status cannot be taken for a proof. It calls GLPK's time-out optimal, and a solver that
stops before its first solution may be reported as infeasible. So GLPK and CBC are held to the
verdict in their own logs, and any other solver to having ended well within its one limit.
"""

import math
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import pulp

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import OcpgeoError
from ocpgeo.cover.base.control import Control

_GLPK, _CBC = ("GLPK_CMD",), ("COIN_CMD", "PULP_CBC_CMD")
_OPTIMAL_IN_LOG = re.compile(
    r"^(INTEGER OPTIMAL SOLUTION FOUND|Result - Optimal solution found\s*$)", re.MULTILINE
)
_INFEASIBLE_IN_LOG = re.compile(
    r"^((PROBLEM|LP) HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION|Problem is infeasible"
    r"|Pre-processing says infeasible|Result - (Problem proven|Linear relaxation) infeasible)",
    re.MULTILINE,
)
_NODES_PER_S = 200  # turns the limit on nodes into seconds, for a solver that takes no other
_WELL_WITHIN = 0.9  # of a time limit


def run_other_solver(
    program: pulp.LpProblem,
    variables: list[pulp.LpVariable],
    start: Floats | None,
    control: Control,
    nodes: float,
) -> tuple[bool, float, bool]:
    """Solve a program. Return whether there is a solution, the bound, and whether it is proven.

    PuLP passes on no bound short of a proof, so the bound is infinite one way or the other.
    """
    name = control.options.solver
    accepted = type(pulp.getSolver(name, msg=False)).__init__.__code__.co_varnames
    settings: dict[str, Any] = {"msg": False} | ({"gapRel": 0} if "gapRel" in accepted else {})
    limit_s = control.seconds_left
    if name not in _CBC:
        limit_s = min(limit_s, nodes / _NODES_PER_S)
    elif math.isfinite(nodes):
        settings["maxNodes"] = math.ceil(nodes)
    if math.isfinite(limit_s):
        limit_s = settings["timeLimit"] = max(1, math.floor(limit_s))
    if start is not None and "warmStart" in accepted:
        settings["warmStart"] = True
        for variable, value in zip(variables, start.tolist(), strict=True):
            variable.setInitialValue(value)

    started = time.monotonic()
    try:
        outcome, log = _solve_with_log(program, name, settings)
    except pulp.PulpSolverError as error:
        if control.expired():  # Ctrl-C reaches a solver's own process too
            return False, -math.inf, False
        raise OcpgeoError(f"the solver {name} failed ({error}); try HiGHS") from error
    was_in_time = time.monotonic() - started < _WELL_WITHIN * limit_s and not control.expired()

    if hasattr(outcome, "has_solution"):
        solved = outcome.has_solution
        optimal = outcome.status == 1
        infeasible = outcome.status == -1
    else:
        solved, optimal = program.sol_status in (1, 2), program.sol_status == 1
        infeasible = outcome == -1
    if name in _GLPK + _CBC:
        optimal = optimal and bool(_OPTIMAL_IN_LOG.search(log))
        infeasible = not solved and was_in_time and bool(_INFEASIBLE_IN_LOG.search(log))
    else:  # one that takes no gap may stop within a gap of its own
        optimal = optimal and was_in_time and "gapRel" in accepted
        infeasible = infeasible and was_in_time
    return solved, math.inf if infeasible else -math.inf, optimal or infeasible


def _solve_with_log(
    program: pulp.LpProblem, name: str, settings: dict[str, Any]
) -> tuple[Any, str]:
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "solver.log"
        log.touch()
        if name in _GLPK:
            settings = settings | {"options": ["--log", str(log)]}
        elif name in _CBC:
            settings = settings | {"logPath": str(log)}
        return program.solve(pulp.getSolver(name, **settings)), log.read_text(errors="replace")

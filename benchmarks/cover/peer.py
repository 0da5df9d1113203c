"""Solve one saved instance with one peer: `python peer.py PEER FILE.npz SECONDS`.

This runs in the peers' own environment and imports nothing from ocpgeo. It prints the chosen
columns, whether the peer proved them optimal, and the seconds from matrix to answer.
"""

import json
import os
import sys
import time
from typing import Any

import numpy as np
from scipy import sparse

Answer = tuple[list[int] | None, bool]


def model(data: Any) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    return (
        sparse.csr_array((data["data"], data["indices"], data["indptr"])),
        data["lower"],
        data["cost"],
    )


def highs(data: Any, limit_s: float) -> Answer:
    import highspy

    matrix, lower, cost = model(data)
    count, solver = len(cost), highspy.Highs()
    every = np.arange(count, dtype=np.int32)
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", limit_s)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, every, cost)
    solver.changeColsIntegrality(count, every, np.ones(count, dtype=np.uint8))
    upper = np.full(len(lower), np.inf)
    solver.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    solver.run()
    if solver.getInfo().primal_solution_status != 2:
        return None, False
    chosen = np.flatnonzero(np.array(solver.getSolution().col_value) > 0.5)
    return chosen.tolist(), solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


def cp_sat(data: Any, limit_s: float) -> Answer:
    from ortools.sat.python import cp_model

    matrix, lower, cost = model(data)
    program = cp_model.CpModel()
    variables = [program.new_bool_var("") for _ in cost]
    total = cp_model.LinearExpr.weighted_sum
    for row, least in enumerate(lower):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        members = [variables[column] for column in matrix.indices[span]]
        program.add(total(members, matrix.data[span].astype(int).tolist()) >= int(least))
    program.minimize(total(variables, cost.astype(int).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit_s
    solver.parameters.num_workers = os.cpu_count()
    status = solver.solve(program)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, False
    chosen = [index for index, variable in enumerate(variables) if solver.value(variable)]
    return chosen, status == cp_model.OPTIMAL


def spopt(data: Any, limit_s: float) -> Answer:
    import pulp
    from spopt.locate import LSCP

    distance = 1.0 - model(data)[0].toarray()
    lscp = LSCP.from_cost_matrix(distance, service_radius=0.5)
    try:
        lscp.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=limit_s), results=False)
    except RuntimeError:  # how spopt says that there is no solution
        return None, False
    chosen = [index for index, site in enumerate(lscp.fac_vars) if (site.varValue or 0) > 0.5]
    return chosen, lscp.problem.sol_status == 1


def pycft(data: Any, limit_s: float) -> Answer:
    from pycft import SetCoverSolver

    matrix, _, cost = model(data)
    by_column, solver = matrix.tocsc(), SetCoverSolver()
    for rows, own_cost in zip(
        np.split(by_column.indices, by_column.indptr[1:-1]), cost, strict=True
    ):
        solver.add_set(rows.tolist(), float(own_cost))
    solver.solve(time_limit=limit_s, verbose=0)
    return list(solver.get_solution()), False


PEERS = {
    "pycft": (pycft, "pycft"),
    "HiGHS": (highs, "highspy"),
    "CP-SAT": (cp_sat, "ortools.sat.python.cp_model"),
    "spopt": (spopt, "spopt.locate"),
}

if __name__ == "__main__":
    solve, library = PEERS[sys.argv[1]]
    __import__(library)  # imports are not timed
    saved = dict(np.load(sys.argv[2]))
    started = time.monotonic()
    selected, proven = solve(saved, float(sys.argv[3]))
    print(json.dumps([selected, proven, time.monotonic() - started]))

"""A problem's integer program with names, for other solvers to read."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.errors import InputError
from ocpgeo.cover.base.subproblem import Goal
from ocpgeo.cover.mip.formulation import formulate
from ocpgeo.cover.presolve.prepared import PreparedProblem
from ocpgeo.cover.problem import CoverProblem


@dataclass(frozen=True, eq=False)
class NamedFormulation:
    """Minimise `objective @ v` with `matrix @ v >= lower`, and v from 0 to 1 or `fixed` at 1."""

    variables: list[str]
    constraints: list[str]
    matrix: sparse.csc_array
    lower: Floats
    objective: Floats
    fixed: Flags
    integers: int
    # For each family of constraints, the caller's row, column or site that each one is about.
    subjects: dict[str, Ints]


def named_formulation(
    problem: CoverProblem, *, budget: float | None, share: float | None
) -> NamedFormulation:
    """Formulate a problem with names. Forced columns, and what they settle, are fixed variables."""
    if budget is not None and share is not None:
        raise InputError("give a budget or a share, not both")
    prepared = PreparedProblem.of(problem, partial=budget is not None or share is not None)
    goal, settled = Goal(), prepared.forced_cost
    if budget is not None:
        goal = prepared.budget_goal(budget)
        settled = prepared.coverable_weight - prepared.reachable_weight
    elif share is not None:
        goal = prepared.share_goal(share)
    subproblem = prepared.subproblem
    formulation = formulate(subproblem, goal)
    site = problem.site[subproblem.columns[np.unique(subproblem.site, return_index=True)[1]]]
    fixed = [f"x{column}" for column in prepared.forced] + ["settled"]
    variables = [
        *fixed,
        *(f"x{column}" for column in subproblem.columns),
        *(f"y{number}" for number in site[subproblem.site_cost > 0]),
        *(f"z{row}" for row in subproblem.rows[: formulation.sizes["z"]]),
        *(f"w{view}" for view in range(formulation.sizes["w"])),
    ]
    constraints = [
        f"{family}{number}"
        for family, count in formulation.families.items()
        for number in (subproblem.rows if family == "cover" else range(count))
    ]
    of = {"open": subproblem.columns, "cap": site}
    subjects = {
        family: of.get(family, subproblem.rows)[about]
        for family, about in formulation.subjects.items()
    }
    unused = sparse.csc_array((len(constraints), len(fixed)))
    return NamedFormulation(
        variables=variables,
        constraints=constraints,
        matrix=sparse.hstack([unused, formulation.matrix], format="csc"),
        lower=formulation.lower,
        objective=np.concatenate(
            [np.zeros(len(prepared.forced)), [settled], formulation.objective]
        ),
        fixed=np.arange(len(variables)) < len(fixed),
        integers=len(fixed) + formulation.integers,
        subjects=subjects,
    )

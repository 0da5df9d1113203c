"""A problem as a PuLP model that a person can read and add to. Nothing in it is reduced.

    minimise    cost of the chosen columns and their open sites;  or maximise the weight met
    cover       sum of the columns that see r  >=  demand[r] * met[r]    (met is 1 if r is required)
    open        open[s] >= chosen[j] for each j at s
    reach       sum of the open sites that see r  >=  demand[r] * met[r]

A row that needs two sites counts each once, through a variable `view`. `reach` follows from the
others, and keeps the relaxation from opening a sliver of every site.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pulp

from ocpgeo.core.arrays import Flags
from ocpgeo.core.patterns import by_site
from ocpgeo.cover.base.subproblem import possible_demand
from ocpgeo.cover.problem import CoverProblem


@dataclass(frozen=True)
class Names:
    """Unique, and fit for any solver. A column that has no name is given, free and forced."""

    model: str
    columns: Sequence[str]
    sites: Sequence[str]
    rows: Sequence[str]


@dataclass(frozen=True)
class Limits:
    """With a `budget`, which may be infinite, the most weight is sought. Else the least cost."""

    required: Flags  # the rows that must be met, if any column can
    budget: float | None = None
    least_weight: float | None = None
    most_columns: float = math.inf
    paid: float = 0.0  # for the given columns, which is added to the cost
    met: float = 0.0  # likewise, a weight that is added to the objective


def readable_program(
    problem: CoverProblem, names: Names, limits: Limits
) -> tuple[pulp.LpProblem, list[pulp.LpVariable]]:
    """Build the model, and list the variable of each named column."""
    sense = pulp.LpMinimize if limits.budget is None else pulp.LpMaximize
    model = pulp.LpProblem(names.model, sense)
    chosen = [model.add_variable(name, 0, 1, "Integer") for name in names.columns]
    opened = _open_sites(model, problem, names, chosen)
    weight = _meet_rows(model, problem, names, limits, chosen, opened)
    cost = limits.paid + pulp.lpSum(
        [float(each) * variable for each, variable in zip(problem.cost, chosen, strict=False)]
        + [float(problem.site_cost[site]) * variable for site, variable in opened.items()]
    )
    model += (cost, "cost") if limits.budget is None else (weight + limits.met, "weight_met")
    if limits.budget is not None and math.isfinite(limits.budget):
        model += cost <= limits.budget, "budget"
    if limits.least_weight is not None:
        model += weight >= limits.least_weight, "coverage"
    if math.isfinite(limits.most_columns) or limits.budget == math.inf:
        model += pulp.lpSum(chosen) <= min(limits.most_columns, len(chosen)), "max_cameras"
    for column, name in enumerate(names.columns):
        if problem.forced[column] or problem.forbidden[column]:
            rule = "require" if problem.forced[column] else "forbid"
            model += chosen[column] == int(problem.forced[column]), f"{rule}_{name}"
    return model, chosen


def _open_sites(
    model: pulp.LpProblem, problem: CoverProblem, names: Names, chosen: list[Any]
) -> dict[int, Any]:
    """Add a variable for each site that has a cost, and the caps."""
    at_site: dict[int, list[int]] = {}
    for column, site in enumerate(problem.site[: len(chosen)].tolist()):
        at_site.setdefault(site, []).append(column)
    room = problem.site_cap - np.bincount(
        problem.site[len(chosen) :], minlength=len(problem.site_cap)
    )
    opened = {}
    for site, columns in at_site.items():
        if problem.site_cost[site] > 0:
            opened[site] = model.add_variable(f"site_{names.sites[site]}", 0, 1, "Integer")
            for column in columns:
                model += opened[site] >= chosen[column], f"open_for_{names.columns[column]}"
        if room[site] < len(columns):
            carried = pulp.lpSum(chosen[column] for column in columns)
            model += carried <= int(room[site]), f"cap_{names.sites[site]}"
    return opened


def _meet_rows(
    model: pulp.LpProblem,
    problem: CoverProblem,
    names: Names,
    limits: Limits,
    chosen: list[Any],
    opened: dict[int, Any],
) -> Any:
    """Add the rows that the given columns leave, and return the weight of those that are met."""
    count, by_row = len(chosen), problem.matrix.tocsr()
    demand = possible_demand(problem, ~problem.forbidden)
    given = by_site(problem.matrix[:, count:], problem.site[count:], len(problem.site_cost)).tocsr()
    lacking = demand - np.diff(given.indptr)
    weights = problem.weight * ~limits.required
    terms: list[Any] = [float(weights[(demand > 0) & (lacking <= 0)].sum())]
    for row in np.flatnonzero((lacking > 0) & (limits.required | (weights > 0))).tolist():
        name, needed = names.rows[row], int(lacking[row])
        columns = by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]
        counted = given.indices[given.indptr[row] : given.indptr[row + 1]]
        columns = columns[~np.isin(problem.site[columns], counted)] if len(counted) else columns
        at_site: dict[int, list[Any]] = {}
        for column, site in zip(columns.tolist(), problem.site[columns].tolist(), strict=True):
            at_site.setdefault(site, []).append(chosen[column])
        asked: Any = needed
        if not limits.required[row]:
            met = model.add_variable(f"met_{name}", 0, 1, "Integer")
            terms.append(float(weights[row]) * met)
            asked = needed * met
        seeing = [variable for own in at_site.values() for variable in own]
        if needed > 1:
            seeing = [model.add_variable(f"view_{name}_{names.sites[s]}", 0, 1) for s in at_site]
            for view, own in zip(seeing, at_site.values(), strict=True):
                model += view <= pulp.lpSum(own), f"from_{view.name}"
        model += pulp.lpSum(seeing) >= asked, name
        if not opened.keys().isdisjoint(at_site):
            reach = ([opened[site]] if site in opened else own for site, own in at_site.items())
            model += pulp.lpSum(each for own in reach for each in own) >= asked, f"reach_{name}"
    return pulp.lpSum(terms)

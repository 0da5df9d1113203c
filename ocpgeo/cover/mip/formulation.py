"""The integer program of a subproblem, as sparse arrays for PuLP and MPS.

Variables, all from 0 to 1:
    x[j]     column j is chosen
    y[s]     site s is open; only for sites that have a cost
    z[r]     row r is missed; only for a budget or a share
    w[r, s]  site s sees row r; only for rows that need several sites

Minimise the cost of x and y, or for a budget the weight of z, subject to:
    cover    sum of the x (or w) that see r  >=  demand[r] * (1 - z[r])
    view     sum of the x at s that see r    >=  w[r, s]
    open     y[s] >= x[j] for each j at s
    reach    sum of the y that see r         >=  demand[r] * (1 - z[r])
    cap      sum of the x at s               <=  cap[s] * y[s]
    limit    cost <= budget, or weight of z <= what may be missed

`reach` follows from the others in whole numbers. Without it, the relaxation opens a sliver of
every site and its bound is nearly blind to site costs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.patterns import by_site
from ocpgeo.cover.base.subproblem import Goal, Subproblem


@dataclass(frozen=True, eq=False)
class Formulation:
    """Minimise `objective @ v` subject to `matrix @ v >= lower`, with v in x, y, z, w order."""

    subproblem: Subproblem
    matrix: sparse.csr_array
    lower: Floats
    objective: Floats
    cost: Floats
    sizes: dict[str, int]
    families: dict[str, int]
    # The row, column or site of the subproblem that each constraint of a family is about.
    subjects: dict[str, Ints]

    @property
    def integers(self) -> int:
        """The number of leading variables that must be whole."""
        return len(self.objective) - self.sizes["w"]

    def values(self, selected: Ints) -> Floats:
        """Work out the variables' values for a choice of columns."""
        subproblem = self.subproblem
        x = np.zeros(subproblem.shape[1])
        x[selected] = 1
        y = (np.bincount(subproblem.site, x) > 0)[subproblem.site_cost > 0]
        z = ~subproblem.covered(selected)[: self.sizes["z"]]
        first_view = self.families["cover"]
        views = self.matrix[first_view : first_view + self.sizes["w"]]
        w = views[:, : len(x)] @ x > 0
        return np.concatenate([x, y, z, w])

    def with_constraint(self, coefficients: Floats, lower: float) -> "Formulation":
        """Add `coefficients @ v >= lower`; missing trailing coefficients are zero."""
        row = np.pad(coefficients, (0, len(self.objective) - len(coefficients)))
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csr_array(row[None, :])], format="csr"),
            lower=np.append(self.lower, lower),
            families={**self.families, "limit": self.families.get("limit", 0) + 1},
        )


def formulate(subproblem: Subproblem, goal: Goal) -> Formulation:
    """Build the integer program of a subproblem for a goal."""
    rows, columns = subproblem.shape
    paid = np.flatnonzero(subproblem.site_cost > 0)
    direct, view_columns, view_row = _split_views(subproblem)
    sizes = {"x": columns, "y": len(paid), "z": 0 if goal.full else rows, "w": len(view_row)}
    demand = subproblem.demand.astype(np.float64)
    missed = sparse.diags_array(demand, format="csr")[:, : sizes["z"]]
    opened = _ones(paid, np.arange(len(paid)), (len(subproblem.site_cost), len(paid)))
    member = _ones(subproblem.site, np.arange(columns), (len(subproblem.site_cost), columns))
    blocks: dict[str, tuple[sparse.csr_array, Floats]] = {}

    subjects: dict[str, Ints] = {}

    def add(family: str, about: Ints, lower: Floats, **parts: sparse.sparray) -> None:
        subjects[family] = about
        filled = [
            sparse.csr_array(parts.get(name, (len(lower), size)), dtype=np.float64)
            for name, size in sizes.items()
        ]
        blocks[family] = sparse.hstack(filled, format="csr"), lower

    views = np.arange(len(view_row))
    add(
        "cover",
        np.arange(rows),
        demand,
        x=direct,
        z=missed,
        w=_ones(view_row, views, (rows, len(views))),
    )
    if len(views):
        add("view", view_row, np.zeros(len(views)), x=view_columns, w=-sparse.eye_array(len(views)))
    if len(paid):
        at_paid = subproblem.site_cost[subproblem.site] > 0
        linked = np.flatnonzero(at_paid)
        choice = _ones(np.arange(len(linked)), linked, (len(linked), columns))
        add("open", linked, np.zeros(len(linked)), x=-choice, y=opened[subproblem.site[linked]])
        site_sees = by_site(subproblem.matrix, subproblem.site, len(subproblem.site_cost)).tocsr()
        paid_sees = site_sees[:, paid]
        free_sees = subproblem.by_row @ sparse.diags_array((~at_paid).astype(np.float64))
        reach = np.flatnonzero(np.diff(paid_sees.indptr))
        add("reach", reach, demand[reach], x=free_sees[reach], y=paid_sees[reach], z=missed[reach])
    if (capped := np.flatnonzero(subproblem.capped)).size:
        cap = subproblem.site_cap[capped].astype(np.float64)
        lower = np.where(subproblem.site_cost[capped] > 0, 0.0, -cap)
        add("cap", capped, lower, x=-member[capped], y=sparse.diags_array(cap) @ opened[capped])

    cost = np.concatenate(
        [subproblem.cost, subproblem.site_cost[paid], np.zeros(sizes["z"] + sizes["w"])]
    )
    weight = np.concatenate(
        [np.zeros(columns + len(paid)), subproblem.weight[: sizes["z"]], np.zeros(sizes["w"])]
    )
    formulation = Formulation(
        subproblem=subproblem,
        matrix=sparse.vstack([block for block, _ in blocks.values()], format="csr"),
        lower=np.concatenate([lower for _, lower in blocks.values()]),
        objective=cost if goal.budget is None else weight,
        cost=cost,
        sizes=sizes,
        families={family: len(lower) for family, (_, lower) in blocks.items()},
        subjects=subjects,
    )
    if goal.full:
        return formulation
    return formulation.with_constraint(
        -weight if goal.budget is None else -cost, -subproblem.limit(goal)
    )


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    where = rows.astype(np.int32), columns.astype(np.int32)
    return sparse.csr_array((np.ones(len(rows)), where), shape=shape)


def _split_views(subproblem: Subproblem) -> tuple[sparse.csr_array, sparse.csr_array, Ints]:
    """Set apart the entries through which one site could count twice for a row.

    Returns the other entries, then for each such pair of row and site its columns and its row.
    """
    by_row, columns = subproblem.by_row, subproblem.shape[1]
    if (subproblem.demand == 1).all():
        return by_row, sparse.csr_array((0, columns)), np.empty(0, dtype=np.int32)
    row, column = by_row.tocoo().coords
    pair = row.astype(np.int64) * len(subproblem.site_cost) + subproblem.site[column]
    _, group, size = np.unique(pair, return_inverse=True, return_counts=True)
    shared = (size[group] > 1) & (subproblem.demand[row] > 1)
    shared &= subproblem.site_cap[subproblem.site[column]] > 1
    _, first, view = np.unique(pair[shared], return_index=True, return_inverse=True)
    return (
        _ones(row[~shared], column[~shared], subproblem.shape),
        _ones(view, column[shared], (len(first), columns)),
        row[shared][first],
    )

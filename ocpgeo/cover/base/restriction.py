"""Cut a subproblem from a problem, or from another subproblem."""

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.patterns import by_site
from ocpgeo.cover.base.pattern import Pattern, submatrix
from ocpgeo.cover.base.subproblem import NONE, Subproblem, times_seen
from ocpgeo.cover.problem import CoverProblem


def restrict(
    source: CoverProblem | Subproblem,
    *,
    columns: Flags | None = None,
    demand: Ints | None = None,
    fixed: Ints = NONE,
) -> Subproblem:
    """Make the subproblem that is left to decide once the `fixed` columns are chosen.

    Only `columns` stay on offer, and `demand` replaces the source's: a row with none is dropped.
    Sites with a fixed column become free, and no longer count for the rows that they already see.
    """
    demand = source.demand if demand is None else demand
    keep = np.ones(len(source.cost), dtype=np.bool_) if columns is None else columns.copy()
    site_cost, site_cap = source.site_cost, source.site_cap
    if len(fixed):
        demand = demand - times_seen(source, fixed)
        used = np.bincount(source.site[fixed], minlength=len(site_cap))
        site_cost, site_cap = np.where(used > 0, 0.0, site_cost), site_cap - used
        keep[fixed] = False
    keep &= site_cap[source.site] > 0
    rows, kept = np.flatnonzero(demand > 0), np.flatnonzero(keep)
    kept = kept[np.argsort(source.site[kept], kind="stable")]
    if isinstance(source, Subproblem) and len(rows) < len(demand) / 4:
        matrix = sparse.csc_array(source.by_row[rows].tocsc()[:, kept])
    else:
        matrix = submatrix(source.matrix, rows, kept)
    if len(fixed) and (source.demand[rows] > 1).any():
        matrix = _without_repeat_views(source, matrix, rows, kept, fixed)
    useful = np.diff(matrix.indptr) > 0
    if not useful.all():
        kept = kept[useful]
        pointers = np.concatenate([matrix.indptr[:1], matrix.indptr[1:][useful]])
        matrix = sparse.csc_array(
            (matrix.data, matrix.indices, pointers), shape=(len(rows), len(kept))
        )
    sites, site, size = np.unique(source.site[kept], return_inverse=True, return_counts=True)
    site_cost, site_cap = site_cost[sites], np.minimum(site_cap[sites], size)
    # A site that can hold only one column is simply part of that column's cost.
    single = site_cap == 1
    return Subproblem(
        pattern=Pattern(matrix),
        cost=source.cost[kept] + np.where(single, site_cost, 0.0)[site],
        weight=source.weight[rows],
        demand=demand[rows].astype(np.int32),
        site=site.astype(np.int32),
        site_cost=np.where(single, 0.0, site_cost),
        site_cap=site_cap.astype(np.int32),
        columns=kept,
        rows=rows,
    )


def _without_repeat_views(
    source: CoverProblem | Subproblem,
    matrix: sparse.csc_array,
    rows: Ints,
    columns: Ints,
    fixed: Ints,
) -> sparse.csc_array:
    """Drop the entries through which a site would see a row that it sees already."""
    seen = by_site(source.matrix[:, fixed][rows], source.site[fixed], len(source.site_cost))
    fresh = sparse.csc_array(matrix > seen[:, source.site[columns]])
    fresh.sort_indices()
    return fresh

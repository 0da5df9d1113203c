"""What callers hand to the engine, and what they get back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.errors import InputError

Stopped = Literal["time limit", "interrupted"]

INT32_MAX = 2**31 - 1


class CoverProblem:
    """Rows to be seen and the columns that see them.

    Parameters
    ----------
    matrix
        Sparse, rows by columns; a non-zero means that the column sees the row. CSC with sorted
        int32 indices and bool data is used without a copy.
    cost
        Per column, zero or more. Default 1.
    weight
        Per row, zero or more; it matters for a budget or a share. Default 1.
    demand
        Per row, how many different sites must see it. Default 1.
    site
        Per column, its site's number from 0. By default each column is a site of its own.
    site_cost
        Per site, paid once if any of its columns is chosen. Default 0.
    site_cap
        Per site, the most columns that may be chosen, forced ones included. Default no cap.
    forced, forbidden
        Per column, whether it must, or must not, be chosen.
    """

    def __init__(
        self,
        matrix: sparse.sparray | sparse.spmatrix,
        *,
        cost: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        site: ArrayLike | None = None,
        site_cost: ArrayLike | None = None,
        site_cap: ArrayLike | None = None,
        forced: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
    ) -> None:
        self.matrix = _pattern(matrix)
        rows, columns = self.matrix.shape
        self.cost = _amounts("cost", cost, columns, "column", default=1)
        self.weight = _amounts("weight", weight, rows, "row", default=1)
        self.demand = _counts("demand", demand, rows, "row", default=1)
        if (self.demand < 1).any():
            raise InputError("demand must be at least 1; leave out rows that need no cover")
        if site is None:
            if site_cost is not None or site_cap is not None:
                raise InputError("site_cost and site_cap need site, the site of each column")
            self.site: Ints = np.arange(columns, dtype=np.int32)
        else:
            self.site = _counts("site", site, columns, "column", default=0)
        listed = [np.size(values) for values in (site_cost, site_cap) if np.ndim(values)]  # type: ignore[arg-type]
        sites = max([int(self.site.max(initial=-1)) + 1, *listed])
        self.site_cost = _amounts("site_cost", site_cost, sites, "site", default=0)
        if site_cap is not None:
            site_cap = np.minimum(np.asarray(site_cap, dtype=np.float64), INT32_MAX)
        self.site_cap = _counts("site_cap", site_cap, sites, "site", default=INT32_MAX)
        self.forced = _flags("forced", forced, columns)
        self.forbidden = _flags("forbidden", forbidden, columns)
        if (both := np.flatnonzero(self.forced & self.forbidden)).size:
            raise InputError(f"column {both[0]} is both forced and forbidden; choose one")
        forced_at = np.bincount(self.site[self.forced], minlength=sites)
        if (over := np.flatnonzero(forced_at > self.site_cap)).size:
            raise InputError(
                f"site {over[0]} has {forced_at[over[0]]} forced columns but a cap of "
                f"{self.site_cap[over[0]]}; raise the cap or force fewer"
            )

    def changed(self, **arrays: ArrayLike) -> "CoverProblem":
        """Make a problem on the same matrix, with these arrays in place of its own."""
        return CoverProblem(**(vars(self) | arrays))

    @property
    def rows(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def columns(self) -> int:
        return int(self.matrix.shape[1])


@dataclass(frozen=True)
class SolveOptions:
    """How hard to search.

    Attributes
    ----------
    solver
        The PuLP solver for the integer programs.
    effort
        Scales the work, which is counted in steps and never in seconds. `math.inf` searches
        until proof or the time limit.
    time_limit_s
        A cap on the whole call. Without one, equal inputs give equal solutions.
    on_progress
        Called with the best cost and its bound as either moves; for a budget, with the covered
        weight and its bound. The cost is infinite until a first cover is found.
    on_stopped
        Called with the cause when the clock or Ctrl-C cuts any step short.
    wants_bound
        If not, a large problem with sites gives all its work to the search, and its bound may be 0.
    work
        The work at effort 1, for a caller that knows its problems better than the engine's rule.
    lanes
        How many searches run side by side. One gets more from its work, and two finish sooner.
    """

    solver: str = "HiGHS"
    seed: int = 0
    effort: float = 1.0
    time_limit_s: float | None = None
    on_progress: Callable[[float, float], None] | None = None
    wants_bound: bool = True
    work: float | None = None
    lanes: int = 2
    on_stopped: Callable[[Stopped], None] | None = None

    def __post_init__(self) -> None:
        if not self.effort > 0:
            raise InputError(f"effort must be above 0, not {self.effort}")
        if self.time_limit_s is not None and not 0 < self.time_limit_s < math.inf:
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit_s}")
        if math.isinf(self.effort) and self.time_limit_s is None:
            raise InputError("an unlimited effort needs a time limit")
        if self.seed < 0:
            raise InputError(f"seed must be 0 or more, not {self.seed}")


@dataclass(frozen=True, eq=False)
class Cover:
    """A solution, checked against the original matrix.

    Attributes
    ----------
    selected
        The chosen columns, sorted, forced ones included.
    cost
        Of the columns and their sites.
    covered_weight
        Of the rows whose demand is met. A row that too few sites can see counts once they all do.
    bound
        No solution costs less. For a budget: no solution covers more weight.
    status
        "optimal" only when the bound proves it.
    uncoverable
        Rows that no allowed column sees. They are set aside.
    stopped
        Why the search ended before its work was done, if it did.
    reduced_shape
        Rows and columns left after the reductions.
    """

    selected: Ints
    cost: float
    covered_weight: float
    bound: float
    status: Literal["optimal", "feasible"]
    uncoverable: Ints
    stopped: Stopped | None = None
    reduced_shape: tuple[int, int] = (0, 0)


def _pattern(matrix: sparse.sparray | sparse.spmatrix) -> sparse.csc_array:
    """Return the matrix as CSC with bool data, sorted int32 indices and no repeats or zeros."""
    if not sparse.issparse(matrix) or matrix.ndim != 2:
        raise InputError("matrix must be a SciPy sparse matrix of rows by columns")
    if max(matrix.nnz, *matrix.shape) > INT32_MAX:
        raise InputError("the matrix is too large for 32-bit indices; plan a smaller area")
    matrix = sparse.csc_array(matrix)
    if matrix.dtype != np.bool_ or not matrix.has_canonical_format or not matrix.data.all():
        matrix = matrix.astype(np.bool_, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    matrix.indices = np.ascontiguousarray(matrix.indices, dtype=np.int32)
    matrix.indptr = np.ascontiguousarray(matrix.indptr, dtype=np.int32)
    return matrix


def _amounts(name: str, values: ArrayLike | None, size: int, per: str, default: float) -> Floats:
    amounts = np.array(default if values is None else values, dtype=np.float64)
    if amounts.ndim == 0:
        amounts = np.full(size, amounts)
    if amounts.shape != (size,):
        raise InputError(f"{name} needs one value per {per} ({size}), not {amounts.size}")
    if (bad := np.flatnonzero(~np.isfinite(amounts) | (amounts < 0))).size:
        raise InputError(
            f"{name} must be finite and 0 or more, but {per} {bad[0]} has {amounts[bad[0]]}"
        )
    return amounts


def _counts(name: str, values: ArrayLike | None, size: int, per: str, default: int) -> Ints:
    amounts = _amounts(name, values, size, per, default)
    if (bad := np.flatnonzero((amounts % 1 != 0) | (amounts > INT32_MAX))).size:
        raise InputError(
            f"{name} must be a whole number of 32 bits, but {per} {bad[0]} has {amounts[bad[0]]}"
        )
    return amounts.astype(np.int32)


def _flags(name: str, values: ArrayLike | None, size: int) -> Flags:
    flags = np.zeros(size, dtype=np.bool_) if values is None else np.array(values)
    if flags.shape != (size,) or (size and flags.dtype != np.bool_):
        raise InputError(f"{name} needs one True or False per column ({size})")
    return flags.astype(np.bool_)

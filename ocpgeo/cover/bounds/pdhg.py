"""A first-order method for `min objective @ v` with `matrix @ v >= lower` and v from 0 to 1.

It is the restarted Halpern primal-dual hybrid gradient (PDHG) method with reflection, of Lu and
Yang (arXiv:2407.16144, 2024). Here step sizes are diagonal, and the caller decides when to restart.

    anchor = z = the values and prices
    for k = 0, 1, ...:
        z = (k + 1) / (k + 2) * (2 * pdhg_step(z) - z)  +  1 / (k + 2) * anchor
    end on a plain step, which leaves the values within their limits and the prices at 0 or more

Each step costs two passes over the matrix, and a few hundred come within 1% of the optimum.

A view of a street holds a run of neighbouring rows. So the passes may go over the jumps between one
row's entry and the next instead, which are far fewer, with running sums of the prices.

A library's LP solver is not used because no optimum is needed. Column generation changes the
program every few dozen steps, any prices prove a bound, and a run must end after a counted amount
of work so that results repeat. The simplex, interior point and first-order solvers of HiGHS also
take about ten times as long to give the same bound on a town; see docs/benchmarks-cover.md.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats
from ocpgeo.cover.base.control import Control
from ocpgeo.cover.base.kernel import kernel

SLICE_NONZEROS = 50_000_000


@dataclass
class Iterate:
    """Variables, constraint prices, and the ratio of their step sizes (0 until it is known)."""

    values: Floats
    duals: Floats
    balance: float = 0.0


def run_pdhg(
    matrix: sparse.csc_array,
    objective: Floats,
    lower: Floats,
    at: Iterate,
    steps: int,
    control: Control,
    by_jumps: bool = False,
) -> int:
    """Move the iterate on by one run of steps, `by_jumps` if that pays. Returns the work done."""
    data = matrix.data.astype(np.float32, copy=False)
    sizes = sparse.csc_array((np.abs(data), matrix.indices, matrix.indptr), shape=matrix.shape)
    step = 1 / np.maximum(sizes.T @ np.ones(len(lower), np.float32), 1e-6).astype(np.float64)
    dual_step = 1 / np.maximum(sizes @ np.ones(len(step), np.float32), 1).astype(np.float64)
    if at.balance == 0:
        at.balance = _norm(objective, step) / _norm(lower, dual_step)
    values, duals = at.values.copy(), at.duals.copy()
    pattern = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), data
    if by_jumps:
        room = 2 * matrix.nnz
        jumps = np.zeros_like(pattern[0]), np.empty(room, np.uint32), np.empty(room, np.float32)
        _list_jumps(*pattern, *jumps)
        by_jumps = bool(jumps[0][-1] + len(lower) < matrix.nnz)
        pattern = jumps if by_jumps else pattern
    stride = 1 + SLICE_NONZEROS // (1 + matrix.nnz)
    for first in range(0, steps, stride):
        if control.expired():
            return 0
        _halpern_steps(
            *pattern,
            objective,
            lower,
            step / at.balance,
            dual_step * at.balance,
            at.values,
            at.duals,
            values,
            duals,
            np.append(0.0, -np.cumsum(duals)) if by_jumps else duals,
            by_jumps,
            np.zeros(len(lower) + 1),
            first,
            min(first + stride, steps),
            steps,
        )
    moved, dual_moved = _norm(values - at.values, 1 / step), _norm(duals - at.duals, 1 / dual_step)
    at.balance *= float(np.clip(dual_moved / moved / at.balance, 0.1, 10)) ** 0.5
    at.values, at.duals = values, duals
    return steps * (matrix.nnz + 4 * sum(matrix.shape)) // 3 + 6 * matrix.nnz


def dot(one: np.ndarray, other: np.ndarray) -> float:
    """Return the inner product. BLAS would round it differently for each number of cores."""
    return float((one * other).sum())


def _norm(vector: Floats, scale: Floats) -> float:
    return float(np.sqrt((vector**2 * scale).sum())) + 1e-30


@kernel
def _list_jumps(
    ptr: np.ndarray,
    rows: np.ndarray,
    data: np.ndarray,
    jump_ptr: np.ndarray,
    jump_rows: np.ndarray,
    jumps: np.ndarray,
) -> None:
    """List each column's differences from the row before. They add up to 0 after the last row."""
    filled = 0
    for j in range(len(ptr) - 1):
        for k in range(ptr[j], ptr[j + 1]):
            jump = data[k]
            if k > ptr[j] and jump_rows[filled - 1] == rows[k]:
                filled -= 1
                jump += jumps[filled]
            jump_rows[filled], jumps[filled] = rows[k], jump
            filled += jump != 0
            jump_rows[filled], jumps[filled] = rows[k] + 1, -data[k]
            filled += 1
        jump_ptr[j + 1] = filled


@kernel
def _halpern_steps(
    ptr: np.ndarray,
    rows: np.ndarray,
    data: np.ndarray,
    objective: np.ndarray,
    lower: np.ndarray,
    step: np.ndarray,
    dual_step: np.ndarray,
    anchor: np.ndarray,
    dual_anchor: np.ndarray,
    values: np.ndarray,
    duals: np.ndarray,
    prices: np.ndarray,
    by_jumps: bool,
    activity: np.ndarray,
    first: int,
    stop: int,
    steps: int,
) -> None:
    """Take steps `first` to `stop` of a run of `steps`. The last one is a plain PDHG step.

    `prices` are the `duals` themselves, or `by_jumps` minus the sum of those before each.
    """
    for done in range(first, stop):
        last, pull = done == steps - 1, 1 / (done + 2)
        for j in range(len(values)):
            reduced = objective[j]
            for k in range(ptr[j], ptr[j + 1]):
                reduced -= data[k] * prices[rows[k]]
            moved = min(max(values[j] - step[j] * reduced, 0.0), 1.0)
            reflected = 2 * moved - values[j]
            if reflected != 0:
                for k in range(ptr[j], ptr[j + 1]):
                    activity[rows[k]] += data[k] * reflected
            values[j] = moved if last else reflected + pull * (anchor[j] - reflected)
        seen = price = 0.0
        for i in range(len(duals)):
            seen = seen + activity[i] if by_jumps else activity[i]
            moved = max(duals[i] + dual_step[i] * (lower[i] - seen), 0.0)
            reflected = 2 * moved - duals[i]
            duals[i] = moved if last else reflected + pull * (dual_anchor[i] - reflected)
            activity[i] = 0
            if by_jumps:
                price -= duals[i]
                prices[i + 1] = price

"""Which columns see which rows, stored both ways."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Ints
from ocpgeo.cover.base.kernel import kernel

# Below this, SciPy is done before the kernel is loaded. Above it, not moving the data pays.
LARGE_NONZEROS = 2_000_000
_DROPPED = -1


@dataclass(frozen=True, eq=False)
class Pattern:
    """A matrix by columns. Its form by rows is made when it is first needed."""

    by_column: sparse.csc_array

    @cached_property
    def by_row(self) -> sparse.csr_array:
        return _transposed(self.by_column)


def submatrix(matrix: sparse.csc_array, rows: Ints, columns: Ints) -> sparse.csc_array:
    """Keep these columns, in this order, and these rows, which must rise."""
    has_all_columns = np.array_equal(columns, np.arange(matrix.shape[1]))
    if len(rows) == matrix.shape[0] or matrix.nnz < LARGE_NONZEROS:
        matrix = matrix if has_all_columns else matrix[:, columns]
        return matrix if len(rows) == matrix.shape[0] else matrix[rows]
    number = np.full(matrix.shape[0], _DROPPED, dtype=np.int32)
    number[rows] = np.arange(len(rows))
    pointers = np.zeros(len(columns) + 1, dtype=np.int32)
    entries = np.empty(np.diff(matrix.indptr)[columns].sum() + 1, dtype=np.int32)
    ptr, old_rows = matrix.indptr.view(np.uint32), matrix.indices.view(np.uint32)
    _renumber(ptr, old_rows, columns.astype(np.uint32), pointers, number, entries)
    kept = matrix.data[: pointers[-1]], entries[: pointers[-1]], pointers
    return sparse.csc_array(kept, shape=(len(rows), len(columns)))


@kernel
def _renumber(
    ptr: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    new_ptr: np.ndarray,
    number: np.ndarray,
    new_rows: np.ndarray,
) -> None:
    """Fill `new_ptr` and `new_rows` from these columns, with each row's `number` if it has one."""
    filled = np.uint64(0)
    for place in range(len(columns)):
        for row in rows[ptr[columns[place]] : ptr[columns[place] + 1]]:
            new_rows[filled] = number[row]
            filled += np.uint64(number[row] != _DROPPED)
        new_ptr[place + 1] = filled


def _transposed(matrix: sparse.csc_array) -> sparse.csr_array:
    if matrix.nnz < LARGE_NONZEROS:
        return matrix.tocsr()
    pointers = np.zeros(matrix.shape[0] + 2, dtype=np.int32)
    columns = np.empty(matrix.nnz, dtype=np.int32)
    arrays = matrix.indptr, matrix.indices, pointers, columns
    _counting_sort(*(array.view(np.uint32) for array in arrays))
    return sparse.csr_array((matrix.data, columns, pointers[:-1]), shape=matrix.shape)


@kernel
def _counting_sort(
    ptr: np.ndarray, rows: np.ndarray, row_ptr: np.ndarray, columns: np.ndarray
) -> None:
    """Fill `row_ptr` and `columns` from the pattern by columns in `ptr` and `rows`."""
    # Entry r + 1 runs from the start of row r to its end, which is where it must finish.
    counts, cursor = row_ptr[2:], row_ptr[1:]
    for row in rows:
        counts[row] += 1
    for place in range(1, len(row_ptr)):
        row_ptr[place] += row_ptr[place - 1]
    for column in range(len(ptr) - 1):
        for k in range(ptr[column], ptr[column + 1]):
            columns[cursor[rows[k]]] = column
            cursor[rows[k]] += 1

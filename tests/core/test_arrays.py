from dataclasses import dataclass

import numpy as np
import pytest

from ocpgeo.core.arrays import ArrayTable, uniform


@dataclass(frozen=True)
class Table(ArrayTable):
    number: np.ndarray
    same: np.ndarray


def table(count, value):
    return Table(np.arange(count), uniform(count, np.float64(value)))


@pytest.mark.parametrize("keep", [[4, 4, 0], np.arange(5) % 2 == 0, slice(1, 4)])
def test_a_uniform_field_takes_no_memory_after_rows_are_selected_and_joined(keep):
    some = table(5, np.nan).only(keep)
    every = Table.joined([some, table(3, 7).only([]), table(2, np.nan)])
    assert np.isnan(every.same).tolist() == [True] * 5
    assert every.same.strides == (0,)


def test_uniform_fields_of_different_values_are_joined_in_full():
    mixed = Table(np.arange(2), np.array([1.0, 2.0]))
    assert Table.joined([table(2, 1), table(1, 3)]).same.tolist() == [1, 1, 3]
    assert Table.joined([table(2, 1), mixed]).same.tolist() == [1, 1, 1, 2]
    assert Table.joined([table(0, 1)]).same.dtype == float

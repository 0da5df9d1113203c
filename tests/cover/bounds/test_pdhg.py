import numpy as np
import pytest
from scipy import sparse

from ocpgeo.cover import SolveOptions
from ocpgeo.cover.base.control import controlled
from ocpgeo.cover.bounds.pdhg import Iterate, run_pdhg


@pytest.mark.parametrize("is_sorted", [True, False])
def test_steps_by_jumps_end_where_plain_steps_do(is_sorted):
    rng, dense = np.random.default_rng(0), np.zeros((200, 90), np.float32)
    for column in dense.T:
        for first in rng.integers(-20, 200, 3):
            column[max(first, 0) : first + 30] += 1
    dense[-1, ::2] = -0.75
    matrix = sparse.csc_array(dense)
    if not is_sorted:
        matrix.indices[:5], matrix.data[:5] = (
            matrix.indices[4::-1].copy(),
            matrix.data[4::-1].copy(),
        )
    cost, ends = rng.uniform(1, 3, 90), []
    with controlled(SolveOptions()) as control:
        for by_jumps in (False, True):
            ends.append(at := Iterate(np.zeros(90), np.full(200, 0.01)))
            run_pdhg(matrix, cost, np.append(np.ones(199), -9), at, 80, control, by_jumps)
    assert ends[0].values.max() > 0.1
    assert ends[1].values == pytest.approx(ends[0].values, abs=1e-9)
    assert ends[1].duals == pytest.approx(ends[0].duals, abs=1e-9)

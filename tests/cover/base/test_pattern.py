import numpy as np
import pytest
from scipy import sparse

from ocpgeo.cover.base import pattern


@pytest.mark.parametrize("large_nonzeros", [0, 10**9])
@pytest.mark.parametrize("share", [0, 0.3, 0.9, 1])
def test_a_submatrix_and_its_form_by_rows_match_the_dense_ones(share, large_nonzeros, monkeypatch):
    monkeypatch.setattr(pattern, "LARGE_NONZEROS", large_nonzeros)
    rng = np.random.default_rng(0)
    dense = rng.random((40, 60)) < 0.2
    rows = np.flatnonzero(rng.random(40) < share)
    for columns in (np.arange(60), rng.permutation(60), rng.permutation(60)[:25], np.arange(0)):
        part = pattern.submatrix(sparse.csc_array(dense), rows, columns)
        assert np.array_equal(part.toarray(), dense[rows][:, columns])
        assert np.array_equal(pattern.Pattern(part).by_row.toarray(), part.toarray())
        assert part.has_canonical_format

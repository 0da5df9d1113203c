"""Sparse matrices of which camera, or site, sees which point."""

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Ints


def by_site(matrix: sparse.csc_array, site: Ints, sites: int) -> sparse.csc_array:
    """The pattern of rows by sites, given that of rows by columns."""
    pointers = np.arange(len(site) + 1, dtype=np.int32)
    member = sparse.csr_array(
        (np.ones(len(site), dtype=np.bool_), site.astype(np.int32), pointers),
        shape=(len(site), sites),
    )
    return sparse.csc_array(matrix @ member.tocsc())

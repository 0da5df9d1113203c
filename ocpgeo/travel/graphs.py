"""Small questions about graphs that are given as pairs of nodes."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ocpgeo.core.arrays import Ints


def components(count: int, pairs: Ints, one_way: bool = False) -> Ints:
    """Number the groups of nodes that can all reach each other."""
    if not count:
        return np.empty(0, dtype=np.int32)
    graph = sparse.coo_array(
        (np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(count, count)
    )
    return np.asarray(connected_components(graph, one_way, "strong")[1])

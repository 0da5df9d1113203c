"""The core of a full cover: the few columns that its relaxation uses.

Where sites matter, a search among those finds a cheaper cover than one among all, in far less time.
"""

from typing import NamedTuple

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.cover.base.subproblem import Subproblem, possible_demand

LEAST_VALUE = 2e-3


class FractionalCover(NamedTuple):
    """A bound on the cost, how much of each column the relaxation takes, and the core."""

    bound: float
    values: Floats
    core: Flags


def core_of(subproblem: Subproblem, values: Floats, spare: Ints) -> Flags:
    """Mark the columns in use, and enough others to see every row, the `spare` ones first."""
    core, every = values > LEAST_VALUE, np.arange(len(values))
    for offered in (spare, every):
        if not (is_short := possible_demand(subproblem, core) < subproblem.demand).any():
            break
        core[offered] |= subproblem.matrix[:, offered].T @ is_short
    return core

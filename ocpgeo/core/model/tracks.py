"""Recorded trips, as the user's files have them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Fixes:
    """The positions of trips in metres. A trip's fixes follow each other, in order."""

    xy: Floats
    trip: Ints  # rising, but not always by 1
    follows: Flags  # the traveller came here from the fix before, so it starts no trip or part

    @classmethod
    def of(cls, xy: Floats, starts_trip: Flags, starts_part: Flags | bool = False) -> "Fixes":
        return cls(xy, np.cumsum(starts_trip), ~(starts_trip | starts_part))

    @property
    def trips(self) -> int:
        return len(np.unique(self.trip))

    def only(self, keep: Flags) -> "Fixes":
        """Drop fixes, and join those on either side of them."""
        return Fixes(self.xy[keep], self.trip[keep], ~changes([np.cumsum(~self.follows)[keep]]))


def changes(keys: Sequence[np.ndarray]) -> Flags:
    """Mark the first row, and each in which any of the keys differs from the row before."""
    differs = np.ones(len(keys[0]), dtype=bool)
    differs[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return differs

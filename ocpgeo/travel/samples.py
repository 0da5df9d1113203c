"""Samples of journeys: mixing them, and the flows that they make."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, starts_of
from ocpgeo.core.model.travel import Journeys


def mixed(parts: Sequence[tuple[float, Journeys]]) -> Journeys:
    """Join samples in these proportions, so that the weights add up to 1. Empty ones drop out."""
    parts = [(share, part) for share, part in parts if len(part) and share > 0]
    if not parts:
        return Journeys(starts_of([]), np.empty(0, np.int32), np.empty(0), np.empty(0, dtype=str))
    weight = np.concatenate([share * part.weight / part.weight.sum() for share, part in parts])
    return Journeys(
        starts=starts_of(np.concatenate([np.diff(part.starts) for _, part in parts])),
        steps=np.concatenate([part.steps for _, part in parts]),
        weight=weight / weight.sum(),
        name=np.concatenate([part.name for _, part in parts]),
    )


def flows(journeys: Journeys, segments: int, weight: Floats | None = None) -> Floats:
    """Add up the weight of the journeys on each segment. One that passes twice counts once."""
    pattern = np.ones(len(journeys.steps), dtype=bool), journeys.steps >> 1, journeys.starts.copy()
    uses = sparse.csr_array(pattern, shape=(len(journeys), segments))
    uses.sum_duplicates()
    return np.asarray(uses.T @ (journeys.weight if weight is None else weight), dtype=float)


def pooled_flows(planned: Journeys, measured: Journeys, segments: int) -> Floats:
    """Find the share of both samples together on each segment."""
    both = mixed([(len(planned), planned), (len(measured), measured)])
    return np.minimum(flows(both, segments), 1.0)

"""Samples of journeys: mixing them, and the flows that they make."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, starts_of
from ocpgeo.core.model.travel import Demand, Journeys

_NONE = Journeys(starts_of([]), np.empty(0, np.int32), np.empty(0), np.empty(0, dtype=str))


def joined(parts: Sequence[Journeys]) -> Journeys:
    parts = [_NONE, *parts]
    return Journeys(
        starts=starts_of(np.concatenate([np.diff(part.starts) for part in parts])),
        steps=np.concatenate([part.steps for part in parts]),
        weight=np.concatenate([part.weight for part in parts]),
        name=np.concatenate([part.name for part in parts]),
    )


def mixed(parts: Sequence[tuple[float, Journeys]]) -> Journeys:
    """Join samples in these proportions, so that the weights add up to 1. Empty ones drop out."""
    parts = [(share, part) for share, part in parts if len(part)]
    total = sum(share for share, _ in parts)
    return joined(
        [replace(p, weight=share / total * p.weight / p.weight.sum()) for share, p in parts]
    )


def combined(parts: Sequence[tuple[float, Demand]]) -> Demand:
    """Join one or more demands in these proportions."""
    shares, demands = zip(*parts, strict=True)
    return Demand(
        source="tracks" if any(demand.source == "tracks" for demand in demands) else "map",
        planned=mixed([(share, demand.planned) for share, demand in parts]),
        measured=mixed([(share, demand.measured) for share, demand in parts]),
        flow_share=np.average([demand.flow_share for demand in demands], axis=0, weights=shares),
    )


def flows(journeys: Journeys, segments: int) -> Floats:
    """Add up the weight of the journeys on each segment. One that passes twice counts once."""
    pattern = np.ones(len(journeys.steps), dtype=bool), journeys.steps >> 1, journeys.starts.copy()
    uses = sparse.csr_array(pattern, shape=(len(journeys), segments))
    uses.sum_duplicates()
    return np.asarray(uses.T @ journeys.weight, dtype=float)


def pooled_flows(planned: Journeys, measured: Journeys, segments: int) -> Floats:
    """Find the share of both samples together on each segment."""
    both = mixed([(len(planned), planned), (len(measured), measured)])
    return np.minimum(flows(both, segments), 1.0)

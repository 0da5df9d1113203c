"""Where the journeys go: a layer of flows, and the traffic on each planned street."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Ints, Shapes, shapes
from ocpgeo.core.geometry.lines import edges_of, stations
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.geometry.rays import unit
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.speeds import usual_speed_kph
from ocpgeo.core.model.tracks import changes
from ocpgeo.core.model.travel import MODES, Demand, Ways
from ocpgeo.core.runtime.parallel import core_count
from ocpgeo.export.result.layer import Layer

_FIGURES = 2  # a sample supports no more, and a street's segments then merge
_ON_THE_LINE_M = 0.05
_NEAREST = 6
_PROBE_M = 10.0


def flow_layer(ways: Ways, demands: Mapping[str, Demand], frame: Frame) -> Layer:
    """Draw the share of each mode's journeys on the ways that have any."""
    segments, lines = ways.segments, [shapes([])]
    fields: dict[str, list[Any]] = {"mode": [], "share": [], "name": [], "class": []}
    for mode, demand in demands.items():
        used = np.flatnonzero(demand.flow_share > 0)
        if not len(used):
            continue
        share = _rounded(demand.flow_share[used])
        keys = share, segments.name[used], segments.road_class[used]
        merged, first = _merged(ways.lines[used], keys)
        lines.append(merged)
        fields["mode"] += [mode] * len(merged)
        fields["share"] += share[first].tolist()
        fields["name"] += [name or None for name in segments.name[used[first]].tolist()]
        fields["class"] += segments.road_class[used[first]].tolist()
    return Layer.of("flows", "LineString", np.concatenate(lines), frame, fields)


def _rounded(share: Floats) -> Floats:
    share = np.maximum(share, 1e-6)  # the least that a layer holds
    last_place = 10.0 ** (np.floor(np.log10(share)) - _FIGURES + 1)
    return np.asarray((np.round(share / last_place) * last_place).round(6))


def _merged(lines: Shapes, keys: tuple[np.ndarray, ...]) -> tuple[Shapes, Ints]:
    """Join the lines that meet and have the same keys. Also returns a line with each one's keys."""
    order = np.lexsort(keys[::-1])
    is_first = changes([key[order] for key in keys])
    groups = shapely.multilinestrings(lines[order], indices=np.cumsum(is_first) - 1)
    merged, group = shapely.get_parts(shapely.line_merge(groups), return_index=True)
    return shapely.simplify(merged, _ON_THE_LINE_M), order[is_first][group]


def street_traffic(
    network: Network, ways: Ways, demands: Mapping[str, Demand]
) -> dict[str, list[Any]]:
    """Give each street its `oneway`, its `speed_kph`, and each mode's mean share along it.

    A street is one-way if any part of it is, unless another part runs against that.
    """
    count, segments = len(network.streets.ids), ways.segments
    street, segment, length_m, sign = _segments_along(network, ways)

    def mean(per_piece: Floats | Flags) -> Floats:
        total_m = np.bincount(street, length_m, count)
        return np.bincount(street, length_m * per_piece, count) / np.maximum(total_m, 1e-9)

    flow = segments.flow[segment] * sign
    oneway = (mean(flow > 0) > 0).astype(int) - (mean(flow < 0) > 0)
    hours_per_km = mean(1 / segments.speed_kph[segment]).tolist()
    fields: dict[str, list[Any]] = {
        "oneway": oneway.tolist(),
        "speed_kph": [
            round(1 / pace, 1) if pace else usual_speed_kph(road_class)
            for pace, road_class in zip(hours_per_km, network.streets.classes, strict=True)
        ],
    }
    for mode in MODES:
        shares = mean(demands[mode].flow_share[segment]) if mode in demands else None
        fields[f"{mode}_share"] = [None] * count if shares is None else shares.round(6).tolist()
    return fields


def _segments_along(network: Network, ways: Ways) -> tuple[Ints, Ints, Floats, Ints]:
    """Cut the streets into pieces: each one's street, segment, length, and 1 or -1 for its sense.

    Streets and ways are drawn on the same nodes, so a piece lies on its segment. One in the gap
    at a wall has none, and is left out.
    """
    edges, street = edges_of(network.streets.lines)
    offsets = edges[:, 2:] - edges[:, :2]
    edge_m = np.hypot(*offsets.T)
    edge, along_m, length_m = stations(edge_m, _PROBE_M)
    heading = unit(offsets)[edge]
    xy = edges[edge, :2] + heading * along_m[:, None]
    if not len(ways.segments):
        return street[:0], street[:0], edge_m[:0], street[:0]
    start_xy = ways.xy[ways.segments.ends[:, 0]]
    nearest = range(1, min(_NEAREST, len(start_xy)) + 1)
    near = KDTree(start_xy + ways.offsets / 2).query(xy, list(nearest), workers=core_count())[1]
    direction = unit(ways.offsets)[near]
    from_start = xy[:, None] - start_xy[near]
    at_m = (from_start * direction).sum(axis=2).clip(0, ways.length_m[near])
    cosine = (direction * heading[:, None]).sum(axis=2)
    # A bridge may cross at that very point.
    misfit_m = np.linalg.norm(from_start - at_m[..., None] * direction, axis=2) + 1 - np.abs(cosine)
    piece = np.flatnonzero(misfit_m.min(axis=1) < _ON_THE_LINE_M)
    best = piece, misfit_m.argmin(axis=1)[piece]
    return street[edge[piece]], near[best], length_m[piece], np.sign(cosine[best]).astype(int)

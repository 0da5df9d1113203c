"""The ways that no allowed camera can close, named and drawn."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Ints, shapes, starts_of
from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.plans import Features
from ocpgeo.planners.naming import site_labels
from ocpgeo.planners.routes.board import Board
from ocpgeo.planners.routes.offer import Offer
from ocpgeo.planners.routes.record import COVERED, OUT_OF_SIGHT
from ocpgeo.planners.travel.watch import Watch
from ocpgeo.travel.graphs import components
from ocpgeo.travel.guarantees import Cordon
from ocpgeo.travel.surfaces import joined_lines

_DRAWN_WITHIN_M = 0.5


def unclosed_ways(board: Board, offer: Offer) -> tuple[Features, list[dict[str, Any]]]:
    """Find each pocket that breaks a guarantee whatever is bought, and draw all of its ways."""
    maze = board.maze
    gates = maze.gates.only(~board.can_shut)
    pocket = components(len(maze.extents), gates.cells)
    broken: dict[tuple[str, int], int] = {}
    for guarantee in board.guarantees:
        key = "cordon" if isinstance(guarantee, Cordon) else "max_unseen_m"
        cells = np.flatnonzero(guarantee.breaches(board.can_shut)).tolist()
        broken |= {(key, int(pocket[cell])): cell for cell in cells}
    first_cells = starts_of([len(watch.mesh.cells) for watch in offer.watches])
    index = shapely.STRtree(offer.watches[0].travel.ways.lines if broken else [])
    lines, found = [], []
    for (key, number), cell in broken.items():
        own = gates.only(pocket[gates.cells[:, 0]] == number)
        # A cell that lies both on the edge and inside needs no gate.
        ends_xy = (
            maze.middle_xy[own.cells] if len(own) else maze.middle_xy[[[cell, cell]]] + [[0], [1]]
        )
        steps = joined_lines(shapely.linestrings(ends_xy))
        lines.append(shapely.multilinestrings(shapely.simplify(steps, _DRAWN_WITHIN_M)))
        watch, xy = offer.watches[int((first_cells <= cell).sum()) - 1], ends_xy[:, 0]
        found.append({"guarantee": key} | _described(watch, xy, index.nearest(shapely.points(xy))))
    fields = {name: [one[name] for one in found] for name in ("mode", "guarantee", "kind", "name")}
    return Features(shapes(lines), fields), found


def _described(watch: Watch, xy: Floats, segments: Ints) -> dict[str, Any]:
    network, under = watch.district.network, watch.travel.ways.segments.only(segments)
    names = Counter(filter(None, under.name.tolist()))
    middle = xy[[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]]
    lon, lat = network.frame.to_degrees(middle)[0].tolist()
    is_covered = np.isin(under.level, ["tunnel", "passage"]).mean() > 0.5
    return {
        "mode": watch.mode,
        "kind": COVERED if is_covered else OUT_OF_SIGHT,
        "name": names.most_common(1)[0][0]
        if names
        else f"a way near {site_labels(network, middle)[0]}",
        "lon": round(float(wrap_deg(lon)), 6),
        "lat": round(lat, 6),
    }

"""The ways that no allowed camera can close, named and drawn."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import shapes, starts_of
from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.plans import Features
from ocpgeo.planners.naming import site_labels
from ocpgeo.planners.routes.board import Board
from ocpgeo.planners.routes.offer import Offer
from ocpgeo.planners.routes.record import COVERED, OUT_OF_SIGHT
from ocpgeo.travel.graphs import components
from ocpgeo.travel.guarantees import Cordon


def unclosed_ways(board: Board, offer: Offer) -> tuple[Features, list[dict[str, Any]]]:
    """Find a route through each place at which a guarantee fails whatever is bought."""
    maze, district, ways = board.maze, offer.watches[0].district, offer.watches[0].travel.ways
    toll = np.where(board.can_shut, np.inf, maze.step_m)
    pocket = components(len(maze.extents), maze.gates.cells[~board.can_shut])
    first_cells = starts_of([len(watch.mesh.cells) for watch in offer.watches])
    index, lines, found, done = shapely.STRtree(ways.lines), [], [], set()
    for guarantee in board.guarantees:
        key = "cordon" if isinstance(guarantee, Cordon) else "max_unseen_m"
        starts = np.flatnonzero(guarantee.breaches(board.can_shut))
        starts = (
            starts[np.argsort(-maze.furthest_m(board.can_shut)[starts], kind="stable")]
            if len(starts)
            else starts
        )
        starts = starts[np.unique(pocket[starts], return_index=True)[1]]
        starts = np.array(
            [start for start in starts if (key, pocket[start]) not in done], dtype=int
        )
        done |= {(key, own) for own in pocket[starts]}
        routes = guarantee.routes(toll, starts)
        for route, (first, last) in enumerate(routes.ends):
            xy = np.vstack(
                [maze.middle_xy[first], maze.gates.xy[routes.gates_of(route)], maze.middle_xy[last]]
            )
            under = ways.segments.only(index.nearest(shapely.points(xy)))
            names, middle = Counter(filter(None, under.name.tolist())), xy[[len(xy) // 2]]
            lon, lat = district.network.frame.to_degrees(middle)[0].tolist()
            lines.append(shapely.LineString(xy))
            found.append(
                {
                    "mode": offer.watches[np.searchsorted(first_cells, first, "right") - 1].mode,
                    "guarantee": key,
                    "kind": COVERED
                    if np.isin(under.level, ["tunnel", "passage"]).mean() > 0.5
                    else OUT_OF_SIGHT,
                    "name": names.most_common(1)[0][0]
                    if names
                    else f"a way near {site_labels(district.network, middle)[0]}",
                    "lon": round(float(wrap_deg(lon)), 6),
                    "lat": round(lat, 6),
                }
            )
    fields = {name: [one[name] for one in found] for name in ("mode", "guarantee", "kind", "name")}
    return Features(shapes(lines), fields), found

"""Ground from an elevation model, and bridge decks above it."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from ocpgeo.core.arrays import Floats, Shapes, ranks_within, starts_of
from ocpgeo.core.model.mapdata import Roads, Terrain

COARSE_CELL_M = 15  # from here on, a model is taken to be a satellite's surface model
BRIDGE_CLEARANCE_M = 5.5
_WIDEST_HUMP_M = 60  # roofs and groves up to this wide are taken off
_BLUR_M = 15
_DECK_STEP_M = 2.0


def bare_ground(terrain: Terrain, dem_kind: str) -> Terrain:
    """A surface model smoothed towards its low values; a terrain model as it is.

    Opening removes narrow humps and leaves slopes, steps and wide hills in place.
    """
    is_coarse = terrain.source_cell_m >= COARSE_CELL_M
    if not terrain.source_cell_m or dem_kind == "terrain" or (dem_kind == "auto" and not is_coarse):
        return terrain
    # Interpolation has spread each hump by a source cell.
    half = max(round((_WIDEST_HUMP_M + min(terrain.source_cell_m, 30)) / 2 / terrain.cell_m), 1)
    opened = ndimage.grey_opening(terrain.heights_m, size=2 * half + 1, mode="nearest")
    smooth = ndimage.gaussian_filter(opened, _BLUR_M / terrain.cell_m, mode="nearest")
    return replace(terrain, heights_m=smooth)


def ground_range_m(geometry: Shapes, ground: Terrain) -> tuple[Floats, Floats]:
    """Find the lowest and the highest ground under each shape's corners."""
    if not len(geometry):
        return np.empty(0), np.empty(0)
    under_m = ground.at(shapely.get_coordinates(geometry))
    first = starts_of(shapely.get_num_coordinates(geometry))[:-1]
    return np.minimum.reduceat(under_m, first), np.maximum.reduceat(under_m, first)


def bridge_deck(roads: Roads, nodes_xy: Floats, ground: Terrain) -> Floats:
    """Points along every bridge: straight between its ends, and raised over any road below."""
    level = np.array([road.level for road in roads.roads], dtype=str)[roads.road_of]
    spans, below = roads.ends[level == "bridge"], roads.ends[level == "ground"]
    if not len(spans):
        return np.empty((0, 3))
    nodes, ends = np.unique(spans, return_inverse=True)
    xy, links = _subdivided(nodes_xy[nodes], ends.reshape(-1, 2))
    ground_m = ground.at(xy)

    held_m = np.full(len(xy), np.nan)
    lands = np.isin(nodes, roads.ends[level != "bridge"]) | (np.bincount(ends.ravel()) == 1)
    held_m[: len(nodes)][lands] = ground_m[: len(nodes)][lands]
    deck_m = _straight_between(held_m, xy, links, ground_m)

    road_lines = shapely.STRtree(shapely.linestrings(nodes_xy[below]))
    over = links[road_lines.query(shapely.linestrings(xy[links]), predicate="crosses")[0]].ravel()
    low = over[np.isnan(held_m[over]) & (deck_m[over] < ground_m[over] + BRIDGE_CLEARANCE_M)]
    held_m[low] = ground_m[low] + BRIDGE_CLEARANCE_M
    return np.column_stack([xy, _straight_between(held_m, xy, links, ground_m)])


def _subdivided(xy: Floats, ends: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The same graph with short links. The given nodes keep their indices."""
    start, step = xy[ends[:, 0]], xy[ends[:, 1]] - xy[ends[:, 0]]
    added = (np.hypot(*step.T) // _DECK_STEP_M).astype(np.int64)
    span, rank = ranks_within(added)
    points = start[span] + step[span] * ((rank + 1) / (added[span] + 1))[:, None]
    span, rank = ranks_within(added + 1)
    new = len(xy) + starts_of(added)[span] + rank
    tail = np.where(rank == 0, ends[span, 0], new - 1)
    head = np.where(rank == added[span], ends[span, 1], new)
    return np.vstack([xy, points]), np.column_stack([tail, head])


def _straight_between(held_m: Floats, xy: Floats, links: np.ndarray, ground_m: Floats) -> Floats:
    """Fill in a deck's heights between those that are held.

    Harmonic interpolation: linear along a span, and well defined where spans branch.
    """
    stiffness = 1 / np.maximum(np.hypot(*(xy[links[:, 0]] - xy[links[:, 1]]).T), 0.01)
    graph = sparse.coo_array((stiffness, tuple(links.T)), shape=(len(xy), len(xy)))
    graph = graph + graph.T
    # The faint pull to the ground settles a ring of bridges that lands nowhere.
    pull = np.where(np.isnan(held_m), 1e-10, 1e6)
    system = (sparse.diags_array(graph.sum(axis=1) + pull) - graph).tocsc()
    return np.asarray(spsolve(system, pull * np.where(np.isnan(held_m), ground_m, held_m)))

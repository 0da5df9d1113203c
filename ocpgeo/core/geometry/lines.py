"""Working on many lines at once, without a geometry object for each of millions of points."""

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Ints, Shapes, batches, ranks_within, shapes, starts_of
from ocpgeo.core.runtime.parallel import parallel_map

_PLACES_AT_ONCE = 500_000


def _end_to_end(lines: Shapes) -> tuple[Floats, Floats, Floats]:
    """All corners, their distances along the lines laid end to end, and where each line starts."""
    corners, owner = shapely.get_coordinates(lines, return_index=True)
    step_m = np.where(owner[1:] == owner[:-1], np.hypot(*np.diff(corners, axis=0).T), 1.0)
    run_m = np.concatenate([[0], np.cumsum(step_m)])
    return corners, run_m, run_m[starts_of(shapely.get_num_coordinates(lines))[:-1]]


def _at(corners: Floats, run_m: Floats, where_m: Floats) -> Floats:
    xy = np.empty((len(where_m), 2))

    def fill(some: slice) -> None:
        for axis, values in enumerate(axes):
            xy[some, axis] = np.interp(where_m[some], run_m, values)

    axes = np.ascontiguousarray(corners.T)
    parallel_map(fill, batches(len(where_m), _PLACES_AT_ONCE), batch=1)
    return xy


def edges_of(lines: Shapes) -> tuple[Floats, Ints]:
    """Every straight edge as x1, y1, x2, y2, and the line that it is part of."""
    corners, line = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(line[:-1] == line[1:])
    return np.hstack([corners[starts], corners[starts + 1]]), line[starts]


def points_along(lines: Shapes, line: Ints, along_m: Floats) -> Floats:
    if not len(line):
        return np.empty((0, 2))
    corners, run_m, origin_m = _end_to_end(lines)
    return _at(corners, run_m, origin_m[line] + along_m)


def stations(length_m: Floats, spacing_m: Floats | float) -> tuple[Ints, Floats, Floats]:
    """Cut lines into equal pieces. Returns each piece's line, its middle and its length."""
    pieces = np.maximum(np.ceil(length_m / spacing_m - 1e-9), 1).astype(np.int64)
    line, rank = ranks_within(pieces)
    piece_m = (length_m / pieces)[line]
    return line, (rank + 0.5) * piece_m, piece_m


def normals_along(lines: Shapes, line: Ints, along_m: Floats, span_m: float = 2.0) -> Floats:
    """Find the unit vectors to the left of lines, evened out over `span_m` each way."""
    length_m = shapely.length(lines)[line]
    back, ahead = (
        points_along(lines, line, np.clip(along_m + step_m, 0, length_m))
        for step_m in (-span_m, span_m)
    )
    east, north = (ahead - back).T
    return np.asarray(
        np.column_stack([-north, east]) / np.maximum(np.hypot(east, north), 1e-12)[:, None]
    )


def parts_of_lines(lines: Shapes, line: Ints, start_m: Floats, end_m: Floats) -> Shapes:
    if not len(line):
        return shapes([])
    corners, run_m, origin_m = _end_to_end(lines)
    start_m, end_m = origin_m[line] + start_m, origin_m[line] + end_m
    first = np.searchsorted(run_m, start_m + 1e-3)
    between = np.maximum(np.searchsorted(run_m, end_m - 1e-3) - first, 0)
    part, rank = ranks_within(between + 2)
    where_m = np.clip(
        np.take(run_m, first[part] + rank - 1, mode="clip"), start_m[part], end_m[part]
    )
    return shapely.linestrings(_at(corners, run_m, where_m), indices=part)

"""A full cover of a city, tile by tile.

Tiles are solved in four waves, and the tiles of one wave are too far apart to interact. Each is
solved with a margin, takes the cameras of earlier waves as given, and plans again those that
stand in its margin. That repairs each seam from its second side.
"""

from dataclasses import replace

import numpy as np

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.planners.search.full_cover import full_cover
from ocpgeo.planners.search.placement import Solution
from ocpgeo.planners.search.rows import Rows, within
from ocpgeo.planners.search.tiles import Tile, Tiling


def cover_in_waves(tiling: Tiling, workers: Workers) -> Solution:
    """Cover every tile. The solution has no bound yet."""
    poses, done, cells, missed_xy = NO_POSES, 0, tiling.cells, [np.empty((0, 2))]
    for wave in range(4):
        jobs = tiling.jobs(f"wave{wave}", cells[(cells % 2) @ (2, 1) == wave], poses)
        for freed, added, xy in tiling.solved(workers, plan_tile, jobs):
            poses = Poses.joined([poses.only(~np.isin(poses.site, freed)), added])
            missed_xy.append(xy)
            progress(f"Planned {(done := done + 1)} of {len(cells)} tiles", passing=True)
    whole = tiling.whole
    is_missed = np.isin(whole.rows.xy @ (1, 1j), np.vstack(missed_xy) @ (1, 1j))
    poses = whole.without_idle_cameras(poses.distinct())
    return Solution(poses, 0.0, False, missed=whole.rows.only(is_missed))


def plan_tile(tile: Tile) -> tuple[Ints, Poses, Floats]:
    """Find the sites to plan again, their new poses, and where the sample missed rows."""
    hardware, range_m = tile.placement.hardware, tile.placement.hardware.rules.range_m
    is_freed = within(hardware.mounts.xy[tile.poses.site], tile.box, range_m)
    freed = tile.poses.only(is_freed)
    rest = tile.within(2 * range_m).holding(tile.poses.only(~is_freed))

    def needed(rows: Rows) -> Rows:
        was_seen = rows.seen_by(hardware, hardware.cameras(freed)).seen
        is_open = rows.seen_by(hardware, rest.hardware.given.cameras).site_count <= rows.backup
        return rows.only(is_open & (was_seen | within(rows.xy, tile.box, range_m)))

    placement = replace(rest, sample=needed(rest.sample), rows=needed(rest.rows))
    found = full_cover(placement, freed, is_tile=True)
    missed_xy = np.empty((0, 2)) if found.missed is None else found.missed.xy
    return tile.in_whole_plan(freed).site, tile.in_whole_plan(found.poses), missed_xy

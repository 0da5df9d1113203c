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
from ocpgeo.planners.search.tiles import Tile, Tiling, within
from ocpgeo.sight.targets.points import Targets


def cover_in_waves(tiling: Tiling, workers: Workers) -> Solution:
    """Cover every tile. The solution has no bound yet."""
    poses, stopped, done, cells = NO_POSES, None, 0, tiling.cells
    missed_xy = [np.empty((0, 2))]
    for wave in range(4):
        jobs = tiling.jobs(f"wave{wave}", cells[(cells % 2) @ (2, 1) == wave], poses)
        for freed, added, xy, cut_short in workers(plan_tile, jobs):
            poses = Poses.joined([poses.only(~np.isin(poses.site, freed)), added])
            missed_xy.append(xy)
            stopped, done = stopped or cut_short, done + 1
            progress(f"Planned {done} of {len(cells)} tiles", passing=True)
    whole = tiling.whole
    is_missed = np.isin(whole.targets.xyz[:, :2] @ (1, 1j), np.vstack(missed_xy) @ (1, 1j))
    poses = whole.without_idle_cameras(poses.distinct())
    return Solution(poses, 0.0, False, stopped, missed=whole.targets.only(is_missed))


def plan_tile(tile: Tile) -> tuple[Ints, Poses, Floats, str | None]:
    """Plan one tile.

    Returns the sites planned again, the new poses, the places of the targets that its sample
    missed, and why it stopped early.
    """
    hardware, range_m = tile.placement.hardware, tile.placement.hardware.rules.range_m
    placement = tile.started(2 * range_m)
    is_freed = within(hardware.mounts.xy[tile.poses.site], tile.box, range_m)
    freed, given = (
        tile.poses.only(is_freed),
        hardware.holding(tile.poses.only(~is_freed)),
    )

    def needed(targets: Targets) -> Targets:
        was_seen = hardware.sightings(hardware.cameras(freed), targets).seen
        is_open = hardware.sightings(given.installed.cameras, targets).site_count <= targets.backup
        return targets.only(is_open & (was_seen | within(targets.xyz, tile.box, range_m)))

    rest = replace(
        placement,
        hardware=given,
        samples=needed(placement.samples),
        targets=needed(placement.targets),
    )
    found = full_cover(rest, freed, is_tile=True)
    missed_xy = np.empty((0, 2)) if found.missed is None else found.missed.xyz[:, :2]
    return tile.in_whole_plan(freed).site, tile.in_whole_plan(found.poses), missed_xy, found.stopped

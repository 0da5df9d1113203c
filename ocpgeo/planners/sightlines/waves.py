"""A full cover of a city, tile by tile.

Tiles are solved in four waves, and the tiles of one wave are too far apart to interact. Each is
solved with a margin, takes the cameras of earlier waves as given, and plans again those that
stand in its margin. That repairs each seam from its second side.
"""

from dataclasses import replace

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.planners.sightlines.full_cover import full_cover
from ocpgeo.planners.sightlines.tiles import Tile, Tiling, within
from ocpgeo.sight.targets import Targets


def cover_in_waves(tiling: Tiling, workers: Workers) -> tuple[Poses, str | None]:
    """Cover every tile. Returns the cameras, and why a search stopped early."""
    poses, stopped, done, cells = NO_POSES, None, 0, tiling.cells
    for wave in range(4):
        jobs = tiling.jobs(f"wave{wave}", cells[(cells % 2) @ (2, 1) == wave], poses)
        for freed, added, cut_short in workers(plan_tile, jobs):
            poses = Poses.joined([poses.only(~np.isin(poses.site, freed)), added])
            stopped, done = stopped or cut_short, done + 1
            progress(f"Planned {done} of {len(cells)} tiles", passing=True)
    return tiling.whole.without_idle_cameras(poses.distinct()), stopped


def plan_tile(tile: Tile) -> tuple[Ints, Poses, str | None]:
    """Plan one tile. Returns the sites planned again, the new poses, and why it stopped early."""
    choices, range_m = tile.placement.choices, tile.placement.choices.allowed.range_m
    placement = tile.started(2 * range_m)
    is_freed = within(choices.mounts.xy[tile.poses.site], tile.box, range_m)
    freed, given = (
        tile.poses.only(is_freed),
        choices.taking_as_installed(tile.poses.only(~is_freed)),
    )

    def needed(targets: Targets) -> Targets:
        was_seen = choices.sightings(choices.cameras(freed), targets).seen
        is_open = choices.sightings(given.installed.cameras, targets).site_count <= targets.backup
        return targets.only(is_open & (was_seen | within(targets.xyz, tile.box, range_m)))

    rest = replace(
        placement,
        choices=given,
        samples=needed(placement.samples),
        targets=needed(placement.targets),
    )
    solution = full_cover(rest, freed, is_tile=True)
    return tile.in_whole_plan(freed).site, tile.in_whole_plan(solution.poses), solution.stopped

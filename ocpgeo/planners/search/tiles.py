"""A city in tiles, so that no matrix is larger than a district's."""

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.recipe import SolverSettings
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.workers import Job, Workers
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.district import District
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.effort import TILES
from ocpgeo.planners.search.placement import PlacementProblem
from ocpgeo.planners.search.rows import within
from ocpgeo.sight.targets.privacy import intruding_range_m

T = TypeVar("T")


@dataclass(frozen=True)
class Tile:
    """One tile's own part of everything, small enough to send to another machine."""

    placement: PlacementProblem
    box: Floats  # west, south, east, north, without the margin
    mount_numbers: Ints  # of its mounts in the whole plan
    poses: Poses  # of the cameras planned near it so far

    def within(self, margin_m: float) -> PlacementProblem:
        """Pose the tile's problem on the mounts within this margin."""
        is_near = within(self.placement.hardware.mounts.xy, self.box, margin_m)
        return replace(self.placement, sites=np.flatnonzero(is_near).tolist())

    def in_whole_plan(self, poses: Poses) -> Poses:
        return poses.at_sites(self.mount_numbers[poses.site])


@dataclass(frozen=True)
class Tiling:
    """A placement problem, cut by a grid."""

    whole: PlacementProblem
    tile_m: float
    name: str = ""  # tells its stored tiles from those of another tiling in the same plan

    @classmethod
    def of(cls, whole: PlacementProblem, tile_m: float | None, name: str = "") -> "Tiling":
        return cls(
            whole,
            max(tile_m or TILES.tile_m, TILES.ranges_per_tile * whole.hardware.rules.range_m),
            name,
        )

    def widened(self, nonzeros: float, least_tiles: int = 1) -> "Tiling":
        """Grow the tiles as far as their shares of a matrix of this size allow."""
        tiles = max(nonzeros / TILES.nonzeros, least_tiles)
        wanted_m = math.sqrt(len(self.cells) * self._grid[1].prod() / tiles)
        return replace(self, tile_m=max(self.tile_m, min(wanted_m, TILES.widest_m)))

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, Ints]:
        """The grid's corner, the size of a tile, and the tiles that hold anything."""
        xy = np.vstack([self.whole.sample.xy, self.whole.rows.xy])
        low, span_m = xy.min(axis=0) - 0.01, np.ptp(xy, axis=0) + 0.02
        counts = np.maximum(span_m // self.tile_m, 1)
        column, row = ((xy - low) // (span_m / counts)).astype(np.int32).T
        held = np.bincount(column * int(counts[1]) + row)
        used = np.argsort(-held, kind="stable")[: np.count_nonzero(held)]
        return low, span_m / counts, np.column_stack(np.divmod(used, int(counts[1])))

    @property
    def cells(self) -> Ints:
        """The column and row of each tile. The fullest come first, so that workers end together."""
        return self._grid[2]

    def solved(
        self, workers: Workers, function: Callable[[Tile], T], jobs: Iterator[Job]
    ) -> Iterator[T]:
        """Have workers do each tile, and note in the plan's allowance if one was cut short."""
        for result, stopped in workers(partial(_on_own_clock, function), jobs):
            if stopped:
                self.whole.allowance.note_stop(stopped)
            yield result

    def jobs(self, stage: str, cells: Ints, poses: Poses = NO_POSES) -> Iterator[Job]:
        low, size_m, _ = self._grid
        for cell in cells:
            tile = self._cut(
                np.concatenate([low + cell * size_m, low + (cell + 1) * size_m]), poses
            )
            digest = hashlib.sha256(tile.poses.as_matrix().tobytes()).hexdigest()
            yield f"{self.name}{stage}-{cell[0]}-{cell[1]}-{digest[:12]}", tile

    def _cut(self, box: Floats, poses: Poses) -> Tile:
        whole, hardware = self.whole, self.whole.hardware
        rules, district = hardware.rules, hardware.district
        range_m = rules.range_m
        numbers = np.flatnonzero(within(hardware.mounts.xy, box, 3 * range_m))
        farthest_m = max([range_m, *(camera.range_m for camera in hardware.given.cameras)])
        reach_m = 3 * range_m + max(
            intruding_range_m(farthest_m, rules.px_per_m), rules.intruding_m
        )
        own_rules = replace(
            rules.at_sites(numbers),
            private=rules.private.only(within(rules.private.xyz, box, reach_m)),
        )
        mounts, cropped = hardware.mounts.only(numbers), _cropped(district, box, reach_m)
        own_hardware = Hardware(cropped, mounts, own_rules, (), hardware.given)
        sample, rows = (each.inside(box, 2 * range_m) for each in (whole.sample, whole.rows))
        placement = replace(whole, hardware=own_hardware, sample=sample, rows=rows, sites=None)
        placement = replace(placement, allowance=Allowance(self._tile_settings, Deadline()))
        near = poses.only(np.isin(poses.site, numbers))
        return Tile(placement, box, numbers, near.at_sites(np.searchsorted(numbers, near.site)))

    @cached_property
    def _tile_settings(self) -> SolverSettings:
        """Each tile's share of the plan's effort and time."""
        settings = self.whole.allowance.settings
        share = TILES.share(self.whole.rows.extent_m)
        limit_s = settings.time_limit_s and settings.time_limit_s / len(self.cells)
        return settings.model_copy(
            update={"effort": settings.effort * share, "time_limit_s": limit_s}
        )


def _on_own_clock(function: Callable[[Tile], T], tile: Tile) -> tuple[T, str | None]:
    allowance = Allowance.starting_now(tile.placement.allowance.settings)
    result = function(replace(tile, placement=replace(tile.placement, allowance=allowance)))
    return result, allowance.stopped


def _cropped(district: District, box: Floats, margin_m: float) -> District:
    scene, ground = district.scene, district.scene.ground
    low, high = box[:2] - margin_m, box[2:] + margin_m
    origin = np.array([ground.west_m, ground.south_m])
    last = np.array(ground.heights_m.shape[::-1]) - 1
    first = np.clip((low - origin) // ground.cell_m, 0, last - 1).astype(int)
    stop = np.clip((high - origin) // ground.cell_m + 2, first + 2, last + 1).astype(int)
    west_m, south_m = origin + first * ground.cell_m
    heights_m = ground.heights_m[first[1] : stop[1], first[0] : stop[0]].copy()
    scene = replace(
        district.viewer.cropped(shapely.box(*low, *high)),
        ground=Terrain(heights_m, west_m, south_m, ground.cell_m, ground.source_cell_m),
        deck=scene.deck[within(scene.deck, box, margin_m)],
    )
    empty = Network.empty(scene.frame)
    given = district.lenses, district.solver, district.zones
    return District(district.area, empty, scene, *given, passages=district.passages)

"""A city in tiles, so that no matrix is larger than a district's."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.recipe import SolverSettings
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.workers import Workers
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.district import District
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.search.effort import TILES
from ocpgeo.planners.search.placement import PlacementProblem
from ocpgeo.planners.search.rows import within
from ocpgeo.sight.targets.privacy import intruding_range_m

T = TypeVar("T")
_CELL_M = 50.0


@dataclass(frozen=True)
class Tile:
    """One tile's own part of everything, small enough to send to another machine."""

    placement: PlacementProblem
    box: Floats  # west, south, east, north, without the margin
    mount_numbers: Ints  # of its mounts in the whole plan
    has_seam: Flags  # on each side of the box: the plan goes on beyond it

    def inside_seams(self, depth_m: float) -> Floats:
        """Draw the box without a strip along each seam, and with no end on its other sides."""
        return np.asarray(self.box + np.where(self.has_seam, depth_m, -np.inf) * (1, 1, -1, -1))

    def in_whole_plan(self, poses: Poses) -> Poses:
        return poses.at_sites(self.mount_numbers[poses.site])


@dataclass(frozen=True)
class Tiling:
    """A placement problem, cut by a grid or else into parts that are about as much work."""

    whole: PlacementProblem
    tile_m: float
    name: str = ""  # tells its stored tiles from those of another tiling in the same plan
    is_by_work: bool = False

    @classmethod
    def of(cls, whole: PlacementProblem, tile_m: float | None, name: str = "") -> "Tiling":
        return cls(
            whole,
            max(tile_m or TILES.tile_m, TILES.ranges_per_tile * whole.hardware.rules.range_m),
            name,
        )

    @cached_property
    def boxes(self) -> Floats:
        """The tiles that hold anything. Of a grid the fullest come first, as they take longest."""
        xy = self.whole.rows.xy
        low, high = xy.min(axis=0) - 0.01, xy.max(axis=0) + 0.01
        counts = np.maximum((high - low) // (_CELL_M if self.is_by_work else self.tile_m), 1)
        x_m, y_m = (np.linspace(low[k], high[k], int(counts[k]) + 1) for k in (0, 1))
        column = x_m.searchsorted(xy[:, 0], "right") - 1
        row = y_m.searchsorted(xy[:, 1], "right") - 1
        held = np.bincount(column * int(counts[1]) + row)
        used = np.argsort(-held, kind="stable")[: np.count_nonzero(held)]
        cells = np.column_stack(np.divmod(used, int(counts[1])))
        spans = np.hstack([cells, cells + 1])
        if self.is_by_work:
            probed_xy, nonzeros = self._probed()
            cell = KDTree(low + (cells + 0.5) * (high - low) / counts).query(probed_xy)[1]
            work = np.bincount(cell, nonzeros, len(used)) / TILES.nonzeros
            work += held[used] / TILES.points
            spans = _halved(cells, work, 2 * math.ceil(work.sum() / 2))  # even, for two cores
        return np.column_stack([edges_m[spans[:, k]] for k, edges_m in enumerate([x_m, y_m] * 2)])

    def _probed(self) -> tuple[Floats, Floats]:
        """List some mounts' poses: where each is, and the non-zeros that it stands for."""
        hardware = self.whole.hardware
        # An odd step takes high and low brackets alike.
        step = min(len(hardware.mounts) // TILES.least_probed_mounts, TILES.widest_probe) | 1
        found = self.whole.sample.candidates(hardware, range(0, len(hardware.mounts), step))
        return hardware.mounts.xy[found.poses.site], step * np.diff(found.matrix.indptr)

    def solved(self, workers: Workers, function: Callable[[Tile], T], done: str) -> list[T]:
        """Have workers do each tile, and note in the plan's allowance if one was cut short."""
        jobs = ((f"{self.name}{done}-{n}", self._cut(box)) for n, box in enumerate(self.boxes))
        results = []
        for result, stopped in workers(partial(_on_own_clock, function), jobs):
            if stopped:
                self.whole.allowance.note_stop(stopped)
            results.append(result)
            progress(f"{done} {len(results)} of {len(self.boxes)} tiles", passing=True)
        return results

    def _cut(self, box: Floats) -> Tile:
        whole, hardware = self.whole, self.whole.hardware
        rules, district = hardware.rules, hardware.district
        range_m = rules.range_m
        numbers = np.flatnonzero(within(hardware.mounts.xy, box, range_m))
        farthest_m = max([range_m, *(camera.range_m for camera in hardware.given.cameras)])
        reach_m = 2 * range_m + max(
            intruding_range_m(farthest_m, rules.px_per_m), rules.intruding_m
        )
        own_rules = replace(
            rules.at_sites(numbers),
            private=rules.private.only(within(rules.private.xyz, box, reach_m)),
        )
        mounts, cropped = hardware.mounts.only(numbers), _cropped(district, box, reach_m)
        own_hardware = Hardware(cropped, mounts, own_rules, (), hardware.given)
        sample, rows = (each.inside(box, 2 * range_m) for each in (whole.sample, whole.rows))
        placement = replace(whole, hardware=own_hardware, sample=sample, rows=rows)
        placement = replace(placement, allowance=Allowance(self._tile_settings, Deadline()))
        whole_box = np.append(self.boxes.min(axis=0)[:2], self.boxes.max(axis=0)[2:])
        return Tile(placement, box, numbers, box != whole_box)

    @cached_property
    def _tile_settings(self) -> SolverSettings:
        """Each tile's share of the plan's effort and time."""
        settings = self.whole.allowance.settings
        share = TILES.share(self.whole.rows.extent_m)
        limit_s = settings.time_limit_s and settings.time_limit_s / len(self.boxes)
        return settings.model_copy(
            update={"effort": settings.effort * share, "time_limit_s": limit_s}
        )


def _halved(cells: Ints, work: Floats, parts: int) -> Ints:
    """Share out cells by cuts across the longer side. Returns the cells that each part spans."""
    low, high = cells.min(axis=0), cells.max(axis=0) + 1
    if parts == 1 or len(cells) == 1:
        return np.concatenate([low, high])[None]
    along = (cells - low)[:, (high - low).argmax()]
    filled = np.cumsum(np.bincount(along, work))
    is_first = along <= np.abs(filled[:-1] - filled[-1] * (parts // 2) / parts).argmin()
    halves = (is_first, parts // 2), (~is_first, parts - parts // 2)
    return np.vstack([_halved(cells[own], work[own], count) for own, count in halves])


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

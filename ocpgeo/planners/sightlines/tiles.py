"""A city in tiles, so that no matrix is larger than a district's.

Tiles are solved in four waves, and the tiles of one wave are too far apart to interact. Each is
solved with a margin, takes the cameras of earlier waves as given, and plans again those that
stand in its margin. That repairs each seam from its second side.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.mapdata import Terrain
from ocpgeo.core.network import Network
from ocpgeo.core.notices import progress
from ocpgeo.core.plans import Camera, Site
from ocpgeo.core.workers import Job, Workers
from ocpgeo.cover import CoverProblem, least_cost
from ocpgeo.planners.choices import Choices
from ocpgeo.planners.district import District
from ocpgeo.planners.installed import Installed
from ocpgeo.planners.sightlines.search import Found, Search
from ocpgeo.sight.audit import Sightings
from ocpgeo.sight.candidates import by_site
from ocpgeo.sight.privacy import intruding_range_m
from ocpgeo.sight.targets import Targets

TILE_M = 1000.0
UNTILED_SAMPLES = 50_000  # 200 km of street
_RANGES_PER_TILE = 4.5  # a margin and a range on each side, so that a wave's tiles stay apart
_FULL_EFFORT_POINTS = 80_000  # a larger plan spreads this much effort, down to the least
_LEAST_EFFORT = 0.05


@dataclass(frozen=True)
class Tile:
    """One tile's own part of everything, small enough to send to another machine."""

    search: Search
    box: Floats  # west, south, east, north, without the margin
    mount_numbers: Ints  # of its mounts in the whole plan
    poses: Floats  # of the cameras planned near it so far


@dataclass(frozen=True)
class Tiling:
    whole: Search
    tile_m: float

    @classmethod
    def of(cls, whole: Search, tile_m: float | None) -> "Tiling":
        return cls(whole, max(tile_m or TILE_M, _RANGES_PER_TILE * whole.choices.allowed.range_m))

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Ints]:
        """The grid's corner, the size of a tile, and the tiles that hold anything."""
        xy = np.vstack([self.whole.samples.xyz[:, :2], self.whole.checks.xyz[:, :2]])
        low, span_m = xy.min(axis=0) - 0.01, np.ptp(xy, axis=0) + 0.02
        counts = np.maximum(span_m // self.tile_m, 1)
        column, row = ((xy - low) // (span_m / counts)).astype(np.int32).T
        used = np.flatnonzero(np.bincount(column * int(counts[1]) + row))
        return low, span_m / counts, np.column_stack(np.divmod(used, int(counts[1])))

    def solve(self, workers: Workers, with_bound: bool = True) -> Found:
        cells = self._cells[2]
        poses, stopped, done = np.empty((0, 4)), None, 0
        for wave in range(4):
            own = cells[(cells % 2) @ (2, 1) == wave]
            for freed, added, cut_short in workers(
                plan_tile, self._jobs(f"wave{wave}", own, poses)
            ):
                poses = np.vstack([poses[~np.isin(poses[:, 0], freed)], added])
                stopped, done = stopped or cut_short, done + 1
                progress(f"Planned {done} of {len(cells)} tiles", passing=True)
        poses = self.whole.without_idle_cameras(poses[np.lexsort(poses.T[::-1])])
        bound = 0.0
        if with_bound:
            progress("Bounding the cost, tile by tile")
            bound = math.fsum(workers(bound_tile, self._jobs("bound", cells, np.empty((0, 4)))))
        cost = self.whole.cost(poses)
        return Found(poses, min(bound, cost), bound >= cost - 1e-6, stopped)

    def _jobs(self, stage: str, cells: Ints, poses: Floats) -> Iterator[Job]:
        low, size_m, _ = self._cells
        for cell in cells:
            tile = self._cut(
                np.concatenate([low + cell * size_m, low + (cell + 1) * size_m]), poses
            )
            yield (
                f"{stage}-{cell[0]}-{cell[1]}-{hashlib.sha256(tile.poses.tobytes()).hexdigest()[:12]}",
                tile,
            )

    def _cut(self, box: Floats, poses: Floats) -> Tile:
        whole, choices = self.whole, self.whole.choices
        allowed, district = choices.allowed, choices.district
        range_m = allowed.range_m
        numbers = np.flatnonzero(_within(choices.mounts.xy, box, 3 * range_m))
        farthest_m = max([range_m, *(camera.range_m for camera in choices.installed.cameras)])
        reach_m = 3 * range_m + intruding_range_m(farthest_m, allowed.px_per_m)
        own_allowed = replace(
            allowed,
            eyes_xyz=allowed.eyes_xyz[numbers],
            north_deg=allowed.north_deg[numbers],
            private=allowed.private.only(_within(allowed.private.xyz, box, reach_m)),
        )
        own_choices = Choices(
            _cropped(district, box, reach_m),
            choices.mounts.only(numbers),
            own_allowed,
            (),
            choices.installed,
        )
        share = max(_FULL_EFFORT_POINTS / len(whole.checks.xyz), _LEAST_EFFORT)
        search = Search(
            own_choices,
            _near(whole.samples, box, 2 * range_m),
            _near(whole.checks, box, 2 * range_m),
            whole.cameras_per_site,
            whole.solver.model_copy(
                update={
                    "effort": whole.solver.effort * min(share, 1),
                    "time_limit_s": self._time_limit_s,
                }
            ),
        )
        near = poses[np.isin(poses[:, 0], numbers)]
        near[:, 0] = np.searchsorted(numbers, near[:, 0])
        return Tile(search, box, numbers, near)

    @property
    def _time_limit_s(self) -> float | None:
        limit_s = self.whole.solver.time_limit_s
        return limit_s and limit_s / len(self._cells[2])


def _within(xy: Floats, box: Floats, margin_m: float) -> Flags:
    return np.asarray(
        ((xy[:, :2] >= box[:2] - margin_m) & (xy[:, :2] < box[2:] + margin_m)).all(axis=1)
    )


def _near(targets: Targets, box: Floats, margin_m: float) -> Targets:
    around = targets.near(
        (box[:2] + box[2:]) / 2, np.hypot(*(box[2:] - box[:2] + 2 * margin_m)) / 2 + 1
    )
    return targets.only(around[_within(targets.xyz[around], box, margin_m)])


def _cropped(district: District, box: Floats, margin_m: float) -> District:
    scene, ground = district.scene, district.scene.ground
    low, high = box[:2] - margin_m, box[2:] + margin_m
    origin, last = (
        np.array([ground.west_m, ground.south_m]),
        np.array(ground.heights_m.shape[::-1]) - 1,
    )
    first = np.clip((low - origin) // ground.cell_m, 0, last - 1).astype(int)
    stop = np.clip((high - origin) // ground.cell_m + 2, first + 2, last + 1).astype(int)
    west_m, south_m = origin + first * ground.cell_m
    heights_m = ground.heights_m[first[1] : stop[1], first[0] : stop[0]].copy()
    solids = district.viewer.solids_within(shapely.box(*low, *high))
    scene = replace(
        scene,
        ground=Terrain(heights_m, west_m, south_m, ground.cell_m, ground.source_cell_m),
        solids=scene.solids[solids],
        bottom_m=scene.bottom_m[solids],
        top_m=scene.top_m[solids],
        deck=scene.deck[_within(scene.deck, box, margin_m)],
    )
    return District(
        district.area,
        Network.empty(scene.frame),
        scene,
        district.lenses,
        district.solver,
        district.zones,
    )


def plan_tile(tile: Tile) -> tuple[Ints, Floats, str | None]:
    """The mounts whose cameras were planned again, the new poses, and why the search stopped."""
    search, poses = tile.search, tile.poses
    choices, range_m = search.choices, search.choices.allowed.range_m
    is_freed = _within(choices.mounts.xy[poses[:, 0].astype(int)], tile.box, range_m)
    given = _taking_as_installed(choices, poses[~is_freed])

    def needed(targets: Targets) -> Targets:
        viewer = choices.district.viewer
        was_seen = Sightings.of(viewer, choices.cameras(poses[is_freed]), targets).seen
        is_open = (
            Sightings.of(viewer, given.installed.cameras, targets).site_count <= targets.backup
        )
        return targets.only(is_open & (was_seen | _within(targets.xyz, tile.box, range_m)))

    sites = np.flatnonzero(_within(choices.mounts.xy, tile.box, 2 * range_m)).tolist()
    search = replace(
        search,
        choices=given,
        samples=needed(search.samples),
        checks=needed(search.checks),
        sites=sites,
    )
    found = search.unbounded_cover(poses[is_freed])
    added = found.poses.copy()
    added[:, 0] = tile.mount_numbers[added[:, 0].astype(int)]
    return tile.mount_numbers[poses[is_freed, 0].astype(int)], added, found.stopped


def _taking_as_installed(choices: Choices, poses: Floats) -> Choices:
    """These cameras cost nothing now, and nor does adding to their poles."""
    mounts, installed = choices.mounts, choices.installed
    cameras: list[Camera] = choices.cameras(poses)
    new = np.unique(poses[:, 0]).astype(int)
    new = new[mounts.kind[new] != "existing"]
    kind, source, cost = mounts.kind.astype("U8"), mounts.source.copy(), mounts.cost.copy()
    kind[new], source[new], cost[new] = "existing", len(installed.sites) + np.arange(len(new)), 0
    sites = [Site(choices.site_key(mount), (0, 0), "existing", 0, "") for mount in new.tolist()]
    return replace(
        choices,
        mounts=replace(mounts, kind=kind, source=source, cost=cost),
        installed=Installed(installed.sites + sites, installed.cameras + cameras, []),
    )


def bound_tile(tile: Tile) -> float:
    """A bound for the tile's own points, when each camera and pole is charged only the share of
    its points that lie in the tile. Shares add up to one, so the tiles' bounds may be added."""
    choices = tile.search.choices
    sites = np.flatnonzero(_within(choices.mounts.xy, tile.box, choices.allowed.range_m)).tolist()
    search = replace(tile.search, sites=sites)
    problem, inside = search.sampled.cover_problem, _within(search.samples.xyz, tile.box, 0)
    if not inside.any():
        return 0.0

    def share_inside(seen: Any) -> Floats:
        return np.asarray((seen.T @ inside.astype(float)) / np.maximum(np.diff(seen.indptr), 1))

    own = CoverProblem(
        problem.matrix[inside],
        cost=problem.cost * share_inside(problem.matrix),
        demand=problem.demand[inside],
        site=problem.site,
        site_cost=problem.site_cost
        * share_inside(by_site(problem.matrix, problem.site, len(problem.site_cost))),
        forced=problem.forced,
    )
    return least_cost(own, search.options(1.0))

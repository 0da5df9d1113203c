"""What can be seen in a scene: the one place where lines of sight are cast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, batches
from ocpgeo.core.model.audit import Reason
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.model.scene import TRACED_ERROR_M, Scene, SolidKind
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.sight.rays.land_kernels import EDGE_REACH_M
from ocpgeo.sight.rays.point_kernels import (
    FRUSTUM,
    Buckets,
    are_all_clear,
    bucketed,
    cast,
    cast_around,
    first_blockers,
    is_deep_in_land,
    points_near,
    points_seen,
    solids_around,
    view_margins_m,
)
from ocpgeo.sight.rays.prisms import prisms_of
from ocpgeo.sight.rays.ray_kernels import (
    FOLIAGE,
    Ground,
    Verdicts,
)
from ocpgeo.sight.rays.view_kernels import view_margin_m

WALL_STANDOFF_M = 0.5
_ON_THE_WALL_M = 0.05
_DEEPEST_NUDGE_M = 2.0
_EYES_AT_ONCE = 128


@dataclass(frozen=True)
class Points(ArrayTable):
    """Places to be seen, each with the pixel density that its zone asks for, or 0."""

    xyz: Floats
    px_per_m: Floats

    @cached_property
    def buckets(self) -> Buckets:
        return bucketed(self.xyz)

    @cached_property
    def avoids_closed_land(self) -> Flags:
        """The points that a proposed camera may not see across closed land."""
        return np.ones(len(self), dtype=bool)

    @cached_property
    def needs_px_per_m(self) -> Floats:
        """`px_per_m` as the kernels take it, which is empty if no point asks for any."""
        return np.array(self.px_per_m, dtype=float) if self.px_per_m.any() else np.empty(0)

    def can_be_read(self, which: Ints, eye_xyz: Floats) -> Flags:
        """Mark those of the points that ask for no other angle than the one from this eye."""
        return np.ones(len(which), dtype=bool)

    @property
    def has_readings(self) -> bool:
        return False

    def in_every_direction(self, values: np.ndarray) -> np.ndarray:
        """Give each place that is read both ways the lower of its two values."""
        return values

    def near(self, xy: Floats | tuple[float, float], range_m: float) -> Ints:
        return np.sort(
            points_near(self.buckets, self.xyz, float(xy[0]), float(xy[1]), float(range_m))
        )

    def range_m(self, which: Ints, range_m: float, px_per_m: float) -> Floats:
        """How far off each may be from a camera that gives `px_per_m` at `range_m`."""
        if not len(self.needs_px_per_m):
            return np.full(len(which), range_m)
        return np.asarray(range_m * (px_per_m / np.maximum(self.px_per_m[which], px_per_m)))


@dataclass(frozen=True)
class Eye:
    """A camera, placed in the scene."""

    camera: Camera
    xyz: Floats
    grid_bearing_deg: float

    @property
    def view_deg(self) -> tuple[float, ...]:
        own = self.camera
        return (self.grid_bearing_deg, own.tilt_deg, own.hfov_deg, own.vfov_deg)

    def margin_m(self, xyz: Floats) -> Floats:
        bearing_deg, tilt_deg, hfov_deg, vfov_deg = map(float, self.view_deg)
        return view_margin_m(xyz - self.xyz, bearing_deg, tilt_deg, hfov_deg, vfov_deg, 0.0)

    def in_range(self, points: Points) -> Ints:
        near = points.near(self.xyz, self.camera.range_m)
        limit_m = points.range_m(near, self.camera.range_m, self.camera.px_per_m)
        return near[distance_m(points.xyz[near], self.xyz) <= limit_m]


def _frustums(
    eyes: Sequence[Eye], tolerance_deg: float = 0.0, avoids_closed_land: ArrayLike = False
) -> np.ndarray:
    minding = np.full(len(eyes), avoids_closed_land, dtype=bool).tolist()
    rows = [
        (
            *eye.xyz.tolist(),
            *eye.view_deg,
            eye.camera.range_m,
            eye.camera.px_per_m,
            tolerance_deg,
            m,
        )
        for eye, m in zip(eyes, minding, strict=True)
    ]
    return np.array(rows, dtype=FRUSTUM)


def distance_m(xyz: Floats, eye_xyz: Floats) -> Floats:
    offsets = xyz - eye_xyz
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))


class Viewer:
    """Holds the scene's solids, then its crowns, then its closed land, as one table of prisms."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._index = shapely.STRtree(scene.solids.geometry)
        self._shapes = np.concatenate(
            [scene.solids.geometry, scene.crowns.geometry, scene.closed_land]
        )
        self.prisms = prisms_of(scene, self._shapes)
        ground = scene.ground
        self.ground = Ground(
            np.ascontiguousarray(ground.heights_m, dtype=float),
            float(ground.west_m),
            float(ground.south_m),
            float(ground.cell_m),
            bool(np.ptp(ground.heights_m) == 0),
        )

    @cached_property
    def _every(self) -> shapely.STRtree:
        return shapely.STRtree(self._shapes)

    def blockers(
        self, eye_xyz: Floats, xyz: Floats, avoids_closed_land: Flags | bool = False
    ) -> Verdicts:
        """For each point: CLEAR, or what hides it, from BUILDING to FOLIAGE.

        With `avoids_closed_land`, a line that is otherwise clear may be marked as CLOSED_LAND.
        """
        if not len(xyz):
            return np.zeros(0, dtype=np.int8)
        xyz, minded = np.ascontiguousarray(xyz), np.full(len(xyz), avoids_closed_land, dtype=bool)
        return cast(self.prisms, self.ground, eye_xyz, xyz, minded)

    def lines_around(
        self, eyes_xyz: Floats, points: Points, range_m: float, wanted: Flags, minded: Flags
    ) -> Ints:
        """Cast to each `wanted` point in level range: the lines' eyes, points and verdicts.

        Closed land counts for the `minded` points. The same eyes give lines in the same order.
        """
        given = points.buckets, points.xyz, wanted, minded, np.ascontiguousarray(eyes_xyz)
        return cast_around(self.prisms, self.ground, *given, float(range_m)).T

    def are_all_clear(self, starts_xyz: Floats, ends_xyz: Floats) -> bool:
        return bool(are_all_clear(self.prisms, self.ground, starts_xyz, ends_xyz))

    def margins_m(
        self,
        eyes: Sequence[Eye],
        xy: Floats,
        needs_px_per_m: Floats,
        most_m: Floats,
        for_privacy: bool,
    ) -> Floats:
        """Measure how far inside a view a target at each place is. Negative if unseen.

        Each eye has an equal run of the places, and its own `most_m`.
        """
        scene, on_bridge = self.scene, np.array([eye.camera.on_bridge for eye in eyes])
        floor_m = np.empty(0)
        if on_bridge.any():
            floor_m = scene.floor_m(xy, np.repeat(on_bridge, len(xy) // len(eyes)))
        given = (xy, floor_m, needs_px_per_m, float(scene.target_height_m), most_m, for_privacy)
        return view_margins_m(self.prisms, self.ground, _frustums(eyes), *given)

    def sole_crowns(self, eye_xyz: Floats, xyz: Floats) -> Ints:
        """Find a crown of the one tree whose foliage alone is in the way of each point, or -1."""
        crowns, first = self.scene.crowns, len(self.scene.solids)
        prisms, xyz = self.prisms, np.ascontiguousarray(xyz)
        nearby = solids_around(prisms, eye_xyz, xyz)
        nearby = nearby[self.prisms.verdict[nearby] == FOLIAGE]

        def blocker(among: Ints, points: Floats) -> Ints:
            return first_blockers(prisms, among, eye_xyz, points)

        crown = np.maximum(blocker(nearby, xyz) - first, -1)
        for one in np.unique(crown[crown >= 0]):
            is_own = (nearby >= first) & (
                crowns.tree_id[np.maximum(nearby - first, 0)] == crowns.tree_id[one]
            )
            hidden = np.flatnonzero(crown == one)
            crown[hidden[blocker(nearby[~is_own], xyz[hidden]) >= 0]] = -1
        return np.asarray(crown)

    def on_closed_land(self, xy: Floats) -> Flags:
        """Mark the places that lie in closed land, and not at its edge."""
        found = np.zeros(len(xy), dtype=bool)
        place, prism = self._every.query(shapely.points(xy), "dwithin", EDGE_REACH_M)
        places, starts = np.unique(place, return_index=True)
        for at, nearby in zip(places, np.split(prism, starts[1:]), strict=False):
            found[at] = is_deep_in_land(self.prisms, nearby, *xy[at].tolist())
        return found

    def eyes(self, cameras: Sequence[Camera]) -> list[Eye]:
        xy = np.array([camera.xy for camera in cameras], dtype=float).reshape(-1, 2)
        floor_m = self.scene.floor_m(xy, np.array([camera.on_bridge for camera in cameras], bool))
        xyz = np.column_stack([xy, floor_m + [camera.height_m for camera in cameras]])
        north_deg = self.scene.frame.north_deg(xy).tolist()
        return [
            Eye(camera, place, camera.bearing_deg + north)
            for camera, place, north in zip(cameras, xyz, north_deg, strict=True)
        ]

    def seen(
        self,
        eyes: Sequence[Eye],
        points: Points,
        tolerance_deg: float = 0.0,
        avoids_closed_land: ArrayLike = False,
    ) -> list[Ints]:
        """List each eye's points: in range, not hidden, and in view within the tolerance.

        `avoids_closed_land` forbids lines across closed land, for all eyes or for each.
        """
        cameras = _frustums(eyes, tolerance_deg, avoids_closed_land)
        _ = points.buckets  # made once, before the threads ask

        def seen_by(some: slice) -> list[Ints]:
            found, counts = self._look(cameras[some], points, np.empty(0, np.int8))
            each = np.split(found, np.cumsum(counts[:-1]))
            for own in each:
                own.sort()
            return each

        done = parallel_map(seen_by, batches(len(eyes), _EYES_AT_ONCE) if eyes else [], batch=1)
        seen = [own for some in done for own in some]
        if not points.has_readings:
            return seen
        return [own[points.can_be_read(own, eye.xyz)] for own, eye in zip(seen, eyes, strict=True)]

    def why_unseen(self, eyes: Sequence[Eye], unseen: Points) -> Ints:
        """Find the `Reason` that keeps each point from these eyes."""
        reason = np.full(len(unseen), Reason.OUT_OF_RANGE, dtype=np.int8)
        self._look(_frustums(eyes), unseen, reason)
        return reason

    def _look(self, cameras: np.ndarray, points: Points, reason: Verdicts) -> tuple[Ints, Ints]:
        given = (points.buckets, points.xyz, points.needs_px_per_m)
        return points_seen(
            self.prisms, self.ground, *given, points.avoids_closed_land, cameras, reason
        )

    def cropped(self, polygon: shapely.Polygon) -> Scene:
        """Keep only the solids, crowns and closed land that may reach into a polygon."""
        scene, is_near = self.scene, np.zeros(len(self.prisms.boxes), dtype=bool)
        is_near[self._every.query(polygon)] = True
        solids, crowns, land = np.split(is_near, np.cumsum([len(scene.solids), len(scene.crowns)]))
        return replace(
            scene,
            solids=scene.solids.only(solids),
            crowns=scene.crowns.only(crowns),
            closed_land=scene.closed_land[land],
        )

    @cached_property
    def footprints(self) -> shapely.STRtree:
        """The buildings and obstacles in which no target can stand."""
        barriers = self.scene.barriers
        middle = shapely.get_coordinates(shapely.centroid(barriers.geometry))
        is_tall = barriers.top_m > self.scene.ground.at(middle) + self.scene.target_height_m
        return shapely.STRtree(barriers.geometry[is_tall & ~barriers.is_thin])

    def in_solid(self, xyz: Floats, margin_m: float = 0.0) -> Flags:
        doubtful = self._near_a_solid(xyz, margin_m)
        point, solid = self._index.query(shapely.points(xyz[doubtful, :2]), "dwithin", margin_m)
        point = doubtful[point]
        level = (self.scene.solids.bottom_m[solid] <= xyz[point, 2]) & (
            xyz[point, 2] <= self.scene.solids.top_m[solid]
        )
        return np.isin(np.arange(len(xyz)), point[level])

    def by_a_traced_wall(self, xy: Floats, margin_m: float) -> Flags:
        point, solid = self._index.query(shapely.points(xy), "dwithin", margin_m)
        return np.isin(np.arange(len(xy)), point[self.scene.solids.kind[solid] == SolidKind.TRACED])

    def _near_a_solid(self, xyz: Floats, margin_m: float) -> Ints:
        """Shortlist the points near a solid, to spare making a geometry of each of millions."""
        if len(xyz) < 10 * len(self.scene.solids):
            return np.arange(len(xyz))
        points, boxes = Points(xyz, np.empty(0)), self.prisms.boxes[: len(self.scene.solids)]
        radius_m = np.hypot(*(boxes[:, 2:4] - boxes[:, :2]).T) / 2 + margin_m
        near = map(points.near, (boxes[:, :2] + boxes[:, 2:4]) / 2, radius_m)
        return np.unique(np.concatenate([np.empty(0, np.int32), *near]))

    def bars_a_pole(self, xy: Floats, height_m: float, margin_m: float) -> Flags:
        """Mark the places in or beside a solid. A pole may stand under a raised obstacle."""
        solids = self.scene.solids
        point, solid = self._index.query(shapely.points(xy), "dwithin", margin_m)
        is_above = solids.bottom_m[solid] > self.scene.floor_m(xy[point]) + height_m
        is_above &= solids.kind[solid] == SolidKind.OBSTACLE
        return np.isin(np.arange(len(xy)), point[~is_above])

    def clear_of_walls(self, xyz: Floats) -> Floats:
        """Positions, with any that is on or just inside an outline moved just outside it."""
        xy = xyz[:, :2].copy()
        for i in np.flatnonzero(self.in_solid(xyz, _ON_THE_WALL_M)):
            point = shapely.Point(xy[i])
            near = self._index.query(point, "dwithin", 2 * _DEEPEST_NUDGE_M)
            near = near[
                (self.scene.solids.bottom_m[near] <= xyz[i, 2])
                & (xyz[i, 2] <= self.scene.solids.top_m[near])
            ]
            block = shapely.union_all(
                shapely.buffer(self.scene.solids.geometry[near], WALL_STANDOFF_M)
            )
            way_out = shapely.shortest_line(point, block.boundary)
            is_traced = (self.scene.solids.kind[near] == SolidKind.TRACED).any()
            deepest_m = TRACED_ERROR_M if is_traced else _DEEPEST_NUDGE_M
            if way_out.length <= deepest_m + WALL_STANDOFF_M:
                xy[i] = way_out.coords[1]
        return self.scene.frame.as_written(xy)

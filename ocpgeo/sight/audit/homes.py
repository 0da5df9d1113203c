"""The homes whose walls each camera sees: how near, and in what detail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes
from ocpgeo.core.copies import changed
from ocpgeo.core.geometry.optics import DORI_PX_PER_M
from ocpgeo.core.model.plans import Camera, Features
from ocpgeo.sight.rays.viewer import Points, distance_m
from ocpgeo.sight.targets.dwellings import Dwellings
from ocpgeo.sight.targets.privacy import intruding_range_m

STEP_M, _CITY_STEP_M = 1.0, 2.5  # between the points along a wall
_MANY_CAMERAS = 2000
_TILE_M = 1000.0  # a city's walls would not fit in memory at once


@dataclass(frozen=True)
class Overlooked(ArrayTable):
    """One row for each camera and each of the premises that it sees."""

    camera: Ints
    premises: Ints
    distance_m: Floats  # to the nearest point in view


def at_furthest(camera: Camera) -> Camera:
    """Give a camera the range at which it can still detect a person, whatever its plan asks."""
    range_m = intruding_range_m(camera.range_m, camera.px_per_m)
    return changed(camera, range_m=range_m, px_per_m=min(camera.px_per_m, DORI_PX_PER_M["detect"]))


def within_reach(cameras: Sequence[Camera], margin_m: float = 0.0) -> shapely.Geometry:
    xy = np.array([camera.xy for camera in cameras])
    reach_m = np.array([[at_furthest(camera).range_m + margin_m] for camera in cameras])
    return shapely.box(*(xy - reach_m).min(axis=0), *(xy + reach_m).max(axis=0))


def overlooked_at(
    dwellings: Dwellings, cameras: Sequence[Camera], points: Points, row: Ints
) -> Overlooked:
    """Find which of the premises of these points each camera sees."""
    eyes = dwellings.viewer.eyes(list(map(at_furthest, cameras)))
    found = [Overlooked(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for number, seen in enumerate(dwellings.viewer.seen(eyes, points) if len(points) else ()):
        if len(seen):
            starts = np.flatnonzero(np.diff(row[seen], prepend=-1))
            away_m = np.minimum.reduceat(distance_m(points.xyz[seen], eyes[number].xyz), starts)
            found.append(Overlooked(np.full(len(starts), number), row[seen[starts]], away_m))
    walls = Overlooked.joined(found)
    walls = walls.only(np.lexsort((walls.distance_m, walls.camera)))
    pair = walls.camera * len(dwellings.premises) + walls.premises
    return walls.only(np.sort(np.unique(pair, return_index=True)[1]))


def overlooked(dwellings: Dwellings, cameras: Sequence[Camera], wanted: Flags) -> Overlooked:
    """Find which of the `wanted` premises each camera sees, the nearest first."""
    step_m = _CITY_STEP_M if len(cameras) > _MANY_CAMERAS else STEP_M
    tile = np.reshape([camera.xy for camera in cameras], (-1, 2)) // _TILE_M @ (1, 1e6)
    found = [Overlooked(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for one in np.unique(tile):
        numbers = np.flatnonzero(tile == one)
        own = [cameras[number] for number in numbers.tolist()]
        seen = overlooked_at(dwellings, own, *dwellings.points(within_reach(own), wanted, step_m))
        found.append(replace(seen, camera=numbers[seen.camera]))
    every = Overlooked.joined(found)
    return every.only(np.argsort(every.camera, kind="stable"))


def count_homes(dwellings: Dwellings, cameras: Sequence[Camera]) -> int:
    return len(np.unique(overlooked(dwellings, cameras, dwellings.premises.use == "home").premises))


def audit_homes(
    dwellings: Dwellings, cameras: Sequence[Camera]
) -> tuple[Features, Shapes, dict[str, Any]]:
    """List what each camera must mask and the buildings of unknown use in view, and count them."""
    premises = dwellings.premises
    seen = overlooked(dwellings, cameras, premises.use != "other")
    in_view = premises.only(np.unique(seen.premises))
    uses = in_view.use
    masks = seen.only(dwellings.needs_mask[seen.premises])
    at_1_m = np.array([camera.px_per_m * camera.range_m for camera in cameras])
    away_m = masks.distance_m.round(1).clip(0.1)
    fields = {
        "camera_id": [cameras[number].id for number in masks.camera.tolist()],
        "building": premises.name[masks.premises].tolist(),
        "distance_m": away_m.tolist(),
        "px_per_m": (at_1_m[masks.camera] / masks.distance_m.clip(0.1)).round(1).tolist(),
        "kind": premises.use[masks.premises].tolist(),
    }
    figures = {
        "homes_in_view": int((uses == "home").sum()) if len(premises) else None,
        "unknown_in_view": int((uses == "unknown").sum()) if len(premises) else None,
        "cameras_to_mask": len(np.unique(masks.camera)),
    }
    return (
        Features(premises.geometry[masks.premises], fields),
        in_view.geometry[uses == "unknown"],
        figures,
    )

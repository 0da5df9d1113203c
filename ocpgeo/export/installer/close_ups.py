"""The map around each site, as the parts of a drawing in decimetres from the site."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Floats, Shapes, shapes, starts_of
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import Scene, Zone

HALF_M = 25
_DETAIL_M = 0.1
_NAME_AWAY_M = 14  # along its street, so that a name leaves the site clear


class CloseUps:
    def __init__(
        self,
        network: Network,
        scene: Scene,
        roadway: Roadway | None,
        zones: Sequence[Zone],
        layout: Layout,
        views: Shapes,
    ) -> None:
        self._streets, self._layout, self._views = network.streets, layout, views
        solids, cables = scene.solids, layout.cables
        # From the bottom up. The names are the classes of the page's style.
        below = {"street": network.streets.lines}
        if roadway is not None:
            below = {"pavement": roadway.surface.geometry, "road": roadway.carriageways.geometry}
        above = {
            "building": solids.geometry[~solids.is_thin],
            "wall": solids.geometry[solids.is_thin],
            "crown": scene.crowns.geometry,
            "private": shapes(zone.shape for zone in zones if zone.privacy),
        }
        if cables is not None:
            above |= {
                kind: cables.lines[cables.kind == kind] for kind in ("trench", "duct", "radio")
            }
            above["hub"] = shapely.buffer(
                shapely.points([hub.xy for hub in cables.hubs]), 0.9, quad_segs=1
            )
        self._layers = {name: shapely.STRtree(each) for name, each in (below | above).items()}
        self._under_views = len(below)

    def of(self, cameras_at: dict[str, list[int]]) -> dict[str, dict[str, Any]]:
        """Draw the sites, each with these of the plan's cameras."""
        cameras = self._layout.cameras
        xy = np.array([cameras[own[0]].xy for own in cameras_at.values()])
        frames = shapely.box(*(xy - HALF_M - 1).T, *(xy + HALF_M + 1).T)
        drawn = []
        for name, index in self._layers.items():
            site, shape = index.query(frames)
            drawn.append((name, _paths(index.geometries[shape], site, frames, xy)))
        site = np.repeat(np.arange(len(xy)), [len(own) for own in cameras_at.values()])
        views = self._views[np.concatenate(list(cameras_at.values()))]
        drawn.insert(self._under_views, ("view", _paths(views, site, frames, xy)))
        names = self._names(xy, frames)
        return {
            site_id: {
                "half": 10 * HALF_M,
                "paths": [(name, paths[number]) for name, paths in drawn if paths[number]],
                "names": names[number],
            }
            for number, site_id in enumerate(cameras_at)
        }

    def _names(self, xy: Floats, frames: Shapes) -> list[list[tuple[str, int, int, int]]]:
        """Place each street's name once, where the street is a little way from the site."""
        names: list[dict[str, tuple[str, int, int, int]]] = [{} for _ in xy]
        named = np.flatnonzero([bool(name) for name in self._streets.names])
        site, street = shapely.STRtree(self._streets.lines[named]).query(frames, "intersects")
        lines = self._streets.lines[named[street]]
        foot_m = shapely.line_locate_point(lines, shapely.points(xy[site]))
        along_m = foot_m + np.where(2 * foot_m < shapely.length(lines), _NAME_AWAY_M, -_NAME_AWAY_M)
        one, other = (
            shapely.get_coordinates(shapely.line_interpolate_point(lines, (along_m + step).clip(0)))
            - xy[site]
            for step in (-2, 2)
        )
        for at, number, (x, y), (east, north) in zip(
            site, named[street], (one + other) / 2, other - one, strict=True
        ):
            if max(abs(x), abs(y)) < HALF_M - 5:
                turn_deg = (90 - math.degrees(math.atan2(north, east))) % 180 - 90
                name = self._streets.names[number]
                names[at].setdefault(name, (name, round(10 * x), round(-10 * y), round(turn_deg)))
        return [list(own.values()) for own in names]


def _clipped(geometry: Shapes, box: list[float]) -> Shapes:
    try:
        return shapes(shapely.clip_by_rect(geometry, *box))
    except shapely.errors.GEOSException:  # the quick cut fails on a spike that has no width
        return shapes(shapely.intersection(shapely.make_valid(geometry), shapely.box(*box)))


def _paths(geometry: Shapes, site: np.ndarray, frames: Shapes, xy: Floats) -> list[str]:
    """Cut shapes to their sites' frames, and write one SVG path for each site."""
    first = np.searchsorted(site, np.arange(len(xy) + 1))
    cut = [
        _clipped(geometry[first[n] : first[n + 1]], box)
        for n, box in enumerate(shapely.bounds(frames).tolist())
    ]
    simple = shapely.simplify(np.concatenate(cut), _DETAIL_M, preserve_topology=False)
    parts, part_of = shapely.get_parts(shapely.orient_polygons(simple), return_index=True)
    is_area = shapely.get_dimensions(parts) == 2
    parts[is_area] = shapely.boundary(parts[is_area])
    lines, line_of = shapely.get_parts(parts, return_index=True)
    owner = site[part_of[line_of]]
    corners, corner_of = shapely.get_coordinates(lines, return_index=True)
    numbers = list(
        map(str, np.rint((corners - xy[owner[corner_of]]) * (10, -10)).astype(int).ravel().tolist())
    )
    starts, paths = (2 * starts_of(shapely.get_num_coordinates(lines))).tolist(), [""] * len(xy)
    for line, at in enumerate(owner.tolist()):
        paths[at] += (
            "M" + " ".join(numbers[starts[line] : starts[line + 1]])
            if starts[line + 1] > starts[line]
            else ""
        )
    return paths

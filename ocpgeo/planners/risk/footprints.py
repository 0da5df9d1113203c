"""The cells that each possible camera sees within the radius."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ocpgeo.core.arrays import Flags, Floats, Ints, starts_of
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.grid import Grid
from ocpgeo.core.geometry.optics import level_tilt_deg
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.risk.kernels import Footprints
from ocpgeo.sight.poses.windows import intrudes, private_offsets
from ocpgeo.sight.rays.ray_kernels import CLEAR
from ocpgeo.sight.rays.view_kernels import view_margin_m
from ocpgeo.sight.rays.viewer import distance_m
from ocpgeo.sight.targets.points import zone_px_per_m

MAX_RUNS = 150_000_000

_Runs = tuple[Ints, Ints]


@dataclass(frozen=True)
class Options:
    """The cameras of a risk plan with the cells that they see: candidates, then given ones."""

    poses: Poses
    prints: Footprints

    @property
    def given(self) -> Ints:
        return np.arange(len(self.poses), len(self.prints.centre))


def list_options(
    hardware: Hardware, grid: Grid, matters: Flags, radius_m: float, sigma_m: float
) -> Options:
    """List each candidate camera and its cells. `matters` marks those worth a sight line."""
    rules, district = hardware.rules, hardware.district
    viewer, scene = district.viewer, district.scene
    reach = math.ceil(radius_m / grid.cell_m) + 1
    turns = [rules.bearings_deg(lens) for lens in rules.lenses]
    if (runs := len(rules.eyes_xyz) * sum(map(len, turns)) * reach) > MAX_RUNS:
        raise InputError(
            f"The candidate cameras' views would take about {runs:,} runs of cells, "
            f"and the limit is {MAX_RUNS:,}. Raise cell_m, site_spacing_m or bearing_step_deg."
        )

    # Where every mount stands in closed land, nothing can be seen in any other way.
    keeps_to_open_land = (
        rules.avoids_closed_land and not viewer.on_closed_land(rules.eyes_xyz[:, :2]).all()
    )

    def in_sight(eye: Floats, avoids_closed_land: bool = False) -> tuple[Ints, Floats, Floats]:
        column, row = np.floor((eye[:2] - (grid.west_m, grid.south_m)) / grid.cell_m).astype(int)
        top, left = max(row - reach, 0), max(column - reach, 0)
        rows, columns = np.nonzero(
            matters[top : max(row + reach + 1, 0), left : max(column + reach + 1, 0)]
        )
        cells = (rows + top) * grid.columns + columns + left
        xy = grid.xy(cells)
        near = distance_m(xy, eye[:2]) <= radius_m
        cells, xy = cells[near], xy[near]
        xyz = scene.targets_xyz(xy)
        clear = viewer.blockers(eye, xyz, avoids_closed_land) == CLEAR
        return cells[clear], xyz[clear] - eye, zone_px_per_m(xyz[clear], district.zones)

    def held(
        sight: tuple[Ints, Floats, Floats], view: Sequence[float], range_m: float, px_per_m: float
    ) -> _Runs:
        cells, offsets, zone_px = sight
        inside = view_margin_m(offsets, *map(float, (*view, rules.tolerance_deg))) >= 0
        inside &= (
            distance_m(offsets, np.zeros(3)) * np.maximum(zone_px, px_per_m) <= range_m * px_per_m
        )
        return _runs(cells[inside], grid.columns)

    def at_site(site: int) -> tuple[Poses, list[_Runs]]:
        eye, north_deg = rules.eyes_xyz[site], rules.north_deg[site]
        sight, private = in_sight(eye, keeps_to_open_land), private_offsets(viewer, rules, eye)
        poses, found = [NO_POSES], []
        for number, (lens, bearings) in enumerate(zip(rules.lenses, turns, strict=True)):
            tilt_deg = level_tilt_deg(lens.vfov_deg)
            banned = intrudes(private, rules, lens, bearings + north_deg, np.array([tilt_deg]))[0]
            useful = []
            for bearing_deg in bearings[~banned] if len(sight[0]) else ():
                view = (bearing_deg + north_deg, tilt_deg, lens.hfov_deg, lens.vfov_deg)
                runs = held(sight, view, *rules.reach(lens))
                if len(runs[0]):
                    useful.append(bearing_deg)
                    found.append(runs)
            poses.append(Poses.of(site=site, lens=number, bearing_deg=useful, tilt_deg=tilt_deg))
        return Poses.joined(poses), found

    listed = parallel_map(at_site, range(len(rules.eyes_xyz)))
    poses = Poses.joined([own for own, _ in listed])
    all_runs = [runs for _, own in listed for runs in own]
    places = [rules.eyes_xyz[poses.site, :2]]
    for eye in viewer.eyes(hardware.given.cameras):
        camera = eye.camera.at_night() if rules.night else eye.camera
        sight = in_sight(eye.xyz, avoids_closed_land=keeps_to_open_land and not camera.keeps_views)
        all_runs.append(held(sight, eye.view_deg, camera.range_m, camera.px_per_m))
        places.append(eye.xyz[None, :2])
    prints = Footprints(
        first_run=starts_of([len(starts) for starts, _ in all_runs]),
        run_start=np.concatenate([np.empty(0, np.int32), *(starts for starts, _ in all_runs)]),
        run_length=np.concatenate([np.empty(0, np.int32), *(lengths for _, lengths in all_runs)]),
        centre=np.ascontiguousarray(
            (np.vstack(places) - (grid.west_m, grid.south_m)) / grid.cell_m
        ),
        columns=grid.columns,
        reach=reach,
        sigma=sigma_m / grid.cell_m,
    )
    return Options(poses, prints)


def _runs(cells: Ints, columns: int) -> _Runs:
    first = np.flatnonzero((np.diff(cells, prepend=-2) != 1) | (cells % columns == 0))
    return cells[first].astype(np.int32), np.diff(first, append=len(cells)).astype(np.int32)

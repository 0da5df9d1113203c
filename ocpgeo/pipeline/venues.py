"""The base layers of a venue plan: its floor, walled in, with no streets."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.polygons import mitred
from ocpgeo.core.model.mapdata import Structure, Structures, Terrain
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.scene import Scene, Solids, Zone
from ocpgeo.core.recipe import Recipe, SceneSettings
from ocpgeo.core.runtime.notices import warn
from ocpgeo.pipeline.acquire import Acquisition
from ocpgeo.pipeline.base_layers import BaseLayers, make_scene
from ocpgeo.pipeline.stages import Stage, noting
from ocpgeo.sources.provenance import sources_in

_WALL_SETBACK_M = 0.05  # so that a camera on a wall is not inside it


def venue_base(recipe: Recipe, plan: Any, acquired: Acquisition) -> BaseLayers:
    """Stage the floor of a plan with the keys `outline`, `planar`, `origin` and `buildings`."""
    from ocpgeo.sources.inputs.outlines import read_venue_area

    with noting() as notes:
        area = read_venue_area(plan.outline, plan.planar, plan.origin)
        if plan.planar and plan.origin is None:
            warn(
                "The floor plan has no place on Earth, so its files put it at 0°, 0°. Set `origin`."
            )
        if recipe.zones:
            warn("Zones do not apply to a venue plan.")
    drawn = Stage.given(area, "outline", area.boundary.wkb_hex, sources_in(plan), notes)
    needs: list[Stage[Any]] = [drawn]
    if plan.buildings and not plan.planar:
        folder = acquired.cache_folder / "venue"
        needs.append(replace(acquired, cache_folder=folder, outline=drawn).map)

    def floor() -> list[Zone]:
        shape = area.frame.project(area.boundary)
        if len(needs) > 1:
            shape = cut_out_buildings(
                shape, make_scene(recipe.scene, area, Terrain.flat(), needs[1].value)
            )
        return [Zone("venue", shape, shapely.get_parts(shape))]

    zones = Stage(
        name="floor",
        compute=floor,
        settings=recipe.scene,
        own_sources=sources_in(recipe.scene),
        needs=needs,
    )
    scene = Stage(
        name="scene", compute=lambda: _walled_in(zones.value[0].shape, area, recipe), needs=[zones]
    )
    network = Stage.given(Network.empty(area.frame), name="network")
    return BaseLayers(area, network, scene, zones)


def cut_out_buildings(outline: shapely.Geometry, scene: Scene) -> shapely.Geometry:
    """Cut whatever stands at target height out of a floor. A wall leaves a 10 cm or so slot."""
    from ocpgeo.planners.venue.floor import without_buildings

    at_m = scene.target_height_m
    solids = Solids.joined([scene.solids, scene.crowns])
    solids = solids.only((solids.bottom_m < at_m) & (solids.top_m > at_m))
    walls = shapely.buffer(solids.geometry, 0.01, cap_style="square")
    return without_buildings(outline, np.where(solids.is_thin, walls, solids.geometry))


def _walled_in(floor: shapely.Geometry, area: Area, recipe: Recipe) -> Scene:
    from ocpgeo.sight.scene.solids import build_scene

    outside = floor.envelope.buffer(1).difference(mitred(shapes([floor]), _WALL_SETBACK_M)[0])
    parts = shapes(shapely.get_parts(outside))
    walls = Structures(parts, [Structure(height_m=2000)] * len(parts))
    settings = SceneSettings(target_height_m=recipe.scene.target_height_m)
    return build_scene(area.frame, Terrain.flat(), settings, obstacles=[walls])

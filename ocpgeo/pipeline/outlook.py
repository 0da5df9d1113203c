"""The stages that add to a scene what the streets look out on: trees, and closed land."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.grid import Heights
from ocpgeo.core.model.mapdata import MapData, Trees
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import Crowns, Scene, SolidKind, Zone
from ocpgeo.core.recipe import Recipe, SceneSettings
from ocpgeo.core.recipe.area import FOOTPATH_CLASSES
from ocpgeo.pipeline.acquire import Acquisition
from ocpgeo.pipeline.canopy import Canopy
from ocpgeo.pipeline.footprints import wants_footprints
from ocpgeo.pipeline.stages import Stage

_PATH_HALF_WIDTH_M = 1.0


@dataclass(frozen=True)
class Outlook:
    """The stages of the trees and the closed land.

    Both rest on the kerbs: a crown is higher over a road, and a verge follows it.
    """

    recipe: Recipe
    acquired: Acquisition
    network: Stage[Network]
    scene: Stage[Scene]
    roadway: Stage[Roadway]
    zones: Stage[list[Zone]]
    lidar: Stage[Heights] | None
    canopy: Canopy

    @property
    def stages(self) -> list[Stage[Any]]:
        return [stage for stage in (self._trees, self._land) if stage is not None]

    def added_to_scene(self) -> Scene:
        scene = self.scene.value
        if self._trees is not None:
            scene = replace(scene, crowns=Crowns.joined([scene.crowns, self._trees.value]))
        return scene if self._land is None else replace(scene, closed_land=self._land.value)

    @property
    def _settings(self) -> SceneSettings:
        return self.recipe.scene

    @property
    def _area(self) -> Area:
        return self.acquired.boundary.value

    @property
    def _folder(self) -> Path:
        return self.acquired.cache_folder

    @cached_property
    def _trees(self) -> Stage[Crowns] | None:
        settings, canopy = self._settings, self.canopy
        if settings.idealised and not (
            settings.trees or settings.surface or canopy.files or canopy.remark
        ):
            return None
        return Stage(
            name="trees",
            folder=self._folder,
            activity="Finding the trees",
            compute=lambda: self._crowns(canopy),
            remark=canopy.remark,
            own_sources=canopy.sources,
            needs=[self.scene, self.roadway, *filter(None, [self.lidar])],
        )

    def _crowns(self, canopy: Canopy) -> Crowns:
        from ocpgeo.sight.scene.obstructions.crowns import float_crowns
        from ocpgeo.sight.scene.obstructions.trees import merged_trees
        from ocpgeo.sources.inputs.trees import read_trees

        settings, scene = self._settings, self.scene.value
        mapped = Trees.none() if settings.idealised else self.acquired.map.value.trees
        inventories = [read_trees(file, self._area) for file in settings.trees]
        trees, trunk_xy = merged_trees(
            inventories, mapped, self._trees_in_rasters(canopy), scene.crowns
        )
        carriageways = self.roadway.value.carriageways
        return float_crowns(trees, trunk_xy, scene, carriageways, settings.crown_base_m)

    def _trees_in_rasters(self, canopy: Canopy) -> Trees:
        """Find the crowns in the taller of the canopy and the lidar, so each is found once."""
        grid = self.lidar.value.grid if self.lidar else None
        heights = canopy.read(self._area, self.recipe.area.dem_unit, grid)
        if heights is None and self.lidar is None:
            return Trees.none()
        from ocpgeo.sight.scene.obstructions.canopy import crowns_in
        from ocpgeo.sight.scene.obstructions.lidar import foliage_in

        if self.lidar is None:
            assert heights is not None
            return crowns_in(heights, "canopy")
        foliage = foliage_in(self.lidar.value, self.scene.value)
        if heights is not None:
            foliage = replace(foliage, above_m=np.fmax(foliage.above_m, heights.above_m))
        return crowns_in(foliage, "lidar")

    @cached_property
    def _land(self) -> Stage[Shapes] | None:
        if self._settings.land_rule == "open":
            return None
        return Stage(
            name="land",
            folder=self._folder,
            activity="Finding the closed land",
            compute=self._closed_land,
            settings=self._footprints_advice,
            needs=[self.network, self.scene, self.roadway, self.zones, *filter(None, [self.lidar])],
        )

    @property
    def _footprints_advice(self) -> str:
        if self._settings.buildings_file:
            return "Add the missing footprints to the file in scene.buildings"
        if wants_footprints(self._settings, self.acquired):
            return "Give a fuller file of footprints in scene.buildings, in place of the download"
        if self._settings.buildings is None and not self.acquired.has_own_map:
            return "Run with --refresh (make: refresh=1), which also downloads footprints"
        return 'Set scene.buildings to "download" or to a file of footprints'

    def _closed_land(self) -> Shapes:
        from ocpgeo.sight.scene.obstructions.land import (
            KnownLand,
            closed_land,
            sea_beyond,
            warn_of_bare_streets,
        )
        from ocpgeo.sight.scene.obstructions.lidar import surveyed_land
        from ocpgeo.sources.inputs.places import read_polygons

        settings, mapped, roadway = self._settings, self.acquired.map.value, self.roadway.value
        buildings = self.scene.value.solids.of_kind(SolidKind.BUILDING, SolidKind.TRACED).geometry
        open_ground = [
            mapped.open_ground,
            mapped.roadside.keep_clear,
            sea_beyond(mapped.roadside.coast, self._area.outline),
            *(read_polygons(file, self._area) for file in settings.open_land),
            *(shapely.get_parts(zone.shape) for zone in self.zones.value if len(zone.watched)),
            *([surveyed_land(self.lidar.value, self.scene.value)] if self.lidar else []),
        ]
        known = KnownLand(
            streets=roadway.paved,
            open_ground=np.concatenate(open_ground),
            buildings=buildings,
            paths=_paths(mapped, self._area),
        )
        closed = closed_land(
            self._area.outline,
            known,
            verge_m=settings.verge_m,
            reopens_gaps=settings.land_rule == "auto",
        )
        warn_of_bare_streets(self.network.value.streets, buildings, closed, self._footprints_advice)
        return closed


def _paths(mapped: MapData, area: Area) -> Shapes:
    """Draw the footpaths that run in the open, whether or not they are planned for."""
    from ocpgeo.network.section.runs import runs_of

    runs = runs_of(
        mapped.roads,
        area.frame.to_metres(mapped.roads.lonlat),
        lambda road: road.highway in FOOTPATH_CLASSES and road.level == "ground",
    )
    return np.asarray(shapely.buffer(runs.lines, _PATH_HALF_WIDTH_M, quad_segs=1))

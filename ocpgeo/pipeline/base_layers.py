"""The base layers of a plan: its network, scene and zones, from the map or from a survey."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from shapely.errors import ShapelyError

from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.grid import Heights
from ocpgeo.core.model.mapdata import MapData, Premises, Structures, Terrain
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import Scene, Zone
from ocpgeo.core.recipe import NetworkSettings, Recipe, SceneSettings
from ocpgeo.core.runtime.notices import warn
from ocpgeo.pipeline.acquire import Acquisition
from ocpgeo.pipeline.canopy import Canopy, find_canopy
from ocpgeo.pipeline.footprints import footprints_stage, wants_footprints
from ocpgeo.pipeline.outlook import Outlook
from ocpgeo.pipeline.stages import Stage, fingerprint, noting
from ocpgeo.pipeline.zones import zones_stage
from ocpgeo.sources.download.transfers import in_background, side_by_side
from ocpgeo.sources.provenance import local_source, sources_in

_LATER_KEYS = {
    *("widths_m", "carriageways", "pavement_m", "driving_side", "squares", "idealised"),
    *("land", "verge_m", "open_land", "trees", "canopy", "surface", "crown_base_m"),
}


@dataclass(frozen=True)
class BaseLayers:
    area: Area
    network: Stage[Network]
    scene: Stage[Scene]
    zones: Stage[list[Zone]]
    map: Stage[MapData] | None = None
    roadway: Stage[Roadway] | None = None  # None where streets are lines: idealised, or a survey
    outlook: Outlook | None = None  # None off the map
    caveats: tuple[str, ...] = ()  # to be said wherever a plan on these layers is shown

    @cached_property
    def whole_scene(self) -> Scene:
        """The scene with its trees and closed land."""
        return self.outlook.added_to_scene() if self.outlook else self.scene.value

    @property
    def premises(self) -> Premises:
        return self.map.value.premises if self.map else Premises.none()

    @property
    def identity(self) -> str | None:
        """Equal for plans made on the same map, streets and scene. None off the map."""
        if self.map is None:
            return None
        lasts: list[Stage[Any]] = [self.map, self.network, self.scene, self.zones]
        stages = [stage for last in lasts for stage in last.lineage]
        return fingerprint(
            [
                (_as_first_released(s.settings), [one.sha256 for one in s.own_sources])
                for s in stages
            ]
        )

    @property
    def stages(self) -> list[Stage[Any]]:
        every = (self.map, self.network, self.scene, self.zones, self.roadway)
        own: list[Stage[Any]] = [stage for stage in every if stage is not None]
        return own + (self.outlook.stages if self.outlook else [])


def _as_first_released(settings: object) -> object:
    """Leave out the later keys that are at their defaults, so that stored plans keep their map."""
    if not isinstance(settings, NetworkSettings | SceneSettings):
        return settings
    changed = settings.model_dump(exclude_defaults=True)
    return settings.model_dump(mode="json", exclude=_LATER_KEYS - changed.keys())


def _sources(
    recipe: Recipe, acquired: Acquisition
) -> tuple[Stage[MapData], Stage[Terrain], Canopy, Stage[Structures] | None]:
    """Fetch the map, elevation, canopy and footprints side by side. Each has its own service."""
    area, settings = acquired.boundary.value, recipe.scene
    is_wanted = wants_footprints(settings, acquired)
    with side_by_side():
        terrain = in_background(lambda: acquired.terrain)
        canopy = in_background(
            partial(find_canopy, settings, area, acquired.store, acquired.has_own_map)
        )
        footprints = in_background(partial(footprints_stage, acquired)) if is_wanted else None
        mapped = acquired.map
        return (
            mapped,
            terrain.result(),
            canopy.result(),
            footprints.result() if footprints else None,
        )


def mapped_base(recipe: Recipe, acquired: Acquisition) -> BaseLayers:
    area = acquired.boundary.value
    mapped, terrain, canopy, footprints = _sources(recipe, acquired)

    def network() -> Network:
        from ocpgeo.network import build_network
        from ocpgeo.sources.inputs.places import read_gates

        gates_xy = read_gates(recipe.network, area)
        roads, has_squares = mapped.value.roads, len(mapped.value.squares) > 0
        return build_network(roads, area, terrain.value, recipe.network, gates_xy, has_squares)

    def scene() -> Scene:
        from ocpgeo.network.gradients import warn_of_steep_streets

        heights = lidar.value if lidar else None
        traced = footprints.value if footprints else None
        made = make_scene(recipe.scene, area, terrain.value, mapped.value, heights, traced)
        # Smoothing hides a wrong unit, so a user's raster is judged as it is unless it has roofs.
        has_roofs = recipe.area.dem is None or recipe.scene.dem_kind == "surface"
        warn_of_steep_streets(mapped.value.roads, area, made.ground if has_roofs else terrain.value)
        return made

    def roadway(network: Network, scene: Scene) -> Roadway:
        from ocpgeo.network import build_roadway
        from ocpgeo.sources.inputs.places import read_polygons

        if acquired.map_lacks_roadside:
            warn(
                "The stored map was downloaded without kerbs, road areas, rails, water, trees, "
                "open ground and some squares, so plans are made without them. "
                "--refresh (make: refresh=1) would add them."
            )
        file = recipe.network.carriageways
        surveyed = read_polygons(file, area) if file else None
        settings = recipe.network
        if recipe.scene.idealised:  # its trees rest on the kerbs, but it has only centre lines
            settings = settings.model_copy(update={"squares": False})
        return build_roadway(mapped.value, network, scene.barriers, settings, surveyed)

    def with_footprints(traced: Structures) -> Scene:
        from ocpgeo.sight.scene.solids import with_traced

        heights = lidar.value if lidar else None
        try:
            return with_traced(
                solids.value, traced, mapped.value, widths.value, recipe.scene, heights
            )
        except ShapelyError as error:  # a download that nobody asked for must not end a run
            warn(f"The downloaded footprints do not fit the map, and are not used: {error}")
            return solids.value

    folder = acquired.cache_folder
    needs: list[Stage[Any]] = [mapped, terrain]
    lidar = _lidar(recipe, acquired) if recipe.scene.surface else None
    streets = Stage(
        name="network",
        folder=folder,
        activity="Building the street graph",
        compute=network,
        settings=recipe.network,
        own_sources=sources_in(recipe.network),
        needs=needs,
    )
    solids = Stage(
        name="scene",
        folder=folder,
        activity="Raising the buildings",
        compute=scene,
        settings=recipe.scene,
        own_sources=sources_in(recipe.scene),
        needs=[*needs, *filter(None, [lidar]), *filter(None, [footprints])],
    )
    widths = Stage(
        name="roadway",
        folder=folder,
        activity="Finding the kerbs",
        compute=lambda: roadway(streets.value, solids.value),
        settings=acquired.map_lacks_roadside,
        needs=[mapped, streets, solids],
    )
    built = solids
    if footprints is not None:
        built = Stage(
            name="traced",
            folder=folder,
            compute=lambda: with_footprints(footprints.value),
            needs=[solids, widths],
        )
    zones = zones_stage(recipe, area, streets, built, acquired)
    outlook = Outlook(recipe, acquired, streets, built, widths, zones, lidar, canopy)
    return BaseLayers(
        area, streets, built, zones, mapped, None if recipe.scene.idealised else widths, outlook
    )


def _lidar(recipe: Recipe, acquired: Acquisition) -> Stage[Heights]:
    def read() -> Heights:
        from ocpgeo.sources.inputs.heights import read_lidar

        area, ground = acquired.boundary.value, acquired.terrain.value
        bare = recipe.area.dem if isinstance(recipe.area.dem, list) else []
        return read_lidar(recipe.scene.surface, area, ground, bare, recipe.area.dem_unit)

    return Stage(
        name="surface",
        folder=acquired.cache_folder,
        activity="Reading the surface",
        compute=read,
        settings=[recipe.area.dem_unit, recipe.scene.surface],
        own_sources=[local_source(each.file, "surface") for each in recipe.scene.surface],
        needs=[acquired.terrain],
    )


def surveyed_base(recipe: Recipe, folder: Path) -> BaseLayers:
    from ocpgeo.sources.inputs.surveys import read_survey, survey_caveat, survey_files

    sources = [local_source(path, "survey") for path in survey_files(folder)]
    with noting() as notes:
        area, network = read_survey(folder)
        warn(caveat := survey_caveat(folder))
        warn("A survey has no buildings or terrain, so its audit is for open, flat ground.")
    streets = Stage.given(network, "network", folder.name, sources, notes)
    open_ground = SceneSettings(target_height_m=recipe.scene.target_height_m)
    scene = Stage(
        name="scene",
        compute=lambda: make_scene(open_ground, area, Terrain.flat(), None),
        settings=open_ground,
        needs=[streets],
    )
    zones = zones_stage(recipe, area, streets, scene, None)
    return BaseLayers(area, streets, scene, zones, caveats=(caveat,))


def make_scene(
    settings: SceneSettings,
    area: Area,
    terrain: Terrain,
    mapped: MapData | None,
    lidar: Heights | None = None,
    traced: Structures | None = None,
) -> Scene:
    from ocpgeo.sight.scene.solids import build_scene
    from ocpgeo.sources.inputs.obstacles import read_structures

    own = settings.buildings_file
    buildings = read_structures(own, area, "polygon") if own else None
    obstacles = [
        read_structures(file, area, "polygon", "line", "point") for file in settings.obstacles
    ]
    return build_scene(area.frame, terrain, settings, mapped, buildings, obstacles, lidar, traced)

"""The stage of the zones: each one's named places, from a file, the map's tags or the streets."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Shapes, shapes
from ocpgeo.core.errors import InputError, OutsideAreaError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.doors import DOORSTEP_M, doorsteps
from ocpgeo.core.model.mapdata import MapData, NamedShapes, Tagged
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.scene import Places, Scene, SolidKind, Zone
from ocpgeo.core.recipe import Recipe, ZoneSettings
from ocpgeo.core.recipe.files import inline_toml
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.pipeline.stages import Stage
from ocpgeo.sources.provenance import sources_in

if TYPE_CHECKING:
    from ocpgeo.pipeline.acquire import Acquisition

_DRAWN_ON_A_WALL_M = 0.5  # a point in a file that is further off stands for itself
_DOOR_OF_A_WALL_M = 1.0  # one that is known to be a door may be drawn less well
_SAME_DOOR_M = 1.0
_NOTHING = NamedShapes.of(shapes([]))


def zones_stage(
    recipe: Recipe,
    area: Area,
    network: Stage[Network],
    scene: Stage[Scene],
    acquired: "Acquisition | None",
) -> Stage[list[Zone]]:
    """Stage the zones. A survey may cover only part of the area, so they need not touch it."""
    from_map = {n: z for n, z in recipe.zones.items() if z.tags or z.around == "entrances"}
    tagged = acquired.tagged(from_map) if acquired and from_map else None

    def read() -> list[Zone]:
        zones, found = [], tagged.value if tagged else None
        for name, settings in recipe.zones.items():
            if name in from_map and not found and not settings.file:
                warn(f"Zone '{name}' is taken from the map, and this plan does not use the map.")
                continue
            try:
                zones.append(
                    _Zoning(name, settings, area, network.value, scene.value, found).zone()
                )
            except OutsideAreaError:
                if acquired is not None:
                    raise
                warn(f"Zone '{name}' does not touch this plan's own area.")
        return [
            _with_traffic(zone, acquired.map.value, area, network.value)
            if acquired and zone.purpose == "plates"
            else zone
            for zone in zones
        ]

    sources = [source for zone in recipe.zones.values() for source in sources_in(zone, "zone")]
    return Stage(
        name="zones",
        compute=read if recipe.zones else list,
        settings=recipe.zones,
        own_sources=sources,
        # Whatever needs the zones needs the scene too. Naming it here would give stored plans
        # another identity.
        needs=[network, *filter(None, [tagged])],
    )


def _with_traffic(zone: Zone, mapped: MapData, area: Area, network: Network) -> Zone:
    from ocpgeo.network.traffic import car_free_pieces
    from ocpgeo.sight.targets.readings import with_traffic

    return with_traffic(zone, car_free_pieces(mapped.roads, area), network)


@dataclass(frozen=True)
class _Zoning:
    name: str
    settings: ZoneSettings
    area: Area
    network: Network
    scene: Scene
    tagged: Tagged | None

    def zone(self) -> Zone:
        """Make the zone. Points and lines make one of `radius_m` around them."""
        settings, doorless = self.settings, _NOTHING
        if settings.around == "entrances":
            parts, doorless, whole = self._entrances()
        else:
            parts = whole = self._junctions() if settings.around else self._given()
        geometry, door_xy, out_deg = self._at_doorsteps(parts.geometry)
        radius_m = np.where(shapely.get_dimensions(geometry) == 2, 0, settings.radius_m)
        polygons, is_door = shapely.buffer(geometry, radius_m), ~np.isnan(out_deg)
        is_passed = (is_door | (not settings.watch)) & bool(settings.purpose)
        places = Places(self._names(parts, is_door), polygons, door_xy, out_deg, is_passed)
        middles = shapely.get_coordinates(shapely.point_on_surface(doorless.geometry))
        is_elsewhere = self.area.is_district and not len(places) and not len(doorless)
        return Zone(
            name=self.name,
            shape=shapely.union_all(polygons),
            watched=geometry[is_door | settings.watch],
            px_per_m=settings.px_per_m,
            weight=settings.weight,
            backup=settings.backup,
            privacy=settings.is_forbidden,
            masked=self._masked(whole) if settings.privacy == "mask" else None,
            no_mount=settings.no_mount,
            purpose=settings.purpose,
            required=settings.required and not is_elsewhere,
            asks_to_be_seen=settings.asks_to_be_seen,
            places=places,
            doorless=dict(
                zip(_told_apart(doorless.name), map(tuple, middles.tolist()), strict=True)
            ),
        )

    def _masked(self, parts: NamedShapes) -> NamedShapes:
        """Keep a point or a line on a building, which stands for it, and widen any other."""
        on_a_wall = shapely.STRtree(self._walls).query(parts.geometry, "dwithin", DOORSTEP_M)[0]
        is_kept = np.isin(np.arange(len(parts)), on_a_wall) | (shapely.area(parts.geometry) > 0)
        widened = shapely.buffer(parts.geometry, self.settings.radius_m)
        return NamedShapes.of(np.where(is_kept, parts.geometry, widened), parts.name)

    def _drawn(self) -> NamedShapes:
        from ocpgeo.sources.inputs.places import read_zone_shapes

        has_file = self.settings.file is not None
        return read_zone_shapes(self.name, self.settings, self.area) if has_file else _NOTHING

    def _given(self) -> NamedShapes:
        """Find the objects with the zone's tags, or else the shapes of its file."""
        if not (self.settings.tags and self.tagged):
            return self._drawn()
        found = self.tagged.of_zones[self.name]
        if not len(found):
            told = (
                f"zones.{self.name}.tags: nothing in the area has "
                f"{'all of ' * (len(self.settings.tags) > 1)}{inline_toml(self.settings.tags)}."
            )
            if not self.area.is_district:
                raise InputError(
                    f"{told} Look up the place's tags on openstreetmap.org, or draw it in a `file`."
                )
            warn(told)
        return found

    def _junctions(self) -> NamedShapes:
        """List the gates; or the junctions of three streets or more, at any given shapes."""
        junctions, settings = self.network.junctions, self.settings
        points = shapes(shapely.points(junctions.xy))
        is_wanted = junctions.gate if settings.around == "gates" else self.network.is_crossroads
        if settings.tags or settings.file:
            given = self._given().geometry
            # A traffic light is mapped at its stop line, some way from the junction.
            reach_m = np.where(shapely.get_dimensions(given) == 0, settings.radius_m, 1.0)
            near = shapely.STRtree(points).query(given, "dwithin", reach_m)[1]
            is_wanted = is_wanted & np.isin(np.arange(len(points)), near)
        if not is_wanted.any():
            warn(f"Zone '{self.name}' lies around the {settings.around}, but there are none.")
        return NamedShapes.of(points[is_wanted])

    def _entrances(self) -> tuple[NamedShapes, NamedShapes, NamedShapes]:
        """List the doors of the zone's buildings, those of them that have none, and them all."""
        drawn, tagged = self._drawn(), self.tagged or Tagged({}, _NOTHING, _NOTHING)
        is_point = shapely.get_dimensions(drawn.geometry) == 0
        if self.settings.tags and self.tagged:
            if not is_point.all():
                raise InputError(
                    f"zones.{self.name}: beside `tags`, the file adds doors, so it may hold only "
                    "points. Remove its other shapes, or the tags."
                )
            buildings = _buildings_at(self._given(), tagged.buildings)
        elif self.settings.file:
            buildings = _buildings_at(drawn, tagged.buildings)
        else:
            buildings = tagged.buildings
        doors = NamedShapes.joined([drawn.only(is_point), tagged.doors])
        is_drawn, xy = (
            np.arange(len(doors)) < is_point.sum(),
            shapely.get_coordinates(doors.geometry),
        )
        owner = np.full(len(doors), -1)
        door, building = shapely.STRtree(shapely.boundary(buildings.geometry)).query_nearest(
            doors.geometry, _DOOR_OF_A_WALL_M, all_matches=False
        )
        owner[door] = building
        is_door = (is_drawn | (owner >= 0)) & shapely.intersects(self.area.outline, doors.geometry)
        is_door[is_door] = ~np.isnan(doorsteps(xy[is_door], self._walls, _DOOR_OF_A_WALL_M)[1])
        self._warn_of_strays(doors.only(is_drawn & ~is_door), buildings)
        is_door[is_door] = _first_at_each_place(xy[is_door])
        doorless = buildings.only(~np.isin(np.arange(len(buildings)), owner[is_door]))
        self._warn_of_doorless(doorless, len(buildings))
        names = [
            own if is_own and own else ", ".join(filter(None, [of, own or "door"]))
            for own, is_own, of in zip(
                doors.name, is_drawn, np.append(buildings.name, "")[owner], strict=True
            )
        ]
        return NamedShapes.of(doors.geometry, names).only(is_door), doorless, buildings

    def _warn_of_strays(self, points: NamedShapes, buildings: NamedShapes) -> None:
        """A point within a building only stands for a door that is still to be placed."""
        inside = shapely.STRtree(buildings.geometry).query(points.geometry, "intersects")[0]
        if strays := len(points) - len(set(inside.tolist())):
            warn(
                f"Zone '{self.name}': left out {counted(strays, 'point')} of its file, which must "
                f"lie within {_DOOR_OF_A_WALL_M:g} m of a building's outer wall to be a door."
            )

    def _warn_of_doorless(self, doorless: NamedShapes, buildings: int) -> None:
        if not buildings:
            warn(f"Zone '{self.name}' lies around the entrances, but has no mapped building.")
        elif len(doorless):
            warn(
                f"Zone '{self.name}' has no mapped door on {len(doorless):,} of its "
                f"{counted(buildings, 'building')} ({listed(doorless.name.tolist(), 3)}), so "
                "nothing is planned there. The layer `doors` has a point in each. Move it onto "
                "the door, save the layer, and give that as the zone's `file`."
            )

    @property
    def _walls(self) -> Shapes:
        return self.scene.barriers.of_kind(SolidKind.BUILDING, SolidKind.TRACED).geometry

    def _at_doorsteps(self, geometry: Shapes) -> tuple[Shapes, Floats, Floats]:
        """Move the points on walls outside, and give their places and their bearings outward."""
        settings, geometry = self.settings, geometry.copy()
        door_xy, out_deg = np.full((len(geometry), 2), np.nan), np.full(len(geometry), np.nan)
        is_mapped_door = settings.around == "entrances"
        # Vehicles come by a road, which says more of their way than the wall does.
        if settings.asks_to_be_seen and settings.purpose != "plates":
            may_be = (shapely.get_dimensions(geometry) == 0) & (
                is_mapped_door or not settings.around
            )
            within_m = _DOOR_OF_A_WALL_M if is_mapped_door else _DRAWN_ON_A_WALL_M
            xy = shapely.get_coordinates(geometry[may_be])
            door_xy[may_be], out_deg[may_be] = doorsteps(xy, self._walls, within_m)
        is_door = ~np.isnan(out_deg)
        geometry[is_door] = shapely.points(door_xy[is_door])
        return geometry, door_xy, out_deg

    def _names(self, parts: NamedShapes, is_door: Flags) -> np.ndarray:
        """Name each place, after the streets beside it if it has no name of its own."""
        if not self.settings.asks_to_be_seen:
            return parts.name
        from ocpgeo.planners.naming import site_labels

        xy = shapely.get_coordinates(shapely.point_on_surface(parts.geometry))
        kinds = np.where(is_door, "Door: ", "Gate: " * (self.settings.around == "gates"))
        labels = site_labels(self.network, xy)
        names = [
            (f"{name} ({label.partition(',')[0]})" if _is_an_id(name) else name) or f"{kind}{label}"
            for name, kind, label in zip(parts.name.tolist(), kinds, labels, strict=True)
        ]
        return np.array(_told_apart(np.array(names, dtype=str)), dtype=str)


def _is_an_id(name: str) -> bool:
    return name.startswith(("node/", "way/", "relation/"))


def _buildings_at(given: NamedShapes, buildings: NamedShapes) -> NamedShapes:
    """Pick the buildings that lie in these areas, or hold these points or lines."""
    is_area = shapely.area(given.geometry) > 0
    areas, others = given.only(is_area), given.only(~is_area)
    middles = shapely.STRtree(shapely.point_on_surface(buildings.geometry))
    index, names = shapely.STRtree(buildings.geometry), buildings.name.tolist()
    holding, building = index.query(others.geometry, "dwithin", DOORSTEP_M)
    for one, other in zip(building.tolist(), others.name[holding].tolist(), strict=True):
        names[one] = other if other and _is_an_id(names[one]) else names[one]
    picked = np.union1d(middles.query(areas.geometry, "intersects")[1], building)
    return NamedShapes.of(buildings.geometry, names).only(picked)


def _first_at_each_place(xy: Floats) -> Flags:
    later = KDTree(xy).query_pairs(_SAME_DOOR_M, output_type="ndarray")[:, 1]
    return ~np.isin(np.arange(len(xy)), later)


def _told_apart(names: np.ndarray) -> list[str]:
    """Number the names that occur more than once."""
    total, so_far, told = Counter(names.tolist()), Counter[str](), []
    for name in names.tolist():
        so_far[name] += 1
        told.append(f"{name} {so_far[name]}" if total[name] > 1 else name)
    return told

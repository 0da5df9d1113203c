"""The stages that bring in an area's boundary, map and elevation."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING

from ocpgeo.core.errors import DownloadError, InputError
from ocpgeo.core.geometry.area import MAX_AREA_KM2, Area, box_text
from ocpgeo.core.geometry.box_orders import reordering_advice
from ocpgeo.core.model.mapdata import MapData, Source, Tagged, Terrain
from ocpgeo.core.recipe import AreaSettings, RasterFile
from ocpgeo.core.recipe.scene import TagFilter, ZoneSettings
from ocpgeo.core.runtime.notices import warn
from ocpgeo.pipeline.stages import Stage, noting
from ocpgeo.sources.download.raw_store import RawStore, Stored
from ocpgeo.sources.osm import OSM_CREDIT, read_elements
from ocpgeo.sources.osm.elements import Elements
from ocpgeo.sources.provenance import local_source

if TYPE_CHECKING:
    from networkx import MultiDiGraph

# Stored plans have these words in the fingerprint of their map, so they must not change.
_NO_ELEVATION = "No elevation data is used, so the ground is taken as flat."
_DOWNLOADED_ELEVATION = (
    "Copernicus has no elevation tile here, as at sea, so the ground is taken as flat. "
    "A few countries are missing too: for those, give a raster with --dem FILE."
)


@dataclass
class Acquisition:
    settings: AreaSettings
    store: RawStore
    cache_folder: Path
    graph: "MultiDiGraph | None" = None
    district: Area | None = None  # of a batch, which gives the boundary and reads the map once
    whole_map: Callable[[Path], Elements] | None = None
    outline: Stage[Area] | None = None  # of a venue, which stands in for the recipe's boundary
    # What was read to find the area's extent, until the map stage takes it.
    _unused_elements: list[Elements] = field(default_factory=list, init=False)

    @cached_property
    def boundary(self) -> Stage[Area]:
        if self.outline is not None:
            return self.outline
        with noting() as notes:
            area, sources = self._find_boundary()
        if area.box_km2 > MAX_AREA_KM2:
            advice = (
                reordering_advice(self.settings.bbox) or "Check the corners, or plan it in parts"
            )
            raise InputError(
                f"The area's box, {box_text(area.boundary.bounds)}, "
                f"covers {area.box_km2:,.0f} km², and the limit is {MAX_AREA_KM2:,}. {advice}."
            )
        return Stage.given(area, "boundary", area.boundary.wkb_hex, sources, notes)

    def _find_boundary(self) -> tuple[Area, list[Source]]:
        settings = self.settings
        if self.district is not None:
            return self.district, []
        if settings.bbox is not None:
            return Area.from_box(settings.bbox), []
        from ocpgeo.sources.inputs import boundaries

        if settings.boundary is not None:
            source = local_source(settings.boundary.file, "boundary")
            return boundaries.read_boundary(settings.boundary), [source]
        if settings.place is not None:
            from ocpgeo.sources.download.nominatim import find_place

            try:
                polygon, source = find_place(settings.place, self.store)
            except DownloadError as error:
                raise DownloadError(
                    f"{error} Give the area with --bbox or --boundary FILE."
                ) from None
            return boundaries.area_of(polygon), [source]
        if settings.osm is None and self.graph is None:
            raise InputError(
                "The recipe does not say where the area is. "
                "Give area.bbox, area.place or area.boundary."
            )
        self._unused_elements.append(self._all_elements())
        return boundaries.extent_of(self._unused_elements[0]), []

    def _all_elements(self) -> Elements:
        """Take the whole graph or file, and keep no copy: a city's elements are large."""
        if self._unused_elements:
            return self._unused_elements.pop()
        if self.settings.osm is not None and self.graph is None:
            return read_elements(self.settings.osm, None)
        from ocpgeo.sources.osm.graphs import graph_elements

        return graph_elements(self.graph, None)

    def _elements_around(self, area: Area, path: Path) -> Elements:
        """Get the map around an area, from what has been read already if anything has."""
        if self.whole_map and self.settings.osm:
            return self.whole_map(path).around(area)
        if self._unused_elements:
            return self._all_elements().around(area)
        return read_elements(path, area)

    @cached_property
    def _stored_map(self) -> Stored:
        from ocpgeo.sources.download.overpass import download_map

        try:
            return download_map(self.boundary.value, self.store)
        except DownloadError as error:
            raise DownloadError(
                f"{error} {self._retrying('OCPGEO_OVERPASS_URL')}, or give a map file: --osm FILE "
                "(make: osm=FILE), such as an .osm export from openstreetmap.org or a .pbf extract."
            ) from None

    def _retrying(self, variable: str) -> str:
        if self.store.offline:
            return "Run it online"
        return f"Try again later, name another server in {variable}"

    @property
    def has_own_map(self) -> bool:
        """Whether the user gives the map, so that none is downloaded."""
        return self.graph is not None or self.settings.osm is not None

    @property
    def map_lacks_roadside(self) -> bool:
        """Whether the map is a download from before kerbs, trees and the like were asked for."""
        return not self.has_own_map and self._stored_map.edition < 2

    @property
    def map_comes_with_footprints(self) -> bool:
        """Whether the map is a download, and not one that was stored before footprints were."""
        if self.has_own_map:
            return False
        from ocpgeo.sources.download.overpass import FIRST_WITH_FOOTPRINTS, wanted_map

        return self.store.edition_of(wanted_map(self.boundary.value)) >= FIRST_WITH_FOOTPRINTS

    @cached_property
    def map(self) -> Stage[MapData]:
        area, path = self.boundary.value, self.settings.osm
        if self.graph is not None:
            with noting() as notes:
                elements = self._all_elements()
                mapped = interpreted(elements, area, "The graph")
            sources = [*self.boundary.sources, graph_source(elements)]
            return Stage.given(mapped, "map", self.boundary.key, sources, notes)
        if path is None:
            path, source = self._stored_map.path, self._stored_map.source
        else:
            source = local_source(path, "osm", OSM_CREDIT)

        def read() -> MapData:
            return interpreted(self._elements_around(area, path), area, path.name)

        return Stage(
            name="map",
            folder=self.cache_folder,
            activity="Reading the map",
            compute=read,
            own_sources=[source],
            needs=[self.boundary],
        )

    def tagged(self, zones: Mapping[str, ZoneSettings]) -> Stage[Tagged]:
        """Stage what these zones take from the map. It is read apart from the streets."""
        area, own = self.boundary.value, self.settings.osm
        filters = [zone.tags for zone in zones.values() if zone.tags]
        more, remarks = ([], []) if self.has_own_map else self._downloads_for(filters)

        def read() -> Tagged:
            from ocpgeo.sources.osm.tagged import keys_for, tagged_for

            for remark in remarks:
                warn(remark)
            if self.graph is not None:
                return tagged_for(zones, self._all_elements(), area)
            elements = read_elements(own or self._stored_map.path, area, keys_for(zones))
            for stored in more:
                elements.add_missing(read_elements(stored.path, area, keys_for(zones)))
            return tagged_for(zones, elements, area)

        return Stage(
            name="places",
            folder=self.cache_folder,
            activity="Finding the zones on the map",
            compute=read,
            settings=[remarks, {name: [z.tags, z.around] for name, z in zones.items()}],
            own_sources=[stored.source for stored in more],
            needs=[self.map],
        )

    def _downloads_for(self, filters: list[TagFilter]) -> tuple[list[Stored], list[str]]:
        """Fetch the objects that the stored map may lack, and say which could not be had."""
        from ocpgeo.sources.download.overpass import download_tagged, is_in_every_map

        found, remarks = [], []
        for wanted in filterfalse(is_in_every_map, filters):
            try:
                found.append(download_tagged(self.boundary.value, wanted, self.store))
            except DownloadError as error:
                remarks.append(
                    f"{error} Only those that the stored map holds are used, which are mostly "
                    "buildings and roads. A run that can download adds the others."
                )
        return found, remarks

    @cached_property
    def terrain(self) -> Stage[Terrain]:
        from ocpgeo.sources.download.copernicus import credit_for, download_elevation

        area, files, unit = self.boundary.value, self.settings.dem, self.settings.dem_unit
        remark, label = "" if files else _NO_ELEVATION, _NO_ELEVATION
        if files is not None:
            sources = [local_source(each.file, "dem", credit_for(each.name)) for each in files]
        else:
            try:
                tiles = download_elevation(area, self.store)
            except DownloadError as error:
                raise DownloadError(
                    f"{error} {self._retrying('OCPGEO_DEM_URL')}, or give a raster: --dem FILE "
                    "(make: dem=FILE), or plan on flat ground: --dem none (make: dem=none)."
                ) from None
            remark, label = _remark_on(tiles), _DOWNLOADED_ELEVATION
            tiles = [tile for tile in tiles if tile.path.stat().st_size]
            files = [RasterFile(file=tile.path) for tile in tiles]
            sources = [tile.source for tile in tiles]
            unit = "metres"

        def read() -> Terrain:
            if not files:
                return Terrain.flat()
            from ocpgeo.sources.inputs.elevation import read_terrain

            return read_terrain(files, area, unit)

        return Stage(
            name="elevation",
            folder=self.cache_folder,
            activity="Reading the elevation",
            compute=read,
            settings=[unit, label, *filter(None, (each.options for each in files))],
            remark=remark,
            own_sources=sources,
            needs=[self.boundary],
        )


def _remark_on(tiles: list[Stored]) -> str:
    """Say what the downloaded elevation lacks."""
    from ocpgeo.sources.download.copernicus import COARSE_DEM_CREDIT, EDITION

    if any(tile.source.credit == COARSE_DEM_CREDIT for tile in tiles):
        return (
            "Copernicus publishes no 30 m elevation here, so its 90 m model is used, which misses "
            "small rises. Give a finer raster with --dem FILE (make: dem=FILE) if you have one."
        )
    if any(tile.path.stat().st_size for tile in tiles):
        return ""
    told = "Copernicus has no elevation tile here, as at sea, so the ground is taken as flat."
    if any(tile.edition < EDITION for tile in tiles):
        told += " If this is land, --refresh (make: refresh=1) would try its 90 m model."
    return told


def interpreted(elements: Elements, area: Area, name: str) -> MapData:
    from ocpgeo.sources.osm.interpret import interpret

    west, south, east, north = elements.road_bounds
    if west <= east and not Elements(area).is_near(elements.road_bounds):
        swapped = Elements(area).is_near((south, west, north, east))
        remedy = (
            "The box has latitude first: put longitude first"
            if swapped
            else "Check the box and the file"
        )
        raise InputError(
            f"{name} has roads at {box_text(elements.road_bounds)}, outside the area "
            f"{box_text(area.boundary.bounds)}. {remedy}."
        )
    return interpret(elements, area)


def graph_source(elements: Elements) -> Source:
    digest = hashlib.sha256(repr(sorted(elements.nodes.items())).encode())
    for way in elements.ways.values():
        digest.update(way.node_ids.tobytes() + way.lonlat.tobytes() + repr(way.tags).encode())
    return Source("osm", "an OSMnx graph", elements.date, digest.hexdigest(), OSM_CREDIT)

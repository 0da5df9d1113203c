"""The stage of one mode's journeys: from tracks and named pairs of zones, or else from the map."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocpgeo.core.errors import InputError, OutsideAreaError
from ocpgeo.core.model.travel import Demand, Ways
from ocpgeo.core.recipe import InputFile, Recipe
from ocpgeo.core.recipe.travel import JourneySettings
from ocpgeo.core.runtime.notices import warn
from ocpgeo.pipeline.base_layers import BaseLayers
from ocpgeo.pipeline.stages import Stage
from ocpgeo.sources.provenance import local_source

if TYPE_CHECKING:
    from ocpgeo.travel.routing import Router
    from ocpgeo.travel.trip_ends import Places


def demand_stage(
    mode: str, recipe: Recipe, base: BaseLayers, ways: Stage[Ways], folder: Path
) -> Stage[Demand]:
    files: list[InputFile] = getattr(recipe.travel.tracks, mode)
    named = {name: one for name, one in sorted(recipe.journeys.items()) if one.mode == mode}

    def compute() -> Demand:
        from ocpgeo.travel.demand import map_demand
        from ocpgeo.travel.routing import Router
        from ocpgeo.travel.samples import combined

        router = Router(ways.value, mode)
        parts = _recorded(router, files, base) + _between_zones(router, named, base)
        return combined(parts) if parts else map_demand(router, _places(base))

    needs: list[Stage[Any]] = [ways, base.scene, *([base.zones] if named else [])]
    return Stage(
        name=f"journeys-{mode}",
        folder=folder,
        activity="Matching the tracks to the ways" if files else "",
        compute=compute,
        settings=[mode, named, [(file.name, file.options) for file in files]],
        own_sources=[local_source(file.file, "tracks") for file in files],
        needs=needs,
    )


def _places(base: BaseLayers) -> "Places":
    from ocpgeo.travel.trip_ends import Places

    stops = base.map.value.stops if base.map else None
    return Places.within(base.area.outline, base.scene.value, stops)


def _is_a_part(base: BaseLayers) -> bool:
    """Whether this is a survey or one district of a batch, which the user's files may miss."""
    return base.map is None or base.area.is_district


def _recorded(
    router: "Router", files: list[InputFile], base: BaseLayers
) -> list[tuple[float, Demand]]:
    if not files:
        return []
    from ocpgeo.sources.inputs.tracks import read_tracks
    from ocpgeo.travel.recorded import no_tracks_error, recorded_demand

    read = []
    for file in files:
        try:
            read.append((file.name, read_tracks(file, base.area)))
        except OutsideAreaError:
            if len(files) == 1 and not _is_a_part(base):
                raise
            warn(f"{file.name}: no trip comes near this plan's area.")
            read.append((file.name, []))
    if demand := recorded_demand(router, read, base.area.outline, _places(base)):
        return [(1.0, demand)]
    if not _is_a_part(base):
        raise no_tracks_error(read, router.mode)
    warn(f"No trip of travel.tracks.{router.mode} follows this plan's own ways, so none is used.")
    return []


def _between_zones(
    router: "Router", named: dict[str, JourneySettings], base: BaseLayers
) -> list[tuple[float, Demand]]:
    from ocpgeo.travel.between_zones import named_demand

    parts = []
    for name, journey in named.items():
        zones = {zone.name: zone for zone in base.zones.value if not zone.shape.is_empty}
        try:
            if missing := sorted({journey.origin, journey.to} - zones.keys()):
                raise InputError(
                    f"journeys.{name}: the zone '{missing[0]}' has nothing in this plan's area. "
                    "Widen the area, or choose another zone."
                )
            demand = named_demand(router, name, zones[journey.origin], zones[journey.to])
            parts.append((journey.weight, demand))
        except InputError as error:
            if not _is_a_part(base):
                raise
            warn(f"{error} The journey is left out here.")
    return parts

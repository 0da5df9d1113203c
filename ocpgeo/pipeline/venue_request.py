"""`ocpgeo venue`: from an outline file to an answer, with no recipe and no files written."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.projection import wrap_deg
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.recipe import InputFile, SceneSettings, SolverSettings, VenueKeys
from ocpgeo.core.recipe.whole import validate_section
from ocpgeo.core.runtime.compiling import announce_compiling
from ocpgeo.core.runtime.notices import collect_warnings, warn
from ocpgeo.pipeline.acquire import interpreted
from ocpgeo.pipeline.base_layers import make_scene
from ocpgeo.pipeline.venues import cut_out_buildings
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.venue.model import VenueAnswer, plan_venue
from ocpgeo.sources.inputs.outlines import read_floor_plan, read_venue_area
from ocpgeo.sources.osm import read_elements


def answer_venue(
    file: Path, planar: bool, osm: Path | None, given: dict[str, Any]
) -> dict[str, Any]:
    keys = validate_section(VenueKeys, given, "the options")
    if planar and osm:
        raise InputError("A floor plan has no place on a map. Give --planar or --osm, not both.")
    announce_compiling()
    with collect_warnings() as warnings:
        outline = InputFile(file=file)
        area = None if planar else read_venue_area(outline)
        floor = read_floor_plan(outline) if area is None else _floor_on_the_map(area, osm)
        answer = plan_venue(floor, keys, Allowance.starting_now(SolverSettings()))
    frontier = [
        {"cameras": len(part.guards), "seen_fraction": part.seen_fraction, "proven": part.proven}
        for part in answer.frontier
    ]
    return {
        "cameras": len(answer.guards),
        "bound": answer.bound,
        "cost_bound": answer.cost_bound,
        "status": "optimal" if answer.proven else "feasible",
        **answer.figures,
        "placements": _placements(answer, area),
        **({"frontier": frontier} if keys.frontier else {}),
        "warnings": warnings,
    }


def _floor_on_the_map(area: Area, osm: Path | None) -> shapely.Geometry:
    shape = area.frame.project(area.boundary)
    if osm is None:
        warn("Only the outline's own holes block a view. To cut out buildings, add --osm FILE.")
        return shape
    mapped = interpreted(read_elements(osm, area), area, osm.name)
    return cut_out_buildings(shape, make_scene(SceneSettings(), area, Terrain.flat(), mapped))


def _placements(answer: VenueAnswer, area: Area | None) -> list[dict[str, float]]:
    """List the cameras, in the floor plan's own metres or in longitude and latitude."""
    guards = sorted(answer.guards)
    xy = answer.floor.sites[[guard.site for guard in guards]] + answer.floor.origin
    bearing_deg = np.array([guard.bearing_deg for guard in guards])
    if area is not None:
        bearing_deg -= area.frame.north_deg(xy) * (answer.floor.keys.fov_deg < 360)
        xy = area.frame.to_degrees(xy)
        xy[:, 0] = wrap_deg(xy[:, 0])
    rows = np.column_stack([xy.round(11), bearing_deg.round(9) % 360]) + 0.0
    return [dict(zip(("x", "y", "bearing_deg"), row, strict=True)) for row in rows.tolist()]

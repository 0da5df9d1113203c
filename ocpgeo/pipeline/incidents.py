"""A plan's incidents: its own to plan on, or else another plan's to be measured on."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.grid import Incidents
from ocpgeo.core.recipe import IncidentKeys, Recipe
from ocpgeo.core.runtime.notices import counted, warn

if TYPE_CHECKING:
    from ocpgeo.planners.brief import PlanInputs
    from ocpgeo.planners.district import District

_NEAR_THE_AREA_M = 200.0  # a record that is further off is left where it is


def borrowed_incidents(recipe: Recipe, name: str) -> IncidentKeys | None:
    """Find the first incidents of the recipe, for a plan on streets that names none itself."""
    if recipe.plans[name].outline_file or getattr(recipe.plans[name], "incidents", None):
        return None
    for plan in recipe.plans.values():
        if isinstance(plan, IncidentKeys) and plan.incidents and plan.incidents.file.exists():
            return IncidentKeys.model_construct(
                **{k: getattr(plan, k) for k in IncidentKeys.model_fields}
            )
    return None


def with_incidents(
    inputs: "PlanInputs", recipe: Recipe, name: str, district: "District"
) -> "PlanInputs":
    """Add the density to plan on, any incidents that are held back, and all that are measured."""
    plan, area = recipe.plans[name], district.area
    if borrowed := borrowed_incidents(recipe, name):
        try:
            every, _, snapped = _read(borrowed, district)
            inputs = replace(inputs, incidents=every, snapped=snapped)
        except InputError as error:
            warn(f"The incidents in view are not counted for '{name}': {error}")
    if not isinstance(plan, IncidentKeys) or not (plan.incidents or plan.density):
        return inputs
    from ocpgeo.planners.density import density_grid, normalised, spread
    from ocpgeo.sources.inputs.incidents import read_density

    grid = density_grid(area, plan.cell_m)
    if plan.density:
        return replace(
            inputs, density=normalised(read_density(plan.density, grid, area), grid, area)
        )
    earlier, later, snapped = _read(plan, district)
    return replace(
        inputs,
        density=normalised(spread(earlier, grid, plan.density_sigma_m), grid, area),
        later_incidents=later if plan.held_back_from else None,
        incidents=Incidents.joined([earlier, later]),
        snapped=snapped,
    )


def _read(keys: IncidentKeys, district: "District") -> tuple[Incidents, Incidents, int]:
    """Read the earlier and the later records, spread the snapped ones, and count the area's."""
    from ocpgeo.planners.incidents import along_blocks, are_snapped
    from ocpgeo.sources.inputs.incidents import read_incidents

    earlier, later = read_incidents(keys, district.area, keys.held_back_from)
    xy, outline = np.vstack([earlier.xy, later.xy]), district.area.outline
    # The idealised scene is that of the published method, which takes each record where it is.
    is_snapped = np.full(len(xy), bool(keys.snapped))
    if keys.snapped is None and not district.idealised:
        is_snapped = are_snapped(xy)
    is_snapped &= shapely.dwithin(outline, shapely.points(xy), _NEAR_THE_AREA_M)
    inside = xy[is_snapped & shapely.contains_xy(outline, *xy.T)]
    is_snapped &= len(inside) > 0  # so that nothing is spread unsaid
    if len(inside) and keys.snapped is None and keys.incidents:
        most = np.unique(inside.round(1), axis=0, return_counts=True)[1].max()
        warn(
            f"{keys.incidents.name}: {counted(len(inside), 'record')} in the area seem snapped to "
            f"common points, up to {most:,} to one, as police files are to hide addresses. Each is "
            "spread along its block. If their places are exact, give snapped = false."
        )
    # A record outside adds to the density at the edge, and is not one of the area's.
    earlier, later = (
        replace(own, part=1.0 * shapely.contains_xy(outline, *own.xy.T)) for own in (earlier, later)
    )
    earlier, later = (
        Incidents.joined(
            [own.only(~moved), along_blocks(own.only(moved), district.network, outline)]
        )
        for own, moved in zip((earlier, later), np.split(is_snapped, [len(earlier)]), strict=True)
    )
    return earlier, later, len(inside)

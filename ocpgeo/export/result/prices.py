"""Finding the prices in a plan's total that were left at their unitless defaults."""

from ocpgeo.core.model.plans import Layout
from ocpgeo.core.recipe import PlanSettings, Recipe
from ocpgeo.core.recipe.cameras import CameraType
from ocpgeo.core.registry import model_named


def unitless_prices(recipe: Recipe, plan: PlanSettings, layout: Layout) -> list[str]:
    """Name the keys that would pass as money, though nobody set them. None do with no currency."""
    if not recipe.area.currency:
        return []
    keys = [key for s in layout.sites if s.cost for key in plan.unset_prices(s.mount, s.cost)]
    usual, own_type = CameraType(), model_named(plan.model).own_camera_type
    for name in sorted({camera.type for camera in layout.cameras if camera.cost == usual.cost}):
        if name == own_type and not plan.camera_types:
            keys.append(f"the cost of the {plan.model} model's own camera")
        elif "cost" not in recipe.cameras.get(name, usual).model_fields_set:
            keys.append(f"cameras.{name}.cost")
    is_dug = layout.cables is not None and (layout.cables.kind == "trench").any()
    if is_dug and recipe.cabling and "trench_cost_per_m" not in recipe.cabling.model_fields_set:
        keys.append("cabling.trench_cost_per_m")
    return list(dict.fromkeys(keys))

"""A whole recipe, and its validation into messages that a planner can act on."""

import re
from typing import Any, TypeVar

from pydantic import Field, SerializeAsAny, ValidationError

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.tariff import Tariff
from ocpgeo.core.model.travel import MODES
from ocpgeo.core.recipe.area import AreaSettings, NetworkSettings
from ocpgeo.core.recipe.cameras import DEFAULT_TYPE, CameraType
from ocpgeo.core.recipe.fields import Section, suggestion
from ocpgeo.core.recipe.files import PathContext
from ocpgeo.core.recipe.plans import PlanSettings, RoutesPlan, SolverSettings
from ocpgeo.core.recipe.scene import SceneSettings, ZoneSettings
from ocpgeo.core.recipe.system import CablingSettings, RecordingSettings, RunningSettings
from ocpgeo.core.recipe.travel import JourneySettings, TravelSettings
from ocpgeo.core.registry import MODELS, model_named

_S = TypeVar("_S", bound=Section)
_FARTHEST_M = 5e6  # a view that reaches further cannot be drawn in the area's frame
# A plan that gives one key of a pair takes neither from [defaults].
_EITHER_OR = ({"budget", "coverage"}, {"incidents", "density"})


class Recipe(Section):
    area: AreaSettings = AreaSettings()
    network: NetworkSettings = NetworkSettings()
    scene: SceneSettings = SceneSettings()
    zones: dict[str, ZoneSettings] = Field(default={})
    travel: TravelSettings = TravelSettings()
    journeys: dict[str, JourneySettings] = Field(default={})
    cameras: dict[str, CameraType] = Field(default={})
    cabling: CablingSettings | None = None
    recording: RecordingSettings | None = None
    running: RunningSettings | None = None
    solver: SolverSettings = SolverSettings()
    defaults: dict[str, Any] = Field(default={}, exclude=True)  # which the plans have taken
    plans: dict[str, SerializeAsAny[PlanSettings]] = Field(default={})

    @property
    def cordons(self) -> dict[str, str]:
        """The zone of each plan that names one for its cordon."""
        routes = {name: plan for name, plan in self.plans.items() if isinstance(plan, RoutesPlan)}
        return {name: plan.cordon for name, plan in routes.items() if isinstance(plan.cordon, str)}

    def modes_of(self, plan: RoutesPlan) -> list[str]:
        return list(plan.modes or self.travel.modes or MODES)

    def cordon_for(self, name: str) -> str | None:
        """Name the zone by which ways in are counted: the plan's own, or the recipe's only one."""
        if getattr(self.plans[name], "cordon", False):
            return self.cordons.get(name)
        zones = set(self.cordons.values())
        return zones.pop() if len(zones) == 1 else None

    @property
    def lenses(self) -> dict[str, Lens]:
        """The catalogue. An empty one holds the standard camera."""
        catalogue = self.cameras or {DEFAULT_TYPE: CameraType()}
        return {name: camera.lens(name) for name, camera in catalogue.items()}

    @property
    def prices_running(self) -> bool:
        running = self.running or RunningSettings()
        prices = [running.site_yearly_cost, running.kwh_cost]
        prices += [price for c in self.cameras.values() for price in (c.yearly_cost, c.life_years)]
        return any(price is not None for price in prices)

    @property
    def life_years(self) -> int:
        """The years over which running is priced. 0 if the recipe says nothing of running."""
        is_asked = self.running or self.prices_running
        return (self.running or RunningSettings()).years if is_asked else 0

    def tariff(self, over_life: bool) -> Tariff:
        recording = self.recording or RecordingSettings()
        running = self.running if self.running and over_life else RunningSettings()
        return Tariff(
            types={name: camera.needs(recording) for name, camera in self.cameras.items()},
            usual=CameraType().needs(recording),
            cost_per_tb=recording.cost_per_tb or 0.0,
            port_cost=recording.port_cost or 0.0,
            kwh_cost=running.kwh_cost or 0.0,
            site_yearly_cost=running.site_yearly_cost or 0.0,
            years=self.life_years if over_life else 0,
        )

    def tariff_for(self, plan: PlanSettings) -> Tariff:
        """Give the tariff by which a plan chooses, and by which its budget is spent."""
        return self.tariff(over_life=getattr(plan, "budget_covers", None) == "life")


def check_name(name: str, what: str) -> str:
    """Refuse a name that could lead elsewhere when it becomes a folder."""
    if not re.fullmatch(r"\w([\w .-]{0,78}\w)?", name) or ".." in name:
        raise InputError(
            f"'{name}' cannot name {what}. Use up to 80 letters, digits, spaces, '-' and '_', "
            "starting and ending with a letter or digit."
        )
    return name


def validate_recipe(given: dict[str, Any], origin: str, context: PathContext) -> Recipe:
    sections = given.get("plans", {})
    if not isinstance(sections, dict) or not all(isinstance(s, dict) for s in sections.values()):
        raise InputError(f"{origin}: each plan is a section of its own, such as [plans.junctions].")
    defaults = _checked_defaults(given.get("defaults", {}), origin)
    plans = {name: _plan(name, own, defaults, origin, context) for name, own in sections.items()}
    if len({name.lower() for name in plans}) < len(plans):
        raise InputError(f"{origin}: two plans' names differ only in case. Rename one.")
    recipe = validate_section(Recipe, given | {"plans": plans}, origin, (), context)
    for name, plan in plans.items():
        if max(lens.range_m(plan.quality) for lens in recipe.lenses.values()) > _FARTHEST_M:
            raise InputError(
                f"{origin}: plans.{name}.quality: at {plan.quality:g} pixels per metre a camera "
                f"would see beyond {_FARTHEST_M / 1000:,.0f} km. Raise it."
            )
        if getattr(plan, "budget_covers", None) == "life" and not recipe.prices_running:
            raise InputError(
                f'{origin}: plans.{name}.budget_covers: "life" needs the cost of running. Give a '
                "price under [running], or give a camera its yearly_cost or life_years."
            )
        for camera in plan.camera_types or ():
            if camera not in recipe.lenses:
                raise InputError(
                    f"{origin}: plans.{name}: there is no [cameras.{camera}]. "
                    + suggestion(camera, recipe.lenses)
                )
    _check_zone_names(recipe, origin)
    return recipe


def _check_zone_names(recipe: Recipe, origin: str) -> None:
    named = {f"journeys.{name}.from": one.origin for name, one in recipe.journeys.items()}
    named |= {f"journeys.{name}.to": one.to for name, one in recipe.journeys.items()}
    named |= {f"plans.{name}.cordon": zone for name, zone in recipe.cordons.items()}
    for key, zone in named.items():
        if zone not in recipe.zones:
            remedy = suggestion(zone, recipe.zones) if recipe.zones else "Add that section."
            raise InputError(f"{origin}: {key}: there is no [zones.{zone}]. {remedy}")


def _checked_defaults(defaults: object, origin: str) -> dict[str, Any]:
    if not isinstance(defaults, dict):
        raise InputError(f"{origin}: defaults is a section of its own: [defaults].")
    known = [key for name in MODELS for key in model_named(name).settings.model_fields]
    shared = [key for key in dict.fromkeys(known) if key not in ("model", "title")]
    for key in defaults.keys() - shared:
        raise InputError(
            f"{origin}: defaults: plans cannot share '{key}'. {suggestion(key, shared)}"
        )
    return defaults


def _plan(
    name: str, section: dict[str, Any], defaults: dict[str, Any], origin: str, context: PathContext
) -> PlanSettings:
    check_name(name, "a plan")
    model = section.get("model", name)
    reserved = ("network",) if model == "audit" else ("network", "audit")  # folders of the results
    if name.lower() in reserved or "." in name:
        raise InputError(f"{origin}: a plan cannot be called '{name}'. Give it another name.")
    if not isinstance(model, str) or model not in MODELS:
        cause = f"'{model}' is not a model" if "model" in section else "a new plan needs a model"
        raise InputError(f"{origin}: plans.{name}.model: {cause}. {suggestion(model, MODELS)}")
    kind: type[PlanSettings] = model_named(model).settings
    barred = {*kind.own_keys, *section}
    barred |= {key for rivals in _EITHER_OR if barred & rivals for key in rivals}
    taken = {k: v for k, v in defaults.items() if k in kind.model_fields and k not in barred}
    if taken.get("start_from") == name:
        del taken["start_from"]
    try:
        return validate_section(kind, taken | section, origin, ("plans", name), context)
    except InputError as error:
        told = str(error)
        for key in taken:
            told = re.sub(rf"plans\.{re.escape(name)}\.{key}\b", f"defaults.{key}", told)
        raise InputError(told) from None


def validate_section(
    kind: type[_S],
    given: object,
    origin: str,
    prefix: tuple[str, ...] = (),
    context: PathContext | None = None,
) -> _S:
    try:
        return kind.model_validate(given, context=context)
    except ValidationError as error:
        lines = []
        for problem in error.errors()[:5]:
            key = ".".join(str(part) for part in (*prefix, *problem["loc"]))
            cause = problem["msg"].removeprefix("Value error, ")
            if problem["type"] not in ("value_error", "missing"):
                cause = f"{cause.replace('Input should', 'it should')}, not {problem['input']!r}"
            if cause.startswith("."):  # a check of several keys names the one at fault
                own, cause = cause.split(": ", 1)
                key += own
            lines.append(": ".join(filter(None, (origin, key, cause))))
        raise InputError("\n".join(dict.fromkeys(lines))) from None

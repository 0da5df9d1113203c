"""The recipe's [plans.NAME] and [solver] sections."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    WrapValidator,
    field_serializer,
    field_validator,
    model_validator,
)

from ocpgeo.core.geometry.optics import DORI_PX_PER_M
from ocpgeo.core.recipe.area import check_road_classes
from ocpgeo.core.recipe.fields import (
    AnyCase,
    Cost,
    Height,
    OneOrMore,
    Place,
    Position,
    Positive,
    Quality,
    Section,
)
from ocpgeo.core.recipe.files import InputFile, RasterFile, RecipePath
from ocpgeo.core.recipe.travel import Modes

SURVEY_ALTERNATIVES = 20
FRONTIER_POINTS = 8
USUAL_POCKET_M = 400.0
USUAL_MIN_HEIGHT_M = 2.5  # the headroom over a pavement
USUAL_JUNCTION_WEIGHT, JUNCTION_M = 5.0, 12.0  # for the street within this of a junction's middle


class SolverSettings(Section):
    name: str = "HiGHS"
    seed: int = Field(default=0, ge=0, lt=2**31)
    effort: Positive = 1
    time_limit_s: Positive | None = None


class ListedCamera(Section):
    """An installed camera that is written in the recipe, and not in a file."""

    at: Position
    id: str | None = None
    type: str | None = None
    kind: Annotated[Literal["fixed", "dome", "ptz", "all-round"], AnyCase] = "fixed"
    bearing_deg: float | None = Field(default=None, ge=0, le=360)
    tilt_deg: float | None = Field(default=None, ge=-90, le=90)
    hfov_deg: float | None = Field(default=None, ge=1, le=360)
    height_m: Height | None = None


def _file_or_camera(given: object, _: object, info: ValidationInfo) -> InputFile | ListedCamera:
    """Choose between the two by their keys, so that an error speaks of only one."""
    is_listed = (
        isinstance(given, dict) and "file" not in given and given.keys() & ListedCamera.model_fields
    )
    kind = ListedCamera if is_listed or isinstance(given, ListedCamera) else InputFile
    return kind.model_validate(given, context=info.context)


Installed = Annotated[InputFile | ListedCamera, WrapValidator(_file_or_camera)]


class PlanSettings(Section):
    """The keys that every model has."""

    # Keys that mean something else to this model, so that it does not take them from [defaults].
    own_keys: ClassVar[tuple[str, ...]] = ()

    model: str
    title: str | None = None
    quality: Quality = DORI_PX_PER_M["detect"]
    height_m: Height = 5
    min_height_m: Height = USUAL_MIN_HEIGHT_M
    installed: Annotated[list[Installed], OneOrMore] | None = None
    installed_from_osm: bool = False
    phases: int = Field(default=4, ge=1, le=100)

    @field_serializer("installed", mode="wrap")
    def _one_file_alone(self, files: object, dump: SerializerFunctionWrapHandler) -> Any:
        dumped = dump(files)
        return dumped[0] if dumped and len(dumped) == 1 else dumped

    @model_validator(mode="after")
    def _high_enough(self) -> Self:
        if self.height_m < self.lowest_mount_m:
            raise ValueError(
                f"min_height_m is {self.min_height_m:g}, above the height_m of {self.height_m:g} "
                "at which cameras stand. Raise height_m too"
            )
        return self

    @property
    def lowest_mount_m(self) -> float:
        """The least height of any new camera. The usual one limits only the planner's brackets."""
        return self.min_height_m if self.min_height_m != USUAL_MIN_HEIGHT_M else 0.0

    @property
    def survey_folder(self) -> Path | None:
        return getattr(self, "survey", None)

    @property
    def needs_map(self) -> bool:
        return self.survey_folder is None and self.outline_file is None

    @property
    def outline_file(self) -> InputFile | None:
        """The floor on which the plan is made, if it is not made on streets."""
        return getattr(self, "outline", None)

    @property
    def camera_types(self) -> list[str] | None:
        """The catalogue entries that the plan may use. None means all."""
        return None

    def unset_prices(self, mount: str, cost: float) -> list[str]:
        """Name the keys whose unitless defaults chose or priced a site."""
        return []


MountCosts = dict[Literal["junction", "street", "wall", "pole", "user"], Cost]


def _price(mount: str, site_cost: float, mount_costs: MountCosts) -> float:
    """Price a site of this kind. A wall or a standing pole needs cabling, but no pole."""
    share = {"wall": 0.5, "pole": 0.5, "existing": 0.0}.get(mount, 1.0)
    return {str(kind): cost for kind, cost in mount_costs.items()}.get(mount, share * site_cost)


class StreetPlan(PlanSettings):
    """The keys of the models that put cameras beside streets."""

    setback_m: float = Field(default=0.8, ge=0, le=20)
    tolerance_deg: float | None = Field(default=None, ge=0, le=20)  # None: the scene decides
    night: bool = False
    # True or phases: write the installer's sheets. None: only for a district.
    installer: bool | Annotated[list[Annotated[int, Field(ge=1)]], OneOrMore] | None = None

    @field_validator("installer", mode="before")
    @classmethod
    def _one_phase(cls, given: object) -> object:
        return [given] if type(given) is int else given


class JunctionCost(Section):
    at: Place
    cost: Cost


class JunctionPlan(StreetPlan):
    model: Literal["junctions"] = "junctions"
    survey: RecipePath | None = None
    camera: str | None = None
    gates: Literal["prefer", "require"] = "prefer"
    gate_cost: Cost = 1
    junction_cost: Cost = 2
    site_cost: Cost | None = None  # prices the sites. The other costs then only choose them
    mount_costs: MountCosts = Field(default={})
    costs: list[JunctionCost] = Field(default=[])
    require: Annotated[list[Place], OneOrMore] = Field(default=[])
    forbid: Annotated[list[Place], OneOrMore] = Field(default=[])
    watch_from: dict[str, Place] = Field(default={})
    alternatives: int | None = Field(default=None, ge=0, le=1000)
    installed_use: Literal["keep", "compare"] = "keep"
    existing_mount_share: float = Field(default=0.5, ge=0, le=1)

    @field_validator("costs", mode="before")
    @classmethod
    def _costs_by_id(cls, given: object) -> object:
        if isinstance(given, dict):
            return [{"at": junction_id, "cost": cost} for junction_id, cost in given.items()]
        return given

    @property
    def camera_types(self) -> list[str] | None:
        return [self.camera] if self.camera else None

    def price_of(self, mount: str, weight: float) -> float:
        return weight if self.site_cost is None else _price(mount, self.site_cost, self.mount_costs)

    def unset_prices(self, mount: str, cost: float) -> list[str]:
        unset = {"gate_cost", "junction_cost"} - self.model_fields_set
        return sorted(unset) if self.site_cost is None else []

    @property
    def alternatives_wanted(self) -> int:
        if self.alternatives is None:
            return SURVEY_ALTERNATIVES if self.survey else 0
        return self.alternatives


Mount = Literal["junction", "street", "wall", "pole", "existing"]


class SitedPlan(StreetPlan):
    """The keys of the models that choose among candidate sites."""

    cameras: Annotated[list[str], OneOrMore, Field(min_length=1)] | None = None
    mounts: Annotated[list[Mount], OneOrMore] | None = None
    sites: InputFile | None = None
    keep: InputFile | None = None
    site_cost: Cost = 2
    mount_costs: MountCosts = Field(default={})
    site_spacing_m: float = Field(default=20, ge=1, le=1000)
    bearing_step_deg: int = Field(default=1, ge=1, le=180)

    @property
    def camera_types(self) -> list[str] | None:
        return self.cameras

    def mount_kinds(self, idealised: bool) -> list[Mount]:
        """List the kinds of mount on offer, beside the user's own sites."""
        if self.mounts is not None:
            return self.mounts
        if self.sites is not None:
            return []
        usual: list[Mount] = ["junction", "street"] if idealised else ["junction", "street", "pole"]
        # A camera on the map may be anyone's; one in the user's file is theirs to add to.
        return [*usual, "existing"] if self.installed or self.keep else usual

    def cost_of(self, mount: str) -> float:
        return _price(mount, self.site_cost, self.mount_costs)

    def unset_prices(self, mount: str, cost: float) -> list[str]:
        is_set = "site_cost" in self.model_fields_set or mount in self.mount_costs
        return [] if is_set or cost != self.cost_of(mount) else ["site_cost"]


class RevisedPlan(SitedPlan):
    """The keys of the models that can go on from an earlier plan."""

    start_from: str | Literal[False] | None = None  # a plan's name. None: see pipeline/earlier.py


class IncidentKeys(Section):
    incidents: InputFile | None = None
    density: RasterFile | None = None
    types: Annotated[list[str], OneOrMore] | None = None
    date_from: date | None = None
    date_to: date | None = None
    hour_from: int | None = Field(default=None, ge=0, le=23)
    hour_to: int | None = Field(default=None, ge=0, le=24)  # the first that is left out
    day_first: bool | None = None
    snapped: bool | None = None  # None: the records and the scene decide
    density_sigma_m: float = Field(default=12.5, gt=0, le=1000)
    cell_m: float = Field(default=1, ge=0.1, le=100)

    @property
    def held_back_from(self) -> date | None:
        return getattr(self, "check_from", None)

    @property
    def hours(self) -> tuple[int, int] | None:
        """The start and the end of the period of the day, which may pass midnight."""
        if self.hour_from is None and self.hour_to is None:
            return None
        return self.hour_from or 0, 24 if self.hour_to is None else self.hour_to

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.incidents and self.density:
            raise ValueError("give incidents or density, not both")
        if self.incidents is None and (self.types or self.date_from or self.date_to):
            raise ValueError("types and dates filter `incidents`, which is not given")
        if self.incidents is None and (self.hours or self.snapped):
            raise ValueError("hours and snapped go with `incidents`, which is not given")
        if self.hours and self.hours[0] == self.hours[1]:
            raise ValueError(
                "hour_to is the end of the period, so it must differ from hour_from. "
                "For the hour after 22:00, give 22 and 23"
            )
        if self.date_from and self.date_to and self.date_from > self.date_to:
            raise ValueError("date_from is after date_to. Exchange them")
        return self


class SearchedPlan(RevisedPlan):
    """The keys of the models that put rows to the search."""

    budget: Cost | None = None
    budget_covers: Annotated[Literal["building", "life"], AnyCase] = "building"
    max_cameras: int | None = Field(default=None, ge=1, le=1_000_000)
    coverage: float | None = Field(default=None, gt=0, le=1)
    frontier: int = Field(default=0, ge=0, le=200)
    cameras_per_site: int | None = Field(default=None, ge=1)
    write_model: bool = False
    tile_m: Annotated[float, Field(ge=0)] | None = None  # 0 forbids tiles

    @property
    def is_full(self) -> bool:
        return not self.is_rationed and self.coverage in (None, 1)

    @property
    def is_rationed(self) -> bool:
        """Whether it is to see the most for some money, or for a number of cameras."""
        return self.budget is not None or (bool(self.max_cameras) and self.coverage in (None, 1))

    @field_validator("frontier", mode="before")
    @classmethod
    def _frontier_points(cls, given: object) -> object:
        return FRONTIER_POINTS * given if isinstance(given, bool) else given

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.budget is not None and self.coverage is not None:
            raise ValueError("give budget or coverage, not both. Two plans can have one each")
        return self


class SightlinePlan(SearchedPlan, IncidentKeys):
    model: Literal["sightlines"] = "sightlines"
    survey: RecipePath | None = None
    road_weights: dict[str, Cost] = Field(default={})
    junction_weight: float | None = Field(default=None, gt=0, le=1e6)  # None: the goal decides
    incident_share: float = Field(default=0.9, ge=0, le=1)
    backup: bool = False
    sample_m: Annotated[int, Field(ge=1, le=50)] | None = None

    @field_validator("road_weights")
    @classmethod
    def _known_classes(cls, weights: dict[str, float]) -> dict[str, float]:
        check_road_classes(weights)
        return weights

    def junction_weight_for(self, idealised: bool) -> float:
        usual = USUAL_JUNCTION_WEIGHT if self.is_rationed and not idealised else 1.0
        return self.junction_weight or usual


class RoutesPlan(SearchedPlan):
    model: Literal["routes"] = "routes"
    survey: RecipePath | None = None
    modes: Annotated[Modes, Field(min_length=1)] | None = None  # None: those of [travel]
    cordon: bool | str = False  # or a zone's name
    max_unseen_m: float | None = Field(default=None, ge=50, le=100_000)
    read: bool = False
    bearing_step_deg: int = Field(default=3, ge=1, le=180)

    @property
    def wants_journeys(self) -> bool:
        return self.is_rationed or self.coverage is not None

    @property
    def pocket_m(self) -> float | None:
        """The widest pocket that is allowed. A plan with no other goal has the usual limit."""
        has_a_goal = self.cordon or self.wants_journeys
        return self.max_unseen_m or (None if has_a_goal else USUAL_POCKET_M)


class RiskPlan(RevisedPlan, IncidentKeys):
    model: Literal["risk"] = "risk"
    goal: Literal["in_view", "index"] | None = None
    count: int = Field(default=50, ge=1, le=100_000)
    radius_m: float = Field(default=50, ge=1, le=1000)
    sigma_m: Positive | None = None
    spacing_m: float = Field(default=0, ge=0)
    bearing_step_deg: int = Field(default=20, ge=1, le=180)
    check_from: date | None = None

    def goal_for(self, idealised: bool) -> str:
        """Name the goal. A plan that shapes the index with `sigma_m` is taken to be after it."""
        return self.goal or ("index" if idealised or self.sigma_m else "in_view")

    @model_validator(mode="after")
    def _has_incidents(self) -> Self:
        if not (self.incidents or self.density):
            raise ValueError(
                "a risk plan needs `incidents`, a file of records, or `density`, a raster"
            )
        if self.check_from and not self.incidents:
            raise ValueError("check_from needs `incidents` with dates")
        return self


class VenueKeys(Section):
    mounts: Literal["corners", "walls", "anywhere"] = "corners"
    method: Literal["exact", "greedy", "art-gallery"] = "exact"
    fov_deg: float = Field(default=360, ge=5, le=360)
    range_m: Positive | None = None
    budget: int | None = Field(default=None, ge=1)
    frontier: bool = False
    site_spacing_m: Positive | None = None


class VenuePlan(PlanSettings, VenueKeys):
    own_keys = ("budget", "mounts", "frontier", "installed", "installed_from_osm")

    model: Literal["venue"] = "venue"
    outline: InputFile
    planar: bool = False
    origin: Position | None = None
    buildings: bool = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.installed or self.installed_from_osm:
            raise ValueError(
                "a venue plan takes no installed cameras. Use a sightlines plan with a watched zone"
            )
        if self.origin and not self.planar:
            raise ValueError("origin places a floor plan. Add planar = true, or remove it")
        return self


class AuditPlan(SitedPlan):
    """The keys of an audit, whose mounts and cameras only decide what counts as reachable."""

    model: Literal["audit"] = "audit"
    survey: RecipePath | None = None

    @model_validator(mode="after")
    def _has_cameras(self) -> Self:
        if not (self.installed or self.installed_from_osm or self.keep):
            raise ValueError("an audit needs `installed`, a file, or installed_from_osm = true")
        return self


DEFAULT_PLANS = ("routes", "junctions", "sightlines")

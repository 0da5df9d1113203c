"""The recipe: every setting of an area and its plans, validated."""

from ocpgeo.core.recipe.area import AreaSettings, NetworkSettings
from ocpgeo.core.recipe.fields import Place
from ocpgeo.core.recipe.files import InputFile, RasterFile, UserFile
from ocpgeo.core.recipe.plans import (
    AuditPlan,
    IncidentKeys,
    JunctionPlan,
    PlanSettings,
    RevisedPlan,
    RiskPlan,
    RoutesPlan,
    SearchedPlan,
    SightlinePlan,
    SitedPlan,
    SolverSettings,
    StreetPlan,
    VenueKeys,
    VenuePlan,
)
from ocpgeo.core.recipe.scene import SceneSettings, ZoneSettings
from ocpgeo.core.recipe.system import CablingSettings, RecordingSettings, RunningSettings
from ocpgeo.core.recipe.travel import JourneySettings, TravelSettings
from ocpgeo.core.recipe.whole import Recipe, check_name, validate_recipe

"""A sightline plan: its weighted street points, put to the search."""

from dataclasses import replace

from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.core.runtime.notices import warn
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.places.required import required_first
from ocpgeo.planners.search.layout import placed, searched
from ocpgeo.planners.search.placement import PlacementProblem
from ocpgeo.planners.sightlines.points import StreetPoints
from ocpgeo.planners.sightlines.weights import audited_points, weighed


def plan_sightlines(brief: Brief[SightlinePlan]) -> Solved:
    # A full cover meets the required places with all else, and shares their cameras better so.
    return required_first(_plan, brief, brief.plan.max_cameras, is_implied=brief.plan.is_full)


def _plan(brief: Brief[SightlinePlan]) -> Solved:
    return searched_for(brief, street_problem(brief, brief.plan.is_full))


def street_problem(brief: Brief[SightlinePlan], is_full: bool) -> PlacementProblem:
    """Weigh the points, and take the sample that suits a full cover, or else any other goal."""
    plan, hardware = brief.plan, brief.hardware
    targets = brief.district.street_targets(hardware.rules.lenses, plan.quality, plan.night)
    points, range_m = weighed(targets, brief, has_lanes=True), hardware.rules.range_m
    del targets  # a city's are large
    if not points.weight.sum() > 0:
        raise InputError(
            "Every street has a weight of 0, so there is nothing to see. Check road_weights."
        )
    points = points if points.weight.all() else points.only(points.weight > 0)
    sample = points.thinned(plan.sample_m or points.usual_sample_m(range_m, is_full))
    finest_m = plan.sample_m or points.finest_sample_m(range_m)
    placement = placed(brief, points, sample, (finest_m, finest_m if points.has_width else 1))
    return replace(placement, may_skip_sample=not plan.sample_m)


def searched_for(brief: Brief[SightlinePlan], placement: PlacementProblem) -> Solved:
    plan, hardware, points = brief.plan, brief.hardware, placement.rows
    assert isinstance(points, StreetPoints)
    audited = audited_points(brief) if plan.coverage and not plan.is_full else []
    solved = searched(brief, placement, audited)
    if points.backup.any():
        single = points.backup & (points.seen_by(hardware, solved.layout.cameras).site_count == 1)
        if single.any():
            warn(
                f"Backup cover is missing on {points.street_m[single].sum():,.0f} m of "
                "street that one site sees."
            )
    if (times := plan.junction_weight_for(brief.district.idealised)) == 1:
        return solved
    figures = solved.layout.figures | {"junction_weight": times}
    return replace(solved, layout=replace(solved.layout, figures=figures))

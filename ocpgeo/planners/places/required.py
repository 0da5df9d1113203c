"""The cameras that required places get before anything else is bought.

They are the cheapest that meet those places. A model then takes them as it takes kept cameras, so
its budget, its cable and its frontier need no rule of their own.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.errors import InputError
from ocpgeo.core.model.bounds import HALF_A_CENT
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.model.poses import Poses
from ocpgeo.core.runtime.notices import counted, progress
from ocpgeo.core.words import amount
from ocpgeo.cover import CapError, CoverProblem, NoCoverFound
from ocpgeo.cover.calls import greedy_cover
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.mounts.listing import require_mounts
from ocpgeo.planners.places.rows import PointsAndLanes, across_land_if_need_be, with_lanes
from ocpgeo.planners.search.fresh import FreshSearch
from ocpgeo.planners.search.layout import cap_error, left_by_kept
from ocpgeo.planners.search.placement import PlacementProblem, Solution
from ocpgeo.planners.search.solving import Goal, solve
from ocpgeo.planners.search.wiring import Wiring
from ocpgeo.planners.sightlines.points import StreetPoints
from ocpgeo.sight.poses.candidates import list_candidates
from ocpgeo.sight.targets.places import targets_by_place

_SAMPLE_M = 3
_FEW_MOUNTS = 1000  # for reading. More would swamp the search for the streets


def required_first(
    solver: Callable[[Brief[Any]], Solved],
    brief: Brief[Any],
    most_cameras: int | None,
    is_implied: bool = False,
) -> Solved:
    """Meet the required places, and run a model's solver beside their cameras.

    If its own goal `is_implied` to meet them, a few only come first in the order of building.
    """
    rest, finish = meet_required(brief, most_cameras, is_implied)
    return finish(solver(rest))


def meet_required(
    brief: Brief[Any], most_cameras: int | None, is_implied: bool = False
) -> tuple[Brief[Any], Callable[[Solved], Solved]]:
    """Give the brief with those cameras built, and what then completes an answer to it."""
    if not any(zone.required for zone in brief.district.zones):
        return brief, lambda solved: solved
    hardware = brief.hardware
    require_mounts(brief.district, hardware.mounts, brief.plan)
    rows = _required_rows(brief)

    def ordered(solved: Solved) -> Solved:
        return replace(solved, first=_needed(rows, hardware, solved.layout.cameras))

    if (is_implied and hardware.mounts.for_reading.sum() <= _FEW_MOUNTS) or not len(rows):
        return brief, ordered
    progress("Meeting the required places")
    found = _cheapest(brief, rows, most_cameras)
    figures = _figures(hardware, found)
    _check_budget(brief, figures)
    rest = brief.having_built(found.poses)
    return rest, lambda solved: ordered(_given_those(solved, figures, found, hardware))


def _required_rows(brief: Brief[Any]) -> StreetPoints:
    district, plan, hardware = brief.district, brief.plan, brief.hardware
    required = [(number, zone) for number, zone in enumerate(district.zones) if zone.required]
    targets = district.audit_targets
    if not all(zone.places.is_passed.all() for _, zone in required):
        targets = district.street_targets(hardware.rules.lenses, plan.quality, plan.night)
    targets = district.in_places(targets)
    own = [each for number, zone in required for each in targets_by_place(number, zone, targets)]
    points = StreetPoints.of(targets.only(np.unique(np.concatenate([np.empty(0, int), *own]))))
    rows = with_lanes(points, district, required=True)
    rows = replace(rows, weight=np.ones(len(rows)))
    return across_land_if_need_be(rows, hardware) if len(district.scene.closed_land) else rows


def _cheapest(brief: Brief[Any], rows: StreetPoints, most_cameras: int | None) -> Solution:
    """Cover the rows at least cost, or with the fewest cameras if that takes too many."""
    hardware = replace(brief.hardware, max_cameras=None)  # which would cut the cover short
    cap = getattr(brief.plan, "cameras_per_site", None)

    def cover(priced: Hardware, start: Poses | None) -> Solution:
        given = rows, rows.thinned(_SAMPLE_M), brief.allowance, (1, 1), cap
        search = FreshSearch(PlacementProblem(priced, *given), None, brief.workers, "required ")
        try:
            return solve(search, Goal(), start)[0]
        except NoCoverFound as error:
            raise cap_error(brief.plan, isinstance(error, CapError)) from None

    found, kept = cover(hardware, brief.start(hardware)), hardware.given.unbuilt
    if most_cameras is not None and kept + len(found.poses) > most_cameras >= kept:
        found = Solution(cover(hardware.priced_by_count(), None).poses, found.bound, False)
        if (needed := kept + len(found.poses)) > most_cameras:
            raise InputError(
                f"The required places take {counted(needed, 'camera')}"
                f"{' with the kept ones' * bool(kept)}, but the plan may have {most_cameras:,}. "
                "Allow more, or require fewer places."
            )
    if found.is_revised or not isinstance(rows, PointsAndLanes):
        return found
    return replace(found, poses=_well_aimed(found.poses, rows, hardware))


def _well_aimed(poses: Poses, rows: PointsAndLanes, hardware: Hardware) -> Poses:
    """Turn each camera to hold the most of its places, without losing any of its rows."""
    viewer, types = hardware.district.viewer, hardware.rules.types
    offered = list_candidates(
        viewer, hardware.rules, rows.looked_at(hardware), poses.sites.tolist()
    )
    meets, held = rows.met(hardware, offered.matrix), np.diff(offered.matrix.indptr)
    seen, aimed = rows.seen_by(hardware, hardware.cameras(poses)), [poses.only([])]
    for k, (site, lens) in enumerate(zip(poses.site, poses.lens, strict=True)):
        own: Ints = np.arange(len(held))[offered.at_site(site)]
        own = own[types[offered.poses.lens[own]] == types[lens]]
        own = own[meets[:, own][seen.points_of(k)].sum(axis=0) == len(seen.points_of(k))]
        aimed.append(offered.poses.only([own[held[own].argmax()]]) if len(own) else poses.only([k]))
    return Poses.joined(aimed)


def _figures(hardware: Hardware, found: Solution) -> dict[str, Any]:
    cost = hardware.cost(found.poses)
    cable = Wiring(hardware).total(found.poses) - cost if hardware.district.cable_map else 0.0
    money = {"cost": cost, "cable_cost": cable, "bound": min(found.bound, cost)}
    return {"cameras": len(found.poses)} | {key: round(value, 6) for key, value in money.items()}


def _check_budget(brief: Brief[Any], figures: dict[str, Any]) -> None:
    if getattr(brief.plan, "budget", None) is None:
        return
    left, cost = left_by_kept(brief.hardware, brief.plan), figures["cost"] + figures["cable_cost"]
    if left is not None and figures["cameras"] and cost > left + HALF_A_CENT:
        cable = " with their cable" * bool(figures["cable_cost"])
        kept = f", and the kept cameras leave {amount(left)}" * bool(brief.hardware.given.cost)
        raise InputError(
            f"The required places cost {amount(cost)}{brief.district.tariff.span}{cable}, for "
            f"{counted(figures['cameras'], 'camera')}, but the budget is "
            f"{amount(brief.plan.budget)}{kept}. Raise it, or require fewer places."
        )


def _given_those(
    solved: Solved, figures: dict[str, Any], found: Solution, hardware: Hardware
) -> Solved:
    """Say that the bound takes the required places' cameras as given, if others were added."""
    layout = solved.layout
    layout = replace(layout, figures=layout.figures | {"required": figures})
    added = sum(not c.existing for c in layout.cameras) - hardware.given.unbuilt - len(found.poses)
    if len(found.poses):
        layout = replace(layout, frontier=[replace(one, proven=False) for one in layout.frontier])
    if layout.objective == "cost":
        layout = replace(layout, bound=layout.bound - figures["cost"] + figures["bound"])
    if len(found.poses) and (added or layout.objective != "cost"):
        layout = replace(layout, figures=layout.figures | {"bound_is_strict": False})
    is_proven = found.proven and not added and layout.objective == "cost"
    if len(found.poses) and not is_proven:
        layout = replace(layout, status="feasible")
    return replace(solved, layout=layout)


def _needed(rows: StreetPoints, hardware: Hardware, cameras: list[Camera]) -> list[int]:
    """Pick a few new cameras that, with the installed ones, meet as many rows as all do."""
    seen, is_built = rows.seen_by(hardware, cameras), np.array([c.existing for c in cameras], bool)
    if not seen.matrix.nnz:
        return []
    site = np.unique([camera.site_id for camera in cameras], return_inverse=True)[1]
    problem = CoverProblem(seen.matrix, demand=1 + rows.backup, site=site, forced=is_built)
    return [camera for camera in greedy_cover(problem).tolist() if not is_built[camera]]

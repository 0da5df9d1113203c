"""A routes plan: its guarantees at least cost, then the journeys, then street."""

from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ocpgeo.core.arrays import shapes
from ocpgeo.core.copies import changed
from ocpgeo.core.errors import InputError
from ocpgeo.core.model.bounds import HALF_A_CENT
from ocpgeo.core.model.plans import Features, FrontierPoint, Layout, price_of
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.runtime.notices import progress, warn
from ocpgeo.core.words import amount
from ocpgeo.cover import CapError, NoCoverFound
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.mounts.listing import require_mounts
from ocpgeo.planners.phases import Worth
from ocpgeo.planners.places.required import required_first
from ocpgeo.planners.routes.board import Board
from ocpgeo.planners.routes.described import routes_and_journeys
from ocpgeo.planners.routes.frontier import trace_journeys, trace_widths
from ocpgeo.planners.routes.guarantees import Sealed, Sealer
from ocpgeo.planners.routes.journeys import JourneyRows
from ocpgeo.planners.routes.offer import Offer
from ocpgeo.planners.routes.prices import Prices
from ocpgeo.planners.routes.spending import Spending
from ocpgeo.planners.routes.substitutes import RouteSubstitutes
from ocpgeo.planners.routes.together import Together
from ocpgeo.planners.routes.unclosed import unclosed_ways
from ocpgeo.planners.search.layout import cap_error, described, left_by_kept, program_of
from ocpgeo.planners.search.placement import Solution
from ocpgeo.planners.search.rows import Rows
from ocpgeo.planners.search.substitutes import RowSubstitutes
from ocpgeo.planners.search.wiring import Wiring
from ocpgeo.planners.sparing import sparing_homes
from ocpgeo.planners.travel.watch import Watch, enclosed_by_cordon
from ocpgeo.travel.guarantees import INSIDE_M

_ASK_LESS = (
    "ask for less: wider pockets, a smaller cordon or fewer modes. With no budget, "
    "frontier = true shows the costs."
)


def plan_routes(brief: Brief[RoutesPlan]) -> Solved:
    try:
        return required_first(
            lambda own: RoutesPlanner(own).solved(), brief, brief.plan.max_cameras
        )
    except NoCoverFound as error:
        raise cap_error(brief.plan, isinstance(error, CapError)) from None


class RoutesPlanner:
    def __init__(self, brief: Brief[RoutesPlan], draws_routes: bool = False) -> None:
        district, plan, hardware = brief.district, brief.plan, brief.hardware
        assert district.travel is not None
        self._brief, self._plan, self._hardware = brief, plan, hardware
        self._modes = district.travel.planned_modes
        require_mounts(district, hardware.mounts, plan)
        watches = [Watch(district, mode, plan.read) for mode in self._modes]
        _check_ground(watches, plan)
        self._budget, self._start = left_by_kept(hardware, plan), brief.start(hardware)
        self.offer = offer = Offer.of(hardware, watches, self._start or NO_POSES)
        self._wiring = Wiring(hardware) if district.cable_map else None
        prices = Prices.of(hardware, offer.poses, plan.cameras_per_site)
        self.sealer = Sealer(offer, hardware, prices, brief.allowance)
        board = Board.of(offer, hardware).asking(offer, bool(plan.cordon), plan.pocket_m)
        self.board = replace(board, draws_routes=draws_routes or plan.write_model)
        self._measured = JourneyRows.of(offer, measured=True)

    @cached_property
    def fresh(self) -> Sealed:
        progress("Closing the routes that get through. Ctrl-C keeps the best plan so far")
        return self.sealer.fresh(self.board)

    def for_goal_of(self, other: Brief[RoutesPlan]) -> "RoutesPlanner":
        """Keep the offer, the guarantees and the routes so far, for another budget or share."""
        brief = self._brief.for_goal_of(other)
        sealer = replace(self.sealer, hardware=brief.hardware, allowance=brief.allowance)
        own = {"_brief": brief, "_plan": brief.plan, "_hardware": brief.hardware, "sealer": sealer}
        planner = changed(self, _budget=left_by_kept(brief.hardware, brief.plan), **own)
        if self.board.guarantees:
            search = self.fresh.search.at_prices(sealer.prices)
            search.allowance = brief.allowance
            planner.fresh = replace(self.fresh, search=search)
        return planner

    def spending(self) -> Spending:
        planned = JourneyRows.of(self.offer, measured=False)
        return Spending(self._brief, planned, self._measured, self._budget, self._wiring)

    def solved(self) -> Solved:
        plan = self._plan
        sealed = self._sealed() if self.board.guarantees else None
        found, spending = Solution(NO_POSES, 0.0, True), None
        if sealed:
            poses = self.sealer.poses(sealed.choice)
            found = Solution(poses, sealed.bound, sealed.is_proven, is_revised=sealed.is_revised)
        if sealed and not plan.wants_journeys:
            found = replace(found, poses=self._spared(poses, len(poses), sealed, None))
        if plan.wants_journeys:
            spending = self.spending()
            # What stands if Ctrl-C comes before any journey is chosen for.
            found = replace(found, bound=found.bound if self._budget is None else 1.0, proven=False)
            with self._brief.allowance.bearing_ctrl_c() if sealed else nullcontext():
                found = self._spent(spending, sealed, found)
        frontier: list[FrontierPoint] = []
        with self._brief.allowance.bearing_ctrl_c():
            frontier = self._frontier(sealed, spending)
        return self.laid_out(found, sealed, spending, frontier)

    def laid_out(
        self,
        found: Solution,
        sealed: Sealed | None,
        spending: Spending | None,
        frontier: list[FrontierPoint],
    ) -> Solved:
        plan, hardware, kept_cost = self._plan, self._hardware, self._hardware.given.cost
        sites, cameras = hardware.build(found.poses)
        value = None
        if spending and self._budget is not None:
            value = spending.share(spending.planned, found.poses)
        cables = self._wiring.cables(found.poses) if self._wiring else None
        met, weight = self._measured.seen_by(hardware, cameras), self._measured.weight
        lines, unclosed = unclosed_ways(self.board, self.offer)
        layers = {"unclosed": lines} if unclosed else {}
        if plan.cordon:
            inside = shapes([enclosed_by_cordon(self._brief.district)])
            layers["cordon"] = Features(inside, {"kind": ["inside"]})
        layout = Layout(
            model=plan.model,
            sites=sites,
            cameras=cameras,
            status="optimal" if found.proven and not (cables and cables.total_cost) else "feasible",
            cost=price_of(sites, cameras),
            bound=found.bound + kept_cost if value is None else max(found.bound, value),
            objective="cost" if value is None else "seen",
            value=value,
            program=self._program(sealed, spending)
            if plan.write_model and (sealed or spending)
            else None,
            figures={
                "bound_is_strict": plan.coverage is None or plan.is_rationed,
                "guarantees": self._figures(sealed, unclosed),
                "journeys_share": round(float(weight[met.seen].sum()), 6) if weight.any() else None,
            },
            layers=layers,
            frontier=frontier,
            cables=cables,
            is_revised=found.is_revised,
            planned_apart=self._planned_apart(sealed),
        )
        if not weight.any():
            return self._brief.phased_by_metres(layout, hardware.rules)
        return Solved(layout, hardware.rules, Worth.of(met, weight))

    def _cost(self, sealed: Sealed) -> float:
        poses = self.sealer.poses(sealed.choice)
        return self._wiring.total(poses) if self._wiring else sealed.cost

    def _sealed(self) -> Sealed:
        sealer, most = self.sealer, np.inf if self._budget is None else self._budget + HALF_A_CENT
        fresh, left = self.fresh, self._hardware.cameras_left
        if self._start is not None:
            revised = sealer.revised(fresh)
            if self._cost(revised) <= most and len(revised.choice) <= left:
                return revised
        sealed = sealer.cabled(fresh, self._wiring) if self._wiring else fresh
        first = " and the required places" * bool(self._brief.built_first)
        if len(sealed.choice) > left and len((sealed := sealer.fewest(sealed)).choice) > left:
            raise InputError(
                f"The guarantees{first} take {len(sealed.choice) + self._hardware.given.unbuilt:,} "
                f"cameras, but max_cameras is {self._plan.max_cameras:,}. Raise it, or {_ASK_LESS}"
            )
        if (cost := self._cost(sealed)) > most:
            kept_cost = self._hardware.given.cost
            cable = self._brief.district.tariff.span + (" with their cable" if self._wiring else "")
            least = f" (none can cost under {amount(sealed.bound + kept_cost)})"
            least = least if sealed.bound < cost - HALF_A_CENT else ""
            raise InputError(
                f"The guarantees{first} cost {amount(cost + kept_cost)}{cable}{least}, but the "
                f"budget is {amount(self._plan.budget or 0)}. Raise it, or {_ASK_LESS}"
            )
        return sealed

    def _spent(self, spending: Spending, sealed: Sealed | None, held: Solution) -> Solution:
        found = held
        if spending.planned.weight.any():
            found = spending.on_journeys(held.poses, self._still_to_place(held.poses))
            if sealed:
                found = Together(spending, self.sealer.prices).improved(sealed, found)
        else:
            warn("No journey can be made on these ways, so none is planned for.")
            found = replace(found, bound=0.0) if self._budget is not None else found
        poses = spending.on_street(found.poses, self._still_to_place(found.poses))
        street = spending.street if self._budget is not None else None
        return replace(found, poses=self._spared(poses, len(found.poses), sealed, street))

    def _spared(self, poses: Poses, held: int, sealed: Sealed | None, street: Rows | None) -> Poses:
        if self._start is not None:
            return poses
        plan, offer, hardware = self._plan, self.offer, self._hardware

        def substitutes() -> RouteSubstitutes:
            # A share must hold on the measured journeys too.
            journeys = [JourneyRows.of(offer, measured=False)]
            journeys += [self._measured] if plan.coverage else []
            on_street = None if street is None else RowSubstitutes([street], hardware, poses)
            return RouteSubstitutes(offer, sealed, journeys, hardware, held, on_street)

        return sparing_homes(
            poses, hardware, substitutes, plan.cameras_per_site, self._brief.allowance
        )

    def _still_to_place(self, held: Poses) -> Poses | None:
        """List the earlier plan's cameras that are not among these."""
        if self._start is None:
            return None
        taken = set(map(tuple, held.as_matrix().tolist()))
        return self._start.only(
            [k for k, row in enumerate(self._start.as_matrix().tolist()) if tuple(row) not in taken]
        )

    def _figures(self, sealed: Sealed | None, unclosed: list[dict[str, Any]]) -> dict[str, Any]:
        plan = self._plan
        return {
            "modes": self._modes,
            "cordon": plan.cordon,
            "max_unseen_m": plan.pocket_m,
            "read": plan.read,
            "cost": round(self._cost(sealed) + self._hardware.given.cost, 6) if sealed else None,
            "unclosed": unclosed,
        }

    def _planned_apart(self, sealed: Sealed | None) -> dict[str, float | None] | None:
        if not (sealed and self._wiring) or sealed.apart is None or self._plan.wants_journeys:
            return None
        poses, hardware = self.sealer.poses(sealed.apart), self._hardware
        cost = hardware.cost(poses) + self._wiring.cables(poses).total_cost + hardware.given.cost
        return {"total_cost": round(cost, 6), "value": None}

    def _program(self, sealed: Sealed | None, spending: Spending | None) -> dict[str, Any]:
        """Gather the listed routes, each of which outweighs all the journeys after them."""
        routes = [sealed.search.routes] if sealed else []
        hardware, budget, share, journeys = self._hardware, None, None, None
        if spending is None:
            poses, problem = self.sealer.prices.problem(routes[0])
        else:
            together, coverage = Together(spending, self.sealer.prices), self._plan.coverage
            (poses, problem), budget, journeys = (
                together.problem(routes),
                self._budget,
                together.unmet,
            )
            share = together.share_for(problem, coverage) if coverage and budget is None else None
        targets = routes_and_journeys(routes[0] if routes else None, journeys, hardware)
        about = described(hardware, self.offer.poses.only(poses), targets)
        # The problem numbers only the sites that it uses.
        used = np.unique(self.sealer.prices.site[poses])
        sites = about["sites"]
        about["sites"] = Features(
            sites.geometry[used], {k: own[used] for k, own in sites.fields.items()}
        )
        most = np.inf if spending is None else hardware.cameras_left
        return program_of(problem, budget, share, most) | {"about": about}

    def _frontier(self, sealed: Sealed | None, spending: Spending | None) -> list[FrontierPoint]:
        if not self._plan.frontier or self._brief.allowance.is_spent():
            return []
        if sealed:
            return trace_widths(self.sealer, self.board, self._plan, sealed)
        return trace_journeys(spending) if spending and spending.planned.weight.any() else []


def _check_ground(watches: list[Watch], plan: RoutesPlan) -> None:
    if not any(len(watch.mesh.cells) for watch in watches):
        raise InputError(
            f"The area has no way on which to {watches[0].mode}. Check the plan's `modes`."
        )
    if not plan.cordon:
        return
    is_edge, is_inside = np.hstack([watch.cordon_ends for watch in watches])
    if not is_inside.any() and plan.cordon is True:
        raise InputError(
            f"cordon = true encloses the ways that are more than {INSIDE_M:g} m inside the area's "
            'edge, and there is none. Widen the area, or draw a zone and give cordon = "ZONE".'
        )
    if not is_inside.any():
        raise InputError(
            f"No way lies in the cordon's zone '{plan.cordon}'. Draw it over the ways to it."
        )
    if not is_edge.any():
        remedy = (
            "Mark the survey's gates."
            if watches[0].travel.is_surveyed
            else "Give an area that lies within the map."
        )
        raise InputError(
            f"No mapped way leads into the area, so a cordon has nothing to close. {remedy}"
        )

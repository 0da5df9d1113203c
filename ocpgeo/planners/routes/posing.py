"""A routes plan's problem, laid open: the routes that are known so far, and then the journeys."""

from dataclasses import replace
from typing import Any

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.recipe import RoutesPlan
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.cover import CoverProblem
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.places.required import meet_required
from ocpgeo.planners.posing import Posed, Statement, as_selected, candidates_of, sites_of
from ocpgeo.planners.routes.described import routes_and_journeys
from ocpgeo.planners.routes.model import RoutesPlanner
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.routes.prices import NONE
from ocpgeo.planners.search.layout import left_by_kept
from ocpgeo.planners.search.placement import Solution


class PosedRoutes(Posed):
    """The candidates stay the same, while each selection adds the routes that get past it."""

    def __init__(self, brief: Brief[RoutesPlan]) -> None:
        self._brief, self._finish = meet_required(brief, brief.plan.max_cameras)
        self._planner = planner = RoutesPlanner(self._brief, draws_routes=True)
        self._search = planner.fresh.search if planner.board.guarantees else None
        self._spending = planner.spending() if brief.plan.wants_journeys else None
        self._journeys, self._met = None, 0.0
        if self._spending:
            rows, hardware = self._spending.planned, self._brief.hardware
            is_met = rows.seen_by(hardware, hardware.given.cameras).seen
            self._journeys, self._met = rows.only(~is_met), float(rows.weight[is_met].sum())
        own = planner.fresh.choice if self._search else NONE
        self._poses = np.union1d(self._rows().undominated(), own)
        self._stated: Statement | None = None
        if self._search:
            self.note = (
                "The targets hold only the routes that have been found so far, so an answer may "
                "break a guarantee. Audit it: that adds the routes that get past it."
            )

    def _rows(self) -> PoseSets:
        parts = [self._search.routes] if self._search else []
        return PoseSets.joined(parts + ([] if self._journeys is None else [self._journeys.meeting]))

    @property
    def statement(self) -> Statement:
        if self._stated is None:
            self._stated = self._statement()
        return self._stated

    def _statement(self) -> Statement:
        plan, hardware, prices = self._brief.plan, self._brief.hardware, self._planner.sealer.prices
        routes = self._search.routes if self._search else None
        targets = routes_and_journeys(routes, self._journeys, hardware)
        kind, weight = targets.fields["kind"], targets.fields["weight"]
        matrix = self._rows().matrix(self._poses)
        shared = {
            "site": prices.site[self._poses],
            "site_cost": prices.site_cost,
            "site_cap": prices.room,
        }
        least = None
        if plan.coverage and not plan.is_rationed:
            least = min(plan.coverage - self._met, weight[np.unique(matrix.indices)].sum())
        return Statement(
            CoverProblem(matrix, cost=prices.cost[self._poses], weight=weight, **shared),
            sites_of(hardware),
            candidates_of(hardware, self._planner.offer.poses.only(self._poses)),
            targets,
            required=kind == "route",
            column_names=[f"camera_{k}" for k in range(len(self._poses))],
            row_names=[f"{each}_{row}" for row, each in enumerate(kind)],
            budget=left_by_kept(hardware, plan) if plan.budget is None else plan.budget,
            least_weight=least,
            most_cameras=hardware.cameras_left,
            paid=hardware.given.cost,
            met=self._met,
        )

    def settled_keys(self) -> dict[str, Any]:
        return {"max_unseen_m": self._brief.plan.pocket_m}

    def solved(self, brief: Brief[Any]) -> Solved:
        return self._finish(self._planner.for_goal_of(brief).solved())

    def selected(self, columns: Ints) -> Solved:
        choice, planner = self._poses[columns], self._planner
        if self._search and len(missed := self._search.list_missed(choice)):
            self._stated = None
            warn(
                f"The selection lets {counted(len(missed), 'route')} through at least. They are "
                "now among the targets, so call to_pulp again."
            )
        found = Solution(planner.offer.poses.only(choice), 0.0, False)
        solved = self._finish(planner.laid_out(found, None, self._spending, []))
        layout = replace(solved.layout, program=None)
        return replace(solved, layout=as_selected(layout, 1.0))

"""A sightline plan's problem, laid open."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.copies import changed
from ocpgeo.core.model.plans import Layout, price_of
from ocpgeo.core.recipe import SightlinePlan
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.phases import Worth
from ocpgeo.planners.places.required import meet_required
from ocpgeo.planners.posing import Posed, Statement, as_selected, candidates_of, sites_of
from ocpgeo.planners.search.effort import SAMPLES
from ocpgeo.planners.search.layout import left_by_kept
from ocpgeo.planners.sightlines.model import searched_for, street_problem


class PosedSightlines(Posed):
    """Its targets are every point if the matrix is then small, and else a budget's sample."""

    def __init__(self, brief: Brief[SightlinePlan]) -> None:
        self._brief, self._finish = meet_required(brief, brief.plan.max_cameras)
        placement = street_problem(self._brief, is_full=False)
        if (
            not brief.plan.sample_m
            and placement.rows.nonzeros(placement.hardware) <= SAMPLES.few_nonzeros
        ):
            placement = replace(placement, sample=placement.rows)
        self._placement, self._matrix = placement, placement.sampled
        _ = placement.reachable  # which every later solve shares
        if len(placement.sample) < len(placement.rows):
            self.note = (
                f"The targets are a sample of the plan's {len(placement.rows):,} points, so an "
                "answer that sees them all can leave small gaps. `sample_m` sets their spacing."
            )

    @cached_property
    def statement(self) -> Statement:
        plan, matrix, hardware = self._brief.plan, self._matrix, self._brief.hardware
        rows, left = matrix.rows, left_by_kept(hardware, plan)
        wanted = None if plan.is_full or plan.is_rationed else plan.coverage
        return Statement(
            matrix.problem,
            sites_of(hardware),
            candidates_of(hardware, matrix.candidates.poses),
            rows.described(hardware),
            required=np.full(len(rows), plan.is_full),
            column_names=[f"camera_{k}" for k in range(len(matrix.candidates.poses))],
            row_names=[f"target_{row}" for row in range(len(rows))],
            budget=left if plan.budget is None else plan.budget,
            least_weight=wanted and min(wanted * rows.weight.sum(), matrix.coverable_weight),
            most_cameras=hardware.cameras_left,
            paid=hardware.given.cost,
        )

    def settled_keys(self) -> dict[str, Any]:
        brief = self._brief
        return {"junction_weight": brief.plan.junction_weight_for(brief.district.idealised)}

    def solved(self, brief: Brief[Any]) -> Solved:
        own = self._brief.for_goal_of(brief)
        placement = changed(self._placement, hardware=own.hardware, allowance=own.allowance)
        return self._finish(searched_for(own, placement))

    def selected(self, columns: Ints) -> Solved:
        plan, hardware, rows = self._brief.plan, self._brief.hardware, self._placement.rows
        sites, cameras = hardware.build(self._matrix.candidates.poses.only(columns))
        seen, total = rows.seen_by(hardware, cameras), float(rows.weight.sum())
        weight, cost = (
            float(rows.weight[seen.site_count > rows.backup].sum()),
            price_of(sites, cameras),
        )
        layout = Layout(
            plan.model, sites, cameras, "feasible", cost, cost, seen_share=weight / total
        )
        if plan.is_rationed:
            layout = replace(layout, objective="seen", value=weight)
        solved = self._finish(Solved(layout, hardware.rules, Worth.of(seen, rows.weight)))
        return replace(solved, layout=as_selected(solved.layout, total))

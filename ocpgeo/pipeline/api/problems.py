"""A plan's problem in memory: its candidates, its matrix, its PuLP model, and any answer to it."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.copies import changed
from ocpgeo.core.errors import InputError
from ocpgeo.core.model.plans import Features
from ocpgeo.core.recipe import SearchedPlan
from ocpgeo.core.recipe.whole import validate_section
from ocpgeo.core.registry import MODELS, model_named
from ocpgeo.core.runtime.memory import collecting_rarely
from ocpgeo.core.runtime.notices import collect_warnings, counted, listed, warn
from ocpgeo.core.unique import numbered
from ocpgeo.pipeline.api.plans import Plan
from ocpgeo.pipeline.api.unsaved import Unsaved
from ocpgeo.pipeline.locks import alone_in
from ocpgeo.pipeline.planning import plan_job, plan_stage, storing_in
from ocpgeo.pipeline.recipes import NamedRecipe
from ocpgeo.pipeline.results import draft_of
from ocpgeo.pipeline.run import RunOptions, execution_of, stages_of
from ocpgeo.pipeline.stages import Stage, fingerprint
from ocpgeo.pipeline.warm_up import finish_compiling
from ocpgeo.pipeline.workers import Pool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pulp import LpProblem, LpVariable
    from scipy.sparse import csc_array

    from ocpgeo.planners.brief import Brief, Solved
    from ocpgeo.planners.posing import Posed


class Problem:
    """The choice that one plan makes, laid open. `ocpgeo.problem` makes it.

    Its frames are in longitude and latitude, and are numbered from 0 as the matrix is.
    """

    def __init__(self, named: NamedRecipe, options: RunOptions) -> None:
        (self._name,), self._named = options.only, named
        execution = execution_of(named, options, Pool())
        plan = named.recipe.plans[self._name]
        if (poser := model_named(plan.model).poser) is None:
            able = listed([name for name in MODELS if model_named(name).poser])
            raise InputError(
                f"'{self._name}' is a {plan.model} plan. A problem can be made of these: {able}."
            )
        self._folder, cache_folder = execution.results_folder, execution.cache_folder
        with collecting_rarely(), collect_warnings(), alone_in(cache_folder):
            self._travel = travel = stages_of(named, options, cache_folder, {})[self._name]

            def pose() -> "tuple[Brief[Any], Posed]":
                from ocpgeo.core.runtime.workers import in_turn
                from ocpgeo.planners.dispatch import brief_for

                meshes = travel.meshes_for(self._name).copy
                district, _, inputs = plan_job(
                    self._name, named, travel, meshes, self._folder / self._name
                )
                district = replace(district, stored=storing_in(cache_folder, travel.base))
                finish_compiling()
                brief = brief_for(district, plan, inputs, in_turn)
                return brief, resolve_name(poser)(brief)

            usual = plan_stage(self._name, plan, named, travel, execution)
            self._posing = Stage(
                name="problem", compute=pose, own_sources=usual.own_sources, needs=usual.needs
            )
            self._brief, self._posed = self._posing.value

    def _frame(self, features: Features) -> "GeoDataFrame":
        import geopandas

        frame = self._brief.district.area.frame
        geometry = geopandas.GeoSeries(features.geometry, crs=frame.crs).to_crs(4326)
        return geopandas.GeoDataFrame(features.fields, geometry=geometry)

    @cached_property
    def sites(self) -> "GeoDataFrame":
        """The places on which candidates stand. Each `cost` is paid once, if it is used."""
        stated = self._posed.statement
        used = np.unique(stated.problem.site[: len(stated.column_names)])
        return self._frame(stated.sites).iloc[used].reset_index(drop=True)

    @cached_property
    def candidates(self) -> "GeoDataFrame":
        """The cameras to choose from, each with its `site_id` and `cost`; or the junctions."""
        return self._frame(self._posed.statement.candidates)

    @property
    def targets(self) -> "GeoDataFrame":
        """What is to be seen, each with its `weight`, and the `demand` for sites that is left."""
        from ocpgeo.core.patterns import by_site

        stated = self._posed.statement
        problem, count = stated.problem, len(stated.column_names)
        given = by_site(problem.matrix[:, count:], problem.site[count:], len(problem.site_cost))
        demand = (problem.demand - np.bincount(given.indices, minlength=problem.rows)).clip(0)
        return self._frame(stated.targets).assign(demand=demand)

    @property
    def matrix(self) -> "csc_array":
        """Targets by candidates: 1 where the candidate can be counted on to see the target."""
        stated = self._posed.statement
        return stated.problem.matrix[:, : len(stated.column_names)].astype(np.int32)

    def to_pulp(self) -> "tuple[LpProblem, list[LpVariable]]":
        """Build a new PuLP model of the plan's own goal, and list each candidate's variable."""
        from ocpgeo.cover.mip.readable import Limits, Names, readable_program

        stated = self._posed.statement
        if self._posed.note:
            warn(self._posed.note)
        if self._brief.district.cable_map is not None:
            warn("The model leaves out the cable, which is routed when an answer is audited.")
        listed_names = stated.column_names, stated.sites.fields["site_id"], stated.row_names
        names = Names(_plain([self._name])[0], *map(_plain, listed_names))
        goal = stated.budget, stated.least_weight, stated.most_cameras, stated.paid, stated.met
        with collecting_rarely():
            return readable_program(stated.problem, names, Limits(stated.required, *goal))

    def audit(self, selected: Iterable[int]) -> Plan:
        """Make a plan, in memory, of the candidates with these numbers and the given cameras."""
        columns = _numbers(selected, len(self._posed.statement.column_names))
        return self._plan(
            f"selected-{fingerprint(columns.tolist())[:6]}",
            {"title": None},
            lambda _: self._posed.selected(columns),
        )

    def solve(
        self,
        *,
        budget: float | None = None,
        coverage: float | None = None,
        max_cameras: int | None = None,
    ) -> Plan:
        """Plan in memory for this goal, or with none for the plan's own, on the same targets."""
        asked = {"budget": budget, "coverage": coverage, "max_cameras": max_cameras}
        if not (given := {key: value for key, value in asked.items() if value is not None}):
            return self._plan("solved", {}, self._posed.solved)
        if not isinstance(self._brief.plan, SearchedPlan):
            raise InputError(
                f"A {self._brief.plan.model} plan has no {next(iter(given))}. Call solve() with "
                "none, or add the limit to the model from to_pulp()."
            )
        checked = validate_section(SearchedPlan, {"model": "", **given}, "solve")
        keys = self._posed.settled_keys() | {"title": None, "frontier": 0}
        if given.keys() & {"budget", "coverage"}:  # either takes the place of both
            keys |= {"budget": None, "coverage": None}
        keys |= {key: getattr(checked, key) for key in given}
        name = "-".join(f"{key}-{keys[key]:.12g}" for key in given).replace(".", "_")
        return self._plan(name, keys, self._posed.solved)

    def _plan(
        self, suffix: str, keys: dict[str, Any], solver: "Callable[[Brief[Any]], Solved]"
    ) -> Plan:
        from ocpgeo.planners.allowance import Allowance
        from ocpgeo.planners.dispatch import finished

        plan, recipe = self._brief.plan.model_copy(update=keys), self._named.recipe
        brief = changed(self._brief, plan=plan, allowance=Allowance.starting_now(recipe.solver))
        named = replace(self._named, recipe=recipe.model_copy(update={"plans": {self._name: plan}}))
        stage = Stage(
            name=self._name, compute=partial(finished, brief, solver), needs=[self._posing]
        )
        with collecting_rarely(), collect_warnings():
            draft = draft_of(named, stage, self._travel)
        return Plan(Unsaved(draft.renamed(f"{self._name[:40]}-{suffix}"), self._folder))

    def __repr__(self) -> str:
        stated = self._posed.statement
        sizes = (
            counted(len(stated.row_names), "target"),
            counted(len(stated.column_names), "candidate"),
        )
        return (
            f"<Problem '{self._name}': {' by '.join(sizes)}. {self._posed.note}".strip(". ") + ">"
        )


def _plain(names: Iterable[str]) -> list[str]:
    """Keep to the letters that every solver takes, and the names apart."""
    plain = numbered(re.sub(r"[^A-Za-z0-9]+", "_", name)[:60] for name in names)
    return [name.replace("-", "__") for name in plain]


def _numbers(selected: Any, count: int) -> Ints:
    """Read a selection: candidates' numbers, a flag for each candidate, or rows of their frame."""
    is_listed = isinstance(selected, Iterable) and not isinstance(selected, Mapping)
    given = np.array(
        list(selected.index if hasattr(selected, "columns") else selected) if is_listed else [None]
    )
    if given.dtype == bool and given.shape == (count,):
        return np.flatnonzero(given)
    is_known = (
        given.ndim == 1 and given.dtype.kind in "iu" and ((given >= 0) & (given < count)).all()
    )
    if given.size and not is_known:
        raise InputError(
            f"Give the candidates' numbers, from 0 to {count - 1:,}. From PuLP, those are "
            "[k for k, x in enumerate(chosen) if (x.value() or 0) > 0.5]."
        )
    if len(given) == count > 2 and given.max() <= 1:
        raise InputError(
            "That is a 0 or a 1 for each candidate. Give the numbers of those with a 1."
        )
    return np.unique(given.astype(np.int64))

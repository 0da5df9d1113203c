"""A junction plan's problem, laid open: the candidates are junctions, and the targets streets."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.arrays import Ints, shapes
from ocpgeo.core.model.plans import Features
from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.cover import Cover
from ocpgeo.planners.brief import Brief, Solved
from ocpgeo.planners.junctions.model import best_sites, siting_for, with_cameras
from ocpgeo.planners.posing import Posed, Statement, as_selected


class PosedJunctions(Posed):
    def __init__(self, brief: Brief[JunctionPlan]) -> None:
        self._siting = siting_for(brief)

    @cached_property
    def statement(self) -> Statement:
        siting, network = self._siting, self._siting.brief.district.network
        junctions, streets, rules = network.junctions, network.streets, siting.rules
        places, ids = shapes(shapely.points(junctions.xy)), np.array(junctions.ids, dtype=str)
        named = {
            "site_id": ids,
            "junction_id": ids,
            "name": junctions.names,
            "gate": junctions.gate,
        }
        fixed = {"required": rules.required, "forbidden": rules.forbidden}
        own, ends = siting.streets, ids[streets.ends[siting.streets]]
        street_ids = np.array(streets.ids, dtype=str)[own]
        targets = {"kind": np.full(len(own), "street"), "street_id": street_ids}
        targets |= {"u": ends[:, 0], "v": ends[:, 1], "weight": np.ones(len(own))}
        return Statement(
            siting.problem,
            Features(places, named | {"cost": np.zeros(len(ids))}),
            Features(places, named | {"cost": rules.cost} | fixed),
            Features(streets.lines[own], targets),
            required=np.ones(len(own), dtype=bool),
            column_names=[f"x_{name}" for name in ids],
            row_names=[f"street_{name}" for name in street_ids],
        )

    def solved(self, brief: Brief[Any]) -> Solved:
        return best_sites(replace(self._siting, brief=brief))

    def selected(self, columns: Ints) -> Solved:
        siting, problem = self._siting, self.statement.problem
        network = siting.brief.district.network
        is_watched = np.isin(np.arange(problem.rows), problem.matrix[:, columns].indices)
        left = siting.streets[~is_watched]
        if len(left):
            names = listed([network.streets.label(street) for street in left], 6)
            warn(f"No selected junction watches {counted(len(left), 'street')}: {names}.")
        cost = float(problem.cost[columns].sum())
        cover = Cover(columns, cost, float(is_watched.sum()), 0.0, "feasible", np.empty(0, int))
        solved = with_cameras(replace(siting, streets=siting.streets[is_watched]), cover, {})
        figures = solved.layout.figures
        figures["unwatched"] += [network.streets.ids[street] for street in left]
        return replace(solved, layout=as_selected(solved.layout))

"""Stage 1: the cheapest set of junctions that touches every street.

minimise    sum of c[j] x[j]
subject to  x[u] + x[v] >= 1 for each street (u, v) still unwatched; x binary

An end that privacy bars from watching a street is left out of that street's sum.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.errors import InputError
from ocpgeo.core.model.network import Network
from ocpgeo.core.recipe import JunctionPlan, Place
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.cover import Cover, CoverProblem, cheapest_cover, equal_covers, fewest_columns
from ocpgeo.planners.allowance import Allowance

PLACE_SNAP_M = 30.0


@dataclass(frozen=True)
class Rules:
    """What a plan asks of each junction, and in `watch_from` and `barred` of each street."""

    cost: Floats
    required: Flags
    forbidden: Flags
    watch_from: dict[int, int]
    barred: Flags  # (streets, 2): the ends that may not watch it


def find_junction(network: Network, place: Place, key: str) -> int:
    junctions = network.junctions
    if isinstance(place, str):
        if place not in junctions.index:
            raise InputError(
                f"{key}: there is no junction '{place}'. Use an id from junctions.geojson, "
                "or a position: [longitude, latitude]."
            )
        return junctions.index[place]
    away_m = np.hypot(*(junctions.xy - network.frame.to_metres(np.array([place]))).T)
    if not away_m.min() <= PLACE_SNAP_M:
        raise InputError(
            f"{key}: no junction is within {PLACE_SNAP_M:.0f} m of {list(place)}; the nearest is "
            f"{away_m.min():,.0f} m away. Check the position, longitude first."
        )
    return int(away_m.argmin())


def read_rules(
    network: Network, plan: JunctionPlan, has_mount: Flags, forbidden: Flags, barred: Flags
) -> Rules:
    junctions = network.junctions
    cost = np.where(junctions.gate, plan.gate_cost, plan.junction_cost).astype(float)
    cost[has_mount] *= plan.existing_mount_share
    for given in plan.costs:
        cost[find_junction(network, given.at, "costs")] = given.cost
    watch_from = {
        _street(network, name): find_junction(network, end, "watch_from")
        for name, end in plan.watch_from.items()
    }
    for street, junction in watch_from.items():
        if junction not in network.streets.ends[street]:
            ends = " and ".join(junctions.ids[end] for end in network.streets.ends[street])
            raise InputError(
                f"watch_from: street {network.streets.ids[street]} runs between {ends}. "
                "Name one of them."
            )

    required = junctions.gate & (plan.gates == "require")
    required[
        [*(find_junction(network, p, "require") for p in plan.require), *watch_from.values()]
    ] = True
    if clash := [junctions.ids[j] for j in np.flatnonzero(required & forbidden)]:
        raise InputError(
            f"These junctions are required (by require, watch_from or gates) and also forbidden "
            f"(by forbid or a no-mount zone): {listed(clash)}. Drop one of the two rules."
        )
    return Rules(cost, required, forbidden, watch_from, barred)


def _street(network: Network, name: str) -> int:
    if name not in network.streets.index:
        raise InputError(
            f"watch_from: there is no street '{name}'. Use an id from streets.geojson."
        )
    return network.streets.index[name]


def vertex_cover(network: Network, rules: Rules, streets: Ints) -> CoverProblem:
    """Pose the cover of these streets by junctions."""
    ends = network.streets.ends[streets]
    if len(stranded := streets[rules.forbidden[ends].all(axis=1)]):
        raise InputError(
            f"{counted(len(stranded), 'street')} cannot be watched, since a camera is forbidden at "
            f"both ends: {listed([network.streets.label(s) for s in stranded], 30)}. "
            "Allow one end of each."
        )
    row, end = np.nonzero(~rules.barred[streets])
    touches = (np.ones(len(row), dtype=bool), (row, ends[row, end]))
    matrix = sparse.csc_array(touches, shape=(len(streets), len(rules.cost)))
    return CoverProblem(matrix, cost=rules.cost, forced=rules.required, forbidden=rules.forbidden)


def choose_sites(
    network: Network, problem: CoverProblem, alternatives: int, allowance: Allowance
) -> tuple[Cover, dict[str, Any]]:
    """The cheapest cover with the fewest sites, and the list of its equals."""
    cover = cheapest_cover(problem, allowance.options(time_share=0.6))
    if not allowance.is_interrupted:
        cover = fewest_columns(problem, cover, allowance.options(time_share=0.5))
    if not alternatives or allowance.is_interrupted:
        return cover, {}
    equals, complete = equal_covers(problem, cover, alternatives, allowance.options(time_share=1))
    if cover.status != "optimal":
        warn("The alternatives cost the same as the plan, which is not proven to be the cheapest.")
    ids = network.junctions.ids
    return cover, {
        "alternatives": [[ids[j] for j in sites] for sites in equals],
        "alternatives_complete": complete,
    }

"""A venue's answer, with the greedy and art-gallery answers beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.bounds import checked_lower_bound
from ocpgeo.core.recipe import VenueKeys
from ocpgeo.core.runtime.notices import warn
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.venue import art_gallery
from ocpgeo.planners.venue.bearings import fanned_guards
from ocpgeo.planners.venue.floor import Floor, Guard
from ocpgeo.planners.venue.partial import AreaProblem, Partial
from ocpgeo.planners.venue.whole import EFFORT, fewest_anywhere, fewest_guards, greedy_guards

MOST_FRONTIER_POINTS = 20


@dataclass(frozen=True)
class VenueAnswer:
    floor: Floor
    guards: list[Guard]
    seen_fraction: float
    bound: float  # on the number of cameras; with a budget, on the share seen
    proven: bool
    frontier: list[Partial]
    rivals: dict[str, Any]
    cost_bound: int | None = None  # with a budget: no fewer cameras see as much

    @property
    def figures(self) -> dict[str, Any]:
        floor = self.floor
        return {
            "seen_fraction": self.seen_fraction,
            "area_m2": round(floor.shape.area, 2),
            "unreachable_m2": round(max(floor.shape.area - floor.reachable.area, 0.0), 2),
            "corners": len(floor.walls),
            "candidate_sites": len(floor.sites),
        } | self.rivals


def plan_venue(polygon: shapely.Geometry, keys: VenueKeys, allowance: Allowance) -> VenueAnswer:
    floor = Floor(polygon, keys)
    if keys.method == "art-gallery" and (not art_gallery.applies_to(floor) or keys.budget):
        raise InputError(
            "The art-gallery construction is for one polygon without holes, seen whole by "
            "all-round cameras of unlimited range. Use the exact method."
        )
    fanned = fanned_guards(floor)
    greedy = greedy_guards(floor, fanned)
    known = {"greedy": greedy}
    if art_gallery.applies_to(floor):
        known["art-gallery"] = art_gallery.art_gallery_guards(floor)
    whole, fewest = fewest_guards(floor, fanned, min(known.values(), key=len), allowance)
    on_candidates = fewest
    if keys.mounts != "corners":
        fewest = round(checked_lower_bound(fewest_anywhere(floor), len(whole)))
    most = floor.seen_fraction(whole)
    if most < 1:
        warn(
            f"{1 - most:.2%} of the floor is out of range of every allowed site. "
            "Allow more mounts, or a longer range."
        )

    areas = AreaProblem(floor, fanned)

    def best_of(count: int, effort: float = 1.0) -> Partial:
        if count >= len(whole):
            return Partial(whole, most, most if keys.mounts == "corners" else 1.0)
        return areas.best(count, [greedy[:count]], allowance.options(effort))

    known["greedy"] = greedy[: keys.budget]
    rivals: dict[str, Any] = {
        name.replace("-", "_"): {"cameras": len(own), "seen_fraction": floor.seen_fraction(own)}
        for name, own in known.items()
    }
    rivals["fewest_on_candidates"] = on_candidates
    counts = np.unique(np.linspace(1, len(whole), MOST_FRONTIER_POINTS).round()).astype(int)
    frontier = (
        [best_of(count, EFFORT.frontier_point) for count in counts.tolist()]
        if keys.frontier
        else []
    )
    if keys.budget is None:
        guards = known.get(keys.method, whole)
        seen = floor.seen_fraction(guards)
        return VenueAnswer(floor, guards, seen, fewest, len(guards) <= fewest, frontier, rivals)
    part = best_of(keys.budget)
    if keys.method == "greedy":
        part = Partial(known["greedy"], rivals["greedy"]["seen_fraction"], part.bound)
    # Short of the whole floor, one more camera always adds something, so the best needs them all.
    needed = fewest if part.seen_fraction >= most else len(part.guards) if part.proven else None
    proven = part.proven and needed is not None and len(part.guards) <= needed
    return VenueAnswer(
        floor, part.guards, part.seen_fraction, part.bound, proven, frontier, rivals, needed
    )

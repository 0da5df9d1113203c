"""Stage 2: exactly one camera for each street, at one of its chosen ends."""

from dataclasses import dataclass

import numpy as np

from ocpgeo.core.arrays import Flags, Ints
from ocpgeo.core.model.network import StreetEnd
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.planners.district import District
from ocpgeo.planners.junctions.aiming import aimed_cameras
from ocpgeo.planners.junctions.privacy import best_for_street
from ocpgeo.planners.junctions.siting import Rules
from ocpgeo.planners.junctions.watching import Watching
from ocpgeo.planners.mounts.table import Mounts

_CLEARLY_MORE_M = 2.0
_BLIND_M = 0.5  # a camera that sees less of its street sees none of its points


@dataclass(frozen=True)
class Assignment:
    junction: int
    camera: Camera  # without its ids
    decided_by: str
    free_choice: bool


def assign_streets(
    district: District,
    plan: JunctionPlan,
    rules: Rules,
    watching: Watching,
    mounts: Mounts,
    is_site: Flags,
    streets: Ints,
    turned: dict[StreetEnd, Camera],
) -> dict[int, Assignment]:
    network = district.network
    ends, gate = network.streets.ends, network.junctions.gate
    may_watch = is_site[ends] & ~rules.barred
    options = [(s, end) for s in streets.tolist() for end in (0, 1) if may_watch[s, end]]
    standing = mounts.only(np.array([ends[option] for option in options], dtype=int))
    cameras = (
        dict(zip(options, aimed_cameras(district, plan, standing, options), strict=True)) | turned
    )
    seen_m = dict(zip(options, _street_seen_m(district, options, cameras), strict=True))
    if not district.idealised:
        blind = [option for option in options if seen_m[option] < _BLIND_M]
        cameras |= _turned_to_see(district, plan, mounts, blind, cameras)
        seen_m |= zip(blind, _street_seen_m(district, blind, cameras), strict=True)

    assigned, blind_streets = {}, []
    for street in streets.tolist():
        at: list[int] = ends[street].tolist()
        left = [end for end in (0, 1) if may_watch[street, end]]
        free_choice = len(left) == 2 and at[0] != at[1] and gate[at[0]] == gate[at[1]]
        in_use = {watch.junction for watch in watching.of_street.get(street, ())}
        reason = "privacy" if is_site[at].all() else "only site"
        for rule in ("user", "sees any", "gate", "installed", "sees more", "fixed rule"):
            if len(left) == 1:
                break
            if rule == "user":
                score = [junction == rules.watch_from.get(street) for junction in at]
            elif rule == "sees any":
                score = [district.idealised or seen_m[street, end] >= _BLIND_M for end in left]
            elif rule == "gate":
                score = gate[at].tolist()
            elif rule == "installed":
                score = [junction in in_use for junction in at]
            elif rule == "sees more":
                score = [
                    seen_m[street, end] > seen_m[street, 1 - end] + _CLEARLY_MORE_M for end in left
                ]
            else:
                first = min(left, key=lambda end: (not rules.required[at[end]], at[end]))
                score = [end == first for end in left]
            left, reason = [end for end in left if score[end] == max(score)], rule
        reason, end = "sees more" if reason == "sees any" else reason, left[0]
        assigned[street] = Assignment(at[end], cameras[street, end], reason, bool(free_choice))
        if seen_m[street, end] < _BLIND_M:
            blind_streets.append(street)
    if blind_streets:
        warn(
            f"The camera bought for each of {counted(len(blind_streets), 'street')} sees none of "
            f"it: {listed([network.streets.label(s) for s in blind_streets], 6)}. Name the other "
            "end in `watch_from`, or make a sightlines plan."
        )
    return assigned


def _turned_to_see(
    district: District,
    plan: JunctionPlan,
    mounts: Mounts,
    blind: list[StreetEnd],
    cameras: dict[StreetEnd, Camera],
) -> dict[StreetEnd, Camera]:
    """Give each camera that sees none of its street the pose that shows the most, if any does."""
    if not blind:
        return {}
    at = mounts.only([district.network.streets.ends[end] for end in blind])
    rules = at.pose_rules(district, [district.lens(plan.camera)], plan)
    return {
        end: best_for_street(cameras[end], district, rules, site, end[0]) or cameras[end]
        for site, end in enumerate(blind)
    }


def _street_seen_m(
    district: District, options: list[StreetEnd], cameras: dict[StreetEnd, Camera]
) -> list[float]:
    targets, viewer = district.audit_targets, district.viewer
    seen = viewer.seen(viewer.eyes([cameras[option] for option in options]), targets)
    return [
        float(targets.street_m[which[targets.street[which] == street]].sum())
        for (street, _), which in zip(options, seen, strict=True)
    ]

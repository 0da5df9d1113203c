"""What would be lost without each camera, and without each site."""

from typing import Any

import numpy as np
from scipy import sparse

from ocpgeo.core.arrays import Floats, Ints
from ocpgeo.core.model.audit import Losses, WidthAudit
from ocpgeo.core.model.plans import Camera
from ocpgeo.planners.district import District
from ocpgeo.planners.phases import Worth
from ocpgeo.planners.travel.audit import TravelAuditor
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.targets.points import Targets


def shares_lost(worth: Worth, cameras: list[Camera]) -> Floats:
    """Work out the share of a model's measure that goes with each camera, and then each site."""
    entries, found = worth.matrix.tocoo(), []
    for group in (np.arange(len(cameras)), Sightings(cameras, worth.matrix).site):
        order = np.lexsort((-entries.data, entries.row))
        row, own, value = entries.row[order], group[entries.col[order]], entries.data[order]
        is_best = np.diff(row, prepend=-1) > 0
        best = np.cumsum(is_best) - 1
        next_best, is_other = np.zeros(is_best.sum()), own != own[is_best][best]
        np.maximum.at(next_best, best[is_other], value[is_other])
        found.append(
            np.bincount(own[is_best], value[is_best] - next_best, group.max(initial=-1) + 1)
        )
    return np.concatenate(found) / (worth.total or 1)


def audit_losses(
    district: District,
    sightings: Sightings,
    width: WidthAudit | None,
    share: Floats | None,
    travel: tuple[TravelAuditor, dict[str, Any]] | None,
    is_night: bool,
) -> Losses:
    """`sightings` are of the centre lines, and `travel` has the guarantees that were asked."""
    centre, cameras, alone = district.audit_targets, sightings.cameras, sightings.needed()
    none = np.zeros(alone.shape[1])
    night_m, street = none, _main_street(alone, centre)
    if is_night:
        in_the_dark = Sightings.of(district.viewer, [c.at_night() for c in cameras], centre)
        night_m = in_the_dark.needed().T @ centre.street_m
    of_camera = _main_street(sightings.matrix, centre)
    of_site = np.full(len(none) - len(cameras), -1)
    of_site[sightings.site[of_camera >= 0]] = of_camera[of_camera >= 0]
    sure_m2 = np.nan_to_num(width.camera_only_m2) if width else none[: len(cameras)]
    ways_in, pocket_m = travel[0].losses(cameras, travel[1]) if travel else (none.astype(int), none)
    return Losses(
        street_m=alone.T @ centre.street_m,
        street=np.where(street >= 0, street, np.append(of_camera, of_site)),
        night_m=night_m,
        second_view_m=sightings.needed(backup=True).T @ centre.street_m,
        sure_m2=np.append(sure_m2, np.bincount(sightings.site, sure_m2)),
        share=none if share is None else share,
        ways_in=ways_in,
        pocket_m=pocket_m,
    )


def _main_street(seen: sparse.csc_array, centre: Targets) -> Ints:
    """Find the street that has the most of each column's points, or -1."""
    points = np.flatnonzero((centre.street >= 0) & (centre.street_m > 0))
    entries = centre.street_m[points], (centre.street[points] + 1, points)
    by_street = sparse.csr_array(entries, shape=(centre.street.max(initial=0) + 2, seen.shape[0]))
    metres = sparse.coo_array(by_street @ seen)
    street, least_first = np.full(seen.shape[1], -1), np.argsort(metres.data, kind="stable")
    street[metres.col[least_first]] = metres.row[least_first] - 1
    return street

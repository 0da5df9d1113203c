"""Standing each junction's pole at the corner that shows its streets best."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.planners.district import District
from ocpgeo.planners.junctions.aiming import aimed_cameras
from ocpgeo.planners.junctions.privacy import kept_private
from ocpgeo.planners.mounts.brackets import with_lower_brackets
from ocpgeo.planners.mounts.kerbside import Kerbside, Spots
from ocpgeo.planners.mounts.table import Mounts, in_no_mount_zone
from ocpgeo.sight.targets.points import Targets, thinned

LAMP_REACH_M = 12.0  # a mapped pole this near to a junction is one of its corners
# A corner is as good as another that shows this much more street, per metre that it is nearer to
# the junction; and a pole that stands already is as good as one that shows this much more.
_NEARNESS_WORTH, _STANDING_WORTH_M = 0.5, 3.0
_LOWERING_COST_M = 3.0  # a low camera is easier to reach and to block, so it must show this more
_SAMPLE_M = 2


@dataclass(frozen=True)
class Corners:
    district: District
    roadway: Roadway
    plan: JunctionPlan

    @cached_property
    def _kerbside(self) -> Kerbside:
        return Kerbside(self.district, self.roadway, self.plan.setback_m, self.plan.height_m)

    @cached_property
    def _targets(self) -> Targets:
        return thinned(self.district.audit_targets, _SAMPLE_M)

    @cached_property
    def offered(self) -> Mounts:
        """Every corner of every junction, and its lower bracket, in order of their junctions."""
        district, every = self.district, np.arange(len(self.district.network.junctions.ids))
        mounts = self._usable(self._kerbside.at_corners(every))
        cornerless = np.setdiff1d(every, mounts.junction)
        further = self._usable(self._kerbside.anywhere_near(cornerless))
        if len(left := np.setdiff1d(cornerless, further.junction)):
            relaxed = Kerbside(
                district, self.roadway, self.plan.setback_m, self.plan.height_m, over_roads=True
            )
            further = Mounts.joined([further, self._usable(relaxed.anywhere_near(left))])
        lamps = self._lamps()
        lamps = lamps.only(~in_no_mount_zone(district, lamps.xy))
        mounts = Mounts.joined([mounts, further, lamps])
        mounts = mounts.only(np.argsort(mounts.junction, kind="stable"))
        may_lower = np.ones(len(mounts), dtype=bool)
        return with_lower_brackets(district, mounts, may_lower, self.plan.min_height_m)

    def _usable(self, spots: Spots) -> Mounts:
        mounts = replace(
            Mounts.on_spots(spots, "junction", self.plan.height_m), junction=spots.asked
        )
        return mounts.only(~in_no_mount_zone(self.district, mounts.xy))

    def _lamps(self) -> Mounts:
        district, junctions = self.district, self.district.network.junctions
        xy = district.scene.frame.as_written(
            district.poles[~(district.poles[:, 2] < self.plan.height_m), :2]
        )
        away_m, junction = KDTree(junctions.xy).query(xy)
        near = np.flatnonzero(away_m <= LAMP_REACH_M)
        near = near[self._kerbside.on_deck(xy[near]) == junctions.on_bridge[junction[near]]]
        near = near[
            ~self._kerbside.on_carriageway(xy[near])
            & ~district.viewer.bars_a_pole(xy[near], self.plan.height_m, 0.2)
        ]
        lamps = Mounts.of(
            "pole", xy[near], 0, self.plan.height_m, junctions.on_bridge[junction[near]]
        )
        return replace(lamps, junction=junction[near])

    def at_best(self, mounts: Mounts, moving: Flags, worth: Floats) -> Mounts:
        """Move the mounts of the `moving` junctions, each to its best corner if it has any.

        `mounts` has one for each junction. `worth` says, for each end of each street, how much it
        counts that the street is seen from there.
        """
        if not moving.any():
            return mounts
        corners = self.offered.only(moving[self.offered.junction])
        away_m = np.hypot(*(corners.xy - self.district.network.junctions.xy[corners.junction]).T)
        score = self._shown_m(corners, worth) - _NEARNESS_WORTH * away_m
        score += _STANDING_WORTH_M * (corners.kind == "pole")
        score -= _LOWERING_COST_M * (corners.height_m < self.plan.height_m)
        order = np.lexsort((-score.round(6), corners.junction))
        junction, first = np.unique(corners.junction[order], return_index=True)
        row = np.arange(len(mounts))
        row[junction] = len(mounts) + order[first]
        return Mounts.joined([mounts, corners]).only(row)

    def _shown_m(self, corners: Mounts, worth: Floats) -> Floats:
        """Add up the street that each corner's cameras would be sure to see."""
        district, plan, network = self.district, self.plan, self.district.network
        pairs = [
            (corner, end)
            for corner, junction in enumerate(corners.junction.tolist())
            for end in network.leaving(junction)
            if worth[end]
        ]
        corner: Ints = np.array([number for number, _ in pairs], dtype=int)
        leaving = [end for _, end in pairs]
        rules = corners.pose_rules(district, [district.lens(plan.camera)], plan)
        aimed = aimed_cameras(district, plan, corners.only(corner), leaving)
        cameras = kept_private(aimed, corner, leaving, district, rules)
        usable = [
            (at, end, one) for at, end, one in zip(corner, leaving, cameras, strict=True) if one
        ]

        targets, viewer = self._targets, district.viewer
        eyes = viewer.eyes([one for *_, one in usable])
        seen = viewer.seen(eyes, targets, rules.tolerance_deg, avoids_closed_land=True)
        shown_m = np.zeros(len(corners))
        for (at, end, _), which in zip(usable, seen, strict=True):
            shown_m[at] += (
                worth[end] * targets.street_m[which[targets.street[which] == end[0]]].sum()
            )
        return shown_m

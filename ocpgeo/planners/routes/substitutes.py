"""The cameras that could stand in for one of a routes plan's: the guarantees and journeys stay."""

from collections.abc import Sequence

import numpy as np

from ocpgeo.core.arrays import Ints
from ocpgeo.core.model.poses import Poses
from ocpgeo.planners.hardware import Hardware
from ocpgeo.planners.routes.guarantees import Sealed
from ocpgeo.planners.routes.journeys import JourneyRows
from ocpgeo.planners.routes.offer import Offer
from ocpgeo.planners.routes.pose_sets import PoseSets
from ocpgeo.planners.search.substitutes import RowSubstitutes


class RouteSubstitutes:
    """The first `held` cameras are for the guarantees and journeys, and any others for `street`."""

    def __init__(
        self,
        offer: Offer,
        sealed: Sealed | None,
        journeys: Sequence[JourneyRows],
        hardware: Hardware,
        held: int,
        street: RowSubstitutes | None,
    ) -> None:
        given = hardware.given.cameras
        kinds = [rows.meeting.only(~rows.seen_by(hardware, given).seen) for rows in journeys]
        self._rows = PoseSets.joined([*kinds, *([sealed.search.routes] if sealed else [])])
        self._offer, self._sealed, self._held, self._street = offer, sealed, held, street

    def _numbers(self, poses: Poses) -> Ints:
        return self._offer.numbers_of(poses.only(slice(self._held)))

    def offered(self, poses: Poses, k: int, sites: Ints) -> Poses:
        offer, street = self._offer, self._street
        if street and k >= self._held:
            return street.offered(poses, k, sites)
        own = offer.numbers_of(poses.only([k]))
        duty = self._rows.only(self._rows.has_any(own))
        duty = duty.only(~duty.has_any(np.setdiff1d(self._numbers(poses), own)))
        near = np.flatnonzero(np.isin(offer.poses.site, sites))
        is_whole = np.diff(duty.matrix(near).indptr) == len(duty)
        trials = offer.poses.only(near[is_whole & (len(duty) > 0)])
        return street.fit(trials, poses, k) if street else trials

    def takes(self, poses: Poses, k: int) -> bool:
        """Test the guarantees, since the listed routes are only some of all that break them."""
        if self._sealed and k < self._held:
            board = self._sealed.search.board
            if not board.holds(board.shutting.has_any(self._numbers(poses))):
                return False
        return self._street is None or self._street.takes(poses, k)

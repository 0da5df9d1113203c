"""Where a pole can really stand: behind the kerb, and clear of everything mapped.

    from a point on the street, go outward to `setback_m` behind the kerb
    while that is in or too near a carriageway, rails, water or a building: go a little further
    if a wall comes first, offer a bracket on it instead

Every place is reached in a straight line from its street, so none lies behind a wall or beyond
a shore. Each is tested against every mapped road, whether or not that is planned for.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ocpgeo.core.arrays import ArrayTable, Flags, Floats, Ints, Shapes, batches, shapes
from ocpgeo.core.geometry.lines import normals_along, points_along, stations
from ocpgeo.core.geometry.polygons import near_any, polygons_of
from ocpgeo.core.geometry.rays import Outlines, heading
from ocpgeo.core.model.roadway import SIDE_SIGNS, Evidence, Roadway
from ocpgeo.core.model.scene import SolidKind
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.planners.district import District
from ocpgeo.sight.rays.viewer import WALL_STANDOFF_M
from ocpgeo.sight.targets.points import on_bridges

CLEARANCE_M = 0.4  # of a pole's middle from a wall, rails, water, a crossing or a cycle track
OFF_TRUNKS_M = 1.0
NARROWEST_MEDIAN_M = 2.4
BEHIND_KERB_M = 3.0  # beyond the setback: how far a pole may go past a narrow pavement
CORNER_REACH_M, FARTHEST_CORNER_M = 18.0, 40.0  # from a junction: as a rule, and failing that
DECK_M = 1.5  # beyond its carriageway: a bridge has no ground past its parapet
_STEP_M = 0.25
_ROUNDING_M = 0.02  # positions are written to about a centimetre
_POINTS_AT_ONCE = 4000
_BESIDE_LINE_M = 8.0
_ARM_M = 15.0
_NARROWEST_CORNER, _WIDEST_CORNER = np.radians(12), np.radians(230)
_ANY_DIRECTION = np.radians(np.arange(0, 360, 15))
_WORDS = np.array([each.word for each in Evidence])


@dataclass(frozen=True)
class Spots(ArrayTable):
    """Places for a camera beside a street."""

    asked: Ints  # the station or junction that each was found for
    xy: Floats
    away_m: Floats  # from there
    on_bridge: Flags
    on_wall: Flags  # a bracket or a post on a wall, where there is no room for a pole
    needs_pole: Flags  # false only on a wall that is tall enough by itself
    placed_by: np.ndarray


class Kerbside:
    """Finds spots for cameras of one height, at one setback.

    With `over_roads`, a pole on a bridge may stand above another road, which is a last resort.
    """

    def __init__(
        self,
        district: District,
        roadway: Roadway,
        setback_m: float,
        height_m: float,
        over_roads: bool = False,
    ) -> None:
        self._district, self._roadway = district, roadway
        self._setback_m, self._height_m = setback_m, height_m
        self._carriageways = shapely.STRtree(roadway.carriageways.geometry)
        paving = roadway.carriageways
        self._decks = shapely.STRtree(paving.geometry[paving.on_bridge])
        # A planned footbridge has a surface but no carriageway.
        self._spans = shapely.STRtree(
            np.concatenate(
                [self._decks.geometries, roadway.surface.geometry[roadway.surface.on_bridge]]
            )
        )
        self._below_decks = self._decks if over_roads else self._carriageways
        # A drawn carriageway may run from wall to wall, and a bracket then hangs over it.
        self._guessed = shapely.STRtree(paving.geometry[paving.evidence > Evidence.AREA])
        self._surface = shapely.STRtree(roadway.surface.geometry)
        self._keep_clear = shapely.STRtree(roadway.keep_clear)
        self._kerbs = shapely.STRtree(roadway.kerbs)
        self._kerb_lines = Outlines(roadway.kerbs)
        self._shores = Outlines(roadway.shores)
        self._walls = Outlines(district.scene.barriers.geometry)
        trunk_xy = district.scene.crowns.trunk_xy
        self._trunks = shapely.STRtree(shapely.points(trunk_xy[np.isfinite(trunk_xy[:, 0])]))

    def beside_streets(self, street: Ints, along_m: Floats, side: Ints) -> Spots:
        """Find a spot on the given side of each place, where there is one. Streets must rise."""
        streets = self._district.network.streets
        origin = points_along(streets.lines, street, along_m)
        outward = normals_along(streets.lines, street, along_m) * SIDE_SIGNS[side, None]
        section, own = self._roadway.profile.at(street, along_m), (np.arange(len(side)), side)
        bridged = on_bridges(streets, street, along_m)
        start_m = section.kerb_m[own] + self._setbacks_m(bridged)
        # A wide cycle track may leave no room short of the pavement behind it.
        stop_m = np.maximum(start_m + BEHIND_KERB_M, section.edge_m[own])
        return self._outward(origin, outward, start_m, stop_m, bridged)

    def beyond_kerb(self, origin: Floats, outward: Floats, kerb_m: Floats, bridged: Flags) -> Spots:
        """Find a spot behind the edge of a way that is no planned street."""
        start_m = kerb_m + self._setbacks_m(bridged)
        return self._outward(origin, outward, start_m, start_m + BEHIND_KERB_M, bridged)

    def beside_lines(self, lines: Shapes, spacing_m: float) -> Spots:
        """Find spots on these lines, such as a zone's edge, or else as near as there is room."""
        line, along_m, _ = stations(shapely.length(lines), spacing_m)
        origin = np.repeat(points_along(lines, line, along_m), 2, axis=0)
        outward = (normals_along(lines, line, along_m)[:, None] * SIDE_SIGNS[:, None]).reshape(
            -1, 2
        )
        nought = np.zeros(len(origin))
        found = self._outward(origin, outward, nought, nought + _BESIDE_LINE_M, nought > 0)
        found = _nearest(replace(found, asked=found.asked // 2))
        return replace(found, placed_by=np.where(found.on_wall, "wall", "zone"))

    def on_squares(self, spacing_m: float) -> Spots:
        """Find spots just inside the squares' outlines, and in sparser rings across large ones."""
        inner, rings = self._roadway.squares.geometry, [shapes([])]
        step_m = max(self._setback_m, CLEARANCE_M)
        while len(inner := polygons_of(shapely.buffer(inner, -step_m, join_style="mitre"))[0]):
            rings.append(shapely.get_rings(inner))
            step_m = 2 * spacing_m
        found = self.beside_lines(np.concatenate(rings), spacing_m)
        by_a_kerb = self.on_carriageway(found.xy, self._setback_m + BEHIND_KERB_M)
        placed_by = np.where(by_a_kerb, self._evidence(found.xy), Evidence.AREA.word)
        return replace(found, placed_by=np.where(found.on_wall, "wall", placed_by))

    def at_corners(self, junctions: Ints) -> Spots:
        """Find a spot at each corner of these junctions. `asked` is the junction's own number."""
        junction, angle, spread, kerb_m = self._corners(junctions)
        found = self._around(junction, angle, kerb_m, CORNER_REACH_M)
        # A drive or a bay may lie on the line that halves a corner, and leave room beside it.
        is_done = np.isin(
            np.arange(len(angle)), found.asked[found.away_m < 2 * kerb_m[found.asked] + 4]
        )
        again = np.repeat(np.flatnonzero(~is_done), 2)
        turned = angle[again] + np.resize([-1, 1], len(again)) * spread[again]
        more = self._around(junction[again], turned, kerb_m[again], CORNER_REACH_M)
        found = _nearest(Spots.joined([found, replace(more, asked=again[more.asked])]))
        return replace(found, asked=junction[found.asked])

    def anywhere_near(self, junctions: Ints) -> Spots:
        """Look all round, and further, from junctions whose own corners have no room."""
        junction = np.repeat(junctions, len(_ANY_DIRECTION))
        angle = np.tile(_ANY_DIRECTION, len(junctions))
        found = self._around(junction, angle, np.ones(len(angle)), FARTHEST_CORNER_M)
        return replace(found, asked=junction[found.asked])

    def on_carriageway(self, xy: Floats, margin_m: float = _ROUNDING_M) -> Flags:
        return near_any(self._carriageways, xy, margin_m)

    def bars_brackets(self, xy: Floats) -> Flags:
        """Mark the places on walls that a carriageway passes, as a bridge may."""
        return near_any(self._guessed, xy, _ROUNDING_M)

    def on_deck(self, xy: Floats) -> Flags:
        """Mark the places beside a bridge's carriageway, and no nearer to a road on the ground."""
        raised = near_any(self._decks, xy, 2 * DECK_M)
        if raised.any():
            nearest = self._carriageways.nearest(shapely.points(xy[raised]))
            raised[raised] = self._roadway.carriageways.on_bridge[nearest]
        return raised

    def _setbacks_m(self, bridged: Flags) -> Floats:
        return np.where(bridged, min(self._setback_m, DECK_M - 2 * _STEP_M), self._setback_m)

    def _corners(self, junctions: Ints) -> tuple[Ints, Floats, Floats, Floats]:
        """List the gaps between streets: junction, direction, a quarter of the gap, and a kerb."""
        network = self._district.network
        street, end = np.nonzero(np.isin(network.streets.ends, junctions))
        length_m, junction = network.streets.length_m[street], network.streets.ends[street, end]
        arm_m = np.minimum(_ARM_M, length_m / 2)
        along_m = np.where(end == 1, length_m - arm_m, arm_m)
        offset = (
            points_along(network.streets.lines, street, along_m) - network.junctions.xy[junction]
        )
        angle = np.arctan2(offset[:, 1], offset[:, 0])
        order = np.lexsort((angle, junction))
        junction, angle = junction[order], angle[order]
        kerb_m = self._roadway.profile.at(street, length_m * end).kerb_m.min(axis=1)[order]
        is_last = np.diff(junction, append=-1) != 0
        after = np.where(is_last, np.searchsorted(junction, junction), np.arange(len(angle)) + 1)
        gap = angle[after] - angle + 2 * np.pi * is_last
        # Straight on from a road's end there is a gate, a tunnel or steps, so its sides are used.
        plain, wide = (gap > _NARROWEST_CORNER) & (gap <= _WIDEST_CORNER), gap > _WIDEST_CORNER
        arm = np.concatenate([np.flatnonzero(plain), *[np.flatnonzero(wide)] * 2])
        turn = np.concatenate(
            [gap[plain] / 2, np.full(wide.sum(), np.pi / 2), gap[wide] - np.pi / 2]
        )
        spread = np.minimum(gap[arm], np.pi) / 4
        return junction[arm], angle[arm] + turn, spread, np.minimum(kerb_m, kerb_m[after])[arm]

    def _around(self, junction: Ints, angle: Floats, kerb_m: Floats, reach_m: float) -> Spots:
        junctions = self._district.network.junctions
        bridged = junctions.on_bridge[junction]
        start_m = kerb_m + self._setbacks_m(bridged)
        stop_m = np.maximum(reach_m + self._setback_m, start_m + BEHIND_KERB_M)
        found = self._outward(junctions.xy[junction], heading(angle), start_m, stop_m, bridged)
        # Past rails or water, and off the pavement, a place is no longer this junction's corner.
        return found.only(
            self.on_carriageway(found.xy, self._setback_m + BEHIND_KERB_M)
            | near_any(self._surface, found.xy, _ROUNDING_M)
            | (found.away_m <= start_m[found.asked] + BEHIND_KERB_M)
        )

    def _outward(
        self, origin: Floats, outward: Floats, start_m: Floats, stop_m: Floats, bridged: Flags
    ) -> Spots:
        """Walk each ray from `start_m` to the first place for a pole, or else to a wall."""
        kerb_m = self._kerb_lines.first_hits(origin, outward, stop_m).distance_m
        # Short of a mapped kerb, a place is in the road however narrow that was taken to be.
        start_m = np.where(np.isinf(kerb_m) | bridged, start_m, np.maximum(start_m, kerb_m))
        shore_m = self._shores.first_hits(origin, outward, stop_m + CLEARANCE_M).distance_m
        stop_m = np.where(bridged, stop_m, np.minimum(stop_m, shore_m - CLEARANCE_M))
        walls = self._walls.first_hits(origin, outward, stop_m + CLEARANCE_M)
        wall_m = np.where(bridged, np.inf, walls.distance_m)
        away_m, stop_m = start_m + _ROUNDING_M, np.minimum(stop_m, wall_m - CLEARANCE_M)
        has_pole, walking = np.zeros(len(origin), dtype=bool), np.flatnonzero(away_m <= stop_m)
        while len(walking):
            xy = origin[walking] + away_m[walking, None] * outward[walking]
            has_pole[walking] = self._has_room(xy, outward[walking], bridged[walking])
            walking = walking[~has_pole[walking]]
            away_m[walking] += _STEP_M
            walking = walking[away_m[walking] <= stop_m[walking]]

        ray = np.flatnonzero(has_pole)
        xy = origin[ray] + away_m[ray, None] * outward[ray]
        every = np.ones(len(ray), dtype=bool)
        poles = Spots(ray, xy, away_m[ray], bridged[ray], ~every, every, self._evidence(xy))
        ray = np.flatnonzero(~has_pole & np.isfinite(wall_m))
        xy = origin[ray] + wall_m[ray, None] * outward[ray] + WALL_STANDOFF_M * walls.normal[ray]
        spots = Spots.joined([poles, self._brackets(ray, xy, wall_m[ray], walls.shape[ray])])
        spots = replace(spots, xy=self._district.scene.frame.as_written(spots.xy))
        return spots.only(np.argsort(spots.asked, kind="stable"))

    def _has_room(self, xy: Floats, outward: Floats, bridged: Flags) -> Flags:
        """Test places for a pole, the likeliest failure first."""
        setback_m = self._setbacks_m(bridged) + _ROUNDING_M / 2
        # On a median, a disc just behind the pole must fit too.
        middle = xy + np.maximum(NARROWEST_MEDIAN_M / 2 + 0.1 - setback_m, 0)[:, None] * outward
        has_room = np.zeros(len(xy), dtype=bool)
        for roads, is_raised in ((self._carriageways, False), (self._below_decks, True)):
            left = np.flatnonzero(bridged == is_raised)
            left = left[~near_any(roads, xy[left], setback_m[left])]
            left = left[~near_any(roads, middle[left], NARROWEST_MEDIAN_M / 2 - 0.1)]
            if is_raised:
                left = left[near_any(self._spans, xy[left], DECK_M)]
            else:
                left = left[~near_any(self._keep_clear, xy[left], CLEARANCE_M)]
                left = left[~near_any(self._kerbs, xy[left], self._setback_m - 0.1)]
                left = left[~near_any(self._trunks, xy[left], OFF_TRUNKS_M)]
            viewer = self._district.viewer
            has_room[left] = ~viewer.bars_a_pole(xy[left], self._height_m, CLEARANCE_M)
        return has_room

    def _brackets(self, ray: Ints, xy: Floats, away_m: Floats, barrier: Ints) -> Spots:
        scene = self._district.scene
        eye_m = scene.floor_m(xy) + self._height_m
        every = np.ones(len(ray), dtype=bool)
        is_low = scene.barriers.top_m[barrier] < eye_m
        spots = Spots(ray, xy, away_m, ~every, every, is_low, np.full(len(ray), "wall"))
        is_clear = ~self._district.viewer.in_solid(np.column_stack([xy, eye_m]), CLEARANCE_M)
        can_bear = ~np.isin(scene.barriers.kind[barrier], (SolidKind.HEDGE, SolidKind.TRACED))
        return spots.only(is_clear & can_bear & ~self.bars_brackets(xy))

    def _evidence(self, xy: Floats) -> np.ndarray:
        """Name what placed the kerb that is nearest to each pole."""
        reach_m = self._setback_m + BEHIND_KERB_M + 1  # a footpath's pole may be far from any kerb
        evidence = np.full(len(xy), Evidence.CLASS)

        def look_up(some: slice) -> None:
            points = shapely.points(xy[some])
            pole, nearest = self._carriageways.query_nearest(points, reach_m, all_matches=False)
            evidence[some][pole] = self._roadway.carriageways.evidence[nearest]

        parallel_map(look_up, batches(len(xy), _POINTS_AT_ONCE), batch=1)
        return np.asarray(_WORDS[evidence])


def _nearest(spots: Spots) -> Spots:
    """Keep the nearest spot for each thing asked."""
    spots = spots.only(np.lexsort((spots.away_m, spots.asked)))
    return spots.only(np.unique(spots.asked, return_index=True)[1])

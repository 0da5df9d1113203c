"""A road's cross-section from its tags, or else from its class."""

from typing import NamedTuple

from ocpgeo.core.model.mapdata import Lanes, Road, SideTags
from ocpgeo.core.model.roadway import Evidence
from ocpgeo.core.recipe import NetworkSettings

LANE_M, FAST_LANE_M = 3.0, 3.5
LEAST_ROADWAY_M = 4.0  # a single lane is wider than one of several, to let a lorry through

# Kerb to kerb, in metres: of a two-way road, and of a one-way road or half a dual carriageway.
CLASS_WIDTHS_M = {
    **dict.fromkeys(("motorway", "trunk", "raceway"), (14.0, 9.0)),
    "primary": (12.0, 7.5),
    "secondary": (10.0, 7.0),
    "tertiary": (8.0, 6.0),
    **dict.fromkeys(("unclassified", "residential", "road", "construction"), (6.0, 5.0)),
    **dict.fromkeys(("motorway_link", "trunk_link", "primary_link"), (7.0, 5.5)),
    **dict.fromkeys(("secondary_link", "tertiary_link", "busway", "bus_guideway"), (7.0, 4.5)),
    **dict.fromkeys(("living_street", "parking_aisle"), (5.0, 4.0)),
    "pedestrian": (6.0, 6.0),
    "service": (4.0, 3.5),
    **dict.fromkeys(("driveway", "drive-through", "track"), (3.0, 3.0)),
}
PATH_WIDTH_M = 2.0
_FAST_CLASSES = ("motorway", "trunk", "motorway_link", "trunk_link")
# These have a pavement on each side unless the map says otherwise; the others only if it says so.
PAVED_CLASSES = (
    *("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "road"),
    *("primary_link", "secondary_link", "tertiary_link", "busway"),
)


class TaggedSection(NamedTuple):
    kerb_m: tuple[float, float]  # from the mapped line to the left and to the right
    track_m: tuple[float, float]  # of cycle track, between the kerb and the pavement
    pavement_m: tuple[float, float]
    evidence: Evidence


def class_of(road: Road) -> str:
    return road.use or road.highway


def tagged_section(road: Road, settings: NetworkSettings) -> TaggedSection:
    """Size a road from `width`, else from its lanes and parking, else from its class."""
    tags, kind = road.section, class_of(road)
    left, right = tags.left, tags.right
    pavement_m = _pavement_m(road, left, settings), _pavement_m(road, right, settings)
    extra_m = [side.parking_m + side.cycle_m for side in (left, right)]
    usual_m = CLASS_WIDTHS_M.get(kind, (PATH_WIDTH_M, PATH_WIDTH_M))[tags.oneway]
    lane_m = FAST_LANE_M if kind in _FAST_CLASSES else LANE_M

    if tags.width_m:
        # Mappers draw the line down the traffic lanes, so parking on one side moves it off centre.
        off_centre_m = min(max(extra_m[0] - extra_m[1], -tags.width_m / 2), tags.width_m / 2) / 2
        left_m, right_m = tags.width_m / 2 + off_centre_m, tags.width_m / 2 - off_centre_m
        evidence = Evidence.WIDTH
    elif kind in CLASS_WIDTHS_M and (tags.lanes or any(extra_m)):
        usual_lanes = max(round(usual_m / lane_m - 0.75), 1 if tags.oneway else 2)
        lanes = tags.lanes or Lanes(0.0, usual_lanes)
        least_m = min(usual_m, LEAST_ROADWAY_M) if lanes.untagged else 0.0
        traffic_m = max(lanes.width_m(lane_m), least_m)
        left_m, right_m = (traffic_m / 2 + each_m for each_m in extra_m)
        evidence = Evidence.LANES if lanes.untagged or any(extra_m) else Evidence.WIDTH
    else:
        left_m = right_m = settings.widths_m.get(kind, usual_m) / 2
        evidence = Evidence.CLASS
    keeps_left = settings.driving_side == "left"
    to_left = tags.to_left_keeping_left if keeps_left else tags.to_left_keeping_right
    if tags.lanes and to_left:
        shift_m = to_left.width_m(lane_m) - tags.lanes.width_m(lane_m) / 2
        shift_m = min(max(shift_m, -left_m), right_m)
        left_m, right_m = left_m + shift_m, right_m - shift_m
    kerb_m = left_m + left.bay_m, right_m + right.bay_m
    return TaggedSection(kerb_m, (left.track_m, right.track_m), pavement_m, evidence)


def _pavement_m(road: Road, side: SideTags, settings: NetworkSettings) -> float:
    usual = class_of(road) in PAVED_CLASSES and road.level != "passage"
    has_pavement = usual if side.has_pavement is None else side.has_pavement
    return (side.pavement_m or settings.pavement_m) if has_pavement else 0.0

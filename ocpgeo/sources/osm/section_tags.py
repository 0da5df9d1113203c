"""What a highway's tags say about its width, lanes, parking and pavements."""

from dataclasses import replace

from ocpgeo.core.model.mapdata import SectionTags, SideTags
from ocpgeo.core.recipe.area import VEHICLE_CLASSES
from ocpgeo.sources.formats.spellings import parse_length_m
from ocpgeo.sources.osm.elements import Tags
from ocpgeo.sources.osm.lanes import CAR_WIDTH_M, TaggedLanes, lanes_of
from ocpgeo.sources.osm.tags import TagReader
from ocpgeo.sources.osm.traffic import usual_oneway

PARKING_M = {"parallel": 2.2, "diagonal": 4.5, "perpendicular": 5.0}
CYCLE_LANE_M = 1.5
CYCLE_TRACK_M = 2.0
SHOULDER_M = 2.0
_WIDEST_M, _WIDEST_STRIP_M = 100, 12
_GENEROUS_LANE_M, _UNTAGGED_SIDES_M = 6.0, 12.0  # the most that lanes and unmapped parking take
_SIDE_KEYS = ("parking", "cycleway", "sidewalk", "shoulder")
# The share of a parked car that stands on the roadway, and in a bay beside it.
_PARKING_SHARES = {
    **dict.fromkeys(("lane", "on_street", "yes", "inline", "painted_area_only"), (1.0, 0.0)),
    **dict.fromkeys(("street_side", "lay_by", "on_kerb", "shoulder"), (0.0, 1.0)),
    "half_on_kerb": (0.5, 0.5),
}


def section_of(tags: Tags, reader: TagReader) -> SectionTags:
    """Read a way's cross-section."""
    oneway = usual_oneway(tags) not in ("no", "false", "0")
    lanes = lanes_of(tags, oneway, reader)
    left = right = SideTags()
    if any(key.startswith(_SIDE_KEYS) for key in tags):
        left, right = (_side(tags, side, oneway, reader) for side in ("left", "right"))
    beside_m = sum(side.parking_m + side.cycle_m for side in (left, right))
    width_m = _width_m(tags, lanes, beside_m, reader)
    if lanes is None:
        return SectionTags(width_m, oneway=oneway, left=left, right=right)
    if lanes.lists_cycle_lanes:
        left, right = replace(left, cycle_m=0.0), replace(right, cycle_m=0.0)
    placement = lanes.to_left_keeping_right, lanes.to_left_keeping_left
    return SectionTags(width_m, lanes.whole, *placement, oneway, left, right)


def _width_m(
    tags: Tags, lanes: TaggedLanes | None, beside_m: float, reader: TagReader
) -> float | None:
    """Take the first width that suits the lanes. `width:carriageway` runs kerb to kerb."""
    is_road = tags["highway"] in VEHICLE_CLASSES
    least_m = CAR_WIDTH_M * (lanes.motor_lanes if lanes else 1) if is_road else 0
    most_m = float(_WIDEST_M)
    if lanes and is_road:
        most_m = lanes.whole.width_m(_GENEROUS_LANE_M) + beside_m + _UNTAGGED_SIDES_M
    for key in ("width:carriageway", "width", "est_width"):
        if width_m := reader.measure(tags, key, parse_length_m, _WIDEST_M):
            if least_m <= width_m <= most_m:
                return width_m
            reader.doubt(tags, key, "lanes" if "lanes" in tags else "highway")
    return None


def _side(tags: Tags, side: str, oneway: bool, reader: TagReader) -> SideTags:
    def key_for(prefix: str, suffix: str = "") -> str:
        keys = (f"{prefix}:{side}{suffix}", f"{prefix}:both{suffix}")
        return next((key for key in keys if key in tags), prefix + suffix)

    def value(prefix: str, suffix: str = "") -> str:
        return tags.get(key_for(prefix, suffix), "")

    def is_here(prefix: str) -> bool | None:
        """Read a key whose value may name the side, such as sidewalk=left."""
        return value(prefix) in (side, "both", "yes", "separate") if value(prefix) else None

    def width_m(prefix: str) -> float | None:
        return reader.measure(tags, key_for(prefix, ":width"), parse_length_m, _WIDEST_STRIP_M)

    place, orientation = value("parking"), value("parking", ":orientation")
    if not place and (older := value("parking:lane")) in (*PARKING_M, "marked"):
        place, orientation = value("parking:lane", f":{older}") or "lane", older
    on_roadway, in_bay = _PARKING_SHARES.get(place, (0.0, 0.0))
    car_m = width_m("parking") or PARKING_M.get(orientation, PARKING_M["parallel"])

    cycle_m, track_m = (width_m("shoulder") or SHOULDER_M) if is_here("shoulder") else 0.0, 0.0
    buffer_m = 0.0
    if value("cycleway", ":buffer")[:1].isdigit():  # it may also be yes or no
        key = key_for("cycleway", ":buffer")
        buffer_m = reader.measure(tags, key, parse_length_m, _WIDEST_STRIP_M) or 0.0
    if value("cycleway") in ("lane", "opposite_lane"):
        lane_m = (width_m("cycleway") or CYCLE_LANE_M) + buffer_m
        # A one-way street has one such lane. Its side depends on the country, so each gets half.
        cycle_m += lane_m / (1 + (oneway and key_for("cycleway") == "cycleway"))
    elif value("cycleway") in ("track", "opposite_track"):
        # Half a track would put a pole in the other half, so an unnamed side gets a whole one.
        track_m = (width_m("cycleway") or CYCLE_TRACK_M) + buffer_m
    return SideTags(
        parking_m=on_roadway * car_m,
        bay_m=in_bay * car_m,
        cycle_m=cycle_m,
        track_m=track_m,
        has_pavement=is_here("sidewalk"),
        pavement_m=reader.measure(tags, key_for("sidewalk", ":width"), parse_length_m, _WIDEST_M),
    )

"""What a highway's tags say about its width, lanes, parking and pavements."""

import re

from ocpgeo.core.model.mapdata import SectionTags, SideTags
from ocpgeo.sources.formats.spellings import parse_length_m
from ocpgeo.sources.osm.elements import Tags
from ocpgeo.sources.osm.tags import TagReader

PARKING_M = {"parallel": 2.2, "diagonal": 4.5, "perpendicular": 5.0}
CYCLE_LANE_M = 1.5
SHOULDER_M = 2.0
_WIDEST_M, _MOST_LANES = 100, 16
_SIDE_KEYS = ("parking", "cycleway", "sidewalk", "shoulder")
_ONE_WAY_BY_NATURE = ("motorway", "motorway_link")
# The share of a parked car that stands on the roadway, and in a bay beside it.
_PARKING_SHARES = {
    **dict.fromkeys(("lane", "on_street", "yes", "inline", "painted_area_only"), (1.0, 0.0)),
    **dict.fromkeys(("street_side", "lay_by", "on_kerb", "shoulder"), (0.0, 1.0)),
    "half_on_kerb": (0.5, 0.5),
}


def section_of(tags: Tags, reader: TagReader) -> SectionTags:
    """Read a way's cross-section. `width:carriageway` runs kerb to kerb, so it comes first."""
    widths_m = (
        reader.measure(tags, key, parse_length_m, _WIDEST_M)
        for key in ("width:carriageway", "width", "est_width")
    )
    lanes = reader.measure(tags, "lanes", _most_lanes, _MOST_LANES) or None
    implied = tags["highway"] in _ONE_WAY_BY_NATURE or tags.get("junction") in (
        "roundabout",
        "circular",
    )
    oneway = tags.get("oneway", "yes" if implied else "no") not in ("no", "false", "0")
    left = right = SideTags()
    if any(key.startswith(_SIDE_KEYS) for key in tags):
        left, right = (_side(tags, side, oneway, reader) for side in ("left", "right"))
    width_m, to_left = (
        next(filter(None, widths_m), None),
        _lanes_to_left(tags.get("placement", ""), lanes),
    )
    return SectionTags(
        width_m=width_m, lanes=lanes, lanes_to_left=to_left, oneway=oneway, left=left, right=right
    )


def _most_lanes(text: str) -> float:
    return max(map(float, text.split(";")))


def _lanes_to_left(placement: str, lanes: float | None) -> float | None:
    if not lanes or not (found := re.fullmatch(r"(left|middle|right)_of:(\d+)", placement)):
        return None
    count = int(found[2]) - {"left": 1.0, "middle": 0.5, "right": 0.0}[found[1]]
    return count if 0 <= count <= lanes else None


def _side(tags: Tags, side: str, oneway: bool, reader: TagReader) -> SideTags:
    def key_for(prefix: str, suffix: str = "") -> str:
        keys = (f"{prefix}:{side}{suffix}", f"{prefix}:both{suffix}")
        return next((key for key in keys if key in tags), prefix + suffix)

    def value(prefix: str, suffix: str = "") -> str:
        return tags.get(key_for(prefix, suffix), "")

    def is_here(prefix: str) -> bool | None:
        """Read a key whose value may name the side, such as sidewalk=left."""
        return value(prefix) in (side, "both", "yes", "separate") if value(prefix) else None

    place, orientation = value("parking"), value("parking", ":orientation")
    if not place and (older := value("parking:lane")) in (*PARKING_M, "marked"):
        place, orientation = value("parking:lane", f":{older}") or "lane", older
    on_roadway, in_bay = _PARKING_SHARES.get(place, (0.0, 0.0))
    car_m = PARKING_M.get(orientation, PARKING_M["parallel"])

    cycle_m = SHOULDER_M if is_here("shoulder") else 0.0
    if value("cycleway") in ("lane", "opposite_lane"):
        lane_m = reader.measure(tags, key_for("cycleway", ":width"), parse_length_m, _WIDEST_M)
        # A one-way street has one such lane. Its side depends on the country, so each gets half.
        cycle_m += (lane_m or CYCLE_LANE_M) / (1 + (oneway and key_for("cycleway") == "cycleway"))
    return SideTags(
        parking_m=on_roadway * car_m,
        bay_m=in_bay * car_m,
        cycle_m=cycle_m,
        has_pavement=is_here("sidewalk"),
        pavement_m=reader.measure(tags, key_for("sidewalk", ":width"), parse_length_m, _WIDEST_M),
    )

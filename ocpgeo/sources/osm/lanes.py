"""A highway's lanes: how many there are, how wide, and where among them the line is drawn.

Tags list each direction's lanes from the left as its own drivers see them. Which direction lies on
the way's left depends on the side that the country drives on.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from ocpgeo.core.geometry.rays import cross
from ocpgeo.core.model.mapdata import Lanes
from ocpgeo.sources.formats.spellings import parse_length_m
from ocpgeo.sources.osm.elements import Elements, Tags
from ocpgeo.sources.osm.tags import TagReader

CAR_WIDTH_M = 1.8  # no lane is narrower
ROUNDABOUTS = ("roundabout", "circular")
_WIDEST_LANE_M, _MOST_LANES = 12, 16
_DIRECTIONS = (":backward", ":both_ways", ":forward")
_LISTS_BY_LANE = ("width:lanes", "turn:lanes")
_SHORT_OF_RIGHT_EDGE = {"left": 1.0, "middle": 0.5, "right": 0.0}


@dataclass(frozen=True)
class TaggedLanes:
    motor_lanes: float
    whole: Lanes
    lists_cycle_lanes: bool  # so that `whole` holds them already
    to_left_keeping_right: Lanes | None  # of the mapped line, where that is not the middle
    to_left_keeping_left: Lanes | None


def lanes_of(tags: Tags, oneway: bool, reader: TagReader) -> TaggedLanes | None:
    """Read the lanes of a way, or None if no tag counts them."""
    if not any("lanes" in key for key in tags):
        return None
    total = reader.measure(tags, "lanes", _most_lanes, _MOST_LANES)
    counts = _counts_by_direction(tags, total, oneway, reader)
    motor_lanes = total or _listed(tags, "")
    if not total or not oneway:  # a contraflow lane is counted in `lanes`, and a cycle lane is not
        motor_lanes = max(motor_lanes, sum(counts))
    if not motor_lanes:
        return None
    backward, middle, forward = (
        _widths_m(tags, direction, count, reader)
        for direction, count in zip(_DIRECTIONS, counts, strict=True)
    )
    keeping_right = [*backward[::-1], *middle, *forward]
    keeping_left = [*forward, *middle, *backward[::-1]]
    if "width:lanes" in tags or not any(keeping_right):
        keeping_right = keeping_left = _widths_m(tags, "", motor_lanes, reader)
    count = len(keeping_right) if any(keeping_right) else motor_lanes
    back, between, ahead = len(backward), len(middle), len(forward)
    # For each key: where its lanes start if traffic keeps right, and if it keeps left.
    starts = {
        "placement": (0, 0, 1, count),
        "placement:forward": (back + between, 0, 1, ahead),
        "placement:backward": (back, ahead + between + back, -1, back),
    }
    to_left: list[Lanes | None] = [None, None]
    for key, (*start, sign, most) in starts.items():
        if (across := _lanes_across(tags.get(key, ""))) is not None and 0 <= across <= most > 0:
            to_left = [
                _first(widths_m, first + sign * across)
                for widths_m, first in zip((keeping_right, keeping_left), start, strict=True)
            ]
            break
    if (side := tags.get("driving_side")) in ("left", "right"):
        to_left = [to_left[side == "left"]] * 2
    has_more = len(keeping_right) > math.ceil(motor_lanes) or _lists_cycle_lanes(tags)
    return TaggedLanes(
        motor_lanes, _first(keeping_right, count), has_more and any(keeping_right), *to_left
    )


def keeps_left(elements: Elements) -> bool | None:
    """Tell the side that traffic keeps from the map's roundabouts. With none, it is unknown."""
    turning = 0.0
    for way in elements.ways.values():
        if way.tags.get("junction") in ROUNDABOUTS and way.tags.get("oneway", "yes") == "yes":
            steps = np.diff(way.lonlat, axis=0)
            turning += np.nansum(np.sign(cross(steps[:-1], steps[1:])))
    return bool(turning < 0) if turning else None


def _most_lanes(text: str) -> float:
    return max(map(float, text.split(";")))


def _listed(tags: Tags, direction: str) -> int:
    """Count the lanes in a list that has an entry for each."""
    lists = (tags.get(key + direction) for key in _LISTS_BY_LANE)
    return min(next((text.count("|") + 1 for text in lists if text), 0), _MOST_LANES)


def _lists_cycle_lanes(tags: Tags) -> bool:
    return any(
        "lane" in text.split("|") for key, text in tags.items() if key.startswith("cycleway:lanes")
    )


def _counts_by_direction(
    tags: Tags, total: float | None, oneway: bool, reader: TagReader
) -> tuple[float, float, float]:
    """Count the lanes backward, for both ways, and forward. What is not tagged shares the rest."""
    # A list may hold cycle lanes too, and must leave a lane for the other direction.
    most_listed = max(total - 1, 1) if total and not oneway else _MOST_LANES
    backward, middle, forward = (
        reader.measure(tags, "lanes" + direction, _most_lanes, _MOST_LANES)
        if "lanes" + direction in tags
        else min(_listed(tags, direction), most_listed) or None
        for direction in _DIRECTIONS
    )
    total = total or _listed(tags, "")
    if not (total or backward or middle or forward):
        return 0, 0, 0
    middle = middle or 0
    if oneway and tags.get("oneway") in ("-1", "reverse"):
        forward = forward or 0
    elif oneway:
        backward = backward or 0
    rest = max(total - middle - (backward or 0) - (forward or 0), 0) if total else None
    open_ones = [backward, forward].count(None)
    each = 1 if rest is None else rest / max(open_ones, 1)
    return each if backward is None else backward, middle, each if forward is None else forward


def _widths_m(tags: Tags, direction: str, count: float, reader: TagReader) -> list[float]:
    """List the widths of one direction's lanes, or of all, with 0 for each that is not known."""
    key, lanes = "width:lanes" + direction, math.ceil(count)
    widths_m = [
        reader.measure({key: text} if text.strip() else {}, key, parse_length_m, _WIDEST_LANE_M)
        or 0.0
        for text in (tags[key].split("|")[:_MOST_LANES] if key in tags else [])
    ]
    widths_m += [0.0] * (lanes - len(widths_m))
    fits_a_car = sum(not 0 < width_m < CAR_WIDTH_M for width_m in widths_m)
    if fits_a_car < (1 if _lists_cycle_lanes(tags) else lanes) and any(widths_m):
        reader.doubt(tags, key, "lanes")
        return [0.0] * lanes
    return widths_m


def _lanes_across(placement: str) -> float | None:
    """Count the lanes of one direction that lie to its drivers' left of the line."""
    found = re.fullmatch(r"(left|middle|right)_of:(\d+)", placement)
    return int(found[2]) - _SHORT_OF_RIGHT_EDGE[found[1]] if found else None


def _first(widths_m: list[float], count: float) -> Lanes:
    """Add up so many lanes from the left. The last may count in part."""
    shares, known_m = np.clip(count - np.arange(len(widths_m)), 0, 1), np.array(widths_m)
    return Lanes(float(shares @ known_m), float(shares[known_m == 0].sum()))

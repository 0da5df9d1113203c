"""Overpass replies in JSON, whether downloaded by ocpgeo or saved by the user."""

import json
from pathlib import Path
from typing import Any

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sources.formats.text import read_bytes
from ocpgeo.sources.osm.elements import Elements, Keys, UnorderedElements


def is_error_remark(remark: object) -> bool:
    return any(word in str(remark).lower() for word in ("error", "timed out", "out of memory"))


def parse_reply(content: bytes) -> dict[str, Any]:
    """Parse a reply, and refuse one that is not whole.

    Overpass reports a failure with status 200, after part of the data.
    """
    try:
        reply = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON, or is cut short") from None
    if not isinstance(reply, dict) or not isinstance(reply.get("elements"), list):
        raise ValueError("it has no list of elements")
    if is_error_remark(reply.get("remark")):
        raise ValueError(f"the server stopped early: {str(reply['remark'])[:200]}")
    return reply


def read_overpass_json(path: Path, area: Area | None, also: Keys) -> Elements:
    content = read_bytes(path)
    try:
        reply = parse_reply(content)
    except ValueError as error:
        raise InputError(
            f"{path.name} is not a whole Overpass reply: {error}. "
            "Save it again, as raw OSM data and not as GeoJSON."
        ) from None
    found = UnorderedElements(area, also)
    unreadable = 0
    for element in reply["elements"]:
        try:
            _keep(element, found)
        except (KeyError, ValueError, TypeError, AttributeError, OverflowError):
            unreadable += 1
    if unreadable:
        warn(f"{path.name}: left out {counted(unreadable, 'unreadable object')}.")
    if isinstance(header := reply.get("osm3s"), dict):
        found.elements.date = str(header.get("timestamp_osm_base", ""))[:10]
    return found.finish()


def _keep(element: dict[str, Any], found: UnorderedElements) -> None:
    tags = {key: str(value) for key, value in element.get("tags", {}).items()}
    if element["type"] == "node":
        found.node(int(element["id"]), float(element["lon"]), float(element["lat"]), tags)
    elif element["type"] == "way":
        _keep_way(int(element["id"]), element["nodes"], element.get("geometry", ()), tags, found)
    elif element["type"] == "relation":
        members = [member for member in element["members"] if member["type"] == "way"]
        for member in members:
            # With `out geom` a member has positions but no node ids; rings need only positions.
            if places := member.get("geometry"):
                made_up = [-(2**62) + member["ref"] * 4096 + i for i in range(len(places))]
                _keep_way(int(member["ref"]), made_up, places, {}, found)
        found.relation(int(element["id"]), [int(member["ref"]) for member in members], tags)


def _keep_way(
    way_id: int, node_ids: list[int], places: Any, tags: dict[str, str], found: UnorderedElements
) -> None:
    for node_id, place in zip(node_ids, places, strict=False):
        if place:
            found.node(node_id, float(place["lon"]), float(place["lat"]), {})
    found.way(way_id, node_ids, tags)

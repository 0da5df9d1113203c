"""OpenStreetMap XML, plain or compressed.

osmium is not used here: it keeps the objects that JOSM marks as deleted, and it has no
locations for negative ids.
"""

import bz2
import gzip
import zlib
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.runtime.notices import counted, warn
from ocpgeo.sources.osm.elements import Elements, Keys, UnorderedElements
from ocpgeo.sources.osm.overpass_json import is_error_remark

_OBJECTS = ("node", "way", "relation")


def read_xml(path: Path, area: Area | None, also: Keys) -> Elements:
    with path.open("rb") as file:
        magic = file.read(2)
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open}
    handler = _Handler(UnorderedElements(area, also))
    try:
        with openers.get(magic, open)(path, "rb") as file:
            handler.parser.ParseFile(file)
    except (expat.ExpatError, EOFError, OSError, zlib.error, ValueError, LookupError) as error:
        raise InputError(
            f"{path.name} is not a whole OpenStreetMap file ({error}). Export or download it again."
        ) from None
    if handler.unreadable:
        warn(f"{path.name}: left out {counted(handler.unreadable, 'unreadable object')}.")
    return handler.found.finish()


class _Handler:
    def __init__(self, found: UnorderedElements) -> None:
        self.found = found
        self.unreadable = 0
        self.attributes: dict[str, str] = {}
        self.tags: dict[str, str] = {}
        self.children: list[dict[str, str]] = []
        self.remark: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._root
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._entity

    def _entity(self, *_: object) -> None:
        raise ValueError("it declares XML entities")

    def _root(self, name: str, _: dict[str, str]) -> None:
        if name != "osm":
            raise ValueError(f"it starts with <{name}>, not <osm>")
        self.parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("nd", "member"):
            self.children.append(attributes)
        elif name == "tag":
            self.tags[attributes.get("k", "")] = attributes.get("v", "")
        elif name in _OBJECTS:
            self.attributes, self.tags, self.children = attributes, {}, []
        elif name == "meta":
            self.found.elements.date = attributes.get("osm_base", "")[:10]
        elif name in ("remark", "error"):
            self.parser.CharacterDataHandler = self.remark.append

    def _end(self, name: str) -> None:
        if name in ("remark", "error"):
            self.parser.CharacterDataHandler = None
            remark = "".join(self.remark).strip()
            if name == "error" or is_error_remark(remark):
                raise ValueError(f"the server stopped early: {remark[:200]}")
        elif name in _OBJECTS:
            given = self.attributes
            if given.get("action") != "delete" and given.get("visible") != "false":
                try:
                    self._keep(name, int(given["id"]))
                except (KeyError, ValueError, OverflowError):
                    self.unreadable += 1

    def _keep(self, name: str, object_id: int) -> None:
        if name == "node":
            lon, lat = float(self.attributes["lon"]), float(self.attributes["lat"])
            self.found.node(object_id, lon, lat, self.tags)
        elif name == "way":
            for node in self.children:
                if "lon" in node:  # Overpass's `out geom`
                    self.found.node(int(node["ref"]), float(node["lon"]), float(node["lat"]), {})
            self.found.way(object_id, [int(node["ref"]) for node in self.children], self.tags)
        else:
            ways = [int(member["ref"]) for member in self.children if member.get("type") == "way"]
            self.found.relation(object_id, ways, self.tags)

"""OpenStreetMap in every format. Each reader yields `Elements`, which one function interprets."""

import contextlib
from pathlib import Path

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.sources.formats.text import first_bytes, peek_text, require_file
from ocpgeo.sources.osm.elements import Elements, Keys

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


def read_elements(path: Path, area: Area | None, also: Keys = frozenset()) -> Elements:
    """Read the objects of a file that matter to planning, near the area if one is given."""
    kind = _format_of(require_file(path))
    if kind == "pbf":
        from ocpgeo.sources.osm.pbf import read_pbf

        return read_pbf(path, area, also)
    if kind == "json":
        from ocpgeo.sources.osm.overpass_json import read_overpass_json

        return read_overpass_json(path, area, also)
    if kind == "graphml":
        from ocpgeo.sources.osm.graphs import read_graphml

        return read_graphml(path, area)
    from ocpgeo.sources.osm.xml import read_xml

    return read_xml(path, area, also)


def _format_of(path: Path) -> str:
    """Judge a map by its content. One that is past recognition is judged by its name."""
    with contextlib.suppress(InputError):  # its own reader names the damage
        head = first_bytes(path)
        if b"OSMHeader" in head[:32]:
            return "pbf"
        if head.startswith(b"BZh") or "<osm" in (text := peek_text(head)):
            return "xml"
        if "<graphml" in text or text.lstrip().startswith("{"):
            return "json" if text.lstrip().startswith("{") else "graphml"
    name = path.name.lower().removesuffix(".gz").removesuffix(".bz2")
    if (suffix := Path(name).suffix[1:]) in ("pbf", "json", "graphml", "osm", "xml", ""):
        return suffix
    raise InputError(
        f"{path.name} is not a map format that ocpgeo reads. "
        "Give .osm, .osm.gz, .osm.bz2, .osm.pbf, Overpass .json or OSMnx .graphml."
    )

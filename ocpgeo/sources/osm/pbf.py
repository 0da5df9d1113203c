"""OpenStreetMap PBF, in one pass per kind of object, so that their order does not matter."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import osmium

from ocpgeo.core.arrays import Floats
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.sources.osm.elements import (
    AREA_KEYS,
    LAND_TAGS,
    NODE_TAGS,
    WATER_TAGS,
    WAY_TAGS,
    Elements,
    Keys,
    Relation,
    Way,
    is_wanted_relation,
    is_wanted_way,
)
from ocpgeo.sources.osm.pbf_blobs import pieces_of

if TYPE_CHECKING:
    from ocpgeo.sources.osm.pbf_sieve import Sieved

_UNDEFINED = 2**31 - 1  # osmium's coordinate for a missing node
_UNITS_PER_DEGREE = 1e7
_WKB_HEADER_BYTES = 9
_LARGE_FILE_BYTES = 10 << 20


def read_pbf(path: Path, area: Area | None, also: Keys) -> Elements:
    large = path.stat().st_size > _LARGE_FILE_BYTES
    sieved = None
    if large and area:
        from ocpgeo.sources.osm.pbf_sieve import sieve  # loads numba

        sieved = sieve(path, area)
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            is_on_disk = large and not sieved and (scratch.isascii() or os.name != "nt")
            kind = f"sparse_file_array,{scratch}/nodes" if is_on_disk else "flex_mem"
            return _read(path, Elements(area, also), osmium.index.create_map(kind), sieved)
    except (RuntimeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path.name} is not a whole OpenStreetMap PBF file ({error}). Download it again."
        ) from None


def _objects(path: Path, kind: Any, *filters: Any) -> Iterator[Any]:
    for piece in pieces_of(path):
        with osmium.io.Reader(osmium.io.FileBuffer(piece, "pbf"), kind) as reader:
            yield from osmium.OsmFileIterator(reader, *filters)


def _read(path: Path, elements: Elements, index: Any, sieved: "Sieved | None") -> Elements:
    first, also = next(pieces_of(path)), elements.also
    with osmium.io.Reader(osmium.io.FileBuffer(first, "pbf"), osmium.osm.NOTHING) as reader:
        elements.date = reader.header().get("osmosis_replication_timestamp")[:10]

    near_ids = set(sieved.way_ids.tolist()) if sieved else None
    keys = osmium.filter.KeyFilter(*AREA_KEYS, *also, *(key for key, _ in WATER_TAGS + LAND_TAGS))
    for relation in _objects(path, osmium.osm.RELATION, keys):
        if not is_wanted_relation(tags := dict(relation.tags), also):
            continue
        way_ids = [member.ref for member in relation.members if member.type == "w"]
        if near_ids is None or near_ids.intersection(way_ids):
            elements.relations[relation.id] = Relation(relation.id, way_ids, tags)
    members = {way for relation in elements.relations.values() for way in relation.way_ids}
    members = members if near_ids is None else members & near_ids

    locator = osmium.NodeLocationsForWays(index)
    locator.ignore_errors()
    if sieved:
        _index_nodes(sieved, index)
    indexing = [] if sieved else [locator]
    wanted: Any = osmium.filter.TagFilter(*NODE_TAGS)
    if also:
        wanted = osmium.filter.KeyFilter(*also, *(key for key, _ in NODE_TAGS))
    for node in _objects(path, osmium.osm.NODE, *indexing, wanted):
        if node.location.valid():
            elements.add_node(node.id, node.lon, node.lat, dict(node.tags))

    new_nodes, factory = _NewNodes(path), osmium.geom.WKBFactory()

    def keep(way: Any) -> None:
        is_member, lonlat = way.id in members, _positions(way, factory, new_nodes)
        # Ids and tags are slow to fetch, so only the ways that are kept get theirs.
        if elements.comes_near(lonlat, "highway" in way.tags, is_member):
            tags = dict(way.tags)
            if is_member or is_wanted_way(tags, also):
                node_ids = np.array([node.ref for node in way.nodes], dtype=np.int64)
                elements.ways[way.id] = Way(way.id, node_ids, lonlat, tags)

    keys = osmium.filter.KeyFilter("highway", *AREA_KEYS, *also, *(key for key, _ in WAY_TAGS))
    for way in _objects(path, osmium.osm.WAY, *_only(near_ids), keys, locator):
        keep(way)
    if untagged := members - elements.ways.keys():
        for way in _objects(path, osmium.osm.WAY, *_only(untagged), locator):
            if way.id in untagged:
                keep(way)
    if sieved and not elements.ways:
        elements.road_bounds = sieved.bounds
    return elements


def _only(ids: set[int] | None) -> list[Any]:
    """A filter for these objects, unless one has a negative id, which osmium's cannot hold."""
    return [] if ids is None or min(ids, default=1) < 0 else [osmium.filter.IdFilter(ids)]


def _index_nodes(sieved: "Sieved", index: Any) -> None:
    order = np.argsort(sieved.node_ids)
    for node_id, place in zip(
        sieved.node_ids[order].tolist(), sieved.lonlat[order].tolist(), strict=True
    ):
        if node_id >= 0:
            index.set(node_id, osmium.osm.Location(*place))


class _NewNodes:
    """Nodes with negative ids, which osmium's index cannot hold. Read only if a way needs one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._places: dict[int, tuple[int, int]] | None = None

    def place(self, node_id: int) -> tuple[int, int]:
        if self._places is None:
            nodes = _objects(self._path, osmium.osm.NODE)
            self._places = {n.id: (n.location.x, n.location.y) for n in nodes if n.id < 0}
        return self._places.get(node_id, (_UNDEFINED, _UNDEFINED))


def _positions(way: Any, factory: Any, new_nodes: _NewNodes) -> Floats:
    try:
        line = bytes.fromhex(factory.create_linestring(way, osmium.geom.use_nodes.ALL))
        return np.frombuffer(line, offset=_WKB_HEADER_BYTES).reshape(-1, 2)
    except (osmium.InvalidLocationError, RuntimeError):  # a node is missing, or there is only one
        places = [(n.x, n.y) if n.ref >= 0 else new_nodes.place(n.ref) for n in way.nodes]
        units = np.array(places, dtype=np.int64).reshape(-1, 2)
        return np.where(units == _UNDEFINED, np.nan, units / _UNITS_PER_DEGREE)

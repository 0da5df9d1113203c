"""Which ways of a large PBF file come near an area, and where their nodes are.

osmium has no filter by place, so it would index every node of a country and hand every way to
Python. This reads ids and positions alone, a block at a time; osmium still reads the rest.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ocpgeo.core.arrays import Flags, Floats, Ints
from ocpgeo.core.geometry.area import Area, Bounds
from ocpgeo.core.runtime.parallel import parallel_map

# A way is found by a node within this margin, so a straight piece over 6 km long could be missed.
MARGIN_DEG = 0.03

# Field numbers of the format's messages.
_HEADER_TYPE, _HEADER_SIZE, _BLOB_RAW, _BLOB_ZLIB = 1, 3, 1, 3
_GROUP, _GRANULARITY, _LAT_OFFSET, _LON_OFFSET = 2, 17, 19, 20
_PLAIN_NODES, _DENSE_NODES, _WAYS = 1, 2, 3
_ID, _LAT, _LON, _REFS = 1, 8, 9, 8
_widened: Any = np.int64

Span = tuple[int, int]  # of a block in the file: its offset and size


class Sieved(NamedTuple):
    way_ids: Ints
    node_ids: Ints
    lonlat: Floats
    bounds: Bounds  # of all the file's nodes


class _UnusualError(Exception):
    """The error for a file with plain nodes, an uncommon compression, or damage."""


def sieve(path: Path, area: Area) -> Sieved | None:
    """Find the ways near an area, and their nodes.

    Returns None if the file is not laid out as published extracts are. osmium then judges it.
    """
    try:
        spans = list(_spans(path))
        blocks = parallel_map(partial(_nodes_near, path, area), spans, batch=8)
        near = np.sort(np.concatenate([ids for ids, _, _ in blocks]))
        with_ways = [span for span, (_, _, ways) in zip(spans, blocks, strict=True) if ways]
        way_ids, refs = _joined(parallel_map(partial(_ways_on, path, near), with_ways, batch=8))
        with_nodes = [span for span, (_, box, _) in zip(spans, blocks, strict=True) if len(box)]
        placed = parallel_map(partial(_placed, path, np.unique(refs)), with_nodes, batch=8)
        corners = np.vstack([box for _, box, _ in blocks])
        (west, south), (east, north) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return Sieved(way_ids, *_joined(placed), (west, south, east, north))
    except (_UnusualError, IndexError, ValueError, zlib.error):
        return None


def _joined(parts: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    first, second = map(np.concatenate, zip(*parts, strict=True))
    return first, second


def _nodes_near(path: Path, area: Area, span: Span) -> tuple[Ints, Floats, bool]:
    """Their ids, two corners around all the block's nodes, and whether it has ways."""
    block, groups = _read_block(path, span)
    ids, lonlat = _nodes(block, groups)
    near = np.zeros(len(ids), dtype=bool)
    for box in np.array(area.reach_boxes()):
        near |= ((lonlat >= box[:2] - MARGIN_DEG) & (lonlat <= box[2:] + MARGIN_DEG)).all(axis=1)
    corners = np.array([lonlat.min(axis=0), lonlat.max(axis=0)]) if len(ids) else lonlat
    return ids[near], corners, bool(groups[_WAYS])


def _ways_on(path: Path, nodes: Ints, span: Span) -> tuple[Ints, Ints]:
    """The ids of the ways that use any of `nodes`, and all the nodes of those ways."""
    way, refs = _joined([_ways(group) for group in _read_block(path, span)[1][_WAYS]])
    touching = np.unique(way[_among(refs, nodes)])
    return touching, refs[_among(way, touching)]


def _placed(path: Path, wanted: Ints, span: Span) -> tuple[Ints, Floats]:
    ids, lonlat = _nodes(*_read_block(path, span))
    return ids[is_wanted := _among(ids, wanted)], lonlat[is_wanted]


def _among(ids: Ints, ordered: Ints) -> Flags:
    return np.asarray(np.searchsorted(ordered, ids, "right") > np.searchsorted(ordered, ids))


def _spans(path: Path) -> Iterator[Span]:
    with path.open("rb") as file:
        while length := int.from_bytes(file.read(4), "big"):
            header = _fields(np.frombuffer(file.read(min(length, 1 << 16)), np.uint8))
            if header[_HEADER_TYPE][0].tobytes() == b"OSMData":
                yield file.tell(), header[_HEADER_SIZE][0]
            file.seek(header[_HEADER_SIZE][0], 1)


def _read_block(path: Path, span: Span) -> tuple[dict[int, list[Any]], dict[int, list[Any]]]:
    """A block's fields, and its groups by the kind of object in them."""
    with path.open("rb") as file:
        file.seek(span[0])
        packed = file.read(span[1])
    blob = _fields(np.frombuffer(packed, np.uint8))
    content = blob[_BLOB_RAW][0] if blob[_BLOB_RAW] else zlib.decompress(blob[_BLOB_ZLIB][0])
    block, groups = _fields(np.frombuffer(bytes(content), np.uint8)), defaultdict(list)
    for group in filter(len, block[_GROUP]):
        groups[int(group[0]) >> 3].append(group)
    if groups[_PLAIN_NODES]:
        raise _UnusualError
    return block, groups


def _nodes(block: dict[int, list[Any]], groups: dict[int, list[Any]]) -> tuple[Ints, Floats]:
    dense = [
        _fields(part) for group in groups[_DENSE_NODES] for part in _fields(group)[_DENSE_NODES]
    ]
    ids, lon, lat = (
        np.concatenate([np.empty(0, np.int64), *(_running_sums(one[key][0]) for one in dense)])
        for key in (_ID, _LON, _LAT)
    )
    offset = [sum(block[_LON_OFFSET]), sum(block[_LAT_OFFSET])]
    return ids, (np.column_stack([lon, lat]) * (sum(block[_GRANULARITY]) or 100) + offset) / 1e9


def _fields(message: np.ndarray) -> dict[int, list[Any]]:
    """A Protocol Buffers message: by field number, its whole numbers or runs of bytes."""
    fields, at = defaultdict(list), 0
    while at < len(message):
        number, value, start, at = _field(message, at)
        if at > len(message):
            raise _UnusualError
        fields[number].append(value if start < 0 else message[start:at])
    return fields


@njit(cache=True, nogil=True, boundscheck=True)
def _varint(data: np.ndarray, at: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        byte = _widened(data[at])
        value, shift, at = value | (byte & 127) << shift, shift + 7, at + 1
        if byte < 128:
            return value, at


@njit(cache=True, nogil=True, boundscheck=True)
def _field(data: np.ndarray, at: int) -> tuple[int, int, int, int]:
    """Its number, its value, where its bytes start (or -1 if it has none), and where it ends."""
    key, at = _varint(data, at)
    value, at = _varint(data, at)
    if key & 7 == 0:
        return key >> 3, value, -1, at
    if key & 7 != 2 or value < 0:
        raise ValueError("a kind of field that maps do not use")
    return key >> 3, value, at, at + value


@njit(cache=True, nogil=True, boundscheck=True)
def _running_sums(data: np.ndarray) -> Ints:
    """Packed differences, each with its sign in the lowest bit."""
    sums, count, total, at = np.empty(len(data), np.int64), 0, 0, 0
    while at < len(data):
        value, at = _varint(data, at)
        total += (value >> 1) ^ -(value & 1)
        sums[count] = total
        count += 1
    return sums[:count]


@njit(cache=True, nogil=True, boundscheck=True)
def _ways(group: np.ndarray) -> tuple[Ints, Ints]:
    """For each use of a node by a way, the way's id and the node's."""
    ways, nodes = np.empty(len(group), np.int64), np.empty(len(group), np.int64)
    count = stop = 0
    while stop < len(group):
        _, _, at, stop = _field(group, stop)
        way, first = 0, count
        while at < stop:
            number, value, start, at = _field(group, at)
            way = value if number == _ID else way
            if number == _REFS:
                for node in _running_sums(group[start:at]):
                    nodes[count] = node
                    count += 1
        for k in range(first, count):
            ways[k] = way
    return ways[:count], nodes[:count]

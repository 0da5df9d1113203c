"""The streets as the nodes and edges that OSMnx expects."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import shapely

from ocpgeo.export.result.layer import Layer

if TYPE_CHECKING:
    from networkx import MultiDiGraph

GRAPH_ATTRIBUTES = {"crs": "epsg:4326", "simplified": True, "created_with": "ocpgeo"}
_KPH_PER_M_S = 3.6
_HIGHWAY_OF_USE = {
    **dict.fromkeys(("driveway", "parking_aisle", "drive-through"), "service"),
    **dict.fromkeys(("sidewalk", "crossing"), "footway"),
}


class Street(NamedTuple):
    """A street, from which OSMnx gets an edge for each direction."""

    u: int
    v: int
    corners: list[list[float]]  # from u to v
    attributes: dict[str, Any]


def nodes_of(junctions: Layer, streets: Layer) -> dict[int, dict[str, Any]]:
    """Number the junctions, since OSMnx wants whole numbers: by their map ids, or below zero."""
    degree = Counter([*streets.fields["u"], *streets.fields["v"]])
    places = shapely.get_coordinates(junctions.geometry).tolist()
    nodes = {}
    for count, (row, (lon, lat)) in enumerate(zip(junctions.rows(), places, strict=True), 1):
        name = row["junction_id"]
        is_number = name.isascii() and name.isdecimal() and name[0] != "0"
        own = {"elevation": row["elevation_m"], "junction_id": name, "gate": row["gate"]}
        node = int(name) if is_number else -count
        nodes[node] = _known(x=lon, y=lat, street_count=degree[name], **own)
    return nodes


def streets_of(nodes: dict[int, dict[str, Any]], streets: Layer) -> Iterator[Street]:
    number_of = {node["junction_id"]: number for number, node in nodes.items()}
    rows = zip(streets.rows(), streets.nested_corners(), strict=True)
    for count, (row, parts) in enumerate(rows, 1):
        u, v = number_of[row["u"]], number_of[row["v"]]
        # OSMnx expects a line to touch its nodes, which it does not at a merged junction.
        start, end = ([nodes[number]["x"], nodes[number]["y"]] for number in (u, v))
        corners = [start, *(corner for (line,) in parts for corner in line), end]
        highway = _HIGHWAY_OF_USE.get(row["class"], row["class"])
        attributes = _known(
            osmid=-count,
            street_id=row["street_id"],
            name=row["name"],
            highway=highway,
            length=row["length_m"],
            oneway=False,
            **({highway: row["class"]} if highway != row["class"] else {}),
        )
        yield Street(u, v, [corner for corner, _ in groupby(corners)], attributes)


def covered_graph(junctions: Layer | None, streets: Layer) -> "MultiDiGraph":
    """Make the graph of a plan's streets, with what the plan sees of each on its edges.

    As in OSMnx, a one-way street has one edge and any other has two.
    """
    import networkx

    graph = networkx.MultiDiGraph(**GRAPH_ATTRIBUTES)
    if junctions is None:  # a venue has no streets
        return graph
    graph.add_nodes_from((nodes := nodes_of(junctions, streets)).items())
    rows = zip(streets_of(nodes, streets), streets.rows(), strict=True)
    for (u, v, corners, attributes), row in rows:
        share, oneway = row["seen_fraction"], row.get("oneway") or 0
        seen_m = round(share * attributes["length"], 2)
        blind_m = round(attributes["length"] - seen_m, 2)
        own = attributes | {"seen_fraction": share, "seen_m": seen_m, "blind_m": blind_m}
        own |= _traffic(row) | {"oneway": bool(oneway)}
        line = shapely.LineString(corners)
        if oneway >= 0:
            graph.add_edge(u, v, **own, reversed=False, geometry=line)
        if oneway <= 0:
            graph.add_edge(v, u, **own, reversed=True, geometry=line.reverse())
    return graph


def _traffic(street: dict[str, Any]) -> dict[str, Any]:
    """Take a street's speed and flows, which a plan of an earlier release lacks."""
    shares = _known(drive_share=street.get("drive_share"), walk_share=street.get("walk_share"))
    if not (speed_kph := street.get("speed_kph")):
        return shares
    seconds = street["length_m"] / speed_kph * _KPH_PER_M_S
    # osmnx.add_edge_speeds works from `maxspeed`, and fails on a graph that has none.
    return shares | {"speed_kph": speed_kph, "maxspeed": f"{speed_kph:g}", "travel_time": seconds}


def _known(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}

"""The street graph as GraphML that OSMnx loads."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ocpgeo.export.formats.geojson import corner_texts
from ocpgeo.export.result.layer import Layer
from ocpgeo.export.result.street_graph import GRAPH_ATTRIBUTES, nodes_of, streets_of
from ocpgeo.export.text.markup import XML_HEAD, escaped

_ATTRIBUTES = {
    "graph": ("crs", "simplified", "created_with"),
    "node": ("x", "y", "street_count", "elevation", "junction_id", "gate"),
    "edge": (
        *("osmid", "street_id", "name", "highway", "service", "footway", "length", "oneway"),
        *("reversed", "geometry"),
    ),
}


def write_graphml(junctions: Layer, streets: Layer, path: Path) -> None:
    """Written directly: importing OSMnx would take longer than most plans.

    OSMnx wants every value as text.
    """
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{XML_HEAD}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for owner, names in _ATTRIBUTES.items():
            file.writelines(
                f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="string"/>\n'
                for name in names
            )
        file.write('<graph edgedefault="directed">')
        file.write(_data(**GRAPH_ATTRIBUTES))
        file.writelines(_nodes_and_edges(junctions, streets))
        file.write("</graph></graphml>\n")


def _nodes_and_edges(junctions: Layer, streets: Layer) -> Iterator[str]:
    nodes = nodes_of(junctions, streets)
    for number, node in nodes.items():
        yield f'<node id="{number}">{_data(**node)}</node>\n'
    parallel: Counter[tuple[int, int]] = Counter()
    for start, end, corners, attributes in streets_of(nodes, streets):
        texts = [text.replace(",", " ") for text in corner_texts(corners)]
        data = _data(**attributes)
        for backwards, (u, v) in enumerate([(start, end), (end, start)]):
            line = ", ".join(texts[::-1] if backwards else texts)
            yield (
                f'<edge source="{u}" target="{v}" id="{parallel[u, v]}">{data}'
                f'<data key="reversed">{bool(backwards)}</data>'
                f'<data key="geometry">LINESTRING ({line})</data></edge>\n'
            )
            parallel[u, v] += 1


def _data(**values: object) -> str:
    return "".join(
        [
            f'<data key="{key}">{escaped(value) if isinstance(value, str) else value}</data>'
            for key, value in values.items()
        ]
    )

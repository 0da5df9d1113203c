"""A map file the size of a country's, made of shifted copies of a city."""

import re
from pathlib import Path

import osmium

_ID_STEP = 300_000_000  # the copies' ids then spread as widely as real ones do
_SHIFT_DEG = 0.5


def many_copies(pbf: Path, copies: int, target: Path) -> Path:
    """The first copy stays in place. Relations are left out."""
    nodes, ways, number = [], [], {}
    with osmium.SimpleWriter(str(text := target.with_suffix(".opl"))) as writer:
        osmium.apply(str(pbf), writer)
    for line in text.read_text("utf-8").splitlines():
        fields = {field[0]: field[1:] for field in line.split()}
        if line[0] == "n":
            number[fields["n"]] = 1 + 97 * len(nodes)
            nodes.append((number[fields["n"]], fields["T"], float(fields["x"]), float(fields["y"])))
        elif line[0] == "w":
            refs = [number[ref] for ref in re.findall(r"\d+", fields["N"]) if ref in number]
            ways.append((1 + len(ways), fields["T"], refs))
    with osmium.SimpleWriter(str(target)) as writer:
        for kind in "nw":
            for copy in range(copies):
                first, (north, east) = copy * _ID_STEP, divmod(copy, 10)
                if kind == "n":
                    lines = (
                        f"n{first + n} T{tags} x{x + _SHIFT_DEG * east:.7f} "
                        f"y{y + _SHIFT_DEG * north:.7f}"
                        for n, tags, x, y in nodes
                    )
                else:
                    lines = (
                        f"w{first // 10 + w} T{tags} N{','.join([f'n{first + n}' for n in refs])}"
                        for w, tags, refs in ways
                    )
                osmium.apply(
                    osmium.io.Reader(osmium.io.FileBuffer("\n".join(lines).encode(), "opl")), writer
                )
    text.unlink()
    return target

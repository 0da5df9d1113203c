"""A street graph that the user surveyed: a folder with a junction table and a street table."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.network import Junctions, Network, Streets
from ocpgeo.core.recipe import InputFile
from ocpgeo.sources.formats.columns import Column, told_headers
from ocpgeo.sources.formats.features import Contents, read_in_degrees
from ocpgeo.sources.formats.opening import TABLE_SUFFIXES, open_sheet
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.spellings import parse_length_m
from ocpgeo.sources.formats.status import STANDING, are_current
from ocpgeo.sources.formats.text import decode, read_bytes
from ocpgeo.sources.inputs.boundaries import area_of

_JUNCTIONS = Contents(
    {
        "junction_id": Column(("id", "junction", "node", "node_id")),
        "gate": Column(("is_gate", "entry", "entrance")),
        "name": Column(("corner", "label")),
        "elevation_m": Column(is_length=True),
        "status": STANDING.column,
    },
    wants_points=True,
)
_STREET_COLUMNS = {
    "street_id": Column(("id", "street", "edge", "edge_id")),
    "u": Column(("from", "start", "source", "from_junction")),
    "v": Column(("to", "end", "target", "to_junction")),
    "name": Column(("street_name",)),
    "status": STANDING.column,
}
_CLEARANCE_DEG = 1e-4


class _SurveyTable(InputFile):
    """A table that has no entry of its own in the recipe."""

    def line(self, **more: str | Mapping[str, str]) -> str:
        return f"{super().line(**more)}, but a survey's tables have no such entry, so edit the file"


def survey_files(folder: Path) -> list[Path]:
    """The junction table, the street table and, if there is one, the note."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. A survey holds junctions.csv and streets.csv.")
    tables = []
    for stem in ("junctions", "streets"):
        names = [stem + suffix for suffix in (*TABLE_SUFFIXES, ".csv.gz", ".tsv.gz")]
        found = sorted(path for path in folder.iterdir() if path.name.lower() in names)
        if len(found) != 1:
            have = " and ".join(path.name for path in found) or "none"
            raise InputError(f"{folder} needs one table {stem}.csv or {stem}.xlsx, and has {have}.")
        tables += found
    return [*tables, *filter(Path.is_file, [folder / "note.txt"])]


def read_survey(folder: Path) -> tuple[Area, Network]:
    junction_file, street_file, *_ = survey_files(folder)
    places = read_in_degrees(_SurveyTable(file=junction_file), _JUNCTIONS)
    places = places.only(are_current(places.records, STANDING))
    rows = _street_rows(_SurveyTable(file=street_file))
    if not rows or not places.records:
        raise InputError(
            f"{(junction_file if rows else street_file).name} has no rows. Fill it in."
        )
    hull = area_of(shapely.buffer(places.geometry, _CLEARANCE_DEG)).boundary
    area = Area(hull.envelope)
    if area.box_km2 > 10_000:
        raise InputError(
            f"The junctions of {junction_file.name} spread over {area.box_km2:,.0f} km². "
            "Look for a mistyped coordinate."
        )
    corners = places.records
    unit = ("elevation_m" in corners and corners.match("elevation_m").unit) or "metres"
    elevation_m = corners.values("elevation_m", lambda text: _parse_elevation(text, unit), unit)
    junctions = Junctions(
        ids=_unique_ids(corners, corners.texts("junction_id"), "junction_id"),
        xy=area.frame.to_metres(places.xy),
        gate=np.array(corners.flags("gate")),
        elevation_m=np.array(elevation_m, dtype=float),
        names=corners.texts("name"),
        on_bridge=np.zeros(len(corners), dtype=bool),
    )
    named_ends = list(zip(rows.texts("u"), rows.texts("v"), strict=True))
    ends = np.array(
        [_ends(rows, i, names, junctions, junction_file.name) for i, names in enumerate(named_ends)]
    )
    if not any(ids := rows.texts("street_id")):
        ids = ["-".join(names) for names in named_ends]
    streets = Streets(
        ids=_unique_ids(rows, ids, "street_id"),
        ends=ends,
        lines=shapely.linestrings(junctions.xy[ends]),
        names=rows.texts("name"),
        classes=["road"] * len(rows),
    )
    return area, Network(area.frame, junctions, streets)


def survey_caveat(folder: Path) -> str:
    """Say what a survey leaves out, followed by its own note."""
    notes = [path for path in survey_files(folder)[2:] if path.stat().st_size]
    told = [word for path in notes for word in decode(read_bytes(path), path.name).split()]
    caveat = f"Survey '{folder.name}': streets are straight lines between its junctions."
    return " ".join([caveat, *told])


def _street_rows(source: InputFile) -> Records:
    rows = Records.of(open_sheet(source, _STREET_COLUMNS), source, _STREET_COLUMNS)
    if "u" not in rows or "v" not in rows:
        raise InputError(
            f"{source.name} needs the columns u and v. {told_headers(rows.sheet.headers)} "
            "Rename or add them."
        )
    return rows.only(are_current(rows, STANDING))


def _parse_elevation(text: str, unit: str) -> float:
    return -parse_length_m(text[1:], unit) if text.startswith("-") else parse_length_m(text, unit)


def _unique_ids(records: Records, ids: list[str], column: str) -> list[str]:
    seen: dict[str, int] = {}
    for i, name in enumerate(ids):
        if not name:
            raise records.error(i, f"there is no {column}. Give each row one")
        if (first := seen.setdefault(name, i)) != i:
            raise records.error(
                i, f"{column} '{name}' is in {records.origin(first)} too. Change one"
            )
    return ids


def _ends(
    rows: Records, i: int, names: tuple[str, str], junctions: Junctions, junction_file: str
) -> list[int]:
    for name in names:
        if name not in junctions.index:
            raise rows.error(i, f"{junction_file} has no junction '{name}' with a position. Add it")
    u, v = (junctions.index[name] for name in names)
    if (junctions.xy[u] == junctions.xy[v]).all():
        raise rows.error(i, "both ends are at one place. Add a junction along the street")
    return [u, v]

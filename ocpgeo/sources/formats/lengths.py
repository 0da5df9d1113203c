"""Lengths in a user's file, and the unit that each is in."""

import math
import re
from dataclasses import replace
from statistics import median

from ocpgeo.core.runtime.notices import warn
from ocpgeo.sources.formats.columns import Match, squashed
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank
from ocpgeo.sources.formats.spellings import UNIT_PATTERN, parse_length_m, unit_in

_AS_TEXT = re.compile("te?xt|desc|descr|description|label|name|bez|bezeichnung|lib|libelle")
_RANGE = re.compile(r"\d\D{0,4}(?:[-–]|to|bis|à)\s*\d|[<>]\s*=?\s*\d")
_WITH_UNIT_OR_RANGE = re.compile(rf"{_RANGE.pattern}|\d\s*(?:{UNIT_PATTERN})\b")


def read_lengths_m(
    records: Records, column: str, least_m: float, most_m: float, usual_most_m: float = math.inf
) -> list[float | None]:
    """Read lengths in the unit of the cell, the header, the recipe or a column of units.

    With none of these they are in feet if the coordinates or other lengths are, and else in metres,
    which is queried if most exceed `usual_most_m`. A twin column in another unit fills the blanks.
    """
    records = with_sizes_spelled_out(records, column)
    found: list[float | None] = [None] * len(records)
    twins = [m for m in records.matches.get(column, ()) if m.rank == records.match(column).rank]
    for match in sorted(twins, key=lambda m: (m.unit != "metres", m.unit is None)):
        if match.unit is None and any(each is not None for each in found):
            continue  # no twin, but another column that fits the same pattern
        stated = match.unit or records.source.unit or _unit_cut_off(records, match)
        units = [stated] * len(records) if stated else _units_beside(records, match.header)
        for unit in dict.fromkeys(units):
            rows = [i for i, each in enumerate(units) if each == unit and found[i] is None]
            if not rows:
                continue
            some = records.only(rows).reading(column, replace(match, unit=unit))
            for i, length_m in zip(
                rows, _read(some, column, least_m, most_m, usual_most_m), strict=True
            ):
                found[i] = length_m
    return found


def with_sizes_spelled_out(records: Records, column: str) -> Records:
    """Read a size from the column that spells it out, where its own holds a code or no unit."""
    if column not in records or (match := records.match(column)).is_named:
        return records
    sheet, stem = records.sheet, squashed(match.header)
    used = {found[0].at for found in records.matches.values()}
    fitting = {each.at for each in records.matches[column]}
    for at, header in enumerate(sheet.headers):
        if at in used or not (at in fitting or squashed(header).startswith(stem)):
            continue
        pairs = set(zip(sheet.cells(match.at), sheet.cells(at), strict=True))
        sizes = {(code, text.casefold()) for code, text in pairs if re.search(r"\d", text)}
        is_its_text = bool(_AS_TEXT.fullmatch(squashed(header).removeprefix(stem)))
        spelling = _WITH_UNIT_OR_RANGE if is_its_text else _RANGE
        if not (
            all(code.isdecimal() or is_blank(code) for code, _ in pairs)
            and len(sizes) == len(dict(sizes))  # each code stands for one size
            and 2 * sum(bool(spelling.search(text)) for _, text in sizes) > len(sizes)
        ):
            continue
        if coded := sorted((code, text) for code, text in sizes if not _is_in(code, text)):
            warn(
                f"{records.name}: '{match.header}' holds class codes, such as {coded[-1][0]} for "
                f"{coded[-1][1]}, so the sizes are read from '{header}'."
            )
        elif not is_its_text:  # the classes into which true sizes fall
            continue
        elif any(_RANGE.search(text) for _, text in sizes):
            return records
        return records.reading(column, replace(match, at=at, header=header))
    return records


def _is_in(number: str, size: str) -> bool:
    """Whether a number is the size that a text gives, or lies in its range."""
    ends = [float(each.replace(",", ".")) for each in re.findall(r"\d+(?:[.,]\d+)?", size)]
    least = 0 if "<" in size else min(ends)
    most = math.inf if re.search("[>+]", size) else max(ends)
    return not number.isdecimal() or least <= int(number) <= most


def _unit_cut_off(records: Records, match: Match) -> str | None:
    """Take metres for a header that a Shapefile cut short, if the other lengths are in them."""
    units = {found[0].unit for found in records.matches.values()} - {None}
    return "metres" if match.is_cut_short and units == {"metres"} else None


def _read(
    records: Records, column: str, least_m: float, most_m: float, usual_most_m: float
) -> list[float | None]:
    match, mark = records.match(column), records.decimal_mark(column)
    has_feet = any(found[0].unit == "feet" for found in records.matches.values())
    unit = match.unit or ("feet" if records.is_in_feet or has_feet else "metres")
    lengths_m = records.numbers(
        column, lambda text: parse_length_m(text, unit, mark), least_m, most_m, unit
    )
    texts = records.texts(column, unit)
    bare_m = [m for m, text in zip(lengths_m, texts, strict=True) if m and text[-1].isdigit()]
    if match.unit or not bare_m:
        return lengths_m
    read_in = f"{records.name}: '{match.header}' names no unit, and is read in {unit}"
    other = "metres" if unit == "feet" else "feet"
    remedy = f"If it is in {other}, give {records.source.line(unit=other)}."
    if unit == "feet":
        like = "the coordinates" if records.is_in_feet else "other lengths"
        warn(f"{read_in}, as {like} are. {remedy}")
    elif median(bare_m) > usual_most_m:
        warn(f"{read_in}, though {median(bare_m):g} m is unusually much. {remedy}")
    elif match.is_compound:
        warn(f"{read_in}. {remedy}")
    return lengths_m


def _units_beside(records: Records, header: str) -> list[str | None]:
    """Read each row's unit from a column such as `height_unit`, if there is one."""
    pattern = f"(?:{re.escape(squashed(header))}|height|ht|length)?(?:units?|uom)"
    for at, other in enumerate(records.sheet.headers):
        if re.fullmatch(pattern, squashed(other)):
            cells = records.sheet.cells(at)
            found = (re.fullmatch(UNIT_PATTERN, squashed(cells[row])) for row in records.rows)
            if any(units := [unit_in(each) if each else None for each in found]):
                return units
    return [None] * len(records)

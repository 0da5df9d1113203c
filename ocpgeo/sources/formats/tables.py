"""Tables: CSV and TSV in any encoding, and .xlsx."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import Columns, match_columns
from ocpgeo.sources.formats.positions import is_geometry
from ocpgeo.sources.formats.sheet import Sheet, cell_text, tidy
from ocpgeo.sources.formats.text import MAX_UNPACKED_BYTES

_HEADER_SEARCH_ROWS = 50
_COORDINATE = re.compile(r"-?(\d+[.,]\d{3,}|\d{5,8}([.,]\d+)?)")  # longer than a year

_Row = tuple[int, list[str]]


def read_delimited(text: str, source: InputFile, columns: Columns, is_inventory: bool) -> Sheet:
    def split(delimiter: str, strict: bool) -> Iterator[_Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        last = 0
        try:
            for number, cells in _filled((reader.line_num, cells) for cells in reader):
                # An unclosed quote swallows the rows after it without any error from csv.
                if strict and cells[-1].count("\n") and text.count('"') % 2:
                    raise csv.Error("a quote is never closed")
                last = number
                if not (cells[0].startswith("#") and not any(cells[1:])):
                    yield number, cells
        except csv.Error as error:
            if strict:
                raise InputError(
                    f"{source.name}, row {last + 1}: {error}. Correct it, or save the file as CSV."
                ) from None

    limit = csv.field_size_limit(MAX_UNPACKED_BYTES)  # a polygon in one cell can be long
    try:
        best = max(",;\t|", key=lambda each: _best_header(split(each, False), columns, source)[0])
        return _sheet(list(split(best, True)), source, columns, is_inventory)
    finally:
        csv.field_size_limit(limit)


def read_workbook(source: InputFile, columns: Columns, is_inventory: bool) -> Sheet:
    import openpyxl

    try:
        with source.file.open("rb") as file:
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones
                values = enumerate(sheet.iter_rows(values_only=True), 1)
                sheets[sheet.title] = list(_filled((n, map(cell_text, row)) for n, row in values))
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{source.name} is not a readable workbook ({error}). Save it again."
        ) from None
    scores = {title: _best_header(rows, columns, source)[0][0] for title, rows in sheets.items()}
    fitting = [title for title in sheets if scores[title] == max(scores.values())]
    fitting = [title for title in fitting if sheets[title]] or fitting
    if source.layer in sheets or (source.layer is None and len(fitting) == 1):
        return _sheet(sheets[source.layer or fitting[0]], source, columns, is_inventory)
    raise InputError(
        f"{source.name} has the sheets {listed(list(sheets))}. "
        f"Name one: {source.line(layer=fitting[0])}."
    )


def _sheet(rows: list[_Row], source: InputFile, columns: Columns, is_inventory: bool) -> Sheet:
    start = _best_header(rows, columns, source)[1]
    header = rows[start][1] if rows else []
    if _holds_a_position(header):
        start = next(at for at, (_, cells) in enumerate(rows) if _holds_a_position(cells)) - 1
        header = [f"column {n + 1}" for n in range(max(len(cells) for _, cells in rows))]
        if not source.columns:
            warn(
                f"{source.name} has no header, since row {rows[start + 1][0]} holds a position. "
                "Add one, or give `columns` in the recipe by number: 'column 1' and so on."
            )
    body = [row for row in rows[start + 1 :] if row[1] != header]  # pasted exports repeat it
    if body and body[-1][1][0].casefold().rstrip(":") in ("total", "totals", "sum", "grand total"):
        warn(f"{source.name}, row {body.pop()[0]}: left out as a row of totals.")
    if too_long := [row for row in body if any(row[1][len(header) :])]:
        remedy = "Put quotes around any value that contains the separator."
        if not is_inventory or 2 * len(too_long) > len(body):
            raise InputError(
                f"{source.name}, row {too_long[0][0]}: it has {len(too_long[0][1])} cells but the "
                f"header has {len(header)}. {remedy}"
            )
        warn(
            f"{source.name}: left out {counted(len(too_long), 'row')} with more cells than the "
            f"header ({listed([f'row {number}' for number, _ in too_long], 3)}). {remedy}"
        )
        body = [row for row in body if not any(row[1][len(header) :])]

    def read_column(at: int) -> list[str]:
        return [cells[at] if at < len(cells) else "" for _, cells in body]

    return Sheet(header, read_column, [number for number, _ in body], "row")


def _best_header(
    rows: Iterable[_Row], columns: Columns, source: InputFile
) -> tuple[tuple[int, float, bool, int], int]:
    """Score the early row that is most like a header, and give its position.

    It names the most columns. Failing that, it has as many cells as most rows do. A table without
    a header gives a row of its data.
    """
    early = [cells for _, cells in islice(rows, _HEADER_SEARCH_ROWS)]
    widths = Counter(map(len, early))
    holds_position = list(map(_holds_a_position, early))
    has_positions = any(holds_position)  # which the wrong separator cuts in pieces
    scores, is_among_data = [], False
    for cells, is_data in zip(early, holds_position, strict=True):
        # A value such as "Active" or "East" is a column's name too.
        named = len(match_columns([cell[:100] for cell in cells], columns, source))
        is_among_data |= is_data
        named *= not (is_data or (is_among_data and named < 2))
        share = widths[len(cells)] / len(early) * (sum(map(bool, cells)) > 1)
        scores.append((named, share, has_positions, len(cells)))
    scores = scores or [(0, 0.0, False, 0)]
    most_named = max(scores)[0]
    best = next(s for s in scores if s[0] == most_named) if most_named else max(scores)
    return best, scores.index(best)


def _holds_a_position(cells: list[str]) -> bool:
    coordinates = sum(bool(_COORDINATE.fullmatch(cell)) for cell in cells)
    return coordinates > 1 or any(map(is_geometry, cells))


def _filled(rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[_Row]:
    for number, raw in rows:
        cells = list(map(tidy, raw))
        if any(cells):
            yield number, cells

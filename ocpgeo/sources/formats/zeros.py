"""Empty numbers that were saved as 0, as ArcGIS saves them in a Shapefile."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocpgeo.core.arrays import Flags
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank

_ZERO = re.compile(r"-?0+([.,]0*)?(e[+-]?0+)?")


def are_zero(records: Records, column: str) -> Flags:
    return np.array([bool(_ZERO.fullmatch(text)) for text in _cells(records, column)], dtype=bool)


def have_zeros_for_blanks(records: Records, never_zero: Sequence[str]) -> Flags:
    """Mark the rows with a 0 where none can be, unless a blank shows that blanks were kept."""
    has_zero, has_blank = np.zeros((2, len(records)), dtype=bool)
    for column in filter(records.__contains__, never_zero):
        has_zero |= are_zero(records, column)
        has_blank |= np.array(list(map(is_blank, _cells(records, column))), dtype=bool)
    return np.asarray(has_zero & ~has_blank)


def without_zeros(records: Records, which: Flags, columns: Sequence[str], remedy: str) -> Records:
    """Empty these records' zeros in columns where 0 could be meant, and say so."""
    zeros = {column: which & are_zero(records, column) for column in columns}
    if not (zeros := {column: flags for column, flags in zeros.items() if flags.any()}):
        return records
    rows = [records.place(i) for i in np.flatnonzero(np.any([*zeros.values()], axis=0)).tolist()]
    headers = [f"'{records.match(column).header}'" for column in zeros]
    warn(
        f"{records.name}: the empty numbers of {counted(len(rows), 'record')} seem to have been "
        f"saved as 0 ({listed(rows, 3)}), so a 0 under {listed(headers)} counts as not given "
        f"there. {remedy}"
    )
    emptied = {records.match(c).at: set(records.rows[flags].tolist()) for c, flags in zeros.items()}
    return replace(records, sheet=records.sheet.without_cells(emptied))


def _cells(records: Records, column: str) -> list[str]:
    """Look at a column without noting it as read."""
    if column not in records:
        return [""] * len(records)
    cells = records.sheet.cells(records.match(column).at)
    return [cells[row] for row in records.rows.tolist()]

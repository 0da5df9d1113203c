"""What every format is read into: headers, cells as text, and any geometry of its own."""

import json
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ocpgeo.core.arrays import Shapes

_BLANKS = frozenset(
    (
        *("", "-", "--", "?", "n/a", "#n/a", "n.a.", "na", "nan", "nil", "none", "k.a."),
        *("null", "<null>", "(null)", "unknown", "unk", "not known", "not available", "tbd", "tbc"),
        "{2839923c-8b7d-419e-b84b-ca2fe9b80ec7}",  # what a drop-down list of QGIS stores for null
    )
)


@dataclass(frozen=True)
class Sheet:
    headers: list[str]
    read_column: Callable[[int], list[str]]  # a city's file has many columns that are never used
    numbers: Sequence[int]  # of the rows, as the user's own program shows them
    noun: str = "feature"  # or "row", in a table that was typed and may have decimal commas
    geometry: Shapes | None = None  # flat, and None for a feature that has none
    crs: Any = None  # as the file declares it
    described: frozenset[str] = frozenset()  # the headers that were found in free text
    _read: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def of_records(
        cls, records: Sequence[Mapping[str, Any]], geometry: Shapes | None = None, crs: Any = None
    ) -> "Sheet":
        headers = list(dict.fromkeys(key for record in records for key in record))

        def read_column(at: int) -> list[str]:
            return [cell_text(record.get(headers[at])) for record in records]

        return cls(headers, read_column, range(1, len(records) + 1), geometry=geometry, crs=crs)

    def cells(self, at: int) -> list[str]:
        if at not in self._read:
            self._read[at] = self.read_column(at)
        return self._read[at]

    def without_cells(self, rows_at: Mapping[int, Collection[int]]) -> "Sheet":
        """Copy the sheet, with these rows of these columns empty."""

        def read_column(at: int) -> list[str]:
            rows = rows_at.get(at, ())
            return ["" if row in rows else cell for row, cell in enumerate(self.cells(at))]

        return replace(self, read_column=read_column, _read={})

    def is_filled(self, at: int) -> bool:
        return not all(map(is_blank, self.cells(at)))


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANKS


def tidy(cell: str) -> str:
    """Give one spelling to text that looks the same, and to ids that were saved as 7.0."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    cell = cell.strip().strip("\u200b\ufeff\0")
    return re.sub(r"^(\d+)\.0$", r"\1", cell) if cell.endswith(".0") else cell


def cell_text(value: object) -> str:
    """Write a typed cell or attribute as the text that a CSV file would hold."""
    if isinstance(value, dict | list):
        return json.dumps(value, default=str)
    if isinstance(value, bytes):
        return value.hex()
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return tidy(str(value))

"""The rows of a user's file, read column by column under the names that ocpgeo uses.

Each reading is noted for the summary, and warns of what it could not read or had to assume.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ocpgeo.core.arrays import Ints, Selection
from ocpgeo.core.errors import InputError
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import counted, listed, note_column, warn
from ocpgeo.sources.formats.columns import (
    Columns,
    Match,
    is_ignored,
    match_columns,
    require_named,
    squashed,
    told_headers,
)
from ocpgeo.sources.formats.sheet import Sheet, is_blank
from ocpgeo.sources.formats.spellings import (
    means_unknown,
    parse_flag,
    parse_number,
)

T = TypeVar("T")
_POSITIONS = ("lon", "lat", "geometry")
_NEEDED_IF_READ = (*_POSITIONS, "date", "year", "month")
_MAYBE_GROUPED = re.compile(r"\d[.,]\d{3}(?!\d)")
_UNMISTAKABLE = re.compile(r"-?(?=\d{4}|\d+[.,](?!\d{3}$))\d+([.,])\d+")


@dataclass(frozen=True)
class Records:
    source: InputFile
    sheet: Sheet
    columns: Columns
    matches: dict[str, list[Match]]  # the first of each is read
    rows: Ints  # of the sheet. A row is repeated for each part of its geometry
    is_inventory: bool  # then an odd row costs a warning, and not the run
    is_in_feet: bool = False  # its coordinates are
    is_private: bool = False  # then no warning quotes a cell, since warnings are published

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        source: InputFile,
        columns: Columns,
        is_inventory: bool = False,
        is_private: bool = False,
    ) -> "Records":
        if len(sheet.numbers):
            require_named(sheet.headers, source)
        matches = match_columns(sheet.headers, columns, source)
        for name, found in matches.items():
            if len(found) > 1:
                found = matches[name] = [m for m in found if sheet.is_filled(m.at)] or found[:1]
            best, *others = found
            for other in () if columns[name].may_repeat else others:
                if squashed(other.header) == squashed(best.header) and (
                    sheet.cells(other.at) != sheet.cells(best.at)
                ):
                    raise InputError(
                        f"{source.name} has two columns for {name}. Remove or rename one, or name "
                        f"the one to read: {source.line(columns={name: best.header})}."
                    )
        rows = np.arange(len(sheet.numbers))
        return cls(source, sheet, columns, matches, rows, is_inventory, is_private=is_private)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.matches

    @property
    def name(self) -> str:
        return self.source.name

    def only(self, keep: Selection) -> "Records":
        return replace(self, rows=self.rows[keep])

    def reading(self, column: str, match: Match) -> "Records":
        return replace(self, matches=self.matches | {column: [match]})

    def match(self, column: str) -> Match:
        return self.matches[column][0]

    def place(self, i: int) -> str:
        return f"{self.sheet.noun} {self.sheet.numbers[self.rows[i]]}"

    def origin(self, i: int) -> str:
        return f"{self.name}, {self.place(i)}"

    def error(self, i: int, cause: str) -> InputError:
        return InputError(f"{self.origin(i)}: {cause}.")

    def count(self, which: Selection) -> int:
        """Count these records as the file has them, whatever parts they were split into."""
        return len(np.unique(self.rows[which]))

    def texts(self, column: str, unit: str | None = None) -> list[str]:
        """Read a column's cells as they are. They are all empty if the file lacks it."""
        if column not in self:
            return [""] * len(self)
        note_column(self.name, self.match(column).header, column, unit)
        cells = self.sheet.cells(self.match(column).at)
        return [cells[row] for row in self.rows.tolist()]

    def decimal_mark(self, column: str) -> str | None:
        """Find the mark that the column's unmistakable numbers use, or else the other columns'."""
        # A typed number has a point, but QGIS can save numbers as text, as its locale shows them.
        usual = None if self.sheet.noun == "row" else "."
        own = [column] if column in self else []
        if usual and not any(map(_MAYBE_GROUPED.search, self._distinct_cells(own))):
            return usual
        # Positions come last, since a GIS writes them with a point in any locale.
        for names in (own, self.matches.keys() - _POSITIONS, self.matches):
            found = map(_UNMISTAKABLE.fullmatch, self._distinct_cells(names))
            if len(marks := {each[1] for each in found if each}) == 1:
                return marks.pop()
        return usual

    def _distinct_cells(self, columns: Iterable[str]) -> set[str]:
        return {cell for name in columns for cell in self.sheet.cells(self.match(name).at)}

    def values(
        self, column: str, parse: Callable[[str], T | None], unit: str | None = None
    ) -> list[T | None]:
        """Parse a column. A blank cell gives None, as does one of an inventory that is odd."""
        texts = self.texts(column, unit)
        read: dict[str, T | None] = {}
        faults: dict[str, str] = {}
        for text in set(texts):
            try:
                read[text] = None if is_blank(text) else parse(text)
            except ValueError as error:
                read[text], faults[text] = None, str(error)
        if faults:
            self._tell_of_odd(column, {i: faults[t] for i, t in enumerate(texts) if t in faults})
        return [read[text] for text in texts]

    def _tell_of_odd(self, column: str, faults: dict[int, str]) -> None:
        first, match = min(faults), self.match(column)
        if not self.is_inventory:
            raise self.error(first, f"{column}: {faults[first]}")
        is_mostly_odd = 2 * len(faults) > len(self)
        if is_mostly_odd and not match.is_compound and match.header not in self.sheet.described:
            other = "..." if column in _NEEDED_IF_READ else ""
            raise self.error(
                first,
                f"{column}: {faults[first]}. Correct it; or, if the column '{match.header}' holds "
                f"something else, {'name the right one' if other else 'leave it out'} in the "
                f"recipe: {self.source.line(columns={column: other})}",
            )
        examples = list(dict.fromkeys(f"{self.place(i)}: {fault}" for i, fault in faults.items()))
        if self.is_private:
            examples = list(dict.fromkeys(map(self.place, faults)))
        warn(
            f"{self.name}: could not read {counted(len(examples), 'value')} under "
            f"'{match.header}' ({listed(examples, 2)}). Each counts as not given."
        )

    def numbers(
        self,
        column: str,
        parse: Callable[[str], float],
        least: float,
        most: float,
        unit: str | None = None,
    ) -> list[float | None]:
        """Read numbers within limits. Outside them, -1, 999 and the like mean "unknown"."""

        def within(text: str) -> float | None:
            is_code = means_unknown(text)
            if is_code and unit:  # no length is 999 of anything
                return None
            if least <= (number := parse(text)) <= most:
                return number
            if is_code or number == 0:
                return None
            raise ValueError(f"{number:g} is not between {least:g} and {most:g}")

        return self.values(column, within, unit)

    def flags(self, column: str) -> list[bool]:
        return list(map(bool, self.values(column, parse_flag)))

    def amounts(self, column: str) -> list[float | None]:
        """Read costs or weights, which are not negative."""
        mark = self.decimal_mark(column) if column in self else None

        def parse(text: str) -> float | None:
            bare = re.sub(r"^[A-Z]{3} ?| ?[A-Z]{3}$", "", text).strip("$€£¥₱₹ ")
            if bare != text and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", bare):
                bare = re.sub("[.,]", "", bare)  # money has no third decimal
            if (number := parse_number(bare or text, mark)) >= 0:
                return number
            if means_unknown(text):
                return None
            raise ValueError(f"{number:g} is negative. Give 0 or more")

        return self.values(column, parse)

    def look_alikes(self, column: str) -> list[str]:
        """List the unused headers that look as if they might hold a column."""
        hint, used = self.columns[column].hint, {found[0].at for found in self.matches.values()}
        if is_ignored(column, self.columns, self.source):
            return []
        fitting = {match.at for match in self.matches.get(column, ())}
        return [
            header
            for at, header in enumerate(self.sheet.headers)
            if at not in used
            and (at in fitting or (hint and re.search(hint, squashed(header))))
            and self.sheet.is_filled(at)
        ]

    def advice(self, column: str) -> str:
        """Say how to name a look-alike column in the recipe. Empty if there is none."""
        if not (headers := self.look_alikes(column)):
            return ""
        names = listed([f"'{header}'" for header in headers], 4)
        line = self.source.line(columns={column: headers[0]})
        return f" Not read: {names}. To read {'it' if len(headers) == 1 else 'one'}, give {line}."

    def tell_of_default(
        self, column: str, values: Sequence[object], what: str, taken: str | None
    ) -> None:
        """Say how many values are missing, and what is `taken` for them.

        With None, a later stage says that, and this speaks only if a column may have been missed.
        """
        missing = self.count(np.array([value is None for value in values], dtype=bool))
        if missing and ((advice := self.advice(column)) or taken):
            of_all = f"{missing:,} of {counted(self.count(slice(None)), 'record')}"
            warn(
                f"{self.name} gives no {what} for {of_all}"
                + (f", so {taken} is taken." if taken else ".")
                + advice
            )

    def lacks(self, what: str, *columns: str, otherwise: str = "") -> InputError:
        """Make the error for columns that must be there, with the line that would name them."""
        guesses = {name: next(iter(self.look_alikes(name)), "...") for name in columns}
        return InputError(
            f"{self.name} {what}. {told_headers(self.sheet.headers)} "
            f"Name {'them' if len(columns) > 1 else 'the column'} in the recipe: "
            f"{self.source.line(columns=guesses)}{otherwise}."
        )

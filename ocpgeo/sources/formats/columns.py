"""Which header of a user's file holds what.

A header that the recipe names comes first, then a column's own names and its heading, then those
as a Shapefile cuts them short, then its compounds.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from ocpgeo.core.errors import InputError
from ocpgeo.core.headings import heading
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.recipe.fields import suggestion
from ocpgeo.core.runtime.notices import listed
from ocpgeo.sources.formats.spellings import UNIT_PATTERN, unit_in

HEIGHT_WORDS = "height|hgt|ht|hoehe|höhe|hoogte|hauteur|altura|altezza"
CURRENCY = "[a-z]{1,3}"  # after a cost's heading, once ArcGIS has taken the brackets off it
_SHAPEFILE_LETTERS = 10
_NAMED, _OWN, _CUT, _COMPOUND = range(4)


@dataclass(frozen=True)
class Column:
    """The headers that can mean one thing, best first."""

    names: tuple[str, ...] = ()
    compounds: tuple[str, ...] = ()  # patterns for a whole header, `squashed` and without its unit
    hint: str = ""  # a pattern for part of a header that only looks as if it might
    is_length: bool = False
    may_repeat: bool = False  # every header that fits is read


Columns = Mapping[str, Column]


@dataclass(frozen=True, order=True)
class Match:
    rank: tuple[int, int]
    at: int
    header: str
    unit: str | None = None  # of length, if the header gives one

    @classmethod
    def guessed(cls, at: int, header: str) -> "Match":
        return cls((_COMPOUND, 0), at, header)

    @property
    def is_named(self) -> bool:
        return self.rank[0] == _NAMED

    @property
    def is_compound(self) -> bool:
        return self.rank[0] >= _CUT

    @property
    def is_cut_short(self) -> bool:
        return self.rank[0] == _CUT


@cache
def squashed(header: str) -> str:
    """Keep a header's letters and digits in lower case, and of a remark in brackets only a unit."""

    def unit_alone(remark: re.Match[str]) -> str:
        # "in" is a unit only where it is the whole remark.
        words = re.sub(r"\bin\b(?=\s*\w)", "", remark[1])
        return unit[0] if (unit := re.search(rf"\b(?:{UNIT_PATTERN})\b", words)) else ""

    plain = header.casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)[(\[](.*?)[)\]]", unit_alone, plain))


@cache
def _patterns(name: str, column: Column) -> list[tuple[tuple[int, int], re.Pattern[str]]]:
    names = [name.removesuffix("_m") if column.is_length else name, *column.names, heading(name)]
    cut = [
        each[:_SHAPEFILE_LETTERS]
        for each in (name, *column.names, heading(name))
        if len(each) > _SHAPEFILE_LETTERS
    ]
    stems = [(_OWN, re.escape(squashed(each))) for each in names]
    stems += [(_CUT, re.escape(squashed(each))) for each in cut]
    stems += [(_COMPOUND, each) for each in column.compounds]
    unit = f"(?:(?:in|en)?(?:{UNIT_PATTERN}))?" if column.is_length else ""
    return [((kind, n), re.compile(f"(?:{stem}){unit}")) for n, (kind, stem) in enumerate(stems)]


def _match(header: str, at: int, name: str, column: Column) -> Match | None:
    for rank, pattern in _patterns(name, column):
        if found := pattern.fullmatch(squashed(header)):
            return Match(rank, at, header, unit_in(found))
    return None


def _named_by_recipe(source: InputFile, columns: Columns) -> dict[str, tuple[str, str | None]]:
    """Find the header that the recipe gives for each column, and any unit in its key."""
    named = {}
    for key, header in source.columns.items():
        fits = [(m, name) for name, each in columns.items() if (m := _match(key, 0, name, each))]
        if not fits:
            raise InputError(
                f"{source.name}: '{key}' is not a column that is read from this file. "
                f"{suggestion(key, list(columns))}"
            )
        match, name = next((fit for fit in fits if fit[1] == key), min(fits))
        named[name] = header, None if key == name else match.unit
    return named


def _find(wanted: str, headers: Sequence[str]) -> int | None:
    for spelled in (str, str.casefold, squashed):
        for each in (wanted, wanted[:_SHAPEFILE_LETTERS]):
            if spelled(each) in (keys := list(map(spelled, headers))):
                return keys.index(spelled(each))
    return None


def _unit_of(header: str) -> str | None:
    """Find the unit at the end of any header: `H_FT`, `Alto (m)` or `sizeInFeet`."""
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", header).casefold()
    found = re.search(rf"(?:[\W_]|in(?=\w{{4}}))(?:{UNIT_PATTERN})\W*$", words)
    return unit_in(found) if found else None


def match_columns(
    headers: Sequence[str], columns: Columns, source: InputFile
) -> dict[str, list[Match]]:
    """List the headers that could be each column, best first. A column with none is left out."""
    found = {}
    named = _named_by_recipe(source, columns)
    for name, (header, unit) in named.items():
        if header and (at := _find(header, headers)) is not None:
            usual = _match(headers[at], at, name, columns[name])
            unit = (usual and usual.unit) or _unit_of(headers[at]) or unit
            found[name] = [
                Match((_NAMED, 0), at, headers[at], unit if columns[name].is_length else None)
            ]
    taken = {match.at for (match,) in found.values()}
    free = [(at, header) for at, header in enumerate(headers) if header and at not in taken]
    for name, column in columns.items():
        if name not in named and (
            matches := [m for at, header in free if (m := _match(header, at, name, column))]
        ):
            found[name] = sorted(matches)
    return found


def require_named(headers: Sequence[str], source: InputFile) -> None:
    for header in filter(None, source.columns.values()):
        if _find(header, headers) is None:
            raise InputError(
                f"{source.name} has no column '{header}'. {told_headers(headers)} "
                "Correct `columns` in the recipe."
            )


def is_ignored(name: str, columns: Columns, source: InputFile) -> bool:
    """Whether the recipe says that the file has no such column."""
    return _named_by_recipe(source, columns).get(name, (None,))[0] == ""


def told_headers(headers: Sequence[str]) -> str:
    return f"Its header has: {listed([each[:40] for each in headers if each], 40) or 'nothing'}."

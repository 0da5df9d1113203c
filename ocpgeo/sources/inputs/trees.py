"""A city's tree inventory, with the headers, units and classes in which it is published."""

import re
from functools import cache

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Trees
from ocpgeo.core.recipe import InputFile
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.core.unique import numbered
from ocpgeo.sources.formats.columns import HEIGHT_WORDS, Column, squashed, told_headers
from ocpgeo.sources.formats.features import Contents, read_features
from ocpgeo.sources.formats.lengths import with_sizes_spelled_out
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank
from ocpgeo.sources.formats.spellings import (
    FOOT_M,
    UNIT_PATTERN,
    UNITS_M,
    parse_length_m,
    parse_number,
    unit_in,
)
from ocpgeo.sources.formats.status import TREES, is_a_tree

_CLASS = "range|class|band|group|category|klasse"
_CROWN = "crown|canopy|spread|kronen?|kroon"
# For each size, the stems of its headers, best first, and the most that it can be in metres.
_SIZES = {
    "height_m": (
        (
            f"(?:tree|total|tot|est|estimated|baum|boom)?(?:{HEIGHT_WORDS})",
            f"(?:{_CROWN})(?:{HEIGHT_WORDS})",
        ),
        120,
    ),
    "radius_m": ((f"(?:{_CROWN})?(?:spread)?rad(?:ius)?",), 30),
    "crown_diameter": (
        (
            f"(?:{_CROWN})(?:spread|width|size|diam?(?:eter)?|durch(?:messer)?|dm)",
            f"diam(?:eter)?(?:of)?(?:{_CROWN})|(?:tree)?spread|crown",
        ),
        60,
    ),
    "min_height_m": (
        ("minheight|(?:crown|canopy)?clearance|(?:crown|canopy)base(?:height)?|clearstem",),
        60,
    ),
    "trunk_diameter": (
        (
            "(?:tree|trunk)?dbh(?:trunk)?|diam(?:eter)?(?:at)?breast(?:height|ht)?",
            "(?:trunk|stem|stamm?|tree)?(?:diam?(?:eter)?|durchmesser)",
        ),
        5,
    ),
    "trunk_girth": (
        ("(?:trunk|stem|stamm)?(?:girth|circumference|circonf[eé]rence|umfang|umfg)",),
        15,
    ),
}
_HINTS = {
    "height_m": HEIGHT_WORDS.replace("|ht|", "|ht$|") + "|alt[oi]|tall",
    "radius_m": "rad",
    "crown_diameter": f"{_CROWN}|copa|chioma|houppier|width",
}
_TREES = Contents(
    {
        **{
            name: Column(
                compounds=tuple(f"(?:{stem})(?:{_CLASS})?" for stem in stems),
                hint=_HINTS.get(name, ""),
                is_length=True,
            )
            for name, (stems, _) in _SIZES.items()
        },
        "id": Column(("tree_id",), ("tree(?:no|number|tag)|asset(?:id|no)|comid", "objectid")),
        # Class k runs from 10 k to 10 k + 10 feet.
        "ten_foot_class": Column(("height_range_id",)),
        "species": Column(("common_name", "species_name")),
    },
    is_inventory=True,
    wants_points=True,
    lifecycle=TREES,
)
_MOST_CLASSES = 9
_MANY_TREES = 20
_STOUTEST = 10  # a tree's height over its trunk's diameter. A street tree has 20 to 60
_CLASS_WORDS_M = {"small": 6.0, "medium": 12.0, "large": 20.0}  # of height


def read_trees(source: InputFile, area: Area) -> Trees:
    """Read the trees near the area. A size that cannot be read is left to be estimated."""
    features = read_features(source, area, _TREES, is_citywide=True)
    features = features.single_parts("point", "polygon")
    species = features.records.texts("species")
    gone = {name for name in set(species) if is_a_tree(name.casefold()) is False}
    is_gone = np.array([name in gone for name in species], dtype=bool)
    if is_gone.any():
        warn(
            f"{source.name}: left out {counted(int(is_gone.sum()), 'row')} marked as a stump or "
            "vacant."
        )
    records = (features := features.only(~is_gone)).records
    for column in _SIZES:
        records = with_sizes_spelled_out(records, column)

    sizes = _Sizes(records)
    height_m, radius_m, crown_m, base_m, trunk_m, girth_m = map(sizes.metres, _SIZES)
    trunk_m = np.where(np.isnan(trunk_m), girth_m / np.pi, trunk_m)
    for column in sizes.class_codes(height_m, trunk_m):
        (height_m if column == "height_m" else crown_m)[:] = np.nan
    sizes.warn()
    radius_m = np.where(np.isnan(radius_m), crown_m / 2, radius_m)
    for column, what, size_m in (
        ("height_m", "height", height_m),
        ("crown_diameter", "crown", radius_m),
    ):
        records.tell_of_default(column, [each > 0 or None for each in size_m.tolist()], what, None)
    ids = [text or records.place(i) for i, text in enumerate(records.texts("id"))]
    return Trees.of(
        features.geometry,
        numbered(ids),
        "inventory",
        height_m=height_m,
        radius_m=radius_m,
        base_m=base_m,
        trunk_m=trunk_m,
    )


class _Sizes:
    """Reads the columns of sizes, and notes what it had to assume or could not read."""

    def __init__(self, records: Records) -> None:
        self._source, self._records = records.source, records
        self._headers = {column: records.match(column).header for column in records.matches}
        self._assumed: list[str] = []
        self._unread: list[str] = []
        self._is_metric = False  # the heights are read first, and decide for the crowns
        is_stated = any(self._stated_unit(column) in ("feet", "inches") for column in _SIZES)
        seems_so = records.is_in_feet or "ten_foot_class" in self._headers or is_stated
        self._is_imperial = self._source.unit == "feet" or (self._source.unit is None and seems_so)

    def metres(self, column: str) -> Floats:
        """Read one size of every tree. It is NaN where none is given, or none that can be true."""
        size_m = np.full(len(self._records), np.nan)
        if (
            column == "height_m"
            and "ten_foot_class" in self._headers
            and not (column in self._records and self._records.match(column).is_named)
        ):
            size_m = (10 * self._numbers("ten_foot_class")[0] + 5) * FOOT_M
            size_m[~((size_m > 0) & (size_m <= _SIZES[column][1]))] = np.nan
            self._assumed.append(f"'{self._headers['ten_foot_class']}' as classes of 10 feet")
        if column not in self._headers:
            return size_m
        number, own_m = self._numbers(column)
        unit = self._stated_unit(column)
        if (is_bare := np.isnan(own_m) & (number > 0)).any():
            unit = self._unit(column, float(np.median(number[is_bare])))
            own_m[is_bare] = UNITS_M[unit]
        texts = self._records.texts(column, unit)
        # Inventories write 0, -1 or 999 for "not known". A crown may well start at the ground.
        given_m = np.where(number == 0, 0, number * own_m)
        is_true = (given_m >= 0 if column == "min_height_m" else given_m > 0) & (
            given_m <= _SIZES[column][1]
        )
        self._unread += [
            f"{self._records.origin(i)}: '{texts[i][:20]}'"
            for i in np.flatnonzero(~is_true & ~(number <= 0)).tolist()
            if not is_blank(texts[i])
        ]
        return np.where(is_true, given_m, size_m)

    def class_codes(self, height_m: Floats, trunk_m: Floats) -> list[str]:
        """Name the sizes that are small whole numbers, where the trunks are too stout for them."""
        small = [
            column for column in ("height_m", "crown_diameter") if self._could_be_codes(column)
        ]
        if "height_m" not in small:
            return []
        headers = " and ".join(f"'{self._headers[column]}'" for column in small)
        seen = f"{self._source.name} has only small whole numbers under {headers}"
        slenderness = (height_m / trunk_m)[np.isfinite(height_m / trunk_m)]
        if len(slenderness) and np.median(slenderness) < _STOUTEST:
            warn(
                f"{seen}, too small for the trunks. They are taken for class codes, and the sizes "
                f"are estimated. If they are sizes, give {self._source.line(unit='metres')}."
            )
            return small
        if len(height_m) >= _MANY_TREES and not len(slenderness):
            warn(f"{seen}. If they are class codes, put the sizes in their place.")
        return []

    def _could_be_codes(self, column: str) -> bool:
        if column not in self._records or self._stated_unit(column) or self._source.unit:
            return False
        number, own_m = self._numbers(column)
        given = number[number > 0]
        is_small = np.isin(given, range(_MOST_CLASSES + 1)).all()
        return bool(len(given) and is_small and np.isnan(own_m).all())

    def _numbers(self, column: str) -> tuple[Floats, Floats]:
        """Read each cell's number, and the metres in its own unit; NaN for what it lacks."""
        is_classed = column in _SIZES and bool(re.search(_CLASS, squashed(self._headers[column])))
        mark = self._records.decimal_mark(column)
        read = [_read_cell(text, mark, is_classed, column) for text in self._records.texts(column)]
        number, own_m = np.reshape(read, (-1, 2)).T
        return number, own_m

    def _stated_unit(self, column: str) -> str | None:
        return self._records.match(column).unit if column in self._records else None

    def _unit(self, column: str, median: float) -> str:
        """Take the header's unit, else the recipe's, else the one in which the sizes make sense."""
        if stated := self._stated_unit(column):
            return stated
        is_free = self._source.unit is None
        if not column.startswith("trunk"):
            unit = "feet" if self._is_imperial else "metres"
            if is_free and median > _SIZES[column][1]:
                unit = "centimetres"
            elif is_free and median > _SIZES[column][1] / 4 and not self._is_metric:
                unit, self._is_imperial = "feet", self._is_imperial or column == "height_m"
            self._is_metric |= column == "height_m" and unit == "metres"
            if is_free:
                self._assumed.append(f"'{self._headers[column]}' in {unit}")
            return unit
        diameter = median / np.pi if column == "trunk_girth" else median
        # A street tree's trunk is about 0.3 m, 12 inches or 30 cm across.
        if self._is_imperial or (is_free and 2 <= diameter < 18):
            unit = "inches"
        else:
            unit = "metres" if diameter < 2 else "centimetres" if diameter < 150 else "millimetres"
        self._assumed.append(f"'{self._headers[column]}' in {unit}")
        return unit

    def warn(self) -> None:
        name = self._source.file.name
        if self._assumed:
            warn(
                f"{name} does not state every unit, so it is read with {listed(self._assumed)}. If "
                "that is wrong, put the unit in the header, or give "
                f"{self._source.line(unit='feet')} "
                'or "metres".'
            )
        if self._unread:
            warn(
                f"Could not use {counted(len(self._unread), 'size')} of trees, which are estimated "
                f"instead: {listed(self._unread, 3)}."
            )
        if self._records and self._headers.keys().isdisjoint([*_SIZES, "ten_foot_class"]):
            line = self._source.line(columns={"height_m": "...", "crown_diameter": "..."})
            warn(
                f"No column of {name} is recognised as a size. "
                f"{told_headers(self._records.sheet.headers)} Name them: {line}."
            )


@cache
def _read_cell(text: str, mark: str | None, is_classed: bool, column: str) -> tuple[float, float]:
    """Read a number and the metres in its unit, if it has one. A range gives its middle."""
    plain = text.casefold().strip()
    if column == "height_m" and plain in _CLASS_WORDS_M:
        return _CLASS_WORDS_M[plain], 1.0
    if re.fullmatch(r"-[\d.,]+", plain):
        return -1.0, np.nan
    if both := re.fullmatch(r"(\d+) ?(?:ft|feet)\.? ?(\d+) ?in(?:ch|ches)?\.?", plain):
        return (int(both[1]) + int(both[2]) / 12) * FOOT_M, 1.0
    if re.fullmatch(r"\d(?:\.\d+)?e[+-]?\d{1,2}", plain):
        return float(plain), np.nan
    try:
        if "'" in plain and '"' in plain:
            return parse_length_m(plain), 1.0
        numbers = [parse_number(each, mark) for each in re.findall(r"\d[\d.,]*\d|\d|\.\d+", plain)]
    except ValueError:
        return np.nan, np.nan
    plain = plain.replace("'", " ft").replace('"', " in")
    written = re.search(rf"\d\W*(?:{UNIT_PATTERN})\b", plain)
    unit_m = UNITS_M.get((written and unit_in(written)) or "", np.nan)
    is_code = is_classed and re.fullmatch(r"\d+", plain)  # only its publisher knows what it means
    if is_code or len(numbers) not in (1, 2):
        return np.nan, np.nan
    return sum(numbers) / len(numbers), unit_m

"""Numbers, lengths, bearings and yes/no as people write them. Unreadable text is a ValueError."""

import math
import re
import unicodedata

FOOT_M = 0.3048
UNITS_M = {
    "centimetres": 0.01,
    "millimetres": 0.001,
    "kilometres": 1000.0,
    "metres": 1.0,
    "feet": FOOT_M,
    "inches": 0.0254,
    "yards": 3 * FOOT_M,
}
# With what is left of each where a Shapefile cuts a header short.
_UNIT_WORDS = (
    *("cm|centimet(?:er|re)s?", "mm|millimet(?:er|re)s?", "km|kilomet(?:er|re)s?"),
    *("m|met(?:er|re|ro)s?|met[er]?|mtrs?", "ft|feet?|foot", "in|inch|inches", "yds?|yards?"),
)
UNIT_PATTERN = "|".join(f"(?P<{u}>{words})" for u, words in zip(UNITS_M, _UNIT_WORDS, strict=True))
_COMPASS = (
    *("n", "nne", "ne", "ene", "e", "ese", "se", "sse"),
    *("s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw"),
)
# In English, and in the languages whose words cannot be taken for another point. West comes first,
# since "ouest" ends in "est".
_COMPASS_WORDS = {
    "w": "west(?:en)?|ouest|oeste|ovest",
    "n": "north|norte|nord(?:en)?|noord|nor(?=[ew])",
    "s": "south|s[uü]d(?:en)?|sur|sul|zuid",
    "e": "east|o?ost(?:en)?|[l]?este|est",
}
# With TRUE and FALSE as Excel and QGIS show them in each of their languages.
_YES = frozenset(
    (
        *("yes", "y", "true", "t", "1", "x", "ja", "oui", "sí", "sì", "si", "sim", "tak", "да"),
        *("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "cert", "adevărat", "egia"),
        *("sant", "sann", "sand", "tosi", "tõene", "tiesa", "patiess", "igaz", "doğru", "prawda"),
        *("pravda", "истина", "істина", "вярно", "αληθές", "αληθες", "真", "是", "참", "benar"),
    )
)
_NO = frozenset(
    (
        *("no", "n", "false", "f", "0", "nein", "nee", "nej", "nei", "non", "não", "nie", "нет"),
        *("falsch", "faux", "falso", "onwaar", "fals", "gezurra", "falskt", "usann", "falsk"),
        *("epätosi", "väär", "netiesa", "aplams", "hamis", "yanlış", "yanliş", "fałsz", "nepravda"),
        *("ложь", "хибність", "невярно", "ψευδές", "ψευδες", "假", "偽", "否", "거짓", "salah"),
    )
)
_NUMBER = r"\d+(?:[.,]\d+)?|\.\d+"


def _plain(text: str) -> str:
    for fancy, plain in (("−–", "-"), ("’‘′", "'"), ("”“″", '"'), ("º˚", "°")):
        text = re.sub(f"[{fancy}]", plain, text)
    return unicodedata.normalize("NFKC", text).strip().lower()


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A finite number with either decimal mark, and with or without grouped thousands.

    `decimal_mark` is the one that the rest of the file uses, if that is known. It settles 1,234.
    """
    digits = re.sub(r"(?<=\d)[ '](?=\d{3}(\D|$))", "", _plain(text).removeprefix("'"))
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits) and decimal_mark is None:
        raise ValueError(
            f"'{text}' could be {digits.replace(',', '')} or {digits.replace(',', '.')}. "
            "Write one of these"
        )
    if re.fullmatch(r"[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?", digits):  # in lakhs and crores
        digits = digits.replace(",", "")
    for group, mark in (",.", ".,"):
        grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}((?:\{group}\d{{3}})+)(\{mark}\d*)?", digits)
        if grouped and (grouped[2] or len(grouped[1]) > 4 or decimal_mark == mark):
            digits = digits.replace(group, "")
            break
    digits = digits.replace(",", ".")
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", digits) or math.isinf(float(digits)):
        raise ValueError(f"'{text}' is not a number")
    return float(digits)


def parse_coordinate(text: str) -> float:
    """Decimal degrees or metres, or degrees, minutes and seconds, with or without N, S, E or W."""
    plain = re.sub(
        r"(\d+)[ :](\d\d?)[ :](\d\d?(?:[.,]\d+)?)(?!\d)", r"""\1°\2'\3" """, _plain(text)
    ).strip()
    parts = re.fullmatch(
        rf"([nsew+-]?)\s*({_NUMBER})\s*°?\s*(?:(?<=[°\s])({_NUMBER})\s*'\s*)?"
        rf"(?:({_NUMBER})\s*(?:\"|'')\s*)?([nsew]?)",
        plain,
    )
    if not parts or (parts[1] and parts[5]) or (parts[4] and not parts[3]):
        return parse_number(text, "," if "," in plain else ".")
    whole, minutes, seconds = (float((p or "0").replace(",", ".")) for p in parts.group(2, 3, 4))
    if minutes >= 60 or seconds >= 60 or math.isinf(whole):
        raise ValueError(f"'{text}' is not a coordinate")
    sign = -1 if (parts[1] or parts[5]) in ("-", "s", "w") else 1
    return sign * (whole + minutes / 60 + seconds / 3600)


def unit_in(found: re.Match[str]) -> str | None:
    """Name the unit that `UNIT_PATTERN` found, if it found one."""
    return next((unit for unit in UNITS_M if found.groupdict().get(unit)), None)


def means_unknown(text: str) -> bool:
    """Test for a number that registers write where they have none: -1, -9, 999 and the like."""
    return bool(re.fullmatch(r"(-1|-9+|9{3,}|-32768)([.,](0*|9+))?|-3\.40\d*e\+?38", _plain(text)))


def parse_length_m(text: str, bare_unit: str = "metres", decimal_mark: str | None = None) -> float:
    """Read a length with or without its unit. A range or list gives its upper value."""
    plain = _plain(text).lstrip("~<>=≈ ")
    if imperial := re.fullmatch(rf"({_NUMBER})\s*'[\s-]*(?:({_NUMBER})\s*(?:\"|''))?", plain):
        feet, inches = (float((part or "0").replace(",", ".")) for part in imperial.groups())
        return (feet + inches / 12) * FOOT_M
    if both := re.fullmatch(r"(\d+) ?(?:ft|feet)\.? ?(\d+) ?in(?:ch|ches)?\.?", plain):
        return (int(both[1]) + int(both[2]) / 12) * FOOT_M
    found = re.fullmatch(rf"(\.?\d.*?)\s*(?:(?:{UNIT_PATTERN})\.?)?", plain)
    if not found:
        raise ValueError(f"'{text}' is not a length, such as 5, 5.5 m or 16 ft")
    parts = re.split(r"\s*m?\s*(?:(?<!e)-|;| to )\s*", found[1])
    values = [parse_number(part, decimal_mark) for part in parts]
    return max(values) * UNITS_M[unit_in(found) or bare_unit]


def parse_levels(text: str) -> float:
    """A number of storeys. A list or range gives its largest; only ',5' is a decimal comma."""
    plain = re.sub(r"\s*(levels?|floors?|stor(e?ys?|ies))$", "", _plain(text))
    if not re.fullmatch(r"\d{1,3}(\.\d+)?(\s*[,;-]\s*\d{1,3}(\.\d+)?)*", plain):
        raise ValueError(f"'{text}' is not a number of levels")
    if half := re.fullmatch(r"(\d+),5", plain):
        return int(half[1]) + 0.5
    return max(float(part) for part in re.split(r"[,;-]", plain))


def parse_angle_deg(text: str) -> float:
    return parse_number(
        re.sub(r"\s*(°|deg(rees?)?\.?)$", "", _plain(text)), "," if "," in text else "."
    )


def parse_bearing_deg(text: str) -> float:
    """Read degrees clockwise from north, a compass point, `Northbound`, `NB` or `N 30 E`."""
    letters = re.sub(r"[\s_/.-]|facing|faces|looking|towards?", "", _plain(text))
    for letter, words in _COMPASS_WORDS.items():
        letters = re.sub(words, letter, letters)
    if (point := re.sub("(b|bound|wards?)$", "", letters)) in _COMPASS:
        return 22.5 * _COMPASS.index(point)
    if quadrant := re.fullmatch(r"([ns]) ?([1-8]?\d(?:\.\d+)?)°? ?([ew])", _plain(text)):
        turned_deg = float(quadrant[2]) * (1 if quadrant[1] + quadrant[3] in ("ne", "sw") else -1)
        return (180 * (quadrant[1] == "s") + turned_deg) % 360
    try:
        degrees = parse_angle_deg(text)
    except ValueError:
        degrees = math.inf
    if abs(degrees) > 360:
        raise ValueError(f"'{text}' is not a bearing, such as 90, 90° or E")
    return (degrees + 360) % 360 if degrees < 0 else degrees % 360


def parse_directions(text: str) -> list[tuple[float, float | None]]:
    """OpenStreetMap's direction lists and clockwise ranges, as (bearing, width or None)."""
    views: list[tuple[float, float | None]] = []
    for part in re.split(r"[;/&]| and |,\s+|,(?=\d{2,}|[a-z])", _plain(text).strip(";, ")):
        if sweep := re.fullmatch(
            r"\s*([\d.]+|[nsew]{1,3})°?\s*-\s*([\d.]+|[nsew]{1,3})°?\s*", part
        ):
            start, end = parse_bearing_deg(sweep[1]), parse_bearing_deg(sweep[2])
            width = (end - start) % 360 or 360.0
            views.append(((start + width / 2) % 360, width))
        else:
            views.append((parse_bearing_deg(part), None))
    return views


def parse_flag(text: str) -> bool:
    plain = re.sub(r"^([01])[.,]0+$", r"\1", _plain(as_stored(text)))
    if plain not in _YES and plain not in _NO:
        raise ValueError(f"'{text}' is neither yes nor no")
    return plain in _YES


def as_stored(text: str) -> str:
    """Take off the brackets in which QGIS shows a value that its drop-down list lacks."""
    return re.sub(r"^\(([^()]*)\)$", r"\1", text)

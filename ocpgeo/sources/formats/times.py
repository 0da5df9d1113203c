"""Moments in their usual spellings, as seconds by which records can be put in order."""

import re
from datetime import UTC, date, datetime

import numpy as np

from ocpgeo.core.arrays import Floats
from ocpgeo.sources.formats.columns import Column
from ocpgeo.sources.formats.dates import parse_date
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.spellings import parse_number

DAY_S = 86_400
HOUR = Column(
    ("time", "hour_of_day", "time_of_day"),
    (
        "(?:occ|occurred|occurrence|incident|offen[cs]e|event|start)?(?:hour|hr|time)(?:occ|occurred)?",
        "hora(?:del?)?(?:hechos?)?|heure|u?stunde|uhrzeit",
    ),
    hint="hour|time|hora|tm$",
)
_CLOCK = re.compile(
    r"(?i)(?:^|(?<=[\sT,]))(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?$"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?")
_MONTH_FIRST = re.compile(r"\d\d?[-/.](?:1[3-9]|[23]\d)[-/.]")
_EPOCH = date(1970, 1, 1)
_LATEST_S = 1e10  # the year 2286. A larger number counts parts of a second
_SPREADSHEET_DAYS = (30_000, 70_000)


def read_times_s(records: Records) -> Floats:
    """Read the column `time`, with `date` if that is apart. NaN where there is none.

    Only differences mean anything. Where day and month cannot be told apart, either reading puts
    the moments of one trip in the same order.
    """
    column = "time" if "time" in records else "date"
    day_first = not any(map(_MONTH_FIRST.match, {*records.texts("time"), *records.texts("date")}))
    times_s = np.array(records.values(column, lambda text: _seconds(text, day_first)), dtype=float)
    known = times_s[np.isfinite(times_s)]
    if not len(known):
        return times_s
    is_numbers = any(map(_NUMBER.fullmatch, records.texts(column)[:100]))
    low, high = _SPREADSHEET_DAYS
    if is_numbers and (known % 1).any() and (known.max() < 1 or low < known.min() < high):
        times_s *= DAY_S
    if column == "time" and "date" in records and np.nanmax(times_s) <= DAY_S:
        days = records.values("date", lambda text: (parse_date(text, day_first) - _EPOCH).days)
        times_s += DAY_S * np.array(days, dtype=float)
    return times_s


def read_hours(records: Records) -> list[int | None]:
    """Read the hour on the clock, from the column `hour`, or else from the time in `date`."""
    if "hour" not in records:
        return records.values("date", _hour_on_clock)
    # Beside 2130, a 5 is five minutes past midnight.
    has_minutes = any(re.fullmatch(r"[012]?\d[0-5]\d", text) for text in records.texts("hour"))

    def parse(text: str) -> int:
        hour = _hour_on_clock(text)
        if re.fullmatch(r"\d{1,4}(?:\.0)?", text):
            hour, minute = divmod(int(float(text)), 100) if has_minutes else (int(float(text)), 0)
            hour = hour if minute < 60 else None
        elif re.fullmatch(r"0\.\d{3,}", text):  # a spreadsheet's share of the day
            hour = int(24 * float(text) + 1e-6)
        if hour is None or hour > 24:
            raise ValueError(f"'{text[:40]}' is not a time of day, such as 22 or 22:30")
        return hour % 24

    return records.values("hour", parse)


def _hour_on_clock(text: str) -> int | None:
    """Read the hour as it is written, whatever the time zone."""
    text = re.sub(r"(?i)^(\d\d?)\s*([ap]\.?m\.?)$", r"\1:00 \2", text)
    if not (clock := _CLOCK.search(text)) or re.fullmatch(r"\d\d?\.\d\d\.\d\d", text):  # a date
        return None
    hour, half = int(clock[1]), clock[4]
    return hour % 12 + 12 * (half in "pP") if half else hour


def _seconds(text: str, day_first: bool) -> float:
    try:
        if re.fullmatch(r"(?:19|20)\d{12}", text):
            text = f"{text[:8]}T{text[8:]}"
        if _NUMBER.fullmatch(text):
            number = parse_number(text, "," if "," in text else ".")
            while _LATEST_S < number < np.inf:
                number /= 1000
            return number
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    if not (clock := _CLOCK.search(text)):
        raise ValueError(f"'{text[:40]}' is not a time, such as 2020-12-31 08:30:15")
    hour, minute, second, half, sign, ahead_h, ahead_min = clock.groups("")
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    ahead_s = int(f"{sign}1") * (3600 * int(ahead_h or 0) + 60 * int(ahead_min or 0))
    day = text[: clock.start()].rstrip(" T,")
    days = (parse_date(day, day_first) - _EPOCH).days if day else 0
    seconds = 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0)
    return DAY_S * days + seconds - ahead_s

"""Marks for things that are out of service, or gone."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ocpgeo.core.arrays import Flags
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import Column, squashed
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank
from ocpgeo.sources.formats.spellings import parse_flag

Mark = bool | None  # in use, not in use, or unclear

_GONE = "removed|demolished|decommissioned|dismantled|retired|destroyed|razed|deleted|disposed"
_UNBUILT = "planned|proposed|future|on order|on hold|to be installed|awaiting|under construction"
_WORKING = (
    "active|in ?service|in ?use|on ?line|working|operational|operating|functional|functioning|ok"
    "|good|installed|existing|live|enabled|running|connected|commissioned|normal"
    "|^on$|^up$|turned on"
)
_NOT_WORKING = (
    rf"{_GONE}|{_UNBUILT}|(not|non|never|no longer|un) ?(\w+ )?({_WORKING})|inactive|inoperative"
    "|out ?of ?(service|order|use)|oos|off ?line|^off$|turned off|down|broken|faulty?|defective"
    "|failed|damaged|disabled|deactivated|dead|disconnected|no signal|repair|maintenance|dummy"
    "|abandoned|stolen|missing|void"
)
_HARMLESS = re.compile(
    r"\b(no (known )?faults?|(maintenance|repair) (due|scheduled|complete\w*)"
    r"|(to be|not|for) (remov|demol|decomm|retir|replac)\w*)"
)
_WORKING_HEADERS = "active|inservice|inuse|online|working|operational|functional|enabled"
_NOT_WORKING_HEADERS = f"{_GONE}|inactive|outofservice|outoforder|offline|broken|faulty|disabled"


def _as_header(words: str) -> str:
    return f"(?:is|date)?(?:{words})(?:flag|yn|ind|date|on)?"


def _status_column(words: str) -> Column:
    return Column(
        compounds=(
            "(?:camera|cam|cctv|device|asset|pole|building|bldg|operation(?:al)?|service|working"
            "|lifecycle|current)?(?:status|stat)(?:desc|description|code|cd)?",
            _as_header(words),
            "lifecycle|estado|etat|état|statut|stato",
        ),
        hint="status|service|activ|operat|working|remov|retir|decomm|demol",
        may_repeat=True,
    )


CAMERA_STATUS = _status_column(f"{_WORKING_HEADERS}|{_NOT_WORKING_HEADERS}")
STANDING_STATUS = _status_column(_GONE)


def are_in_service(records: Records) -> Flags:
    """Mark the cameras that a column says to be working today."""
    marks = _marks(records, _is_working).values()
    return np.array([any(own[i] for own in marks) for i in range(len(records))], dtype=bool)


def are_working(records: Records, or_planned: bool = False) -> Flags:
    """Mark the cameras that no column puts out of service, and count those that none tells of."""
    if "status" not in records:
        if advice := records.advice("status"):
            warn(f"{records.name} gives no status, so every camera counts as working.{advice}")
        return np.ones(len(records), dtype=bool)
    marks = _marks(records, _is_working_or_planned if or_planned else _is_working)
    unclear = Counter(
        "blank" if is_blank(text) else f"'{text[:20]}'"
        for text, *own in zip(records.texts("status"), *marks.values(), strict=True)
        if all(mark is None for mark in own) and not (or_planned and is_blank(text))
    )
    if unclear:
        warn(
            f"{records.name}: '{records.match('status').header}' does not say whether "
            f"{counted(unclear.total(), 'camera')} can be used ({listed(list(unclear), 4)}). "
            "Each counts as working."
        )
    return _without(records, marks, "camera", "out of service")


def are_standing(records: Records) -> Flags:
    """Mark the poles or buildings that are not marked as gone. A dark lamp is still a mount."""
    is_unbuilt = [bool(re.match(_UNBUILT, text.casefold())) for text in records.texts("status")]
    if unbuilt := records.count(np.array(is_unbuilt, dtype=bool)):
        warn(f"{records.name}: kept {counted(unbuilt, 'record')} marked as not yet built.")
    return _without(records, _marks(records, _is_standing), "record", "gone")


def _is_working(words: str) -> Mark:
    rest = _HARMLESS.sub("", words).strip()
    if re.search(rf"\b(?:{_NOT_WORKING})\b", rest):
        return False
    return True if rest != words or re.search(rf"\b(?:{_WORKING})\b", rest) else None


def _is_working_or_planned(words: str) -> Mark:
    return bool(re.search(rf"\b(?:new|{_UNBUILT})\b", words)) or _is_working(words)


def _is_standing(words: str) -> Mark:
    return not re.match(rf"((pole|post|column|building|structure|asset) )?({_GONE})\b", words)


def _marks(records: Records, judge: Callable[[str], Mark]) -> dict[str, list[Mark]]:
    """Read each column of statuses, by its header."""
    marks = {}
    for match in records.matches.get("status", ()):
        texts = records.reading("status", match).texts("status")
        is_negated = bool(re.fullmatch(_as_header(_NOT_WORKING_HEADERS), squashed(match.header)))
        # Among codes such as 1, 2 and 3, only their publisher knows what 0 means.
        has_codes = any(text.isdecimal() and 1 < int(text) < 1000 for text in set(texts))
        read = {
            text: None if has_codes and text.isdecimal() else _mark(text, is_negated, judge)
            for text in set(texts)
        }
        marks[match.header] = [read[text] for text in texts]
    return marks


def _mark(text: str, is_negated: bool, judge: Callable[[str], Mark]) -> Mark:
    if is_blank(text):
        return True if is_negated else None
    try:
        return parse_flag(text) != is_negated
    except ValueError:
        pass
    if is_negated and re.search(r"\d{4}", text):  # when it was removed, or a year that means never
        return bool(re.search(r"\b(1899|1900|2999|9999)\b", text))
    return judge(re.sub(r"[\W_]+", " ", text.casefold()).strip())


def _without(records: Records, marks: dict[str, list[Mark]], noun: str, why: str) -> Flags:
    is_kept = np.ones(len(records), dtype=bool)
    for header, own in marks.items():
        if (is_out := is_kept & np.array([mark is False for mark in own], dtype=bool)).any():
            rows = listed([records.place(i) for i in np.flatnonzero(is_out).tolist()], 3)
            warn(
                f"{records.name}: left out {counted(records.count(is_out), noun)} marked as {why} "
                f"under '{header}' ({rows}). To keep them, give "
                f"{records.source.line(columns={'status': ''})}."
            )
            is_kept &= ~is_out
    return is_kept

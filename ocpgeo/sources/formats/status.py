"""Marks for things that are out of service, or gone."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ocpgeo.core.arrays import Flags
from ocpgeo.core.runtime.notices import counted, listed, warn
from ocpgeo.sources.formats.columns import Column, squashed
from ocpgeo.sources.formats.records import Records
from ocpgeo.sources.formats.sheet import is_blank
from ocpgeo.sources.formats.spellings import parse_flag

Mark = bool | None  # in use, not in use, or unclear

_GONE = (
    "removed|demolished|decommissioned|dismantled|retired|destroyed|razed|deleted|disposed"
    "|cancell?ed|rejected|withdrawn"
)
_UNBUILT = (
    "planned|proposed|future|on order|on hold|awaiting|under construction|unbuilt"
    "|(to be|not|not yet) (installed|built)"
)
_WORKING = (
    "active|in ?service|in ?use|on ?line|working|operational|operating|functional|functioning|ok"
    "|good|installed|existing|live|enabled|running|connected|commissioned|normal|built"
    "|in operation|available|usable|^on$|^up$|turned on"
)
_FAULT = "down|broken|faults?|faulty|defective|failed|damaged|disabled|dead|repair|maintenance"
_NOT_WORKING = (
    rf"{_GONE}|{_UNBUILT}|{_FAULT}"
    rf"|((not|never|no longer) (yet )?(\w+ )?|(not|non|un) ?)({_WORKING})"
    "|inactive|inoperative|out ?of ?(service|order|use|operation)|oos|off ?line|^off$|turned off"
    "|deactivated|disconnected|no signal|dummy|abandoned|disused|stolen|missing|void"
)
_HARMLESS = re.compile(
    rf"\b((no|not|never|without) (known |longer )?({_FAULT})|faults? (free|cleared|fixed|resolved)"
    r"|(maintenance|repair) (due|scheduled|complete\w*)"
    r"|(to be|not|for) (remov|demol|decomm|retir|replac|fell)\w*)"
)
_THING = (
    "pole|post|column|mast|building|structure|asset|site|wall|fence|hedge|gate|road|street|zone"
)
_SOUND = "standing|present|current|complete|completed|new|approved|open|closed|occupied|vacant"
_FELLED = re.compile(rf"(?<!be )(?<!not )\b(stump|vacant|felled|empty|cut down|{_GONE})\b")
_OF_A_TREE = "alive|healthy|excellent|fair|poor|critical|dying|planted|mature|young"
_NO_INCIDENT = "unfounded|duplicate|cancell?ed|void|voided|deleted|false (alarm|report)|no crime"
_WORKING_HEADERS = "active|inservice|inuse|online|working|operational|functional|enabled"
_NOT_WORKING_HEADERS = f"{_GONE}|inactive|outofservice|outoforder|offline|broken|faulty|disabled"
_NEGATED_HEADERS = f"{_NOT_WORKING_HEADERS}|abandoned|felled|unfounded|duplicate"


@dataclass(frozen=True)
class Lifecycle:
    """How the status of one kind of record is read."""

    column: Column
    judge: Callable[[str], Mark]  # of a status in lower case, without its punctuation
    why: str  # a record is left out
    noun: str = "record"
    unclear_counts_as: str | None = "standing"  # None where most statuses are beside the point
    reads_flags: bool = True  # a plain 0 or "no" leaves a record out
    warns_of_blanks: bool = False
    warns_of_unbuilt: bool = False  # which the judge keeps


def _as_header(words: str) -> str:
    return f"(?:is|date)?(?:{words})(?:flag|yn|ind|date|on)?"


def _status_column(words: str, *others: str) -> Column:
    return Column(
        compounds=(
            f"(?:camera|cam|cctv|device|{_THING}|bldg|tree|hub|cabinet|duct|conduit|case|incident"
            "|operation(?:al)?|service|working|lifecycle|current)?"
            "(?:status|stat)(?:desc|description|code|cd)?",
            _as_header(words),
            "lifecycle|estado|etat|état|statut|stato",
            *others,
        ),
        hint="status|service|activ|operat|working|remov|retir|decomm|demol",
        may_repeat=True,
    )


def _says(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))


def _is_working(words: str) -> Mark:
    rest = _HARMLESS.sub("", words).strip()
    if _says(_NOT_WORKING, rest):
        return False
    return True if rest != words or _says(_WORKING, rest) else None


def _is_working_or_planned(words: str) -> Mark:
    rest = re.sub(rf"\b(?:new|{_UNBUILT})\b", "", words).strip()
    return _is_working(words) if rest == words else _is_working(rest) is not False


def _is_passable(words: str) -> Mark:
    return not _says("blocked|collapsed|crushed|^full$", words) and _is_working(words)


def _is_standing(words: str) -> Mark:
    if re.match(rf"((\w+ )?({_THING}) |permanently |fully )?({_GONE})\b", words):
        return False
    if _says(_GONE, _HARMLESS.sub("", words)):  # of a part, perhaps
        return _says("lamp|lantern|light|luminaire", words) or None
    return _is_working(words) is not None or _says(_SOUND, words) or None


def is_a_tree(words: str) -> Mark:
    if _FELLED.search(words):
        return False
    return _says(_OF_A_TREE, words) or _is_standing(words)


def _took_place(words: str) -> Mark:
    return not _says(f"(?<!not )(?:{_NO_INCIDENT})", words)


_IN_SERVICE = _status_column(f"{_WORKING_HEADERS}|{_NOT_WORKING_HEADERS}|abandoned")
_EQUIPMENT = Lifecycle(_IN_SERVICE, _is_working, "out of service", unclear_counts_as="working")
CAMERAS = replace(_EQUIPMENT, noun="camera", warns_of_blanks=True)
PLANNED_CAMERAS = replace(
    _EQUIPMENT, noun="camera", judge=_is_working_or_planned, unclear_counts_as="not built yet"
)
HUBS = replace(_EQUIPMENT, noun="hub", judge=_is_working_or_planned, warns_of_unbuilt=True)
DUCTS = replace(_EQUIPMENT, noun="duct", judge=_is_passable)
# A dark lamp is still a mount, and an abandoned building still hides a street.
STANDING = Lifecycle(_status_column(_GONE), _is_standing, "gone", warns_of_unbuilt=True)
TREES = Lifecycle(
    _status_column(f"{_GONE}|felled", "(?:tree)?condition"),
    is_a_tree,
    "a stump or vacant",
    noun="row",
    reads_flags=False,
    warns_of_unbuilt=True,
)
INCIDENTS = Lifecycle(
    _status_column("unfounded|duplicate|cancell?ed|deleted", "(?:case|call|final)?disposition"),
    _took_place,
    "unfounded or void",
    noun="incident",
    unclear_counts_as=None,
    reads_flags=False,
)


def are_in_service(records: Records) -> list[Mark]:
    """Tell which cameras a status says to be working today, and which to be new or planned."""

    def is_built(words: str) -> Mark:
        mark = _is_working(words)
        return False if mark is None and _says("new", words) else mark

    marks = _marks(records, replace(CAMERAS, judge=is_built)).values()
    said = ({own[i] for own in marks} - {None} for i in range(len(records)))
    return [any(each) if each else None for each in said]


def are_current(records: Records, lifecycle: Lifecycle) -> Flags:
    """Mark the records that no status leaves out, and count those whose status is unclear."""
    if "status" not in records:
        if lifecycle.warns_of_blanks and (advice := records.advice("status")):
            warn(
                f"{records.name} gives no status, so every {lifecycle.noun} counts as "
                f"{lifecycle.unclear_counts_as}.{advice}"
            )
        return np.ones(len(records), dtype=bool)
    marks, texts = _marks(records, lifecycle), records.texts("status")
    unclear = Counter(
        "blank" if is_blank(text) else f"'{text[:20]}'"
        for text, *own in zip(texts, *marks.values(), strict=True)
        if all(mark is None for mark in own) and (lifecycle.warns_of_blanks or not is_blank(text))
    )
    if unclear and lifecycle.unclear_counts_as:
        warn(
            f"{records.name}: '{records.match('status').header}' does not say whether "
            f"{counted(unclear.total(), lifecycle.noun)} can be used ({listed(list(unclear), 4)}). "
            f"Each counts as {lifecycle.unclear_counts_as}."
        )
    is_kept = _without(records, marks, lifecycle.noun, lifecycle.why)
    if lifecycle.warns_of_unbuilt:
        unbuilt = [text for text in set(texts) if re.match(_UNBUILT, text.casefold())]
        if count := records.count(is_kept & np.isin(texts, unbuilt)):
            warn(f"{records.name}: kept {counted(count, 'record')} marked as not yet built.")
    return is_kept


def _marks(records: Records, lifecycle: Lifecycle) -> dict[str, list[Mark]]:
    """Read each column of statuses, by its header."""
    marks = {}
    for match in records.matches.get("status", ()):
        texts = records.reading("status", match).texts("status")
        is_negated = bool(re.fullmatch(_as_header(_NEGATED_HEADERS), squashed(match.header)))
        # Among codes such as 1, 2 and 3, only their publisher knows what 0 means.
        has_codes = any(text.isdecimal() and 1 < int(text) < 1000 for text in set(texts))
        read = {
            text: None if has_codes and text.isdecimal() else _mark(text, is_negated, lifecycle)
            for text in set(texts)
        }
        marks[match.header] = [read[text] for text in texts]
    return marks


def _mark(text: str, is_negated: bool, lifecycle: Lifecycle) -> Mark:
    if is_blank(text):
        return True if is_negated else None
    try:
        flag = parse_flag(text)
        return flag != is_negated if is_negated or lifecycle.reads_flags else None
    except ValueError:
        pass
    if is_negated and re.search(r"\d{4}", text):  # when it was removed, or a year that means never
        return bool(re.search(r"\b(1899|1900|2999|9999)\b", text))
    return lifecycle.judge(re.sub(r"[\W_]+", " ", text.casefold()).strip())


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

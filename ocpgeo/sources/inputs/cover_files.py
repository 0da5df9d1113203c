"""Read set cover instances in the GECCO, OR-Library and rail formats.

All three are numbers separated by any white space, and start with the counts of rows and columns.

| format | then |
|---|---|
| gecco | per row: its number, a count, and that many columns numbered from 0 |
| orlib | a cost per column; per row: a count, and that many columns numbered from 1 |
| rail | per column: its cost, a count, and that many rows numbered from 1 |
"""

import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse

from ocpgeo.core.errors import InputError
from ocpgeo.cover import CoverProblem

_UNPACK: dict[str, Callable[[bytes], bytes]] = {".gz": gzip.decompress, ".xz": lzma.decompress}
_WORD = re.compile(rb"\S+")
_NOT_A_NUMBER = re.compile(rb"(?<!\S)(?![-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?!\S))\S+")


class _Mismatch(Exception):
    """The error for numbers that do not fit a format. `position` counts from the file's start."""

    def __init__(self, position: int, cause: str) -> None:
        self.position, self.cause = position, cause


def read_cover_file(path: Path, file_format: str | None = None) -> CoverProblem:
    """Read an instance, which may be packed as .gz or .xz.

    Without `file_format`, the file must be valid in exactly one of the formats.
    """
    if file_format is not None and file_format not in _PARSERS:
        raise InputError(f"unknown format {file_format!r}; choose from {', '.join(_PARSERS)}")
    text = _read(path)
    numbers = _numbers(path, text)
    problems, mismatches = {}, {}
    for name in [file_format] if file_format else _PARSERS:
        try:
            problems[name] = _PARSERS[name](numbers, *_header(numbers))
        except _Mismatch as mismatch:
            mismatches[name] = mismatch
    if len(problems) > 1:
        raise InputError(f"{path} is valid as {' and as '.join(problems)}; say which with --format")
    if problems:
        return problems.popitem()[1]
    name, furthest = max(mismatches.items(), key=lambda item: item[1].position)
    word = next(islice(_WORD.finditer(text), furthest.position, None), None)
    line = _line(text, word.start() if word else len(text.rstrip()))
    guessed = not file_format and furthest.position > 1
    advice = f" (read as {name}, which fits best; --format chooses another)" if guessed else ""
    raise InputError(f"{path}, line {line}: {furthest.cause}{advice}")


def _read(path: Path) -> bytes:
    try:
        return _UNPACK.get(path.suffix, bytes)(path.read_bytes()).removeprefix(b"\xef\xbb\xbf")
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}") from error


def _line(text: bytes, offset: int) -> int:
    return text.count(b"\n", 0, offset) + 1


def _numbers(path: Path, text: bytes) -> np.ndarray:
    if not _WORD.search(text):
        return np.empty(0)
    if not text.translate(None, b"0123456789 \t\r\n"):  # whole numbers parse several times faster
        return np.fromstring(text, dtype=np.int64, sep=" ")
    if wrong := _NOT_A_NUMBER.search(text):
        word = wrong.group()[:20].decode(errors="replace")
        raise InputError(f"{path}, line {_line(text, wrong.start())}: {word!r} is not a number")
    return np.fromstring(text, dtype=np.float64, sep=" ")


def _header(numbers: np.ndarray) -> tuple[int, int]:
    if len(numbers) < 2:
        raise _Mismatch(len(numbers), "the file ends before the counts of rows and columns")
    _check_range(numbers[:2], np.arange(2), 0, 2**31 - 1, "the count of rows or columns")
    return int(numbers[0]), int(numbers[1])


def _check_range(values: np.ndarray, positions: np.ndarray, low: int, high: int, what: str) -> None:
    wrong = (values < low) | (values > high)
    if values.dtype.kind == "f":
        wrong |= values != np.floor(values)
    if wrong.any():
        at = wrong.argmax()
        cause = f"{what} must be a whole number from {low} to {high}, not {values[at]:.15g}"
        raise _Mismatch(int(positions[at]), cause)


def _check_costs(numbers: np.ndarray, positions: np.ndarray) -> np.ndarray:
    costs = numbers[positions]
    if (wrong := (costs < 0) | ~np.isfinite(costs)).any():
        at = wrong.argmax()
        raise _Mismatch(int(positions[at]), f"a cost must be 0 or more, not {costs[at]:g}")
    return costs


def _lists(
    numbers: np.ndarray,
    position: int,
    *,
    count: int,
    owner: str,
    lead: str | None,
    member: str,
    members: range,
) -> tuple[sparse.csr_array, np.ndarray]:
    """Read `count` lists to the end of the file, each a `lead` if any, a length and members.

    Returns the pattern of lists by members, and the position at which each list starts.
    """
    skip, begin = int(lead is not None), position
    starts, lengths = [], []
    for index in range(count):
        name = f"{owner} {index + members.start}"
        if position + skip >= len(numbers):
            raise _Mismatch(len(numbers), f"the file ends after {index} of its {count} {owner}s")
        if lead == "number" and numbers[position] != index:
            raise _Mismatch(position, f"expected {name}, not {numbers[position]:.15g}")
        length = numbers[position + skip]
        if not 0 <= length <= len(members) or length % 1:
            cause = f"{name} cannot list {length:.15g} of the {len(members)} {member}s"
            raise _Mismatch(position + skip, cause)
        starts.append(position)
        lengths.append(int(length))
        position += skip + 1 + int(length)
        if position > len(numbers):
            cause = f"the file ends inside {name}, which should list {int(length)} {member}s"
            raise _Mismatch(len(numbers), cause)
    start = np.array(starts, dtype=np.int64)
    is_member = np.zeros(len(numbers), dtype=np.bool_)
    is_member[begin:position] = True
    is_member[start] = is_member[start + skip] = False
    listed = numbers[is_member]
    _check_range(listed, np.flatnonzero(is_member), members.start, members.stop - 1, f"a {member}")
    if position < len(numbers):
        raise _Mismatch(position, f"there are more numbers after the last of {count} {owner}s")
    indices, indptr = listed.astype(np.int32) - members.start, np.cumsum([0, *lengths])
    pattern = np.ones(len(indices), dtype=np.bool_), indices, indptr.astype(np.int32)
    return sparse.csr_array(pattern, shape=(count, len(members))), start


def _parse_gecco(numbers: np.ndarray, rows: int, columns: int) -> CoverProblem:
    matrix, _ = _lists(
        numbers, 2, count=rows, owner="row", lead="number", member="column", members=range(columns)
    )
    return CoverProblem(matrix)


def _parse_orlib(numbers: np.ndarray, rows: int, columns: int) -> CoverProblem:
    if len(numbers) < 2 + columns:
        cause = f"the file ends after {len(numbers) - 2} of its {columns} costs"
        raise _Mismatch(len(numbers), cause)
    costs = _check_costs(numbers, np.arange(2, 2 + columns))
    members = range(1, columns + 1)
    matrix, _ = _lists(
        numbers, 2 + columns, count=rows, owner="row", lead=None, member="column", members=members
    )
    return CoverProblem(matrix, cost=costs)


def _parse_rail(numbers: np.ndarray, rows: int, columns: int) -> CoverProblem:
    members = range(1, rows + 1)
    matrix, starts = _lists(
        numbers, 2, count=columns, owner="column", lead="cost", member="row", members=members
    )
    return CoverProblem(matrix.T, cost=_check_costs(numbers, starts))


_PARSERS = {"gecco": _parse_gecco, "orlib": _parse_orlib, "rail": _parse_rail}

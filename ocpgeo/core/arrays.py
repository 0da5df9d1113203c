"""Array types, tables of arrays, and helpers for ragged data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Shapes = NDArray[np.object_]  # of Shapely geometries
Selection = Flags | Ints | Sequence[int] | slice


@dataclass(frozen=True)
class ArrayTable:
    """A table whose fields are arrays of equal length, with one entry for each row.

    A field that is `uniform` stays so when rows are selected, or joined to rows of the same value.
    """

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def only(self, keep: Selection) -> Self:
        """Select or reorder the rows."""
        first, *others = (getattr(self, field.name) for field in fields(self))
        kept = [first[keep]]
        kept += [uniform(len(kept[0]), f[0]) if _is_uniform(f) else f[keep] for f in others]
        return type(self)(*kept)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put the rows of one or more tables after each other."""
        return cls(*(_joined([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def uniform(count: int, value: np.generic) -> np.ndarray:
    """Make a read-only array of one value, which takes no memory however long it is."""
    return np.broadcast_to(value, count)


def _is_uniform(array: np.ndarray) -> bool:
    return array.strides == (0,) and len(array) > 0


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    filled = [array for array in arrays if len(array)]
    if all(map(_is_uniform, filled)) and len({array[:1].tobytes() for array in filled}) == 1:
        return uniform(sum(map(len, filled)), filled[0][0])
    return np.concatenate(arrays)


def batches(count: int, size: int = 20_000) -> list[slice]:
    """Cut a range into at least one slice, so that copies of a city's geometry stay small."""
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def shapes(geometries: Iterable[object]) -> Shapes:
    """Make a one-dimensional array of geometries, also when there are none."""
    return np.fromiter(geometries, dtype=object)


def starts_of(counts: ArrayLike) -> Ints:
    """Find where each group begins in a flat array, with the total as the last entry."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]).astype(np.int64)


def ranks_within(counts: Ints) -> tuple[Ints, Ints]:
    """Number the items of groups of these sizes: each item's group, and its position in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(group))
    rank -= np.repeat(starts_of(counts)[:-1], counts)
    return group, rank

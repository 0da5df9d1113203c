"""How a planner hands out work and keeps results, without knowing who does either."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

T = TypeVar("T")

Job = tuple[str, Any]  # a name that identifies the piece of work within its plan, and its argument


class Workers(Protocol):
    def __call__(self, function: Callable[[Any], Any], jobs: Iterable[Job]) -> Iterator[Any]:
        """Yield each job's result, in order. `jobs` is read only as fast as it is worked off."""


def in_turn(function: Callable[[Any], Any], jobs: Iterable[Job]) -> Iterator[Any]:
    return (function(argument) for _, argument in jobs)


class Store(Protocol):
    def __call__(self, name: str, inputs: object, compute: Callable[[], T]) -> T:
        """Return what `compute` gave in an earlier run with equal inputs, or else call it."""


def afresh(name: str, inputs: object, compute: Callable[[], T]) -> T:
    return compute()

"""Running kernels that release the GIL on every core, with results in order."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


_limit: ContextVar[float] = ContextVar("cores", default=math.inf)


@contextmanager
def limited_to(cores: float) -> Iterator[None]:
    """Keep to a share of the cores, while other processes use the rest."""
    token = _limit.set(cores)
    try:
        yield
    finally:
        _limit.reset(token)


def core_count() -> int:
    return int(min(_cores_of_the_machine(), _limit.get()))


def _cores_of_the_machine() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def meanwhile(work: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """Do some work in a thread beside the block, which is given the call that returns its result.

    The block must make that call, since with one core the work is only done then.
    """
    if core_count() == 1:
        yield work
        return
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(copy_context().run, work).result


def parallel_map(function: Callable[[T], R], items: Sequence[T], batch: int = 32) -> list[R]:
    """Call a function on every item, in threads, and return the results in order.

    `batch` items make one task, so that handing out work costs little.
    """
    if core_count() == 1 or len(items) <= batch:
        return [function(item) for item in items]
    batches = [items[start : start + batch] for start in range(0, len(items), batch)]
    pool = ThreadPoolExecutor(core_count())
    try:
        done = pool.map(lambda some: [function(item) for item in some], batches)
        return [result for results in done for result in results]
    finally:
        pool.shutdown(cancel_futures=True)

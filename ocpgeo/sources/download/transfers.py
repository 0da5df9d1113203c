"""Downloads that run side by side, and the count of what has come."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ocpgeo.core.runtime.notices import progress

T = TypeVar("T")
_TOLD_EVERY_S = 0.25
_WINDING_UP_S = 1.0  # a thread that is inside GDAL when Python ends can crash it


class _AbandonedError(BaseException):
    """Ends a download that nobody waits for. It is no failure, so no fallback may catch it."""


@dataclass
class _Transfers:
    within: "_Transfers | None"
    received_bytes: Counter[str]
    lock: threading.Lock = field(default_factory=threading.Lock)
    started: list[Future[Any]] = field(default_factory=list)
    is_over: bool = False
    told_s: float = 0.0

    @property
    def is_abandoned(self) -> bool:
        return self.is_over or (self.within is not None and self.within.is_abandoned)


_current: ContextVar[_Transfers | None] = ContextVar("transfers", default=None)


@contextmanager
def side_by_side() -> Iterator[None]:
    """Count the block's downloads together, and abandon those that are left at its end."""
    outer = _current.get()
    own = (
        _Transfers(outer, outer.received_bytes, outer.lock)
        if outer
        else _Transfers(None, Counter())
    )
    token = _current.set(own)
    try:
        yield
    finally:
        own.is_over = True
        _current.reset(token)
        wait(own.started, _WINDING_UP_S)


def in_background(download: Callable[[], T]) -> Future[T]:
    """Start a download in a thread that, unlike a pool's, does not keep the program from ending."""
    future: Future[T] = Future()
    if transfers := _current.get():
        transfers.started.append(future)

    def run() -> None:
        try:
            future.set_result(download())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return future


def note_received(service: str, count_bytes: int) -> None:
    """Add to the progress that is shown, and stop here if the download has been abandoned."""
    if (transfers := _current.get()) is None:
        return
    if transfers.is_abandoned:
        raise _AbandonedError
    with transfers.lock:
        transfers.received_bytes[service] += count_bytes
        if not count_bytes or time.monotonic() - transfers.told_s < _TOLD_EVERY_S:
            return
        transfers.told_s = time.monotonic()
        each = [
            f"{_size(count)} from {name.replace('The ', 'the ', 1)}"
            for name, count in transfers.received_bytes.items()
        ]
    progress(f"Downloaded {', '.join(each)}", passing=True)


def _size(count_bytes: int) -> str:
    return f"{count_bytes / 1e6:,.1f} MB" if count_bytes >= 1e6 else f"{count_bytes / 1e3:.0f} kB"

"""The clock, Ctrl-C and the threads of one call to the engine."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.parallel import core_count
from ocpgeo.cover.problem import SolveOptions, Stopped

T = TypeVar("T")
R = TypeVar("R")

_WORKER = "ocpgeo-cover"


class Control:
    """Tells long loops when to stop. They ask `expired` between short slices of work."""

    def __init__(self, options: SolveOptions) -> None:
        self.options = options
        self.stopped: Stopped | None = None
        self.deadline = Deadline.after(options.time_limit_s)
        self._pool = ThreadPoolExecutor(core_count(), thread_name_prefix=_WORKER)

    @property
    def seconds_left(self) -> float:
        return self.deadline.seconds_left

    def expired(self) -> bool:
        if self.stopped is None and self.seconds_left <= 0:
            self.stop("time limit")
        return self.stopped is not None

    def stop(self, cause: Stopped) -> None:
        self.stopped = cause
        if self.options.on_stopped:
            self.options.on_stopped(cause)

    @contextmanager
    def portion(self, share: float) -> Iterator[None]:
        """Allow only this share of the time that is left. Running out of it stops nothing after."""
        deadline = self.deadline
        self.deadline = Deadline.after(share * self.seconds_left)
        try:
            yield
        finally:
            self.deadline = deadline
            if self.stopped == "time limit":
                self.stopped = None

    @contextmanager
    def reserving(self, seconds: float) -> Iterator[None]:
        """Stop this much early, to leave time for steps that cannot be cut short."""
        deadline = self.deadline
        self.deadline = Deadline(deadline.at_s - seconds)
        try:
            yield
        finally:
            self.deadline = deadline

    def map(self, job: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Run jobs on every core and return their results in order."""
        if min(len(items), core_count()) == 1 or threading.current_thread().name.startswith(
            _WORKER
        ):
            return [job(item) for item in items]
        return list(self._pool.map(job, items))

    def close(self) -> None:
        self.stopped = self.stopped or "interrupted"
        self._pool.shutdown(cancel_futures=True)


@contextmanager
def controlled(options: SolveOptions) -> Iterator[Control]:
    """Start the clock. A first Ctrl-C only asks the search to stop; a second one raises."""
    control = Control(options)

    def interrupt(*_: object) -> None:
        if control.stopped == "interrupted":
            raise KeyboardInterrupt
        control.stop("interrupted")

    listening = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if listening:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield control
    finally:
        if listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        control.close()

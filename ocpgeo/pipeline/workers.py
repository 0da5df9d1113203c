"""Who does a city's tiles and a batch's districts: local processes, or a Dask cluster."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from functools import cached_property, partial
from itertools import chain, islice
from multiprocessing import current_process
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar
from warnings import filterwarnings

from ocpgeo.core.errors import InputError, OcpgeoError
from ocpgeo.core.runtime.atomic import replacing
from ocpgeo.core.runtime.memory import release_freed_memory
from ocpgeo.core.runtime.notices import collect_warnings, counted, log, progress, warn
from ocpgeo.core.runtime.parallel import core_count, limited_to
from ocpgeo.core.runtime.workers import Job, Workers
from ocpgeo.pipeline import codec
from ocpgeo.pipeline.stages import code_version

if TYPE_CHECKING:
    from distributed import Client
    from distributed.cfexecutor import ClientExecutor
    from loky import ProcessPoolExecutor

T = TypeVar("T")

CONNECT_TIMEOUT_S = 10
WORKERLESS_TIMEOUT_S = 120
_IDLE_S = 15  # a local worker then ends, and leaves its memory to a city's audit and files
_SPARE_IDLE_S = 60


def _perform(
    version: str, function: Callable[[Any], Any], argument: Any, cores: float
) -> tuple[Any, list[str]]:
    """Do one job on a worker. All that it needs is in `argument`, so no disk is shared."""
    if version != code_version():
        raise OcpgeoError("A worker has another version of ocpgeo. Install the same one on each.")
    if not log.handlers:
        log.addHandler(logging.NullHandler())  # the caller shows the warnings
    with collect_warnings() as warnings, limited_to(cores):
        value = function(argument)
    release_freed_memory()
    return value, warnings


def _end_with(parent: int) -> None:
    """End this worker when its parent ends, so that a killed run leaves none behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Pool:
    """Starts its processes, or connects to its scheduler, only when there is work to give."""

    def __init__(self, scheduler: str | None = None) -> None:
        self._scheduler = scheduler
        self._stack = ExitStack()
        self._prepared_at_s = -math.inf

    def __enter__(self) -> Self:
        if self._scheduler:
            _ = self._client  # a wrong address should fail before any long stage
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @cached_property
    def _client(self) -> "Client":
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install ocpgeo with its extra: ocpgeo[dask]."
            ) from None
        try:
            client = Client(self._scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"--scheduler: {error}. Give an address such as tcp://HOST:8786."
            ) from None
        except OSError:
            raise OcpgeoError(
                f"No Dask scheduler answers at {self._scheduler}. "
                "Start one, or leave --scheduler out."
            ) from None
        return self._stack.enter_context(client)

    @cached_property
    def _executor(self) -> "ClientExecutor | ProcessPoolExecutor":
        if self._scheduler:
            return self._client.get_executor(pure=False)
        return self._local_processes(core_count(), _IDLE_S)

    @cached_property
    def _spare(self) -> "ProcessPoolExecutor":
        return self._local_processes(1, _SPARE_IDLE_S)

    def _local_processes(self, count: int, idle_s: float) -> "ProcessPoolExecutor":
        # Unlike multiprocessing, loky does not run the caller's script again in each process.
        from loky import ProcessPoolExecutor

        # loky replaces a worker that has grown or has ended for idleness, which is what is wanted.
        filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
        executor = ProcessPoolExecutor(
            count, timeout=idle_s, initializer=_end_with, initargs=(os.getpid(),)
        )
        self._stack.callback(executor.shutdown, kill_workers=True)
        return executor

    @property
    def size(self) -> int:
        return sum(self._client.nthreads().values()) if self._scheduler else core_count()

    def submit(
        self, function: Callable[[Any], Any], argument: Any, cores: float = math.inf
    ) -> Future[Any]:
        future: Future[Any] = self._executor.submit(
            _perform, code_version(), function, argument, cores
        )
        return future

    def first_done(
        self, futures: Collection[Future[Any]], abandoned: threading.Event | None = None
    ) -> Future[Any]:
        """Wait for a job to end, while there is a worker. Dask gives a lost one's to another."""
        deserted_s = 0
        while not (done := wait(futures, timeout=1, return_when=FIRST_COMPLETED).done):
            if abandoned and abandoned.is_set():
                raise OcpgeoError("The run was interrupted.")
            deserted_s = 0 if self.size else deserted_s + 1
            if deserted_s == 5:
                progress("Waiting for a Dask worker")
            if deserted_s >= WORKERLESS_TIMEOUT_S:
                raise OcpgeoError(
                    "The scheduler has no workers. "
                    "Start some and run again; finished parts are kept."
                )
        return done.pop()

    def result(self, future: Future[Any], abandoned: threading.Event | None = None) -> Any:
        self.first_done([future], abandoned)
        try:
            value, warnings = future.result()
        except OcpgeoError:
            raise
        except Exception as error:
            if not type(error).__module__.startswith(("loky", "distributed", "concurrent")):
                raise
            raise OcpgeoError(
                f"The workers were lost, perhaps for lack of memory ({type(error).__name__}). "
                "Run again; finished parts are kept."
            ) from None
        for message in warnings:
            warn(message)
        return value

    def on_spare_core(self, function: Callable[[Any], T], argument: Any) -> Callable[[], T]:
        """Start a job on a spare core of this machine, and return the call that waits for it.

        That call does the job itself if there is no worker for it, as after Ctrl-C.
        """
        if self._scheduler or core_count() < 2 or current_process().daemon:
            return partial(function, argument)
        try:
            future = self._spare.submit(_perform, code_version(), function, argument, 1)
        except (BrokenExecutor, OSError):
            return partial(function, argument)
        return lambda: function(argument) if future.exception() else self.result(future)

    def prepare_spare_core(self, function: Callable[[None], None]) -> None:
        """Start the spare core's worker on a job, such as imports, that no one waits for."""
        if not self.has_prepared_core:
            self.on_spare_core(function, None)
            self._prepared_at_s = time.monotonic()

    @property
    def has_prepared_core(self) -> bool:
        return time.monotonic() - self._prepared_at_s < _SPARE_IDLE_S

    def resuming_in(self, folder: Path) -> Workers:
        """Workers that keep each result in `folder`, and never do a job twice."""
        return partial(self._work_off, folder)

    def _work_off(
        self, folder: Path, function: Callable[[Any], Any], jobs: Iterable[Job]
    ) -> Iterator[Any]:
        running: dict[Future[Any], tuple[int, Path]] = {}
        ready: dict[int, Any] = {}
        yielded = kept = 0

        def results(most_running: int) -> Iterator[Any]:
            """Yield what is due. A slow job holds back later results, but not later jobs."""
            nonlocal yielded
            while yielded in ready or len(running) > most_running or any(f.done() for f in running):
                if yielded in ready:
                    yield ready.pop(yielded)
                    yielded += 1
                    continue
                number, path = running.pop(done := self.first_done(running))
                ready[number] = self.result(done)
                with replacing(path) as scratch:
                    codec.save([ready[number]], scratch)

        release_freed_memory()  # for the workers, which need it next
        jobs = iter(jobs)
        first = list(islice(jobs, size := max(self.size, 1)))
        cores = size // max(len(first), 1)
        for number, (name, argument) in enumerate(chain(first, jobs)):
            path = folder / f"{name}.npz"
            if stored := codec.load_if_whole(path):
                ready[number] = stored[0]
                kept += 1
            else:
                running[self.submit(function, argument, cores)] = number, path
            yield from results(most_running=2 * max(self.size, 1) - 1)
        if kept:
            progress(f"Resuming: {counted(kept, 'tile')} from an earlier run")
        yield from results(most_running=0)

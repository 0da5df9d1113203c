"""Downloads that a plan can do without, and that so may neither fail a run nor hold it up."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ocpgeo.core.errors import OcpgeoError
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.sources.download.raw_store import RawStore
from ocpgeo.sources.download.transfers import in_background, side_by_side

T = TypeVar("T")
LONGEST_WAIT_S = 60.0
_HELD_UP_AT = 0.7  # with less of that wait left, a failure is not waited for a second time
_STOPS_AT = 0.95  # of that wait, which leaves time to wind up


def if_possible(
    download: Callable[[RawStore, Deadline], T], store: RawStore, queue: str
) -> tuple[T | None, str]:
    """Download something, or else say why not. A failed refresh gives what was stored before."""
    deadline = Deadline.after(_STOPS_AT * LONGEST_WAIT_S)
    store = replace(store, queue=queue, longest_queue_s=deadline.seconds_left)
    if cause := store.given_up.get(queue, ""):  # for an earlier district of a batch
        stored = _if_stored(download, store)
        return stored, cause if stored is None or store.refresh else ""
    try:
        # The thread bounds even the waits that have no timeout, such as looking up a host's name.
        with side_by_side():
            started = in_background(partial(download, store, deadline))
            return started.result(deadline.seconds_left), ""
    # Whatever goes wrong in the service, the network or a library, a plan is still worth having.
    except Exception as error:
        cause = str(error) if isinstance(error, OcpgeoError) else f"It failed: {error!r}."
    if deadline.seconds_left <= 0:
        cause = "The download takes over a minute. What has come is kept for the next run."
    if deadline.seconds_left < _HELD_UP_AT * LONGEST_WAIT_S:
        store.given_up[queue] = cause
    return _if_stored(download, store) if store.refresh else None, cause


def _if_stored(download: Callable[[RawStore, Deadline], T], store: RawStore) -> T | None:
    try:
        return download(replace(store, refresh=False, offline=True), Deadline())
    except OcpgeoError:
        return None

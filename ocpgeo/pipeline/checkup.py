"""Checks of what a run needs: the solver, the folders and the web services."""

import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

from filelock import FileLock

from ocpgeo.core.errors import OcpgeoError
from ocpgeo.core.runtime.atomic import replacing
from ocpgeo.sources.download.questions import Question, questions
from ocpgeo.sources.download.transfers import in_background, side_by_side

_LEAST_FREE_BYTES = 1e9


@dataclass(frozen=True)
class Finding:
    about: str
    subject: str  # the solver, folder or host
    works: bool
    remark: str  # what it said, or what is wrong and what to do
    seconds: float


def check_up(data: Path, solver: str, offline: bool) -> list[Finding]:
    findings = [
        _tried(
            "solver",
            solver,
            partial(_try_solver, solver),
            "Install ocpgeo again, or set another solver.name.",
        ),
        *(
            _tried(
                about,
                str(data / name),
                partial(_try_folder, data / name),
                "Give another folder with --data.",
            )
            for about, name in (("downloads", "raw"), ("cache", "cache"), ("results", "processed"))
        ),
    ]
    if offline:
        return findings
    with side_by_side():
        groups = groupby(questions(), lambda question: question.about)
        asked = [in_background(partial(_in_turn, list(group))) for _, group in groups]
        return findings + [finding for future in asked for finding in future.result()]


def _in_turn(servers: list[Question]) -> list[Finding]:
    return [
        _tried(one.about, one.host, one.ask, one.remedy)
        for one in servers
        if not one.would_evade_a_limit
    ]


def _tried(about: str, subject: str, check: Callable[[], str], remedy: str) -> Finding:
    started = time.perf_counter()
    try:
        works, remark = True, check()
    except Exception as error:  # a check-up reports whatever it meets, and goes on
        cause = str(error) if isinstance(error, OcpgeoError | OSError) else repr(error)
        works, remark = False, f"{cause.rstrip('.')}. {remedy}"
    return Finding(about, subject, works, remark, time.perf_counter() - started)


def _try_solver(name: str) -> str:
    import pulp

    from ocpgeo.cover.mip.solver import solves_a_triangle

    if not solves_a_triangle(name):
        raise OcpgeoError("It gave a wrong answer to a small problem")
    return f"through PuLP {pulp.__version__}"


def _try_folder(folder: Path) -> str:
    """Write, rename and lock as a run does, in the nearest folder that exists."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    with (
        tempfile.TemporaryDirectory(prefix=".doctor-", dir=nearest) as trial,
        FileLock(Path(trial, "lock"), timeout=0),
        replacing(Path(trial, "file")) as scratch,
    ):
        scratch.write_bytes(b"trial")
    free_bytes = shutil.disk_usage(nearest).free
    if free_bytes < _LEAST_FREE_BYTES:
        raise OcpgeoError(
            f"Only {free_bytes / 1e6:,.0f} MB are free, and a large area can need more"
        )
    return f"{free_bytes / 1e9:,.0f} GB free"

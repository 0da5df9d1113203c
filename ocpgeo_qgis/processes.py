"""Running another program, out of reach of QGIS's Python and its libraries."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

# These would make the other Python load QGIS's modules, or its GDAL and PROJ files.
_OF_QGIS = (
    *("PYTHONHOME", "PYTHONPATH", "PYTHONSTARTUP", "PYTHONEXECUTABLE", "VIRTUAL_ENV"),
    *("QGIS_PREFIX_PATH", "QGIS_PLUGINPATH", "PROJ_DATA", "PROJ_LIB", "GDAL_DATA"),
    *("GDAL_DRIVER_PATH", "GEOTIFF_CSV"),
)
_NO_WINDOW = 0x08000000  # subprocess.CREATE_NO_WINDOW, which only Windows defines
_POLL_S = 0.1
_GRACE_S = 3


class Cancelled(Exception):
    """The user stopped the program."""


def own_environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if name.upper() not in _OF_QGIS}
    return {**kept, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"}


def run(
    arguments: Sequence[str | Path],
    on_line: Callable[[str], None],
    is_cancelled: Callable[[], bool] = bool,
    folder: Path | None = None,
) -> int:
    """Run a program, hand over each line that it prints, and return its exit status."""
    apart: dict[str, Any] = (
        {"creationflags": _NO_WINDOW} if sys.platform == "win32" else {"start_new_session": True}
    )
    process = subprocess.Popen(
        [str(each) for each in arguments],
        cwd=folder,
        env=own_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        **apart,
    )
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        assert process.stdout is not None
        with process.stdout:
            for line in process.stdout:
                lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    try:
        while not is_cancelled():
            with contextlib.suppress(queue.Empty):
                line = lines.get(timeout=_POLL_S)
                if line is None:
                    return process.wait()
                on_line(line)
        raise Cancelled
    finally:
        _stop(process)


def _stop(process: subprocess.Popen[str]) -> None:
    """End a program that still runs, and the workers that it started."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        whole_tree = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(whole_tree, capture_output=True, creationflags=_NO_WINDOW)
    else:
        os.killpg(process.pid, signal.SIGTERM)
        try:
            process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def answer_of(arguments: Sequence[str | Path], patience_s: float = 30) -> str | None:
    """Run a quick program, and return its last line. None if it fails or cannot be run."""
    lines: list[str] = []
    deadline = time.monotonic() + patience_s
    try:
        status = run(arguments, lines.append, lambda: time.monotonic() > deadline)
    except (OSError, Cancelled):
        return None
    return lines[-1] if status == 0 and lines else None

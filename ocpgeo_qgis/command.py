"""Finding the `ocpgeo` command, and installing it in an environment of its own."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from .processes import answer_of, run

SETTING = "ocpgeo/command"
SOURCE = Path(__file__).with_name("ocpgeo-source.zip")  # put there when the plugin is packed
HOW_TO_SET_UP = (
    "Choose Plugins > ocpgeo > Find or install the command. Without the QGIS window, set the "
    "environment variable OCPGEO_COMMAND to its path."
)
_SCRIPTS, _ENDING = ("Scripts", ".exe") if sys.platform == "win32" else ("bin", "")
_IS_RECENT = "import sys, venv, ensurepip; print(sys.version_info >= (3, 11))"


class SetupError(Exception):
    """The command is missing, or cannot be installed."""


def environment_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "ocpgeo-environment"


def version_of(command: str | Path) -> str | None:
    """Ask a program which ocpgeo it is. None if it is none."""
    answer = answer_of([command, "--version"]) or ""
    return answer if answer.startswith("ocpgeo ") else None


def find_command() -> str:
    """Find the command: the one that the user named, the plugin's own, or one on the PATH."""
    named = os.environ.get("OCPGEO_COMMAND") or QgsSettings().value(SETTING, "")
    if named:
        if not version_of(named):
            raise SetupError(f"'{named}' is not a working ocpgeo command. {HOW_TO_SET_UP}")
        return str(named)
    for found in (
        environment_folder() / _SCRIPTS / f"ocpgeo{_ENDING}",
        shutil.which("ocpgeo"),
        Path.home() / ".local" / "bin" / f"ocpgeo{_ENDING}",  # of pipx and uv
    ):
        if found and version_of(found):
            return str(found)
    raise SetupError(f"The ocpgeo command is not installed, or was not found. {HOW_TO_SET_UP}")


def remember(command: str | Path) -> None:
    QgsSettings().setValue(SETTING, str(command))


def _pythons() -> Iterator[list[str]]:
    for name in ("python3.13", "python3.12", "python3.11", "python3", "python"):
        # A program started from the macOS Finder lacks these on its PATH.
        found = shutil.which(name) or shutil.which(name, path="/opt/homebrew/bin:/usr/local/bin")
        if found:
            yield [found]
    if sys.platform == "win32":
        yield ["py", "-3"]
    # QGIS's own Python will do for making an environment. sys.executable may be QGIS itself.
    for name in ("python.exe", "bin/python3"):
        yield [str(Path(sys.exec_prefix) / name)]


def install(
    on_line: Callable[[str], None], is_cancelled: Callable[[], bool] = bool, source: Path = SOURCE
) -> Path:
    """Install the release that came with the plugin, and download the libraries that it needs."""
    if not source.exists():
        raise SetupError("This copy of the plugin was not packed with `make qgis-plugin`.")
    python = next(
        (each for each in _pythons() if answer_of([*each, "-c", _IS_RECENT]) == "True"), None
    )
    if python is None:
        raise SetupError(
            "No Python 3.11 or newer with its venv module was found. Install one from python.org, "
            "or python3-venv on Debian and Ubuntu. Then start QGIS again."
        )
    folder = environment_folder()
    own_python = folder / _SCRIPTS / f"python{_ENDING}"
    steps: tuple[list[str | Path], ...] = (
        [*python, "-m", "venv", "--clear", folder],
        [own_python, "-m", "pip", "install", "--disable-pip-version-check", source],
    )
    for step in steps:
        if run(step, on_line, is_cancelled):
            raise SetupError(
                "The installation failed; the lines above say why. It needs the internet, and "
                "about 1 GB of disk."
            )
    return folder / _SCRIPTS / f"ocpgeo{_ENDING}"

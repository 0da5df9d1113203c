"""What the command prints, as a Processing dialog shows it."""

from __future__ import annotations

from itertools import dropwhile, takewhile
from typing import Any

# How far a usual run has come when a line starts like this.
_PERCENT = {
    "Downloading": 3,
    "Reading the map": 8,
    "Building the street graph": 12,
    "Finding the kerbs": 16,
    "Finding the closed land": 20,
    "Planning": 25,
    "Listing what": 32,
    "Closing the routes": 45,
    "Searching": 50,
    "Choosing cameras for the journeys": 60,
    "Closing the gaps": 65,
    "Auditing": 85,
    "Writing": 92,
}
_IN_THE_DIALOG = {
    "--osm FILE (make: osm=FILE)": "'Map file' under Advanced Parameters",
    "--dem FILE (make: dem=FILE)": "'Elevation' under Advanced Parameters",
    "--dem none (make: dem=none)": "'Take the ground as flat' under Advanced Parameters",
    "--dem FILE": "'Elevation' under Advanced Parameters",
    "--dem none": "'Take the ground as flat' under Advanced Parameters",
}
_LAST_LINES = 8


class Messages:
    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback
        self._lines: list[str] = []
        self._error: list[str] = []

    def take(self, line: str) -> None:
        for option, parameter in _IN_THE_DIALOG.items():
            line = line.replace(option, parameter)
        self._lines.append(line)
        if self._error or line.startswith("error: "):
            self._error.append(line if self._error else line[len("error: ") :])
        elif line.startswith("warning: "):
            self._feedback.pushWarning(line[len("warning: ") :])
        elif line:
            self._feedback.pushInfo(line)
            reached = [percent for start, percent in _PERCENT.items() if line.startswith(start)]
            self._feedback.setProgress(max([self._feedback.progress(), *reached]))

    def findings(self, plan: str) -> str:
        """Gather what the command said of a plan: its failures, its headline and its limits."""
        warned, own = f"warning: Plan '{plan}': ", f"{plan}: "
        failures = [line[len(warned) :] for line in self._lines if line.startswith(warned)]
        lines = dropwhile(lambda line: not line.startswith(own), self._lines)
        told = takewhile(lambda line: not line.startswith("Report: "), lines)
        return " ".join([*failures, *(line[len(own) * line.startswith(own) :] for line in told)])

    def failure(self, status: int) -> str:
        """Say why the command failed: in its own words, if it got to say any."""
        last = "\n".join(self._lines[-_LAST_LINES:])
        return "\n".join(self._error) or (
            f"ocpgeo stopped unexpectedly, with status {status}. If the area is large, it may "
            f"have run out of memory. Its last lines were:\n{last}"
        )

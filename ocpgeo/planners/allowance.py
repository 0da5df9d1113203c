"""The effort and the time that one plan may spend on the covering engine."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ocpgeo.core.recipe import SolverSettings
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.words import amount
from ocpgeo.cover import SolveOptions

_SHORTEST_SOLVE_S = 0.2  # past the deadline, each remaining step still needs an answer
_EFFORT_AFTER_CTRL_C = 0.03  # so that the remaining steps soon end in a whole plan


@dataclass(frozen=True)
class Allowance:
    """The effort and the deadline that all of a plan's solves share, and what cut any short."""

    settings: SolverSettings
    deadline: Deadline
    _stops: set[str] = field(default_factory=set)  # shared with every copy

    @classmethod
    def starting_now(cls, settings: SolverSettings) -> "Allowance":
        return cls(settings, Deadline.after(settings.time_limit_s))

    @property
    def stopped(self) -> str | None:
        """Why a solve was cut short: "interrupted" or "time limit". None if none was."""
        return min(self._stops, default=None)

    @property
    def is_interrupted(self) -> bool:
        return "interrupted" in self._stops

    def is_spent(self) -> bool:
        """Test whether a search must leave out its further rounds, and note it if so."""
        if self.deadline.seconds_left <= 0:
            self.note_stop("time limit")
        return self.is_interrupted or self.deadline.seconds_left <= 0

    def note_stop(self, cause: str) -> None:
        self._stops.add(cause)

    @contextmanager
    def bearing_ctrl_c(self) -> Iterator[None]:
        """End the block at a first Ctrl-C that falls between two solves, and go on after it."""
        try:
            yield
        except KeyboardInterrupt:
            if self.is_interrupted:
                raise
            self.note_stop("interrupted")

    def at_effort(self, share: float) -> "Allowance":
        effort = share * self.settings.effort
        return replace(self, settings=self.settings.model_copy(update={"effort": effort}))

    def options(
        self,
        effort: float = 1.0,
        *,
        time_share: float | None = None,
        wants_bound: bool = True,
        quiet: bool = False,
    ) -> SolveOptions:
        """Give one solve a share of the plan's effort, and a share of the time that is left.

        By default the time follows the effort, and leaves some for the solves that come later.
        """

        def report(best: float, bound: float) -> None:
            if math.isfinite(best) and math.isfinite(bound):
                proven = f", bound {amount(bound)}" if wants_bound else ""
                progress(f"Searching: best {amount(best)}{proven}", passing=True)

        seconds = self.deadline.seconds_left * (time_share or min(0.7, 0.15 + effort))
        effort *= _EFFORT_AFTER_CTRL_C if self.is_interrupted else 1
        return SolveOptions(
            solver=self.settings.name,
            seed=self.settings.seed,
            effort=self.settings.effort * effort,
            time_limit_s=max(seconds, _SHORTEST_SOLVE_S) if math.isfinite(seconds) else None,
            on_progress=None if quiet else report,
            wants_bound=wants_bound,
            on_stopped=self.note_stop,
        )

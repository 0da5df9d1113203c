"""`ocpgeo cover`: solve a set cover problem from a file, or a benchmark room."""

import json
import math
import re
import time
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ocpgeo.cli.terminal import showing_progress
from ocpgeo.core.errors import InputError
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.notices import counted, listed, progress, warn

if TYPE_CHECKING:
    from ocpgeo.cover import Cover, CoverProblem, SolveOptions

PROGRESS_INTERVAL_S = 2.0


class Format(StrEnum):
    gecco = "gecco"
    orlib = "orlib"
    rail = "rail"


class Form(StrEnum):
    budget = "budget"
    share = "share"


def _option(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar, show_default=False)


def cover(
    source: Annotated[
        str, typer.Argument(metavar="FILE|AC_nn", help="An instance, or a room AC_01 to AC_32.")
    ],
    file_format: Annotated[
        Format | None, _option("--format", "By default, the one that the file fits.")
    ] = None,
    unicost: Annotated[bool, _option("--unicost", "Give every column the cost 1.")] = False,
    budget: Annotated[
        float | None, _option("--budget", "Cover the most rows for this cost.", "K")
    ] = None,
    share: Annotated[
        float | None, _option("--share", "Cover this share of the rows, from 0 to 1.", "SHARE")
    ] = None,
    frontier: Annotated[bool, _option("--frontier", "Trace cost against coverage.")] = False,
    points: Annotated[
        int | None, _option("--points", "Sample the frontier at this many points.", "N")
    ] = None,
    form: Annotated[
        Form | None, _option("--form", "What the frontier steps through. Default: budget.")
    ] = None,
    reduce_only: Annotated[bool, _option("--reduce-only", "Stop after the reductions.")] = False,
    time_limit: Annotated[
        float | None,
        _option("--time-limit", "Search until proof or this many seconds.", "S"),
    ] = None,
    effort: Annotated[
        float | None,
        _option("--effort", "Scale the work (default 1). A time limit is then only a cap.", "X"),
    ] = None,
    seed: Annotated[int, _option("--seed", "Seed of the search. Default: 0.", "N")] = 0,
    solver: Annotated[str, _option("--solver", "A PuLP solver. Default: HiGHS.", "NAME")] = "HiGHS",
    solution: Annotated[
        Path | None, _option("--solution", "Write the chosen columns, GECCO style.", "FILE")
    ] = None,
    mps: Annotated[
        Path | None,
        _option("--mps", "Write the integer program as MPS instead of solving it.", "FILE"),
    ] = None,
    as_json: Annotated[bool, _option("--json", "Print the result as JSON.")] = False,
) -> None:
    """Solve a set cover instance, and say how good the answer is."""
    started = time.monotonic()
    _exclusive(budget=budget, share=share, frontier=frontier or None)
    _exclusive(solution=solution, mps=mps, reduce_only=reduce_only or None)
    _exclusive(frontier=frontier or None, mps=mps)
    if not frontier and (points is not None or form is not None):
        raise InputError("--points and --form need --frontier")
    for path in (solution, mps):
        if path is not None and (path.is_dir() or not path.parent.is_dir()):
            raise InputError(f"cannot write {path}: name a file in a folder that exists")

    from ocpgeo import cover as engine
    from ocpgeo.core.runtime.compiling import announce_compiling
    from ocpgeo.export.cover_files import write_mps, write_solution

    announce_compiling()
    if effort is None:
        effort = 1.0 if time_limit is None else math.inf
    clock = _Progress(started)
    options = engine.SolveOptions(solver, seed, effort, time_limit, on_progress=clock.show)
    with showing_progress():
        problem = _load(source, file_format, unicost)
        if time_limit is not None:  # loading counts too
            options = replace(options, time_limit_s=max(time_limit - clock.seconds, 1e-3))
        result: dict[str, Any] = {"rows": problem.rows, "columns": problem.columns}
        if mps is not None:
            write_mps(problem, mps, budget=budget, share=share)
        elif reduce_only:
            full = budget is None and share is None and not frontier
            shape = engine.reduced_shape(problem, options, full=full)
            result |= {"reduced_rows": shape[0], "reduced_columns": shape[1]}
        else:
            if frontier:
                covers = engine.frontier(
                    problem, options, points=points, form="share" if form == "share" else "budget"
                )
            else:
                found, cost_bound = _solve(problem, options, budget, share)
                covers = [found]
                result |= {} if cost_bound is None else {"cost_bound": _plain(cost_bound)}
            result |= _describe(problem, covers[-1])
            if frontier:
                result["frontier"] = [_point(problem, point) for point in covers]
            _warn(covers[-1])
            if solution is not None:
                write_solution(covers[-1], solution)
    result["seconds"] = round(clock.seconds, 2)
    print(json.dumps(result) if as_json else _as_text(result, for_budget=budget is not None))


def _solve(
    problem: "CoverProblem", options: "SolveOptions", budget: float | None, share: float | None
) -> tuple["Cover", float | None]:
    """Solve for the goal. Under a budget, also bound the cost of covering as many rows."""
    from ocpgeo.cover import best_within_budget, cheapest_as_good, cheapest_cover, cheapest_share

    if share is not None:
        return cheapest_share(problem, share, options), None
    if budget is None:
        return cheapest_cover(problem, options), None
    deadline = Deadline.after(options.time_limit_s)
    most = best_within_budget(problem, budget, options)
    if most.stopped or (most.status != "optimal" and most.cost >= budget):
        return most, None
    left_s = options.time_limit_s and max(deadline.seconds_left, 1e-3)
    least = cheapest_as_good(problem, most, replace(options, time_limit_s=left_s, on_progress=None))
    status = most.status if least.status == "optimal" else "feasible"
    return replace(least, bound=most.bound, status=status), least.bound


def _exclusive(**options: object) -> None:
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} cannot be used together; choose one")


def _load(source: str, file_format: Format | None, unicost: bool) -> "CoverProblem":
    from ocpgeo.cover import CoverProblem
    from ocpgeo.sources.inputs.cover_files import read_cover_file
    from ocpgeo.sources.inputs.rooms import room

    if re.fullmatch(r"AC_\d+", source) and not Path(source).is_file():
        return room(source)
    problem = read_cover_file(Path(source), file_format and file_format.value)
    return CoverProblem(problem.matrix) if unicost else problem


def _plain(number: float) -> float:
    """Drop the decimal point of a whole number, for printing."""
    return int(number) if number.is_integer() else float(f"{number:.12g}")


def _uncovered(problem: "CoverProblem", found: "Cover") -> int:
    return problem.rows - len(found.uncoverable) - round(found.covered_weight)


def _describe(problem: "CoverProblem", found: "Cover") -> dict[str, Any]:
    return {
        "reduced_rows": found.reduced_shape[0],
        "reduced_columns": found.reduced_shape[1],
        "cost": _plain(found.cost),
        "bound": _plain(found.bound),
        "status": found.status,
        "selected": found.selected.tolist(),
        "covered": round(found.covered_weight),
        "uncovered": _uncovered(problem, found),
        "uncoverable": found.uncoverable.tolist(),
        "stopped": found.stopped,
    }


def _point(problem: "CoverProblem", found: "Cover") -> dict[str, Any]:
    return {
        "cameras": len(found.selected),
        "cost": _plain(found.cost),
        "uncovered": _uncovered(problem, found),
        "proven": found.status == "optimal",
    }


def _warn(found: "Cover") -> None:
    if len(found.uncoverable):
        rows = listed([str(row) for row in found.uncoverable.tolist()], most=5)
        warn(f"No column covers {counted(len(found.uncoverable), 'row')}, set aside: {rows}")
    if found.stopped == "interrupted":
        warn("Interrupted. This is the best answer so far.")


def _gap(value: float, bound: float) -> str:
    return f"{abs(value - bound) / max(value, bound):.1%}" if value != bound else "0%"


def _as_text(result: dict[str, Any], *, for_budget: bool) -> str:
    lines = [f"instance  {result['rows']} rows x {result['columns']} columns"]
    if "reduced_rows" in result:
        lines.append(f"reduced   {result['reduced_rows']} x {result['reduced_columns']}")
    if "cost" in result:
        value, limit = result["covered" if for_budget else "cost"], result["bound"]
        claim = f"at most {limit} rows" if for_budget else f"a cost of at least {limit}"
        lines += [
            f"cost      {result['cost']}, in {len(result['selected'])} columns",
            f"covered   {result['covered']} of {result['covered'] + result['uncovered']} rows",
            f"status    {result['status']}: {claim}, gap {_gap(value, limit)}",
        ]
    if "cost_bound" in result:
        least, gap = result["cost_bound"], _gap(result["cost"], result["cost_bound"])
        lines.append(f"          as many rows cost at least {least}, gap {gap}")
    lines.append(f"seconds   {result['seconds']}")
    if "frontier" in result:
        lines.append("\ncameras      cost  uncovered  proven")
        lines += [
            f"{p['cameras']:7} {p['cost']:9} {p['uncovered']:10}  {'yes' if p['proven'] else 'no'}"
            for p in result["frontier"]
        ]
    return "\n".join(lines)


class _Progress:
    """Prints a line when the best value or its bound has moved, no more often than is useful."""

    def __init__(self, started: float) -> None:
        self._started = started
        self._shown_at_s = 0.0
        self._shown: tuple[float, float] | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def show(self, value: float, bound: float) -> None:
        due = self.seconds - self._shown_at_s >= PROGRESS_INTERVAL_S
        if due and math.isfinite(value) and (value, bound) != self._shown:
            self._shown, self._shown_at_s = (value, bound), self.seconds
            line = f"best {_plain(value)}  bound {_plain(bound)}  gap {_gap(value, bound)}"
            progress(f"{self.seconds:6.1f} s  {line}")

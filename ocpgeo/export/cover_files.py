"""Write a cover in the GECCO competition's format, and a formulation as MPS."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ocpgeo.cover import Cover, CoverProblem
from ocpgeo.cover.mip.named import NamedFormulation, named_formulation


def write_solution(cover: Cover, path: Path) -> None:
    """Write the number of chosen columns on one line, and the columns, from 0, on the next."""
    columns = " ".join(map(str, cover.selected.tolist()))
    Path(path).write_text(f"{len(cover.selected)}\n{columns}\n", encoding="ascii")


def write_mps(
    problem: CoverProblem, path: Path, *, budget: float | None = None, share: float | None = None
) -> NamedFormulation:
    """Write the unreduced integer program in free MPS. Variable `x7` is column 7.

    It minimises the cost, or for a budget the coverable weight that is missed.
    """
    named = named_formulation(problem, budget=budget, share=share)
    with Path(path).open("w", encoding="ascii") as file:
        file.writelines(_mps_lines(named))
    return named


def _mps_lines(named: NamedFormulation) -> Iterator[str]:
    # PuLP's writer needs a Python object per non-zero, which takes gigabytes for a town.
    rows, matrix = named.constraints, named.matrix
    yield "NAME cover FREE\nROWS\n N objective\n"
    yield from (f" G {name}\n" for name in rows)
    yield "COLUMNS\n MARKER 'MARKER' 'INTORG'\n"
    for index, name in enumerate(named.variables):
        if index == named.integers:
            yield " MARKER 'MARKER' 'INTEND'\n"
        yield f" {name} objective {named.objective[index]:.17g}\n"
        span = slice(matrix.indptr[index], matrix.indptr[index + 1])
        entries = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        yield "".join(f" {name} {rows[row]} {value:.17g}\n" for row, value in entries)
    if named.integers == len(named.variables):
        yield " MARKER 'MARKER' 'INTEND'\n"
    yield "RHS\n"
    for row in np.flatnonzero(named.lower):
        yield f" RHS {rows[row]} {named.lower[row]:.17g}\n"
    yield "BOUNDS\n"
    for name, fixed in zip(named.variables, named.fixed, strict=True):
        yield f" {'FX' if fixed else 'UP'} BOUND {name} 1\n"
    yield "ENDATA\n"

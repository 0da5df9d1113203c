"""A sightline plan's integer program, for other solvers."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ocpgeo.cover import CoverProblem
from ocpgeo.export.cover_files import write_mps


def mps_of(program: dict[str, Any]) -> bytes:
    arrays = dict(program)
    indices, indptr, budget, share = map(arrays.pop, ("indices", "indptr", "budget", "share"))
    shape = (len(arrays["weight"]), len(arrays["cost"]))
    matrix = sparse.csc_array((np.ones(len(indices), dtype=bool), indices, indptr), shape=shape)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "model.mps"
        write_mps(CoverProblem(matrix, **arrays), path, budget=budget, share=share)
        return path.read_bytes()

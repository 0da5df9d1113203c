"""Run other solvers on the engine's formulation, in a process and environment of their own."""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import numpy as np

from ocpgeo.cover import CoverProblem
from ocpgeo.cover.base.subproblem import Goal
from ocpgeo.cover.mip.formulation import formulate
from ocpgeo.cover.presolve.prepared import PreparedProblem

ENVIRONMENT = Path(__file__).parents[2] / ".venv-peers"
PACKAGES = ["highspy", "ortools", "pycft", "spopt", "pulp<4"]
# A peer that ignores its time limit is ended after this multiple of it.
PATIENCE = 3


def python() -> Path:
    executable, ready = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "ready"
    if not ready.exists() or ready.read_text() != str(PACKAGES):
        print(f"Installing the peers in {ENVIRONMENT}", file=sys.stderr)
        venv.create(ENVIRONMENT, with_pip=True)
        subprocess.run([executable, "-m", "pip", "install", "-q", *PACKAGES], check=True)
        ready.write_text(str(PACKAGES))
    return executable


def supports(peer: str, problem: CoverProblem) -> bool:
    """pycft has no sites. spopt has no costs either, and it builds a dense matrix."""
    if peer == "pycft":
        return not problem.site_cost.any()
    unicost = (problem.cost == 1).all() and not problem.site_cost.any()
    return peer != "spopt" or bool(unicost and problem.rows * problem.columns <= 5e6)


def run(peer: str, problem: CoverProblem, limit_s: float) -> tuple[float, bool, float]:
    """Return the cost of the peer's cover as checked here, whether it is proven, and seconds."""
    subproblem = PreparedProblem.of(problem, partial=False).subproblem
    formulation = formulate(subproblem, Goal())
    matrix, executable = formulation.matrix, python()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "formulation.npz")
        arrays = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
        np.savez(path, lower=formulation.lower, cost=formulation.objective, **arrays)
        command = [executable, Path(__file__).with_name("peer.py"), peer, path, str(limit_s)]
        started = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
            try:
                output = process.communicate(timeout=PATIENCE * limit_s)[0]
            except subprocess.TimeoutExpired:
                return math.inf, False, time.monotonic() - started
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
    if process.returncode:
        raise RuntimeError(f"{peer} failed; remove {ENVIRONMENT} to install it afresh")
    selected, proven, seconds = json.loads(output.splitlines()[-1])
    columns = np.array([c for c in selected or [] if c < subproblem.shape[1]], dtype=np.int64)
    return subproblem.value(Goal(), columns), proven, seconds

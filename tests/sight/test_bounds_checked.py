"""The sight kernels with numba's checks on every index, which they usually do without."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
CANARY = """
import numpy as np
from ocpgeo.sight.compiled import inline
from numba import njit
past_the_end = inline(lambda values: values[len(values)])
njit(lambda values: past_the_end(values))(np.zeros(3))
"""


@pytest.mark.slow
def test_no_sight_kernel_reads_or_writes_past_an_array(tmp_path):
    def run(*arguments):
        checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, env=checked, cwd=HERE.parents[1], capture_output=True, text=True
        )

    assert "IndexError" in run("-c", CANARY).stderr
    # The closed land and the installer's pictures have kernels of their own.
    tests = [HERE / "rays", HERE / "poses", HERE.parent / "export/installer"]
    tests.append(HERE / "scene/obstructions/test_closed_land.py")
    done = run("-m", "pytest", "-q", "-m", "not slow", "-p", "no:cacheprovider", *tests)
    assert done.returncode == 0, done.stdout[-3000:]

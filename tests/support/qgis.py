"""Running a script in real QGIS, which has a Python of its own."""

import json
import os
import shutil
import subprocess

import pytest

QGIS_PYTHON = os.environ.get("OCPGEO_QGIS_PYTHON", "/usr/bin/python3")


def require_qgis():
    if (
        not shutil.which(QGIS_PYTHON)
        or subprocess.run([QGIS_PYTHON, "-c", "import qgis.core"], capture_output=True).returncode
    ):
        pytest.skip("needs QGIS: Debian's python3-qgis and qgis-providers, or OCPGEO_QGIS_PYTHON")


def run_in_qgis(script, home, *arguments):
    """Run a script that prints JSON as its last line."""
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(home), "PATH": os.defpath}
    output = subprocess.check_output([QGIS_PYTHON, "-B", script, *arguments], env=environment)
    return json.loads(output.splitlines()[-1])

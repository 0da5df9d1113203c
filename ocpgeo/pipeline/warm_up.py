"""Compiling the kernels in two processes of their own, while the map is fetched and read.

Each process runs a toy problem, so that numba compiles and stores just what a plan will call.
Whatever they fail to do is compiled when it is first needed.
"""

import atexit
import gc
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

from ocpgeo.core.runtime.notices import progress
from ocpgeo.core.runtime.parallel import core_count

_helpers: list["subprocess.Popen[bytes]"] = []


@cache
def start_compiling() -> None:
    """Start the helpers, unless the kernels are stored already."""
    if core_count() < 2 or not sys.executable:
        return
    from ocpgeo.cover.heuristics.moves import advance
    from ocpgeo.sight.rays.point_kernels import points_seen

    for part, kernel in (("engine", advance), ("geometry", points_seen)):
        if _is_stored(kernel):
            continue
        try:
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", "ocpgeo.pipeline.warm_up", part],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        except OSError:
            return
        atexit.register(_end, helper)
        _helpers.append(helper)


def finish_compiling() -> None:
    """Wait until the helpers have stored what a plan needs first."""
    if _helpers:
        progress("Compiling for this machine; later runs skip this")
    for helper in list(_helpers):
        if helper.stdout:
            helper.stdout.read(1)
    _helpers.clear()


def _end(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.communicate()


def _is_stored(kernel: Any) -> bool:
    if not hasattr(kernel, "stats"):  # numba is switched off
        return True
    source, version = Path(kernel.py_func.__code__.co_filename), "py{}{}".format(*sys.version_info)
    indexes = Path(kernel.stats.cache_path).glob(f"{source.stem}.{kernel.__name__}-*.{version}.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)


def _solve_a_toy_cover() -> None:
    import numpy as np
    from scipy import sparse

    from ocpgeo.cover import CoverProblem, SolveOptions, cheapest_cover, least_cost

    sees = sparse.csc_array(np.random.default_rng(0).random((120, 900)) < 0.05)
    problem = CoverProblem(sees, site=np.arange(900) // 6, site_cost=np.full(150, 2.0))
    cheapest_cover(problem, SolveOptions(effort=0.002))
    least_cost(problem, SolveOptions(effort=0.01))


def _look_at_a_toy_scene() -> None:
    import numpy as np
    import shapely

    from ocpgeo.core.geometry.optics import Lens
    from ocpgeo.core.geometry.projection import Frame
    from ocpgeo.core.model.mapdata import Terrain
    from ocpgeo.core.model.plans import Camera
    from ocpgeo.core.model.scene import Crowns, Scene
    from ocpgeo.sight.audit.pictures import Painter
    from ocpgeo.sight.audit.views import view_polygons
    from ocpgeo.sight.poses.candidates import list_candidates
    from ocpgeo.sight.poses.windows import PoseRules
    from ocpgeo.sight.rays.viewer import Points, Viewer

    frame = Frame.around(shapely.box(0, 0, 0.01, 0.01))
    ground = Terrain(np.zeros((2, 2)), 0, 0, 99, 99)
    viewer = Viewer(Scene(frame, ground, Crowns.none(), np.empty((0, 3)), 1.5))
    points = Points(np.array([[0.0, 20.0, 1.5], [1.0, 30.0, 1.5]]), np.zeros(2))
    eyes = viewer.eyes([Camera("", "", "", (0.0, 0.0), 0.0, 15.0, 60.0, 36.0, 88.0, 25.0, 5.0)])
    lenses, nowhere = [Lens("", 2560, 60, 36, 1)], Points(np.empty((0, 3)), np.empty(0))
    list_candidates(viewer, PoseRules(eyes[0].xyz[None], np.zeros(1), lenses, 25, nowhere), points)
    viewer.seen(eyes, points)
    viewer.lines_around(eyes[0].xyz[None], points, 50, *np.ones((2, 2), dtype=bool))
    print(flush=True)  # the rest is needed only after the search
    view_polygons(viewer, eyes, ())
    Painter(viewer, None, ()).picture(eyes[0])


if __name__ == "__main__":
    gc.disable()
    if len(sys.argv) > 1:
        {"engine": _solve_a_toy_cover, "geometry": _look_at_a_toy_scene}[sys.argv[1]]()
    else:
        start_compiling()
        for started in _helpers:
            started.wait()

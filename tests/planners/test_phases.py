from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from ocpgeo.core.model.plans import Camera, Layout, Site
from ocpgeo.planners.phases import with_phases


def phased(values, sites, site_cost, existing=()):
    """`values` has a row for each camera, and `sites` a letter."""
    poles = [Site(name, (0, 0), "street", site_cost, name) for name in sorted(set(sites))]
    cameras = [
        Camera(str(n), site, "", (0, 0), 0, 0, 60, 36, 88, 25, 5, 1.0, n in existing)
        for n, site in enumerate(sites)
    ]
    layout = Layout("sightlines", poles, cameras, "feasible", 0, 0)
    worth = sparse.csc_array(np.transpose(values).astype(float))
    return with_phases(layout, worth, np.max(values, axis=0).sum(), 2).cameras


def test_a_pole_is_judged_with_the_cameras_that_share_its_cost():
    # Alone, B's camera gains 7 for 3. A's first two gain 12 for 4, and its third only 1 for 1.
    values = [[6, 0, 0, 0], [0, 0, 1, 0], [0, 6, 0, 0], [0, 0, 0, 7]]
    cameras = phased(values, "AAAB", site_cost=2)
    assert [camera.order for camera in cameras] == [1, 4, 2, 3]
    assert [camera.phase for camera in cameras] == [1, 2, 1, 2]
    assert [camera.adds_share for camera in cameras] == pytest.approx([0.3, 0.05, 0.3, 0.35])


@pytest.mark.parametrize("seed", range(5))
def test_each_camera_adds_what_the_installed_and_earlier_ones_lack(seed):
    rng = np.random.default_rng(seed)
    values = rng.random((9, 30)) * (rng.random((9, 30)) < 0.4)
    cameras = phased(values, "AAABBBCCC", site_cost=0, existing=[4])
    built = np.argsort([camera.order for camera in cameras])
    have = np.maximum.accumulate(values[built]).sum(axis=1)
    assert built[0] == 4
    assert np.cumsum([cameras[n].adds_share for n in built]) == pytest.approx(have / have[-1])
    # Where poles are free, the best camera is always next.
    for step, later in combinations(range(1, 9), 2):
        assert values[[*built[:step], built[later]]].max(axis=0).sum() <= have[step] + 1e-9

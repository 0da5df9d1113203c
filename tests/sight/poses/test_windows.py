import numpy as np
import pytest

from ocpgeo.core.geometry.optics import Lens
from ocpgeo.sight.poses.pose_kernels import pose_bits
from ocpgeo.sight.poses.windows import PoseRules, tilts_deg, windows_at
from ocpgeo.sight.rays.view_kernels import view_margin_m
from ocpgeo.sight.rays.viewer import Points
from tests.support.towns import Town


@pytest.mark.parametrize(
    ("hfov_deg", "vfov_deg"), [(60, 36), (20, 11), (120, 88), (180, 40), (360, 50), (360, 180)]
)
@pytest.mark.parametrize("private_count", [0, 2])
def test_windows_are_exactly_the_maximal_sets_of_all_poses(hfov_deg, vfov_deg, private_count):
    random = np.random.default_rng(hfov_deg)
    xyz = np.column_stack([random.normal(0, 15, (72, 2)), random.uniform(0.5, 7, 72)])
    points, private = (
        Points(xyz[:70], np.zeros(70)),
        Points(xyz[70:][:private_count], np.zeros(private_count)),
    )
    lens, eye = Lens("lens", 1e5, hfov_deg, vfov_deg, 1), np.array([0.0, 0.0, 5.0])
    rules = PoseRules(eye[None], np.array([0.3]), [lens], 25, private)
    viewer = Town().road((0, 0), (9, 0)).district().viewer
    (found,) = windows_at(viewer, rules, 0, points, np.arange(70))

    def held(bearing_deg, tilt_deg):
        view = map(float, (bearing_deg + 0.3, tilt_deg, hfov_deg, vfov_deg, 0))
        return frozenset(np.flatnonzero(view_margin_m(xyz[: 70 + private_count] - eye, *view) >= 0))

    every = {held(bearing, tilt) for bearing in range(360) for tilt in tilts_deg(lens)}
    every = {one for one in every if one and max(one) < 70}
    listed = [frozenset(one) for one in np.split(found.held, np.cumsum(found.sizes))[:-1]]
    assert sorted(map(sorted, listed)) == sorted(
        sorted(one) for one in every if not any(one < other for other in every)
    )
    assert listed == [held(*pose) for pose in zip(found.bearing_deg, found.tilt_deg, strict=True)]


@pytest.mark.parametrize(("hfov_deg", "vfov_deg"), [(60, 36), (5, 3), (170, 160), (30, 120)])
@pytest.mark.parametrize("step_deg", [7, 45, 360])
@pytest.mark.parametrize("tolerance_deg", [0.0, 1.0])
def test_skipping_far_poses_loses_no_point(hfov_deg, vfov_deg, step_deg, tolerance_deg):
    random = np.random.default_rng(hfov_deg)
    offsets = random.normal(0, 1, (64, 3)) * random.choice([0, 0.3, 5, 80], (64, 3))
    bearings, tilts = np.arange(-1.3, 358.7, step_deg), np.arange(-45.0, 91, 9)
    field = float(hfov_deg), float(vfov_deg), tolerance_deg
    bits = pose_bits(offsets, bearings, tilts, *field)
    assert np.array_equal(
        np.unpackbits(bits.view(np.uint8), axis=2, bitorder="little"),
        [[view_margin_m(offsets, b, t, *field) >= 0 for b in bearings] for t in tilts],
    )


@pytest.mark.parametrize(("hfov_deg", "vfov_deg"), [(60, 36), (9, 5), (150, 120), (180, 40)])
@pytest.mark.parametrize("tilt_deg", [-20.0, 18.0, 70.0, 90.0])
def test_a_tolerance_holds_for_every_pose_within_it(hfov_deg, vfov_deg, tilt_deg):
    offsets, field = (
        np.random.default_rng(0).normal(0, 30, (40_000, 3)),
        (1.0 * hfov_deg, 1.0 * vfov_deg),
    )
    built = np.array(
        [
            view_margin_m(offsets, 40 + pan, tilt_deg + nod, *field, 0.0) >= 0
            for pan in np.linspace(-2, 2, 9)
            for nod in np.linspace(-1, 1, 5)
        ]
    )
    sure, possible = (
        np.unpackbits(
            pose_bits(offsets, np.array([40.0]), np.array([tilt_deg]), *field, leeway).view(
                np.uint8
            ),
            bitorder="little",
        ).astype(bool)
        for leeway in (2.0, -2.0)
    )
    assert built.all(axis=0)[sure].all()
    assert possible[built.any(axis=0)].all()
    # And neither gives away more than a sliver.
    assert sure.sum() >= 0.9 * built.all(axis=0).sum() > 0
    assert possible.sum() <= 1.15 * built.any(axis=0).sum()

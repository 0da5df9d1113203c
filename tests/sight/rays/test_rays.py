import math
import shutil

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.projection import Frame
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.model.plans import Camera
from ocpgeo.core.model.scene import Scene, SolidKind, Solids
from ocpgeo.sight.audit.views import view_polygons
from ocpgeo.sight.rays.ray_kernels import BUILDING, CLEAR, GROUND, WALL
from ocpgeo.sight.rays.viewer import Points, Viewer
from tests.support.towns import terrain_of


def viewer_of(*solids, ground=None):
    """Each solid is a geometry, a bottom and a top."""
    bottom_m, top_m = (np.array([solid[i] for solid in solids], dtype=float) for i in (1, 2))
    geometry = shapes(solid[0] for solid in solids)
    kind = np.where(shapely.get_dimensions(geometry) == 1, SolidKind.WALL, SolidKind.BUILDING)
    standing = Solids(geometry, kind, bottom_m, top_m)
    return Viewer(Scene(Frame(0, 0), ground or Terrain.flat(), standing, np.empty((0, 3)), 1.5))


def blockers(viewer, *xy, eye=(0, 0, 5)):
    return viewer.blockers(
        np.array(eye, float), np.array([(*at, 1.5) for at in xy], float)
    ).tolist()


def camera(bearing_deg=0, tilt_deg=17, hfov_deg=60, vfov_deg=36, range_m=88):
    return Camera("c", "s", "t", (0, 0), bearing_deg, tilt_deg, hfov_deg, vfov_deg, range_m, 25, 5)


def sees(one, *xy, px_per_m=0, viewer=None):
    viewer = viewer or viewer_of()
    points = Points(np.array([(*at, 1.5) for at in xy], float), np.full(len(xy), px_per_m))
    return np.isin(range(len(xy)), viewer.seen(viewer.eyes([one]), points)[0]).tolist()


def test_a_wall_hides_the_points_in_its_shadow():
    # The line over the top falls 2 m in 20 m, so it is down to 1.5 m at 35 m.
    viewer = viewer_of((shapely.LineString([(20, -5), (20, 5)]), -9, 3))
    assert blockers(viewer, (19, 0), (21, 0), (34.9, 0), (35.1, 0), (30, 7.6)) == [
        CLEAR,
        WALL,
        WALL,
        CLEAR,
        CLEAR,
    ]


def test_a_low_roof_is_seen_over():
    viewer = viewer_of((shapely.box(5, -5, 10, 5), -9, 4))
    assert blockers(viewer, (7, 0), (34.9, 0), (35.1, 0)) == [BUILDING, BUILDING, CLEAR]


def test_a_raised_floor_is_seen_under():
    viewer = viewer_of((shapely.box(10, -5, 40, 5), 4, 9))
    assert blockers(viewer, (34.9, 0), (35.1, 0)) == [CLEAR, BUILDING]


def test_a_crest_hides_the_ground_behind_it():
    viewer = viewer_of(ground=terrain_of(lambda x, y: np.maximum(4 - np.abs(x - 20), 0)))
    assert blockers(viewer, (15, 0), (69.9, 0), (70.1, 0)) == [CLEAR, GROUND, CLEAR]


def test_a_courtyard_is_seen_from_inside_only():
    viewer = viewer_of(
        (shapely.box(-30, -30, 30, 30).difference(shapely.box(-15, -15, 15, 15)), -9, 10)
    )
    assert blockers(viewer, (14, 14), (20, 0), (40, 0)) == [CLEAR, BUILDING, BUILDING]
    assert blockers(viewer, (0, 0), eye=(50, 0, 5)) == [BUILDING]


def test_no_line_slips_between_two_pieces_of_wall():
    pieces = [shapely.LineString([(10, 10), end]) for end in ((5, 15), (15, 5))]
    assert blockers(viewer_of(*[(piece, -9, 9) for piece in pieces]), (20, 20)) == [WALL]


def test_the_dead_zone_and_the_range():
    near_m, far_m = 3.5 / math.tan(math.radians(17 + 18)), math.sqrt(88**2 - 3.5**2)
    along = [near_m - 0.01, near_m + 0.01, far_m - 0.01, far_m + 0.01]
    assert sees(camera(), *[(0, y) for y in along]) == [False, True, True, False]


def test_a_steep_camera_has_a_far_limit():
    far_m = 3.5 / math.tan(math.radians(28 - 18))
    assert sees(camera(tilt_deg=28), (0, far_m - 0.01), (0, far_m + 0.01)) == [True, False]


@pytest.mark.parametrize("hfov_deg", [60, 180, 270])
def test_a_view_that_spans_north(hfov_deg):
    angles = np.radians(
        350 + np.array([-1, -1, 1, 1]) * (hfov_deg / 2 + np.array([0.1, -0.1, -0.1, 0.1]))
    )
    around = 40 * np.column_stack([np.sin(angles), np.cos(angles)])
    assert sees(camera(350, 0, hfov_deg), *around) == [False, True, True, False]


def test_a_zone_that_needs_more_pixels_shortens_the_range():
    assert sees(camera(), (0, 8), (0, 8.2), px_per_m=250) == [True, False]


def random_viewer(random):
    ground = Terrain(random.uniform(0, 3, (7, 7)), -45, -45, 15, 15)
    solids = []
    for _ in range(6):
        corners = random.uniform(-40, 40, 2) + random.uniform(-12, 12, (5, 2))
        shape = shapely.LineString(corners[:3])
        if random.random() < 0.7:
            hull = shapely.MultiPoint(corners).convex_hull
            shape = max(
                shapely.get_parts(hull.difference(shapely.Point(corners[:3].mean(0)).buffer(2, 2))),
                key=shapely.area,
                default=hull,
            )
        bottom_m = random.choice([-9, random.uniform(2, 6)])
        solids.append((shape, bottom_m, max(bottom_m, 1) + random.uniform(0.3, 6)))
    return viewer_of(*solids, ground=ground)


def plainly_hidden(scene, eye, point):
    """Shapely finds the parts of the line over each solid; the ground is sampled every 2 cm."""
    line = shapely.LineString([eye[:2], point[:2]])
    solids = scene.solids
    for shape, bottom_m, top_m in zip(solids.geometry, solids.bottom_m, solids.top_m, strict=True):
        for part in shapely.get_parts(line.intersection(shape)) if line.intersects(shape) else ():
            along = line.project(shapely.points(part.coords), normalized=True)
            up_m = eye[2] + along * (point[2] - eye[2])
            if up_m.max() >= bottom_m and up_m.min() <= top_m:
                return True
    path = np.linspace(eye, point, 6000)
    clearance_m = (path[:, 2] - scene.ground.at(path[:, :2])).min()
    return None if abs(clearance_m) < 0.003 else bool(clearance_m < 0)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_kernel_agrees_with_a_plain_reference(seed):
    random = np.random.default_rng(seed)
    viewer = random_viewer(random)
    xy = random.uniform(-55, 55, (61, 2))
    eye, *points = np.column_stack(
        [xy, viewer.scene.ground.at(xy) + random.uniform(0.1, [8] + [3] * 60)]
    )
    for point, verdict in zip(points, viewer.blockers(eye, np.array(points)), strict=True):
        assert plainly_hidden(viewer.scene, eye, point) in (None, verdict != CLEAR)


@settings(max_examples=100)
@given(st.floats(0, 360), st.floats(-30, 90), st.floats(5, 170), st.floats(5, 170))
def test_the_pyramid_agrees_with_projecting_onto_the_sensor(
    bearing_deg, tilt_deg, hfov_deg, vfov_deg
):
    pan, tilt = np.radians([bearing_deg, tilt_deg])
    axis = np.array([np.sin(pan) * np.cos(tilt), np.cos(pan) * np.cos(tilt), -np.sin(tilt)])
    right = np.array([np.cos(pan), -np.sin(pan), 0])
    xy = np.random.default_rng(0).uniform(-15, 15, (300, 2))
    across, up, depth = (
        np.column_stack([xy, np.full(300, -3.5)]) @ np.array([right, np.cross(right, axis), axis]).T
    ).T
    half = np.tan(np.radians([hfov_deg, vfov_deg]) / 2)
    expected = (depth > 0) & (np.abs(across / depth) <= half[0]) & (np.abs(up / depth) <= half[1])
    assert sees(camera(bearing_deg, tilt_deg, hfov_deg, vfov_deg), *xy) == expected.tolist()


@pytest.mark.parametrize(
    "one", [camera(40), camera(200, 80), camera(0, 0, 360, 180, 30), camera(90, 20, 180, 40, 50)]
)
def test_the_drawn_view_is_the_ground_that_is_seen(one):
    viewer = viewer_of((shapely.box(10, 15, 20, 20), -9, 9))
    (view,) = view_polygons(viewer, viewer.eyes([one]), ())
    xy = np.random.default_rng(1).uniform(-1, 1, (6000, 2)) ** 3 * 90
    clear_of_the_edge = ~shapely.dwithin(view.boundary, shapely.points(xy), 1.2)
    seen = np.array(sees(one, *xy, viewer=viewer))
    assert seen.any()
    assert (shapely.contains_xy(view, *xy.T) == seen)[clear_of_the_edge].all()


@pytest.mark.skipif(not shutil.which("gdal_viewshed"), reason="needs GDAL's command-line tools")
def test_agreement_with_gdal_on_monaco(real_data, tmp_path):
    from benchmarks.viewshed import agreement

    assert agreement(real_data, tmp_path, observers=4)["agree"] > 0.97

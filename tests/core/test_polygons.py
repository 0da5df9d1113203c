import numpy as np
import pytest
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.polygons import covered_on_grid, lattice_points_in, mitred


@pytest.mark.parametrize("seed", range(5))
def test_a_grid_is_covered_as_shapely_finds_it_point_by_point(seed):
    rng = np.random.default_rng(seed)
    discs = shapely.buffer(shapely.points(rng.uniform(-20, 120, (12, 2))), rng.uniform(3, 30, 12))
    with_holes = shapely.difference(discs, shapely.buffer(discs, -6))
    clockwise = shapely.orient_polygons(discs[:3], exterior_cw=True)
    others = [shapely.box(31, -500, 44, 500) - discs[4], shapely.LineString([(0, 1), (90, 70)])]
    polygons = shapes([*with_holes, *clockwise, *others, shapely.Polygon()])
    x, y = np.arange(0.3, 100, 2.5), np.arange(0.7, 80, 1.5)
    expected = shapely.intersects_xy(polygons[:, None, None], x[:, None], y).any(axis=0)
    assert 0.1 < expected.mean() < 0.9
    assert (covered_on_grid(polygons, x, y) == expected).all()


def test_no_polygon_covers_nothing():
    assert covered_on_grid(shapes([]), np.arange(3.0), np.arange(2.0)).tolist() == [[False] * 2] * 3


def test_the_lattice_points_of_polygons_are_those_that_shapely_finds():
    rng = np.random.default_rng(0)
    blobs = [shapely.buffer(shapely.linestrings(rng.uniform(-20, 20, (6, 2))), 1.7) for _ in "abc"]
    polygons = np.array([*blobs, blobs[0] - blobs[1], shapely.Polygon()])
    xy, polygon = lattice_points_in(polygons)
    grid = np.mgrid[-23:24, -23:24].reshape(2, -1).T
    for number, own in enumerate(polygons):
        inside = grid[shapely.contains_xy(own, *grid.T)]
        assert sorted(xy[polygon == number].tolist()) == inside.tolist()
    assert len(xy) > 500


def test_a_strip_with_tiny_steps_in_its_side_is_grown_into_a_valid_shape():
    # GEOS 3.14 grows this into an outline that crosses itself, and an overlay of that can fail.
    strip = shapely.Polygon(
        [
            (-262.0348755263132, 405.2742650202771),
            (-262.07940024431576, 405.27131931752797),
            (-261.8838877721293, 402.31550354910024),
            (-261.73291367242115, 399.3570096515223),
            (-261.6883485813215, 399.3592838405996),
            (-261.26406464978953, 392.9448330329968),
            (-263.0, 393.0),
            (-264.157678567555, 446.872789902456),
        ]
    )
    (grown,) = mitred(shapes([strip]), 3.1, mitre_limit=2)
    assert grown.is_valid
    assert grown.contains(strip.buffer(3))

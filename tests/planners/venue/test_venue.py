from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ocpgeo import InputError
from ocpgeo.core.recipe import SolverSettings, VenueKeys
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.venue.model import plan_venue
from tests.support.floors import comb, plain_view, random_floor

RING = shapely.box(0, 0, 30, 30).difference(shapely.box(5, 5, 25, 25))


def solve(floor, **keys):
    return plan_venue(floor, VenueKeys(**keys), Allowance.starting_now(SolverSettings(effort=0.3)))


def share_seen(floor, views):
    return shapely.union_all(views, grid_size=1e-9).area / floor.area


def checked_share(floor, answer):
    keys, xy = answer.floor.keys, answer.floor.sites + answer.floor.origin
    return share_seen(
        floor,
        [
            plain_view(floor, *xy[site], bearing, keys.fov_deg, keys.range_m)
            for site, bearing in answer.guards
        ],
    )


def assert_proven_whole(floor, cameras, **keys):
    answer = solve(floor, **keys)
    assert (len(answer.guards), answer.bound, answer.proven, answer.seen_fraction) == (
        cameras,
        cameras,
        True,
        1,
    )
    assert checked_share(floor, answer) == pytest.approx(1, abs=1e-6)


def test_a_convex_polygon_needs_one():
    assert_proven_whole(shapely.Point(500_000, 4_000_000).buffer(20, 5), 1)


@pytest.mark.parametrize("teeth", [2, 3, 7])
def test_a_comb_needs_one_for_each_tooth(teeth):
    assert_proven_whole(comb(teeth), teeth)


@pytest.mark.parametrize(
    "floor", [RING, RING.reverse(), RING.segmentize(5)], ids=["holes", "reversed", "collinear"]
)
def test_a_corridor_round_a_hole_needs_two(floor):
    assert_proven_whole(floor, 2)


def test_separate_rooms_and_rooms_that_touch():
    assert_proven_whole(
        shapely.MultiPolygon([shapely.box(0, 0, 5, 5), shapely.box(9, 0, 15, 5)]), 2
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(5, 12))
def test_small_random_polygons_match_brute_force(seed, corners):
    floor = random_floor(seed, corners)
    views = [plain_view(floor, *xy) for xy in floor.exterior.coords[:-1]]
    best = [
        max(share_seen(floor, some) for some in combinations(views, count)) for count in (1, 2, 3)
    ]
    fewest = next((count for count, share in enumerate(best, 1) if share > 1 - 1e-8), 4)
    assert_proven_whole(floor, fewest)
    answer = solve(floor, frontier=True)
    assert [part.seen_fraction for part in answer.frontier][:3] == pytest.approx(
        best[:fewest], abs=1e-6
    )
    assert all(part.proven for part in answer.frontier)
    assert answer.rivals["greedy"]["cameras"] >= fewest


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 40), st.booleans())
def test_the_art_gallery_construction(seed, corners, on_a_grid):
    floor = random_floor(seed, corners)
    if on_a_grid:  # many corners in line
        cells = np.cumsum(
            np.random.default_rng(seed).permutation(
                np.tile([(1, 0), (0, 1), (-1, 0), (0, -1)], (corners, 1))
            ),
            axis=0,
        )
        floor = shapely.Polygon(shapely.union_all(shapely.box(*cells.T, *(cells + 1).T)).exterior)
    answer = solve(floor, method="art-gallery")
    assert len(answer.guards) <= (len(floor.exterior.coords) - 1) // 3
    assert checked_share(floor, answer) == pytest.approx(1, abs=1e-6)


def test_the_construction_refuses_holes():
    with pytest.raises(InputError, match="without holes"):
        solve(RING, method="art-gallery")


@pytest.mark.parametrize(("fov_deg", "cameras"), [(180, 1), (90, 1), (89, 2), (45, 2), (30, 3)])
def test_a_field_of_view_turns_to_any_bearing(fov_deg, cameras):
    assert_proven_whole(
        shapely.affinity.rotate(shapely.box(0, 0, 10, 10), 17.3), cameras, fov_deg=fov_deg
    )


def test_free_sites_can_beat_corners():
    star = shapely.Polygon(
        [
            (r * np.cos(a), r * np.sin(a))
            for i in range(5)
            for r, a in ((30, i * 1.2566), (3, i * 1.2566 + 0.6283))
        ]
    )
    assert len(solve(star).guards) > 1
    assert_proven_whole(star, 1, mounts="anywhere")


@pytest.mark.parametrize(
    "keys",
    [
        {"fov_deg": 180, "mounts": "walls"},
        {"fov_deg": 70},
        {"range_m": 12, "mounts": "walls", "site_spacing_m": 5},
        {"range_m": 20, "fov_deg": 100},
    ],
)
def test_limited_cameras_still_see_the_whole_floor(keys):
    floor = random_floor(4, 12)
    answer = solve(floor, **keys)
    assert checked_share(floor, answer) == pytest.approx(1, abs=1e-6)
    assert answer.bound <= len(answer.guards) <= answer.rivals["greedy"]["cameras"]


def test_floor_out_of_range_is_reported(warnings_given):
    answer = solve(shapely.box(0, 0, 100, 100), range_m=10)
    assert (len(answer.guards), answer.seen_fraction) == (4, pytest.approx(np.pi / 100, rel=1e-3))
    assert "out of range" in warnings_given[0]


@pytest.mark.parametrize("keys", [{}, {"fov_deg": 60}])
def test_the_most_area_for_a_budget(keys):
    answer = solve(comb(5), budget=2, **keys)
    assert len(answer.guards) == 2
    assert checked_share(comb(5), answer) == pytest.approx(answer.seen_fraction, abs=1e-6)
    assert answer.rivals["greedy"]["seen_fraction"] <= answer.seen_fraction <= answer.bound < 1


def test_free_sites_are_proven_only_by_a_bound_that_holds_between_them():
    assert_proven_whole(shapely.box(0, 0, 20, 20), 1, mounts="anywhere", range_m=14.4)
    assert_proven_whole(comb(4), 4, mounts="walls")
    answer = solve(shapely.box(0, 0, 40, 20), mounts="anywhere", range_m=14.4, site_spacing_m=7)
    assert answer.bound <= 2 < len(answer.guards)  # at 10,10 and 30,10, which are not candidates
    assert not answer.proven

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ocpgeo.core.geometry.grid import Incidents
from ocpgeo.core.model.mapdata import InstalledCamera, OwnSite
from ocpgeo.core.recipe import RiskPlan
from ocpgeo.planners.brief import PlanInputs
from ocpgeo.planners.density import density_grid, normalised, spread
from ocpgeo.planners.dispatch import make_plan
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.rays.viewer import Points
from tests.support.towns import Town

TOWN = Town(half_m=130).grid()


def density_of(xy, cell_m=2, weight=None):
    grid = density_grid(TOWN.area, cell_m)
    incidents = Incidents(
        np.array(xy, dtype=float), np.ones(len(xy)) if weight is None else np.array(weight)
    )
    return normalised(spread(incidents, grid, 12.5), grid, TOWN.area)


def solve(density, own=(), installed=(), later=None, catalogue=None, **keys):
    plan = RiskPlan(incidents="some.csv", **keys, **({"sites": "own.csv"} if own else {}))
    inputs = PlanInputs(list(installed), list(own), density, later)
    return make_plan(TOWN.district(effort=1, cameras=catalogue), plan, inputs)[0]


def plain_values(cameras, density, radius_m=50, sigma_m=None):
    """D x K x V for each camera and cell, by the audit's rule."""
    xy = density.grid.xy(np.arange(density.share.size))
    points = Points(np.column_stack([xy, np.full(len(xy), 1.5)]), np.zeros(len(xy)))
    visible = Sightings.of(TOWN.district().viewer, cameras, points).matrix.toarray().T
    away_m = np.array([np.hypot(*(xy - camera.xy).T) for camera in cameras])
    return (
        density.share.ravel()
        * np.exp(-0.5 * (away_m / (sigma_m or radius_m / 4)) ** 2)
        * (away_m <= radius_m)
        * visible
    )


def scattered(seed, count=25):
    return np.random.default_rng(seed).normal(0, 45, (count, 2))


def test_the_density_is_a_weighted_gaussian_that_sums_to_one():
    density = density_of([(-50, 0), (50, 0)], 1, [1.0, 3.0])
    low, high, aside = density.at(np.array([[-50.0, 0], [50, 0], [50, 25]]))
    assert density.share.sum() == pytest.approx(1, abs=1e-4)
    assert (high / low, aside / high) == pytest.approx((3, np.exp(-2)), rel=1e-3)
    assert high == pytest.approx(0.75 / (2 * np.pi * 12.5**2), rel=1e-3)


@pytest.mark.parametrize("keys", [{}, {"cameras": ["standard"]}, {"radius_m": 20}])
def test_the_index_is_the_sum_of_the_best_values(keys):
    density = density_of(scattered(0))
    today = InstalledCamera("old", "test", (0, -20), bearing_deg=0)
    layout = solve(density, installed=[today], count=5, goal="index", **keys)
    assert len(layout.cameras) == 6
    expected = plain_values(layout.cameras, density, keys.get("radius_m", 50)).max(axis=0).sum()
    assert layout.figures["index"] == pytest.approx(expected, rel=1e-4)
    assert sum(camera.adds_share for camera in layout.cameras) == pytest.approx(
        layout.figures["index_share"], rel=1e-4
    )


@pytest.mark.parametrize("seed", range(5))
def test_against_brute_force_and_the_published_method(seed):
    density = density_of(scattered(seed))
    along = np.random.default_rng(seed).uniform(-60, 60, 10)
    own = [OwnSite(str(i), (at, 0) if i % 2 else (0, at)) for i, at in enumerate(along)]
    everywhere = solve(density, own, count=10, goal="index")
    values = plain_values(everywhere.cameras, density)
    best = max(values[list(some)].max(axis=0).sum() for some in combinations(range(len(values)), 3))
    published = []
    for i in np.argsort(-values.sum(axis=1)):
        if all(
            np.hypot(*np.subtract(everywhere.cameras[i].xy, everywhere.cameras[j].xy)) >= 50
            for j in published
        ):
            published.append(i)

    layout = solve(density, own, count=3, goal="index")
    figures = layout.figures
    assert figures["published_greedy_index"] == pytest.approx(
        values[published[:3]].max(axis=0).sum(), rel=1e-4
    )
    assert figures["index_of_all_sites"] == pytest.approx(values.max(axis=0).sum(), rel=1e-4)
    assert (
        figures["published_greedy_index"]
        <= figures["index"]
        <= best * 1.0001
        <= layout.bound * 1.0002
    )
    assert figures["index"] >= 0.98 * best


@pytest.mark.parametrize("seed", range(5))
def test_the_most_in_view_against_brute_force(seed):
    density = density_of(scattered(seed))
    along = np.random.default_rng(seed).uniform(-60, 60, 10)
    own = [OwnSite(str(i), (at, 0) if i % 2 else (0, at)) for i, at in enumerate(along)]
    seen = plain_values(solve(density, own, count=10, goal="index").cameras, density, 50, np.inf)
    best = max(seen[list(some)].max(axis=0).sum() for some in combinations(range(len(seen)), 3))
    layout = solve(density, own, count=3, goal="in_view")
    recounted = plain_values(layout.cameras, density, 50, np.inf).max(axis=0).sum()
    assert (layout.objective, layout.value) == ("in_view", pytest.approx(recounted, rel=1e-4))
    assert 0.98 * best <= layout.figures["in_view"] <= best * 1.0001 <= layout.bound * 1.0002


@pytest.mark.parametrize("seed", range(5))
def test_each_goal_is_ahead_on_its_own_measure(seed):
    goals = solve(density_of(scattered(seed)), count=4, goal="in_view").figures["goals"]
    assert goals["plan"] == goals["most_in_view"]
    for measure, best in (("in_view", "most_in_view"), ("index", "best_index")):
        assert goals["published_greedy"][measure] <= goals[best][measure]
    assert goals["most_in_view"]["in_view"] > goals["best_index"]["in_view"]


def test_the_index_is_the_goal_only_where_the_recipe_leans_to_it():
    plain, shaped = RiskPlan(incidents="a.csv"), RiskPlan(incidents="a.csv", sigma_m=9)
    assert [plain.goal_for(False), plain.goal_for(True), shaped.goal_for(False)] == [
        "in_view",
        "index",
        "index",
    ]


@pytest.mark.parametrize("spacing_m", [30, 70])
def test_spacing_holds_and_the_plan_is_never_below_the_baseline(spacing_m):
    layout = solve(density_of(scattered(3)), count=6, spacing_m=spacing_m)
    assert pdist([site.xy for site in layout.sites]).min() >= spacing_m - 1e-6
    assert layout.figures["index"] >= layout.figures["published_greedy_index"]


def test_the_curve_and_the_check_on_later_incidents():
    later = Incidents(
        np.array([[100.0, 95.0], [100.0, 90.0], [-100.0, -100.0], [900.0, 0.0]]), np.ones(4)
    )
    figures = solve(density_of([(100, 100)]), later=later, count=1, check_from="2020-07-01").figures
    assert [point["cameras"] for point in figures["curve"]] == [25, 50, 100, 250, 500, 1000]
    assert figures["curve"][-1]["index_share"] == pytest.approx(1, abs=1e-3)
    assert figures["check"]["incidents"] == 3
    assert figures["check"]["in_view"]["plan"] == pytest.approx(2 / 3, abs=1e-3)

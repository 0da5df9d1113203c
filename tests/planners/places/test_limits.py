"""A designer's limits: the number of cameras, their height, junctions, and PTZ cameras."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from scipy import sparse

from ocpgeo import InputError
from ocpgeo.cover import CoverProblem, SolveOptions
from ocpgeo.planners.search.counted import best_within_limits
from tests.support.places import REQUIRED_DOORS, campus, made
from tests.support.routes import open_town, points_file
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")
GRID = open_town((-60, 60), half_m=170)
LANE = Town(half_m=320).road((-300, 0), (300, 0))


@pytest.mark.parametrize("seed", range(12))
def test_two_limits_are_kept_and_bounded_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    cost, site, site_cost = rng.integers(1, 6, 12), np.arange(12) // 2, rng.integers(0, 4, 6)
    sees, budget, most = rng.random((40, 12)) < 0.06 * cost, rng.integers(6, 16), rng.integers(2, 5)
    problem = CoverProblem(sparse.csc_array(sees), cost=cost, site=site, site_cost=site_cost)

    def fits(own):
        return (
            len(own) <= most and cost[own].sum() + site_cost[np.unique(site[own])].sum() <= budget
        )

    subsets = (list(s) for n in range(1, most + 1) for s in combinations(range(12), n))
    best = max(sees[:, own].any(axis=1).sum() for own in subsets if fits(own))
    cover = best_within_limits(problem, budget, most, SolveOptions())
    assert fits(cover.selected)
    assert sees[:, cover.selected].any(axis=1).sum() == cover.covered_weight == best <= cover.bound


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sightlines", "routes"])
@pytest.mark.parametrize("keys", [{}, {"budget": 40}, {"budget": 8}, {"coverage": 0.999}], ids=str)
def test_no_plan_has_more_than_max_cameras(tmp_path, model, keys):
    cable = {"cabling.hubs": [list(GRID.lonlat(60, 60))]} if keys.get("budget") == 40 else {}
    summary = made(GRID, tmp_path, cable, model=model, max_cameras=4, **keys).summary
    assert summary["cameras"] == 4
    assert summary["total_cost"] <= keys.get("budget", 99)
    assert ("was asked to" in str(summary["warnings"])) == ("coverage" in keys)


@pytest.mark.slow
def test_guarantees_take_fewer_cameras_if_they_must_or_say_how_many(tmp_path):
    wide = {
        "cameras.standard.cost": 1,
        "cameras.eye": {"kind": "all-round", "width_px": 20_000, "cost": 20},
    }
    cheapest = made(GRID, tmp_path, wide, model="routes", cordon=True).summary
    limited = made(GRID, tmp_path, wide, model="routes", cordon=True, max_cameras=2).summary
    assert cheapest["cameras"] > 2 >= limited["cameras"]
    assert limited["travel"]["walk"]["unseen_entries"] == 0
    with pytest.raises(InputError, match=r"guarantees take \d cameras, but max_cameras is 1"):
        made(GRID, tmp_path, model="routes", max_unseen_m=100, max_cameras=1)


def test_kept_cameras_count_against_max_cameras(tmp_path):
    kept = [(x, 8, {"bearing_deg": 100}) for x in (0, 100)]
    keep = points_file(LANE, tmp_path / "k.geojson", *kept)
    assert made(LANE, tmp_path, keep=keep, max_cameras=3).summary["cameras"] == 3
    assert made(LANE, tmp_path, keep=keep, max_cameras=2).summary["cameras"] == 2
    with pytest.raises(InputError, match="2 cameras are kept, which is more than max_cameras"):
        made(LANE, tmp_path, keep=keep, max_cameras=1)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sightlines", "junctions", "routes"])
def test_no_bracket_is_under_min_height(tmp_path, model):
    town = Town(half_m=110).road((-100, 0), (0, 0), (100, 0)).road((0, 0), (0, -100))
    for x, y in [(x, y) for x in range(-96, 100, 8) for y in (-6.5, 6.5)]:
        town.node(x, y, natural="tree", height="12", diameter_crown="9")
    keys = {"model": model} | ({"max_cameras": 8} if model == "routes" else {})
    low, high = (made(town, tmp_path, min_height_m=m, **keys) for m in (2.5, 3.5))
    assert low.summary["cameras_under_3_m"] == (low.cameras.height_m < 3).sum() > 0
    assert (high.cameras.height_m.min() >= 3.5, high.summary["cameras_under_3_m"]) == (True, 0)


def test_doors_are_read_from_above_min_height(tmp_path):
    plan = made(campus(), tmp_path, REQUIRED_DOORS, budget=10, min_height_m=4)
    assert (plan.cameras.height_m.min(), plan.summary["zones"]["doors"]["met"]) == (4, True)
    with pytest.raises(InputError, match="Raise height_m too"):
        made(campus(), tmp_path, min_height_m=6)


@pytest.mark.slow
def test_a_budget_plan_sees_its_junctions(tmp_path):
    def blind_at_junctions_m(plan):
        discs = shapely.multipoints([(x, y) for x in (-60, 60) for y in (-60, 60)]).buffer(12)
        blind = GRID.frame.project(plan.blind.geometry.values)
        return shapely.length(shapely.intersection(blind, discs)).sum()

    by_metres = blind_at_junctions_m(made(GRID, tmp_path, budget=9, junction_weight=1))
    usual = made(GRID, tmp_path, budget=9)
    assert blind_at_junctions_m(usual) < 0.5 * by_metres
    assert "counts 5 times" in (usual.folder.parent / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_ptz_counts_for_its_home_view_and_its_reach_is_told_apart(tmp_path):
    lens = {"hfov_deg": [20, 60]}
    fixed = made(LANE, tmp_path, {"cameras.c": lens}, budget=3).summary
    plan = made(LANE, tmp_path, {"cameras.c": lens | {"kind": "PTZ"}}, budget=3)
    assert (fixed["ptz"], plan.summary["seen_m"]) == (None, fixed["seen_m"])
    (reach,) = rows_of(plan.folder / "reach.geojson")
    assert reach["range_m"] == pytest.approx(290.4, abs=0.1)
    x, _ = LANE.frame.project(plan.cameras.geometry[0]).coords[0]
    along_m = min(x + 290.3, 300) - max(x - 290.3, -300)
    assert plan.summary["ptz"]["reach_m"] == pytest.approx(along_m, abs=2)
    assert plan.summary["ptz"]["beyond_views_m"] == pytest.approx(along_m - fixed["seen_m"], abs=2)


@pytest.mark.parametrize("given", [{"kind": "ptz"}, {"type": "turning"}])
def test_an_installed_ptz_is_all_round_only_without_a_bearing(tmp_path, given):
    camera, more = {"at": list(LANE.lonlat(0, 6))} | given, {"cameras.turning.kind": "ptz"}
    loose = made(LANE, tmp_path, more, model="audit", installed=[camera])
    assert loose.cameras.hfov_deg[0] == 360
    assert "a PTZ looks one way at a time" in str(loose.summary["warnings"])
    aimed = made(LANE, tmp_path, more, model="audit", installed=[camera | {"bearing_deg": 90}])
    assert (aimed.cameras.hfov_deg[0], aimed.cameras.ptz[0]) == (60, True)
    assert aimed.summary["ptz"]["reach_m"] > 2 * aimed.summary["seen_m"] > 0


def test_a_camera_in_the_recipe_is_checked(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'bearing_deg'"):
        made(LANE, tmp_path, installed=[{"at": [10.0, 50.0], "bearing": 9}])
    swapped = made(LANE, tmp_path, budget=3, installed=[{"at": [50.0, 10.0], "bearing_deg": 9}])
    assert "A position is [longitude, latitude]" in str(swapped.summary["warnings"])

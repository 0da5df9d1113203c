"""A plan is made again when anything that it reads has changed, and no more of it than that."""

import shutil

import numpy as np
import pytest
import rasterio
import shapely

import ocpgeo
from ocpgeo.planners.sightlines import points
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

TOWN = Town(half_m=120).grid((-100, 0, 100))


@pytest.fixture
def run(tmp_path):
    def make(more=None, **plans):
        usual = {"model": "sightlines", "installer": False}
        keys = {f"plans.{name}": usual | own for name, own in plans.items()}
        keys |= {"solver.effort": 0.1, **(more or {})}
        return ocpgeo.plan("town", only=list(plans), set=keys, **TOWN.options(tmp_path))

    return make


@pytest.mark.slow
def test_a_plan_follows_the_one_that_it_starts_from_in_the_same_run(run):
    second = {"budget": 20, "start_from": "first"}
    for budget in (16, 20):
        made = run(second=second, first={"budget": budget})
        assert made["second"].summary["changes"]["earlier_cost"] == made["first"].summary["cost"]
    assert made["first"].summary["cost"] > 16
    written = (made["second"].folder / "summary.json").stat().st_mtime_ns
    run(second=second, first={"budget": 20})
    assert (made["second"].folder / "summary.json").stat().st_mtime_ns == written


@pytest.mark.slow
def test_a_plan_follows_the_one_whose_cameras_it_names(run):
    cameras = run(first={"budget": 6})["first"].folder / "cameras.geojson"
    made = run(check={"model": "audit", "installed": cameras}, first={"budget": 20})
    assert made["check"].summary["seen_m"] == made["first"].summary["seen_m"]


def test_bad_input_in_a_later_plan_leaves_a_report_of_what_was_written(run, tmp_path):
    folder = run(first={"budget": 6})["first"].folder.parent
    with pytest.raises(ocpgeo.InputError, match="weight of 0"):
        run(first={"budget": 7}, second={"start_from": "first", "road_weights": {"residential": 0}})
    assert "The budget is 7." in (folder / "report.html").read_text("utf-8")


def test_a_default_that_is_spelt_out_prices_the_kept_sites(run, tmp_path):
    rows = [{"camera_id": "a", "site_cost": 50, "mount": "user"}, {"camera_id": "b"}]
    rows = [row | {"bearing_deg": 0, "existing": False, "type": "standard"} for row in rows]
    kept = TOWN.geojson(
        tmp_path / "kept.geojson", *zip(shapely.points([(6, 6), (6, 60)]), rows, strict=True)
    )
    audit = {"model": "audit", "keep": kept}
    costs = [
        run(audit=audit | own)["audit"].summary["total_cost"] for own in ({}, {"site_cost": 2})
    ]
    assert costs == [102, 54]


@pytest.mark.slow
def test_another_budget_lists_no_candidates_for_the_whole_area(run, monkeypatch, tmp_path):
    run(first={"budget": 12})
    whole, listing = [], points.list_candidates

    def spy(viewer, rules, targets, sites):
        whole.append(sites is None)
        return listing(viewer, rules, targets, sites)

    monkeypatch.setattr(points, "list_candidates", spy)
    stored = run(first={"budget": 15, "site_cost": 3})["first"]
    assert not any(whole)
    shutil.rmtree(tmp_path / "data")
    assert run(first={"budget": 15, "site_cost": 3})["first"].cameras.equals(stored.cameras)
    for other in ({"height_m": 7}, {"quality": 60}, {"tolerance_deg": 5}, {"bearing_step_deg": 9}):
        whole.clear()
        run(first={"budget": 15} | other)
        assert any(whole), other


@pytest.mark.slow
def test_a_revision_knows_every_id_and_lens_though_all_the_files_were_edited(run, tmp_path):
    triple = {"kind": "multi-sensor", "sensors": 3, "focal_mm": 4.3, "sensor_width_mm": 5.4}
    more, row = {"cameras.triple": triple}, {"camera_id": "'a", "bearing_deg": 0, "type": "triple"}
    kept = TOWN.geojson(tmp_path / "kept.geojson", (shapely.Point(6, 6), row | {"existing": False}))
    keys = {"budget": 15, "cameras": "triple", "keep": kept}
    first = run(more, first=keys)["first"]
    count = len(first.cameras)
    for name in ("cameras.geojson", "schedule.csv"):
        (first.folder / name).write_text("edited")
    changes = run(more, second=keys | {"start_from": "first"})["second"].summary["changes"]
    assert (changes["unchanged"], changes["removed"], changes["started_from_it"]) == (
        count,
        0,
        True,
    )


@pytest.mark.parametrize("sigma_m", [5, 15])
def test_an_incident_is_spread_as_wide_as_density_sigma_m_says(run, tmp_path, sigma_m):
    incidents = TOWN.geojson(tmp_path / "thefts.geojson", shapely.Point(0, 0))
    made = run(first={"budget": 3, "incidents": incidents, "density_sigma_m": sigma_m})["first"]
    with rasterio.open(made.folder / "density.tif") as raster:
        by_column = raster.read(1).clip(0).sum(axis=0)
    spread_m = np.sqrt(np.cov(np.arange(len(by_column)), aweights=by_column, ddof=0))
    assert spread_m == pytest.approx(sigma_m, rel=0.05)

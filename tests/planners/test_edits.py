"""Rows of a plan in which one figure was edited, and the others were left."""

from dataclasses import replace

import pytest

from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.plans import Site
from ocpgeo.core.recipe import AuditPlan, Recipe, SightlinePlan
from ocpgeo.planners.given.edits import as_edited
from ocpgeo.planners.given.kept_prices import SitePrices

RECIPE = Recipe(
    cameras={
        "long": {"cost": 400, "night_range_m": 80},
        "short": {"cost": 250, "night_range_m": 15},
        "tele": {"cost": 900, "hfov_deg": 30},
        "zoom": {"cost": 600, "focal_mm": (2.8, 12), "sensor_width_mm": 5.4},
    },
)
PLANS = {
    "plan": SightlinePlan(model="sightlines", site_cost=900),
    "audit": AuditPlan(model="audit", installed="own.csv"),
}
ROW = InstalledCamera("A-C1", "row 2", site_id="A", is_built=False, mount="street", site_cost=900)
SCHEDULED = replace(ROW, type="long", hfov_deg=60, night_range_m=80, cost=400)
DRAWN = replace(SCHEDULED, vfov_deg=35.98, range_m=88.68, px_per_m=25)
ZOOM = replace(ROW, type="zoom", hfov_deg=87.92, focal_mm=2.8, cost=600)


def edited(row, **edits):
    return as_edited([replace(row, **edits)], RECIPE.lenses)[0]


@pytest.mark.parametrize("row", [SCHEDULED, DRAWN, ZOOM])
def test_an_unedited_row_is_left_alone_in_any_case(row, warnings_given):
    assert (edited(row, type=row.type.upper()), warnings_given) == (row, [])


@pytest.mark.parametrize("row", [SCHEDULED, DRAWN])
@pytest.mark.parametrize(("name", "hfov_deg"), [("short", 60), ("tele", None)])
def test_the_old_types_figures_go(row, name, hfov_deg, warnings_given):
    camera = edited(row, type=name)
    assert (camera.hfov_deg, camera.night_range_m, camera.cost) == (hfov_deg, None, None)
    assert f"from 'long' to '{name}'" in warnings_given[0]


def test_a_price_that_was_edited_with_the_type_stays():
    assert edited(DRAWN, type="tele", cost=777).cost == 777


@pytest.mark.parametrize(
    ("row", "edits", "told"),
    [
        (SCHEDULED, {"hfov_deg": 30}, "field or range of 1 camera differs"),
        (DRAWN, {"night_range_m": 15}, "night range of 1 camera differs"),
        (DRAWN, {"type": "lnog"}, "not in the catalogue ('lnog')"),
        (DRAWN, {"focal_mm": 12}, "focal_mm of 1 camera is not used"),
        (ZOOM, {"vfov_deg": 56.96, "px_per_m": 25, "range_m": 70}, "follows its field"),
    ],
)
def test_a_figure_that_differs_from_its_types_is_told(row, edits, told, warnings_given):
    assert edited(row, **edits) == replace(row, **edits)
    assert [told in each for each in warnings_given] == [True]


@pytest.mark.parametrize(
    ("edits", "hfov_deg"),
    [
        ({"focal_mm": 12}, 25.36),
        ({"focal_mm": 5.4}, 53.13),
        ({"focal_mm": 12, "vfov_deg": 56.96}, 25.36),
        ({"hfov_deg": 40}, 40),
        ({"hfov_deg": 25.36, "vfov_deg": 56.96}, 25.36),
    ],
)
def test_the_edited_one_of_focal_length_and_field_is_taken(edits, hfov_deg, warnings_given):
    assert edited(ZOOM, **edits).hfov_deg == hfov_deg
    assert "disagree" in warnings_given[0]


@pytest.mark.parametrize(
    ("plan", "edits", "cost", "told"),
    [
        ("plan", [{}, {"site_cost": 500}], 500, "disagree on its site_cost"),
        ("plan", [{"mount": "wall"}], 450, "gives way to the new mount's"),
        ("plan", [{"mount": "wall"}, {}], 450, "gives way to the new mount's"),
        ("plan", [{"site_cost": None, "is_site_paid_above": True}], 900, "0 in every row"),
        ("audit", [{"site_cost": 0}], 0, "so each is free"),
        ("audit", [{"mount": "wall"}], 900, "change that too"),
    ],
)
def test_the_price_of_an_edited_site(plan, edits, cost, told, warnings_given):
    rows = [replace(ROW, **each) for each in edits]
    prices, site = SitePrices(rows, PLANS[plan]), Site("A", (0, 0), rows[0].mount, 0, "")
    assert prices.of(site, rows, ("street", 900)) == cost
    prices.warn()
    assert told in warnings_given[0]

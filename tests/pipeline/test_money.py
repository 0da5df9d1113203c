"""No made-up money: prices that nobody set, cable that is laid, and goals that can be met."""

import csv
import json
import zipfile

import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from ocpgeo.planners.search import with_cable
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")

STREET = Town(half_m=130).road((-120, 0), (120, 0))
BLOCK = Town(half_m=90).grid((-70, 5, 70))
CABLE = {"hubs": [STREET.lonlat(-110, 0)], "trench_cost_per_m": 60}
PRICED = {"area.currency": "EUR", "cameras.std.cost": 400, "defaults.site_cost": 3000}


@pytest.fixture
def run(tmp_path):
    def make(more, town=STREET, **plans):
        keys = {f"plans.{name}": {"model": "sightlines"} | own for name, own in plans.items()}
        keys = {"solver.effort": 0.1, "defaults.installer": False, **more, **keys}
        return ocpgeo.plan("town", only=list(plans), set=keys, **town.options(tmp_path))

    return make


def test_each_unitless_price_is_named_and_marks_every_total(run, warnings_given):
    more = {"area.currency": "EUR", "cabling.hubs": CABLE["hubs"]}
    made = run(more, p={}, j={"model": "junctions", "junction_cost": 3000})
    others = ["cameras.standard.cost", "cabling.trench_cost_per_m"]
    assert made["p"].summary["unitless_prices"] == ["site_cost", *others]
    assert made["j"].summary["unitless_prices"] == ["gate_cost", *others]
    assert any("site_cost, cameras.standard.cost" in told for told in warnings_given)
    report = (made["p"].folder.parent / "report.html").read_text("utf-8")
    total = f"{made['p'].summary['total_cost']:.2f} EUR"
    assert report.count(total) == report.count(f"{total} (partly unpriced)") >= 3
    with (made["p"].folder / "quantities.csv").open(encoding="utf-8-sig") as file:
        assert "site_cost" in list(csv.DictReader(file))[-1]["note"]
    with zipfile.ZipFile(made["p"].folder / "schedule.xlsx") as book:
        assert b"unitless defaults" in book.read("xl/worksheets/sheet2.xml")
    assert "partly unpriced" in repr(made["p"])


def test_defaults_price_every_plan_alike_and_a_junction_plans_weights_only_choose(run):
    junctions = {"model": "junctions", "gate_cost": 7, "junction_cost": 9}
    made = run(PRICED, p={}, j=junctions, own={"site_cost": 10})
    for name, pole in (("p", 3000), ("j", 3000), ("own", 10)):
        summary = made[name].summary
        assert summary["total_cost"] == pole * summary["sites"] + 400 * summary["cameras"]
        assert summary["unitless_prices"] == []
    assert made["j"].summary["cost"] in (7, 9)
    report = (made["p"].folder.parent / "report.html").read_text("utf-8")
    assert "unpriced" not in report
    assert "relative" not in report.partition("<header>")[2].partition("</header>")[0]


def test_with_no_currency_costs_are_said_to_be_relative(run):
    made = run({}, p={"budget": 3})["p"]
    assert "Costs are relative" in (made.folder.parent / "report.html").read_text("utf-8")
    assert made.summary["unitless_prices"] == []


@pytest.mark.parametrize(
    ("defaults", "told"),
    [
        ({"site_cots": 1}, "Did you mean 'site_cost'"),
        ({"site_cost": -1}, "defaults.site_cost"),
        ({"model": "risk"}, "cannot share 'model'"),
    ],
)
def test_a_bad_default_is_named(run, defaults, told):
    with pytest.raises(InputError, match=told):
        run({"defaults": defaults}, p={})


@pytest.mark.slow
def test_a_plans_own_goal_replaces_the_default_one(run):
    made = run({"defaults.budget": 3}, p={}, share={"coverage": 0.9})
    assert [made[name].summary["objective"] for name in ("p", "share")] == ["seen", "cost"]


def cameras_file(folder, name, *sites):
    rows = [
        (shapely.Point(x, 4), {"camera_id": f"{x}-C1", "site_id": site_id, "existing": is_built})
        for x, site_id, is_built in sites
    ]
    rows = [(at, row | {"type": "std", "bearing_deg": 90, "mount": "street"}) for at, row in rows]
    return STREET.geojson(folder / f"{name}.geojson", *rows)


@pytest.mark.parametrize("second_x", [60, -60])
def test_the_trench_to_a_built_site_is_not_paid_for_again(run, tmp_path, second_x):
    years = {
        "whole": [(0, "A", False), (second_x, "B", False)],
        "first": [(0, "A", False)],
        "second": [(0, "A", True), (second_x, "B", False)],
        "foreign": [(0, None, True), (second_x, "B", False)],
    }
    plans = {
        name: {"model": "audit", "installed": cameras_file(tmp_path, name, *sites)}
        for name, sites in years.items()
    }
    made = run(PRICED | {"cabling": CABLE}, **plans)
    cost = {name: made[name].summary["total_cost"] for name in years}
    assert cost["second"] == pytest.approx(3400 + 60 * (4 + max(second_x, 0)), abs=3)
    assert cost["first"] + cost["second"] == pytest.approx(cost["whole"], abs=2)
    assert cost["foreign"] == pytest.approx(3400 + 60 * (4 + 110 + second_x), abs=3)
    runs = rows_of(made["second"].folder / "cables.geojson")
    assert {run["cost"] for run in runs if run["kind"] == "laid"} == {0}


@pytest.mark.slow
def test_a_budget_builds_on_from_the_laid_trench(run, tmp_path):
    built = cameras_file(tmp_path, "built", (100, "A", True))
    summary = run(PRICED | {"cabling": CABLE}, p={"keep": built, "budget": 4200})["p"].summary
    assert (summary["new_sites"], summary["total_cost"] <= 4200) == (1, True)
    assert summary["cabling"]["trench_m"] < 7


@pytest.mark.slow
def test_a_revision_with_cable_spends_its_budget_as_well_as_a_fresh_plan(run):
    more = PRICED | {"cabling": CABLE | {"hubs": [BLOCK.lonlat(5, 0)]}}
    # By metres, since the first plan would else have the junctions and with them most of the value.
    small, goal = ({"budget": budget, "junction_weight": 1} for budget in (6000, 25_000))
    made = run(more, BLOCK, first=small, fresh=goal, again=goal | {"start_from": "first"})
    fresh, again = made["fresh"].summary, made["again"].summary
    assert again["total_cost"] <= 25_000
    assert again["value"] >= 0.95 * fresh["value"] > 1.5 * made["first"].summary["value"]


@pytest.mark.slow
def test_no_budget_below_a_full_cover_with_cable_sees_everything(run, monkeypatch):
    town = Town(half_m=100).grid((-73, 0, 73)).road((73, 73), (88, 83))
    more = PRICED | {"cabling": CABLE | {"hubs": [town.lonlat(-73, 37)]}}
    full = run(more, town, full={})["full"].summary
    assert (
        run(more, town, less={"budget": 0.97 * full["total_cost"]})["less"].summary[
            "seen_weight_fraction"
        ]
        < full["seen_weight_fraction"]
    )
    monkeypatch.setattr(with_cable, "_undercut", lambda wiring, search, best, share: best)
    assert run(more, town, plain={"phases": 2})["plain"].summary["total_cost"] > full["total_cost"]


@pytest.mark.parametrize("goal", [{"budget": 15_000}, {"coverage": 0.6}, {}])
def test_a_revision_meets_a_new_cap(run, goal):
    capped = goal | {"start_from": "first", "cameras_per_site": 1}
    made = run(PRICED, first={}, capped=capped)
    assert made["first"].sites.cameras.max() > 1 == made["capped"].sites.cameras.max()
    assert made["capped"].summary["seen_fraction"] >= goal.get("coverage", 1 if not goal else 0.6)


@pytest.mark.parametrize("more", [{"cameras.std.cost": 400.0013}, {"cabling": CABLE}])
def test_a_plan_can_be_kept_whole_for_the_total_that_it_printed(run, tmp_path, more):
    first = run(PRICED | more, first={})["first"]
    drawn = json.loads((first.folder / "cameras.geojson").read_bytes())
    (kept := tmp_path / "kept.geojson").write_text(json.dumps(drawn))
    budget = first.summary["total_cost"] - (1 if "cabling" in more else 0.004)
    again = run(PRICED | more, again={"keep": kept, "budget": budget})["again"]
    assert len(again.cameras) == len(first.cameras)
    assert ("more than the budget" in str(again.summary["warnings"])) == ("cabling" in more)


def test_a_large_budget_is_written_out(run, warnings_given):
    run({"cameras.std.cost": 3e6}, p={"budget": 2.5e6})
    assert any("A budget of 2,500,000 buys no camera" in told for told in warnings_given)

"""The cost of a plan's life, worked out by hand, in every output."""

import csv
import re

import openpyxl
import pytest

import ocpgeo
from ocpgeo import InputError
from ocpgeo.core.model.tariff import Needs
from ocpgeo.core.words import amount
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

STREET = Town(half_m=210).road((-200, 0), (200, 0))
PRICES = {
    "area.currency": "EUR",
    "defaults.site_cost": 3000,
    "cameras.std": {"cost": 400, "yearly_cost": 60, "life_years": 4, "watts": 10},
    "recording": {"cost_per_tb": 40, "port_cost": 25},
    "running": {"years": 10, "site_yearly_cost": 120, "kwh_cost": 0.25},
}
TERABYTES = 4e6 / 8 * 86_400 * 30 / 1e12
CAMERA, SITE = 400 + 40 * TERABYTES + 25, 3000 + 25
CAMERA_YEAR = 60 + 0.010 * 24 * 365 * 0.25
CAMERA_LIFE, SITE_LIFE = CAMERA + 10 * CAMERA_YEAR + 2 * 400, SITE + 10 * 120


@pytest.fixture
def run(tmp_path):
    def make(more=PRICES, **plan):
        keys = {"solver.effort": 0.1, "defaults.installer": False, **more}
        keys["plans.p"] = {"model": "sightlines"} | plan
        return ocpgeo.plan("town", only="p", set=keys, **STREET.options(tmp_path))["p"]

    return make


def table(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def priced(summary, camera, site):
    return pytest.approx(camera * summary["cameras"] + site * summary["new_sites"])


@pytest.mark.parametrize(
    ("life_years", "years", "renewals"),
    [(7, 5, 0), (5, 5, 0), (5, 6, 1), (2.5, 5, 1), (None, 9, 0)],
)
def test_a_camera_is_bought_again_only_if_it_must_serve_on(life_years, years, renewals):
    assert Needs(life_years=life_years).renewals(years) == renewals


@pytest.mark.parametrize("model", ["sightlines", "routes", "junctions"])
def test_the_summary_the_bill_the_workbook_and_the_report_agree(run, model):
    plan = run(model=model, **({"max_unseen_m": 100} if model == "routes" else {}))
    summary, running = plan.summary, plan.summary["running"]
    total, life = summary["total_cost"], running["life_cost"]
    assert summary["cameras"] and total == priced(summary, CAMERA, SITE)
    assert running["yearly_cost"] == priced(summary, CAMERA_YEAR, 120)
    assert life == priced(summary, CAMERA_LIFE, SITE_LIFE)
    assert [year["year"] for year in running["by_year"] if year["replacement_cost"]] == [5, 9]
    assert (summary["phases"][-1]["cost"], summary["phases"][-1]["life_cost"]) == (total, life)

    *items, last = table(plan.folder / "quantities.csv")
    assert float(last["cost"]) == total == pytest.approx(sum(float(row["cost"]) for row in items))
    for row in items:
        assert float(row["cost"]) == pytest.approx(float(row["quantity"]) * float(row["unit_cost"]))
    assert amount(life) in last["note"] and "Not priced: cable, signs" in last["note"]
    schedule = table(plan.folder / "schedule.csv")
    assert sum(float(row["cost"]) for row in schedule) == pytest.approx(total)
    assert sum(float(row["yearly_cost"]) for row in schedule) == pytest.approx(
        running["yearly_cost"]
    )
    assert float(table(plan.folder / "running.csv")[-1]["cost"]) == life
    book = openpyxl.load_workbook(plan.folder / "schedule.xlsx")
    assert list(book["quantities"].values)[-1][4] == total
    assert list(book["running"].values)[-1][6] == life
    report = (plan.folder.parent / "report.html").read_text("utf-8")
    assert f"It costs {amount(total)} EUR to build" in report
    assert re.search(rf"<td>Total</td>.*<td>{amount(life)} EUR</td></tr>", report)


@pytest.mark.parametrize("model", ["sightlines", "routes"])
@pytest.mark.parametrize(
    ("covers", "one"), [("building", CAMERA + SITE), ("life", CAMERA_LIFE + SITE_LIFE)]
)
def test_the_budget_pays_for_all_that_is_priced(run, model, covers, one):
    keys = {"model": model, "budget_covers": covers, "start_from": False}
    assert run(budget=one + 0.01, **keys).summary["cameras"] == 1
    assert run(budget=one - 1, **keys).summary["cameras"] == 0


@pytest.mark.slow
def test_a_camera_that_lasts_wins_only_over_the_whole_life(run):
    more = PRICES | {"cameras.lasting": {"cost": 700, "yearly_cost": 20, "life_years": 10}}
    assert set(run(more).cameras["type"]) == {"std"}
    plan = run(more, budget_covers="life", frontier=3)
    summary = plan.summary
    assert set(plan.cameras["type"]) == {"lasting"} and set(plan.sites.cost) == {3000}
    assert summary["bound"] <= summary["cost"] == pytest.approx(summary["running"]["life_cost"])
    assert summary["total_cost"] == priced(summary, CAMERA + 300, SITE)
    last = summary["frontier"][-1]
    assert (last["cost"], last["life_cost"]) == pytest.approx(
        (summary["total_cost"], summary["cost"])
    )


@pytest.mark.slow
@pytest.mark.parametrize("covers", ["building", "life"])
def test_ports_that_pass_on_a_radio_link_are_paid_too(run, covers):
    cabling = {"hubs": [STREET.lonlat(-190, 0)], "trench_cost_per_m": 60, "radio_cost": 500}
    plan = run(PRICES | {"cabling": cabling}, budget=20_000, budget_covers=covers)
    summary, recording = plan.summary, plan.summary["recording"]
    links = summary["cabling"]["radio_links"]
    assert links and recording["ports"] == summary["cameras"] + summary["sites"] + links
    assert summary["total_cost"] - summary["cabling"]["cost"] - 25 * links == priced(
        summary, CAMERA, SITE
    )
    assert float(table(plan.folder / "quantities.csv")[-1]["cost"]) == pytest.approx(
        summary["total_cost"]
    )
    assert summary["phases"][-1]["cost"] == pytest.approx(summary["total_cost"])
    assert (
        summary["running"]["life_cost"] if covers == "life" else summary["total_cost"]
    ) <= 20_000


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cameras.geojson", "schedule.csv"])
def test_kept_cameras_pay_their_overheads_once(run, tmp_path, name):
    first = run(budget_covers="life")
    kept = tmp_path / name
    kept.write_bytes((first.folder / name).read_bytes())
    life = first.summary["running"]["life_cost"]
    again = run(budget_covers="life", keep=kept, budget=life).summary
    assert (again["total_cost"], again["running"]["life_cost"]) == (
        first.summary["total_cost"],
        life,
    )
    assert not [told for told in again["warnings"] if "_cost" in told or "costs" in told]
    with pytest.raises(InputError, match="over 10 years, which is more than the budget"):
        run(budget_covers="life", keep=kept, budget=life - 1)


def test_installed_cameras_are_run_apart_and_their_pole_has_its_link(run):
    installed = {"at": STREET.lonlat(0, 4), "type": "std", "bearing_deg": 90}
    summary = run(installed=[installed], budget=CAMERA + 0.01).summary
    assert (summary["cameras"], summary["new_sites"]) == (1, 0)
    assert summary["total_cost"] == pytest.approx(CAMERA)
    assert summary["running"]["life_cost"] == pytest.approx(CAMERA_LIFE)
    assert summary["running"]["installed_yearly_cost"] == pytest.approx(CAMERA_YEAR + 120)


def test_with_no_prices_of_running_nothing_is_added_and_that_is_said(run):
    more = {"area.currency": "EUR", "defaults.site_cost": 3000, "cameras.std.cost": 400}
    plan = run(more)
    assert plan.summary["running"] is None and not (plan.folder / "running.csv").exists()
    assert plan.summary["total_cost"] == priced(plan.summary, 400, 3000)
    report = (plan.folder.parent / "report.html").read_text("utf-8")
    assert "Not priced: cable, storage, switch ports, power" in report
    with pytest.raises(InputError, match=r"budget_covers.*\[running\]"):
        run(more, budget_covers="life")


def test_running_that_has_no_price_is_not_said_to_be_free(run):
    report = (run({"running": {}}).folder.parent / "report.html").read_text("utf-8")
    assert "Running it costs 0" not in report and "running it for 5 years cost" not in report
    with pytest.raises(InputError, match="needs the cost of running"):
        run({"running": {}}, budget_covers="life")

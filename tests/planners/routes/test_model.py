"""The routes model with each goal, and with each feature that a sightline plan has."""

import shutil

import pulp
import pytest
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.export.text import wording
from ocpgeo.planners.routes import city
from ocpgeo.planners.routes.sealing import Sealing
from tests.support.routes import PLATE_CAMERA, all_round, open_town, planned, points_file, zone
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")
TOWN = open_town((-70, 70), 200)
ROAD = Town(half_m=200).road((-250, 0), (0, 0), (250, 0), name="High Street")


@pytest.fixture
def plan(tmp_path):
    def make(name="r", more=None, town=TOWN, **keys):
        return planned(town, tmp_path, name, {"solver.effort": 0.4, **(more or {})}, **keys)

    return make


def worst(summary, field="longest_unseen_m"):
    return max(summary["travel"][mode][field] for mode in summary["guarantees"]["modes"])


def test_with_no_goal_the_pockets_are_400_m_and_the_report_says_so_first(plan):
    summary = plan().summary
    assert worst(summary) <= 400
    first, limit, *_ = wording.answer(summary)
    assert first == (
        f"With {summary['cameras']} cameras, nobody can drive or walk more than 400 m from where "
        "they were without being seen."
    )
    assert "crosses a garden or climbs a fence" in limit


def test_a_cordon_and_pockets_hold_together(plan):
    summary = plan(cordon=True, max_unseen_m=150).summary
    assert (worst(summary, "unseen_entries"), worst(summary) <= 150) == (0, True)
    assert summary["bound"] <= summary["cost"]
    assert "needs an assessment" in " ".join(wording.answer(summary))


def test_an_area_that_is_small_enough_needs_no_camera(plan):
    summary = plan(max_unseen_m=2000).summary
    assert (summary["cameras"], summary["status"]) == (0, "optimal")
    assert wording.answer(summary)[0].startswith("Even with no camera, nobody can")


def test_a_path_far_from_any_street_gets_a_pole_beside_it(plan):
    town = Town(half_m=200).road((-250, 150), (250, 150))
    town.road((-250, -100), (250, -100), highway="footway")
    made = plan(town=town, max_unseen_m=250)
    y = town.frame.project(made.sites.geometry.to_numpy())
    assert sorted(round(point.y / 10) for point in y) in ([-10, 14], [-10, 15], [-10, 16])
    assert all(abs(point.y + 100) >= 1.5 for point in y)
    assert plan(town=town, max_unseen_m=250, modes="drive").summary["cameras"] == 1


def test_plates_are_read_both_ways_with_fewer_cameras_than_faces(plan):
    keys = {"town": ROAD, "more": PLATE_CAMERA, "cordon": True, "read": True, "height_m": 4}
    plates, faces = (plan(modes=mode, **keys).summary for mode in ("drive", "walk"))
    assert worst(plates, "unread_entries") == worst(faces, "unread_entries") == 0
    assert plates["cameras"] == 2
    assert faces["cameras"] >= 4
    assert "without their plate being read" in wording.answer(plates)[0]


def test_a_lens_that_reads_nothing_claims_nothing(plan):
    more = {"cameras.wide": {"width_px": 640, "hfov_deg": 90}}
    summary = plan(town=ROAD, more=more, cordon=True, read=True).summary
    told = " ".join(wording.answer(summary))
    assert "The cordon is not closed: one can get through unread at 2 places" in told
    assert "High Street" in told
    assert "nobody" not in told


def test_a_tunnel_into_the_cordon_is_named_and_drawn_and_the_rest_is_closed(plan):
    town = open_town((-70, 70), 200).road((0, -250), (0, 0), tunnel="yes", name="Deep Way")
    made = plan(town=town.road((0, 0), (70, 70)), cordon=True, modes="drive")
    assert made.summary["travel"]["drive"]["unseen_entries"] == 1
    (way,) = rows_of(made.folder / "unclosed.geojson")
    assert (way["name"], way["kind"], way["guarantee"]) == (
        "Deep Way",
        "tunnel or passage",
        "cordon",
    )
    assert "Deep Way" in made.summary["warnings"][0]
    report = (made.folder.parent / "report.html").read_text("utf-8")
    assert "</i> ways that no camera can close" in report
    assert "</i> enclosed by the cordon" in report
    assert wording.quality(made.summary).startswith("goal not met")
    assert "nobody" not in " ".join(wording.answer(made.summary))


@pytest.mark.slow
def test_a_budget_meets_the_guarantee_and_then_more_journeys(plan):
    alone = plan(cordon=True).summary
    more = plan(cordon=True, budget=alone["cost"] + 3).summary
    assert worst(more, "unseen_entries") == 0
    assert alone["cost"] < more["total_cost"] <= alone["cost"] + 3
    assert more["journeys_share"] > alone["journeys_share"]
    assert more["value"] <= more["bound"] <= 1 + 1e-9


def test_a_budget_below_the_guarantee_says_what_it_costs(plan):
    with pytest.raises(InputError, match="The guarantees cost 6, but the budget is 5"):
        plan(town=ROAD, cordon=True, budget=5)


def test_what_the_journeys_leave_goes_to_street(plan, tmp_path):
    more = {
        f"zones.{name}": zone(TOWN, tmp_path / f"{name}.geojson", shapely.Point(x, 70).buffer(15))
        for name, x in (("home", -180), ("shop", -120))
    }
    more["journeys.errand"] = {"from": "home", "to": "shop"}
    summary = plan(more=more, modes="walk", budget=12).summary
    assert summary["journeys"]["errand"]["journeys_seen"] == 1
    assert summary["total_cost"] == 12


@pytest.mark.parametrize("guarantee", [{}, {"max_unseen_m": 420}])
def test_a_share_holds_on_journeys_that_were_not_planned_on(plan, guarantee):
    summary = plan(coverage=0.9, modes="drive", **guarantee).summary
    assert 0.9 <= summary["travel"]["drive"]["journeys_seen"] < 1
    assert worst(summary) <= guarantee.get("max_unseen_m", 1000)
    assert summary["bound"] <= summary["cost"]


def test_installed_and_kept_cameras_are_built_on(plan, tmp_path):
    seen = {"hfov_deg": 360, "vfov_deg": 180, "range_m": 20}
    installed = points_file(ROAD, tmp_path / "installed.geojson", (-150, 5, seen))
    summary = plan(town=ROAD, cordon=True, installed=installed).summary
    assert (summary["cameras"], summary["cost"], worst(summary, "unseen_entries")) == (1, 3, 0)
    kept = points_file(ROAD, tmp_path / "kept.geojson", (-150, 5, {"bearing_deg": 100}))
    summary = plan("k", town=ROAD, cordon=True, keep=kept).summary
    assert (summary["kept_cameras"], summary["cost"], summary["bound"]) == (1, 6, 6)


def test_a_plan_that_is_kept_whole_needs_nothing_more(plan, tmp_path):
    first = plan(max_unseen_m=200)
    shutil.copy(first.folder / "cameras.geojson", kept := tmp_path / "kept.geojson")
    again = plan("again", max_unseen_m=200, keep=str(kept)).summary
    assert again["kept_cameras"] == again["cameras"] == first.summary["cameras"]


def test_a_camera_that_sees_half_a_street_is_completed(plan, tmp_path):
    half = {"hfov_deg": 360, "vfov_deg": 180, "range_m": 8}
    installed = points_file(ROAD, tmp_path / "installed.geojson", (-150, 5, half))
    summary = plan(town=ROAD, cordon=True, installed=installed).summary
    assert (summary["cameras"], worst(summary, "unseen_entries")) == (2, 0)


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{}, {"budget": 40}])
def test_a_revision_keeps_the_earlier_cameras_that_are_still_of_use(plan, goal):
    first = plan("first", cordon=True).summary
    summary = plan(cordon=True, max_unseen_m=130, start_from="first", **goal).summary
    assert worst(summary) <= 130
    assert summary["changes"]["started_from_it"]
    assert summary["changes"]["unchanged"] >= first["cameras"] - 1


@pytest.mark.slow
def test_night_and_zoom(plan):
    more = {"cameras.zoom": {"hfov_deg": [30, 90], "night_range_m": 14}}
    made = plan(more=more, max_unseen_m=250, night=True)
    by_day = plan("day", more=more, max_unseen_m=250).summary
    assert worst(made.summary) <= 250
    assert made.summary["cost"] >= by_day["cost"]
    assert made.cameras["hfov_deg"].between(30, 90).all()


def test_no_camera_looks_into_a_privacy_zone(plan, tmp_path):
    home = zone(ROAD, tmp_path / "home.geojson", shapely.box(-30, -30, 30, 30), privacy=True)
    summary = plan(town=ROAD, more={"zones.home": home}, max_unseen_m=220).summary
    assert summary["zones"]["home"]["in_view_of"] == []
    assert (summary["cameras"], worst(summary) <= 220) == (2, True)


def test_a_cap_on_each_site(plan):
    made = plan(max_unseen_m=150, cameras_per_site=1)
    assert (made.sites["cameras"].max(), worst(made.summary) <= 150) == (1, True)


def cable(x=-190, y=70):
    return {"cabling": {"hubs": [TOWN.lonlat(x, y)], "trench_cost_per_m": 0.05}}


def test_cable_draws_the_cameras_towards_the_hub(plan):
    summary = plan(town=ROAD, more={"cabling": cable(-190, 0)["cabling"]}, max_unseen_m=300).summary
    assert worst(summary) <= 300
    assert summary["cabling"]["trench_m"] < 130
    assert summary["total_cost"] == pytest.approx(3 + summary["cabling"]["cost"])


@pytest.mark.slow
@pytest.mark.parametrize("guarantee", [{}, {"max_unseen_m": 420}])
def test_a_budget_pays_for_the_cable(plan, guarantee):
    summary = plan(more=cable(), budget=45, modes="drive", **guarantee).summary
    assert 0 < summary["cabling"]["cost"] < summary["total_cost"] <= 45.005
    assert worst(summary) <= guarantee.get("max_unseen_m", 1000)
    assert summary["journeys_share"] > 0.5


def test_phases_follow_the_journeys(plan):
    summary = plan(max_unseen_m=150, phases=3).summary
    shares = [phase["share"] for phase in summary["phases"]]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(summary["journeys_share"], abs=1e-5)


def test_a_frontier_gives_the_cost_of_each_width(plan):
    points = plan(town=ROAD, frontier=True, max_unseen_m=250).summary["frontier"]
    # A width that costs no less than a narrower one is left out.
    widths_m = [point["max_unseen_m"] for point in points]
    assert (widths_m[0], widths_m[-1]) == (500, 100)
    assert [point["cost"] for point in points] == sorted({point["cost"] for point in points})
    for point in points:
        assert point["travel"]["walk"]["longest_unseen_m"] <= point["max_unseen_m"]
        assert point["bound"] <= point["cost"]


def test_with_no_guarantee_a_frontier_is_of_journeys(plan):
    points = plan(town=ROAD, budget=3, frontier=3, modes="drive").summary["frontier"]
    shares = [point["travel"]["drive"]["journeys_seen"] for point in points]
    assert len(shares) > 1
    assert shares == sorted(shares)


@pytest.mark.parametrize("step", ["covered_cut", "pruned", "_repaired"])
def test_ctrl_c_still_ends_in_a_plan_that_holds(plan, monkeypatch, step):
    def interrupted(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Sealing, step, interrupted)
    summary = plan(max_unseen_m=150, frontier=True).summary
    assert (summary["stopped"], worst(summary) <= 150) == ("interrupted", True)


def test_a_time_limit_still_ends_in_a_plan_that_holds(plan):
    summary = plan(more={"solver.time_limit_s": 0.01}, max_unseen_m=150, cordon=True).summary
    assert summary["stopped"] == "time limit"
    assert (worst(summary) <= 150, worst(summary, "unseen_entries")) == (True, 0)


@pytest.mark.slow
def test_a_city_is_planned_window_by_window(plan, monkeypatch):
    keys = {
        "town": open_town(),
        "max_unseen_m": 220,
        "modes": "drive",
        "more": {"solver.effort": 1},
    }
    whole = plan("whole", **keys).summary
    monkeypatch.setattr(city, "CITY_GATES", 0)
    monkeypatch.setattr(city, "_WINDOW_CAMERAS", 10)
    summary = plan(**keys).summary
    assert worst(summary) <= 220
    assert 0 < summary["bound"] <= whole["cost"]
    assert whole["bound"] <= summary["cost"] <= 1.2 * whole["cost"]


def test_the_written_model_has_the_plans_optimum(plan):
    made = plan(town=ROAD, cordon=True, write_model=True)
    model = pulp.LpProblem.fromMPS(str(made.folder / "model.mps"))[1]
    model.solve(pulp.HiGHS(msg=False))
    assert pulp.value(model.objective) == pytest.approx(made.summary["cost"])


@pytest.mark.parametrize("goal", [{"budget": 7}, {"coverage": 0.9}])
def test_the_written_model_has_the_journeys_too(plan, goal):
    made = plan(town=ROAD, cordon=True, modes="drive", write_model=True, **goal)
    assert (made.folder / "model.mps").read_text().count("\n G ") > 1000


def test_a_budget_picks_among_equal_guarantees_by_the_journeys(plan, tmp_path):
    # Either camera parts the road in two, and only the western one lies between the zones.
    more = {
        f"zones.{name}": zone(ROAD, tmp_path / f"{name}.geojson", shapely.Point(x, 0).buffer(8))
        for name, x in (("home", -120), ("shop", -20))
    }
    more |= all_round(12) | {"journeys.errand": {"from": "home", "to": "shop"}}
    sites = points_file(
        ROAD, tmp_path / "sites.geojson", (50, 4, {"cost": 1}), (-60, 4, {"cost": 2})
    )
    keys = {"town": ROAD, "more": more, "modes": "walk", "max_unseen_m": 300, "sites": sites}
    assert plan(**keys).summary["journeys_share"] == 0
    summary = plan(budget=3, **keys).summary
    assert (summary["journeys_share"], summary["cameras"], summary["status"]) == (1, 1, "optimal")


def test_other_plans_count_their_ways_in_to_the_recipes_cordon(plan, tmp_path):
    core = zone(ROAD, tmp_path / "core.geojson", shapely.box(120, -20, 140, 20))
    seen = {"hfov_deg": 360, "vfov_deg": 180, "range_m": 20}
    installed = points_file(ROAD, tmp_path / "installed.geojson", (0, 5, seen))
    more = {"zones.core": core, "plans.ring": {"model": "routes", "cordon": "core"}}
    made = plan("audit", more, ROAD, model="audit", installed=installed)
    assert made.summary["travel"]["walk"]["unseen_entries"] == 1


@pytest.mark.parametrize(
    ("town", "keys", "message"),
    [
        (ROAD, {"cordon": "campus"}, r"plans.r.cordon: there is no \[zones.campus\]"),
        (ROAD, {"modes": []}, "plans.r.modes"),
        (ROAD, {"modes": "fly"}, "'drive' or 'walk'"),
        (Town(half_m=90).road((-99, 0), (99, 0)), {"cordon": True}, "Widen the area"),
        (Town().road((-99, 0), (99, 0)), {"cordon": True}, "No mapped way leads into the area"),
        (
            Town().road((-99, 0), (99, 0), highway="pedestrian"),
            {"modes": "drive"},
            "no way on which to drive",
        ),
    ],
)
def test_what_cannot_be_asked_is_refused_with_a_remedy(plan, town, keys, message):
    with pytest.raises(InputError, match=message):
        plan(town=town, **keys)

"""`ocpgeo.problem`, against ocpgeo's own search and against a count by hand."""

import csv
import itertools

import numpy as np
import pulp
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from ocpgeo.sight.poses import candidates
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

CORNER = (
    Town(half_m=150).road((-110, 0), (0, 0), (0, 70)).road((0, 0), (60, 0)).building(-60, 9, -9, 50)
)
BLOCK = Town(half_m=170).grid((-100, 0, 100))
LINES = {"scene.idealised": True, "travel.modes": []}


@pytest.fixture
def posed(tmp_path):
    def make(town, more=None, call=ocpgeo.problem, **plan):
        keys = {"solver.effort": 0.2, "plans.p": {"model": "sightlines"} | plan} | (more or {})
        own = {"plan": "p"} if call is ocpgeo.problem else {"only": "p"}
        return call("town", set=keys, **own, **town.options(tmp_path))

    return make


def answer(model, chosen):
    model.solve(pulp.HiGHS(msg=False, gapRel=0))
    return [k for k, x in enumerate(chosen) if (x.value() or 0) > 0.5]


INSTALLED = [{"at": CORNER.lonlat(-100, 0), "bearing_deg": 90}]


@pytest.mark.parametrize(
    "goal",
    [
        {},
        {"budget": 4},
        {"coverage": 0.7},
        {"max_cameras": 2, "budget": 5},
        {"cameras_per_site": 1},
        {"backup": True, "installed": INSTALLED},
        {"budget": 3, "installed": INSTALLED},
    ],
)
def test_pulp_and_the_search_agree_and_the_audit_prices_the_answer(posed, goal):
    problem = posed(CORNER, LINES, site_spacing_m=40, bearing_step_deg=15, **goal)
    model, chosen = problem.to_pulp()
    selected, own = answer(model, chosen), problem.solve()
    plan, best = problem.audit(selected), pulp.value(model.objective)
    assert own.summary["value"] == pytest.approx(best) == plan.summary["value"]
    cameras, sites = problem.candidates.iloc[selected], problem.sites.set_index("site_id")
    assert plan.cost == cameras.cost.sum() + sites.cost[cameras.site_id.unique()].sum()
    new = plan.cameras[~plan.cameras.existing]
    assert sorted(new.site_id) == sorted(cameras.site_id)
    assert shapely.hausdorff_distance(new.union_all(), cameras.union_all()) < 1e-6
    assert (plan.bound, plan.gap, plan.folder) == (None, None, None) and "as selected" in repr(plan)


def test_the_matrix_says_what_each_candidate_sees(posed):
    problem = posed(CORNER, LINES, installed=INSTALLED)
    targets, matrix = problem.targets, problem.matrix
    assert matrix.shape == (len(targets), len(problem.candidates))
    assert set(targets.demand) == {0, 1} and set(targets.kind) == {"street"}
    for k in range(0, matrix.shape[1], matrix.shape[1] // 3):
        plan, sees = problem.audit([k]), matrix[:, [k]].toarray().ravel() > 0
        view = plan.views[~plan.views.existing].geometry.item()
        assert (targets.intersects(view) == sees).mean() > 0.98
        seen_m = targets.weight[sees | (targets.demand == 0)].sum()
        assert plan.summary["seen_m"] == pytest.approx(seen_m, abs=0.01)


def test_solving_again_lists_no_mount_again_and_writes_nothing(posed, tmp_path, monkeypatch):
    problem, real = posed(BLOCK), candidates._at_site
    listed = set()
    monkeypatch.setattr(
        candidates, "_at_site", lambda *given: listed.add(given[-1]) or real(*given)
    )
    plans = [problem.solve(budget=budget) for budget in (3, 7.5)]
    assert [plan.cost <= budget for plan, budget in zip(plans, (3, 7.5), strict=True)] == [True] * 2
    assert 0 < plans[0].summary["seen_m"] < plans[1].summary["seen_m"]
    assert len(listed) < len(problem.sites) / 10
    assert problem.solve(max_cameras=2).summary["cameras"] == 2
    assert problem.solve(coverage=0.5).summary["sure_fraction"] >= 0.5
    assert not (tmp_path / "data/processed").exists()
    for wrong in ({"budget": -1}, {"budget": 5, "coverage": 0.5}):
        with pytest.raises(InputError, match="budget"):
            problem.solve(**wrong)


def test_the_junction_model_reads_like_the_papers(tmp_path):
    problem = ocpgeo.problem("uplb", "case-2", data=tmp_path)
    model, chosen = problem.to_pulp()
    text, street = str(model), problem.targets.iloc[0]
    assert any(
        f"x_{u} + x_{v} >= 1" in text for u, v in itertools.permutations((street.u, street.v))
    )
    assert "require_x_18: x_18 = 1" in text and len(model.variables()) == len(chosen)
    assert problem.audit(answer(model, chosen)).cost == problem.solve().cost
    few = problem.audit(problem.candidates[problem.candidates.site_id == "18"])
    watched = ((problem.targets.u == "18") | (problem.targets.v == "18")).sum()
    assert (len(few.cameras), len(few.summary["unwatched"])) == (
        watched,
        len(problem.targets) - watched,
    )
    with pytest.raises(InputError, match="has no budget"):
        problem.solve(budget=3)


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{}, {"budget": 30}])
def test_auditing_adds_routes_until_an_answer_keeps_the_guarantee(posed, warnings_given, goal):
    more = {"scene.idealised": True, "travel.modes": ["drive"]}
    problem = posed(BLOCK, more, model="routes", max_unseen_m=150, **goal)
    assert "found so far" in repr(problem)
    rows, count = len(problem.targets), len(problem.candidates)
    assert problem.audit([]).summary["travel"]["drive"]["longest_unseen_m"] > 150
    assert len(problem.targets) > rows
    routes = problem.targets[problem.targets.kind == "route"]
    assert routes.to_crs(routes.estimate_utm_crs()).length.min() > 120
    west = problem.candidates.index[problem.candidates.geometry.x < BLOCK.lonlat(-90, 0)[0]]
    for _ in range(30):
        rows, (model, chosen) = len(problem.targets), problem.to_pulp()
        model += pulp.lpSum(chosen[k] for k in west) == 0
        plan = problem.audit(answer(model, chosen))
        if len(problem.targets) == rows:
            break
    assert plan.summary["travel"]["drive"]["longest_unseen_m"] <= 150
    assert problem.matrix.shape == (rows, count) and any(
        "found so far" in w for w in warnings_given
    )
    assert plan.summary["value"] == pytest.approx(pulp.value(model.objective), abs=1e-5)
    assert problem.solve(budget=40).summary["travel"]["drive"]["longest_unseen_m"] <= 150


def test_required_places_kept_cameras_cable_and_running_are_all_in_the_answer(posed):
    more = LINES | {"zones.end": {"file": shapely.Point(CORNER.lonlat(0, 60)), "required": True}}
    more |= {"running.site_yearly_cost": 1, "cabling.hubs": [CORNER.lonlat(0, 0)]}
    problem = posed(CORNER, more, budget_covers="life", site_spacing_m=40, bearing_step_deg=15)
    model, chosen = problem.to_pulp()
    plan = problem.audit(answer(model, chosen))
    assert plan.cost == pytest.approx(pulp.value(model.objective))
    cable = plan.summary["cabling"]["cost"]
    assert cable and plan.summary["running"]["life_cost"] == pytest.approx(plan.cost + cable)
    assert problem.audit([]).summary["zones"]["end"]["met"]
    assert problem.solve(budget=10).summary["zones"]["end"]["met"]


def test_a_selection_is_saved_with_every_output_beside_the_recipes_own_plan(posed):
    own = posed(CORNER, call=ocpgeo.plan)["p"]
    plan = posed(CORNER).audit([0, 5])
    assert plan.save() == plan.folder == own.folder.with_name(plan.name)
    assert {path.name for path in plan.folder.iterdir()} == {
        path.name for path in own.folder.iterdir()
    }
    stored = ocpgeo.load(own.folder.parent)
    assert set(stored) == {"p", plan.name} and stored[plan.name].summary == plan.summary
    assert "selected outside ocpgeo" in (own.folder.parent / "report.html").read_text("utf-8")


def test_a_wrong_selection_or_model_is_refused(posed):
    problem = posed(CORNER, LINES)
    count = len(problem.candidates)
    for wrong in ([count], [-1], [0.0], ["S1"], [0, 1] * (count // 2) + [0] * (count % 2)):
        with pytest.raises(InputError, match="numbers"):
            problem.audit(wrong)
    assert len(problem.audit(np.arange(count) < 2).cameras) == 2
    with pytest.raises(InputError, match="routes, junctions, sightlines"):
        posed(CORNER, model="audit", installed=INSTALLED)


@pytest.mark.parametrize(
    "goal",
    [
        {"backup": True, "installed": INSTALLED, "cameras_per_site": 2},
        {"budget": 5},
        {"model": "routes", "max_unseen_m": 80, "budget": 9},
    ],
)
def test_the_table_beside_model_mps_says_what_each_name_is(posed, goal):
    more = {"scene.idealised": True}
    plan = posed(CORNER, more, ocpgeo.plan, write_model=True, site_spacing_m=40, **goal)["p"]
    with (plan.folder / "model.csv").open(encoding="utf-8-sig") as file:
        table = {row["name"]: row for row in csv.DictReader(file)}
    sections = (plan.folder / "model.mps").read_text().split("COLUMNS\n")
    entries = [
        line.split() for line in sections[1].partition("RHS\n")[0].splitlines() if "'" not in line
    ]
    rows = {line.split()[1] for line in sections[0].splitlines() if line.startswith(" G")}
    assert set(table) == rows | {name for name, _, _ in entries}

    def place(name):
        return CORNER.frame.to_metres(
            np.array([[table[name]["longitude"], table[name]["latitude"]]], float)
        )[0]

    for name, row, _ in entries:
        if row.startswith(("open", "cap")):
            assert table[name]["site_id"] == table[row]["site_id"] != ""
        elif name[0] in "zw" and row.startswith(("cover", "reach", "view")):
            assert (place(name) == place(row)).all()
        elif name[0] == "x" and row.startswith("cover") and table[row]["kind"] == "street":
            east, north = place(row) - place(name)
            off_deg = (
                np.degrees(np.arctan2(east, north)) - float(table[name]["bearing_deg"])
            ) % 360
            assert np.hypot(east, north) < 89 and (
                np.cos(np.radians(off_deg)) > 0.7 or np.hypot(east, north) < 15
            )


def test_two_selections_are_saved_apart(posed):
    problem = posed(CORNER, LINES, budget=12)
    one, two = problem.audit([0]), problem.audit([1, 2])
    assert one.save() != two.save() and problem.audit([2, 1]).name == two.name
    assert len(ocpgeo.load(one.folder)[one.name].cameras) == 1


@pytest.mark.parametrize(
    ("keys", "more", "told"),
    [
        ({"budget": 4}, {}, "over the budget of 4."),
        ({"budget": 8}, {}, None),
        (
            {"budget": 8},
            {"cabling": {"hubs": [CORNER.lonlat(0, 70)], "trench_cost_per_m": 1}},
            "over the budget of 8.",
        ),
        (
            {"budget": 8, "budget_covers": "life"},
            {"running": {"years": 5, "site_yearly_cost": 1}},
            "over the budget of 8.",
        ),
        ({"max_cameras": 1}, {}, "has 2 cameras, over the limit of 1."),
        ({"coverage": 0.95}, {}, "These cameras were selected"),
        ({"model": "junctions"}, {}, "No selected junction watches"),
    ],
)
def test_a_selection_is_told_what_it_misses(posed, keys, more, told):
    problem = posed(BLOCK if "model" in keys else CORNER, LINES | more, **keys)
    warnings = problem.audit([0, len(problem.candidates) - 1]).summary["warnings"]
    own = [each for each in warnings if "select" in each]
    assert [told in each for each in own] == ([True] if told else [])


def test_a_limit_on_cameras_leaves_the_budget_in_force(posed):
    assert posed(CORNER, LINES, budget=4).solve(max_cameras=20).cost <= 4


@pytest.mark.parametrize("selected", [5, None, {5: 1, 6: 0}])
def test_a_selection_must_be_a_list(posed, selected):
    with pytest.raises(InputError, match="candidates' numbers"):
        posed(CORNER, LINES).audit(selected)


def test_metres_with_no_coordinate_system_are_refused(posed):
    with pytest.raises(InputError, match=r"'installed' are not in longitude.*set_crs"):
        posed(CORNER, LINES, installed=shapely.Point(500_000, 5_500_000))

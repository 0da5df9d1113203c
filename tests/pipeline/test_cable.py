"""Cable, recording and the bill, from the recipe to the files."""

import csv
import itertools
import json

import networkx
import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")

# It sees 25.2 m along the ground, all round.
ROUND = {"hfov_deg": 360, "vfov_deg": 180, "width_px": 4000}
REACH_M = np.sqrt(25.46**2 - 3.5**2)


def plan_of(town, folder, cabling, more=(), **keys):
    settings = {
        "solver.effort": 0.1,
        "cabling": cabling,
        "plans.p": {"model": "sightlines", "installer": False} | keys,
    }
    return ocpgeo.plan("town", only="p", set=settings | dict(more), **town.options(folder))["p"]


def on_own_sites(town, folder, places, cabling, more=(), **keys):
    sites = town.geojson(folder / "sites.geojson", *map(shapely.Point, places))
    more = {"scene.idealised": True, "cameras.round": ROUND} | dict(more)
    return plan_of(town, folder, cabling, more, sites=sites, **keys)


def table(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def runs_of(plan):
    features = json.loads((plan.folder / "cables.geojson").read_bytes())["features"]
    return [each["properties"] | {"line": each["geometry"]["coordinates"]} for each in features]


@pytest.fixture(scope="module")
def town():
    return Town(half_m=170).grid((-150, -50, 50, 150))


@pytest.fixture(scope="module", params=["sightlines", "budget", "junctions", "risk"])
def system(request, town, tmp_path_factory):
    folder = tmp_path_factory.mktemp("system")
    ducts = town.geojson(folder / "ducts.geojson", shapely.LineString([(-150, 52), (150, 52)]))
    cabling = {"hubs": [town.lonlat(-150, -145), town.lonlat(150, 100)], "trench_cost_per_m": 0.031}
    cabling |= {"ducts": ducts, "duct_cost_per_m": 0.002, "radio_cost": 3.5, "radio_range_m": 120}
    thefts = town.geojson(
        folder / "thefts.geojson", *(shapely.Point(x, -x) for x in (-150, -50, 50))
    )
    keys = {
        "sightlines": {},
        "budget": {"budget": 30},
        "junctions": {"model": "junctions"},
        "risk": {"model": "risk", "incidents": thefts, "count": 3, "cell_m": 3},
    }[request.param]
    return plan_of(
        town, folder, cabling, {"recording": {"days": 10, "codec": "H.264", "fps": 12.5}}, **keys
    )


@pytest.mark.slow
def test_the_totals_agree_everywhere(system):
    summary, runs, bill = system.summary, runs_of(system), table(system.folder / "quantities.csv")
    cable = summary["cabling"]["cost"]
    assert 0 < summary["cabling"]["bound"] <= cable
    totals = [
        system.sites.cost.sum() + system.cameras.cost.sum() + sum(run["cost"] for run in runs),
        sum(float(row["cost"]) for row in table(system.folder / "schedule.csv")),
        sum(float(row["quantity"]) * float(row["unit_cost"]) for row in bill[:-1]),
        float(bill[-1]["cost"]),
        summary["phases"][-1]["cost"],
    ]
    assert totals == pytest.approx([summary["total_cost"]] * 5, abs=1e-4)
    assert summary["total_cost"] <= (summary["settings"]["plans"]["p"].get("budget") or np.inf)
    assert sum(run["length_m"] for run in runs) == pytest.approx(summary["cabling"]["length_m"])

    cameras, recording = summary["cameras"], summary["recording"]
    assert (recording["mbit_s"], recording["watts"]) == (4 * cameras, 12 * cameras)
    assert recording["storage_tb"] == pytest.approx(
        4e6 * cameras * 10 * 86_400 / 8 / 1e12, abs=1e-3
    )
    assert (
        sum(hub["mbit_s"] for hub in summary["cabling"]["hubs"])
        == system.sites.mbit_s.sum()
        == 4 * cameras
    )
    assert (system.sites.ports > system.sites.cameras).all()
    listed = {row["kind"]: row for row in bill}
    assert float(listed["storage"]["quantity"]) == recording["storage_tb"]
    assert float(listed["switch ports"]["quantity"]) == system.sites.ports.sum()
    assert "10 days" in listed["storage"]["note"]


@pytest.mark.slow
def test_each_phase_is_joined_to_a_hub_and_paid_for(system, town):
    runs, cameras = runs_of(system), system.cameras
    hubs = [(hub[0], hub[1]) for hub in system.summary["settings"]["cabling"]["hubs"]]
    for row in system.summary["phases"]:
        built, laid = (
            cameras[cameras.phase <= row["phase"]],
            [r for r in runs if r["phase"] <= row["phase"]],
        )
        poles = {point.coords[0] for point in built.geometry}
        network = networkx.Graph([("outside", hub) for hub in hubs])
        network.add_edges_from((tuple(run["line"][0]), tuple(run["line"][-1])) for run in laid)
        assert poles <= networkx.node_connected_component(network, "outside")
        assert all(set(map(tuple, run["line"])) <= poles for run in laid if run["kind"] == "radio")
        sites = system.sites[system.sites.site_id.isin(built.site_id)]
        paid = built.cost.sum() + sites.cost.sum() + sum(run["cost"] for run in laid)
        assert row["cost"] == pytest.approx(paid, abs=1e-4)
    blocks = shapely.union_all(
        [shapely.box(x, y, x + 80, y + 80) for x in (-140, -40, 60) for y in (-140, -40, 60)]
    )
    assert not any(
        town.frame.project(shapely.LineString(run["line"])).crosses(blocks) for run in runs
    )


@pytest.mark.slow
def test_cable_in_the_choice_beats_cable_afterwards(tmp_path):
    """A dead end can be watched from its mouth, which saves digging along it."""
    town = Town(half_m=170).road(*((x, -150) for x in range(-150, 151, 60)))
    for x in range(-150, 151, 60):
        town.road((x, -150), (x, -50))
    cabling = {"hubs": [town.lonlat(-150, -150)], "trench_cost_per_m": 0.1}
    summary = plan_of(town, tmp_path, cabling).summary
    bare = plan_of(town, tmp_path, None, {"plans.p.title": "no cable"})
    copy = tmp_path / "bare.geojson"
    copy.write_bytes((bare.folder / "cameras.geojson").read_bytes())
    after = plan_of(town, tmp_path, cabling, model="audit", installed=copy).summary
    assert (
        after["total_cost"]
        == summary["cabling"]["planned_apart"]["total_cost"]
        > summary["total_cost"]
    )
    assert summary["seen_m"] == after["seen_m"]
    assert summary["width_seen_fraction"] >= after["width_seen_fraction"] - 0.003
    assert (bare.summary["cabling"], bare.summary["recording"]) == (None, None)
    small = plan_of(town, tmp_path, cabling, budget=20).summary
    assert small["value"] > small["cabling"]["planned_apart"]["value"] > 0


COMB = [(-120, 0), (-75, 0), (-30, 0), (20, 0), (60, 0), (0, 35), (0, 70), (-60, -40)]


def comb():
    town = Town(half_m=150).road((-140, 0), (-60, 0), (0, 0), (80, 0))
    streets = [[(-140, 0), (80, 0)], [(0, 0), (0, 90)], [(-60, 0), (-60, -60)]]
    return town.road(*streets[1]).road(*streets[2]), shapely.MultiLineString(streets)


def comb_cable_m(places):
    """From a hub at the eastern end. The streets are a tree, so there is one way."""
    west = min([80, *(x for x, _ in places)])
    return 80 - west + max([0, *(y for _, y in places)]) - min([0, *(y for _, y in places)])


@pytest.mark.parametrize("budget", [4.5, 9, 13, 17, 22, 30])
def test_a_budget_equals_brute_force(tmp_path, budget):
    town, streets = comb()
    cabling = {"hubs": [town.lonlat(80, 0)], "trench_cost_per_m": 0.04}
    summary = on_own_sites(town, tmp_path, COMB, cabling, budget=budget).summary
    subsets = (some for count in range(1, 9) for some in itertools.combinations(COMB, count))
    best_m = max(
        streets.intersection(shapely.MultiPoint(some).buffer(REACH_M, 64)).length
        for some in subsets
        if 3 * len(some) + 0.04 * comb_cable_m(some) <= budget
    )
    assert summary["seen_m"] == pytest.approx(best_m, abs=3)
    assert (summary["status"], summary["total_cost"] <= budget) == ("optimal", True)


def test_a_full_cover_takes_the_pole_with_the_shorter_trench(tmp_path):
    town = Town(half_m=60).road((0, 0), (44, 0))
    places = [(0, 0), (25, 0), (21, 0), (23, 0)]
    hub = {"hubs": [town.lonlat(0, 0)]}
    # Any of the last three would do alone.
    plan = on_own_sites(town, tmp_path, places, hub | {"trench_cost_per_m": 1})
    assert (plan.summary["status"], plan.summary["total_cost"]) == (
        "optimal",
        pytest.approx(24, abs=0.05),
    )


@pytest.mark.parametrize(
    ("gap_m", "range_m", "is_linked"),
    [(3, 300, True), (0.7, 300, False), (-3, 300, False), (3, 150, False)],
)
def test_radio_needs_range_and_fresnel_clearance(tmp_path, gap_m, range_m, is_linked):
    """Over 200 m, 60% of the zone is 0.96 m wide at the middle."""
    town = (
        Town(half_m=150)
        .road((-110, 0), (-90, 0))
        .road((90, 0), (110, 0))
        .building(-2, gap_m, 2, 20, height="9")
    )
    cabling = {"hubs": [town.lonlat(-110, 0)], "radio_cost": 3, "radio_range_m": range_m}
    plan = on_own_sites(town, tmp_path, [(-100, 0), (100, 0)], cabling)
    figures, far = plan.summary["cabling"], plan.sites.site_id[plan.sites.geometry.x.idxmax()]
    assert (figures["radio_links"], figures["unjoined"]) == ((1, []) if is_linked else (0, [far]))
    assert figures["cost"] == pytest.approx(0.2 + 3 * is_linked, abs=1e-3)
    assert (far in str(plan.summary["warnings"])) != is_linked
    if not is_linked:  # it is never bought from a budget
        assert (
            on_own_sites(town, tmp_path, [(-100, 0), (100, 0)], cabling, budget=50).summary["sites"]
            == 1
        )


def test_a_duct_is_used_where_it_is_cheaper(tmp_path):
    town = Town(half_m=150).road((-100, 0), (100, 0))
    ducts = town.geojson(
        tmp_path / "d.geojson",
        *(shapely.LineString([(a, 2), (b, 2)]) for a, b in ((-100, 0), (0.4, 50))),
    )
    cabling = {
        "hubs": [town.lonlat(-100, 0)],
        "trench_cost_per_m": 1,
        "ducts": ducts,
        "duct_cost_per_m": 0.1,
    }
    figures = on_own_sites(town, tmp_path, [(90, 0)], cabling).summary["cabling"]
    assert (figures["duct_m"], figures["trench_m"]) == pytest.approx(
        (149.6, 2 + 0.4 + 2 + 40), abs=0.1
    )


@pytest.mark.slow
def test_a_revision_keeps_to_its_budget_with_the_cable(town, tmp_path):
    cabling = {"hubs": [town.lonlat(-150, -150)]}
    before = plan_of(town, tmp_path, cabling, budget=35, junction_weight=1)
    kept = town.geojson(
        tmp_path / "k.geojson", (shapely.Point(58, 100), {"type": "standard", "bearing": 0})
    )
    summary = plan_of(town, tmp_path, cabling, budget=35, junction_weight=1, keep=kept).summary
    assert 30 < summary["total_cost"] <= 35 and summary["kept_cameras"] == 1
    assert summary["changes"]["unchanged"] >= len(before.cameras) / 2
    with pytest.raises(InputError, match="The cable to the kept sites costs"):
        plan_of(town, tmp_path, cabling, budget=5, keep=kept)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [{"coverage": 0.5}, {"frontier": 3}, {"tile_m": 400}, {"tile_m": 400, "budget": 25}],
    ids=str,
)
def test_other_goals_pay_for_cable_too(town, tmp_path, keys):
    summary = plan_of(town, tmp_path, {"hubs": [town.lonlat(50, 50)]}, **keys).summary
    assert (
        summary["cost"]
        < summary["total_cost"]
        <= keys.get("budget", summary["cabling"]["planned_apart"]["total_cost"])
    )
    assert summary["seen_fraction"] >= keys.get("coverage", 0.1)
    assert all(
        point["cost"] > point["cameras"] + 2 * point["sites"] for point in summary["frontier"]
    )


def test_hubs_from_a_file_and_hubs_that_are_wrong(town, tmp_path):
    rows = [
        (shapely.Point(x, 50), {"name": name})
        for x, name in ((0, "cabinet"), (9000, "across town"))
    ]
    plan = plan_of(
        town, tmp_path, {"hubs": town.geojson(tmp_path / "hubs.geojson", *rows)}, model="junctions"
    )
    assert [hub["hub_id"] for hub in rows_of(plan.folder / "hubs.geojson")] == ["cabinet"]
    for cabling, words in (
        ({"hubs": [town.lonlat(0, 50), town.lonlat(0, 290)]}, "within 100 m of the hub at"),
        ({"hubs": [town.lonlat(0, 50)[::-1]]}, "longitude comes first"),
        ({"hubs": [[10, 95]]}, r"is not \[longitude, latitude\]"),
        ({"hubs": []}, "at least 1"),
        ({"hubs": "none.csv"}, "none.csv"),
        ({"hubs": [[10.0, 50.0]], "duct_cost_per_m": 1}, "go together"),
    ):
        with pytest.raises(InputError, match=words):
            plan_of(town, tmp_path, cabling, model="junctions")


def test_a_survey_is_cabled(tmp_path):
    survey = ocpgeo.plan(
        "intramuros", only="published", data=tmp_path, set={"cabling.hubs": [120.977, 14.5876]}
    )
    assert survey["published"].summary["cabling"]["unjoined"] == []

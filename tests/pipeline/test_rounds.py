"""Plan, edit, and plan again."""

import copy
import csv
import itertools
import json
import shutil

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")

TOWN = Town(half_m=170).grid((-150, -50, 50, 150))
TOWN.node(-100, 58.5, highway="street_lamp")
PRICES = {
    "area.currency": "EUR",
    "cameras.standard": {"cost": 400},
    "cameras.tele": {"hfov_deg": 30, "cost": 1900},
    "solver.effort": 0.1,
}
FULL = {"model": "sightlines", "site_cost": 900, "installer": False, "cameras": "standard"}


class Rounds:
    def __init__(self, folder):
        self.folder = folder

    def plan(self, name="full", more=(), **keys):
        settings = PRICES | {f"plans.{name}": FULL | keys} | dict(more)
        return ocpgeo.plan("town", only=name, set=settings, **TOWN.options(self.folder))[name]

    def audit(self, file):
        keys = PRICES | {"plans.audit.installed": file}
        return ocpgeo.plan("town", only="audit", set=keys, **TOWN.options(self.folder))["audit"]

    def features(self, name="full"):
        path = self.folder / f"data/processed/town/{name}/cameras.geojson"
        return json.loads(path.read_bytes())["features"]

    def save(self, features, name="edited"):
        path = self.folder / f"{name}.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return path


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return Rounds(tmp_path_factory.mktemp("first")).plan()


@pytest.fixture
def rounds(first, tmp_path):
    shutil.copytree(first.folder.parents[2], tmp_path / "data")
    return Rounds(tmp_path)


def on_site(features, site_id):
    return [each for each in features if each["properties"]["site_id"] == site_id]


def shifted(features, east_m=0.0, north_m=0.0):
    for each in features:
        x, y = TOWN.frame.to_metres(np.array([each["geometry"]["coordinates"]]))[0]
        each["geometry"]["coordinates"] = TOWN.lonlat(x + east_m, y + north_m)
    return features


def shared_pole(plan):
    sites = plan.sites
    return sites[(sites.cameras >= 2) & (sites["mount"] != "pole")].site_id.iloc[0]


def added(x, y, **fields):
    point = {"type": "Point", "coordinates": TOWN.lonlat(x, y)}
    return {"type": "Feature", "geometry": point, "properties": fields}


def places(plan):
    return {row.site_id: row.geometry.coords[0] for row in plan.sites.itertuples()}


def totals(plan):
    """The cost by the summary, the layers, the schedule, the bill and the last phase."""
    with (plan.folder / "schedule.csv").open(encoding="utf-8-sig") as file:
        scheduled = sum(float(row["cost"]) for row in csv.DictReader(file))
    billed = (plan.folder / "quantities.csv").read_text().strip().rsplit(",", 1)[1]
    layers = plan.sites.cost.sum() + plan.cameras.cost.sum()
    return {
        plan.summary["total_cost"],
        layers,
        scheduled,
        float(billed),
        plan.summary["phases"][-1]["cost"],
    }


@pytest.mark.slow
@pytest.mark.parametrize("file", ["cameras.geojson", "schedule.csv", "schedule.xlsx"])
def test_an_audit_costs_a_plan_as_the_planner_did(first, rounds, file):
    audit = rounds.audit(first.folder / file)
    assert totals(audit) == {first.summary["total_cost"]} != {0}
    assert audit.summary["seen_m"] == first.summary["seen_m"]
    assert places(audit) == places(first)
    assert audit.summary["changes"]["unchanged"] == len(first.cameras)
    assert not [told for told in audit.summary["warnings"] if file in told or "kept site" in told]


@pytest.mark.slow
def test_a_copy_without_site_costs_takes_them_from_its_plan(first, rounds):
    features = rounds.features()
    for each in features:
        del each["properties"]["mount"], each["properties"]["site_cost"]
    assert totals(rounds.audit(rounds.save(features))) == {first.summary["total_cost"]}


@pytest.mark.slow
def test_a_register_and_a_built_plan_stay_free(first, rounds, tmp_path):
    (tmp_path / "register.csv").write_text(
        "lon,lat,bearing,cost,existing\n{},{},90,tbc,pole\n".format(*TOWN.lonlat(0, 55))
    )
    audit = rounds.audit(tmp_path / "register.csv").summary
    assert (audit["total_cost"], audit["existing_cameras"]) == (0, 1)
    later = rounds.plan("later", installed=first.folder / "cameras.geojson").summary
    assert (later["total_cost"], later["existing_cameras"]) == (0, len(first.cameras))


@pytest.mark.slow
def test_kept_cameras_are_paid_from_the_budget(first, rounds):
    kept = [each for site in first.sites.site_id[:3] for each in on_site(rounds.features(), site)]
    cost = first.sites.cost[:3].sum() + sum(each["properties"]["cost"] for each in kept)
    plan = rounds.plan("some", keep=rounds.save(kept), budget=cost + 3000)
    (total,) = totals(plan)
    assert cost + 3000 - 1300 < total <= cost + 3000
    own = plan.cameras[plan.cameras.kept]
    assert set(own.camera_id) == {each["properties"]["camera_id"] for each in kept}
    assert not own.existing.any() and own.phase.min() >= 1
    assert plan.summary["cameras"] == len(plan.cameras) > len(kept)
    assert totals(rounds.plan("some", keep=rounds.save(kept), budget=cost)) == {cost}
    with pytest.raises(InputError, match=f"cost {cost:,.0f}, which is more than the budget"):
        rounds.plan("some", keep=rounds.save(kept), budget=cost - 1)


@pytest.mark.slow
def test_kept_cameras_that_are_built_are_free_and_not_doubled(rounds, tmp_path):
    (tmp_path / "today.csv").write_text(
        "id,lon,lat,bearing\nold,{},{},90\n".format(*TOWN.lonlat(0, 55))
    )
    before = rounds.plan("both", installed=tmp_path / "today.csv")
    after = rounds.plan(
        "both", installed=tmp_path / "today.csv", keep=rounds.save(rounds.features("both"))
    )
    assert after.summary["existing_cameras"] == 1
    assert totals(after) == totals(before)


def test_a_budget_with_a_kept_camera_equals_brute_force(tmp_path):
    town = Town(half_m=110).road((-100, 0), (100, 0))
    sites = town.geojson(tmp_path / "s.geojson", *(shapely.Point(x, 0) for x in (-70, -20, 30, 80)))
    town.geojson(kept := tmp_path / "k.geojson", (shapely.Point(-45, 0), {"type": "standard"}))
    keys = {
        "scene.idealised": True,
        "cameras.standard": {"hfov_deg": 360, "vfov_deg": 180, "width_px": 4000},
    }
    keys["plans.p"] = {"model": "sightlines", "sites": sites, "keep": kept, "budget": 6}
    summary = ocpgeo.plan("line", only="p", set=keys, **town.options(tmp_path))["p"].summary
    reach_m = np.sqrt(
        (4000 / 25 / 2 / np.pi) ** 2 - (5 - summary["settings"]["scene"]["target_height_m"]) ** 2
    )
    street, best = shapely.LineString([(-100, 0), (100, 0)]), 0
    for other in (-70, -20, 30, 80):
        in_range = shapely.MultiPoint([(-45, 0), (other, 0)]).buffer(reach_m)
        best = max(best, street.intersection(in_range).length)
    assert (summary["total_cost"], summary["status"]) == (6, "optimal")
    assert summary["seen_m"] == pytest.approx(best, abs=1)


@pytest.mark.parametrize("whole", [True, False], ids=["all kept", "one pole kept"])
@pytest.mark.parametrize("name", ["full", "second"])
def test_after_moving_a_pole_the_rest_stays(first, rounds, whole, name):
    features, pole = rounds.features(), shared_pole(first)
    moved = shifted(on_site(features, pole), 3, 3)
    plan = rounds.plan(name, keep=rounds.save(features if whole else moved))
    changes, then, now = plan.summary["changes"], places(first), places(plan)
    assert (changes["since"], changes["moved"], changes["sites_moved"]) == ("full", len(moved), 1)
    assert changes["unchanged"] >= len(features) - len(moved) - (0 if whole else 4)
    assert now[pole] == pytest.approx(moved[0]["geometry"]["coordinates"], abs=1e-7)
    assert then[pole] not in now.values()
    assert all(now[name] == place for name, place in then.items() if place in now.values())
    assert plan.summary["sure_fraction"] >= first.summary["sure_fraction"] - 0.003
    assert plan.summary["bound"] <= totals(plan).pop()

    def poses(one):
        return {
            c.camera_id: (c.geometry.coords[0], c.bearing_deg, c.tilt_deg)
            for c in one.cameras.itertuples()
        }

    old, new = poses(first), poses(plan)
    listed = {row["camera_id"] for row in rows_of(plan.folder / "changes.geojson")}
    assert listed == {name for name in {*old, *new} if old.get(name) != new.get(name)}


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"budget": 20_000}, {"coverage": 0.7}, {"tile_m": 400}], ids=str)
def test_other_goals_stay_too(rounds, goal):
    before = rounds.plan("part", **goal)
    moved = shifted(on_site(rounds.features("part"), shared_pole(before)), 1.5, 1.5)
    plan = rounds.plan("part", keep=rounds.save(moved), **goal)
    assert plan.summary["changes"]["started_from_it"]
    assert plan.summary["changes"]["unchanged"] >= len(before.cameras) - len(moved) - 4
    assert totals(plan).pop() <= goal.get("budget", np.inf)
    assert plan.summary["seen_fraction"] >= goal.get(
        "coverage", before.summary["seen_fraction"] - 0.03
    )


@pytest.mark.slow
def test_a_plan_with_other_prices_starts_afresh_unless_told(first, rounds):
    kept = rounds.save(on_site(rounds.features(), shared_pole(first)))
    assert not rounds.plan("a", keep=kept, site_cost=100).summary["changes"]["started_from_it"]
    assert not rounds.plan("b", keep=kept, start_from=False).summary["changes"]["started_from_it"]
    told = rounds.plan("c", site_cost=100, start_from="full").summary["changes"]
    assert told["unchanged"] == len(first.cameras)
    with pytest.raises(InputError, match="no results of a plan 'none'"):
        rounds.plan("d", start_from="none")


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["no_mount", "privacy"])
def test_earlier_cameras_give_way_to_a_new_zone(first, rounds, rule):
    pole = TOWN.frame.project(first.sites.set_index("site_id").geometry[shared_pole(first)])
    zone = {"file": TOWN.geojson(rounds.folder / "z.geojson", pole.buffer(8)), rule: True}
    plan = rounds.plan(more={"zones.z": zone}, start_from="full")
    changes = plan.summary["changes"]
    assert changes["removed"] + changes["adjusted"] > 0
    assert changes["unchanged"] > len(first.cameras) / 2
    assert plan.summary["zones"]["z"].get("in_view_of", []) == []
    assert rule == "privacy" or shared_pole(first) not in places(plan)


@pytest.mark.parametrize(("east_m", "built"), list(itertools.product([-4, 4], [False, True])))
def test_a_camera_taken_off_its_pole_leaves_it_the_id(first, rounds, east_m, built):
    features, pole = rounds.features(), shared_pole(first)
    shifted(on_site(features, pole)[:1], east_m)
    for each in features:
        each["properties"]["existing"] = built
    now = places(rounds.audit(rounds.save(features)))
    assert places(first).items() < now.items()


@pytest.mark.slow
def test_unnamed_mounts_keep_their_ids_when_a_row_goes(rounds):
    points = [shapely.Point(x, 55) for x in (-140, -60, 20, 100)]
    found = [
        places(rounds.plan("own", sites=TOWN.geojson(rounds.folder / "own.geojson", *some)))
        for some in (points, points[1:])
    ]
    assert found[1] and found[1].items() < found[0].items()


def test_cameras_added_by_hand(first, rounds):
    features, pole = rounds.features(), shared_pole(first)
    (beside,) = shifted(copy.deepcopy(on_site(features, pole)[:1]), 0.4)
    beside["properties"] = {"type": "tele", "bearing_deg": 10}
    (pasted,) = shifted(copy.deepcopy(on_site(features, pole)[:1]), 0, 3)
    alone = added(20, -55.5, type="standard", bearing_deg=90)
    audit = rounds.audit(rounds.save([beside, pasted, alone, *features]))
    assert totals(audit) == {
        first.summary["total_cost"] + 1900 + pasted["properties"]["cost"] + 400 + 2 * 900
    }
    assert places(first).items() < places(audit).items()
    changes = audit.summary["changes"]
    assert (changes["added"], changes["sites_added"], changes["moved"]) == (3, 2, 0)


def test_a_changed_type_brings_its_price_and_lens(first, rounds):
    features = rounds.features()
    edited = next(
        each["properties"] for each in features if each["properties"]["type"] == "standard"
    )
    edited["type"] = "tele"
    audit = rounds.audit(rounds.save(features))
    camera = audit.cameras.set_index("camera_id").loc[edited["camera_id"]]
    assert (camera.hfov_deg, camera.cost, audit.summary["changes"]["adjusted"]) == (30, 1900, 1)


def test_a_mount_changed_on_one_camera_brings_its_price(first, rounds):
    features, pole = rounds.features(), shared_pole(first)
    on_site(features, pole)[-1]["properties"]["mount"] = "Wall bracket"
    site = rounds.plan(keep=rounds.save(features)).sites.set_index("site_id").loc[pole]
    assert (site["mount"], site.cost) == ("wall", 450)


def test_a_site_made_cheaper_in_the_schedule_is_cheaper(first, rounds):
    with (first.folder / "schedule.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    next(row for row in rows if row["site_id"] == shared_pole(first))["site_cost"] = 100
    with (path := rounds.folder / "cheaper.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    assert totals(rounds.audit(path)) == {first.summary["total_cost"] - 800}


def test_a_lamp_post_is_cheap_until_the_camera_leaves_it(rounds):
    file = rounds.save([added(-100.3, 58.7, type="standard", bearing_deg=90)])
    assert totals(rounds.plan("lamp", keep=file, budget=850)) == {400 + 450}
    away = rounds.plan("lamp", keep=rounds.save(shifted(rounds.features("lamp"), 6)), budget=1300)
    assert totals(away) == {400 + 900}
    assert "moved off its lamp post" in str(away.summary["warnings"])


def test_bad_edits_are_named(rounds):
    with pytest.raises(InputError, match="No direction .*edited.geojson, feature 1"):
        rounds.plan(keep=rounds.save([added(0, 55, type="standard")]))
    plan = rounds.plan(
        keep=rounds.save([added(0, 50, type="standard", bearing=0, status="planned")])
    )
    assert "1 kept site in the carriageway" in str(plan.summary["warnings"])


def test_a_layer_edited_in_place_is_compared_with_what_it_was(first, rounds):
    features = rounds.features()
    moved = shifted(on_site(features, shared_pole(first)), 2)
    path = rounds.save(features, "data/processed/town/full/cameras")
    assert rounds.plan(keep=path).summary["changes"]["moved"] == len(moved)
    assert path.with_name("cameras.edited.geojson").exists()


@pytest.mark.slow
def test_a_risk_plan_counts_and_costs_what_it_keeps(rounds):
    spots = np.random.default_rng(0).uniform(-150, 150, (200, 2)).tolist()
    thefts = TOWN.geojson(rounds.folder / "thefts.geojson", *map(shapely.Point, spots))
    keys = {"model": "risk", "cameras": None, "incidents": thefts, "count": 8, "cell_m": 3}
    before = rounds.plan("risk", **keys)
    moved = rounds.save(shifted(rounds.features("risk")[:1], 2, 2))
    plan = rounds.plan("risk", keep=moved, **keys)
    assert (len(plan.cameras), plan.cameras.kept.sum()) == (8, 1)
    assert totals(plan) == totals(before)
    assert plan.summary["changes"]["unchanged"] >= 6
    every = rounds.save(rounds.features("risk"), "all")
    whole = rounds.plan("risk", keep=every, **keys).summary
    assert (whole["cameras"], whole["in_view"]) == (8, pytest.approx(plan.summary["in_view"]))
    with pytest.raises(InputError, match="8 cameras are kept, which is more than the count of 7"):
        rounds.plan("risk", keep=every, **keys | {"count": 7})


@pytest.mark.slow
def test_no_two_sites_share_a_label(tmp_path):
    town = Town(half_m=310).road((-300, 0), (300, 0), highway="service")
    for plan in ocpgeo.plan("lane", set={"solver.effort": 0.05}, **town.options(tmp_path)).values():
        assert plan.sites.label.is_unique
    assert plan.sites.label.str.startswith("Service road").sum() > 1


@pytest.mark.slow
def test_a_file_has_one_price_whatever_ran_before(rounds):
    rounds.plan(
        "lamp", keep=rounds.save([added(-100, 58.5, type="standard", bearing=90)]), budget=850
    )
    moved = rounds.save(shifted(rounds.features("lamp"), 6))
    for phases in (1, 2):
        assert totals(rounds.plan("lamp", keep=moved, budget=1300, phases=phases)) == {1300}
    assert totals(rounds.audit(moved)) == {400 + 2}  # the file has no price for a new pole
    back = rounds.save(shifted(rounds.features("lamp"), -6))
    assert totals(rounds.plan("lamp", keep=back, budget=850)) == {850}


def test_a_listed_mounts_price_stays_with_it(rounds):
    sites = TOWN.geojson(
        rounds.folder / "own.geojson", (shapely.Point(0, 58.5), {"id": "LP0", "cost": 10})
    )
    rounds.plan("own", sites=sites, budget=410)
    plan = rounds.plan(
        "own", sites=sites, budget=1300, keep=rounds.save(shifted(rounds.features("own"), 6))
    )
    assert totals(plan) == {1300} and "LP0" not in places(plan)


def test_a_pole_is_not_free_once_its_first_row_is_gone(first, rounds):
    header, *rows = (first.folder / "schedule.csv").read_text("utf-8-sig").splitlines()
    rows.remove(next(row for row in rows if row.startswith(shared_pole(first))))
    (file := rounds.folder / "fewer.csv").write_text("\n".join([header, *rows]), "utf-8")
    assert rounds.plan(keep=file).sites.set_index("site_id").cost[shared_pole(first)] == 900


@pytest.mark.slow
def test_the_earlier_plan_is_one_that_asked_the_same(first, rounds):
    rounds.plan("other", keep=rounds.save(rounds.features()), budget=1e6)
    few = rounds.save(on_site(rounds.features(), shared_pole(first)))
    changes = rounds.plan("mine", keep=few).summary["changes"]
    assert (changes["since"], changes["unchanged"]) == ("full", len(first.cameras))


@pytest.mark.slow
def test_building_a_first_camera_leaves_the_plan_as_it_is(first, rounds):
    built, other, *_ = on_site(rounds.features(), shared_pole(first))
    built["properties"]["existing"] = True
    plan = rounds.plan(keep=rounds.save([built]))
    assert (plan.summary["changes"]["built"], places(plan)) == (1, places(first))
    assert totals(plan) == {first.summary["total_cost"] - 900 - built["properties"]["cost"]}
    forgotten = rounds.plan(keep=rounds.save([other]))
    assert "1 built camera that this one is not given" in str(forgotten.summary["warnings"])


def test_a_camera_that_is_installed_and_kept_is_not_bought(first, rounds):
    file = rounds.save(rounds.features())
    summary = rounds.plan(keep=file, installed=file).summary
    assert (summary["total_cost"], summary["existing_cameras"]) == (0, len(first.cameras))


@pytest.mark.slow
def test_edits_in_another_plans_results_are_warned_of(first, rounds):
    path = rounds.save(shifted(rounds.features(), 0.5), "data/processed/town/full/cameras")
    assert "Later runs would lose" in str(rounds.plan("next", keep=path).summary["warnings"])
    rounds.plan()
    assert "cameras.edited.geojson instead" in str(
        rounds.plan("next", keep=path).summary["warnings"]
    )

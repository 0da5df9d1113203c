from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ocpgeo
from ocpgeo import InputError
from ocpgeo.core.model.mapdata import InstalledCamera
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.recipe import JunctionPlan
from ocpgeo.core.runtime.workers import in_turn
from ocpgeo.planners.brief import Brief, PlanInputs
from ocpgeo.planners.dispatch import make_plan
from ocpgeo.planners.given.installed import place_installed
from ocpgeo.planners.junctions.model import plan_junctions
from ocpgeo.sight.audit.views import view_polygons
from tests.support.layouts import street_layouts
from tests.support.towns import Town, terrain_of


def solve(district, installed=(), **keys):
    plan = JunctionPlan(**keys)
    given = place_installed(list(installed), district, plan, {})
    return plan_junctions(Brief(district, plan, PlanInputs(), given, in_turn)).layout


def chosen(layout):
    return {site.junction_id for site in layout.sites if site.chosen}


def camera(x, y, bearing_deg=None):
    return InstalledCamera(
        f"{x},{y}", "test", (x, y), bearing_deg=bearing_deg, all_round=bearing_deg is None
    )


@pytest.mark.slow
@settings(max_examples=60)
@given(
    street_layouts(5),
    st.sampled_from(["prefer", "require"]),
    st.lists(st.sampled_from([0.5, 1, 3]), max_size=3),
)
def test_cost_sites_and_alternatives_equal_brute_force(town, gates, own_costs):
    district = town.district(effort=1)
    junctions, streets = district.network.junctions, district.network.streets
    assume(len(junctions.ids) <= 14)
    costs = dict(zip(junctions.ids, own_costs, strict=False))
    layout = solve(district, gates=gates, costs=costs, alternatives=12)

    cost = np.array(
        [
            costs.get(name, 1 if gate else 2)
            for name, gate in zip(junctions.ids, junctions.gate, strict=True)
        ]
    )
    subsets = (np.arange(2 ** len(cost))[:, None] >> np.arange(len(cost))) & 1
    valid = subsets[:, streets.ends].any(axis=2).all(axis=1)
    valid &= subsets[:, junctions.gate].all(axis=1) | (gates == "prefer")
    least = (subsets[valid] @ cost).min()
    optima = {
        frozenset(np.array(junctions.ids)[row == 1])
        for row in subsets[valid]
        if row @ cost == least
    }
    assert (layout.status, layout.cost, layout.bound) == ("optimal", least, least)
    assert len(layout.sites) == min(map(len, optima))
    listed = set(map(frozenset, layout.figures["alternatives"]))
    assert listed <= optima
    assert len(listed) == min(len(optima), 12)

    assert sorted(camera.street_id for camera in layout.cameras) == sorted(streets.ids)
    at = {site.id: junctions.index[site.junction_id] for site in layout.sites}
    for one in layout.cameras:
        ends = streets.ends[streets.index[one.street_id]]
        assert at[one.site_id] in ends
        gate_sites = [end for end in ends if junctions.gate[end] and end in at.values()]
        assert not gate_sites or at[one.site_id] in gate_sites


def test_the_bearing_follows_the_street_as_it_leaves():
    town = Town().road((0, 0), (0, 25), (120, 25)).road((0, 0), (-50, 0)).road((0, 0), (30, -30))
    assert sorted(camera.bearing_deg for camera in solve(town.district()).cameras) == [0, 135, 270]


def test_bearings_are_from_true_north_far_from_the_centre():
    town = Town(lat=70, half_m=30_000).road((25_000, 0), (25_000, 100))
    # Grid north is 0.62 degrees east of true north there.
    assert solve(town.district()).cameras[0].bearing_deg in (1, 181)


def test_a_camera_looks_up_a_hill():
    town = Town().road((0, 0), (80, 0))
    layout = solve(town.district(terrain_of(lambda x, y: x * 0.2)), require=town.id_at(0, 0))
    assert layout.cameras[0].tilt_deg == 17 - 11


def test_required_and_forbidden_junctions_by_id_or_position():
    town = Town().road((-90, 0), (0, 0), (90, 0)).road((0, 0), (0, 90))
    district = town.district()
    assert chosen(solve(district)) == {"2"}
    assert chosen(solve(district, forbid=[town.lonlat(3, 4)])) == {"1", "3", "4"}
    assert chosen(solve(district, require=[1])) == {"1", "2"}
    with pytest.raises(InputError, match="1 street cannot be watched.*: 2-3"):
        solve(district, forbid=["2", "3"])
    with pytest.raises(InputError, match="required .* and also forbidden"):
        solve(district, forbid="2", require="2")
    with pytest.raises(InputError, match="no junction '99'"):
        solve(district, require="99")


def test_a_no_mount_zone_forbids_its_junctions():
    town = Town().road((-90, 0), (0, 0), (90, 0)).road((0, 0), (0, 90))
    zone = Zone("listed", shapely.box(-5, -5, 5, 5), np.array([], dtype=object), no_mount=True)
    assert chosen(solve(town.district(zones=[zone]))) == {"1", "3", "4"}


def test_a_free_choice_goes_to_the_end_that_sees_more_unless_overruled():
    town = Town().road((0, 0), (0, 15), (80, 15)).building(3, -20, 60, 12)
    layout = solve(town.district(), require=["1", "3"])
    assert layout.street_fields == {
        "camera_id": [layout.cameras[0].id],
        "watched_from": ["3"],
        "free_choice": [True],
        "decided_by": ["sees more"],
    }
    overruled = solve(town.district(), require="3", watch_from={"1-3": "1"}).street_fields
    assert (overruled["watched_from"], overruled["decided_by"]) == (["1"], ["user"])


def test_installed_cameras_are_kept_or_compared():
    town = Town().road((-90, 0), (0, 0), (90, 0)).road((0, 0), (0, 90)).road((0, 0), (0, -90))
    today = [camera(2, 1, 85), camera(88, 0, 270), camera(1, 50), camera(-45, 3, 0)]
    kept = solve(town.district(), today)
    assert sorted(c.street_id for c in kept.cameras if not c.existing) == ["1-2", "2-5"]
    assert kept.cost == 1  # the junction has a mount already

    compared = solve(town.district(), today, installed_use="compare")
    assert (compared.cost, len(compared.cameras), len(compared.compared)) == (2, 4, 4)
    assert compared.figures["installed"] == {
        "matching": {"2-3": ["2,1"]},
        "mirrored": {"2-3": ["2,1", "88,0"]},
        "blind": ["1-2", "2-5"],
    }


def test_an_all_round_camera_at_a_junction_leaves_nothing_to_buy():
    town = Town().road((-90, 0), (0, 0), (90, 0)).road((0, 0), (0, 90))
    layout = solve(town.district(), [camera(0, 0)], alternatives=3)
    assert (layout.status, layout.cost, chosen(layout)) == ("optimal", 0, set())


def private(shape):
    return Zone("garden", shape, np.array([], dtype=object), privacy=True)


def test_a_camera_is_turned_away_from_a_privacy_zone(warnings_given):
    town, garden = Town().road((0, 0), (80, 0)), shapely.box(30, 8, 60, 30)
    plan = JunctionPlan(require="1")
    aimed, before = make_plan(town.district(), plan, PlanInputs())
    assert aimed.cameras[0].bearing_deg == 90
    assert before.views[0].intersects(garden)

    layout, audit = make_plan(town.district(zones=[private(garden)]), plan, PlanInputs())
    assert (chosen(layout), layout.figures["unwatched"]) == ({"1"}, [])
    assert 110 < layout.cameras[0].bearing_deg < 125  # the street is at the picture's left edge
    assert not audit.views[0].intersects(garden)
    assert audit.street_seen_m[0] >= before.street_seen_m[0]
    assert [w.split(",")[0] for w in warnings_given if "privacy" in w] == [
        "Turned or tilted 1 camera away from a privacy zone"
    ]


def test_a_privacy_zone_behind_a_building_changes_nothing():
    town = Town().road((0, 0), (80, 0)).building(-10, 4, 90, 7)
    district = town.district(zones=[private(shapely.box(30, 12, 60, 30))])
    assert solve(district, require="1") == solve(town.district(), require="1")


def test_an_end_that_must_intrude_leaves_its_street_to_the_other_end(warnings_given):
    town = Town().road((-200, 0), (0, 0), (200, 0)).road((0, 0), (0, 200))
    district = town.district(zones=[private(shapely.box(-95, -95, 95, 95))])  # past the range
    assert chosen(solve(town.district())) == {"2"}
    layout = solve(district, alternatives=5)
    assert (layout.status, layout.cost, layout.figures["alternatives"]) == (
        "optimal",
        6,
        [["1", "3", "4"]],
    )

    fields = solve(district, watch_from={"2-3": "2"}).street_fields
    assert fields["watched_from"] == ["1", "3", "4"]
    assert fields["decided_by"] == ["privacy"] * 3
    assert fields["free_choice"] == [False] * 3
    assert "watch_from is not followed for 2-3" in warnings_given[-1]

    assert solve(district, forbid="3").figures["unwatched"] == ["2-3"]
    with pytest.raises(InputError, match="forbidden at both ends: 2-3"):
        solve(district, forbid=["2", "3"])


@pytest.mark.parametrize(("north_m", "unwatched"), [(20, ["1-2"]), (250, ["1-2", "3-4"])])
def test_a_street_that_neither_end_may_watch_is_reported(tmp_path, north_m, unwatched):
    town = Town().road((0, 0), (60, 0)).road((0, 200), (60, 200))
    garden = town.geojson(tmp_path / "garden.geojson", shapely.box(-20, -20, 80, north_m))
    keys = {"zones.garden.file": garden, "zones.garden.privacy": True}
    plan = ocpgeo.plan("town", only="junctions", set=keys, **town.options(tmp_path))["junctions"]
    assert (plan.summary["unwatched"], plan.summary["cameras"]) == (unwatched, 2 - len(unwatched))
    streets = plan.streets[plan.streets.camera_id.isna()]
    assert (streets.street_id.tolist(), set(streets.decided_by)) == (unwatched, {"privacy"})
    assert set(plan.blind.reason[plan.blind.street_id == "1-2"]) == {"in or beside a privacy zone"}
    assert f"privacy zone: {', '.join(unwatched)}." in " ".join(plan.summary["warnings"])
    report = (plan.folder.parent / "report.html").read_text("utf-8")
    assert f"every street but {len(unwatched)} that privacy zones rule out" in report


@settings(max_examples=20)
@given(street_layouts(4), st.integers(-70, 50), st.integers(-70, 50), st.sampled_from([25, 125]))
def test_no_planned_camera_looks_into_a_privacy_zone(town, west, south, px_per_m):
    garden = shapely.box(west, south, west + 25, south + 25)
    district = town.district(terrain_of(lambda x, y: x / 10), zones=[private(garden)])
    layout = solve(district, quality=px_per_m)
    # However sharp a picture the plan asks for, a camera intrudes as far as it detects a person.
    far = [replace(one, range_m=one.range_m * px_per_m / 25) for one in layout.cameras]
    assert not shapely.intersects(
        view_polygons(district.viewer, district.viewer.eyes(far), ()), garden
    ).any()
    watched = [one.street_id for one in layout.cameras]
    assert sorted(watched + layout.figures["unwatched"]) == sorted(district.network.streets.ids)

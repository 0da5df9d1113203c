from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely

from ocpgeo import InputError
from ocpgeo.core.arrays import shapes
from ocpgeo.core.errors import InternalError
from ocpgeo.core.geometry.grid import Incidents
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.audit import Reason
from ocpgeo.core.model.mapdata import InstalledCamera, OwnSite
from ocpgeo.core.model.poses import NO_POSES, Poses
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.recipe import SightlinePlan, SolverSettings
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.workers import in_turn
from ocpgeo.cover import tangents
from ocpgeo.planners.allowance import Allowance
from ocpgeo.planners.brief import Brief, PlanInputs
from ocpgeo.planners.density import density_grid, normalised, spread
from ocpgeo.planners.dispatch import make_plan
from ocpgeo.planners.given.installed import GivenCameras
from ocpgeo.planners.search import budget as budgets
from ocpgeo.planners.search import fresh as fresh
from ocpgeo.planners.search import full_cover, tile_work, turning
from ocpgeo.planners.search.placement import PlacementProblem
from ocpgeo.planners.sightlines.points import StreetPoints
from ocpgeo.sight.audit.measures import Sightings
from ocpgeo.sight.targets.points import Targets, thinned
from tests.support.towns import Town, terrain_of

pytestmark = pytest.mark.usefixtures("one_core")


def solve(district, installed=(), own=(), density=None, **keys):
    plan = SightlinePlan(**keys, **({"sites": "own.csv"} if own else {}))
    return make_plan(district, plan, PlanInputs(list(installed), list(own), density))


def placement_of(district, cameras_per_site=None):
    return PlacementProblem(
        spacings_m=(2, 1),
        hardware=Brief(
            district, SightlinePlan(), PlanInputs(), GivenCameras([], [], []), in_turn
        ).hardware,
        sample=StreetPoints.of(district.audit_targets),
        rows=StreetPoints.of(district.audit_targets),
        cameras_per_site=cameras_per_site,
        allowance=Allowance.starting_now(district.solver),
    )


def zone(shape, watch=False, **rules):
    return Zone("zone", shape, shapes([shape] if watch else []), **rules)


def straight(length_m=160):
    return Town().road((0, 0), (length_m, 0))


def poses(layout):
    return [(camera.xy, camera.bearing_deg, camera.tilt_deg) for camera in layout.cameras]


def unseen_m(audit, reason=None):
    return audit.blind.length_m[(audit.blind.label == reason) | (reason is None)].sum()


@pytest.fixture(scope="module")
def blocks():
    return (
        Town()
        .grid()
        .road((100, 0), (150, 40), (170, 120))
        .district(terrain_of(lambda x, y: 3 * np.sin(x / 40)))
    )


@pytest.fixture(scope="module")
def full(blocks):
    return solve(blocks)


def test_a_full_plan_sees_every_metre_and_needs_every_camera(full):
    layout, audit = full
    assert unseen_m(audit) == 0
    assert audit.camera_only_m.min() > 0
    assert 0.8 * layout.cost < layout.bound
    assert layout.cost == len(layout.cameras) + 2 * len(layout.sites)


def test_a_short_street_needs_one_pole():
    # From an end, the street runs from 87 degrees down to 2: three fields of 36 degrees.
    layout, audit = solve(straight(80).district(effort=1))
    assert (layout.status, layout.cost, len(layout.sites)) == ("optimal", 5, 1)
    assert unseen_m(audit) == 0


def test_phases_build_the_most_useful_part_first(full):
    layout, audit = full
    order = np.argsort([camera.order for camera in layout.cameras])
    assert [layout.cameras[i].order for i in order] == list(range(1, len(order) + 1))
    phases = np.array([camera.phase for camera in layout.cameras])
    assert sorted(set(phases)) == [1, 2, 3, 4]
    assert audit.camera_adds_m[phases <= 2].sum() > 0.55 * audit.street_seen_m.sum()
    assert audit.camera_adds_m.sum() == pytest.approx(audit.street_seen_m.sum())


@pytest.mark.slow
@pytest.mark.parametrize("budget", [0, 2.5, 12, 1000])
def test_a_budget_is_kept(blocks, budget):
    layout, audit = solve(blocks, budget=budget)
    assert layout.cost <= budget
    assert layout.value == pytest.approx(audit.street_seen_m.sum())
    assert (layout.value > 0) == (budget >= 3)
    assert (unseen_m(audit) == 0) == (budget == 1000)


@pytest.mark.slow
@pytest.mark.parametrize("coverage", [0.3, 0.9, 0.999])
def test_a_share_is_met_by_the_audit(blocks, full, coverage):
    layout, audit = solve(blocks, coverage=coverage)
    assert audit.street_seen_m.sum() >= coverage * blocks.network.streets.length_m.sum()
    assert coverage > 0.9 or layout.cost < full[0].cost


@pytest.mark.slow
def test_the_frontier_rises(blocks):
    layout, audit = solve(blocks, frontier=4)
    assert len(layout.frontier) >= 3
    assert poses(layout.frontier[-1]) == poses(layout)
    assert all(a.cost < b.cost for a, b in pairwise(layout.frontier))
    assert all(a.blind.length_m.sum() > b.blind.length_m.sum() for a, b in pairwise(audit.frontier))


def test_the_plan_chooses_among_types():
    catalogue = {
        "short": {"width_px": 640, "height_px": 360},
        "long": {"hfov_deg": 20, "cost": 1.5},
    }
    layout, _ = solve(straight(250).district(cameras=catalogue))
    assert "long" in {camera.type for camera in layout.cameras}
    assert {
        camera.type
        for camera in solve(straight(60).district(cameras=catalogue), cameras="short")[0].cameras
    } == {"short"}


def test_what_no_camera_can_see_is_listed_and_the_rest_is_planned():
    town = straight(290).building(20, -5, 30, 5)
    layout, audit = solve(
        town.district(),
        own=[OwnSite("A", (0, 3)), OwnSite("B", (100, 3), cost=7), OwnSite("C", (25, 0))],
    )
    assert {site.id: site.cost for site in layout.sites} == {"A": 2, "B": 7}
    assert unseen_m(audit, Reason.INDOORS) == pytest.approx(10, abs=1)
    assert unseen_m(audit, Reason.NO_SITE) == pytest.approx(290 - 188.5, abs=1)
    assert audit.unreachable_m == pytest.approx(unseen_m(audit))


def test_wall_and_pole_mounts():
    town = straight(60).building(10, 5, 50, 15)
    town.node(30, -4, highway="street_lamp")
    town.node(10, -4, highway="street_lamp", support="suspended")
    on_walls, audit = solve(town.district(), mounts="wall")
    assert all(
        0.45 < shapely.box(10, 5, 50, 15).distance(shapely.Point(site.xy)) < 0.8
        for site in on_walls.sites
    )
    assert ({site.cost for site in on_walls.sites}, unseen_m(audit)) == ({1}, 0)
    on_poles, _ = solve(town.district(), mounts="pole", mount_costs={"pole": 0.25})
    assert [(np.round(site.xy).tolist(), site.cost) for site in on_poles.sites] == [
        ([30, -4], 0.25)
    ]
    with pytest.raises(InputError, match="nowhere to put a camera"):
        solve(straight().district(), mounts="pole")


def test_no_camera_stands_in_a_no_mount_zone():
    layout, audit = solve(
        straight().district(zones=[zone(shapely.box(20, -9, 140, 9), no_mount=True)])
    )
    assert not any(20 <= site.xy[0] <= 140 for site in layout.sites)
    assert unseen_m(audit) == 0


def test_no_camera_looks_into_a_privacy_zone():
    garden = shapely.box(60, 6, 100, 30)
    assert shapely.intersects(solve(straight().district())[1].views, garden).any()
    _, audit = solve(straight().district(zones=[zone(garden, privacy=True)]))
    assert not shapely.intersects(audit.views, garden).any()
    assert unseen_m(audit) == pytest.approx(audit.unreachable_m, abs=0.01)
    assert unseen_m(audit) < 16


def test_a_zone_of_higher_quality_draws_a_camera_close():
    layout, audit = solve(
        straight().district(zones=[zone(shapely.Point(0, 0).buffer(4), px_per_m=250)])
    )
    assert min(np.hypot(*site.xy) for site in layout.sites) < 9
    assert unseen_m(audit) == 0


def test_watched_areas_and_points_are_seen():
    zones = [
        zone(shapely.box(40, 20, 70, 50), watch=True),
        Zone("door", shapely.Point(150, -60).buffer(1), shapes([shapely.Point(150, -60)])),
    ]
    _, audit = solve(straight().district(zones=zones))
    assert [figures["watched_fraction"] for figures in audit.zones.values()] == [1, 1]


def test_backup_cover_comes_from_two_sites():
    district = straight().district()
    layout, audit = solve(district, backup=True)
    assert (
        Sightings.of(district.viewer, layout.cameras, district.audit_targets).site_count.min() == 2
    )
    assert audit.twice_m == pytest.approx(160, abs=0.1)


def test_a_cap_on_cameras_per_site():
    layout, audit = solve(straight().district(), cameras_per_site=1)
    assert (len(layout.cameras), unseen_m(audit)) == (len(layout.sites), 0)


def test_installed_cameras_are_free_and_their_view_counts():
    today = InstalledCamera("old", "test", (-10, 0), bearing_deg=90)
    layout, audit = solve(straight(70).district(), installed=[today])
    assert (layout.cost, [camera.id for camera in layout.cameras], unseen_m(audit)) == (
        0,
        ["old"],
        0,
    )


def test_weights_steer_a_budget():
    town = Town().road((0, 0), (80, 0), highway="primary").road((0, 200), (80, 200))

    def seen_street(**keys):
        return solve(town.district(), budget=3, **keys)[1].street_seen_m.argmax()

    assert [seen_street(road_weights={name: 5}) for name in ("primary", "residential")] == [0, 1]
    grid = density_grid(town.area, 2)
    for street, y in enumerate((0.0, 200.0)):
        density = normalised(
            spread(Incidents(np.array([[40, y]]), np.ones(1)), grid, 12), grid, town.area
        )
        assert seen_street(density=density) == street


def test_what_installed_cameras_see_counts_towards_a_share_and_a_bound():
    town = Town().road((0, 0), (80, 0)).road((-80, 200), (80, 200))
    given = {
        "installed": [InstalledCamera("old", "test", (-10, 0), bearing_deg=90)],
        "own": [OwnSite("A", (0, 200))],
    }
    assert solve(town.district(), coverage=0.7, **given)[0].cost == 4
    assert solve(town.district(), coverage=0.62, **given)[0].cost == 3
    layout, _ = solve(town.district(), budget=3, **given)
    assert (layout.status, layout.bound) == ("optimal", pytest.approx(layout.value))


def test_a_bound_from_a_sample_proves_no_share():
    layout, _ = solve(straight().district(), coverage=0.5, sample_m=4)
    assert (layout.status, layout.figures["bound_is_strict"]) == ("feasible", False)


@pytest.mark.parametrize("step", [1, 4, 7])
def test_samples_are_audit_points_that_carry_all_the_weight(step):
    every = (
        Town()
        .grid()
        .road((0, 0), (0.5, 0.5))
        .district(zones=[zone(shapely.box(0, 0, 9, 30), watch=True)])
        .audit_targets
    )
    some = thinned(every, step)
    assert set(map(tuple, some.xyz)) <= set(map(tuple, every.xyz))
    assert some.weight.sum() == pytest.approx(every.weight.sum())
    assert len(some.xyz) <= 1.2 * len(every.xyz) / step
    along = np.diff(some.street) == 0
    assert (
        np.hypot(*np.diff(some.xyz[:, :2], axis=0).T)[along & (some.street[1:] >= 0)].max()
        <= step + 1e-6
    )


def test_an_installed_camera_of_an_all_round_type_needs_no_bearing():
    district = straight(20).district(cameras={"standard": {}, "dome": {"kind": "all-round"}})
    assert (
        solve(district, installed=[InstalledCamera("old", "test", (10, 0), type="dome")])[0].cost
        == 0
    )


@pytest.mark.parametrize("sites_at_once", [1, 500])
def test_turning_spreads_cameras_that_look_at_the_same_stretch(monkeypatch, sites_at_once):
    monkeypatch.setattr(turning, "SITES_AT_ONCE", sites_at_once)
    placement = placement_of(straight(290).district())
    sites = [np.abs(placement.hardware.mounts.xy[:, 0] - x).argmin() for x in (110, 190)]
    facing = Poses.of(site=sites, lens=0, bearing_deg=[90, 270], tilt_deg=18)
    assert placement.seen_weight(facing) < 100
    # Each sees from the end of its dead zone, at 4.8 m, to its range of 88.6 m.
    assert placement.seen_weight(turning.turned(placement, facing)) == pytest.approx(
        2 * 83.8, abs=2
    )


def test_no_view_slips_between_the_points_that_guard_a_privacy_zone():
    district = Town().grid().district(zones=[zone(shapely.box(-150, -150, 150, 150), privacy=True)])
    lens = Lens("standard", 800, 60, 36, 1)
    layout, audit = solve(replace(district, lenses={"standard": lens}), site_spacing_m=40)
    assert (layout.cameras, audit.street_seen_m.sum()) == ([], 0)


@pytest.mark.parametrize("tile_m", [0, 1000])
def test_a_budget_with_backup_buys_only_what_two_sites_see(tile_m):
    # The lone site sees more than the pair shares, but nothing that it sees has backup.
    town = Town().road((-280, 0), (-100, 0)).road((100, 0), (140, 0))
    own = [OwnSite(name, (x, 0.0)) for name, x in (("lone", -190.0), ("a", 90.0), ("b", 150.0))]
    layout, _ = solve(town.district(), own=own, backup=True, budget=6, tile_m=tile_m)
    assert sorted(site.id for site in layout.sites) == ["a", "b"]
    assert layout.value == pytest.approx(40, abs=0.1) == layout.bound


def test_a_coverage_that_backup_puts_out_of_reach_is_said_to_be(warnings_given):
    solve(straight().district(), own=[OwnSite("a", (80.0, 0.0))], backup=True, coverage=0.05)
    assert any("more than the allowed cameras can see (0.0%)" in one for one in warnings_given)


@pytest.mark.parametrize("tile_m", [0, 1000])
def test_a_budget_and_its_frontier_need_no_full_cover(tile_m):
    keys = {"own": [OwnSite("a", (80.0, 0.0))], "cameras_per_site": 1, "tile_m": tile_m}
    with pytest.raises(InputError, match="cannot carry"):
        solve(straight().district(), **keys)
    layout, _ = solve(straight().district(), budget=100, frontier=3, **keys)
    assert (len(layout.cameras), len(layout.frontier[-1].cameras)) == (1, 1)


def test_a_cap_that_the_promising_sites_cannot_meet_is_tried_on_all(monkeypatch):
    placement = placement_of(straight().district(), cameras_per_site=1)
    monkeypatch.setattr(full_cover, "favoured_sites", lambda *_: {4})
    monkeypatch.setattr(full_cover._Rounds, "_cover_posed_rows", lambda *_: NO_POSES)
    monkeypatch.setattr(full_cover, "gaps_left", lambda *given: (given[2], set()))
    placement = replace(placement, sample=placement.rows.thinned(8))
    found = full_cover.full_cover(placement).poses
    assert placement.satisfied(found).all()
    assert len(found.sites) == len(found)


@pytest.mark.parametrize("budget", [0, 0.5])
def test_a_tiled_budget_that_buys_nothing_has_no_gap(budget):
    layout, _ = solve(straight().district(), budget=budget, tile_m=1000)
    assert (layout.status, layout.gap, layout.cameras) == ("optimal", 0, [])


def test_a_time_limit_that_cuts_the_tiles_curves_short_is_reported(monkeypatch):
    def out_of_time(problem, options):
        return tangents(problem, replace(options, time_limit_s=1e-9))

    monkeypatch.setattr(tile_work, "tangents", out_of_time)
    assert solve(straight().district(), budget=3, tile_m=1000)[0].stopped == "time limit"


@pytest.mark.slow
def test_a_tiled_plan_near_full_cover_chooses_among_the_full_plans_cameras():
    district = straight(290).district()
    full, _ = solve(district, tile_m=1000, sample_m=4)
    rich, _ = solve(district, tile_m=1000, sample_m=4, budget=1000)
    assert (rich.status, poses(rich)) == (full.status, poses(full))
    assert (rich.gap, rich.cost_bound) == (0, full.bound)
    nearly, audit = solve(district, tile_m=1000, coverage=0.99)
    assert nearly.cost <= full.cost
    assert audit.street_seen_m.sum() >= 0.99 * 290


@pytest.mark.parametrize(
    ("module", "name", "factor", "keys"),
    [
        (full_cover, "cheapest_cover", 2, {}),
        (tile_work, "proven", 2, {"tile_m": 1000}),
        (budgets, "best_within_limits", 0.5, {"budget": 4}),
        (fresh, "cheapest_share", 2, {"coverage": 0.6}),
    ],
)
def test_a_bound_that_the_plan_beats_is_an_error(monkeypatch, module, name, factor, keys):
    def overclaiming(*arguments, **more):
        answer = honest(*arguments, **more)
        if isinstance(answer, tuple):
            return answer._replace(bound=answer.bound * factor)
        return replace(answer, bound=answer.bound * factor)

    honest = getattr(module, name)
    solve(straight().district(), **keys)
    monkeypatch.setattr(module, name, overclaiming)
    with pytest.raises(InternalError, match="wrong order"):
        solve(straight().district(), **keys)


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"budget": 12}, {"coverage": 0.3}, {"coverage": 0.9}])
def test_a_bound_from_the_sample_is_near_the_strict_one(blocks, goal):
    estimated, strict = (solve(blocks, sample_m=step, **goal)[0] for step in (4, 1))
    assert (estimated.figures, strict.figures) == tuple(
        {"bound_is_strict": flag} for flag in (False, True)
    )
    assert estimated.bound == pytest.approx(strict.bound, rel=0.1)


def test_thinning_follows_each_track_whatever_the_order_of_the_points():
    centre = straight(41).district().audit_targets
    tracks = [
        replace(
            centre,
            xyz=centre.xyz + np.array([0, 3 * side, 0]),
            track=centre.track + side,
        )
        for side in (-1, 0, 1)
    ]
    every = Targets.joined(tracks)
    some = thinned(every.only(np.random.default_rng(0).permutation(len(every))), 4)
    alone = thinned(centre, 4)
    assert len(alone) <= 12
    for side in (-1, 0, 1):
        assert sorted(some.along_m[some.track == side]) == list(alone.along_m)


def test_all_of_a_plans_solves_share_one_deadline():
    district = straight(20).district()
    placement = placement_of(replace(district, solver=SolverSettings(time_limit_s=1000)))
    late = replace(placement.allowance, deadline=Deadline.after(10))
    assert placement.allowance.options().time_limit_s > 600
    assert replace(placement, allowance=late).at_effort(2).allowance.options().time_limit_s <= 7


@pytest.mark.slow
def test_more_effort_gives_no_dearer_plan_and_no_weaker_bound(monkeypatch):
    monkeypatch.setattr(
        full_cover,
        "EFFORT",
        replace(full_cover.EFFORT, work_per_point=0, work_per_nonzero=0, least_work=1e6),
    )
    town = Town(half_m=220).road(*((0, 70 * k) for k in range(-2, 3)))
    for k in range(-2, 3):
        town.road((-210, 75 * k - 20 * k * k + 30), (0, 70 * k), (210, 60 * k + 25))
    district = town.road((-210, -200), (0, -70), (190, 210)).district()
    rounds, one_round = [], full_cover._Rounds.plan
    monkeypatch.setattr(
        full_cover._Rounds, "plan", lambda *given: rounds.append(given[2]) or one_round(*given)
    )
    layouts = [
        solve(replace(district, solver=SolverSettings(effort=effort)))[0] for effort in (0.1, 1, 2)
    ]
    assert rounds == [1, 1, *[1, 2, 4]]
    for less, more in pairwise(layouts):
        assert less.bound <= more.bound <= more.cost <= less.cost


@pytest.mark.parametrize(
    ("effort", "is_small", "rounds"), [(1, False, 1), (1.01, False, 2), (1, True, 2)]
)
def test_only_the_usual_effort_does_without_a_round_that_would_gain_little(
    monkeypatch, effort, is_small, rounds
):
    placement = placement_of(replace(straight().district(), solver=SolverSettings(effort=effort)))
    poses, made = full_cover.full_cover(placement).poses, []
    bound = 0.95 * placement.hardware.cost(poses)
    monkeypatch.setattr(full_cover._Rounds, "plan", lambda *given: made.append(given) or poses)
    monkeypatch.setattr(full_cover._Rounds, "prove", lambda self: setattr(self, "bound", bound))
    if not is_small:
        monkeypatch.setattr(full_cover, "SAMPLES", replace(full_cover.SAMPLES, few_nonzeros=0))
    full_cover.full_cover(placement)
    assert len(made) == rounds


@pytest.mark.parametrize(("incident_share", "street"), [(0.9, 1), (0.05, 0), (0, 0)])
def test_the_incidents_share_of_the_weight_decides_between_length_and_risk(incident_share, street):
    town = Town().road((0, 0), (80, 0)).road((0, 200), (30, 200))
    grid, incidents = density_grid(town.area, 2), Incidents(np.array([[15, 200.0]]), np.ones(1))
    density = normalised(spread(incidents, grid, 12), grid, town.area)
    _, audit = solve(town.district(), budget=3, density=density, incident_share=incident_share)
    assert audit.street_seen_m.argmax() == street


def test_bearings_go_in_the_plans_steps():
    district = Town().road((0, 0), (70, 31)).district()
    free, stepped = (solve(district, bearing_step_deg=step)[0] for step in (1, 45))
    assert any(camera.bearing_deg % 45 for camera in free.cameras)
    assert {camera.bearing_deg % 45 for camera in stepped.cameras} == {0}


@pytest.fixture(scope="module")
def kerbed():
    return Town(half_m=120).grid((-90, 0, 90)).real_district()


@pytest.mark.parametrize("keys", [{}, {"tile_m": 1000}, {"budget": 12}, {"coverage": 0.7}])
def test_each_goal_holds_at_the_streets_real_width(kerbed, keys):
    layout, audit = solve(kerbed, **keys)
    roads = shapely.union_all(kerbed.roadway.carriageways.geometry)
    assert not shapely.contains_xy(roads, *np.transpose([site.xy for site in layout.sites])).any()
    if "budget" in keys:
        assert 9 < layout.cost <= 12
        assert 0.2 < audit.width.sure_fraction < 0.7
    else:
        wanted = keys.get("coverage", 0.995)
        assert audit.width.sure_fraction >= wanted
        assert audit.street_seen_m.sum() >= wanted * kerbed.network.streets.length_m.sum()
        assert "coverage" not in keys or audit.width.sure_fraction < 0.85

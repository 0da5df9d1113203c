"""Where poles stand, and what plans see of the whole street."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import InstalledCamera, OwnSite
from ocpgeo.core.model.scene import Zone
from ocpgeo.core.recipe import JunctionPlan, SightlinePlan
from ocpgeo.planners.brief import PlanInputs
from ocpgeo.planners.dispatch import make_plan
from ocpgeo.planners.given.installed import GivenCameras
from ocpgeo.planners.mounts.listing import list_mounts
from ocpgeo.sight.audit.views import view_polygons
from tests.support.as_built import BuiltPlan
from tests.support.towns import Town, rows_of

pytestmark = pytest.mark.usefixtures("one_core")


def street(**tags):
    return Town().road((0, 0), (200, 0), **tags)


def mounts_of(town, **keys):
    district = town if not isinstance(town, Town) else town.real_district()
    return list_mounts(district, SightlinePlan(**keys), [], GivenCameras([], [], []))


def offsets_m(town, **keys):
    return sorted(set(mounts_of(town, **keys).xy[:, 1].round(1).tolist()))


def plan(district, settings, installed=()):
    return make_plan(district, settings, PlanInputs(list(installed)))


def test_poles_stand_behind_both_kerbs():
    assert offsets_m(street()) == [-3.8, 3.8]
    assert offsets_m(street(width="10"), setback_m=1.5) == [-6.5, 6.5]
    assert set(mounts_of(street(width="10")).placed_by) == {"width"}


@pytest.mark.parametrize(
    ("line_y", "tags"),
    [
        (6, {"highway": "service", "service": "parking_aisle"}),
        (7, {"highway": "motorway"}),
        (5, {"railway": "rail"}),
        (6, {"waterway": "canal"}),
    ],
)
def test_no_pole_stands_on_what_runs_beside_the_street(line_y, tags):
    town = street()
    town.way((-50, line_y), (250, line_y), **tags)
    assert [y for y in offsets_m(town) if y < line_y + 3] == [-3.8]


@pytest.mark.parametrize("whole", [True, False])
def test_no_pole_stands_in_a_lake(whole):
    town = street()
    shore, rest = town.way((-50, 3.5), (250, 3.5)), town.way((250, 3.5), (100, 90), (-50, 3.5))
    town.relations.append(([shore, rest if whole else 999], {"natural": "water"}))
    assert offsets_m(town) == [-3.8]


def test_no_pole_stands_in_a_drive_a_crossing_or_past_a_dead_end():
    town = Town().road((0, 0), (20, 0), (40, 0), (200, 0))
    town.road((20, -30), (20, 0), (20, 30), highway="service", service="driveway")
    town.road((40, -8), (40, 0), (40, 8), highway="footway", footway="crossing")
    x = mounts_of(town).xy[:, 0]
    assert (np.abs(x - 20).min() > 2.3, np.abs(x - 40).min() > 1.3) == (True, True)
    assert -0.1 < x.min() <= x.max() < 200.1


@pytest.mark.parametrize(("median_m", "has_poles"), [(1.8, False), (3, True)])
def test_only_a_wide_median_takes_poles(median_m, has_poles):
    apart_m = 7 + median_m
    town = street(width="7", oneway="yes").road(
        (200, apart_m), (0, apart_m), width="7", oneway="yes"
    )
    assert any(0 < x < 200 and 0 < y < apart_m for x, y in mounts_of(town).xy) == has_poles


def test_a_roundabout_and_a_turning_circle_stay_clear():
    ring = [
        (round(12 * np.cos(t), 2), round(12 * np.sin(t), 2)) for t in np.radians(range(0, 361, 30))
    ]
    town = Town().road(*ring, junction="roundabout", lanes="2").road(ring[0], (80, 0))
    town.node(80, 0, highway="turning_circle")
    xy = mounts_of(town).xy
    assert np.abs(np.hypot(*xy.T) - 11.8).min() > 3.5
    assert np.hypot(*(xy - (80, 0)).T).min() > 7.5


def test_a_lane_with_no_room_gets_brackets_and_a_low_wall_a_post():
    lane = street().building(-9, 2.5, 209, 20).building(-9, -20, 209, -2.5)
    mounts = mounts_of(lane)
    assert (set(mounts.kind), set(mounts.cost), offsets_m(lane)) == ({"wall"}, {1}, [-2, 2])
    walled = street()
    for y in (2.5, -2.5):
        walled.way((-9, y), (209, y), barrier="wall")
    assert (set(mounts_of(walled).cost), offsets_m(walled)) == ({2}, [-2, 2])


def test_a_bridge_carries_poles_at_its_parapet_but_not_over_the_road_below():
    town = (
        Town().road((-60, 0), (0, 0)).road((0, 0), (120, 0), bridge="yes").road((120, 0), (180, 0))
    )
    town.road((60, -80), (60, 80), highway="primary")
    town.ring(10, -50, 45, 50, natural="water")
    mounts = mounts_of(town)
    raised = mounts.xy[mounts.on_bridge]
    assert set(np.abs(raised[:, 1]).round(1)) == {3.8}
    assert ((raised[:, 0] < 45).any(), np.abs(raised[:, 0] - 60).min() > 6) == (True, True)


def test_a_lamp_post_is_a_cheaper_mount_unless_it_is_in_the_road():
    town = street(width="6")
    town.node(30, -4, highway="street_lamp")
    town.node(90, 1, highway="street_lamp")
    lamps = (mounts := mounts_of(town)).only(mounts.kind == "pole")
    assert (lamps.xy.round().tolist(), lamps.cost.tolist()) == ([[30, -4]], [1])
    assert "pole" not in mounts_of(town.district()).kind


def test_a_lamp_post_on_a_bridge_stands_on_its_deck():
    town = street(bridge="yes")
    town.node(30, -4, highway="street_lamp")
    town.node(30, -30, highway="street_lamp")
    assert mounts_of(town, mounts="pole").on_bridge.tolist() == [True, False]


@pytest.mark.parametrize("setback_m", [0.8, 5])
def test_no_pole_hangs_beside_a_viaduct_that_follows_another_road(setback_m):
    town = street(bridge="yes").road((-50, 1), (250, 1), highway="motorway", lanes="6")
    district = town.real_district()
    mounts = mounts_of(district, setback_m=setback_m)
    assert mounts.on_bridge.all()
    (site,) = plan(district, JunctionPlan(setback_m=setback_m))[0].sites
    deck = shapely.box(0, -3, 200, 3)
    away_m = deck.distance(shapely.points([*mounts.xy, site.xy]))
    assert len(mounts) >= 5
    assert 0.7 < away_m.min() <= away_m.max() <= 1.5


def test_the_poles_around_a_watched_zone_keep_off_rails_and_out_of_water():
    town = Town().road((0, -200), (30, -200))
    town.way((-99, 40), (99, 40), railway="rail")
    town.ring(-100, 100, 100, 200, natural="water")
    track, pool = shapely.LineString([(-50, 40), (50, 40)]), shapely.box(-30, 130, 30, 170)
    zones = [Zone("watched", shape.buffer(1), shapes([shape])) for shape in (track, pool)]
    y = mounts_of(town.real_district(zones=zones)).xy[:, 1]
    assert 2.3 < np.abs(y[y > 0] - 40).min() <= np.abs(y[y > 0] - 40).max() < 3


def test_a_lane_that_is_surveyed_from_wall_to_wall_gets_brackets():
    lane = street().building(-9, 2, 209, 20).building(-9, -20, 209, -2)
    district = lane.real_district(shapes([shapely.box(-1, -2, 201, 2)]))
    assert (set(mounts_of(district).kind), offsets_m(district)) == ({"wall"}, [-1.5, 1.5])


def test_an_area_narrower_than_its_street_gets_poles_just_outside():
    town = street(highway="primary")
    town.area = Area(town.frame.unproject(shapely.box(-300, -5, 300, 5)))
    assert offsets_m(town) == [-6.8, 6.8]


def test_a_footpaths_pole_owes_nothing_to_a_distant_survey():
    town = street().road((0, 150), (80, 150), highway="footway")
    mounts = mounts_of(town.real_district(shapes([shapely.box(-1, -3, 201, 3)]), footpaths=True))
    assert set(zip(mounts.xy[:, 1] > 100, mounts.placed_by, strict=True)) == {
        (False, "surveyed"),
        (True, "class"),
    }


def test_a_junction_plan_keeps_its_junctions_and_moves_to_their_corners():
    town = Town().grid()
    ideal, real = (plan(one, JunctionPlan())[0] for one in (town.district(), town.real_district()))
    assert [(s.junction_id, s.cost) for s in real.sites] == [
        (s.junction_id, s.cost) for s in ideal.sites
    ]
    lines = shapely.union_all(town.network().streets.lines)
    assert min(lines.distance(shapely.Point(site.xy)) for site in real.sites) >= 3.79
    assert {camera.xy for camera in real.cameras} == {site.xy for site in real.sites}


@pytest.mark.parametrize("side", [1, -1])
def test_the_pole_takes_the_corner_that_shows_its_street(side):
    # A kiosk on one pavement hides most of the street from that side.
    town = street().building(3, min(1.5 * side, 9 * side), 8, max(1.5 * side, 9 * side))
    layout, _ = plan(town.real_district(), JunctionPlan(require=town.id_at(0, 0)))
    assert np.sign(layout.sites[0].xy[1]) == -side


def test_a_junction_with_no_place_for_a_pole_is_named(warnings_given):
    district = street().real_district(shapes([shapely.box(-90, -90, 290, 90)]))
    assert plan(district, JunctionPlan())[0].sites[0].placed_by == "centre line"
    assert any("No place for a pole" in one for one in warnings_given)


def test_a_junction_plan_that_was_built_needs_nothing_more():
    district = (
        Town().grid().road((100, 100), (160, 100), highway="trunk", width="24").real_district()
    )
    built = [
        InstalledCamera(c.id, "plan", c.xy, street_id=c.street_id, bearing_deg=c.bearing_deg)
        for c in plan(district, JunctionPlan())[0].cameras
    ]
    layout, _ = plan(district, JunctionPlan(), built)
    assert (layout.cost, len(layout.cameras)) == (0, len(built))
    assert None not in layout.street_fields["watched_from"]


@pytest.mark.parametrize("settings", [SightlinePlan(), SightlinePlan(budget=6), JunctionPlan()])
def test_no_pose_within_the_tolerance_looks_into_a_privacy_zone(settings):
    garden = shapely.box(15, 7, 190, 30)
    district = street().real_district(zones=[Zone("garden", garden, shapes([]), privacy=True)])
    layout, _ = plan(district, settings)
    built = [
        replace(camera, bearing_deg=camera.bearing_deg + pan, tilt_deg=tilt_deg)
        for camera in layout.cameras
        for pan in (-2, 0, 2)
        # Nor may a camera that is raised above the level tilt owe its innocence to that.
        for tilt_deg in (camera.tilt_deg - 1, camera.tilt_deg + 1, max(camera.tilt_deg, 17))
    ]
    assert built
    assert not shapely.intersects(
        view_polygons(district.viewer, district.viewer.eyes(built), ()), garden
    ).any()


def test_no_camera_tilts_up_to_look_over_a_privacy_zone():
    town = Town().road((40, 0), (80, 0))
    zones = [Zone("yard", shapely.box(8, -20, 14, 20), shapes([]), privacy=True)]
    settings, inputs = SightlinePlan(sites="own.csv"), PlanInputs(sites=[OwnSite("a", (0, 0))])
    assert make_plan(town.district(zones=zones), settings, inputs)[0].cameras[0].tilt_deg < 0
    assert make_plan(town.real_district(zones=zones), settings, inputs)[0].cameras == []


def test_a_tolerance_must_leave_some_of_the_view(warnings_given):
    district = Town().road((0, 0), (30, 0)).real_district(cameras={"tele": {"hfov_deg": 4}})
    with pytest.raises(InputError, match="leaves nothing of the view of camera 'tele'"):
        plan(district, JunctionPlan(tolerance_deg=2))
    assert plan(district, JunctionPlan())[1].width.tolerance_deg == 1
    assert any("too narrow for the usual tolerance" in one for one in warnings_given)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"tile_m": 1000}, {"backup": True}])
def test_a_share_holds_on_the_centre_line_and_over_the_width(keys):
    district = street(width="16").road((0, 60), (200, 60), highway="service").real_district()
    layout, audit = plan(district, SightlinePlan(coverage=0.6, **keys))
    assert min(audit.street_seen_m.sum() / 400, audit.width.sure_fraction) >= 0.6
    assert layout.cost < plan(district, SightlinePlan(**keys))[0].cost


def test_a_class_of_weight_nothing_takes_its_pavements_and_corners_with_it():
    town = (
        street()
        .road((0, 200), (50, 200), (99, 200), highway="tertiary")
        .road((50, 200), (50, 260), highway="tertiary")
    )
    layout, _ = plan(town.real_district(), SightlinePlan(road_weights={"tertiary": 0}))
    assert max(site.xy[1] for site in layout.sites) < 10


@pytest.mark.parametrize("in_zone", [False, True])
def test_a_short_range_gets_targets_close_enough_to_leave_no_gaps(in_zone):
    zones = [Zone("all", shapely.box(-9, -20, 99, 20), shapes([]), px_per_m=125)] * in_zone
    district = Town().road((0, 0), (80, 0)).real_district(zones=zones)
    settings = SightlinePlan(quality=25 if in_zone else 125, site_spacing_m=8)
    assert plan(district, settings)[1].width.sure_fraction > 0.99


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    town = Town().grid().road((100, 0), (150, 40), (170, 120), highway="secondary", width="12")
    options = town.options(tmp_path_factory.mktemp("town"))
    keys = {"solver.effort": 0.3, "plans.sightlines.frontier": 2}
    real = ocpgeo.plan("real", set=keys, **options)
    return real, ocpgeo.plan(
        "ideal", set={"solver.effort": 0.1, "scene.idealised": True}, **options
    )


@pytest.mark.slow
def test_a_plan_holds_as_built_better_than_an_idealised_one(written):
    real, ideal = (plans["sightlines"] for plans in written)
    built, on_lines = (BuiltPlan(one.folder.parent, "sightlines") for one in (real, ideal))
    carriageway = built.read("network/carriageway").geometry.to_numpy()
    assert (built.poles_on(carriageway), built.share_seen() >= 0.99) == (0, True)
    assert built.share_seen(shift_m=0, turn_deg=0) == pytest.approx(
        real.summary["width_seen_fraction"], abs=0.005
    )
    missed = 1 - built.share_seen()
    built.cameras = on_lines.cameras.to_crs(built.crs)
    assert on_lines.poles_on(carriageway) == ideal.summary["sites"]
    assert 1 - built.share_seen() > 5 * missed


@pytest.mark.slow
def test_the_outputs_say_what_is_seen_what_is_sure_and_what_is_guessed(written):
    real, ideal = (plans["sightlines"] for plans in written)
    summary = real.summary
    assert (
        0.99
        < summary["sure_fraction"]
        <= summary["width_seen_fraction"]
        <= summary["seen_fraction"]
        == 1
    )
    assert (
        summary["frontier"][0]["sure_fraction"]
        < summary["frontier"][0]["width_seen_fraction"]
        < 0.9
    )
    assert summary["kerb_guessed_fraction"] == pytest.approx(
        (real.sites.placed_by != "width").mean()
    )
    words = {
        row["width_from"] for row in rows_of(real.folder.parent / "network/carriageway.geojson")
    }
    assert {"width", "class"} <= words >= set(real.sites.placed_by)
    assert "the kerb is a guess" in (real.folder.parent / "report.html").read_text("utf-8")
    assert "in the middle of the road" in (ideal.folder.parent / "report.html").read_text("utf-8")
    assert not (ideal.folder.parent / "network/carriageway.geojson").exists()


def test_the_idealised_model_gives_the_earlier_figures(real_data, tmp_path):
    """These are the figures of the first release, for the same box and effort.

    The box holds none of the buildings that it left floating.
    """
    keys = {"scene.idealised": True, "solver.effort": 0.1, "plans.sightlines.budget": 30}
    keys["plans.sightlines.frontier"] = 3
    plans = ocpgeo.plan(
        "kluuvi",
        bbox="24.9440,60.1645,24.9512,60.1681",
        osm=real_data / "osm/helsinki.osm.pbf",
        dem="none",
        set=keys,
        data=tmp_path,
        offline=True,
    )
    assert [plans["sightlines"].summary[key] for key in ("cost", "seen_m")] == [30, 2019.55]

"""Zooms, infrared ranges, and zones in which faces or plates are read."""

import csv
import math
from itertools import product

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from tests.support.places import reads
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

ZOOM = {"cameras.zoom": {"focal_mm": [2.8, 12], "sensor_width_mm": 5.4}}
LANE = Town(half_m=260).road((-250, 0), (250, 0))


def plan_of(town, folder, more=(), **keys):
    settings = {"solver.effort": 0.1, "plans.p": {"model": "sightlines", "installer": False} | keys}
    return ocpgeo.plan("town", only="p", set=settings | dict(more), **town.options(folder))["p"]


def audit_of(town, folder, cameras, more):
    rows = [(shapely.Point(x, y), fields) for x, y, fields in cameras]
    return plan_of(
        town, folder, more, model="audit", installed=town.geojson(folder / "c.geojson", *rows)
    ).summary


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sightlines", "junctions"])
def test_the_planner_sets_each_lens_and_the_schedule_states_it(tmp_path, model):
    fixed = plan_of(LANE, tmp_path, model=model).summary
    plan = plan_of(LANE, tmp_path, ZOOM, model=model)
    assert plan.summary["seen_m"] / plan.summary["cost"] > 1.5 * fixed["seen_m"] / fixed["cost"]
    with (plan.folder / "schedule.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert max(float(row["focal_mm"]) for row in rows) == 12
    for row, camera in zip(rows, plan.cameras.sort_values("order").itertuples(), strict=True):
        assert 2.8 <= (focal_mm := float(row["focal_mm"])) <= 12
        assert camera.range_m == pytest.approx(2560 * focal_mm / 5.4 / 25, rel=0.02)
        assert camera.vfov_deg == pytest.approx(
            2 * math.degrees(math.atan(5.4 * 9 / 32 / focal_mm)), abs=0.6
        )
    again = plan_of(
        LANE, tmp_path, ZOOM, model="audit", installed=plan.folder / "schedule.csv"
    ).summary
    assert (again["seen_m"], again["total_cost"]) == (
        plan.summary["seen_m"],
        plan.summary["total_cost"],
    )


def test_a_zoom_costs_what_its_settings_would_as_fixed_cameras(tmp_path):
    town, idealised = (
        Town(half_m=160).road((-150, 0), (0, 0), (0, 60)).road((0, 0), (150, 0)),
        {"scene.idealised": True},
    )
    keys, more = {"sample_m": 1, "site_spacing_m": 50}, idealised | {"solver.effort": 1}
    zoom = plan_of(town, tmp_path, more | {"cameras.z.hfov_deg": [40, 80]}, **keys)
    fields = {f"cameras.c{deg}.hfov_deg": deg for deg in (40, 51, 65, 80)}
    fixed = plan_of(town, tmp_path, more | fields, **keys).summary
    assert set(zoom.cameras.hfov_deg) <= {40, 51, 65, 80}
    assert (zoom.summary["status"], zoom.summary["cost"]) == (fixed["status"], fixed["cost"])


@pytest.mark.slow
def test_a_night_plan_keeps_within_the_lamps(tmp_path):
    lit = {"cameras.standard.night_range_m": 30}
    by_day, night = (plan_of(LANE, tmp_path, lit, night=is_on) for is_on in (False, True))
    assert by_day.summary["night"]["seen_fraction"] < 0.7 < 0.999 < by_day.summary["seen_fraction"]
    assert night.summary["night"]["seen_fraction"] > 0.999
    assert night.streets.night_seen_fraction.min() > 0.999
    poles_x = np.sort(
        shapely.get_coordinates(LANE.frame.project(night.sites.geometry.values))[:, 0]
    )
    assert np.diff(poles_x).max() <= 60
    assert plan_of(LANE, tmp_path).summary["night"] is None
    with pytest.raises(InputError, match="infrared range of camera 'standard'"):
        plan_of(LANE, tmp_path, night=True)


def test_at_night_a_zone_is_limited_by_the_nearer_of_lamp_and_pixels(tmp_path):
    everywhere = LANE.geojson(tmp_path / "z.geojson", shapely.box(-250, -9, 250, 9))
    for px_per_m, limit_m in ((50, 30), (100, 22.17)):
        more = {"scene.idealised": True, "zones.z": {"file": everywhere, "quality": px_per_m}}
        camera = {"bearing": 90, "tilt": 17, "ir_range": 30}
        summary = audit_of(LANE, tmp_path, [(0, 0, camera), (-100, 0, {"bearing": 90})], more)
        dead_m = 3.5 / math.tan(math.radians(17 + 18))
        assert summary["night"]["seen_m"] == pytest.approx(
            math.sqrt(limit_m**2 - 3.5**2) - dead_m, abs=1
        )
        assert summary["night"]["cameras_without_range"] == 1


@pytest.mark.parametrize(
    ("purpose", "oneway", "cameras", "read"),
    [
        ("plates", "no", [(15, 2, 5)], 2),  # one way from ahead, and the other from behind
        ("plates", "no", [(15, 2, 5), (-15, -2, 5)], 2),
        ("plates", "yes", [(15, 2, 5)], 1),
        ("plates", "yes", [(-15, 2, 5)], 1),
        ("plates", "-1", [(-15, 2, 5)], 1),
        ("faces", "yes", [(-21, 0, 5)], 1),
        ("faces", "no", [(5, 0, 7), (-5, 0, 7)], 0),  # too steep
        ("faces", "no", [(9, 9, 3), (-9, 9, 3)], 0),  # too far to the side
        ("faces", "no", [(7, 0, 4.5), (-7, 0, 4.5)], 0),  # too near to hold the pavements
        ("faces", "no", [(21, 0, 4.5), (-21, 0, 4.5)], 2),
        ("plates", "no", [(5, 0, 4.5), (-5, 0, 4.5)], 0),
    ],
)
def test_a_way_is_read_only_along_it_and_from_low_enough(tmp_path, purpose, oneway, cameras, read):
    town = Town(half_m=60).road((-50, 0), (50, 0), oneway=oneway)
    zone = {
        "file": town.geojson(tmp_path / "z.geojson", shapely.box(-1, -4, 1, 4)),
        "purpose": purpose,
    }
    aimed = [
        (
            x,
            y,
            {
                "bearing": math.degrees(math.atan2(-x, -y)) % 360,
                "height": up,
                "hfov": 25,
                "tilt": math.degrees(math.atan2(up - 1, math.hypot(x, y))),
            },
        )
        for x, y, up in cameras
    ]
    figures = audit_of(town, tmp_path, aimed, {"zones.z": zone})["zones"]["z"]
    ways = 1 if purpose == "plates" and oneway != "no" else 2
    assert (figures["passages"], figures["passages_read"]) == (ways, read)
    assert figures["met"] == (read == ways)
    by_pixels = audit_of(town, tmp_path, aimed, {"zones.z": {"file": zone["file"], "quality": 250}})
    assert by_pixels["zones"]["z"]["seen_m"] == figures["street_m"] > 0


def test_a_plan_reads_an_entrance_both_ways(tmp_path):
    town = Town(half_m=70).road((-60, 0), (60, 0))
    zone = {
        "file": town.geojson(tmp_path / "z.geojson", shapely.Point(0, 0)),
        "radius_m": 3,
        "purpose": "faces",
    }
    plan = plan_of(town, tmp_path, ZOOM | {"zones.z": zone}, site_spacing_m=8)
    assert plan.summary["zones"]["z"]["met"]
    cameras = list(plan.cameras.itertuples())
    for y, heading_deg in product((-4, -2, 0, 2, 4), (90, 270)):
        faces = [(x, y, 1.5) for x in np.arange(-2.5, 3)]
        assert any(reads(town, camera, xyz, heading_deg) for camera in cameras for xyz in faces)


def test_the_levels_of_2025_and_bad_zooms(tmp_path):
    for name, px_per_m in (
        ("overview", 20),
        ("Discern", 80),
        ("characterize", 250),
        ("recognize", 125),
    ):
        plan = plan_of(LANE, tmp_path, model="junctions", quality=name)
        assert set(plan.cameras.px_per_m) == {px_per_m}
    for camera, words in (
        ({"hfov_deg": [30, 200]}, "under 180"),
        ({"hfov_deg": [30, 60, 90]}, "or two for a zoom"),
        ({"hfov_deg": [30, 60], "vfov_deg": 20}, "Leave vfov_deg out"),
        ({"focal_mm": [2.8, 12]}, "go together"),
    ):
        with pytest.raises(InputError, match=words):
            plan_of(LANE, tmp_path, {"cameras.z": camera})

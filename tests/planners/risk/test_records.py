"""Snapped records, the hours of the day, and the incidents that any plan has in view."""

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo import InputError
from ocpgeo.core.geometry.grid import Incidents
from ocpgeo.core.recipe import IncidentKeys
from ocpgeo.planners.incidents import along_blocks, are_snapped
from ocpgeo.sources.inputs.incidents import read_incidents
from tests.support.places import made
from tests.support.routes import points_file
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")
TOWN = Town(half_m=130).grid(buildings=False)


def test_heaps_and_files_of_shared_points_are_noticed():
    scattered = np.random.default_rng(0).uniform(0, 900, (200, 2))
    assert not are_snapped(np.vstack([scattered, scattered[:20]])).any()
    assert (
        are_snapped(np.vstack([scattered, [[5, 5]] * 12])).tolist() == [False] * 200 + [True] * 12
    )
    assert are_snapped(np.vstack([scattered, scattered[:90]])).all()


def test_a_record_is_spread_along_its_block_or_its_junctions_arms():
    for xy, (east_m, north_m) in (((50, 12), (95, 0)), ((2, 2), (195, 195))):
        spread = along_blocks(
            Incidents(np.array([xy] * 3, float), np.full(3, 2.0)), TOWN.network(), TOWN.area.outline
        )
        assert (spread.weight.sum(), spread.part.sum()) == pytest.approx((6, 3))
        assert np.ptp(spread.xy, axis=0) == pytest.approx((east_m, north_m), abs=6)


def test_a_heap_no_longer_draws_every_camera(tmp_path):
    heap = points_file(TOWN, tmp_path / "i.geojson", *[(50, 3, {})] * 129, *[(135, 0, {})] * 10)
    exact, usual = (
        made(TOWN, tmp_path, model="risk", incidents=heap, count=3, radius_m=20, **keys)
        for keys in ({"snapped": False}, {})
    )
    x_m = [
        shapely.get_coordinates(TOWN.frame.project(p.sites.geometry.values))[:, 0]
        for p in (exact, usual)
    ]
    assert np.ptp(x_m[1]) > 50 > np.ptp(x_m[0])
    assert "129 records in the area seem snapped" in str(usual.summary["warnings"])
    assert (exact.summary["incidents"]["snapped"], usual.summary["incidents"]["records"]) == (
        0,
        129,
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("HOUR", ["21", "22", "0", "3", "4"]),
        ("hour", ["9 PM", "10 pm", "12 AM", "3AM", "4 a.m."]),
        ("time", ["0.916", "0.9167", "0.003", "0.166", "0.1667"]),
        ("TIME OCC", ["2159", "2200", "5", "359", "400"]),
        ("time", ["9:59 PM", "10:00 PM", "12:05 AM", "3:59 am", "04:00"]),
        (
            "date",
            [f"2020-05-01T{t}:00+08:00" for t in ("21:59", "22:00", "00:05", "03:59", "04:00")],
        ),
    ],
)
def test_the_hours_may_pass_midnight(tmp_path, header, cells):
    rows = (f"10.0,50.0,{weight},{cell}" for weight, cell in enumerate(cells, 1))
    (file := tmp_path / "i.csv").write_text("\n".join([f"lon,lat,weight,{header}", *rows]))
    night, _ = read_incidents(IncidentKeys(incidents=file, hour_from=22, hour_to=4), TOWN.area)
    assert night.weight.tolist() == [2, 3, 4]


def test_odd_times_are_told_of(tmp_path, warnings_given):
    def weights(header, cells):
        rows = (f"10.0,50.0,{weight},{cell}" for weight, cell in enumerate(cells, 1))
        (file := tmp_path / "i.csv").write_text("\n".join([f"lon,lat,weight,{header}", *rows]))
        keys = IncidentKeys(incidents=file, hour_from=22, hour_to=4)
        return read_incidents(keys, TOWN.area)[0].weight.tolist()

    assert weights("hour", ["22", "23", "999", *["9"] * 30]) == [1, 2]
    assert "999" in str(warnings_given)
    weights("date", ["2020-05-01 00:00"] * 12 + ["2020-05-01 12:00"] * 8)
    assert "60% of its records lie in the hour after midnight" in str(warnings_given)


@pytest.mark.parametrize("day", ["2020-05-01", "2020-05-01 00:00", "01.05.20"])
def test_a_file_with_no_times_cannot_be_filtered_by_them(tmp_path, day):
    (file := tmp_path / "i.csv").write_text(f"lon,lat,date\n10.0,50.0,{day}\n")
    with pytest.raises(InputError, match="has no times of day"):
        read_incidents(IncidentKeys(incidents=file, hour_from=22), TOWN.area)


def test_every_plan_counts_the_incidents_in_view_and_notices_new_ones(tmp_path):
    camera = {"at": list(TOWN.lonlat(0, 0)), "bearing_deg": 90}
    records = [(30, 0, {}), (-30, 0, {}), (0, 40, {}), (60, 2, {})]
    for count, in_view in ((3, 1 / 3), (4, 1 / 2)):
        plans = {
            "risk": {"incidents": points_file(TOWN, tmp_path / "i.geojson", *records[:count])},
            "audit": {"installed": [camera], "installer": False},
        }
        audit = ocpgeo.plan("town", only="audit", set={"plans": plans}, **TOWN.options(tmp_path))
        assert audit["audit"].summary["incidents"] == pytest.approx(
            {"records": count, "in_view": in_view, "snapped": 0}, abs=1e-4
        )

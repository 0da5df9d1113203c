import math
import re

import numpy as np
import pytest
import shapely

import ocpgeo
from ocpgeo.core.model.plans import Camera
from ocpgeo.export import installer
from ocpgeo.export.installer import close_ups
from ocpgeo.sight.audit import picture_kernels as paints
from ocpgeo.sight.audit.pictures import OUT_OF_RANGE, Painter
from tests.support.towns import AWKWARD_NAMES, Town, terrain_of


def test_each_new_site_has_a_sheet_with_each_of_its_cameras(plans):
    plan = plans["sightlines"]
    page, new = (
        (plan.folder / "installer.html").read_text("utf-8"),
        plan.cameras[~plan.cameras.existing],
    )
    sheets = dict(re.findall(r'<section class="sheet" id="(.*?)">(.*?)</section>', page, re.S))
    assert set(sheets) == set(new.site_id)
    for camera in new.itertuples():
        row = re.search(f"<td>{camera.camera_id}</td>.*", sheets[camera.site_id])[0]
        assert f"<td>{camera.height_m:g} m</td><td>{camera.bearing_deg:g}°</td>" in row
    assert page.count('<img src="data:image/png') == len(new)
    assert "behind the kerb, which was found from the usual width" in page
    assert AWKWARD_NAMES[1] not in page and "<img src=x" not in page


def test_a_city_gets_sheets_only_on_request_and_by_phase(tmp_path, monkeypatch):
    def files(**keys):
        options = Town(half_m=120).grid().options(tmp_path)
        plan = ocpgeo.plan("town", only="junctions", set={"plans.junctions": keys}, **options)
        return sorted(path.name for path in plan["junctions"].folder.glob("installer*"))

    monkeypatch.setattr(installer, "MOST_SITES", 2)
    assert files(phases=2) == files(installer=False) == []
    assert files(installer=2) == ["installer-phase-2.html"]
    assert files(installer=True, phases=2) == ["installer-phase-1.html", "installer-phase-2.html"]


def test_a_close_up_is_drawn_though_a_view_has_a_sliver_across_its_frame():
    sliver, whole = shapely.Polygon([(-3 - 1e-15, -1 - 1e-15), (-3, -1), (2, 6)]), (1, 1, 9, 2)
    views, frames = np.array([sliver, shapely.box(*whole)]), np.array([shapely.box(0, 0, 5, 5)])
    (path,) = close_ups._paths(views, np.array([0, 0]), frames, np.zeros((1, 2)))
    drawn = np.array(path.split("M")[-1].split(), dtype=int).reshape(-1, 2)
    assert shapely.Polygon(drawn).equals(shapely.box(10, -20, 50, -10))


@pytest.mark.parametrize(
    ("bearing_deg", "tilt_deg", "hfov_deg"), [(60, 5, 60), (0, 25, 100), (200, 80, 90)]
)
def test_a_picture_equals_a_march_along_each_pixels_ray(bearing_deg, tilt_deg, hfov_deg):
    def height_at(x, y):
        return 0.04 * x

    town = (
        Town()
        .road((-200, 0), (200, 0))
        .building(15, 8, 40, 30, height="3")
        .building(-20, 20, 5, 35, height="14")
    )
    district = town.district(terrain_of(height_at))
    solids, half = district.scene.solids, math.tan(math.radians(hfov_deg) / 2)
    vfov_deg = 2 * math.degrees(math.atan(half * 9 / 16))
    camera = Camera("c", "s", "t", (0, 0), bearing_deg, tilt_deg, hfov_deg, vfov_deg, 40, 25, 6)
    picture = Painter(district.viewer, None, []).picture(district.viewer.eyes([camera])[0]).paints

    turn, tilt = math.radians(bearing_deg), math.radians(tilt_deg)
    right = np.array([math.cos(turn), -math.sin(turn), 0])
    ahead = np.array(
        [math.sin(turn) * math.cos(tilt), math.cos(turn) * math.cos(tilt), -math.sin(tilt)]
    )
    away_m, agree = np.arange(0.1, 150, 0.1), []
    for row in range(3, 180, 9):
        for column in range(3, 320, 11):
            ray = ahead + half / 160 * (
                (column - 159.5) * right + (89.5 - row) * np.cross(right, ahead)
            )
            x, y, z = ((0, 0, 6) + away_m[:, None] * ray / np.linalg.norm(ray)).T
            is_in = [
                shapely.contains_xy(s, x, y) & (z < top)
                for s, top in zip(solids.geometry, solids.top_m, strict=True)
            ]
            is_wall, is_hit = np.any(is_in, axis=0), np.any([*is_in, z < height_at(x, y)], axis=0)
            first, paint = is_hit.argmax(), picture[row, column]
            truth = (is_wall[first], away_m[first] > 40) if is_hit.any() else (False, True)
            agree.append(truth == (paint % OUT_OF_RANGE >= paints.ROOF, paint >= OUT_OF_RANGE))
    assert np.mean(agree) > 0.985

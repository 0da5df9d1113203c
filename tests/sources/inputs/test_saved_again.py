"""ocpgeo's own files, as QGIS, ArcGIS and Excel save them again."""

import csv
import re

import geopandas
import numpy as np
import pytest
import shapely

from ocpgeo.core.headings import MOUNT_CHOICES, heading
from ocpgeo.core.recipe import InputFile
from ocpgeo.sources.inputs.installed import read_installed
from ocpgeo.sources.inputs.places import read_sites
from tests.support.towns import Town

TOWN = Town()
CAMERA = {
    **{"camera_id": "A-C1", "site_id": "A", "type": "zoom", "bearing_deg": 100, "tilt_deg": 16},
    **{"hfov_deg": 60, "vfov_deg": 35.98, "range_m": 88.68, "height_m": 6, "existing": "false"},
    **{"px_per_m": 25, "on_bridge": "true", "cost": 400, "mount": "wall", "site_cost": 450},
    **{"focal_mm": 4.7, "night_range_m": 30, "street_id": "s1"},
}
RESULTS = dict.fromkeys(("phase", "order", "seen_m", "only_m", "adds_m", "only_m2", "watts"), 7)
SCHEDULED = {name: CAMERA[name] for name in CAMERA.keys() - {"existing"}}
SCHEDULED |= {"status": "new", "camera_cost": 400, "cable_cost": 5, "cost": 855, "site": "Elm Road"}
SITE = {"site_id": "A", "mount": "street", "cost": 900, "cameras": 1, "label": "Elm Road"}
SITE |= {"existing": "false", "placed_by": "kerb"}


def as_in_arcgis(field):
    return re.sub(r"[^A-Za-z0-9]", "_", heading(field, "CHF"))


HEADERS = {
    "heading": lambda field: heading(field, "€"),
    "capitals": lambda field: heading(field, "Ft").upper(),
    "shapefile": lambda field: field[:10].upper(),
    "heading in a shapefile": lambda field: heading(field, "EUR")[:10],
    "arcgis": as_in_arcgis,
    "arcgis shapefile": lambda field: as_in_arcgis(field)[:10],
}


@pytest.fixture
def saved(tmp_path):
    def save(*rows, header=str, **options):
        lon, lat = TOWN.lonlat(0, 0)
        rows = [{"longitude": lon, "latitude": lat} | row for row in rows]
        with (path := tmp_path / "saved.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([map(header, rows[0]), *(row.values() for row in rows)])
        return InputFile(file=path, **options)

    return save


def kept(source, role="kept"):
    return read_installed(source, TOWN.area, 5, role)


@pytest.mark.parametrize("role", ["kept", "audited"])
@pytest.mark.parametrize("row", [CAMERA, SCHEDULED], ids=["layer", "schedule"])
@pytest.mark.parametrize("style", HEADERS)
def test_every_field_reads_back_under_its_heading(saved, warnings_given, style, row, role):
    (camera,) = kept(saved(RESULTS | row, header=HEADERS[style]), role)
    written = CAMERA | {"on_bridge": True}
    for field in written.keys() - {"camera_id", "existing"}:
        assert getattr(camera, field) == written[field], field
    assert (camera.id, camera.is_built, warnings_given) == ("A-C1", False, [])


@pytest.mark.parametrize("style", HEADERS)
def test_the_layer_of_sites_reads_back(saved, style):
    (site,) = read_sites(saved(SITE, header=HEADERS[style]), TOWN.area, 5, 2)
    assert (site.id, site.label, site.cost) == ("A", "Elm Road", 900)


@pytest.mark.parametrize(
    "words", ["WAHR FALSCH", "VRAI FAUX", "VERDADERO FALSO", "ИСТИНА ЛОЖЬ", "DOĞRU YANLIŞ", "-1 0"]
)
def test_built_in_any_language(saved, warnings_given, words):
    source = saved(*(CAMERA | {"existing": w} for w in words.split()), header=HEADERS["heading"])
    assert ([camera.is_built for camera in kept(source)], warnings_given) == ([True, False], [])


def test_the_values_that_qgis_displays(saved):
    rows = [CAMERA | {"mount": shown.upper(), "type": "(zoom)"} for shown in MOUNT_CHOICES]
    cameras = kept(saved(*rows, CAMERA | {"site_id": "NULL", "type": "(NULL)"}))
    assert [camera.mount for camera in cameras[:-1]] == list(MOUNT_CHOICES.values())
    assert (cameras[0].type, cameras[-1].type, cameras[-1].site_id) == ("zoom", None, None)


@pytest.mark.parametrize(
    ("row", "told"),
    [
        (CAMERA | {"existing": "half"}, "could not read 1 value under 'existing' ('half')"),
        (CAMERA | {"mount": "tree"}, "could not read 1 value under 'mount' ('tree')"),
        (CAMERA | {"status": "installed"}, "'existing' and the status disagree"),
        (SCHEDULED | {"status": "gebaut"}, "Each counts as not built yet"),
        (SCHEDULED | {"cost": 700}, "'cost' is not the sum"),
        (SCHEDULED | {"Was built": "yes"}, "Not read: 'Was built'"),
    ],
)
def test_what_would_change_the_bill_is_not_dropped_silently(saved, warnings_given, row, told):
    assert not kept(saved(row))[0].is_built
    assert told in str(warnings_given).replace("\\'", "'")


@pytest.mark.parametrize(("vfov_deg", "cost"), [("35,98", "1.600"), ("35.98", "1,600")])
def test_numbers_as_a_locale_displays_them(saved, tmp_path, vfov_deg, cost):
    row = CAMERA | {"vfov_deg": vfov_deg, "range_m": "88", "focal_mm": "", "cost": cost}
    layer = InputFile(file=TOWN.geojson(tmp_path / "shown.geojson", (shapely.Point(0, 0), row)))
    table = saved(row | {"longitude": "10.0001", "latitude": "50.0001"})
    assert [kept(source)[0].cost for source in (layer, table)] == [1600, 1600]


def test_a_shapefile_that_cut_a_heading_inside_a_letter(tmp_path):
    fields = {"Bearing__": [90], "Camera ID": ["Süd"], "Height (m)": [6]}
    points = [shapely.Point(TOWN.lonlat(0, 0))]
    geopandas.GeoDataFrame(fields, geometry=points, crs=4326).to_file(tmp_path / "own.shp")
    table = tmp_path / "own.dbf"
    table.write_bytes(table.read_bytes().replace(b"Bearing__\0", "Bearing (°".encode()[:10]))
    (camera,) = kept(InputFile(file=tmp_path / "own.shp"), "installed")
    assert (camera.id, camera.bearing_deg, camera.height_m) == ("Süd", 90, 6)


def test_a_schedules_total_is_never_the_cameras_price(saved):
    assert kept(saved(SCHEDULED | {"camera_cost": ""}))[0].cost is None


def test_empty_numbers_that_were_saved_as_0(saved, warnings_given):
    free = CAMERA | {"tilt_deg": 0, "cost": 0, "site_cost": 0, "night_range_m": 0}
    added = free | dict.fromkeys(("hfov_deg", "vfov_deg", "range_m", "px_per_m"), "0.000")
    prices = [(c.tilt_deg, c.cost, c.site_cost) for c in kept(saved(free, added))]
    assert prices == [(0, 0, 0), (None, None, None)]
    assert "(row 3), so a 0 under 'tilt_deg', 'site_cost', 'cost'" in warnings_given[0]


def test_an_unaimed_camera_does_not_come_back_facing_north(saved):
    rows = [{"bearing_deg": deg, "hfov_deg": 0, "height_m": 5} for deg in (0, 360, 90)]
    assert [c.bearing_deg for c in kept(saved(*rows), "installed")] == [None, 0, 90]


def test_a_site_added_with_zeros_is_not_free(saved):
    source = saved(SITE | {"cost": 0}, SITE | {"cost": 0, "cameras": 0})
    assert [site.cost for site in read_sites(source, TOWN.area, 5, 2)] == [0, None]


def test_a_site_ticked_as_built_is_told_to_cost_still(saved, warnings_given):
    read_sites(saved(SITE | {"existing": "true"}), TOWN.area, 5, 2)
    assert "marks 1 site as built" in warnings_given[-1]


def drawn(form, x, y):
    lon, lat = TOWN.lonlat(x, y)
    return {"X": lon, "Y": lat} if form == "XY" else {"WKT": f"POINT ({lon} {lat})"}


@pytest.mark.parametrize("form", ["XY", "WKT"])
def test_a_point_that_was_moved_or_added_in_a_gis(saved, warnings_given, form):
    added = drawn(form, 0, 30) | CAMERA | {"longitude": "", "latitude": ""}
    source = saved(drawn(form, 0, 0) | CAMERA, drawn(form, 50, 0) | CAMERA, added)
    places = [camera.xy for camera in kept(source)]
    assert np.allclose(places, [(0, 0), (50, 0), (0, 30)], atol=0.1)
    (told,) = warnings_given
    assert "two positions that disagree for 1 record (row 3)" in told
    as_advised = source.model_copy(update={"columns": {"lon": "longitude", "lat": "latitude"}})
    assert np.allclose(kept(as_advised)[1].xy, 0, atol=0.1)


def test_geometry_is_compared_with_the_columns_beside_it(tmp_path, warnings_given):
    place = dict(zip(("longitude", "latitude"), TOWN.lonlat(0, 0), strict=True))
    features = [(shapely.Point(x, 0), CAMERA | place) for x in (0, 9)]
    cameras = kept(InputFile(file=TOWN.geojson(tmp_path / "moved.geojson", *features)))
    assert cameras[1].xy == pytest.approx((9, 0), abs=0.1)
    assert "1 record (feature 2). The one in its geometry is read" in warnings_given[0]


def test_a_second_position_that_is_rounded_or_elsewhere_is_no_move(saved, warnings_given):
    lon, lat = TOWN.lonlat(13, 17)
    row = CAMERA | {"longitude": lon, "latitude": lat}
    (alone,) = kept(saved(row))
    for x, y in ((round(lon, 4), round(lat, 4)), (lat, lon)):
        assert kept(saved({"X": x, "Y": y} | row)) == [alone]
    assert not warnings_given


def test_a_second_position_in_an_unknown_system_is_named(saved, warnings_given):
    kept(saved({"X": 571666.4, "Y": 5539109.8} | CAMERA))
    assert "second position in 'X' and 'Y'" in warnings_given[0]

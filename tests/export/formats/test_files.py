import csv
import html
import json
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas
import numpy as np
import openpyxl
import osmnx
import pyogrio
import pytest
import rasterio
import shapely
from matplotlib.figure import Figure
from matplotlib.image import imread

import ocpgeo
from ocpgeo.export.formats.geojson import write_geojson
from ocpgeo.export.result.comparison import write_comparison
from ocpgeo.export.result.layer import Layer
from tests.support.towns import AWKWARD_NAMES, rows_of

PROMISED = {
    "network/junctions": "junction_id gate elevation_m name",
    "network/streets": "street_id u v name length_m",
    "junctions/sites": "site_id junction_id mount cost cameras label",
    "junctions/cameras": "camera_id site_id type bearing_deg tilt_deg hfov_deg vfov_deg "
    "range_m height_m existing",
    "junctions/streets": "street_id u v name length_m seen_fraction",
    "junctions/blind": "street_id reason",
}


def test_the_promised_fields(plans, folder):
    for layer, fields in PROMISED.items():
        assert set(fields.split()) <= set(rows_of(folder / f"{layer}.geojson")[0])
    keys = (
        "format model status cost bound sites cameras street_m seen_m unreachable_m "
        "alternatives warnings sources settings seconds"
    )
    assert all(
        set(keys.split()) <= set(plan.summary) and plan.summary["format"] == 1
        for plan in plans.values()
    )


def test_geojson_is_strict(folder):
    for path in folder.rglob("*.geojson"):
        collection = json.loads(path.read_bytes(), parse_constant=pytest.fail)
        assert set(collection) == {"type", "features"}
        assert path.with_suffix(".qml").exists()
        geometry = [
            shapely.geometry.shape(feature["geometry"]) for feature in collection["features"]
        ]
        assert len({shape.geom_type for shape in geometry}) <= 1
        assert all(shape.is_valid and not shape.has_z for shape in geometry)
        assert all(part.exterior.is_ccw for shape in geometry if shape.area for part in shape.geoms)
        for name in rows_of(path)[0] if geometry else ():
            assert len({type(row[name]) for row in rows_of(path)} - {type(None)}) <= 1


def test_the_geopackages_times_are_in_utc(folder):
    with closing(sqlite3.connect(folder / "town.gpkg")) as database:
        times = database.execute("SELECT update_time FROM layer_styles").fetchall()
    assert {time[-1] for (time,) in times} == {"Z"}


def test_the_geopackage_holds_every_layer_and_its_style(folder):
    expected = {
        f"{path.parent.name}_{path.stem}": len(rows_of(path)) for path in folder.rglob("*.geojson")
    }
    styles = pyogrio.read_dataframe(folder / "town.gpkg", layer="layer_styles")
    assert set(styles.f_table_name) == set(expected)
    assert {
        name: len(geopandas.read_file(folder / "town.gpkg", layer=name)) for name in expected
    } == expected
    assert 0 in expected.values()


def test_the_schedule_opens_in_excel_and_adds_up(plans):
    plan = plans["junctions"]
    assert (plan.folder / "schedule.csv").read_bytes().startswith(b"\xef\xbb\xbfcamera_id,")
    with (plan.folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert sum(float(row["cost"]) for row in rows) == plan.summary["total_cost"]
    assert {row["site"].removeprefix("'") for row in rows} == set(plan.sites.label)
    assert "'=1+1 × Улица 中山路" in {row["site"] for row in rows}
    assert (plan.folder / "quantities.csv").read_text().splitlines()[
        -1
    ] == f"total,,,,{plan.summary['total_cost']:g}"
    cells = openpyxl.load_workbook(plan.folder / "schedule.xlsx")["schedule"]["C"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {
        (label, "s") for label in plan.sites.label
    }


def test_kml_keeps_names_as_text(plans):
    plan = plans["sightlines"]
    tree = ElementTree.parse(plan.folder / "plan.kml")
    assert set(plan.sites.label) <= {name.text for name in tree.iterfind(".//{*}name")}
    descriptions = " ".join(text.text for text in tree.iterfind(".//{*}description"))
    assert "<" not in descriptions.replace("<br>", "")
    assert "<b>old</b>" in html.unescape(descriptions)
    assert len(geopandas.read_file(plan.folder / "plan.kml", layer="Cameras")) == len(plan.cameras)


def test_the_kml_of_a_routes_plan_shows_the_routes_and_hides_the_blind_street(routes):
    folder = routes["leaky"].folder
    folders = {
        each.findtext("{*}name"): each
        for each in ElementTree.parse(folder / "plan.kml").iterfind(".//{*}Folder")
    }
    assert [name for name, each in folders.items() if each.findtext("{*}visibility")] == ["Blind"]
    drawn = geopandas.read_file(folder / "plan.kml", layer="Routes that get through")
    assert len(drawn) == len(rows_of(folder / "unseen.geojson"))
    assert "Way in unseen, walking" in set(drawn.Name)


def test_a_batchs_comparison_ends_with_the_figures_of_travel(routes, tmp_path):
    summary = routes["ring"].summary
    districts = {"North": [summary], "South": [summary | {"travel": {}}]}
    write_comparison(districts, {"Park": "no streets"}, path := tmp_path / "comparison.csv")
    north, south, park = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert list(north)[-7:-5] == ["unitless_prices", "drive_longest_unseen_m"]
    assert north["drive_unseen_entries"] == "0"
    assert float(north["walk_journeys_seen"]) == summary["travel"]["walk"]["journeys_seen"]
    assert south["walk_journeys_seen"] == park["walk_journeys_seen"] == ""


def test_osmnx_loads_the_graph_and_it_plans_alike(plans, folder, tmp_path):
    graph = osmnx.load_graphml(folder / "network/graph.graphml")
    assert {name for *_, name in graph.edges(data="name")} == set(AWKWARD_NAMES)
    assert osmnx.stats.street_length_total(osmnx.convert.to_undirected(graph)) == pytest.approx(
        plans["junctions"].summary["street_m"], abs=0.1
    )
    again = ocpgeo.plan(graph, dem="none", only="junctions", data=tmp_path)["junctions"]
    assert again.summary["cameras"] == plans["junctions"].summary["cameras"]


def test_the_density_raster_peaks_at_the_incident(plans):
    with rasterio.open(plans["risk"].folder / "density.tif") as raster:
        values = raster.read(1)
        assert raster.xy(*np.unravel_index(values.argmax(), values.shape)) == pytest.approx(
            (0, 50), abs=0.01
        )
        assert values.sum() == pytest.approx(1, abs=1e-4)


def test_a_headline_that_wraps_stays_clear_of_the_title(plans):
    figure = Figure(figsize=(4, 6))
    axes = plans["sightlines"].plot(figure.subplots())
    figure.draw_without_rendering()
    above = [text for text in axes.texts if getattr(text, "xy", None) == (0, 1)]
    assert any("\n" in text.get_text() for text in above)
    one, other = (text.get_window_extent() for text in above)
    assert not one.overlaps(other)


def test_pictures_and_notebooks(plans):
    for plan in plans.values():
        pixels = imread(plan.folder / "map.png")[..., :3]
        assert (
            np.abs(pixels - (0, 0x72 / 255, 0xB2 / 255)).max(axis=2) < 0.02
        ).sum() > 150  # cameras
        assert plan.plot(Figure().subplots()).collections
        assert f"{plan.summary['cameras']} camera" in plan._repr_html_()
    assert "<td>sightlines</td>" in plans._repr_html_()


def test_geojson_has_one_feature_to_a_line_whatever_the_names(tmp_path):
    names = ['x,{"type":"Feature",', "a\nb", "half \ud800"] * 1500
    layer = Layer("sites", "Point", shapely.points(np.zeros((len(names), 2))), {"name": names})
    write_geojson(layer, path := tmp_path / "sites.geojson")
    lines = path.read_bytes().splitlines()[1:-1]
    written = [json.loads(line.rstrip(b","))["properties"]["name"] for line in lines]
    assert written == [name.replace("\ud800", "?") for name in names]
    assert len(json.loads(path.read_bytes())["features"]) == len(names)

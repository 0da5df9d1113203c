"""Recipes, tables and plans that are never files; and opening those that are."""

import copy
import shutil
from pathlib import Path

import geopandas
import numpy as np
import osmnx
import pandas
import pytest
import shapely
from matplotlib.figure import Figure

import ocpgeo
from ocpgeo import InputError
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

TOWN = Town(half_m=130).grid()
STORED = Path(__file__).parents[1] / "stored"


def frame(*shapes, **fields):
    return geopandas.GeoDataFrame(fields, geometry=list(shapes), crs=TOWN.frame.crs)


@pytest.fixture
def recipe(tmp_path):
    area = {
        "boundary": shapely.box(*TOWN.bbox),
        "osm": TOWN.save(tmp_path / "town.osm"),
        "dem": "none",
    }
    return {"area": area, "solver": {"effort": 0.05}, "plans": {"junctions": {}}}


def test_frames_stand_for_files_and_nothing_is_written_until_it_is_saved(recipe, tmp_path):
    camera = frame(shapely.Point(-50, 4), bearing_deg=[90]).set_index(
        pandas.Index(["old"], name="id")
    )
    lon, lat = TOWN.lonlat(0, 50)
    thefts = pandas.DataFrame(
        {"lon": [lon], "lat": [lat], "date": [pandas.Timestamp("2024-03-01")]}
    )
    recipe["zones"] = {"yard": {"file": frame(shapely.box(-5, 40, 5, 60)).geometry, "weight": 9}}
    recipe["plans"] = {"p": {"model": "sightlines", "budget": 3, "incidents": {"file": thefts}}}
    before = copy.copy(recipe["plans"]["p"])
    options = {"set": {"plans.p.installed": camera}, "data": tmp_path / "data"}
    plan = ocpgeo.plan(recipe, write=False, **options)["p"]
    assert recipe["plans"]["p"] == before and not (tmp_path / "data/processed").exists()
    assert (
        plan.summary["incidents"]["in_view"] == 1 and plan.summary["zones"]["yard"]["seen_m"] > 19
    )
    old = plan.cameras.set_index("camera_id").geometry["old"]
    assert (old.x, old.y) == pytest.approx(TOWN.lonlat(-50, 4), abs=1e-7)
    assert len(plan.buildings) == 4 and plan.layers["masks"].empty and len(plan.graph)
    assert not hasattr(plan, "cables")

    folder = plan.save(tmp_path / "mine", name="kept")
    written = ocpgeo.plan(recipe, **options)["p"]
    assert {path.name for path in folder.iterdir()} == {
        path.name for path in written.folder.iterdir()
    }
    assert (folder / "cameras.geojson").read_bytes() == (
        written.folder / "cameras.geojson"
    ).read_bytes()
    assert (tmp_path / "mine/report.html").exists() and ocpgeo.load(folder)[
        "kept"
    ].cost == plan.cost
    for name, layer in written.layers.items():
        assert layer.equals(plan.layers[name]), name


@pytest.mark.slow
def test_two_graphs_and_two_dictionaries_keep_their_own_results(recipe, tmp_path):
    graphs = [
        osmnx.graph_from_xml(town.save(tmp_path / f"{n}.osm"), retain_all=True, simplify=False)
        for n, town in enumerate((TOWN, Town().grid((-50, 50))))
    ]
    options = {"dem": "none", "only": "junctions", "data": tmp_path / "data"}
    folders = [ocpgeo.plan(graph, **options)["junctions"].folder.parent for graph in [*graphs] * 2]
    assert folders[0].name == "graph" != folders[1].name and folders[:2] == folders[2:]
    assert [ocpgeo.load(folder)["junctions"].summary["cameras"] for folder in folders[:2]][1] < 5
    first, other = (
        ocpgeo.plan(recipe | {"network": {"merge_m": merge_m}}, **options)["junctions"]
        for merge_m in (1, 2)
    )
    assert first.folder != other.folder


def test_a_frame_of_cameras_is_audited_as_its_plan_was(recipe, tmp_path):
    plan = ocpgeo.plan(recipe, write=False, data=tmp_path)["junctions"]
    audit = ocpgeo.audit(recipe, cameras=plan.cameras.to_crs(3857), write=False, data=tmp_path)
    assert audit.summary["seen_m"] == pytest.approx(plan.summary["seen_m"], abs=1)
    assert audit.total_cost == plan.total_cost and audit.bound is None
    table = ocpgeo.Plans({"plan": plan, "again": audit}).to_frame()
    assert table.cameras.tolist() == [len(plan.cameras)] * 2 and table.gap.isna().tolist() == [
        False,
        True,
    ]


def test_what_cannot_be_done_in_memory_is_said(recipe, tmp_path):
    recipe["plans"] = {
        "a": {"model": "sightlines"},
        "b": {"model": "sightlines", "start_from": "a"},
    }
    with pytest.raises(InputError, match="'b' reads the results of 'a'"):
        ocpgeo.plan(recipe, write=False, data=tmp_path)
    with pytest.raises(InputError, match="Name the plan"):
        ocpgeo.problem(recipe, data=tmp_path)
    with pytest.raises(TypeError, match="'oms'"):
        ocpgeo.problem(recipe, "a", oms="town.osm")
    with pytest.raises(InputError, match="cannot be a list"):
        ocpgeo.plan([1, 2, 3, 4], data=tmp_path)
    with pytest.raises(InputError, match="holds no results"):
        ocpgeo.load(tmp_path)


@pytest.mark.parametrize(
    "folder", sorted(STORED.glob("*/data/processed/*")), ids=lambda path: path.parents[2].name
)
def test_the_results_of_every_release_open(folder, tmp_path):
    plans = ocpgeo.load(folder)
    assert plans and not plans.skipped and len(plans.to_frame()) == len(plans)
    shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    bare = ocpgeo.load(tmp_path / "copy")  # as when hidden files are left behind
    for name, plan in plans.items():
        assert plan.cameras.equals(bare[name].cameras) and set(plan.layers) == set(
            bare[name].layers
        )
        assert plan.total_cost > 0 and plan.plot(Figure().subplots()).collections and repr(plan)


def test_edited_or_damaged_results_are_named(tmp_path, warnings_given):
    folder = shutil.copytree(STORED / "format-1/data/processed/town", tmp_path / "town")
    shutil.copytree(folder / "junctions", folder / "broken")
    (folder / "broken/views.geojson").write_text("{")
    with (folder / "junctions/cameras.geojson").open("a") as file:
        file.write("\n")
    plans = ocpgeo.load(folder)
    assert "junctions" in plans and list(plans.skipped) == ["broken"]
    assert any("cameras.geojson was edited" in told for told in warnings_given)


@pytest.mark.parametrize("crs", [None, "EPSG:4326", 32633])
def test_an_overlay_falls_on_the_plan_and_each_legend_stays_in_its_axes(recipe, tmp_path, crs):
    plan = ocpgeo.plan(recipe, write=False, data=tmp_path)["junctions"]
    figure = Figure(figsize=(8, 7))
    for axes in figure.subplots(2, 2).ravel():
        plan.plot(axes, crs)
    poles = plan.sites.to_crs(crs or plan.plot_crs).get_coordinates().to_numpy()
    np.testing.assert_allclose(axes.collections[-1].get_offsets(), poles, atol=1e-6)
    figure.draw_without_rendering()
    for axes in figure.axes:
        box, legend = axes.get_window_extent(), axes.get_legend().get_window_extent()
        assert all(box.contains(*corner) for corner in legend.corners())
        on_screen = axes.transData.transform(poles)
        assert all(box.contains(*xy) and not legend.contains(*xy) for xy in on_screen)
        grid = axes.transData.transform(plan.streets.to_crs(crs or plan.plot_crs).get_coordinates())
        width, height = np.ptp(grid, axis=0)
        assert width == pytest.approx(height, rel=0.01)

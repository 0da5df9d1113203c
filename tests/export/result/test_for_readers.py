"""The graph, the views and the workbook, as the programs that people read them with see them."""

import networkx
import openpyxl
import osmnx
import pytest
import shapely

import ocpgeo
from tests.support.towns import Town


def test_osmnx_takes_a_plans_graph(plans, tmp_path):
    plan = plans["junctions"]
    graph = plan.graph
    edges = osmnx.graph_to_gdfs(
        osmnx.convert.to_undirected(osmnx.project_graph(graph)), nodes=False
    )
    by_street = edges.set_index("street_id").seen_fraction
    assert by_street.to_dict() == plan.streets.set_index("street_id").seen_fraction.to_dict()
    assert edges.seen_m.sum() == pytest.approx(plan.summary["seen_m"], abs=0.5)
    assert edges.blind_m.sum() == pytest.approx(plan.blind.length_m.sum(), abs=0.5)
    stats = osmnx.basic_stats(graph)
    assert stats["street_length_total"] == pytest.approx(plan.summary["street_m"], abs=0.1)
    start, *_, end = graph
    route = osmnx.shortest_path(graph, start, end, weight="blind_m")
    assert len(osmnx.routing.route_to_gdf(graph, route)) == len(route) - 1 > 0
    osmnx.save_graphml(graph, tmp_path / "graph.graphml")
    assert networkx.is_isomorphic(osmnx.load_graphml(tmp_path / "graph.graphml"), graph)
    assert len(plans["venue"].graph) == 0


def test_a_surveys_graph_has_its_streets(tmp_path):
    plan = ocpgeo.plan("intramuros", only="published", data=tmp_path)["published"]
    assert plan.graph.number_of_edges() == 2 * len(plan.streets) == 46


def test_views_stop_at_the_walls(tmp_path):
    town = Town(half_m=120).grid()
    keys = {"cameras.far": {"hfov_deg": 25}, "solver.effort": 0.05}  # traced in steps of 2.4 m
    plan = ocpgeo.plan("town", only="sightlines", set=keys, **town.options(tmp_path))["sightlines"]
    views = shapely.union_all(town.frame.project(plan.views.geometry.values))
    blocks = shapely.union_all(
        [shapely.box(x, y, x + 80, y + 80) for x in (-90, 10) for y in (-90, 10)]
    )
    assert views.intersection(blocks.buffer(-0.03)).is_empty
    assert views.intersection(blocks.buffer(0.1)).area > 1


def test_the_workbook_is_ready_to_filter_and_print(plans):
    plan = plans["sightlines"]
    book = openpyxl.load_workbook(plan.folder / "schedule.xlsx")
    sheet, bill = book["schedule"], book["quantities"]
    headings = [cell.value for cell in sheet[1]]
    assert {"Camera ID", "Bearing (°)", "Height (m)", "Site cost (EUR)"} <= set(headings)
    assert not any("_" in heading for heading in headings)
    assert sheet.auto_filter.ref == sheet.dimensions
    assert bill.auto_filter.ref.endswith(str(bill.max_row - 1))  # the total stays last
    assert (sheet.page_setup.orientation, sheet.print_title_rows) == ("landscape", "$1:$1")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0

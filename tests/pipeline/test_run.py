import json

import osmnx
import pytest
import shapely

import ocpgeo
from ocpgeo.pipeline import acquire
from tests.support.reports import report_text
from tests.support.towns import Town, rows_of, write_raster

QUICK = {"solver.effort": 0.05}


@pytest.fixture
def options(tmp_path):
    return Town(half_m=90).grid((-100, -40, 40, 100)).options(tmp_path)


@pytest.mark.slow
def test_a_new_area_has_the_default_plans_as_geodataframes(options):
    plans = ocpgeo.plan("town", set=QUICK, **options)
    assert list(plans) == ["routes", "junctions", "sightlines"]
    plan = plans["sightlines"]
    assert (plan.cameras.crs, len(plan.cameras), len(plan.views)) == (
        "EPSG:4326",
        plan.summary["cameras"],
        plan.summary["cameras"],
    )
    assert (plan.streets.length_m * plan.streets.seen_fraction).sum() == pytest.approx(
        plan.summary["seen_m"], abs=0.1
    )
    assert plan.blind.empty
    assert plan.summary["seen_m"] == plan.summary["street_m"]


@pytest.mark.slow
def test_the_same_inputs_give_the_same_files(options, tmp_path):
    for data in ("one", "two"):
        ocpgeo.plan("town", set=QUICK, **options | {"data": tmp_path / data})
    for path in (tmp_path / "one").rglob("*.geojson"):
        assert (
            path.read_bytes()
            == (tmp_path / "two" / path.relative_to(tmp_path / "one")).read_bytes()
        )


@pytest.mark.slow
def test_only_what_follows_a_change_runs_again(options, tmp_path, caplog):
    def run(**keys):
        caplog.clear()
        with caplog.at_level("INFO", "ocpgeo"):
            ocpgeo.plan("town", only="junctions", set=keys, **options)
        return {message.split()[0] for message in caplog.messages} & {
            "Reading",
            "Building",
            "Raising",
            "Planning",
            "Writing",
        }

    assert run() == {"Reading", "Building", "Raising", "Planning", "Writing"}
    assert run() == set()
    assert run(**{"plans.junctions.gate_cost": 3}) == {"Planning", "Writing"}
    assert run(**{"network.merge_m": 3}) == {"Building", "Planning", "Writing"}
    assert run() == {"Writing"}
    own = Town().geojson(tmp_path / "trees.geojson", shapely.Point(0, 40))
    assert run(**{"scene.obstacles": own}) == {"Raising", "Planning", "Writing"}
    Town().geojson(own, shapely.Point(0, -40))
    assert run(**{"scene.obstacles": own}) == {"Raising", "Planning", "Writing"}
    Town().grid().save(options["osm"])
    assert run() == {"Reading", "Building", "Raising", "Planning", "Writing"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["junctions", "sightlines"])
def test_a_plans_own_cameras_audit_to_the_same_figures(tmp_path, name):
    town = (
        Town(half_m=150).grid().road((100, 0), (140, 30), bridge="yes").road((120, -20), (120, 60))
    )
    heights = [[(row * 7 + column * 13) % 9 for column in range(30)] for row in range(30)]
    options = town.options(tmp_path) | {
        "dem": write_raster(tmp_path / "dem.tif", heights, 9.995, 50.005, 0.0004)
    }
    keys = QUICK | {
        "zones.ends.file": town.geojson(tmp_path / "z.geojson", shapely.Point(0, 0)),
        "zones.ends.quality": "observe",
    }
    plan = ocpgeo.plan("town", only=name, set=keys | {f"plans.{name}.quality": 30}, **options)[name]
    keys |= {"plans.audit.installed": plan.folder / "cameras.geojson"}
    audit = ocpgeo.plan("town", only="audit", set=keys, **options)["audit"]
    assert audit.summary["seen_m"] == plan.summary["seen_m"]
    assert audit.streets.seen_fraction.tolist() == plan.streets.seen_fraction.tolist()
    assert audit.cameras.only_m.tolist() == plan.cameras.only_m.tolist()


@pytest.mark.parametrize(
    ("lon", "lat"),
    [(0, 0), (6, 45), (180, -17), (-70.6, -33.4), (15.6, 78.2)],
    ids=["equator and Greenwich", "zone edge", "antimeridian", "south-west", "arctic"],
)
# From the far kerb, 3.8 m off the line, a point 40 m along it lies 5 degrees to the side.
@pytest.mark.parametrize(
    ("idealised", "bearings_deg"), [(True, [0, 90, 270]), (False, [0, 85, 275])]
)
def test_anywhere_on_earth(tmp_path, lon, lat, idealised, bearings_deg):
    town = (
        Town(lon, lat, 120)
        .road((-200, 10), (-30, 10), (200, 10))
        .road((-30, 10), (-30, 70))
        .building(-9, 20, 9, 30)
    )
    options = town.options(tmp_path) | {"set": {"scene.idealised": idealised}}
    plan = ocpgeo.plan("town", only="junctions", **options)["junctions"]
    assert plan.summary["street_m"] == pytest.approx(300, abs=0.2)
    assert sorted(plan.cameras.bearing_deg) == bearings_deg
    for layer in (plan.streets, plan.views, plan.blind):
        parts = layer.explode().bounds
        assert layer.geom_type.nunique() == 1
        assert (parts.maxx - parts.minx).max() < 1
        assert -180 <= parts.minx.min() <= parts.maxx.max() <= 180


@pytest.mark.slow
def test_an_osmnx_graph_or_a_file_alone_can_be_the_area(options):
    graph = osmnx.graph_from_xml(options["osm"], retain_all=True, simplify=False)
    common = {"dem": "none", "only": "junctions", "data": options["data"]}
    from_graph, from_file = (
        ocpgeo.plan(graph, **common)["junctions"],
        ocpgeo.plan("file", osm=options["osm"], **common)["junctions"],
    )
    assert from_graph.streets.street_id.tolist() == from_file.streets.street_id.tolist()
    assert from_graph.summary["street_m"] == pytest.approx(1600, abs=0.5)


def test_a_file_that_gives_the_area_is_read_once(tmp_path, monkeypatch):
    town = Town().road((0, 0), (80, 0)).building(20, 10, 40, 30).building(2000, 10, 2040, 30)
    reads, read = [], acquire.read_elements
    monkeypatch.setattr(acquire, "read_elements", lambda *args: reads.append(args) or read(*args))
    plan = ocpgeo.plan("town", only="junctions", **town.options(tmp_path) | {"bbox": None})
    assert len(reads) == 1
    assert len(rows_of(plan["junctions"].folder.parent / "network/buildings.geojson")) == 1


def test_a_boundary_file(options, tmp_path):
    outline = Town().geojson(tmp_path / "campus.geojson", shapely.Point(40, 40).buffer(30))
    plan = ocpgeo.plan("town", only="junctions", **options | {"bbox": None, "boundary": outline})[
        "junctions"
    ]
    assert plan.summary["street_m"] == pytest.approx(120, abs=0.1)
    assert (
        sum(row["gate"] for row in rows_of(plan.folder.parent / "network/junctions.geojson")) == 4
    )


def test_a_box_that_misses_the_map_says_where_the_map_is(options):
    with pytest.raises(ocpgeo.InputError, match="has roads at 9.9986,49.9991.*latitude first"):
        ocpgeo.plan("town", **options | {"bbox": (49.99, 9.99, 50.01, 10.01)})
    with pytest.raises(ocpgeo.InputError, match="the limit is 20,000"):
        ocpgeo.plan("town", **options | {"bbox": (0, 40, 20, 60)})


@pytest.mark.slow
def test_the_invented_examples_run_with_no_network(tmp_path):
    risk = ocpgeo.plan("example-risk", set=QUICK, data=tmp_path, offline=True)["risk"]
    goals = risk.summary["goals"]
    assert goals["published_greedy"]["in_view"] < risk.summary["in_view"] <= risk.summary["bound"]
    assert risk.summary["published_greedy_index"] <= goals["best_index"]["index"]
    assert "for the most in view (this plan)" in (risk.folder.parent / "report.html").read_text()
    assert (risk.folder / "density.tif").exists()
    assert all(
        rows_of(risk.folder.parent / f"network/{name}.geojson") for name in ("trees", "closed")
    )
    assert "pickpocketing" not in json.dumps(risk.summary) + report_text(risk.folder.parent)
    venues = ocpgeo.plan("example-venue", set=QUICK, data=tmp_path, offline=True)
    for plan in venues.values():
        assert plan.summary["seen_fraction"] == 1
        assert plan.summary["zones"]["venue"]["watched_fraction"] > 0.995  # the audit's own view
    assert venues["square"].summary["corners"] > 4


REAL_MAPS = {
    "uplb.osm": "121.2375,14.1550,121.2470,14.1685",
    "intramuros.overpass.json": "120.9745,14.5853,120.9795,14.5900",
    "intramuros.graphml": "120.9700,14.5880,120.9790,14.5950",
    "los-banos-roads.overpass.json": "121.2375,14.1650,121.2470,14.1750",
    "helsinki.osm.pbf": "24.9400,60.1660,24.9500,60.1720",
    "monaco.osm.pbf": "7.4180,43.7300,7.4280,43.7380",
    "dhaka.osm.gz": "90.4000,23.7070,90.4080,23.7140",
}


@pytest.mark.parametrize("name", REAL_MAPS)
def test_real_maps_plan_by_box(real_data, tmp_path, name):
    plan = ocpgeo.plan(
        "real",
        bbox=REAL_MAPS[name],
        osm=real_data / "osm" / name,
        dem="none",
        only="junctions",
        data=tmp_path,
    )["junctions"]
    assert plan.summary["status"] == "optimal"
    assert sorted(plan.cameras.street_id) == sorted(plan.streets.street_id)
    assert plan.summary["street_m"] > 3000

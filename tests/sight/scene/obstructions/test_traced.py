"""Downloaded outlines among the map's buildings and streets."""

import numpy as np
import pytest
import shapely

from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Structure, Structures, Terrain
from ocpgeo.core.model.scene import SolidKind
from ocpgeo.core.recipe import NetworkSettings, SceneSettings
from ocpgeo.network import build_network, build_roadway
from ocpgeo.sight.scene.solids import build_scene, with_traced
from ocpgeo.sources.osm import read_elements
from ocpgeo.sources.osm.interpret import interpret
from tests.support.overture import table_of
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

CAMERA = [(0, -4, 90, 5)]


def street(**tags):
    return Town(half_m=120).road((-100, 0), (100, 0), **tags)


@pytest.fixture
def traced(run, overture):
    """Plans a town with these outlines, each a box in metres or a pair of one and its fields."""

    def planned(town, outlines, *cameras, scene=(), **keys):
        pairs = [one if len(one) == 2 else (one, {}) for one in outlines]
        table = table_of([(town.frame.unproject(shapely.box(*box)), own) for box, own in pairs])
        overture.publish(f"2026-11-18.{len(overture.releases)}", table)
        return run(town, *cameras, scene={"buildings": "download", **dict(scene)}, **keys)

    return planned


def test_the_map_wins_takes_a_height_and_no_house_counts_twice(traced):
    town = street().building(0, 10, 10, 20).building(20, 10, 30, 20, height="15")
    town.building(40, 10, 50, 20, building="roof").building(-40, 10, -30, 20)
    outlines = [
        ((2, 10, 12, 20), {"height": 5.0}),
        ((19, 11, 29, 21), {"height": 4.0}),
        (40, 10, 50, 20),
        ((-70, 10, -29, 20), {"num_floors": 4}),  # a terrace, of which one house is mapped
        ((9.5, 10, 19, 20), {"height": 0.8}),  # a neighbour
    ]
    found = traced(town, outlines, CAMERA).layer("network/buildings")
    told = {
        (*np.round(b.geometry.bounds[::2]).tolist(), b.height_m, b.traced)
        for b in found.itertuples()
    }
    assert told == {
        (0, 10, 5, False),
        (20, 30, 15, False),
        (-40, -30, 8, False),
        (-70, -43, 12, True),
        (10, 19, 8, True),
    }


@pytest.mark.parametrize(
    ("fields", "hides"),
    [
        ({}, True),
        ({"level": -1}, True),
        ({"class": "carport"}, False),
        ({"is_underground": True}, False),
        ({"min_height": 6.0, "height": 9.0}, False),
    ],
)
def test_what_hides_the_street(traced, fields, hides):
    made = traced(street(), [((-60, 15, 60, 25), fields)], [(0, 40, 180, 5)])
    assert (made.summary["seen_m"] == 0) == hides


@pytest.mark.parametrize("highway", ["residential", "service"])
def test_they_push_no_kerb_close_no_street_and_carry_no_bracket(run, traced, highway):
    town, keys = (
        street(highway=highway),
        {"mounts": ["street", "junction", "wall"], "mount_costs": {"wall": 0.1}},
    )
    rows = [
        (-100, 1, -10, 15),
        (-100, -15, -10, -1),
        (-5, -9, 5, 9),
        (10, 12, 100, 25),
        (10, -25, 100, -12),
    ]
    bare, made = run(town, **keys), traced(town, rows, **keys)
    assert made.layer("network/carriageway").geom_equals(bare.layer("network/carriageway")).all()
    assert made.summary["street_m2"] == pytest.approx(bare.summary["street_m2"])
    assert made.summary["seen_fraction"] == 1
    assert made.summary["sure_fraction"] > 0.99
    sites = made.layer(f"{made.folder.name}/sites")
    assert "wall" not in {*sites.placed_by, *sites.mount}
    assert not sites.intersects(made.layer("network/buildings").union_all()).any()


def test_a_passage_keeps_its_roof_and_a_path_does_not_slit_a_hall(traced):
    town = Town(half_m=120).road((-100, 0), (-10, 0)).road((10, 0), (100, 0))
    town.road((-10, 0), (10, 0), tunnel="building_passage").road(
        (-100, 0), (-100, 50), (100, 50), highway="footway"
    )
    outlines = [((-10, -20, 10, 20), {"height": 12.0}), (-20, 35, 20, 65), (40, 49, 60, 70)]
    found = traced(town, outlines, CAMERA).layer("network/buildings")
    over = {
        xy: found[found.contains(shapely.Point(xy))] for xy in [(0, 0), (0, 50), (50, 50), (50, 60)]
    }
    assert [len(each) for each in over.values()] == [1, 1, 0, 1]
    assert over[0, 0].clearance_m.item() >= 5


def test_a_cordon_holds_where_outlines_lie_over_the_streets(traced):
    town = Town(half_m=200).grid((-250, -50, 50, 250), buildings=False)
    outlines = [(x, y, x + 98, y + 98) for x in (-149, -49, 51) for y in (-149, -49, 51)]
    summary = traced(town, outlines, model="routes", cordon=True).summary
    assert [mode["unseen_entries"] for mode in summary["travel"].values()] == [0, 0]


@pytest.mark.slow
def test_a_door_on_a_traced_wall_is_read_from_a_pole(traced, tmp_path):
    door = street().geojson(tmp_path / "door.geojson", shapely.Point(0, 15.5))
    zone = {"zones.door.file": door, "zones.door.purpose": "faces", "zones.door.required": True}
    made = traced(street(), [(-10, 15, 10, 30)], more=zone, budget=12)
    assert "wall" not in set(made.layer("sightlines/sites").mount)
    assert made.summary["zones"]["door"]["met"]


def test_a_traced_outline_is_not_trusted_to_screen_a_private_place(run, traced, tmp_path):
    garden = street().geojson(tmp_path / "garden.geojson", shapely.box(-10, 30, 10, 40))
    zone, camera = {"zones.garden.file": garden, "zones.garden.privacy": True}, [(0, -4, 0, 5)]
    assert "priva" not in run(street().building(-40, 12, 40, 22), camera, more=zone).warnings
    assert "priva" in traced(street(), [(-40, 12, 40, 22)], camera, more=zone).warnings


def test_traced_houses_open_the_land_between_them_as_mapped_ones_do(run, traced):
    boxes = [(x, y, x + 16, y + 16) for x in range(-110, 110, 20) for y in (7, -23)]
    mapped = street()
    for box in boxes:
        mapped.building(*box)
    closed_m2 = [
        made.layer("network/closed").area.sum()
        for made in (traced(street(), boxes, CAMERA), run(mapped, CAMERA), run(street(), CAMERA))
    ]
    assert closed_m2[0] == pytest.approx(closed_m2[1], rel=0.02)
    assert closed_m2[0] < 0.95 * closed_m2[2]


def test_thousands_of_outlines_at_random_leave_every_street_of_a_real_map_open(real_data):
    area, settings = Area.from_box((7.4064, 43.7233, 7.4432, 43.7518)), SceneSettings()
    mapped = interpret(read_elements(real_data / "osm/monaco.osm.pbf", area), area)
    network = build_network(mapped.roads, area, Terrain.flat(), NetworkSettings())
    random, count = np.random.default_rng(0), 8000
    lines = random.choice(network.streets.lines, count)
    on_street = shapely.line_interpolate_point(lines, random.random(count), normalized=True)
    middle = shapely.get_coordinates(on_street) + random.normal(0, 22, (count, 2))
    angle = 6 * random.random((count, 1)) + np.arange(4) * np.pi / 2
    corners = random.uniform(2, 11, (count, 1, 1)) * np.stack([np.cos(angle), np.sin(angle)], -1)
    outlines = Structures(shapely.polygons(middle[:, None] + corners), [Structure()] * count)
    scene = build_scene(area.frame, Terrain.flat(), settings, mapped)
    roadway = build_roadway(mapped, network, scene.barriers, NetworkSettings())
    added = with_traced(scene, outlines, mapped, roadway, settings).barriers.of_kind(
        SolidKind.TRACED
    )
    assert len(added) > count / 3
    assert not shapely.STRtree(added.geometry).query(network.streets.lines, "intersects").size


@pytest.mark.slow
def test_a_mapped_square_is_never_closed_or_built_on(run, traced):
    town = Town(half_m=300).road((-280, 0), (-30, 0)).road((30, 0), (280, 0))
    town.way(
        (-30, -6),
        (30, -6),
        (30, 0),
        (30, 6),
        (-30, 6),
        (-30, 0),
        (-30, -6),
        highway="pedestrian",
        area="yes",
    )
    bare, made = run(town, model="routes"), traced(town, [(-10, -12, 10, 12)], model="routes")
    assert made.summary["cameras"] == bare.summary["cameras"] > 0
    assert traced(town, [(-10, -12, 10, 12)]).summary["width_seen_fraction"] > 0.995


def test_a_given_place_just_inside_an_outline_is_moved_out_and_named(traced, tmp_path):
    sites = street().geojson(tmp_path / "sites.geojson", (shapely.Point(0, 9.8), {"id": "post"}))
    made = traced(street(), [(-20, 7, 20, 30)], sites=sites, mounts=[])
    assert made.summary["seen_fraction"] > 0.8
    assert "Downloaded footprints cover 1 listed site (post)" in made.warnings
    made = traced(street(), [(-20, 7, 20, 30)], [(0, 9.8, 100, 5)])
    assert made.summary["seen_m"] > 50
    assert "Downloaded footprints cover 1 installed camera" in made.warnings

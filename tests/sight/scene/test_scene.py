import numpy as np
import pytest
import shapely

from ocpgeo.core.arrays import shapes
from ocpgeo.core.model.mapdata import Structure, Structures, Terrain
from ocpgeo.core.recipe import SceneSettings
from ocpgeo.sight.rays.viewer import Viewer
from ocpgeo.sight.scene.ground import bare_ground
from ocpgeo.sight.scene.solids import build_scene
from ocpgeo.sight.targets.points import audit_targets
from tests.support.towns import Town, terrain_of


def scene_of(town, terrain=None, own=None, obstacles=(), **keys):
    return build_scene(
        town.frame, terrain or Terrain.flat(), SceneSettings(**keys), town.mapped(), own, obstacles
    )


def is_clear(scene, eye, point):
    return not Viewer(scene).blockers(np.array(eye, float), np.array([point], float))[0]


@pytest.mark.parametrize(
    ("tags", "top_m"),
    [
        ({"height": "20 ft"}, 6.096),
        ({"building__levels": "4"}, 12),
        ({"height": "9,5", "building__levels": "63"}, 9.5),
        ({"height": "tall"}, 8),
        ({"height": "0"}, 8),
        ({}, 8),
    ],
)
def test_heights(tags, top_m):
    assert scene_of(Town().building(0, 0, 9, 9, **tags)).solids.top_m == pytest.approx([top_m])


@pytest.mark.parametrize(
    "tags",
    [
        {"building": "roof"},
        {"building": "carport"},
        {"building": "no"},
        {"location": "underground"},
    ],
)
def test_what_has_no_walls_blocks_nothing(tags):
    assert not len(scene_of(Town().building(0, 0, 9, 9, **tags)).solids)


def test_a_height_counts_from_the_lowest_ground():
    scene = scene_of(Town().building(10, 0, 30, 9, height="12"), terrain_of(lambda x, y: x / 2))
    assert scene.solids.top_m == pytest.approx([17], abs=0.01)


def test_a_multipolygon_of_split_ways_keeps_its_courtyard():
    town = Town()
    ways = [
        town.way((0, 0), (40, 0), (40, 40)),
        town.way((0, 0), (0, 40), (40, 40)),
        town.ring(10, 10, 30, 30),
    ]
    town.relations.append((ways, {"type": "multipolygon", "building": "yes"}))
    assert shapely.area(scene_of(town).solids.geometry) == pytest.approx([1200], abs=1)


def test_parts_take_the_place_of_their_outline():
    town = Town().building(0, 0, 40, 10, height="50")
    town.ring(0, 0, 10, 10, building__part="yes", height="50")
    town.ring(10, 0, 40, 10, building__part="yes", height="3")
    assert sorted(scene_of(town).solids.top_m) == [3, 50]


def test_a_passage_is_open_along_its_road_only():
    town = (
        Town()
        .building(20, -15, 40, 15, height="20")
        .road((20, 0), (40, 0), tunnel="building_passage")
    )
    scene = scene_of(town)
    assert is_clear(scene, (0, 0, 5), (30, 0, 1.5))
    assert is_clear(scene, (0, 0, 5), (60, 0, 1.5))
    assert not is_clear(scene, (0, 8, 5), (60, 8, 1.5))
    assert not is_clear(scene, (0, 0, 15), (60, 0, 1.5))


def test_a_wall_follows_the_ground():
    town = Town()
    town.way((0, 0), (100, 0), barrier="wall", height="3")
    scene = scene_of(town, terrain_of(lambda x, y: x / 10))
    assert [
        is_clear(scene, (x, -5, x / 10 + up), (x, 5, x / 10 + up))
        for x in (7, 93)
        for up in (2.5, 3.5)
    ] == [False, True] * 2


def test_a_bridge_spans_the_valley():
    town = Town().road((-90, 0), (-50, 0)).road((-50, 0), (0, 0), (50, 0), bridge="viaduct")
    district = town.district(terrain_of(lambda x, y: np.minimum(np.abs(x), 40)))
    assert audit_targets(district.network.streets, district.scene).xyz[:, 2] == pytest.approx(
        41.5, abs=0.01
    )


def test_a_flyover_clears_the_road_under_it():
    district = Town().road((-60, 0), (60, 0), bridge="yes").road((0, -60), (0, 60)).district()
    targets = audit_targets(district.network.streets, district.scene)
    assert [targets.xyz[targets.street == street, 2].max().round(1) for street in (0, 1)] == [
        7,
        1.5,
    ]


def test_own_buildings_add_to_or_replace_the_mapped_ones():
    town = Town().building(0, 0, 10, 10, height="5").building(50, 0, 60, 10, height="6")
    own = Structures(shapes([shapely.box(1, 1, 11, 11)]), [Structure(height_m=30)])
    hedge = Structures(shapes([shapely.LineString([(0, 50), (4, 50)])]), [Structure()])
    assert sorted(scene_of(town, own=own, obstacles=[hedge]).solids.top_m) == [2, 6, 30]
    assert scene_of(
        town, own=own, buildings="own.shp", buildings_use="replace"
    ).solids.top_m.tolist() == [30]


def test_a_surface_model_loses_its_humps_and_keeps_its_slopes():
    def with_a_grove(x, y):
        return x / 20 + 15 * (np.hypot(x, y) < 35)

    fine = terrain_of(with_a_grove, cell_m=10)
    coarse = Terrain(fine.heights_m, fine.west_m, fine.south_m, 10, 30)
    places = np.array([[0.0, 0.0], [200.0, 0.0]])
    assert bare_ground(coarse, "auto").at(places) == pytest.approx([0, 10], abs=2)
    assert bare_ground(coarse, "auto").at(places)[1] == pytest.approx(10)
    assert bare_ground(fine, "auto") is fine
    assert bare_ground(coarse, "terrain") is coarse


@pytest.mark.parametrize(
    ("building", "road", "street_is_clear", "above_is_clear"),
    [
        ({"layer": "-1"}, {}, True, True),
        ({"location": "underground", "height": "9"}, {}, True, True),
        ({"parking": "underground"}, {}, True, True),
        ({"level": "-2;-1"}, {}, True, True),
        ({"building": "bridge"}, {}, True, False),
        ({"layer": "1", "height": "12"}, {}, True, False),
        ({"height": "12"}, {"layer": "-1"}, True, False),
        ({"height": "12"}, {}, False, False),
    ],
)
def test_buildings_over_and_under_a_street(building, road, street_is_clear, above_is_clear):
    scene = scene_of(Town().road((-50, 0), (50, 0), **road).building(-9, -9, 9, 9, **building))
    assert is_clear(scene, (-30, 0, 2), (30, 0, 1.5)) == street_is_clear
    assert is_clear(scene, (-30, 0, 7), (30, 0, 7)) == above_is_clear


def test_a_building_whose_only_part_is_its_top_floor_stands_on_the_ground():
    town = Town().building(0, 0, 20, 20)
    town.ring(0, 0, 20, 20, building__part="yes", min_height="12", height="15")
    assert not is_clear(scene_of(town), (-10, 10, 5), (30, 10, 1.5))


@pytest.mark.parametrize(
    ("key", "tags", "usual_m", "per_unit"),
    [
        ("building_height_m", {"building": "yes"}, 8, 1),
        ("level_height_m", {"building": "yes", "building__levels": "4"}, 12, 4),
        ("wall_height_m", {"barrier": "wall"}, 2, 1),
    ],
)
def test_the_heights_that_are_taken_where_the_map_has_none(key, tags, usual_m, per_unit):
    town = Town()
    town.ring(0, 0, 20, 20, **tags)
    assert set(scene_of(town).solids.top_m) == {usual_m}
    assert set(scene_of(town, **{key: 5}).solids.top_m) == {5 * per_unit}

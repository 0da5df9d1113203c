import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ocpgeo import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.mapdata import Terrain
from ocpgeo.core.recipe import NetworkSettings
from ocpgeo.network import build_network
from tests.support.layouts import street_layouts
from tests.support.towns import Town, terrain_of


def lengths(network):
    return sorted(network.streets.length_m.round().tolist())


def test_bends_and_changes_of_way_are_not_junctions():
    town = Town().road((0, 0), (30, 0), name="Short").road((30, 0), (30, 40), (30, 90), name="Long")
    network = town.network()
    assert lengths(network) == [120]
    assert network.streets.names == ["Long"]


def test_a_street_with_both_ends_outside_is_cut_at_two_gates():
    network = Town(half_m=100).road((-500, 20), (500, 20)).network()
    assert lengths(network) == [200]
    assert network.junctions.gate.tolist() == [True, True]


def test_a_street_that_leaves_at_a_node_on_the_boundary_has_a_gate_there():
    town = Town(half_m=100).road((0, 0), (0, 100), (0, 200))
    junctions = town.network().junctions
    assert dict(zip(junctions.ids, junctions.gate, strict=True)) == {"1": False, "2": True}


def test_a_boundary_with_a_hole_cuts_streets_there_too():
    town = Town().road((-200, 0), (200, 0))
    area = Area(town.area.boundary.difference(town.frame.unproject(shapely.box(-50, -50, 50, 50))))
    network = build_network(town.mapped().roads, area, Terrain.flat(), NetworkSettings())
    assert lengths(network) == [150, 150]
    assert network.junctions.gate.sum() == 2


@pytest.mark.parametrize(
    ("tags", "settings", "kept"),
    [
        ({"highway": "service"}, {}, True),
        ({"highway": "pedestrian"}, {}, True),
        ({"highway": "pedestrian", "area": "yes"}, {}, False),
        ({"highway": "service", "service": "driveway"}, {}, False),
        ({"highway": "service", "service": "parking_aisle"}, {}, False),
        ({"highway": "service", "service": "driveway"}, {"extra_roads": ["driveway"]}, True),
        ({"highway": "motorway"}, {}, False),
        ({"highway": "footway"}, {}, False),
        ({"highway": "footway"}, {"footpaths": True}, True),
        ({"highway": "footway", "footway": "sidewalk"}, {"footpaths": True}, False),
        ({"tunnel": "no"}, {}, True),
        ({"tunnel": "building_passage"}, {}, True),
        ({"highway": "service"}, {"roads": ["residential"]}, False),
    ],
)
def test_road_classes(tags, settings, kept):
    town = Town().road((0, 0), (50, 0)).road((0, 100), (70, 100), **tags)
    assert lengths(town.network(**settings)) == [50, 70][: 1 + kept]


def test_tunnels_are_reported_and_left_out(warnings_given):
    town = Town().road((0, 0), (50, 0)).road((50, 0), (130, 0), tunnel="yes")
    assert lengths(town.network()) == [50]
    assert any("80 m of street in tunnels" in warning for warning in warnings_given)


def test_a_flyover_never_joins_the_road_under_it():
    town = Town().road((-90, 0), (0, 0), (90, 0)).road((0, 0), (0, -60), (40, -60))
    town.road((2, -50), (2, 3), (2, 90), bridge="yes").road((2, 3), (60, 40), bridge="yes")
    network = town.network()
    assert len(network.streets.ids) == 6
    assert not network.junctions.absorbed


def test_a_crossing_of_divided_roads_becomes_one_junction():
    town = Town()
    for at in (0, 10):
        town.road((-90, at), (0, at), (10, at), (100, at)).road(
            (at, -90), (at, 0), (at, 10), (at, 100)
        )
    network = town.network()
    assert lengths(network) == [90] * 8
    assert len(network.junctions.ids) == 9
    assert shapely.length(network.links).round().tolist() == [10] * 4
    assert len({network.junctions.index[town.id_at(x, y)] for x in (0, 10) for y in (0, 10)}) == 1


def test_merging_does_not_chain_along_a_block():
    town = Town().road((-60, 0), *[(10 * i, 0) for i in range(9)], (140, 0))
    for i in range(9):
        town.road((10 * i, 0), (10 * i, 50))
    assert len(town.network().junctions.ids) - 11 >= 5


def test_crescents_loops_rings_dead_ends_and_small_components_survive():
    town = Town().road((-80, 0), (0, 0), (8, 0), (88, 0))
    town.road((0, 0), (0, 96), (8, 96), (8, 0))  # a crescent between junctions that merge
    town.road((88, 0), (118, 0), (118, 40), (88, 0))  # a loop
    town.road((0, 0), (0, -6))  # a short dead end
    town.road((-200, -200), (-160, -200), (-160, -170), (-200, -200))  # a ring with no junction
    town.road((200, 200), (205, 200))  # a component shorter than merge_m
    assert lengths(town.network()) == [5, 6, 80, 80, 120, 120, 200]


def test_parallel_streets_have_ids_of_their_own():
    town = Town().road((-50, 0), (0, 0), (80, 0), (130, 0)).road((0, 0), (40, 30), (80, 0))
    assert {"2-3", "2-3-2"} <= set(town.network().streets.ids)


def test_a_stub_that_goes_on_as_steps_is_part_of_its_junction():
    town = Town().road((-50, 0), (0, 0), (50, 0)).road((0, 0), (0, 4))
    assert lengths(town.road((0, 4), (0, 30), highway="steps").network()) == [50, 50]


def test_overlapping_ways_are_one_street():
    assert lengths(Town().road((0, 0), (50, 0), (90, 0)).road((90, 0), (50, 0)).network()) == [90]


def test_barriers_and_own_points_can_be_gates():
    town = Town().road((0, 0), (40, 0), (200, 0))
    town.node(40, 0, barrier="gate")
    assert not town.network().junctions.gate.any()
    assert lengths(town.network(barrier_gates=True)) == [40, 160]
    network = town.network(np.array([[120.0, 9.0], [197.0, 2.0]]))
    assert lengths(network) == [80, 120]
    assert sorted(network.junctions.xy[network.junctions.gate, 0].round()) == [120, 200]
    with pytest.raises(InputError, match="100 m from the nearest street"):
        town.network(np.array([[100.0, 100.0]]))


def test_junctions_have_names_and_elevations():
    town = Town().grid()
    junctions = town.district(terrain_of(lambda x, y: 20 + x / 10)).network.junctions
    east = junctions.index[town.id_at(100, 0)]
    assert junctions.names[east] == "Avenue 3 × Street 2"
    assert junctions.elevation_m[east] == pytest.approx(30, abs=0.01)


def test_an_area_without_streets_says_what_it_has():
    with pytest.raises(InputError, match="only these.*footway"):
        Town().road((0, 0), (50, 0), highway="footway").network()


@pytest.mark.slow
@settings(max_examples=120)
@given(street_layouts(), st.sampled_from([5, 12, 25]))
def test_merging_loses_no_street_but_the_short_links(town, merge_m):
    before, after = town.network(merge_m=0), town.network(merge_m=merge_m)

    def normal(lines):
        return sorted(shapely.to_wkb(shapely.normalize(lines)))

    assert normal([*after.streets.lines, *after.links]) == normal(before.streets.lines)
    assert (shapely.length(after.links) < merge_m).all()
    merged_into = np.array([after.junctions.index[name] for name in before.junctions.ids])
    assert (
        np.hypot(*(after.junctions.xy[merged_into] - before.junctions.xy).T).max() <= 1.5 * merge_m
    )
    assert all(after.streets_at)


@settings(max_examples=40)
@given(street_layouts())
def test_the_order_and_direction_of_ways_change_nothing(town):
    one = town.network()
    town.ways = [(refs[::-1], tags) for refs, tags in reversed(town.ways)]
    other = town.network()
    assert (one.junctions.ids, one.streets.ids) == (other.junctions.ids, other.streets.ids)
    assert shapely.equals_exact(one.streets.lines, other.streets.lines, 1e-6).all()

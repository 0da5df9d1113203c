"""Journeys from the map and between zones, in towns where the answer is plain."""

import networkx
import numpy as np
import pytest
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.pipeline import codec
from ocpgeo.pipeline.base_layers import surveyed_base
from ocpgeo.pipeline.journeys import demand_stage
from ocpgeo.pipeline.recipes import load_recipe
from ocpgeo.pipeline.travel import TravelStages
from ocpgeo.travel.routing import Habit, Router
from ocpgeo.travel.routing_kernels import Goals
from tests.support.journeys import demand_of, routes_of, segment_at, share_at, stages_of, ways_of
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")


def crossed_town():
    town = Town().grid((-200, -100, 0, 100, 200))
    town.road((-400, 0), (-200, 0), highway="primary").road((200, 0), (400, 0), highway="primary")
    return town.road((0, 200), (0, 400))


def two_routes(**direct):
    """A direct way from west to east, through 0,0, and a longer one through 0,150."""
    town = Town().road((-400, 0), (-100, 0)).road((100, 0), (400, 0))
    return town.road((-100, 0), (-100, 150), (100, 150), (100, 0)).road(
        (-100, 0), (0, 0), (100, 0), **direct
    )


def between(town, folder, mode, origin=(-250, 0), goal=(250, 0)):
    keys = {"journeys.across": {"mode": mode, "from": "a", "to": "b"}}
    for name, xy in (("a", origin), ("b", goal)):
        path = town.geojson(folder / f"{name}.geojson", shapely.Point(xy).buffer(8))
        keys[f"zones.{name}.file"] = str(path)
    return keys


def test_routes_without_whims_are_networkx_shortest_paths():
    random, town = np.random.default_rng(0), Town()
    corner = (np.mgrid[-2:3, -2:3].T * 100 + random.uniform(-35, 35, (5, 5, 2))).round().tolist()
    for i, j in np.ndindex(5, 4):
        for ends in (corner[i][j : j + 2], (corner[j][i], corner[j + 1][i])):
            town.road(*map(tuple, ends), oneway=random.choice(["no", "no", "yes", "-1"]))
    ways, graph = ways_of(town), networkx.DiGraph()
    for (u, v), flow, m in zip(ways.segments.ends, ways.segments.flow, ways.length_m, strict=True):
        graph.add_weighted_edges_from([(u, v, m)] * int(flow >= 0) + [(v, u, m)] * int(flow <= 0))
    travellers = Router(ways, "drive").travellers([Habit(0, 0, 1, 0)], random)
    anywhere = np.ones(2 * len(ways.segments))
    for is_return in (False, True):
        goals = Goals(anywhere, 0.0, np.inf, False)
        routes = routes_of(ways, travellers.journeys(anywhere, goals, 20, 5, is_return=is_return))
        assert len(routes) >= 90
        for route in (route for route in routes if len(route) > 3):
            assert networkx.is_path(graph, route)
            inner = route[1:-1]
            # A driver may not turn back along the first step, or the last.
            onward = networkx.restricted_view(graph, [], [route[1::-1], route[:-3:-1]])
            least_m = networkx.shortest_path_length(onward, inner[0], inner[-1], "weight")
            assert networkx.path_weight(graph, inner, "weight") == pytest.approx(least_m)


@pytest.mark.parametrize("mode", ["drive", "walk"])
def test_two_samples_of_whole_routes(tmp_path, mode):
    ways, demand = demand_of(crossed_town(), tmp_path, mode)
    assert demand.source == "map"
    for journeys, count in ((demand.planned, 4000), (demand.measured, 2000)):
        assert len(routes_of(ways, journeys)) == pytest.approx(count, rel=0.05)
        assert journeys.weight.sum() == pytest.approx(1)
        assert set(journeys.name) == {""}
    main, side = (demand.flow_share[segment_at(ways, *xy)] for xy in ((-290, 0), (0, 290)))
    assert 1 > main > 1.5 * side > 0
    planned, measured = (
        share_at(ways, each, -290, 0) for each in (demand.planned, demand.measured)
    )
    assert main == pytest.approx((2 * planned + measured) / 3, abs=0.01)


def test_the_order_of_the_map_changes_nothing(tmp_path):
    digests = set()
    for order in (1, -1):
        town = crossed_town().road((0, 0), (100, 0), name="Street 3", maxspeed="20")
        town.ways = town.ways[::order]
        (folder := tmp_path / str(order)).mkdir()
        digests.add(codec.digest(demand_of(town, folder, "drive")[1]))
    assert len(digests) == 1


def test_a_stored_demand_is_the_same(tmp_path):
    made, loaded = (stages_of(crossed_town(), tmp_path, "walk")[1] for _ in range(2))
    assert codec.digest(made.value) == codec.digest(loaded.value)
    assert loaded.seconds == 0 < made.seconds


@pytest.mark.parametrize(
    ("mode", "tags", "share"),
    [
        ("drive", {}, 1),
        ("drive", {"oneway": "yes"}, 0.5),
        ("drive", {"motor_vehicle": "no"}, 0),
        ("drive", {"access": "private"}, 0),
        ("drive", {"highway": "footway"}, 0),
        ("walk", {"oneway": "yes"}, 1),
        ("walk", {"highway": "footway"}, 1),
        ("walk", {"highway": "motorway"}, 0),
        ("walk", {"foot": "no"}, 0),
        ("walk", {"access": "no", "foot": "yes"}, 1),
        ("walk", {"highway": "construction"}, 0),
    ],
)
def test_the_rules_of_the_direct_way(tmp_path, mode, tags, share):
    town = two_routes(**tags)
    ways, demand = demand_of(town, tmp_path, mode, between(town, tmp_path, mode))
    assert share_at(ways, demand.planned, 50, 0) == pytest.approx(share, abs=0.06)
    assert share_at(ways, demand.planned, 0, 150) == pytest.approx(1 - share, abs=0.06)
    assert set(demand.planned.name) == set(demand.measured.name) == {"across"}


def test_a_bollard_stops_only_drivers(tmp_path):
    town = two_routes()
    town.node(0, 0, barrier="bollard")
    for mode, share in (("drive", 0), ("walk", 1)):
        ways, demand = demand_of(town, tmp_path, mode, between(town, tmp_path, mode))
        assert share_at(ways, demand.planned, 50, 0) == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize(
    "draw",
    [
        lambda town: town.building(80, 10, 120, 30, building__levels="30"),
        lambda town: town.node(100, 10, railway="station"),
        lambda town: town.ring(70, 10, 130, 90, amenity="parking"),
    ],
    ids=["tower", "station", "car park"],
)
def test_places_draw_journeys(tmp_path, draw):
    town = Town().road((-110, 0), (0, 0), (110, 0)).road((0, 0), (0, -280))
    draw(town.building(-120, -30, -80, -10).building(80, -30, 120, -10))
    ways, demand = demand_of(town, tmp_path, "walk")
    assert share_at(ways, demand.planned, 70, 0) > 1.15 * share_at(ways, demand.planned, -70, 0)


def test_no_way_for_the_mode_gives_no_journeys(tmp_path):
    town = Town().road((-100, 0), (100, 0), highway="pedestrian")
    _, demand = demand_of(town, tmp_path, "drive")
    assert len(demand.planned) == len(demand.measured) == 0
    assert not demand.flow_share.any()


def test_one_segment_and_parts_that_do_not_meet(tmp_path):
    ways, demand = demand_of(Town().road((0, 0), (10, 0)), tmp_path, "walk")
    assert len(ways.segments) == 1
    assert demand.flow_share == pytest.approx([1])
    town = Town().road((-200, 0), (200, 0)).road((-200, 100), (200, 100))
    ways, demand = demand_of(town, tmp_path, "drive", {"scene.idealised": True})
    assert routes_of(ways, demand.planned)
    assert share_at(ways, demand.planned, 0, 0) == pytest.approx(
        share_at(ways, demand.planned, 0, 100), abs=0.05
    )


def test_named_journeys_count_by_their_weights(tmp_path):
    town = crossed_town()
    keys = between(town, tmp_path, "walk", (-200, -200), (150, 250))  # the second holds no way
    keys["journeys.back"] = {"from": "b", "to": "a", "weight": 3}
    ways, demand = demand_of(town, tmp_path, "walk", keys)
    for journeys in (demand.planned, demand.measured):
        assert journeys.weight[journeys.name == "back"].sum() == pytest.approx(0.75)
    routes = routes_of(ways, demand.planned)
    assert np.mean([ways.xy[route[0], 1] > 190 for route in routes]) == pytest.approx(0.5)
    assert 0 < share_at(ways, demand.planned, 0, 50) < 0.6  # the grid has many equal routes
    assert set(demand_of(town, tmp_path, "drive", keys)[1].planned.name) == {""}


def test_zones_that_no_route_serves(tmp_path):
    town = Town().road((-280, 0), (-100, 0)).road((100, 0), (280, 0))
    with pytest.raises(InputError, match="journeys.across: no way .* between the zones 'a' and"):
        demand_of(town, tmp_path, "walk", between(town, tmp_path, "walk"))
    with pytest.raises(InputError, match="no road .* within 200 m of the zone 'b'. Draw"):
        demand_of(town, tmp_path, "drive", between(town, tmp_path, "drive", goal=(0, 280)))


def test_a_scrap_of_path_does_not_cut_a_zone_off(tmp_path, warnings_given):
    town = two_routes().road((245, 30), (255, 30), highway="path")
    ways, demand = demand_of(
        town, tmp_path, "walk", between(town, tmp_path, "walk", goal=(250, 30))
    )
    assert share_at(ways, demand.measured, 150, 0) == pytest.approx(1)
    assert any("up to 50 m further off" in warning for warning in warnings_given)


def test_a_survey_with_no_gates_skips_a_journey_beyond_it(tmp_path, warnings_given):
    town = Town()
    rows = [f"{n},{','.join(map(str, town.lonlat(x, 0)))}" for n, x in enumerate((-250, 0, 250))]
    (tmp_path / "junctions.csv").write_text("\n".join(["junction_id,lon,lat", *rows]))
    (tmp_path / "streets.csv").write_text("u,v\n0,1\n1,2\n")
    keys = between(town, tmp_path, "walk", goal=(5000, 0)) | {"area.bbox": list(town.bbox)}
    recipe = load_recipe("town", keys).recipe
    base = surveyed_base(recipe, tmp_path)
    ways = TravelStages(recipe, base, tmp_path / "cache").ways
    demand = demand_stage("walk", recipe, base, ways, tmp_path / "cache").value
    assert len(routes_of(ways.value, demand.planned)) > 3000
    assert set(demand.planned.name) == {""}
    assert any("the zone 'b' has nothing" in warning for warning in warnings_given)

"""Tracks matched to the ways, and split into two samples."""

import numpy as np
import pytest
import shapely

from ocpgeo.core.errors import InputError
from ocpgeo.core.model.tracks import Fixes
from ocpgeo.core.recipe import InputFile
from ocpgeo.pipeline import codec
from ocpgeo.pipeline.journeys import demand_stage
from ocpgeo.pipeline.recipes import load_recipe
from ocpgeo.pipeline.run import RunOptions, _base_layers
from ocpgeo.pipeline.travel import TravelStages
from ocpgeo.sources.inputs.tracks import read_tracks
from ocpgeo.travel.clipping import clipped
from ocpgeo.travel.matching import Matcher
from ocpgeo.travel.routing import Router
from tests.support.journeys import (
    demand_of,
    routes_of,
    segment_at,
    share_at,
    stages_of,
    ways_of,
    write_fixes,
)
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

TOWN = Town(half_m=250).grid(tuple(range(-300, 301, 100)), buildings=False)
ZIGZAG = shapely.LineString([(-900, -100), (0, -100), (0, 100), (200, 100), (200, 900)])
STRAIGHT = shapely.LineString([(-900, 200), (100, 200), (100, 900)])


def recorded(line, seed, spacing_m=85, noise_m=5):
    random = np.random.default_rng(seed)
    along_m = np.arange(random.uniform(0, spacing_m), line.length, spacing_m)
    xy = shapely.get_coordinates(line.interpolate(along_m))
    return xy + random.normal(0, noise_m, xy.shape)


def matched(*trips, town=TOWN, mode="drive"):
    ways = ways_of(town)
    starts = np.concatenate([np.arange(len(trip)) == 0 for trip in trips])
    fixes = Fixes.of(np.vstack(trips).astype(float), starts)
    return ways, Matcher(Router(ways, mode)).matched(clipped(fixes, town.area.outline)).journeys


@pytest.mark.parametrize(("spacing_m", "noise_m"), [(85, 8), (3, 8), (120, 3)])
def test_noisy_fixes_give_the_true_route_from_edge_to_edge(spacing_m, noise_m):
    ways, journeys = matched(*(recorded(ZIGZAG, seed, spacing_m, noise_m) for seed in range(20)))
    routes = routes_of(ways, journeys)
    assert len(routes) == 20
    truth = shapely.intersection(ZIGZAG, TOWN.area.outline)
    lines = [shapely.LineString(ways.xy[route]) for route in routes]
    assert all(line.hausdorff_distance(truth) < 25 for line in lines)
    assert np.median([line.length for line in lines]) == pytest.approx(truth.length, abs=1)
    assert all(ways.is_entry[[route[0], route[-1]]].all() for route in routes)


def test_a_wild_fix_and_repeated_ones_change_nothing():
    clean = recorded(ZIGZAG, 0)
    wild = np.insert(np.repeat(clean, 3, axis=0), 33, (1500, -900), axis=0)
    assert matched(wild)[1].steps.tolist() == matched(clean)[1].steps.tolist()


def test_a_jump_across_the_area_invents_no_route():
    assert len(matched([(-900, -900), (-800, -800), (800, 800), (900, 900)])[1]) == 0
    ways, along_a_street = matched([(-900, 0), (900, 0)])
    assert ways.length_m[along_a_street.steps // 2].sum() == pytest.approx(500, abs=2)


def test_a_trip_that_leaves_and_returns_is_one_journey():
    line = shapely.LineString([(0, 0), (600, 0), (600, 100), (0, 100)])
    ways, journeys = matched(recorded(line, 0, 40, 0))
    assert len(journeys) == 1
    assert [share_at(ways, journeys, *xy) for xy in [(150, 0), (150, 100), (200, 50)]] == [1, 1, 0]


def test_a_track_outranks_a_one_way_sign_but_picks_its_carriageway():
    town = Town().road((-400, 0), (400, 0), oneway="yes")
    westwards = [(x, 3) for x in range(450, -451, -90)]
    ways, journeys = matched(westwards, town=town)
    assert share_at(ways, journeys, 0, 0) == 1
    ways, journeys = matched(westwards, town=town.road((400, 12), (-400, 12), oneway="yes"))
    assert (share_at(ways, journeys, 10, 0), share_at(ways, journeys, 10, 12)) == (0, 1)


def test_tracks_are_split_and_rare_flows_are_hidden(tmp_path, warnings_given):
    trips = [recorded(ZIGZAG, seed) for seed in range(26)]
    trips += [recorded(STRAIGHT, seed) for seed in range(4)] * 3
    far = [[(2000, 2000), (2100, 2000)]]
    keys = {"travel.tracks.drive": write_fixes(TOWN, tmp_path / "trips.csv", trips + far)}
    ways, demand = demand_of(TOWN, tmp_path, "drive", keys)
    assert demand.source == "tracks"
    on_straight = round(share_at(ways, demand.measured, -150, 200) * len(demand.measured))
    assert on_straight % 3 == 0  # copies stay together
    assert len(demand.measured) == 10 + 2 * on_straight // 3
    assert (
        share_at(ways, demand.measured, 150, -200) == 0 < share_at(ways, demand.planned, 150, -200)
    )
    assert demand.planned.weight[: 38 - len(demand.measured)].sum() == pytest.approx(0.75)
    assert demand.flow_share[segment_at(ways, 0, 50)] == pytest.approx(26 / 38)
    assert demand.flow_share[segment_at(ways, -150, 200)] == 0
    told = " ".join(warnings_given)
    assert "used 38 of 39 trips. Left out 1 for not entering" in told
    assert "only 10 of 30 different trips, so they are rough" in told

    write_fixes(TOWN, tmp_path / "trips.csv", trips[::-1])
    again = stages_of(TOWN, tmp_path, "drive", keys)[1]
    assert codec.digest(again.value) == codec.digest(demand)
    assert again.seconds > 0
    assert "trips.csv" in [source.origin for source in again.own_sources]


def test_tracks_weigh_as_one_named_journey(tmp_path):
    trips = [recorded(ZIGZAG, seed) for seed in range(6)]
    files = [write_fixes(TOWN, tmp_path / f"{n}.csv", trips[n::2]) for n in (0, 1)]
    keys = {"travel.tracks.walk": files, "journeys.home": {"from": "a", "to": "b", "weight": 4}}
    for name, x in (("a", -200), ("b", 200)):
        path = TOWN.geojson(tmp_path / f"{name}.geojson", shapely.Point(x, 0))
        keys[f"zones.{name}.file"] = str(path)
    _, demand = demand_of(TOWN, tmp_path, "walk", keys)
    assert demand.source == "tracks"
    assert demand.measured.weight[demand.measured.name == ""] == pytest.approx([0.1, 0.1])


def test_tracks_that_follow_no_road_are_refused(tmp_path):
    town = Town().road((-200, 0), (200, 0)).road((-200, 200), (200, 200), highway="path")
    file = write_fixes(town, tmp_path / "walks.csv", [[(x, 200) for x in range(-200, 200, 50)]])
    with pytest.raises(InputError, match="No trip in walks.csv .* under travel.tracks.drive"):
        demand_of(town, tmp_path, "drive", {"travel.tracks.drive": file})
    no_roads = Town().road((-200, 200), (200, 200), highway="pedestrian")
    with pytest.raises(InputError, match="No trip in walks.csv"):
        demand_of(no_roads, tmp_path, "drive", {"travel.tracks.drive": file})


@pytest.mark.parametrize(
    "trips", [[], [[(0, 0)]], [[(0, 0), (0, 0)]], [[(900, 0), (999, 0)], [(0, 0)]]]
)
def test_trips_that_go_nowhere_are_refused(tmp_path, trips):
    keys = {"travel.tracks.walk": write_fixes(TOWN, tmp_path / "trips.csv", trips)}
    with pytest.raises(InputError, match="No trip in trips.csv could be matched"):
        demand_of(TOWN, tmp_path, "walk", keys)


def test_one_trip_is_planned_on_and_not_measured(tmp_path, warnings_given):
    keys = {"travel.tracks.walk": write_fixes(TOWN, tmp_path / "trips.csv", [recorded(ZIGZAG, 0)])}
    _, demand = demand_of(TOWN, tmp_path, "walk", keys)
    assert (demand.planned.weight[0], len(demand.measured)) == pytest.approx((0.75, 0))
    assert not demand.flow_share.any()
    assert "only one trip" in warnings_given[-1]


def test_the_measured_share_holds_for_other_taxis(real_data, tmp_path):
    keys = {
        "area.bbox": "-8.625,41.138,-8.598,41.156",
        "area.osm": str(real_data / "osm/porto.osm.pbf"),
        "area.dem": "none",
        "travel.tracks.drive": str(real_data / "porto/taxi_trips_year.csv.gz"),
    }
    named = load_recipe("porto", keys)
    base, *_ = _base_layers(named, RunOptions(tmp_path, offline=True), tmp_path, {}).values()
    ways = TravelStages(named.recipe, base, tmp_path).ways
    demand = demand_stage("drive", named.recipe, base, ways, tmp_path).value
    left, cuts = demand.planned, []
    for _ in range(20):
        cuts.append(np.bincount(left.steps // 2, left.weight[left.of_step]).argmax())
        left = left.only(np.bincount(left.of_step, left.steps // 2 == cuts[-1]) == 0)
    is_cut = np.isin(demand.measured.steps // 2, cuts)
    claimed = demand.measured.weight[np.unique(demand.measured.of_step[is_cut])].sum()

    # The truth takes no matching: a trip is seen if its raw line, which cuts corners, comes near.
    others = InputFile(file=real_data / "porto/taxi_trips_one_morning.csv.gz")
    (fixes,) = read_tracks(others, base.area)
    fixes = fixes.only(np.bincount(fixes.trip)[fixes.trip] > 1)
    lines = shapely.linestrings(fixes.xy, indices=np.unique(fixes.trip, return_inverse=True)[1])
    lines = lines[shapely.length(shapely.intersection(lines, base.area.outline)) > 50]
    true = shapely.dwithin(lines, shapely.union_all(ways.value.lines[cuts]), 20).mean()
    assert true > 0.75
    assert claimed == pytest.approx(true, abs=0.06)

"""Full covers that keep to the relaxation's poses, in one piece and in tiles."""

from dataclasses import replace

import numpy as np
import pytest

from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.mapdata import InstalledCamera, OwnSite
from ocpgeo.core.recipe import SightlinePlan, SolverSettings
from ocpgeo.core.runtime.workers import in_turn
from ocpgeo.cover import NoCoverFound, cheapest_cover
from ocpgeo.cover.base.control import Control
from ocpgeo.planners.brief import PlanInputs
from ocpgeo.planners.dispatch import brief_for
from ocpgeo.planners.search import city, full_cover, narrowing, tile_work, tiles
from ocpgeo.planners.search.rows import within
from ocpgeo.planners.search.tiles import Tiling
from ocpgeo.planners.sightlines.model import street_problem
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

OLD = InstalledCamera("old", "test", (-3, 3), bearing_deg=90)


@pytest.fixture(scope="module")
def district():
    town = Town(half_m=160).road((-150, 0), (0, 0), (150, 0)).road((0, -90), (0, 0), (0, 90))
    lenses = {"standard": Lens("standard", 900, 60, 45, 1)}
    return replace(town.district(), lenses=lenses, solver=SolverSettings(effort=0.1))


def posed(district, installed=(), own=(), **keys):
    brief = brief_for(
        district, SightlinePlan(**keys), PlanInputs(list(installed), list(own)), in_turn
    )
    return street_problem(brief, is_full=True)


def assert_whole(placement, found):
    assert placement.satisfied(found.poses).all()
    on_poles = np.bincount(placement.hardware.mounts.pole[found.poses.site])
    assert on_poles.max() <= (placement.cameras_per_site or np.inf)


@pytest.mark.parametrize(
    "keys",
    [{}, {"sample_m": 20}, {"backup": True}, {"cameras_per_site": 1}, {"installed": [OLD]}],
    ids=str,
)
def test_the_core_and_the_tiles_do_nearly_as_well_as_a_search_of_all(district, monkeypatch, keys):
    placement = posed(district, site_spacing_m=12, **keys)
    cost, plain = placement.hardware.cost, full_cover.full_cover(placement)
    monkeypatch.setattr(full_cover, "SAMPLES", replace(full_cover.SAMPLES, few_nonzeros=0))
    tiled = city.City(Tiling.of(placement, 140), in_turn, may_widen=False)
    assert len(tiled.tiling.boxes) == 2
    for found in (full_cover.full_cover(placement), tiled.full_cover()):
        assert_whole(placement, found)
        assert 0.6 * cost(plain.poses) < found.bound <= cost(plain.poses)
        assert cost(found.poses) <= 1.1 * cost(plain.poses)


def test_a_coarse_sample_is_bounded_with_the_targets_that_it_missed_away_from_the_seams(
    district, monkeypatch
):
    def spy(tile, matrix):
        posed_xy.append(matrix.rows.xy)
        return own_share(tile, matrix)

    placement, own_share, posed_xy = posed(district, sample_m=50), tile_work._own_share, []
    tiled = city.City(Tiling.of(placement, 140), in_turn, may_widen=False)
    without = tiled.least_cost()
    monkeypatch.setattr(tile_work, "_own_share", spy)
    found = tiled.full_cover()
    assert without < found.bound <= placement.hardware.cost(found.poses)
    in_sample = set(map(tuple, placement.sample.xy))
    added = [xy for rows in posed_xy[1::3] for xy in map(tuple, rows) if xy not in in_sample]
    assert np.abs(added)[:, 0].min() > 2 * placement.hardware.rules.range_m - 1


def test_a_seam_whose_poles_two_tiles_have_filled_is_planned_again(district, monkeypatch):
    def no_cover(*_):
        raise NoCoverFound("full")

    monkeypatch.setattr(city.City, "_joined", no_cover)
    placement = posed(district, site_spacing_m=12, cameras_per_site=1)
    assert_whole(placement, city.City(Tiling.of(placement, 140), in_turn, False).full_cover())


@pytest.mark.parametrize("may_widen", [False, True])
def test_a_tile_with_no_mount_is_left_unseen(district, may_widen):
    placement = posed(district, own=[OwnSite("west", (-120.0, 6.0))], sites="own.csv")
    found = city.City(Tiling.of(placement, 140), in_turn, may_widen).full_cover()
    assert (placement.satisfied(found.poses) == placement.reachable).all()
    assert 0 < found.bound <= placement.hardware.cost(found.poses)


@pytest.mark.parametrize("cause", ["interrupted", "time limit"])
@pytest.mark.parametrize("sample_m", [None, 20])
def test_a_large_plan_that_is_cut_short_at_once_is_still_whole(
    district, monkeypatch, cause, sample_m
):
    placement = posed(district, site_spacing_m=12, sample_m=sample_m)
    monkeypatch.setattr(full_cover, "SAMPLES", replace(full_cover.SAMPLES, few_nonzeros=0))
    monkeypatch.setattr(Control, "expired", lambda self: self.stop(cause) or True)
    assert_whole(placement, full_cover.full_cover(placement))
    assert placement.allowance.stopped == cause


def whole_and_tiled(district, monkeypatch, is_tiled, **keys):
    placement = posed(district, site_spacing_m=12, **keys)
    monkeypatch.setattr(full_cover, "SAMPLES", replace(full_cover.SAMPLES, few_nonzeros=0))
    if is_tiled:
        return placement, city.City(Tiling.of(placement, 140), in_turn, False).full_cover()
    return placement, full_cover.full_cover(placement)


@pytest.mark.parametrize("is_tiled", [False, True])
def test_a_large_plan_refuses_an_unknown_solver(district, monkeypatch, is_tiled):
    misspelt = replace(district, solver=SolverSettings(name="Gurobbi", effort=0.1))
    with pytest.raises(InputError, match="no working solver 'Gurobbi'"):
        whole_and_tiled(misspelt, monkeypatch, is_tiled)


@pytest.mark.parametrize("is_tiled", [False, True])
def test_a_cap_that_defeats_the_short_searches_gets_a_thorough_one(district, monkeypatch, is_tiled):
    def only_if_thorough(problem, options, start):
        if options.work is not None:
            raise NoCoverFound("full")
        return cheapest_cover(problem, options, start=start)

    monkeypatch.setattr(narrowing, "cheapest_of_few", only_if_thorough)
    monkeypatch.setattr(narrowing, "cheapest_cover", only_if_thorough)
    assert_whole(*whole_and_tiled(district, monkeypatch, is_tiled, cameras_per_site=1))


def test_ctrl_c_in_a_later_round_starts_no_other_search(district, monkeypatch):
    def pressed_in_the_second(problem, relaxed, allowance, options, start):
        if start is not None:
            allowance.note_stop("interrupted")
        return narrowing.cover_from_core(problem, relaxed, allowance, options, start)

    monkeypatch.setattr(full_cover, "cover_from_core", pressed_in_the_second)
    monkeypatch.setattr(full_cover, "cheapest_cover", lambda *_, **__: pytest.fail("It went on."))
    monkeypatch.setattr(full_cover._Rounds, "may_improve_on", lambda *_: True)
    eager = replace(district, solver=SolverSettings(effort=1))
    placement, found = whole_and_tiled(eager, monkeypatch, is_tiled=False)
    assert placement.allowance.is_interrupted
    assert_whole(placement, found)


@pytest.mark.parametrize("parts", [None, 2, 4, 500])
def test_every_target_lies_in_exactly_one_tile(district, monkeypatch, parts):
    placement = posed(district)
    points = len(placement.rows) / ((parts or 1) - 0.5)
    monkeypatch.setattr(tiles, "TILES", replace(tiles.TILES, points=points, nonzeros=np.inf))
    boxes = Tiling(placement, 75, is_by_work=bool(parts)).boxes
    assert (sum(within(placement.rows.xy, box, 0) for box in boxes) == 1).all()
    assert parts in (None, 500) or len(boxes) == parts

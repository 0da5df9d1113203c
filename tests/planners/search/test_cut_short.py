"""Whichever solve is cut short, the plan says so and is not kept as complete."""

import pytest
import shapely

import ocpgeo
from ocpgeo.cover.base import control
from ocpgeo.planners.search import frontier, with_cable
from ocpgeo.planners.venue import partial
from tests.support.towns import Town

pytestmark = pytest.mark.usefixtures("one_core")

TOWN = Town(half_m=60).grid((-40, 40))
CABLE = {"cabling.hubs": [TOWN.lonlat(40, 40)]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "solve", "keys", "more"),
    [
        (frontier, "frontier", {"model": "sightlines", "budget": 4, "frontier": 3}, {}),
        (
            with_cable.CabledBudget,
            "_step",
            {"model": "sightlines", "budget": 6, "site_spacing_m": 10},
            CABLE,
        ),
        (partial, "best_within_budget", {"model": "venue", "budget": 1, "fov_deg": 40}, {}),
    ],
)
def test_ctrl_c_in_a_later_solve(tmp_path, monkeypatch, owner, solve, keys, more):
    whole, expired = getattr(owner, solve), control.Control.expired

    def pressed(self):
        self.stop("interrupted")
        return expired(self)

    def interrupted(*given, **named):
        with monkeypatch.context() as patch:
            patch.setattr(control.Control, "expired", pressed)
            return whole(*given, **named)

    if keys["model"] == "venue":
        keys = keys | {
            "outline": TOWN.geojson(tmp_path / "hall.geojson", shapely.box(0, 0, 30, 20))
        }
    settings = {"plans.cut": keys, "solver.effort": 0.02, "scene.idealised": True} | more

    def stopped():
        plans = ocpgeo.plan("town", only="cut", set=settings, **TOWN.options(tmp_path))
        return plans["cut"].summary["stopped"]

    with monkeypatch.context() as patch:
        patch.setattr(owner, solve, interrupted)
        assert stopped() == "interrupted"
    assert stopped() is None
